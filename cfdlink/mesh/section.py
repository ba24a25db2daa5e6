"""The O-grid of a cross-section: a square core that rounds off into rings."""

from dataclasses import dataclass

import numpy as np

from cfdlink.geometry.plane import Floats, Indices, cross

_CORE_ROUNDNESS = 0.6  # of the core's rim, from a square (0) to a circle (1)


@dataclass(frozen=True, eq=False)
class Section:
    """Nested loops of nodes around one in the middle, numbered outward. All further rings are like its last."""

    directions: Floats  # (n, 2): times a loop's radius they give its nodes, which enclose that circle's area
    loop: Indices  # of each node
    cells: Indices  # (m, 4), anticlockwise
    ring: Indices  # of each cell: the loop inside it


def o_grid(core: int, *, half: bool) -> Section:
    """The innermost ``core`` of the rings fill a square of twice as many cells a side. A half has z >= 0."""
    rings = 2 * core + 1
    sizes = 8 * np.minimum(np.arange(rings + 1), core)
    starts = np.cumsum([0, 1, *sizes[1:]])
    directions, cells = [np.zeros((1, 2))], []
    for loop in range(1, rings + 1):
        steps = np.arange(sizes[loop])
        directions.append(_loop(steps / sizes[loop], np.interp(loop / core, [0, 1, 2], [0, _CORE_ROUNDNESS, 1])))
        if loop > core:
            ahead, inner, outer = np.roll(steps, -1), starts[loop - 1], starts[loop]
            cells.append(np.column_stack([inner + steps, outer + steps, outer + ahead, inner + ahead]))
    points, loops = np.vstack(directions), np.repeat(np.arange(rings + 1), np.diff(starts))
    quads = np.vstack([_core_cells(core, starts), *cells])
    middles = points[quads].mean(axis=1)
    ring = loops[quads].max(axis=1) - 1
    order = np.lexsort((np.arctan2(middles[:, 1], middles[:, 0]), ring))
    kept = order[middles[order, 1] > 0] if half else order
    used, renumbered = np.unique(quads[kept], return_inverse=True)
    return Section(points[used], loops[used], renumbered.reshape(-1, 4), ring[kept])


def _square(turn: Floats) -> Floats:
    """Points at even steps round the square from -1 to 1, from (1, 0)."""
    corners = [0, 1 / 8, 3 / 8, 5 / 8, 7 / 8, 1]
    return np.column_stack([np.interp(turn, corners, side) for side in ([1, 1, -1, -1, 1, 1], [0, 1, 1, -1, -1, 0])])


def _loop(turn: Floats, roundness: float) -> Floats:
    circle = np.column_stack([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)])
    points = (roundness * circle + (1 - roundness) * _square(turn)).round(14)
    return np.asarray(points * np.sqrt(2 * np.pi / cross(points, np.roll(points, -1, axis=0)).sum()))


def _core_cells(core: int, starts: Indices) -> Indices:
    node = np.zeros((2 * core + 1, 2 * core + 1), dtype=np.int64)
    for loop in range(1, core + 1):
        steps = np.arange(8 * loop)
        y, z = np.rint(core + loop * _square(steps / len(steps))).astype(int).T
        node[y, z] = starts[loop] + steps
    return np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], axis=2).reshape(-1, 4)
