"""Steady operating points of a test rig."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.elements.fitting import orient
from cfdlink.errors import InputError
from cfdlink.fluid import ConstantFluid, Fluid
from cfdlink.line import Line, LineResult, solve_line
from cfdlink.tables import read_table
from cfdlink.units import parse_quantity

_NUMBERS = {
    "mass_flow": "mass_flow",
    "pressure": "pressure",
    "temperature": "temperature",
    "pressure_drop": "pressure_difference",
    "predicted": "pressure_difference",
}
_COLUMNS = _NUMBERS | dict.fromkeys(("direction", "name", "time"), "text")
_ALIASES = {
    **dict.fromkeys(("flow", "m_dot", "mdot", "m_flow", "mass_flow_rate"), "mass_flow"),
    **dict.fromkeys(("p", "p_in", "inlet_pressure"), "pressure"),
    **dict.fromkeys(("t", "t_in", "inlet_temperature"), "temperature"),
    **dict.fromkeys(("dp", "delta_p", "Δp", "pressure_difference", "measured"), "pressure_drop"),
    **dict.fromkeys(("prediction", "calculated"), "predicted"),
    **dict.fromkeys(("point", "run", "no"), "name"),
    "date": "time",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurements:
    """One SI value a point; a single value holds for all. ``pressure_drop`` is the static one, from tap to tap."""

    pressure_drop: Any
    mass_flow: Any = None
    pressure: Any = None  # absolute, at the upstream tap
    temperature: Any = None
    predicted: Any = None  # the pressure drop according to some other program
    direction: Sequence[str] = ()  # "reverse": the flow ran from the line's last element to its first
    name: str = "measurements"
    synthetic: bool = False
    places: Sequence[str] = ()  # where each point came from, for messages

    def __post_init__(self) -> None:
        count = np.size(self.pressure_drop)
        if count == 0:
            raise InputError(f"{self.name}: there are no points.")
        object.__setattr__(self, "places", tuple(self.places) or tuple(f"point {at + 1}" for at in range(count)))
        for key in _NUMBERS:
            if getattr(self, key) is not None:
                object.__setattr__(self, key, self._checked(key, count))
        directions = [self.direction] * count if isinstance(self.direction, str) else list(self.direction)
        directions = [text.strip().lower() for text in directions] or ["forward"] * count
        if len(directions) != count:
            raise InputError(f"{self.name}: there are {len(directions)} directions for {count} points.")
        for place, direction in zip(self.places, directions, strict=True):
            if direction not in ("forward", "reverse"):
                raise InputError(f"{place}: the direction is forward or reverse, not {direction!r}.")
        object.__setattr__(self, "direction", tuple(directions))

    def _checked(self, key: str, count: int) -> np.ndarray:
        values, what = np.ravel(np.asarray(getattr(self, key), dtype=float)), key.replace("_", " ")
        if len(values) not in (1, count):
            raise InputError(f"{self.name}: there are {len(values)} values of the {what} for {count} points.")
        signed = key in ("pressure_drop", "predicted")  # noise can take a small drop below zero
        bad = ~np.isfinite(values) | ((values <= 0) & (not signed))
        if bad.any():
            need = "a finite number" if signed else "above zero"
            hint = " Leave out zero readings, and give reverse flow in a direction column." * (key == "mass_flow")
            raise InputError(f"{self.places[int(bad.argmax())]}: the {what} must be {need}.{hint}")
        return np.broadcast_to(values, count)

    def select(self, rows: np.ndarray) -> "Measurements":
        numbers = {key: getattr(self, key)[rows] for key in _NUMBERS if getattr(self, key) is not None}
        direction, places = ([texts[row] for row in rows] for texts in (self.direction, self.places))
        return replace(self, direction=direction, places=places, **numbers)

    def by_direction(self, line: Line) -> Iterator[tuple[np.ndarray, Line]]:
        """The rows of each flow direction, with the line as that flow meets it."""
        for direction in dict.fromkeys(self.direction):
            rows = np.flatnonzero(np.array(self.direction) == direction)
            if direction == "forward":
                yield rows, line
            else:
                yield rows, Line([element.reversed() for element in orient(line.elements)[0][::-1]], line.name)

    def solve(self, line: Line, fluid: str | Fluid) -> LineResult:
        """The line at these operating points."""
        for key in ("mass_flow", "pressure", "temperature"):
            if getattr(self, key) is None and (key != "temperature" or not isinstance(fluid, ConstantFluid)):
                option = "" if key == "mass_flow" else f", or give one {key} for all points"
                raise InputError(f"{self.name} has no {key.replace('_', ' ')}. Add the column {key}{option}.")
        state = {"pressure": self.pressure, "temperature": self.temperature}
        return solve_line(line, fluid=fluid, mass_flow=self.mass_flow, **state)


def read_measurements(
    path: str | Path, *, pressure: float | str | None = None, temperature: float | str | None = None
) -> Measurements:
    """Read one operating point a row. ``pressure`` and ``temperature`` serve a table that has no such column."""
    table = read_table(path, _COLUMNS, required=["pressure_drop"], aliases=_ALIASES)
    values: dict[str, Any] = {}
    for key in (*_NUMBERS, "direction"):
        present = [key in row for row in table.rows]
        if any(present) and not all(present):
            raise InputError(f"{table.where(present.index(False), key)}: the cell is empty.")
        if any(present):
            values[key] = [row[key] for row in table.rows]
    for key, given in (("pressure", pressure), ("temperature", temperature)):
        if given is not None:
            if key in values:
                raise InputError(f"{path} has a column for the {key}, so it cannot be given as well.")
            values[key] = parse_quantity(given, key, name=key)
    return Measurements(
        **values,
        name=Path(path).name,
        synthetic=any(re.search(r"(?<!not )\bsynthetic\b(?! oil)", text, re.IGNORECASE) for text in table.comments),
        places=[table.where(index) for index in range(len(table.rows))],
    )


def as_measurements(source: Measurements | str | Path) -> Measurements:
    return source if isinstance(source, Measurements) else read_measurements(source)
