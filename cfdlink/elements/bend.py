"""Smooth bends."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, NamedTuple, Self

import numpy as np

from cfdlink.elements.base import Geometry, circle_area, mirrored
from cfdlink.elements.duct import LossElement
from cfdlink.elements.friction import darcy_friction
from cfdlink.elements.pipe import DRAWN_TUBE_ROUGHNESS, check_roughness
from cfdlink.elements.resistance import Resistance
from cfdlink.elements.values import Floats, Values
from cfdlink.errors import InputError
from cfdlink.notices import Notice
from cfdlink.units import Measure

BEND_LAWS = ("continuous", "friction-when-wide", "ito")
_TIGHT, _WIDE = 1.5, 3.0
_ITO_RANGE = (2e4, 4e5)
_ITO_RE = np.geomspace(10, 1e8, 57)


class ItoLaw(NamedTuple):
    """What Ito's bend loses beyond the friction of a smooth straight pipe of its length.

    It is a table over Re, since the law in ``fluids`` takes one point at a time and has jumps.
    """

    ratio: float
    degrees: float

    def zeta(self, re: Values) -> Floats:
        whole = np.exp(np.interp(np.log(re), np.log(_ITO_RE), _ito_table(self)))
        return np.maximum(whole - math.radians(self.degrees) * self.ratio * darcy_friction(re, 0.0), 0.0)


@lru_cache(maxsize=1024)
def _ito_table(law: ItoLaw) -> Floats:
    from fluids.fittings import bend_rounded

    zeta = np.array([bend_rounded(1.0, law.degrees, rc=law.ratio, Re=re, method="Ito") for re in _ITO_RE.tolist()])
    # Toward low Re, zeta may grow no faster than in creeping flow, or less flow would lose more.
    return np.log(np.minimum.accumulate((zeta * _ITO_RE)[::-1])[::-1] / _ITO_RE)


@dataclass(frozen=True, kw_only=True)
class Bend(LossElement):
    """dp = zeta rho w^2 / 2 in the bore d, with the centre-line radius r and the angle delta in degrees:

        zeta = A1 B1 + 0.0175 delta f r/d
        A1 = 1.67e-7 delta^3 - 8.26e-5 delta^2 + 1.72e-2 delta - 2.38e-3          B1 = 0.21 (r/d)^-0.5

    Range: r/d < 3, delta up to 180. Source: Meinert and Speerforck, doi:10.1016/j.ijrefrig.2022.12.005.

    Args:
        diameter: The bore [m].
        radius: Of the centre line [m].
        angle: By which the flow turns [rad].
        length: Only for the charge and the position along the line [m]. The default is the arc.
        roughness: Of the wall [m].
        rise: The outlet's height above the inlet [m].
        law: "continuous" is the above. "friction-when-wide" drops A1 B1 from r/d = 3 on, and so jumps there.
            "ito" is Ito's law for smooth bends, through ``fluids``.
        rotation: The turn of its plane from that of the bend before it, clockwise as seen along the flow [rad]. At 0
            the two make a U, and at pi an S. Only `run_3d` uses it.
        name: For results and messages. Default: its type and its place in the line.

    >>> round(Bend(diameter=0.0075, radius=0.015, angle=math.pi / 2).resistance().zeta, 4)
    0.1482
    """

    type = "bend"
    is_tubing = True
    keys: ClassVar = {
        **dict.fromkeys(("diameter", "radius", "length", "roughness", "rise"), "length"),
        **dict.fromkeys(("angle", "rotation"), "angle"),
        "law": "text",
    }

    diameter: Measure
    radius: Measure
    angle: Measure
    length: Measure | None = None
    roughness: Measure = DRAWN_TUBE_ROUGHNESS
    rise: Measure = 0.0
    law: str = "continuous"
    rotation: Measure | None = None

    def __post_init__(self) -> None:
        self.read_quantities()
        self.require_positive("diameter", "radius", "angle")
        self.require_positive("length", "roughness", or_zero=True)
        self.require_choice("law", BEND_LAWS)
        self.require_finite("rise", *["rotation"] * (self.rotation is not None))
        check_roughness(self.roughness, self.diameter)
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
        roughness = self.roughness / self.diameter
        if self.law == "ito":
            return Resistance(self.diameter, 0.0, self.angle * ratio, roughness, law=ItoLaw(ratio, degrees))
        turning = max(((1.67e-7 * degrees - 8.26e-5) * degrees + 1.72e-2) * degrees - 2.38e-3, 0.0)
        zeta = 0.0 if self.law == "friction-when-wide" and self.is_wide else turning * 0.21 / math.sqrt(ratio)
        return Resistance(self.diameter, zeta, 0.0175 * degrees * ratio, roughness)

    def range_notices(self, lowest_re: float, highest_re: float) -> Iterator[tuple[bool, Notice]]:
        ratio, degrees = self.radius / self.diameter, math.degrees(self.angle)
        if self.is_wide and self.law == "continuous":
            text = f"r/d = {ratio:.3g}, but the bend law is stated for r/d below 3."
            yield True, Notice("wide-bend", text, size=ratio, out_of_range=True)
        if ratio < (1.0 if self.law == "ito" else _TIGHT) * (1 - 1e-9):
            advice = "" if self.law == "ito" else " At r/d = 1 it can be half of Ito's: try the bend law ito."
            text = f"r/d = {ratio:.3g}. The bend law can give too little loss in so tight a bend.{advice}"
            yield True, Notice("tight-bend", text, size=1 / ratio, out_of_range=True)
        if degrees > 180 * (1 + 1e-9):
            text = f"{degrees:.4g} degrees is beyond the bend law's range of 180."
            yield True, Notice("bend-angle", text, size=self.angle, out_of_range=True)
        if self.law == "ito" and (beyond := max(_ITO_RANGE[0] / lowest_re, highest_re / _ITO_RANGE[1]) - 1) > 0:
            text = f"Ito's bend law was measured from Re {_ITO_RANGE[0]:.0f} to {_ITO_RANGE[1]:.0f} only."
            yield True, Notice("bend-re", text, size=beyond, out_of_range=True)
