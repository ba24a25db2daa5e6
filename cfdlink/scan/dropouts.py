"""Finds the stretches that an instrument filled in, with a marker, its last reading or the end of its range."""

import math

import numpy as np

from cfdlink.readers.scan import Mask
from cfdlink.scan.spikes import runs
from cfdlink.scan.trace import MIN_POINTS, Trace

_FALSE_ALARMS = 1e-4  # for each scan
_FEWEST_POINTS = 4


def _is_noisy(trace: Trace) -> bool:
    """Noise makes the curvature change its sign at most points. On an exact wall, equal heights are real."""
    bends = np.diff(trace.z, 2)
    return bool(np.mean(bends[1:] * bends[:-1] < 0) > 0.55)


def frozen_runs(trace: Trace) -> list[tuple[int, int]]:
    """The first and last index of each run of equal heights that is too long for the scan's noise to allow."""
    repeats: Mask = np.diff(trace.z) == 0
    moving = trace[np.concatenate([[True], ~repeats])]
    if not repeats.any() or len(moving.x) < 10 * MIN_POINTS or not _is_noisy(moving):
        return []
    resolution, noise = float(np.diff(np.unique(trace.z)).min()), trace.noise
    if noise < 2 * resolution:
        return []
    # Two readings with Gaussian noise round to one value with a chance of resolution / (2 sqrt(pi) noise).
    chance = resolution / (2 * math.sqrt(math.pi) * noise)
    fewest = max(_FEWEST_POINTS, 1 + math.log(_FALSE_ALARMS / len(repeats)) / math.log(chance))
    return [(first, last + 1) for first, last in runs(repeats) if last - first + 2 >= fewest]
