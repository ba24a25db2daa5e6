"""The 1D solver against pandapipes and TESPy, side by side in one run. Needs the ``benchmark`` extra.

    python benchmarks/network_speed.py [--cpu-time] [--references FOLDER]

Each row says what it times. Both sides are warmed up on a small model, and the best of their runs counts.
FOLDER holds NAME.toml and NAME.expected.json of networks with another program's answers.
"""

import argparse
import gc
import json
import logging
import math
import resource
import subprocess
import sys
import time
import warnings
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from cfdlink.elements import Pipe
from cfdlink.fluid import ConstantFluid
from cfdlink.line import Line, solve_line
from cfdlink.network import Link, Network, Node, PipeLinks, solve_network

DENSITY, VISCOSITY = 998.2, 1.002e-3
BORE, LENGTH, ROUGHNESS = 0.1, 100.0, 1e-4
SOURCE_PRESSURE, TOTAL_DEMAND = 10e5, 50.0
AMBIENT = 101325.0
TUBE_ROUGHNESS = 50e-6  # below Re k/d = 65, TESPy 0.11 leaves Colebrook for laws of the smooth pipe
RUNS = 3
SIDES = (101, 225)
SWEEP = np.linspace(30, 300, 1000) / 3600


def grid_pairs(side):
    index = np.arange(side * side).reshape(side, side)
    starts = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel()])
    return starts, np.concatenate([index[:, 1:].ravel(), index[1:].ravel()])


def own_grid(side, one_by_one=False):
    """A square grid, fed at one corner, with the same demand at every other node.

    The pipes are given as arrays, as they are to pandapipes, or ``one_by_one`` as objects.
    """
    demand = TOTAL_DEMAND / (side * side - 1)
    names = list(map(str, range(side * side)))
    nodes = [Node("0", pressure=SOURCE_PRESSURE), *(Node(name, inflow=-demand) for name in names[1:])]
    starts, ends = ([names[index] for index in indices.tolist()] for indices in grid_pairs(side))
    labels = [f"p{index}" for index in range(len(starts))]
    if one_by_one:
        links = [
            Link(label, start, end, [Pipe(diameter=BORE, length=LENGTH, roughness=ROUGHNESS)])
            for label, start, end in zip(labels, starts, ends, strict=True)
        ]
    else:
        links = PipeLinks(labels, starts, ends, diameter=BORE, length=LENGTH, roughness=ROUGHNESS)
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


def build_and_solve(runs, clock, build, side):
    """The best time for both together, the best for the solve alone, and the answer."""
    whole = alone = math.inf
    for _ in range(runs):
        solve = None  # freeing the last model is no part of the next run
        building, solve = best_of(1, clock, build, side)
        solving, answer = best_of(1, clock, solve)
        whole, alone = min(whole, building + solving), min(alone, solving)
    return whole, alone, answer


def peak_memory(side):
    """In MB, of a fresh process that builds and solves the grid."""
    return float(
        subprocess.run([sys.executable, __file__, "--memory", str(side)], capture_output=True, check=True).stdout
    )


def print_row(case, timed, peer, theirs, ours, unit, difference):
    scale = {"s": 1, "ms a flow": 1e3}[unit]
    times = (
        f"{theirs * scale:.3g} {unit} | {ours * scale:.3g} {unit} | {theirs / ours:.{1 if theirs < 20 * ours else 0}f}"
    )
    print(f"| {case} | {timed} | {peer} | {times} | {difference} |", flush=True)


def compare_grids(clock):
    own_grid(10)(), pandapipes_grid(10)()
    gc.collect()
    gc.freeze()  # or each side's garbage collections would walk through the other's modules
    for side in SIDES:
        whole, alone, pressure = build_and_solve(RUNS, clock, own_grid, side)
        by_objects, _, _ = build_and_solve(RUNS, clock, partial(own_grid, one_by_one=True), side)
        their_whole, their_alone, other = build_and_solve(RUNS, clock, pandapipes_grid, side)
        difference = f"{np.abs(pressure - other).max() / np.ptp(other):.2%} of the span"
        for timed, their_time, our_time in (
            ("Building from arrays, and solving", their_whole, whole),
            ("The same, with one object for each of cfdlink's pipes", their_whole, by_objects),
            ("Solving alone", their_alone, alone),
        ):
            case = f"Water grid, {2 * side * (side - 1)} pipes"
            print_row(case, timed, "pandapipes with numba", their_time, our_time, "s", difference)


def compare_sweeps(clock):
    """TESPy keeps its model and starts from the last solution. Every call of cfdlink opens the fluid afresh."""
    own, peer, sample = own_sweep(), tespy_sweep(), SWEEP[::25]
    own(SWEEP[:1]), peer(SWEEP[:1])
    theirs, others = best_of(2, clock, peer, sample)
    singly, drops = best_of(RUNS, clock, lambda: np.concatenate([own(flow) for flow in sample.tolist()]))
    together, batch = best_of(RUNS, clock, own, SWEEP)
    rows = [
        ("One flow a call", singly / len(sample), drops),
        (f"{len(SWEEP)} flows in one call, against one a call", together / len(SWEEP), batch[::25]),
    ]
    for timed, ours, answers in rows:
        difference = f"{np.abs(answers / others - 1).max():.2%} of the drop"
        print_row("R1234yf, 39 pipes", timed, "TESPy", theirs / len(sample), ours, "ms a flow", difference)


def compare_speed(clock):
    memory = [f"{peak_memory(side):.0f} MB" for side in SIDES]  # before the peers make this process large
    print("| Case | What is timed | Peer | Peer's time | cfdlink | Ratio | Largest difference |")
    print("|---|---|---|---|---|---|---|")
    compare_grids(clock)
    compare_sweeps(clock)
    print(f"\ncfdlink's peak memory on the grids: {' and '.join(memory)}.")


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
