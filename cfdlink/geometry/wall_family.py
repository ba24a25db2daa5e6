"""The walls that an envelope admits, by a few smooth parameters.

The plain wall is a string pulled taut through each free stretch, so it is made of straight cones. The parameters
bend its main cones, and the result is moved to the nearest wall that keeps to the envelope and can be formed.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cfdlink.geometry.envelope import SAME, Envelope
from cfdlink.geometry.forming import Forming, Stretch, free_stretches
from cfdlink.geometry.plane import Floats, simplified
from cfdlink.geometry.profile import Profile

MOST_PARAMETERS = 10
_LEAST_RISE = 0.02  # of the radius: a lower cone is left straight
_LEAST_WEIGHT = 0.05  # of the heaviest cone's: the shape of a lighter one is lost in the noise
_FLARE_POWER = 10  # a flare takes the last fifth of a cone
# Slopes of a cone's wall: where the search begins and the steepest that it tries, if the flow ever widens in it or not
_WIDENING, _NARROWING = np.tan(np.radians([3.0, 8.0])), np.tan(np.radians([12.0, 35.0]))
_ATTACHED = np.tan(np.radians(5.5))  # a short diffuser does best at about this slope, and then a step
_LONG = 8  # in radii: along a narrow run of this length, a wider bore may save more friction than it costs
_OUTSIDE = 1e-3  # of the radius: a wall that is no further outside the envelope keeps to it


@dataclass(frozen=True)
class Parameter:
    kind: str
    low: float
    high: float
    plain: float  # its value on a straight cone
    guess: float


@dataclass(frozen=True, eq=False)
class _Cone:
    stretch: int
    nodes: np.ndarray  # of that stretch, from the narrow end to the wide one
    parameters: tuple[Parameter, ...]
    weight: float  # what it could lose, in the dynamic pressure of any one bore

    def radii(self, x: Floats, plain: Floats, values: Mapping[str, float]) -> Floats:
        """``length`` is the log of the share that the cone takes, ``curve`` makes it a bell or a trumpet, ``flare`` is
        the share of the rise that is left to its wide end, and ``bulge`` the slope at which a long run widens."""
        distance = np.abs(x - x[0])
        along = np.minimum(distance / distance[-1] / np.exp(values.get("length", 0)), 1)
        flare = values.get("flare", 0)
        rise = (1 - flare) * (along + values.get("curve", 0) * along * (1 - along)) + flare * along**_FLARE_POWER
        bulge = values.get("bulge", 0) * np.minimum(distance, distance[-1] - distance)
        return np.asarray(plain + (plain[-1] - plain[0]) * (rise - distance / distance[-1]) + bulge)


class WallFamily:
    """A point of the unit cube gives a wall. ``directions`` are those of the flows that it is meant for."""

    def __init__(self, profile: Profile, envelope: Envelope, forming: Forming, directions: Sequence[str]) -> None:
        self.original, self.envelope = profile, envelope.around(profile)
        self.stretches = free_stretches(self.envelope, forming)
        self._strings = [_taut_string(stretch) for stretch in self.stretches]
        cones = [cone for index in range(len(self.stretches)) for cone in self._find_cones(index, directions)]
        cones.sort(key=lambda cone: -cone.weight)
        cones = [cone for cone in cones if cone.weight >= _LEAST_WEIGHT * cones[0].weight]
        counts = np.cumsum([len(cone.parameters) for cone in cones])
        self._cones = [cone for cone, count in zip(cones, counts, strict=True) if count <= MOST_PARAMETERS]
        self.cones_left_straight = len(cones) - len(self._cones)
        parameters = [parameter for cone in self._cones for parameter in cone.parameters]
        self._low, high, plain, guess = (
            np.array([getattr(parameter, name) for parameter in parameters])
            for name in ("low", "high", "plain", "guess")
        )
        self._span = high - self._low
        self.plain, self.guess = ((values - self._low) / self._span for values in (plain, guess))

    def wall(self, point: Sequence[float], name: str) -> Profile:
        values = iter(self._low + np.array(point) * self._span)
        wanted = [string.copy() for string in self._strings]
        for cone in self._cones:
            x, plain = self.stretches[cone.stretch].x[cone.nodes], self._strings[cone.stretch][cone.nodes]
            wanted[cone.stretch][cone.nodes] = cone.radii(
                x, plain, {each.kind: next(values) for each in cone.parameters}
            )
        envelope, parts, row = self.envelope, [], 0
        fixed = np.column_stack([envelope.x, envelope.r_max])
        # A point with room that lies between two steps bounds no wall.
        is_fixed = envelope.r_max - envelope.r_min <= SAME
        for stretch, radii in zip(self.stretches, wanted, strict=True):
            points = np.column_stack([stretch.x, stretch.nearest(radii)])
            parts += [fixed[row : stretch.rows[0]][is_fixed[row : stretch.rows[0]]], points[simplified(points, 1e-12)]]
            row = stretch.rows[1] + 1
        points = np.vstack([*parts, fixed[row:][is_fixed[row:]]]).round(9)
        x, r = points[np.append(True, np.diff(points, axis=0).any(axis=1))].T
        return Profile(np.maximum.accumulate(x), r, name=name, synthetic=self.original.synthetic)

    def admits(self, profile: Profile) -> bool:
        """Whether a wall of any shape keeps to the envelope and can be formed."""
        if self.envelope.excess(profile)[1].max() > _OUTSIDE * profile.r.min():
            return False
        for stretch in self.stretches:
            x = np.clip(stretch.x, stretch.x[0] + SAME, stretch.x[-1] - SAME)
            r = np.interp(x, profile.x, profile.r)
            r[[0, -1]] = stretch.low[[0, -1]]  # so that a needless step at an end shows as a steep flank
            if not stretch.can_form(r):
                return False
        return True

    def _find_cones(self, index: int, directions: Sequence[str]) -> Iterator[_Cone]:
        stretch, string = self.stretches[index], self._strings[index]
        corners = simplified(np.column_stack([stretch.x, string]), _LEAST_RISE * string.min())
        for first, last in pairwise(corners.tolist()):
            widens_forward = string[last] > string[first]
            nodes = np.arange(first, last + 1)[:: 1 if widens_forward else -1]
            (narrow, wide), length = string[nodes[[0, -1]]], stretch.x[last] - stretch.x[first]
            parameters: list[Parameter] = []
            if wide - narrow > _LEAST_RISE * narrow and len(nodes) > 4:
                widens = ("forward" if widens_forward else "reverse") in directions
                parameters += _cone_parameters((wide - narrow) / length, widens)
            room = stretch.high[nodes].max() > (1 + _LEAST_RISE) * wide
            weight = (narrow**-2 - wide**-2) ** 2  # Borda-Carnot
            if room and length > _LONG * wide and wide < min(self.original.r[[0, -1]]):
                weight += 0.01 * length / narrow**5  # friction, with a factor of 0.02
                parameters.append(Parameter("bulge", 0.0, _ATTACHED, 0.0, _ATTACHED / 2))
            if parameters:
                yield _Cone(index, nodes, tuple(parameters), float(weight))


def _cone_parameters(slope: float, widens: bool) -> Iterator[Parameter]:
    usual, steepest = _WIDENING if widens else _NARROWING
    if slope < 0.7 * steepest:
        length = min(float(np.log(slope / usual)), 0.0)
        yield Parameter("length", float(np.log(slope / steepest)), 0.0, length, length)
    yield Parameter("curve", -1.0, 1.0, 0.0, 0.0 if widens else -0.5)
    yield Parameter("flare", 0.0, 0.8, 0.0, float(np.clip(1 - _ATTACHED / slope, 0.1, 0.6)))


def _taut_string(stretch: Stretch) -> Floats:
    """The shortest way through. It touches the envelope where a straight line would leave it furthest."""
    x, r = stretch.x, stretch.low.copy()
    spans = [(0, len(x) - 1)]
    while spans:
        first, last = spans.pop()
        span = slice(first, last + 1)
        r[span] = np.interp(x[span], x[[first, last]], r[[first, last]])
        outside = np.maximum(stretch.low[span] - r[span], r[span] - stretch.high[span])
        if outside.max() > 1e-13:
            at = first + int(np.argmax(outside))
            r[at] = np.clip(r[at], stretch.low[at], stretch.high[at])
            spans += [(first, at), (at, last)]
    return r
