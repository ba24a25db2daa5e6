"""Makes the tables of docs/validation.md with the default settings. Finished cases in the output folder are reused.

python benchmarks/validation.py [TABLE ...]
"""

import os
import sys
import warnings
from pathlib import Path

import fluids
import numpy as np
from reference_shapes import FURTHER_SHAPES, SHAPES
from walls import random_crimp

import cfdlink
from cfdlink.foam import Revolved, read_flow
from cfdlink.foam.choice import most_demanding

ROOT = Path(__file__).resolve().parent.parent
OUT = ROOT / "out" / "validation"
CRIMP = cfdlink.read_profile(ROOT / "scans" / "crimp_profile.csv")
RANGE_ENDS = (12000, 118000)
MODELS = ("v2f", "LienLeschziner", "kOmegaSST", "LaunderSharmaKE", "kEpsilon", "realizableKE")


def wall(name, *points_mm):
    return cfdlink.Profile(*(np.array(points_mm, dtype=float).T * 1e-3), name=name)


def run(profile, re, *, folder=None, direction="forward", quick=True, **settings):
    study = cfdlink.Study(parts=[cfdlink.Part(profile)], re=re, direction=direction, quick=quick, **settings)
    return cfdlink.run(study, out=OUT / (folder or profile.name), report=False)


def fall_back(profile, *directions):
    return most_demanding(Revolved(profile).suited_model(way, 0.0, "No v2f.") for way in directions)[0].name


