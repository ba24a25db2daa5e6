"""The room that a wall may take: its least and greatest radius along x."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.profile import Profile
from cfdlink.tables import HeaderError, read_table
from cfdlink.units import Parsed, read_fields

SAME = 1e-9  # lengths closer than this, in m, are one
_HAIR = 0.01  # of the smallest radius
_COLUMNS = dict.fromkeys(("x", "r_min", "r_max", "d_min", "d_max"), "length")
_ALIASES = {
    alias: f"{letter}_{end}"
    for letter, word in (("r", "radius"), ("d", "diameter"))
    for end in ("min", "max")
    for alias in (f"{end} {word}", f"{word} {end}")
}


@dataclass(frozen=True, eq=False)
class Envelope:
    """Limits of a wall's radius, in metres, straight from point to point. Two points with one ``x`` are a step.

    Each list may be text such as ``"0, 27 mm"``.

    Args:
        x: From inlet to outlet, on the profile's own x. Beyond its ends the profile stays as it is.
        r_min: The least radius at each x.
        r_max: The greatest. Where the two are equal, the wall is fixed.
        name: For messages.
    """

    x: Parsed[Floats]
    r_min: Parsed[Floats]
    r_max: Parsed[Floats]
    name: str = "envelope"

    def __post_init__(self) -> None:
        read_fields(self, dict.fromkeys(("x", "r_min", "r_max"), "length list"))
        for field in ("x", "r_min", "r_max"):
            object.__setattr__(self, field, np.array(getattr(self, field), dtype=float))
        x, low, high = self.x, self.r_min, self.r_max
        if x.ndim != 1 or not x.shape == low.shape == high.shape or len(x) < 2 or not np.isfinite([x, low, high]).all():
            raise InputError(f"{self.name}: an envelope needs at least two points, each with x, r_min and r_max.")
        if fault := _find_fault(x, low, high):
            raise InputError(f"{self.name}, point {fault[0] + 1}: {fault[1]}")
        if not self.is_free.any():
            raise InputError(
                f"{self.name}: the wall is fixed all the way from x = {x[0] * 1e3:g} to {x[-1] * 1e3:g} mm, so there "
                "is nothing to optimise. Set r_min below r_max along some stretch."
            )

    @property
    def is_free(self) -> np.ndarray:
        """For each stretch from one point to the next, whether it has length and room."""
        room = self.r_max - self.r_min > SAME
        return np.asarray((np.diff(self.x) > SAME) & (room[:-1] | room[1:]))

    def around(self, profile: Profile) -> Envelope:
        """With the rest of the ``profile`` as a fixed wall, so that it runs from pipe to pipe."""
        first, last = self.x[[0, -1]]
        if first > profile.x[-1] + SAME or last < profile.x[0] - SAME:
            raise InputError(
                f"{self.name} lies from x = {first * 1e3:g} to {last * 1e3:g} mm, but {profile.name} from "
                f"{profile.x[0] * 1e3:g} to {profile.x[-1] * 1e3:g} mm. Give the envelope on the profile's own x."
            )
        first, last = _reaching_step(profile, first, -1), _reaching_step(profile, last, 1)
        own = np.select([self.x <= self.x[0] + SAME, self.x >= self.x[-1] - SAME], [first, last], self.x)
        before, behind = profile.x < first - SAME, profile.x > last + SAME
        meets = [_beside(profile.x, profile.r, at, side) for at, side in ((first, -1), (last, 1))]
        x = np.concatenate([profile.x[before], [first], own, [last], profile.x[behind]])
        low, high = (
            np.concatenate([profile.r[before], meets[:1], bound, meets[1:], profile.r[behind]])
            for bound in (self.r_min, self.r_max)
        )
        return Envelope(x, low, high, self.name)

    def limits(self, x: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest radius [m] of a wall that has no step at these ``x`` [m]."""
        low, high = (np.interp(x, self.x, bound) for bound in (self.r_min, self.r_max))
        after = np.minimum(np.searchsorted(x, self.x - SAME), len(x) - 1)
        met = np.abs(x[after] - self.x) <= SAME
        np.maximum.at(low, after[met], self.r_min[met])
        np.minimum.at(high, after[met], self.r_max[met])
        return low, high

    def excess(self, profile: Profile) -> tuple[Floats, Floats]:
        """The x of every corner of either, and how far the ``profile`` lies outside the envelope just beside it [m]."""
        x = np.union1d(self.x, profile.x)
        outside = []
        for side in (-1, 1):
            r, low, high = (
                _beside(along, values, x, side)
                for along, values in ((profile.x, profile.r), (self.x, self.r_min), (self.x, self.r_max))
            )
            within = (x + 2 * side * SAME > self.x[0]) & (x + 2 * side * SAME < self.x[-1])
            outside.append(np.maximum(np.maximum(low - r, r - high), 0) * within)
        return x, np.maximum(*outside)


