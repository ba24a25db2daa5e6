"""What every command shares: results on standard output, all else on standard error."""

import json
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Table

from cfdlink.errors import CfdlinkWarning
from cfdlink.notices import Notice, notice_keys

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI units.")]
_shown: list[Notice] = []


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def print_json(result: dict[str, Any]) -> None:
    """Print strict JSON: arrays become lists, paths text, and NaN null.

    The result's warnings are joined by the command's others, such as those from reading its options and files.
    """
    own = [Notice.of(text) for text in result.get("warnings", ())]
    spoken_for = {(notice.code, notice.subject) for notice in own if notice.places or notice.size is not None}
    others = [notice for notice in _shown if notice not in own and (notice.code, notice.subject) not in spoken_for]
    print(json.dumps(_plain(result | notice_keys([*own, *others])), indent=2))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, title: str | None = None) -> None:
    """Print a table whose first column is a label and whose others are numbers."""
    table = Table(title=title, title_justify="left", box=None, pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(header, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    # A user's names stay text, and a pipe gets whole lines.
    Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 200).print(table)


def note(message: str) -> None:
    print(message, file=sys.stderr)


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Print each warning once, as one line, and keep cfdlink's own for `print_json`."""

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if isinstance(message, CfdlinkWarning):
            if message.notice in _shown:
                return
            _shown.append(message.notice)
        note(f"Warning: {message}")

    _shown.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", CfdlinkWarning)
        warnings.showwarning = show
        yield
