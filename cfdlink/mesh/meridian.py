"""The swept mesh as if its line were straight: rings in blocks, one block for each stretch between steps.

The wider side of a step has the narrower side's rings, and more of its own on the step's face. The wall's layers follow
the flow: round the lip where the bore narrows, and straight off it, as rings of the jet, where the bore widens.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.route import Route
from cfdlink.mesh.layers import geometric_shares
from cfdlink.mesh.settings import MeshSettings, WallCell
from cfdlink.mesh.slices import Cuts, cut_slices
from cfdlink.mesh.stretches import split_at_steps
from cfdlink.mesh.wedge import WedgeMesh

Points = NDArray[np.complex128]  # x + i r, so that the blocks' equal nodes can be found by sorting

# At refinement 1.
CORE = 3  # rings that fill the square core, which gives 24 cells round the tube
FIRST_RING = 0.03  # under the layers of a resolved wall, in local radii
RING_GROWTH = 1.3
STEP_GROWTH = 1.6  # of the rings on a step's face, from both its ends
_FACE_ASPECT = 600  # of those rings in the layers; it leaves room under the limit for their lean


@dataclass(frozen=True, eq=False)
class Meridian:
    """A wedge of quadrangles. Each starts with its two nodes nearer the axis, or further from the wall."""

    wedge: WedgeMesh
    ring: Indices  # of each cell: how many lie between it and the axis
    core: int  # the rings that become the O-grid's square


@dataclass(frozen=True, eq=False)
class _Block:
    cuts: Cuts
    rim: Floats  # the radius under the layers
    first_ring: Floats  # the height wanted there
    highest_on_face: float = np.inf  # of a ring on the face of a narrowing behind it, whose layers may be very thin

    @property
    def layers(self) -> int:
        return self.cuts.depths.shape[1] - 1


def lay_meridian(route: Route, start: float, *, re: float, wall_cell: WallCell, settings: MeshSettings) -> Meridian:
    """From the inlet at ``start``, which is below zero. ``re`` is that of the inlet pipe."""
    end, refinement = route.length + settings.outlet_run * route.wall.outlet_diameter, settings.refinement
    blocks = []
    for cuts in cut_slices(route, split_at_steps(route.wall, start, end), re * route.wall.r[0], wall_cell, refinement):
        # A sudden jump behind the wall function's cell would raise the friction.
        behind = cuts.depths[:, 0] * RING_GROWTH ** (1 / refinement)
        first_ring = FIRST_RING * cuts.r / refinement if wall_cell.resolved else behind
        blocks.append(_Block(cuts, cuts.r - cuts.depths[:, 0], first_ring))
    for at, (wide, narrow) in enumerate(pairwise(blocks)):
        if _narrows(wide, narrow):
            thinnest = _thinning(wide, narrow) * wide.cuts.depths[-1, -2]
            blocks[at] = replace(wide, highest_on_face=_FACE_ASPECT * thinnest)
    core = max(round(CORE * refinement), 2)
    grids, wall = _grids(blocks, _ring_counts(blocks, core, refinement), refinement)

    # Numbered with the flow and outward, which suits the linear solvers' sweeps.
    corners = [np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2) for grid, _ in grids]
    ring = [np.tile(first + np.arange(grid.shape[1] - 1), len(grid) - 1) for grid, first in grids]
    listed = np.concatenate([wall, *(block.ravel() for block in corners)])
    nodes, number = np.unique(listed, return_inverse=True)
    cells, points = number[len(wall) :].reshape(-1, 4), np.column_stack([nodes.real, nodes.imag])
    return Meridian(WedgeMesh(points, cells, number[: len(wall)], (0.0, route.length)), np.concatenate(ring), core)


def _narrows(before: _Block, after: _Block) -> bool:
    return bool(before.cuts.r[-1] > after.cuts.r[0])


def _ring_counts(blocks: list[_Block], core: int, refinement: float) -> list[int]:
    """Under the layers."""
    growth = RING_GROWTH ** (1 / refinement)
    finest = np.array([np.min(block.first_ring / block.rim) for block in blocks])
    counts = np.maximum(np.rint(np.log1p((growth - 1) / finest) / np.log(growth)), 3 * core).astype(int).tolist()
    steps = [(at, _narrows(*pair)) for at, pair in enumerate(pairwise(blocks))]
    for at in (at for at, narrows in steps if not narrows):
        lip = blocks[at].cuts.r[-1]
        face = _face_spacing(lip, blocks[at].first_ring[-1], blocks[at + 1], 0, refinement)[1][-1]
        counts[at + 1] = max(counts[at + 1], counts[at] + blocks[at].layers + max(round(face), 1))
    for at in (at for at, narrows in steps[::-1] if narrows):
        face = _face_spacing(blocks[at + 1].rim[0], blocks[at + 1].first_ring[0], blocks[at], -1, refinement)[1][-1]
        counts[at] = max(counts[at], counts[at + 1] + max(round(face), 1))
    return list(counts)


def _face_spacing(lip: float, at_lip: float, wide: _Block, end: int, refinement: float) -> tuple[Floats, Floats]:
    """Radii across a step's face, and the number of rings up to each. The nook beside the wall needs few."""
    nook = wide.rim[end]
    r = lip + (nook - lip) * (1 - np.cos(np.linspace(0, np.pi, 200))) / 2
    rate = np.log(STEP_GROWTH) / refinement
    first = np.array([at_lip, 3 * wide.first_ring[end]]) * rate / np.expm1(rate)
    density = 1 / np.minimum(first[0] + rate * (r - lip), first[1] + rate * (nook - r))
    density = np.maximum(density, 1 / wide.highest_on_face if end else 0.0)
    return r, np.concatenate([[0], np.cumsum(np.diff(r) * (density[1:] + density[:-1]) / 2)])


