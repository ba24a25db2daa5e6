"""Lines a core with the layers that one Re needs, and draws it out into its two pipes."""

from dataclasses import dataclass

import numpy as np

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.mesh.carved.carving import PORTS, Carving, nearest_ball
from cfdlink.mesh.carved.core import Core
from cfdlink.mesh.carved.extrusion import extruded
from cfdlink.mesh.carved.lining import THICKNESS, Room, mend
from cfdlink.mesh.carved.pruning import without_faulty_cells
from cfdlink.mesh.layers import geometric_shares
from cfdlink.mesh.polyhedra import MeshFault, Polyhedra, assembled
from cfdlink.mesh.quality import Measures, face_geometry
from cfdlink.mesh.settings import MeshSettings, WallCell

LAYER_GROWTH = 1.45  # at refinement 1, like the next
PIPE_GROWTH = 1.18
_HOPELESS = 3e7  # cells
_LONGEST_SLICE = 2.5  # bores


@dataclass(frozen=True, eq=False)
class CarvedMesh:
    """Cells are numbered with the flow, so each slice of a pipe is a run of numbers. ``inlet`` is where it enters."""

    core: Core
    measures: Measures
    parents: Indices  # of each cell: the core's cell that it is, or grew from
    slices: tuple[Floats, Floats]  # of each pipe, outward: the distance of each slice's middle from the port's face

    @property
    def polyhedra(self) -> Polyhedra:
        return self.measures.mesh


def finish_mesh(core: Core, *, re: float, reverse: bool, wall_cell: WallCell, settings: MeshSettings) -> CarvedMesh:
    """``re`` is that of the pipe at the solid's own inlet, also in ``reverse``."""
    shares = _layer_shares(core, re, wall_cell, settings.refinement)
    mesh, parents = _lined(core.room, shares)
    places = core.potential_flow[0][parents].round(9) * (-1 if reverse else 1)
    ends, slices = list(zip(PORTS, core.carving.solid.enclosure.ports, core.carving.stubs, strict=True)), []
    for side, (name, port, stub) in enumerate(ends[::-1] if reverse else ends):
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
    return CarvedMesh(core, measures, parents[order], (slices[0], slices[1]))


def _lined(room: Room, shares: Floats) -> tuple[Polyhedra, Indices]:
    """And the core's cell of each cell. The thinner the first layer, the more faces are too warped for it."""
    for margin in (0.7, 0.3, None):
        (mesh, grown), rows = room.lined(shares), room.core.patch("wall")
        measures = Measures.of(mesh)
        if margin is None or not (poor := measures.faulty(margin)).any():
            break
        layered = np.append(mesh.owner[poor], mesh.beyond[poor]) - room.core.cell_count
        room = mend(room.flattened(rows.start + np.unique(layered[layered >= 0] % (rows.stop - rows.start))), 0.4)
    mesh, kept = without_faulty_cells(measures)
    return mesh, np.append(np.arange(room.core.cell_count), grown)[kept]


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
    if (least := 10 * carving.wall_areas.sum() / 2 ** len(carving.solid.mirrors)) > _HOPELESS:
        return int(least)  # a closer look would itself take too much memory
    solid, (points, faces, sizes) = carving.solid, carving.wall_samples()
    nearest, bores = nearest_ball(solid.balls, points), np.array([port.diameter for port in solid.enclosure.ports])
    first = _wall_cells(solid.balls[nearest, 3], solid.speeds[nearest], re / bores[0], wall_cell, carving.refinement)
    layers = len(_shares(first / (THICKNESS * sizes), carving.refinement))
    across = bores / [sizes[np.argmin(np.linalg.norm(points - port.centre, axis=1))] for port in solid.enclosure.ports]
    slices = np.array([19, 33]) * carving.refinement
    pipes = slices @ (np.pi * across * (layers + across / 4))
    return int((faces.sum() * (layers + 3.5 * carving.refinement) + pipes) / 2 ** len(solid.mirrors))
