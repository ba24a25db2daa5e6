"""Holds a reading of text against the scales that its preamble states: each is applied, met, or kept for a warning."""

import numpy as np

from cfdlink.readers.options import ReadOptions
from cfdlink.readers.reading import Reading
from cfdlink.readers.scan import Floats
from cfdlink.readers.settings import ANY_UNIT, EXTENT, Z_UNIT, Settings, in_unit_of, numbers_in, size_in


def apply_height_scale(reading: Reading, settings: Settings) -> None:
    """The size of a count is applied only where no unit competes with it."""
    reading.z_unit = reading.z_unit or settings.unit(Z_UNIT)
    if not reading.z_unit and (other := settings.find(Z_UNIT)):
        reading.unapplied.append(("z", ": ".join(other)))
    elif not any(axis == "z" for axis, _ in reading.unapplied):
        reading.z_unit = reading.z_unit or settings.unit(ANY_UNIT)
    applied = ""
    if not reading.z_unit and (count := settings.count_size()):
        reading.z_unit, applied = count
        reading.unapplied = [(axis, words) for axis, words in reading.unapplied if axis != "z"]
    reading.unapplied += [(axis, line) for axis, line in settings.stated_scales() if axis == "z" and line != applied]


def _step(positions: Floats) -> float:
    distinct = np.unique(positions)
    span = max(1, len(distinct) // 10)  # over many points, because some instruments round x
    return float(np.median(distinct[span:] - distinct[:-span])) / span if len(distinct) > 1 else 0.0


def _states(line: str, lengths: list[float], unit: str | None) -> bool:
    """Whether a line gives one of these lengths. Where either has no unit, only the digits can be compared."""
    size, lengths = size_in(line), [length for length in lengths if length]
    if size[1] and unit:
        return bool(np.isclose(abs(in_unit_of(size, (1.0, unit))), lengths, rtol=0.02, atol=0).any())
    decades = np.log10([abs(number) / length for number in numbers_in(line) if number for length in lengths])
    return bool((np.abs(decades - np.round(decades)) < 0.01).any())


def check_spacings(reading: Reading, settings: Settings, options: ReadOptions) -> None:
    if reading.y is not None and reading.z.ndim == 1:
        return  # a cloud has no spacing
    unit = reading.x_unit if "x" in reading.calibrated else options.x_unit or reading.x_unit
    axes = {"x": reading.x} | ({} if reading.y is None else {"y": reading.y})
    by_option = options.pitch is not None and "pitch" in reading.used
    if by_option and any(notice.code == "pitch-overridden" for notice in reading.notices):
        return  # the pitch that the option replaces is reported as such
    for axis, line in settings.stated_scales():
        if axis in axes and not _states(line, [_step(positions) for positions in axes.values()], unit):
            reading.unapplied.append(("x", line))
    if by_option and (extent := settings.find(EXTENT)) and not settings.count("width"):
        line, span = ": ".join(extent), float(np.ptp(reading.x))
        if size_in(line)[0] and not _states(line, [span, span + _step(reading.x)], unit):
            reading.unapplied.append(("x", line))
