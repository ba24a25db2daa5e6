"""Moves the points round poor faces until the faces are fair."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import unit
from cfdlink.mesh.carved.extrusion import edges_of
from cfdlink.mesh.polyhedra import Polyhedra
from cfdlink.mesh.quality import Measures, dot, summed

_COSINE, _WEIGHT, _SKEWNESS = 0.5, 0.17, 2.0  # from which a face counts as poor
_STEPS = 25


def poorness(at: Measures) -> Floats:
    """Of each face: 0 where it is fair, and 1 where it is useless."""
    return np.asarray(np.max([np.maximum(each, 0) for each in _excess(at)], axis=0))


def _excess(at: Measures) -> tuple[Floats, Floats, Floats]:
    own, through = at.arms
    inner = len(at.mesh.neighbour)
    cosine = dot(unit(np.vstack([through[:inner], own[inner:]])), unit(at.areas))
    return 1 - cosine / _COSINE, 1 - at.weights / _WEIGHT, np.minimum(at.skewness / _SKEWNESS - 1, 2)


def mended(
    mesh: Polyhedra, handles: Floats, spread: Any, steps: Floats, allowed: Callable[[Floats], Floats], poor: Indices
) -> tuple[Floats, Indices, Floats]:
    """The handles, moved, and the faces that this changes, with their new poorness.

    The mesh's points are ``spread @ handles``, with a sparse matrix. ``steps`` is how far each handle may go at once.
    ``allowed`` makes of any places those that keep the boundary.
    """
    is_free = spread.T @ _points_of(mesh, _cells_on(mesh, poor)) > 0
    moving = _cells_on(mesh, np.flatnonzero((spread @ is_free > 0)[mesh.faces].any(axis=1)))
    part, used, rows = _around(mesh, moving)
    counts = _faces_of(mesh, moving)[rows]
    spread, free = spread[used], np.flatnonzero(is_free)
    point, _, face = edges_of(part.faces)
    owned = np.column_stack([np.append(part.owner[face], part.beyond[face]), np.tile(point, 2)])
    cell, cell_point = np.unique(owned[owned[:, 0] >= 0], axis=0).T
    best, least, heading = (handles, poor[:0], np.empty(0)), np.inf, np.zeros_like(handles)
    for number in range(_STEPS + 1):
        at = Measures.of(replace(part, points=spread @ handles))
        found = poorness(at)[counts]
        if (worth := float(np.sum(np.minimum(found, 3) ** 3))) < least:
            best, least = (handles, rows[counts], found), worth
        on_faces, on_areas, on_cells = _gradients(at, counts)
        before, after = (at.mesh.points[each] for each in _beside(point, face))
        pull = on_faces[face] / np.bincount(face)[face, None] + np.cross(after - before, on_areas[face]) / 2
        total = summed(point, pull, len(used)) + summed(
            cell_point, on_cells[cell] / np.bincount(cell)[cell, None], len(used)
        )
        downhill = -(spread.T @ total) * steps[:, None]
        heading[free] = (
            0.5 * heading[free] + 0.5 * downhill[free] / (np.linalg.norm(downhill[free], axis=1) + 0.003)[:, None]
        )
        handles = allowed(handles + heading * steps[:, None] * (1 - 0.8 * number / _STEPS))
    return best


def _beside(point: Indices, face: Indices) -> tuple[Indices, Indices]:
    """The point before and the one after each corner of each face."""
    sizes = np.bincount(face)
    first = (np.cumsum(sizes) - sizes)[face]
    place = np.arange(len(face)) - first
    return point[first + (place - 1) % sizes[face]], point[first + (place + 1) % sizes[face]]


def _gradients(at: Measures, counts: NDArray[np.bool_]) -> tuple[Floats, Floats, Floats]:
    """Of the summed squares of the excesses, by each face's centre, its area vector, and each cell's centre."""
    mesh, (own, through), inner = at.mesh, at.arms, len(at.mesh.neighbour)
    slant, lopsided, skew = (np.clip(each, 0, 2)[:, None] * counts[:, None] for each in _excess(at))
    normal, area = unit(at.areas), np.linalg.norm(at.areas, axis=1)[:, None] + 1e-300
    line = np.vstack([through[:inner], own[inner:]])
    length, cosine = np.linalg.norm(line, axis=1)[:, None] + 1e-300, dot(unit(line), normal)[:, None]
    on_line = -slant / _COSINE * (normal - cosine * unit(line)) / length
    on_areas = -slant / _COSINE * (unit(line) - cosine * normal) / area

    share = (dot(own, normal) / (np.abs(dot(through, normal)) + 1e-300))[:, None]
    push = (
        lopsided
        / _WEIGHT
        * np.where(share < 0.5, -1, 1)
        / np.maximum(np.abs(dot(through, normal))[:, None], 0.2 * length)
    )
    share = np.clip(share, 0, 1)
    on_own = push * normal + skew * unit(own - share * through) / np.sqrt(area)
    on_areas += push * (own - share * through) / area
    on_line[:inner] -= (share * on_own)[:inner]
    on_own[inner:] += on_line[inner:]
    count = len(at.volumes)
    on_cells = summed(mesh.neighbour, on_line[:inner], count) - summed(mesh.owner[:inner], on_line[:inner], count)
    return on_own, on_areas, on_cells - summed(mesh.owner, on_own, count)


def _cells_on(mesh: Polyhedra, faces: Indices) -> NDArray[np.bool_]:
    cells = np.zeros(mesh.cell_count, dtype=bool)
    cells[mesh.owner[faces]] = cells[mesh.neighbour[faces[faces < len(mesh.neighbour)]]] = True
    return cells


def _faces_of(mesh: Polyhedra, cells: NDArray[np.bool_]) -> NDArray[np.bool_]:
    faces = cells[mesh.owner]
    faces[: len(mesh.neighbour)] |= cells[mesh.neighbour]
    return faces


def _points_of(mesh: Polyhedra, cells: NDArray[np.bool_]) -> Floats:
    return np.bincount(mesh.faces[_faces_of(mesh, cells)].ravel(), minlength=len(mesh.points)).astype(float)


def _around(mesh: Polyhedra, cells: NDArray[np.bool_]) -> tuple[Polyhedra, Indices, Indices]:
    """These cells and their neighbours as a mesh of their own, and the old numbers of its points and faces."""
    kept = _cells_on(mesh, np.flatnonzero(_faces_of(mesh, cells)))
    rows = np.flatnonzero(_faces_of(mesh, kept))
    owner, beyond, number = mesh.owner[rows], mesh.beyond[rows], np.cumsum(kept) - 1
    is_turned, is_inner = ~kept[owner], kept[owner] & (beyond >= 0) & kept[np.maximum(beyond, 0)]
    used, faces = np.unique(np.where(is_turned[:, None], mesh.faces[rows, ::-1], mesh.faces[rows]), return_inverse=True)
    order = np.argsort(~is_inner, kind="stable")
    owner = number[np.where(is_turned, beyond, owner)]
    part = Polyhedra(
        mesh.points[used], faces[order], owner[order], number[beyond[is_inner]], {"rim": int((~is_inner).sum())}
    )
    return part, used, rows[order]
