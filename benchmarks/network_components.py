"""Pumps, check valves and heat against pandapipes and TESPy. Needs the ``benchmark`` extra.

    python benchmarks/network_components.py

Exits with 1 if any result differs by more than 1 %. The networks are made up.
"""

import logging
import sys
import warnings
from itertools import pairwise

import numpy as np

from cfdlink import CheckValve, ConstantFluid, KvValve, Line, Link, Network, Node, Pipe, Pump, solve_line, solve_network

DENSITY, VISCOSITY, AMBIENT = 998.2, 1.002e-3, 101325.0
BORE, ROUGHNESS = 0.05, 1e-4
FLOWS = np.array([0.0, 15.0, 30.0])  # m3/h
RISES = np.array([4.0, 3.4, 1.6])  # bar
KV = 40.0


def own_station(tank, weak):
    """Two pumps, each behind a check valve, feed a tank and a draw. A third way, to a higher tank, is checked too."""

    def pipe(length):
        return Pipe(diameter=BORE, length=length, roughness=ROUGHNESS)

    def pump(share):
        return [Pump(volume_flow=FLOWS / 3600, pressure_rise=share * RISES * 1e5), CheckValve(kv=KV), pipe(20)]

    nodes = [
        Node("sump", pressure=2e5),
        Node("header", inflow=-1.0),
        Node("tank", pressure=tank),
        Node("high", pressure=5e5),
    ]
    links = [
        Link("strong", "sump", "header", pump(1.0)),
        Link("weak", "sump", "header", pump(weak)),
        Link("main", "header", "tank", [pipe(150)]),
        Link("branch", "header", "high", [CheckValve(kv=KV), pipe(80)]),
        Link("drain", "header", "sump", [KvValve(kv=KV, closed=True), pipe(10)]),
    ]
    result = solve_network(Network(fluid=ConstantFluid(DENSITY, VISCOSITY), nodes=nodes, links=links))
    return [result.mass_flow[link.name] for link in links[:4]], result.pressure["header"], list(result.shut)


def pandapipes_station(tank, weak):
    """pandapipes has no check valve. Its valves are shut, one by one, while any of them runs backward."""
    import pandapipes as pp

    properties = {"density": DENSITY, "viscosity": VISCOSITY, "heat_capacity": 4182.0, "molar_mass": 18.0}
    fluid = pp.create_constant_fluid("water", "liquid", compressibility=1.0, der_compressibility=0.0, **properties)
    net = pp.create_empty_network(fluid=fluid)
    zeta = 2e5 / 1000 * (np.pi / 4 * BORE**2 / (KV / 3600)) ** 2

    def junction(pressure=None):
        at = pp.create_junction(net, pn_bar=3.0, tfluid_k=293.15)
        if pressure:
            pp.create_ext_grid(net, at, p_bar=(pressure - AMBIENT) / 1e5, t_k=293.15)
        return at

    def way(start, end, length, *, valve=True, opened=True):
        if valve:
            pp.create_valve(net, start, start := junction(), "ju", BORE * 1e3, opened, zeta)
        pp.create_pipe_from_parameters(net, start, end, length / 1e3, BORE * 1e3, k_mm=ROUGHNESS * 1e3)

    sump, header = junction(2e5), junction()
    pp.create_sink(net, header, 1.0)
    for name, share in (("strong", 1.0), ("weak", weak)):
        pp.create_pump_from_parameters(net, sump, outlet := junction(), name, share * RISES, FLOWS, 2)
        way(outlet, header, 20)
    way(header, junction(tank), 150, valve=False)
    way(header, junction(5e5), 80)
    way(header, sump, 10, opened=False)
    while True:
        pp.pipeflow(net, friction_model="colebrook", max_iter_hyd=200, max_iter_colebrook=100, tol_m=1e-8, tol_p=1e-8)
        if (flows := net.res_valve.mdot_from_kg_per_s.fillna(0.0)).min() > -1e-9:
            break
        net.valve.loc[flows.idxmin(), "opened"] = False
    flows = net.res_pipe.mdot_from_kg_per_s.fillna(0.0).tolist()[:4]
    return flows, net.res_junction.p_bar[header] * 1e5 + AMBIENT


