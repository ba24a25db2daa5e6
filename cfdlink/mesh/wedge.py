"""The mesh: cells in the (x, r) plane, each standing for a thin wedge around the axis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfdlink.geometry.plane import Floats, Indices, cross
from cfdlink.mesh.polyhedra import Polyhedra, pair_up

HALF_ANGLE = np.radians(1.0)


@dataclass(frozen=True, eq=False)
class Edges:
    """Each runs anticlockwise around its owner. Inner ones come first, in OpenFOAM's order."""

    nodes: Indices  # (n, 2)
    owner: Indices
    neighbour: Indices  # of the inner edges only


@dataclass(frozen=True, eq=False)
class WedgeMesh:
    """In metres, with the flow toward +x."""

    nodes: Floats  # (n, 2): x, r
    cells: Indices  # (m, 4), anticlockwise; a triangle repeats its last node
    wall_nodes: Indices  # from inlet to outlet
    shaped: tuple[float, float]  # x of the first and last change of radius

    @cached_property
    def edges(self) -> Edges:
        pairs = np.stack([self.cells, np.roll(self.cells, -1, axis=1)], axis=2).reshape(-1, 2)
        cell = np.repeat(np.arange(len(self.cells)), 4)
        real = pairs[:, 0] != pairs[:, 1]
        pairs, cell = pairs[real], cell[real]
        first, second, outer = pair_up(pairs.min(axis=1) * len(self.nodes) + pairs.max(axis=1), cell)
        chosen = np.concatenate([first, outer])
        return Edges(pairs[chosen], cell[chosen], cell[second])

    @cached_property
    def patches(self) -> dict[str, Indices]:
        """The boundary edges of the inlet, the outlet and the wall, the last from inlet to outlet."""
        outer = np.arange(len(self.edges.neighbour), len(self.edges.owner))
        ends = self.edges.nodes[outer]
        place = np.full(len(self.nodes), -1)
        place[self.wall_nodes] = np.arange(len(self.wall_nodes))
        on_wall = (place[ends] >= 0).all(axis=1)
        across = ~on_wall & (self.nodes[ends, 1].max(axis=1) > 0)
        upstream = self.nodes[ends[:, 0], 0] < self.shaped[0]
        wall = outer[on_wall][np.argsort(place[ends[on_wall, 0]])]
        return {"inlet": outer[across & upstream], "outlet": outer[across & ~upstream], "wall": wall}

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        corners = self.nodes[self.cells]
        weight, moment = np.zeros(len(corners)), np.zeros((len(corners), 2))
        for triangle in (corners[:, [0, 1, 2]], corners[:, [0, 2, 3]]):
            area = cross(triangle[:, 1] - triangle[:, 0], triangle[:, 2] - triangle[:, 0]) / 2
            r = triangle[..., 1]
            weight += area * r.mean(axis=1)
            products = np.einsum("ij,ijk->ik", r, triangle) + r.sum(axis=1)[:, None] * triangle.sum(axis=1)
            moment += area[:, None] * products / 12
        return 2 * np.pi * weight, moment / weight[:, None]

    @property
    def volumes(self) -> Floats:
        """Of the cells revolved all the way round."""
        return self._moments[0]

    @property
    def centres(self) -> Floats:
        return self._moments[1]

    def revolved(self) -> tuple[Floats, Indices, Indices]:
        """The points of the wedge, and each node's point on its back (z < 0) and front. On the axis they are one."""
        x, r = self.nodes.T
        off_axis = r > 0
        back = np.column_stack([x, r * np.cos(HALF_ANGLE), -r * np.sin(HALF_ANGLE)])
        number = np.arange(len(x))
        front = np.where(off_axis, len(x) + np.cumsum(off_axis) - 1, number)
        return np.vstack([back, back[off_axis] * [1, 1, -1]]), number, front

    @cached_property
    def polyhedra(self) -> Polyhedra:
        points, back, front = self.revolved()
        used = np.concatenate([np.arange(len(self.edges.neighbour)), *self.patches.values()])
        ends, cells = self.edges.nodes[used], np.arange(len(self.cells))
        faces = [np.hstack([back[ends], front[ends[:, ::-1]]]), front[self.cells], back[self.cells[:, ::-1]]]
        sizes = {name: len(edges) for name, edges in self.patches.items()} | {"front": len(cells), "back": len(cells)}
        owner = np.concatenate([self.edges.owner[used], cells, cells])
        return Polyhedra(points, np.vstack(faces), owner, self.edges.neighbour, sizes)

    def quality(self) -> dict[str, float]:
        """The worst values of checkMesh's main figures, by its definitions."""
        edges, inner = self.edges, len(self.edges.neighbour)
        start, end = self.nodes[edges.nodes[:, 0]], self.nodes[edges.nodes[:, 1]]
        r_sum = np.maximum(start[:, 1] + end[:, 1], 1e-300)
        middle = start + (end - start) * ((start[:, 1] + 2 * end[:, 1]) / (3 * r_sum))[:, None]
        area = (end - start)[:, ::-1] * [1, -1] * r_sum[:, None]

        link = self.centres[edges.neighbour] - self.centres[edges.owner[:inner]]
        normal = area[:inner] / np.hypot(*area[:inner].T)[:, None]
        along_normal = np.sum(link * normal, axis=1)
        to_face = middle[:inner] - self.centres[edges.owner[:inner]]
        miss = np.hypot(*(to_face - link * (np.sum(to_face * normal, axis=1) / along_normal)[:, None]).T)
        extent = np.maximum(np.hypot(*(start - middle)[:inner].T), np.hypot(*(end - middle)[:inner].T))

        projected = np.zeros((len(self.cells), 2))
        np.add.at(projected, edges.owner, np.abs(area))
        np.add.at(projected, edges.neighbour, np.abs(area[:inner]))
        projected[:, 1] += self.volumes / self.centres[:, 1] / np.pi  # the two wedge faces lean toward the axis
        return {
            "cells": len(self.cells),
            "non_orthogonality": float(np.degrees(np.arccos(np.clip(along_normal / np.hypot(*link.T), -1, 1).min()))),
            "skewness": float(np.max(miss / np.maximum(extent, 0.2 * np.hypot(*link.T)))),
            "aspect_ratio": float(np.max(projected.max(axis=1) / projected.min(axis=1))),
        }
