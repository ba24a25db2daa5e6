"""Recognises a scan file by its content, and brings its numbers to metres."""

import re
from pathlib import Path

import numpy as np

from cfdlink.errors import InputError
from cfdlink.notices import Notice, Notices
from cfdlink.readers import al3d, mountains, sdf, stylus, x3p, zygo
from cfdlink.readers.delimited import read_lines
from cfdlink.readers.library import library_format, read_with_library
from cfdlink.readers.options import ReadOptions, is_count_size, unit_size
from cfdlink.readers.points import counts_pixels, points_reading
from cfdlink.readers.reading import MAX_SCAN_BYTES, Reading
from cfdlink.readers.scan import Floats, Scan
from cfdlink.readers.size import check_lines, check_text_size
from cfdlink.readers.surface import parse_surface, surface_format
from cfdlink.readers.unread import EXPORT_HEIGHTS, refuse_known_format
from cfdlink.readers.xlsx import read_xlsx
from cfdlink.tables.text import NotTextError, archive_names, decode, is_archive, read_bytes, says_synthetic

_USUAL_MARKERS = re.compile(r"-?(999+(\.9+|\.0)?|99\.99+|3276[78]\.0|65535\.0|214748364[078]\.0|1(0{6,})\.0)")
_NO_HEIGHT = 1e9  # in any unit


def _read_vertices(data: bytes, source: str) -> Reading:
    surface = parse_surface(data, source)
    x, y, z = surface.points[np.isfinite(surface.points[:, :2]).all(axis=1)].T
    if len(x) < 2:
        raise InputError(f"{source}: a scan needs at least two points.")
    reading = points_reading(surface.format, x, y, z)
    reading.x_unit, reading.z_unit, reading.remarks = None, None, list(surface.remarks)
    return reading


def _read_text(text: str, source: str, options: ReadOptions) -> Reading:
    check_lines(text.count("\n"), source)
    if sdf.TEXT_MAGIC.match(text):
        return sdf.read_text_sdf(text, source, options)
    if zygo.MAGIC.match(text):
        return zygo.read_zygo(text, source, options)
    if stylus.PRF_MAGIC.search(text[:500]):
        return stylus.read_prf(text, source, options)
    if stylus.is_surfcom(text, source):
        return stylus.read_surfcom(text, source, options)
    return read_lines(text.split("\n"), source, options)


def _recognise(path: Path, options: ReadOptions) -> Reading:
    """Every format that can be told by its content comes before the general text reader."""
    check_text_size(path)
    data, source = read_bytes(path, limit=MAX_SCAN_BYTES), str(path)
    members = archive_names(data, source, limit=MAX_SCAN_BYTES) if is_archive(data) else []
    if data.startswith(al3d.MAGIC):
        return al3d.read_al3d(data, source, options)
    if data.startswith(mountains.MAGIC):
        return mountains.read_mountains(data, source, options)
    if sdf.BINARY_MAGIC.match(data):
        return sdf.read_binary_sdf(data, source, options)
    if description := x3p.description_name(members):
        return x3p.read_x3p(data, description, source, options)
    if format := library_format(data, members):
        return read_with_library(data, format, source, options)
    refuse_known_format(data, source)
    if is_archive(data):
        return read_xlsx(data, source, options)
    if surface_format(data, source):
        return _read_vertices(data, source)
    try:
        text = decode(data, source)
    except NotTextError as error:
        raise InputError(f"{error} {EXPORT_HEIGHTS}") from None
    del data
    return _read_text(text, source, options)


def _without_markers(z: Floats, source: str, notices: Notices) -> Floats:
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
            message = f"the height {marker:.10g} is taken to mark an invalid point ({count} of them)."
            notices.add(Notice("invalid-marker", message, place=source, subject=repr(marker)))
            z = np.where(z == marker, np.nan, z)
        elif count > 2 and len(np.unique(others[:10_000])) > 50:
            message = f"{count} heights are exactly 0, apart from all others. If they are invalid, use --invalid 0."
            notices.add(Notice("zero-heights", message, place=source))
    return z


