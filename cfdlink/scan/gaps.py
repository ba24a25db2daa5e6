"""Bridges the short stretches where the instrument measured nothing."""

import numpy as np
from numpy.polynomial import Polynomial

from cfdlink.scan.scan import Floats
from cfdlink.scan.trace import Trace

_BRIDGE_POINTS = 12


def _sides(trace: Trace, before: int, reach: float) -> tuple[Trace, Trace]:
    """The points within ``reach`` of a gap on either side, and at least three."""
    first = min(int(np.searchsorted(trace.x, trace.x[before] - reach)), before - 2)
    end = max(int(np.searchsorted(trace.x, trace.x[before + 1] + reach)), before + 4)
    return trace[max(first, 0) : before + 1], trace[before + 1 : end]


def _curve(left: Trace, right: Trace, x: Floats, tolerance: float) -> Floats | None:
    """The heights of the simplest polynomial that fits both sides, if one does."""
    known_x, known_z = np.concatenate([left.x, right.x]), np.concatenate([left.z, right.z])
    for degree, allowed in ((1, tolerance / 2), (3, tolerance / 2), (4, tolerance)):
        if len(np.unique(known_x)) < degree + 2:
            break
        curve, _ = Polynomial.fit(known_x, known_z, degree, full=True)
        if np.sqrt(np.mean((curve(known_x) - known_z) ** 2)) <= allowed:
            return np.asarray(curve(x))
    return None


def bridge(trace: Trace, gaps: np.ndarray, *, tolerance: float) -> tuple[Trace, list[tuple[float, float]]]:
    """Fill the gaps that follow these indices with the curve of the wall on both sides, so that no crest is cut off.

    Returns also the gaps that no smooth curve crosses. They hide an edge, and are crossed in a straight line.
    """
    places, xs, zs, doubtful = [], [], [], []
    for before in gaps.tolist():
        start, end = trace.x[before : before + 2]
        x = np.linspace(start, end, _BRIDGE_POINTS + 2)[1:-1]
        z = _curve(*_sides(trace, before, 0.8 * (end - start)), x, tolerance)
        if z is None:
            doubtful.append((float(start), float(end)))
        else:
            places += [before + 1] * len(x)
            xs.append(x)
            zs.append(z)
    if not places:
        return trace, doubtful
    return Trace(
        np.insert(trace.x, places, np.concatenate(xs)), np.insert(trace.z, places, np.concatenate(zs))
    ), doubtful
