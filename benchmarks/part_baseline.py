"""The plain snappyHexMesh set-up that a point of the drilled elbow of 90° is timed against, for ESI's OpenFOAM.

It follows the tutorials: even cells with snappyHexMesh's own layers, pipes of 5 and 40 bores from extrudeMesh, a
recycled inlet, potentialFoam, and SIMPLEC with linearUpwind and kOmegaSST, on one core. Like cfdlink it solves one
side of the plane of symmetry: with both sides and resolved layers, zeta keeps swinging by 15 %.
Lengths are in bores and speeds in the bulk speed. The flow enters along x and leaves along y.
"""

import re
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import cfdlink
from cfdlink.foam import find_openfoam

RE = 2e4
FACE = 2  # from where the axes meet to each port's face, at which snappyHexMesh's box ends
PIPES = {"inlet": (-np.eye(3)[0], 5, 1.2), "outlet": (np.eye(3)[1], 40, 1.1)}  # direction, length, growth of cells
STATIONS = {"inlet": (0.4, 0.7), "outlet": (0.7, 0.95)}  # of the pipe's length, from the port's face
WINDOW, TOLERANCE, ITERATIONS = 20, 0.005, 400
UNSETTLED = "not settled"
MESHING = (
    "blockMesh",
    "surfaceFeatureExtract",
    "snappyHexMesh -overwrite",
    "extrudeMesh -dict system/inlet",
    "extrudeMesh -dict system/outlet",
    "renumberMesh -overwrite",
)
FIXED = {
    "system/surfaceFeatureExtractDict": "wall.stl { extractionMethod extractFromSurface; includedAngle 150; }",
    "system/fvSchemes": """ddtSchemes { default steadyState; }
        gradSchemes { default Gauss linear; grad(U) cellLimited Gauss linear 1; }
        divSchemes { default Gauss linear; div(phi,U) bounded Gauss linearUpwind grad(U);
            div(phi,k) bounded Gauss upwind; div(phi,omega) bounded Gauss upwind; }
        laplacianSchemes { default Gauss linear limited 0.5; } snGradSchemes { default limited 0.5; }
        interpolationSchemes { default linear; } wallDist { method meshWave; }""",
    # The tutorials' GAMG with GaussSeidel stalls in the pipes' long cells.
    "system/fvSolution": """solvers { p { solver PCG; tolerance 1e-7; relTol 0.05;
                preconditioner { preconditioner GAMG; smoother DIC; agglomerator algebraicPair; } }
            Phi { $p; relTol 0.01; }
            "(U|k|omega)" { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-8; relTol 0.1; } }
        SIMPLE { consistent yes; } potentialFlow { nNonOrthogonalCorrectors 5; } cache { grad(U); }
        relaxationFactors { equations { "(U|k|omega)" 0.95; } }""",
    # It clips the spikes of potentialFoam's U, and lies far above the speeds of the solution.
    "constant/fvOptions": "limit { type limitVelocity; selectionMode all; max 3; }",
    "constant/transportProperties": f"transportModel Newtonian; nu {1 / RE};",
    "constant/turbulenceProperties": "simulationType RAS; RAS { RASModel kOmegaSST; turbulence on; }",
}


@dataclass(frozen=True)
class Outcome:
    cells: int
    iterations: int
    seconds: float
    zeta: float
    remark: str = ""


def vector(values):
    return "({} {} {})".format(*values)


def wall_stl(path):
    """With pipes that reach out of the box, whose sides thus become flat ports."""
    enclosure = cfdlink.find_ports(path).enclose()[0]
    bore = enclosure.inlet.diameter
    facet = "facet normal 0 0 0\nouter loop\n" + "vertex {:.7f} {:.7f} {:.7f}\n" * 3 + "endloop\nendfacet\n"
    triangles = enclosure.closed((bore, bore))["wall"] / bore
    return "solid wall\n" + "".join(facet.format(*corners.ravel()) for corners in triangles) + "endsolid wall\n"


def slices(name, across):
    """The centres of a pipe's cells from its port's face. The first are as long as the part's."""
    _, length, growth = PIPES[name]
    ends = growth ** np.arange(round(np.log(1 + length * across * (growth - 1)) / np.log(growth)) + 1) - 1
    return length * (ends[1:] + ends[:-1]) / (2 * ends[-1])


