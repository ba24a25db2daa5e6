"""The balls that just fit into a passage, without those that fit only into its corners and grooves."""

from itertools import product

import numpy as np

from cfdlink.geometry.fluid_grid import FluidGrid
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import unit

_STEEPEST = 0.35  # growth of the radius along the ridge. It is 0.7 out of a square corner, and 0.5 out of one of 60°.
_MOST_BALLS = 4000
_AROUND = unit(np.array(list(product((0.0, -1.0, 1.0), repeat=3))))  # the first stays where it is


def medial_balls(grid: FluidGrid, speeds: Floats, centres: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """The balls (n, 4) and the speed in each. ``centres`` and ``radii`` are of the main stream's sections."""
    from scipy.spatial import KDTree

    wall, fluid = KDTree(grid.wall_points, 32), KDTree(grid.points[grid.is_clear], 32, balanced_tree=False)

    def climbed(points: Floats, moves: Floats) -> Floats:
        """Away from the wall. No move is as long as the way to it, so a centre stays in the fluid."""
        for step in (0.4, 0.3, 0.2, 0.1):
            tried = points[:, None] + step * moves
            points = tried[np.arange(len(tried)), (wall.query(tried)[0] / grid.pitch).round(4).argmax(axis=1)]
        return points

    ahead = grid.depths[grid.neighbours].reshape(3, 2, -1).max(axis=1)
    is_ridge = grid.is_clear & (np.linalg.norm(np.maximum(ahead - grid.depths, 0), axis=0) < 0.5 * grid.pitch)
    points, sizes = grid.points[is_ridge], grid.depths[is_ridge]
    points = climbed(points[_spread(points, sizes, -sizes)], grid.pitch * _AROUND)
    around = wall.query(points[:, None] + 0.75 * grid.pitch * _AROUND)[0]
    is_level = around.max(axis=1) - around[:, 0] < 0.75 * grid.pitch * _STEEPEST
    points = climbed(points[is_level], 0.3 * grid.pitch * _AROUND)

    # The ridge is steep in cones and at steps too. There the centre line serves, unless a body lies on it.
    room, along = wall.query(centres)[0], unit(np.gradient(centres, axis=0))
    free = np.flatnonzero((room > 0.6 * radii) & (fluid.query(centres)[0] < np.minimum(room, grid.pitch)))
    free = free[_spread(centres[free], room[free], room[free])]
    across = np.cross(along[free, None], _AROUND[np.count_nonzero(_AROUND, axis=1) < 2])
    points = np.vstack(
        [points, climbed(climbed(centres[free], 0.3 * room[free, None, None] * across), 0.3 * grid.pitch * across)]
    )
    sizes, speed = wall.query(points)[0], speeds[grid.is_clear][fluid.query(points)[1]]

    # A groove opens on a much larger ball. So does an orifice, but its flow is faster.
    is_proper = np.ones(len(points), bool)
    for point, size, own in zip(points, sizes, speed, strict=True):
        small = np.flatnonzero((sizes < 0.5 * size) & (speed < 1.3 * own))
        is_proper[small[np.linalg.norm(points[small] - point, axis=1) < size + 1.5 * sizes[small]]] = False
    return np.column_stack([points, sizes])[is_proper], speed[is_proper]


def _spread(points: Floats, sizes: Floats, ranks: Floats) -> Indices:
    """Of balls that nearly coincide, the one of the lowest rank."""
    from scipy.spatial import KDTree

    tree, spacing, order = KDTree(points), 0.15, np.argsort(ranks.round(9), kind="stable")
    while True:
        is_covered, keep = np.zeros(len(points), bool), []
        for at in order:
            if not is_covered[at]:
                keep.append(at)
                is_covered[tree.query_ball_point(points[at], spacing * sizes[at])] = True
        if len(keep) <= _MOST_BALLS:
            return np.array(keep, dtype=np.int64)
        spacing *= max(1.2, (len(keep) / _MOST_BALLS) ** 0.5)
