"""The suction line as a part of a line or network."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

from cfdlink.devices.standalone import trial_state
from cfdlink.devices.suction.mixture import Mixture, suction_mixture
from cfdlink.devices.suction.pattern import ANGLE_TOLERANCE, STEEPEST_PITCH, Metre, refrigerant_per_metre, suction_metre
from cfdlink.elements.base import Element, Geometry, Passage, Stream, circle_area
from cfdlink.errors import InputError
from cfdlink.fluid import Fluid, State
from cfdlink.notices import Notice
from cfdlink.units import Measure

_MOST_OCR = 0.2
_STEP = 0.02  # of the pressure


class Run(NamedTuple):
    """A whole line at one flux. ``mixture`` and ``metre`` are those at its inlet, where the vapour is slowest."""

    mixture: Mixture
    metre: Metre
    pressure_drop: float
    oil: float
    charge: float
    choke_ratio: float  # the square of the Mach number at the outlet, or above 1 if the flow does not get there


def check_ocr(ocr: float) -> None:
    if not 0 <= ocr <= _MOST_OCR:
        raise InputError(f"The OCR is a mass fraction from 0 to {_MOST_OCR}, such as 0.03 or 3%, not {ocr:g}.")


@dataclass(frozen=True, kw_only=True)
class SuctionLine(Element):
    """A straight pipe with superheated vapour and oil.

    Args:
        diameter: The bore [m].
        length: Along the axis [m].
        ocr: The oil's share of the whole mass flow, such as 0.03 or "3 %".
        angle: Upward from the horizontal [rad].
        rise: In its place, the outlet's height above the inlet [m].
        film_density: Of the oil with its dissolved refrigerant [kg/m3]. Default: that of POE 32.
        film_viscosity: Likewise [Pa s].
        name: For results and messages. Default: its type and its place in the line.
    """

    type: ClassVar[str] = "suction"
    keys: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("diameter", "length", "rise"), "length"),
        "angle": "angle",
        "ocr": "number",
        "film_density": "density",
        "film_viscosity": "viscosity",
    }
    is_tubing: ClassVar[bool] = True
    takes_vapour: ClassVar[bool] = True

    diameter: Measure
    length: Measure
    ocr: Measure
    angle: Measure | None = None
    rise: Measure | None = None
    film_density: Measure | None = None
    film_viscosity: Measure | None = None

    def __post_init__(self) -> None:
        self.read_quantities()
        self.require_positive("diameter", "length", "film_density", "film_viscosity")
        check_ocr(self.ocr)
        if self.angle is None and self.rise is None:
            raise InputError("A suction line needs its angle (0 is horizontal, 90 degrees a riser) or its rise.")
        if not abs(self.rise or 0) <= self.length * (1 + 1e-9):
            raise InputError("The rise of a suction line cannot exceed its length.")
        if not abs(self.angle or 0) <= math.pi / 2 + ANGLE_TOLERANCE:
            raise InputError("The angle of a suction line is from 0 (horizontal) to 90 degrees (a riser).")
        if self.rise is not None and abs(self.rise - self.length * math.sin(self.slope)) > 0.01 * self.length:
            raise InputError("The rise and the angle of a suction line disagree. Give one of them.")
        if self.ocr and self.slope < STEEPEST_PITCH - ANGLE_TOLERANCE:
            raise InputError(
                "There is no model for oil in downward flow steeper than a pitch of 3 degrees. "
                "With an OCR of 0 the line carries vapour alone."
            )

    @property
    def slope(self) -> float:
        if self.angle is not None:
            return self.angle
        return math.asin(min(max((self.rise or 0.0) / self.length, -1.0), 1.0))

    def geometry(self) -> Geometry:
        rise = self.length * math.sin(self.slope)
        return Geometry(self.length, circle_area(self.diameter) * self.length, self.diameter, self.diameter, rise)

    def reversed(self) -> Self:
        # A network may try a backward flow, so this downward line skips the check that a user's gets.
        backward = copy.copy(self)
        vars(backward).update(angle=-self.slope, rise=None)
        return backward

    def mixture(self, fluid: Fluid, state: State) -> Mixture:
        return suction_mixture(fluid, state, self.ocr, density=self.film_density, viscosity=self.film_viscosity)

    def run(self, fluid: Fluid, inlet: State, flux: float, *, monotonic: bool = False) -> Run:
        """The first step is the source's model, with the inlet's properties. Further ones add the acceleration."""
        state, left, oil, charge, first = inlet, self.length, 0.0, 0.0, None
        while True:
            mixture = self.mixture(fluid, state)
            metre = suction_metre(mixture, self.diameter, flux, self.slope, monotonic=monotonic)
            mach_squared = -((flux * mixture.quality) ** 2) * state.dv_dp
            if mach_squared >= 1 or state.pressure < 0.01 * inlet.pressure:
                return Run(mixture, metre, inlet.pressure, oil, charge, 1.001 + left / self.length)
            gradient, first = metre.gradient / (1 - mach_squared if first else 1), first or (mixture, metre)
            step = min(left, _STEP * state.pressure / gradient) if gradient > 0 else left
            oil += metre.oil * step
            charge += refrigerant_per_metre(mixture, self.diameter, metre.oil) * step
            if (left := left - step) <= 0:
                return Run(*first, inlet.pressure - state.pressure + gradient * step, oil, charge, mach_squared)
            state = fluid.state(state.pressure - gradient * step, inlet.enthalpy)

    def notices(self, mixture: Mixture, metre: Metre) -> Iterator[Notice]:
        if metre.refusal:
            text = f"{metre.refusal} No oil mass is given, and the pressure drop is not reliable."
            yield Notice("oil-return", text, size=1.0, out_of_range=True)
            return
        yield from (*mixture.notices, *metre.notices)
        if self.ocr > 0.055:
            text = f"An OCR of {self.ocr:.1%} is above the 5 % that the suction line model was fitted up to."
            yield Notice("suction-ocr", text, size=self.ocr, out_of_range=True)

    @trial_state()
    def march_point(self, stream: Stream) -> Passage:
        flux = stream.mass_flow / circle_area(self.diameter)
        run = self.run(stream.fluid, stream.state, flux, monotonic=True)
        return Passage(
            outlet_pressure=stream.state.pressure - run.pressure_drop,
            charge=run.charge,
            choke_ratio=run.choke_ratio,
            details={
                "oil_mass": run.oil,
                "mass_flux": flux,
                "min_mass_flux": run.metre.min_flux,
                "pattern": run.metre.pattern,
            },
            warnings=list(self.notices(run.mixture, run.metre)),
        )
