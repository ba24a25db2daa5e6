"""The bubble and dew lines of a mixture, traced once.

CoolProp's saturation flash fails at scattered pressures, but converges from a close guess. So each line is followed in
small steps from one point that does converge, and a spline is laid through the points.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cfdlink.fluid.names import FAILURES, find_fluid, library

_STARTS = (2e5, 5e5, 1e5, 10e5, 20e5, 35e5)
_LOWEST, _HIGHEST = 500.0, 300e5
_LONGEST_STEP, _SHORTEST_STEP = 0.15, 2e-4  # in ln p
_LARGEST_MISS = 0.01  # of a guess, in the logarithms
_NEAREST_DENSITIES = math.log(1.25)  # of the two phases: beyond it is the critical point


class Envelope(NamedTuple):
    lowest: float
    highest: float
    # For bubble and dew: ln p -> ln T and ln of the molar density of the phase that has the mixture's composition.
    lines: tuple[Any, Any]

    def point(self, pressure: float, quality: int) -> tuple[float, float]:
        temperature, density = self.lines[quality](math.log(pressure))
        return math.exp(temperature), math.exp(density)


def _row(state: Any, quality: int) -> np.ndarray:
    """The logarithms of the temperature, both densities, and the composition of the phase that is just forming."""
    key = library().iDmolar
    forming = state.mole_fractions_liquid() if quality else state.mole_fractions_vapor()
    values = np.array(
        [state.T(), state.saturated_liquid_keyed_output(key), state.saturated_vapor_keyed_output(key), *forming]
    )
    if not ((values > 0) & (values < math.inf)).all() or math.log(values[1] / values[2]) < _NEAREST_DENSITIES:
        raise ValueError("no two phases")
    return np.log(values)


def _solve(state: Any, log_pressure: float, quality: int, guess: np.ndarray) -> np.ndarray:
    guesses, values = library().PyGuessesStructure(), np.exp(guess)
    guesses.p = math.exp(log_pressure)
    guesses.T, guesses.rhomolar_liq, guesses.rhomolar_vap = values[:3].tolist()
    phases = state.get_mole_fractions(), (values[3:] / values[3:].sum()).tolist()
    guesses.x, guesses.y = phases[::-1] if quality else phases
    state.update_with_guesses(library().PQ_INPUTS, guesses.p, quality, guesses)
    return _row(state, quality)


def _follow(state: Any, quality: int, start: float, first: np.ndarray, end: float) -> dict[float, np.ndarray]:
    points, here, row, slope, step = {}, start, first, 0 * first, 0.005
    while step > _SHORTEST_STEP and (end - here) * (end - start) > 0 and row[0] > math.log(state.Tmin()):
        there = here + math.copysign(step, end - start)
        guess, miss = row + slope * (there - here), math.inf
        with suppress(*FAILURES):
            found = _solve(state, there, quality, guess)
            miss = float(np.abs(found - guess)[:3].max())
        if miss < _LARGEST_MISS:
            here, row, slope = there, found, (found - row) / (there - here)
            points[here] = row
        step = min(step * (1.6 if miss < _LARGEST_MISS / 4 else 1 if miss < _LARGEST_MISS else 0.4), _LONGEST_STEP)
    return points


def _trace(state: Any, quality: int) -> dict[float, np.ndarray]:
    for pressure in _STARTS:
        with suppress(*FAILURES):
            state.update(library().PQ_INPUTS, pressure, quality)
            start = math.log(pressure)
            first = _solve(state, start, quality, _row(state, quality))
            down, up = (_follow(state, quality, start, first, math.log(end)) for end in (_LOWEST, _HIGHEST))
            if len(up) > 5:
                return dict(sorted((down | {start: first} | up).items()))
    return {}


@lru_cache(maxsize=32)
def envelope_of(name: str) -> Envelope | None:
    """None if it has no bubble or no dew line to speak of, as a gas with hydrogen."""
    from scipy.interpolate import CubicSpline

    traces = [_trace(find_fluid(name)[1], quality) for quality in (0, 1)]
    if not all(traces):
        return None
    bubble, dew = (
        CubicSpline(list(trace), np.array(list(trace.values()))[:, [0, 1 + quality]])
        for quality, trace in enumerate(traces)
    )
    lowest, highest = max(map(min, traces)), min(map(max, traces))
    return Envelope(math.exp(lowest), math.exp(highest), (bubble, dew)) if lowest < highest else None
