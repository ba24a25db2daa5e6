"""A number with its unit, and lists and ranges of them."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any, Protocol, cast

from cfdlink.errors import InputError
from cfdlink.notices import Notice, Notices
from cfdlink.units.context import collecting, remark
from cfdlink.units.known import is_gauge, to_si
from cfdlink.units.numbers import NUMBER, parse_number


class Array(Protocol):
    """A NumPy array or the like, named without importing NumPy."""

    def __len__(self) -> int: ...
    def tolist(self) -> Any: ...


Quantity = str | float  # text with its unit, or a number in SI
Quantities = Quantity | Sequence[Quantity] | Array
RANGE_POINTS = 10
MAX_VALUES = 100_000
_RANGE = re.compile(r"\.\.\.?|…|:| to ")
# A number with an exponent is whole as it stands, so it is no part of such a run.
_TIGHT_COMMAS = re.compile(r"(?<![\d./])(?<!\d[eE])(?<!\d[eE][-+])[\d.]+(?:,[\d.]+)+(?![\d./]|[eE][-+]?\d)")
# One number in another notation: 12,75 or 12,500 or 12,500.5 or 1.250,5 or 1,250,500
_ALSO_ONE_NUMBER = re.compile(r"\d+,\d{1,3}|\d{1,3},\d{3}\.\d+|\d{1,3}\.\d{3},\d{1,2}|\d(?:,\d{3})+")
_WHOLE_TENS = re.compile(r"[1-9]0,[2346789]0")  # 30,60 is a list to everyone, while 10,50 may be 10.5
_DASHED_RANGE = re.compile(r"([\d.]+) ?[-–] ?([\d.]+ ?[A-Za-z][^,;]*|[\d.]+)")


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put ``place`` in front of any input error from the block."""
    try:
        yield
    except InputError as error:
        if not place:
            raise
        raise type(error)(f"{place}: {error}") from None


def split_quantity(text: str) -> tuple[str, str]:
    """The number and the unit, both as text."""
    text = text.strip()
    number = NUMBER.match(text)
    unit = text[number.end() :].strip() if number else ""
    if not number or re.match(r"[\d.,]|[-+/:].", unit):
        raise InputError(f"'{text[:40]}' is not a number." if text else "the value is empty.")
    return number[0], unit


def last_unit(values: object) -> str:
    """The unit at the end of a text, or of the last of several. Empty if there is none."""
    last = values[-1] if isinstance(values, list | tuple) and values else values
    units = re.findall(r"[\d.]\s*([^\d\s.,;:][^\d.,;:]*)", last) if isinstance(last, str) else []
    return units[-1].strip() if units else ""


def read_value(text: str, kind: str, *, unit: str = "", decimal: str | None = ".", thousands: bool = False) -> float:
    """One value in SI. A unit in the text wins over ``unit``."""
    number, own_unit = split_quantity(text)
    if not (own_unit or unit or kind == "number"):
        if re.fullmatch(r"0+(\.0*)?", number) and kind != "temperature":  # zero in every unit
            return 0.0
        with located(f"'{number}'"):
            to_si(0.0, "", kind)
    return _checked(
        to_si(parse_number(number, decimal=decimal, thousands=thousands), own_unit or unit, kind), kind, text
    )


def _checked(value: float, kind: str, given: object) -> float:
    if not math.isfinite(value):
        raise InputError(f"'{given}' is not a finite number.")
    if kind == "temperature" and value <= 0:
        raise InputError(f"'{given}' is at or below absolute zero.")
    return value


def parse_quantity(value: str | float, kind: str, *, name: str = "") -> float:
    """Convert text with a unit to SI. A Python number is taken to be in SI already.

    ``name`` says in an error which value is meant.

    >>> round(parse_quantity("3/8in", "length"), 6), parse_quantity("45C", "temperature")
    (0.009525, 318.15)
    """
    given: Any = value
    with located(name):
        if isinstance(given, str):
            return read_value(given, kind)
        if isinstance(given, Real) and not isinstance(given, bool):
            return _checked(float(value) if abs(cast(float, value)) < 1e308 else math.inf, kind, value)
        if hasattr(given, "magnitude") and hasattr(given, "units"):
            return read_value(f"{float(given.magnitude):.17e} {given.units:~}".replace("Δ", "delta_"), kind)
        raise InputError(f"expected a {kind.replace('_', ' ')}, not {given!r}.")


@contextmanager
def reading(ambient_pressure: Quantity | None = None) -> Iterator[Notices]:
    """In this block gauge pressures count from ``ambient_pressure``, and remarks on the inputs are collected.

    Without one, that of an enclosing block holds, or else 1 atm. The caller issues the notices with its result's.

    >>> with reading("0.9 bar") as notices:
    ...     parse_quantity("2 barg", "pressure"), [notice.code for notice in notices]
    (290000.0, ['gauge-pressure'])
    """
    ambient = None
    if ambient_pressure is not None:
        with located("ambient pressure"):
            if isinstance(ambient_pressure, str) and is_gauge(split_quantity(ambient_pressure)[1]):
                raise InputError(f"it is absolute, and '{ambient_pressure}' is a gauge pressure.")
            if (ambient := parse_quantity(ambient_pressure, "pressure")) < 1e3:
                raise InputError(f"{ambient:g} Pa is less than any atmosphere. Check the unit.")
    with collecting(ambient) as notices:
        yield notices


