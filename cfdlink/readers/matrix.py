"""Heights that come without a position each: a matrix, or a single column."""

import re

import numpy as np

from cfdlink.errors import InputError
from cfdlink.notices import Notice, Notices
from cfdlink.readers.blocks import Block
from cfdlink.readers.layout import WIDE, Layout, is_number, split_cells
from cfdlink.readers.options import ReadOptions
from cfdlink.readers.points import is_steady
from cfdlink.readers.reading import Reading, grid_reading
from cfdlink.readers.scan import Floats
from cfdlink.readers.settings import PITCH, X_UNIT, Y_PITCH, Z_UNIT, Settings, Size, in_unit_of, read_size
from cfdlink.units import is_unit
from cfdlink.units.numbers import parse_number

_COLUMNS = r"(n|num|number of)? ?(columns|cols)|w|width|nx|x (pixels|size|points)|horizontal|points per line"
_ROWS = r"(n|num|number of)? ?(rows|lines|profiles)|h|height|ny|y (pixels|size|points)|vertical"


def gwyddion_header(above: list[str], settings: Settings) -> tuple[Size, Size, str | None] | None:
    """Width, height and the heights' unit. Gwyddion translates the names, but not their order."""
    if len(above) >= 4 and all(re.match(r"#[^:]+:", line) for line in above[-4:]):
        _, across, down, unit = (line.partition(":")[2].strip(" \t,;") for line in above[-4:])
        width, height = read_size(across), read_size(down)
        named = settings.size(PITCH) is None and (is_unit(unit, "length") or settings.size("width|breite"))
        if width and height and named and not read_size(unit):
            return width, height, unit if is_unit(unit, "length") else None
    width, height = settings.size("width|breite"), settings.size("height|höhe")
    return (width, height, settings.unit(Z_UNIT)) if width and height and settings.unit("value units") else None


def _as_announced(z: Floats, block: Block, settings: Settings, source: str, notices: Notices) -> Floats:
    """The heights in the shape that the preamble states, since long rows may be wrapped over several lines."""
    shape = settings.count(_ROWS) or 0, settings.count(_COLUMNS) or 0
    if all(shape) and sorted(shape) != sorted(z.shape):
        if shape[0] * shape[1] == z.size:
            return z.reshape(shape)
        message = f"the preamble announces {shape[1]} × {shape[0]} heights, but {z.shape[1]} × {len(z)} follow."
        notices.add(Notice("count-differs", message, place=source))
    for counts in () if all(shape) else settings.neighbouring_counts():
        if counts[0] * counts[1] == z.size and sorted(counts) != sorted(z.shape):
            raise InputError(
                f"{source}: the preamble's {counts[0]} and {counts[1]} look like the size of a matrix whose rows are "
                "wrapped. Say which is which, in two lines 'Columns: N' and 'Rows: M' above the heights."
            )
    steps = np.diff(block.rows)
    if steps.size and steps.min() != steps.max():
        message = (
            f"the heights pause before row {block.rows[np.argmax(steps > steps.min()) + 1]}, and are read on as one "
            "scan. If another channel or pass starts there, keep only one in the file."
        )
        notices.add(Notice("heights-interrupted", message, place=source))
    return z


def _spip_pitch(settings: Settings, axis: str) -> Size | None:
    """SPIP's ASCII export gives each side's length, in nanometres unless it names a unit, and its pixels."""
    length, pixels = settings.size(f"{axis} length"), settings.count(f"{axis} pixels")
    if not (length and pixels and settings.find("file format")):
        return None
    return length[0] / pixels, length[1] or settings.unit(f"{axis} unit") or "nm"


def spaced_heights(z: Floats, block: Block, settings: Settings, options: ReadOptions, source: str) -> Reading:
    """Heights whose spacing comes from the preamble or from an option."""
    notices = Notices()
    if header := gwyddion_header(block.above, settings):
        z = _as_announced(z, block, Settings([]), source, notices)
        width, height, z_unit = header
        pitch = (width[0] / z.shape[1], in_unit_of(height, width) / len(z))
        reading = grid_reading("Gwyddion text matrix", z, pitch, options, source, unit=width[1])
        reading.z_unit = z_unit
    else:
        z = _as_announced(z, block, settings, source, notices)
        step = settings.size(PITCH) or _spip_pitch(settings, "x") or (0.0, None)
        pitch = (step[0], in_unit_of(settings.size(Y_PITCH) or _spip_pitch(settings, "y") or step, step))
        name = "text matrix" if min(z.shape) > 1 else "text"
        reading = grid_reading(name, z, pitch, options, source, unit=step[1] or settings.unit(X_UNIT))
        reading.z_unit = None
    reading.notices.extend(notices)
    return reading


def _framed_matrix(block: Block, layout: Layout) -> Reading | None:
    """A matrix with x along its top and y down its left side, or x in one row and the heights in a second."""
    values = block.values
    if len(values) == 2 and is_steady(values[0]):
        return Reading("text", values[0], values[1], z_unit=None)
    top = [cell.strip() for cell in split_cells(block.above[-1], layout.delimiter)][1:] if block.above else []
    if len(top) == block.width - 1 and all(map(is_number, top)):
        x = np.array([parse_number(cell, decimal=layout.decimal) for cell in top])
    elif np.isnan(values[0, 0]) or values[0, 0] == 0:
        x, values = values[0, 1:], values[1:]
    else:
        return None
    if is_steady(x) and is_steady(values[:, 0]):
        return Reading("text matrix", x, values[:, 1:], values[:, 0], z_unit=None)
    return None


def _without_labels(z: Floats, source: str, notices: Notices) -> Floats:
    """Leave out a first row or column that counts evenly where its neighbour does not: it holds no heights."""
    for side in ("row", "column"):
        if len(z) > 2 and z.shape[1] >= 8 and is_steady(z[0], tolerance=0.01) and not is_steady(z[1], tolerance=0.05):
            message = f"the first {side} counts evenly from {z[0, 0]:g} to {z[0, -1]:g}, and is not read as heights."
            notices.add(Notice("labels-dropped", message, place=source, subject=side))
            z = z[1:]
        z = z.T
    return z


def read_matrix(block: Block, layout: Layout, settings: Settings, options: ReadOptions, source: str) -> Reading:
    if block.width > WIDE and (framed := _framed_matrix(block, layout)):
        framed.x_unit = settings.unit(X_UNIT)
        return framed
    z, notices = block.values, Notices()
    ends_in_delimiter = layout.delimiter != " " and block.width > 1 and np.isnan(z[:, -1]).all()
    if ends_in_delimiter and settings.count(_COLUMNS) != block.width:
        z = z[:, :-1]
    if not gwyddion_header(block.above, settings):
        z = _without_labels(z, source, notices)
    reading = spaced_heights(z, block, settings, options, source)
    reading.notices.extend(notices)
    return reading
