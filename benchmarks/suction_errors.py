"""Prints the errors of the suction line model against the measurements and the capacity table of Sethi (2011)."""

import csv
import math
import warnings
from pathlib import Path

import numpy as np

from cfdlink.devices.suction import riser_capacity_table, solve_suction

DATA = Path(__file__).resolve().parent.parent / "tests" / "devices" / "data"
# label, fluids, degrees, lowest mass flux, flow pattern
GROUPS = [
    ("R134a riser, all rows", ["R134a"], 90, 0, ""),
    ("R134a riser, G > 50", ["R134a"], 90, 50, ""),
    ("R1234yf riser, G > 50", ["R1234yf"], 90, 50, ""),
    ("R134a horizontal, annular", ["R134a"], 0, 50, "annular"),
    ("R1234yf horizontal, annular", ["R1234yf"], 0, 50, "annular"),
    ("Both horizontal, stratified-wavy", ["R134a", "R1234yf"], 0, 50, "stratified"),
    ("R1234yf at 45 degrees, G > 58", ["R1234yf"], 45, 58, ""),
    ("R1234yf at 60 degrees, G > 58", ["R1234yf"], 60, 58, ""),
]


def read(name):
    lines = (DATA / f"sethi2011_{name}.csv").read_text().splitlines()[1:]
    return [{key: float(cell or "nan") for key, cell in row.items()} for row in csv.DictReader(lines)]


def ratios(fluid, degrees, lowest, pattern):
    slope = {0: "horizontal", 90: "vertical"}.get(degrees, "inclined")
    for row in read(fluid.lower() + (f"_{degrees}deg" if slope == "inclined" else "_horizontal_vertical")):
        if row["mass_flux_total_kg_m2s"] > lowest:
            result = solve_suction(
                fluid=fluid,
                pressure=row["p_sat_kPa"] * 1e3,
                temperature=row["T_gas_C"] + 273.15,
                mass_flux=row["mass_flux_total_kg_m2s"],
                ocr=row["ocr_kg_kg"],
                diameter="10.2mm",
                length="1.89m",
                angle=math.radians(degrees),
            )
            if result.pattern.startswith(pattern):
                yield result.oil_mass * 1e3 / row[f"oil_{slope}_g"], result.pressure_drop / 1e3 / row[f"dp_{slope}_kPa"]


def summary(values):
    errors = 100 * (np.ravel(values) - 1)
    return f"{abs(errors).mean():.1f} ({errors.min():+.0f} to {errors.max():+.0f})"


def main():
    warnings.simplefilter("ignore")
    print("| Line | Rows | Oil retained [%] | Pressure drop [%] |\n|---|---|---|---|")
    for label, fluids, *selection in GROUPS:
        oil, drop = zip(*(pair for fluid in fluids for pair in ratios(fluid, *selection)), strict=True)
        print(f"| {label} | {len(oil)} | {summary(oil)} | {summary(drop)} |")
    printed = read("min_capacity_ocr0p3")
    table = riser_capacity_table(fluid="R134a", ocr=0.003, diameters=[row["tube_id_mm"] / 1e3 for row in printed[:13]])
    found = np.ravel([row.min_capacity for row in table.rows]) / [row["min_capacity_kW"] * 1e3 for row in printed]
    print(f"\nCapacity table, {len(printed)} cells: {summary(found)} %")


if __name__ == "__main__":
    main()
