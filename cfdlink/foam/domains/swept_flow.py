"""A finished case of a line in 3D: its solution, and what a report shows of it."""

import json
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from cfdlink.errors import ComputationError
from cfdlink.foam.domains.meridian_flow import MeridianFlow
from cfdlink.foam.domains.roughness import modelled_roughness
from cfdlink.foam.fields import SolvedCase, read_case
from cfdlink.foam.log import read_log
from cfdlink.foam.models import Model
from cfdlink.foam.record import FORMAT_VERSION, CaseRecord, reading
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.route import Leg, Route
from cfdlink.mesh import SweptMesh, WedgeMesh
from cfdlink.mesh.meridian import Meridian

SWEEP_NAME = "constant/sweep.json"
_WEDGE_KEYS = ("nodes", "cells", "wall_nodes")


@dataclass(frozen=True, eq=False)
class SweptSolution(MeridianFlow):
    """Its ``fields`` are averaged round the tube."""

    swept: SweptMesh

    @property
    def meshed_share(self) -> float:
        return 0.5 if self.swept.route.is_planar else 1.0

    @property
    def lowest_pressure(self) -> None:
        """The mean of a ring hides the low pressure on the inside of a bend."""

    def roughness_factor(self, model: Model) -> float:
        return modelled_roughness(self.swept.route, self.case.record.re * self.case.record.reference_diameter, model)

    def shares(self) -> Mapping[str, float]:
        return {}


def sweep_to_json(mesh: SweptMesh) -> str:
    """The legs go without their names, so that renaming one voids no result."""
    meridian = {key: getattr(mesh.meridian.wedge, key).tolist() for key in _WEDGE_KEYS}
    meridian |= {"ring": mesh.meridian.ring.tolist(), "core": mesh.meridian.core}
    legs = [astuple(leg)[1:] for leg in mesh.route.legs]
    wall = [mesh.route.wall.x.tolist(), mesh.route.wall.r.tolist()]
    return json.dumps({"format_version": FORMAT_VERSION, "legs": legs, "wall": wall, **meridian}) + "\n"


def read_swept_solution(case: SolvedCase) -> SweptSolution | None:
    if not (case.folder / SWEEP_NAME).exists():
        return None
    with reading(case.folder / SWEEP_NAME) as data:
        route = Route(tuple(Leg("", *leg) for leg in data["legs"]), Profile(*data["wall"]))
        nodes, cells, wall_nodes = (np.array(data[key]) for key in _WEDGE_KEYS)
        wedge = WedgeMesh(nodes, cells, wall_nodes, (0.0, route.length))
        swept = SweptMesh(route, Meridian(wedge, np.array(data["ring"]), data["core"]))
    return SweptSolution(case, wedge, {name: swept.averaged(values) for name, values in case.fields.items()}, swept)


@dataclass(frozen=True, kw_only=True, eq=False)
class SweptFlow:
    """Pressures are over rho U_ref^2 / 2, and count from the developed flow at the line's inlet."""

    x: Floats  # along the centre line, and on into the outlet pipe
    loss: Floats  # of the mean p + rho U_bulk^2 / 2. Behind the line it is less that pipe's friction, and ends at zeta.
    faces: Floats  # (n, 4, 3): the line's wall
    face_x: Floats
    face_pressure: Floats  # static


def read_swept_flow(folder: Path) -> SweptFlow:
    record = CaseRecord.read(folder)
    solution = read_swept_solution(read_case(folder, record, read_log(folder).iterations))
    if solution is None:
        raise ComputationError(f"{folder / SWEEP_NAME} is missing.")
    mesh, swept, stations = solution.mesh, solution.swept, record.stations
    (inlet, _), (_, gradient) = stations.lines(solution.station_pressures)

    wall, spans = mesh.nodes[mesh.wall_nodes], mesh.nodes[mesh.cells, 0]
    x, r = ((wall[1:] + wall[:-1]) / 2)[np.diff(wall[:, 0]) > 0].T
    x, r = (values[(x > stations.x[1]) & (x < stations.x[2])] for values in (x, r))
    starts, ends = spans[:, [0, 3]].mean(axis=1), spans[:, [1, 2]].mean(axis=1)
    areas = mesh.volumes / np.maximum(ends - starts, 1e-12)
    cuts = ((starts <= at) & (at < ends) for at in x)
    static = np.array([np.average(solution.pressure[cut], weights=areas[cut]) for cut in cuts])
    total = static + (record.reference_diameter / 2 / r) ** 4

    body = swept.polyhedra
    cells = body.owner[body.patch("wall")]
    face_x = mesh.centres[swept.rings[cells], 0]
    shown = (face_x > -record.reference_diameter) & (face_x < stations.piece[1] + record.reference_diameter)
    faces, halves = body.points[body.faces[body.patch("wall")][shown]], 1 + swept.route.is_planar
    return SweptFlow(
        x=x,
        loss=inlet - total + gradient * np.maximum(x - stations.piece[1], 0),
        faces=np.vstack([faces, faces * [1, 1, -1]][:halves]),
        face_x=np.tile(face_x[shown], halves),
        face_pressure=np.tile(
            2 * solution.case.fields["p"][cells[shown]] - inlet + stations.velocities[0] ** 2, halves
        ),
    )
