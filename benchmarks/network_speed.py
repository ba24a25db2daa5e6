"""The 1D solver against pandapipes and TESPy, side by side in one run. Needs the ``benchmark`` extra.

    python benchmarks/network_speed.py [--cpu-time] [--references FOLDER]

Times cover the solve alone, from a built model to its results, after one warm-up on a small model.
FOLDER holds NAME.toml and NAME.expected.json of networks with another program's answers.
"""

import argparse
import json
import logging
import math
import resource
import subprocess
import sys
import time
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np

from cfdlink.elements import Pipe
from cfdlink.fluid import ConstantFluid
from cfdlink.line import Line, solve_line
from cfdlink.network import Link, Network, Node, solve_network

DENSITY, VISCOSITY = 998.2, 1.002e-3
BORE, LENGTH, ROUGHNESS = 0.1, 100.0, 1e-4
SOURCE_PRESSURE, TOTAL_DEMAND = 10e5, 50.0
AMBIENT = 101325.0
TUBE_ROUGHNESS = 50e-6  # below Re k/d = 65, TESPy 0.11 leaves Colebrook for laws of the smooth pipe
SWEEP = np.linspace(30, 300, 1000) / 3600


def grid_pairs(side):
    index = np.arange(side * side).reshape(side, side)
    starts = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel()])
    return starts, np.concatenate([index[:, 1:].ravel(), index[1:].ravel()])


def own_grid(side):
    """A square grid, fed at one corner, with the same demand at every other node."""
    demand = TOTAL_DEMAND / (side * side - 1)
    nodes = [Node("0", pressure=SOURCE_PRESSURE), *(Node(str(i), inflow=-demand) for i in range(1, side * side))]
    links = [
        Link(f"p{i}", str(start), str(end), [Pipe(diameter=BORE, length=LENGTH, roughness=ROUGHNESS)])
        for i, (start, end) in enumerate(zip(*grid_pairs(side), strict=True))
    ]
    network = Network(fluid=ConstantFluid(DENSITY, VISCOSITY), nodes=nodes, links=links)
    return lambda: np.array(list(solve_network(network).pressure.values()))


def pandapipes_grid(side):
    import pandapipes as pp

    properties = {"density": DENSITY, "viscosity": VISCOSITY, "heat_capacity": 4182.0, "molar_mass": 18.0}
    fluid = pp.create_constant_fluid("water", "liquid", compressibility=1.0, der_compressibility=0.0, **properties)
    net, gauge = pp.create_empty_network(fluid=fluid), (SOURCE_PRESSURE - AMBIENT) / 1e5
    junctions = pp.create_junctions(net, side * side, pn_bar=gauge, tfluid_k=293.15)
    pp.create_ext_grid(net, 0, p_bar=gauge, t_k=293.15)
    pp.create_sinks(net, junctions[1:], TOTAL_DEMAND / (side * side - 1))
    pp.create_pipes_from_parameters(
        net, *grid_pairs(side), length_km=LENGTH / 1e3, inner_diameter_mm=BORE * 1e3, k_mm=ROUGHNESS * 1e3
    )

    def solve():
        pp.pipeflow(net, friction_model="colebrook", use_numba=True, max_iter_hyd=100, max_iter_colebrook=100)
        return net.res_junction.p_bar.to_numpy() * 1e5 + AMBIENT

    return solve


def own_sweep():
    line = Line([Pipe(diameter=0.0075, length=0.1, roughness=TUBE_ROUGHNESS) for _ in range(39)])
    return lambda flows: (
        solve_line(line, fluid="R1234yf", pressure=13e5, temperature=318.15, mass_flow=flows).pressure_drop
    )


def tespy_sweep():
    from tespy import components, connections, networks

    network = networks.Network(iterinfo=False)
    pipes = [components.Pipe(f"pipe {i}", D=0.0075, L=0.1, ks=TUBE_ROUGHNESS, Q=0) for i in range(39)]
    chain = [components.Source("in"), *pipes, components.Sink("out")]
    joints = [connections.Connection(a, "out1", b, "in1") for a, b in pairwise(chain)]
    network.add_conns(*joints)
    joints[0].set_attr(fluid={"R1234yf": 1}, p=13e5, T=318.15)
    for joint in joints[1:]:
        joint.set_attr(p0=13e5, h0=2.6e5)

    def solve(flow):
        joints[0].set_attr(m=flow)
        network.solve("design")
        return joints[0].p.val_SI - joints[-1].p.val_SI

    return lambda flows: np.array([solve(flow) for flow in flows])


def best_of(runs, clock, solve, *arguments):
    best = math.inf
    for _ in range(runs):
        start = clock()
        answer = solve(*arguments)
        best = min(best, clock() - start)
    return best, answer


def peak_memory(side):
    """In MB, of a fresh process that builds and solves the grid."""
    return float(
        subprocess.run([sys.executable, __file__, "--memory", str(side)], capture_output=True, check=True).stdout
    )


def compare_speed(clock):
    memory = {side: peak_memory(side) for side in (101, 225)}  # before the peers make this process large
    own_grid(10)(), pandapipes_grid(10)()
    print("| Case | Peer | Peer's time | cfdlink | Ratio | Largest difference | cfdlink's peak memory |")
    print("|---|---|---|---|---|---|---|")
    for side, megabytes in memory.items():
        ours, pressure = best_of(3, clock, own_grid(side))
        theirs, other = best_of(2, clock, pandapipes_grid(side))
        difference = np.abs(pressure - other).max() / np.ptp(other)
        print(
            f"| Water grid, {2 * side * (side - 1)} pipes | pandapipes with numba | {theirs:.2f} s | {ours:.2f} s "
            f"| {theirs / ours:.1f} | {difference:.2%} of the span | {megabytes:.0f} MB |"
        )
    own, peer, sample = own_sweep(), tespy_sweep(), SWEEP[::25]
    own(SWEEP[:1]), peer(SWEEP[:1])
    (ours, drops), (theirs, others) = best_of(3, clock, own, SWEEP), best_of(1, clock, peer, sample)
    ours, theirs, difference = ours / len(SWEEP), theirs / len(sample), np.abs(drops[::25] / others - 1).max()
    print(
        f"| R1234yf, 39 pipes, {len(SWEEP)} flows | TESPy, every 25th flow | {theirs * 1e3:.0f} ms a point "
        f"| {ours * 1e3:.3f} ms a point | {theirs / ours:.0f} | {difference:.2%} of the drop | |"
    )


def compare_answers(folder):
    print("\n| Network | Pressure, of the span | Flow, of the largest |\n|---|---|---|")
    for path in sorted(folder.glob("*.toml")):
        result, expected = solve_network(path), json.loads(path.with_suffix(".expected.json").read_text())
        pressure, flow = (
            max(abs(getattr(result, key)[name] - value) for name, value in expected[key].items())
            for key in ("pressure", "mass_flow")
        )
        span, largest = np.ptp(list(expected["pressure"].values())), max(map(abs, expected["mass_flow"].values()))
        print(f"| {path.stem} | {pressure / span:.3%} | {flow / largest:.3%} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine")
    parser.add_argument("--references", type=Path)
    parser.add_argument("--memory", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    if options.memory:
        own_grid(options.memory)()
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
        return
    compare_speed(time.process_time if options.cpu_time else time.perf_counter)
    if options.references:
        compare_answers(options.references)


if __name__ == "__main__":
    main()
