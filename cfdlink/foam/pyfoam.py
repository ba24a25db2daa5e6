"""Keeps PyFoam's own warnings from our users."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def importing_pyfoam() -> Iterator[None]:
    """Python finds invalid escape sequences in its source whenever there is no byte code for it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*invalid escape sequence")
        warnings.simplefilter("ignore", SyntaxWarning)
        yield
