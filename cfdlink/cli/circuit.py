"""The commands that solve one part of a refrigerant circuit: capillary, valve, exchanger and suction line."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from cfdlink.cli import circuit_text
from cfdlink.cli.display import Display, UnitsFlag, UnitSystem
from cfdlink.cli.options import (
    AmbientPressure,
    Capacity,
    EvaporatingTemperature,
    EvaporatorSuperheat,
    FluidName,
    LiquidPressure,
    LiquidTemperature,
    MassFlows,
    Pressure,
    Quality,
    SaturationTemperature,
    Subcooling,
    Superheat,
    Temperature,
    Text,
    Viscosity,
    VolumeFlow,
    print_versions,
    take_cycle,
)
from cfdlink.cli.output import JsonFlag, print_json
from cfdlink.errors import InputError


def _option(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar)


Diameter = Annotated[str, _option("D", "The bore.")]
Diameters = Annotated[str, _option("LIST", "The bores, as a list or range: 8,10,12mm.", "--diameter", "--diameters")]
Method = Annotated[str, _option("NAME", "march, integrated-fit or closed-form.")]
_LAWS = "stoecker, modified-blasius, goldstein, erth-printed, erth-quoted, pate, hopkins or bittle-pate."
Friction = Annotated[str, _option("NAME", _LAWS)]
ViscosityLaw = Annotated[str, _option("NAME", "Of the two-phase mixture: mcadams, cicchitti or dukler.")]
Roughness = Annotated[Text, _option("K", "Of the wall. Default: smooth.")]
Ocr = Annotated[str, _option("X", "The oil's share of the total mass flow: 0.03 or 3%.")]
Saturation = Annotated[Text, _option("T", "The dew point, in place of the pressure: 10C.")]
FilmDensity = Annotated[Text, _option("RHO", "Of the oil with its dissolved refrigerant: 1010kg/m3.")]
FilmViscosity = Annotated[Text, _option("MU", "Of the oil with its dissolved refrigerant: 7cP.")]
RiserLiquid = Annotated[Text, _option("T", "Ahead of the expansion device. Default: 40C, if it is liquid there.")]
UsefulSuperheat = Annotated[bool, typer.Option("--useful-superheat", help="Count the superheat as capacity.")]


def _show(result: Any, as_json: bool, units: UnitSystem, as_text: Callable[[Any, Display], None]) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        as_text(result, Display(units))
        print_versions()


def _passed_on(arguments: dict[str, Any], *own: str) -> dict[str, Any]:
    """A command's options are the keyword arguments of its function, but for those about its output."""
    options = {name: value for name, value in arguments.items() if name not in ("json", "units", *own)}
    if "viscosity_law" in options and (options["viscosity"] or "").isalpha():  # --viscosity may also name the law
        options |= {"viscosity": None, "viscosity_law": options["viscosity"]}
    return take_cycle(options) if "evaporator_superheat" in options else options


def capillary(
    fluid: FluidName,
    diameter: Diameter,
    pressure: Pressure = None,
    saturation_temperature: SaturationTemperature = None,
    outlet_pressure: Annotated[Text, _option("P", "Behind the tube: 3bar. Or give --evaporating-temperature.")] = None,
    subcooling: Subcooling = None,
    temperature: Temperature = None,
    quality: Quality = None,
    length: Annotated[Text, _option("L", "Solve for the flow.")] = None,
    mass_flow: Annotated[Text, _option("M", "Solve for the length.")] = None,
    volume_flow: VolumeFlow = None,
    capacity: Capacity = None,
    evaporating_temperature: EvaporatingTemperature = None,
    evaporator_superheat: EvaporatorSuperheat = None,
    method: Method = "march",
    friction: Friction = "stoecker",
    viscosity_law: ViscosityLaw = "mcadams",
    roughness: Roughness = None,
    viscosity: Viscosity = None,
    ambient_pressure: AmbientPressure = None,
    units: UnitsFlag = UnitSystem.si,
    json: JsonFlag = False,
) -> None:
    """Find a capillary tube's flow, or the length for a flow."""
    options = _passed_on(locals())
    from cfdlink.devices.capillary import solve_capillary

    _show(solve_capillary(**options), json, units, circuit_text.capillary)


