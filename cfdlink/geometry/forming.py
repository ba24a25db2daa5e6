"""A free stretch of an envelope, and the nearest wall in it that can be formed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from cfdlink.errors import InputError
from cfdlink.geometry.envelope import SAME, Envelope
from cfdlink.geometry.plane import Floats

_FEWEST_CHORDS, _MOST_CHORDS = 48, 1500
_CHORDS_PER_RADIUS = 5  # so that an arc turns by at most 12 degrees at a point
_STIFFNESS = 0.02  # the cost of a needless turn against area, over the length squared. Without it the wall wiggles.


@dataclass(frozen=True)
class Forming:
    """What can be made: a flank's greatest angle to the axis in radians, and the least radius of a bend in m."""

    max_flank: float | None = None
    min_radius: float | None = None

    def __post_init__(self) -> None:
        if self.max_flank is not None and not 0 < self.max_flank <= math.pi / 2 + 1e-9:
            degrees = math.degrees(self.max_flank)
            raise InputError(f"The steepest flank must be above 0 and at most 90 degrees to the axis, not {degrees:g}.")
        if self.min_radius is not None and not self.min_radius >= 0:
            raise InputError(f"The smallest radius cannot be below zero, but is {self.min_radius * 1e3:g} mm.")

    @property
    def max_slope(self) -> float:
        return math.inf if self.max_flank is None or self.max_flank > 1.57 else math.tan(self.max_flank)

    @property
    def is_free(self) -> bool:
        return math.isinf(self.max_slope) and not self.min_radius

    def __str__(self) -> str:
        flank = [f"flanks of at most {math.degrees(self.max_flank):g}°"] if self.max_flank else []
        return " and ".join(flank + ([f"radii of at least {self.min_radius * 1e3:g} mm"] if self.min_radius else []))


@dataclass(frozen=True, eq=False)
class Stretch:
    """The wall runs through it with no step. ``low`` and ``high`` meet at its ends, as near as they may to the next."""

    rows: tuple[int, int]  # the envelope's points at its two ends
    x: Floats
    low: Floats
    high: Floats
    joins: tuple[float | None, float | None]  # the slope of the fixed wall at each end; None where a step parts them
    forming: Forming

    def nearest(self, wanted: Floats) -> Floats:
        """The radii that keep to the envelope and can be formed, as near to ``wanted`` as they may."""
        r = np.clip(wanted, self.low, self.high)
        if self.can_form(r):
            return r
        found = self._solve(r, within=True)
        assert found is not None, "require_possible has shown that there is one"
        return np.clip(found, self.low, self.high)

    def can_form(self, r: Floats) -> bool:
        slope = np.diff(r) / np.diff(self.x)
        turn = np.abs(self._turns @ r - self._turn_of_joins)
        return bool((np.abs(slope) <= self.forming.max_slope).all() and (turn <= self._most_turn).all())

    def require_possible(self, name: str) -> None:
        middle = (self.low + self.high) / 2
        if self.forming.is_free or self._solve(middle, within=True) is not None:
            return
        closest = self._solve(middle, within=False)
        outside = np.zeros(len(self.x)) if closest is None else np.maximum(self.low - closest, closest - self.high)
        at = int(np.argmax(outside))
        miss = f" The closest leaves it by {outside[at] * 1e3:.3g} mm at x = {self.x[at] * 1e3:.4g} mm."
        raise InputError(
            f"{name}: no wall with {self.forming} fits between x = {self.x[0] * 1e3:g} and {self.x[-1] * 1e3:g} mm."
            f"{miss * (closest is not None)} Give it more length or room there, or ease the limits."
        )

    @cached_property
    def _slopes(self) -> scipy.sparse.csr_array:
        width = np.diff(self.x)
        shape = (len(width), len(self.x))
        return scipy.sparse.diags_array([-1 / width, 1 / width], offsets=[0, 1], shape=shape, format="csr")

    @cached_property
    def _turns(self) -> scipy.sparse.csr_array:
        """Gives the change of slope at each point, as if a level wall adjoined."""
        changes = scipy.sparse.diags_array([-1.0, 1.0], offsets=[-1, 0], shape=self._slopes.shape[::-1], format="csr")
        return changes @ self._slopes

    @cached_property
    def _turn_of_joins(self) -> Floats:
        turn, steepest = np.zeros(len(self.x)), self.forming.max_slope
        turn[[0, -1]] = np.clip([slope or 0.0 for slope in self.joins], -steepest, steepest) * [1, -1]
        return turn

    @cached_property
    def _most_turn(self) -> Floats:
        """The second derivative stands for the curvature, which on a steep flank is less."""
        if not self.forming.min_radius:
            return np.full(len(self.x), np.inf)
        radius = max(self.forming.min_radius, _CHORDS_PER_RADIUS * float(np.ptp(self.x)) / _MOST_CHORDS)
        turn = np.convolve(np.diff(self.x), [0.5, 0.5]) / radius
        turn[[end for end, slope in zip((0, -1), self.joins, strict=True) if slope is None]] = np.inf
        return turn

    def _solve(self, wanted: Floats, *, within: bool) -> Floats | None:
        """A linear programme in r, its distance from ``wanted`` and how much more it turns than that.

        If it need not stay ``within`` the envelope, the distance is that from the envelope.
        """
        count, unit = len(self.x), float(np.ptp(self.x)) / len(self.x)
        one, free, turns = scipy.sparse.eye_array(count), np.full(count, np.inf), self._turns * unit
        rounding = SAME / np.diff(self.x)  # what a slope can change by when the points are rounded
        slope = np.maximum(self.forming.max_slope - rounding, 0)
        turn = np.maximum(self._most_turn - np.convolve(rounding, [1, 1]), 0)
        floor, ceiling = (wanted, wanted) if within else (self.low, self.high)
        rows = [
            ([self._slopes * unit, None, None], -slope, slope),
            ([turns, None, None], self._turn_of_joins - turn, self._turn_of_joins + turn),
            ([one, one, None], floor / unit, free),
            ([one, -one, None], -free, ceiling / unit),
            ([turns, None, one], np.minimum(self._turns @ wanted, 0), free),
            ([turns, None, -one], -free, np.maximum(self._turns @ wanted, 0)),
        ]
        blocks, lower, upper = zip(*rows, strict=True)
        rules = scipy.optimize.LinearConstraint(scipy.sparse.block_array(blocks), np.hstack(lower), np.hstack(upper))
        low, high = (self.low / unit, self.high / unit) if within else (-free, free)
        bounds = scipy.optimize.Bounds(np.append(low, np.zeros(2 * count)), np.hstack([high, free, free]))
        cost = np.hstack([np.zeros(count), np.gradient(self.x) / unit, np.full(count, within * _STIFFNESS * count**2)])
        answer = scipy.optimize.milp(cost, constraints=rules, bounds=bounds)
        return np.asarray(answer.x[:count] * unit) if answer.success else None


