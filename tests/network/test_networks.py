import json
import math
from collections import Counter

import numpy as np
import pytest
from fluids import friction_factor

from cfdlink.devices.capillary import solve_capillary
from cfdlink.elements import ConstantZeta, Contraction, Fitting, KvValve, Pipe
from cfdlink.errors import CfdlinkWarning, ComputationError, InputError
from cfdlink.fluid import ConstantFluid, RealFluid
from cfdlink.line import Line, solve_line
from cfdlink.line.registry import element_class
from cfdlink.loss import read_curve
from cfdlink.network import Link, Network, Node, solve_network

pytestmark = [
    pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
WATER = ConstantFluid(1000, 1e-3)
PIPE = Pipe(diameter=0.01, length=5)
AREA = math.pi / 4 * 0.01**2
WEIGHT = 9806.65
WARM, LIQUID = {"temperature": 300.0}, {"subcooling": 5.0}


def solve(nodes, links, fluid=WATER, **options):
    """``links`` maps a name such as "ab" to the elements from node a to node b."""
    joined = [Link(name, name[0], name[1], elements) for name, elements in links.items()]
    return solve_network(Network(fluid=fluid, nodes=nodes, links=joined, **options))


def zeta(value):
    return [ConstantZeta(diameter=0.01, zeta=value)]


def test_parallel_links_split_the_flow_by_the_root_of_their_resistance():
    result = solve([Node("a", pressure=3e5), Node("b", inflow=-0.3, elevation=2)], {"ab": zeta(4), "ba": zeta(16)})
    assert result.mass_flow == pytest.approx({"ab": 0.2, "ba": -0.1})
    assert result.pressure["b"] == pytest.approx(3e5 - 4 * (0.2 / AREA) ** 2 / 2000 - 2 * WEIGHT)
    assert result.inflow == pytest.approx({"a": 0.3, "b": -0.3})


@pytest.mark.parametrize("fluid", [WATER, "Water"])
def test_a_dead_leg_stands_still(fluid):
    nodes = [Node("a", pressure=3e5), Node("b"), Node("c", pressure=2e5), Node("d", elevation=3)]
    result = solve(nodes, {"ab": [PIPE], "bc": [PIPE], "bd": zeta(2)}, fluid, state={"temperature": 277.0})
    assert result.mass_flow["bd"] == pytest.approx(0, abs=1e-12)
    assert result.pressure["d"] == pytest.approx(2.5e5 - 3 * WEIGHT, rel=1e-4)


@pytest.mark.parametrize("fluid", [WATER, "Water"])
@pytest.mark.parametrize("other", [{}, {"pressure": 3e5}], ids=["no demand", "equal pressures"])
def test_nothing_flows_without_a_cause(fluid, other):
    links = {
        "ab": [Fitting(coefficients=read_curve("meinert2023"))],
        "bc": zeta(1),
        "ca": [PIPE],
        "cb": [KvValve(kv=1)],
    }
    result = solve([Node("a", pressure=3e5), Node("b", elevation=1.3), Node("c", **other)], links, fluid, state=WARM)
    assert list(result.mass_flow.values()) == pytest.approx([0] * 4, abs=1e-9)
    assert result.pressure["b"] == pytest.approx(3e5 - 1.3 * WEIGHT, rel=1e-3)


@pytest.mark.parametrize(("direction", "drop", "expected"), [("forward", 1, 2), ("forward", -1, 4), ("reverse", -1, 2)])
def test_a_fitting_uses_the_curve_of_the_real_direction(make_curve, direction, drop, expected):
    nodes = [Node("a", pressure=3e5), Node("b", pressure=3e5 - drop * 1e4)]
    result = solve(nodes, {"ab": [Fitting(coefficients=make_curve(), direction=direction)]})
    flow = AREA * math.sqrt(2e7 / expected)
    assert result.mass_flow["ab"] == pytest.approx(drop * flow)
    assert result.mass_flow_uncertainty["ab"] == pytest.approx(flow * 0.2 / expected / 2, rel=1e-4)


def test_backward_flow_meets_a_contraction_as_an_expansion():
    result = solve(
        [Node("a", pressure=3e5), Node("b", inflow=0.2)], {"ab": [Contraction(diameter=0.02, outlet_diameter=0.01)]}
    )
    assert result.pressure_drop["ab"] == pytest.approx(-0.5625 * (0.2 / AREA) ** 2 / 2000)


def random_network(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(3, 60))
    pairs = [(random.integers(node), node) for node in range(1, count)]
    pairs += [random.choice(count, 2, replace=False) for _ in range(random.integers(count))]
    fixed, demand = {0, *random.choice(count, random.integers(3))}, 10 ** random.uniform(-5, -1)
    nodes = [
        Node(str(node), elevation=20 * random.random(), pressure=1e9 - random.uniform(0, 1e6))
        if node in fixed
        else Node(str(node), elevation=20 * random.random(), inflow=demand * random.normal() * random.integers(2))
        for node in range(count)
    ]

    def elements():
        bore = 10 ** random.uniform(-2.2, -1)
        pipe = Pipe(diameter=bore, length=10 ** random.uniform(1.4, 2.5), roughness=1e-5)
        return [[pipe], [ConstantZeta(diameter=bore, zeta=3)], [pipe, KvValve(kv=2)]][random.integers(3)]

    links = [Link(f"l{index}", str(start), str(end), elements()) for index, (start, end) in enumerate(pairs)]
    return Network(fluid=WATER, nodes=nodes, links=links)


@pytest.mark.parametrize("seed", range(40))
def test_random_networks_conserve_mass_and_obey_each_links_law(seed):
    network = random_network(seed)
    result, balance = solve_network(network), Counter()
    height = {node.name: node.elevation for node in network.nodes}
    for link in network.links:
        flow = result.mass_flow[link.name]
        balance.update({link.start: -flow, link.end: flow})
    largest = max(map(abs, result.mass_flow.values()))
    assert all(abs(balance[node.name] + node.inflow) <= 1e-9 * largest for node in network.nodes if not node.pressure)
    for link in network.links[::7]:
        flow = result.mass_flow[link.name]
        loss = solve_line(Line(link.elements), fluid=WATER, pressure=1e9, mass_flow=abs(flow)).pressure_drop[0]
        weight = WEIGHT * (height[link.end] - height[link.start])
        assert result.pressure_drop[link.name] - weight == pytest.approx(math.copysign(loss, flow), rel=1e-6, abs=1e-3)


def test_a_large_grid_conserves_mass_and_follows_colebrook():
    side, pipe = 40, Pipe(diameter=0.1, length=100, roughness=1e-4)
    nodes = [Node("0", pressure=1e6), *(Node(str(index), inflow=-0.03) for index in range(1, side**2))]
    pairs = [(i, i + 1) for i in range(side**2) if (i + 1) % side] + [(i, i + side) for i in range(side**2 - side)]
    result = solve_network(
        Network(fluid=WATER, nodes=nodes, links=[Link(f"{a}-{b}", str(a), str(b), [pipe]) for a, b in pairs])
    )
    flow = 0.03 * (side**2 - 1) / 2  # by symmetry
    flux = flow / (100 * AREA)
    assert result.mass_flow["0-1"] == pytest.approx(flow, rel=1e-8)
    assert result.pressure_drop["0-1"] == pytest.approx(friction_factor(flux * 100, 1e-3) * flux**2 / 2, rel=1e-3)


def test_enthalpy_is_mixed_at_nodes():
    hot, cold = {"temperature": 350.0}, {"temperature": 290.0}
    nodes = [Node("a", inflow=0.03, state=hot), Node("b", inflow=0.01, state=cold), Node("c"), Node("d", pressure=2e5)]
    result = solve(nodes, {"ac": [PIPE], "cb": [PIPE], "cd": [PIPE]}, "Water")
    assert result.enthalpy["d"] == pytest.approx(0.75 * result.enthalpy["a"] + 0.25 * result.enthalpy["b"])
    assert [result.temperature[node] for node in "abd"] == pytest.approx([350, 290, 335], abs=0.05)


def test_warm_water_above_cold_stands_still():
    """Between the weights of a warm and of a cold column, neither can push the other out."""
    top = Node("b", pressure=2e5, elevation=5, state={"temperature": 360.0})
    bottom = Node("a", pressure=2e5 + 5 * 9.80665 * 985, state={"temperature": 280.0})
    assert (
        abs(solve([bottom, top], {"ab": [PIPE]}, "Water").mass_flow["ab"]) < 1e-4
    )  # 0.01 if it were filled with either


@pytest.mark.parametrize(
    ("fluid", "pressure", "state", "flow"),
    [
        ("R1234yf", 13e5, LIQUID, 0.08),
        ("R1234yf", 13e5, LIQUID, 0.3),  # flashes
        ("R134a", 4e5, {"superheat": 10.0}, 0.02),
        ("Air", 5e5, WARM, 0.02),
        ("CO2", 90e5, {"temperature": 313.0}, 0.3),
        ("INCOMP::MEG-30%", 3e5, WARM, 0.1),
    ],
)
def test_a_network_in_series_equals_the_line(fluid, pressure, state, flow):
    nodes = [Node("a", pressure=pressure, state=state), Node("b", elevation=1), Node("c", elevation=2, inflow=-flow)]
    result = solve(nodes, {"ab": [PIPE], "cb": [PIPE]}, fluid)
    line = solve_line(
        Line([Pipe(diameter=0.01, length=10, rise=2)]), fluid=fluid, pressure=pressure, mass_flow=flow, **state
    )
    assert pressure - result.pressure["c"] == pytest.approx(line.pressure_drop[0], rel=1e-3)
    assert result.total_charge == pytest.approx(line.charge[0], rel=2e-3)
    assert result.temperature["c"] == pytest.approx(line.temperature[0, -1], abs=0.01)


def test_choked_capillaries_in_a_network():
    """Each passes what it does on its own, 4.255 g/s. Behind the choke the pressure is free."""
    capillary = element_class("capillary")(name="tube", diameter=1.1e-3, length=3)
    nodes = [Node("a", pressure=14e5, state={"subcooling": 15.0}), Node("b"), Node("c"), Node("d", pressure=1e5)]
    result = solve(nodes, {"ab": [PIPE], "bc": [capillary], "cb": [capillary], "cd": [PIPE]}, "R134a")
    assert result.mass_flow == pytest.approx({"ab": 8.51e-3, "bc": 4.255e-3, "cb": -4.255e-3, "cd": 8.51e-3}, rel=5e-3)
    alone = solve_capillary(fluid="R134a", pressure=14e5, subcooling=15, diameter=1.1e-3, length=3, outlet_pressure=1e5)
    assert result.mass_flow["bc"] == pytest.approx(alone.mass_flow, rel=1e-3)
    assert result.choked == result.flashing == {"bc": "tube", "cb": "tube"}
    assert 1e5 < result.pressure["c"] < 2e5
    assert not any("starts to flash" in text for text in result.warnings)


@pytest.mark.parametrize("state", [{"subcooling": 15.0}, {"temperature": 310.57}])
def test_a_choked_capillary_sets_the_pressure_of_a_given_flow(state):
    capillary = element_class("capillary")(diameter=1.1e-3, length=3)
    result = solve([Node("a", inflow=4.255e-3, state=state), Node("b", pressure=1e5)], {"ab": [capillary]}, "R134a")
    assert result.pressure["a"] == pytest.approx(14e5, rel=5e-3)


def test_flashing_is_named_or_refused():
    nodes = [Node("a", pressure=13e5, state=LIQUID), Node("b", pressure=10e5)]
    with pytest.warns(CfdlinkWarning, match="link ab, pipe 1: the liquid starts to flash"):
        assert solve(nodes, {"ab": [PIPE]}, "R1234yf").flashing == {"ab": "pipe 1"}
    with pytest.raises(ComputationError, match="link ab, pipe 1: the liquid starts to flash"):
        solve(nodes, {"ab": [PIPE]}, "R1234yf", two_phase="refuse")


@pytest.mark.parametrize(
    ("fluid", "message"), [(WATER, "below zero in link ab, pipe"), ("Water", "link ab, pipe 1.*flash")]
)
def test_the_top_of_a_siphon_is_checked(fluid, message):
    hill = [Pipe(diameter=0.01, length=12, rise=rise) for rise in (12, -12)]
    with pytest.raises(ComputationError, match=message):
        nodes = [Node("a", pressure=1e5), Node("b", inflow=-0.001)]
        solve(nodes, {"ab": hill}, fluid, state={"temperature": 350.0}, two_phase="refuse")


@pytest.mark.parametrize(
    ("fluid", "state", "other", "error", "message"),
    [
        (WATER, None, {"inflow": -3.0}, ComputationError, "below zero at node b"),
        (WATER, None, {"elevation": 200}, ComputationError, "below zero at node b"),
        ("Water", WARM, {"inflow": -3.0}, ComputationError, "below zero at node b.*flash"),
        ("Air", WARM, {"inflow": -0.2}, ComputationError, "Link ab chokes in pipe 1"),
        ("R1234yf", LIQUID, {"inflow": -1.0}, ComputationError, "Link ab chokes in pipe 1.*flash"),
        ("Water", None, {"inflow": -0.1}, InputError, "Node a: the state of the Water"),
        ("Water", WARM, {"pressure": 14e5}, InputError, "Node b: the state of the Water"),
        ("Water", WARM, {"state": WARM}, InputError, "Node b: no fluid enters"),
    ],
)
def test_failures_name_the_place_and_the_cause(fluid, state, other, error, message):
    with pytest.raises(error, match=message):
        solve([Node("a", pressure=13e5, state=state), Node("b", **other)], {"ab": [PIPE]}, fluid)


def test_islands_missing_boundaries_and_short_circuits():
    with pytest.raises(InputError, match=r"island.*node c, d"):
        solve([Node("a", pressure=1e5), *map(Node, "bcd")], {"ab": [PIPE], "cd": [PIPE]})
    with pytest.raises(InputError, match="no pressure boundary"):
        solve([Node("a", inflow=1), Node("b", inflow=-1)], {"ab": [PIPE]})
    with pytest.raises(ComputationError, match="Link ab has no resistance"):
        solve([Node("a", pressure=2e5), Node("b", pressure=1e5)], {"ab": zeta(0)})
    result = solve([Node("a", pressure=2e5), Node("b"), Node("c", pressure=1e5)], {"ab": zeta(0), "bc": zeta(2)})
    assert result.mass_flow["ab"] == pytest.approx(AREA * 1e4)


def test_a_coolprop_failure_with_no_message_names_the_node():
    class Mute:
        """CoolProp's state, except that it fails below 2.9 bar as it does for some mixtures."""

        def __getattr__(self, name):
            return getattr(backend, name)

        def viscosity(self):
            if backend.state.p() < 2.9e5:
                raise ValueError("")
            return backend.viscosity()

    fluid = RealFluid("Water")
    backend, fluid._backend = fluid._backend, Mute()
    with pytest.raises(ComputationError, match=r"Node b: CoolProp failed for Water.*bar.*no reason"):
        solve([Node("a", pressure=3e5, state=WARM), Node("b", inflow=-0.2)], {"ab": [PIPE]}, fluid)


FILE = """format_version = 1
[fluid]
density = 1000
viscosity = 0.001
[[node]]
name = "a"
pressure = "2 bar"
[[node]]
name = "b"
pressure = "1 bar"
[[link]]
name = "ab"
from = "a"
to = "b"
elements = [{ type = "valve", kv = "3.6 m3/h" }]
"""


def test_a_version_1_file(cli, tmp_path):
    (tmp_path / "net.toml").write_text(FILE)
    result = json.loads(cli("network", tmp_path / "net.toml", "--json").out)
    assert (result["pressure"], result["mass_flow"]) == ({"a": 2e5, "b": 1e5}, {"ab": pytest.approx(1)})
    assert "2.0000" in cli("network", tmp_path / "net.toml").out


def test_links_that_are_line_files(lines, rig):
    result = solve_network(lines.parent / "networks" / "two_evaporators.toml")
    line = solve_line(lines / "liquid_line.csv", mass_flow="250 kg/h", **rig)
    assert result.pressure_drop["liquid line"] == pytest.approx(line.pressure_drop[0], rel=2e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('to = "b"', 'to = "bb"', "'bb', which is not a node"),
        ('to = "b"', 'to = "a"', "to itself"),
        ('name = "b"', 'name = "a"', "More than one node"),
        ('"1 bar"', '"1 bar"\ninflow = "1 kg/s"', "a pressure and an inflow"),
        ('"1 bar"', "100000", "no unit"),
        ('pressure = "1', 'presure = "1', "presure"),
        ("viscosity = 0.001", "", "both density and viscosity"),
        ('"valve", kv = "3.6 m3/h"', '"pipe", diameter = 10, length = "1 m"', "link ab: element 1: diameter"),
        ('"valve", kv = "3.6 m3/h"', '"pipe", diameter = "1 cm", lenght = "1 m"', "lenght"),
        ("elements = [", 'line = "gone.csv"\n# [', "gone.csv"),
        ("elements = [", "elements = []\n# [", "no elements"),
        ("format_version = 1", "format_version = 2", "Upgrade"),
    ],
)
def test_bad_files(cli, tmp_path, old, new, message):
    (tmp_path / "net.toml").write_text(FILE.replace(old, new))
    outcome = cli("network", tmp_path / "net.toml")
    assert outcome.status == 2
    assert message in outcome.err
