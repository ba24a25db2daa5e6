"""Takes the noise out of a trace and leaves its shape.

Each point gets a parabola fitted over a window that grows only for as long as the result agrees with those of all
the smaller windows to within their noise (the rule of intersecting confidence intervals). So a plain stretch is
averaged widely, and a crest or corner moves by no more than the noise. No window reaches across a step.
"""

from itertools import pairwise

import numpy as np

from cfdlink.readers.scan import Floats, Mask
from cfdlink.scan.trace import Trace

_CONFIDENCE = 2.2
_HALF_WINDOWS = (2, 3, 5, 8, 12, 18, 27, 40, 60, 90)


def find_steps(trace: Trace, *, least: float) -> Mask:
    """For each pair of neighbours, whether the height jumps by more than ``least`` and more steeply than 3 in 1."""
    rise = np.abs(np.diff(trace.z))
    return np.asarray((rise > least) & (rise > 3 * np.diff(trace.x)))


def thin_out(trace: Trace, breaks: Mask, spacing: float) -> tuple[Trace, Floats, Mask]:
    """Average the points within each ``spacing``, never across a break. Returns also their counts and the breaks."""
    cell = np.floor((trace.x - trace.x[0]) / spacing)
    starts = np.flatnonzero(np.concatenate([[True], breaks | (np.diff(cell) > 0)]))
    counts = np.diff(starts, append=len(cell)).astype(float)
    means = Trace(np.add.reduceat(trace.x, starts) / counts, np.add.reduceat(trace.z, starts) / counts)
    return means, counts, breaks[starts[1:] - 1]


def _parabola_at_centre(moments: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """The fitted value at distance zero and its variance factor, which is infinite where no parabola is fixed."""
    m0, m1, m2, m3, m4 = moments
    cofactors = np.array([m2 * m4 - m3**2, m2 * m3 - m1 * m4, m1 * m3 - m2**2])
    determinant = m0 * cofactors[0] + m1 * cofactors[1] + m2 * cofactors[2]
    fixed = determinant > 1e-9 * m0 * m2 * m4
    determinant = np.where(fixed, determinant, 1.0)
    return (cofactors * sums).sum(axis=0) / determinant, np.where(fixed, cofactors[0] / determinant, np.inf)


def smooth(trace: Trace, counts: Floats, breaks: Mask, *, noise: float, length: float) -> Trace:
    """Smooth over at most ``length``. Each point is the mean of ``counts`` heights with this ``noise``."""
    x, z, size = trace.x, trace.z, len(trace.x)
    if length <= 0:
        return trace
    piece = np.concatenate([[0], np.cumsum(breaks)])
    moments, sums = np.zeros((5, size)), np.zeros((3, size))
    moments[0] = counts
    high = _CONFIDENCE * noise / np.sqrt(counts)
    low, shift, growing = -high, np.zeros(size), np.ones(size, dtype=bool)
    for offset in range(1, min(_HALF_WINDOWS[-1], size - 1) + 1):
        distance, rise = (x[offset:] - x[:-offset]) / length, z[offset:] - z[:-offset]
        within = (piece[offset:] == piece[:-offset]) & (distance <= 0.5)
        for here, there, sign in (
            (slice(None, -offset), slice(offset, None), 1),
            (slice(offset, None), slice(None, -offset), -1),
        ):
            term = counts[there] * within
            for power in range(5):
                moments[power, here] += term
                if power < 3:
                    sums[power, here] += term * sign * rise
                term = term * sign * distance
        if offset in _HALF_WINDOWS:
            value, variance = _parabola_at_centre(moments, sums)
            margin = _CONFIDENCE * noise * np.sqrt(np.abs(variance))
            low, high = np.maximum(low, value - margin), np.minimum(high, value + margin)
            growing &= low <= high
            shift = np.where(growing & np.isfinite(variance), np.clip(value, low, high), shift)
            if not within.any():
                break
    return Trace(x, z + shift)


def simplify(x: Floats, r: Floats, *, tolerance: float, longest: float) -> Mask:
    """The points that keep the wall within ``tolerance`` (Douglas and Peucker), and one in every ``longest``.

    The regular points also keep the work linear in the wall's length.
    """
    keep = np.diff(np.floor((x - x[0]) / longest), prepend=-1) > 0
    keep[-1] = True
    kept = np.flatnonzero(keep).tolist()
    pending = list(pairwise(kept))
    while pending:
        first, last = pending.pop()
        if last - first < 2:
            continue
        run, rise = x[last] - x[first], r[last] - r[first]
        dx, dr = x[first + 1 : last] - x[first], r[first + 1 : last] - r[first]
        along = np.clip((dx * run + dr * rise) / (run**2 + rise**2 or 1.0), 0, 1)
        off = np.hypot(dx - along * run, dr - along * rise)
        if off.max() > tolerance:
            farthest = first + 1 + int(np.argmax(off))
            keep[farthest] = True
            pending += [(first, farthest), (farthest, last)]
    return np.asarray(keep)
