"""The mesh and the revolved solid as files for other programs."""

import tempfile
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.errors import InputError
from cfdlink.files import write_atomic
from cfdlink.geometry.gmsh_session import gmsh_model, without_output
from cfdlink.geometry.plane import Floats, simplified
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.route import Route
from cfdlink.mesh.wedge import WedgeMesh

_SECTORS = 72


def write_mesh(mesh: WedgeMesh, path: str | Path) -> None:
    """Write the wedge in metres: ``.vtu``, or ``.msh`` (ASCII 2.2, with the patches named for gmshToFoam)."""
    import meshio

    path = Path(path)
    if path.suffix.lower() not in (".vtu", ".msh"):
        raise InputError(f"{path}: a mesh is written as .vtu or .msh.")
    points, back, front = mesh.revolved()
    blocks = [(kind, cells, "fluid") for kind, cells in _solid_cells(mesh, back, front)]
    if path.suffix.lower() == ".vtu":
        # meshio turns prisms over for VTK, which then finds their volume negative.
        solids = [(kind, cells[:, [0, 2, 1, 3, 5, 4]] if kind == "wedge" else cells) for kind, cells, _ in blocks]
        _write_through(path, meshio.Mesh(points, solids).write)
        return
    faces = {name: mesh.edges.nodes[edges] for name, edges in mesh.patches.items()}
    faces = {name: np.column_stack([back[ends], front[ends[:, ::-1]]]) for name, ends in faces.items()}
    for name, quads in {**faces, "back": back[mesh.cells], "front": front[mesh.cells]}.items():
        distinct = quads != np.roll(quads, 1, axis=1)
        whole = distinct.all(axis=1)
        blocks += [("quad", quads[whole], name), ("triangle", quads[~whole][distinct[~whole]].reshape(-1, 3), name)]
    blocks = [block for block in blocks if len(block[1])]
    names = list(dict.fromkeys(block[2] for block in blocks))
    tags = [np.full(len(cells), names.index(name) + 1) for _, cells, name in blocks]
    result = meshio.Mesh(
        points,
        [block[:2] for block in blocks],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={name: np.array([tag, 3 if name == "fluid" else 2]) for tag, name in enumerate(names, 1)},
    )
    _write_through(path, lambda scratch: result.write(scratch, file_format="gmsh22", binary=False))


