"""The fluid of an enclosure as a grid of nodes, each of which knows how far the wall is."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cfdlink.geometry.plane import Floats, Indices, cross
from cfdlink.geometry.space import area_vectors, unit
from cfdlink.geometry.voxels import Voxels, small_triangles

Mask = NDArray[np.bool_]
_WALL_DEPTH = 3  # steps into the cubes that the wall touches. So few do not get far through a crack.


@dataclass(frozen=True, eq=False)
class FluidGrid:
    """Nodes at the centres of cubes. Their six ways are +x, -x, +y, -y, +z and -z."""

    pitch: float
    points: Floats
    neighbours: NDArray[np.int32]  # (6, n), or -1 at a wall
    volumes: Floats  # in cubes, up to the wall
    is_clear: Mask  # of every wall, by half a pitch at least
    at_caps: tuple[Mask, Mask]  # of the inlet and the outlet
    wall_points: Floats  # where the ways meet the wall
    wall_normals: Floats

    @classmethod
    def of(cls, voxels: Voxels, flooded: Mask, surfaces: dict[str, Floats]) -> "FluidGrid":
        """Of the cubes that were flooded within `Enclosure.closed`."""
        corners = np.concatenate(list(surfaces.values()))
        patches = np.repeat(np.arange(3), [len(each) for each in surfaces.values()])
        normals = unit(area_vectors(corners))
        strides = _strides(flooded)
        cube, way, reach, triangle = map(np.concatenate, zip(*_crossings(voxels, corners), strict=True))
        is_barred = np.zeros(flooded.size, np.uint8)
        np.bitwise_or.at(is_barred, cube, (1 << way).astype(np.uint8))

        is_fluid, front = flooded.flatten(), np.flatnonzero(flooded)
        for _ in range(_WALL_DEPTH):
            steps = (front[is_barred[front] >> each & 1 == 0] + stride for each, stride in enumerate(strides))
            front = np.unique(np.concatenate([to[voxels.wall.ravel()[to] & ~is_fluid[to]] for to in steps]))
            is_fluid[front] = True
        cubes = np.flatnonzero(is_fluid)
        neighbours = np.full((6, len(cubes)), -1, np.int32)
        for each, stride in enumerate(strides):
            is_open = is_fluid[cubes + stride] & (is_barred[cubes] >> each & 1 == 0)
            neighbours[each, is_open] = np.searchsorted(cubes, cubes[is_open] + stride)

        wetted = np.flatnonzero(is_fluid[cube])
        wetted = wetted[np.argsort(reach[wetted], kind="stable")]
        wetted = wetted[np.unique(6 * cube[wetted] + way[wetted], return_index=True)[1]]  # the nearest on each way
        node, way, reach, triangle = np.searchsorted(cubes, cube[wetted]), way[wetted], reach[wetted], triangle[wetted]
        points = voxels.origin + voxels.pitch * np.column_stack(np.unravel_index(cubes, flooded.shape))
        met = points[node] + (voxels.pitch * reach * (1 - 2 * (way % 2)))[:, None] * np.eye(3)[way // 2]
        # Each axis measures the whole volume. Trusting it where it is square to the wall removes the stairs' noise.
        volumes = np.ones(len(cubes))
        np.add.at(volumes, node, (reach - 0.5) * normals[triangle, way // 2] ** 2)
        on_wall, inlet, outlet = (patches[triangle] == patch for patch in range(3))
        at_caps = np.bincount(node, inlet, len(cubes)) > 0, np.bincount(node, outlet, len(cubes)) > 0
        # A pin may be so thin that no way meets it.
        middles = corners[patches == 0].mean(axis=1)
        small = np.flatnonzero(is_fluid.reshape(flooded.shape)[voxels.index(middles)])
        small = small[:: 1 + len(small) // 100_000]
        wall = np.vstack([met[on_wall], middles[small]]), normals[np.concatenate([triangle[on_wall], small])]
        return cls(voxels.pitch, points, neighbours, volumes, flooded.ravel()[cubes], at_caps, *wall)

    @cached_property
    def depths(self) -> Floats:
        """From each node to the wall. To inherit a neighbour's nearest point is far quicker than to search."""
        from scipy.spatial import KDTree

        front = np.flatnonzero((self.neighbours < 0).any(axis=0))
        depths, nearest = np.full(len(self.points), np.inf), np.zeros(len(self.points), np.int64)
        depths[front], nearest[front] = KDTree(self.wall_points).query(self.points[front], eps=0.1)
        while len(front):
            changed = []
            for neighbours in self.neighbours:
                source = front[neighbours[front] >= 0]
                to = neighbours[source]
                offered = np.linalg.norm(self.points[to] - self.wall_points[nearest[source]], axis=1)
                is_nearer = offered < depths[to] - 0.02 * self.pitch
                changed.append(to[is_nearer])
                depths[changed[-1]], nearest[changed[-1]] = offered[is_nearer], nearest[source[is_nearer]]
            front = np.unique(np.concatenate(changed))
        return depths


