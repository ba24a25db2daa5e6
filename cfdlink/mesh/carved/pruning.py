"""Turns the last few cells that cannot be mended into wall, as on the rim of a plate that is thinner than a cell."""

import numpy as np

from cfdlink.geometry.plane import Indices
from cfdlink.geometry.space import pieces
from cfdlink.mesh.polyhedra import Polyhedra, assembled
from cfdlink.mesh.quality import Measures

_MOST = 2e-4  # of the cells and of the volume


def without_faulty_cells(measures: Measures) -> tuple[Polyhedra, Indices]:
    """Also returns the old numbers of the cells. Where more would have to go, the faults stay."""
    kept, volumes = np.arange(len(measures.volumes)), np.abs(measures.volumes)
    for _ in range(6):
        mesh, faulty = measures.mesh, np.flatnonzero(measures.faulty())
        if not faulty.size:
            break
        sides = np.column_stack([mesh.owner, np.where(mesh.beyond < 0, mesh.owner, mesh.beyond)])
        stays = np.ones(len(kept), dtype=bool)
        stays[sides[faulty, measures.volumes[sides[faulty]].argmin(axis=1)]] = False
        group = pieces(sides[stays[sides].all(axis=1)], len(kept))
        stays &= group == np.bincount(group).argmax()
        if stays.sum() < (1 - _MOST) * len(volumes) - 5 or volumes[kept[stays]].sum() < (1 - _MOST) * volumes.sum():
            break
        kept, measures = kept[stays], Measures.of(_only(mesh, np.where(stays, np.cumsum(stays) - 1, -1)))
    return measures.mesh, kept


def _only(mesh: Polyhedra, number: Indices) -> Polyhedra:
    """The cells whose new number is not -1."""
    owner, beyond = number[mesh.owner], np.where(mesh.beyond < 0, mesh.beyond, number[np.maximum(mesh.beyond, 0)])
    is_bared = (mesh.beyond >= 0) & ((owner < 0) != (beyond < 0))
    rows = (owner >= 0) | is_bared
    used, faces = np.unique(np.where((owner < 0)[:, None], mesh.faces[:, ::-1], mesh.faces)[rows], return_inverse=True)
    owner = np.where(owner < 0, beyond, owner)
    beyond = np.where(is_bared, -1 - list(mesh.patches).index("wall"), beyond)
    return assembled(mesh.points[used], faces, owner[rows], beyond[rows], list(mesh.patches))
