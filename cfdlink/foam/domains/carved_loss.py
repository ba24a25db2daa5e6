"""Where a part in 3D loses its pressure: along its main stream, and cell by cell."""

import re

import numpy as np
import scipy

from cfdlink.foam.domains.carved_flow import CarvedSolution
from cfdlink.foam.models import LAMINAR
from cfdlink.foam.result import VELOCITY_PROFILE
from cfdlink.geometry.plane import Floats
from cfdlink.mesh.quality import Measures, dot, summed


def loss_along(solution: CarvedSolution, places: Floats) -> tuple[Floats, Floats, dict[str, float]]:
    """x, the loss up to it, and its shares. ``places`` are the cells' x, which must not fall with their numbers."""
    at, fields, stations = solution.measures, solution.case.fields, solution.case.record.stations
    mesh, inner = at.mesh, len(at.mesh.neighbour)
    if (flux := _written(solution, "phi", inner)) is None:  # the solver's own conserves mass
        flux = dot(np.column_stack([_on_faces(at, part) for part in fields["U"].T]), at.areas[:inner])
    last = np.flatnonzero(np.diff(places) > 0)
    x = (places[last] + places[last + 1]) / 2
    # From developed flow to developed flow.
    is_shown = (x > stations.x[0]) & (x < stations.x[2])
    last, x = last[is_shown], x[is_shown]

    def passed(carried: Floats) -> Floats:
        """From the cells up to each last one to those behind it."""
        leaving, entering = (np.bincount(cell, carried, len(places)) for cell in (mesh.owner[:inner], mesh.neighbour))
        return np.cumsum(leaving - entering)[last]

    static, kinetic = (
        passed(flux * _on_faces(at, values)) / passed(flux) for values in (2 * fields["p"], dot(*[fields["U"]] * 2))
    )
    # Total pressure can only fall. Where it seems to rise, at a sharp edge, that is the error of a cell or two.
    lost = scipy.optimize.isotonic_regression(static[0] + kinetic[0] - static - kinetic).x
    (_, inlet), (_, outlet) = stations.lines(solution.station_pressures)
    start, end = stations.piece
    loss = lost + inlet * (np.minimum(x, start) - x[0]) + outlet * np.maximum(x - end, 0)
    within = float(np.interp(end, x, loss))
    shares = {"in the part": within, "in the pipe behind it": float(loss[-1]) - within}
    if not np.isclose(solution.inlet.bore, solution.outlet.bore, rtol=1e-3):
        surplus = kinetic[[0, -1]] - np.square(stations.velocities)
        shares[VELOCITY_PROFILE] = float(surplus[1] - surplus[0])
    return x, loss, shares


def dissipation(solution: CarvedSolution) -> Floats | None:
    """What viscosity and turbulence take from the mean flow in each cell, as `Cut.dissipation`."""
    at, case = solution.measures, solution.case
    mesh, inner, count = at.mesh, len(at.mesh.neighbour), len(at.volumes)
    eddy = 0.0 if case.used_model == LAMINAR.name else _written(solution, "nut", count)
    if eddy is None:
        return None
    gradient = np.empty((count, 3, 3))
    for row, part in enumerate(case.fields["U"].T):
        on_faces = np.append(_on_faces(at, part), part[mesh.owner[inner:]])
        on_faces[mesh.patch("wall")] = 0
        carried = on_faces[:, None] * at.areas
        gradient[:, row] = summed(mesh.owner, carried, count) - summed(mesh.neighbour, carried[:inner], count)
    strain = np.square(gradient + gradient.transpose(0, 2, 1)).sum(axis=(1, 2)) / (2 * at.volumes**2)
    return np.asarray((case.viscosity + eddy) * strain * 8 / np.pi * case.record.reference_diameter)


def _on_faces(at: Measures, values: Floats) -> Floats:
    """The inner ones."""
    inner = slice(len(at.mesh.neighbour))
    near, through = (dot(arm[inner], at.areas[inner]) for arm in at.arms)
    own = values[at.mesh.owner[inner]]
    return np.asarray(own + near / through * (values[at.mesh.neighbour] - own))


def _written(solution: CarvedSolution, name: str, size: int) -> Floats | None:
    """A field that the checks do not read, if it is there as text."""
    try:
        text = (solution.case.folder / str(solution.case.iteration) / name).read_text()
        values = np.array(re.findall(r"internalField[^(]*\(([^)]*)\)", text)[0].split(), dtype=float)
    except (OSError, ValueError, IndexError):
        return None
    return values if len(values) == size and np.isfinite(values).all() else None
