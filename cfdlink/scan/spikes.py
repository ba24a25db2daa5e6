"""Tells spikes from the steps, barbs and crests that belong to the wall."""

import numpy as np
import scipy

from cfdlink.scan.scan import Floats, Mask
from cfdlink.scan.trace import Trace

_PASSES = 3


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
