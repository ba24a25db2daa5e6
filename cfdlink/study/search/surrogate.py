"""Chooses the next trials from a smoothed radial basis surrogate, within a trust region round the best so far.

It follows Regis and Shoemaker's stochastic RBF method in weighing a candidate's value against its distance from the
trials. It keeps no state and its candidates are seeded, so the same results always lead to the same next trials.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy

from cfdlink.geometry.plane import Floats

NOISE = 0.01  # of zeta: what a fresh mesh adds. docs/optimise.md has the measurement.
_SIGNAL = 0.12  # of zeta: how much it is expected to vary over the parameters
_WIDTH = 0.5  # of a basis function, over the diagonal of the unit cube
_FIRST_REACH, _LEAST_REACH = 0.3, 0.12  # half the side of the trust region
_CLOSEST = 0.05  # two trials closer than this differ by their noise alone
_VALUE_WEIGHTS = (1.0, 0.9, 0.75, 0.6)  # of the value against the distance, in turn through a batch
_PATIENCE = 2  # batches without a gain


class Surrogate:
    """``zeta`` is NaN for a trial that failed. ``batches`` numbers the batch of each."""

    def __init__(self, points: Sequence[Sequence[float]], zeta: Sequence[float], batches: Sequence[int]) -> None:
        self._points, self._batches = np.array(points, dtype=float), np.array(batches)
        values = np.array(zeta, dtype=float)
        self._failed = np.isnan(values)
        lowest = np.nanmin(values)
        # A stalled diffuser would swamp the small differences near the best, so the scale is compressed.
        self._values = np.log1p((values - lowest) / max(abs(lowest), 1e-3) / (2 * _SIGNAL)) * 2 * _SIGNAL
        self._values[self._failed] = np.nanmedian(self._values)  # no reward, and no cliff for what may be chance
        self.smoothed = np.where(self._failed, np.inf, self._predict(self._points))

    def _predict(self, points: Floats) -> Floats:
        if not (dimensions := self._points.shape[1]):
            return np.full(len(points), self._values.mean())
        width, smoothing = _WIDTH * np.sqrt(dimensions), (NOISE / _SIGNAL) ** 2
        fit = scipy.interpolate.RBFInterpolator(
            self._points, self._values, kernel="gaussian", epsilon=1 / width, smoothing=smoothing, degree=0
        )
        return np.asarray(fit(points))

    def next_points(self, count: int) -> list[Floats]:
        """Empty if the search has ended: the last batches gained less than the noise, and the next promises no more."""
        dimensions, idle = self._points.shape[1], self._idle_batches()
        if not dimensions:
            return []
        best, reach = self._points[np.argmin(self.smoothed)], max(_FIRST_REACH * 0.7**idle, _LEAST_REACH)
        candidates = _around(best, reach, 2048, seed=len(self._points))
        values = self._predict(candidates)
        if idle >= _PATIENCE and len(self._points) > 4 * dimensions and values.min() > self.smoothed.min() - NOISE / 2:
            return []
        values = (values - values.min()) / max(np.ptp(values), NOISE)
        distance = scipy.spatial.distance.cdist(candidates, self._points).min(axis=1)
        chosen: list[Floats] = []
        while len(chosen) < count and distance.max() > _CLOSEST:
            weight = _VALUE_WEIGHTS[len(chosen) % len(_VALUE_WEIGHTS)]
            score = weight * values + (1 - weight) * (1 - distance / distance.max())
            chosen.append(candidates[np.argmin(np.where(distance > _CLOSEST, score, np.inf))])
            distance = np.minimum(distance, np.linalg.norm(candidates - chosen[-1], axis=1))
        return chosen

    def _idle_batches(self) -> int:
        """How many of the last batches together have gained less than half the noise."""
        earlier = [self.smoothed[self._batches <= batch].min() for batch in np.unique(self._batches)[:-1]]
        return int(np.sum(np.array(earlier) < self.smoothed.min() + NOISE / 2))


def first_points(plain: Floats, guess: Floats, most: int) -> list[Floats]:
    """The plain wall, the guess, and a scatter round that: two for each parameter, but at most ``most`` in all."""
    if not len(plain):
        return [plain]
    return [plain, guess, *_around(guess, _FIRST_REACH, 32, seed=0)][: min(2 + 2 * len(plain), most)]


def _around(centre: Floats, reach: float, count: int, *, seed: int) -> Floats:
    """Some fall on the cube's faces, where the best often lies."""
    sample = scipy.stats.qmc.Sobol(len(centre), seed=seed).random(count)
    low, high = np.maximum(centre - reach, -reach / 4), np.minimum(centre + reach, 1 + reach / 4)
    return np.asarray(np.clip(low + sample * (high - low), 0, 1).round(4))
