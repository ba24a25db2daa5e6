"""The potential flow through a grid of fluid, and the sections that are square to it."""

from dataclasses import dataclass

import numpy as np

from cfdlink.geometry.fluid_grid import FluidGrid
from cfdlink.geometry.plane import Floats

_LIVE = 0.45  # of a section's mean speed. Slower fluid counts less and less. An orifice's middle has 0.5.
_CORE = (0.5, 0.9)  # likewise: where fluid begins to count as the stream's core, and where it counts fully
_BULGE = 2  # its greatest length, in bores
_COARSE_NODES = 6000


@dataclass(frozen=True, eq=False)
class PotentialFlow:
    """Of one unit of volume, with lengths in cubes."""

    grid: FluidGrid
    potential: Floats
    speeds: Floats
    to_faces: Floats  # (3, 2, n): the rise of the potential to each face of a node's cube

    @classmethod
    def through(cls, grid: FluidGrid) -> "PotentialFlow":
        potential = _solve(grid)
        rises = np.where(grid.neighbours >= 0, potential[grid.neighbours] - potential, np.nan).reshape(3, 2, -1)
        rises = np.nan_to_num(np.where(np.isnan(rises), -rises[:, ::-1], rises))  # at a wall the slope carries on
        speeds = np.linalg.norm(rises[:, 0] - rises[:, 1], axis=0) / 2 + 1e-12
        return cls(grid, potential, speeds, rises / 2)

    def sections(self) -> tuple[Floats, Floats, Floats]:
        """The centre, the radius of equal area and the width [m] of surfaces of equal potential."""
        from scipy.ndimage import grey_opening

        order = np.argsort(self.potential)
        travelled = np.cumsum((self.grid.volumes * self.speeds)[order])  # by the mean streamline
        levels = np.interp(np.arange(2, travelled[-1] - 2, 1.0), travelled, self.potential[order])
        # Nodes that lie in one plane share a potential, so finer levels would coincide.
        levels = np.interp(np.arange(0, len(levels) - 1, 0.5), np.arange(len(levels)), levels)
        levels = levels[np.diff(levels, prepend=-np.inf) > 1e-9 * np.ptp(levels)]
        # Along each axis the cubes' spans of potential join without a gap, so that no layer of cubes shows.
        spans = [self.potential + np.sort(rises, axis=0) for rises in self.to_faces]
        bins = [np.searchsorted(levels, span).astype(np.int32) for span in spans]
        shadows = [self.grid.volumes * np.abs(rises[0] - rises[1]) / self.speeds for rises in self.to_faces]

        def integral(values: Floats | float) -> Floats:
            """Over each surface."""
            below = np.zeros(len(levels))
            for shadow, ends, rows in zip(shadows, spans, bins, strict=True):
                weights = shadow * values
                for sign, end, at in zip((1, -1), ends, rows, strict=True):
                    count, moment = (
                        np.bincount(at, w, len(levels) + 1)[:-1].cumsum() for w in (weights, weights * end)
                    )
                    below += sign * (levels * count - moment)
            return np.asarray(np.diff(below) / np.diff(levels))

        middles, area, flux = (levels[1:] + levels[:-1]) / 2, integral(1.0), integral(self.speeds)
        for _ in range(3):
            relative = self.speeds / np.interp(self.potential, middles, flux / area)
            area = integral(live := np.minimum(relative / _LIVE, 1))
        centres = np.column_stack([integral(live * along) / area for along in self.grid.points.T])
        # Where the stream passes a dead leg it bulges into it. Only its core counts there, but that makes no throat.
        unbulged = grey_opening(area, int(2 * _BULGE * np.sqrt(4 / np.pi * np.median(area))) | 1, mode="nearest")
        area = np.maximum(unbulged, np.minimum(area, integral(np.interp(relative, _CORE, (0, 1)))))
        # The mean distance to the wall is a sixth of a pipe's width, and a quarter of a slot's.
        widths = 5 * integral(self.speeds * self.grid.depths) / flux
        return centres, np.sqrt(area / np.pi) * self.grid.pitch, widths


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
