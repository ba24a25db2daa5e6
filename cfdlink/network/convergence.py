"""Two aids to an iteration whose fluid properties follow one step behind."""

from __future__ import annotations

import numpy as np

from cfdlink.network.graph import inner

# As close as properties are evaluated. Smaller changes are noise, and would keep the flows from settling.
_SAME = 2e-7
_FREE_STEPS = 5
_LAST_STEP = 110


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


class Relaxation:
    """Moves each link's properties toward those of its present fluid, by half as much after each reversal."""

    def __init__(self, count: int) -> None:
        self.share, self._direction = np.ones(count), np.zeros(count)
        self.steps = 0
        self.is_settled = False
        self.unresolved = np.zeros(count)  # Pa, by link, once the steps have run out

    @property
    def is_damped(self) -> bool:
        return bool(self.share.min() < 0.2)

    def restart(self) -> None:
        self.share[:], self.steps = 1.0, 0

    def step(self, now: np.ndarray, wanted: np.ndarray, loss: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Rows are properties, density first. ``loss`` and ``column`` are the link's friction and weight in Pa."""
        self.steps += 1
        gap = wanted / now - 1
        largest = np.abs(gap).max(axis=0)
        buoyancy = column * np.abs(gap[0])
        moving = largest > _SAME
        if self.steps > _LAST_STEP:
            self.unresolved = np.where(moving, buoyancy + loss * largest, 0.0)
            moving[:] = False
        self.is_settled = not moving.any()
        if self.steps > _FREE_STEPS:
            turned = gap[0] * self._direction < 0
            self.share = np.where(
                moving, np.where(turned, self.share / 2, np.minimum(self.share * 1.1, 1.0)), self.share
            )
        self._direction = np.where(moving, np.sign(gap[0]), self._direction)
        return now + moving * self.share * (wanted - now)
