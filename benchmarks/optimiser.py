"""Times `cfdlink optimise`, and sets its walls against straight cones in ordinary studies of their own.

python benchmarks/optimiser.py [piece] [diffuser] [noise] [--out DIR] [--jobs N]
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import cfdlink
from cfdlink.resources import resource_folder

RE = 1e5
CONES = cfdlink.Profile(
    np.array([0, 0, 8, 19, 27, 27]) * 1e-3, np.array([3.75, 3.5, 2.5, 2.5, 3.5, 4]) * 1e-3, name="cones"
)


def zeta(wall, out, jobs, **options):
    result = cfdlink.run(wall, out=out, re=RE, quick=True, report=False, jobs=jobs, **options)
    result.check()
    return np.mean([point.zeta for point in result.points])


def timed_search(source, out, jobs, **options):
    start = time.perf_counter()
    result = cfdlink.optimise(source, re=RE, out=out, jobs=jobs, **options)
    print(f"{result.runs} runs in {time.perf_counter() - start:.0f} s. {result.verdict}")
    return result


def piece(out, jobs):
    studies = resource_folder("examples") / "studies"
    result = timed_search(studies / "drawing.toml", out / "search", jobs, envelope=studies / "envelope.csv")
    print("| Model | Straight cones | Best wall | Change |\n|---|--:|--:|--:|")
    for model in ("v2f", "kOmegaSST"):
        walls = {"cones": CONES, "best": result.profile}
        cones, best = (zeta(wall, out / f"{name}-{model}", jobs, model=model) for name, wall in walls.items())
        print(f"| {model} | {cones:.3f} | {best:.3f} | {best / cones - 1:+.1%} |")


def diffuser(out, jobs):
    """From 10 to 20 mm within 200 mm, which a cone of 2.9 degrees would fill. All are measured over that length."""
    step = cfdlink.Profile([0, 0], [0.005, 0.01], name="step")
    room = cfdlink.Envelope([0, 0.2], [0.005, 0.005], [0.01, 0.01])
    result = timed_search(step, out / "search", jobs, envelope=room, direction="forward", runs=40)
    print(f"| Wall | zeta |\n|---|--:|\n| Best | {result.zeta_after:.4f} |")
    for angle in (3, 3.5, 4, 5, 6, 8):
        cone = cfdlink.Profile([0, 0.005 / np.tan(np.radians(angle / 2)), 0.2], [0.005, 0.01, 0.01], name="cone")
        print(f"| Cone of {angle}° | {zeta(cone, out / f'cone-{angle}', jobs, direction='forward'):.4f} |")


def noise(out, jobs):
    """One wall on meshes that differ by chance alone, and with a solver that stops ten times later."""
    values = [
        zeta(CONES, out / f"mesh-{refinement}", jobs, refinement=refinement, direction="forward")
        for refinement in (0.97, 1.0, 1.03)
    ]
    study = cfdlink.Study(parts=[cfdlink.Part(CONES)], direction="forward", tolerance=5e-4)
    print(f"Three meshes: {np.round(values, 4)}. The second, settled further: {zeta(study, out / 'late', jobs):.4f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (piece, diffuser, noise)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--out", type=Path, help="Keep the cases here. A second run then times nothing.")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", cfdlink.CfdlinkWarning)
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.parts:
            parts[name]((arguments.out or Path(scratch)) / name, arguments.jobs)
