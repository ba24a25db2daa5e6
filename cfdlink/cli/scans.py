"""The command that reads, cleans and plots a scan."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from cfdlink.cli.output import JsonFlag, option, print_json
from cfdlink.errors import InputError


def _span(ends: tuple[float, float]) -> str:
    return f"{ends[0] * 1e3:.6g} to {ends[1] * 1e3:.6g} mm"


def _describe(file: Path, facts: dict[str, Any]) -> None:
    grid = f" in {facts['rows']} rows of {facts['columns']}" if "rows" in facts else ""
    print(f"{file}: {facts['format']}{', synthetic' if facts['synthetic'] else ''}")
    print(f"  {facts['points']} points{grid}, {facts['invalid']} invalid")
    for axis in "xyz":
        if f"{axis}_range" in facts:
            print(f"  {axis} from {_span(facts[f'{axis}_range'])}")
    if row := facts.get("row"):
        print(f"  row {row['index']}: z from {_span(row['z_range'])}, {row['invalid']} invalid")
    if wall := facts.get("profile"):
        skew = "" if wall["skew"] is None else f", askew by {math.degrees(wall['skew']):.2f}°"
        bores = (wall[f"{place}_diameter"] * 1e3 for place in ("inlet", "min", "outlet"))
        print(f"Profile: {wall['points']} points, x from {_span(wall['x_range'])}")
        print(f"  tilted by {math.degrees(wall['tilt']):.2f}°{skew}, noise {wall['noise'] * 1e6:.1f} µm")
        print(f"  {wall['spikes']} spike points removed, {len(wall['gaps'])} gaps bridged")
        print("  bore {:.3f} mm at the inlet, {:.3f} mm at the narrowest, {:.3f} mm at the outlet".format(*bores))
    for key in ("out", "plot"):
        if key in facts:
            print(f"Wrote {facts[key]}")


def _check_outputs(inputs: list[Path], outputs: list[Path]) -> None:
    for index, output in enumerate(outputs):
        for other in inputs + outputs[:index]:
            if output.resolve() == other.resolve() or (output.exists() and other.exists() and output.samefile(other)):
                raise InputError(f"Writing {output} would overwrite {other}. Choose another name.")


def scan(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Delimited text, .xlsx, X3P, .al3d or SDF.")],
    x_unit: Annotated[str | None, option("UNIT", "Unit of the positions, if the file states none.")] = None,
    z_unit: Annotated[str | None, option("UNIT", "Unit of the heights, if the file states none.")] = None,
    bore: Annotated[str | None, option("D", "Inner diameter along the datum, such as 7.5mm.")] = None,
    datum: Annotated[str | None, option("X1,X2", "Stretch of plain pipe to level on, such as 0mm,10mm.")] = None,
    out: Annotated[Path | None, option("PROFILE.csv", "Write the cleaned wall as x_mm,r_mm.")] = None,
    plot: Annotated[Path | None, option("FILE", "Draw the scan to a .png, .svg or .pdf file.")] = None,
    inlet_bore: Annotated[str | None, option("D", "Pipe or hose to attach at the lowest x.")] = None,
    outlet_bore: Annotated[str | None, option("D", "Pipe or hose to attach at the highest x.")] = None,
    crop: Annotated[str | None, option("X1,X2", "Keep only this stretch in the profile.")] = None,
    height: Annotated[str | None, option("inward|outward", "Heights grow toward the axis (default) or away.")] = None,
    row: Annotated[int | None, option("N", "Use this row of a grid, from 0, and not the trough's bottom.")] = None,
    join: Annotated[list[Path] | None, option("FILE", "An overlapping scan of the same part. Repeatable.")] = None,
    join_offset: Annotated[str | None, option("X", "Distance to add to the joined scan's x.")] = None,
    max_gap: Annotated[str | None, option("L", "Longest gap to bridge. Default: bore/10.")] = None,
    spike_width: Annotated[str | None, option("L", "Widest spike; 0mm keeps all. Default: bore/150.")] = None,
    smoothing: Annotated[str | None, option("L", "Widest smoothing window; 0mm for none. Default: bore/8.")] = None,
    x_column: Annotated[str | None, option("COLUMN", "Positions: a heading, a number from 1, or a letter.")] = None,
    y_column: Annotated[str | None, option("COLUMN", "Positions across, in a list of x, y and z.")] = None,
    z_column: Annotated[str | None, option("COLUMN", "Heights.")] = None,
    valid_column: Annotated[str | None, option("COLUMN", "Flags that say which points are valid.")] = None,
    invalid: Annotated[str | None, option("NUMBER", "The height that marks an invalid point.")] = None,
    decimal: Annotated[str | None, option("point|comma", "Decimal mark, where the numbers leave it open.")] = None,
    pitch: Annotated[str | None, option("L", "Spacing of heights that come without positions.")] = None,
    y_pitch: Annotated[str | None, option("L", "Spacing of a matrix's rows, if it differs.")] = None,
    sheet: Annotated[str | None, option("NAME", "Sheet of a workbook.")] = None,
    block: Annotated[int | None, option("N", "Which of several blocks or layers to read, from 1.")] = None,
    json: JsonFlag = False,
) -> None:
    """Say what a scan file holds. With --bore and --datum, level and clean it into a profile."""
    from cfdlink.config import validate
    from cfdlink.geometry import write_profile
    from cfdlink.scan import ScanOptions, load_scan, read_scan
    from cfdlink.scan.options import ReadOptions

    given = {key: value for key, value in context.params.items() if key in ScanOptions.model_fields}
    given = {key: value for key, value in given.items() if value not in (None, (), [])}
    _check_outputs([file, *(join or [])], [path for path in (out, plot) if path])
    cleaned = None
    if out or set(given) - {*ReadOptions.model_fields, "row"}:
        if not (bore and datum):
            raise InputError(
                "Making a profile needs --bore and --datum: the inner diameter of a stretch of plain pipe, and where "
                "it lies, such as --bore 7.5mm --datum 0mm,10mm."
            )
        given["join"] = [path.absolute() for path in join or []]
        cleaned = load_scan(file, validate(ScanOptions, given, ""))
    as_read = cleaned.scan if cleaned else read_scan(file, **{key: given[key] for key in given if key != "row"})
    line = as_read if row is None else as_read.row(row)
    facts = as_read.facts() | {"warnings": (cleaned or as_read).warnings}
    if row is not None:
        facts["row"] = {"index": row, "points": line.points, "invalid": line.invalid, "z_range": line.z_range}
    if cleaned:
        facts["profile"] = cleaned.facts()
    if plot:
        from cfdlink.report import plot_scan

        plot_scan(cleaned or line, plot)
        facts["plot"] = plot
    if cleaned and out:
        write_profile(cleaned.profile, out)
        facts["out"] = out
    if json:
        print_json(facts)
    else:
        _describe(file, facts)


def register(app: typer.Typer) -> None:
    app.command()(scan)