def capillary_chart(
    fluid: FluidName,
    diameters: Diameters,
    outlet_pressure: Annotated[str, _option("P", "Behind the tube: 3bar.")],
    pressure: Pressure = None,
    saturation_temperature: SaturationTemperature = None,
    subcooling: Subcooling = None,
    temperature: Temperature = None,
    quality: Quality = None,
    lengths: Annotated[str, _option("LIST", "A list, or START:END:COUNT.", "--length", "--lengths")] = "0.5:5:10 m",
    method: Method = "march",
    friction: Friction = "stoecker",
    viscosity_law: ViscosityLaw = "mcadams",
    roughness: Roughness = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the chart (.png, .svg, .pdf).")] = None,
    viscosity: Viscosity = None,
    ambient_pressure: AmbientPressure = None,
    units: UnitsFlag = UnitSystem.si,
    json: JsonFlag = False,
) -> None:
    """Chart a capillary's flow against its length for several bores."""
    options = _passed_on(locals(), "plot")
    from cfdlink.devices.capillary import capillary_chart as make_chart

    chart = make_chart(**options)
    _show(chart, json, units, circuit_text.capillary_chart)
    if plot is not None:
        from cfdlink.report.capillary_chart import plot_capillary_chart

        plot_capillary_chart(chart, plot)


def valve(
    sections: Annotated[Path, typer.Argument(metavar="SECTIONS.csv", help="The passages, from inlet to outlet.")],
    fluid: FluidName = "CO2",
    pressure: Pressure = None,
    saturation_temperature: SaturationTemperature = None,
    temperature: Temperature = None,
    subcooling: Subcooling = None,
    mass_flow: Annotated[Text, _option("M", "Solve for the pressure drop.")] = None,
    volume_flow: VolumeFlow = None,
    capacity: Capacity = None,
    evaporating_temperature: EvaporatingTemperature = None,
    evaporator_superheat: EvaporatorSuperheat = None,
    outlet_pressure: Annotated[Text, _option("P", "Solve for the flow.")] = None,
    outlet_temperature: Annotated[Text, _option("T", "With --outlet-quality, prescribes the outlet mixture.")] = None,
    outlet_quality: Annotated[Text, _option("X", "Default: from the inlet's enthalpy.")] = None,
    width: Annotated[Text, _option("W", "Replaces the flashing groove's width.")] = None,
    angle: Annotated[Text, _option("A", "Replaces the flashing groove's apex angle.")] = None,
    tolerance: Annotated[Text, _option("DW", "Replaces the flashing section's tolerance: 0.01mm.")] = None,
    viscosity: Viscosity = None,
    ambient_pressure: AmbientPressure = None,
    units: UnitsFlag = UnitSystem.si,
    json: JsonFlag = False,
) -> None:
    """Find an expansion valve's losses part by part, or its flow."""
    options = _passed_on(locals())
    from cfdlink.devices.valve import solve_valve

    _show(solve_valve(**options), json, units, circuit_text.valve)


def exchanger(
    fluid: FluidName,
    diameter: Diameter,
    length: Annotated[str, _option("L", "Of one tube.")],
    tubes: Annotated[int, _option("N", "Parallel tubes in each pass.")],
    passes: Annotated[int, _option("N", "Passes in series.")],
    pressure: Pressure = None,
    saturation_temperature: SaturationTemperature = None,
    temperature: Temperature = None,
    subcooling: Subcooling = None,
    superheat: Superheat = None,
    outlet_temperature: Annotated[Text, _option("T", "Default: no heat is exchanged.")] = None,
    secondary_temperature: Annotated[
        Text, _option("T", "Of the other side, for an even U. Default: an even heat flux.")
    ] = None,
    mass_flow: MassFlows = None,
    volume_flow: VolumeFlow = None,
    capacity: Capacity = None,
    evaporating_temperature: EvaporatingTemperature = None,
    evaporator_superheat: EvaporatorSuperheat = None,
    liquid_temperature: LiquidTemperature = None,
    liquid_pressure: LiquidPressure = None,
    fit: Annotated[Path | None, _option("FILE", "Fit the chamber zeta to these measurements.")] = None,
    chamber_zeta: Annotated[Text, _option("K", "Of one return chamber, on the tube speed. Default: 2.4.")] = None,
    chamber_volume: Annotated[Text, _option("V", "Of all chambers together, for the charge.")] = None,
    roughness: Roughness = None,
    inlet_diameter: Annotated[Text, _option("D", "The inlet port's bore.")] = None,
    outlet_diameter: Annotated[Text, _option("D", "The outlet port's bore.")] = None,
    inlet_zeta: Annotated[Text, _option("K", "The inlet nozzle's loss.")] = None,
    outlet_zeta: Annotated[Text, _option("K", "The outlet nozzle's loss.")] = None,
    laminar: Annotated[str, _option("NAME", "developing or poiseuille.")] = "developing",
    turbulent: Annotated[str, _option("NAME", "haaland, colebrook or blasius.")] = "haaland",
    viscosity: Viscosity = None,
    ambient_pressure: AmbientPressure = None,
    units: UnitsFlag = UnitSystem.si,
    json: JsonFlag = False,
) -> None:
    """Find a heat exchanger's tube-side pressure drop, or fit its chambers."""
    options = _passed_on(locals(), "fit")
    from cfdlink.devices.exchanger import fit_chamber_zeta, solve_exchanger

    if (fit is None) == (mass_flow is None and volume_flow is None and capacity is None):
        raise InputError("Give either a flow, such as --mass-flow, or --fit.")
    if fit is None:
        _show(solve_exchanger(**options), json, units, circuit_text.exchanger)
        return
    for name in ("mass_flow", "volume_flow", "capacity", "cycle", "saturation_temperature", "subcooling", "superheat"):
        if options.pop(name) is not None:
            raise InputError(f"--fit takes the pressure and the temperature, and no {name.replace('_', ' ')}.")
    _show(fit_chamber_zeta(fit, **options), json, units, circuit_text.chamber_fit)


