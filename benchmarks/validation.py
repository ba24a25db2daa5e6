"""Makes the tables of docs/validation.md with the default settings. Finished cases in the output folder are reused.

python benchmarks/validation.py [TABLE ...]
"""

import sys
import warnings
from pathlib import Path

import fluids
import numpy as np
from walls import random_wall

import cfdlink
from cfdlink.foam import read_flow

ROOT = Path(__file__).resolve().parent.parent
OUT = ROOT / "out" / "validation"
CRIMP = cfdlink.read_profile(ROOT / "scans" / "crimp_profile.csv")
RANGE_ENDS = (12000, 118000)
MODELS = ("LienLeschziner", "LaunderSharmaKE", "kOmegaSST", "kEpsilon", "realizableKE")


def wall(name, *points_mm):
    return cfdlink.Profile(*(np.array(points_mm, dtype=float).T * 1e-3), name=name)


def run(profile, re, *, folder=None, direction="forward", **settings):
    study = cfdlink.Study(parts=[cfdlink.Part(profile)], re=np.atleast_1d(re), direction=direction, **settings)
    return cfdlink.run(study, out=OUT / (folder or profile.name), report=False)


def table(title, headers, rows):
    print(f"\n## {title}\n\n| " + " | ".join(headers) + " |\n|" + "---|" * len(headers), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def percent(value, reference, digits=1):
    return "failed" if value is None else f"{100 * (value / reference - 1):+.{digits}f} %"


def friction():
    pipe, numbers = wall("pipe", (0, 5), (100, 5)), (12000, 30000, 120000, 300000)

    def rows():
        for model in MODELS:
            points = run(pipe, numbers, folder=f"pipe-{model}", model=model).points
            yield [model, *(percent(p.zeta, 10 * fluids.friction.Colebrook(p.re, 0)) for p in points)]
        (laminar,) = run(pipe, 1000, folder="pipe-laminar", model="laminar").points
        yield ["laminar, Re 1000, against 64/Re", percent(laminar.zeta, 10 * 64 / 1000), "", "", ""]

    table("Pipe friction", ["Model", *(f"Re {re}" for re in numbers)], rows())


def wall_pressure_drop(result, x1, x2):
    """Static, between two taps. A tap beyond the mesh's inlet is carried there along the developed gradient."""
    flow = read_flow(result.out / result.points[0].case)
    x = np.maximum.accumulate(flow.wall[:, 0])
    first, second = np.interp([x1, x2], x, flow.wall_pressure)
    return first + flow.inlet_line[1] * min(x1 - x[0], 0) - second


def judged(label, value, low, high, source):
    inside = value is not None and low - max(0.1 * low, 0.02) <= value <= high + max(0.1 * high, 0.02)
    shown = "failed" if value is None else f"{value:.4g}"
    return [label, shown, f"{low:.4g} to {high:.4g}", source, "yes" if inside else "**no**"]


def references():
    def zeta(profile, re, diameter_mm):
        return run(profile, re, reference_diameter=diameter_mm * 1e-3).points[0].zeta

    def rows():
        value = zeta(wall("expansion", (0, 5), (0, 10)), 5e4, 10)
        yield judged("Step, 10 to 20 mm, Re 50 000", value, 0.5625, 0.5719, "Borda-Carnot, Hooper")
        value = zeta(wall("contraction", (0, 10), (0, 5)), 1e5, 10)
        yield judged("Step, 20 to 10 mm", value, 0.403, 0.4956, "Idelchik, Miller, Rennels")
        value = zeta(wall("thick-orifice", (0, 8), (0, 6), (24, 6), (24, 8)), 1e5, 12)
        yield judged("Insert of 12 mm bore, 24 mm long, in 16 mm", value, 0.4966, 0.5174, "Rennels, Idelchik")
        value = zeta(wall("diffuser", (0, 6.5), (40.0052, 10)), 1e5, 13)
        yield judged("Cone of 10°, 13 to 20 mm", value, 0.06015, 0.07623, "Rennels, Miller, Idelchik")
        value = wall_pressure_drop(run(wall("orifice", (0, 50), (0, 25), (1, 25), (1, 50)), 1e5), -0.1, 0.601)
        yield judged("Plate with a 50 mm bore in 100 mm, static", value, 29.81, 30.69, "ISO 5167-2, Idelchik, Rennels")

    table("Reference cases", ["Case", "cfdlink", "Sources' range", "Sources", "Inside"], rows())


def other_shapes():
    def rows():
        for small in (3, 7, 9):
            d, big = small * 1e-3, 0.01
            step = wall(f"step-{small}", (0, small / 2), (0, 5))
            forward, reverse = run(step, 1e5, direction="both").points
            laws = [fluids.diffuser_sharp(d, big), fluids.diffuser_sharp(d, big, Re=1e5, method="Hooper")]
            yield judged(f"Step, {small} to 10 mm", forward.zeta, min(laws), max(laws), "Borda-Carnot, Hooper")
            laws = [fluids.contraction_sharp(big, d), fluids.contraction_round(big, d, 0, method="Miller")]
            laws.append(0.5 * (1 - (d / big) ** 2) ** 0.75)
            yield judged(f"Step, 10 to {small} mm", reverse.zeta, min(laws), max(laws), "Idelchik, Miller, Rennels")
        for bore in (30, 70):
            plate = wall(f"orifice-{bore}", (0, 50), (0, bore / 2), (1, bore / 2), (1, 50))
            discharge = fluids.C_Reader_Harris_Gallagher(0.1, bore * 1e-3, 1000, 1e-3, 1e5 * np.pi * 1e-4 / 4, "corner")
            iso = fluids.discharge_coefficient_to_K(0.1, bore * 1e-3, discharge)
            value = wall_pressure_drop(run(plate, 1e5), -0.1, 0.601)
            yield judged(f"Plate with a {bore} mm bore in 100 mm, static", value, iso, iso, "ISO 5167-2")
        for angle in (6, 14, 20, 40, 60):
            cone = wall(f"cone-{angle}", (0, 5), (5 / np.tan(np.radians(angle / 2)), 10))
            laws = [
                fluids.diffuser_conical(0.01, 0.02, angle=angle, Re=1e5, method=method)
                for method in ("Rennels", "Miller", "Idelchik")
            ]
            for model in (None, "kOmegaSST") if angle > 13 else (None,):
                value = run(cone, 1e5, folder=f"{cone.name}-{model}", model=model).points[0].zeta
                label = f"… with {model}" if model else f"Cone of {angle}°, 10 to 20 mm"
                yield judged(label, value, min(laws), max(laws), "Rennels, Miller, Idelchik")

    table("Other proportions", ["Case", "cfdlink", "Sources' range", "Sources", "Inside"], rows())


def fda_nozzle():
    nozzle = wall("fda", (-100, 6), (-62.685, 6), (-40, 2), (0, 2), (0, 6))

    def rows():
        for model in ("LienLeschziner", "kOmegaSST"):
            result = run(nozzle, 6500, folder=f"fda-{model}", reference_diameter=0.004, model=model)
            drop = wall_pressure_drop(result, -0.09032, 0.032) if result.ok else None
            yield [model, drop and f"{drop:.3f}", percent(drop, 1.497)]

    table("FDA nozzle", ["Model", "Static drop", "Against the measured 1.497"], rows())


def as_drawn():
    points = run(cfdlink.read_profile(ROOT / "scans" / "cad_profile.csv"), 118000, direction="both").points
    zetas = [point.zeta for point in points]
    table("The piece as drawn", ["Forward", "Reverse", "Mean"], [[f"{z:.3f}" for z in (*zetas, np.mean(zetas))]])


def grid():
    def rows():
        studies = run(CRIMP, RANGE_ENDS, folder="grid", direction="both", grid_study="all").grid_studies
        default = {(study.re, study.direction): study.values[0] for study in studies}
        # The first three meshes give no limit for this flow, so it gets a fourth.
        finer = run(CRIMP, RANGE_ENDS[0], folder="grid", grid_study="all", mesh=cfdlink.MeshSettings(refinement=2**0.5))
        for study in (*studies, *finer.grid_studies):
            limit, coarsest = study.extrapolated, default[study.re, study.direction]
            yield [
                f"{study.re:.0f}, {study.direction}",
                " / ".join(map(str, study.cell_counts)),
                " / ".join(f"{value:.3f}" for value in study.values),
                f"{study.order:.1f}" if limit else study.convergence,
                f"{limit:.3f}" if limit else "none",
                f"{100 * study.gci:.1f} %",
                percent(coarsest, limit or study.values[-1]) + ("" if limit else " (to the finest)"),
            ]

    table("Grid study", ["Re", "Cells", "zeta", "Order", "Extrapolated", "GCI", "Default mesh"], rows())


def crimp_points(model=MODELS[0]):
    return run(CRIMP, RANGE_ENDS, folder=f"crimp-{model}", direction="both", model=model).points


def stopping():
    late = run(CRIMP, RANGE_ENDS, folder="late", direction="both", tolerance=5e-6).points
    rows = [
        [f"{a.re:.0f}, {a.direction}", a.iterations, b.iterations, percent(a.zeta, b.zeta or np.nan, 3)]
        for a, b in zip(crimp_points(), late, strict=True)
    ]
    table("Stopping", ["Re", "Iterations", "With a hundredth of the tolerance", "Cost in zeta"], rows)


def models():
    def shown(point, default):
        if not point.converged:
            return "failed"
        return f"{point.zeta:.2f} ({percent(point.zeta, default.zeta, 0)})" + " ⚑" * bool(point.warnings)

    default = crimp_points()
    rows = ([model, *map(shown, crimp_points(model), default)] for model in MODELS)
    table("Spread between models", ["Model", *(f"{p.re:.0f}, {p.direction}" for p in default)], rows)


def whole_hose():
    def rows():
        parts = {(point.re, point.direction): point.zeta for point in crimp_points()}
        for length in (0.103, 0.024):
            end = 2 * CRIMP.x[-1] + length
            hose = cfdlink.Profile([*CRIMP.x, *(end - CRIMP.x[::-1])], [*CRIMP.r, *CRIMP.r[::-1]], f"hose-{length}")
            for point in run(hose, RANGE_ENDS).points:
                ratio = CRIMP.inlet_diameter / CRIMP.outlet_diameter
                between = fluids.friction.Colebrook(point.re * ratio, 0) * length / CRIMP.outlet_diameter * ratio**4
                total = parts[point.re, "forward"] + between + parts[point.re, "reverse"]
                yield [
                    f"{length * 1e3:.0f} mm",
                    f"{point.re:.0f}",
                    f"{point.zeta:.3f}",
                    f"{total:.3f}",
                    percent(total, point.zeta),
                ]

    table("A whole hose", ["Hose", "Re", "As one profile", "Sum of its parts", "Error of the sum"], rows())


def random_walls():
    points = []
    for seed in range(100, 124):
        profile = random_wall(seed)
        settings = {"direction": ("forward", "reverse")[seed // 3 % 2], "reference_diameter": 2 * profile.r.min()}
        points += run(profile, (2e4, 6e4, 2e5)[seed % 3], folder=f"wall-{seed}", **settings).points
    counts = [len(points), sum(p.converged for p in points), sum(p.retried for p in points)]
    table("Random walls", ["Run", "Converged", "Needed the safer settings"], [counts])


TABLES = (friction, references, other_shapes, fda_nozzle, as_drawn, stopping, models, whole_hose, grid, random_walls)

if __name__ == "__main__":
    warnings.simplefilter("ignore", cfdlink.CfdlinkWarning)
    by_name = {make.__name__: make for make in TABLES}
    for name in sys.argv[1:] or by_name:
        by_name[name]()