def _with_shared_unit(parts: Sequence[str], kind: str) -> list[float]:
    """Values of which only the last need have a unit."""
    units = [split_quantity(part)[1] for part in parts]
    if not all(units) and len(set(units) - {""}) > 1:
        raise InputError("give every value its unit, or one unit after the last value.")
    return [read_value(part, kind, unit=units[-1]) for part in parts]


def _list_items(text: str) -> list[str]:
    if ";" in text:
        return text.split(";")
    for run in _TIGHT_COMMAS.finditer(text):
        ends_a_list = text[: run.start()].endswith((",-", ",+"))  # -10,-5,0
        _check_commas(run[0], text, may_be_one=not ends_a_list, sign=-1 if text[: run.start()].endswith("-") else 1)
    return text.split(",")


def _check_commas(run: str, text: str, *, may_be_one: bool, sign: int) -> None:
    """Refuse, or say, where a comma between digits may be a decimal mark or a thousands separator."""
    items = run.split(",")
    whole = [int(item) for item in items] if all(item.isdigit() and len(item) < 20 for item in items) else []
    is_pair = may_be_one and len(whole) == 2
    # 13,5 bar and 0,5 bar are hardly lists, while 5,6 mm may well be one.
    falls = is_pair and len(items[1]) == 1 and sign * whole[0] > whole[1] and not text.startswith("+")
    unlikely = falls or (is_pair and whole[0] == 0 and not text.endswith(run))
    if (unlikely and text.count(",") == 1) or re.search(r",0\d", run) or re.match(r"\d,\d{3}(?![\d.,])", text):
        raise InputError(
            f"'{text[:40]}' is ambiguous: a comma separates values here. "
            "Write numbers with a decimal point and no thousands separator, or put a space after the comma."
        )
    zigzag = len(whole) > 3 and len(whole) % 2 == 0 and whole[1:] not in (sorted(whole[1:]), sorted(whole[1:])[::-1])
    if zigzag or (may_be_one and _ALSO_ONE_NUMBER.fullmatch(run) and not _WHOLE_TENS.fullmatch(run)):
        first = f"{'-' * (sign < 0)}{items[0]}"
        listed = ", ".join([first, *items[1:-1]])[:60]
        message = (
            f"In '{text[:40]}' the comma separates {'two ' * (len(items) == 2)}values, {listed} and {items[-1]}. "
            "For one value use a decimal point and no thousands separator; for several, put a space after the comma."
        )
        remark(Notice("ambiguous-comma", message))


def _range(parts: Sequence[str], kind: str) -> list[float]:
    count, ends = RANGE_POINTS, list(parts[:2])
    if len(parts) > 3:
        raise InputError("a range is START..END or START:END:COUNT.")
    if len(parts) == 3:
        number, unit = split_quantity(parts[2])
        if not (number.isdigit() and len(number) < 9 and 2 <= int(number) <= MAX_VALUES):
            raise InputError(f"in START:END:COUNT, the count of values is a whole number from 2 to {MAX_VALUES}.")
        if unit and split_quantity(ends[1])[1]:
            raise InputError("in START:END:COUNT, the last part is the count of values, not a step with a unit.")
        count, ends[1] = int(number), f"{ends[1]} {unit}"
    start, end = _with_shared_unit(ends, kind)
    return [start + (end - start) * index / (count - 1) for index in range(count - 1)] + [end]


def parse_quantities(text: Quantities, kind: str, *, name: str = "") -> list[float]:
    """Convert a value, a list ``30,60 kg/h``, or a range ``30..300 kg/h`` (10 values) or ``30:300:4 kg/h`` (4).

    >>> parse_quantities("1:2:3 bar", "pressure")
    [100000.0, 150000.0, 200000.0]
    """
    if not isinstance(text, str):
        items: Any = text if hasattr(text, "__len__") else [text]
        return [value for item in items for value in _one_or_many(item, kind, name)]
    with located(name):
        dashed = _DASHED_RANGE.fullmatch(text.strip())
        parts = list(dashed.groups()) if dashed else _RANGE.split(text)
        return _range(parts, kind) if len(parts) > 1 else _with_shared_unit(_list_items(text.strip()), kind)


def _one_or_many(item: str | float, kind: str, name: str) -> list[float]:
    if isinstance(item, str) and _RANGE.search(item):
        return parse_quantities(item, kind, name=name)
    return [parse_quantity(item, kind, name=name)]


def parse_span(value: str | Sequence[str | float], kind: str = "length", *, name: str = "") -> tuple[float, float]:
    """Convert a stretch such as ``0,10mm``, ``0mm..10mm`` or ``["0 mm", "10 mm"]``, whose start is below its end."""
    with located(name):
        if isinstance(value, str):
            dashed = _DASHED_RANGE.fullmatch(value.strip())
            parts = list(dashed.groups()) if dashed else _RANGE.split(value)
            parts = parts if len(parts) > 1 else value.split(";" if ";" in value else ",")
            ends = _with_shared_unit(parts, kind) if len(parts) == 2 else []
        else:
            ends = [parse_quantity(item, kind) for item in value] if hasattr(value, "__len__") else []
        if len(ends) != 2:
            raise InputError(f"expected a start and an end, such as 0mm,10mm, not {value!r}.")
        if ends[0] >= ends[1]:
            raise InputError(f"the start must be below the end in {value!r}.")
        return ends[0], ends[1]
