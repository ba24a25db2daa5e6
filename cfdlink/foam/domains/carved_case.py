"""The stations, the inlet and the start fields of a carved mesh."""

import json

import numpy as np

from cfdlink.foam.domain import CaseMesh
from cfdlink.foam.domains.carved_flow import PIPES_NAME, Pipe
from cfdlink.foam.domains.start import pipe_speed, pipe_turbulence
from cfdlink.foam.models import resolve_model
from cfdlink.foam.polymesh import SIDE_TYPES, polymesh_files, recycled_inlet
from cfdlink.foam.record import FORMAT_VERSION
from cfdlink.foam.spec import CaseSpec
from cfdlink.foam.stations import INLET_STATIONS, OUTLET_STATIONS, RECYCLE_AT, STATION_NAMES, Stations
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.space import unit
from cfdlink.mesh.carved.finish import CarvedMesh
from cfdlink.mesh.quality import dot

_STIRRING = 8.0  # times the k of developed flow


def carved_case(spec: CaseSpec, carved: CarvedMesh) -> CaseMesh:
    body, at = carved.polyhedra, carved.measures
    (start, end), share = spec.piece, 0.5 ** len(carved.core.carving.solid.mirrors)
    sections = [at.areas[body.patch(name)].sum(axis=0) for name in ("inlet", "outlet")]
    # The meshed pipes are polygons, and so a little narrower than their bores.
    inlet_speed, outlet_speed = (np.pi / 4 * spec.diameter**2 * share / float(np.linalg.norm(s)) for s in sections)
    bores = spec.domain.bores[:: 1 if spec.direction == "forward" else -1]
    sizes = body.patches["inlet"], body.patches["outlet"]
    inlet = Pipe(bores[0], 0, sizes[0], (start - carved.slices[0][::-1]).tolist())
    outlet = Pipe(
        bores[1], body.cell_count - sizes[1] * len(carved.slices[1]), sizes[1], (end + carved.slices[1]).tolist()
    )

    entry = 1.5 * inlet.x[0] - 0.5 * inlet.x[1]
    places = [(inlet, entry + part * (start - entry)) for part in INLET_STATIONS]
    places += [(outlet, end + part * (outlet.x[-1] - end)) for part in OUTLET_STATIONS]
    x, zones = zip(*(pipe.slice_at(place) for pipe, place in places), strict=True)
    inflow, faces = -unit(sections[0]), at.face_centres[body.patch("inlet")]
    recycled = at.centres[inlet.slice_at(entry + RECYCLE_AT * (start - entry))[1]]
    inlet_type = recycled_inlet(inflow * np.mean((recycled - faces[0]) @ inflow), spec.foundation)
    files = polymesh_files(body, dict(zip(STATION_NAMES, zones, strict=True)), inlet_type, spec.foundation)
    pipes = {"format_version": FORMAT_VERSION, "inlet": vars(inlet), "outlet": vars(outlet)}
    files[PIPES_NAME] = json.dumps(pipes | {"throat_diameter": spec.domain.throat_diameter}) + "\n"
    fields = _start_fields(spec, carved, (inlet, outlet), (inlet_speed, outlet_speed))
    return CaseMesh(
        files=files,
        cells=body.cell_count,
        volume=float(at.volumes.sum()) / share,
        stations=Stations(x=x, piece=spec.piece, velocities=(inlet_speed, outlet_speed)),
        shaped=spec.piece,
        start=lambda name, patch: fields[name] if patch is None else fields[name][body.owner[body.patch(patch)]],
        sides={name: kind for name, kind in SIDE_TYPES.items() if name in body.patches},
        inflow=tuple(inflow.round(12).tolist()),
        irregular=True,
    )


def _start_fields(
    spec: CaseSpec, carved: CarvedMesh, pipes: tuple[Pipe, Pipe], speeds: tuple[float, float]
) -> dict[str, Floats]:
    """A potential flow, with the profile and the turbulence of a pipe's flow laid over it."""
    from scipy.spatial import KDTree

    body, at, core = carved.polyhedra, carved.measures, carved.core
    is_forward, viscosity = spec.direction == "forward", spec.diameter / spec.re
    potential, flow = core.potential_flow
    radius, typical = (values[carved.parents] for values in core.passage_at(core.measures.centres))
    flow, scale = flow[carved.parents] * (1 if is_forward else -1), speeds[0 if is_forward else 1]
    bulk = scale * np.clip(np.linalg.norm(flow, axis=1), 0.02, 1.3 * typical.max())
    heading = unit(flow)
    for pipe, mean, name, sense in zip(pipes, speeds, ("inlet", "outlet"), (-1, 1), strict=True):
        radius[pipe.cells], bulk[pipe.cells] = pipe.bore / 2, mean
        heading[pipe.cells] = sense * unit(at.areas[body.patch(name)].sum(axis=0))

    wall = body.patch("wall")
    apart, nearest = KDTree(at.face_centres[wall]).query(at.centres)
    distance = np.abs(dot(at.centres - at.face_centres[wall][nearest], unit(at.areas[wall])[nearest]))
    distance = np.maximum(distance, apart - np.sqrt(np.linalg.norm(at.areas[wall], axis=1))[nearest])
    distance = np.maximum(distance, 0.5 * at.wall_distances.min())
    re = 2 * radius * bulk / viscosity
    is_laminar = resolve_model(spec.model).is_laminar
    friction = 64 / re if is_laminar else 0.316 / np.maximum(re, 3000) ** 0.25  # Blasius
    shear_velocity = bulk * np.sqrt(friction / 8)
    speed = pipe_speed(np.minimum(distance, radius), radius, bulk, None if is_laminar else shear_velocity, viscosity)

    pressure = (speeds[1] ** 2 - bulk**2) / 2
    for pipe, face in zip(pipes, spec.piece, strict=True):
        x = np.repeat(pipe.x, pipe.size)
        pressure[pipe.cells] -= (friction * bulk**2 / (4 * radius))[pipe.cells] * (x - face)
    fields = {"U": speed[:, None] * heading, "p": pressure - pressure[-1]}
    if is_laminar:
        return fields
    # Ample turbulence damps the eddies with which jets start, and washes out where the flow makes none.
    stirred = np.clip(10 * (potential if is_forward else 1 - potential) - 1, 0, 1)[carved.parents]
    stirred[pipes[1].cells] = np.exp((spec.piece[1] - np.repeat(pipes[1].x, pipes[1].size)) / (5 * pipes[1].bore))
    shear_velocity = np.maximum(shear_velocity, stirred * np.median(shear_velocity[bulk > 0.5 * min(speeds)]))
    mixing = 1 + _STIRRING * stirred * np.minimum(6 * distance / radius, 1)
    return fields | pipe_turbulence(distance, radius, np.maximum(shear_velocity, 1e-3 * scale), viscosity, mixing)
