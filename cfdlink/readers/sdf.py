"""The surface data file of ISO 25178-71 and its forerunner from BCR, as text or binary. All scales are in metres."""

import re
import struct

import numpy as np

from cfdlink.errors import InputError
from cfdlink.readers.options import ReadOptions
from cfdlink.readers.reading import Reading, check_count, grid_reading, listed_numbers
from cfdlink.readers.scan import check_size

TEXT_MAGIC = re.compile(r"\s*a(ISO|BCR|NIST) ?- ?\d\.\d", re.IGNORECASE)
BINARY_MAGIC = re.compile(rb"b(ISO|BCR)-[12]\.0")
_TYPES = ("<u1", "<u2", "<u4", "<f4", "<i1", "<i2", "<i4", "<f8")
_FORMAT = "ISO 25178-71 SDF"


def _check_header(columns: int, rows: int, z_scale: float, compressed: bool, source: str) -> None:
    if min(columns, rows) < 1 or not 0 < abs(z_scale) < np.inf:
        raise InputError(f"{source}: NumPoints and NumProfiles must be above zero, and Zscale must not be zero.")
    if compressed:
        raise InputError(f"{source} is a compressed SDF file. Export it without compression.")
    check_size(columns * rows, source)


def read_text_sdf(text: str, source: str, options: ReadOptions) -> Reading:
    header, body, trailer = [*re.split(r"\*(?=[ \t]*$)", text, maxsplit=2, flags=re.MULTILINE), "", ""][:3]
    pairs = (line.partition("=") for line in header.lower().split("\n"))
    fields = {key.strip(): value.partition(";")[0].strip().replace(",", ".") for key, _, value in pairs}
    try:
        columns, rows = int(fields["numpoints"]), int(fields["numprofiles"])
        pitch, z_scale = (float(fields["xscale"]), float(fields.get("yscale") or 0)), float(fields["zscale"])
    except (KeyError, ValueError) as error:
        raise InputError(f"{source}: the SDF header is damaged or incomplete ({error}).") from None
    _check_header(columns, rows, z_scale, fields.get("compression", "0") not in ("0", "none", ""), source)
    values = listed_numbers(body, header.count("\n") + 1, source)
    check_count(values, (columns, rows), source)
    reading = grid_reading(_FORMAT, values.reshape(rows, columns) * z_scale, pitch, options, source)
    reading.remarks = [header, trailer]
    return reading


def read_binary_sdf(data: bytes, source: str, options: ReadOptions) -> Reading:
    layout = struct.Struct("<42xII4d3B" if data[5:6] == b"2" else "<42xHH4d3B")
    if len(data) < layout.size:
        raise InputError(f"{source} is cut short within its SDF header.")
    columns, rows, x_scale, y_scale, z_scale, _, compression, code, _ = layout.unpack_from(data)
    _check_header(columns, rows, z_scale, bool(compression), source)
    if code >= len(_TYPES):
        raise InputError(f"{source}: the SDF data type {code} is not known.")
    kind = np.dtype(_TYPES[code])
    end = layout.size + kind.itemsize * columns * rows
    if len(data) < end:
        raise InputError(f"{source} is cut short: it should hold {columns} × {rows} heights.")
    stored = np.frombuffer(data, kind, columns * rows, layout.size).reshape(rows, columns)
    limits = np.finfo(kind) if kind.kind == "f" else np.iinfo(kind)
    z = np.where(stored == (limits.max if kind.kind == "u" else limits.min), np.nan, stored.astype(float)) * z_scale
    reading = grid_reading(_FORMAT, z, (x_scale, y_scale), options, source)
    reading.remarks = [data[8:18].decode("latin-1"), data[end : end + 10_000].decode("latin-1")]
    return reading
