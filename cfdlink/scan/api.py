"""Reading and cleaning scans, with every option checked and every notice raised as a warning."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from cfdlink.config import SectionT, validate
from cfdlink.errors import InputError
from cfdlink.geometry.profile import Profile
from cfdlink.notices import Notices
from cfdlink.readers.options import ReadOptions
from cfdlink.readers.recognise import read_file
from cfdlink.readers.scan import Height, Scan
from cfdlink.scan.clean import CleanedScan, clean
from cfdlink.scan.join import join_lines
from cfdlink.scan.options import CleanOptions, ScanOptions
from cfdlink.units import parse_quantity

Length = str | float
Stretch = str | Sequence[Length]
Column = str | int


def _options(section: type[SectionT], arguments: Mapping[str, object]) -> SectionT:
    return validate(section, {name: arguments[name] for name in section.model_fields}, "", si=True)


def _issue_new(notices: Sequence[str], *scans: Scan) -> None:
    """Those that the scans came with were raised when they were read."""
    Notices(notice for notice in notices if not any(notice in scan.warnings for scan in scans)).issue()


def read_scan(
    path: str | Path,
    *,
    x_unit: str | None = None,
    z_unit: str | None = None,
    x_column: Column | None = None,
    y_column: Column | None = None,
    z_column: Column | None = None,
    valid_column: Column | None = None,
    invalid: float | str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    pitch: Length | None = None,
    y_pitch: Length | None = None,
    sheet: str | None = None,
    block: int | None = None,
) -> Scan:
    """Read an instrument's file, which is recognised by its content. An option that has no effect is warned of.

    Args:
        path: The file.
        x_unit: The unit of the positions, such as ``"mm"``, where the file states none.
        z_unit: The same for the heights. For counts, give the size of one, such as ``"10nm"``.
        x_column: The positions: a heading, a number from 1, or a spreadsheet letter.
        y_column: The positions across, in a list of x, y and z.
        z_column: The heights.
        valid_column: The flags that say which points are valid.
        invalid: The height that marks an invalid point, in the file's own unit.
        decimal: The decimal mark, where the numbers leave it open.
        pitch: The spacing of heights that come without positions, or with pixel numbers: metres, or text with a unit.
        y_pitch: The spacing of the rows, if it differs.
        sheet: The sheet of a workbook.
        block: Which of several blocks, layers or channels to read, from 1.
    """
    scan = read_file(Path(path), _options(ReadOptions, locals()))
    _issue_new(scan.warnings)
    return scan


def join_scans(first: Scan, second: Scan, *, offset: Length | None = None) -> Scan:
    """One line from two that overlap.

    Args:
        first: The line whose x and z the result keeps.
        second: A line over the same part in the same direction. The part may have been moved and tilted.
        offset: The distance to add to the second scan's x: metres, or text with a unit. Without it, the overlap is
            found from the shape of the wall, and one that is featureless or fits in two places is an error.
    """
    joined = join_lines(first, second, None if offset is None else parse_quantity(offset, "length", name="offset"))
    _issue_new(joined.warnings, first, second)
    return joined


def clean_scan(
    scan: Scan,
    *,
    bore: Length,
    datum: Stretch,
    inlet_bore: Length | None = None,
    outlet_bore: Length | None = None,
    crop: Stretch | None = None,
    height: Height | None = None,
    row: int | None = None,
    max_gap: Length | None = None,
    spike_width: Length | None = None,
    smoothing: Length | None = None,
) -> CleanedScan:
    """Level a scan and clean it into a wall. The result also holds the raw points, spikes and gaps.

    Lengths are text with a unit, or numbers in metres. A stretch is two of them, or text such as ``"0,10mm"``.

    Args:
        scan: What `read_scan` or `join_scans` gave.
        bore: The inner diameter along the datum.
        datum: A stretch of plain, straight pipe, in the scan's own x.
        inlet_bore: The diameter of the pipe to attach at the lowest x. By default the wall's end is continued.
        outlet_bore: The same at the highest x.
        crop: The stretch to keep. By default, the whole scan.
        height: Whether a line's heights grow toward the axis (the default) or away from it.
        row: The row of a grid to use, from 0, in place of the bottom of the trough.
        max_gap: The longest gap to bridge. By default, bore/10.
        spike_width: The widest spike to remove, or 0 for none. By default, bore/150.
        smoothing: The widest smoothing window, or 0 for none. By default, bore/8.
    """
    cleaned = clean(scan, _options(CleanOptions, locals()))
    _issue_new(cleaned.warnings, scan)
    return cleaned


def scan_to_profile(
    scan: Scan,
    *,
    bore: Length,
    datum: Stretch,
    inlet_bore: Length | None = None,
    outlet_bore: Length | None = None,
    crop: Stretch | None = None,
    height: Height | None = None,
    row: int | None = None,
    max_gap: Length | None = None,
    spike_width: Length | None = None,
    smoothing: Length | None = None,
) -> Profile:
    """Level a scan and clean it, as `clean_scan` does, and return the wall alone.

    Lengths are text with a unit, or numbers in metres. A stretch is two of them, or text such as ``"0,10mm"``.

    Args:
        scan: What `read_scan` or `join_scans` gave.
        bore: The inner diameter along the datum.
        datum: A stretch of plain, straight pipe, in the scan's own x.
        inlet_bore: The diameter of the pipe to attach at the lowest x. By default the wall's end is continued.
        outlet_bore: The same at the highest x.
        crop: The stretch to keep. By default, the whole scan.
        height: Whether a line's heights grow toward the axis (the default) or away from it.
        row: The row of a grid to use, from 0, in place of the bottom of the trough.
        max_gap: The longest gap to bridge. By default, bore/10.
        spike_width: The widest spike to remove, or 0 for none. By default, bore/150.
        smoothing: The widest smoothing window, or 0 for none. By default, bore/8.
    """
    return clean_scan(**locals()).profile


def load_scan(path: str | Path, options: ScanOptions) -> CleanedScan:
    """Read a scan, join any others to it, and clean it."""
    if options.join_offset is not None and len(options.join) != 1:
        raise InputError("join_offset is the offset of one further scan, so it needs exactly one scan to join.")
    as_read = scan = read_file(Path(path), options)
    if options.join:
        lines = [scan, *(read_file(Path(path).parent / name, options) for name in options.join)]
        scan, *others = lines if options.row is None else [line.row(options.row) for line in lines]
        for other in others:
            scan = join_lines(scan, other, options.join_offset)
        options = options.model_copy(update={"row": None})
    cleaned = replace(clean(scan, options), scan=as_read)
    Notices(cleaned.warnings).issue()
    return cleaned
