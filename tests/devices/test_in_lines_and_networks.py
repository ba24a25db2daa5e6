"""As a part of a line or network, each element gives what it gives on its own."""

import math
import shutil

import pytest
from pytest import approx

from cfdlink.devices.capillary import solve_capillary
from cfdlink.devices.capillary.flow import METHODS
from cfdlink.devices.exchanger import solve_exchanger
from cfdlink.devices.suction import solve_suction
from cfdlink.devices.valve import read_valve, solve_valve
from cfdlink.errors import ComputationError, InputError
from cfdlink.line import read_line, solve_line
from cfdlink.network import solve_network

R134A = {"fluid": "R134a", "pressure": "14bar", "subcooling": "15K"}
GAS = {"fluid": "R134a", "pressure": "4.6bar", "superheat": "15K"}
CO2 = {"fluid": "CO2", "pressure": "80bar", "temperature": "23C"}


@pytest.fixture
def line(tmp_path, examples):
    shutil.copy(examples / "co2_valve.csv", tmp_path)

    def read(**keys):
        (tmp_path / "line.csv").write_text(f"{','.join(keys)}\n{','.join(map(str, keys.values()))}\n")
        return read_line(tmp_path / "line.csv")

    return read


@pytest.fixture
def network(tmp_path, examples):
    """``nodes`` maps a name to its keys, and ``links`` maps "from-to" to the keys of one element."""
    shutil.copy(examples / "co2_valve.csv", tmp_path)

    def solve(fluid, nodes, links):
        def toml(keys, joint="\n"):
            return joint.join(f"{key} = {value!r}" for key, value in keys.items())

        parts = [f"[fluid]\n{toml(fluid)}"]
        parts += [f"[[node]]\n{toml({'name': name, **keys})}" for name, keys in nodes.items()]
        for name, keys in links.items():
            ends = dict(zip(("from", "to"), name.split("-"), strict=False))
            parts.append(f"[[link]]\n{toml({'name': name, **ends})}\nelements = [{{ {toml(keys, ', ')} }}]")
        (tmp_path / "network.toml").write_text("\n".join(parts))
        return solve_network(tmp_path / "network.toml")

    return solve


def capillary(bore="1.1mm", length="3m"):
    return {"type": "capillary", "diameter": bore, "length": length}


def suction(angle, length="2m", bore="10.2mm"):
    return {"type": "suction", "diameter": bore, "length": length, "ocr": 0.03, "angle": angle}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("outlet", ["12bar", "7bar", "1bar"])
def test_capillary_in_a_line(line, method, outlet):
    alone = solve_capillary(**R134A, diameter="1.1mm", length="3m", outlet_pressure=outlet, method=method)
    result = solve_line(line(**capillary(), method=method), **R134A, outlet_pressure=outlet)
    assert (result.mass_flow[0], result.charge[0]) == approx((alone.mass_flow, alone.charge), rel=1e-4)
    assert bool(result.choked[0]) == alone.choked
    assert result.flash_position[0] == approx(math.nan if outlet == "12bar" else alone.liquid_length, nan_ok=True)


def test_a_capillary_that_chokes_at_its_flash_point(line):
    alone = solve_capillary(**R134A, diameter="1.1mm", length="0.1m", outlet_pressure="1bar")
    result = solve_line(line(**capillary(length="0.1m")), **R134A, outlet_pressure="1bar")
    assert result.mass_flow[0] == approx(alone.mass_flow, rel=1e-6) and result.choked[0]


def test_too_much_flow_for_a_capillary(line):
    with pytest.raises(ComputationError, match="chokes in capillary"):
        solve_line(line(**capillary()), **R134A, mass_flow="5g/s")


def test_condenser_to_evaporator(run, examples):
    inlet = {"fluid": "R1234yf", "pressure": "13bar", "subcooling": "5K", "outlet_pressure": "3bar"}
    (point,) = run("line", examples / "condenser_to_evaporator.csv", **inlet)["points"]
    assert point["choked"] == point["flash_element"] == "capillary" and point["outlet_pressure"] == approx(3e5)
    assert point["shares"]["fitting"] > 0
    # The capillary alone, from the state that the liquid line leaves it, passes the same flow.
    behind = next(element for element in point["elements"] if element["name"] == "stub")["outlet_pressure"]
    tube = {"diameter": "1.8mm", "length": "0.9m"}
    fed = inlet | {"pressure": behind, "subcooling": None, "temperature": point["inlet_temperature"]}
    assert point["mass_flow"] == approx(solve_capillary(**fed, **tube).mass_flow, rel=1e-4)
    assert 0.97 < point["mass_flow"] / solve_capillary(**inlet, **tube).mass_flow < 0.9999


