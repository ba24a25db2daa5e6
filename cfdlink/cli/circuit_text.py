"""The results of the circuit commands, as tables for people."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from cfdlink.cli.output import print_table

if TYPE_CHECKING:
    from cfdlink.devices.capillary import CapillaryChart, CapillaryResult
    from cfdlink.devices.exchanger import ChamberFit, ExchangerResult
    from cfdlink.devices.suction import CapacityTable, RiserBore, SuctionResult
    from cfdlink.devices.valve import ValveResult

_UNITS = {"g/s": 1e-3, "bar": 1e5, "kPa": 1e3, "kPa/m": 1e3, "mm": 1e-3, "g": 1e-3, "kW": 1e3, "mPa s": 1e-3}
_FLUX = "kg/(m2 s)"


def _number(value: float, unit: str = "") -> str:
    shown = value / _UNITS.get(unit, 1.0)
    return "-" if not math.isfinite(shown) else f"{shown:.0f}" if 1e4 <= abs(shown) < 1e9 else f"{shown:.4g}"


def _facts(*facts: tuple[str, float, str]) -> None:
    """One line for each name, SI value and unit to show it in. A value that does not apply is left out."""
    width = max(len(name) for name, _, _ in facts)
    for name, value, unit in facts:
        if math.isfinite(value):
            print(f"{name:<{width}}  {_number(value, unit):>9} {unit}".rstrip())


def capillary(result: CapillaryResult) -> None:
    print(f"{'Choked' if result.choked else 'Not choked'} ({result.method}, {result.friction}, {result.viscosity_law})")
    _facts(
        ("Mass flow", result.mass_flow, "g/s"),
        ("Length", result.length, "m"),
        ("Liquid length", result.liquid_length, "m"),
        ("Flash pressure", result.flash_pressure, "bar"),
        ("Exit pressure", result.exit_pressure, "bar"),
        ("Exit quality", result.exit_quality, ""),
        ("Inlet Re", result.re, ""),
        ("Charge", result.charge, "g"),
    )


def capillary_chart(chart: CapillaryChart) -> None:
    columns = [
        [_number(flow, "g/s") + ("*" if choked else " ") for flow, choked in zip(*pair, strict=True)]
        for pair in zip(chart.mass_flow, chart.choked, strict=True)
    ]
    print("Mass flow [g/s] by bore; * is choked")
    headers = ["Length [m]", *(f"{_number(bore, 'mm')} mm" for bore in chart.diameters)]
    print_table(headers, zip(map(_number, chart.lengths), *columns, strict=True))


def valve(result: ValveResult) -> None:
    total = result.pressure_drop or math.nan
    rows = [
        [x.name, x.kind, _number(x.re), _number(x.pressure_drop, "kPa"), f"{100 * x.pressure_drop / total:.1f}"]
        for x in result.losses
    ]
    print_table(["Part", "Kind", "Re", "Drop [kPa]", "Share [%]"], rows)
    print("\nChoked" if result.choked else "\nNot choked")
    _facts(
        ("Mass flow", result.mass_flow, "g/s"),
        ("Isentropic limit", result.critical_mass_flow, "g/s"),
        ("Pressure drop", result.pressure_drop, "bar"),
        ("Outlet pressure", result.outlet_pressure, "bar"),
        ("Outlet quality", result.outlet_quality, ""),
    )
    if result.smallest and result.largest:
        ends = {"smallest": result.smallest, "largest": result.largest}
        rows = [[name, _number(x.mass_flow, "g/s"), _number(x.pressure_drop, "bar")] for name, x in ends.items()]
        print()
        print_table(["Tolerance", "Flow [g/s]", "Drop [bar]"], rows)


def exchanger(result: ExchangerResult) -> None:
    columns = {"Tubes": "tube_drop", "Chambers": "chamber_drop", "Nozzles": "nozzle_drop", "Drop": "pressure_drop"}
    if any(point.static_pressure_drop != point.pressure_drop for point in result.points):
        columns["Static drop"] = "static_pressure_drop"
    rows = [
        [_number(x.mass_flow, "g/s"), _number(x.re), x.regime, *(_number(getattr(x, key)) for key in columns.values())]
        for x in result.points
    ]
    print_table(["Flow [g/s]", "Re", "Regime", *(f"{name} [Pa]" for name in columns)], rows)


def chamber_fit(fit: ChamberFit) -> None:
    rows = [[_number(x.mass_flow, "g/s"), *map(_number, (x.re, x.measured, x.fitted))] for x in fit.points]
    print_table(["Flow [g/s]", "Re", "Measured [Pa]", "Fitted [Pa]"], rows)
    band = f" +/- {fit.uncertainty:.2g} (95 %)" if math.isfinite(fit.uncertainty) else ""
    print(f"\nChamber zeta {fit.chamber_zeta:.4g}{band}, for Re {fit.re_range[0]:.0f} to {fit.re_range[1]:.0f}")


def suction(result: SuctionResult) -> None:
    print(f"Flow pattern: {result.pattern}")
    _facts(
        ("Oil retained", result.oil_mass, "g"),
        ("Pressure drop", result.pressure_drop, "kPa"),
        ("Mass flux", result.mass_flux, _FLUX),
        ("Film reversal in a riser", result.min_mass_flux, _FLUX),
        ("Jacobs limit in a riser", result.jacobs_mass_flux, _FLUX),
        ("Vapour speed", result.vapour_speed, "m/s"),
        ("Superheat", result.superheat, "K"),
        ("Film thickness", result.film_thickness, "mm"),
        ("Film viscosity", result.film_viscosity, "mPa s"),
        ("Refrigerant charge", result.charge, "g"),
    )


def riser_table(table: CapacityTable) -> None:
    rows = [
        [f"{t - 273.15:.1f}" for t in (row.saturation_temperature, row.temperature)]
        + [_number(capacity, "kW") for capacity in row.min_capacity]
        for row in table.rows
    ]
    print("Least capacity for oil return [kW] by bore")
    print_table(["Saturation [C]", "Gas [C]", *(f"{_number(bore, 'mm')} mm" for bore in table.diameters)], rows)


def riser_bore(result: RiserBore) -> None:
    _facts(
        ("Largest bore", result.diameter, "mm"),
        ("Capacity", result.capacity, "kW"),
        ("Mass flow", result.mass_flow, "g/s"),
        ("Film reversal", result.min_mass_flux, _FLUX),
        ("Jacobs limit", result.jacobs_mass_flux, _FLUX),
        ("Pressure gradient", result.pressure_gradient, "kPa/m"),
    )
