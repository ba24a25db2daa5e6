"""The balls that just fit into a passage, without those that fit only into its corners and grooves."""

from itertools import product

import numpy as np

from cfdlink.geometry.fluid_grid import FluidGrid
from cfdlink.geometry.plane import Floats, Indices

_STEEPEST = 0.35  # growth of the radius along the ridge. It is 0.7 out of a square corner, and 0.5 out of one of 60°.
_MOST_BALLS = 4000
_AROUND = np.array([step for step in product((-1.0, 0.0, 1.0), repeat=3) if any(step)])
_AROUND /= np.linalg.norm(_AROUND, axis=1, keepdims=True)


def medial_balls(grid: FluidGrid, speeds: Floats, centres: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """The balls (n, 4) and the speed in each. ``centres`` and ``radii`` are of the main stream's sections."""
    from scipy.spatial import KDTree

    wall, fluid = KDTree(grid.wall_points, 32), KDTree(grid.points[grid.is_clear], 32, balanced_tree=False)
    points = _ridge(grid)
    sizes = wall.query(points)[0]
    keep = _spread(points, sizes)
    points, sizes = points[keep], sizes[keep]
    for step in (0.4, 0.3, 0.2, 0.1):  # each is less than the distance to the wall, so a centre stays in the fluid
        tried = points[:, None] + step * grid.pitch * np.vstack([np.zeros(3), _AROUND])
        found = wall.query(tried)[0]
        best = (found / grid.pitch).round(4).argmax(axis=1)
        points, sizes = tried[np.arange(len(best)), best], found[np.arange(len(best)), best]
    stride = 0.75 * grid.pitch
    growth = (wall.query(points[:, None] + stride * _AROUND)[0].max(axis=1) - sizes) / stride
    points, sizes = points[growth < _STEEPEST], sizes[growth < _STEEPEST]

    # The ridge is steep in cones and at steps too. There the centre line serves, unless a body lies on it.
    room = wall.query(centres)[0]
    is_free = (room > 0.6 * radii) & (fluid.query(centres)[0] < np.minimum(room, grid.pitch))
    points, sizes = np.vstack([points, centres[is_free]]), np.concatenate([sizes, room[is_free]])
    speed = speeds[grid.is_clear][fluid.query(points)[1]]

    # A groove opens on a much larger ball. So does an orifice, but its flow is faster.
    is_proper = np.ones(len(points), bool)
    for point, size, own in zip(points, sizes, speed, strict=True):
        small = np.flatnonzero((sizes < 0.5 * size) & (speed < 1.3 * own))
        is_proper[small[np.linalg.norm(points[small] - point, axis=1) < size + 1.5 * sizes[small]]] = False
    return np.column_stack([points, sizes])[is_proper], speed[is_proper]


def _ridge(grid: FluidGrid) -> Floats:
    """The nodes from which the distance to the wall hardly grows."""
    from scipy.spatial import KDTree

    # Each node inherits its neighbours' nearest wall point, which is far quicker than to search from deep inside.
    front = np.flatnonzero((grid.neighbours < 0).any(axis=0))
    depth, nearest = np.full(len(grid.points), np.inf), np.zeros(len(grid.points), np.int64)
    depth[front], nearest[front] = KDTree(grid.wall_points).query(
        grid.points[front], distance_upper_bound=2 * grid.pitch
    )
    front = front[np.isfinite(depth[front])]
    while len(front):
        changed = []
        for neighbours in grid.neighbours:
            source = front[neighbours[front] >= 0]
            to = neighbours[source]
            offered = np.linalg.norm(grid.points[to] - grid.wall_points[nearest[source]], axis=1)
            is_nearer = offered < depth[to] - 0.02 * grid.pitch
            changed.append(to[is_nearer])
            depth[changed[-1]], nearest[changed[-1]] = offered[is_nearer], nearest[source[is_nearer]]
        front = np.unique(np.concatenate(changed))
    rises = [np.maximum(np.maximum(*depth[grid.neighbours[way : way + 2]]) - depth, 0) for way in (0, 2, 4)]
    return grid.points[grid.is_clear & (np.linalg.norm(rises, axis=0) < 0.5 * grid.pitch)]


def _spread(points: Floats, sizes: Floats) -> Indices:
    """Of balls that nearly coincide, the largest."""
    from scipy.spatial import KDTree

    tree, spacing, order = KDTree(points), 0.25, np.argsort(-sizes.round(9), kind="stable")
    while True:
        is_covered, keep = np.zeros(len(points), bool), []
        for at in order:
            if not is_covered[at]:
                keep.append(at)
                is_covered[tree.query_ball_point(points[at], spacing * sizes[at])] = True
        if len(keep) <= _MOST_BALLS:
            return np.array(keep, dtype=np.int64)
        spacing *= max(1.2, (len(keep) / _MOST_BALLS) ** 0.5)
