"""The two stations between which zeta counts the loss."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from cfdlink.errors import InputError

if TYPE_CHECKING:
    from cfdlink.geometry import Profile


def one_station(value: Any) -> float | None:
    """The x of a piece of no length, such as a bare step's ``0mm,0mm``.

    Each end needs its own unit unless it is zero, since ``5,5mm`` may be one number.
    """
    from cfdlink.units import parse_quantity

    ends = re.split(r"\.\.|[,;:]", value) if isinstance(value, str) else value
    with suppress(InputError, TypeError, ValueError):
        start, end = (0.0 if end == "0" else parse_quantity(end, "length") for end in ends)
        if start == end:
            return start
    return None


def parse_between(value: Any, *, name: str = "between") -> tuple[float, float]:
    from cfdlink.units import parse_span

    x = one_station(value)
    return parse_span(value, name=name) if x is None else (x, x)


def check_between(profile: Profile, between: tuple[float, float] | None) -> None:
    """Stations that miss the wall altogether are a wrong unit or origin, and would give a meaningless zeta."""
    first, last = profile.x[[0, -1]]
    if between and (between[0] > last + 1e-9 or between[1] < first - 1e-9) and profile.r.min() < profile.r.max():
        raise InputError(
            f"between is {between[0] * 1e3:g} to {between[1] * 1e3:g} mm, but {profile.name} lies from "
            f"{first * 1e3:g} to {last * 1e3:g} mm. Give the ends of the piece on the profile's own x."
        )
