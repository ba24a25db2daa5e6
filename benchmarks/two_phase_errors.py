"""The errors of the two-phase friction models on measured pressure gradients.

    python benchmarks/two_phase_errors.py TABLE.csv ...

A table has the columns fluid, diameter_mm, mass_flux_kg_m2s, quality, saturation_temperature_C or reduced_pressure, and
frictional_gradient_kPa_m or frictional_gradient_Pa_m. roughness_um is optional, and rows with suspect = 1 are left out.
"""

import argparse
import csv
import math
from pathlib import Path

import numpy as np

from cfdlink import Line, Pipe, solve_line
from cfdlink.elements.two_phase import MODELS
from cfdlink.fluid import get_fluid
from cfdlink.notices import quietly

LENGTH = 0.01  # m: short, so that the state stays that of the measurement


def read(path):
    rows = csv.DictReader(line for line in path.read_text().splitlines() if not line.startswith("#"))
    return [row for row in rows if row.get("suspect") != "1"]


def error(row, model):
    """Of the whole gradient of an adiabatic, level pipe, relative to the measured one."""
    fluid, bore = get_fluid(row["fluid"]), float(row["diameter_mm"]) / 1e3
    if "reduced_pressure" in row:
        level = {"pressure": float(row["reduced_pressure"]) * fluid.critical_pressure}
    else:
        level = {"saturation_temperature": float(row["saturation_temperature_C"]) + 273.15}
    pipe = Pipe(diameter=bore, length=LENGTH, roughness=float(row.get("roughness_um", 1)) / 1e6)
    flow = float(row["mass_flux_kg_m2s"]) * math.pi / 4 * bore**2
    result = solve_line(
        Line([pipe]), fluid=fluid, quality=float(row["quality"]), mass_flow=flow, two_phase=model, **level
    )
    measured = float(row.get("frictional_gradient_Pa_m") or 1e3 * float(row["frictional_gradient_kPa_m"]))
    return result.pressure_drop[0] / LENGTH / measured - 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path, nargs="+")
    for path in parser.parse_args().tables:
        rows = read(path)
        print(f"\n{path.stem}, {len(rows)} rows\n")
        print("| Model | Mean error | Mean of its size | Within 30 % |\n|---|---|---|---|")
        for model in MODELS:
            if model != "refuse":
                with quietly():
                    errors = np.array([error(row, model) for row in rows])
                within = np.mean(np.abs(errors) <= 0.3)
                print(f"| `{model}` | {errors.mean():+.0%} | {np.abs(errors).mean():.0%} | {within:.0%} |")


if __name__ == "__main__":
    main()
