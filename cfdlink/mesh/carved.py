"""The mesh of any passage: a carved core, lined with the layers that one Re needs, and drawn out into two pipes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.mesh.carving import Carving, nearest_ball
from cfdlink.mesh.extrusion import edges_of, extruded
from cfdlink.mesh.layers import geometric_shares
from cfdlink.mesh.lining import THICKNESS, Room, averaging, make_room, mend
from cfdlink.mesh.polyhedra import MeshFault, Polyhedra, assembled
from cfdlink.mesh.quality import Measures, dot, face_geometry, summed, unit
from cfdlink.mesh.settings import MeshSettings, WallCell

LAYER_GROWTH = 1.45  # at refinement 1, like the next
PIPE_GROWTH = 1.18
_LONGEST_SLICE = 2.5  # bores
_VOLUME_TOLERANCE = 0.08
PORTS = ("inlet", "outlet")


@dataclass(frozen=True, eq=False)
class Core:
    """What the cases of one part and one refinement share. It is in the sense of forward flow."""

    carving: Carving
    room: Room

    @classmethod
    def of(cls, carving: Carving, mesh: Polyhedra) -> "Core":
        """From snappyHexMesh's mesh."""
        if "outside" in mesh.patches or {"mirror1", "mirror2"} & set(mesh.patches) - set(
            ["mirror1", "mirror2"][: len(carving.solid.mirrors)]
        ):
            raise MeshFault("the fluid leaks out of the part")
        if not {*PORTS, "wall"} <= set(mesh.patches):
            raise MeshFault("the passage is too narrow for its cells")
        mesh = _with_true_ports(mesh, carving)
        measures = Measures.of(mesh)
        solid = carving.solid
        stubs = sum(
            np.pi / 4 * port.diameter**2 * stub for port, stub in zip(solid.enclosure.ports, carving.stubs, strict=True)
        )
        missing = 1 - measures.volumes.sum() * 2 ** len(solid.mirrors) / (solid.volume + stubs)
        if abs(missing) > _VOLUME_TOLERANCE / min(carving.refinement, 1) ** 2:
            raise MeshFault(f"the mesh holds {1 - missing:.0%} of the fluid")
        return cls(carving, make_room(measures, carving.cell))

    @cached_property
    def measures(self) -> Measures:
        return Measures.of(self.room.core)

    @cached_property
    def potential_flow(self) -> tuple[Floats, Floats]:
        """In each cell: the potential, from 0 at the inlet to 1 at the outlet, and the velocity over the inlet's."""
        from scipy import sparse
        from scipy.sparse.linalg import cg

        at, mesh = self.measures, self.room.core
        inner, count = len(mesh.neighbour), mesh.cell_count
        ends = np.vstack([at.centres[mesh.neighbour], at.face_centres[inner:]])
        links = np.linalg.norm(at.areas, axis=1) / np.linalg.norm(ends - at.centres[mesh.owner], axis=1)
        links[inner:][~np.isin(mesh.beyond[inner:], [-1 - list(mesh.patches).index(name) for name in PORTS])] = 0
        links /= links.max()
        across = sparse.csr_array((links[:inner], (mesh.owner[:inner], mesh.neighbour)), (count, count))
        diagonal = np.bincount(mesh.owner, links, count) + np.bincount(mesh.neighbour, links[:inner], count)
        outlet = mesh.patch("outlet")
        source = np.bincount(mesh.owner[outlet], links[outlet], count)
        matrix = sparse.diags_array(diagonal) - across - across.T
        potential = cg(matrix, source, rtol=1e-7, M=sparse.diags_array(1 / diagonal))[0]
        beyond = np.append(potential[mesh.neighbour], np.zeros(len(links) - inner))
        beyond[outlet] = 1
        flux = links * (beyond - potential[mesh.owner])
        flux *= np.linalg.norm(at.areas[mesh.patch("inlet")].sum(axis=0)) / flux[outlet].sum()
        moments = summed(mesh.owner, flux[:, None] * (at.face_centres - at.centres[mesh.owner]), count)
        moments -= summed(mesh.neighbour, flux[:inner, None] * (at.face_centres[:inner] - ends[:inner]), count)
        return potential, moments / at.volumes[:, None]

    def passage_at(self, points: Floats) -> tuple[Floats, Floats]:
        """The radius of the passage near these points, and its speed over the inlet pipe's."""
        solid = self.carving.solid
        ends = np.array(
            [
                [*np.add(port.centre, np.multiply(port.direction, port.diameter / 2)), port.diameter / 2]
                for port in solid.enclosure.ports
            ]
        )
        balls, speeds = np.vstack([solid.balls, ends]), np.append(solid.speeds, (ends[0, 3] / ends[:, 3]) ** 2)
        nearest = nearest_ball(balls, points)
        return balls[nearest, 3], speeds[nearest]


