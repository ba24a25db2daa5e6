"""Pumps, check valves, closed valves, heat and buoyancy, against exact solutions."""

import json
import math

import numpy as np
import pytest
from pytest import approx

from cfdlink import (
    CheckValve,
    ComputationError,
    ConstantFluid,
    ConstantZeta,
    Contraction,
    InputError,
    KvValve,
    Line,
    Link,
    Network,
    Node,
    Pipe,
    PipeLinks,
    Pump,
    solve_line,
    solve_network,
)
from cfdlink.devices.exchanger import Exchanger
from cfdlink.fluid import get_fluid

pytestmark = [
    pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
WATER, G = ConstantFluid(1000, 1e-3), 9.80665
PUMP = Pump(name="pump", volume_flow="0, 1, 2 L/s", pressure_rise="3, 2.5, 1 bar")  # 3 bar - 0.5 bar (m / (kg/s))^2
LOAD = ConstantZeta(diameter=0.02, zeta=1e5 * 2000 * (math.pi / 4 * 0.02**2) ** 2)  # 1 bar at 1 kg/s
CHECK = CheckValve(name="check", kv=3.6, cracking_pressure="0.2 bar")  # likewise, once it is open


def solve(nodes, links, fluid=WATER, **options):
    """``links`` maps a name such as "ab" to the elements from node a to node b."""
    joined = [Link(name, name[0], name[1], elements) for name, elements in links.items()]
    return solve_network(Network(fluid=fluid, nodes=nodes, links=joined, **options))


def codes(result):
    return [notice.code for notice in result.notices]


@pytest.mark.parametrize(("lift", "flow"), [(0, 2**0.5), (1.5e5, 1.0), (2.99e5, (0.01 / 1.5) ** 0.5), (3.5e5, 0.0)])
def test_a_pump_meets_its_system_curve_or_stands(lift, flow):
    network = solve([Node("a", pressure=2e5), Node("b"), Node("c", pressure=2e5 + lift)], {"ab": [PUMP], "bc": [LOAD]})
    line = solve_line(Line([PUMP, LOAD]), fluid=WATER, pressure=2e5, outlet_pressure=2e5 + lift)
    assert (network.mass_flow["bc"], line.mass_flow[0]) == approx((flow, flow), rel=1e-5)
    assert line.outlet_pressure[0] == approx(2e5 + lift)
    stands = flow == 0
    assert line.shares["zeta"][0] == approx(1 - stands)
    assert ("no-forward-flow" in codes(network), "no-forward-flow" in codes(line)) == (stands, stands)
    assert (network.shut, line.shut) == (({"ab": "pump"}, ("pump",)) if stands else ({}, (None,)))


def test_a_weak_pump_beside_a_strong_one_stands():
    weak = Pump(volume_flow="0, 1 L/s", head="10, 5 m")
    result = solve([Node("a", pressure=2e5), Node("b", inflow=-1.0)], {"ab": [PUMP], "ab2": [weak]})
    assert result.mass_flow == approx({"ab": 1.0, "ab2": 0.0}) and result.pressure["b"] == approx(4.5e5)


def test_a_pump_against_a_closed_valve_gives_its_shut_off_head():
    nodes = [Node("a", pressure=2e5), Node("b"), Node("c", pressure=1e5)]
    result = solve(nodes, {"ab": [PUMP], "bc": [KvValve(closed=True)]})
    assert result.pressure["b"] == approx(5e5) and not any(result.mass_flow.values())


@pytest.mark.parametrize(("drop", "flow"), [(1.2e5, 1.0), (0.19e5, 0.0), (-1e5, 0.0)])
def test_a_check_valve_opens_at_its_cracking_pressure(drop, flow):
    network = solve([Node("a", pressure=3e5), Node("b", pressure=3e5 - drop)], {"ab": [CHECK]})
    line = solve_line(Line([CHECK]), fluid=WATER, pressure=3e5, pressure_drop=drop)
    assert (network.mass_flow["ab"], line.mass_flow[0]) == approx((flow, flow), abs=1e-6)
    assert network.shut == ({} if flow else {"ab": "check"})


def test_check_valves_in_series_shut_without_leaving_a_node_adrift():
    nodes = [Node("a", pressure=2e5), Node("b"), Node("c"), Node("d", pressure=4e5)]
    result = solve(nodes, {"ab": [CHECK], "bc": [LOAD], "cd": [CHECK]})
    assert list(result.mass_flow.values()) == approx([0, 0, 0], abs=1e-12)


def test_a_check_valve_that_shut_on_the_way_opens_again():
    """With both open, b would lie above a. Once the other has shut, b falls, and the first feeds it."""
    nodes = [Node("a", pressure=3e5), Node("b", inflow=-0.5), Node("c", pressure=9e5)]
    result = solve(nodes, {"ab": [CHECK], "bc": [CHECK]})
    assert result.mass_flow == approx({"ab": 0.5, "bc": 0}) and result.pressure["b"] == approx(2.55e5)


@pytest.mark.parametrize(
    ("element", "inflow", "message"),
    [
        (CHECK, 0.1, "ab passes no backward flow"),
        (PUMP, 0.1, "no backward"),
        (KvValve(closed=True), -0.1, "ab is closed"),
    ],
)
def test_a_flow_that_is_forced_through_a_stop(element, inflow, message):
    with pytest.raises(ComputationError, match=f"{message}.*Node b"):
        solve([Node("a", pressure=3e5), Node("b", inflow=inflow)], {"ab": [element]})


def test_a_closed_valve_parts_two_states_and_two_charges():
    pipe, closed = Pipe(diameter=0.01, length=2), KvValve(kv=1, closed=True)
    nodes = [Node("a", pressure=13e5, state={"subcooling": 5}), Node("b", pressure=3e5, state={"superheat": 5})]
    result, fluid = solve(nodes, {"ab": [pipe, closed, pipe]}, "R134a"), get_fluid("R134a")
    densities = fluid.inlet_state(13e5, subcooling=5).density + fluid.inlet_state(3e5, superheat=5).density
    assert result.total_charge == approx(densities * pipe.geometry().volume, rel=1e-5)
    assert (result.phase, result.warnings) == ({"a": "liquid", "b": "vapour"}, ())
    cut = solve([Node("a", pressure=3e5), Node("b")], {"ab": [closed]})
    assert codes(cut) == ["cut-off"]
    with pytest.raises(ComputationError, match="valve 2, which is closed"):
        solve_line(Line([pipe, closed]), fluid=WATER, pressure=3e5, mass_flow=0.1)
    assert solve_line(Line([pipe, closed]), fluid=WATER, pressure=3e5, outlet_pressure=1e5).mass_flow[0] == 0


@pytest.mark.parametrize("coefficient", [5.0, 300.0, 5000.0])
def test_a_pipe_approaches_the_ambient_temperature_exponentially(coefficient):
    pipe = Pipe(diameter=0.04, length=20, heat_transfer_coefficient=coefficient, ambient_temperature="30 C")
    expected = 303.15 + 10 * math.exp(-coefficient * math.pi * 0.04 * 20 / (0.2 * 4179))
    line = solve_line(Line([pipe]), fluid="Water", pressure=3e5, temperature="40 C", mass_flow=0.2)
    network = solve(
        [Node("a", pressure=3e5), Node("b", inflow=-0.2)], {"ba": [pipe]}, "Water", state={"temperature": "40 C"}
    )
    assert (line.temperature[0, -1], network.temperature["b"]) == approx((expected, expected), abs=0.003)
    assert (line.heat[0], network.heat["ba"]) == approx([0.2 * 4179 * (expected - 313.15)] * 2, rel=1e-3)


def test_a_heated_mixture_evaporates_and_speeds_up():
    """At one saturation temperature the heat is UA dT, and the acceleration G^2 dv."""
    fluid, flow, bare = get_fluid("R134a"), 0.02, Pipe(diameter=0.02, length=0.05)
    inlet = {"fluid": fluid, "saturation_temperature": "10 C", "quality": 0.2, "two_phase": "homogeneous"}
    heated = Pipe(diameter=0.02, length=0.05, heat_transfer_coefficient=2e4, ambient_temperature="30 C")
    result, plain = (solve_line(Line([pipe]), mass_flow=flow, **inlet) for pipe in (heated, bare))
    assert result.heat[0] == approx(2e4 * math.pi * 0.02 * 0.05 * 20, rel=1e-3)
    push = (flow / (math.pi / 4 * 0.02**2)) ** 2 * np.diff(1 / result.density[0])[0]
    assert push + plain.pressure_drop[0] < result.pressure_drop[0] < push + 2.5 * plain.pressure_drop[0]


def test_a_heated_liquid_boils_where_it_reaches_saturation():
    pipe = Pipe(diameter=0.02, length=10, heat_transfer_coefficient=30, ambient_temperature="60 C")
    result = solve_line(Line([pipe]), fluid="R134a", saturation_temperature="30 C", subcooling=4, mass_flow=0.02)
    assert result.flash_position[0] == approx(0.02 * 1435 / (30 * math.pi * 0.02) * math.log(34 / 30), rel=0.01)


def test_heat_needs_a_temperature():
    pipe = Pipe(diameter=0.02, length=10, heat_transfer_coefficient=30, ambient_temperature=300)
    assert "heat-ignored" in codes(solve_line(Line([pipe]), fluid=WATER, pressure=3e5, mass_flow=0.2))
    with pytest.raises(InputError, match="ambient_temperature"):
        Pipe(diameter=0.02, length=10, heat_transfer_coefficient=30)


def test_a_pumped_loop_warms_until_it_loses_the_pumps_work():
    cooler = Pipe(diameter=0.05, length=5, heat_transfer_coefficient=20, ambient_temperature=290)
    nodes, state = [Node("t", pressure=2e5), Node("a"), Node("b")], {"temperature": 350}
    result = solve(nodes, {"ta": [LOAD], "ab": [PUMP], "ba": [LOAD, cooler]}, "Water", state=state)
    work = result.volume_flow["ab"] * -result.pressure_drop["ab"]
    assert (result.heat["ab"], -result.heat["ba"]) == approx((work, work), rel=1e-3)
    assert result.temperature["a"] == approx(290 + work / (20 * math.pi * 0.05 * 5), abs=0.1)
    insulated = solve(nodes, {"ta": [LOAD], "ab": [PUMP], "ba": [LOAD]}, "Water", state=state)
    assert insulated.temperature["a"] == approx(350, abs=0.1) and "loop-not-cooled" in codes(insulated)


def exchanger(temperature):
    return [Exchanger(diameter="10 mm", length="1 m", tubes=10, passes=1, outlet_temperature=temperature)]


@pytest.mark.parametrize(
    ("heights", "kg_per_hour"), [((0, 5), 483.6), ((5, 0), 0.0)], ids=["heater low", "heater high"]
)
def test_a_thermosiphon(heights, kg_per_hour):
    """The columns differ in weight by the friction of this flow. A heater on top moves nothing."""
    (low, high), pipe = heights, [Pipe(diameter=0.025, length=8)]
    nodes = [
        Node("a", pressure=2e5, elevation=low),
        Node("b", elevation=low),
        *(Node(name, elevation=high) for name in "cd"),
    ]
    links = {"ab": exchanger("80 C"), "bc": pipe, "cd": exchanger("50 C"), "da": pipe}
    result = solve(nodes, links, "Water", state={"temperature": "50 C"})
    assert result.mass_flow["bc"] * 3600 == approx(kg_per_hour, rel=3e-3, abs=1e-3)


def test_a_loop_of_a_warmed_and_a_cooled_leg_circulates_as_its_line_says():
    def leg(ambient, rise):
        return Pipe(diameter=0.02, length=4, rise=rise, heat_transfer_coefficient=200, ambient_temperature=ambient)

    up, down = leg(350, 4), leg(290, -4)
    result = solve(
        [Node("a", pressure=2e5), Node("b", elevation=4)],
        {"ab": [up], "ba": [down]},
        "Water",
        state={"temperature": 300},
    )
    flow, enthalpy = result.mass_flow["ab"], result.enthalpy["a"]
    line = solve_line(Line([up, down]), fluid="Water", pressure=2e5, enthalpy=enthalpy, mass_flow=flow)
    assert (
        flow > 1e-3 and line.pressure_drop[0] == approx(0, abs=0.05) and line.enthalpy[0, -1] == approx(enthalpy, abs=1)
    )


def test_a_riser_between_a_cold_and_a_warm_column_stands_still():
    """Filled with cold water it would run down, and with the mixed water of the top it would run up."""
    nodes = [
        Node("c", pressure="4 bar", state={"temperature": "10 C"}),
        Node("h", inflow="0.02 kg/s", state={"temperature": "70 C"}),
        Node("t", elevation="12 m", inflow="-0.04 kg/s"),
    ]
    riser = [Pipe(diameter="32 mm", length="12 m")]
    result = solve(nodes, {"ct": riser, "ht": riser, "ch": [Pipe(diameter="32 mm", length="3 m")]}, "Water")
    assert result.mass_flow == approx({"ct": 0, "ht": 0.04, "ch": 0.02}) and "stratified" in codes(result)


@pytest.mark.parametrize(("fluid", "outlet"), [("Air", 1e5), ("Air", 6e5), ("Water", 1e5), ("Water", 6e5)])
@pytest.mark.parametrize("shape", ["step", "contraction"])
def test_a_narrow_bore_in_a_network_passes_what_it_does_in_a_line(fluid, outlet, shape):
    wide, narrow = Pipe(diameter=0.05, length=1), Pipe(diameter=0.005, length=0.05)
    parts = (
        [wide, narrow, wide] if shape == "step" else [wide, Contraction(diameter=0.05, outlet_diameter=0.005), narrow]
    )
    line = solve_line(Line(parts), fluid=fluid, pressure=7e5, temperature=293.15, outlet_pressure=outlet)
    ends, state = [Node("a", pressure=7e5), Node("d", pressure=outlet)], {"temperature": 293.15}
    whole = solve(ends, {"ad": parts}, fluid, state=state)
    split = solve(
        [*ends, Node("b"), Node("c")], dict(zip(("ab", "bc", "cd"), zip(parts), strict=True)), fluid, state=state
    )
    assert (whole.mass_flow["ad"], split.mass_flow["ab"]) == approx([line.mass_flow[0]] * 2, rel=5e-3)


def test_a_narrow_outlet_is_pointed_out_and_no_static_pressure_is_below_zero():
    parts = [Pipe(diameter=0.05, length=1), Pipe(diameter=0.01, length=2)]
    assert "outlet-velocity-head" in codes(solve([Node("a", pressure=3e5), Node("b", pressure=2e5)], {"ab": parts}))
    with pytest.raises(ComputationError, match="below zero in link ab, pipe 2"):
        solve([Node("a", pressure=3e5), Node("b", inflow=-2.0)], {"ab": [parts[0], Pipe(diameter=0.01, length=0.1)]})


def test_carbon_dioxide_vents_from_a_network_as_from_a_line():
    nodes = [Node("a", pressure=57e5, state={"temperature": 291.15}), Node("b", pressure=1.013e5)]
    result = solve(nodes, {"ab": [Pipe(diameter=0.008, length=10)]}, "R744", two_phase="homogeneous")
    assert result.mass_flow["ab"] * 3600 == approx(2309, rel=2e-3) and "solid-forms" in codes(result)


def test_vapour_at_a_node_is_shown_and_pointed_out():
    nodes = [Node("a", pressure="10 bar", state={"temperature": "300 K"}), Node("b", inflow="-100 kg/h")]
    result = solve(nodes, {"ab": [Pipe(diameter="8 mm", length="10 m")]}, "R410A")
    assert (result.phase, codes(result)) == ({"a": "vapour", "b": "vapour"}, ["vapour-inlet"])


def test_pipes_from_arrays_are_the_same_links():
    links = PipeLinks(["p", "q"], ["a", "b"], np.array(["b", "c"]), diameter="10 mm", length=[2.0, 5.0])
    nodes = [Node("a", pressure=3e5), Node("b"), Node("c", pressure=2.985e5)]
    bulk, single = (solve_network(Network(fluid=WATER, nodes=nodes, links=way)) for way in (links, links[:]))
    assert bulk == single and "transitional-flow" in codes(bulk)
    for wrong, message in (
        ({"length": [1, -1]}, "Link q: The length"),
        ({"diameter": [0.1, math.nan]}, "Link q: The diameter"),
        ({"length": [1, 2, 3]}, "one number in SI for each"),
        ({"heat_transfer_coefficient": [0, 1]}, "Link q.*ambient"),
    ):
        with pytest.raises(InputError, match=message):
            PipeLinks(["p", "q"], ["a", "b"], ["b", "c"], **{"diameter": 0.1, "length": 1} | wrong)


def test_wrong_values_of_a_node():
    for keywords, message in (
        ({"pressure": "3 m"}, "Node a: pressure"),
        ({"state": {"temprature": 300}}, "temperature"),
    ):
        with pytest.raises(InputError, match=message):
            Node("a", **keywords)


FILE = """ambient_pressure = "0.9 bar"
[fluid]
name = "R134a"
subcooling = "5 K"
[cycle]
evaporating_temperature = "0 C"
[[node]]
name = "a"
%s
[[node]]
name = "b"
%s
[[link]]
name = "ab"
from = "a"
to = "b"
elements = [
  { type = "pump", volume_flow = ["0 L/min", "20 L/min"], head = "12, 6 m", efficiency = "50 %%" },
  { type = "check valve", cv = 4, cracking_pressure = "1 psig", closed = false },
  { type = "pipe", outer_diameter = "12 mm", wall = "1 mm", length = "3 m" },
]
"""


def test_a_file_in_the_trades_terms(cli, tmp_path):
    def run(*keys, options=("--json",)):
        (tmp_path / "net.toml").write_text(FILE % keys)
        return cli("network", tmp_path / "net.toml", *options).out

    fluid, result = get_fluid("R134a"), json.loads(run('pressure = "10 barg"', 'volume_flow = "-6 L/min"'))
    assert (result["pressure"]["a"], result["volume_flow"]["ab"]) == approx((10.9e5, 1e-4))
    assert {"gauge-pressure", "reference-state"} <= {notice["code"] for notice in result["notices"]}
    assert {"cfdlink", "CoolProp"} <= result["versions"].keys() and result["two_phase"] == "muller-steinhagen-heck"
    keys = 'saturation_temperature = "40 C"', 'capacity = "-10 kW"'
    result, dew = json.loads(run(*keys)), fluid.inlet_state(fluid.saturation_pressure(273.15, 1), quality=1)
    assert result["pressure"]["a"] == approx(fluid.saturation_pressure(313.15, 0))
    assert result["mass_flow"]["ab"] * (dew.enthalpy - result["enthalpy"]["a"]) == approx(1e4)
    assert all(unit in run(*keys, options=("--units", "us")) for unit in ("psia", "lb/h", "gpm"))
