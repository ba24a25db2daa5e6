"""What must hold for any line or network, on seeded random ones with liquids, blends, gases and two-phase flow."""

import math
import re
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfdlink import (
    Bend,
    CfdlinkError,
    CheckValve,
    ConstantZeta,
    Contraction,
    Expansion,
    KvValve,
    Line,
    Link,
    Network,
    Node,
    Orifice,
    Pipe,
    Pump,
    solve_line,
    solve_network,
)
from cfdlink.fluid import get_fluid

pytestmark = [
    pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
G = 9.80665
INLETS = [
    ("Water", 4e5, {"temperature": 330.0}),
    ("INCOMP::MEG-30%", 3e5, {"temperature": 300.0}),
    ("R1234yf", 13e5, {"subcooling": 2.0}),
    ("R454B", 24e5, {"subcooling": 1.0}),
    ("R448A", 4e5, {"quality": 0.3}),
    ("R134a", 3.5e5, {"quality": 0.2}),
    ("R717", 2e5, {"superheat": 10.0}),
    ("Air", 7e5, {"temperature": 293.0}),
    ("Methane[0.8]&Hydrogen[0.2]", 4e5, {"temperature": 283.0}),
    ("CO2", 100e5, {"temperature": 330.0}),
]
CAUSES = r"chokes in|falls below zero|freeze|dry ice|is closed|backward|loses least|critical point"
SEEDS = st.integers(0, 2**32)
fluid_of = cache(get_fluid)


def random_element(random, bore, inlet, *, rises=True):
    """An element that starts at this bore, sized for a mass flux of the order of sqrt(rho p) / 20."""
    length = random.uniform(0.5, 6)
    kv, kind = random.uniform(0.01, 0.04) * (bore * 1e3) ** 2, random.integers(11)
    if kind < 3:
        return Pipe(diameter=bore, length=length, rise=rises * length * random.choice([0, 0, 0.3, -0.3]))
    if kind == 3:
        ambient = inlet.temperature + random.uniform(-15, 15)
        return Pipe(diameter=bore, length=length, heat_transfer_coefficient=60, ambient_temperature=ambient)
    return [
        Bend(diameter=bore, radius=2 * bore, angle=math.pi / 2, law=random.choice(["continuous", "ito"])),
        ConstantZeta(diameter=bore, zeta=random.uniform(1, 8)),
        Contraction(diameter=bore, outlet_diameter=0.8 * bore),
        Expansion(diameter=bore, outlet_diameter=1.25 * bore, angle=random.choice([math.pi, 0.5])),
        Orifice(diameter=bore, bore=0.7 * bore),
        KvValve(kv=kv),
        CheckValve(kv=kv, diameter=bore, cracking_pressure=1e3),
    ][kind - 4]


def random_inlet(random):
    name, pressure, state = INLETS[random.integers(len(INLETS))]
    inlet = fluid_of(name).inlet_state(pressure, **state)
    flow = math.pi / 4 * 0.012**2 * math.sqrt(inlet.density * pressure) / 20
    return {"fluid": fluid_of(name), "pressure": pressure, **state}, state, inlet, flow


def random_line(seed):
    random = np.random.default_rng(seed)
    conditions, state, inlet, flow = random_inlet(random)
    elements, bore = [Pipe(diameter=0.012, length=1.0)], 0.012
    for _ in range(random.integers(1, 6)):
        elements.append(random_element(random, bore, inlet))
        bore = np.nan_to_num(elements[-1].geometry().outlet_diameter, nan=bore).item()
    return Line(elements), conditions, state, flow * 10 ** random.uniform(-0.7, 0.9)


def attempt(solve, *arguments, **keywords):
    """The result, or None after a failure that names its place and its cause."""
    try:
        return solve(*arguments, **keywords)
    except CfdlinkError as error:
        assert re.search(CAUSES, str(error)), error
        assert re.search(
            r"(?i)\b(node|link|pipe|bend|zeta|contraction|expansion|orifice|valve|line)\b|_valve", str(error)
        )
        return None


@given(SEEDS)
@settings(max_examples=14)
def test_a_line_keeps_its_energy_and_its_flow_undoes_its_drop(seed):
    line, conditions, _, flow = random_line(seed)
    if not (result := attempt(solve_line, line, mass_flow=flow, **conditions)):
        return
    rise = sum(element.geometry().rise for element in line.elements)
    gained = result.enthalpy[0, -1] - result.enthalpy[0, 0] + G * rise
    assert gained * flow == pytest.approx(result.heat[0], abs=1e-6)
    assert result.static_pressure.min() > 0 and result.element_charge.min() >= 0
    for key in ("pressure_drop", "outlet_pressure"):
        back = solve_line(line, **{key: getattr(result, key)}, **conditions)
        others = [notice.size for notice in back.notices if notice.code == "several-flows"]
        assert any(found == pytest.approx(flow, rel=1e-3) for found in [back.mass_flow[0], *others])


@given(SEEDS, st.booleans())
@settings(max_examples=14)
def test_a_line_equals_the_same_line_as_a_network(seed, in_one_link):
    line, conditions, state, flow = random_line(seed)
    groups = [line.elements] if in_one_link else [[element] for element in line.elements]
    heights = np.cumsum([sum(element.geometry().rise for element in group) for group in groups])
    nodes = [Node("0", pressure=conditions["pressure"], state=state)]
    nodes += [Node(str(at), elevation=z, inflow=-flow * (at == len(groups))) for at, z in enumerate(heights, 1)]
    links = [Link(f"l{at}", str(at), str(at + 1), group) for at, group in enumerate(groups)]
    network = attempt(solve_network, Network(fluid=conditions["fluid"], nodes=nodes, links=links))
    if not (result := attempt(solve_line, line, mass_flow=flow, **conditions)):
        return
    end, scale = str(len(groups)), np.abs(result.element_pressure_drop).sum()
    assert conditions["pressure"] - network.pressure[end] == pytest.approx(result.pressure_drop[0], abs=0.01 * scale)
    assert network.total_charge == pytest.approx(result.charge[0], rel=0.02)
    assert network.enthalpy[end] == pytest.approx(result.enthalpy[0, -1], abs=1 + 0.02 * abs(result.heat[0]) / flow)


def random_network(seed):
    """A tree from the supply with some more links, which may hold a pump or a closed valve."""
    random = np.random.default_rng(seed)
    conditions, state, inlet, flow = random_inlet(random)
    count, pressure = int(random.integers(3, 7)), conditions["pressure"]
    nodes = [Node("0", pressure=pressure)]
    for at in range(1, count):
        height = random.uniform(-1, 2) * (inlet.quality != inlet.quality)
        nodes.append(Node(str(at), elevation=height, inflow=-flow * random.uniform(0.05, 0.4)))
    if random.random() < 0.3:
        nodes[-1] = replace(nodes[-1], inflow=0.0, pressure=pressure * random.uniform(0.9, 0.99))
    pairs = [(random.integers(at), at) for at in range(1, count)]
    pairs += [random.choice(count, 2, replace=False) for _ in range(random.integers(1, 4))]
    links = []
    for at, (start, end) in enumerate(pairs):
        elements = [Pipe(diameter=0.012, length=4.0), random_element(random, 0.012, inlet, rises=False)]
        if at >= count - 1 and (chance := random.random()) < 0.4:
            pump = Pump(volume_flow=[0, flow / inlet.density], pressure_rise=[0.02 * pressure, 0.01 * pressure])
            elements.append(pump if chance < 0.25 else KvValve(closed=True))
        links.append(Link(f"l{at}", str(start), str(end), elements))
    return Network(fluid=conditions["fluid"], nodes=nodes, links=links, state=state)


@given(SEEDS)
@settings(max_examples=10)
def test_a_network_keeps_its_mass_and_its_energy(seed):
    network = random_network(seed)
    if not (result := attempt(solve_network, network)):
        return
    total = {node.name: result.enthalpy[node.name] + G * node.elevation for node in network.nodes}
    mass, energy, largest = Counter(), Counter(), max(map(abs, result.mass_flow.values()))
    for link in network.links:
        flow = result.mass_flow[link.name]
        up, down = (link.start, link.end) if flow >= 0 else (link.end, link.start)
        mass.update({link.start: -flow, link.end: flow})
        energy[down] += abs(flow) * (total[up] - total[down]) + result.heat.get(link.name, 0.0)
        assert flow >= -1e-9 * largest or not any(element.one_way for element in link.elements)
        assert flow == 0 or not any(element.is_closed for element in link.elements)
    heat = sum(map(abs, result.heat.values()))
    for node in network.nodes:
        assert mass[node.name] + result.inflow.get(node.name, 0.0) == pytest.approx(0, abs=1e-9 * largest)
        if result.inflow.get(node.name, 0.0) <= 0:
            assert energy[node.name] == pytest.approx(0, abs=1e-4 * heat + 0.05 * largest)
