"""Bridges the short stretches where the instrument measured nothing."""

import numpy as np
import scipy
from numpy.polynomial import Polynomial

from cfdlink.readers.scan import Floats
from cfdlink.scan.trace import Trace

_BRIDGE_POINTS = 12
# The degree, the length fitted on each side in widths of the gap, and the misfit allowed in units of the noise.
_ATTEMPTS = ((1, 0.8, 0.5), (3, 0.8, 0.5), (4, 0.8, 0.7), (5, 0.6, 0.7), (6, 0.7, 0.7))


def _sides(trace: Trace, before: int, reach: float) -> tuple[Trace, Trace]:
    """The points within ``reach`` of a gap on either side, and at least three."""
    first = min(int(np.searchsorted(trace.x, trace.x[before] - reach)), before - 2)
    end = max(int(np.searchsorted(trace.x, trace.x[before + 1] + reach)), before + 4)
    return trace[max(first, 0) : before + 1], trace[before + 1 : end]


def _curve(trace: Trace, before: int, x: Floats, tolerance: float) -> Floats | None:
    """The heights of the simplest polynomial that fits the wall on both sides, if one does."""
    width = trace.x[before + 1] - trace.x[before]
    for degree, reach, allowed in _ATTEMPTS:
        left, right = _sides(trace, before, reach * width)
        known_x, known_z = np.concatenate([left.x, right.x]), np.concatenate([left.z, right.z])
        if len(np.unique(known_x)) >= degree + 2:
            curve, _ = Polynomial.fit(known_x, known_z, degree, full=True)
            if np.sqrt(np.mean((curve(known_x) - known_z) ** 2)) <= allowed * tolerance:
                return np.asarray(curve(x))
    return None


def _end_slopes(trace: Trace, before: int) -> Floats:
    """The wall's slope just before and just after a gap. It is 0 where the wall is too steep to carry it on."""
    sides = _sides(trace, before, 0.15 * (trace.x[before + 1] - trace.x[before]))
    return np.array(
        [(side.z[-1] - side.z[0]) / np.ptp(side.x) if np.ptp(side.z) < np.ptp(side.x) else 0 for side in sides]
    )


def _hides_a_step(ends: Trace, slopes: Floats, tolerance: float) -> bool:
    """Whether the wall climbs much further across the gap than its slope at either end would take it."""
    rise, carried = ends.z[1] - ends.z[0], slopes * np.ptp(ends.x)
    return bool(abs(rise - np.clip(rise, carried.min(), carried.max())) > max(0.4 * abs(rise), 15 * tolerance))


def bridge(trace: Trace, gaps: np.ndarray, *, tolerance: float) -> tuple[Trace, list[tuple[float, float]]]:
    """Fill the gaps that follow these indices with the curve of the wall on both sides, so that no crest is cut off.

    Returns also the gaps that no smooth curve crosses to within the noise, ``tolerance``. They hide an edge or a bend.
    """
    x = np.linspace(trace.x[gaps], trace.x[gaps + 1], _BRIDGE_POINTS + 2, axis=1)[:, 1:-1]
    z, doubtful = np.empty_like(x), []
    for index, before in enumerate(gaps.tolist()):
        ends, slopes = trace[before : before + 2], _end_slopes(trace, before)
        curve = _curve(trace, before, x[index], tolerance)
        z[index] = scipy.interpolate.CubicHermiteSpline(ends.x, ends.z, slopes)(x[index]) if curve is None else curve
        if (curve is None and np.ptp(z[index]) > 5 * tolerance) or _hides_a_step(ends, slopes, tolerance):
            doubtful.append((float(ends.x[0]), float(ends.x[1])))
    places = np.repeat(gaps + 1, _BRIDGE_POINTS)
    return Trace(np.insert(trace.x, places, x.ravel()), np.insert(trace.z, places, z.ravel())), doubtful
