"""A mesh in space as OpenFOAM sees it: faces, and the cells on their two sides."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cfdlink.errors import ComputationError
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import place


class MeshFault(ComputationError):
    """One that another attempt may not have."""

    def __init__(self, what: str, near: Floats | None = None) -> None:
        super().__init__(what if near is None else f"{what} near {place(near)}")


@dataclass(frozen=True, eq=False)
class Polyhedra:
    """The inner faces come first, in OpenFOAM's order, and then those of each patch. Each faces out of its owner."""

    points: Floats
    faces: Indices  # (n, 4 or more); a face with fewer points has some of them twice
    owner: Indices
    neighbour: Indices  # of the inner faces only
    patches: dict[str, int]  # the number of faces

    @property
    def cell_count(self) -> int:
        return int(max(self.owner.max(), self.neighbour.max(initial=0))) + 1

    @property
    def beyond(self) -> Indices:
        """For each face its neighbour, or -1 less the number of its patch."""
        return np.concatenate([self.neighbour, np.repeat(-1 - np.arange(len(self.patches)), [*self.patches.values()])])

    def patch(self, name: str) -> slice:
        sizes = list(self.patches.values())
        start = len(self.neighbour) + sum(sizes[: list(self.patches).index(name)])
        return slice(start, start + self.patches[name])


def assembled(points: Floats, faces: Indices, owner: Indices, beyond: Indices, patches: Sequence[str]) -> Polyhedra:
    """From faces in any order, each facing out of its owner. ``beyond`` is as `Polyhedra.beyond`."""
    is_turned = (beyond >= 0) & (beyond < owner)
    faces = np.where(is_turned[:, None], faces[:, ::-1], faces)
    owner, beyond = np.where(is_turned, beyond, owner), np.where(is_turned, owner, beyond)
    order = np.lexsort((beyond, np.where(beyond < 0, 0, owner), np.maximum(-beyond, 0)))
    sizes = np.bincount(-1 - beyond[beyond < 0], minlength=len(patches)).tolist()
    inner = order[: len(order) - sum(sizes)]
    return Polyhedra(points, faces[order], owner[order], beyond[inner], dict(zip(patches, sizes, strict=True)))


def widened(faces: Indices, width: int) -> Indices:
    return np.pad(faces, ((0, 0), (0, width - faces.shape[1])), "edge")


def pair_up(key: Indices, cell: Indices) -> tuple[Indices, Indices, Indices]:
    """Of the sides of all cells, listed cell by cell: the two of each inner face in OpenFOAM's order, and the rest."""
    order = np.argsort(key, kind="stable")
    twin = key[order][1:] == key[order][:-1]
    first, second = order[:-1][twin], order[1:][twin]
    upper_triangular = np.lexsort((cell[second], cell[first]))
    alone = np.ones(len(key), dtype=bool)
    alone[first] = alone[second] = False
    return first[upper_triangular], second[upper_triangular], np.flatnonzero(alone)
