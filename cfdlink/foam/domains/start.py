"""A first guess of the flow. From a uniform start the low-Re models lose their turbulence or diverge."""

import numpy as np

from cfdlink.foam.spec import CaseSpec
from cfdlink.geometry.plane import Floats, graded
from cfdlink.mesh import WedgeMesh

_KAPPA, _C_MU = 0.41, 0.09
_JET_SPREAD = 0.11


def start_fields(mesh: WedgeMesh, spec: CaseSpec, *, laminar: bool) -> dict[str, Floats]:
    """Developed pipe flow in a stream tube that follows the wall inward, but widens only as fast as a jet."""
    from fluids.friction import friction_factor

    x, r = mesh.centres.T
    wall_x, wall_r = mesh.nodes[mesh.wall_nodes].T
    wall_x = np.maximum.accumulate(wall_x)
    along = np.union1d(wall_x, np.linspace(wall_x[0], wall_x[-1], 2000))
    bore = np.interp(along, wall_x, wall_r)
    np.minimum.at(bore, np.searchsorted(along, wall_x), wall_r)
    tube = graded(bore, along, _JET_SPREAD, 0.8)
    viscosity = spec.diameter / spec.re
    radii = np.geomspace(tube.min(), tube.max() * 1.001, 12)
    factors = [64 / re if laminar else friction_factor(max(re, 3000)) for re in (spec.re_in(2 * at) for at in radii)]

    radius, distance = np.interp(x, along, tube), _wall_distance(mesh)
    bulk = (spec.diameter / 2 / radius) ** 2
    shear_velocity = bulk * np.sqrt(np.interp(radius, radii, factors) / 8)
    eta = np.minimum(r / radius, 1)
    depth = np.minimum(radius * (1 - eta), distance)
    axial = pipe_speed(depth, radius, bulk, None if laminar else shear_velocity, viscosity)
    slope = np.interp(x, (along[1:] + along[:-1]) / 2, np.diff(tube) / np.maximum(np.diff(along), 1e-12))
    pressure = _pressure(along, tube, np.interp(tube, radii, factors), spec.diameter)
    fields = {"U": np.column_stack([axial, axial * eta * slope, 0 * axial]), "p": np.interp(x, along, pressure)}
    if laminar:
        return fields
    detached = np.clip(4 * (np.interp(x, along, bore) / radius - 1), 0, 1)
    mixing = 1 + 3 * detached * np.minimum(6 * np.minimum(distance / radius, 1), 1) * eta**2
    return fields | pipe_turbulence(distance, radius, shear_velocity, viscosity, mixing)


def pipe_speed(depth: Floats, radius: Floats, bulk: Floats, shear_velocity: Floats | None, viscosity: float) -> Floats:
    """Of developed flow at this depth below the wall. Without a shear velocity it is laminar."""
    if shear_velocity is None:
        return 2 * bulk * (1 - (1 - depth / radius) ** 2)
    return shear_velocity * _law_of_the_wall(depth * shear_velocity / viscosity, 1 - depth / radius)


def pipe_turbulence(
    distance: Floats, radius: Floats, shear_velocity: Floats, viscosity: float, mixing: Floats | float = 1.0
) -> dict[str, Floats]:
    """The fields of every model at this distance from a pipe's wall. ``mixing`` multiplies k."""
    y_plus = distance * shear_velocity / viscosity
    share = np.minimum(distance / radius, 1)
    k = shear_velocity**2 * (0.9 + 2.5 * (1 - share) ** 1.5) * (1 - np.exp(-y_plus / 8)) ** 2
    k *= mixing
    length = np.minimum(_KAPPA * distance, 0.15 * radius) / _C_MU**0.75
    epsilon = k**1.5 / (length * (1 - np.exp(-np.sqrt(k) * distance / viscosity / 5)))
    nut = _C_MU * k**2 / epsilon * (1 - np.exp(-np.sqrt(k) * distance / viscosity / 70))
    omega = np.hypot(6 * viscosity / (0.075 * distance**2), np.sqrt(k) / (_C_MU * length))
    # v2f has nut = 0.22 v2 T. Its f follows from the others in the first iteration.
    v2 = np.minimum(nut / (0.22 * np.maximum(k / epsilon, 6 * np.sqrt(viscosity / epsilon))), 2 / 3 * k)
    return {"k": k, "epsilon": epsilon, "omega": omega, "nut": nut, "v2": v2, "f": 5 * v2 * epsilon / k**2}


def _law_of_the_wall(y_plus: Floats, eta: Floats) -> Floats:
    """u+ across a pipe, after H. Reichardt, ZAMM 31 (1951) 208."""
    inner = 7.8 * (1 - np.exp(-y_plus / 11) - y_plus / 11 * np.exp(-y_plus / 3))
    return np.log1p(_KAPPA * y_plus * 1.5 * (1 + eta) / (1 + 2 * eta**2)) / _KAPPA + inner


def _pressure(along: Floats, tube: Floats, friction: Floats, diameter: float) -> Floats:
    """Bernoulli with friction, and half of the dynamic pressure regained where the tube widens."""
    dynamic = (diameter / 2 / tube) ** 4 / 2
    rise = -np.diff(dynamic)
    step = np.where(rise > 0, 0.5 * rise, rise) - (friction * dynamic / (2 * tube))[1:] * np.diff(along)
    return np.concatenate([[0], np.cumsum(step)]) - step.sum()


def _wall_distance(mesh: WedgeMesh) -> Floats:
    wall = mesh.nodes[mesh.wall_nodes]
    start, edge = wall[:-1], np.diff(wall, axis=0)
    order = np.argsort(mesh.centres[:, 0])
    distance = np.empty(len(order))
    for cells in np.array_split(order, max(len(order) // 400, 1)):
        centres = mesh.centres[cells]
        reach = wall[:, 1].max() + np.abs(edge[:, 0])
        near = (start[:, 0] > centres[0, 0] - reach) & (start[:, 0] < centres[-1, 0] + reach)
        dx, dr = centres[:, :1] - start[near, 0], centres[:, 1:] - start[near, 1]
        ex, er = edge[near].T
        share = np.clip((dx * ex + dr * er) / (ex**2 + er**2), 0, 1)
        distance[cells] = np.sqrt(((dx - share * ex) ** 2 + (dr - share * er) ** 2).min(axis=1))
    return distance