def _solid_cells(mesh: WedgeMesh, back: np.ndarray, front: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """A cell that touches the axis loses a node for each corner there."""
    found: dict[str, list[list[int]]] = {"hexahedron": [], "wedge": [], "pyramid": [], "tetra": []}
    on_axis = (back == front)[mesh.cells]
    triangle = mesh.cells[:, 2] == mesh.cells[:, 3]
    plain = ~triangle & ~on_axis.any(axis=1)
    found["hexahedron"] = np.hstack([back[mesh.cells[plain]], front[mesh.cells[plain]]]).tolist()

    def add(ring: list[int]) -> None:
        touching = [back[node] == front[node] for node in ring]
        start = next((i for i in range(len(ring)) if touching[i] and not touching[i - 1]), 0)
        a, b, c, *rest = ring[start:] + ring[:start]
        if rest and sum(touching) == 1:
            add([a, b, c])
            add([a, c, *rest])
        elif rest:
            found["wedge"].append([a, back[rest[0]], front[rest[0]], b, back[c], front[c]])
        elif sum(touching) == 0:
            found["wedge"].append([*back[[a, b, c]], *front[[a, b, c]]])
        elif sum(touching) == 1:
            found["pyramid"].append([back[b], front[b], front[c], back[c], a])
        else:
            found["tetra"].append([a, b, back[c], front[c]])

    for cell, is_triangle in zip(mesh.cells[~plain], triangle[~plain], strict=True):
        add(cell[: 3 if is_triangle else 4].tolist())
    return [(kind, np.array(cells)) for kind, cells in found.items() if cells]


def write_solid(shape: Profile | Route, path: str | Path) -> None:
    """Write the fluid inside a piece or a line, and a bore of pipe at each end, in millimetres: ``.step``, ``.stl``."""
    path, (profile, route) = Path(path), (shape.wall, shape) if isinstance(shape, Route) else (shape, None)
    wall = profile.with_stubs() * 1e3
    wall = wall[simplified(wall, 4e-4 * wall[:, 1].min())]
    section = np.vstack([[wall[0, 0], 0], wall, [wall[-1, 0], 0]])
    writers = {".step": _write_step, ".stp": _write_step, ".stl": _write_stl}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: a solid is written as .step or .stl.")
    _write_through(path, lambda scratch: writers[path.suffix.lower()](section, route, scratch))


def _cut_at_arcs(section: Floats, route: Route, turn: float) -> Floats:
    """The section with points on the route's arcs, at their ends and at most ``turn`` apart."""
    arcs = [(leg, start) for leg, start in zip(route.legs, route.ends, strict=False) if leg.angle]
    cuts = [start + np.linspace(0, leg.length, int(np.ceil(leg.angle / turn - 1e-9)) + 1) for leg, start in arcs]
    x = np.unique((np.concatenate([[], *cuts]) * 1e3).round(9))
    x = x[np.abs(x[:, None] - section[:, 0]).min(axis=1) > 1e-6]
    return np.insert(section, np.searchsorted(section[:, 0], x), np.column_stack([x, np.interp(x, *section.T)]), axis=0)


def _write_step(section: Floats, route: Route | None, path: Path) -> None:
    with gmsh_model() as gmsh, without_output():
        occ = gmsh.model.occ
        if route:
            _sew(occ, _cut_at_arcs(section, route, np.pi), route)
        else:
            points = [occ.addPoint(x, r, 0) for x, r in section]
            loop = occ.addCurveLoop([occ.addLine(*ends) for ends in pairwise(points + points[:1])])
            face = occ.addPlaneSurface([loop])
            occ.revolve([(2, face)], 0, 0, 0, 1, 0, 0, 2 * np.pi)
            occ.remove([(2, face)], recursive=True)
        occ.synchronize()
        gmsh.write(str(path))


def _sew(occ: Any, section: Floats, route: Route) -> None:
    """One solid from a face for each edge of the section. Fusing solids would fail where a line crosses itself."""
    centres, axes = route.frames(section[:, 0] / 1e3)
    centres, middles = centres * 1e3, (section[1:, 0] + section[:-1, 0]) / 2e3
    on_wall = centres + section[:, 1:] * axes[:, 1]
    halfway, faces = route.frames(middles)[1][:, 0], []
    for at, (turn, (x, r)) in enumerate(zip(np.cross(axes[:-1, 0], halfway), section, strict=False)):
        if (sine := np.linalg.norm(turn)) < 1e-9:
            edge = occ.addLine(*(occ.addPoint(*point) for point in on_wall[at : at + 2]))
            made = occ.revolve([(1, edge)], *centres[at], *axes[at, 0], 2 * np.pi)
        else:
            angle = 2 * np.arctan2(sine, axes[at, 0] @ halfway[at])
            hub = centres[at] + (section[at + 1, 0] - x) / angle * np.cross(turn / sine, axes[at, 0])
            circle = occ.addCircle(*centres[at], r, zAxis=list(axes[at, 0]), xAxis=list(axes[at, 1]))
            made = occ.revolve([(1, circle)], *hub, *turn / sine, angle)
        faces += [tag for dimension, tag in made if dimension == 2]
    solid = occ.addVolume([occ.addSurfaceLoop(faces, sewing=True)])
    kept = {tag for loop in occ.getSurfaceLoops(solid)[1] for tag in loop}
    occ.remove([(2, tag) for tag in faces if tag not in kept], recursive=True)


def _write_stl(section: Floats, route: Route | None, path: Path) -> None:
    import meshio

    angle = np.linspace(0, 2 * np.pi, _SECTORS, endpoint=False)
    section = _cut_at_arcs(section, route, 2 * np.pi / _SECTORS) if route else section
    x, r = section[:, :1], section[:, 1:]
    points = np.stack([x + 0 * angle, r * np.cos(angle), r * np.sin(angle)], axis=2)
    if route:
        centres, axes = route.frames(x[:, 0] / 1e3)
        points = centres[:, None] * 1e3 + points[..., 1:] @ axes[:, 1:]
    points = points.reshape(-1, 3)
    here = np.arange(len(points)).reshape(-1, _SECTORS)
    beside = np.roll(here, -1, axis=1)
    # The first and last ring lie on the axis, where one triangle of each pair has no area.
    triangles = [
        np.stack([here[1:-1], beside[1:-1], here[2:]], 2),
        np.stack([beside[:-2], beside[1:-1], here[1:-1]], 2),
    ]
    meshio.Mesh(points, [("triangle", np.concatenate(triangles).reshape(-1, 3))]).write(path, binary=True)


def _write_through(path: Path, write: Callable[[Path], object]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / f"part{path.suffix.lower()}"
        write(scratch)
        write_atomic(path, scratch.read_bytes())