def _with_true_ports(mesh: Polyhedra, carving: Carving) -> Polyhedra:
    """A flaw in a stub's end would run through its whole pipe, so each is made flat and round."""
    (areas, centres), beyond, names = face_geometry(mesh.points, mesh.faces), mesh.beyond, list(mesh.patches)
    wall = -1 - names.index("wall")
    for name, port, stub in zip(PORTS, carving.solid.enclosure.ports, carving.stubs, strict=True):
        # At the rim snappyHexMesh can put a face into the wrong patch.
        offsets, own = centres - port.centre, -1 - names.index(name)
        at_end = (np.abs(offsets @ port.direction - stub) < stub / 2) & (
            dot(offsets, offsets) < stub**2 + (0.55 * port.diameter) ** 2
        )
        spokes = np.linalg.norm(np.cross(mesh.points - port.centre, port.direction), axis=1)
        facing, is_outermost = unit(areas) @ port.direction, spokes[mesh.faces].min(axis=1) > 0.48 * port.diameter
        beyond[(beyond == own) & is_outermost & (facing < 0.5)] = wall
        beyond[(beyond == wall) & at_end & (facing > 0.85)] = own
    mesh = assembled(mesh.points, mesh.faces, mesh.owner, beyond, names)
    points, on_wall = mesh.points.copy(), np.unique(mesh.faces[mesh.patch("wall")])
    for name, port, stub in zip(PORTS, carving.solid.enclosure.ports, carving.stubs, strict=True):
        members, direction = np.unique(mesh.faces[mesh.patch(name)]), np.array(port.direction)
        centre = port.centre + stub * direction
        spokes = points[members] - centre
        spokes -= np.outer(spokes @ direction, direction)
        is_rim = np.isin(members, on_wall)
        # The rim's points are spaced out, or one that was off it would land on its neighbour.
        start, end, _ = edges_of(np.searchsorted(members, mesh.faces[mesh.patch(name)]))
        mean = averaging(np.searchsorted(members, mesh.faces[mesh.patch(name)]), len(members))
        on_rim = is_rim[start] & is_rim[end] & ~np.isin(start * len(members) + end, end * len(members) + start)
        start, end = start[on_rim], end[on_rim]
        free = np.intersect1d(start, end)
        for _ in range(2):
            spokes[is_rim] = unit(spokes[is_rim]) * port.diameter / 2
            spokes[free] += (summed(start, spokes[end], len(members)) + summed(end, spokes[start], len(members)))[
                free
            ] / 2
        spokes[is_rim] = unit(spokes[is_rim]) * port.diameter / 2
        for _ in range(3):
            spokes[~is_rim] = ((spokes + mean @ spokes) / 2)[~is_rim]
        points[members] = centre + spokes
    for name, normal in zip(("mirror1", "mirror2"), carving.axes[:0:-1], strict=True):
        if name in mesh.patches:
            members = np.unique(mesh.faces[mesh.patch(name)])
            points[members] -= np.outer((points[members] - carving.solid.enclosure.inlet.centre) @ normal, normal)
    return replace(mesh, points=points)


@dataclass(frozen=True, eq=False)
class CarvedMesh:
    """Cells are numbered with the flow, so each slice of a pipe is a run of numbers. ``inlet`` is where it enters."""

    core: Core
    measures: Measures
    parents: Indices  # of each cell: the core's cell that it is, or grew from
    slices: tuple[Floats, Floats]  # of each pipe, outward: the distance of each slice's middle from the port's face
    layers: int

    @property
    def polyhedra(self) -> Polyhedra:
        return self.measures.mesh


