"""Whether every point of synthetic walls gets a result with the default settings. Finished cases are reused.

    python benchmarks/convergence.py default 0 60
    python benchmarks/convergence.py fall-back 0 20

The numbers are the first seed and the count of walls. Every second wall is a smooth crimp. Each gets the default sweep,
and Re 10, 100, 1000 and 1e6 in its throat. Two more Re there are drawn: one from 1 to 1e4, and one from the transition.
Those six flows run forward through half of the walls, and in reverse through the others.
"""

import sys
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from validation import fall_back, table
from walls import random_crimp, random_wall

import cfdlink
from cfdlink.batch import usable_cores
from cfdlink.foam.models import LAMINAR_UP_TO

OUT = Path(__file__).resolve().parent.parent / "out" / "convergence"
THROAT_RE = (10, 100, 1000, 1e6)


def solve(choice, seed):
    warnings.simplefilter("ignore", cfdlink.CfdlinkWarning)
    wall = (random_crimp, random_wall)[seed % 2](seed // 2)
    model = fall_back(wall, "forward", "reverse") if choice == "fall-back" else None
    rng = np.random.default_rng(seed)
    drawn = [float(f"{re:.4g}") for re in (10 ** rng.uniform(0, 4), rng.uniform(1500, 6000))]
    in_throat = {"reference_diameter": 2 * wall.r.min(), "direction": ("forward", "reverse")[seed // 4 % 2]}

    def points(folder, **flows):
        study = cfdlink.Study(parts=[cfdlink.Part(wall)], quick=True, **flows)
        return cfdlink.run(study, out=OUT / f"{choice}-{seed}-{folder}", jobs=1, report=False).points

    found = [("Default sweep", point) for point in points("sweep", model=model)]
    for regime, named in (("laminar", None), ("turbulent", model)):
        if numbers := [re for re in (*THROAT_RE, *drawn) if (re <= LAMINAR_UP_TO) == (regime == "laminar")]:
            for point in points(regime, re=numbers, model=named, **in_throat):
                found.append(("Drawn Re" if point.re in drawn else f"Re {point.re:.7g} in the throat", point))
    for _, point in found:
        if not point.converged or point.calming_error or point.swing or point.retried:
            state = f"{point.problem or ''} {' '.join(notice.code for notice in point.notices)} {point.swing:.2g}"
            print(seed, point.case, point.model, point.iterations, point.zeta, state, file=sys.stderr, flush=True)
    return found


def summary(points):
    swings = [point.swing / point.zeta for point in points if point.converged and point.swing]
    counts = [sum(bool(getattr(point, key)) for point in points) for key in ("converged", "calming_error", "retried")]
    iterations = np.percentile([point.iterations for point in points], [50, 100])
    widest = f", up to ±{max(swings):.1%}".replace("%", " %") if swings else ""
    return [len(points), *counts, f"{len(swings)}{widest}", "{:.0f}, {:.0f}".format(*iterations)]


if __name__ == "__main__":
    choice, first, count = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    groups = defaultdict(list)
    with ProcessPoolExecutor(usable_cores()) as pool:
        for found in pool.map(partial(solve, choice), range(first, first + count)):
            for group, point in found:
                groups[group].append(point)
    headers = ["Flows", "Cases", "With a result", "With linearUpwind", "Second attempt", "Mean of a swing"]
    headers.append("Iterations: median, most")
    table(f"{count} walls, {choice}", headers, ([name, *summary(points)] for name, points in sorted(groups.items())))