def _reaching_step(profile: Profile, end: float, side: int) -> float:
    """An end that was typed in round figures may just miss a scan's step, and would leave a fin of no thickness."""
    hair = _HAIR * profile.r.min()
    beyond = side * (profile.x - end)
    near = np.flatnonzero((beyond > 0) & (beyond < hair))
    rise = np.abs(profile.r[near] - _beside(profile.x, profile.r, end, -side))
    return float(profile.x[near[np.argmax(rise)]]) if rise.max(initial=0) > 2 * hair else end


def _beside(x: Floats, values: Floats, at: Floats | float, side: int) -> Floats:
    """The values just before (-1) or just behind (1) a place, which may be a step."""
    return np.asarray(np.interp(at + side * SAME, x, values)).round(9)


def _find_fault(x: Floats, low: Floats, high: Floats) -> tuple[int, str] | None:
    for at in range(len(x)):
        place = f"at x = {x[at] * 1e3:g} mm"
        if at and x[at] < x[at - 1] - SAME:
            return at, f"x falls from {x[at - 1] * 1e3:g} to {x[at] * 1e3:g} mm. It must rise, or stay for a step."
        if low[at] > high[at] + SAME:
            return at, f"{place} r_min is {low[at] * 1e3:g} mm, above r_max of {high[at] * 1e3:g} mm, so no wall fits."
        if high[at] <= 0:
            return at, f"{place} r_max is {high[at] * 1e3:g} mm, so the bore is closed."
        if low[at] < 0:
            return at, f"{place} r_min is {low[at] * 1e3:g} mm. It cannot be below zero."
    return None


def read_envelope(path: str | Path) -> Envelope:
    """Read a table of ``x``, ``r_min`` and ``r_max``, or of ``d_min`` and ``d_max``, each with its unit.

    Args:
        path: Delimited text or a workbook, with a heading such as ``x_mm,r_min_mm,r_max_mm``.
    """
    columns = "An envelope has the columns x_mm, r_min_mm and r_max_mm (or d_min_mm and d_max_mm)."
    try:
        table = read_table(path, _COLUMNS, required=["x"], aliases=_ALIASES)
    except HeaderError as error:
        raise InputError(f"{error} {columns}") from None
    letter = "r" if "r_min" in table.columns else "d"
    names = ("x", f"{letter}_min", f"{letter}_max")
    if set(table.columns) != set(names):
        raise InputError(f"{path} has the columns {', '.join(table.columns.values())}. {columns}")
    for index, row in enumerate(table.rows):
        if missing := [name for name in names if name not in row]:
            raise InputError(f"{table.where(index, missing[0])}: the cell is empty.")
    scale = 1.0 if letter == "r" else 0.5
    x, low, high = (np.array([[row[name] for name in names] for row in table.rows]) * [1, scale, scale]).T
    if fault := _find_fault(x, low, high):
        raise InputError(f"{table.where(fault[0])}: {fault[1]}")
    return Envelope(x, low, high, str(path))
