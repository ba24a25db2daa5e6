"""The capillary against measured choked flows of supercritical CO2.

    python benchmarks/capillary_errors.py co2_short_tube_kang2024.csv

The data are "1 raw data/experimental data D1.csv" of github.com/KangYJ181/PINN-SCO2, which states no licence and so is
not carried here. The table needs the columns diameter, length_over_diameter, roughness, inlet_pressure,
inlet_temperature and mass_flow, with their units.
"""

import argparse

import numpy as np

from cfdlink import solve_capillary
from cfdlink.fluid import get_fluid
from cfdlink.notices import quietly
from cfdlink.tables import read_table

COLUMNS = {
    "diameter": "length",
    "length_over_diameter": "number",
    "roughness": "length",
    "inlet_pressure": "pressure",
    "inlet_temperature": "temperature",
    "mass_flow": "mass_flow",
}
GROUPS = {"1 to 5": (0, 5), "over 5 to 20": (5, 20), "40": (20, 100), "106 and 168": (100, 200), "all": (0, 200)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data")
    rows, fluid = read_table(parser.parse_args().data, COLUMNS, required=tuple(COLUMNS)).rows, get_fluid("CO2")

    def error(row, roughness):
        result = solve_capillary(
            fluid=fluid,
            pressure=row["inlet_pressure"],
            temperature=row["inlet_temperature"],
            diameter=row["diameter"],
            length=row["diameter"] * row["length_over_diameter"],
            roughness=roughness,
            outlet_pressure="1atm",  # not in the data; the flows are choked
        )
        return 100 * (result.mass_flow / row["mass_flow"] - 1)

    with quietly():
        errors = np.array([(error(row, row["roughness"]), error(row, None)) for row in rows])
    bores = np.array([row["length_over_diameter"] for row in rows])
    print(
        "| Length [bores] | Rows | With the stated roughness: mean (range) | Smooth: mean (range) |\n|---|---|---|---|"
    )
    for name, (low, high) in GROUPS.items():
        chosen = errors[(low < bores) & (bores <= high)]
        cells = [f"{x.mean():+.1f} % ({x.min():+.0f} to {x.max():+.0f})" for x in chosen.T]
        print(f"| {name} | {len(chosen)} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
