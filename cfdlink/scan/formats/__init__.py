"""Recognises a scan file by its content, and brings its numbers to metres."""

import re
from pathlib import Path

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.profile_file import says_synthetic
from cfdlink.scan.formats import al3d, sdf, x3p
from cfdlink.scan.formats.delimited import read_lines
from cfdlink.scan.formats.reading import MAX_SCAN_BYTES, Reading
from cfdlink.scan.formats.xlsx import read_xlsx
from cfdlink.scan.options import ReadOptions
from cfdlink.scan.scan import Floats, Scan
from cfdlink.tables.text import archive_names, decode, is_archive, read_bytes
from cfdlink.units import conversion

MAX_LINES = 20_000_000
_USUAL_MARKERS = re.compile(r"-?(999+(\.9+|\.0)?|99\.99+|3276[78]\.0|65535\.0|214748364[78]\.0|1(0{6,})\.0)")
_NO_HEIGHT = 1e9  # in any unit


def _recognise(path: Path, options: ReadOptions) -> Reading:
    data, source = read_bytes(path, limit=MAX_SCAN_BYTES), str(path)
    if data.startswith(al3d.MAGIC):
        return al3d.read_al3d(data, source, options)
    if sdf.BINARY_MAGIC.match(data):
        return sdf.read_binary_sdf(data, source, options)
    if is_archive(data):
        description = x3p.description_name(archive_names(data, source, limit=MAX_SCAN_BYTES))
        return x3p.read_x3p(data, description, source, options) if description else read_xlsx(data, source, options)
    text = decode(data, source)
    del data
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{source} has more than the limit of {MAX_LINES:,} lines. Export a part of it, or use X3P.")
    if sdf.TEXT_MAGIC.match(text):
        return sdf.read_text_sdf(text, source, options)
    return read_lines(text.split("\n"), source, options)


def _without_markers(z: Floats, source: str, notes: list[str]) -> Floats:
    """Blank a number such as -9999 that lies far from all the others."""
    z = np.where(np.abs(z) < _NO_HEIGHT, z, np.nan)
    for extreme in (np.nanmin, np.nanmax):
        marker = float(extreme(z)) if np.isfinite(z).any() else np.nan
        if marker != 0 and not _USUAL_MARKERS.fullmatch(repr(marker)):
            continue
        others, count = z[np.isfinite(z) & (z != marker)], int((z == marker).sum())
        if not others.size or np.abs(others - marker).min() <= 0.1 * np.ptp(others):
            continue
        if marker != 0:
            notes.append(f"{source}: the height {marker:.10g} is taken to mark an invalid point ({count} of them).")
            z = np.where(z == marker, np.nan, z)
        elif count > 2 and len(np.unique(others[:10_000])) > 50:
            notes.append(
                f"{source}: {count} heights are exactly 0, apart from all others. If they are invalid, use --invalid 0."
            )
    return z


def _factor(stated: str | None, given: str | None, axis: str, source: str, notes: list[str]) -> float:
    factor = conversion(given or stated or "m", "length")[0]
    if stated and given and conversion(stated, "length")[0] != factor:
        notes.append(f"{source} states {axis} in {stated}; it is read in {given}, as asked.")
    return factor


def read_file(path: Path, options: ReadOptions) -> Scan:
    with np.errstate(all="ignore"):  # A damaged file can hold any number. Scan refuses what is not finite.
        reading, source = _recognise(path, options), str(path)
        notes, z = reading.warnings, reading.z
        units = {"x": options.x_unit or reading.x_unit, "z": options.z_unit or reading.z_unit}
        if unknown := [axis for axis, unit in units.items() if not unit]:
            raise InputError(
                f"{source} does not state the unit of {' or '.join(unknown)}, and units are never guessed. "
                f"Give {' and '.join(f'--{axis}-unit' for axis in unknown)} "
                f"({' and '.join(f'{axis}_unit' for axis in unknown)} in a study file), such as mm or um."
            )
        if options.invalid is not None:
            z = np.where(np.isclose(z, options.invalid, rtol=1e-7, atol=0), np.nan, z)
        if not reading.marks_invalid:
            z = _without_markers(z, source, notes)
        across = _factor(reading.x_unit, options.x_unit, "x", source, notes)
        return Scan(
            x=reading.x * across,
            y=None if reading.y is None else reading.y * across,
            z=z * _factor(reading.z_unit, options.z_unit, "z", source, notes),
            name=path.stem,
            synthetic=says_synthetic(reading.remarks),
            format=reading.format,
            height=reading.height,
            warnings=tuple(notes),
        )
