"""The capillary tube as a part of a line or network."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from cfdlink.devices.capillary.flow import METHODS, Laws, TubeFlow, capillary_inlet
from cfdlink.devices.capillary.laws import FRICTION_LAWS, VISCOSITY_LAWS
from cfdlink.devices.standalone import trial_state
from cfdlink.elements.base import Element, Geometry, Passage, Stream, circle_area
from cfdlink.fluid import Fluid

_FLUIDS = ("R22", "R134a", "R410A", "R404A", "R507A", "R407C", "R1234yf", "R600a", "IsoButane", "R290", "n-Propane")
_TURBULENT = 4000
_STILL = 1e-6  # kg/(m2 s)


@dataclass(frozen=True, kw_only=True)
class Capillary(Element):
    """A straight, level, adiabatic capillary tube."""

    type: ClassVar[str] = "capillary"
    keys: ClassVar[Mapping[str, str]] = {
        "diameter": "length",
        "length": "length",
        "method": "text",
        "friction": "text",
        "viscosity_law": "text",
    }
    expands: ClassVar[bool] = True

    diameter: float
    length: float
    method: str = "march"
    friction: str = "stoecker"
    viscosity_law: str = "mcadams"

    def __post_init__(self) -> None:
        self.require_positive("diameter", "length")
        self.require_choice("method", METHODS)
        self.require_choice("friction", FRICTION_LAWS)
        self.require_choice("viscosity_law", VISCOSITY_LAWS)

    @property
    def laws(self) -> Laws:
        return Laws(self.method, self.friction, self.viscosity_law)

    def geometry(self) -> Geometry:
        # No end bores: the model's pressures are those in the wide pipes on either side.
        return Geometry(self.length, circle_area(self.diameter) * self.length)

    @trial_state()
    def march_point(self, stream: Stream) -> Passage:
        state, area = stream.state, circle_area(self.diameter)
        if stream.mass_flow < _STILL * area:
            return Passage(outlet_pressure=state.pressure, charge=state.density * area * self.length)
        flow = TubeFlow(capillary_inlet(stream.fluid, state), self.diameter, stream.mass_flow / area, self.laws)
        longest = flow.length(0.0)
        # Bounded, and about proportional to the flow near 1, even where the flow chokes right at the inlet.
        ratio = 2 * self.length / (self.length + longest)
        if ratio > 1:
            return Passage(outlet_pressure=0.0, choke_ratio=0.0 if flow.inlet.dome is None else ratio)
        end = flow.exit_pressure(self.length)
        flashes = end <= flow.inlet.onset * (1 + 1e-6) and not state.quality > 1e-6
        return Passage(
            outlet_pressure=end,
            charge=area * flow.mass_per_area(end, self.length),
            choke_ratio=0.0 if flow.inlet.dome is None else ratio,
            flash_position=flow.liquid_length(0.0) if flashes else math.nan,
            details={"re": flow.re, "exit_pressure": end, "exit_quality": flow.quality(end)},
            warnings=self.range_warnings(stream.fluid, flow, end),
        )

    def range_warnings(self, fluid: Fluid, flow: TubeFlow, exit_pressure: float) -> dict[str, str]:
        state, found = flow.inlet.state, {}
        if state.quality > 1e-6:
            found["inlet"] = (
                f"The capillary's inlet is two-phase (quality {state.quality:.3g}); its model covers liquid only."
            )
        if state.pressure >= getattr(fluid, "critical_pressure", math.nan):
            found["inlet"] = "The capillary's inlet is supercritical, which its model does not cover."
        if fluid.has_dome and fluid.name not in _FLUIDS:
            found["fluid"] = f"The capillary model is not checked for {fluid.name}."
        if flow.re < _TURBULENT:
            found["re"] = (
                f"The liquid enters the capillary at Re = {flow.re:.0f}; its friction laws are for turbulent flow "
                f"(Re above {_TURBULENT})."
            )
        if not 0.5e-3 <= self.diameter <= 2.5e-3:
            found["bore"] = f"A bore of {self.diameter * 1e3:.3g} mm is outside the usual 0.5 to 2.5 mm of capillaries."
        if self.length < 200 * self.diameter:
            found["length"] = (
                "The capillary is shorter than 200 bores, where the entrance loss and delayed flashing, "
                "which the model leaves out, matter."
            )
        if self.method == "closed-form":
            found["method"] = (
                "The published closed form is not the integral of its own momentum balance. "
                "It gives up to about 12 % less flow than the march."
            )
        if flow.quality(exit_pressure) >= 1:
            found["dry"] = "The flow dries out inside the capillary; the vapour beyond is taken as saturated."
        if flow.inlet.dome and flow.runs_out and exit_pressure < 1.01 * flow.choke_pressure:
            found["triple"] = f"The capillary's flow is limited by the triple point of {fluid.name}, not by a choke."
        return found
