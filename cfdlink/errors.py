"""The errors and warnings that cfdlink raises on purpose."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class CfdlinkError(Exception):
    """Base class. The message is complete and meant for the user."""


class InputError(CfdlinkError, ValueError):
    """A file, value or option cannot be used. Exit status 2."""


class ComputationError(CfdlinkError, RuntimeError):
    """The input was understood, but no trustworthy result came out. Exit status 1."""


class CfdlinkWarning(UserWarning):
    """A result stands, with a reservation."""


class RangeWarning(CfdlinkWarning):
    """A law or curve was used outside the range it is known to hold in."""


@contextmanager
def quietly() -> Iterator[None]:
    """For repeated work, where the caller passes on the warnings that are worth saying."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CfdlinkWarning)
        yield


def warn_all(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, CfdlinkWarning, stacklevel=3)
