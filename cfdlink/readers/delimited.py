"""One reader for every vendor's text export and workbook: columns of positions and heights, or a matrix of heights."""

import re
from collections.abc import Sequence

import numpy as np

from cfdlink.errors import InputError
from cfdlink.notices import Notice, Notices
from cfdlink.readers.blocks import Block, drop_rules, find_block, without_numbering
from cfdlink.readers.columns import Choice, Column, choose_columns, could_be_heights, valid_points
from cfdlink.readers.headings import Heading, read_headings
from cfdlink.readers.layout import WIDE, Layout, find_layout
from cfdlink.readers.matrix import gwyddion_header, read_matrix, spaced_heights
from cfdlink.readers.options import ReadOptions
from cfdlink.readers.points import counts_pixels, points_reading
from cfdlink.readers.reading import Reading, roughness_notice
from cfdlink.readers.scales import apply_height_scale, check_spacings
from cfdlink.readers.scan import Floats
from cfdlink.readers.settings import (
    ANY_UNIT,
    MARKER,
    PITCH,
    X_UNIT,
    Y_PITCH,
    Z_UNIT,
    Settings,
    in_unit_of,
)
from cfdlink.readers.strays import check_no_bare_header, check_no_faces, drop_opening_count

_POINTS = r"(number of|no\.? of|no|num|n|data) ?points|points|(anzahl )?(mess)?punkte"


def _positions(column: Column, z: Floats, block: Block, source: str) -> Floats:
    """A column of positions. A point that has neither position nor height is put between its neighbours."""
    missing = ~np.isfinite(column.values)
    if (lost := missing & np.isfinite(z)).any() or missing.all():
        raise InputError(f"{source}, row {block.rows[int(np.argmax(lost))]}, column {column}: the position is missing.")
    order = np.arange(len(z))
    return np.interp(order, order[~missing], column.values[~missing]) if missing.any() else column.values


def _placed(choice: Choice, x_column: Column, z: Floats, block: Block, source: str) -> Reading:
    x = _positions(x_column, z, block, source)
    if choice.y is None:
        if x_column.is_constant:
            raise InputError(
                f"{source}: the position in column {x_column} never changes. Name the right one with --x-column."
            )
        return Reading("text", x, z)
    y = _positions(choice.y, z, block, source)
    return points_reading("text", x, y * in_unit_of((1.0, choice.y.heading.unit), (1.0, x_column.heading.unit)), z)


def _scale_pixels(reading: Reading, settings: Settings, options: ReadOptions) -> None:
    """Positions without a unit that count pixels are spaced by the pitch."""
    stated = settings.size(PITCH)
    step = (options.pitch, "m") if options.pitch else stated if stated and stated[1] else None
    if not step or not all(counts_pixels(axis) for axis in (reading.x, reading.y) if axis is not None):
        return
    reading.x, reading.x_unit = reading.x * step[0], step[1]
    reading.calibrated.add("x")
    reading.used.add("pitch")
    if reading.y is not None:
        across = (options.y_pitch, "m") if options.y_pitch else None if options.pitch else settings.size(Y_PITCH)
        reading.y = reading.y * in_unit_of(across or step, step)
        reading.used.add("y_pitch")


def _table(
    block: Block, layout: Layout, headings: Sequence[Heading], settings: Settings, options: ReadOptions, source: str
) -> Reading:
    columns = [
        Column(at + 1, heading, values)
        for at, heading, values in zip(layout.columns, headings, block.values.T, strict=True)
        if not np.isnan(values).all() or len(headings) <= 2
    ]
    if len(block.rows) < 2 or any(np.isnan(column.values).all() for column in columns) or not columns:
        raise InputError(f"{source}: a scan needs at least two rows of positions and heights.")
    notices = Notices()
    choice = choose_columns(columns, options, source, notices)
    if choice.z.role == "diameter":
        raise InputError(f"{source}: column {choice.z} holds diameters, not heights. Use the file as a profile.")
    z = choice.z.values
    if choice.valid:
        z = np.where(valid_points(choice.valid, source, notices), z, np.nan)
    z_unit = choice.z.heading.unit
    if choice.x is None or (options.pitch and choice.x.counts_rows):
        reading = spaced_heights(z[np.newaxis], block, settings, options, source)
    else:
        reading = _placed(choice, choice.x, z, block, source)
        z_unit = z_unit or settings.unit(Z_UNIT) or (settings.unit("y ?units?") if choice.y is None else None)
        reading.x_unit, reading.z_unit = choice.x.heading.unit or settings.unit(X_UNIT), None
        # A bare "Unit:" line is about both axes only if nothing else in the file tells them apart.
        if not (
            reading.x_unit
            or z_unit
            or choice.x.heading.has_other_scale
            or (counts_pixels(reading.x) and settings.size(PITCH))
        ):
            reading.x_unit = settings.unit(ANY_UNIT)
        if not reading.x_unit:
            _scale_pixels(reading, settings, options)
        if choice.x.heading.has_other_scale and "x" not in reading.calibrated:
            reading.unapplied.append(("x", choice.x.heading.text))
    if choice.z.heading.has_other_scale:
        reading.unapplied.append(("z", choice.z.heading.text))
    if re.match("roughness|rauheit", choice.z.heading.text, re.IGNORECASE):
        notices.add(roughness_notice(source))
    reading.z_unit = z_unit or reading.z_unit
    reading.notices.extend(notices)
    reading.used |= {"x_column", "z_column", "valid_column"} | ({"y_column"} if choice.x else set())
    reading.height = "outward" if choice.z.role == "depth" else None
    return reading


def read_lines(lines: Sequence[str], source: str, options: ReadOptions, *, delimiter: str | None = None) -> Reading:
    decimal = {"point": ".", "comma": ",", None: None}[options.decimal]
    lines = without_numbering(lines)
    layout = find_layout(lines, source, decimal=decimal, delimiter=delimiter)
    block = find_block(lines, layout, source, choice=options.block)
    settings = Settings(block.above)
    narrow = block.width <= WIDE or options.z_column
    headings = read_headings(block.above, layout, source) if narrow else []
    named = options.z_column or any(heading.role or heading.unit for heading in headings)
    spaced = narrow and not named and (options.pitch or settings.size(PITCH)) and could_be_heights(block.values)
    if (gwyddion_header(block.above, settings) and not options.z_column) or not narrow or spaced:
        reading = read_matrix(block, layout, settings, options, source)
    else:
        drop_rules(block, lines)
        drop_opening_count(block)
        check_no_faces(block, source)
        if not named:
            check_no_bare_header(block, lines, layout, source)
        reading = _table(block, layout, headings, settings, options, source)
        if (announced := settings.count(_POINTS)) and announced not in (len(block.rows), len(reading.x)):
            message = f"the preamble announces {announced} points, but {len(block.rows)} follow."
            reading.notices.add(Notice("count-differs", message, place=source))
    reading.marks_invalid = False
    reading.used |= {"decimal", "block"}
    if marker := settings.size(MARKER):
        reading.z = np.where(reading.z == marker[0], np.nan, reading.z)
    footer = lines[block.rows[-1] : block.rows[-1] + 100]
    apply_height_scale(reading, settings)
    check_spacings(reading, settings, options)
    if options.block is None:
        reading.unapplied += [scale for scale in Settings(footer).stated_scales() if scale[0] == "z"]
    reading.remarks = [*block.above, *footer]
    return reading
