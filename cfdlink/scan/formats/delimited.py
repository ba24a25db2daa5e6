"""One reader for every vendor's text export and workbook: columns of positions and heights, or a matrix of heights."""

import re
from collections.abc import Sequence

import numpy as np

from cfdlink.errors import InputError
from cfdlink.scan.formats.blocks import Block, drop_rules, find_block, without_numbering
from cfdlink.scan.formats.columns import Choice, Column, choose_columns, valid_points
from cfdlink.scan.formats.headings import Heading, Settings, read_headings, read_size
from cfdlink.scan.formats.layout import WIDE, Layout, find_layout, is_number, split_cells
from cfdlink.scan.formats.points import as_grid, is_line, position_along_line
from cfdlink.scan.formats.reading import Reading, grid_reading
from cfdlink.scan.options import ReadOptions
from cfdlink.scan.scan import Floats
from cfdlink.units import conversion, is_unit
from cfdlink.units.numbers import parse_number

_PITCH = r"(x ?y? )?(pitch|spacing|step|step size|increment|pixel ?size|sampling interval|sample spacing)( x)?"
_PITCH += r"|xy (calibration|justierung)|dx"
_Y_PITCH = r"y (pitch|spacing|step|step size|increment|pixel ?size)|(pitch|spacing|step|pixel ?size) y|dy"
_X_UNIT = r"(x|xy|x axis|lateral|length|position) ?units?|units? x|x einheit|einheit x"
_Z_UNIT = r"(z|z axis|height|vertical|value|data) ?units?|units? z|z einheit|einheit z"
_ANY_UNIT = r"units?|einheit(en)?"
_MARKER = r"(invalid|missing|bad|no ?data|void)( (point|pixel|data))?( (value|marker))|nodata value"
Size = tuple[float, str | None]


def _gwyddion_header(above: Sequence[str], settings: Settings) -> tuple[Size, Size, str | None] | None:
    """Width, height and the heights' unit. Gwyddion translates the names, but not their order."""
    if len(above) >= 4 and all(re.match(r"#[^:]+:", line) for line in above[-4:]):
        _, across, down, unit = (line.partition(":")[2].strip(" \t,;") for line in above[-4:])
        width, height = read_size(across), read_size(down)
        named = settings.size(_PITCH) is None and (is_unit(unit, "length") or settings.size("width|breite"))
        if width and height and named and not read_size(unit):
            return width, height, unit if is_unit(unit, "length") else None
    width, height = settings.size("width|breite"), settings.size("height|höhe")
    return (width, height, settings.unit(_Z_UNIT)) if width and height and settings.unit("value units") else None


def _in_unit_of(size: Size, other: Size) -> float:
    if size[1] and other[1]:
        return size[0] * conversion(size[1], "length")[0] / conversion(other[1], "length")[0]
    return size[0]


