"""An exchanger on its own: its pressure drop over the flow, and its chamber coefficient from measurements."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.devices.exchanger.element import Exchanger, ExchangerPoint
from cfdlink.devices.standalone import DeviceResult, issued, mass_flows, optional, positive
from cfdlink.errors import CfdlinkError, ComputationError, InputError
from cfdlink.fluid import Fluid, State, get_fluid
from cfdlink.fluid.conditions import Cycle, read_inlet
from cfdlink.notices import Notice, Notices
from cfdlink.tables import read_table
from cfdlink.units import Quantities, Quantity, reading

_COLUMNS = dict.fromkeys(("pressure_drop", "uncertainty"), "pressure_difference") | {"pressure": "pressure"}
_COLUMNS |= {"mass_flow": "mass_flow", "temperature": "temperature", "outlet_temperature": "temperature"}
_COLUMNS |= {"volume_flow": "volume_flow"}
_ALIASES = {"dp": "pressure_drop", "inlet_temperature": "temperature", "inlet_pressure": "pressure"}


@dataclass(frozen=True)
class ExchangerResult(DeviceResult):
    """A heat exchanger at one or more flows.

    Attributes:
        points: One for each flow, with its ``pressure_drop`` [Pa] and the parts of that.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    points: list[ExchangerPoint]
    warnings: tuple[str, ...] = ()

    _shown = ("points",)


@dataclass(frozen=True)
class FittedPoint:
    """``measured`` and ``fitted`` are static pressure drops between the ports [Pa]."""

    mass_flow: float
    re: float
    measured: float
    fitted: float


@dataclass(frozen=True, kw_only=True)
class ChamberFit(DeviceResult):
    """The loss of an exchanger's return chambers, from measurements.

    Attributes:
        chamber_zeta: Of one return chamber, on the tube speed.
        uncertainty: Its 95 % half width; NaN for one point of unknown uncertainty.
        re_range: Of the measurements, in the tubes.
        points: For each, the ``measured`` and the ``fitted`` static drop [Pa].
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    chamber_zeta: float
    uncertainty: float
    re_range: tuple[float, float]
    points: list[FittedPoint]
    warnings: tuple[str, ...] = ()

    _shown = ("chamber_zeta", "uncertainty", "re_range", "points")


def _exchanger(arguments: dict[str, Any]) -> Exchanger:
    """From those of a function's arguments that are keys of an exchanger."""
    required = ("diameter", "length", "tubes", "passes")
    values = {key: arguments[key] for key in Exchanger.keys if arguments[key] is not None}
    if missing := [key for key in required if key not in values]:
        raise InputError(f"An exchanger needs its {missing[0]}.")
    exchanger = Exchanger(**values)
    for key in required:
        positive(getattr(exchanger, key), "number", key)
    return exchanger


def _point(exchanger: Exchanger, fluid: Fluid, inlet: State, flow: float, notices: Notices) -> ExchangerPoint:
    profile = exchanger.profile(fluid, inlet, flow)
    if profile.choke_ratio > 1:
        raise ComputationError(f"{flow:.4g} kg/s would lose so much pressure that it chokes in the exchanger.")
    point = exchanger.point(profile, flow)
    if (drop := max(point.pressure_drop, point.static_pressure_drop)) >= inlet.pressure:
        raise ComputationError(
            f"{flow:.4g} kg/s would lose {drop / 1e5:.4g} bar, and the inlet has {inlet.pressure / 1e5:.4g} bar."
        )
    notices.extend(exchanger.notices(fluid, profile, point))
    return point