def finish_mesh(core: Core, *, re: float, reverse: bool, wall_cell: WallCell, settings: MeshSettings) -> CarvedMesh:
    """``re`` is that of the pipe at the solid's own inlet, also in ``reverse``."""
    shares = _layer_shares(core, re, wall_cell, settings.refinement)
    mesh, grown = _lined(core.room, shares)
    parents = np.append(np.arange(core.room.core.cell_count), grown)
    places = core.potential_flow[0][parents].round(9) * (-1 if reverse else 1)
    ends = list(zip(PORTS, core.carving.solid.enclosure.ports, core.carving.stubs, strict=True))[
        :: -1 if reverse else 1
    ]
    slices = []
    for side, (name, port, stub) in enumerate(ends):
        rows = mesh.patch(name)
        run = (settings.inlet_run + settings.refined_before, settings.outlet_run)[side] * port.diameter
        first = np.sqrt(np.quantile(np.linalg.norm(face_geometry(mesh.points, mesh.faces[rows])[0], axis=1), 0.9))
        cuts = _cuts(first, run, min(_LONGEST_SLICE * port.diameter, run / 10), settings.refinement)
        levels = mesh.points[np.unique(mesh.faces[rows])] + cuts[1:, None, None] * np.array(port.direction)
        mesh, grown = extruded(mesh, name, levels)
        steps = np.repeat(2.0 + np.arange(len(cuts) - 1), rows.stop - rows.start)
        parents, places = np.append(parents, parents[grown]), np.append(places, steps if side else -steps)
        slices.append(stub + (cuts[1:] + cuts[:-1]) / 2)
    order = np.lexsort((parents, places))
    number = np.argsort(order)
    names = {"inlet": "outlet", "outlet": "inlet"} if reverse else {}
    beyond = np.where(mesh.beyond < 0, mesh.beyond, number[np.maximum(mesh.beyond, 0)])
    mesh = assembled(mesh.points, mesh.faces, number[mesh.owner], beyond, [names.get(n, n) for n in mesh.patches])
    measures = Measures.of(mesh)
    if (faulty := np.flatnonzero(measures.faulty())).size:
        raise MeshFault(f"{len(faulty)} faces are too distorted, the first", measures.face_centres[faulty[0]])
    return CarvedMesh(core, measures, parents[order], (slices[0], slices[1]), len(shares))


def _lined(room: Room, shares: Floats) -> tuple[Polyhedra, Indices]:
    """The thinner the first layer, the more faces are too warped for it."""
    for margin in (0.7, 0.3, 0.3):
        (mesh, grown), rows = room.lined(shares), room.core.patch("wall")
        if not (poor := Measures.of(mesh).faulty(margin)).any():
            return mesh, grown
        layered = np.append(mesh.owner[poor], mesh.beyond[poor]) - room.core.cell_count
        room = mend(room.flattened(rows.start + np.unique(layered[layered >= 0] % (rows.stop - rows.start))), 0.4)
    return room.lined(shares)


def _cuts(first: float, run: float, longest: float, refinement: float) -> Floats:
    cuts = [0.0, first]
    while cuts[-1] < run:
        cuts.append(cuts[-1] + min((cuts[-1] - cuts[-2]) * PIPE_GROWTH ** (1 / refinement), longest / refinement))
    return np.array(cuts)


def _layer_shares(core: Core, re: float, wall_cell: WallCell, refinement: float) -> Floats:
    """For `Room.lined`."""
    room, bore = core.room, core.carving.solid.enclosure.inlet.diameter
    first = _wall_cells(*core.passage_at(room.wall[room.rim]), re / bore, wall_cell, refinement)
    return _shares(first / room.heights, refinement)


def _wall_cells(radius: Floats, speed: Floats, re_per_metre: float, wall_cell: WallCell, refinement: float) -> Floats:
    """Their heights, for the shear of a pipe with the passage's size and speed."""
    if wall_cell.y_plus is None:
        return 0.03 * radius / refinement
    speed = np.maximum(speed, 0.1 * speed.max())
    friction = 0.316 / np.maximum(re_per_metre * speed * 2 * radius, 4000) ** 0.25  # Blasius
    heights = 2 * wall_cell.y_plus / (re_per_metre * speed * np.sqrt(friction / 8))
    return np.asarray(heights / (refinement if wall_cell.resolved else 1))


def _shares(first: Floats, refinement: float) -> Floats:
    """The layers that suit most of the wall, from the share of their height that the first one should have."""
    share, growth = float(np.quantile(first, 0.2)), LAYER_GROWTH ** (1 / refinement)
    count = max(round(np.log1p((growth - 1) / share) / np.log(growth)), 1)
    return geometric_shares(np.array([share]), count)[0, -2::-1]


def estimate_cells(carving: Carving, re: float, wall_cell: WallCell) -> int:
    """Roughly, from the wall's area. Nothing is meshed."""
    solid, (points, faces, sizes) = carving.solid, carving.wall_samples()
    nearest, bores = nearest_ball(solid.balls, points), np.array([port.diameter for port in solid.enclosure.ports])
    first = _wall_cells(solid.balls[nearest, 3], solid.speeds[nearest], re / bores[0], wall_cell, carving.refinement)
    layers = len(_shares(first / (THICKNESS * sizes), carving.refinement))
    across = bores / [sizes[np.argmin(np.linalg.norm(points - port.centre, axis=1))] for port in solid.enclosure.ports]
    slices = np.array([19, 33]) * carving.refinement
    pipes = slices @ (np.pi * across * (layers + across / 4))
    return int((faces.sum() * (layers + 3.5 * carving.refinement) + pipes) / 2 ** len(solid.mirrors))
