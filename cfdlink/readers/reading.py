"""What every format's reader hands over: numbers in the file's own units."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cfdlink.errors import InputError
from cfdlink.notices import Notice, Notices, some_of
from cfdlink.readers.options import ReadOptions, unit_size
from cfdlink.readers.scan import Floats, Height

MAX_SCAN_BYTES = 500_000_000


@dataclass
class Reading:
    """The arrays are shaped as in ``Scan``. A unit is None where the file does not state it."""

    format: str
    x: Floats
    z: Floats
    y: Floats | None = None
    x_unit: str | None = "m"
    z_unit: str | None = "m"
    height: Height | None = None
    marks_invalid: bool = True
    """Whether the format has its own way to mark an invalid point, so that no number stands for one."""
    calibrated: set[str] = field(default_factory=set)
    """The axes, "x" or "z", whose numbers are not the file's but worked out, so that no other unit can fit them."""
    unapplied: list[tuple[str, str]] = field(default_factory=list)
    """An axis, and words of the file that state a scale for it which could not be applied."""
    used: set[str] = field(default_factory=set)
    """The options that the reader acted on. Any other that was given is reported."""
    remarks: list[str] = field(default_factory=list)
    notices: Notices = field(default_factory=Notices)


def grid_reading(
    format: str,
    z: Floats,
    pitch: tuple[float, float],
    options: ReadOptions,
    source: str,
    *,
    unit: str | None = "m",
    calibrated: bool = False,
) -> Reading:
    """Evenly spaced heights, of which a single row or column is a line. ``pitch`` is in ``unit``."""
    reading = Reading(format, np.empty(0), z, x_unit=unit, calibrated={"x", "z"} if calibrated else set())
    along, across = pitch
    if options.pitch is not None:
        stated = across or along if z.shape[1] == 1 else along
        if stated > 0 and unit and not np.isclose(stated * unit_size(unit), options.pitch, atol=0):
            message = f"the file states a pitch of {stated:g} {unit}; {options.pitch * 1e3:g} mm is used, as asked."
            reading.notices.add(Notice("pitch-overridden", message, place=source))
        along = across = options.pitch
        reading.x_unit = "m"
        reading.calibrated.add("x")
        reading.used.add("pitch")
    if options.y_pitch is not None and len(z) > 1:
        chosen = None if "x" in reading.calibrated else options.x_unit
        across = options.y_pitch / unit_size(chosen or reading.x_unit or "m")
        reading.used.add("y_pitch")
    if z.shape[1] == 1:
        z, along = z.T, across or along
    if not all(0 < abs(step) < np.inf for step in (along, across)[: len(z)]):
        raise InputError(
            f"{source} has heights, but neither plain numbers for their positions nor a stated spacing. "
            "Give the spacing with --pitch, such as 10um."
        )
    reading.x = np.arange(z.shape[1], dtype=np.float64) * along
    reading.z, reading.y = (z[0], None) if len(z) == 1 else (z, np.arange(len(z), dtype=np.float64) * across)
    return reading


def listed_numbers(body: str, first_row: int, source: str) -> Floats:
    """Every number of a stretch of text, however many stand on a line. A semicolon starts a comment."""
    values = array("d")
    for number, line in enumerate(body.split("\n"), first_row):
        for column, cell in enumerate(line.partition(";")[0].replace(",", ".").split(), 1):
            try:
                values.append(np.nan if cell.upper() == "BAD" else float(cell))
            except ValueError:
                raise InputError(f"{source}, row {number}, column {column}: '{cell[:40]}' is not a number.") from None
    return np.frombuffer(values)


def check_count(values: Floats, shape: tuple[int, ...], source: str) -> None:
    if values.size != math.prod(shape):
        announced = " × ".join(map(str, shape))
        raise InputError(f"{source} holds {values.size} heights, but its header announces {announced}.")


def pick_layer(count: int, options: ReadOptions, source: str) -> int:
    """The index of the layer or channel that ``block`` names."""
    if (options.block or 1) > count:
        raise InputError(f"{source} has {count} layers of heights, and no block {options.block}.")
    return (options.block or 1) - 1


def report_layers(reading: Reading, names: Sequence[str], options: ReadOptions, source: str) -> None:
    reading.used.add("block")
    if len(names) > 1 and options.block is None:
        listed = f" ({some_of(names)})" if all(names) else ""
        message = f"the file has {len(names)} layers{listed}. The first is used; --block chooses another."
        reading.notices.add(Notice("several-layers", message, place=source))


def roughness_notice(source: str) -> Notice:
    message = (
        "the file holds a roughness profile (R), from which the instrument has filtered out the shape. "
        "A wall needs the primary profile (P)."
    )
    return Notice("roughness-profile", message, place=source)
