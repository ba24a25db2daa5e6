"""The commands of the 1D solver: line, size and network."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cfdlink.cli.output import JsonFlag, print_json, print_table


def _text(name: str, help_text: str, metavar: str, *others: str) -> Any:
    return typer.Option(f"--{name}", *others, help=help_text, metavar=metavar, show_default=False)


LineFile = Annotated[Path, typer.Argument(metavar="LINE.csv", help="The elements, from inlet to outlet.")]
FluidName = Annotated[str, _text("fluid", "A CoolProp name, such as R1234yf, Water or INCOMP::MEG-30%.", "NAME")]
Pressure = Annotated[str, _text("pressure", "Absolute, at the inlet: 13bar.", "P")]
Temperature = Annotated[str | None, _text("temperature", "At the inlet: 45C.", "T")]
Subcooling = Annotated[str | None, _text("subcooling", "In place of the temperature: 5K.", "DT")]
Superheat = Annotated[str | None, _text("superheat", "In place of the temperature: 10K.", "DT")]
Quality = Annotated[str | None, _text("quality", "In place of the temperature: 0.2.", "X")]
Coefficients = Annotated[str | None, _text("coefficients", "Give every fitting this curve.", "NAME|FILE")]
WithoutFittings = Annotated[bool, typer.Option("--without-fittings", help="What if the fittings were not there?")]
Straight = Annotated[bool, typer.Option("--straight", help="What if it were one straight pipe of equal length?")]
BendLaw = Annotated[str | None, _text("bend-law", "continuous (default) or friction-when-wide.", "NAME")]
_MODELS = "homogeneous (default), friedel, muller-steinhagen-heck, gronnerud, chisholm, lockhart-martinelli or refuse."
TwoPhase = Annotated[str | None, _text("two-phase", _MODELS, "MODEL")]
_FLOWS = "A value, a list or a range: 300kg/h, 30,60kg/h, 30..300kg/h."


def line(
    file: LineFile,
    fluid: FluidName,
    pressure: Pressure,
    temperature: Temperature = None,
    subcooling: Subcooling = None,
    superheat: Superheat = None,
    quality: Quality = None,
    mass_flow: Annotated[str | None, _text("mass-flow", _FLOWS, "M")] = None,
    pressure_drop: Annotated[str | None, _text("pressure-drop", "Solve for the flow at this drop.", "DP")] = None,
    outlet_pressure: Annotated[
        str | None, _text("outlet-pressure", "Solve for the flow to this pressure.", "P")
    ] = None,
    coefficients: Coefficients = None,
    without_fittings: WithoutFittings = False,
    straight: Straight = False,
    diameter: Annotated[str | None, _text("diameter", "What if all tubing had this bore?", "D")] = None,
    bend_law: BendLaw = None,
    two_phase: TwoPhase = None,
    elements: Annotated[bool, typer.Option("--elements", help="List every element, at the last point.")] = False,
    plot: Annotated[Path | None, _text("plot", "Draw the result (.png, .svg, .pdf).", "FILE")] = None,
    json: JsonFlag = False,
) -> None:
    """Predict a line's pressure drop, shares and charge, or its flow."""
    from cfdlink.line import read_line, solve_line

    result = solve_line(
        read_line(file).what_if(
            coefficients=coefficients,
            without_fittings=without_fittings,
            straight=straight,
            diameter=diameter,
            bend_law=bend_law,
        ),
        fluid=fluid,
        pressure=pressure,
        temperature=temperature,
        subcooling=subcooling,
        superheat=superheat,
        quality=quality,
        mass_flow=mass_flow,
        pressure_drop=pressure_drop,
        outlet_pressure=outlet_pressure,
        two_phase=two_phase or "homogeneous",
    )
    if json:
        print_json(result.to_dict())
    else:
        _print_line(result.to_dict(), with_elements=elements)
    if plot is not None:
        from cfdlink.report import plot_line

        plot_line(result, plot)


