"""Profiles of stylus instruments that list bare heights: Taylor Hobson's .prf and Surfcom's .tx1."""

import re

import numpy as np

from cfdlink.errors import InputError
from cfdlink.notices import Notice
from cfdlink.readers.options import ReadOptions
from cfdlink.readers.reading import Reading, check_count, grid_reading, listed_numbers, roughness_notice
from cfdlink.units import is_unit

PRF_MAGIC = re.compile(r"^.*\bPRF\s*\n\s*C[XZ]\s", re.MULTILINE)
_SURFCOM_HEAD = re.compile(r"\s*(\d{1,6}(?:[.,]\d+)?)[ \t]*\n\s*(\d{1,9})[ \t]*\n(?=\s*[-+]?[\d.,]+[ \t]*\n)")
_PLAIN_MAPS = (["1", "CZ", "CZ", "1", "1"], ["2", "CZ", "CX", "1", "0"])


def _prf_number(word: str) -> float:
    return float(word.replace(",", "."))


def _prf_axis(words: list[str]) -> tuple[int, str, float]:
    """The count, the unit and the factor in a line such as ``CZ M 1.21e+002 MM 1.0e-005 L``."""
    unit, factor = words[3].lower(), _prf_number(words[4])
    if not is_unit(unit, "length") or not 0 < abs(factor) < np.inf:
        raise ValueError(f"'{words[4]} {words[3]}' is no length")
    return round(_prf_number(words[2])), unit, factor


def read_prf(text: str, source: str, options: ReadOptions) -> Reading:
    """Three records, each closed by ``EOR``: the axes, the settings, and the heights as counts."""
    records = re.split(r"^[ \t]*EO[RF][ \t]*$", text, maxsplit=3, flags=re.MULTILINE)
    axes, settings, body = [*records, "", ""][:3]
    lines = [words for line in (axes + settings).split("\n") if (words := line.split())]
    named = {words[0]: words for words in lines}
    try:
        (_, x_unit, x_factor), (count, z_unit, z_factor) = _prf_axis(named["CX"]), _prf_axis(named["CZ"])
        pitch = _prf_number(named["SPACING"][2]) * x_factor if "SPACING" in named else 0.0
        maps = [words for words in lines if words[0] == "MAP"]
        plain = [[word if word[0] == "C" else f"{_prf_number(word):g}" for word in words[1:]] for words in maps]
    except (LookupError, ValueError, OverflowError) as error:
        raise InputError(f"{source}: the Taylor Hobson header is damaged or incomplete ({error}).") from None
    counts = listed_numbers(body, (axes + settings).count("\n") + 1, source)
    check_count(counts, (count,), source)
    z = counts[np.newaxis] * z_factor
    reading = grid_reading("Taylor Hobson PRF", z, (pitch, 0), options, source, unit=x_unit, calibrated=True)
    reading.z_unit, reading.remarks = z_unit, [axes, settings]
    if other := [" ".join(words) for words, short in zip(maps, plain, strict=True) if short not in _PLAIN_MAPS]:
        message = f"the correction '{other[0]}' is not applied. Compare the wall with the instrument's own plot."
        reading.notices.add(Notice("scale-not-applied", message, place=source))
    return reading


def is_surfcom(text: str, source: str) -> bool:
    """A length, a count, and that many heights. Only a file that is cut short needs its name."""
    head = _SURFCOM_HEAD.match(text)
    if not head or source.lower().endswith((".tx1", ".tx2")):
        return bool(head)
    return int(head[2]) >= 8 and int(head[2]) + 2 == sum(1 for _ in re.finditer(r"\S+", text))


def read_surfcom(text: str, source: str, options: ReadOptions) -> Reading:
    numbers = listed_numbers(text, 1, source)
    (length, count), z = numbers[:2], numbers[2:]
    check_count(z, (int(count),), source)
    x_unit, pitch = options.x_unit or "mm", length / max(count - 1, 1)
    reading = grid_reading("Surfcom text", z[np.newaxis], (pitch, 0), options, source, unit=x_unit)
    reading.z_unit, reading.marks_invalid = options.z_unit or "um", False
    if not (options.z_unit and (options.x_unit or options.pitch)):
        message = (
            f"Surfcom text states no units. Its length is read as {length:g} {x_unit} and its heights in "
            f"{reading.z_unit}. Give --x-unit and --z-unit to confirm or change that."
        )
        reading.notices.add(Notice("units-assumed", message, place=source))
    if source.lower().endswith(".tx2"):
        reading.notices.add(roughness_notice(source))
    return reading
