"""Scans in Excel workbooks, Mitutoyo's SurfTest layout among them."""

import re
from itertools import pairwise

from cfdlink.errors import InputError
from cfdlink.readers.delimited import read_lines
from cfdlink.readers.headings import stated_unit
from cfdlink.readers.layout import is_number
from cfdlink.readers.options import ReadOptions
from cfdlink.readers.reading import Reading, roughness_notice
from cfdlink.readers.settings import read_size
from cfdlink.tables.text import suggest
from cfdlink.tables.workbook import read_workbook

Sheets = dict[str, list[list[str]]]


def _choose_sheet(sheets: Sheets, wanted: str | None, source: str) -> str:
    if wanted is not None:
        title = next((title for title in sheets if title.casefold() == wanted.casefold()), None)
        if title is None:
            raise InputError(f"{source} has no sheet '{wanted}'. {suggest(wanted, sheets)}")
        return title
    sizes = {title: sum(any(map(is_number, cells[:50])) for cells in rows) for title, rows in sheets.items()}
    largest = max(sizes.values(), default=0)
    if not largest:
        raise InputError(f"{source}: no sheet holds rows of numbers.")
    large = [title for title, size in sizes.items() if size >= min(100, largest / 2)]
    if len(large) > 1:
        raise InputError(f"{source}: the sheets {', '.join(large)} all hold numbers. Choose one with --sheet.")
    return large[0]


def _certificate_value(sheets: Sheets, label: str) -> str:
    """The cell to the right of a label on a SurfTest certificate."""
    for cells in sheets["Certificate"]:
        for cell, following in pairwise(cells):
            if re.fullmatch(label, cell, re.IGNORECASE):
                return following
    return ""


def _read_sheet(rows: list[list[str]], source: str, options: ReadOptions) -> Reading:
    width = min(max(map(len, rows), default=0), 20)
    lines = ["\t".join(cells + [""] * (width - len(cells))).replace('"', "''") if any(cells) else "" for cells in rows]
    return read_lines(lines, source, options, delimiter="\t")


def _read_surftest(sheets: Sheets, source: str, options: ReadOptions) -> Reading:
    """Columns E and F have no heading. x is in the unit of the cut-off, and z in that of the results in column A."""
    columns = {"x_column": options.x_column or "5", "z_column": options.z_column or "6"}
    rows = [["", *cells[1:]] for cells in sheets["DATA"]]
    reading = _read_sheet(rows, source, options.model_copy(update=columns))
    cut_off = read_size(_certificate_value(sheets, "cut-?off|λc"))
    results = {
        stated_unit(cells[0].split()[-1])
        for cells in sheets["DATA"]
        if cells and re.match(r"[RPW][aqztpv]\w* ", cells[0])
    }
    results.discard(None)
    reading.x_unit = reading.x_unit or (cut_off[1] if cut_off else None)
    reading.z_unit = reading.z_unit or (results.pop() if len(results) == 1 else None)
    if _certificate_value(sheets, "profile").upper() == "R":
        reading.notices.add(roughness_notice(source))
    return reading


def read_xlsx(data: bytes, source: str, options: ReadOptions) -> Reading:
    sheets = read_workbook(data, source)
    surftest = {"DATA", "Certificate"} <= set(sheets) and (options.sheet or "DATA").upper() == "DATA"
    if surftest and any(len(cells) > 5 and cells[5] for cells in sheets["DATA"]):
        reading = _read_surftest(sheets, f"{source}, sheet DATA", options)
    else:
        title = _choose_sheet(sheets, options.sheet, source)
        reading = _read_sheet(sheets[title], f"{source}, sheet {title}", options)
    reading.format = "Excel workbook"
    reading.used.add("sheet")
    return reading
