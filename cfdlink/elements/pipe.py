"""Straight pipes and hoses."""

from dataclasses import dataclass
from typing import ClassVar, Self

from cfdlink.elements.base import Geometry, circle_area, mirrored
from cfdlink.elements.duct import LossElement
from cfdlink.elements.friction import LAMINAR_BELOW, TURBULENT_ABOVE
from cfdlink.elements.resistance import Resistance
from cfdlink.errors import InputError

DRAWN_TUBE_ROUGHNESS = 1e-6
_TRANSITION = "between Re 2000 and 4000 the flow may be laminar or turbulent, and the friction is interpolated."


@dataclass(frozen=True, kw_only=True)
class Pipe(LossElement):
    """dp = f (l/d) rho w^2 / 2, with f from ``darcy_friction``. ``rise`` is the outlet's height above the inlet.

    >>> Pipe(diameter=0.01, length=2.0).resistance().slenderness
    200.0
    """

    type = "pipe"
    is_tubing = True
    keys: ClassVar = {"diameter": "length", "length": "length", "roughness": "length", "rise": "length"}
    is_local = False

    diameter: float
    length: float
    roughness: float = DRAWN_TUBE_ROUGHNESS
    rise: float = 0.0

    def __post_init__(self) -> None:
        self.require_positive("diameter")
        self.require_positive("length", "roughness", or_zero=True)
        check_wall(self.roughness, self.diameter, self.rise)

    def geometry(self) -> Geometry:
        return Geometry(self.length, circle_area(self.diameter) * self.length, self.diameter, self.diameter, self.rise)

    def reversed(self) -> Self:
        return mirrored(self)

    def resistance(self) -> Resistance:
        return Resistance(self.diameter, 0.0, self.length / self.diameter, self.roughness / self.diameter)

    def range_warnings(self, lowest_re: float, highest_re: float) -> dict[str, str]:
        found = {}
        if lowest_re < TURBULENT_ABOVE and highest_re > LAMINAR_BELOW:
            found["transition"] = _TRANSITION
        if self.roughness > 0.05 * self.diameter and highest_re > LAMINAR_BELOW:
            found["roughness"] = f"k/d = {self.roughness / self.diameter:.3g} is beyond Colebrook's range of 0.05."
        if abs(self.rise) > self.length * (1 + 1e-9):
            found["rise"] = f"the height changes by {abs(self.rise):g} m over a length of only {self.length:g} m."
        return found


@dataclass(frozen=True, kw_only=True)
class Hose(Pipe):
    """A pipe that has its own share in the results."""

    type = "hose"


def check_wall(roughness: float, diameter: float, rise: float) -> None:
    if roughness >= diameter / 2:
        raise InputError(
            f"A roughness of {roughness * 1e3:g} mm closes a bore of {diameter * 1e3:g} mm. Check their units."
        )
    if not abs(rise) < float("inf"):
        raise InputError(f"The rise must be a finite number, not {rise}.")
