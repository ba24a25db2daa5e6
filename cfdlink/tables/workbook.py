"""Excel workbooks as rows of text, so that they take the same path as delimited files."""

import io
import re
import warnings
import zipfile
from typing import Any

from cfdlink.errors import InputError
from cfdlink.tables.text import MEGABYTE, archive_names

MAX_WORKBOOK_BYTES = 300 * MEGABYTE
MAX_WORKBOOK_CELLS = 10_000_000
_MAX_ROWS = 1_048_576  # Excel's own
_TAG_ENDS = bytes.maketrans(b">/\n", b"   ")
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float) and "%" in (cell.number_format or "").split('"')[0].replace("\\%", ""):
        return f"{100 * value:.15e}%"  # Excel shows 3 % and stores 0.03, whatever the heading says.
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from looking like a number with a thousands separator.
        text = repr(value)
        return text + "0" if text[-4:-3] == "." else text
    return " ".join(str(value).split())


def _too_large(source: str) -> InputError:
    return InputError(f"{source} has more than {MAX_WORKBOOK_CELLS} cells or {_MAX_ROWS} rows. Save it as CSV.")


def _check_size(data: bytes, source: str) -> None:
    """Count the tags as plain bytes, which takes a second where parsing them would take minutes."""
    counts = dict.fromkeys((b"c", b"si"), 0)  # cells, and the texts that they share
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in (name for name in archive.namelist() if re.match(r"xl/(worksheets/|sharedStrings)", name)):
            with archive.open(name) as member:
                root = re.search(rb"<(\w+:)(?:worksheet|sst)\b", member.read(1000))
                member.seek(0)
                opening, counts[b"row"] = b"<" + (root[1] if root else b""), 0
                while chunk := member.read(4 * MEGABYTE).translate(_TAG_ENDS):
                    for tag in counts:
                        counts[tag] += chunk.count(opening + tag + b" ")
                    if max(counts.values()) > MAX_WORKBOOK_CELLS or counts[b"row"] > _MAX_ROWS:
                        raise _too_large(source)


def _rows(sheet: Any, room: int, source: str) -> list[list[str]]:
    sheet.reset_dimensions()  # Many programs write a wrong extent, which would cut the data short.
    rows = []
    for cells in sheet.iter_rows():
        rows.append([_text(cell) for cell in cells])
        room -= len(cells)  # with the empty ones, which the file does not store
        if room < 0 or len(rows) > _MAX_ROWS:
            raise _too_large(source)
    return rows


def check_formulas(data: bytes, source: str) -> None:
    """Refuse a formula that was never calculated, which would read as an empty cell."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name) and (cell := _UNCALCULATED.search(archive.read(name))):
                raise InputError(
                    f"{source}, cell {cell[1].decode()}: the formula has no stored result. "
                    "Open the workbook in a spreadsheet program and save it again."
                )


def read_workbook(data: bytes, source: str) -> dict[str, list[list[str]]]:
    """Every sheet's rows, empty ones included, with the stored results of formulas."""
    if not any(name.startswith("xl/") for name in archive_names(data, source, limit=MAX_WORKBOOK_BYTES)):
        raise InputError(f"{source} is an archive, but not an .xlsx workbook. Unpack it, or save it as .xlsx or CSV.")
    import openpyxl

    sheets: dict[str, list[list[str]]] = {}
    try:
        _check_size(data, source)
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