def size(
    file: LineFile,
    fluid: FluidName,
    pressure: Pressure,
    mass_flow: Annotated[str, _text("mass-flow", _FLOWS, "M")],
    temperature: Temperature = None,
    subcooling: Subcooling = None,
    superheat: Superheat = None,
    quality: Quality = None,
    pressure_drop: Annotated[
        str | None, _text("pressure-drop", "The most allowed. Default: the present drop.", "DP", "--max-pressure-drop")
    ] = None,
    stock: Annotated[str | None, _text("stock", "Bores to choose from (4,5,6mm), or a table.", "LIST|FILE")] = None,
    coefficients: Coefficients = None,
    without_fittings: WithoutFittings = False,
    straight: Straight = False,
    bend_law: BendLaw = None,
    two_phase: TwoPhase = None,
    json: JsonFlag = False,
) -> None:
    """Find the smallest bore that holds a pressure drop, and the charge it saves."""
    from cfdlink.line import read_line, size_line

    result = size_line(
        read_line(file).what_if(coefficients=coefficients),
        fluid=fluid,
        pressure=pressure,
        temperature=temperature,
        subcooling=subcooling,
        superheat=superheat,
        quality=quality,
        mass_flow=mass_flow,
        pressure_drop=pressure_drop,
        stock=stock,
        without_fittings=without_fittings,
        straight=straight,
        bend_law=bend_law,
        two_phase=two_phase or "homogeneous",
    )
    (print_json if json else _print_sizing)(result.to_dict())


def network(
    file: Annotated[Path, typer.Argument(metavar="NETWORK.toml", help="The fluid, the nodes and the links.")],
    two_phase: TwoPhase = None,
    json: JsonFlag = False,
) -> None:
    """Solve a network for its pressures and flows."""
    from cfdlink.network import solve_network

    (print_json if json else _print_network)(solve_network(file, two_phase=two_phase).to_dict())


def _number(value: float | None, unit: float = 1.0, *, zero: float = 0.0) -> str:
    if value is None:
        return "-"
    shown = (value - zero) / unit + 0.0
    return f"{shown:.0f}" if 1e4 <= abs(shown) < 1e9 else f"{shown:.4g}"


def _print_line(result: dict[str, Any], *, with_elements: bool) -> None:
    points = result["points"]
    columns = {"Flow [kg/h]": ("mass_flow", 1 / 3600)}
    if any(point["mass_flow_uncertainty"] for point in points):
        columns["+/- [kg/h]"] = ("mass_flow_uncertainty", 1 / 3600)
    columns["Drop [mbar]"] = ("pressure_drop", 100)
    if any(point["uncertainty"] and not point["mass_flow_uncertainty"] for point in points):
        columns["+/- [mbar]"] = ("uncertainty", 100)
    if any(point["static_pressure_drop"] != point["pressure_drop"] for point in points):
        columns["Static drop [mbar]"] = ("static_pressure_drop", 100)
    columns["Charge [g]"] = ("charge", 1e-3)
    for heading, key in (("Flashes at [m]", "flash_position"), ("Outlet quality", "outlet_quality")):
        if any(point[key] is not None for point in points):
            columns[heading] = (key, 1)
    rows = [
        [_number(point[key], unit) for key, unit in columns.values()]
        + [f"{100 * share:.1f}" for share in point["shares"].values()]
        for point in points
    ]
    first, phases = points[0], " or ".join(dict.fromkeys(point["phase"] for point in points))
    inlet = f"{_number(first['inlet_pressure'], 1e5)} bar, {_number(first['inlet_temperature'], zero=273.15)} C"
    varies = len({(point["inlet_pressure"], point["inlet_temperature"]) for point in points}) > 1
    print(f"{result['line']}, {result['length']:.4g} m: {result['fluid']} ({phases}) in at {inlet}{' and on' * varies}")
    print_table([*columns, *(f"{kind} [%]" for kind in first["shares"])], rows)
    for name in dict.fromkeys(point["choked"] for point in points if point["choked"]):
        print(f"Choked in {name}.")
    if first["uncertainty"] is not None:
        for name, meaning in result["curves"].items():
            print(f"+/- is the 95 % band of the curve {name}. {meaning}")
    if with_elements:
        _print_elements(points[-1])


