"""What a report shows of a finished case of a part in 3D."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy

from cfdlink.errors import ComputationError
from cfdlink.foam.domains.carved_flow import PIPES_NAME, CarvedSolution, read_carved_solution
from cfdlink.foam.domains.carved_loss import dissipation, loss_along
from cfdlink.foam.fields import read_case
from cfdlink.foam.log import read_log, read_residuals
from cfdlink.foam.polymesh import SIDE_TYPES
from cfdlink.foam.record import CaseRecord
from cfdlink.foam.space_flow import Cut, SpaceFlow
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.solid import Solid
from cfdlink.geometry.space import unit
from cfdlink.mesh.cutting import cut_cells
from cfdlink.mesh.quality import Measures, dot

_PIPES = (1.0, 4.0)  # bores that are shown before and behind the part
_STREAMLINES, _EDDIES, _STEPS = 48, 12, 500
Mirror = tuple[Floats, float]  # a plane's normal into the mesh, and its distance from the origin


def read_space_flow(folder: Path, solid: Solid) -> SpaceFlow:
    record, log = CaseRecord.read(folder), read_log(folder)
    if (solution := read_carved_solution(read_case(folder, record, log.iterations))) is None:
        raise ComputationError(f"{folder / PIPES_NAME} is missing.")
    return space_flow(solution, solid, log.zeta, read_residuals(folder))


def space_flow(solution: CarvedSolution, solid: Solid, history: Floats, residuals: dict[str, Floats]) -> SpaceFlow:
    at, record, velocity = solution.measures, solution.case.record, solution.case.fields["U"]
    mesh, stations, start = at.mesh, record.stations, record.stations.piece[0]
    line, line_x = _main_stream(solid, record.direction, solution.bores)
    nearest = scipy.spatial.KDTree(line).query(at.centres)[1]
    places = _places(solution, start + line_x[nearest])
    shown = range(*np.searchsorted(places, start + line_x[[0, -1]]))
    x, loss, shares = loss_along(solution, places)
    pressure = 2 * solution.case.fields["p"] - stations.lines(solution.station_pressures)[0][0]
    pressure += stations.velocities[0] ** 2
    onward = dot(velocity, unit(np.gradient(line, axis=0))[nearest])

    mirrors = []
    for faces in (mesh.patch(name) for name in SIDE_TYPES if name in mesh.patches):
        normal = -unit(at.areas[faces].sum(axis=0))
        mirrors.append((normal, float(np.median(at.face_centres[faces] @ normal))))
    wall = np.r_[mesh.patch("wall")]
    wall = wall[(mesh.owner[wall] >= shown.start) & (mesh.owner[wall] < shown.stop)]

    cells, parts = np.array(shown), 2 ** len(mirrors)
    entry = solution.inlet.slice_at(places[shown.start])[1]
    seeds = _spread(at.centres, entry[onward[entry] > 0.7 * stations.velocities[0]], _STREAMLINES // parts)
    backward = cells[onward[cells] < min(0.3 * onward[cells].min(), -0.02 * max(stations.velocities))]
    seeds = np.append(seeds, eddies := _spread(at.centres, backward, _EDDIES // parts))
    paths = _traced(at, velocity, shown, wall, at.centres[seeds], 1.6 * np.ptp(line_x) / _STEPS)
    through, around = np.split(paths, [len(seeds) - len(eddies)])
    return SpaceFlow(
        solid=solid,
        cells=mesh.cell_count,
        mirrors=len(mirrors),
        line=line,
        line_x=line_x,
        cut=_cut(solution, line, mirrors, shown, onward, pressure),
        wall=_whole(mesh.points[mesh.faces[wall]], mirrors),
        wall_pressure=np.tile(pressure[mesh.owner[wall]], parts),
        streamlines=_whole(through, mirrors),
        eddies=_whole(around[:, : _STEPS // 4], mirrors),
        x=x - start,
        loss=loss,
        shares=shares,
        zeta=stations.zeta(solution.station_pressures),
        zeta_history=history,
        residuals=residuals,
    )


def _main_stream(solid: Solid, direction: str, bores: Floats) -> tuple[Floats, Floats]:
    """Even steps along the centre line and the pipes that are shown, with the flow, and their distances."""
    sense = 1 if direction == "forward" else -1
    line, x, runs = solid.centre_line[::sense], solid.profile.x[::sense], bores * _PIPES
    x, ports = np.abs(x - x[0]), solid.enclosure.ports[::sense]
    first, last = (port.centre + run * np.array(port.direction) for port, run in zip(ports, runs, strict=True))
    line, x = np.vstack([first, line, last]), np.hstack([-runs[0], x, x[-1] + runs[1]])
    even = np.linspace(x[0], x[-1], 400)
    return np.column_stack([np.interp(even, x, column) for column in line.T]), even


def _places(solution: CarvedSolution, nearest: Floats) -> Floats:
    """The x of each cell. Their numbers follow the potential flow, which no thin wall or dead leg misleads."""
    inlet, outlet = solution.inlet, solution.outlet
    core = slice(inlet.cells.stop, outlet.first)
    within = scipy.optimize.isotonic_regression(nearest[core], weights=solution.measures.volumes[core]).x
    within = np.clip(within, inlet.x[-1], outlet.x[0])
    return np.concatenate([np.repeat(inlet.x, inlet.size), within, np.repeat(outlet.x, outlet.size)])


def _whole(places: Floats, mirrors: Sequence[Mirror]) -> Floats:
    """With its images. What follows the three coordinates is kept."""
    for normal, distance in mirrors:
        image = places.copy()
        image[..., :3] -= 2 * (places[..., :3] @ normal - distance)[..., None] * normal
        places = np.concatenate([places, image])
    return places


def _cut(
    solution: CarvedSolution, line: Floats, mirrors: Sequence[Mirror], shown: range, onward: Floats, pressure: Floats
) -> Cut:
    mesh, throat = solution.measures.mesh, solution.throat_diameter
    normal = mirrors[0][0] if mirrors else np.linalg.svd(line - line.mean(axis=0), full_matrices=False)[2][2]
    right = unit((heading := line[1] - line[0]) - (heading @ normal) * normal)
    axes = np.array([axis * np.sign(axis[np.argmax(np.abs(axis))]) for axis in (right, np.cross(normal, right))])
    is_flat = bool(mirrors) or np.ptp(line @ normal) < 0.2 * throat
    level: float | Floats
    if is_flat:
        # A little above a mirror, since a pipe may lean out of it.
        level = mirrors[0][1] + 2e-3 * throat if mirrors else np.median(line @ normal)
    else:  # a sheet that rises and falls with the stream, and has no step inside a corner
        flat, (level, total) = mesh.points @ axes.T, np.zeros((2, len(mesh.points)))
        for point in line[::4]:
            weight = (dot(*[(flat - axes @ point) / throat] * 2) + 0.1) ** -4
            level, total = level + weight * (point @ normal), total + weight
        level /= total
    found = cut_cells(mesh, mesh.points @ normal - level, shown)
    outline = found.edges[np.isin(found.faces, np.r_[mesh.patch("wall")])]
    if not len(outline):
        raise ComputationError("The mesh is not that of this part.")
    moving = np.column_stack([found.at_points(part) for part in (*solution.case.fields["U"].T, onward)])
    moving[outline] = 0
    others, lost = mirrors[1:], dissipation(solution)
    copies = range(2 ** len(others))

    def repeated(numbers: Indices) -> Indices:
        return np.concatenate([numbers + copy * len(found.points) for copy in copies])

    moving = _whole(moving, [(normal, 0.0) for normal, _ in others])
    return Cut(
        axes=axes[:: 1 if np.subtract(*np.ptp(found.points @ axes.T, axis=0)) > 0 else -1],
        is_flat=bool(is_flat),
        points=_whole(found.points, others),
        triangles=repeated(found.triangles),
        edges=repeated(found.edges),
        outline=repeated(outline),
        velocity=moving[:, :3],
        onward=moving[:, 3],
        pressure=np.tile(found.at_points(pressure), len(copies)),
        dissipation=None if lost is None else np.tile(found.at_points(lost), len(copies)),
    )


def _spread(centres: Floats, cells: Indices, count: int) -> Indices:
    """So many of them, each as far as can be from those before."""
    apart, chosen = np.full(len(cells), np.inf), []
    for _ in range(min(count, len(cells))):
        chosen.append(cells[np.argmax(apart)])
        apart = np.minimum(apart, np.linalg.norm(centres[cells] - centres[chosen[-1]], axis=1))
    return np.array(chosen, dtype=np.int64)


def _traced(at: Measures, velocity: Floats, shown: range, wall: Indices, seeds: Floats, step: float) -> Floats:
    """Streamlines by the midpoint rule. Each ends where it leaves the cells that are shown, or meets the wall."""
    cells, walls = scipy.spatial.KDTree(at.centres), scipy.spatial.KDTree(at.face_centres[wall])

    def sampled(points: Floats) -> tuple[Floats, Indices]:
        apart, near = cells.query(points, 8)
        weights = 1 / (apart + 1e-3 * step) ** 2
        return np.einsum("ij,ijk->ik", weights / weights.sum(axis=1)[:, None], velocity[near]), near[:, 0]

    paths, points, alive = np.full((len(seeds), _STEPS, 4), np.nan), seeds, np.arange(len(seeds))
    for count in range(_STEPS):
        moving, cell = sampled(points + step / 2 * unit(sampled(points)[0]))
        paths[alive, count] = np.column_stack([points, np.linalg.norm(moving, axis=1)])
        points = points + step * unit(moving)
        face = wall[walls.query(points)[1]]
        goes_on = (cell < shown.stop) & (dot(points - at.face_centres[face], unit(at.areas[face])) < step / 2)
        points, alive = points[goes_on], alive[goes_on]
    return paths
