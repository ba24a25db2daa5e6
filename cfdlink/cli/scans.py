"""The command that makes a profile of a scan, a CAD part or CT data."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cfdlink.cli.output import JsonFlag, option, print_json
from cfdlink.errors import InputError
from cfdlink.notices import Notice, Notices, quietly

if TYPE_CHECKING:
    from cfdlink.cli.scanned_part import ScannedPart
    from cfdlink.scan import CleanedScan, Scan

UnitOption = Annotated[str | None, option("UNIT", "Unit of a part's file that states none, such as mm.")]
FlipFlag = Annotated[bool, typer.Option("--flip", help="Make a part's other end the inlet.")]
AxisOption = Annotated[str | None, option("DIRECTION", "A part's forward flow: y, -z, 1,0,1, or y@10mm,0mm,5mm.")]
CropOption = Annotated[str | None, option("X1,X2", "Keep only this stretch of a scan or a part's bore.")]
InletBoreOption = Annotated[str | None, option("D", "Pipe or hose to attach at a scan's or part's lowest x.")]
OutletBoreOption = Annotated[str | None, option("D", "Pipe or hose to attach at a scan's or part's highest x.")]
SocketsOption = Annotated[str | None, option("DEPTHS", "How deep a part's pipes go in: auto, none, or 15mm,none.")]
SolidOption = Annotated[str | None, option("wall|fluid", "What a part's solid is. Default: wall, if it is hollow.")]
_PARTS_ONLY = ("flip", "axis", "sockets", "solid")
_FOR_PARTS = ("unit", "crop", "inlet_bore", "outlet_bore", *_PARTS_ONLY)


def _span(ends: tuple[float, float]) -> str:
    return f"{ends[0] * 1e3:.6g} to {ends[1] * 1e3:.6g} mm"


def _describe_wall(wall: dict[str, Any], *details: str) -> None:
    bores = (wall[f"{place}_diameter"] * 1e3 for place in ("inlet", "min", "outlet"))
    print(f"Profile: {wall['points']} points, x from {_span(wall['x_range'])}")
    for detail in details:
        print(f"  {detail}")
    print("  bore {:.3f} mm at the inlet, {:.3f} mm at the narrowest, {:.3f} mm at the outlet".format(*bores))


def _describe_part(file: Path, part: ScannedPart, facts: dict[str, Any]) -> None:
    from cfdlink.geometry.part.ports.result import port_lines

    print(f"{file}: {facts['format']}{', synthetic' if facts['synthetic'] else ''}")
    if part.bore:
        print(f"  {facts['orientation']}")
        print("  --flip turns the part round, and --solid says what the solid is.")
        unround, noise = facts["roundness"]["max_out_of_round"], facts["profile"]["noise"]
        _describe_wall(facts["profile"], f"out of round by up to {unround * 1e6:.1f} µm, noise {noise * 1e6:.1f} µm")
    print("Ports:", *port_lines(part.ports), sep="\n  ")
    if not part.bore:
        print(f"No profile: {part.why_no_profile}")
        print("`cfdlink run` solves it in 3D, from port 1 to port 2. --inlet and --outlet choose others.")


def _describe_scan(file: Path, facts: dict[str, Any]) -> None:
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
        _describe_wall(
            wall,
            f"tilted by {math.degrees(wall['tilt']):.2f}°{skew}, noise {wall['noise'] * 1e6:.1f} µm",
            f"{wall['spikes']} spike points removed, {len(wall['gaps'])} gaps bridged",
        )


def _check_outputs(inputs: list[Path], outputs: list[Path]) -> None:
    for index, output in enumerate(outputs):
        for other in inputs + outputs[:index]:
            if output.resolve() == other.resolve() or (output.exists() and other.exists() and output.samefile(other)):
                raise InputError(f"Writing {output} would overwrite {other}. Choose another name.")


def _say_unused(names: list[str], file: Path, reason: str) -> None:
    for name in names:
        message = f"--{name.replace('_', '-')} has no effect, since {reason}."
        Notice("option-unused", message, place=file.name, subject=name).warn()


def _as_part(file: Path, given: dict[str, Any], must_have_profile: bool) -> ScannedPart | None:
    """The part, unless the file or the options are those of a scan. A patch of wall comes in the same formats."""
    from cfdlink.cli.scanned_part import scan_part
    from cfdlink.geometry.part import CAD_FORMATS, CLOUD, NoBoreError, part_format

    kind, given = part_format(file), dict(given)
    levelled = "bore" in given or "datum" in given
    wants_profile = must_have_profile or bool(given.keys() & {*_FOR_PARTS} - {"unit"})
    if kind in (None, CLOUD):
        if levelled or not (given.keys() & {*_PARTS_ONLY} or (kind and (wants_profile or "unit" in given))):
            return None
        if given.keys() - {*_FOR_PARTS, "x_unit", "z_unit"}:
            return None
    may_be_scan = levelled or not wants_profile or kind in (None, CLOUD)
    if "unit" not in given and "x_unit" in given and given["x_unit"] == given.get("z_unit"):
        given["unit"] = given.pop("x_unit")
        del given["z_unit"]
    elif kind not in CAD_FORMATS and given.keys() & {"x_unit", "z_unit", "row", "join"} and may_be_scan:
        return None
    try:
        with quietly():
            options = {name: given[name] for name in _FOR_PARTS if name in given}
            part = scan_part(file, options, must_have_profile or (levelled and kind not in CAD_FORMATS))
    except NoBoreError:
        if kind in (*CAD_FORMATS, "3MF") or (wants_profile and not levelled):
            raise
        return None
    if levelled and kind not in CAD_FORMATS and any(notice.code == "part-cut-open" for notice in part.notices):
        return None
    Notices(part.notices).issue()
    _say_unused([name for name in given if name not in _FOR_PARTS], file, "a whole part shows its own axis and bore")
    return part


def _as_scan(file: Path, given: dict[str, Any], wants_profile: bool) -> tuple[CleanedScan | Scan, dict[str, Any]]:
    """What to plot, and the facts."""
    from cfdlink.config import validate
    from cfdlink.readers.options import ReadOptions
    from cfdlink.scan import ScanOptions, load_scan, read_scan

    _say_unused([name for name in _PARTS_ONLY if name in given], file, "the file is read as a scan")
    units = dict.fromkeys(("x_unit", "z_unit"), given["unit"]) if "unit" in given else {}
    given = units | {name: value for name, value in given.items() if name in ScanOptions.model_fields}
    cleaned, row = None, given.get("row")
    if wants_profile or set(given) - {*ReadOptions.model_fields, "row"}:
        if not (given.get("bore") and given.get("datum")):
            raise InputError(
                "Making a profile needs --bore and --datum: the inner diameter of a stretch of plain pipe, and where "
                "it lies, such as --bore 7.5mm --datum 0mm,10mm."
            )
        given["join"] = [Path(path).absolute() for path in given.get("join", [])]
        cleaned = load_scan(file, validate(ScanOptions, given, ""))
    as_read = cleaned.scan if cleaned else read_scan(file, **{key: given[key] for key in given if key != "row"})
    line = as_read if row is None else as_read.row(row)
    facts = as_read.facts() | {"warnings": (cleaned or as_read).warnings}
    if row is not None:
        facts["row"] = {"index": row, "points": line.points, "invalid": line.invalid, "z_range": line.z_range}
    if cleaned:
        facts["profile"] = cleaned.facts()
    return cleaned or line, facts


def scan(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An instrument's file, or STEP, STL, 3MF, DXF, etc.")],
    unit: UnitOption = None,
    flip: FlipFlag = False,
    axis: AxisOption = None,
    x_unit: Annotated[str | None, option("UNIT", "Unit of the positions, if the file states none.")] = None,
    z_unit: Annotated[str | None, option("UNIT", "Unit of the heights, or the size of a count: 10nm.")] = None,
    bore: Annotated[str | None, option("D", "Inner diameter along the datum, such as 7.5mm.")] = None,
    datum: Annotated[str | None, option("X1,X2", "Stretch of plain pipe to level on, such as 0mm,10mm.")] = None,
    out: Annotated[Path | None, option("PROFILE.csv", "Write the cleaned wall as x_mm,r_mm.")] = None,
    plot: Annotated[Path | None, option("FILE", "Draw the scan to a .png, .svg or .pdf file.")] = None,
    inlet_bore: InletBoreOption = None,
    outlet_bore: OutletBoreOption = None,
    sockets: SocketsOption = None,
    solid: SolidOption = None,
    crop: CropOption = None,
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
    """Show the ports and profile of a CAD part or CT scan, or with --bore and --datum of a profilometer's scan."""
    from cfdlink.geometry import write_profile
    from cfdlink.scan import Scan

    given = {key: value for key, value in context.params.items() if key not in ("file", "out", "plot", "json")}
    given = {key: value for key, value in given.items() if value is not False and value not in (None, (), [])}
    _check_outputs([file, *(join or [])], [path for path in (out, plot) if path])
    part = _as_part(file, given, bool(out))
    found, facts = (part.bore, part.to_dict()) if part else _as_scan(file, given, bool(out))
    if plot and part and part.whole:
        facts["plot"] = part.plot(part.whole, plot)
    elif plot and found:
        from cfdlink.report import plot_scan

        facts["plot"] = plot_scan(found, plot)
    if out and found and not isinstance(found, Scan):
        write_profile(found.profile, out)
        facts["out"] = out
    if json:
        print_json(facts)
        return
    if part:
        _describe_part(file, part, facts)
    else:
        _describe_scan(file, facts)
    for path in filter(None, (out, plot)):
        print(f"Wrote {path}")


def register(app: typer.Typer) -> None:
    app.command()(scan)