def free_stretches(envelope: Envelope, forming: Forming) -> list[Stretch]:
    """Of an envelope that runs from pipe to pipe. A stretch ends where the wall is fixed or must take a step."""
    spans: list[list[int]] = []
    for row in np.flatnonzero(envelope.is_free).tolist():
        between = slice(spans[-1][1] if spans else 0, row + 1)
        adjoins = bool(spans) and np.ptp(envelope.x[between]) <= SAME
        if adjoins and envelope.r_min[between].max() <= envelope.r_max[between].min() + SAME:
            spans[-1][1] = row + 1
        else:
            spans.append([row, row + 1])
    stretches = [_stretch(envelope, first, last, forming) for first, last in spans]
    for stretch in stretches:
        stretch.require_possible(envelope.name)
    return stretches


def _stretch(envelope: Envelope, first: int, last: int, forming: Forming) -> Stretch:
    rows = slice(first, last + 1)
    own = Envelope(envelope.x[rows], envelope.r_min[rows], envelope.r_max[rows])
    corners = own.x[np.append(True, np.diff(own.x) > SAME)]
    length = corners[-1] - corners[0]
    pitch = min(length / _FEWEST_CHORDS, (forming.min_radius or np.inf) / _CHORDS_PER_RADIUS)
    counts = np.ceil(np.diff(corners) / max(pitch, length / _MOST_CHORDS) - 1e-6)
    marks = np.append(0, np.cumsum(np.maximum(counts, 1)))
    x = np.interp(np.arange(marks[-1] + 1), marks, corners).round(9)
    low, high = own.limits(x)
    joins = []
    for end, row, side in ((0, first, -1), (-1, last, 1)):
        radius, slope = _neighbour(envelope, row, side)
        low[end] = high[end] = np.clip(radius, low[end], high[end])
        joins.append(slope if abs(radius - low[end]) <= SAME else None)
    return Stretch((first, last), x, low, np.maximum(low, high), (joins[0], joins[1]), forming)


def _neighbour(envelope: Envelope, row: int, side: int) -> tuple[float, float | None]:
    """The radius of the wall that adjoins a stretch's end, and its slope if it is fixed and has no step of its own."""
    x, middle = envelope.x, (envelope.r_min + envelope.r_max) / 2
    is_fixed = envelope.r_max - envelope.r_min <= SAME
    here = [row]
    while 0 <= (beyond := here[-1] + side) < len(x) and abs(x[beyond] - x[row]) <= SAME:
        here.append(beyond)
    nearest = next((at for at in here if is_fixed[at]), here[-1])
    if not is_fixed[nearest] or abs(middle[nearest] - middle[here[-1]]) > SAME:
        return float(middle[nearest]), None
    slope = (middle[beyond] - middle[here[-1]]) / (x[beyond] - x[row]) if 0 <= beyond < len(x) else 0.0
    return float(middle[nearest]), float(slope)
