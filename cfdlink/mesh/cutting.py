"""A cut through a mesh in space."""

from dataclasses import dataclass

import numpy as np

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.mesh.polyhedra import Polyhedra
from cfdlink.mesh.quality import summed


@dataclass(frozen=True, eq=False)
class Section:
    """Each cell that is cut is a fan of triangles about a point of its own, which comes first in each."""

    points: Floats
    triangles: Indices
    cells: Indices  # of each triangle
    edges: Indices  # one across each face that is cut
    faces: Indices  # of each edge

    def at_points(self, values: Floats) -> Floats:
        """From the cells around, the nearer the more."""
        corners = self.points[self.triangles]
        weights = 1 / (np.linalg.norm(corners - corners[:, :1], axis=2) + 1e-12)
        total = np.bincount(self.triangles.ravel(), (weights * values[self.cells, None]).ravel())
        return total / np.bincount(self.triangles.ravel(), weights.ravel())


def cut_cells(mesh: Polyhedra, heights: Floats, cells: range) -> Section:
    """Of these cells, where the ``heights`` of the mesh's points pass through zero."""
    sides = np.column_stack([mesh.owner, mesh.beyond])
    is_wanted = (sides >= cells.start) & (sides < cells.stop)
    above = heights[mesh.faces] > 0
    face, corner = np.nonzero((above != np.roll(above, -1, axis=1)) & is_wanted.any(axis=1, keepdims=True))
    ends = np.sort([mesh.faces[face, corner], mesh.faces[face, (corner + 1) % above.shape[1]]], axis=0)
    (first, second), numbers = np.unique(ends, axis=1, return_inverse=True)
    along = heights[first] / (heights[first] - heights[second])
    points = mesh.points[first] + along[:, None] * (mesh.points[second] - mesh.points[first])

    edges, faces = numbers.reshape(-1, 2), face[::2]  # a face's rim passes through an even number of times
    edge, side = np.nonzero(is_wanted[faces])
    owners = sides[faces[edge], side]
    _, fan, sizes = np.unique(owners, return_inverse=True, return_counts=True)
    middles = summed(fan, points[edges[edge]].mean(axis=1), len(sizes)) / sizes[:, None]
    return Section(
        np.vstack([points, middles]), np.column_stack([len(points) + fan, edges[edge]]), owners, edges, faces
    )