def solve_exchanger(
    *,
    fluid: str | Fluid,
    diameter: Quantity,
    length: Quantity,
    tubes: int,
    passes: int,
    pressure: Quantity | None = None,
    saturation_temperature: Quantity | None = None,
    temperature: Quantity | None = None,
    subcooling: Quantity | None = None,
    superheat: Quantity | None = None,
    mass_flow: Quantities | None = None,
    volume_flow: Quantities | None = None,
    capacity: Quantities | None = None,
    cycle: Cycle | None = None,
    roughness: Quantity | None = None,
    chamber_zeta: Quantity | None = None,
    chamber_volume: Quantity | None = None,
    inlet_diameter: Quantity | None = None,
    outlet_diameter: Quantity | None = None,
    inlet_zeta: Quantity | None = None,
    outlet_zeta: Quantity | None = None,
    outlet_temperature: Quantity | None = None,
    secondary_temperature: Quantity | None = None,
    laminar: str | None = None,
    turbulent: str | None = None,
    viscosity: Quantities | None = None,
    ambient_pressure: Quantity | None = None,
) -> ExchangerResult:
    """The tube-side pressure drop and charge of a single-phase fluid at each flow, with its local properties.

    Args:
        fluid: A name such as "R134a" or "R454B", or a `ConstantFluid`.
        pressure: At the inlet [Pa]; absolute, or text with a gauge unit.
        saturation_temperature: In place of the pressure [K]: a liquid's bubble point, or else the dew point.
        temperature: At the inlet [K].
        subcooling: Below the bubble point [K], in place of the temperature.
        superheat: Above the dew point [K], in place of the temperature.
        mass_flow: One or more flows [kg/s].
        volume_flow: At the inlet [m3/s], in place of the mass flow.
        capacity: Cooling capacity [W], in place of the mass flow.
        cycle: The states that turn a capacity into a flow.
        diameter: The bore of one tube [m].
        length: Of one tube [m].
        tubes: Parallel tubes in each pass.
        passes: Passes in series.
        roughness: Of the tubes [m]. Default: smooth.
        chamber_zeta: Of one return chamber, on the tube speed. Default: 2.4.
        chamber_volume: Of all chambers together [m3], for the charge.
        inlet_diameter: The inlet port's bore [m].
        outlet_diameter: The outlet port's bore [m].
        inlet_zeta: The inlet nozzle's loss.
        outlet_zeta: The outlet nozzle's loss.
        outlet_temperature: At which the fluid leaves [K]. Default: no heat is exchanged.
        secondary_temperature: Of the other side [K], toward which heat flows with an even U. Default: an even flux.
        laminar: "developing" (default) or "poiseuille".
        turbulent: "haaland" (default), "colebrook" or "blasius".
        viscosity: Your own [Pa s]: one value, or the liquid's and the vapour's.
        ambient_pressure: What gauge pressures count from [Pa]. Default: 1 atm.
    """
    exchanger = _exchanger(locals())
    with reading(ambient_pressure) as notices:
        medium = get_fluid(fluid, viscosity)
        inlet = read_inlet(
            medium,
            pressure=pressure,
            saturation_temperature=saturation_temperature,
            temperature=temperature,
            subcooling=subcooling,
            superheat=superheat,
        )
        flows = mass_flows(medium, inlet, cycle, mass_flow=mass_flow, volume_flow=volume_flow, capacity=capacity)
    points = [_point(exchanger, medium, inlet, flow, notices) for flow in flows]
    return ExchangerResult(points, issued(notices, medium))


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
    diameter: Quantity,
    length: Quantity,
    tubes: int,
    passes: int,
    pressure: Quantity | None = None,
    temperature: Quantity | None = None,
    roughness: Quantity | None = None,
    chamber_zeta: Quantity | None = None,
    chamber_volume: Quantity | None = None,
    inlet_diameter: Quantity | None = None,
    outlet_diameter: Quantity | None = None,
    inlet_zeta: Quantity | None = None,
    outlet_zeta: Quantity | None = None,
    outlet_temperature: Quantity | None = None,
    secondary_temperature: Quantity | None = None,
    laminar: str | None = None,
    turbulent: str | None = None,
    viscosity: Quantities | None = None,
    ambient_pressure: Quantity | None = None,
) -> ChamberFit:
    """Fit the return chambers' zeta to measurements. The exchanger's other keys are those of `solve_exchanger`.

    Args:
        measurements: A table of ``mass_flow`` or ``volume_flow``, and the static ``pressure_drop`` between the ports.
            The columns ``pressure``, ``temperature`` and ``outlet_temperature`` override the arguments, and a column
            ``uncertainty`` (95 %) weights the rows.
        fluid: A name such as "R134a" or "R454B", or a `ConstantFluid`.
        pressure: At the inlet [Pa]; absolute, or text with a gauge unit.
        temperature: At the inlet [K].
        viscosity: Your own [Pa s]: one value, or the liquid's and the vapour's.
        ambient_pressure: What gauge pressures count from [Pa]. Default: 1 atm.
    """
    if chamber_zeta is not None:
        raise InputError("Give the chamber zeta or fit it, not both.")
    bare = _exchanger(locals() | {"chamber_zeta": 0.0})
    if bare.passes < 2:
        raise InputError("An exchanger with one pass has no return chamber to fit.")
    with reading(ambient_pressure) as notices:
        table = read_table(measurements, _COLUMNS, required=("pressure_drop",), aliases=_ALIASES)
        defaults: dict[str, Any] = {
            "pressure": optional(pressure, "pressure", "pressure"),
            "temperature": optional(temperature, "temperature", "temperature"),
            "outlet_temperature": bare.outlet_temperature,
        }
        medium = get_fluid(fluid, viscosity)
    weighted = any("uncertainty" in row for row in table.rows)

    def points_at(zeta: float, found: Notices) -> list[ExchangerPoint]:
        points = []
        for index, row in enumerate(defaults | row for row in table.rows):
            try:
                for key in ("pressure", *["uncertainty"] * weighted):
                    if (value := row.get(key)) is None:
                        raise InputError(f"the {key} is missing.")
                    positive(value, "number", key)
                inlet = medium.inlet_state(row["pressure"], temperature=row["temperature"])
                (flow,) = mass_flows(medium, inlet, None, **{key: row.get(key) for key in ("mass_flow", "volume_flow")})
                heated = replace(bare, outlet_temperature=row["outlet_temperature"], chamber_zeta=zeta)
                points.append(_point(heated, medium, inlet, flow, found))
            except CfdlinkError as error:
                raise type(error)(f"{table.where(index)}: {error}") from None
        return points

    return replace(_fit(points_at, table.rows, notices), warnings=issued(notices, medium))


