"""Reads a line from a table, and an element from a row of it or a table of a network file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cfdlink.elements import Element
from cfdlink.errors import InputError
from cfdlink.line.model import Line
from cfdlink.line.registry import all_keys, element_class, required_keys
from cfdlink.loss import LossCurve, read_curve
from cfdlink.tables import read_table
from cfdlink.tables.text import suggest
from cfdlink.units import KINDS, parse_quantity
from cfdlink.units.quantities import located

_REMARKS = ("comment", "note")
_HEADINGS = {"kv_m3_h": "kv", "kv_m3h": "kv", "comments": "comment", "notes": "note", "curve": "coefficients"}
_HEADINGS |= {"inner_diameter": "diameter", "inside_diameter": "diameter", "internal_diameter": "diameter"}
_HEADINGS |= {"bend_radius": "radius", "bend_angle": "angle"}
# Spreadsheets are filled down, so these may be given where they mean nothing.
_HARMLESS = ("roughness", *_REMARKS)


class ElementBuilder:
    """Builds the elements of one file, reading each curve once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.curves: dict[str, LossCurve] = {}

    def build(self, given: Mapping[str, Any], *, in_si: bool) -> Element:
        """``in_si`` says that numbers have been converted already. Otherwise a dimensioned one needs its unit."""
        values = {re.sub(r"[\s-]+", "_", key.strip().lower()): value for key, value in given.items()}
        if len(values) < len(given):
            raise InputError("a key is given twice.")
        if "type" not in values:
            raise InputError("the element has no type.")
        kind, name = element_class(str(values.pop("type"))), str(values.pop("name", ""))
        if "bore" in values and "bore" not in kind.keys and "diameter" in kind.keys and "diameter" not in values:
            values["diameter"] = values.pop("bore")
        fields = {}
        for key, value in values.items():
            if key in kind.keys:
                with located(key):
                    fields[key] = self._convert(value, kind.keys[key], in_si)
            elif key not in _HARMLESS and not (in_si and value == 0):
                raise InputError(f"a {kind.type} takes no {key}. {suggest(key, list(kind.keys))}")
        if missing := [key for key in required_keys(kind.type) if key not in fields]:
            raise InputError(f"a {kind.type} needs its {' and '.join(missing)}.")
        return kind(name=name, **fields)

    def _convert(self, value: Any, kind: str, in_si: bool) -> Any:
        if isinstance(value, list | dict | bool):
            raise InputError(f"expected one number or word, not {value!r:.60}.")
        if kind in KINDS:
            return parse_quantity(value if in_si or kind == "number" or value == 0 else str(value), kind)
        text = str(value).strip()
        if kind == "count":
            number = parse_quantity(value, "number")
            if number != round(number):
                raise InputError(f"expected a whole number, not {value}.")
            return round(number)
        if kind == "kv":
            has_unit = re.search(r"[A-Za-z].*/|pm$", text)
            return parse_quantity(text, "volume_flow") * 3600 if has_unit else parse_quantity(value, "number")
        if kind == "curve":
            if text not in self.curves:
                self.curves[text] = read_curve(text.replace("\\", "/"), relative_to=self.folder)
            return self.curves[text]
        return self.path(text) if kind == "path" else text

    def path(self, text: str) -> Path:
        return self.folder / Path(text.replace("\\", "/")).expanduser()


def read_line(path: str | Path) -> Line:
    """Read a line from CSV or .xlsx: one element a row, from inlet to outlet."""
    path = Path(path)
    columns = dict.fromkeys(("name", "type", *_REMARKS), "text")
    columns |= {
        key: kind if kind in KINDS else "number" if kind == "count" else "text" for key, kind in all_keys().items()
    }
    table = read_table(path, columns, required=["type"], aliases=_HEADINGS)
    builder, elements = ElementBuilder(path.parent), []
    for index, row in enumerate(table.rows):
        with located(table.where(index) + (f" ({row['name']})" if "name" in row else "")):
            elements.append(builder.build(row, in_si=True))
    return Line(elements, path.stem)


def as_line(line: Line | str | Path) -> Line:
    return line if isinstance(line, Line) else read_line(line)
