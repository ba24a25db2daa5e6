"""Digital Surf's .sur and .pro, as MountainsMap writes them: objects of a 512-byte header and whole-number heights."""

import struct
import zlib
from typing import NamedTuple

import numpy as np

from cfdlink.errors import InputError
from cfdlink.notices import Notice
from cfdlink.readers.options import ReadOptions, unit_size
from cfdlink.readers.reading import Reading, grid_reading, pick_layer, report_layers
from cfdlink.readers.scan import check_size
from cfdlink.units import is_unit

_COMPRESSED = b"DSCOMPRESSED"
MAGIC = (b"DIGITAL SURF", _COMPRESSED)
_FIELDS = {  # the type and the offset of each
    "magic": ("S12", 0),
    "objects": ("<u2", 14),
    "kind": ("<i2", 18),
    "channels": ("<i2", 80),
    "has_invalid": ("<i2", 86),
    "bits": ("<i2", 98),
    "lowest": ("<i4", 100),
    "columns": ("<i4", 108),
    "rows": ("<i4", 112),
    "steps": ("3<f4", 120),
    "z_name": ("S16", 164),
    "units": ("3S16", 180),
    "inverted": ("<i2", 290),
    "comment_size": ("<u2", 334),
    "private_size": ("<u2", 336),
}
_HEADER_SIZE = 512
_HEADER = np.dtype(
    {
        "names": list(_FIELDS),
        "formats": [kind for kind, _ in _FIELDS.values()],
        "offsets": [offset for _, offset in _FIELDS.values()],
        "itemsize": _HEADER_SIZE,
    }
)
_WITH_HEIGHTS = {1, 2, 4, 5, 7, 8}  # a profile or a surface: single, as a series, or in layers
_WITH_IMAGES = {11, 13, 16}  # a surface, followed by its images


class _Object(NamedTuple):
    header: np.void
    comment: bytes
    stored: bytes


def _text(field: bytes) -> str:
    field = field.split(b"\0")[0].strip()
    return field.decode("utf-8" if field.startswith((b"\xc2", b"\xce")) else "latin-1", errors="replace")


def _objects(data: bytes) -> list[_Object]:
    objects: list[_Object] = []
    start = 0
    first = np.frombuffer(data, _HEADER, 1)[0]
    announced = max(int(first["objects"]), 1) * max(int(first["channels"]), 1)
    while len(objects) < announced and data.startswith(MAGIC, start):
        header = np.frombuffer(data, _HEADER, 1, start)[0]
        comment_end = start + _HEADER_SIZE + int(header["comment_size"])
        begin = comment_end + int(header["private_size"])
        size = _size(header)
        if header["magic"] == _COMPRESSED:
            size = 4 + sum(8 + packed for packed in _stream_sizes(data, begin))
        objects.append(_Object(header, data[start + _HEADER_SIZE : comment_end], data[begin : begin + size]))
        start = begin + size
    return objects


def _size(header: np.void) -> int:
    if header["bits"] not in (16, 32) or min(header["columns"], header["rows"]) < 1:
        raise ValueError(f"{header['columns']} × {header['rows']} points of {header['bits']} bits")
    return int(header["columns"]) * int(header["rows"]) * int(header["bits"]) // 8


def _stream_sizes(data: bytes, start: int) -> tuple[int, ...]:
    """Compressed heights begin with the number of their streams, and each one's unpacked and packed size."""
    (streams,) = struct.unpack_from("<I", data, start)
    return struct.unpack_from(f"<{2 * streams}I", data, start + 4)[1::2]


def _counts(header: np.void, stored: bytes) -> np.ndarray:
    size = _size(header)
    if header["magic"] == _COMPRESSED:
        sizes, unpacked = _stream_sizes(stored, 0), bytearray()
        start = 4 + 8 * len(sizes)
        for packed in sizes:
            unpacked += zlib.decompressobj().decompress(
                stored[start : start + packed], max(size + 1 - len(unpacked), 1)
            )
            start += packed
        stored = bytes(unpacked)
    if len(stored) != size:
        raise ValueError(f"{len(stored)} bytes of heights in place of {size}")
    return np.frombuffer(stored, f"<i{header['bits'] // 8}").reshape(header["rows"], header["columns"])


def _layers_of_heights(data: bytes, source: str) -> list[_Object]:
    kind = int(np.frombuffer(data, _HEADER, 1)[0]["kind"])
    if kind not in _WITH_HEIGHTS | _WITH_IMAGES:
        raise InputError(
            f"{source} is a MountainsMap file that holds an image, a spectrum or a contour (type {kind}), not heights "
            "at even spacing. Export the surface or profile as .sur or .pro, or a contour as text with x and z."
        )
    objects = _objects(data)[: 1 if kind in _WITH_IMAGES else None]
    layers = [layer for layer in objects if is_unit(_text(layer.header["units"][2]), "length")]
    if not layers:
        name, unit = _text(objects[0].header["z_name"]), _text(objects[0].header["units"][2])
        raise InputError(f"{source} holds '{name}' in '{unit}', not heights. Export the height channel.")
    return layers


def read_mountains(data: bytes, source: str, options: ReadOptions) -> Reading:
    try:
        layers = _layers_of_heights(data, source)
        header, comment, stored = layers[pick_layer(len(layers), options, source)]
        check_size(int(header["columns"]) * int(header["rows"]), source)
        counts = _counts(header, stored)
    except InputError:
        raise
    except (ValueError, struct.error, zlib.error) as error:
        raise InputError(f"{source} is a MountainsMap file that is damaged or cut short ({error}).") from None
    steps = [float(str(step)) for step in header["steps"]]  # 0.09, where float32 holds 0.0900000036
    *lateral, z_unit = map(_text, header["units"])
    z = counts * steps[2]
    if header["has_invalid"]:
        z[counts == int(header["lowest"]) - 2] = np.nan
    along, across = (
        step * unit_size(unit) if is_unit(unit, "length") else 0.0
        for step, unit in zip(steps[:2], lateral, strict=True)
    )
    reading = grid_reading("MountainsMap", z, (along, across), options, source, calibrated=True)
    reading.z_unit, reading.remarks = z_unit, [comment.decode("latin-1")]
    report_layers(reading, [_text(layer.header["z_name"]) for layer in layers], options, source)
    if header["inverted"]:
        message = "the file marks its heights as inverted. They are read as stored: check the plot, and set --height."
        reading.notices.add(Notice("heights-inverted", message, place=source))
    return reading
