"""A line in space: a centre line of straights and arcs, and the wall around it."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfdlink.geometry.plane import Floats
from cfdlink.geometry.profile import Profile

_IN_PLANE = 1e-6  # radians


@dataclass(frozen=True)
class Leg:
    """A straight, or an arc if it has an angle. Metres and radians."""

    name: str
    length: float
    angle: float = 0.0
    rotation: float = 0.0  # of an arc's plane from that of the arc before it, clockwise as seen along the flow
    roughness: float = 0.0


@dataclass(frozen=True, eq=False)
class Route:
    """It starts at the origin toward +x, and its first arc turns toward +y. Beyond its ends it runs straight on."""

    legs: tuple[Leg, ...]
    wall: Profile  # its x is the distance along the centre line

    @cached_property
    def ends(self) -> Floats:
        """The distance at which each leg starts, and the whole length."""
        return np.cumsum([0.0, *(leg.length for leg in self.legs)])

    @property
    def length(self) -> float:
        return float(self.ends[-1])

    @cached_property
    def planes(self) -> Floats:
        """For each leg, the angle about the tube at which it turns, from where the first arc does."""
        is_arc = np.array([leg.angle > 0 for leg in self.legs])
        return np.cumsum([leg.rotation for leg in self.legs] * (is_arc & (np.cumsum(is_arc) > 1)))

    @property
    def is_planar(self) -> bool:
        return bool((np.abs(np.sin(self.planes)) < _IN_PLANE).all())

    @property
    def digest(self) -> str:
        """SHA-256 of all that the flow can feel. Names are left out."""
        legs = [(leg.length, leg.angle, leg.roughness) for leg in self.legs]
        numbers = np.rint(np.column_stack([legs, self.planes]) * 1e9).astype("<i8")
        return hashlib.sha256(self.wall.digest.encode() + numbers.tobytes()).hexdigest()

    def frames(self, along: Floats) -> tuple[Floats, Floats]:
        """The centre at each distance, and three axes there: the flow's and two across it, which do not twist."""
        centres, axes = np.empty((len(along), 3)), np.empty((len(along), 3, 3))
        stretches = [Leg("", 0.0), *self.legs, Leg("", 0.0)]
        planes = self.planes if not self.is_planar else np.pi * np.rint(self.planes / np.pi)
        within = np.searchsorted(self.ends, along, side="right")
        centre, frame = np.zeros(3), np.eye(3)
        for index, (leg, plane, start) in enumerate(zip(stretches, [0, *planes, 0], [0, *self.ends], strict=True)):
            here = within == index
            shifts, turns = _advance(leg, plane, np.append(along[here] - start, leg.length))
            centres[here], axes[here] = centre + shifts[:-1] @ frame, turns[:-1] @ frame
            centre, frame = centre + shifts[-1] @ frame, turns[-1] @ frame
        return centres, axes

    def samples(self, start: float, end: float) -> Floats:
        """Distances that lie about a radius apart."""
        return np.linspace(start, end, int(min((end - start) / self.wall.r.min(), 1e5)) + 2)

    def crossing(self) -> tuple[str, str] | None:
        """The names of two legs that pass through each other, if there are any."""
        from scipy.spatial import KDTree

        along, widest = self.samples(0.0, self.length), self.wall.r.max()
        centres, radii = self.frames(along)[0], np.interp(along, self.wall.x, self.wall.r)
        first, second = KDTree(centres).query_pairs(2 * widest, output_type="ndarray").T
        reach = radii[first] + radii[second]
        hits = (np.linalg.norm(centres[first] - centres[second], axis=1) < reach) & (
            along[second] - along[first] > np.pi / 2 * reach
        )
        if not hits.any():
            return None
        legs = np.searchsorted(self.ends[1:-1], along[list(min(zip(first[hits], second[hits], strict=True)))])
        return self.legs[legs[0]].name, self.legs[legs[1]].name


def _advance(leg: Leg, plane: float, distances: Floats) -> tuple[Floats, Floats]:
    """The shift and the turned axes at these distances into a leg, in the axes at its start."""
    ahead, inward = np.array([1.0, 0.0, 0.0]), np.array([0.0, np.cos(plane), np.sin(plane)])
    if not leg.angle:
        return distances[:, None] * ahead, np.tile(np.eye(3), (len(distances), 1, 1))
    angle = (distances * leg.angle / leg.length)[:, None]
    shifts = leg.length / leg.angle * (np.sin(angle) * ahead + (1 - np.cos(angle)) * inward)
    spin = np.outer(ahead, inward) - np.outer(inward, ahead)
    return shifts, np.eye(3) + np.sin(angle)[..., None] * spin + (1 - np.cos(angle))[..., None] * (spin @ spin)