def test_choked_and_unchoked_capillaries_in_a_network(network):
    nodes = {"a": {"pressure": "14bar"}, "b": {}, "c": {}, "low": {"pressure": "2bar"}, "high": {"pressure": "8bar"}}
    pipe = {"type": "pipe", "diameter": "6mm", "length": "2m"}
    links = {"a-b": pipe, "b-c": capillary(), "c-low": pipe, "high-b": capillary("1.4mm", "2m")}
    result = network({"name": "R134a", "subcooling": "15K"}, nodes, links)
    fed = {"fluid": "R134a", "pressure": result.pressure["b"], "temperature": result.temperature["b"]}
    choked = solve_capillary(**fed, diameter="1.1mm", length="3m", outlet_pressure=result.pressure["c"])
    free = solve_capillary(**fed, diameter="1.4mm", length="2m", outlet_pressure="8bar")
    assert list(result.choked) == ["b-c"] and choked.choked and not free.choked
    assert (result.mass_flow["b-c"], -result.mass_flow["high-b"]) == approx(
        (choked.mass_flow, free.mass_flow), rel=1e-5
    )


def test_a_given_flow_into_a_choked_capillary_finds_its_inlet_pressure(network):
    """On its own the capillary passes 4.255 g/s from 14 bar and 15 K of subcooling, which is 37.4 C."""
    nodes = {"a": {"inflow": "4.255 g/s"}, "b": {"pressure": "1bar"}}
    result = network({"name": "R134a", "temperature": "37.42C"}, nodes, {"a-b": capillary()})
    assert result.pressure["a"] == approx(14e5, rel=0.002) and "a-b" in result.choked


@pytest.mark.parametrize("outlet", ["70bar", "55bar", "30bar"])
def test_valve_in_a_line_and_a_network(line, network, examples, outlet):
    keys = {"type": "expansion_valve", "sections": "co2_valve.csv", "width": "0.35mm"}
    alone = solve_valve(examples / "co2_valve.csv", **CO2, outlet_pressure=outlet, width="0.35mm")
    result = solve_line(line(**keys), **CO2, outlet_pressure=outlet)
    assert result.mass_flow[0] == approx(alone.mass_flow, rel=1e-6) and bool(result.choked[0]) == alone.choked
    nodes = {"a": {"pressure": "80bar"}, "b": {"pressure": outlet}}
    result = network({"name": "CO2", "temperature": "23C"}, nodes, {"a-b": keys})
    assert result.mass_flow["a-b"] == approx(alone.mass_flow, rel=1e-5)


def test_a_valve_backwards(network, examples):
    nodes = {"a": {"pressure": "80bar"}, "b": {"pressure": "65bar"}}
    result = network(
        {"name": "CO2", "temperature": "23C"}, nodes, {"b-a": {"type": "expansion_valve", "sections": "co2_valve.csv"}}
    )
    alone = solve_valve(read_valve(examples / "co2_valve.csv")[::-1], **CO2, outlet_pressure="65bar")
    assert result.mass_flow["b-a"] == approx(-alone.mass_flow, rel=1e-5)


def test_exchanger_in_a_line_heats_what_follows(examples):
    water = {"fluid": "Water", "pressure": "2bar", "temperature": "16C", "mass_flow": "25g/s"}
    result = solve_line(read_line(examples / "exchanger_line.csv"), **water)
    alone = solve_exchanger(**water, diameter="4.5mm", length="146mm", tubes=10, passes=21, outlet_temperature="18C")
    assert result.element_pressure_drop[0, 1] == approx(alone.points[0].pressure_drop, rel=1e-5)
    assert result.temperature[0, -1] == approx(291.15, abs=0.01)


