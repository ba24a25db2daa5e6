"""Where a piece loses its pressure: the loss along x from the flux of total pressure, and its shares by feature."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import scipy

from cfdlink.foam.domains.meridian_flow import MeridianFlow
from cfdlink.foam.estimate import find_cones
from cfdlink.foam.models import LAMINAR
from cfdlink.foam.result import FRICTION, VELOCITY_PROFILE, Feature, LossDistribution
from cfdlink.geometry.plane import Floats

_LEAST_HEIGHT = 0.012  # of the smallest radius: a lower rise or fall belongs to the feature before it
_MOST_CONES = 24  # of a rippled wall, only the highest are told apart
_TURBULENT_EXPONENT = 0.2  # the friction factor of a smooth pipe goes with Re^-0.2


def loss_distribution(solution: MeridianFlow) -> LossDistribution:
    fields = solution.case.folder / str(solution.case.iteration)
    stations, wall = solution.case.record.stations, solution.wall
    x = np.unique(wall[:, 0].round(12))
    x = x[(x > stations.x[0]) & (x < stations.x[2])]  # from developed flow to developed flow
    energy = np.sum(solution.velocity**2, axis=1)
    total, kinetic = _flow_weighted_means(solution, _read_flux(fields), x, [solution.pressure + energy, energy])

    inlet, outlet = (-slope for _, slope in stations.lines(solution.station_pressures))
    # Total pressure can only fall. Where it seems to rise, at a sharp edge, that is the error of a cell or two.
    lost = scipy.optimize.isotonic_regression(total[0] - total).x
    extra = lost - _developed_friction(solution, wall, x, (inlet, outlet))
    start, end = stations.piece
    with_ends = np.union1d(x, stations.piece)
    x, extra = with_ends, np.interp(with_ends, x, extra)
    of_pipes = inlet * (np.minimum(x, start) - x[0]) + outlet * np.maximum(x - end, 0)
    friction = _developed_friction(solution, wall, x, (inlet, outlet)) - of_pipes
    loss = friction + extra

    features = _features(wall)
    # A feature's loss comes about in its wake, so its share runs on to the next feature.
    bounds = [x[0], *(feature.start for feature in features[1:]), x[-1]]
    rises = np.diff(np.interp(bounds, x, extra))
    shares = {feature.name: float(rise) for feature, rise in zip(features, rises, strict=False)}
    shares[FRICTION] = float(friction[-1] if features else loss[-1])
    if not np.isclose(*stations.velocities, rtol=1e-3):
        # zeta counts each pipe's bulk velocity, and developed flow carries more energy than that.
        surplus = kinetic[[0, -1]] - np.square(stations.velocities)
        shares[VELOCITY_PROFILE] = float(surplus[1] - surplus[0])
    return LossDistribution(x=x, loss=loss, friction=friction, features=features, shares=shares)


def _read_flux(fields: Path) -> Floats | None:
    """The solver's own, if it is there as text. It conserves mass, so it gives a smoother curve than the velocity."""
    try:
        values = re.findall(r"internalField[^(]*\(([^)]*)\)", (fields / "phi").read_text())[0]  # VTK reads no faces
        return np.array(values.split(), dtype=float)
    except (OSError, ValueError, IndexError):
        return None


def _flow_weighted_means(solution: MeridianFlow, flux: Floats | None, x: Floats, fields: list[Floats]) -> list[Floats]:
    """Of each field over the faces that part the cells before a station from those behind it."""
    mesh = solution.mesh
    inner = len(mesh.edges.neighbour)
    owner, neighbour = mesh.edges.owner[:inner], mesh.edges.neighbour
    start, end = mesh.nodes[mesh.edges.nodes[:inner].T]
    area = (end - start)[:, ::-1] * [1, -1] * (start[:, 1:] + end[:, 1:])
    near, far = (np.abs(np.sum((mesh.centres[cell] - start) * area, axis=1)) for cell in (owner, neighbour))

    def on_faces(values: Floats) -> Floats:
        return np.asarray((values[owner] * far + values[neighbour] * near) / (near + far))

    if flux is None or len(flux) != inner:
        flux = np.sum(np.column_stack([on_faces(part) for part in solution.velocity.T]) * area, axis=1)
    passed = np.searchsorted(x, mesh.centres[:, 0])  # the first station that has the cell behind it

    def through_stations(carried: Floats) -> Floats:
        leaving, entering = (np.bincount(passed[cell], carried, len(x) + 1) for cell in (owner, neighbour))
        return np.cumsum(leaving - entering)[:-1]

    return [through_stations(flux * on_faces(values)) / through_stations(flux) for values in fields]


def _developed_friction(solution: MeridianFlow, wall: Floats, x: Floats, gradients: tuple[float, float]) -> Floats:
    """What developed flow would lose up to each x, from the case's own pipes and the local bore."""
    middle = (x[1:] + x[:-1]) / 2
    radius = np.interp(middle, np.maximum.accumulate(wall[:, 0]), wall[:, 1])
    exponent = 5 - (1 if solution.case.used_model == LAMINAR.name else _TURBULENT_EXPONENT)
    from_inlet, from_outlet = (gradients[side] * (wall[-side, 1] / radius) ** exponent for side in (0, 1))
    gradient = np.where(middle < solution.case.record.shaped[1], from_inlet, from_outlet)
    return np.concatenate([[0], np.cumsum(gradient * np.diff(x))])


def _features(wall: Floats) -> tuple[Feature, ...]:
    """The first narrowing is the inlet and the last widening the outlet. Between them, a shoulder is both."""
    cones = _distinct_cones(wall)
    kinds = ["narrowing" if cone[1, 1] < cone[0, 1] else "widening" for cone in cones]
    if kinds[:1] == ["narrowing"]:
        kinds[0] = "inlet"
    if kinds[-1:] == ["widening"]:
        kinds[-1] = "outlet"
    spans: list[tuple[str, float, float]] = []
    for (before, kind), cone in zip(pairwise(["", *kinds]), cones, strict=True):
        if (before, kind) == ("narrowing", "widening"):
            spans[-1] = ("shoulder", spans[-1][1], cone[1, 0])
        else:
            spans.append((kind, cone[0, 0], cone[1, 0]))
    seen: Counter[str] = Counter()
    features = []
    for kind, start, end in spans:
        seen[kind] += 1
        name = kind if kind in ("inlet", "outlet") else f"{kind} {seen[kind]}"
        features.append(Feature(name, round(float(start), 12), round(float(end), 12)))
    return tuple(features)


def _distinct_cones(wall: Floats) -> list[Floats]:
    """Without the low ones, and with two joined that go the same way and all but adjoin."""
    found = find_cones(wall)
    heights = sorted((abs(cone[1, 1] - cone[0, 1]) for cone in found), reverse=True)
    least = max([_LEAST_HEIGHT * wall[:, 1].min(), *heights[_MOST_CONES : _MOST_CONES + 1]])
    cones: list[Floats] = []
    for cone in (cone for cone in found if abs(cone[1, 1] - cone[0, 1]) > least):
        last = cones[-1] if cones else None
        same_way = last is not None and (last[1, 1] > last[0, 1]) == (cone[1, 1] > cone[0, 1])
        if last is not None and same_way and cone[0, 0] - last[1, 0] < 0.2 * cone[0, 1]:
            cones[-1] = np.array([last[0], cone[1]])
        else:
            cones.append(cone)
    return cones
