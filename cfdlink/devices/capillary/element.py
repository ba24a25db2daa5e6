"""The capillary tube as a part of a line or network."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

from cfdlink.devices.capillary.flow import METHODS, Inlet, TubeFlow, capillary_inlet
from cfdlink.devices.capillary.laws import FRICTION_LAWS, VISCOSITY_LAWS, Laws
from cfdlink.devices.capillary.supercritical import SupercriticalFlow
from cfdlink.devices.standalone import trial_state
from cfdlink.elements.base import Element, Geometry, Passage, Stream, circle_area
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import Fluid, RealFluid
from cfdlink.notices import Notice
from cfdlink.units import Measure

_FLUIDS = ("R22", "R134a", "R410A", "R404A", "R507A", "R407C", "R1234yf", "R600a", "IsoButane", "R290", "n-Propane")
_ENTRANCE = 1.5  # velocity heads, to speed up and to pass a sharp edge
_TURBULENT = 4000
_STILL = 1e-6  # kg/(m2 s)


@dataclass(frozen=True, kw_only=True)
class Capillary(Element):
    """A straight, level, adiabatic capillary tube.

    Args:
        diameter: The bore [m].
        length: [m].
        method: For the two-phase part: "march", "integrated-fit" or "closed-form".
        friction: The friction law, as for `solve_capillary`.
        viscosity_law: Of the two-phase mixture: "mcadams", "cicchitti" or "dukler".
        roughness: Of the wall [m]. Colebrook's factor then counts wherever it is the larger.
        name: For results and messages. Default: its type and its place in the line.
    """

    type: ClassVar[str] = "capillary"
    keys: ClassVar[Mapping[str, str]] = {
        "diameter": "length",
        "length": "length",
        "roughness": "length",
        "method": "text",
        "friction": "text",
        "viscosity_law": "text",
    }
    expands: ClassVar[bool] = True

    diameter: Measure
    length: Measure
    method: str = "march"
    friction: str = "stoecker"
    viscosity_law: str = "mcadams"
    roughness: Measure | None = None

    def __post_init__(self) -> None:
        self.read_quantities()
        self.require_positive("diameter", "length")
        self.require_positive("roughness", or_zero=True)
        if (self.roughness or 0) >= self.diameter / 2:
            raise InputError("The roughness of a capillary must be less than its radius.")
        self.require_choice("method", METHODS)
        self.require_choice("friction", FRICTION_LAWS)
        self.require_choice("viscosity_law", VISCOSITY_LAWS)

    def flow(self, fluid: Fluid, inlet: Inlet, flux: float) -> TubeFlow:
        laws = Laws(self.method, self.friction, self.viscosity_law, self.roughness)
        if inlet.is_supercritical and inlet.dome and isinstance(fluid, RealFluid):
            return SupercriticalFlow(inlet, fluid, inlet.dome, self.diameter, flux, laws)
        return TubeFlow(inlet, self.diameter, flux, laws)

    def is_too_short(self, flow: TubeFlow) -> bool:
        return not flow.inlet.is_supercritical and flow.friction * self.length < self.diameter

    def refuse_short(self, flow: TubeFlow) -> None:
        if self.is_too_short(flow):
            raise ComputationError(
                f"A tube of {self.length / self.diameter:.3g} bores is too short for the capillary model, which leaves "
                "out the entrance and delayed flashing: it would pass more liquid than an ideal nozzle."
            )

    def geometry(self) -> Geometry:
        # No end bores: the model's pressures are those in the wide pipes on either side.
        return Geometry(self.length, circle_area(self.diameter) * self.length)

    @trial_state()
    def march_point(self, stream: Stream) -> Passage:
        state, area = stream.state, circle_area(self.diameter)
        if stream.mass_flow < _STILL * area:
            return Passage(outlet_pressure=state.pressure, charge=state.density * area * self.length)
        flow = self.flow(stream.fluid, capillary_inlet(stream.fluid, state), stream.mass_flow / area)
        longest = flow.length(0.0)
        # Bounded, and about proportional to the flow near 1, even where the flow chokes right at the inlet.
        ratio = 2 * self.length / (self.length + longest)
        if ratio > 1:
            return Passage(outlet_pressure=0.0, choke_ratio=0.0 if flow.inlet.dome is None else ratio)
        self.refuse_short(flow)
        end = flow.exit_pressure(self.length)
        flashes = end <= flow.onset * (1 + 1e-6) and not state.quality > 1e-6
        return Passage(
            outlet_pressure=end,
            charge=area * flow.mass_per_area(end, self.length),
            choke_ratio=0.0 if flow.inlet.dome is None else ratio,
            flash_position=flow.liquid_length(0.0) if flashes else math.nan,
            details={"re": flow.re, "exit_pressure": end, "exit_quality": flow.quality(end)},
            warnings=list(self.notices(stream.fluid, flow, end)),
        )

    def notices(self, fluid: Fluid, flow: TubeFlow, exit_pressure: float) -> Iterator[Notice]:
        state = flow.inlet.state
        if state.quality > 1e-6:
            text = f"The capillary's inlet is two-phase (quality {state.quality:.3g}); its model covers liquid only."
            yield Notice("capillary-wet-inlet", text, size=state.quality, out_of_range=True)
        if flow.inlet.is_supercritical:
            text = (
                "The capillary's inlet is supercritical. It is marched with real properties and a sharp entrance, "
                "which is within 25 % of measured choked flows of CO2 in tubes of up to 170 bores."
            )
            yield Notice("capillary-supercritical", text, out_of_range=True)
        else:
            yield from self._liquid_notices(fluid, flow)
        if flow.re < _TURBULENT:
            text = (
                f"The liquid enters the capillary at Re = {flow.re:.0f}; its friction laws are for turbulent flow "
                f"(Re above {_TURBULENT})."
            )
            yield Notice("capillary-laminar", text, size=1 - flow.re / _TURBULENT, out_of_range=True)
        if not 0.5e-3 <= self.diameter <= 2.5e-3:
            text = f"A bore of {self.diameter * 1e3:.3g} mm is outside the usual 0.5 to 2.5 mm of capillaries."
            size = self.diameter / min(max(self.diameter, 0.5e-3), 2.5e-3) - 1
            yield Notice("capillary-bore", text, size=size, out_of_range=True)
        if flow.quality(exit_pressure) >= 1:
            text = "The flow dries out inside the capillary; the vapour beyond is taken as saturated."
            yield Notice("capillary-dries-out", text, out_of_range=True)
        if flow.inlet.dome and flow.runs_out and exit_pressure < 1.01 * flow.choke_pressure:
            text = f"The capillary's flow is limited by the triple point of {fluid.name}, not by a choke."
            yield Notice("capillary-triple-point", text, out_of_range=True)
        if not fluid.has_dome and exit_pressure < (boils := fluid.flash_pressure(state.enthalpy)):
            text = f"{fluid.name} boils in the capillary, below {boils / 1e5:.3g} bar, and only its liquid is modelled."
            yield Notice("capillary-boils", text, size=boils - exit_pressure, out_of_range=True)

    def _liquid_notices(self, fluid: Fluid, flow: TubeFlow) -> Iterator[Notice]:
        if fluid.has_dome and fluid.name not in _FLUIDS:
            yield Notice("capillary-fluid", f"The capillary model is not checked for {fluid.name}.", out_of_range=True)
        if self.length < 200 * self.diameter:
            share = _ENTRANCE * self.diameter / (flow.friction * self.length)
            text = (
                "The capillary is shorter than 200 bores, where the entrance and delayed flashing, which the model "
                f"leaves out, matter. The entrance takes as much as {100 * share:.0f} % more tube would."
            )
            yield Notice("capillary-short", text, size=share, out_of_range=True)
        if self.method == "closed-form":
            text = (
                "The published closed form is not the integral of its own momentum balance. "
                "It gives up to about 12 % less flow than the march."
            )
            yield Notice("capillary-closed-form", text, out_of_range=True)
