"""Decides which column is the position, which the height and which says whether a point is valid."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cfdlink.errors import InputError
from cfdlink.scan.formats.headings import Heading
from cfdlink.scan.formats.points import as_grid, is_line
from cfdlink.scan.options import ReadOptions
from cfdlink.scan.scan import Floats, Mask
from cfdlink.tables.header import name_key

_HEIGHTS = ("z", "depth", "diameter")


@dataclass(frozen=True, eq=False)
class Column:
    number: int
    """Counted from 1, as the file has them."""
    heading: Heading
    values: Floats

    def __str__(self) -> str:
        return f"{self.number} ({self.heading.text})" if self.heading.text else str(self.number)

    @property
    def role(self) -> str:
        return self.heading.role

    @property
    def counts_rows(self) -> bool:
        return self.values[0] in (0, 1) and bool((np.diff(self.values) == 1).all()) and not self.heading.unit

    @property
    def is_constant(self) -> bool:
        return bool(np.nanmin(self.values) == np.nanmax(self.values))

    @property
    def is_binary(self) -> bool:
        return bool(np.isin(self.values, (0, 1)).all()) and not self.heading.unit


@dataclass(frozen=True)
class Choice:
    """``x`` is None where the file has heights only."""

    z: Column
    x: Column | None
    y: Column | None = None
    valid: Column | None = None


def _listing(columns: Sequence[Column]) -> str:
    return ", ".join(map(str, columns[:20]))


def _named(wanted: str | None, columns: Sequence[Column], source: str) -> Column | None:
    """The column with this number, heading, heading without its unit, or spreadsheet letter."""
    if wanted is None:
        return None
    key = name_key(wanted)
    letter = ord(key) - ord("a") + 1 if len(key) == 1 else 0

    def stem(column: Column) -> str:
        text, unit = column.heading.text, column.heading.unit
        return re.sub(rf"(\sin\s|[\s_/\[(])+{re.escape(unit)}[\])]?$", "", text) if unit else text

    for found in (
        [column for column in columns if key == str(column.number)],
        [column for column in columns if key == name_key(column.heading.text)],
        [column for column in columns if key == name_key(stem(column))],
        [column for column in columns if letter == column.number],
    ):
        if len(found) > 1:
            raise InputError(f"{source}: '{wanted}' names the columns {_listing(found)}. Give its number.")
        if found:
            return found[0]
    raise InputError(f"{source} has no column '{wanted}' of numbers. It has {_listing(columns)}.")


def _only(columns: Sequence[Column], *roles: str) -> Column | None:
    found = [column for column in columns if column.role in roles]
    return found[0] if len(found) == 1 else None


def _validity(columns: Sequence[Column]) -> Column | None:
    if named := _only(columns, "valid", "invalid", "flag"):
        return named if not named.heading.unit else None
    last = columns[-1]
    unnamed_flags = len(columns) > 2 and not last.role and last.is_binary
    return last if unnamed_flags else None


def valid_points(column: Column, source: str, notes: list[str]) -> Mask:
    """Where a column of flags says that the height is good."""
    if column.role == "invalid":
        return np.asarray(column.values == 0)
    if column.role == "valid" or not (column.values == 0).any():
        return np.asarray(column.values > 0)
    states, counts = np.unique(column.values, return_counts=True)
    usual = states[np.argmax(counts)]
    if len(states) > 1:
        notes.append(f"{source}: column {column} is taken to mark valid points with {usual:g}, its commonest value.")
    return np.asarray(column.values == usual)


def _without_extras(columns: list[Column], keep: int) -> list[Column]:
    """Leave out a row index, and coordinates that never change, while more than ``keep`` columns remain."""
    rest = [column for column in columns if column.role != "index" or column.heading.unit] or columns
    if len(rest) > keep and rest[0].counts_rows and rest[0].role != "x" and not rest[1].is_constant:
        rest = rest[1:]
    for column in list(rest):
        if len(rest) > keep and column.role not in _HEIGHTS and column.is_constant:
            rest.remove(column)
    return rest


def _is_surface(x: Column, y: Column, z: Column) -> bool:
    if (x.role, y.role) == ("x", "y") and z.role in _HEIGHTS:
        return True
    if x.role in _HEIGHTS or y.role in _HEIGHTS or not (np.isfinite(x.values).all() and np.isfinite(y.values).all()):
        return False
    steps = np.diff(x.values)
    one_way = (steps >= 0).all() or (steps <= 0).all()
    return as_grid(x.values, y.values, z.values) is not None or not (one_way or is_line(x.values, y.values))


def choose_columns(columns: list[Column], options: ReadOptions, source: str) -> Choice:
    x, y, z, valid = (
        _named(wanted, columns, source)
        for wanted in (options.x_column, options.y_column, options.z_column, options.valid_column)
    )
    given = [column for column in (x, y, z, valid) if column]
    if len(set(given)) < len(given):
        raise InputError(f"{source}: one column is named for two purposes.")
    if not valid and (flags := _validity(columns)) and flags not in given and len(columns) > 1:
        valid = flags
    rest = _without_extras([c for c in columns if c not in (x, y, z, valid)], (x is None) + (z is None))
    rest = [column for column in rest if column.role != "index" or column.heading.unit or not (x or z)]
    if not (x or y or z) and len(rest) >= 3:
        axes = [_only(rest, "x"), _only(rest, "y"), _only(rest, *_HEIGHTS)]
        trio = [axis for axis in axes if axis] if all(axes) else rest
        if len(trio) == 3 and _is_surface(*trio):
            return Choice(trio[2], trio[0], trio[1], valid)
    x = x or (_only(rest, "x") if len(rest) > (z is None) else None)
    rest = [column for column in rest if column is not x]
    z = z or _only(rest, *_HEIGHTS) or (_only(rest, "y") if x and len(rest) == 1 else None)
    rest = [column for column in rest if column is not z]
    if not x and rest and (len(rest) == 1 + (z is None) or options.z_column) and rest[0].role not in _HEIGHTS:
        x = rest.pop(0)
    if not z and len(rest) == 1:
        z = rest.pop()
    if not z or (not x and rest):
        raise InputError(
            f"{source} has the columns {_listing(columns)}, and it is not clear which are the position and the height. "
            "Name them with --x-column and --z-column, or give --pitch if they are a matrix of heights."
        )
    return Choice(z, x, y, valid)