def mesh_files(across, resolved):
    # The first cell's centre lies at a y+ of 1 or of 30. Resolved layers grow to a third of a cell.
    first, layers = (0.002, 1 + round(np.log(1 / (3 * across * 0.002)) / np.log(1.4))) if resolved else (0.053, 1)
    side = (across // 2 + 1) / across
    x, y, z = (-FACE, 2), (-side, FACE), (0, side)
    corners = [(x[i], y[j], height) for height in z for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    files = {
        "system/blockMeshDict": f"""vertices ({" ".join(map(vector, corners))});
            blocks (hex (0 1 2 3 4 5 6 7) {vector(round((b - a) * across) for a, b in (x, y, z))}
                simpleGrading (1 1 1));
            boundary (inlet {{ type patch; faces ((0 4 7 3)); }} outlet {{ type patch; faces ((3 7 6 2)); }}
                mirror {{ type symmetry; faces ((0 3 2 1)); }});""",
        "system/snappyHexMeshDict": f"""castellatedMesh true; snap true; addLayers true; mergeTolerance 1e-6;
            geometry {{ wall.stl {{ type triSurfaceMesh; name wall; }} }}
            castellatedMeshControls {{ maxLocalCells 10000000; maxGlobalCells 10000000; minRefinementCells 0;
                nCellsBetweenLevels 1; resolveFeatureAngle 30; allowFreeStandingZoneFaces false; refinementRegions {{}}
                features ({{ file "wall.eMesh"; level 0; }}); refinementSurfaces {{ wall {{ level (0 0); }} }}
                locationInMesh (0.011 0.012 0.013); }}
            snapControls {{ nSmoothPatch 3; tolerance 2; nSolveIter 30; nRelaxIter 5; nFeatureSnapIter 10; }}
            addLayersControls {{ layers {{ wall {{ nSurfaceLayers {layers}; }} }} relativeSizes false;
                firstLayerThickness {first}; expansionRatio 1.4; minThickness {first / 4}; nGrow 0; featureAngle 180;
                slipFeatureAngle 30; nRelaxIter 5; nSmoothSurfaceNormals 1; nSmoothNormals 3; nSmoothThickness 10;
                maxFaceThicknessRatio 0.5; maxThicknessToMedialRatio 0.3; minMedialAxisAngle 90;
                nBufferCellsNoExtrude 0; nLayerIter 50; nRelaxedIter 20; }}
            meshQualityControls {{ #includeEtc "caseDicts/meshQualityDict"
                minTetQuality -1e30; minDeterminant 1e-6; // the defaults take thin layers for bad cells
                nSmoothScale 4; errorReduction 0.75; relaxed {{ maxNonOrtho 75; }} }}""",
    }
    for name, (direction, length, growth) in PIPES.items():
        files[f"system/{name}"] = f"""constructFrom mesh; sourceCase "."; sourcePatches ({name}); flipNormals false;
            extrudeModel linearDirection; nLayers {len(slices(name, across))}; expansionRatio {growth};
            mergeFaces false; linearDirectionCoeffs {{ direction {vector(direction)}; thickness {length}; }}"""
    return files


def field_files():
    free, value = "type zeroGradient;", "value $internalField;"
    recycled = f"""type mappedField; sampleMode nearestCell; samplePatch none; offset (1 0 0); {value}
        interpolationScheme cell; setAverage"""
    fields = {  # k and omega are those of 5 % turbulence with a length of 0.07 bores
        "U": ("1 -1", "(1 0 0)", f"{recycled} true; average (1 0 0);", free, "type noSlip;"),
        "p": ("2 -2", 0, free, f"type fixedValue; {value}", free),
        "k": ("2 -2", 0.00375, f"{recycled} false; average 0;", free, f"type kqRWallFunction; {value}"),
        "omega": ("0 -1", 1.6, f"{recycled} false; average 0;", free, f"type omegaWallFunction; {value}"),
        "nut": ("2 -1", 0, free, free, f"type nutUSpaldingWallFunction; {value}"),  # sound where layers collapse too
    }
    return {
        f"0/{name}": f"""dimensions [0 {dimensions} 0 0 0 0]; internalField uniform {start};
            boundaryField {{ inlet {{ {inlet} }} outlet {{ {outlet} }} wall {{ {wall} }}
                mirror {{ type symmetry; }} }}"""
        for name, (dimensions, start, inlet, outlet, wall) in fields.items()
    }


def control(across, iterations):
    """The controlDict, and the weight in zeta of each station's pressure, which is carried to its port's face."""
    functions, weights = "", []
    for (name, (direction, length, _)), sign in zip(PIPES.items(), (2, -2), strict=True):
        centres = slices(name, across)
        near, far = (centres[np.abs(centres - share * length).argmin()] for share in STATIONS[name])
        for at, weight in ((near, far), (far, -near)):
            weights.append(sign * weight / (far - near))
            functions += f"""station{len(weights)} {{ type surfaceFieldValue; libs ("libfieldFunctionObjects.so");
                regionType sampledSurface; name plane; operation areaAverage; fields (p); writeFields false;
                sampledSurfaceDict {{ type plane; planeType pointAndNormal;
                    pointAndNormalDict {{ point {vector((FACE + at) * direction)}; normal {vector(direction)}; }} }} }}
                """
    text = f"""application simpleFoam; startFrom startTime; startTime 0; stopAt endTime; endTime {iterations}; deltaT 1;
        writeControl timeStep; writeInterval {iterations}; writeFormat binary; functions {{ {functions} }}"""
    return text, np.array(weights)


def write(folder, bodies):
    for path, body in bodies.items():
        kind = "volVectorField" if path == "0/U" else "volScalarField" if path[0] == "0" else "dictionary"
        header = f"FoamFile {{ version 2.0; format ascii; class {kind}; object {Path(path).name}; }}\n"
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(body if path.endswith(".stl") else f"{header}{body}\n")


def settled(history):
    """zeta and a remark, once cfdlink's rules would stop: it hardly moves, or it swings about a steady mean."""
    if len(history) >= 2 * WINDOW and np.ptp(history[-WINDOW - 1 :]) <= TOLERANCE * history[-1]:
        return history[-1], ""
    if len(history) >= 6 * WINDOW:
        before, last = thirds = np.reshape(history[-2 * (len(history) // 3) :], (2, -1))
        swings = np.abs(np.diff(last)).sum() >= 2.5 * np.ptp(last)
        if swings and abs(last.mean() - before.mean()) <= TOLERANCE * last.mean() + 0.1 * np.ptp(last):
            return thirds.mean(), f"the mean of a swing of ±{np.ptp(last) / 2 / last.mean():.1%}"
    return None


def follow(lines, log, weights):
    """The history of zeta from the solver's output, until it has settled."""
    history, pressures = [], []
    for line in lines:
        log.write(line)
        if "areaAverage" in line and " of p = " in line:
            pressures.append(float(line.split()[-1]))
        if len(pressures) == len(weights):
            history.append(float(weights @ pressures))
            log.write(f"zeta = {history[-1]}\n")
            pressures = []
            if settled(history):
                break
    return history


def solve(folder, stl, across, resolved, iterations=ITERATIONS):
    """Meshes and solves in a fresh folder, with ``across`` cells across the bore."""
    text, weights = control(across, iterations)
    write(
        folder, FIXED | mesh_files(across, resolved) | {"system/controlDict": text, "constant/triSurface/wall.stl": stl}
    )
    where, start = {"cwd": folder, "env": find_openfoam().environment, "text": True}, time.perf_counter()
    with (folder / "log").open("w", buffering=1) as log:
        for command in MESHING:
            subprocess.run(command.split(), stdout=log, stderr=log, check=True, **where)
        write(folder, field_files())
        # Its U has spikes where the bores meet. Fluxes made from that take hundreds of iterations to recover.
        subprocess.run(
            ["potentialFoam", "-writephi", "-noFunctionObjects"], stdout=log, stderr=log, check=True, **where
        )
        with subprocess.Popen(["simpleFoam"], stdout=subprocess.PIPE, stderr=log, **where) as solver:
            history = follow(solver.stdout, log, weights)
            seconds = time.perf_counter() - start
            solver.kill()
    cells = int(re.search(rb"nCells: *(\d+)", (folder / "constant/polyMesh/owner").read_bytes())[1])
    unsettled = (np.mean(history[-iterations // 3 :]), UNSETTLED) if len(history) == iterations else (np.nan, "failed")
    return Outcome(cells, len(history), seconds, *(settled(history) or unsettled))
