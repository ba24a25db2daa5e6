"""Warnings as data: `Notice`, and the one collector of them."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from cfdlink.showing import Shown

UNSPECIFIED = "unspecified"  # the code of a bare text: a caller's own, or one from a file of format version 1
_NAMES_SHOWN = 4


class CfdlinkWarning(UserWarning):
    """A result stands, but there is something that its user must know."""

    @property
    def notice(self) -> Notice:
        """The warning as data, with its ``code``, ``place`` and ``size``."""
        return Notice.of(self.args[0] if self.args and isinstance(self.args[0], str) else str(self))


class RangeWarning(CfdlinkWarning):
    """A law or curve was used outside the range it is known to hold in."""


def some_of(names: Iterable[str]) -> str:
    """The first few names, and a count of the rest.

    >>> some_of("abcdef")
    'a, b, c, d and 2 more'
    """
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _NAMES_SHOWN
    return ", ".join(distinct[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


class Notice(str):
    """A warning: its whole text, which it can stand in for anywhere, and the facts that a program can act on.

    Attributes:
        code: What kind of thing happened, such as ``"flashing"``. It is stable; the wording is not.
        message: The text without its places.
        place, places: The elements, cases or files that it holds for, the worst first.
        size: How much, in SI or as a fraction, where the code has a measure. Further from zero is worse.
        subject: What it is about, such as a curve's name. Notices of one code and subject are said once.
        out_of_range: Whether a law was used outside its range, which is raised as a `RangeWarning`.

    >>> notice = Notice("pipe-friction", "The friction is 39 % off.", place="case 2", size=0.39)
    >>> print(notice.code, notice)
    pipe-friction case 2: The friction is 39 % off.
    """

    code: str
    message: str
    places: tuple[str, ...]
    size: float | None
    subject: str
    out_of_range: bool

    def __new__(
        cls,
        code: str,
        message: str,
        *,
        place: str | Sequence[str] = (),
        size: float | None = None,
        subject: str = "",
        out_of_range: bool = False,
    ) -> Notice:
        places = tuple(name for name in dict.fromkeys([place] if isinstance(place, str) else place) if name)
        likewise = f" Likewise {some_of(places[1:])}." if len(places) > 1 else ""
        notice = super().__new__(cls, f"{places[0]}: {message}{likewise}" if places else message)
        notice.code, notice.message, notice.places = code, str(message), places
        notice.size = None if size is None or not math.isfinite(size) else float(size)
        notice.subject, notice.out_of_range = subject, out_of_range
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice.of, (self.to_dict(),)

    @property
    def place(self) -> str:
        """The worst of the places, or an empty text."""
        return self.places[0] if self.places else ""

    def at(self, place: str | Sequence[str]) -> Notice:
        """The same notice for another ``place``, or several."""
        return Notice.of(self.to_dict() | {"places": place})

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "place": self.place, "places": list(self.places), "text": str(self)}

    @classmethod
    def of(cls, value: str | Mapping[str, Any]) -> Notice:
        """The notice that ``value`` stands for: a bare text, or what `to_dict` gave."""
        if isinstance(value, str):
            return value if isinstance(value, Notice) else cls(UNSPECIFIED, value)
        facts = {key: value[key] for key in ("size", "subject", "out_of_range") if key in value}
        return cls(value["code"], value["message"], place=value.get("places", ()), **facts)

    def warn(self) -> None:
        """Raise it as a Python warning, whose ``notice`` it is."""
        warnings.warn((RangeWarning if self.out_of_range else CfdlinkWarning)(self), stacklevel=3)


class Notices:
    """Collects notices. Of those with one code and subject, the largest speaks and the places of all are named.

    Notices with neither a place nor a size cannot stand for each other, so each different text of theirs is kept.

    >>> list(Notices([Notice("off", "+13%.", place="a", size=0.13), Notice("off", "+39%.", place="b", size=0.39)]))
    ['b: +39%. Likewise a.']
    """

    def __init__(self, notices: Iterable[str] = ()) -> None:
        self._groups: dict[tuple[str, ...], list[Notice]] = {}
        self.extend(notices)

    def add(self, notice: str, *, place: str = "") -> None:
        """``place`` takes the place of the notice's own."""
        notice = Notice.of(notice).at(place) if place else Notice.of(notice)
        comparable = notice.code != UNSPECIFIED and (notice.places or notice.size is not None)
        self._groups.setdefault((notice.code, notice.subject, "" if comparable else notice.message), []).append(notice)

    def extend(self, notices: Iterable[str], *, place: str = "") -> None:
        for notice in notices:
            self.add(notice, place=place)

    def say(self, notice: str) -> None:
        """Add a notice and, if it is new, raise it now: a long run should not keep it until the end."""
        if notice not in tuple(self):
            self.add(notice)
            Notice.of(notice).warn()

    def __iter__(self) -> Iterator[Notice]:
        for group in self._groups.values():
            ranked = sorted(group, key=lambda notice: -abs(notice.size or 0.0))
            yield ranked[0].at([place for notice in ranked for place in notice.places])

    def __len__(self) -> int:
        return len(self._groups)

    def issue(self) -> tuple[Notice, ...]:
        """Raise each as a warning, and return them for a result's ``warnings``."""
        notices = tuple(self)
        for notice in notices:
            notice.warn()
        return notices


class HasNotices(Shown):
    """A result whose ``warnings`` are texts that are notices too."""

    warnings: tuple[str, ...]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings, each with its ``code``, ``place`` and ``size``."""
        return tuple(map(Notice.of, self.warnings))


def notice_keys(texts: Iterable[str]) -> dict[str, list[Any]]:
    """The two keys that every result has in JSON."""
    notices = [Notice.of(text) for text in texts]
    return {"warnings": notices, "notices": [notice.to_dict() for notice in notices]}


def restored(texts: Iterable[str], stored: Iterable[Mapping[str, Any]]) -> tuple[Notice, ...]:
    """The way back from `notice_keys`. A text that has no stored notice stays, with the code ``unspecified``."""
    by_text: dict[str, Notice] = {notice: notice for notice in map(Notice.of, stored)}
    return tuple(by_text.get(text) or Notice.of(text) for text in texts)


def without_repeats(texts: Iterable[str], *, said: Iterable[str] = ()) -> Iterator[Notice]:
    """Leave out each notice that passes on an earlier one for another place, as a line does with its curves'."""
    known = {(notice.code, notice.message) for notice in map(Notice.of, said)}
    for notice in map(Notice.of, texts):
        if (notice.code, notice.message) not in known:
            known.add((notice.code, notice.message))
            yield notice


@contextmanager
def quietly() -> Iterator[None]:
    """For repeated work, where the caller passes on the warnings that are worth saying."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CfdlinkWarning)
        yield
