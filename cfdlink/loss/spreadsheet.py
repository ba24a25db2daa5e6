"""CSV in which a user's text stays text."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_text(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Numbers keep ten digits, a missing value is an empty cell, and no text can pass for a formula."""
    buffer = io.StringIO()
    for row in (headers, *rows):
        buffer.write(",".join(map(_cell, row)) + "\n")
    return buffer.getvalue()


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if not isinstance(value, str):
        return f"{value:.10g}" if math.isfinite(value) else ""
    # A spreadsheet that is set to semicolons or tabs starts a new cell after each, so those places count too.
    text = " ".join(value.encode(errors="replace").decode().split())
    text = ";".join(f"'{part}" if part.lstrip(' "').startswith(_FORMULA_STARTS) else part for part in text.split(";"))
    quoted = io.StringIO()
    csv.writer(quoted, lineterminator="").writerow([text])
    return quoted.getvalue() if text else ""
