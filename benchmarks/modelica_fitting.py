"""Simulates the exported Modelica `Fitting` with the Modelica Standard Library, and compares it with Python.

    python benchmarks/modelica_fitting.py LIBRARY

LIBRARY is the folder that holds Modelica/, ModelicaServices/ and Complex.mo, as a release of
github.com/modelica/ModelicaStandardLibrary does. Water is driven through the fitting by a flow that falls through
zero and reverses, between a warm and a cold end. The curve is synthetic, with a different zeta in each direction.
The exit status is 1 if a pressure drop differs from Python's by more than 1e-6.
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import rumoca

from cfdlink.loss import Branch, LossCurve, export_curve

TOLERANCE = 1e-6
DENSITY, VISCOSITY = 995.586, 1e-3  # of the library's ConstantPropertyLiquidWater
BORE, PEAK_FLOW = 0.0075, 0.5
CURVE = LossCurve(
    name="synthetic",
    reference_diameter=BORE,
    inlet_diameter=BORE,
    outlet_diameter=BORE,
    length=0.03,
    volume=1e-6,
    curves={
        "forward": Branch(a=200, b=-0.5, c=3, re_range=(1e4, 1e5)),
        "reverse": Branch(a=80, b=-0.4, c=4, re_range=(1e4, 1e5)),
        "mean": Branch(a=130, b=-0.45, c=3.5, re_range=(1e4, 1e5)),
    },
)
RIG = f"""
model Rig
  package Water = Modelica.Media.Water.ConstantPropertyLiquidWater;
  inner Modelica.Fluid.System system;
  Modelica.Fluid.Sources.MassFlowSource_T pump(redeclare package Medium = Water, nPorts=1, use_m_flow_in=true, T=320);
  Piece.Fitting fitting(redeclare package Medium = Water);
  Modelica.Fluid.Sources.Boundary_pT tank(redeclare package Medium = Water, nPorts=1, p=1e6, T=290);
  Real flowRate(start={PEAK_FLOW}, fixed=true);
equation
  der(flowRate) = {-2 * PEAK_FLOW};
  pump.m_flow_in = flowRate;
  connect(pump.ports[1], fitting.port_a);
  connect(fitting.port_b, tank.ports[1]);
end Rig;
"""


def simulate(library):
    with tempfile.TemporaryDirectory() as scratch:
        (package,) = export_curve(CURVE, Path(scratch) / "Piece.mo")
        source = package.read_text("utf-8") + RIG
    return rumoca.Session(roots=[str(library)]).loads(source, model="Rig").simulate((0, 1), dt=0.01)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("library", type=Path, help="the folder that holds Modelica/")
    library = parser.parse_args().library
    if not any(library.glob("Modelica*/Fluid/package.mo")):
        parser.error(f"{library} does not hold the Modelica Standard Library's folder Modelica/.")
    result = simulate(library)
    flow = np.asarray(result["fitting.m_flow"])
    drop = np.asarray(result["fitting.port_a.p"]) - np.asarray(result["fitting.port_b.p"])
    speed = flow / (DENSITY * math.pi / 4 * BORE**2)
    re = DENSITY * np.abs(speed) * BORE / VISCOSITY

    errors = []
    print("| Direction | Points | Re | Largest difference in pressure drop |\n|---|--:|--:|--:|")
    # Python has no counterpart to the slope that the package keeps at zero flow.
    for direction, chosen in (("forward", flow > 1e-6), ("reverse", flow < -1e-6)):
        zeta = CURVE.zeta(re[chosen], direction, warn=False)
        expected = zeta * DENSITY * speed[chosen] * np.abs(speed[chosen]) / 2
        errors.append(np.abs(drop[chosen] / expected - 1).max())
        print(f"| {direction} | {chosen.sum()} | {re[chosen].min():.0f} to {re[chosen].max():.0f} | {errors[-1]:.1e} |")
    return not all(error <= TOLERANCE for error in errors)


if __name__ == "__main__":
    sys.exit(main())
