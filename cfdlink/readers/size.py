"""Refuses a text file with too many points by counting, before any of it is held in memory or parsed."""

import os
import re
from pathlib import Path

from cfdlink.errors import InputError
from cfdlink.readers.layout import WIDE
from cfdlink.readers.reading import MAX_SCAN_BYTES
from cfdlink.readers.scan import check_size
from cfdlink.tables.text import MEGABYTE

MAX_LINES = 20_000_000
_CHUNK, _SAMPLE = 4 * MEGABYTE, 20_000


def check_lines(count: int, source: str) -> None:
    if count > MAX_LINES:
        raise InputError(f"{source} has more than the limit of {MAX_LINES:,} lines. Export a part of it, or use X3P.")


def check_text_size(path: Path) -> None:
    size = path.stat().st_size if os.access(path, os.R_OK) and path.is_file() else 0
    if not MAX_LINES < size <= MAX_SCAN_BYTES:
        return
    with path.open("rb") as stream:
        stream.seek(size // 2)
        sample = stream.read(_SAMPLE).replace(b"\0", b"")  # UTF-16 is then ASCII
        if len(sample) < _SAMPLE / 5 or re.search(rb"[^\t-\r -~]", sample):
            return
        decimal_commas = re.search(rb"[\t;|]|\d +[-\d]", sample)
        separators = b" \t\r\n;|" + (b"" if decimal_commas else b",")
        outline = bytes(ord(" " if byte in separators else "0") for byte in range(256))
        line_end, lines, cells = b"\n" if b"\n" in sample else b"\r", 0, 0
        stream.seek(0)
        while chunk := stream.read(_CHUNK):
            lines += chunk.count(line_end)
            cells += chunk.translate(outline, b"\0").count(b"0 ")
            check_lines(lines, str(path))
            if cells > (WIDE + 1) * lines:  # a matrix, in which every cell is a point
                check_size(cells, str(path))
