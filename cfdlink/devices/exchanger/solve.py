"""An exchanger on its own: its pressure drop over the flow, and its chamber coefficient from measurements."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.devices.exchanger.element import Exchanger, ExchangerPoint
from cfdlink.devices.standalone import Quantities, Quantity, announce, optional, positive, positives
from cfdlink.errors import CfdlinkError, ComputationError, InputError
from cfdlink.fluid import Fluid, State, get_fluid
from cfdlink.tables import read_table, suggest
from cfdlink.units import parse_quantity

_COLUMNS = dict.fromkeys(("pressure_drop", "uncertainty"), "pressure_difference") | {"pressure": "pressure"}
_COLUMNS |= {"mass_flow": "mass_flow", "temperature": "temperature", "outlet_temperature": "temperature"}
_ALIASES = {"dp": "pressure_drop", "inlet_temperature": "temperature", "inlet_pressure": "pressure"}


@dataclass(frozen=True)
class ExchangerResult:
    points: list[ExchangerPoint]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class FittedPoint:
    """``measured`` and ``fitted`` are static pressure drops between the ports [Pa]."""

    mass_flow: float
    re: float
    measured: float
    fitted: float


@dataclass(frozen=True, kw_only=True)
class ChamberFit:
    """``uncertainty`` is the 95 % half width of ``chamber_zeta``, and NaN for one point of unknown uncertainty."""

    chamber_zeta: float
    uncertainty: float
    re_range: tuple[float, float]
    points: list[FittedPoint]
    warnings: tuple[str, ...] = ()


def _exchanger(given: dict[str, Any]) -> Exchanger:
    values = {key: value for key, value in given.items() if value is not None}
    for key, value in values.items():
        if key not in Exchanger.keys:
            raise InputError(f"An exchanger has no '{key}'. {suggest(key, Exchanger.keys)}".strip())
        if (kind := Exchanger.keys[key]) != "text":
            values[key] = parse_quantity(value, "number" if kind == "count" else kind, name=key.replace("_", " "))
    for key in ("diameter", "length", "tubes", "passes"):
        if key not in values:
            raise InputError(f"An exchanger needs its {key}.")
        positive(values[key], "number", key)
    return Exchanger(**values)


def _mean_state(exchanger: Exchanger, fluid: Fluid, pressure: float, temperature: float | None) -> State:
    return exchanger.mean_state(fluid, fluid.inlet_state(pressure, temperature=temperature))


def solve_exchanger(
    *, fluid: str | Fluid, pressure: Quantity, mass_flow: Quantities, temperature: Quantity | None = None, **keys: Any
) -> ExchangerResult:
    """The pressure drop at each flow. ``keys`` are those of an exchanger in a line file, such as ``tubes=10``."""
    exchanger, flows = _exchanger(keys), positives(mass_flow, "mass_flow", "mass flow")
    inlet_pressure, medium = positive(pressure, "pressure", "pressure"), get_fluid(fluid)
    mean = _mean_state(exchanger, medium, inlet_pressure, optional(temperature, "temperature", "temperature"))
    points, found = [exchanger.point(mean, flow) for flow in flows], dict[str, str]()
    for point in points:
        if point.pressure_drop >= inlet_pressure:
            raise ComputationError(
                f"{point.mass_flow:.4g} kg/s would lose {point.pressure_drop / 1e5:.4g} bar, "
                f"and the inlet has {inlet_pressure / 1e5:.4g} bar."
            )
        found |= exchanger.range_warnings(medium, mean, point)
    return ExchangerResult(points, announce(found.values()))


def _slope(x: np.ndarray, y: np.ndarray, uncertainty: np.ndarray | None) -> tuple[float, float]:
    """Least squares through the origin, with a 95 % half width from the scatter or the stated errors, if larger."""
    from scipy.special import stdtrit

    if uncertainty is not None:
        x, y = x / uncertainty, y / uncertainty
    slope, freedom = x @ y / (x @ x), len(x) - 1
    widths = [] if uncertainty is None else [1.0]
    if freedom:
        widths.append(stdtrit(freedom, 0.975) * math.sqrt(((y - slope * x) ** 2).sum() / freedom))
    return float(slope), float(max(widths, default=math.nan) / math.sqrt(x @ x))


def fit_chamber_zeta(
    measurements: str | Path,
    *,
    fluid: str | Fluid,
    pressure: Quantity | None = None,
    temperature: Quantity | None = None,
    **keys: Any,
) -> ChamberFit:
    """Fit the return chambers' zeta to a table of ``mass_flow`` and static ``pressure_drop`` between the ports.

    The columns ``pressure``, ``temperature`` and ``outlet_temperature`` override the arguments. A column
    ``uncertainty`` (95 %) weights the rows. ``keys`` are those of an exchanger in a line file.
    """
    if keys.get("chamber_zeta") is not None:
        raise InputError("Give the chamber zeta or fit it, not both.")
    bare = _exchanger(keys | {"chamber_zeta": 0.0})
    if bare.passes < 2:
        raise InputError("An exchanger with one pass has no return chamber to fit.")
    table = read_table(measurements, _COLUMNS, required=("mass_flow", "pressure_drop"), aliases=_ALIASES)
    defaults = {
        "pressure": optional(pressure, "pressure", "pressure"),
        "temperature": optional(temperature, "temperature", "temperature"),
        "outlet_temperature": bare.outlet_temperature,
    }
    weighted = any("uncertainty" in row for row in table.rows)
    medium, points, found = get_fluid(fluid), [], dict[str, str]()
    for index, row in enumerate(defaults | row for row in table.rows):
        try:
            for key in ("mass_flow", "pressure", *["uncertainty"] * weighted):
                if (value := row.get(key)) is None:
                    raise InputError(f"the {key} is missing.")
                positive(value, "number", key.replace("_", " "))
            heated = replace(bare, outlet_temperature=row["outlet_temperature"])
            mean = _mean_state(heated, medium, row["pressure"] or 0.0, row["temperature"])
        except CfdlinkError as error:
            raise type(error)(f"{table.where(index)}: {error}") from None
        points.append(bare.point(mean, row["mass_flow"] or 0.0))
        found |= bare.range_warnings(medium, mean, points[-1])
    return _fit(bare, points, table.rows, list(found.values()))


def _fit(bare: Exchanger, points: list[ExchangerPoint], rows: list[dict[str, float]], texts: list[str]) -> ChamberFit:
    measured = np.array([row["pressure_drop"] for row in rows])
    stated = np.array([row["uncertainty"] for row in rows]) if "uncertainty" in rows[0] else None
    without = np.array([point.static_pressure_drop for point in points])
    per_zeta = (bare.passes - 1) * np.array([point.dynamic_pressure for point in points])
    zeta, width = _slope(per_zeta, measured - without, stated)
    if zeta < 0:
        raise ComputationError(
            f"The chamber zeta comes out negative ({zeta:.3g}): the tubes and nozzles alone lose more than was "
            "measured. Check the bore, the length, the counts and the units."
        )
    fitted = without + zeta * per_zeta
    if math.isnan(width):
        texts.append("One measurement gives the chamber zeta without an uncertainty.")
    elif width > 0.25 * zeta:
        texts.append(f"The measurements fix the chamber zeta only to +/- {width:.2g}.")
    if missed := int((abs(fitted - measured) > 0.1 * abs(measured) + (0 if stated is None else stated)).sum()):
        texts.append(f"The fitted model misses {missed} of {len(points)} measurements by more than 10 %.")
    return ChamberFit(
        chamber_zeta=zeta,
        uncertainty=width,
        re_range=(min(point.re for point in points), max(point.re for point in points)),
        points=[
            FittedPoint(point.mass_flow, point.re, *drops)
            for point, *drops in zip(points, measured.tolist(), fitted.tolist(), strict=True)
        ],
        warnings=announce(texts),
    )
