"""What a report shows of a finished case in 3D."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cfdlink.errors import ComputationError
from cfdlink.foam.log import read_log
from cfdlink.foam.record import SWEEP_NAME, CaseRecord
from cfdlink.foam.solution import read_solution
from cfdlink.geometry.plane import Floats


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
    solution = read_solution(folder, record, read_log(folder).iterations)
    mesh, swept, stations = solution.mesh, solution.swept, record.stations
    if swept is None or solution.pressure_in_space is None:
        raise ComputationError(f"{folder / SWEEP_NAME} is missing.")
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
        face_pressure=np.tile(solution.pressure_in_space[cells[shown]] - inlet + stations.velocities[0] ** 2, halves),
    )