@pytest.mark.parametrize("inflow", [0.03, 0.2, 1.0])
def test_parallel_exchangers_share_the_flow(network, inflow):
    keys = {"diameter": "4.5mm", "length": "146mm", "tubes": 10}
    links = {"a-b": {"type": "exchanger", **keys, "passes": 21}, "b-a": {"type": "exchanger", **keys, "passes": 6}}
    nodes = {"a": {"inflow": f"{inflow} kg/s"}, "b": {"pressure": "2bar"}}
    result = network({"name": "Water", "temperature": "17C"}, nodes, links)
    for flow, passes in ((result.mass_flow["a-b"], 21), (-result.mass_flow["b-a"], 6)):
        water = {"fluid": "Water", "pressure": result.pressure["a"], "temperature": "17C"}
        alone = solve_exchanger(**water, **keys, passes=passes, mass_flow=flow).points[0]
        assert alone.pressure_drop == approx(result.pressure["a"] - 2e5, rel=1e-4)


@pytest.mark.parametrize(
    ("angle", "flow"), [("90deg", "8g/s"), ("90deg", "3.5g/s"), ("45deg", "8g/s"), ("0deg", "6g/s")]
)
def test_suction_in_a_line(line, angle, flow):
    alone = solve_suction(**GAS, diameter="10.2mm", length="2m", ocr=0.03, angle=angle, mass_flow=flow)
    result = solve_line(line(**suction(angle)), **GAS, mass_flow=flow)
    assert (result.pressure_drop[0], result.charge[0]) == approx((alone.pressure_drop, alone.charge))
    assert result.to_dict()["points"][0]["elements"][0]["oil_mass"] == approx(alone.oil_mass)
    assert all(any(text in warning for warning in result.warnings) for text in alone.warnings)


def test_a_riser_below_the_jacobs_limit_in_a_line(line):
    alone = solve_suction(**GAS, diameter="10.2mm", length="2m", ocr=0.03, mass_flow="2g/s")
    result = solve_line(line(**suction("90deg")), **GAS, mass_flow="0.01, 0.3, 1, 2, 2.6 g/s")
    assert result.to_dict()["points"][3]["elements"][0]["oil_mass"] == approx(alone.oil_mass)
    assert list(result.pressure_drop) == sorted(result.pressure_drop) and "held near" in " ".join(result.warnings)


def test_a_line_gives_no_oil_mass_where_there_is_no_model(line):
    result = solve_line(line(**suction("0deg")), **GAS, mass_flow="1g/s")
    assert result.to_dict()["points"][0]["elements"][0]["oil_mass"] is None
    assert "not reliable" in " ".join(result.warnings)


def test_a_suction_line_s_slope(line):
    keys = {key: value for key, value in suction("").items() if key != "angle"}
    assert line(**keys, rise="1m").elements[0].slope == approx(math.pi / 6)
    for slope, words in (
        ({}, "needs its angle"),
        ({"rise": "1m", "angle": "90deg"}, "disagree"),
        ({"rise": "-1m"}, "down"),
    ):
        with pytest.raises(InputError, match=words):
            line(**keys, **slope)


@pytest.mark.parametrize("drop", [2800, 3100, 9000])
def test_a_riser_between_two_pressures_takes_the_annular_flow(line, network, drop):
    nodes = {"a": {"pressure": "4.6bar"}, "b": {"pressure": f"{4.6e5 - drop} Pa", "elevation": "2m"}}
    flow = network({"name": "R134a", "superheat": "15K"}, nodes, {"a-b": suction("90deg")}).mass_flow["a-b"]
    alone = solve_suction(**GAS, diameter="10.2mm", length="2m", ocr=0.03, mass_flow=flow)
    assert alone.pattern == "annular" and alone.pressure_drop == approx(drop, rel=1e-4)
    assert solve_line(line(**suction("90deg")), **GAS, pressure_drop=drop).mass_flow[0] == approx(flow, rel=1e-4)


def test_a_double_riser(network):
    nodes = {"a": {"inflow": "25 g/s"}, "b": {}, "c": {"pressure": "4.5bar", "elevation": "2m"}}
    links = {"a-b": suction("0deg", bore="16mm"), "b-c": suction("90deg"), "b-c-wide": suction("90deg", bore="13mm")}
    result = network({"name": "R134a", "temperature": "28C"}, nodes, links)
    gas = {"fluid": "R134a", "pressure": result.pressure["b"], "temperature": result.temperature["b"]}
    for name, bore in (("b-c", "10.2mm"), ("b-c-wide", "13mm")):
        alone = solve_suction(**gas, diameter=bore, length="2m", ocr=0.03, mass_flow=result.mass_flow[name])
        assert alone.pressure_drop == approx(result.pressure["b"] - 4.5e5, rel=1e-4) and alone.pattern == "annular"


