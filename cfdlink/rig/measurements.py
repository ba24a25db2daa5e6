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
from cfdlink.fluid.conditions import numbers, read_inlets
from cfdlink.line import Line, LineResult, solve_line
from cfdlink.notices import HasNotices, Notice
from cfdlink.tables import Table, read_table
from cfdlink.units import Quantity, parse_quantity, reading
from cfdlink.units.known import UnitKindError

_NUMBERS = {
    "mass_flow": "mass_flow",
    "volume_flow": "volume_flow",
    "pressure": "pressure",
    "outlet_pressure": "pressure",
    "temperature": "temperature",
    "pressure_drop": "pressure_difference",
    "predicted": "pressure_difference",
}
_COLUMNS = _NUMBERS | dict.fromkeys(("direction", "name", "time"), "text")
_EITHER_FLOW = ("flow", "flow_rate")  # the unit tells which
_ALIASES = {
    **dict.fromkeys(("m_dot", "mdot", "m_flow", "mass_flow_rate"), "mass_flow"),
    **dict.fromkeys(("q", "v_dot", "vdot", "volume_flow_rate", "volumetric_flow"), "volume_flow"),
    **dict.fromkeys(("p", "p_in", "p1", "inlet_pressure", "upstream_pressure"), "pressure"),
    **dict.fromkeys(("p_out", "p2", "downstream_pressure"), "outlet_pressure"),
    **dict.fromkeys(("t", "t_in", "inlet_temperature"), "temperature"),
    **dict.fromkeys(("dp", "delta_p", "Δp", "pressure_difference", "measured"), "pressure_drop"),
    **dict.fromkeys(("prediction", "calculated"), "predicted"),
    **dict.fromkeys(("point", "run", "no"), "name"),
    "date": "time",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurements(HasNotices):
    """One value a point, in SI or as text with a unit; a single value holds for all.

    Args:
        pressure_drop: The static one, from tap to tap [Pa]. Default: the pressure less the outlet pressure.
        mass_flow: [kg/s].
        volume_flow: At the upstream tap [m3/s], in place of the mass flow.
        pressure: At the upstream tap [Pa].
        outlet_pressure: At the downstream tap [Pa], in place of the drop or of the upstream pressure.
        temperature: At the upstream tap [K].
        predicted: The pressure drop according to some other program [Pa].
        direction: "forward", or "reverse" where the flow ran from the line's last element to its first.
        name: For results and messages.
        synthetic: Whether the readings are made up, which every result then says.
        places: Where each point came from, for messages.
        warnings: On how the table was read.
    """

    pressure_drop: Any = None
    mass_flow: Any = None
    volume_flow: Any = None
    pressure: Any = None
    outlet_pressure: Any = None  # kept only where the drop is the difference of two sensors
    temperature: Any = None
    predicted: Any = None
    direction: Sequence[str] = ()
    name: str = "measurements"
    synthetic: bool = False
    places: Sequence[str] = ()
    warnings: tuple[str, ...] = ()

    _shown = ("name", "synthetic", "mass_flow [kg/s]", "pressure [Pa]", "temperature [K]", "pressure_drop [Pa]")

    def __post_init__(self) -> None:
        given = {key: self._in_si(key) for key in _NUMBERS if getattr(self, key) is not None}
        if "pressure_drop" not in given and not {"pressure", "outlet_pressure"} <= given.keys():
            raise InputError(f"{self.name} needs the column pressure_drop, or the pressure and the outlet_pressure.")
        if {"mass_flow", "volume_flow"} <= given.keys():
            raise InputError(f"{self.name} has a mass flow and a volume flow. Keep the one that was measured.")
        count = len(given["pressure_drop"]) if "pressure_drop" in given else max(map(len, given.values()))
        if count == 0:
            raise InputError(f"{self.name}: there are no points.")
        object.__setattr__(self, "places", tuple(self.places) or tuple(f"point {at + 1}" for at in range(count)))
        given = {key: self._checked(key, values, count) for key, values in given.items()}
        for key, values in self._with_drop(given).items():
            object.__setattr__(self, key, values)
        directions = [self.direction] * count if isinstance(self.direction, str) else list(self.direction)
        directions = [text.strip().lower() for text in directions] or ["forward"] * count
        if len(directions) != count:
            raise InputError(f"{self.name}: there are {len(directions)} directions for {count} points.")
        for place, direction in zip(self.places, directions, strict=True):
            if direction not in ("forward", "reverse"):
                raise InputError(f"{place}: the direction is forward or reverse, not {direction!r}.")
        object.__setattr__(self, "direction", tuple(directions))

    def _in_si(self, key: str) -> np.ndarray:
        try:
            if not isinstance(value := getattr(self, key), str) and np.asarray(value).dtype.kind not in "US":
                return np.ravel(np.asarray(value, dtype=float))
        except (TypeError, ValueError):
            raise InputError(
                f"{self.name}: the {key.replace('_', ' ')} must be numbers, or text with a unit."
            ) from None
        return numbers(value, _NUMBERS[key], key)

    def _with_drop(self, given: dict[str, np.ndarray]) -> dict[str, np.ndarray | None]:
        if "outlet_pressure" not in given:
            return {**given}
        if "pressure" not in given:
            return {**given, "pressure": given["outlet_pressure"] + given["pressure_drop"], "outlet_pressure": None}
        drop = given["pressure"] - given["outlet_pressure"]
        if not np.allclose(given.get("pressure_drop", drop), drop):
            raise InputError(f"{self.name}: give two of the pressure, the outlet pressure and the pressure drop.")
        return {**given, "pressure_drop": drop}

    def shifted(self, key: str, change: np.ndarray) -> "Measurements":
        """With a ``change``, in SI, added to the readings of the instrument ``key``."""
        changes: dict[str, Any] = {key: getattr(self, key) + change}
        if self.outlet_pressure is not None:
            changes["pressure_drop"] = None
        return replace(self, **changes)

    def _checked(self, key: str, values: np.ndarray, count: int) -> np.ndarray:
        what = key.replace("_", " ")
        if len(values) not in (1, count):
            raise InputError(f"{self.name}: there are {len(values)} values of the {what} for {count} points.")
        signed = key in ("pressure_drop", "predicted")  # noise can take a small drop below zero
        bad = ~np.isfinite(values) | ((values <= 0) & (not signed))
        if bad.any():
            need = "a finite number" if signed else "above zero"
            hint = " Leave out zero readings, and give reverse flow in a direction column." * key.endswith("flow")
            raise InputError(f"{self.places[int(bad.argmax())]}: the {what} must be {need}.{hint}")
        return np.broadcast_to(values, count)

    def select(self, rows: np.ndarray) -> "Measurements":
        """Only these ``rows``."""
        chosen = {key: getattr(self, key)[rows] for key in _NUMBERS if getattr(self, key) is not None}
        direction, places = ([texts[row] for row in rows] for texts in (self.direction, self.places))
        return replace(self, direction=direction, places=places, **chosen)

    def by_direction(self, line: Line) -> Iterator[tuple[np.ndarray, Line]]:
        """The rows of each flow direction, with the ``line`` as that flow meets it."""
        for direction in dict.fromkeys(self.direction):
            rows = np.flatnonzero(np.array(self.direction) == direction)
            if direction == "forward":
                yield rows, line
            else:
                yield rows, Line([element.reversed() for element in orient(line.elements)[0][::-1]], line.name)

    def solve(self, line: Line, fluid: Fluid) -> LineResult:
        """The ``line`` with this ``fluid`` at these operating points."""
        if self.mass_flow is None and self.volume_flow is None:
            raise InputError(f"{self.name} has no mass flow. Add the column mass_flow or volume_flow.")
        for key in ("pressure", "temperature"):
            if getattr(self, key) is None and (key != "temperature" or not isinstance(fluid, ConstantFluid)):
                raise InputError(f"{self.name} has no {key}. Add the column {key}, or give one {key} for all points.")
        state = {"pressure": self.pressure, "temperature": self.temperature}
        flow = self.mass_flow if self.volume_flow is None else self.volume_flow * read_inlets(fluid, **state).density
        return solve_line(line, fluid=fluid, mass_flow=flow, **state)


def _read_columns(path: str | Path) -> Table:
    try:
        return read_table(path, _COLUMNS, aliases=_ALIASES | dict.fromkeys(_EITHER_FLOW, "mass_flow"))
    except UnitKindError as error:
        try:
            return read_table(path, _COLUMNS, aliases=_ALIASES | dict.fromkeys(_EITHER_FLOW, "volume_flow"))
        except UnitKindError:
            raise error from None


def read_measurements(
    path: str | Path,
    *,
    pressure: Quantity | None = None,
    temperature: Quantity | None = None,
    ambient_pressure: Quantity | None = None,
) -> Measurements:
    """Read one operating point a row.

    Args:
        path: A text table or a workbook.
        pressure: At the upstream tap [Pa], for a table that has no such column.
        temperature: At the upstream tap [K], for a table that has no such column.
        ambient_pressure: What gauge pressures count from [Pa]. Default: 1 atm.
    """
    values: dict[str, Any] = {}
    with reading(ambient_pressure) as notices:
        table = _read_columns(path)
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
    for unused, others in (("outlet_pressure", ("pressure", "pressure_drop")), ("volume_flow", ("mass_flow",))):
        if {unused, *others} <= values.keys():
            del values[unused]
            text = f"The column {unused} is not used, since there is the {others[-1]}."
            notices.add(Notice("unused-column", text))
    return Measurements(
        **values,
        name=Path(path).name,
        synthetic=any(re.search(r"(?<!not )\bsynthetic\b(?! oil)", text, re.IGNORECASE) for text in table.comments),
        places=[table.where(index) for index in range(len(table.rows))],
        warnings=notices.issue(),
    )


def as_measurements(source: Measurements | str | Path) -> Measurements:
    return source if isinstance(source, Measurements) else read_measurements(source)