def table(title, headers, rows):
    print(f"\n## {title}\n\n| " + " | ".join(headers) + " |\n|" + "---|" * len(headers), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def percent(value, reference, digits=1):
    return "failed" if value is None else f"{100 * (value / reference - 1):+.{digits}f} %"


def friction():
    pipe, numbers = wall("pipe", (0, 5), (100, 5)), (12000, 30000, 120000, 300000, 1000000)

    def rows():
        for model in MODELS:
            # Only the models that can be the default are taken to the costly end of the range.
            points = run(
                pipe, numbers if model in MODELS[:3] else numbers[:-1], folder=f"pipe-{model}", model=model
            ).points
            errors = [percent(p.zeta, 10 * fluids.friction.Colebrook(p.re, 0)) for p in points]
            yield [model, *errors, *[""] * (len(numbers) - len(errors))]
        (laminar,) = run(pipe, 1000, folder="pipe-laminar").points
        yield ["laminar, Re 1000, against 64/Re", percent(laminar.zeta, 10 * 64 / 1000), "", "", "", ""]

    table("Pipe friction", ["Model", *(f"Re {re}" for re in numbers)], rows())


def wall_pressure_drop(result, x1, x2):
    """Static, between two taps. A tap beyond the mesh's inlet is carried there along the developed gradient."""
    flow = read_flow(result.out / result.points[0].case)
    x = np.maximum.accumulate(flow.wall[:, 0])
    first, second = np.interp([x1, x2], x, flow.wall_pressure)
    gradient = np.polyfit(x[:6], flow.wall_pressure[:6], 1)[0]
    return first + gradient * min(x1 - x[0], 0) - second


def judged(shape, *, fallback):
    """zeta and its band, whether it is inside the widened range, and whether the band reaches the range itself."""
    model = fall_back(shape.profile, "forward") if fallback else None
    settings = {"folder": f"{shape.key}-{model or 'default'}", "reference_diameter": shape.bore * 1e-3, "model": model}
    (point,) = run(shape.profile, shape.re, quick=False, **settings).points
    low, high = min(shape.values), max(shape.values)
    if point.zeta is None:
        return point, False, False
    inside = low - max(0.1 * low, 0.02) <= point.zeta <= high + max(0.1 * high, 0.02)
    return point, inside, low - point.uncertainty <= point.zeta <= high + point.uncertainty


def shapes_table(title, shapes):
    def shown(point, reaches):
        if point.zeta is None:
            return "failed"
        return f"{point.zeta:#.3g} ± {point.uncertainty:.2g}".replace(". ", " ") + " **short**" * (not reaches)

    def rows():
        for shape in shapes:
            (own, inside, reaches), (other, _, other_reaches) = results[shape.key] = [
                judged(shape, fallback=fallback) for fallback in (False, True)
            ]
            sources = f"{min(shape.values):.3g} to {max(shape.values):.3g}"
            fallback = shown(other, other_reaches) + " (SST)" * (other.model == "kOmegaSST")
            yield [shape.label, sources, shown(own, reaches), "yes" if inside else "**no**", fallback]

    def summary():
        for name, found in zip(("v2f", "Fall-back"), zip(*results.values(), strict=True), strict=True):
            widths = np.array([(point.uncertainty, point.zeta) for point, *_ in found if point.zeta is not None]).T
            narrow = np.sum((widths[0] < 0.25 * widths[1]) | (widths[0] < 0.04))
            counts = [sum(row[1] for row in found), sum(row[2] for row in found), narrow]
            yield [name, *(f"{count} of {len(found)}" for count in counts), f"{np.median(widths[0] / widths[1]):.0%}"]

    results = {}
    table(title, ["Shape", "Sources' range", "v2f", "Inside", "Fall-back"], rows())
    table(title, ["Model", "Inside", "The band reaches the range", "Band under 25 % or 0.04", "Median band"], summary())


def references():
    shapes_table("Reference shapes", SHAPES)


def further_shapes():
    shapes_table("Further shapes", FURTHER_SHAPES)


def high_re():
    def rows():
        for shape in (shape for shape in SHAPES if shape.key in ("step-7-10", "step-20-10", "cone-10-13-20")):
            settings = {"folder": f"{shape.key}-fast", "reference_diameter": shape.bore * 1e-3}
            (point,) = run(shape.profile, 1e6, **settings).points
            yield [
                shape.label,
                f"{min(shape.values):.3g} to {max(shape.values):.3g}",
                point.zeta and f"{point.zeta:.3g}",
            ]
        (point,) = run(CRIMP, 1e6, folder="crimp-fast", quick=False).points
        yield ["The crimp, forward", "", point.zeta and f"{point.zeta:.3g} ± {point.uncertainty:.2g}"]

    table("At Re 1 000 000", ["Shape", "Sources' range at Re 100 000", "v2f"], rows())


def fda_nozzle():
    nozzle = wall("fda", (-100, 6), (-62.685, 6), (-40, 2), (0, 2), (0, 6))

    def rows():
        for model in MODELS[:3]:
            result = run(nozzle, 6500, folder=f"fda-{model}", reference_diameter=0.004, model=model)
            drop = wall_pressure_drop(result, -0.09032, 0.032) if result.ok else None
            yield [model, drop and f"{drop:.3f}", percent(drop, 1.497)]

    table("FDA nozzle", ["Model", "Static drop", "Against the measured 1.497"], rows())


def long_orifices():
    """In a pipe of five times the bore. The file has the columns l_over_d, re and cd."""
    if not (path := os.environ.get("LONG_ORIFICES")):
        print("\nName the table of Lichtarowicz, Duggins and Markland in LONG_ORIFICES for the long orifices.")
        return
    lines = [line for line in Path(path).read_text().splitlines() if not line.startswith("#")]
    measured, beta = np.genfromtxt(lines, delimiter=",", names=True), 0.2

    def rows():
        for length in np.unique(measured["l_over_d"]):
            own = measured[measured["l_over_d"] == length]
            orifice = wall(f"orifice-{length:g}", (0, 5), (0, 1), (2 * length, 1), (2 * length, 5))
            points = run(orifice, own["re"], reference_diameter=0.002, quick=False).points
            for point, cd in zip(points, own["cd"], strict=True):
                zeta, low, high = (1 - beta**4) / (cd + np.array([0, 0.02, -0.02])) ** 2 - 2 * beta**2 * (1 - beta**2)
                reaches = low - point.uncertainty <= point.zeta <= high + point.uncertainty
                yield [
                    *(f"{length:g}", f"{point.re:.0f}", point.model, f"{point.zeta:#.3g} ± {point.uncertainty:.2g}"),
                    percent(point.zeta, zeta) + " **short**" * (not reaches),
                    "yes" if low <= point.zeta <= high else "no",
                ]

    table(
        "Long orifices", ["l/d", "Re", "Model", "zeta", "Against the measurements", "Within their 0.02 of cd"], rows()
    )


def smooth_crimps():
    def rows():
        for seed in range(3):
            for model in MODELS[:3]:
                points = run(random_crimp(seed), numbers, folder=f"smooth-{seed}-{model}", model=model).points
                yield [seed, model, *(f"{point.zeta:#.3g}" if point.converged else "failed" for point in points)]

    numbers = (12000, 47000, 118000)
    table("Smooth crimps", ["Seed", "Model", *(f"Re {re}" for re in numbers)], rows())


def as_drawn():
    points = run(cfdlink.read_profile(ROOT / "scans" / "cad_profile.csv"), 118000, direction="both").points
    zetas = [point.zeta for point in points]
    table("The piece as drawn", ["Forward", "Reverse", "Mean"], [[f"{z:.3f}" for z in (*zetas, np.mean(zetas))]])


def grid():
    def rows():
        studies = run(CRIMP, RANGE_ENDS, folder="grid", direction="both", grid_study="all").grid_studies
        for study, point in zip(studies, crimp_points(quick=False), strict=True):
            limit = study.extrapolated
            yield [
                f"{study.re:.0f}, {study.direction}",
                " / ".join(map(str, study.cell_counts)),
                " / ".join(f"{value:.3f}" for value in study.values),
                f"{limit:.3f}" if limit else f"none ({study.convergence})",
                percent(study.values[0], limit or study.values[-1]),
                f"± {100 * point.grid_error / point.zeta:.1f} %",
            ]

    table("Grid study", ["Re", "Cells", "zeta", "Extrapolated", "Default mesh", "The band's part"], rows())


def crimp_points(model=MODELS[0], quick=True):
    return run(CRIMP, RANGE_ENDS, folder=f"crimp-{model}", direction="both", model=model, quick=quick).points


def crimp_band():
    rows = (
        [model, *(f"{p.zeta:.2f} ± {100 * p.uncertainty / p.zeta:.1f} %" for p in crimp_points(model, quick=False))]
        for model in ("v2f", fall_back(CRIMP, "forward", "reverse"))
    )
    table("The crimp's band", ["Model", *(f"{p.re:.0f}, {p.direction}" for p in crimp_points())], rows)


def stopping():
    late = run(CRIMP, RANGE_ENDS, folder="late", direction="both", tolerance=5e-5).points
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
        for model, length in (("v2f", 0.103), ("v2f", 0.072), ("v2f", 0.048), ("v2f", 0.024), ("kOmegaSST", 0.024)):
            parts = {(point.re, point.direction): point.zeta for point in crimp_points(model)}
            end = 2 * CRIMP.x[-1] + length
            hose = cfdlink.Profile([*CRIMP.x, *(end - CRIMP.x[::-1])], [*CRIMP.r, *CRIMP.r[::-1]], f"hose-{length}")
            row = [f"{length * 1e3:.0f} mm", model]
            for point in run(hose, RANGE_ENDS, folder=f"{hose.name}-{model}", model=model).points:
                ratio = CRIMP.inlet_diameter / CRIMP.outlet_diameter
                between = fluids.friction.Colebrook(point.re * ratio, 0) * length / CRIMP.outlet_diameter * ratio**4
                total = parts[point.re, "forward"] + between + parts[point.re, "reverse"]
                row += [f"{point.zeta:.2f}", percent(total, point.zeta)]
            yield row

    headers = [heading for re in RANGE_ENDS for heading in (f"As one profile, Re {re}", "Error of the sum")]
    table("A whole hose", ["Hose", "Model", *headers], rows())


TABLES = (references, crimp_band, friction, further_shapes, high_re, fda_nozzle, long_orifices, as_drawn)
TABLES += (smooth_crimps, stopping, models, whole_hose, grid)

if __name__ == "__main__":
    warnings.simplefilter("ignore", cfdlink.CfdlinkWarning)
    by_name = {make.__name__: make for make in TABLES}
    for name in sys.argv[1:] or by_name:
        by_name[name]()
