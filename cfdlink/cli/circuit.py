"""The commands that solve one part of a refrigerant circuit: capillary, valve, exchanger and suction line."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from cfdlink.cli import circuit_text
from cfdlink.cli.output import JsonFlag, print_json
from cfdlink.errors import InputError


def _option(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar)


Text = str | None
FluidName = Annotated[str, _option("NAME", "A CoolProp name, such as R134a.")]
Pressure = Annotated[str, _option("P", "Absolute, at the inlet: 14bar.")]
OutletPressure = Annotated[str, _option("P", "Absolute, behind the tube: 3bar.")]
Temperature = Annotated[Text, _option("T", "At the inlet: 35C.")]
Subcooling = Annotated[Text, _option("DT", "Below the bubble point, in place of the temperature: 5K.")]
Quality = Annotated[Text, _option("X", "In place of the temperature: 0.02.")]
Diameter = Annotated[str, _option("D", "The bore.")]
Diameters = Annotated[str, _option("LIST", "The bores, as a list or range: 8,10,12mm.", "--diameter", "--diameters")]
Method = Annotated[str, _option("NAME", "march, integrated-fit or closed-form.")]
_LAWS = "stoecker, modified-blasius, goldstein, erth-printed, erth-quoted, pate, hopkins or bittle-pate."
Friction = Annotated[str, _option("NAME", _LAWS)]
ViscosityLaw = Annotated[str, _option("NAME", "mcadams, cicchitti or dukler.", "--viscosity-law", "--viscosity")]
Ocr = Annotated[str, _option("X", "The oil's share of the total mass flow: 0.03 or 3%.")]
SuctionPressure = Annotated[Text, _option("P", "Absolute: 4.6bar.")]
Saturation = Annotated[Text, _option("T", "The dew point, in place of the pressure: 10C.")]
Superheat = Annotated[Text, _option("DT", "In place of the temperature: 15K.")]
FilmDensity = Annotated[Text, _option("RHO", "Of the oil with its dissolved refrigerant: 1010kg/m3.")]
FilmViscosity = Annotated[Text, _option("MU", "Of the oil with its dissolved refrigerant: 7cP.")]
LiquidTemperature = Annotated[str, _option("T", "Ahead of the expansion device.")]
UsefulSuperheat = Annotated[bool, typer.Option("--useful-superheat", help="Count the superheat as capacity.")]


def _show(result: Any, as_json: bool, as_text: Callable[[Any], None]) -> None:
    if as_json:
        print_json(asdict(result))
    else:
        as_text(result)


def _passed_on(arguments: dict[str, Any], *own: str) -> dict[str, Any]:
    """A command's options are the keyword arguments of its function, but for those about its output."""
    return {name: value for name, value in arguments.items() if name not in ("json", *own)}


def capillary(
    fluid: FluidName,
    pressure: Pressure,
    diameter: Diameter,
    outlet_pressure: OutletPressure,
    subcooling: Subcooling = None,
    temperature: Temperature = None,
    quality: Quality = None,
    length: Annotated[Text, _option("L", "Solve for the flow.")] = None,
    mass_flow: Annotated[Text, _option("M", "Solve for the length.")] = None,
    method: Method = "march",
    friction: Friction = "stoecker",
    viscosity_law: ViscosityLaw = "mcadams",
    json: JsonFlag = False,
) -> None:
    """Find a capillary tube's flow, or the length for a flow."""
    options = _passed_on(locals())
    from cfdlink.devices.capillary import solve_capillary

    _show(solve_capillary(**options), json, circuit_text.capillary)


def capillary_chart(
    fluid: FluidName,
    pressure: Pressure,
    diameters: Diameters,
    outlet_pressure: OutletPressure,
    subcooling: Subcooling = None,
    temperature: Temperature = None,
    quality: Quality = None,
    lengths: Annotated[str, _option("LIST", "A list, or START:END:COUNT.", "--length", "--lengths")] = "0.5:5:10 m",
    method: Method = "march",
    friction: Friction = "stoecker",
    viscosity_law: ViscosityLaw = "mcadams",
    plot: Annotated[Path | None, _option("FILE", "Draw the chart (.png, .svg, .pdf).")] = None,
    json: JsonFlag = False,
) -> None:
    """Chart a capillary's flow against its length for several bores."""
    options = _passed_on(locals(), "plot")
    from cfdlink.devices.capillary import capillary_chart as make_chart

    chart = make_chart(**options)
    _show(chart, json, circuit_text.capillary_chart)
    if plot is not None:
        from cfdlink.report.capillary_chart import plot_capillary_chart

        plot_capillary_chart(chart, plot)


def valve(
    sections: Annotated[Path, typer.Argument(metavar="SECTIONS.csv", help="The passages, from inlet to outlet.")],
    pressure: Pressure,
    fluid: FluidName = "CO2",
    temperature: Temperature = None,
    subcooling: Subcooling = None,
    mass_flow: Annotated[Text, _option("M", "Solve for the pressure drop.")] = None,
    outlet_pressure: Annotated[Text, _option("P", "Solve for the flow.")] = None,
    outlet_temperature: Annotated[Text, _option("T", "With --outlet-quality, prescribes the outlet mixture.")] = None,
    outlet_quality: Annotated[Text, _option("X", "Default: from the inlet's enthalpy.")] = None,
    width: Annotated[Text, _option("W", "Replaces the flashing groove's width.")] = None,
    angle: Annotated[Text, _option("A", "Replaces the flashing groove's apex angle.")] = None,
    tolerance: Annotated[Text, _option("DW", "Replaces the flashing section's tolerance: 0.01mm.")] = None,
    json: JsonFlag = False,
) -> None:
    """Find an expansion valve's losses part by part, or its flow."""
    options = _passed_on(locals())
    from cfdlink.devices.valve import solve_valve

    _show(solve_valve(**options), json, circuit_text.valve)


