"""How often the 95 % intervals of `reduce` cover a known curve, on simulated readings of the example rig."""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from cfdlink.errors import CfdlinkWarning
from cfdlink.line import read_line, solve_line
from cfdlink.loss import read_curve
from cfdlink.resources import resource_folder
from cfdlink.rig import Instruments, Measurements, reduce_measurements

FLOWS = np.linspace(30, 300, 12) / 3600
RE = np.geomspace(1.2e4, 1.17e5, 9)


def coverage(really: str, assumed: str, trials: int) -> tuple[float, float, float]:
    """The share of points and of curve values that cover the truth, and that share at the worst Re."""
    warnings.simplefilter("ignore", CfdlinkWarning)
    line, truth = read_line(resource_folder("examples") / "measurements" / "rig_line.csv"), read_curve("meinert2023")
    drops = solve_line(line, fluid="R1234yf", pressure=13e5, temperature=318.15, mass_flow=FLOWS).static_pressure_drop
    random, point_hits, curve_hits = np.random.default_rng(1), [], []
    for _ in range(trials):
        errors = random.normal(0, 1 / 1.96, (4, len(FLOWS) if really == "independent" else 1))
        data = Measurements(
            mass_flow=FLOWS * (1 + 0.001 * errors[0]),
            pressure=13e5 + 5e3 * errors[1],
            temperature=318.15 + 0.1 * errors[2],
            pressure_drop=drops + 300 * errors[3],
        )
        curve = reduce_measurements(data, line=line, fluid="R1234yf", instruments=Instruments(correlation=assumed))
        point_hits += [abs(point.zeta - truth.zeta(point.re)) <= point.uncertainty for point in curve.points]
        curve_hits.append(np.abs(curve.zeta(RE) - truth.zeta(RE)) <= curve.uncertainty(RE))
    return np.mean(point_hits), np.mean(curve_hits), np.mean(curve_hits, axis=0).min()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    trials = parser.parse_args().trials
    print("| The errors are | `--correlation` | Points | Curve | Curve, worst Re |\n|---|---|---|---|---|")
    cases = [(really, assumed) for assumed in ("unknown", "independent") for really in ("common", "independent")]
    with ProcessPoolExecutor(2) as pool:
        jobs = [pool.submit(coverage, *case, trials) for case in cases]
        for (really, assumed), job in zip(cases, jobs, strict=True):
            shares = " | ".join(f"{100 * share:.1f} %" for share in job.result())
            print(f"| {really} | {assumed} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