def _evenly_spaced(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 0 and bool((np.abs(steps - steps.mean()) < 0.5 * abs(steps.mean())).all())


def _framed_matrix(block: Block, layout: Layout) -> Reading | None:
    """A matrix with x along its top and y down its left side, or x in one row and the heights in a second."""
    values = block.values
    if len(values) == 2 and _evenly_spaced(values[0]):
        return Reading("text", values[0], values[1])
    top = [cell.strip() for cell in split_cells(block.above[-1], layout.delimiter)][1:] if block.above else []
    if len(top) == block.width - 1 and all(map(is_number, top)):
        x = np.array([parse_number(cell, decimal=layout.decimal) for cell in top])
    elif np.isnan(values[0, 0]) or values[0, 0] == 0:
        x, values = values[0, 1:], values[1:]
    else:
        return None
    if _evenly_spaced(x) and _evenly_spaced(values[:, 0]):
        return Reading("text matrix", x, values[:, 1:], values[:, 0])
    return None


def _spaced_heights(z: Floats, above: Sequence[str], options: ReadOptions, source: str) -> Reading:
    """Heights whose spacing comes from the preamble or from an option."""
    settings = Settings(above)
    z_unit = settings.unit(_Z_UNIT) or settings.unit(_ANY_UNIT)
    if header := _gwyddion_header(above, settings):
        width, height, z_unit = header
        pitch = (width[0] / z.shape[1], _in_unit_of(height, width) / len(z))
        reading = grid_reading("Gwyddion text matrix", z, pitch, options, source, unit=width[1])
    else:
        step = settings.size(_PITCH) or (0.0, None)
        pitch = (step[0], _in_unit_of(settings.size(_Y_PITCH) or step, step))
        name = "text matrix" if min(z.shape) > 1 else "text"
        reading = grid_reading(name, z, pitch, options, source, unit=step[1] or settings.unit(_X_UNIT))
    reading.z_unit = z_unit
    return reading


def _matrix(block: Block, layout: Layout, options: ReadOptions, source: str) -> Reading:
    settings = Settings(block.above)
    if block.width > WIDE and (framed := _framed_matrix(block, layout)):
        framed.x_unit, framed.z_unit = settings.unit(_X_UNIT), settings.unit(_Z_UNIT) or settings.unit(_ANY_UNIT)
        return framed
    z = block.values
    ends_in_delimiter = layout.delimiter != " " and block.width > 1 and np.isnan(z[:, -1]).all()
    declared = settings.size("horizontal")
    if ends_in_delimiter and not (declared and declared[0] == block.width):
        z = z[:, :-1]
    return _spaced_heights(z, block.above, options, source)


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
    y = y * _in_unit_of((1.0, choice.y.heading.unit), (1.0, x_column.heading.unit))
    if grid := as_grid(x, y, z):
        return Reading("text grid", grid[0], grid[2], grid[1])
    return Reading("text", position_along_line(x, y), z) if is_line(x, y) else Reading("text point cloud", x, z, y)


def _table(block: Block, layout: Layout, headings: Sequence[Heading], options: ReadOptions, source: str) -> Reading:
    columns = [
        Column(at + 1, heading, values)
        for at, heading, values in zip(layout.columns, headings, block.values.T, strict=True)
        if not np.isnan(values).all() or len(headings) <= 2
    ]
    if len(block.rows) < 2 or any(np.isnan(column.values).all() for column in columns) or not columns:
        raise InputError(f"{source}: a scan needs at least two rows of positions and heights.")
    choice, settings, notes = choose_columns(columns, options, source), Settings(block.above), list[str]()
    z = choice.z.values
    if choice.valid:
        z = np.where(valid_points(choice.valid, source, notes), z, np.nan)
    if choice.x is None or (options.pitch and choice.x.counts_rows):
        reading = _spaced_heights(z[np.newaxis], block.above, options, source)
    else:
        reading = _placed(choice, choice.x, z, block, source)
        # A bare "Unit:" line is about both axes only if nothing else in the file tells them apart.
        x_unit, z_unit = choice.x.heading.unit or settings.unit(_X_UNIT), settings.unit(_Z_UNIT)
        z_unit = z_unit or (settings.unit("y ?units?") if choice.y is None else None)
        common = settings.unit(_ANY_UNIT)
        reading.x_unit = x_unit or (None if z_unit or choice.z.heading.unit else common)
        reading.z_unit = z_unit or common
    reading.z_unit = choice.z.heading.unit or reading.z_unit
    reading.warnings += notes
    if choice.z.role == "diameter":
        raise InputError(f"{source}: column {choice.z} holds diameters, not heights. Use the file as a profile.")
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
    spaced = block.width > 3 and (options.pitch or settings.size(_PITCH))
    gwyddion = _gwyddion_header(block.above, settings) and not options.z_column
    if gwyddion or not narrow or (spaced and not named):
        reading = _matrix(block, layout, options, source)
    else:
        drop_rules(block, lines)
        reading = _table(block, layout, headings, options, source)
    reading.marks_invalid = False
    if marker := settings.size(_MARKER):
        reading.z = np.where(reading.z == marker[0], np.nan, reading.z)
    reading.remarks = [*block.above, *lines[block.rows[-1] : block.rows[-1] + 100]]
    return reading
