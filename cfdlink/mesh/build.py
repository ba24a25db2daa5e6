"""From a profile to a checked mesh."""

import numpy as np

from cfdlink.errors import ComputationError, InputError
from cfdlink.geometry.plane import Floats, Indices, cross
from cfdlink.geometry.profile import Profile
from cfdlink.mesh.core import mesh_core
from cfdlink.mesh.layers import lay_layers
from cfdlink.mesh.outline import trace_outline
from cfdlink.mesh.settings import MeshSettings, WallCell
from cfdlink.mesh.spacing import place_wall_nodes
from cfdlink.mesh.wedge import WedgeMesh

MAX_RADIUS_RATIO = 50
MAX_LENGTH = 5000  # in smallest radii
LIMITS = {"non_orthogonality": 85.0, "skewness": 3.8, "aspect_ratio": 995.0}  # just inside checkMesh's own
_ATTEMPTS = ((1.0, True), (0.6, True), (0.6, False), (0.25, False))  # thinning of the layers, quadrangles in the core


def build_mesh(profile: Profile, *, re: float, wall_cell: WallCell, settings: MeshSettings) -> WedgeMesh:
    """Mesh the profile and its two pipes for a flow toward +x. ``re`` is that of the inlet pipe."""
    unit, origin = float(profile.r.min()), float(profile.x[0])
    _check_proportions(profile)
    outline = trace_outline((profile.x - origin) / unit, profile.r / unit, settings)
    wall = place_wall_nodes(outline, re * profile.r[0] / unit, wall_cell, settings)
    shaped = (origin + outline.shaped[0] * unit, origin + outline.shaped[1] * unit)
    for thinning, quads in _ATTEMPTS:
        layers = lay_layers(wall, resolved=wall_cell.resolved, refinement=settings.refinement, thinning=thinning)
        try:
            core = mesh_core(
                wall, layers[:, -1], resolved=wall_cell.resolved, refinement=settings.refinement, quads=quads
            )
        except ComputationError as error:
            fault = str(error)
            continue
        nodes, cells, wall_nodes = _join(layers, *core)
        mesh = WedgeMesh(nodes * unit + [origin, 0], cells, wall_nodes, shaped)
        if not (fault := find_fault(mesh)):
            return mesh
    raise ComputationError(f"{profile.name}: no valid mesh was found ({fault}). Smooth the wall or widen its slits.")


def _check_proportions(profile: Profile) -> None:
    narrowest = int(np.argmin(profile.r))
    r = profile.r[narrowest]
    if profile.r.max() > MAX_RADIUS_RATIO * r:
        raise InputError(
            f"{profile.name}: the bore is as good as closed at x = {profile.x[narrowest] * 1e3:g} mm, where the "
            f"radius of {r * 1e3:g} mm is under 1/{MAX_RADIUS_RATIO} of the largest."
        )
    if np.ptp(profile.x) > MAX_LENGTH * r:
        raise InputError(
            f"{profile.name}: it is {np.ptp(profile.x) * 1e3:g} mm long, over {MAX_LENGTH} times its smallest "
            "radius. Check the units, and leave long pipes to the line solver."
        )


def _join(layers: Floats, core_nodes: Floats, core_cells: Indices) -> tuple[Floats, Indices, Indices]:
    columns, rows = layers.shape[0], layers.shape[1] - 1
    number = np.column_stack([len(core_nodes) + np.arange(columns * rows).reshape(columns, rows), np.arange(columns)])
    nodes = np.vstack([core_nodes, layers[:, :-1].reshape(-1, 2)])
    nodes[np.abs(nodes[:, 1]) < 1e-9, 1] = 0
    layer_cells = np.stack([number[:-1, 1:], number[1:, 1:], number[1:, :-1], number[:-1, :-1]], axis=2)
    core_cells = _split_kinked(nodes, core_cells)
    cells = np.vstack([core_cells, layer_cells.reshape(-1, 4)])
    # Numbered with the flow and outward in each column, which suits the linear solvers' sweeps.
    column_x = np.repeat((layers[:-1, -1, 0] + layers[1:, -1, 0]) / 2, rows)
    x = np.concatenate([nodes[core_cells, 0].mean(axis=1), column_x])
    return nodes, cells[np.lexsort((nodes[cells, 1].mean(axis=1), x.round(7)))], number[:, 0]


def _split_kinked(nodes: Floats, cells: Indices) -> Indices:
    """Cut each quadrangle with a nearly straight or reflex corner into two triangles."""
    corners = nodes[cells]
    ahead, behind = np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners
    angle = np.arctan2(cross(ahead, behind), np.sum(ahead * behind, axis=2)) % (2 * np.pi)
    kinked = (cells[:, 2] != cells[:, 3]) & (angle.max(axis=1) > np.radians(155))
    from_kink = np.take_along_axis(cells, (angle.argmax(axis=1)[:, None] + np.arange(4)) % 4, axis=1)[kinked]
    return np.vstack([cells[~kinked], from_kink[:, [0, 1, 2, 2]], from_kink[:, [0, 2, 3, 3]]])


def find_fault(mesh: WedgeMesh) -> str:
    corners = mesh.nodes[mesh.cells]
    sides = np.roll(corners, -1, axis=1) - corners
    folded = (cross(sides, mesh.centres[:, None] - corners) < 0).any(axis=1) | ~(mesh.volumes > 0)
    if folded.any():
        return f"a folded cell at x = {corners[folded][0, 0, 0] * 1e3:.3f} mm"
    x, r = mesh.nodes[mesh.wall_nodes].T
    for patch, end in (("inlet", x[0]), ("outlet", x[-1])):
        at = mesh.nodes[mesh.edges.nodes[mesh.patches[patch]], 0]
        if (astray := np.abs(at - end) > 1e-6 * r.min()).any():
            return f"a hole at x = {at[astray][0] * 1e3:.3f} mm"
    enclosed = np.pi / 3 * np.sum(np.diff(x) * (r[:-1] ** 2 + r[:-1] * r[1:] + r[1:] ** 2))
    if abs(mesh.volumes.sum() / enclosed - 1) > 1e-9:
        return f"the cells fill {mesh.volumes.sum() / enclosed:.10f} of the volume"
    quality = mesh.quality()
    return ", ".join(f"{name} {quality[name]:.3g}" for name, limit in LIMITS.items() if not quality[name] < limit)