def exchanger(
    fluid: FluidName,
    diameter: Diameter,
    length: Annotated[str, _option("L", "Of one tube.")],
    tubes: Annotated[int, _option("N", "Parallel tubes in each pass.")],
    passes: Annotated[int, _option("N", "Passes in series.")],
    pressure: Annotated[Text, _option("P", "Absolute, at the inlet: 2bar.")] = None,
    temperature: Temperature = None,
    outlet_temperature: Annotated[Text, _option("T", "Properties are taken at the mean temperature.")] = None,
    mass_flow: Annotated[Text, _option("M", "A value, a list or a range: 2..40g/s.")] = None,
    fit: Annotated[Path | None, _option("FILE", "Fit the chamber zeta to these measurements.")] = None,
    chamber_zeta: Annotated[Text, _option("K", "Of one return chamber, on the tube speed. Default: 2.4.")] = None,
    chamber_volume: Annotated[Text, _option("V", "Of all chambers together, for the charge.")] = None,
    roughness: Annotated[Text, _option("K", "Default: smooth.")] = None,
    inlet_diameter: Annotated[Text, _option("D", "The inlet port's bore.")] = None,
    outlet_diameter: Annotated[Text, _option("D", "The outlet port's bore.")] = None,
    inlet_zeta: Annotated[Text, _option("K", "The inlet nozzle's loss.")] = None,
    outlet_zeta: Annotated[Text, _option("K", "The outlet nozzle's loss.")] = None,
    laminar: Annotated[str, _option("NAME", "developing or poiseuille.")] = "developing",
    turbulent: Annotated[str, _option("NAME", "haaland, colebrook or blasius.")] = "haaland",
    json: JsonFlag = False,
) -> None:
    """Find a heat exchanger's tube-side pressure drop, or fit its chambers."""
    options = _passed_on(locals(), "mass_flow", "fit")
    from cfdlink.devices.exchanger import fit_chamber_zeta, solve_exchanger

    if fit is not None and mass_flow is None:
        _show(fit_chamber_zeta(fit, **options), json, circuit_text.chamber_fit)
    elif mass_flow is not None and pressure is not None and fit is None:
        _show(solve_exchanger(mass_flow=mass_flow, **options), json, circuit_text.exchanger)
    else:
        raise InputError("Give either --mass-flow with --pressure, or --fit.")


def suction(
    fluid: FluidName,
    diameter: Diameter,
    length: Annotated[str, _option("L", "Of the straight line.")],
    ocr: Ocr,
    pressure: SuctionPressure = None,
    saturation_temperature: Saturation = None,
    temperature: Temperature = None,
    superheat: Superheat = None,
    mass_flux: Annotated[Text, _option("G", 'Of refrigerant and oil together: "80 kg/(m2 s)".')] = None,
    mass_flow: Annotated[Text, _option("M", "In place of the mass flux.")] = None,
    angle: Annotated[str, _option("A", "Upward from the horizontal, 0deg to 90deg.")] = "90deg",
    film_density: FilmDensity = None,
    film_viscosity: FilmViscosity = None,
    json: JsonFlag = False,
) -> None:
    """Find a suction line's retained oil, pressure drop and oil-return limits."""
    options = _passed_on(locals())
    from cfdlink.devices.suction import solve_suction

    _show(solve_suction(**options), json, circuit_text.suction)


def riser_table(
    fluid: FluidName,
    diameters: Diameters,
    ocr: Ocr,
    saturation_temperatures: Annotated[str, _option("LIST", "The dew points.", "--saturation-temperature")] = (
        "-10, -5, 5, 10 C"
    ),
    superheats: Annotated[str, _option("LIST", "One row each, at each dew point.", "--superheat")] = "5, 15, 25 K",
    liquid_temperature: LiquidTemperature = "40C",
    useful_superheat: UsefulSuperheat = False,
    film_density: FilmDensity = None,
    film_viscosity: FilmViscosity = None,
    json: JsonFlag = False,
) -> None:
    """Tabulate the least cooling capacity that returns oil up a riser."""
    options = _passed_on(locals())
    from cfdlink.devices.suction import riser_capacity_table

    _show(riser_capacity_table(**options), json, circuit_text.riser_table)


def riser_bore(
    fluid: FluidName,
    ocr: Ocr,
    capacity: Annotated[Text, _option("Q", "The lowest cooling capacity of the plant: 10kW.")] = None,
    mass_flow: Annotated[Text, _option("M", "The lowest flow with its oil, in place of the capacity.")] = None,
    pressure: SuctionPressure = None,
    saturation_temperature: Saturation = None,
    temperature: Temperature = None,
    superheat: Superheat = None,
    liquid_temperature: LiquidTemperature = "40C",
    useful_superheat: UsefulSuperheat = False,
    film_density: FilmDensity = None,
    film_viscosity: FilmViscosity = None,
    json: JsonFlag = False,
) -> None:
    """Find the largest riser bore that still returns oil."""
    options = _passed_on(locals())
    from cfdlink.devices.suction import largest_riser_bore

    _show(largest_riser_bore(**options), json, circuit_text.riser_bore)


def register(app: typer.Typer) -> None:
    for command in (capillary, capillary_chart, valve, exchanger, suction, riser_table, riser_bore):
        app.command()(command)
