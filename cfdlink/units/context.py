"""What holds while one call's inputs are read: the ambient pressure, and where remarks on the reading go."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from cfdlink.errors import CfdlinkError
from cfdlink.notices import Notice, Notices

ATMOSPHERE = 101325.0


class _Context(NamedTuple):
    ambient_pressure: float | None = None
    notices: Notices | None = None


_OUTSIDE = _Context()
_current = ContextVar("reading", default=_OUTSIDE)


@contextmanager
def collecting(ambient_pressure: float | None) -> Iterator[Notices]:
    notices = Notices()
    token = _current.set(_Context(ambient_pressure or _current.get().ambient_pressure, notices))
    try:
        yield notices
    except CfdlinkError:
        notices.issue()  # how an input was read may be the cause
        raise
    finally:
        _current.reset(token)


def remark(notice: Notice) -> None:
    """Say how an input was read: to the collector of the enclosing `reading`, or else as a warning at once."""
    notices = _current.get().notices
    if notices is None:
        notice.warn()
    else:
        notices.add(notice)


def ambient_pressure() -> float:
    return _current.get().ambient_pressure or ATMOSPHERE


def remark_gauge() -> None:
    ambient = ambient_pressure()
    source = "" if _current.get().ambient_pressure else " That is 1 atm: give the ambient pressure if yours differs."
    text = (
        f"Gauge pressures are counted from an ambient {ambient / 1e5:.6g} bar ({ambient / 6894.757:.5g} psia)."
        f"{source} Results are absolute."
    )
    remark(Notice("gauge-pressure", text, size=ambient))
