"""Joins and cuts a surface of triangles."""

from dataclasses import dataclass

import numpy as np
import scipy

from cfdlink.geometry.part.axis import Axis
from cfdlink.geometry.part.ports.ends import End
from cfdlink.geometry.part.ports.rays import Scene
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import pieces, unit


def sides(triangles: Indices) -> Indices:
    return triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def welded(points: Floats, triangles: Indices) -> tuple[Floats, Indices]:
    """With one point for all that coincide, and none that no triangle uses."""
    used = np.flatnonzero(np.bincount(triangles.ravel(), minlength=len(points)))
    close = scipy.spatial.KDTree(points[used]).query_pairs(1e-6 * np.ptp(points[used]), output_type="ndarray")
    _, first, group = np.unique(pieces(close, len(used)), return_index=True, return_inverse=True)
    number = np.zeros(len(points), np.int64)
    number[used] = group
    triangles = number[triangles]
    return points[used[first]], triangles[(triangles != triangles[:, [1, 2, 0]]).all(axis=1)]


@dataclass(frozen=True, eq=False)
class Cut:
    loop: Floats  # the points of the section, in no order
    inner: Indices  # the numbers of points next to it, on the fluid's side
    outer: Indices


class Skin:
    """A surface from which mouths are cut off, so that its wetted side comes apart from the rest."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.points, self.triangles = scene, scene.points, scene.triangles
        self.origin = np.arange(len(scene.triangles))  # of each triangle, in the scene

    def cut(self, end: End, depth: float) -> Cut:
        """Take away the outer part of the triangles that cross the bore's wall at this depth."""
        centre = end.at(depth)
        height = (self.points - centre) @ end.direction
        outside = (height > 0)[self.triangles]
        rows = np.flatnonzero(outside.any(axis=1) & ~outside.all(axis=1))
        is_tip_out = outside[rows].sum(axis=1) == 1  # the tip is the corner that is alone on its side
        first = (outside[rows] == is_tip_out[:, None]).argmax(axis=1)
        corners = self.triangles[rows[:, None], (first[:, None] + np.arange(3)) % 3]
        tip, feet = corners[:, :1], corners[:, 1:]
        share = (height[tip] / (height[tip] - height[feet]))[..., None]
        crossings = self.points[tip] + share * (self.points[feet] - self.points[tip])
        offsets = crossings.mean(axis=1) - centre
        radii = np.linalg.norm(offsets, axis=1)
        seen = radii < 4 * end.radius
        seen[seen] = self.scene.cast(centre, unit(offsets[seen]))[0] > (1 - 2e-5) * radii[seen]
        # A rough wall hides some of its own section.
        edges = np.unique(np.minimum(tip, feet) * len(height) + np.maximum(tip, feet), return_inverse=True)[1]
        curve = pieces(edges.reshape(-1, 2), 2 * len(rows))[edges.reshape(-1, 2)[:, 0]]
        loop, cut = crossings[seen].reshape(-1, 3), np.isin(curve, curve[seen])
        rows, is_tip_out, (tip, b, c), crossings = rows[cut], is_tip_out[cut], corners[cut].T, crossings[cut]
        at_b, at_c = len(self.points) + np.arange(2 * len(rows)).reshape(-1, 2).T
        kept = [np.column_stack([tip, at_b, at_c])[~is_tip_out]]
        kept += [np.column_stack(three)[is_tip_out] for three in ((b, c, at_c), (b, at_c, at_b))]
        origin = self.origin[rows]
        self.points = np.vstack([self.points, crossings.reshape(-1, 3)])
        self.triangles = np.vstack([np.delete(self.triangles, rows, axis=0), *kept])
        self.origin = np.r_[np.delete(self.origin, rows), origin[~is_tip_out], np.tile(origin[is_tip_out], 2)]
        return Cut(loop, at_b, np.where(is_tip_out, tip, b))

    def pieces(self) -> Indices:
        """For each point, the number of its piece."""
        return pieces(sides(self.triangles), len(self.points))


def in_turn(loop: Floats, centre: Floats, direction: Floats) -> tuple[Floats, Floats]:
    """The distinct points of a loop in the order of their angles about an axis, and those angles."""
    angles = Axis(centre, direction).cylindrical(loop)[2]
    first = np.unique(angles.round(7), return_index=True)[1]
    return loop[first], angles[first]


def fan(loop: Floats, centre: Floats, direction: Floats) -> Floats:
    """The corners of triangles that close a loop."""
    loop = in_turn(loop, centre, direction)[0]
    return np.stack([np.broadcast_to(centre, loop.shape), loop, np.roll(loop, -1, axis=0)], axis=1)


def band(first: Floats, second: Floats, centre: Floats, direction: Floats) -> Floats:
    """The corners of triangles between two loops about one axis."""
    (a, a_angles), (b, b_angles) = in_turn(first, centre, direction), in_turn(second, centre, direction)
    of_a = np.argsort(np.r_[a_angles, b_angles], kind="stable") < len(a)
    i, j = np.cumsum(of_a) - 1, np.cumsum(~of_a) - 1
    return np.stack([a[i], b[j], np.where(of_a[:, None], a[i - 1], b[np.maximum(j - 1, -len(b))])], axis=1)
