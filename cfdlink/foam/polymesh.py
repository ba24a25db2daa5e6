"""Writes the wedge as OpenFOAM's polyMesh, so that a prepared case needs no converter and opens in ParaView."""

import numpy as np

from cfdlink.mesh import WedgeMesh
from cfdlink.mesh.plane import Floats, Indices


def foam_list(values: Floats | Indices, form: str) -> str:
    line = form if values.ndim == 1 else "(" + " ".join([form] * values.shape[1]) + ")"
    return f"{len(values)}\n(\n" + (f"{line}\n" * len(values)) % tuple(values.ravel().tolist()) + ")"


def polymesh_files(mesh: WedgeMesh, zones: dict[str, Indices], inlet_type: str) -> dict[str, str]:
    """``inlet_type`` holds the dictionary entries that type the inlet patch."""
    points, back, front = mesh.revolved()
    edges, inner = mesh.edges, len(mesh.edges.neighbour)
    used = np.concatenate([np.arange(inner), *mesh.patches.values()])
    ends = edges.nodes[used]
    faces = np.vstack([np.hstack([back[ends], front[ends[:, ::-1]]]), front[mesh.cells], back[mesh.cells[:, ::-1]]])
    cells = np.arange(len(mesh.cells))

    sizes = {name: len(members) for name, members in mesh.patches.items()} | {"front": len(cells), "back": len(cells)}
    wedge = "type wedge;"
    types = {"inlet": inlet_type, "outlet": "type patch;", "wall": "type wall;", "front": wedge, "back": wedge}
    starts = inner + np.cumsum([0, *sizes.values()])
    patches = [
        f"{name} {{ {types[name]} nFaces {size}; startFace {start}; }}"
        for (name, size), start in zip(sizes.items(), starts, strict=False)
    ]
    zone_entries = [
        f"{name} {{ type cellZone; cellLabels List<label> {foam_list(members, '%d')}; }}"
        for name, members in zones.items()
    ]
    contents = {
        "points": ("vectorField", foam_list(points, "%.15g")),
        "faces": ("faceList", _entries([_face(face) for face in faces.tolist()])),
        "owner": ("labelList", foam_list(np.concatenate([edges.owner[used], cells, cells]), "%d")),
        "neighbour": ("labelList", foam_list(edges.neighbour, "%d")),
        "boundary": ("polyBoundaryMesh", _entries(patches)),
        "cellZones": ("regIOobject", _entries(zone_entries)),
    }
    return {
        f"constant/polyMesh/{name}": f"FoamFile\n{{\n    version 2.0;\n    format ascii;\n    class {kind};\n"
        f"    object {name};\n}}\n\n{body}\n"
        for name, (kind, body) in contents.items()
    }


def _face(points: list[int]) -> str:
    distinct = dict.fromkeys(points)  # a point on the axis is both front and back
    return f"{len(distinct)}({' '.join(map(str, distinct))})"


def _entries(entries: list[str]) -> str:
    return f"{len(entries)}\n(\n" + "\n".join(entries) + "\n)"
