"""Has snappyHexMesh carve a fluid out of a box. Any release will do, since the case gets only the finished mesh."""

import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from cfdlink.errors import ComputationError
from cfdlink.foam.install import Installation, NoOpenFoamError, find_openfoam
from cfdlink.foam.polymesh import foam_list, read_polyhedra
from cfdlink.geometry.plane import Floats
from cfdlink.mesh.carved.carving import Carving
from cfdlink.mesh.polyhedra import MeshFault, Polyhedra
from cfdlink.resources import resource_folder

_DICTIONARIES = ("controlDict", "fvSchemes", "fvSolution", "blockMeshDict", "snappyHexMeshDict")


def carve(carving: Carving) -> Polyhedra:
    """In metres, and without layers. Its patches are ``wall``, ``inlet``, ``outlet`` and the box's sides."""
    try:
        installation = find_openfoam()
    except NoOpenFoamError as error:
        raise NoOpenFoamError(
            f"{carving.solid.profile.name} is meshed in 3D by OpenFOAM's snappyHexMesh. {error}"
        ) from error
    with tempfile.TemporaryDirectory(prefix="cfdlink.", dir="/tmp") as scratch:  # OpenFOAM drops spaces from paths
        folder = Path(scratch)
        for name, text in mesher_files(carving, installation.flavour).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        _run(installation, folder, "blockMesh")
        _run(installation, folder, "snappyHexMesh", "-overwrite")
        mesh = read_polyhedra(folder)
    return replace(mesh, points=carving.in_space(mesh.points))


def mesher_files(carving: Carving, flavour: str) -> dict[str, str]:
    import jinja2

    (low, high), regions = carving.box, {f"near{number}": key for number, key in enumerate(carving.regions)}
    speck = 1e-3 * np.eye(3)  # a triangle that stands for a point
    surfaces = carving.surfaces | {name: carving.regions[key][:, None] + speck for name, key in regions.items()}
    context = {
        "foundation": 0 if flavour == "esi" else int(flavour.removeprefix("foundation")),
        "low": low.tolist(),
        "high": high.tolist(),
        "counts": np.rint(high - low).astype(int).tolist(),
        "mirrors": len(carving.solid.mirrors),
        "inside": carving.inside.tolist(),
        "surfaces": surfaces,
        "regions": regions,
        "file_class": "dictionary",
    }
    loader = jinja2.FileSystemLoader(resource_folder("templates") / "mesh")
    templates = jinja2.Environment(loader=loader, undefined=jinja2.StrictUndefined, trim_blocks=True)
    files = {f"system/{name}": templates.get_template(name).render(context, file_name=name) for name in _DICTIONARIES}
    files |= {f"constant/triSurface/{name}.obj": _as_obj(corners) for name, corners in surfaces.items()}
    points, ends = np.unique(carving.edges.reshape(-1, 3), axis=0, return_inverse=True)
    header = templates.get_template("_header").render(file_class="featureEdgeMesh", file_name="edges.eMesh")
    files["constant/triSurface/edges.eMesh"] = "\n".join(
        [header, foam_list(points, "%.9g"), foam_list(ends.reshape(-1, 2), "%d")]
    )
    return files


def _as_obj(corners: Floats) -> str:
    points, number = np.unique(corners.reshape(-1, 3).round(6), axis=0, return_inverse=True)
    triangles = number.reshape(-1, 3) + 1
    triangles = triangles[(triangles != triangles[:, [1, 2, 0]]).all(axis=1)]
    vertices = "v %.6f %.6f %.6f\n" * len(points) % tuple(points.ravel().tolist())
    return vertices + "f %d %d %d\n" * len(triangles) % tuple(triangles.ravel().tolist())


def _run(installation: Installation, folder: Path, program: str, *options: str) -> None:
    command = [program, *options, "-case", str(folder)]
    try:
        done = subprocess.run(
            command, env=installation.environment, cwd="/", stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
    except OSError as error:
        raise ComputationError(f"OpenFOAM's {program} could not be started: {error}") from error
    if done.returncode:
        tail = "\n".join((done.stderr.strip() or done.stdout).splitlines()[-15:])
        raise MeshFault(f"{program} ended with status {done.returncode}:\n{tail}")
