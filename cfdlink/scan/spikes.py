"""Tells spikes from the steps, barbs and crests that belong to the wall."""

import numpy as np
import scipy

from cfdlink.readers.scan import Floats, Mask
from cfdlink.scan.trace import Trace

_PASSES = 3
_SIDE = 4  # points on each side of a spike that show a smooth wall
_DEGREE = 4
_MOST_SUSPECTS = 20_000


def _continued(trace: Trace, near: np.ndarray, far: np.ndarray, x: Floats) -> Floats:
    """The heights at ``x`` on the straight lines through two points each."""
    run = trace.x[near] - trace.x[far]
    slope = np.divide(trace.z[near] - trace.z[far], run, out=np.zeros_like(run), where=run != 0)
    return np.asarray(trace.z[near] + slope * (x - trace.x[near]))


def _stand_out(trace: Trace, points: int, threshold: float) -> Mask:
    """A running median keeps steps but cuts crests and tips, so it only names the suspects.

    A suspect is a spike if it also overshoots the wall's continuation from both sides. A crest stays below both
    continuations, and a barb's tip or a step's edge lies on one of them.
    """
    off = trace.z - scipy.ndimage.median_filter(trace.z, size=2 * points + 1, mode="mirror")
    suspects, trusted = np.flatnonzero(np.abs(off) > threshold), np.flatnonzero(np.abs(off) <= threshold)
    spikes = np.zeros(len(off), dtype=bool)
    if len(trusted) < 4:
        return spikes
    x, z, sign = trace.x[suspects], trace.z[suspects], np.sign(off[suspects])
    after, reach, last = np.searchsorted(trusted, suspects), max(2, points // 2), len(trusted) - 1
    stands_out = np.ones(len(suspects), dtype=bool)
    for near, far in ((after - 1, after - 1 - reach), (after, after + reach)):
        wall = _continued(trace, trusted[np.clip(near, 0, last)], trusted[np.clip(far, 0, last)], x)
        stands_out &= (near < 0) | (near > last) | (sign * (z - wall) > threshold / 2)
    spikes[suspects[stands_out]] = True
    return spikes


def _off_a_smooth_wall(trace: Trace, width: int, threshold: float) -> Mask:
    """Runs of ``width`` points that leave a curve which their neighbours follow to within the noise.

    On a steep flank or a tight ripple, a running median misses these. No such curve passes a step or a corner.
    """
    x, z = trace.x, trace.z
    spikes = np.zeros(len(x), dtype=bool)
    kinks = np.abs(np.diff(z, 2))[_SIDE - 1 : max(len(x) - _SIDE - width, 0)]
    starts = np.flatnonzero(kinks > threshold) + _SIDE
    if not 0 < len(starts) <= _MOST_SUSPECTS:  # any more are the wall's roughness
        return spikes
    windows = starts[:, None] + np.arange(-_SIDE, _SIDE + width)
    inner = np.isin(np.arange(2 * _SIDE + width), _SIDE + np.arange(width))
    along = x[windows] - x[starts, None]
    powers = (along / np.maximum(np.ptp(along, axis=1, keepdims=True), 1e-30))[..., None] ** np.arange(_DEGREE + 1)
    weights = powers @ np.linalg.pinv(powers[:, ~inner])
    off = np.abs(z[windows] - (weights @ z[windows][:, ~inner, None])[..., 0])
    misfit = off[:, ~inner].max(axis=1)
    # The curve's own noise grows where the neighbours are far away, as beside a gap.
    least = np.maximum(threshold, 10 * misfit)[:, None] * np.hypot(1, np.linalg.norm(weights[:, inner], axis=2))
    spikes[windows[(misfit < threshold / 2) & (off[:, inner] > least).all(axis=1)][:, inner]] = True
    return spikes


def find_spikes(trace: Trace, *, points: int, threshold: float) -> Mask:
    """Mark what rises or falls by more than ``threshold`` and is back within ``points`` points."""
    spikes = np.zeros(len(trace.x), dtype=bool)
    points = min(points, len(trace.x) // 4)
    for _ in range(_PASSES if points else 0):  # One spike can hide its neighbour.
        kept = np.flatnonzero(~spikes)
        found = _stand_out(trace[kept], points, threshold)
        if not found.any():
            break
        spikes[kept[found]] = True
    for width in range(1, min(points, 3) + 1):
        kept = np.flatnonzero(~spikes)
        spikes[kept[_off_a_smooth_wall(trace[kept], width, threshold)]] = True
    return spikes


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The first and last index of each unbroken run of marks."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def spike_limits(trace: Trace, bore: float, width: float | None) -> tuple[int, float]:
    """The most points in a spike, and its least height. By default up to three points, or a 150th of the bore."""
    pitch = trace.pitch
    if width is None:
        points = max(1, round(bore / 150 / pitch), min(3, int(bore / 40 / pitch)))
    else:
        points = max(1, round(width / pitch)) if width > 0 else 0
    return points, max(5 * trace.noise, bore / 1500)
