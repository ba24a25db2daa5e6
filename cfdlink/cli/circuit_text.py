"""The results of the circuit commands, as tables for people."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from cfdlink.cli.display import Display
from cfdlink.cli.output import print_table

if TYPE_CHECKING:
    from cfdlink.devices.capillary import CapillaryChart, CapillaryResult
    from cfdlink.devices.exchanger import ChamberFit, ExchangerResult
    from cfdlink.devices.suction import CapacityTable, RiserBore, SuctionResult
    from cfdlink.devices.valve import ValveResult

_FLUX = "kg/(m2 s)"


def _facts(show: Display, *facts: tuple[str, float, str]) -> None:
    """One line for each name, SI value and unit to show it in. A value that does not apply is left out."""
    width = max(len(name) for name, _, _ in facts)
    for name, value, unit in facts:
        if math.isfinite(value):
            print(f"{name:<{width}}  {show.number(value, unit):>9} {show.unit(unit)}".rstrip())


def capillary(result: CapillaryResult, show: Display) -> None:
    print(f"{'Choked' if result.choked else 'Not choked'} ({result.method}, {result.friction}, {result.viscosity_law})")
    _facts(
        show,
        ("Mass flow", result.mass_flow, "g/s"),
        ("Length", result.length, "m"),
        ("Liquid length", result.liquid_length, "m"),
        ("Flash pressure", result.flash_pressure, "bar"),
        ("Exit pressure", result.exit_pressure, "bar"),
        ("Exit quality", result.exit_quality, ""),
        ("Inlet Re", result.re, ""),
        ("Charge", result.charge, "g"),
    )


def capillary_chart(chart: CapillaryChart, show: Display) -> None:
    columns = [
        [show.number(flow, "g/s") + ("*" if choked else " ") for flow, choked in zip(*pair, strict=True)]
        for pair in zip(chart.mass_flow, chart.choked, strict=True)
    ]
    print(f"{show.heading('Mass flow', 'g/s')} by bore; * is choked")
    headers = [show.heading("Length", "m"), *(show.text(bore, "mm") for bore in chart.diameters)]
    print_table(headers, zip((show.number(length, "m") for length in chart.lengths), *columns, strict=True))


def valve(result: ValveResult, show: Display) -> None:
    total = result.pressure_drop or math.nan
    rows = [
        [x.name, x.kind, show.number(x.re), show.number(x.pressure_drop, "kPa"), f"{100 * x.pressure_drop / total:.1f}"]
        for x in result.losses
    ]
    print_table(["Part", "Kind", "Re", show.heading("Drop", "kPa"), "Share [%]"], rows)
    print("\nChoked" if result.choked else "\nNot choked")
    _facts(
        show,
        ("Mass flow", result.mass_flow, "g/s"),
        ("Isentropic limit", result.critical_mass_flow, "g/s"),
        ("Pressure drop", result.pressure_drop, "bar drop"),
        ("Outlet pressure", result.outlet_pressure, "bar"),
        ("Outlet quality", result.outlet_quality, ""),
    )
    if result.smallest and result.largest:
        ends = {"smallest": result.smallest, "largest": result.largest}
        rows = [
            [name, show.number(x.mass_flow, "g/s"), show.number(x.pressure_drop, "bar drop")]
            for name, x in ends.items()
        ]
        print()
        print_table(["Tolerance", show.heading("Flow", "g/s"), show.heading("Drop", "bar drop")], rows)


def exchanger(result: ExchangerResult, show: Display) -> None:
    columns = {"Tubes": "tube_drop", "Chambers": "chamber_drop", "Nozzles": "nozzle_drop"}
    if any(point.acceleration_drop for point in result.points):
        columns["Acceleration"] = "acceleration_drop"
    columns["Drop"] = "pressure_drop"
    if any(point.static_pressure_drop != point.pressure_drop for point in result.points):
        columns["Static drop"] = "static_pressure_drop"
    rows = [
        [
            show.number(x.mass_flow, "g/s"),
            show.number(x.re),
            x.regime,
            *(show.number(getattr(x, key), "Pa") for key in columns.values()),
            show.number(x.charge, "g"),
        ]
        for x in result.points
    ]
    print_table(
        [
            show.heading("Flow", "g/s"),
            "Re",
            "Regime",
            *(show.heading(name, "Pa") for name in columns),
            show.heading("Charge", "g"),
        ],
        rows,
    )


def chamber_fit(fit: ChamberFit, show: Display) -> None:
    rows = [
        [
            show.number(x.mass_flow, "g/s"),
            show.number(x.re),
            *(show.number(drop, "Pa") for drop in (x.measured, x.fitted)),
        ]
        for x in fit.points
    ]
    print_table([show.heading("Flow", "g/s"), "Re", show.heading("Measured", "Pa"), show.heading("Fitted", "Pa")], rows)
    band = f" +/- {fit.uncertainty:.2g} (95 %)" if math.isfinite(fit.uncertainty) else ""
    print(f"\nChamber zeta {fit.chamber_zeta:.4g}{band}, for Re {fit.re_range[0]:.0f} to {fit.re_range[1]:.0f}")


def suction(result: SuctionResult, show: Display) -> None:
    print(f"Flow pattern: {result.pattern}")
    _facts(
        show,
        ("Oil retained", result.oil_mass, "g"),
        ("Pressure drop", result.pressure_drop, "kPa"),
        ("Fall of the dew point", result.saturation_temperature_drop, "K"),
        ("Mass flux", result.mass_flux, _FLUX),
        ("Film reversal in a riser", result.min_mass_flux, _FLUX),
        ("Jacobs limit in a riser", result.jacobs_mass_flux, _FLUX),
        ("Vapour speed", result.vapour_speed, "m/s"),
        ("Superheat", result.superheat, "K"),
        ("Film thickness", result.film_thickness, "mm"),
        ("Film viscosity", result.film_viscosity, "mPa s"),
        ("Refrigerant charge", result.charge, "g"),
    )


def riser_table(table: CapacityTable, show: Display) -> None:
    rows = [
        [show.number(t, "C", ".1f") for t in (row.saturation_temperature, row.temperature)]
        + [show.number(capacity, "kW") for capacity in row.min_capacity]
        for row in table.rows
    ]
    print(f"{show.heading('Least capacity for oil return', 'kW')} by bore")
    print_table(
        [
            show.heading("Saturation", "C"),
            show.heading("Gas", "C"),
            *(show.text(bore, "mm") for bore in table.diameters),
        ],
        rows,
    )


def riser_bore(result: RiserBore, show: Display) -> None:
    _facts(
        show,
        ("Largest bore", result.diameter, "mm"),
        ("Capacity", result.capacity, "kW"),
        ("Mass flow", result.mass_flow, "g/s"),
        ("Film reversal", result.min_mass_flux, _FLUX),
        ("Jacobs limit", result.jacobs_mass_flux, _FLUX),
        ("Pressure gradient", result.pressure_gradient, "kPa/m"),
    )