def _ring_radii(block: _Block, count: int, jets: dict[int, tuple[Floats, float]], refinement: float) -> Floats:
    """Of the rings and the layers. ``jets`` has, for an end (0 or -1) that meets a narrower bore, the radii that come
    from there and the height wanted at their lip. They fade into a plain pipe's.
    """
    x, plain = block.cuts.x, 1 - geometric_shares(block.first_ring / block.rim, count)[:, ::-1]
    shares, exact = plain.copy(), {}
    for end, (inner, at_lip) in jets.items():
        r, rings = _face_spacing(inner[-1], at_lip, block, end, refinement)
        exact[end] = np.append(inner, np.interp(np.linspace(0, rings[-1], count - len(inner) + 2)[1:], rings, r))
        reach = max((10 if end == 0 else 3) * (r[-1] - r[0]), r[-1])
        reach = min(reach, np.ptp(x)) if len(jets) == 2 else reach
        weight = (1 + np.cos(np.pi * np.minimum(np.abs(x - x[end]) / reach, 1)))[:, None] / 2
        shares += weight * (exact[end] / block.rim[end] - plain)
    radii = shares * block.rim[:, None]
    for end, column in exact.items():
        radii[end] = column
    radii[:, 0] = 0
    return np.hstack([radii[:, :-1], block.cuts.r[:, None] - block.cuts.depths])


def _grids(blocks: list[_Block], counts: list[int], refinement: float) -> tuple[list[tuple[Points, int]], Points]:
    """The nodes of each block and of the layers on each face, with the number of their first ring, and the wall's."""
    narrows = [False, *(_narrows(*pair) for pair in pairwise(blocks)), False]
    radii: dict[int, Floats] = {}
    for at in np.argsort(counts, kind="stable").tolist():  # the narrower side of each step first
        jets = {}
        if at and not narrows[at]:
            jets[0] = radii[at - 1][-1], blocks[at - 1].first_ring[-1]
        if narrows[at + 1]:
            jets[-1] = radii[at + 1][0, : counts[at + 1] + 1], blocks[at + 1].first_ring[0]
        radii[at] = _ring_radii(blocks[at], counts[at], jets, refinement)

    grids: list[tuple[Points, int]] = []
    wall = []
    for at, (block, count) in enumerate(zip(blocks, counts, strict=True)):
        x, depths = block.cuts.x, np.pad(block.cuts.depths, ((0, 0), (count, 0)), "edge")
        grid = x[:, None] + 1j * radii[at]
        for end, is_faced in ((0, narrows[at]), (-1, narrows[at + 1])):
            if is_faced:  # the cuts give way to the layers on the face
                thinning = _thinning(*blocks[at - 1 - end : at + 1 - end])
                fading = np.maximum(1 - np.abs(x - x[end]) / min(5 * depths[end, 0], np.ptp(x)), 0)
                grid -= fading[:, None] * (thinning * depths[end])
        if at and not narrows[at]:
            wall.append(grid[0, counts[at - 1] + block.layers + 1 : -1])
        grids.append((grid, 0))
        wall.append(grid[:, -1])
        if narrows[at + 1]:
            lip = grid[-1, count:].real + 1j * radii[at + 1][0, counts[at + 1] :]
            face = _face_layers(grid[-1, count:], grid[-1, count - 1 : counts[at + 1] : -1], lip)
            grids.append((face, count))
            wall.append(face[1:-1, -1])
    return grids, np.concatenate(wall)


def _thinning(before: _Block, after: _Block) -> float:
    """Of the layers on a face. Those of a wall that rises beside it would be sheared flat by the whole thickness."""
    x, r = (np.append(*pair) for pair in ((before.cuts.x, after.cuts.x), (before.cuts.r, after.cuts.r)))
    reach = 6 * after.cuts.depths[0, 0]
    near = (x[1:] > after.cuts.x[0] - reach) & (x[:-1] < after.cuts.x[0] + reach) & (np.diff(x) > 0)
    return 0.4 / max(float(np.max(np.diff(r)[near] / np.diff(x)[near])), 0.4)


def _face_layers(nook: Points, rim: Points, lip: Points) -> Points:
    """From the nook down to the lip. They stand square to the face, and lean only toward its two corners."""
    r, rise = rim.imag, (lip - lip[0]).imag
    lean = np.clip(1 - np.minimum(r - lip[0].imag, nook[0].imag - r) / (3 * rise[-1]), 0, 1)
    return np.vstack([nook, nook.real + 1j * (r[:, None] + lean[:, None] * rise), lip])