@pytest.mark.parametrize(
    ("name", "inlet"),
    [("co2_line", CO2 | {"outlet_pressure": "45bar"}), ("suction_line", GAS | {"mass_flow": "11g/s"})],
)
def test_examples_run_without_a_warning(run, examples, name, inlet):
    assert run("line", examples / f"{name}.csv", **inlet)["warnings"] == []


CASE_C = "--fluid R22 --pressure 18bar --subcooling 5K --diameter 1.5mm --outlet-pressure 5bar"
TUBES = "--fluid Water --pressure 2bar --diameter 4.5mm --length 146mm --tubes 10 --passes 21"
VAPOUR = "--fluid R134a --pressure 4.6bar --superheat 15K --ocr 3%"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (f"capillary {CASE_C} --length 1.5m", "13.44 g/s"),
        (f"capillary-chart {CASE_C}", "13.44*"),
        ("valve co2_valve.csv --pressure 70bar --temperature 23C --outlet-pressure 48.5bar", "smallest"),
        (f"exchanger {TUBES} --fit exchanger_measurements.csv", "Chamber zeta 2.6"),
        (f"exchanger {TUBES} --temperature 17C --mass-flow 9g/s", "laminar"),
        (f"suction {VAPOUR} --diameter 10mm --length 2m --mass-flow 8g/s", "Oil retained"),
        ("riser-table --fluid R134a --diameter 16mm --ocr 0.3%", "16 mm"),
        (f"riser-bore {VAPOUR} --capacity 3kW", "Largest bore"),
    ],
)
def test_text_output(cli, examples, monkeypatch, command, words):
    monkeypatch.chdir(examples)
    outcome = cli(*command.split())
    assert outcome.status == 0 and words in outcome.out


@pytest.mark.parametrize("outlet", ["85bar", "20bar"])
def test_a_supercritical_capillary_in_a_line(line, outlet):
    inlet = {"fluid": "CO2", "pressure": "100bar", "temperature": "35C"}
    alone = solve_capillary(**inlet, diameter="1.1mm", length="1m", outlet_pressure=outlet)
    result = solve_line(line(**capillary(length="1m")), **inlet, outlet_pressure=outlet)
    assert (result.mass_flow[0], result.charge[0]) == approx((alone.mass_flow, alone.charge), rel=1e-3)
    assert bool(result.choked[0]) == alone.choked


@pytest.mark.parametrize("offset", [-0.01, -0.001, 0.001, 0.003, 0.01])
@pytest.mark.parametrize(
    ("inlet", "choking"),
    [
        ({"fluid": "CO2", "pressure": "100bar", "temperature": "35C"}, "10bar"),
        ({"fluid": "R134a", "pressure": "14bar", "subcooling": "5K"}, "1bar"),
    ],
    ids=["supercritical", "liquid"],
)
def test_a_line_chokes_at_the_outlet_pressure_at_which_its_capillary_does(line, inlet, choking, offset):
    tube = {"diameter": "1.1mm", "length": "1m"}
    outlet = solve_capillary(**inlet, **tube, outlet_pressure=choking).exit_pressure * (1 + offset)
    result = solve_line(line(**capillary(length="1m")), **inlet, outlet_pressure=outlet)
    assert bool(result.choked[0]) == solve_capillary(**inlet, **tube, outlet_pressure=outlet).choked == (offset < 0)


def test_what_a_valve_holds_and_where_it_flashes(line):
    valve = line(type="expansion_valve", sections="co2_valve.csv")
    slow, fast = solve_line(valve, **CO2, mass_flow="0.1g/s"), solve_line(valve, **CO2, outlet_pressure="40bar")
    assert slow.charge[0] == approx(798.8 * valve.elements[0].geometry().volume, rel=1e-3)
    assert fast.flash_position[0] == approx(0.88e-3)  # behind the pin hole


def test_a_pitched_suction_line_gains_the_weight_of_its_vapour(line):
    level, pitched = (solve_line(line(**suction(angle)), **GAS, mass_flow="11g/s") for angle in ("0deg", "-2deg"))
    weight = level.density[0, 0] * 9.81 * 2 * math.sin(math.radians(2))
    assert level.pressure_drop[0] - pitched.pressure_drop[0] == approx(weight, rel=0.01)
