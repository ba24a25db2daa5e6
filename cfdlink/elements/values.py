"""The types of an element's numbers, and how its keys are read from text."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cfdlink.errors import InputError
from cfdlink.loss import LossCurve, read_curve
from cfdlink.units import KINDS, parse_quantities, parse_quantity

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Values: TypeAlias = float | Floats  # for one element at one flow, or for many elements or flows
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def read_key(value: Any, kind: str) -> Any:
    """The value of a key in SI. Beside the kinds of quantity there are lists of them, and a few kinds of their own."""
    if kind.endswith(" list"):
        return tuple(parse_quantities(value, kind.removesuffix(" list")))
    if kind in KINDS:
        return parse_quantity(value, kind)
    if kind == "count":
        if (number := parse_quantity(value, "number")) != round(number):
            raise InputError(f"expected a whole number, not {value}.")
        return round(number)
    if kind == "kv":
        has_unit = isinstance(value, str) and re.search(r"[A-Za-z].*/|pm$", value.strip())
        return parse_quantity(value, "volume_flow") * 3600 if has_unit else parse_quantity(value, "number")
    if kind == "flag":
        if (word := str(value).strip().lower().removesuffix(".0")) not in _FLAGS:
            raise InputError(f"expected yes or no, not {value!r:.60}.")
        return _FLAGS[word]
    if kind == "curve" and not isinstance(value, LossCurve):
        if not isinstance(value, str | Path):
            raise InputError(f"expected a loss curve, or its name or file, not {value!r:.60}.")
        return read_curve(value)
    return value
