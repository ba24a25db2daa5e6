"""Decides which column is the position, which the height and which says whether a point is valid."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cfdlink.errors import InputError
from cfdlink.notices import Notice, Notices
from cfdlink.readers.headings import Heading
from cfdlink.readers.options import ReadOptions
from cfdlink.readers.points import as_grid, is_line, is_steady, section_plane
from cfdlink.readers.scan import Floats, Mask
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


def valid_points(column: Column, source: str, notices: Notices) -> Mask:
    """Where a column of flags says that the height is good."""
    if column.role == "invalid":
        return np.asarray(column.values == 0)
    if column.role == "valid" or not (column.values == 0).any():
        return np.asarray(column.values > 0)
    states, counts = np.unique(column.values, return_counts=True)
    usual = states[np.argmax(counts)]
    if len(states) > 1:
        message = f"column {column} is taken to mark valid points with {usual:g}, its commonest value."
        notices.add(Notice("validity-flag", message, place=source))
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
    # The slices of a CT scan follow each other too, but each holds many points.
    one_way = ((steps >= 0).all() or (steps <= 0).all()) and np.count_nonzero(steps) > len(steps) / 5
    return as_grid(x.values, y.values, z.values) is not None or not (one_way or is_line(x.values, y.values))


def _describes_points(columns: Sequence[Column]) -> bool:
    """Whether the columns that follow x, y and z are the points' normals or colours, or both."""
    values = np.column_stack([column.values[:1000] for column in columns])
    return len(columns) in (3, 6) and all(
        np.allclose(np.linalg.norm(trio, axis=1), 1, atol=0.01) or np.isin(trio, np.arange(256)).all()
        for trio in np.hsplit(values, len(columns) // 3)
    )


def _without_normals(columns: list[Column]) -> list[Column]:
    return columns[:3] if len(columns) > 3 and _describes_points(columns[3:]) and _is_surface(*columns[:3]) else columns


def could_be_heights(values: Floats) -> bool:
    """Whether a few columns can be a narrow matrix: they do not start with the positions of a line or a grid."""
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < 3 or values.shape[1] < 4:
        return values.shape[1] >= 4
    first, second, *others = values.T
    if is_steady(first) and not all(map(is_steady, values.T[1:])):
        return False
    on_grid = all(is_steady(np.unique(axis)) for axis in (first, second)) and as_grid(first, second, others[0])
    spreads = values.std(axis=0)  # alike along neighbouring lines of one wall, but not for a cloud's coordinates
    return not on_grid and not (len(first) > 100 and spreads.max() > 3 * spreads.min())


def _as_section(columns: Sequence[Column], source: str, notices: Notices) -> Choice | None:
    """The positions and the heights of a line of x, y and z that lies in another plane than usual."""
    axes = [axis for role in "xyz" if (axis := _only(columns, role))]
    nameless = len(columns) == 3 and not any(c.role or c.counts_rows or c.is_binary for c in columns)
    trio = columns if nameless else axes
    if len(trio) != 3 or len({c.heading.unit for c in trio}) > 1:
        return None
    points = np.array([column.values for column in trio])
    plane = section_plane(*points[:, np.isfinite(points).all(axis=0)])
    if not plane or (nameless and plane[0] != 2):  # a nameless third column may as well be a second channel
        return None
    x, z = (trio[axis] for axis in plane)
    message = f"the points are one line, with its position in column {x} and its height in column {z}."
    notices.add(Notice("section-plane", f"{message} Name others with --x-column and --z-column.", place=source))
    return Choice(z, x, valid=_validity(columns) if len(columns) > 3 else None)


def choose_columns(columns: list[Column], options: ReadOptions, source: str, notices: Notices) -> Choice:
    x, y, z, valid = (
        _named(wanted, columns, source)
        for wanted in (options.x_column, options.y_column, options.z_column, options.valid_column)
    )
    given = [column for column in (x, y, z, valid) if column]
    if len(set(given)) < len(given):
        raise InputError(f"{source}: one column is named for two purposes.")
    if not given:
        columns = _without_normals(columns)
        if section := _as_section(columns, source, notices):
            return section
    if not valid and (flags := _validity(columns)) and flags not in given and len(columns) > 1:
        valid = flags
    rest = _without_extras([c for c in columns if c not in (x, y, z, valid)], (x is None) + (z is None))
    rest = [column for column in rest if column.role != "index" or column.heading.unit or not (x or z)]
    if not (x or y or z) and len(rest) >= 3:
        axes = [axis for roles in (("x",), ("y",), _HEIGHTS) if (axis := _only(rest, *roles))]
        trio = axes if len(axes) == 3 else rest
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
        named = any(column.role or column.heading.unit for column in columns)
        matrix = not named and could_be_heights(np.column_stack([column.values for column in columns]))
        raise InputError(
            f"{source} has the columns {_listing(columns)}, and it is not clear which are the position and the height. "
            "Name them with --x-column and --z-column, and with --y-column if the points cover an area."
            + " If every column holds heights, give their spacing with --pitch."
            * matrix
        )
    return Choice(z, x, y, valid)
