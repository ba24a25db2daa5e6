"""Alicona's .al3d: tags of 52 bytes, a comment, then float32 heights in metres."""

import numpy as np

from cfdlink.errors import InputError
from cfdlink.readers.options import ReadOptions
from cfdlink.readers.reading import Reading, grid_reading
from cfdlink.readers.scan import check_size

MAGIC = b"AliconaImaging\x00\r\n"
_KEY, _TAG, _COMMENT, _MAX_TAGS = 20, 52, 256, 1000


def _text(field: bytes) -> str:
    return field.split(b"\x00")[0].decode("latin-1").strip()


def _header(data: bytes) -> tuple[dict[str, str], str]:
    def tag(index: int) -> tuple[str, str]:
        start = len(MAGIC) + index * _TAG
        return _text(data[start : start + _KEY]), _text(data[start + _KEY : start + _TAG])

    count = 2 + min(int(tag(1)[1]), _MAX_TAGS)  # Version and TagCount do not count themselves.
    end = len(MAGIC) + count * _TAG
    return dict(map(tag, range(count))), _text(data[end : end + _COMMENT])


def read_al3d(data: bytes, source: str, options: ReadOptions) -> Reading:
    try:
        tags, comment = _header(data)
        columns, rows, start = (int(tags[key]) for key in ("Cols", "Rows", "DepthImageOffset"))
        pitch = float(tags["PixelSizeXMeter"]), float(tags["PixelSizeYMeter"])
        marker = float(tags.get("InvalidPixelValue") or "nan")
        images = [int(tags.get(key) or 0) for key in ("TextureImageOffset", "IconOffset")]
    except (KeyError, ValueError) as error:
        raise InputError(f"{source}: the Alicona header is damaged or incomplete ({error}).") from None
    if min(columns, rows, start) <= 0:
        raise InputError(f"{source} holds no heights, only an image. Export the data set with its depth image.")
    check_size(columns * rows, source)
    room = min([len(data), *(offset for offset in images if offset > start)]) - start
    padded = columns + columns % 2  # Alicona fills each row up to a multiple of 8 bytes; other writers do not.
    stride = padded if room >= 4 * padded * rows else columns
    if room < 4 * stride * rows:
        raise InputError(f"{source} is cut short: it should hold {columns} × {rows} heights.")
    stored = np.frombuffer(data, "<f4", stride * rows, start).reshape(rows, stride)[:, :columns]
    z = np.where(np.isclose(stored, np.float32(marker), rtol=2e-7, atol=0), np.nan, stored.astype(float))
    reading = grid_reading("Alicona AL3D", z, pitch, options, source)
    reading.remarks = [comment]
    return reading
