"""STEP and IGES files, as triangles whose corners lie exactly on the faces."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.gmsh_session import gmsh_model, without_output
from cfdlink.geometry.part.sections import CurvedFace
from cfdlink.readers.surface import Surface, head_text
from cfdlink.tables.text import decode

CAD_UNIT = 1e-3
# In mm. A finer mesh costs minutes on a large fillet, which is taken from its exact edge instead.
_OPTIONS = {"Mesh.StlLinearDeflectionRelative": 0, "Mesh.StlLinearDeflection": 0.02, "Mesh.StlAngularDeflection": 0.3}
_UNITS = {r"CONVERSION_BASED_UNIT\s*\(\s*'INCH": "in", r"\.MILLI\.\s*,\s*\.METRE": "mm", r"\$\s*,\s*\.METRE": "m"}


_STRAIGHT = ("Plane", "Cylinder", "Cone")
_EDGE_POINTS = 160


def cad_format(data: bytes) -> str | None:
    head = head_text(data)
    if head.lstrip().startswith("ISO-10303-21"):
        return "STEP"
    return "IGES" if re.match(r".{72}S[ 0]{6}1\n", head) else None


def stated_unit(data: bytes) -> str | None:
    return next((unit for mark, unit in _UNITS.items() if re.search(mark.encode(), data, re.IGNORECASE)), None)


@dataclass(frozen=True, eq=False)
class CadSurface(Surface):
    curved_faces: tuple[CurvedFace, ...] = ()


def parse_cad(data: bytes, kind: str, source: str) -> CadSurface:
    """In millimetres, to which OpenCASCADE converts the file's own unit."""
    text = decode(data, source)
    if kind == "STEP" and "END-ISO-10303-21" not in text:
        raise InputError(f"{source} is cut short: a STEP file ends with END-ISO-10303-21.")
    damaged = f"{source} is damaged, or holds no exact faces. Export the solid again, as STEP or STL."
    with tempfile.TemporaryDirectory() as folder, gmsh_model(_OPTIONS) as gmsh, without_output():
        copy = Path(folder, f"part.{kind.lower()}")
        copy.write_bytes(text.encode())
        try:
            gmsh.model.occ.importShapes(str(copy), highestDimOnly=False)
            gmsh.model.occ.synchronize()
        except Exception as error:  # gmsh raises the bare class
            raise InputError(damaged) from error
        gmsh.model.mesh.importStl()
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        corners, curved, count = [np.empty(0, dtype=np.uint64)], [], 0
        for _, face in gmsh.model.getEntities(2):
            corners.append(gmsh.model.mesh.getElementsByType(2, face)[1])
            rows = slice(count, count := count + len(corners[-1]) // 3)
            if len(corners[-1]) and gmsh.model.getType(2, face) not in _STRAIGHT:
                edges = []
                for edge in gmsh.model.getAdjacencies(2, face)[1]:
                    (low,), (high,) = gmsh.model.getParametrizationBounds(1, edge)
                    edges.append(gmsh.model.getValue(1, edge, np.linspace(low, high, _EDGE_POINTS)))
                curved.append(CurvedFace(rows, np.reshape(edges, (-1, _EDGE_POINTS, 3)) * CAD_UNIT))
    if not count:
        raise InputError(damaged)
    order = np.argsort(tags)
    triangles = order[np.searchsorted(tags, np.concatenate(corners), sorter=order)].reshape(-1, 3)
    header = text.partition("ENDSEC")[0][:5000]
    return CadSurface(coordinates.reshape(-1, 3), triangles, kind, (header,), tuple(curved))
