"""Smooth bends."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

from cfdlink.elements.base import Geometry, circle_area, mirrored
from cfdlink.elements.duct import LossElement
from cfdlink.elements.pipe import DRAWN_TUBE_ROUGHNESS, check_wall
from cfdlink.elements.resistance import Resistance
from cfdlink.errors import InputError

BEND_LAWS = ("continuous", "friction-when-wide")
_WIDE = 3.0


@dataclass(frozen=True, kw_only=True)
class Bend(LossElement):
    """dp = zeta rho w^2 / 2 in the bore d, with the centre-line radius r and the angle delta in degrees:

        zeta = A1 B1 + 0.0175 delta f r/d
        A1 = 1.67e-7 delta^3 - 8.26e-5 delta^2 + 1.72e-2 delta - 2.38e-3          B1 = 0.21 (r/d)^-0.5

    Range: r/d < 3, delta up to 180. Source: Meinert and Speerforck, doi:10.1016/j.ijrefrig.2022.12.005.
    The law ``friction-when-wide`` drops A1 B1 from r/d = 3 on, and so jumps there.
    ``length`` only sets the charge and the position along the line; it defaults to the arc.

    >>> round(Bend(diameter=0.0075, radius=0.015, angle=math.pi / 2).resistance().zeta, 4)
    0.1482
    """

    type = "bend"
    is_tubing = True
    keys: ClassVar = {
        **dict.fromkeys(("diameter", "radius", "length", "roughness", "rise"), "length"),
        "angle": "angle",
        "law": "text",
    }

    diameter: float
    radius: float
    angle: float
    length: float | None = None
    roughness: float = DRAWN_TUBE_ROUGHNESS
    rise: float = 0.0
    law: str = "continuous"

    def __post_init__(self) -> None:
        self.require_positive("diameter", "radius", "angle")
        self.require_positive("length", "roughness", or_zero=True)
        self.require_choice("law", BEND_LAWS)
        check_wall(self.roughness, self.diameter, self.rise)
        if self.angle > 2 * math.pi * (1 + 1e-9):
            raise InputError(f"A bend of {math.degrees(self.angle):g} degrees is more than a turn. Check the unit.")

    def geometry(self) -> Geometry:
        length = self.radius * self.angle if self.length is None else self.length
        return Geometry(length, circle_area(self.diameter) * length, self.diameter, self.diameter, self.rise)

    def reversed(self) -> Self:
        return mirrored(self)

    @property
    def is_wide(self) -> bool:
        return self.radius / self.diameter >= _WIDE * (1 - 1e-9)

    def resistance(self) -> Resistance:
        degrees, ratio = math.degrees(self.angle), self.radius / self.diameter
        turning = max(((1.67e-7 * degrees - 8.26e-5) * degrees + 1.72e-2) * degrees - 2.38e-3, 0.0)
        zeta = 0.0 if self.law == "friction-when-wide" and self.is_wide else turning * 0.21 / math.sqrt(ratio)
        return Resistance(self.diameter, zeta, 0.0175 * degrees * ratio, self.roughness / self.diameter)

    def range_warnings(self, lowest_re: float, highest_re: float) -> dict[str, str]:
        found, ratio = {}, self.radius / self.diameter
        if self.is_wide and self.law == "continuous":
            found["wide"] = f"r/d = {ratio:.3g}, but the bend law is stated for r/d below 3."
        if ratio < 1:
            found["tight"] = f"r/d = {ratio:.3g}. The bend law gives too little loss below r/d = 1."
        if self.angle > math.pi * (1 + 1e-9):
            found["angle"] = f"{math.degrees(self.angle):.4g} degrees is beyond the bend law's range of 180."
        return found
