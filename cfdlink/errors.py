"""The errors and warnings that cfdlink raises on purpose."""

from cfdlink.notices import CfdlinkWarning as CfdlinkWarning
from cfdlink.notices import RangeWarning as RangeWarning


class CfdlinkError(Exception):
    """Base class. The message is complete and meant for the user."""


class InputError(CfdlinkError, ValueError):
    """A file, value or option cannot be used. Exit status 2."""


class ComputationError(CfdlinkError, RuntimeError):
    """The input was understood, but no trustworthy result came out. Exit status 1."""
