"""With a lid on every end: which ends one space joins, and where such a space leaks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from cfdlink.geometry.part.ports.ends import End
from cfdlink.geometry.part.ports.rays import Scene
from cfdlink.geometry.part.ports.surgery import Skin, fan, pieces, sides
from cfdlink.geometry.part.survey import Mask
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.voxels import Voxels, small_triangles

_OUTSIDE = 1  # the label of the grid's first cube
_MOST_CUBES = 4e6, 3e7  # as a rule, and where the bores are narrow


def _pitch(scene: Scene, ends: list[End]) -> float:
    usual, finest = np.cbrt(np.prod(np.ptp(scene.points, axis=0) + 0.02 * scene.size) / _MOST_CUBES)
    radii = [end.radius for end in ends]
    return float(max(finest, min(usual, np.median(radii) / 4), min(radii) / 20))


@dataclass(frozen=True, eq=False)
class Space:
    """The ends that open into one space."""

    ends: list[End]
    labels: Indices  # of its cubes
    volume: float

    @property
    def leaks(self) -> bool:
        return _OUTSIDE in self.labels


class Spaces:
    def __init__(self, scene: Scene, ends: list[End]) -> None:
        self.scene, self.ends, self.skin = scene, ends, Skin(scene)
        self.cuts = [self.skin.cut(end, end.skin) for end in ends]
        lids = [fan(cut.loop, end.at(end.skin), end.direction) for end, cut in zip(ends, self.cuts, strict=True)]
        self.grid = Voxels.of(np.vstack([scene.points[scene.triangles], *lids]), _pitch(scene, ends))
        self.labels = scipy.ndimage.label(~self.grid.wall)[0]
        self.piece = self.skin.pieces()

    @cached_property
    def bodies(self) -> Indices:
        """For each triangle, the number of its connected surface."""
        return pieces(sides(self.scene.triangles), len(self.scene.points))[self.scene.triangles[:, 0]]

    def _behind(self, end: End) -> tuple[Floats, list[int]]:
        """Points in the open on the way in, and the end that this way leads to, if any."""
        clear = self.scene.distance(end.at(2 * end.skin), -end.direction) + 2 * end.skin
        ahead = [(other.met_by(end.centre, -end.direction), index) for index, other in enumerate(self.ends)]
        way, *far = min([(clear,), *(pair for pair in ahead if 2 * end.skin < pair[0] < 1.001 * clear)])
        return end.at(np.arange(end.skin, min(way, self.scene.size) - end.skin, self.grid.pitch / 2)), far

    def _cubes_behind(self, end: End) -> tuple[Indices, ...]:
        points = self._behind(end)[0]
        low, high = self.scene.points.min(axis=0), self.scene.points.max(axis=0)
        return self.grid.index(points[((points >= low) & (points <= high)).all(axis=1)])

    def joined(self) -> list[Space]:
        """By the grid, and where that is too coarse by a line of sight, or by one wetted surface."""
        labels = [np.setdiff1d(self.labels[self._cubes_behind(end)], 0) for end in self.ends]
        walls = [np.setdiff1d(self.piece[cut.inner], self.piece[cut.outer]) for cut in self.cuts]
        pairs = [(index, far) for index, end in enumerate(self.ends) for far in [index, *self._behind(end)[1]]]
        for marks in (labels, walls):
            first: dict[int, int] = {}
            pairs += [(index, first.setdefault(mark, index)) for index, own in enumerate(marks) for mark in own]
        group, cubes, spaces = pieces(np.array(pairs), len(self.ends)), np.bincount(self.labels.ravel()), []
        for number in range(group.max() + 1):
            members = np.flatnonzero(group == number)
            ends, own = [self.ends[at] for at in members], np.unique(np.concatenate([labels[at] for at in members]))
            bores = max(np.pi * end.radius**2 * min(end.length, 2 * end.radius) for end in ends)
            volume = cubes[own[own != _OUTSIDE]].sum() * self.grid.pitch**3
            spaces.append(Space(ends, own, max(volume, bores, np.pi * min(e.radius**2 * e.length for e in ends))))
        return spaces

    def touched(self, *labels: Indices) -> list[Mask]:
        """For each set of labels, the triangles that lie next to its cubes."""
        cubes = [scipy.ndimage.maximum_filter(np.isin(self.labels, own), size=5) for own in labels]
        found = [np.zeros(len(self.scene.triangles), bool) for _ in labels]
        for parts, origin in small_triangles(self.scene.points[self.scene.triangles], 3 * self.grid.pitch):
            at = self.grid.index(parts.mean(axis=1))
            for near, touches in zip(cubes, found, strict=True):
                touches[origin[near[at]]] = True
        return found

    def sides(self, space: Space) -> list[Mask]:
        """The triangles next to this space, and those next to the outside."""
        return self.touched(space.labels, np.array([_OUTSIDE]))

    def is_shut_off(self, pocket: Space, passage: Space) -> bool:
        """Whether only a thin solid of its own, as the flap of a valve, parts a blind space from the passage."""
        if not self.bodies.any() or pocket.leaks:
            return False
        own, other = self.touched(pocket.labels, passage.labels)
        return len(np.unique(self.bodies[own])) > 1 and bool((own & other).any())

    def leak(self, space: Space) -> tuple[Floats, float]:
        """The place and width of the neck through which the largest ball gets out."""
        room = scipy.ndimage.distance_transform_edt(self.labels == _OUTSIDE)
        room[[0, -1]] = room[:, [0, -1]] = room[:, :, [0, -1]] = room.max()
        behind = np.hstack([self._cubes_behind(end) for end in space.ends])
        start, ball = tuple(behind[:, np.argmax(room[tuple(behind)])]), 0.9
        while (cores := scipy.ndimage.label(room > ball)[0])[start] == _OUTSIDE:
            ball *= 1.4
        if not cores[start]:  # as wide as the bore
            return self.grid.origin + self.grid.pitch * np.array(start), 2 * ball * self.grid.pitch
        inside, outside = (scipy.ndimage.distance_transform_edt(cores != own) for own in (cores[start], _OUTSIDE))
        neck = np.where((room > ball / 1.4) & (np.abs(inside - outside) < 2), inside + outside, np.inf)
        place = np.unravel_index(np.argmin(neck), neck.shape)
        return self.grid.origin + self.grid.pitch * np.array(place), 2 * room[place] * self.grid.pitch
