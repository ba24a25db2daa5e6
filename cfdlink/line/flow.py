"""The flow that a series of elements passes between two pressures, choked or not."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cfdlink.errors import ComputationError
from cfdlink.fluid import State
from cfdlink.line.march import Blocked, march
from cfdlink.line.series import March, Series, one_point

_TOLERANCE = 1e-9
_AT_LIMIT = 1e-6


@dataclass
class _Search:
    """Finds the largest x for which ``run(x)`` passes and ends at or above the target pressure."""

    run: Callable[[float], March]
    target: float
    best_x: float
    best: March
    first_free: int = 0  # elements before this one are choked already, or upstream of one that is
    worst_x: float = math.inf
    obstacle: Blocked | None = None

    def __post_init__(self) -> None:
        self.available = float(self.best.end_pressure[0]) - self.target
        self.known = {self.best_x: -1.0}
        self.chokes: dict[float, Blocked] = {}

    def excess(self, x: float) -> float:
        if x not in self.known:
            self.known[x] = self._measure(x)
        return self.known[x]

    def _measure(self, x: float) -> float:
        try:
            trial = self.run(x)
        except Blocked as blocked:
            if x < self.worst_x:
                self.worst_x, self.obstacle = x, blocked
            if not blocked.choke_ratio > 1:
                return 1.0
            self.chokes[x] = blocked
            return min(blocked.choke_ratio - 1, 1.0)
        used = 1 - (float(trial.end_pressure[0]) - self.target) / self.available
        # The root of the drop is nearly proportional to the flow.
        excess = max(math.copysign(math.sqrt(abs(used)), used), self._choke_ratios(trial).max(initial=-1.0)) - 1
        if excess <= 0 and x > self.best_x:
            self.best_x, self.best = x, trial
            return max(excess, self._seen_from_chokes(x))
        if excess > 0 and x < self.worst_x:
            self.worst_x, self.obstacle = x, None
        return excess

    def _seen_from_chokes(self, x: float) -> float:
        """A flow that passes may show no sign of a choke close by. The flows that choke point to where it is."""
        nearest = sorted(self.chokes)[:2]
        if len(nearest) == 2 and self.chokes[nearest[0]].element == self.chokes[nearest[1]].element:
            (near, far), (low, high) = nearest, (self.chokes[flow].choke_ratio - 1 for flow in nearest)
            if high > low and (estimate := low + (high - low) * (x - near) / (far - near)) < 0:
                return estimate
        return -1.0

    def _choke_ratios(self, trial: March) -> np.ndarray:
        return trial.choke_ratio[0, self.first_free :]

    def bracket(self, guess: float, spread: float) -> None:
        """Step away from the guess, ever faster, until both sides are known."""
        for _ in range(60):
            excess = self.excess(guess)
            if self.best_x > 0 and self.worst_x < math.inf:
                return
            guess = guess * (1 + spread) if excess <= 0 else guess / (1 + spread)
            spread = min(8 * spread, 7.0)
        if self.worst_x == math.inf:
            raise ComputationError("The flow has no limit: nothing between the two pressures resists it.")
        raise self.obstacle or ComputationError("Not even the smallest flow reaches the outlet pressure.")

    def close(self) -> int | None:
        """Narrow the bracket. Returns the element that chokes, if that is what ends the search."""
        from scipy.optimize import brentq

        root = brentq(self.excess, self.best_x, self.worst_x, xtol=1e-300, rtol=_TOLERANCE, maxiter=200, disp=False)
        if self.best_x < root * (1 - 10 * _TOLERANCE):
            self.excess(root * (1 - 5 * _TOLERANCE))
        if float(self.best.end_pressure[0]) - self.target <= _AT_LIMIT * self.available:
            return None
        # Near a choke the pressure falls so steeply that the bracket cannot pin it. It is no choke while some flow
        # passes and reaches the target, which is the rule of the devices too.
        if self.obstacle is None:
            return None
        if self.worst_x < self.best_x * (1 + _AT_LIMIT):
            if not self.obstacle.choke_ratio > 1:
                raise self.obstacle
            return self.obstacle.element
        ratios = self._choke_ratios(self.best)
        return self.first_free + int(ratios.argmax()) if ratios.max(initial=0.0) > 1 - _AT_LIMIT else None


def at_flow(series: Series, inlet: State, flow: float) -> March:
    return march(series, one_point(inlet), np.array([flow]))


def flow_between(start: March, outlet_pressure: float, *, guess: float | None = None, spread: float = 0.01) -> March:
    """The march that ends at ``outlet_pressure``, or ``start`` if that is too high for any more flow than its own.

    If an element chokes first, the flow is the most it carries, and its jet expands to what the elements behind need.
    ``spread`` is the relative error to expect of the ``guess``.
    """
    series, inlet = start.series, start.inlet.at(0)
    if outlet_pressure >= start.end_pressure[0] * (1 - 1e-14):
        return start
    search = _Search(lambda flow: at_flow(series, inlet, flow), outlet_pressure, float(start.mass_flow[0]), start)
    search.bracket(guess or rough_flow(series, inlet, search.available), spread if guess else 1.0)
    while (choked := search.close()) is not None:
        if series.jet_end(choked) == len(series.elements) - 1:
            return _with_jet(search.best, choked, outlet_pressure)
        search = _expand_behind(search.best, choked, outlet_pressure)
    return search.best


def _with_jet(known: March, choked: int, pressure: float) -> March:
    return march(known.series, known.inlet, known.mass_flow, expansions={**known.expansions, choked: pressure})


def _expand_behind(known: March, choked: int, target: float) -> _Search:
    """A search over x, the pressure behind the choked element over the pressure that its jet expands to."""
    unexpanded, end = _with_jet(known, choked, math.inf), known.series.jet_end(choked) + 1
    behind = float(unexpanded.states.pressure[0, end])
    search = _Search(lambda x: _with_jet(known, choked, behind / x), target, 1.0, unexpanded, first_free=end)
    search.bracket(behind / min(target, 0.99 * behind), 0.5)
    return search


def rough_flow(series: Series, inlet: State, drop: float) -> float:
    bore = float(np.fmin.reduce([*series.stack.inlet_diameter, *series.stack.diameter]))
    return math.pi / 4 * (bore if bore > 0 else 0.01) ** 2 * math.sqrt(2 * inlet.density * drop / 30)
