"""Where a swept mesh is cut into slices, and how thick the wall's layers are at each cut."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cfdlink.geometry.plane import Floats, edge_lengths, graded, headings, turns
from cfdlink.geometry.route import Route
from cfdlink.mesh.layers import THICKNESS, layer_shares, thickest
from cfdlink.mesh.outline import CORNER_ANGLE
from cfdlink.mesh.settings import WallCell
from cfdlink.mesh.spacing import MAX_ASPECT, wall_cell_heights
from cfdlink.mesh.stretches import walls_at

# Lengths of slices at refinement 1, in local radii.
EDGE_SIZE = 0.03  # at a step
SLOPE_SIZE = 0.1
BEND_SIZE = 0.7
PIPE_SIZE = 6.0
TURN_PER_SLICE = np.radians(9)
GROWTH, GROWTH_UPSTREAM = 0.17, 0.22  # behind a feature, and before it


@dataclass(frozen=True, eq=False)
class Cuts:
    """Those of one stretch between steps, in metres."""

    x: Floats
    r: Floats
    depths: Floats  # (cut, layer): how far from the wall each layer ends, from the deepest to the wall itself


def cut_slices(route: Route, stretches: list[Floats], re: float, wall_cell: WallCell, refinement: float) -> list[Cuts]:
    """``re`` is the Reynolds number that the flow would have in a pipe of radius 1."""
    outline = np.vstack(stretches)
    points = _samples(route, outline)
    x, r = points.T
    size = graded(_slice_sizes(route, outline, points, refinement), x, GROWTH, GROWTH_UPSTREAM)
    height = wall_cell_heights(points, x, size, re, wall_cell) / (refinement if wall_cell.resolved else 1)
    # Half of the limit, since a slice is longer on the outside of a bend.
    size = graded(np.minimum(size, MAX_ASPECT / 2 * height * refinement), x, GROWTH, GROWTH_UPSTREAM)
    thickness = np.minimum(THICKNESS * r if wall_cell.resolved else height, thickest(size, wall_cell.resolved))
    for stretch, after in pairwise(stretches):
        # The layers on a step's face stand in the stretch before it, and a face needs room beside the lip's layers.
        room = 0.5 * np.ptp(stretch[:, 0]) if stretch[-1, 1] > after[0, 1] else np.inf
        at = np.searchsorted(x, after[0, 0])
        thickness[at] = min(thickness[at], room, 0.5 * abs(stretch[-1, 1] - after[0, 1]))
    thickness = graded(thickness, x, 0.2)

    density = refinement / size
    slices = np.concatenate([[0], np.cumsum(np.diff(x) * (density[1:] + density[:-1]) / 2)])
    places = [_place_cuts(stretch, x, slices) for stretch in stretches]
    first_cell, thickness, r = (np.interp(np.concatenate(places), x, values) for values in (height, thickness, r))
    shares = layer_shares(first_cell, thickness, r, refinement) if wall_cell.resolved else np.array([[0.0, 1.0]])
    depths = np.split(thickness[:, None] * shares[:, ::-1], np.cumsum([len(cuts) for cuts in places[:-1]], dtype=int))
    return [Cuts(*values) for values in zip(places, walls_at(stretches, places), depths, strict=True)]


def _samples(route: Route, outline: Floats) -> Floats:
    """Points of the wall that lie close together near each corner and each end of a leg. A step counts by its lip."""
    breaks = np.union1d(outline[:, 0], route.ends)
    half = np.diff(breaks) / 2
    near = np.geomspace(np.minimum(0.01 * outline[:, 1].min(), half), half, 16)
    x = np.union1d(breaks, [breaks[:-1] + near, breaks[1:] - near])
    r = np.interp(x, *outline.T)
    np.minimum.at(r, np.searchsorted(x, outline[:, 0]), outline[:, 1])
    return np.column_stack([x, r])


def _slice_sizes(route: Route, outline: Floats, points: Floats, refinement: float) -> Floats:
    x, r = points.T
    # Each pipe holds two stations, and the inlet's the recycling plane too, however coarse the mesh is.
    in_pipes = np.select([x < 0, x > route.length], [-x[0] / 12, (x[-1] - route.length) / 8], np.inf)
    size = np.minimum(PIPE_SIZE * r, in_pipes * min(refinement, 1))
    for leg, start in zip(route.legs, route.ends, strict=False):
        if leg.angle:
            within, turning = (x >= start) & (x <= start + leg.length), TURN_PER_SLICE * leg.length / leg.angle
            # The secondary flow of a wide bend takes longer to change.
            size[within] = np.minimum(size, np.minimum(turning, np.sqrt(BEND_SIZE * r * turning)))[within]
    edge = np.clip(np.searchsorted(outline[:, 0], x) - 1, 0, len(outline) - 2)
    slope = np.maximum(np.abs(np.sin(headings(outline)))[edge], 1e-9)
    size = np.minimum(size, SLOPE_SIZE * r * np.maximum(np.sqrt(0.25 / slope), 1))
    lengths, turn = edge_lengths(outline), np.maximum(np.abs(turns(outline)[1:-1]), 1e-9)
    finest = EDGE_SIZE * outline[1:-1, 1]
    at_corner = np.minimum(finest * np.pi / 2 / turn, np.maximum(lengths[:-1], lengths[1:]))
    np.minimum.at(size, np.searchsorted(x, outline[1:-1, 0]), np.maximum(at_corner, finest))
    return size


def _place_cuts(stretch: Floats, x: Floats, slices: Floats) -> Floats:
    """Evenly in the running count of slices, with a cut on each corner that has room for one."""
    first, last = np.interp(stretch[[0, -1], 0], x, slices)
    knots = [first]
    for corner in np.interp(stretch[np.abs(turns(stretch)) > CORNER_ANGLE, 0], x, slices):
        knots += [corner] * bool(knots[-1] + 0.5 < corner < last - 0.5)
    even = [np.linspace(low, high, max(round(high - low), 1) + 1)[1:] for low, high in pairwise([*knots, last])]
    return np.concatenate([stretch[:1, 0], np.interp(np.concatenate(even)[:-1], slices, x), stretch[-1:, 0]])
