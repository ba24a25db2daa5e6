"""The commands of the 1D solver: line, size and network."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cfdlink.cli import line_text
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
    take_cycle,
)
from cfdlink.cli.output import JsonFlag, option, print_json

LineFile = Annotated[Path, typer.Argument(metavar="LINE.csv", help="The elements, from inlet to outlet.")]
Coefficients = Annotated[Text, option("NAME|FILE", "Give every fitting this curve.")]
WithoutFittings = Annotated[bool, typer.Option("--without-fittings", help="What if the fittings were not there?")]
Straight = Annotated[bool, typer.Option("--straight", help="What if it were one straight pipe of equal length?")]
BendLaw = Annotated[Text, option("NAME", "continuous (default), friction-when-wide or ito.")]
_MODELS = "muller-steinhagen-heck (default), homogeneous, friedel, gronnerud, chisholm, lockhart-martinelli or refuse."
TwoPhase = Annotated[Text, option("MODEL", _MODELS)]
_ALLOWED = "The most allowed: 200mbar, or 1K of saturation temperature. Default: the present drop."
Allowed = Annotated[
    Text, typer.Option("--pressure-drop", "--max-pressure-drop", metavar="DP", help=_ALLOWED, show_default=False)
]
_INLET = ("pressure", "saturation_temperature", "temperature", "subcooling", "superheat", "quality")
_SHARED = ("fluid", *_INLET, "mass_flow", "volume_flow", "capacity", "pressure_drop", "ambient_pressure", "viscosity")


def _conditions(options: dict[str, Any]) -> dict[str, Any]:
    """The keywords that `solve_line` and `size_line` share, from a command's options."""
    model = {"two_phase": options["two_phase"]} if options["two_phase"] else {}
    return {key: value for key, value in take_cycle(options).items() if key in (*_SHARED, "cycle")} | model


def line(
    file: LineFile,
    fluid: FluidName,
    pressure: Pressure = None,
    saturation_temperature: SaturationTemperature = None,
    temperature: Temperature = None,
    subcooling: Subcooling = None,
    superheat: Superheat = None,
    quality: Quality = None,
    mass_flow: MassFlows = None,
    volume_flow: VolumeFlow = None,
    capacity: Capacity = None,
    pressure_drop: Annotated[Text, option("DP", "Solve for the flow at this drop: 200mbar, or 1K.")] = None,
    outlet_pressure: Annotated[Text, option("P", "Solve for the flow to this pressure.")] = None,
    evaporating_temperature: EvaporatingTemperature = None,
    evaporator_superheat: EvaporatorSuperheat = None,
    liquid_temperature: LiquidTemperature = None,
    liquid_pressure: LiquidPressure = None,
    ambient_pressure: AmbientPressure = None,
    viscosity: Viscosity = None,
    coefficients: Coefficients = None,
    without_fittings: WithoutFittings = False,
    straight: Straight = False,
    diameter: Annotated[Text, option("D", "What if all tubing had this bore?")] = None,
    bend_law: BendLaw = None,
    two_phase: TwoPhase = None,
    elements: Annotated[bool, typer.Option("--elements", help="List every element, at the last point.")] = False,
    plot: Annotated[Path | None, option("FILE", "Draw the result (.png, .svg, .pdf).")] = None,
    units: UnitsFlag = UnitSystem.si,
    json: JsonFlag = False,
) -> None:
    """Predict a line's pressure drop, shares and charge, or its flow."""
    conditions = _conditions(locals())
    from cfdlink.line import read_line, solve_line

    changed = read_line(file).what_if(
        coefficients=coefficients,
        without_fittings=without_fittings,
        straight=straight,
        diameter=diameter,
        bend_law=bend_law,
    )
    result = solve_line(changed, outlet_pressure=outlet_pressure, **conditions)
    if json:
        print_json(result.to_dict())
    else:
        line_text.print_line(result.to_dict(), Display(units), with_volume=bool(volume_flow), with_elements=elements)
    if plot is not None:
        from cfdlink.report import plot_line

        plot_line(result, plot)


def size(
    file: LineFile,
    fluid: FluidName,
    pressure: Pressure = None,
    saturation_temperature: SaturationTemperature = None,
    temperature: Temperature = None,
    subcooling: Subcooling = None,
    superheat: Superheat = None,
    quality: Quality = None,
    mass_flow: MassFlows = None,
    volume_flow: VolumeFlow = None,
    capacity: Capacity = None,
    pressure_drop: Allowed = None,
    stock: Annotated[Text, option("LIST|FILE", "Bores to choose from (4,5,6mm), or a table.")] = None,
    evaporating_temperature: EvaporatingTemperature = None,
    evaporator_superheat: EvaporatorSuperheat = None,
    liquid_temperature: LiquidTemperature = None,
    liquid_pressure: LiquidPressure = None,
    ambient_pressure: AmbientPressure = None,
    viscosity: Viscosity = None,
    coefficients: Coefficients = None,
    without_fittings: WithoutFittings = False,
    straight: Straight = False,
    bend_law: BendLaw = None,
    two_phase: TwoPhase = None,
    units: UnitsFlag = UnitSystem.si,
    json: JsonFlag = False,
) -> None:
    """Find the smallest bore that holds a pressure drop, and the charge it saves."""
    conditions = _conditions(locals())
    from cfdlink.line import read_line, size_line

    changed = read_line(file).what_if(coefficients=coefficients)
    what_ifs: dict[str, Any] = {"without_fittings": without_fittings, "straight": straight, "bend_law": bend_law}
    result = size_line(changed, stock=stock, **what_ifs, **conditions).to_dict()
    print_json(result) if json else line_text.print_sizing(result, Display(units))


def network(
    file: Annotated[Path, typer.Argument(metavar="NETWORK.toml", help="The fluid, the nodes and the links.")],
    two_phase: TwoPhase = None,
    ambient_pressure: AmbientPressure = None,
    viscosity: Viscosity = None,
    units: UnitsFlag = UnitSystem.si,
    json: JsonFlag = False,
) -> None:
    """Solve a network for its pressures and flows."""
    from cfdlink.network import read_network, solve_network

    model = read_network(file, ambient_pressure=ambient_pressure, viscosity=viscosity)
    result = solve_network(model, two_phase=two_phase).to_dict()
    print_json(result) if json else line_text.print_network(result, Display(units))


def register(app: typer.Typer) -> None:
    for command in (line, size, network):
        app.command()(command)
