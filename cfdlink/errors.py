"""The errors and warnings that cfdlink raises on purpose."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cfdlink.notices import Notice


class CfdlinkError(Exception):
    """Base class. The message is complete and meant for the user."""


class InputError(CfdlinkError, ValueError):
    """A file, value or option cannot be used. Exit status 2."""


class ComputationError(CfdlinkError, RuntimeError):
    """The input was understood, but no trustworthy result came out. Exit status 1."""


class CfdlinkWarning(UserWarning):
    """A result stands, but there is something that its user must know."""

    @property
    def notice(self) -> Notice:
        """The warning as data, with its ``code``, ``place`` and ``size``."""
        from cfdlink.notices import Notice

        return Notice.of(self.args[0] if self.args and isinstance(self.args[0], str) else str(self))


class RangeWarning(CfdlinkWarning):
    """A law or curve was used outside the range it is known to hold in."""
