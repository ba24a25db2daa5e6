"""Straight pipes and hoses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf, nan, pi
from operator import attrgetter
from typing import ClassVar, Self, cast

import numpy as np

from cfdlink.elements.base import Geometry, Passage, Stream, circle_area, mirrored
from cfdlink.elements.duct import LossElement
from cfdlink.elements.friction import LAMINAR_BELOW, TURBULENT_ABOVE
from cfdlink.elements.heat import SEGMENTS, march_with_heat
from cfdlink.elements.resistance import Resistance
from cfdlink.elements.stack import Alike
from cfdlink.elements.values import Flags, Values
from cfdlink.errors import InputError
from cfdlink.fluid import RealFluid
from cfdlink.notices import Notice
from cfdlink.units import Measure

DRAWN_TUBE_ROUGHNESS = 1e-6
_TRANSITION = "between Re 2000 and 4000 the flow may be laminar or turbulent, and the friction is interpolated."


@dataclass(frozen=True, kw_only=True)
class Pipe(LossElement):
    """dp = f (l/d) rho w^2 / 2, with f from ``darcy_friction``. Every value may be text with its unit.

    Args:
        diameter: The bore [m].
        length: Along the axis [m].
        roughness: Of the wall [m]. The default is that of drawn tube.
        rise: The outlet's height above the inlet [m].
        heat_transfer_coefficient: From the fluid to the surroundings, per area of the bore's wall [W/(m2 K)].
        ambient_temperature: Of the surroundings [K].
        name: For results and messages. Default: its type and its place in the line.

    >>> Pipe(diameter="10 mm", length=2.0).resistance().slenderness
    200.0
    """

    type = "pipe"
    keys: ClassVar = {
        **dict.fromkeys(("diameter", "length", "roughness", "rise"), "length"),
        "heat_transfer_coefficient": "heat_transfer_coefficient",
        "ambient_temperature": "temperature",
    }
    is_tubing = True
    is_local = False

    diameter: Measure
    length: Measure
    roughness: Measure = DRAWN_TUBE_ROUGHNESS
    rise: Measure = 0.0
    heat_transfer_coefficient: Measure = 0.0
    ambient_temperature: Measure | None = None

    def __post_init__(self) -> None:
        try:  # a network may have a million, nearly all plain
            is_sound = 0.0 <= 2.0 * self.roughness < self.diameter < inf > self.length >= 0.0 and -inf < self.rise < inf
            if is_sound and self.heat_transfer_coefficient == 0 and self.ambient_temperature is None:
                return
        except (TypeError, ValueError):
            pass
        self.read_quantities()
        self.require_positive("diameter", "ambient_temperature")
        self.require_positive("length", "roughness", "heat_transfer_coefficient", or_zero=True)
        self.require_finite("rise")
        check_roughness(self.roughness, self.diameter)
        if self.heat_transfer_coefficient and self.ambient_temperature is None:
            raise InputError(f"A {self.type} with a heat_transfer_coefficient needs its ambient_temperature.")

    @property
    def exchanges_heat(self) -> bool:
        return self.heat_transfer_coefficient > 0

    def geometry(self) -> Geometry:
        return Geometry(self.length, circle_area(self.diameter) * self.length, self.diameter, self.diameter, self.rise)

    def reversed(self) -> Self:
        return mirrored(self)

    def resistance(self) -> Resistance:
        return Resistance(
            self.diameter,
            slenderness=self.length / self.diameter,
            relative_roughness=self.roughness / self.diameter,
            conductance=self.heat_transfer_coefficient * pi * self.diameter * self.length,
            ambient=nan if self.ambient_temperature is None else self.ambient_temperature,
        )

    @classmethod
    def stacked(cls, elements: Sequence[Self]) -> Self:
        columns = {key: np.fromiter(map(attrgetter(key), elements), float, len(elements)) for key in Pipe.keys}
        return cast(Self, Alike(cls, columns).stack)  # None has become NaN

    def march(self, stream: Stream) -> Passage:
        if not (self.exchanges_heat and isinstance(stream.fluid, RealFluid)):
            return super().march(stream)
        law, share = self.resistance(), 1 / SEGMENTS
        segment = replace(self, length=self.length * share, rise=self.rise * share, heat_transfer_coefficient=0.0)
        return march_with_heat(segment, stream, law.conductance, law.ambient)

    def range_notices(self, lowest_re: Values, highest_re: Values) -> Iterator[tuple[Flags, Notice]]:
        is_turbulent = np.greater(highest_re, LAMINAR_BELOW)
        if (found := is_turbulent & (lowest_re < TURBULENT_ABOVE)).any():
            yield found, Notice("transitional-flow", _TRANSITION, out_of_range=True)
        if (found := is_turbulent & (self.roughness > 0.05 * self.diameter)).any():
            worst = np.max(found * self.roughness / self.diameter)
            text = f"k/d reaches {worst:.3g}, which is beyond Colebrook's range of 0.05."
            yield found, Notice("rough-pipe", text, size=worst, out_of_range=True)
        if (found := np.abs(self.rise) > self.length * (1 + 1e-9)).any():
            worst = np.max(np.abs(self.rise) - self.length)
            text = f"the height changes by more than the length, by up to {worst:g} m."
            yield found, Notice("rise-exceeds-length", text, size=worst, out_of_range=True)
        if (
            self.ambient_temperature is not None
            and (found := ~np.isnan(self.ambient_temperature) & (self.heat_transfer_coefficient == 0)).any()
        ):
            text = "the ambient temperature has no effect without a heat_transfer_coefficient."
            yield found, Notice("ambient-unused", text)


@dataclass(frozen=True, kw_only=True)
class Hose(Pipe):
    """A pipe that has its own share in the results. The arguments are those of `Pipe`."""

    type = "hose"


def check_roughness(roughness: float, diameter: float) -> None:
    if roughness >= diameter / 2:
        raise InputError(
            f"A roughness of {roughness * 1e3:g} mm closes a bore of {diameter * 1e3:g} mm. Check their units."
        )
