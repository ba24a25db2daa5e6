"""3MF files: a zip archive of meshes in XML, which its build places and repeats."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from cfdlink.errors import InputError
from cfdlink.readers.scan import Floats
from cfdlink.readers.surface import MAX_SURFACE_BYTES, Surface

_UNITS = {"micron": "um", "millimeter": "mm", "centimeter": "cm", "inch": "in", "foot": "ft", "meter": "m"}
_DEEPEST, _MOST_PLACED, _MOST_TRIANGLES = 30, 100_000, 20_000_000
Mesh = tuple[Floats, NDArray[np.int64]]


def is_3mf(data: bytes, name: str = "") -> bool:
    return name.lower().endswith(".3mf") or (data.startswith(b"PK\3\4") and b"3dmodel.model" in data[:65536].lower())


@dataclass(frozen=True, eq=False)
class _Model:
    root: ElementTree.Element
    objects: dict[str, ElementTree.Element]
    meshes: dict[str, Mesh]


def _mesh(element: ElementTree.Element) -> Mesh:
    points = np.array([[at.attrib[key] for key in "xyz"] for at in element.iterfind("{*}vertices/{*}vertex")], float)
    rows = [[at.attrib[key] for key in ("v1", "v2", "v3")] for at in element.iterfind("{*}triangles/{*}triangle")]
    triangles = np.array(rows, np.int64).reshape(-1, 3)
    if triangles.size and not 0 <= triangles.min() <= triangles.max() < len(points):
        raise ValueError("a triangle names a point that it does not have")
    return points.reshape(-1, 3), triangles


class _Package:
    def __init__(self, data: bytes) -> None:
        self.archive, self.models, self.placed = zipfile.ZipFile(io.BytesIO(data)), dict[str, _Model](), 0
        self.files = {unquote(entry.filename).replace("\\", "/").lower(): entry for entry in self.archive.infolist()}
        if sum(entry.file_size for entry in self.files.values()) > MAX_SURFACE_BYTES:
            raise ValueError("it unpacks to more than 1000 MB")

    def xml(self, name: str) -> ElementTree.Element:
        if not (entry := self.files.get(posixpath.normpath(unquote(name)).lstrip("/").lower())):
            raise ValueError(f"it lacks {name}")
        return ElementTree.fromstring(self.archive.read(entry).lstrip())

    def model(self, name: str) -> _Model:
        if name not in self.models:
            root = self.xml(name)
            objects = {each.attrib["id"]: each for each in root.iterfind("{*}resources/{*}object")}
            meshes = {key: _mesh(mesh) for key, each in objects.items() for mesh in each.iterfind("{*}mesh")}
            self.models[name] = _Model(root, objects, meshes)
        return self.models[name]

    def meshes(self, item: ElementTree.Element, name: str, depth: int = 0) -> Iterator[Mesh]:
        """Of an item of the build or a component, in its place. It may lie in another file of the archive."""
        name = next((value for key, value in item.attrib.items() if key.endswith("}path")), name)
        model, key, self.placed = self.model(name), item.attrib["objectid"], self.placed + 1
        if key not in model.objects or depth > _DEEPEST or self.placed > _MOST_PLACED:
            raise ValueError(f"its object {key} is missing, or holds itself")
        if model.objects[key].get("type", "model").endswith("support"):
            return
        matrix = np.array((item.get("transform") or "1 0 0 0 1 0 0 0 1 0 0 0").split(), float).reshape(4, 3)
        components = model.objects[key].iterfind("{*}components/{*}component")
        inner = (mesh for component in components for mesh in self.meshes(component, name, depth + 1))
        for points, triangles in [model.meshes[key]] if key in model.meshes else inner:
            yield points @ matrix[:3] + matrix[3], triangles


def _parse(data: bytes) -> tuple[Surface, str]:
    package = _Package(data)
    links = list(package.xml("_rels/.rels")) if "_rels/.rels" in package.files else []
    name = next(
        (link.attrib["Target"] for link in links if link.get("Type", "").endswith("3dmodel")), "3D/3dmodel.model"
    )
    root, points, triangles, count, total = package.model(name).root, [], [], 0, 0
    if (unit := root.get("unit", "millimeter")) not in _UNITS:
        raise ValueError(f"its unit {unit!r} is none of {', '.join(_UNITS)}")
    for item in root.iterfind("{*}build/{*}item"):
        for own, corners in package.meshes(item, name):
            points.append(own)
            triangles.append(corners + count)
            count, total = count + len(own), total + len(corners)
            if max(count, total) > _MOST_TRIANGLES:
                raise ValueError(f"its build has more than {_MOST_TRIANGLES} triangles")
    if not total:
        raise ValueError("its build holds no triangles")
    if not all(np.isfinite(own).all() for own in points):
        raise ValueError("some coordinates are not numbers")
    remarks = tuple(entry.text or "" for entry in root.iterfind("{*}metadata"))
    return Surface(np.vstack(points), np.vstack(triangles), "3MF", remarks), _UNITS[unit]


def parse_3mf(data: bytes, source: str) -> tuple[Surface, str]:
    """All that the file builds, and its unit."""
    damage = (ValueError, LookupError, OverflowError, RuntimeError, EOFError, OSError, zipfile.BadZipFile, zlib.error)
    try:
        return _parse(data)
    except (*damage, ElementTree.ParseError) as error:
        cause = f"an entry lacks its {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{source} is a damaged 3MF file: {cause.rstrip('.')}. Export it again.") from error
