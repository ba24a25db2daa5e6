"""STEP and IGES files, as triangles whose corners lie exactly on the faces."""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.gmsh_session import gmsh_model, without_output
from cfdlink.geometry.part.iges_text import CadText, plain_iges
from cfdlink.geometry.part.sections import CurvedFace
from cfdlink.geometry.part.step_text import plain_step
from cfdlink.geometry.space import area_vectors
from cfdlink.notices import Notice
from cfdlink.readers.surface import Surface, head_text

CAD_UNIT = 1e-3
# In mm. A finer mesh costs minutes on a large fillet, which is taken from its exact edge instead.
_OPTIONS = {"Mesh.StlLinearDeflectionRelative": 0, "Mesh.StlLinearDeflection": 0.02, "Mesh.StlAngularDeflection": 0.3}
_COARSEST = 2e-4  # of a large part's size, or meshing a bend of a metre would take most of a minute
_SLOW, _DRAFT = 6e5, 6  # curved area over deflection, in mm, that takes seconds to mesh; how much coarser a draft is
_STRAIGHT = ("Plane", "Cylinder", "Cone")
_EDGE_POINTS = 160
_WHOLE_ANGLE, _GRID = 0.25, 52  # 51 sides to a circle, and 40 to the section of a narrow bend


def cad_format(data: bytes) -> str | None:
    head = head_text(data)
    if re.match(r"(?s)(\s*/\*.*?\*/)*+\s*ISO-10303-21", head):
        return "STEP"
    # Foreign letters may have shifted the columns.
    return "IGES" if re.match(r"(?s).{0,300}S[ 0]{6}1.{0,300}[^ 0][ 0]{6}[12]", head) else None


def _plain(data: bytes, kind: str | None, source: str) -> CadText:
    return plain_iges(data, source) if kind == "IGES" else plain_step(data, source)


def stated_unit(data: bytes) -> str | None:
    """None for several units, or one without a name here. `parse_cad` refuses a file that states none."""
    try:
        return _plain(data, cad_format(data), "").unit
    except InputError:
        return None


@dataclass(frozen=True, eq=False)
class CadSurface(Surface):
    curved_faces: tuple[CurvedFace, ...] = ()
    notices: tuple[Notice, ...] = ()
    is_draft: bool = False


def _notices(text: CadText) -> Iterator[Notice]:
    if text.doubt:
        yield Notice("size-in-doubt", f"{text.doubt} Check the bore.")
    if text.has_hidden_shapes:
        message = "Shapes that the file marks as hidden are read too. If they are not the part, export it without them."
        yield Notice("hidden-shapes", message)


def _fill_in(gmsh: Any, face: int) -> None:
    """OpenCASCADE gives up on some faces, and gmsh's own mesher hangs on them. An untrimmed one needs only a grid."""
    low, high = gmsh.model.getParametrizationBounds(2, face)
    u, v = np.linspace(low, high, _GRID).T
    points = np.reshape(gmsh.model.getValue(2, face, np.stack(np.meshgrid(u, v), axis=2).ravel()), (-1, 3))
    first = np.arange(_GRID**2).reshape(_GRID, _GRID)[:-1, :-1].reshape(-1, 1)
    triangles = (first + np.array([0, 1, _GRID + 1, 0, _GRID + 1, _GRID])).reshape(-1, 3)
    area = np.linalg.norm(area_vectors(points[triangles]), axis=1).sum()
    if np.isclose(area, gmsh.model.occ.getMass(2, face), rtol=0.02):
        tags = gmsh.model.mesh.getMaxNodeTag() + 1 + np.arange(len(points))
        gmsh.model.mesh.addNodes(2, face, tags, points.ravel())
        gmsh.model.mesh.addElementsByType(face, 2, [], tags[triangles].ravel())


def parse_cad(data: bytes, kind: str, source: str, *, may_draft: bool = False, whole: bool = False) -> CadSurface:
    """In millimetres, to which OpenCASCADE converts the file's own unit.

    A draft is too coarse for a profile. A whole surface lacks no face, and is fine enough to be meshed in 3D.
    """
    text = _plain(data, kind, source)
    damaged = f"{source} is damaged, or holds no exact faces. Export the solid again, as STEP or STL."
    with tempfile.TemporaryDirectory() as folder, gmsh_model(_OPTIONS) as gmsh, without_output():
        copy = Path(folder, f"part.{kind.lower()}")
        if kind == "IGES":  # gmsh can set the target unit only once OpenCASCADE has read a file, be it empty
            copy.touch()
            gmsh.option.setString("Geometry.OCCTargetUnit", "")
            gmsh.model.occ.importShapes(str(copy))
            gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
        gmsh.option.setNumber("Geometry.OCCScaling", text.scaling)
        copy.write_bytes(text.data)
        try:
            gmsh.model.occ.importShapes(str(copy), highestDimOnly=False)
            gmsh.model.occ.synchronize()
        except Exception as error:  # gmsh raises the bare class
            raise InputError(damaged) from error
        if not (faces := {face: gmsh.model.getType(2, face) not in _STRAIGHT for _, face in gmsh.model.getEntities(2)}):
            raise InputError(damaged)
        size = np.linalg.norm(np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0))
        deflection = max(_OPTIONS["Mesh.StlLinearDeflection"], _COARSEST * float(size))
        areas = (gmsh.model.occ.getMass(2, face) for face, is_curved in faces.items() if is_curved)
        is_draft = may_draft and sum(areas) > _SLOW * deflection
        gmsh.option.setNumber("Mesh.StlLinearDeflection", deflection * (_DRAFT if is_draft else 1))
        if whole:
            gmsh.option.setNumber("Mesh.StlAngularDeflection", _WHOLE_ANGLE)
        gmsh.model.mesh.importStl()
        for face in faces if whole else ():
            if not len(gmsh.model.mesh.getElementsByType(2, face)[0]):
                _fill_in(gmsh, face)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        corners, curved, count = [np.empty(0, dtype=np.uint64)], [], 0
        for face, is_curved in faces.items():
            corners.append(gmsh.model.mesh.getElementsByType(2, face)[1])
            rows = slice(count, count := count + len(corners[-1]) // 3)
            if len(corners[-1]) and is_curved:
                edges = []
                for edge in gmsh.model.getAdjacencies(2, face)[1]:
                    (low,), (high,) = gmsh.model.getParametrizationBounds(1, edge)
                    edges.append(gmsh.model.getValue(1, edge, np.linspace(low, high, _EDGE_POINTS)))
                curved.append(CurvedFace(rows, np.reshape(edges, (-1, _EDGE_POINTS, 3)) * CAD_UNIT))
    if not count:
        raise InputError(damaged)
    order = np.argsort(tags)
    triangles = order[np.searchsorted(tags, np.concatenate(corners), sorter=order)].reshape(-1, 3)
    notices = tuple(notice.at(Path(source).name) for notice in _notices(text))
    return CadSurface(coordinates.reshape(-1, 3), triangles, kind, (text.header,), tuple(curved), notices, is_draft)
