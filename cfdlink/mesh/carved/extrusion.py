"""Draws a patch out into layers of cells. That makes both the wall's layers and the pipes."""

import numpy as np

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.mesh.polyhedra import MeshFault, Polyhedra, assembled, widened


def edges_of(faces: Indices) -> tuple[Indices, Indices, Indices]:
    """The start and the end of each side of these faces, and the face's number."""
    ends = np.roll(faces, -1, axis=1)
    is_edge = faces != ends
    return faces[is_edge], ends[is_edge], np.nonzero(is_edge)[0]


def extruded(mesh: Polyhedra, patch: str, levels: Floats) -> tuple[Polyhedra, Indices]:
    """``levels`` (layers, n, 3) are the further places of the patch's points, in the order of their numbers.

    The new cells follow the old ones, layer by layer. Their sides join the patches beside this one.
    Also returns the old cell that each new one grew from.
    """
    rows, boundary = mesh.patch(patch), len(mesh.neighbour)
    base, count, layers = mesh.faces[rows], len(mesh.points), len(levels)
    used = np.unique(base)
    number = np.tile(np.arange(count), (layers + 1, 1))
    number[1:, used] = count + np.arange(layers * len(used)).reshape(layers, -1)
    cells = np.vstack([mesh.owner[rows], mesh.cell_count + np.arange(layers * len(base)).reshape(layers, -1)])
    kinds = np.repeat(np.arange(len(mesh.patches)), list(mesh.patches.values()))

    # The face across each side: of this patch, or of the next one.
    start, end, face = edges_of(mesh.faces[boundary:])
    keys, is_own = start * count + end, (face + boundary >= rows.start) & (face + boundary < rows.stop)
    order = np.argsort(keys)
    if (twice := order[1:][(np.diff(keys[order]) == 0) & is_own[order][1:]]).size:
        raise MeshFault("the wall touches itself", mesh.points[start[twice[0]]])
    across = face[order[np.searchsorted(keys, (end * count + start)[is_own], sorter=order)]]
    start, end, face = start[is_own], end[is_own], face[is_own] + boundary - rows.start
    other = across + boundary - rows.start
    is_inner = (other >= 0) & (other < len(base))
    kept = ~is_inner | (face < other)
    start, end, face, other, across, is_inner = (each[kept] for each in (start, end, face, other, across, is_inner))
    sides = np.stack([number[:-1, start], number[:-1, end], number[1:, end], number[1:, start]], axis=2)
    beyond = np.where(is_inner, cells[1:, np.where(is_inner, other, 0)], -1 - kinds[across])

    old = np.r_[: rows.start, rows.stop : len(mesh.faces)]
    own_kind = np.full((1, len(base)), -1 - list(mesh.patches).index(patch))
    width = max(base.shape[1], 4)
    faces = [mesh.faces[old], number[:, base].reshape(-1, base.shape[1]), sides.reshape(-1, 4)]
    result = assembled(
        np.vstack([mesh.points, *levels]),
        np.vstack([widened(each, width) for each in faces]),
        np.concatenate([mesh.owner[old], cells.ravel(), cells[1:, face].ravel()]),
        np.concatenate([mesh.beyond[old], np.vstack([cells[1:], own_kind]).ravel(), beyond.ravel()]),
        list(mesh.patches),
    )
    return result, np.tile(cells[0], layers)
