"""Numbers as they are written in different countries."""

import math
import re
from collections.abc import Iterable

from cfdlink.errors import InputError

_SPACES = " \u00a0\u202f\u2009'\u2019"
_DIGITS = rf"(?:\d{{1,3}}(?:[{_SPACES}]\d{{3}})+(?!\d)(?:[.,]\d+)?|\d+(?:[.,_]\d+)*[.,]?|[.,]\d+)"
_FRACTION = r"(?:(\d{1,6})[ -])?(\d{1,6})[/\u2044](\d{1,6})"
NUMBER = re.compile(rf"[-+−–]?(?:{_FRACTION}|{_DIGITS}(?:[eEdD][-+−]?\d+)?)", re.ASCII)
# One separator with three digits behind it: a decimal mark to some, a thousands separator to others.
TWO_READINGS = re.compile(r"[-+−–]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_TIDY = str.maketrans("−–dD", "--ee", _SPACES)


def decimal_mark(cells: Iterable[str], *, default: str | None = ".") -> str | None:
    """The decimal mark that the numbers among ``cells`` prove, ``default`` if none does, or None if they disagree."""
    marks = set()
    for cell in cells:
        number = NUMBER.match(cell)
        text = number[0] if number else ""
        last = max(".,", key=text.rfind)
        if last in text and not TWO_READINGS.fullmatch(text):
            marks.add(last if text.count(last) == 1 else ".,".replace(last, ""))
    return default if not marks else marks.pop() if len(marks) == 1 else None


def shows_thousands(cells: Iterable[str]) -> bool:
    """Whether a number such as ``1,234.5`` proves that thousands are set off."""
    return any(
        cell.count(",") + cell.count(".") > 1 and any(p.fullmatch(cell) for p in _GROUPED.values()) for cell in cells
    )


def parse_number(text: str, *, decimal: str | None = ".", thousands: bool = False) -> float:
    """Read one finite number.

    ``1,234`` and ``1.234`` are taken only if their separator is the ``decimal`` mark, or the other mark is known to
    set off ``thousands``.

    >>> parse_number("7,5"), parse_number("1 1/2"), parse_number("1.234,5")
    (7.5, 1.5, 1234.5)
    """
    text = text.strip()
    match = NUMBER.fullmatch(text) if len(text) < 400 else None
    if not match:
        raise InputError(f"'{text[:40]}' is not a number.")
    if match[2]:
        if int(match[3]) == 0:
            raise InputError(f"'{text}' divides by zero.")
        return (int(match[1] or 0) + int(match[2]) / int(match[3])) * (-1 if text[0] in "-−–" else 1)
    if (doubt := TWO_READINGS.fullmatch(text)) and doubt[1] != decimal:
        whole = text.replace(doubt[1], "")
        if thousands and decimal:
            return parse_number(whole)
        raise InputError(
            f"'{text}' is ambiguous: '{doubt[1]}' may be the decimal mark or a thousands separator. "
            f"Write {text}0 or {whole}."
        )
    plain = text.translate(_TIDY)
    if plain.count(",") + plain.count(".") > 1:
        separator = next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(plain)), "")
        plain = plain.replace(separator, "")
    try:
        value = float(plain.replace(",", "."))
    except ValueError:
        raise InputError(f"'{text[:40]}' is not a number.") from None
    if not math.isfinite(value):
        raise InputError(f"'{text[:40]}' is too large.")
    return value