def suction(
    fluid: FluidName,
    diameter: Diameter,
    length: Annotated[str, _option("L", "Of the straight line.")],
    ocr: Ocr,
    pressure: Pressure = None,
    saturation_temperature: Saturation = None,
    temperature: Temperature = None,
    superheat: Superheat = None,
    mass_flux: Annotated[Text, _option("G", 'Of refrigerant and oil together: "80 kg/(m2 s)".')] = None,
    mass_flow: Annotated[Text, _option("M", "In place of the mass flux.")] = None,
    volume_flow: VolumeFlow = None,
    capacity: Capacity = None,
    evaporator_superheat: EvaporatorSuperheat = None,
    liquid_temperature: LiquidTemperature = None,
    liquid_pressure: LiquidPressure = None,
    angle: Annotated[
        str, _option("A", "Upward from the horizontal: 0deg, 90deg, or a pitch such as -0.24deg.")
    ] = "90deg",
    film_density: FilmDensity = None,
    film_viscosity: FilmViscosity = None,
    viscosity: Viscosity = None,
    ambient_pressure: AmbientPressure = None,
    units: UnitsFlag = UnitSystem.si,
    json: JsonFlag = False,
) -> None:
    """Find a suction line's retained oil, pressure drop and oil-return limits."""
    options = _passed_on(locals())
    from cfdlink.devices.suction import solve_suction

    _show(solve_suction(**options), json, units, circuit_text.suction)


def riser_table(
    fluid: FluidName,
    diameters: Diameters,
    ocr: Ocr,
    saturation_temperatures: Annotated[str, _option("LIST", "The dew points.", "--saturation-temperature")] = (
        "-10, -5, 5, 10 C"
    ),
    superheats: Annotated[str, _option("LIST", "One row each, at each dew point.", "--superheat")] = "5, 15, 25 K",
    liquid_temperature: RiserLiquid = None,
    liquid_pressure: LiquidPressure = None,
    useful_superheat: UsefulSuperheat = False,
    film_density: FilmDensity = None,
    film_viscosity: FilmViscosity = None,
    viscosity: Viscosity = None,
    ambient_pressure: AmbientPressure = None,
    units: UnitsFlag = UnitSystem.si,
    json: JsonFlag = False,
) -> None:
    """Tabulate the least cooling capacity that returns oil up a riser."""
    options = _passed_on(locals())
    from cfdlink.devices.suction import riser_capacity_table

    _show(riser_capacity_table(**options), json, units, circuit_text.riser_table)


def riser_bore(
    fluid: FluidName,
    ocr: Ocr,
    capacity: Annotated[Text, _option("Q", "The lowest cooling capacity of the plant: 10kW.")] = None,
    mass_flow: Annotated[Text, _option("M", "The lowest flow with its oil, in place of the capacity.")] = None,
    pressure: Pressure = None,
    saturation_temperature: Saturation = None,
    temperature: Temperature = None,
    superheat: Superheat = None,
    liquid_temperature: RiserLiquid = None,
    liquid_pressure: LiquidPressure = None,
    useful_superheat: UsefulSuperheat = False,
    film_density: FilmDensity = None,
    film_viscosity: FilmViscosity = None,
    viscosity: Viscosity = None,
    ambient_pressure: AmbientPressure = None,
    units: UnitsFlag = UnitSystem.si,
    json: JsonFlag = False,
) -> None:
    """Find the largest riser bore that still returns oil."""
    options = _passed_on(locals())
    from cfdlink.devices.suction import largest_riser_bore

    _show(largest_riser_bore(**options), json, units, circuit_text.riser_bore)


def register(app: typer.Typer) -> None:
    for command in (capillary, capillary_chart, valve, exchanger, suction, riser_table, riser_bore):
        app.command()(command)
