"""The plain set-up that the sweep is timed against, run as a process of its own.

    python benchmarks/sweep_baseline.py FOLDER

Even cells of 0.175 mm from 7 mm before the piece to 55 mm after it and 0.5 mm elsewhere, 90 mm of pipe before and
170 mm after, kEpsilon with wall functions, GAMG, SIMPLE at 0.3 and 0.7, a uniform start, and 600 iterations, which
bring zeta within 0.1 % at Re 118 000. It meshes, solves and prints zeta: no checks, fit or report.
"""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np

from cfdlink import read_profile
from cfdlink.foam import find_openfoam
from cfdlink.foam.polymesh import polymesh_files
from cfdlink.foam.stations import Stations, zone_mean
from cfdlink.geometry.gmsh_session import gmsh_model
from cfdlink.geometry.plane import simplified
from cfdlink.mesh import WedgeMesh

PROFILE = Path(__file__).resolve().parent.parent / "scans" / "crimp_profile.csv"
RE = (12000, 19000, 30000, 47000, 75000, 118000)
ITERATIONS = 600
SYSTEM = {
    "controlDict": f"""application simpleFoam; startFrom startTime; startTime 0; stopAt endTime; endTime {ITERATIONS};
        deltaT 1; writeControl timeStep; writeInterval {ITERATIONS};""",
    "fvSchemes": """ddtSchemes { default steadyState; } gradSchemes { default Gauss linear; }
        divSchemes { default Gauss linear; div(phi,U) bounded Gauss linearUpwind grad(U);
            div(phi,k) bounded Gauss upwind; div(phi,epsilon) bounded Gauss upwind; }
        laplacianSchemes { default Gauss linear corrected; } snGradSchemes { default corrected; }
        interpolationSchemes { default linear; }""",
    "fvSolution": """solvers { p { solver GAMG; smoother GaussSeidel; tolerance 1e-7; relTol 0.1; }
            "(U|k|epsilon)" { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-8; relTol 0.1; } }
        SIMPLE { } relaxationFactors { fields { p 0.3; } equations { ".*" 0.7; } }""",
}


def even_mesh(profile):
    x, r = profile.x * 1e3, profile.r * 1e3
    wall = np.column_stack([[x[0] - 90, *x, x[-1] + 170], [r[0], *r, r[-1]]])
    wall = wall[simplified(wall, 0.01)]
    with gmsh_model() as gmsh:
        geo, field = gmsh.model.geo, gmsh.model.mesh.field
        corners = [geo.addPoint(*point, 0) for point in [(wall[0, 0], 0), (wall[-1, 0], 0), *wall[::-1]]]
        lines = [geo.addLine(*ends) for ends in pairwise(corners + corners[:1])]
        geo.mesh.setRecombine(2, geo.addPlaneSurface([geo.addCurveLoop(lines)]))
        geo.synchronize()
        box = field.add("Box")
        for name, value in {"VIn": 0.175, "VOut": 0.5, "XMin": x[0] - 7, "XMax": x[-1] + 55, "YMax": 9}.items():
            field.setNumber(box, name, value)
        field.setAsBackgroundMesh(box)
        gmsh.model.mesh.generate(2)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        nodes = coordinates.reshape(-1, 3)[np.argsort(tags), :2]
        quads, triangles = (gmsh.model.mesh.getElementsByType(kind)[1].astype(int) - 1 for kind in (3, 2))
        along = np.concatenate([gmsh.model.mesh.getElementsByType(1, line)[1] for line in lines[2:-1]]).astype(int) - 1
    cells = np.vstack([quads.reshape(-1, 4), triangles.reshape(-1, 3)[:, [0, 1, 2, 2]]])
    cells = cells[np.argsort(nodes[cells, 0].mean(axis=1))]
    return WedgeMesh(nodes * 1e-3, cells, np.append(along[::2], along[-1])[::-1], (profile.x[0], profile.x[-1]))


def write_case(folder, mesh_files, re, velocity):
    k, epsilon = 3.75e-3 * velocity**2, 0.07 * velocity**3
    fixed, free = "type fixedValue; value $internalField;", "type zeroGradient;"
    fields = {
        "U": ("1 -1", f"({velocity} 0 0)", fixed, free, "type noSlip;"),
        "p": ("2 -2", 0, free, fixed, free),
        "k": ("2 -2", k, fixed, free, "type kqRWallFunction; value $internalField;"),
        "epsilon": ("2 -3", epsilon, fixed, free, "type epsilonWallFunction; value $internalField;"),
        "nut": ("2 -1", 0, free, free, "type nutkWallFunction; value $internalField;"),
    }
    bodies = {f"system/{name}": body for name, body in SYSTEM.items()}
    bodies["constant/transportProperties"] = f"transportModel Newtonian; nu {0.0075 / re};"
    bodies["constant/turbulenceProperties"] = "simulationType RAS; RAS { RASModel kEpsilon; turbulence on; }"
    for name, (dimensions, value, inlet, outlet, wall) in fields.items():
        bodies[f"0/{name}"] = f"""dimensions [0 {dimensions} 0 0 0 0]; internalField uniform {value}; boundaryField
            {{ inlet {{ {inlet} }} outlet {{ {outlet} }} walls {{ {wall} }} "front|back" {{ type wedge; }} }}"""
    files = dict(mesh_files)
    for path, body in bodies.items():
        kind = "volVectorField" if path == "0/U" else "volScalarField" if path[0] == "0" else "dictionary"
        files[path] = f"FoamFile {{ version 2.0; format ascii; class {kind}; object {Path(path).name}; }}\n{body}\n"
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)
    return folder


def zeta_of(folder, mesh, profile):
    """As cfdlink defines it, from the mean pressure of two slabs of 5 mm in each pipe."""
    text = (folder / str(ITERATIONS) / "p").read_text()
    pressure, x = 2 * np.array(text.partition("(")[2].partition(")")[0].split(), dtype=float), mesh.centres[:, 0]
    start, end = profile.x[[0, -1]]
    slabs = [np.flatnonzero(np.abs(x - at) < 0.0025) for at in (start - 0.04, start - 0.015, end + 0.12, end + 0.16)]
    speeds = tuple((0.0075 / bore) ** 2 for bore in (profile.inlet_diameter, profile.outlet_diameter))
    stations = Stations(tuple(zone_mean(mesh, slab, x) for slab in slabs), (start, end), speeds)
    return stations.zeta(np.array([zone_mean(mesh, slab, pressure) for slab in slabs]))


def main(out):
    installation, forward = find_openfoam(), read_profile(PROFILE)

    def solve(folder, mesh, profile):
        with (folder / "log").open("w") as log:
            subprocess.run([installation.solver], cwd=folder, env=installation.environment, stdout=log, check=True)
        return zeta_of(folder, mesh, profile)

    with ThreadPoolExecutor(2) as pool:
        runs = {}
        for name, profile in (("forward", forward), ("reverse", forward.mirrored())):
            mesh = even_mesh(profile)
            files, velocity = polymesh_files(mesh.polyhedra, {}, "type patch;"), (0.0075 / profile.inlet_diameter) ** 2
            for re in RE:
                runs[name, re] = pool.submit(solve, write_case(out / f"{name}{re}", files, re, velocity), mesh, profile)
        points = [{"direction": name, "re": re, "zeta": run.result()} for (name, re), run in runs.items()]
    print(json.dumps({"points": points}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
