"""With a lid on every end: which ends one space joins."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from cfdlink.geometry.part.ports.ends import End
from cfdlink.geometry.part.ports.rays import Scene, spokes
from cfdlink.geometry.part.ports.surgery import Skin, fan, sides
from cfdlink.geometry.part.survey import Mask
from cfdlink.geometry.plane import Indices
from cfdlink.geometry.space import pieces
from cfdlink.geometry.voxels import Voxels, small_triangles

OUTSIDE = 1  # the label of the grid's first cube
_MOST_CUBES = 4e6, 3e7  # as a rule, and where the bores are narrow


def _pitch(scene: Scene, ends: list[End]) -> float:
    usual, finest = np.cbrt(np.prod(np.ptp(scene.points, axis=0) + 0.02 * scene.size) / _MOST_CUBES)
    radii = [end.radius for end in ends]
    return float(max(finest, min(usual, np.median(radii) / 4), min(radii) / 12))


@dataclass(frozen=True, eq=False)
class Space:
    """The ends that open into one space."""

    ends: list[End]
    labels: Indices  # of its cubes
    volume: float

    @property
    def leaks(self) -> bool:
        return OUTSIDE in self.labels


class Spaces:
    def __init__(self, scene: Scene, ends: list[End]) -> None:
        self.scene, self.ends, self.skin = scene, ends, Skin(scene)
        self.cuts = [self.skin.cut(end, end.skin) for end in ends]
        lids = [fan(cut.loop, end.at(end.skin), end.direction) for end, cut in zip(ends, self.cuts, strict=True)]
        self.closed = np.vstack([scene.points[scene.triangles], *lids])
        self.grid = Voxels.of(self.closed, _pitch(scene, ends))
        self.labels = scipy.ndimage.label(~self.grid.wall)[0]
        self.piece = self.skin.pieces()

    @cached_property
    def bodies(self) -> Indices:
        """For each triangle, the number of its connected surface."""
        return pieces(sides(self.scene.triangles), len(self.scene.points))[self.scene.triangles[:, 0]]

    def _opposite(self, end: End) -> tuple[float, list[int]]:
        """The end that a straight way in leads to, if any, and how far that is."""
        clear = self.scene.distance(end.at(2 * end.skin), -end.direction) + 2 * end.skin
        ahead = [(other.met_by(end.centre, -end.direction), index) for index, other in enumerate(self.ends)]
        way, index = min((pair for pair in ahead if pair[0] > 2 * end.skin), default=(self.scene.size, -1))
        return way, [index] if index >= 0 and way < clear else []

    def cubes_behind(self, end: End) -> tuple[Indices, ...]:
        """In the open on the way in, also beside the axis, on which a pin may stand."""
        starts = end.at(2 * end.skin) + np.vstack([[0, 0, 0], 0.5 * end.radius * spokes(end.direction, 5)])
        clear = np.minimum(self.scene.cast(starts, -end.direction)[0], self._opposite(end)[0]) - 3 * end.skin
        depths = np.arange(0, max(4 * end.radius, 6 * self.grid.pitch), self.grid.pitch / 2)
        points = (starts[:, None] - np.outer(depths, end.direction))[depths < clear[:, None]]
        cubes = np.array(self.grid.index(points))
        return tuple(cubes[:, ((cubes.T >= 0) & (self.labels.shape > cubes.T)).all(axis=1)])

    def joined(self) -> list[Space]:
        """By the grid, and where that is too coarse by a line of sight, or by one wetted surface."""
        labels = [np.setdiff1d(self.labels[self.cubes_behind(end)], 0) for end in self.ends]
        walls = [np.setdiff1d(self.piece[cut.inner], self.piece[cut.outer]) for cut in self.cuts]
        pairs = [(index, far) for index, end in enumerate(self.ends) for far in [index, *self._opposite(end)[1]]]
        for marks in (labels, walls):
            first: dict[int, int] = {}
            pairs += [(index, first.setdefault(mark, index)) for index, own in enumerate(marks) for mark in own]
        group, cubes, spaces = pieces(np.array(pairs), len(self.ends)), np.bincount(self.labels.ravel()), []
        for number in range(group.max() + 1):
            members = np.flatnonzero(group == number)
            ends, own = [self.ends[at] for at in members], np.unique(np.concatenate([labels[at] for at in members]))
            # For where the grid is too coarse, or the space is open.
            bores = sorted(np.pi * end.radius**2 * max(end.length, 0.1 * end.radius) for end in ends)[-2:]
            volume = cubes[own[own != OUTSIDE]].sum() * self.grid.pitch**3
            spaces.append(Space(ends, own, max(volume, sum(bores) / 2)))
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
        """The triangles next to this space, and those next to the outside if the grid can tell them apart."""
        wetted, exposed = self.touched(space.labels, np.array([OUTSIDE]))
        return [wetted, exposed & (min(end.radius for end in space.ends) > 2 * self.grid.pitch)]

    def is_shut_off(self, pocket: Space, passage: Space) -> bool:
        """Whether only a thin solid of its own, as the flap of a valve, parts a blind space from the passage."""
        if not self.bodies.any() or pocket.leaks:
            return False
        own, other = self.touched(pocket.labels, passage.labels)
        return len(np.unique(self.bodies[own])) > 1 and bool((own & other).any())
