"""Where the nodes lie along the wall, and how thick the cell on the wall is at each."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from cfdlink.geometry.plane import (
    Floats,
    arc_length,
    clearance,
    edge_lengths,
    graded,
    inward_normals,
    node_headings,
    points_at,
    turns,
)
from cfdlink.mesh.outline import KNIFE_ANGLE, Outline
from cfdlink.mesh.settings import MeshSettings, WallCell

# Cell lengths at refinement 1, in local radii.
EDGE_SIZE = 0.012  # at a right-angled edge that juts into the flow
NOOK_SIZE = 0.04  # in a right-angled corner of the wall
SLOPE_SIZE = 0.07
PIECE_SIZE = 0.12
WAKE_SIZE = 0.35
PIPE_SIZE = 1.6
TURN_PER_CELL = 0.11  # radians, on a curved wall
GROWTH = 0.17
MAX_ASPECT = 900  # checkMesh fails a mesh above 1000


@dataclass(frozen=True, eq=False)
class WallNodes:
    points: Floats
    size: Floats  # the cell length that refinement 1 would have here
    first_cell: Floats


def place_wall_nodes(outline: Outline, re: float, wall_cell: WallCell, settings: MeshSettings) -> WallNodes:
    """``re`` is the Reynolds number that the flow would have in a pipe of radius 1."""
    corner_at, along, points, feature_size = _sampled(outline, wall_cell.lip)
    size = graded(np.minimum(_regional_size(points, outline, settings), feature_size), along, GROWTH)
    first_cell = wall_cell_heights(points, along, size, re, wall_cell)
    if wall_cell.resolved:
        first_cell /= settings.refinement
    size = graded(np.minimum(size, MAX_ASPECT * first_cell * settings.refinement), along, GROWTH)

    density = settings.refinement / size
    cells = np.concatenate([[0], np.cumsum(np.diff(along) * (density[1:] + density[:-1]) / 2)])
    counts = [
        np.linspace(first, last, max(int(np.ceil(last - first - 1e-6)), 1) + 1)[1:]
        for first, last in pairwise(np.interp(corner_at, along, cells))
    ]
    nodes = np.interp(np.concatenate([[0], *counts]), cells, along)
    return _chamfered(
        points_at(outline.points, nodes), np.interp(nodes, along, size), np.interp(nodes, along, first_cell)
    )


@lru_cache(maxsize=8)
def _sampled(outline: Outline, lip: float) -> tuple[Floats, Floats, Floats, Floats]:
    """What does not depend on Re: the arc lengths of the corners and the samples, their points, and the sizes there."""
    corner_at = arc_length(outline.points)[outline.corners]
    along = _sample_stations(outline, corner_at)
    points = points_at(outline.points, along)
    return corner_at, along, points, _feature_size(points, along, outline, corner_at, lip)


def _chamfered(points: Floats, size: Floats, first_cell: Floats) -> WallNodes:
    """Cut a third of a cell off each corner that is too sharp for layers: the bottom of a V, or a spike of noise."""
    sharp = np.flatnonzero(np.abs(turns(points)) > KNIFE_ANGLE)
    along, lengths = arc_length(points), edge_lengths(points)
    cut = np.minimum(lengths[sharp - 1], lengths[sharp]) / 3
    nodes = np.sort(np.concatenate([np.delete(along, sharp), along[sharp] - cut, along[sharp] + cut]))
    return WallNodes(points_at(points, nodes), np.interp(nodes, along, size), np.interp(nodes, along, first_cell))


def _sample_stations(outline: Outline, corner_at: Floats) -> Floats:
    """Stations that are dense wherever the wall bends, and sparse along the pipes."""
    bends = arc_length(outline.points)
    along = np.linspace(0, bends[-1], 400)
    for pitch in 0.004 * 2.0 ** np.arange(9):
        lattice = np.unique(np.rint(bends / pitch))[:, None] + np.arange(-5, 6)
        along = np.concatenate([along, lattice.ravel() * pitch])
    along = np.unique(along[(along > 0) & (along < bends[-1])].round(9))
    nearest = np.clip(np.searchsorted(corner_at, along), 1, len(corner_at) - 1)
    apart = np.minimum(along - corner_at[nearest - 1], corner_at[nearest] - along) > 1e-3
    return np.sort(np.concatenate([along[apart], corner_at]))


def _regional_size(points: Floats, outline: Outline, settings: MeshSettings) -> Floats:
    x, r = points.T
    start, end = outline.shaped
    # The inlet pipe holds the recycling plane and two stations, however coarse the mesh is.
    size = np.minimum(PIPE_SIZE * r, np.where(x < start, (start - x[0]) / 12 * min(settings.refinement, 1), np.inf))
    if np.ptp(r) > 1e-6:
        refined = (x >= start - 2 * r[0] * settings.refined_before) & (x <= end + 2 * r[-1] * settings.refined_after)
        size = np.where(refined, np.minimum(size, WAKE_SIZE * r), size)
        sloped = np.abs(np.sin(node_headings(points)))
        # A long straight throat is a pipe too, so the piece's size only holds near a change of radius.
        near_change = graded(np.where(sloped > 2e-3, PIECE_SIZE * r, size.max()), arc_length(points), 0.03, GROWTH)
        size = np.minimum(size, np.where(sloped > 0.25, SLOPE_SIZE * r, near_change))
    return size


def _feature_size(points: Floats, along: Floats, outline: Outline, corner_at: Floats, lip: float) -> Floats:
    """Smaller cells at corners, on curves and in narrow grooves."""
    r = points[:, 1]
    at_corner = np.searchsorted(along, corner_at)
    corner_turn = turns(outline.points)[outline.corners]

    smooth_turn = turns(outline.points)
    smooth_turn[outline.corners] = 0
    bends = arc_length(outline.points)
    turned = np.concatenate([[0], np.cumsum(smooth_turn)])
    size = np.full(len(points), np.inf)
    for reach in (0.012, 0.025, 0.05, 0.1):
        # Measured over several lengths, so that a polygon of short chords counts as the curve that it stands for.
        turn = turned[np.searchsorted(bends, along + reach * r)] - turned[np.searchsorted(bends, along - reach * r)]
        allowed = np.where(turn > 0, 1.0, 1.8) * TURN_PER_CELL * 2 * reach / np.maximum(np.abs(turn), 1e-9)
        size = np.minimum(size, r * np.maximum(allowed, reach))

    gap = clearance(points, inward_normals(node_headings(points)))
    size = np.minimum(size, np.maximum(gap, EDGE_SIZE * r))
    bluntness = np.maximum(np.pi / 2 / np.maximum(np.abs(corner_turn), 1e-9), 1)
    widens = np.append(np.diff(outline.points[:, 1]), 0)[outline.corners] > 0
    bluntness = np.where((corner_turn > 0) & widens, np.maximum(lip * bluntness, 1), bluntness)
    corner_size = np.where(corner_turn > 0, EDGE_SIZE, NOOK_SIZE) * bluntness * r[at_corner]
    arms = np.concatenate([[np.inf], np.diff(corner_at), [np.inf]])
    shorter_arm = np.maximum(np.minimum(arms[:-1], arms[1:]) / 2, 1e-3)
    size[at_corner] = np.minimum(size[at_corner], np.minimum(corner_size, shorter_arm))
    return size


def wall_cell_heights(points: Floats, along: Floats, size: Floats, re: float, wall_cell: WallCell) -> Floats:
    from fluids.friction import friction_factor

    x, r = points.T
    if wall_cell.y_plus is None:
        return 0.008 * r
    # The jet from a throat keeps its speed for a while, and so does the wall shear.
    jet = graded(r, np.maximum.accumulate(x), 0.15, 1.0)
    radii = np.geomspace(jet.min(), jet.max() * 1.001, 12)
    friction = np.interp(jet, radii, [friction_factor(max(re / radius, 4000)) for radius in radii])
    height = 2 * wall_cell.y_plus * 2 * jet**2 / (re * np.sqrt(friction / 8))
    if wall_cell.resolved:
        # On crests and edges, where the cells are short, the boundary layer starts anew and is thinner.
        height *= np.clip(np.sqrt(size / (0.2 * r)), 0.4, 1)
        return np.exp(graded(np.log(np.minimum(height, 0.008 * r)), np.cumsum(np.gradient(along) / size), 0.12))
    return np.minimum(height, 0.25 * r)