def _print_elements(point: dict[str, Any]) -> None:
    rows = [
        [
            element["name"],
            " ".join(filter(None, [element["type"], element.get("direction")])),
            *(_number(element.get(key)) for key in ("re", "zeta")),
            _number(element["pressure_drop"], 100),
            f"{100 * element['share']:.1f}",
            f"{element['outlet_pressure'] / 1e5:.4f}",
            _number(element["charge"], 1e-3),
        ]
        for element in point["elements"]
    ]
    headings = ["Element", "Type", "Re", "zeta", "Drop [mbar]", "Share [%]", "Outlet [bar]", "Charge [g]"]
    print()
    print_table(headings, rows, title=f"At {_number(point['mass_flow'], 1 / 3600)} kg/h")


def _print_sizing(result: dict[str, Any]) -> None:
    def row(name: str, bore: float | None, drop: float | None, charge: float | None) -> list[str]:
        return [name, _number(bore, 1e-3), _number(drop, 100), _number(charge, 1e-3)]

    def verdict(tube: dict[str, Any]) -> str:
        return "" if tube["holds"] else " (flashes or chokes)" if tube["flashes"] else " (too narrow)"

    rows = [row("As it is", None, result["original_pressure_drop"], result["original_charge"])]
    rows += [
        row(tube["name"] + verdict(tube), tube["diameter"], tube["pressure_drop"], tube["charge"])
        for tube in result["candidates"]
    ] or [row("Sized", result["diameter"], result["pressure_drop"], result["charge"])]
    print_table(["", "Bore [mm]", "Drop [mbar]", "Charge [g]"], rows)
    saved = result["charge_saved"]
    outcome = (
        "" if saved is None else f" It {'saves' if saved >= 0 else 'adds'} {_number(abs(saved), 1e-3)} g of charge."
    )
    chosen = result["tube"] or f"{_number(result['diameter'], 1e-3)} mm"
    print(f"The smallest bore for {_number(result['allowed_pressure_drop'], 100)} mbar is {chosen}.{outcome}")


def _print_network(result: dict[str, Any]) -> None:
    is_large = max(map(abs, result["mass_flow"].values())) >= 1
    flow, unit = ("kg/s", 1.0) if is_large else ("kg/h", 1 / 3600)
    tables = {
        "Node": {
            "pressure": ("Pressure [bar]", lambda value: f"{value / 1e5:.4f}"),
            "pressure_uncertainty": ("+/- [bar]", lambda value: f"{value / 1e5:.4f}"),
            "temperature": ("Temperature [C]", lambda value: f"{value - 273.15:.2f}"),
            "quality": ("Quality", _number),
            "inflow": (f"Inflow [{flow}]", lambda value: _number(value, unit)),
        },
        "Link": {
            "mass_flow": (f"Flow [{flow}]", lambda value: _number(value, unit)),
            "mass_flow_uncertainty": (f"+/- [{flow}]", lambda value: _number(value, unit)),
            "pressure_drop": ("Drop [mbar]", lambda value: _number(value, 100)),
            "charge": ("Charge [kg]", _number) if is_large else ("Charge [g]", lambda value: _number(value, 1e-3)),
            "flashing": ("Flashes in", str),
            "choked": ("Chokes in", str),
        },
    }
    print(f"{result['name']}: {result['fluid']}, {_number(result['total_charge'])} kg in all")
    for kind, columns in tables.items():
        used: list[Any] = [(result[key], *column) for key, column in columns.items() if result[key]]
        rows = [
            [name, *(show(values[name]) if name in values else "" for values, _, show in used)] for name in used[0][0]
        ]
        print()
        print_table([kind, *(heading for _, heading, _ in used)], rows)


def register(app: typer.Typer) -> None:
    for command in (line, size, network):
        app.command()(command)
