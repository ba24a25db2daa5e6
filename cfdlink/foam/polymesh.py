"""A mesh as OpenFOAM's polyMesh, so that a prepared case needs no converter and opens in ParaView."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfdlink.errors import ComputationError
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.mesh import WedgeMesh
from cfdlink.mesh.polyhedra import Polyhedra
from cfdlink.mesh.wedge import HALF_ANGLE

# Every patch of type wall is in the group "wall", so a patch of that name clashes with it. A field's entry for
# "wall", as in a user's own template, reaches this patch through the group.
WALL_PATCH = "walls"
# Where a mesh leaves out what repeats.
SIDE_TYPES = {
    "front": "wedge",
    "back": "wedge",
    "mirror": "symmetryPlane",
    "mirror1": "symmetry",
    "mirror2": "symmetry",
}
_NO_BRACKETS = str.maketrans("()", "  ")


def foam_vector(values: Iterable[float], form: str) -> str:
    return "(" + " ".join(f"{value + 0.0:{form}}" for value in values) + ")"


def foam_list(values: Floats | Indices, form: str) -> str:
    line = form if values.ndim == 1 else "(" + " ".join([form] * values.shape[1]) + ")"
    return f"{len(values)}\n(\n" + (f"{line}\n" * len(values)) % tuple(values.ravel().tolist()) + ")"


def polymesh_files(mesh: Polyhedra, zones: dict[str, Indices], inlet_type: str, foundation: int = 0) -> dict[str, str]:
    """``inlet_type`` holds the entries that type the inlet patch. ``foundation`` is the release, or 0 for ESI's."""
    types = {"inlet": inlet_type, "outlet": "type patch;", "wall": "type wall;"}
    types |= {name: f"type {kind};" for name, kind in SIDE_TYPES.items()}
    patches = [
        f"{WALL_PATCH if name == 'wall' else name} {{ {types[name]} nFaces {size}; "
        f"startFace {mesh.patch(name).start}; }}"
        for name, size in mesh.patches.items()
    ]
    zone_entries = [
        f"{name} {{ type cellZone; cellLabels List<label> {foam_list(members, '%d')}; }}"
        for name, members in zones.items()
    ]
    contents = {
        "points": ("vectorField", foam_list(mesh.points, "%.15g")),
        "faces": ("faceList", _face_list(mesh.faces)),
        "owner": ("labelList", foam_list(mesh.owner, "%d")),
        "neighbour": ("labelList", foam_list(mesh.neighbour, "%d")),
        "boundary": ("polyBoundaryMesh", _entries(patches)),
        "cellZones": ("cellZoneList" if foundation >= 12 else "regIOobject", _entries(zone_entries)),
    }
    return {
        f"constant/polyMesh/{name}": f"FoamFile\n{{\n    version 2.0;\n    format ascii;\n    class {kind};\n"
        f"    object {name};\n}}\n\n{body}\n"
        for name, (kind, body) in contents.items()
    }


def recycled_inlet(offset: Iterable[float], foundation: int) -> str:
    """The type of an inlet that takes its values from the cells this far away."""
    entry = f"offset {foam_vector(offset, '.9g')};"
    if foundation:
        return f"type mappedInternal; offsetMode direction; {entry}"
    return (
        f"type mappedPatch; sampleMode nearestCell; sampleRegion region0; samplePatch none; offsetMode uniform; {entry}"
    )


def read_polyhedra(folder: Path) -> Polyhedra:
    """Any mesh in ASCII, without its empty patches. VTK would round its points to single precision."""

    def body(name: str) -> str:
        text = (folder / "constant/polyMesh" / name).read_text(errors="replace").partition("}")[2]
        return text[text.index("(") + 1 : text.rindex(")")]

    def numbers(name: str, kind: type) -> NDArray[Any]:
        return np.array(body(name).translate(_NO_BRACKETS).split(), dtype=kind)

    try:
        # A closing bracket ends each face, which begins with its size.
        listed = np.array(body("faces").replace("(", " ").replace(")", " -1 ").split(), dtype=np.int64)
        ends = np.flatnonzero(listed < 0)
        starts = np.append(0, ends[:-1] + 1) + 1
        faces = listed[np.minimum(starts[:, None] + np.arange(max((ends - starts).max(), 4)), ends[:, None] - 1)]
        sizes = re.findall(r"(\w+)\s*{[^}]*\bnFaces\s+(\d+)", body("boundary"))
        patches = {"wall" if name == WALL_PATCH else name: int(size) for name, size in sizes if int(size)}
        owner, neighbour = numbers("owner", np.int64), numbers("neighbour", np.int64)
        if not len(faces) == len(owner) == len(neighbour) + sum(patches.values()):
            raise ValueError("its files do not match")
        return Polyhedra(numbers("points", float).reshape(-1, 3), faces, owner, neighbour, patches)
    except (ValueError, IndexError) as error:
        raise ComputationError(f"constant/polyMesh is damaged ({error}).") from error


def read_polymesh(folder: Path, shaped: tuple[float, float]) -> WedgeMesh:
    """The plane mesh again. VTK rounds points to single precision, which is too coarse for the wall cells."""

    def body(name: str) -> str:
        text = (folder / "constant/polyMesh" / name).read_text(errors="replace").partition("}")[2]
        return text[text.index("(") + 1 : text.rindex(")")]

    def patch(name: str) -> slice:
        entry = re.findall(rf"\b{name}\s*{{([^}}]*)}}", body("boundary"))[0]
        start, size = (int(re.findall(rf"{key}\s+(\d+)", entry)[0]) for key in ("startFace", "nFaces"))
        return slice(start, start + size)

    try:
        points = np.array(re.sub(r"[()]", " ", body("points")).split(), dtype=float).reshape(-1, 3)
        faces, owner = re.findall(r"\(([^)]*)\)", body("faces")), np.array(body("owner").split(), dtype=int)
        rings = [face.split()[::-1] for face in faces[patch("back")]]
        cells = np.array([ring + ring[-1:] * (4 - len(ring)) for ring in rings], dtype=np.int64)
        # A wall face begins with its two points on the back, against the flow. cfdlink 0.1 named the patch "wall".
        wall = np.array([face.split()[:2] for face in faces[patch("walls?")]], dtype=np.int64)
        if (wall[1:, 1] != wall[:-1, 0]).any():
            raise ValueError("the wall's faces are out of order")
        nodes = np.column_stack([points[:, 0], points[:, 1] / np.cos(HALF_ANGLE)])[: cells.max() + 1]
        return WedgeMesh(nodes, cells[np.argsort(owner[patch("back")])], np.append(wall[0, 1], wall[:, 0]), shaped)
    except (ValueError, IndexError) as error:
        raise ComputationError(f"constant/polyMesh is damaged, or no longer the prepared mesh ({error}).") from error


def _face_list(faces: Indices) -> str:
    """A point on the axis is both front and back, and is listed once."""
    is_new = np.column_stack([(faces[:, [at]] != faces[:, :at]).all(axis=1) for at in range(faces.shape[1])])
    forms = np.array([f"{size}({' '.join(['%d'] * size)})\n" for size in range(faces.shape[1] + 1)], dtype=object)
    return f"{len(faces)}\n(\n" + "".join(forms[is_new.sum(axis=1)]) % tuple(faces[is_new].tolist()) + ")"


def _entries(entries: list[str]) -> str:
    return f"{len(entries)}\n(\n" + "\n".join(entries) + "\n)"
