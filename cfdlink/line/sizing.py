"""The smallest bore with which a line holds a pressure drop."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.elements import Bend
from cfdlink.elements.fitting import orient
from cfdlink.elements.two_phase import DEFAULT_MODEL, model_names
from cfdlink.elements.values import Floats
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import Fluid, versions
from cfdlink.fluid.conditions import Cycle, numbers, read_drops
from cfdlink.line.conditions import Conditions, Given, read_conditions
from cfdlink.line.file import as_line
from cfdlink.line.model import Line
from cfdlink.line.result import LineResult
from cfdlink.line.solver import predict
from cfdlink.line.tube import tube_bore
from cfdlink.notices import HasNotices, Notice, Notices, notice_keys, some_of
from cfdlink.tables import read_table
from cfdlink.units import Quantities, Quantity, reading
from cfdlink.units.quantities import located

# The bores to try, in multiples of the present one. Their steps are small, since the drop of an oily riser rises again.
_LADDER = 1.25 ** np.arange(17)
_TOLERANCE = 1e-6


@dataclass(frozen=True, kw_only=True, eq=False)
class SizingResult(HasNotices):
    """The smallest bore. Its figures are for the operating point that comes nearest to its limit.

    Attributes:
        diameter: The bore that was found [m].
        allowed_pressure_drop: [Pa].
        sized: The line with that bore.
        original: The line as it is, or None if that cannot carry the flow.
        candidates: What each stock tube would give.
        tube: The name of the stock tube that was chosen.
        point: The index of that operating point in ``sized`` and ``original``.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    diameter: float
    allowed_pressure_drop: float
    sized: LineResult
    original: LineResult | None
    candidates: tuple[dict[str, Any], ...] = ()
    tube: str | None = None
    point: int = 0
    warnings: tuple[str, ...] = ()

    _shown = (
        "diameter [m]",
        "tube",
        "pressure_drop [Pa]",
        "allowed_pressure_drop [Pa]",
        "charge [kg]",
        "charge_saved [kg]",
    )

    @property
    def pressure_drop(self) -> float:
        return float(self.sized.pressure_drop[self.point])

    @property
    def charge(self) -> float:
        return float(self.sized.charge[self.point])

    @property
    def original_pressure_drop(self) -> float | None:
        return None if self.original is None else float(self.original.pressure_drop[self.point])

    @property
    def original_charge(self) -> float | None:
        return None if self.original is None else float(self.original.charge[self.point])

    @property
    def charge_saved(self) -> float | None:
        return None if self.original_charge is None else self.original_charge - self.charge

    def to_dict(self) -> dict[str, Any]:
        kelvin = float(self.sized.saturation_temperature_drop[self.point])
        keys = ["diameter", "tube", "allowed_pressure_drop", "pressure_drop", "charge", "charge_saved"]
        return {key: getattr(self, key) for key in [*keys, "original_pressure_drop", "original_charge"]} | {
            "mass_flow": float(self.sized.mass_flow[self.point]),
            "uncertainty": float(self.sized.uncertainty[self.point]) if self.sized.has_band else None,
            "band_is_whole": self.sized.band_is_whole,
            "saturation_temperature_drop": None if np.isnan(kelvin) else kelvin,
            "candidates": list(self.candidates),
            "fluid": self.sized.fluid,
            "is_two_phase": bool((self.sized.quality > 0).any()),
            **model_names(self.sized.two_phase),
            "versions": versions(),
            **notice_keys(self.warnings),
        }


@dataclass(frozen=True)
class _Trials:
    line: Line
    conditions: Conditions
    allowed: Floats  # by operating point

    def worst(self, result: LineResult) -> int:
        return int((result.pressure_drop - self.allowed).argmax())

    def holds(self, result: LineResult | None) -> bool:
        return (
            result is not None
            and _is_modelled(result)
            and bool((result.pressure_drop <= self.allowed).all())
            and not self.flashes(result)
        )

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


def _is_modelled(result: LineResult) -> bool:
    """Not where the gas is too slow to carry its oil, which leaves no pressure drop to rely on."""
    return not any(np.isnan(details.get("oil_mass", 0.0)).any() for details in result.details)


def _quietly(line: Line, conditions: Conditions) -> LineResult | None:
    """The result, or None if the line cannot carry the flow."""
    with suppress(ComputationError):
        return predict(line, conditions, Notices())
    return None


