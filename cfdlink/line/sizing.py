"""The smallest bore with which a line holds a pressure drop."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.elements import Bend
from cfdlink.elements.fitting import orient
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import Fluid, get_fluid
from cfdlink.line.checks import Checks
from cfdlink.line.file import as_line
from cfdlink.line.model import TUBING, Line
from cfdlink.line.result import LineResult
from cfdlink.line.solver import Given, numbers_in_si, solve_line
from cfdlink.notices import quietly, some_of
from cfdlink.tables import read_table
from cfdlink.units import parse_quantity

_WIDEST = 30  # times the present bore
_TOLERANCE = 1e-6


@dataclass(frozen=True, kw_only=True, eq=False)
class SizingResult:
    """The figures are for the operating point with the highest pressure drop. SI."""

    diameter: float
    allowed_pressure_drop: float
    sized: LineResult
    original: LineResult | None  # None if the line as it is cannot carry the flow
    candidates: tuple[dict[str, Any], ...] = ()  # one for each stock tube
    tube: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def _point(self) -> int:
        return int(self.sized.pressure_drop.argmax())

    @property
    def pressure_drop(self) -> float:
        return float(self.sized.pressure_drop[self._point])

    @property
    def charge(self) -> float:
        return float(self.sized.charge[self._point])

    @property
    def original_pressure_drop(self) -> float | None:
        return None if self.original is None else float(self.original.pressure_drop[self._point])

    @property
    def original_charge(self) -> float | None:
        return None if self.original is None else float(self.original.charge[self._point])

    @property
    def charge_saved(self) -> float | None:
        return None if self.original_charge is None else self.original_charge - self.charge

    def to_dict(self) -> dict[str, Any]:
        keys = ["diameter", "tube", "allowed_pressure_drop", "pressure_drop", "charge", "charge_saved"]
        return {key: getattr(self, key) for key in [*keys, "original_pressure_drop", "original_charge"]} | {
            "mass_flow": float(self.sized.mass_flow[self._point]),
            "uncertainty": float(self.sized.uncertainty[self._point]) if self.sized.has_band else None,
            "candidates": list(self.candidates),
            "warnings": list(self.warnings),
        }


@dataclass(frozen=True)
class _Trials:
    line: Line
    conditions: dict[str, Any]
    allowed: float

    def holds(self, result: LineResult | None) -> bool:
        return result is not None and result.pressure_drop.max() <= self.allowed and not self.flashes(result)

    @staticmethod
    def flashes(result: LineResult) -> bool:
        devices = {element.name for element in result.line.elements if element.expands}
        return any(name is not None and name not in devices for name in result.flash_element)

    def at(self, diameter: float) -> LineResult | None:
        try:
            line = self.line.with_bore(diameter)
        except InputError:  # narrower than its own roughness
            return None
        return _quietly(line, self.conditions)


def _quietly(line: Line, conditions: dict[str, Any]) -> LineResult | None:
    """The result, or None if the line cannot carry the flow."""
    with quietly():
        try:
            return solve_line(line, **conditions)
        except ComputationError:
            return None


def size_line(
    line: Line | str | Path,
    *,
    fluid: str | Fluid,
    pressure: Given,
    mass_flow: Given,
    pressure_drop: float | str | None = None,
    stock: Given | Path | None = None,
    without_fittings: bool = False,
    straight: bool = False,
    bend_law: str | None = None,
    **state: Any,
) -> SizingResult:
    """Find the smallest bore of all pipes, hoses and bends that holds ``pressure_drop`` without flashing.

    The default ``pressure_drop`` is that of the line as it is. ``stock`` is a list of bores, or a table of tubes.
    ``state`` is the inlet's temperature, or any other keyword of ``solve_line``.
    """
    line = as_line(line)
    # Fittings keep the way round that they have between the present bores.
    oriented, guessed = orient(line.elements)
    changed = line if guessed else Line(oriented, line.name)
    changed = changed.what_if(without_fittings=without_fittings, straight=straight, bend_law=bend_law)
    conditions = {"fluid": get_fluid(fluid), "pressure": pressure, "mass_flow": mass_flow, **state}
    original = _quietly(line, conditions)
    if numbers_in_si(mass_flow, "mass_flow", "mass flow").max() == 0:
        raise InputError("Sizing needs a mass flow above zero.")
    if pressure_drop is None:
        allowed = float((original or solve_line(line, **conditions)).pressure_drop.max())
    elif (allowed := parse_quantity(pressure_drop, "pressure_difference", name="pressure drop")) <= 0:
        raise InputError("The allowed pressure drop must be above zero.")
    trials, notes = _Trials(changed, conditions, allowed), Checks()
    candidates: tuple[dict[str, Any], ...]
    if stock is None:
        diameter, tube, candidates = _smallest_bore(trials, notes), None, ()
    else:
        diameter, tube, candidates = _smallest_tube(trials, stock)
    sized = solve_line(changed.with_bore(diameter), **conditions)
    if kept := [element.name for element in changed.elements if not isinstance(element, TUBING)]:
        notes.note("kept", f"{some_of(kept)}: not resized, and no loss is counted for the steps to the new bore.")
    if (sized.pressure_drop + sized.uncertainty).max() > allowed:
        notes.note("band", "The upper end of the uncertainty band exceeds the allowed pressure drop.")
    return SizingResult(
        diameter=diameter,
        allowed_pressure_drop=allowed,
        sized=sized,
        original=original,
        candidates=candidates,
        tube=tube,
        warnings=sized.warnings + notes.issue(),
    )


def _smallest_bore(trials: _Trials, notes: Checks) -> float:
    present = trials.line.first_tube().diameter
    # The drop falls with the bore, except that it jumps up where a bend with the switching law passes r/d = 3.
    bends = [part for part in trials.line.elements if isinstance(part, Bend) and part.law != "continuous"]
    ends = sorted({present, 3 * present, _WIDEST * present, *(bend.radius / 3 for bend in bends)})
    high = next((end for end in ends if trials.holds(trials.at(end))), None)
    if high is None:
        raise ComputationError(_why_no_bore(trials, ends[-1]))
    low = high / 2
    while trials.holds(trials.at(low)):
        low, high = low / 2, low
    while high - low > _TOLERANCE * high:
        middle = (low + high) / 2
        low, high = (low, middle) if trials.holds(trials.at(middle)) else (middle, high)
    below = trials.at(low)
    if below is None or trials.flashes(below):
        notes.note("limit", "The bore is set by flashing or choking, which begins before the pressure drop is reached.")
    return high


def _why_no_bore(trials: _Trials, widest: float) -> str:
    with quietly():
        result = solve_line(trials.line.with_bore(widest), **trials.conditions)
    if result.pressure_drop.max() <= trials.allowed:
        return f"No bore keeps the liquid from flashing in {some_of(filter(None, result.flash_element))}."
    return (
        f"No bore holds {trials.allowed / 100:.4g} mbar: the fittings, valves and height alone take "
        f"{result.pressure_drop.max() / 100:.4g} mbar."
    )


def _smallest_tube(trials: _Trials, stock: Any) -> tuple[float, str, tuple[dict[str, Any], ...]]:
    candidates = []
    for diameter, name in sorted(_stock_tubes(stock)):
        result = trials.at(diameter)
        point = 0 if result is None else result.pressure_drop.argmax()
        candidates.append(
            {
                "name": name,
                "diameter": diameter,
                "pressure_drop": result and float(result.pressure_drop[point]),
                "charge": result and float(result.charge[point]),
                "flashes": result is None or trials.flashes(result),
                "holds": bool(trials.holds(result)),
            }
        )
    chosen: Any = next((candidate for candidate in candidates if candidate["holds"]), None)
    if chosen is None:
        raise ComputationError(
            f"No stock tube holds {trials.allowed / 100:.4g} mbar without flashing. "
            f"It takes a bore of {_smallest_bore(trials, Checks()) * 1e3:.3g} mm."
        )
    return chosen["diameter"], chosen["name"], tuple(candidates)


def _stock_tubes(stock: Any) -> list[tuple[float, str]]:
    if isinstance(stock, Path) or (isinstance(stock, str) and stock.lower().endswith((".csv", ".txt", ".xlsx"))):
        tubes = _read_stock(Path(stock))
    else:
        tubes = [(bore, "") for bore in numbers_in_si(stock, "length", "stock").tolist()]
    if not tubes or np.min([bore for bore, _ in tubes]) <= 0:
        raise InputError("The stock needs at least one tube, and every bore must be above zero.")
    return [(bore, name or f"{bore * 1e3:.4g} mm") for bore, name in tubes]


def _read_stock(path: Path) -> list[tuple[float, str]]:
    columns = {"name": "text", "diameter": "length", "outer_diameter": "length", "wall": "length"}
    table, tubes = read_table(path, columns, aliases={"bore": "diameter", "od": "outer_diameter"}), []
    for index, row in enumerate(table.rows):
        if "diameter" not in row and not {"outer_diameter", "wall"} <= row.keys():
            raise InputError(f"{table.where(index)}: a tube needs its diameter (the bore), or outer_diameter and wall.")
        bore = row["diameter"] if "diameter" in row else row["outer_diameter"] - 2 * row["wall"]
        if bore <= 0:
            raise InputError(f"{table.where(index)}: the tube has no bore left.")
        tubes.append((bore, row.get("name", "")))
    return tubes
