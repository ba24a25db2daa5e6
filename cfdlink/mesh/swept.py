"""The mesh of a whole line: an O-grid of hexahedra, swept along its centre line."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfdlink.errors import ComputationError, InputError
from cfdlink.geometry.plane import Floats, Indices, cross
from cfdlink.geometry.route import Route
from cfdlink.mesh.build import find_fault
from cfdlink.mesh.meridian import Meridian, lay_meridian
from cfdlink.mesh.polyhedra import Polyhedra, pair_up
from cfdlink.mesh.section import Section, o_grid
from cfdlink.mesh.settings import MeshSettings, WallCell

MAX_CELLS = 10_000_000
_MAX_LENGTH = 200_000  # in smallest radii
# Of a hexahedron whose first four points lie upstream: that face, the downstream one, and the four sides.
_SIDES = np.array([[3, 2, 1, 0], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]])


@dataclass(frozen=True, eq=False)
class SweptMesh:
    """Cells are numbered with the flow, and outward in each slice. A planar route has only its half with z > 0."""

    route: Route
    meridian: Meridian

    @cached_property
    def _section(self) -> Section:
        return o_grid(self.meridian.core, half=self.route.is_planar)

    @property
    def _ring(self) -> Indices:
        """For each cell of the meridian, the ring of the section that it becomes."""
        return np.minimum(self.meridian.ring, 2 * self.meridian.core)

    @property
    def cell_count(self) -> int:
        return int(np.bincount(self._section.ring)[self._ring].sum())

    @cached_property
    def _cells(self) -> tuple[Indices, Indices]:
        """Each cell's number in the meridian and in the section."""
        in_meridian, in_section = np.nonzero(self._ring[:, None] == self._section.ring)
        return in_meridian, in_section

    @property
    def rings(self) -> Indices:
        """For each cell, the cell of the meridian that stands for its ring."""
        return self._cells[0]

    @cached_property
    def _bearings(self) -> tuple[Floats, Floats, Floats]:
        """Each cell's weight in its ring, and the directions along the line and away from its centre there."""
        section, (rings, cells) = self._section, self._cells
        corners = (section.loop[:, None] * section.directions)[section.cells]
        areas, middles = cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]), corners.mean(axis=1)
        axes = self.route.frames(self.meridian.wedge.centres[:, 0])[1][rings]
        outward = np.einsum("ij,ijk->ik", (middles / np.hypot(*middles.T)[:, None])[cells], axes[:, 1:])
        return areas[cells], axes[:, 0], outward

    def spread(self, values: Floats) -> Floats:
        """From a field of the meridian's wedge to one in space."""
        if values.ndim == 1:
            return values[self.rings]
        _, ahead, outward = self._bearings
        return np.asarray((values[self.rings, :1] * ahead + values[self.rings, 1:2] * outward).round(9))

    def averaged(self, values: Floats) -> Floats:
        """The way back: the mean of each ring. A vector becomes its axial and radial part."""
        areas, ahead, outward = self._bearings
        if values.ndim == 1:
            return np.asarray(np.bincount(self.rings, values * areas) / np.bincount(self.rings, areas))
        return np.column_stack([self.averaged(np.sum(values * axis, axis=1)) for axis in (ahead, outward)])

    @cached_property
    def polyhedra(self) -> Polyhedra:
        section, wedge, (rings, cells) = self._section, self.meridian.wedge, self._cells
        loop = np.empty(len(wedge.nodes), dtype=np.int64)
        loop[wedge.cells[:, 2:]] = self._ring[:, None] + 1
        loop[wedge.cells[:, :2]] = self._ring[:, None]
        # Each node of the meridian becomes the points of one loop.
        node, bearing = np.nonzero(loop[:, None] == section.loop)
        starts = np.searchsorted(node, np.arange(len(loop)))
        place = np.arange(len(section.loop)) - np.searchsorted(section.loop, section.loop)
        corners = section.cells[cells]
        is_outer = section.loop[corners] > section.ring[cells, None]
        quadrangles = starts[wedge.cells[rings]]
        ends = [np.where(is_outer, quadrangles[:, [3 - end]], quadrangles[:, [end]]) for end in (0, 1)]
        hexahedra = np.hstack([end + place[corners] for end in ends])
        sides, cell = hexahedra[:, _SIDES].reshape(-1, 4), np.repeat(np.arange(len(cells)), 6)
        # Its lowest point and the one opposite tell a face from all others.
        opposite = np.take_along_axis(sides, (sides.argmin(axis=1)[:, None] + 2) % 4, axis=1)[:, 0]
        first, second, outer = pair_up(sides.min(axis=1) * len(node) + opposite, cell)

        x = wedge.nodes[node[sides[outer]], 0]
        kinds = {"inlet": (x == x.min()).all(axis=1), "outlet": (x == x.max()).all(axis=1)}
        mirror = (section.directions[bearing[sides[outer]], 1] == 0).all(axis=1)
        kinds["wall"] = ~(kinds["inlet"] | kinds["outlet"] | mirror)
        if mirror.any():
            kinds["mirror"] = mirror
        used = np.concatenate([first, *(outer[members] for members in kinds.values())])
        centres, axes = self.route.frames(wedge.nodes[:, 0])
        across = wedge.nodes[node, 1:] * section.directions[bearing]
        points = centres[node] + np.einsum("ij,ijk->ik", across, axes[node, 1:])
        sizes = {name: int(members.sum()) for name, members in kinds.items()}
        return Polyhedra(points, sides[used], cell[used], cell[second], sizes)


def sweep_mesh(route: Route, *, re: float, wall_cell: WallCell, settings: MeshSettings) -> SweptMesh:
    """Mesh the route with a straight pipe at each end. ``re`` is that of the inlet pipe."""
    if route.length > _MAX_LENGTH * route.wall.r.min():
        raise InputError(f"{route.wall.name} is {route.length:g} m long, too long for its bore. Check the units.")
    start = _clear_start(route, settings)
    mesh = SweptMesh(route, lay_meridian(route, start, re=re, wall_cell=wall_cell, settings=settings))
    if mesh.cell_count > MAX_CELLS:
        raise InputError(
            f"{route.wall.name} would take {mesh.cell_count:,} cells, and the limit is {MAX_CELLS:,}. "
            "Lower the refinement, or solve the line in stretches."
        )
    if fault := find_fault(mesh.meridian.wedge):
        raise ComputationError(f"{route.wall.name}: no valid mesh was found ({fault}). Try another refinement.")
    return mesh


def _clear_start(route: Route, settings: MeshSettings) -> float:
    """The flow does not mind where the mesh passes through itself, but the inlet is recycled from a place in space.

    So the inlet pipe is lengthened until nothing else comes near the part that is recycled.
    """
    wall = route.wall
    centres = route.frames(route.samples(0.0, route.length + settings.outlet_run * wall.outlet_diameter))[0]
    reach = wall.r[0] + 1.5 * wall.r.max()
    near = centres[np.hypot(centres[:, 1], centres[:, 2]) < reach, 0]
    start = -(settings.inlet_run + settings.refined_before) * wall.inlet_diameter
    while ((near > start - reach) & (near < np.minimum(0.7 * start + reach, 0))).any():
        start *= 1.2
    return float(start)
