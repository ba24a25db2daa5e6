"""STL, PLY and OBJ files: points, and the triangles between them."""

import io
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cfdlink.errors import InputError
from cfdlink.readers.scan import Floats
from cfdlink.tables.text import MEGABYTE, decode, read_bytes

MAX_SURFACE_BYTES = 1000 * MEGABYTE
_HEAD = 65536
_STL_HEADER, _STL_FACET = 84, 50
_PLY_SIZES = {"char": 1, "short": 2, "int": 4, "float": 4, "double": 8}


@dataclass(frozen=True, eq=False)
class Surface:
    """In the file's own unit, which none of these formats states. A cloud has no triangles."""

    points: Floats  # (n, 3)
    triangles: NDArray[np.int64]  # (m, 3)
    format: str
    remarks: tuple[str, ...] = ()


def _announced_size(data: bytes) -> int:
    return _STL_HEADER + _STL_FACET * int.from_bytes(data[80:_STL_HEADER], "little")


def head_text(data: bytes) -> str:
    """The start of a file as text, for recognising it: without byte-order mark, and ASCII also from UTF-16."""
    return data[:_HEAD].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1").replace("\r", "\n")


def surface_format(data: bytes, name: str = "") -> str | None:
    """``"STL"``, ``"PLY"`` or ``"OBJ"``, by a file's content. Only a damaged binary STL needs its ``name``."""
    head = head_text(data)
    if re.match(r"\s*ply\s+(format|comment)", head):
        return "PLY"
    if len(data) == _announced_size(data) or re.match(r"\s*solid\b.*\s+facet\s", head, re.IGNORECASE):
        return "STL"
    if re.search(r"^ *v([ \t]+[-+.,\deE]+){3}", head, re.MULTILINE):
        return "OBJ"
    return "STL" if name.lower().endswith(".stl") else None


def _plain_text(data: bytes, source: str) -> bytes:
    data = data if data.isascii() and b"\0" not in data else decode(data, source).encode()
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").strip() + b"\n"


def _checked_stl(data: bytes, source: str) -> tuple[bytes, list[str]]:
    size = _announced_size(data)
    if len(data) != size and re.match(r"\s*solid\b.*\s+(facet|endsolid)\b", head_text(data), re.IGNORECASE):
        data = _plain_text(data, source)
        if b"endsolid" not in data[-1000:].lower():
            raise InputError(f"{source} is cut short: an STL file ends with 'endsolid'.")
        first, _, rest = data.partition(b"\n")
        return b"solid\n" + rest.replace(b",", b"."), [first.decode()]  # some CAD programs write decimal commas
    if not _STL_HEADER < size <= len(data) < size + _STL_FACET:
        raise InputError(f"{source} is not a whole STL file: it has {len(data)} bytes, and announces {size}.")
    return bytes(80) + data[80:size], [data[:80].decode("latin-1")]  # a title "solid" would pass for text


def _ply_size(kind: str) -> int:
    bits = re.sub(r"\D", "", kind)
    return int(bits) // 8 if bits else _PLY_SIZES.get(kind.lstrip("u"), 0)


def _has_text_row(stream: io.BytesIO, sizes: list[tuple[int, int]]) -> bool:
    words, used = stream.readline().split(), 0
    for counter, _ in sizes:
        used += 1 + (int(words[used]) if counter and used < len(words) and words[used].isdigit() else 0)
    return used <= len(words)


def _has_binary_row(stream: io.BytesIO, sizes: list[tuple[int, int]], order: Literal["big", "little"]) -> bool:
    for counter, item in sizes:
        count = stream.read(counter)
        size = item * (int.from_bytes(count, order) if counter else 1)
        if len(count) < counter or len(stream.read(size)) < size:
            return False
    return True


def _checked_ply(data: bytes, source: str) -> tuple[bytes, list[str]]:
    """VTK trusts the header's counts, and crashes where the file holds less."""
    header, end, _ = head_text(data).partition("end_header")
    binary = re.search(r"format\s+binary_(\w+)", header)
    data = data if binary else _plain_text(data, source)
    has_row: Callable[[io.BytesIO, list[tuple[int, int]]], bool] = _has_text_row
    if binary:
        has_row = partial(_has_binary_row, order="big" if binary[1].startswith("big") else "little")
    stream, whole = io.BytesIO(data), bool(end)
    stream.seek(data.find(b"\n", data.find(b"end_header")) + 1)
    for count, properties in re.findall(r"^element\s+\w+\s+(\d+)((?:\s+(?:property|comment).*)*)", header, re.M):
        kinds = re.findall(r"property\s+(?:list\s+(\w+)\s+)?(\w+)", properties)
        sizes = [(_ply_size(counter), _ply_size(item)) for counter, item in kinds]
        whole = whole and int(count) < len(data) and all(item for _, item in sizes)
        whole = whole and all(has_row(stream, sizes) for _ in range(int(count)))
    if not whole:
        raise InputError(f"{source} is damaged or cut short: it holds less than its PLY header announces.")
    return data, re.findall(r"^(?:comment|obj_info)(.*)", header, re.MULTILINE)


def _checked_obj(data: bytes, source: str) -> tuple[bytes, list[str]]:
    # With normals or texture, VTK would give each face points of its own.
    text = re.sub(rb"/\S*|\nv[nt]\b.*", b"", _plain_text(data, source)).replace(b",", b".")
    return text, re.findall(r"^#(.*)", head_text(data), re.MULTILINE)


def parse_surface(data: bytes, source: str) -> Surface:
    """The surface in the content of a file that `surface_format` knows. Polygons are split into triangles."""
    import pyvista

    kind = surface_format(data, source)
    if kind is None:
        raise InputError(f"{source} is not an STL, PLY or OBJ file.")
    data, remarks = {"STL": _checked_stl, "PLY": _checked_ply, "OBJ": _checked_obj}[kind](data, source)
    with tempfile.TemporaryDirectory() as folder, pyvista.vtk_verbosity("off"):
        copy = Path(folder, f"surface.{kind.lower()}")
        copy.write_bytes(data)
        reader = pyvista.get_reader(copy).reader
        with pyvista.VtkErrorCatcher(send_to_logging=False) as caught:
            reader.Update()
        mesh = pyvista.wrap(reader.GetOutput())
    if caught.error_events or not mesh.n_points:
        cause = caught.error_events[0].alert.replace(str(copy), source) if caught.error_events else "it holds no points"
        raise InputError(f"{source} is a damaged {kind} file: {cause.strip().rstrip('.')}.")
    points, corners = np.array(mesh.points, dtype=float), pyvista.convert_array(mesh.GetPolys().GetConnectivityArray())
    if corners.size and not 0 <= corners.min() <= corners.max() < len(points):
        raise InputError(f"{source} is a damaged {kind} file: a face names a point that it does not have.")
    if corners.size and not mesh.is_all_triangles:
        corners = mesh.triangulate().regular_faces
    triangles = np.array(corners, dtype=np.int64).reshape(-1, 3)
    if triangles.size and not np.isfinite(points).all():
        raise InputError(f"{source} is a damaged {kind} file: some coordinates are not numbers.")
    return Surface(points, triangles, kind, tuple(remarks))


def read_surface(path: str | Path) -> Surface:
    return parse_surface(read_bytes(Path(path), limit=MAX_SURFACE_BYTES), str(path))
