"""Areas, volumes and centres of a mesh in space as OpenFOAM computes them, and the faces that it cannot solve on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import unit
from cfdlink.mesh.polyhedra import Polyhedra

MAX_NON_ORTHOGONALITY = 86.0  # degrees. checkMesh remarks on 70 and fails 90.
MAX_SKEWNESS = 8.0  # checkMesh's limit is 4, which the layers round a knife edge exceed


def dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i->...", first, second))


def summed(index: Indices, values: Floats, size: int) -> Floats:
    """Of the rows (n, 3) that have the same index."""
    return np.column_stack([np.bincount(index, column, size) for column in values.T])


def face_geometry(points: Floats, faces: Indices) -> tuple[Floats, Floats]:
    """The area vector and the centre of each face, from triangles about the mean of its points."""
    areas, centres = np.empty((2, len(faces), 3))
    sizes = 1 + (faces[:, 1:] != faces[:, :-1]).sum(axis=1)
    for size in np.unique(sizes):
        rows = np.flatnonzero(sizes == size)
        ring = faces[rows]
        ring = ring[np.column_stack([np.ones(len(rows), bool), ring[:, 1:] != ring[:, :-1]])].reshape(-1, size)
        middle = points[ring].mean(axis=1)
        spokes = points[ring] - middle[:, None]
        ahead = np.roll(spokes, -1, axis=1)
        triangles = np.cross(spokes, ahead)
        weights = np.sqrt(dot(triangles, triangles)) + 1e-300
        areas[rows] = triangles.sum(axis=1) / 2
        centres[rows] = middle + np.einsum("ij,ijk->ik", weights, spokes + ahead) / (3 * weights.sum(axis=1))[:, None]
    return areas, centres


@dataclass(frozen=True, eq=False)
class Measures:
    mesh: Polyhedra
    areas: Floats  # vectors, out of the owner
    face_centres: Floats
    volumes: Floats
    centres: Floats

    @classmethod
    def of(cls, mesh: Polyhedra) -> "Measures":
        areas, face_centres = face_geometry(mesh.points, mesh.faces)
        cell, count = np.concatenate([mesh.owner, mesh.neighbour]), mesh.cell_count
        face = np.concatenate([np.arange(len(mesh.owner)), np.arange(len(mesh.neighbour))])
        guess = summed(cell, face_centres[face], count) / np.bincount(cell)[:, None]
        arms = face_centres[face] - guess[cell]
        pyramids = dot(areas[face], arms) / 3
        pyramids[len(mesh.owner) :] *= -1
        volumes = np.bincount(cell, pyramids).astype(float)
        centres = guess + summed(cell, 0.75 * pyramids[:, None] * arms, count) / (volumes[:, None] + 1e-300)
        return cls(mesh, areas, face_centres, volumes, centres)

    @cached_property
    def arms(self) -> tuple[Floats, Floats]:
        """From the owner's centre to each face's, and on to the neighbour's, or square to the face at a boundary."""
        own, inner = self.face_centres - self.centres[self.mesh.owner], len(self.mesh.neighbour)
        normals = unit(self.areas[inner:])
        through = self.centres[self.mesh.neighbour] - self.centres[self.mesh.owner[:inner]]
        return own, np.vstack([through, normals * dot(normals, own[inner:])[:, None]])

    @property
    def wall_distances(self) -> Floats:
        """Of the centre of the cell on each face of the wall."""
        return np.asarray(np.linalg.norm(self.arms[1][self.mesh.patch("wall")], axis=1))

    @cached_property
    def non_orthogonality(self) -> Floats:
        return np.degrees(np.arccos(np.clip(dot(unit(self.arms[1]), unit(self.areas)), -1, 1)))

    @cached_property
    def weights(self) -> Floats:
        """The lesser share of the way between two centres on one side of a face. Below zero a cell is inside out."""
        own, through = (dot(arm, self.areas) for arm in self.arms)
        share = own / (np.abs(through) + 1e-300)
        inner = len(self.mesh.neighbour)
        share[:inner] = np.minimum(share, (through - own) / (np.abs(through) + 1e-300))[:inner]
        return share

    @cached_property
    def skewness(self) -> Floats:
        own, through = self.arms
        miss = own - (dot(own, self.areas) / (dot(through, self.areas) + 1e-300))[:, None] * through
        reach = 0.2 * np.linalg.norm(through, axis=1)
        reach[len(self.mesh.neighbour) :] *= 2
        direction = unit(miss)
        for column in self.mesh.faces.T:
            reach = np.maximum(reach, np.abs(dot(direction, self.mesh.points[column] - self.face_centres)))
        return np.asarray(np.linalg.norm(miss, axis=1) / (reach + 1e-300))

    def faulty(self, margin: float = 0.0) -> NDArray[np.bool_]:
        """For each face. With a ``margin`` of 1 those count too that are only poor."""
        return np.asarray(
            ~(self.weights > 0.005 + 0.035 * margin)
            | ~(self.non_orthogonality < MAX_NON_ORTHOGONALITY - 14 * margin)
            | ~(self.skewness < MAX_SKEWNESS - 4 * margin)
            | ~(self.volumes[self.mesh.owner] > 0)
        )