def compare_stations():
    for tank, weak in ((2.5e5, 0.9), (5.2e5, 1.0), (4.5e5, 0.5)):
        (flows, pressure, shut), (others, other) = own_station(tank, weak), pandapipes_station(tank, weak)
        case = f"Pump station, tank at {tank / 1e5:g} bar, shut: {', '.join(shut)}"
        yield case, "pandapipes", "Flows, of the largest", np.abs(np.subtract(flows, others)).max() / max(others)
        yield case, "pandapipes", "Pressure rise", (pressure - 2e5) / (other - 2e5) - 1


def tespy_chain(fluid, pressure, temperature, parts):
    from tespy import components, connections, networks

    network = networks.Network(iterinfo=False)
    chain = [components.Source("in"), *parts, components.Sink("out")]
    joints = [connections.Connection(a, "out1", b, "in1") for a, b in pairwise(chain)]
    network.add_conns(*joints)
    joints[0].set_attr(fluid={fluid: 1}, p=pressure, T=temperature)
    return network, joints


def compare_heat():
    """TESPy has each pipe in 20 pieces."""
    from tespy import components

    bore, length = 0.02, 60.0
    for fluid, pressure, temperature, flow, coefficient, ambient in (
        ("Water", 5e5, 353.15, 0.3, 100.0, 283.15),
        ("Air", 8e5, 373.15, 0.015, 3.0, 293.15),
        ("R134a", 12e5, 293.15, 0.25, 40.0, 313.15),
    ):
        wall = {"heat_transfer_coefficient": coefficient, "ambient_temperature": ambient}
        line = Line([Pipe(diameter=bore, length=length, roughness=ROUGHNESS, **wall)])
        ours = solve_line(line, fluid=fluid, pressure=pressure, temperature=temperature, mass_flow=flow)
        pipes = [components.Pipe(f"{i}", D=bore, L=length / 20, ks=ROUGHNESS) for i in range(20)]
        network, joints = tespy_chain(fluid, pressure, temperature, pipes)
        joints[0].set_attr(m=flow)
        for joint in joints[1:]:
            joint.set_attr(p0=pressure, h0=ours.enthalpy[0, 0])
        for pipe in pipes:  # a start from which TESPy finds the solution
            pipe.set_attr(Q=np.sign(ambient - temperature))
        network.solve("design")
        for pipe in pipes:
            pipe.set_attr(Q=None, UA=coefficient * np.pi * bore * length / 20, Tamb=ambient)
        network.solve("design")
        case = f"{fluid} at {temperature - 273.15:g} C in a pipe at {ambient - 273.15:g} C"
        yield case, "TESPy", "Heat", ours.heat[0] / sum(pipe.Q.val_SI for pipe in pipes) - 1
        yield case, "TESPy", "Pressure drop", ours.pressure_drop[0] / (pressure - joints[-1].p.val_SI) - 1


def compare_pump_work():
    from tespy import components
    from tespy.tools.characteristics import CharLine

    flows = np.linspace(0, FLOWS[-1], 61)
    curve = CharLine(flows / 3600, np.polyval(np.polyfit(FLOWS, RISES, 2), flows) * 1e5)
    pump = components.Pump("pump", eta_s=0.6, flow_char={"char_func": curve, "is_set": True})
    network, joints = tespy_chain(
        "Water", 2e5, 323.15, [pump, components.Pipe("pipe", D=BORE, L=150, ks=ROUGHNESS, Q=0)]
    )
    joints[0].set_attr(m0=4.0), joints[1].set_attr(p0=5e5, h0=2.1e5), joints[2].set_attr(p=3e5, h0=2.1e5)
    network.solve("design")
    own = Pump(volume_flow=FLOWS / 3600, pressure_rise=RISES * 1e5, efficiency=0.6)
    line = Line([own, Pipe(diameter=BORE, length=150, roughness=ROUGHNESS)])
    ours = solve_line(line, fluid="Water", pressure=2e5, temperature=323.15, outlet_pressure=3e5)
    yield "Pump and pipe, water at 50 C", "TESPy", "Flow", ours.mass_flow[0] / joints[0].m.val_SI - 1
    yield "Pump and pipe, water at 50 C", "TESPy", "Shaft power", ours.heat[0] / pump.P.val_SI - 1


def main():
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    print("| Case | Peer | Quantity | Difference |\n|---|---|---|---|")
    worst = []
    for compare in (compare_stations, compare_pump_work, compare_heat):
        for case, peer, quantity, difference in compare():
            print(f"| {case} | {peer} | {quantity} | {abs(difference):.3%} |", flush=True)
            worst.append(abs(difference))
    sys.exit(int(not np.max(worst) <= 0.01))


if __name__ == "__main__":
    main()
