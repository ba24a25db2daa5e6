"""A mesh in space as OpenFOAM sees it: faces, and the cells on their two sides."""

from dataclasses import dataclass

import numpy as np

from cfdlink.geometry.plane import Floats, Indices


@dataclass(frozen=True, eq=False)
class Polyhedra:
    """The inner faces come first, in OpenFOAM's order, and then those of each patch. Each faces out of its owner."""

    points: Floats
    faces: Indices  # (n, 4); a triangle has one point twice
    owner: Indices
    neighbour: Indices  # of the inner faces only
    patches: dict[str, int]  # the number of faces

    def patch(self, name: str) -> slice:
        sizes = list(self.patches.values())
        start = len(self.neighbour) + sum(sizes[: list(self.patches).index(name)])
        return slice(start, start + self.patches[name])


def pair_up(key: Indices, cell: Indices) -> tuple[Indices, Indices, Indices]:
    """Of the sides of all cells, listed cell by cell: the two of each inner face in OpenFOAM's order, and the rest."""
    order = np.argsort(key, kind="stable")
    twin = key[order][1:] == key[order][:-1]
    first, second = order[:-1][twin], order[1:][twin]
    upper_triangular = np.lexsort((cell[second], cell[first]))
    alone = np.ones(len(key), dtype=bool)
    alone[first] = alone[second] = False
    return first[upper_triangular], second[upper_triangular], np.flatnonzero(alone)