def _check_units(reading: Reading, options: ReadOptions, source: str) -> None:
    """Ask for a unit that is missing, in a way that cannot be answered into a wrong scale."""
    units = {"x": options.x_unit or reading.x_unit, "z": options.z_unit or reading.z_unit}
    if not (unknown := [axis for axis, unit in units.items() if not unit]):
        return
    scaled = {axis: words for axis, words in reversed(reading.unapplied) if axis in unknown}
    advice = [
        f"The file says '{words[:80]}': give --{axis}-unit as the length that a 1 stands for, such as 0.1um."
        for axis, words in scaled.items()
    ]
    if plain := [axis for axis in unknown if axis not in scaled]:
        advice.append(
            f"Give {' and '.join(f'--{axis}-unit' for axis in plain)} "
            f"({' and '.join(f'{axis}_unit' for axis in plain)} in a study file), such as mm or um."
        )
    if "x" in unknown and counts_pixels(reading.x):
        advice.append("If the positions count pixels, give their spacing with --pitch in place of --x-unit.")
    raise InputError(
        f"{source} does not state the unit of {' or '.join(unknown)}, and units are never guessed. {' '.join(advice)}"
    )


def _factor(reading: Reading, axis: str, stated: str | None, given: str | None, source: str) -> float:
    """The metres in one of the axis's numbers."""
    if not given or axis not in reading.calibrated or (stated and unit_size(stated) == unit_size(given)):
        reading.used.add(f"{axis}_unit")
    else:
        given = None
    if stated and given and not np.isclose(unit_size(stated), unit_size(given), atol=0):
        message = f"the file states {axis} in {stated}; it is read in {given}, as asked."
        reading.notices.add(Notice("unit-overridden", message, place=source, subject=axis))
    for words in (words for on, words in reading.unapplied if on == axis and not is_count_size(given or "")):
        message = f"'{words[:80]}' states a scale that is not applied."
        if axis not in reading.calibrated:
            message += (
                f" {axis} is read in {given or stated}. If a 1 stands for another length, give that as --{axis}-unit, "
                "such as 0.1um."
            )
        reading.notices.add(Notice("scale-not-applied", message, place=source, subject=words))
    return unit_size(given or stated or "m")


def _report_unused(reading: Reading, options: ReadOptions, source: str) -> None:
    reasons = {
        "pitch": "the file gives the positions",
        "y_pitch": "the file has no rows without positions",
        "x_unit": "the positions follow from the pitch",
        "z_unit": "the file calibrates its heights",
        "invalid": "no height has that value",
    }
    for name in ReadOptions.model_fields:
        if getattr(options, name) is not None and name not in reading.used:
            reason = reasons.get(name, f"the file is read as {reading.format}")
            message = f"--{name.replace('_', '-')} has no effect, since {reason}."
            reading.notices.add(Notice("option-unused", message, place=source, subject=name))


def read_file(path: Path, options: ReadOptions) -> Scan:
    with np.errstate(all="ignore"):  # A damaged file can hold any number. Scan refuses what is not finite.
        reading, source = _recognise(path, options), str(path)
        _check_units(reading, options, source)
        z = reading.z
        if options.invalid is not None and (marked := np.isclose(z, options.invalid, rtol=1e-7, atol=0)).any():
            z = np.where(marked, np.nan, z)
            reading.used.add("invalid")
        if not reading.marks_invalid:
            z = _without_markers(z, source, reading.notices)
        across = _factor(reading, "x", reading.x_unit, options.x_unit, source)
        upright = _factor(reading, "z", reading.z_unit, options.z_unit, source)
        _report_unused(reading, options, source)
        return Scan(
            x=reading.x * across,
            y=None if reading.y is None else reading.y * across,
            z=z * upright,
            name=path.stem,
            synthetic=says_synthetic(reading.remarks),
            format=reading.format,
            height=reading.height,
            warnings=tuple(reading.notices),
        )
