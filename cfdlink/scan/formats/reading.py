"""What every format's reader hands over: numbers in the file's own units."""

from dataclasses import dataclass, field

import numpy as np

from cfdlink.errors import InputError
from cfdlink.scan.options import ReadOptions
from cfdlink.scan.scan import Floats, Height
from cfdlink.units import from_si, to_si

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
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def grid_reading(
    format: str, z: Floats, pitch: tuple[float, float], options: ReadOptions, source: str, *, unit: str | None = "m"
) -> Reading:
    """Evenly spaced heights, of which a single row or column is a line. ``pitch`` is in ``unit``."""
    notes = []
    if options.pitch is not None:
        if pitch[0] > 0 and unit and not np.isclose(to_si(pitch[0], unit, "length"), options.pitch, atol=0):
            notes.append(
                f"{source} states a pitch of {pitch[0]:g} {unit}; {options.pitch * 1e3:g} mm is used, as asked."
            )
        unit = options.x_unit or "m"
        pitch = (from_si(options.pitch, unit, "length"),) * 2
    if options.y_pitch is not None:
        pitch = (pitch[0], from_si(options.y_pitch, options.x_unit or unit or "m", "length"))
    if z.shape[1] == 1:
        z, pitch = z.T, (pitch[1] or pitch[0], pitch[0])
    if not all(0 < abs(step) < np.inf for step in pitch[: min(len(z), 2)]):
        raise InputError(
            f"{source} has heights, but neither plain numbers for their positions nor a stated spacing. "
            "Give the spacing with --pitch, such as 10um."
        )
    x = np.arange(z.shape[1], dtype=np.float64) * pitch[0]
    if len(z) == 1:
        return Reading(format, x, z[0], x_unit=unit, warnings=notes)
    return Reading(format, x, z, np.arange(len(z), dtype=np.float64) * pitch[1], x_unit=unit, warnings=notes)
