"""How far to go along a step of the iteration."""

from __future__ import annotations

import numpy as np

from cfdlink.network.graph import inner


class Extrapolation:
    """Where steps repeat in a fixed ratio, jumps to the end of their series (Aitken). That also ends a zigzag."""

    def __init__(self) -> None:
        self._last: np.ndarray | None = None
        self._ratio = np.nan

    def factor(self, step: np.ndarray) -> float:
        last, earlier = self._last, self._ratio
        self._last, self._ratio = step, np.nan
        if last is None or not (last.any() and step.any()):
            return 1.0
        overlap, size = inner(step, last), inner(last, last)
        if overlap**2 <= 0.98 * inner(step, step) * size:
            return 1.0
        ratio = self._ratio = overlap / size
        is_steady = abs(ratio - earlier) < 0.05 * (1 - ratio) and (0.2 < ratio < 0.98 or ratio < -0.2)
        if is_steady or -1.5 < ratio < -0.7:
            self._last, self._ratio = None, np.nan
            return 1 / (1 - ratio)
        return 1.0


class TrustRegion:
    """Limits the change of any flow to a share of the largest flow, which shrinks whenever the steps turn round."""

    def __init__(self) -> None:
        self._share = 0.5
        self._last: np.ndarray | None = None

    def factor(self, step: np.ndarray, largest: float) -> float:
        has_turned = self._last is not None and inner(step, self._last) < 0
        self._share, self._last = max(self._share / 2, 1e-3) if has_turned else min(1.2 * self._share, 0.5), step
        return self._share * largest / (float(np.abs(step).max()) + 1e-300)