def _fit(
    points_at: Callable[[float, Notices], list[ExchangerPoint]], rows: list[dict[str, float]], notices: Notices
) -> ChamberFit:
    def drops(zeta: float) -> np.ndarray:
        return np.array([point.static_pressure_drop for point in points_at(zeta, Notices())])

    measured = np.array([row["pressure_drop"] for row in rows])
    stated = np.array([row["uncertainty"] for row in rows]) if "uncertainty" in rows[0] else None
    zeta = 0.0
    for _ in range(20):  # one step for a liquid; in a gas the drop changes the density
        before = drops(zeta)
        change, width = _slope((drops(zeta + 1e-3) - before) / 1e-3, measured - before, stated)
        zeta += change
        if zeta < 0 or abs(change) < 1e-5:
            break
    if zeta < 0:
        raise ComputationError(
            f"The chamber zeta comes out negative ({zeta:.3g}): the tubes and nozzles alone lose more than was "
            "measured. Check the bore, the length, the counts and the units."
        )
    points = points_at(zeta, notices)
    fitted = np.array([point.static_pressure_drop for point in points])
    if math.isnan(width):
        notices.add(Notice("chamber-fit-one-point", "One measurement gives the chamber zeta without an uncertainty."))
    elif width > 0.25 * zeta:
        text = f"The measurements fix the chamber zeta only to +/- {width:.2g}."
        notices.add(Notice("chamber-fit-loose", text, size=width))
    if missed := int((abs(fitted - measured) > 0.1 * abs(measured) + (0 if stated is None else stated)).sum()):
        text = f"The fitted model misses {missed} of {len(points)} measurements by more than 10 %."
        notices.add(Notice("chamber-fit-misses", text, size=missed / len(points)))
    return ChamberFit(
        chamber_zeta=zeta,
        uncertainty=width,
        re_range=(min(point.re for point in points), max(point.re for point in points)),
        points=[
            FittedPoint(point.mass_flow, point.re, *pair)
            for point, *pair in zip(points, measured.tolist(), fitted.tolist(), strict=True)
        ],
    )