def _strides(cubes: Mask) -> Indices:
    return np.outer([cubes[0].size, cubes.shape[2], 1], [1, -1]).ravel()


def _crossings(voxels: Voxels, corners: Floats) -> Iterator[tuple[Indices, Indices, Floats, Indices]]:
    """Where triangles cut the lines between nodes, from both ends: the cube, the way, the distance, the triangle."""
    strides = _strides(voxels.wall)[::2]
    for parts, origin in small_triangles((corners - voxels.origin) / voxels.pitch, 0.99):
        # So small a triangle meets one line along each axis at most.
        low = np.ceil(np.minimum(np.minimum(parts[:, 0], parts[:, 1]), parts[:, 2]) - 1e-9)
        spans = np.maximum(np.maximum(parts[:, 0], parts[:, 1]), parts[:, 2]) + 1e-9 >= low
        for axis, plane in enumerate([[1, 2], [0, 2], [0, 1]]):
            rows = np.flatnonzero(spans[:, plane[0]] & spans[:, plane[1]])
            flat = (parts[rows] - low[rows, None])[..., plane]
            areas = cross(flat[:, [1, 2, 0]], flat[:, [2, 0, 1]])
            is_hit = ((areas > -1e-12).all(axis=1) | (areas < 1e-12).all(axis=1)) & (np.abs(areas.sum(axis=1)) > 1e-10)
            rows, areas = rows[is_hit], areas[is_hit]
            below, reach = np.divmod((areas * parts[rows, :, axis]).sum(axis=1) / areas.sum(axis=1), 1)
            cube = (low[rows][:, plane] @ strides[plane] + below * strides[axis]).astype(np.int64)
            yield cube, np.full_like(cube, 2 * axis), reach, origin[rows]
            yield cube + strides[axis], np.full_like(cube, 2 * axis + 1), 1 - reach, origin[rows]


def find_leak(voxels: Voxels, start: Floats) -> Floats:
    """Where a flood from this point first sees the open on three of its six sides."""
    open_sides = np.zeros(voxels.wall.shape, np.uint8)
    for axis in range(3):
        open_sides += ~np.logical_or.accumulate(voxels.wall, axis)
        open_sides += ~np.flip(np.logical_or.accumulate(np.flip(voxels.wall, axis), axis), axis)
    is_done, front = voxels.wall.flatten(), np.ravel_multi_index(voxels.index(start[None]), voxels.wall.shape)
    while not (is_out := open_sides.ravel()[front] >= 3).any():
        is_done[front] = True
        front = (front[:, None] + _strides(voxels.wall)).ravel()
        front = np.unique(front[~is_done[front]])
    return np.asarray(voxels.origin + voxels.pitch * np.array(np.unravel_index(front[is_out][0], voxels.wall.shape)))


def find_barrier(voxels: Voxels, first: Mask, second: Mask) -> Floats:
    """The middle of where two floods come nearest to each other."""
    from scipy.spatial import KDTree

    here, there = (voxels.centres(cubes)[:: 1 + int(cubes.sum()) // 20_000] for cubes in (first, second))
    gaps, nearest = KDTree(there).query(here, eps=0.1)
    between = ((here + there[nearest]) / 2)[gaps < gaps.min() + 3 * voxels.pitch]
    return np.asarray(between[np.argmin(np.linalg.norm(between - between.mean(axis=0), axis=1))])
