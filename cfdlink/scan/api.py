"""Reading and cleaning scans, with every option checked and every reservation raised as a warning."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cfdlink.config import validate
from cfdlink.errors import InputError
from cfdlink.geometry.profile import Profile
from cfdlink.notices import Notices
from cfdlink.scan.clean import CleanedScan, clean
from cfdlink.scan.formats import read_file
from cfdlink.scan.join import join_lines
from cfdlink.scan.options import CleanOptions, ReadOptions, ScanOptions
from cfdlink.scan.scan import Scan
from cfdlink.units import parse_quantity

Length = str | float
Stretch = str | Sequence[Length]


def read_scan(path: str | Path, *, x_unit: str | None = None, z_unit: str | None = None, **options: Any) -> Scan:
    """Read an instrument's file, which is recognised by its content.

    ``x_unit`` and ``z_unit`` are needed where the file states none. The other options are ``x_column``, ``y_column``,
    ``z_column``, ``valid_column``, ``invalid``, ``decimal``, ``pitch``, ``y_pitch``, ``sheet`` and ``block``.
    """
    scan = read_file(Path(path), validate(ReadOptions, {"x_unit": x_unit, "z_unit": z_unit, **options}, "", si=True))
    Notices(scan.warnings).issue()
    return scan


def join_scans(first: Scan, second: Scan, *, offset: Length | None = None) -> Scan:
    """One line from two that overlap, on the first one's x and z.

    ``offset`` is the distance to add to the second scan's x. Without it, the overlap is found from the shape of the
    wall, and one that is featureless or fits in two places is an error.
    """
    joined = join_lines(first, second, None if offset is None else parse_quantity(offset, "length", name="offset"))
    Notices(note for note in joined.warnings if note not in first.warnings + second.warnings).issue()
    return joined


def clean_scan(
    scan: Scan,
    *,
    bore: Length,
    datum: Stretch,
    inlet_bore: Length | None = None,
    outlet_bore: Length | None = None,
    crop: Stretch | None = None,
    **options: Any,
) -> CleanedScan:
    """Level a scan on ``datum``, a stretch of plain pipe with the diameter ``bore``, and clean it.

    Lengths are text with a unit, or numbers in metres. The other options are ``height``, ``row``, ``max_gap``,
    ``spike_width`` and ``smoothing``.
    """
    given = {"bore": bore, "datum": datum, "inlet_bore": inlet_bore, "outlet_bore": outlet_bore, "crop": crop}
    cleaned = clean(scan, validate(CleanOptions, given | options, "", si=True))
    Notices(note for note in cleaned.warnings if note not in scan.warnings).issue()
    return cleaned


def scan_to_profile(scan: Scan, *, bore: Length, datum: Stretch, **options: Any) -> Profile:
    """The wall that ``clean_scan`` finds with the same arguments."""
    return clean_scan(scan, bore=bore, datum=datum, **options).profile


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
