"""Excel workbooks as rows of text, so that they take the same path as delimited files."""

import io
import warnings
from typing import Any

from cfdlink.errors import InputError
from cfdlink.tables.text import MEGABYTE, archive_names

MAX_WORKBOOK_BYTES = 300 * MEGABYTE
MAX_WORKBOOK_CELLS = 10_000_000
_MAX_ROWS = 1_048_576  # Excel's own


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, float):
        # The exponent keeps 1.234 from looking like a number with a thousands separator.
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    return " ".join(str(value).split())


def _rows(sheet: Any, room: int, source: str) -> list[list[str]]:
    sheet.reset_dimensions()  # Many programs write a wrong extent, which would cut the data short.
    rows = []
    for cells in sheet.iter_rows():
        rows.append([_text(cell) for cell in cells])
        room -= len(cells)
        if room < 0 or len(rows) > _MAX_ROWS:
            raise InputError(f"{source} has more than {MAX_WORKBOOK_CELLS} cells or {_MAX_ROWS} rows. Save it as CSV.")
    return rows


def read_workbook(data: bytes, source: str) -> dict[str, list[list[str]]]:
    """Every sheet's rows, empty ones included, with the stored results of formulas."""
    if not any(name.startswith("xl/") for name in archive_names(data, source, limit=MAX_WORKBOOK_BYTES)):
        raise InputError(f"{source} is an archive, but not an .xlsx workbook. Unpack it, or save it as .xlsx or CSV.")
    import openpyxl

    sheets: dict[str, list[list[str]]] = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            room = MAX_WORKBOOK_CELLS
            for sheet in book.worksheets:
                sheets[sheet.title] = _rows(sheet, room, source)
                room -= sum(map(len, sheets[sheet.title]))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{source} is a damaged workbook: {error}") from None
    return sheets
