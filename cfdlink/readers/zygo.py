"""Zygo's two text exports. After one header, ASCII lists intensities and phases, and XYZ pixels and their heights."""

import re

import numpy as np

from cfdlink.errors import InputError
from cfdlink.readers.options import ReadOptions
from cfdlink.readers.reading import Reading, check_count, grid_reading, listed_numbers
from cfdlink.readers.scan import Floats, check_size

MAGIC = re.compile(r".{0,20}Zygo\s(ASCII|XYZ)\sData\sFile", re.DOTALL)
_NO_PHASE = 2147483640
_COUNTS_PER_FRINGE = {0: 4096, 1: 32768, 2: 131072}


def _placed(body: str, first_row: int, frame: list[int], source: str) -> Floats:
    """The heights in µm of rows ``column row height``, which count pixels of the whole camera."""
    left, top, columns, rows = frame
    numbers = listed_numbers(re.sub(r"No\s*Data", "nan", body, flags=re.IGNORECASE), first_row, source)
    if numbers.size % 3:
        raise InputError(f"{source} is damaged: each row should hold two pixel numbers and a height.")
    column, row, heights = numbers.reshape(-1, 3).T
    check_count(heights, (columns, rows), source)
    if (column.min(), row.min()) != (0, 0):
        column, row = column - left, row - top
    pixels = row * columns + column
    if (column >= columns).any() or not np.array_equal(np.sort(pixels), np.arange(columns * rows)):
        raise InputError(f"{source}: its pixel numbers do not fill the {columns} × {rows} of its header.")
    return heights[np.argsort(pixels)].reshape(rows, columns)


def read_zygo(text: str, source: str, options: ReadOptions) -> Reading:
    is_xyz = "XYZ" in text[:30]
    sections = [*re.split(r"^[ \t]*#[ \t]*$", text, maxsplit=3, flags=re.MULTILINE), "", ""]
    header = sections[0].strip().split("\n")
    try:
        frame = [int(word) for word in header[3].split()]
        _, _, columns, rows = frame
        _, fringe, wavelength, _, obliquity, _, pitch = map(float, header[7].replace(",", ".").split()[:7])
        phase = header[10].split()
        count = 1e6 * fringe * obliquity * wavelength / _COUNTS_PER_FRINGE[int(phase[0])] * (-1 if int(phase[7]) else 1)
    except (LookupError, ValueError) as error:
        raise InputError(f"{source}: the Zygo header is damaged or incomplete ({error}).") from None
    if min(columns, rows) <= 0:
        raise InputError(f"{source} holds no heights, only the camera's image. Export it with its phase data.")
    check_size(columns * rows, source)
    at = 1 if is_xyz else 2
    first_row = 1 + sum(section.count("\n") for section in sections[:at])
    if is_xyz:
        z = _placed(sections[at], first_row, frame, source)
    else:
        phases = listed_numbers(sections[at], first_row, source)
        check_count(phases, (columns, rows), source)
        if not 0 < abs(count) < np.inf:
            raise InputError(f"{source}: the Zygo header gives no wavelength or scale for the heights.")
        z = np.where(phases >= _NO_PHASE, np.nan, phases * count).reshape(rows, columns)
    name = "Zygo XYZ" if is_xyz else "Zygo ASCII"
    reading = grid_reading(name, z, (pitch, pitch), options, source, calibrated=True)
    reading.z_unit, reading.remarks = "um", header
    return reading
