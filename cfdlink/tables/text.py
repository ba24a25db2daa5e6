"""From a path to text: size limits, encodings and line ends, in one place for every reader."""

import codecs
import difflib
import io
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path

from cfdlink.errors import InputError

MEGABYTE = 1_000_000
MAX_TABLE_BYTES = 100 * MEGABYTE
MAX_ARCHIVE_MEMBERS = 10_000
# The bytes that are not UTF-8, one by one, since an edited file can hold both encodings.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class NotTextError(InputError):
    """A file is binary, and in no format that its reader knows."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice, or all of them if none is near.

    >>> suggest("diamter", ["diameter", "length"])
    "Did you mean 'diameter'?"
    """
    known = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(word.lower()[:100], known, n=1, cutoff=0.65):
        return f"Did you mean '{known[nearest[0]]}'?"
    return f"Choose from: {', '.join(list(known.values())[:30])}{', ...' if len(known) > 30 else '.'}"


def read_bytes(path: Path, *, limit: int = MAX_TABLE_BYTES) -> bytes:
    """The content of a file or pipe that is neither empty nor longer than ``limit``."""
    too_large = InputError(f"{path} is larger than the limit of {limit / MEGABYTE:g} MB for this kind of file.")
    try:
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as stream:
            data = stream.read() if path.is_file() else stream.read(limit + 1)
    except FileNotFoundError:
        siblings = [item.name for item in path.parent.glob("*")] if path.parent.is_dir() else []
        nearest = difflib.get_close_matches(path.name, siblings, n=1, cutoff=0.8)
        raise InputError(f"{path}: no such file." + (f" Did you mean '{nearest[0]}'?" if nearest else "")) from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder, not a file.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > limit:
        raise too_large
    if not data:
        raise InputError(f"{path} is empty.")
    return data


def is_archive(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def archive_names(data: bytes, source: str, *, limit: int) -> list[str]:
    """The members of a zip archive that unpacks to at most ``limit`` bytes.

    zipfile never gives more of a member than its declared size, so the declared sizes are a true bound.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError) as error:
        raise InputError(f"{source} is a damaged archive: {error}.") from None
    size = sum(member.file_size for member in members)
    if size > limit or len(members) > MAX_ARCHIVE_MEMBERS:
        raise InputError(
            f"{source} unpacks to {size / MEGABYTE:.0f} MB in {len(members)} files. "
            f"The limits are {limit / MEGABYTE:g} MB and {MAX_ARCHIVE_MEMBERS} files."
        )
    return [member.filename for member in members]


def wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def is_foreign_code_page(data: bytes) -> bool:
    """Whether whole words are in neither Unicode nor ASCII, as in Cyrillic and East Asian code pages."""
    if data.isascii() or wide_encoding(data):
        return False
    return bool(re.search("(?:[\udc80-\udcff].?){4}", data.decode("utf-8", errors="surrogateescape")))


def decode(data: bytes, source: str) -> str:
    """Text with plain line feeds, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source} is an old or encrypted Excel workbook. Save it as .xlsx or CSV.")
    wide = wide_encoding(data)
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise InputError(f"{source} starts as {wide.upper()} text but is damaged or cut short.") from None
        # Digits and separators are the same in all code pages, so a wrong one can only garble a name.
        text = data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise NotTextError(f"{source} is not a text file, nor in a binary format that cfdlink knows.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else re.sub("[\u200b\u200e\u200f\ufeff]", "", text)


def read_text(path: str | Path, *, limit: int = MAX_TABLE_BYTES) -> str:
    """Read a text file in any common encoding."""
    return decode(read_bytes(Path(path), limit=limit), str(path))


def says_synthetic(remarks: Iterable[str]) -> bool:
    """Whether a file's own words label it as made up."""
    return any(re.search(r"(?<!not )(?<!non-)\bsynthetic", remark, re.IGNORECASE) for remark in remarks)
