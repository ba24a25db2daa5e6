"""Joins, mends and cuts a surface of triangles."""

from dataclasses import dataclass

import numpy as np
import scipy

from cfdlink.geometry.part.axis import Axis
from cfdlink.geometry.part.ports.ends import End
from cfdlink.geometry.part.ports.rays import Scene, unit
from cfdlink.geometry.plane import Floats, Indices

_CRACK = 2e-3  # of the part's size: faces that were meshed each by itself part by less


def graph(pairs: Indices, count: int) -> scipy.sparse.csr_array:
    return scipy.sparse.csr_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))


def pieces(pairs: Indices, count: int) -> Indices:
    """For each of so many things, the number of the group that these pairs join it to."""
    return np.asarray(scipy.sparse.csgraph.connected_components(graph(pairs, count), directed=False)[1])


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


def _free_edges(points: Floats, triangles: Indices) -> tuple[Indices, Floats]:
    """The edges that have one triangle only, and for each whether another runs along it."""
    edges = np.sort(sides(triangles), axis=1)
    keys, counts = np.unique(edges[:, 0] * len(points) + edges[:, 1], return_counts=True)
    edges = np.column_stack(np.divmod(keys[counts == 1], len(points)))
    if not edges.size:
        return edges, np.empty(0)
    start, way, crack = points[edges[:, 0]], np.diff(points[edges], axis=1)[:, 0], _CRACK * np.ptp(points, axis=0).max()
    length = np.linalg.norm(way, axis=1)
    owner = np.repeat(np.arange(len(edges)), steps := np.ceil(length / crack).astype(int))
    share = (np.arange(len(owner)) - (np.cumsum(steps) - steps)[owner] + 0.5) / steps[owner]
    tree = scipy.spatial.KDTree(start[owner] + share[:, None] * way[owner])
    near = owner[tree.query(start + way / 2, min(8, len(owner)))[1].reshape(len(edges), -1)]
    offsets = (start + way / 2)[:, None] - start[near]
    along = (offsets * way[near]).sum(axis=2) / length[near] ** 2
    apart = np.linalg.norm(offsets - along[..., None] * way[near], axis=2)
    is_beside = (near != np.arange(len(edges))[:, None]) & (np.abs(along - 0.5) <= 0.51)
    return edges, (is_beside & (apart < np.minimum(crack, 0.15 * np.maximum(length[:, None], length[near])))).any(
        axis=1
    )


@dataclass(frozen=True, eq=False)
class Patch:
    """What closes a hole."""

    centre: Floats
    width: float
    rows: slice


def mended(points: Floats, triangles: Indices) -> tuple[Floats, Indices, list[Patch]]:
    """With a fan over every hole. A bare wall so becomes the solid of its fluid."""
    edges, is_crack = _free_edges(points, triangles)
    if not edges.size:
        return points, triangles, []
    loop, patches, fans, count = pieces(edges, len(points))[edges[:, 0]], [], [triangles], len(triangles)
    order = np.argsort(loop, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(loop[order])) + 1):
        lengths = np.linalg.norm(np.diff(points[edges[rows]], axis=1)[:, 0], axis=1)
        if len(rows) < 3 or np.average(is_crack[rows], weights=lengths) > 0.5:
            continue
        rim = points[edges[rows]].mean(axis=1)
        centre = np.average(rim, axis=0, weights=lengths)
        area = np.linalg.norm(np.cross(*(points[edges[rows]] - centre).transpose(1, 0, 2)), axis=1).sum() / 2
        fans.append(np.column_stack([edges[rows], np.full(len(rows), len(points) + len(patches))]))
        patches.append(Patch(centre, float(np.sqrt(4 * area / np.pi)), slice(count, count := count + len(rows))))
    return np.vstack([points, *(patch.centre for patch in patches)]), np.vstack(fans), patches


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
        rows, is_tip_out, (tip, b, c), crossings = rows[seen], is_tip_out[seen], corners[seen].T, crossings[seen]
        at_b, at_c = len(self.points) + np.arange(2 * len(rows)).reshape(-1, 2).T
        kept = [np.column_stack([tip, at_b, at_c])[~is_tip_out]]
        kept += [np.column_stack(three)[is_tip_out] for three in ((b, c, at_c), (b, at_c, at_b))]
        origin = self.origin[rows]
        self.points = np.vstack([self.points, crossings.reshape(-1, 3)])
        self.triangles = np.vstack([np.delete(self.triangles, rows, axis=0), *kept])
        self.origin = np.r_[np.delete(self.origin, rows), origin[~is_tip_out], np.tile(origin[is_tip_out], 2)]
        return Cut(crossings.reshape(-1, 3), at_b, np.where(is_tip_out, tip, b))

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
