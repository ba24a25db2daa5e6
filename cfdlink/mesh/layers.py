"""Thin cells along the wall. gmsh's own BoundaryLayer field fails at a vertical step, so they are laid here."""

import numpy as np

from cfdlink.geometry.plane import (
    Floats,
    arc_length,
    clearance,
    cross,
    edge_lengths,
    graded,
    headings,
    inward_normals,
    node_headings,
    turns,
)
from cfdlink.mesh.spacing import WallNodes

THICKNESS = 0.09  # of all layers together, in local radii
LAYER_GROWTH = 1.27  # at refinement 1, in the pipe with the thinnest wall cell
MAX_TILT = np.radians(40)


def lay_layers(wall: WallNodes, *, resolved: bool, refinement: float, thinning: float = 1.0) -> Floats:
    """The nodes of the layers, shaped (wall node, layer from the wall, 2)."""
    points, r = wall.points, wall.points[:, 1]
    wanted = THICKNESS * r if resolved else wall.first_cell
    thickness = graded(thinning * np.minimum(wanted, _room(wall, resolved)), arc_length(points), 0.2)
    for _ in range(40):
        offset = _offsets(points, thickness)
        crowded = _crowded(points, points + offset)
        if not crowded.any():
            break
        thickness = graded(np.where(crowded, 0.75 * thickness, thickness), arc_length(points), 0.2)
    if not resolved:
        return np.stack([points, points + offset], axis=1)
    return points[:, None] + layer_shares(wall.first_cell, thickness, r, refinement)[..., None] * offset[:, None]


def layer_shares(first_cell: Floats, thickness: Floats, r: Floats, refinement: float) -> Floats:
    """For each node of a resolved wall, how far through the layers each of them ends."""
    span = np.max((THICKNESS * r / (first_cell * refinement))[[0, -1, int(np.argmin(r))]])
    count = max(round(refinement * np.log(1 + span * (LAYER_GROWTH - 1)) / np.log(LAYER_GROWTH)), 2)
    return geometric_shares(first_cell / thickness, count)


def geometric_shares(first: Floats, count: int) -> Floats:
    """For each ``first``, ``count + 1`` values from 0 to 1 whose steps grow geometrically from it, or are even."""
    low, high = np.ones_like(first), np.full_like(first, 50.0)
    for _ in range(45):
        ratio = (low + high) / 2
        steps = ratio[:, None] ** np.arange(count)
        too_long = first * steps.sum(axis=1) > 1
        low, high = np.where(too_long, low, ratio), np.where(too_long, ratio, high)
    return np.column_stack([np.zeros_like(first), np.cumsum(steps, axis=1) / steps.sum(axis=1, keepdims=True)])


def thickest(size: Floats, resolved: bool) -> Floats:
    """Of the layers over wall cells of this length, so that they can turn round an edge."""
    return (2.2 if resolved else 4.0) * size


def _room(wall: WallNodes, resolved: bool) -> Floats:
    gap = clearance(wall.points, inward_normals(node_headings(wall.points)))
    nook = turns(wall.points) < -0.1
    gap[nook] = np.minimum(np.roll(gap, 1), np.roll(gap, -1))[nook]
    return np.minimum(0.55 * gap, thickest(wall.size, resolved))


def _offsets(points: Floats, thickness: Floats) -> Floats:
    """From each wall node to the top of the layers. The direction fans out around an edge."""
    heading, bisector, along = headings(points), node_headings(points), arc_length(points)
    turned = np.concatenate([[0], np.cumsum(heading * edge_lengths(points))])
    low, high = np.maximum(along - 1.3 * thickness, 0), np.minimum(along + 1.3 * thickness, along[-1])
    mean = (np.interp(high, along, turned) - np.interp(low, along, turned)) / (high - low)
    half_turn = np.abs(turns(points)) / 2
    slack = np.maximum(MAX_TILT - half_turn, 0)
    tilt = np.clip(mean - bisector, -slack, slack)
    mitre = 1 / np.maximum(np.cos(half_turn) * np.cos(tilt), 0.05)
    return (thickness * np.where(turns(points) > 0, np.sqrt(mitre), mitre))[:, None] * inward_normals(bisector + tilt)


def _crowded(points: Floats, top: Floats) -> np.ndarray:
    """The nodes beside a column of cells that is pinched or folded at its top."""
    wall_edge, top_edge, side = np.diff(points, axis=0), np.diff(top, axis=0), top - points
    bad = np.sum(wall_edge * top_edge, axis=1) < 0.35 * np.sum(wall_edge**2, axis=1)
    for edge in (side[:-1], side[1:]):
        bad |= cross(edge, top_edge) <= 0.02 * np.hypot(*edge.T) * np.hypot(*top_edge.T)
    return np.append(bad, False) | np.insert(bad, 0, False)
