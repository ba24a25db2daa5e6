"""Works out from a sample of lines how an instrument's text export separates its cells and writes its numbers."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from cfdlink.errors import InputError
from cfdlink.readers.unread import EXPORT_HEIGHTS
from cfdlink.units import is_unit
from cfdlink.units.numbers import decimal_mark, shows_thousands

WIDE = 16  # More numbers than this in a row are a matrix of heights, not named columns.
FLAGS = dict.fromkeys(("true", "yes", "ok", "valid", "good", "wahr", "ja"), 1.0)
FLAGS |= dict.fromkeys(("false", "no", "nok", "ng", "falsch", "nein"), 0.0)
NO_VALUE = re.compile(
    r"[-+]?(nan(\(\w*\))?|inf(inity)?|1[.,]#\w+)|#?n[/.]?[avd]\.?|bad|null|none|invalid|ungültig|no ?data|missing"
    r"|void|err(or)?|#(num|value|div/0|zahl|wert)!|[-–—*?#]+|-?f{4,}",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+−]?(?:\d+(?:[.,'\u2019\u00a0\u202f]\d+)*\.?|[.,]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
_SPACED_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?")
_NO_DATA = re.compile(r"\b[Nn][Oo] [Dd](?i:ata)\b")
_COMMENT = re.compile(r"\s*(%|//|!|#(?!N/A|NV\b|[A-Z/0]+!))")
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 300, 200_000


@dataclass(frozen=True)
class Layout:
    delimiter: str
    width: int
    """The cells in a usual row of data."""
    columns: tuple[int, ...]
    """The positions of those that hold numbers, or words for yes and no."""
    flags: frozenset[int]
    decimal: str | None
    thousands: bool
    """Whether the other mark is known to set off thousands."""


def split_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _NO_DATA.sub("NoData", line).replace('"', " ").split()
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(delimiter)


def is_comment(line: str) -> bool:
    """Excel's #N/A and its like stand for a value, and start no comment."""
    return bool(_COMMENT.match(line))


def is_number(cell: str, delimiter: str = " ") -> bool:
    return bool(_NUMBER.fullmatch(cell) or (delimiter in "\t;" and _SPACED_THOUSANDS.fullmatch(cell)))


def _sample(lines: Sequence[str]) -> list[str]:
    filled = [line for line in lines if line and not line.isspace()]
    average = max(1, sum(map(len, filled)) // max(1, len(filled)))
    count = max(20, min(_SAMPLE_LINES, _SAMPLE_CHARACTERS // average))
    return [line for line in filled[:: max(1, len(filled) // count) | 1] if not is_comment(line)]


def _data_rows(sample: Sequence[str], delimiter: str) -> tuple[float, list[list[str]]]:
    """The largest family of rows that have their words in the same places, and how many numbers it has."""
    families: dict[tuple[int, ...], list[list[str]]] = {}
    weights: dict[tuple[int, ...], float] = {}
    for line in sample:
        cells = [cell.strip() for cell in split_cells(line, delimiter)]
        head = cells[:2000]
        numbers = {at for at, cell in enumerate(head) if is_number(cell, delimiter)}
        words = tuple(
            at
            for at, cell in enumerate(head)
            if cell and at not in numbers and not NO_VALUE.fullmatch(cell) and cell.lower() not in FLAGS
        )
        if numbers and len(words) <= len(numbers):
            families.setdefault(words, []).append(cells)
            # One number beside a word is a setting of the preamble, and words can be the scraps of a wrong split.
            weights[words] = weights.get(words, 0) + len(numbers) * (
                1 if not words else 0.2 if len(numbers) > 1 else 0.01
            )
    best = max(weights, key=weights.__getitem__, default=None)
    return (0, []) if best is None else (weights[best], families[best])


def _one_number(rows: Sequence[list[str]]) -> bool:
    """Whether rows such as ``307,28`` are heights with a decimal comma: their first part is no steady position."""
    if len(rows) < 5 or not all(re.fullmatch(r"-?\d{1,18}(,\d+)?", ",".join(cells)) for cells in rows):
        return False
    steps = [int(second[0]) - int(first[0]) for first, second in pairwise(rows)]
    return min(steps) <= 0 <= max(steps)


def _choose_delimiter(sample: Sequence[str], decimal: str | None) -> tuple[str, list[list[str]]]:
    found = {mark: _data_rows(sample, mark) for mark in _DELIMITERS if mark == " " or any(mark in s for s in sample)}
    if "," in found and not any('"' in line for line in sample) and (decimal == "," or _one_number(found[","][1])):
        del found[","]
    # Tabs may only pad cells that spaces separate too, so a delimiter must do as well as the best to be chosen.
    top = max(weight for weight, _ in found.values())
    delimiter = next(mark for mark, (weight, _) in found.items() if weight >= 0.7 * top)
    if delimiter == "\t" and len({len(cells) for cells in found[" "][1]}) < len(
        {len(cells) for cells in found["\t"][1]}
    ):
        delimiter = " "
    return delimiter, found[delimiter][1]


def _check_no_units_in_cells(rows: Sequence[list[str]], delimiter: str, source: str) -> None:
    """Such a column would be passed over as labels, and another would take its place."""
    for at, cell in enumerate(rows[len(rows) // 2][:WIDE]):
        number = _NUMBER.match(cell)
        if number and not is_number(cell, delimiter) and is_unit(cell[number.end() :], "length"):
            raise InputError(f"{source}, column {at + 1}: '{cell[:40]}' has a unit. Put the unit in the heading alone.")


def find_layout(lines: Sequence[str], source: str, *, decimal: str | None, delimiter: str | None = None) -> Layout:
    sample = _sample(lines)
    delimiter, rows = (delimiter, _data_rows(sample, delimiter)[1]) if delimiter else _choose_delimiter(sample, decimal)
    if not rows:
        raise InputError(f"{source}: no rows of numbers found. {EXPORT_HEIGHTS}")
    _check_no_units_in_cells(rows, delimiter, source)
    widths = Counter(map(len, rows))
    width = max(widths, key=lambda count: widths[count] * count)
    numbers = Counter(at for cells in rows for at, cell in enumerate(cells[:width]) if is_number(cell, delimiter))
    flags = frozenset(
        at
        for at in range(min(width, WIDE))
        if not numbers[at] and 2 * sum(at < len(cells) and cells[at].lower() in FLAGS for cells in rows) > len(rows)
    )
    if len(numbers) > WIDE:
        labelled = bool(rows[0][0]) and not numbers[0] and not NO_VALUE.fullmatch(rows[0][0])
        columns = tuple(range(labelled, width))
    else:
        unmeasured = {at for at in range(width) if all(at < len(c) and NO_VALUE.fullmatch(c[at]) for c in rows)}
        columns = tuple(sorted({at for at, count in numbers.items() if 20 * count >= len(rows)} | flags | unmeasured))
    sampled = [cell for cells in rows for cell in cells[:200] if is_number(cell, delimiter)]
    mark = decimal or decimal_mark(sampled, default=None if delimiter == ";" else ".")
    return Layout(delimiter, width, columns, flags, mark, bool(decimal) or shows_thousands(sampled))