def size_line(
    line: Line | str | Path,
    *,
    fluid: str | Fluid,
    pressure: Given = None,
    saturation_temperature: Given = None,
    temperature: Given = None,
    subcooling: Given = None,
    superheat: Given = None,
    quality: Given = None,
    enthalpy: Given = None,
    mass_flow: Given = None,
    volume_flow: Given = None,
    capacity: Given = None,
    pressure_drop: Quantity | None = None,
    stock: Given | Path = None,
    without_fittings: bool = False,
    straight: bool = False,
    bend_law: str | None = None,
    cycle: Cycle | None = None,
    ambient_pressure: Quantity | None = None,
    viscosity: Quantities | None = None,
    two_phase: str = DEFAULT_MODEL,
    outlet_pressure: None = None,
) -> SizingResult:
    """Find the smallest bore of all tubing that holds a pressure drop at every operating point, without flashing.

    The arguments for the line, the fluid, the inlet and the flow are those of `solve_line`.

    Args:
        pressure_drop: The most allowed [Pa], or a fall in saturation temperature such as "1 K". The default is the
            drop of the line as it is.
        stock: The bores to choose from [m], or the path of a table of tubes.
        without_fittings: Size the line as if its fittings were not there.
        straight: Size one straight pipe of its length and rise.
        bend_law: Give every bend this law: "continuous", "friction-when-wide" or "ito".
        outlet_pressure: Only None, so that one set of keywords serves `solve_line` too.
    """
    given = {key: value for key, value in locals().items() if key not in ("pressure_drop", "outlet_pressure")}
    if outlet_pressure is not None:
        raise InputError("Sizing takes the flow and the allowed pressure drop, not an outlet pressure.")
    with reading(ambient_pressure) as notices:
        line, conditions = as_line(line), read_conditions(given)
        allowed = None if pressure_drop is None else read_drops(conditions.fluid, conditions.inlet, [pressure_drop])
        tubes = None if stock is None else _stock_tubes(stock)
    if not np.any(conditions.mass_flow):
        raise InputError("Sizing needs a flow above zero.")
    original = _quietly(line, conditions)
    if allowed is None:
        allowed = (original or predict(line, conditions, Notices())).pressure_drop.max(keepdims=True)
    elif len(allowed) not in (1, len(conditions.inlet.pressure)) or allowed.min() <= 0:
        raise InputError("The allowed pressure drop is one value, above zero.")
    # Fittings keep the way round that they have between the present bores.
    oriented, guessed = orient(line.elements)
    changed = line if guessed else replace(line, elements=oriented)
    changed = changed.what_if(without_fittings=without_fittings, straight=straight, bend_law=bend_law)
    trials = _Trials(changed, conditions, allowed + 0 * conditions.inlet.pressure)
    diameter, tube, candidates = (
        (_smallest_bore(trials, notices), None, ()) if tubes is None else _choose(trials, tubes)
    )
    sized = predict(changed.with_bore(diameter), conditions, notices)
    if (sized.pressure_drop + sized.uncertainty > trials.allowed).any():
        text = "The upper end of the uncertainty band exceeds the allowed pressure drop."
        notices.add(Notice("band-exceeds-limit", text))
    warnings, point = notices.issue(), trials.worst(sized)
    return SizingResult(
        diameter=diameter,
        allowed_pressure_drop=float(trials.allowed[point]),
        sized=replace(sized, warnings=warnings),
        original=original,
        candidates=candidates,
        tube=tube,
        point=point,
        warnings=warnings,
    )


def _smallest_bore(trials: _Trials, notices: Notices) -> float:
    present = trials.line.first_tube().geometry().inlet_diameter
    # The drop jumps up where a bend with the switching law passes r/d = 3.
    bends = [part for part in trials.line.elements if isinstance(part, Bend) and part.law == "friction-when-wide"]
    ends = sorted({*(present * _LADDER).tolist(), *(bend.radius / 3 for bend in bends)})
    ends += (present / _LADDER[1:7]).tolist()
    high = next((end for end in ends if trials.holds(trials.at(end))), None)
    if high is None:
        raise ComputationError(_why_no_bore(trials, ends))
    low = high / 1.25
    while trials.holds(trials.at(low)):
        low, high = low / 1.25, low
    while high - low > _TOLERANCE * high:
        middle = (low + high) / 2
        low, high = (low, middle) if trials.holds(trials.at(middle)) else (middle, high)
    below = trials.at(low)
    if below is None or trials.flashes(below):
        text = "The bore is set by flashing or choking, which begins before the pressure drop is reached."
        notices.add(Notice("bore-set-by-flashing", text))
    return high


def _why_no_bore(trials: _Trials, bores: list[float]) -> str:
    results = [result for bore in bores if (result := trials.at(bore))]
    if results and not (results := list(filter(_is_modelled, results))):
        return "The flow is too small to carry its oil in any bore that was tried."
    results = results or [predict(trials.line.with_bore(max(bores)), trials.conditions, Notices())]
    best = min(results, key=lambda result: (result.pressure_drop - trials.allowed).max())
    point = trials.worst(best)
    if best.pressure_drop[point] <= trials.allowed[point]:
        return f"No bore keeps the liquid from flashing in {some_of(filter(None, best.flash_element))}."
    return (
        f"No bore holds {trials.allowed[point] / 100:.4g} mbar: what a wider bore does not lessen, such as fittings, "
        f"valves, height and oil, takes {best.pressure_drop[point] / 100:.4g} mbar."
    )


def _choose(trials: _Trials, tubes: list[tuple[float, str]]) -> tuple[float, str, tuple[dict[str, Any], ...]]:
    candidates = []
    for diameter, name in sorted(tubes):
        result = trials.at(diameter)
        point = 0 if result is None else trials.worst(result)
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
            f"No stock tube holds {trials.allowed.min() / 100:.4g} mbar without flashing. "
            f"It takes a bore of {_smallest_bore(trials, Notices()) * 1e3:.3g} mm."
        )
    return chosen["diameter"], chosen["name"], tuple(candidates)


def _stock_tubes(stock: Any) -> list[tuple[float, str]]:
    if isinstance(stock, Path) or (isinstance(stock, str) and stock.lower().endswith((".csv", ".txt", ".xlsx"))):
        tubes = _read_stock(Path(stock))
    else:
        tubes = [(bore, "") for bore in numbers(stock, "length", "stock").tolist()]
    if not tubes or np.min([bore for bore, _ in tubes]) <= 0:
        raise InputError("The stock needs at least one tube, and every bore must be above zero.")
    return [(bore, name or f"{bore * 1e3:.4g} mm") for bore, name in tubes]


def _read_stock(path: Path) -> list[tuple[float, str]]:
    columns = {"name": "text", "diameter": "length", "outer_diameter": "length", "wall": "length"}
    table, tubes = read_table(path, columns, aliases={"bore": "diameter", "od": "outer_diameter"}), []
    for index, row in enumerate(table.rows):
        with located(table.where(index)):
            tubes.append(
                (tube_bore(row.get("diameter"), row.get("outer_diameter"), row.get("wall")), row.get("name", ""))
            )
    return tubes
