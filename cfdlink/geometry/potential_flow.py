"""The potential flow through a grid of fluid, and the sections that are square to it."""

from dataclasses import dataclass

import numpy as np

from cfdlink.geometry.fluid_grid import FluidGrid
from cfdlink.geometry.plane import Floats

_DEAD = 0.45  # of a section's mean speed. Slower fluid counts less and less, so that dead legs drop out.
_COARSE_NODES = 6000


@dataclass(frozen=True, eq=False)
class PotentialFlow:
    """Of one unit of volume, with lengths in cubes."""

    grid: FluidGrid
    potential: Floats
    speeds: Floats
    spans: Floats  # of the potential over a cube, along the axis that is nearest to the flow

    @classmethod
    def through(cls, grid: FluidGrid) -> "PotentialFlow":
        potential = _solve(grid)
        is_open = grid.neighbours >= 0
        slopes = []
        for way in (0, 2, 4):
            ahead, behind = (np.where(is_open[to], potential[grid.neighbours[to]], potential) for to in (way, way + 1))
            slopes.append((ahead - behind) / np.maximum(is_open[way : way + 2].sum(axis=0), 1))
        return cls(grid, potential, np.linalg.norm(slopes, axis=0) + 1e-12, np.abs(slopes).max(axis=0) + 1e-12)

    def sections(self) -> tuple[Floats, Floats]:
        """The centre [m] and the area [m2] of surfaces of equal potential, about half a cube apart."""
        order = np.argsort(self.potential)
        flow = self.grid.volumes * self.speeds
        travelled = np.cumsum(flow[order])  # by the mean streamline
        levels = np.interp(np.arange(2, travelled[-1] - 2, 1.0), travelled, self.potential[order])
        # Nodes that lie in one plane share a potential, so the levels are evened out.
        levels = np.interp(np.arange(0, len(levels) - 1, 0.5), np.arange(len(levels)), levels)
        levels = levels[np.diff(levels, prepend=-np.inf) > 1e-9 * np.ptp(levels)]
        ends = [self.potential + side * self.spans for side in (-0.5, 0.5)]
        bins = [np.searchsorted(levels, end) for end in ends]

        def integral(values: Floats | float) -> Floats:
            """Over each surface. A node is spread over the potentials that its cube spans."""
            weights, below = flow / self.spans * values, np.zeros(len(levels))
            for sign, end, at in zip((1, -1), ends, bins, strict=True):
                count, moment = (
                    np.bincount(at, each, len(levels) + 1)[:-1].cumsum() for each in (weights, weights * end)
                )
                below += sign * (levels * count - moment)
            return np.asarray(np.diff(below) / np.diff(levels))

        middles, area = (levels[1:] + levels[:-1]) / 2, integral(1.0)
        flux, live = integral(self.speeds), np.ones_like(flow)
        for _ in range(4):
            live = np.minimum(self.speeds / np.interp(self.potential, middles, _DEAD * flux / area), 1)
            area = integral(live)
        centres = np.column_stack([integral(live * along) / area for along in self.grid.points.T])
        return centres, area * self.grid.pitch**2


def _solve(grid: FluidGrid) -> Floats:
    """By conjugate gradients. Blocks of cubes are solved exactly, or a long pipe would take thousands of steps."""
    from scipy import sparse
    from scipy.sparse.linalg import LinearOperator, cg, splu

    count, (inlet, outlet) = len(grid.points), grid.at_caps
    way, node = np.nonzero(grid.neighbours[::2] >= 0)
    other = grid.neighbours[2 * way, node]
    widths = np.maximum(grid.volumes[node] + grid.volumes[other], 0.2) / 2
    links = sparse.csr_array((widths, (node.astype(np.int32), other.astype(np.int32))), shape=(count, count))
    links += links.T
    diagonal = links.sum(axis=1) + outlet
    matrix = sparse.diags_array(diagonal, format="csr") - links
    size = max((count / _COARSE_NODES) ** (1 / 3), 3) // 1 * grid.pitch
    blocks = np.floor((grid.points - grid.points.min(axis=0) + grid.pitch / 2) / size).astype(np.int64)
    block = np.unique(np.ravel_multi_index(tuple(blocks.T), blocks.max(axis=0) + 1), return_inverse=True)[1]
    gather = sparse.csr_array((np.ones(count), (block, np.arange(count))))
    coarse = splu((gather @ matrix @ gather.T).tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    guess = LinearOperator(matrix.shape, lambda rest: rest / diagonal + coarse.solve(gather @ rest)[block], dtype=float)
    return -np.asarray(cg(matrix, inlet / inlet.sum(), rtol=1e-6, maxiter=2000, M=guess)[0])
