"""The passages of a valve, from inlet to outlet, and the table that lists them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cfdlink.elements.base import circle_area
from cfdlink.errors import InputError
from cfdlink.tables import read_table
from cfdlink.units import Measure, read_fields

_SIZES = ("diameter", "width", "angle", "area", "hydraulic_diameter")
_SHAPES = ({"diameter"}, {"width", "angle"}, {"area", "hydraulic_diameter"})
_COLUMNS = dict.fromkeys(("diameter", "width", "hydraulic_diameter", "length", "tolerance"), "length")
_COLUMNS |= {"name": "text", "angle": "angle", "area": "area", "branches": "number", "flashing": "text"}
_ANSWERS = dict.fromkeys(("yes", "y", "true", "x", "1"), True) | dict.fromkeys(("no", "n", "false", "0", "-"), False)
_MOST_SECTIONS = 1000


@dataclass(frozen=True, kw_only=True)
class ValveSection:
    """One passage of an expansion valve. Each size may be text with its unit.

    Args:
        name: For results and messages.
        diameter: Of a round hole [m].
        width, angle: In its place, a closed V groove's width [m] and apex angle [rad].
        area, hydraulic_diameter: Or those of any other shape, for one branch [m2, m].
        length: For wall friction [m]. A port has none.
        branches: How many equal passages lie side by side.
        tolerance: Plus or minus, on the diameter, width or hydraulic diameter [m].
        flashing: Whether the liquid flashes here. Default: in the narrowest section.
    """

    name: str = ""
    diameter: Measure | None = None
    width: Measure | None = None
    angle: Measure | None = None
    area: Measure | None = None
    hydraulic_diameter: Measure | None = None
    length: Measure = 0.0
    branches: int = 1
    tolerance: Measure = 0.0
    flashing: bool = False

    def __post_init__(self) -> None:
        read_fields(self, {key: _COLUMNS[key] for key in (*_SIZES, "length", "tolerance")})
        given = {key: getattr(self, key) for key in _SIZES if getattr(self, key) is not None}
        if set(given) not in _SHAPES:
            raise InputError(
                "A valve section needs a diameter, or a groove's width and angle, or an area and a hydraulic diameter"
                + (f", not {' and '.join(given).replace('_', ' ')}." if given else ".")
            )
        for key, value in given.items():
            if not 1e-15 < value < 1e3:
                raise InputError(f"The {key.replace('_', ' ')} of a valve section must be above zero, not {value:g}.")
        if given.get("angle", 0) >= math.pi:
            raise InputError("The apex angle of a groove must be below 180 degrees.")
        if not (1 <= self.branches < 1e6 and self.branches == int(self.branches)):
            raise InputError(f"The number of branches must be a whole number from 1 up, not {self.branches:g}.")
        if not 0 <= self.length < math.inf:
            raise InputError(f"The length of a valve section must be zero or more, not {self.length:g}.")
        if not 0 <= self.tolerance < self.size:
            raise InputError("The tolerance of a valve section must be zero or more, and less than its size.")
        if self.area and self.area < 0.98 * circle_area(self.size):
            raise InputError("No shape has so small an area for its hydraulic diameter. Give the area of one branch.")

    @property
    def size(self) -> float:
        return self.diameter or self.width or self.hydraulic_diameter or 0.0

    @property
    def flow_area(self) -> float:
        """Summed over the branches."""
        if self.angle:
            return self.branches * self.size**2 / (4 * math.tan(self.angle / 2))
        return self.branches * (self.area or circle_area(self.size))

    @property
    def duct_diameter(self) -> float:
        """Four times the area over the perimeter."""
        if self.angle:
            return 4 * self.flow_area / self.branches / (self.size * (1 + 1 / math.sin(self.angle / 2)))
        return self.size

    def machined(self, sign: int) -> ValveSection:
        """The same shape at the lower or upper end of its tolerance, for a ``sign`` of -1 or +1."""
        scale = 1 + sign * self.tolerance / self.size
        powers = {"diameter": 1, "width": 1, "hydraulic_diameter": 1, "area": 2}
        sizes = {key: getattr(self, key) * scale**power for key, power in powers.items() if getattr(self, key)}
        return replace(self, tolerance=0.0, **sizes)


def completed(sections: Sequence[ValveSection]) -> tuple[ValveSection, ...]:
    """The sections, each with a name and exactly one marked as flashing: the narrowest, unless the user chose."""
    if not 3 <= len(sections) <= _MOST_SECTIONS:
        raise InputError(
            f"A valve has an inlet port, at least one passage and an outlet port: 3 to {_MOST_SECTIONS} sections, "
            f"not {len(sections)}."
        )
    marked = [index for index, section in enumerate(sections) if section.flashing]
    if len(marked) > 1:
        raise InputError("Only one section of a valve can be marked as flashing.")
    flashing = marked[0] if marked else min(range(len(sections)), key=lambda index: sections[index].flow_area)
    if flashing in (0, len(sections) - 1):
        raise InputError("A valve's first and last sections are its ports: neither can be the narrowest, flashing one.")
    return tuple(
        replace(section, name=section.name or f"section {index + 1}", flashing=index == flashing)
        for index, section in enumerate(sections)
    )


def with_throat(sections: Sequence[ValveSection], **changes: Any) -> tuple[ValveSection, ...]:
    """The sections with other values for the flashing one. A value of None changes nothing."""
    changes = {key: value for key, value in changes.items() if value is not None}
    return tuple(replace(section, **changes) if section.flashing else section for section in sections)


def read_valve(path: str | Path) -> tuple[ValveSection, ...]:
    """Read a valve's sections from a table with one row each, from the inlet port to the outlet port."""
    table = read_table(path, _COLUMNS, aliases={"parallel_count": "branches", "apex_angle": "angle"})
    sections = []
    for index, row in enumerate(table.rows):
        answer = row.get("flashing", "no").lower()
        if answer not in _ANSWERS:
            raise InputError(f"{table.where(index, 'flashing')}: write yes or no, not '{answer[:40]}'.")
        values: dict[str, Any] = {**row, "flashing": _ANSWERS[answer]}
        try:
            sections.append(ValveSection(**values))
        except InputError as error:
            raise InputError(f"{table.where(index)}: {error}") from None
    try:
        return completed(sections)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
