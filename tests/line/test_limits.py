"""Changes of bore, throats, slip and other limits of a line. The references are worked out here."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from cfdlink import (
    ComputationError,
    ConstantFluid,
    ConstantZeta,
    Contraction,
    Expansion,
    Fitting,
    InputError,
    KvValve,
    Line,
    Link,
    Network,
    Node,
    Pipe,
    read_line,
    size_line,
    solve_exchanger,
    solve_line,
    solve_network,
    write_curve,
)
from cfdlink.devices.suction import SuctionLine
from cfdlink.fluid import get_fluid
from cfdlink.line import liquid
from cfdlink.loss import Band

pytestmark = [
    pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
WIDE, NARROW, AREA = Pipe(diameter=0.05, length=1), Pipe(diameter=0.005, length=0.05), math.pi / 4 * 0.005**2
STEP, CONTRACTION = [WIDE, NARROW, WIDE], [WIDE, Contraction(diameter=0.05, outlet_diameter=0.005), NARROW]
AIR = {"fluid": "Air", "pressure": 7e5, "temperature": 293.15}
WATER = {"fluid": ConstantFluid(1000, 1e-3), "pressure": 7e5}


def notices(result):
    return {notice.code: notice for notice in result.notices}


def one_link(parts, inlet, **outlet):
    supply = Node("a", pressure=inlet["pressure"], state={"temperature": inlet["temperature"]})
    nodes = [supply, Node("b", **outlet)]
    return solve_network(Network(fluid=inlet["fluid"], nodes=nodes, links=[Link("ab", "a", "b", parts)]))


def ideal_nozzle(fluid, inlet, outlet):
    """The most that the isentrope passes at or above the outlet's pressure, per area."""
    from CoolProp.CoolProp import PropsSI

    entropy = PropsSI("S", "P", inlet.pressure, "H", inlet.enthalpy, fluid)
    pressures = np.linspace(max(outlet, 0.4 * inlet.pressure), 0.999 * inlet.pressure, 40)
    density, enthalpy = (PropsSI(key, "P", pressures, "S", entropy, fluid) for key in "DH")
    return (density * np.sqrt(2 * (inlet.enthalpy - enthalpy))).max()


def test_a_gas_through_a_step_chokes_as_a_nozzle_with_fanno_friction():
    result = solve_line(Line(STEP), outlet_pressure=1e5, **AIR)
    length = result.details[1]["zeta"][0]
    mach = brentq(
        lambda m: (1 - m * m) / (1.4 * m * m) + 6 / 7 * math.log(2.4 * m * m / (2 + 0.4 * m * m)) - length, 0.1, 1
    )
    perfect = AREA * 7e5 * math.sqrt(1.4 / (287.05 * 293.15)) * mach / (1 + 0.2 * mach**2) ** 3
    assert result.mass_flow[0] == approx(perfect, rel=5e-3) == approx(108.7 / 3600, rel=5e-3)
    assert (result.choked, result.static_pressure_drop[0]) == (("pipe 2",), approx(6e5))


@pytest.mark.parametrize("parts", [STEP, CONTRACTION, [WIDE, KvValve(kv=AREA * 3600 * 200**0.5), WIDE]])
@pytest.mark.parametrize(("fluid", "state"), [("Air", {"temperature": 293.15}), ("R134a", {"quality": 0.2})])
def test_nothing_passes_more_than_an_ideal_nozzle(parts, fluid, state):
    outlets = [1e5] if parts[1].type == "valve" else [1e5, 6.5e5]  # a valve's Kv is for its lasting loss
    result = solve_line(Line(parts), fluid=fluid, pressure=7e5, outlet_pressure=outlets, **state)
    most = [AREA * ideal_nozzle(fluid, get_fluid(fluid).inlet_state(7e5, **state), outlet) for outlet in outlets]
    assert (0.7 * np.array(most) < result.mass_flow).all() and (result.mass_flow < 1.01 * np.array(most)).all()
    assert result.static_pressure[:, -1] == approx(outlets) == result.outlet_pressure


def test_a_liquids_outlet_pressure_is_static_and_its_drop_is_the_loss():
    result = solve_line(Line(CONTRACTION), outlet_pressure=1e5, **WATER)
    head = (result.mass_flow[0] / AREA) ** 2 / 2000
    assert result.pressure_drop[0] + head * (1 - 1e-4) == approx(6e5)
    with pytest.raises(ComputationError, match="below zero in pipe 3"):
        solve_line(Line(CONTRACTION), pressure_drop=6e5, **WATER)


def test_a_stated_expansion_regains_what_the_momentum_balance_gives():
    step = Expansion(diameter=0.005, outlet_diameter=0.01)
    result = solve_line(Line([step]), mass_flow=0.012, **AIR)
    speeds = 0.012 / (np.array([1, 4]) * AREA * result.density[0])
    assert -result.static_pressure_drop[0] == approx(0.012 / (4 * AREA) * (speeds[0] - speeds[1]), rel=0.03)


def test_a_step_that_is_not_stated_is_pointed_out():
    long = Pipe(diameter=0.005, length=1)
    result = solve_line(Line([WIDE, long, WIDE]), mass_flow=0.05, **WATER)
    head = (0.05 / AREA) ** 2 / 2000
    assert notices(result)["bore-step"].size == approx(0.99**2 * head / result.pressure_drop[0])
    assert "jet-head-lost" in notices(solve_line(Line(STEP), mass_flow=0.05, **WATER))


def test_the_short_cut_for_liquids_equals_the_march(monkeypatch, lines, rig):
    parts = [*read_line(lines / "single_hose.csv").elements, Pipe(diameter=0.006, length=2, rise=1), KvValve(kv=2)]
    quick = solve_line(Line(parts), mass_flow=[0, 0.02, 0.06], **rig)
    monkeypatch.setattr(liquid, "_LARGEST_TABLE", 0)
    slow = solve_line(Line(parts), mass_flow=[0, 0.02, 0.06], **rig)
    for key in ("element_pressure_drop", "static_pressure_drop", "element_charge", "temperature"):
        assert getattr(quick, key) == approx(getattr(slow, key), rel=3e-4, abs=1e-9), key


def test_a_wet_riser_holds_and_weighs_what_its_void_fraction_says():
    from fluids import Steiner

    ammonia, riser = get_fluid("R717"), Line([Pipe(diameter=0.05, length=5, rise=5)])
    inlet = {"fluid": ammonia, "pressure": 1.2e5, "quality": 0.25, "mass_flow": "200 kg/h"}
    result, even = solve_line(riser, **inlet), solve_line(riser, two_phase="homogeneous", **inlet)
    sides = ammonia.saturation(1.18e5)
    void = Steiner(0.251, sides.liquid_density, sides.vapour_density, ammonia.surface_tension(1.18e5), 200 / 3600, 0.05)
    held = void * sides.vapour_density + (1 - void) * sides.liquid_density
    assert result.charge[0] == approx(held * math.pi / 4 * 0.05**2 * 5, rel=2e-3) and 0.266 < result.charge[0] < 0.740
    assert 1 < result.pressure_drop[0] / (9.80665 * 5 * held) < 1.15 and "two-phase-weight" in notices(result)
    assert (even.pressure_drop[0], even.charge[0]) == approx((410, 0.041), rel=0.02)
    names = [(found.to_dict()["two_phase"], found.to_dict()["void_fraction"]) for found in (result, even)]
    assert names == [("muller-steinhagen-heck", "steiner"), ("homogeneous", "homogeneous")]


def test_a_mixture_with_slip_accelerates_by_its_momentum():
    import fluids

    fluid, flow, bore = get_fluid("R134a"), 0.05, 0.01
    result = solve_line(Line([Pipe(diameter=bore, length=0.2)]), fluid=fluid, pressure=3e5, quality=0.3, mass_flow=flow)
    friction, momentum = [], []
    for pressure, x in zip(result.pressure[0], result.quality[0], strict=True):
        sides = fluid.saturation(pressure)
        liquid, vapour, viscosities = sides.liquid_density, sides.vapour_density, sides[4::4]
        void = fluids.Steiner(x, liquid, vapour, fluid.surface_tension(pressure), flow, bore)
        momentum.append(x * x / (vapour * void) + (1 - x) ** 2 / (liquid * (1 - void)))
        friction.append(fluids.Muller_Steinhagen_Heck(flow, x, liquid, vapour, *viscosities, bore, 1e-6, 0.2))
    push = (flow / (math.pi / 4 * bore**2)) ** 2 * (momentum[1] - momentum[0])
    assert result.pressure_drop[0] - np.mean(friction) == approx(push, rel=0.15)


def test_of_two_flows_up_a_riser_the_stable_one_is_given_and_the_other_named():
    riser = Line([Pipe(diameter=0.01, length=15, rise=15)])
    inlet = {"fluid": "R134a", "pressure": 3.5e5, "quality": 0.05, "two_phase": "friedel"}
    result = solve_line(riser, pressure_drop="700 mbar", **inlet)
    flows = np.array([result.mass_flow[0], notices(result)["several-flows"].size])
    assert 80 < flows[0] * 3600 < 100 and 20 < flows[1] * 3600 < 30
    assert solve_line(riser, mass_flow=flows, **inlet).pressure_drop == approx(7e4, rel=1e-4)
    with pytest.raises(ComputationError, match="loses least at"):
        solve_line(riser, pressure_drop="400 mbar", **inlet)


def test_carbon_dioxide_vents_choked_and_with_dry_ice():
    vent = {"fluid": "R744", "pressure": 57e5, "temperature": 291.15, "outlet_pressure": 1.013e5}
    even, slipping = (
        solve_line(Line([Pipe(diameter=0.008, length=10)]), **vent, **model)
        for model in ({"two_phase": "homogeneous"}, {})
    )
    assert even.mass_flow[0] * 3600 == approx(2309, rel=1e-3) and slipping.mass_flow == approx(even.mass_flow, rel=0.1)
    assert "dry ice" in notices(slipping)["solid-forms"] and slipping.choked == ("pipe 1",)


def test_glycol_that_boils_is_not_passed_as_liquid():
    riser = Line([Pipe(diameter=0.025, length=30, rise=9)])
    inlet = {"fluid": "INCOMP::MEG-30%", "pressure": 1.3e5, "temperature": "95 C", "mass_flow": "2000 kg/h"}
    result = solve_line(riser, **inlet)
    assert result.saturation_pressure[0] == approx(0.75e5, rel=0.02) and "flashing" in notices(result)
    assert result.flash_position[0] == approx(
        30 * (1.3e5 - result.saturation_pressure[0]) / result.pressure_drop[0], rel=0.01
    )
    with pytest.raises(ComputationError, match="boils below"):
        solve_line(riser, two_phase="refuse", **inlet)


def crimp(make_curve, **branch):
    """Synthetic: zeta = 2 in 10 mm, with a throat of 6 mm."""
    curve = make_curve(reverse=2.0)
    curves = {way: replace(law, **branch) for way, law in curve.curves.items()}
    return Fitting(
        coefficients=replace(curve, curves=curves, throat_diameter=0.006 if "lowest_pressure" in branch else None)
    )


def test_flashing_in_a_piece_is_reported_with_the_subcooling_it_needs(make_curve):
    parts = [Pipe(diameter=0.01, length=0.1), crimp(make_curve, lowest_pressure=-12.0)]
    inlet = {"fluid": "R1234yf", "pressure": 13e5, "mass_flow": 0.15}
    result, fluid = solve_line(Line(parts), subcooling=0.3, **inlet), get_fluid("R1234yf")
    lowest = result.pressure[0, 1] - 12 * (0.15 / (4 * AREA)) ** 2 / (2 * result.density[0, 0])
    needed = notices(result)["throat-flashing"].size
    assert needed == approx(fluid.saturation_temperature(13e5, 0) - fluid.saturation_temperature(lowest, 0), rel=0.01)
    assert result.flash_element == (None,)
    for share, flashes in ((0.97, True), (1.03, False)):
        assert ("throat-flashing" in notices(solve_line(Line(parts), subcooling=share * needed, **inlet))) == flashes
    nodes = [Node("a", pressure=13e5, state={"subcooling": 0.3}), Node("b", inflow=-0.15)]
    network = solve_network(Network(fluid=fluid, nodes=nodes, links=[Link("ab", "a", "b", parts)]))
    sized = size_line(Line(parts), subcooling=0.3, stock="10mm", pressure_drop=1e4, **inlet)
    assert [notices(other)["throat-flashing"].size for other in (network, sized)] == approx([needed] * 2, rel=0.01)


@pytest.mark.parametrize(("subcooling", "expected"), [(0.3, ["throat-not-checked"]), (5, [])])
def test_a_curve_without_a_throat_says_so_where_the_margin_is_small(make_curve, subcooling, expected):
    result = solve_line(
        Line([crimp(make_curve)]), fluid="R1234yf", pressure=13e5, subcooling=subcooling, mass_flow=0.15
    )
    assert list(notices(result)) == expected


def test_a_gas_has_the_mach_number_of_the_throat_and_chokes_there(make_curve):
    line, most = Line([crimp(make_curve, lowest_pressure=-12.0)]), 1.44 * 116.8 / 3600
    result = solve_line(line, mass_flow=most / 1.34, **AIR)  # the area ratio of Mach 0.5
    assert result.details[0]["throat_mach"][0] == approx(0.5, abs=0.02) and "compressible-local-loss" in notices(result)
    stagnation = (1 + 0.2 * 0.214**2) ** 3.5  # over the static pressure, in a bore of 2.78 times the critical area
    assert solve_line(line, outlet_pressure=1e5, **AIR).mass_flow[0] == approx(most * stagnation, rel=0.015)
    assert "throat-not-checked" in notices(solve_line(Line([crimp(make_curve)]), mass_flow=most / 1.34, **AIR))


@pytest.mark.parametrize(
    ("branch", "code"), [({"lowest_pressure": -12.0}, "compressible-local-loss"), ({}, "throat-not-checked")]
)
def test_a_network_checks_the_throat_of_a_gas_as_a_line_does(make_curve, branch, code):
    parts, flow = [crimp(make_curve, **branch)], 0.028  # too slow in the bore to be marched for its own sake
    assert code in notices(solve_line(Line(parts), mass_flow=flow, **AIR))
    assert code in notices(one_link(parts, AIR, inflow=-flow))


@pytest.mark.parametrize(("fluid", "celsius"), [("R134a", -30), ("R1234yf", -10), ("R513A", -30)])
def test_a_cold_vapour_does_not_flash(fluid, celsius):
    """Its enthalpy is below the critical point's, so a liquid with that enthalpy has a flash pressure."""
    inlet = {"fluid": fluid, "saturation_temperature": 273.15 + celsius, "superheat": 5, "mass_flow": 0.01}
    result = solve_line(Line([WIDE]), two_phase="refuse", **inlet)
    assert result.flash_element == (None,) and "flashing" not in notices(result)
    sized = size_line(Line([WIDE]), pressure_drop="1K", **inlet)
    assert sized.to_dict()["saturation_temperature_drop"] == approx(1, rel=1e-3)
    assert "exchanger-two-phase" not in notices(solve_exchanger(diameter=0.02, length=1, tubes=1, passes=1, **inlet))


@pytest.mark.parametrize(("fluid", "celsius", "bore"), [("Water", 20, None), ("Water", 20, 0.05), ("R134a", 25, None)])
def test_a_liquid_chokes_in_a_valve_as_iec_60534_says(fluid, celsius, bore):
    from CoolProp.CoolProp import PropsSI
    from fluids.control_valve import size_control_valve_l

    parts, kelvin = [WIDE, KvValve(kv=1, diameter=bore), WIDE], 273.15 + celsius
    inlet, outlet = {"fluid": fluid, "pressure": 10e5, "temperature": kelvin}, 1e5 if fluid == "Water" else 3e5
    result = solve_line(Line(parts), outlet_pressure=outlet, **inlet)
    boils, critical = PropsSI("P", "T", kelvin, "Q", 0, fluid), PropsSI("pcrit", fluid)
    kv = size_control_valve_l(result.density[0, 0], boils, critical, 1e-3, 10e5, outlet, result.volume_flow[0], FL=0.9)
    assert result.choked == ("valve 2",) and kv == approx(1, rel=0.01)
    assert one_link(parts, inlet, pressure=outlet).mass_flow["ab"] == approx(result.mass_flow[0], rel=1e-3)


def test_an_inlet_that_no_vessel_could_supply_is_pointed_out():
    vent = solve_line(Line([NARROW]), outlet_pressure=1e5, **AIR)
    assert notices(vent)["fast-inlet"].size == approx(vent.mass_flow[0] / (116.8 / 3600), rel=0.02)  # an ideal nozzle's
    assert "fast-inlet" in notices(one_link([NARROW], AIR, pressure=1e5))
    assert "fast-inlet" not in notices(solve_line(Line(CONTRACTION), outlet_pressure=1e5, **AIR))
    drain = solve_line(Line([NARROW]), outlet_pressure=6e5, **WATER)
    assert notices(drain)["fast-inlet"].size == approx(drain.mass_flow[0] / AREA / math.sqrt(2 * 1000 * 1e5))


def test_flashing_water_with_slip_chokes_before_it_would_freeze():
    riser = Line([Pipe(diameter=0.025, length=12, rise=12)])
    with pytest.raises(ComputationError, match=r"chokes in pipe 1.*at most"):
        solve_line(riser, fluid="Water", pressure=1.5e5, temperature="99C", mass_flow="2000kg/h")


def test_a_cooled_brine_cannot_lose_more_than_its_pressure():
    pipe = Pipe(diameter=0.012, length=3.5, heat_transfer_coefficient=60, ambient_temperature=280)
    with pytest.raises(ComputationError, match="below zero"):
        solve_line(Line([pipe]), fluid="INCOMP::MEG-30%", pressure=0.6e5, temperature=300, mass_flow=0.76)


@pytest.mark.parametrize("fluid", ["R134a", "R448A", "R744"])
def test_a_saturated_vapour_loses_what_a_barely_superheated_one_does(fluid):
    riser, inlet = Line([Pipe(diameter=0.026, length=3, rise=3)]), {"saturation_temperature": "0C", "mass_flow": 0.11}
    saturated, dry = (solve_line(riser, fluid=fluid, superheat=kelvin, **inlet) for kelvin in (0, 0.3))
    assert saturated.pressure_drop[0] == approx(dry.pressure_drop[0], rel=0.01)
    assert set(notices(saturated)) == set(notices(dry))


def test_a_saturated_liquid_that_falls_stays_liquid():
    leg = Line([Pipe(diameter=0.016, length=6, rise=-6)])
    result = solve_line(leg, fluid="R134a", saturation_temperature="40C", subcooling=0, mass_flow=0.01)
    assert result.pressure_drop[0] == approx(-1146.7 * 9.80665 * 6, rel=2e-3) and not result.notices


def test_stock_bores_are_shown_in_the_units_asked_for(cli, lines):
    inlet = "--fluid R1234yf --pressure 13bar --subcooling 5K --mass-flow 200kg/h --stock 0.43in --units us"
    assert " is 0.43 in." in cli("size", lines / "single_hose.csv", *inlet.split()).out


def test_the_errors_of_mesh_and_model_add_up_over_different_curves(make_curve):
    band = Band(re=(1e3, 1e6), fit=(0.1, 0.1), grid=(0.2, 0.2), model=(0.3, 0.3))
    first = crimp(make_curve, band=band)
    parts = [first, replace(first, coefficients=replace(first.curve, name="other"))]
    expected = math.sqrt(2 * 0.1**2 + 0.4**2 + 0.6**2) * (0.1 / (4 * AREA)) ** 2 / 2000
    result = solve_line(Line(parts), mass_flow=0.1, **WATER)
    nodes, links = [Node("a", pressure=7e5), Node("b", inflow=-0.1)], [Link("ba", "b", "a", parts)]
    network = solve_network(Network(fluid=WATER["fluid"], nodes=nodes, links=links))
    assert (result.uncertainty[0], network.pressure_uncertainty["b"]) == approx((expected, expected))
    assert result.band_is_whole and network.band_is_whole


@pytest.mark.parametrize("model", [(), (0.3, 0.3)])
def test_only_a_whole_band_is_printed_as_plus_or_minus(cli, lines, make_curve, tmp_path, model):
    band = Band(re=(1e3, 1e6), fit=(0.1, 0.1), grid=(0.0, 0.0), model=model)
    write_curve(crimp(make_curve, band=band).curve, tmp_path / "k.json")
    options = "--fluid Water --pressure 3bar --temperature 20C --mass-flow 300kg/h"
    out = cli("line", lines / "single_hose.csv", "--coefficients", tmp_path / "k.json", *options.split()).out
    assert ("+/-" in out, "Partial band" in out) == (bool(model), not model)


def test_a_hose_faces_its_ends_though_their_curve_is_spelled_two_ways(make_curve, tmp_path):
    write_curve(make_curve(), tmp_path / "k.json")
    rows = "type,diameter_mm,length_m,coefficients\nfitting,,,k.json\nhose,10,1,\nfitting,,,./k.json\n"
    (tmp_path / "line.csv").write_text(rows)
    result = solve_line(tmp_path / "line.csv", mass_flow=0.1, **WATER)
    assert [result.line.elements[at].direction for at in (0, 2)] == ["forward", "reverse"]


def test_a_what_if_names_what_it_removes_or_skips(lines):
    parts = [
        Pipe(diameter=0.008, length=10),
        KvValve(name="solenoid", kv=0.3),
        ConstantZeta(name="drier", diameter=0.008, zeta=15),
    ]
    inlet = {"fluid": "R410A", "pressure": 26e5, "subcooling": 5, "mass_flow": "250 kg/h"}
    sized = size_line(Line(parts), straight=True, **inlet)
    assert "solenoid, drier" in notices(sized)["what-if-removes"]
    kept = solve_line(Line(parts).with_bore(sized.diameter), **inlet)
    assert kept.pressure_drop[0] == approx(1909e2, rel=2e-3) and "solenoid, drier" in notices(kept)["not-resized"]
    assert "h1_in" in read_line(lines / "single_hose.csv").without_fittings().warnings[0]
    assert [notice.code for notice in Line(parts).what_if(without_fittings=True, bend_law="ito").warnings] == [
        "what-if-no-effect"
    ] * 2


def test_a_suction_line_is_resized_and_sized_to_a_drop_in_kelvin():
    riser = Line(
        [Pipe(diameter=0.0102, length=0.5), SuctionLine(diameter="10.2 mm", length="3 m", angle="90 deg", ocr=0.03)]
    )
    gas = {"fluid": "R134a", "pressure": 4.6e5, "superheat": 15, "mass_flow": "11 g/s"}
    wide = solve_line(riser.with_bore("16 mm"), **gas)
    assert wide.pressure_drop[0] == approx(3200, rel=0.01) and "oil-return" in notices(wide)
    sized, fluid = size_line(riser, pressure_drop="0.5 K", **gas), get_fluid("R134a")
    dew = [fluid.saturation_temperature(pressure, 1) for pressure in sized.sized.pressure[0, [0, -1]]]
    assert dew[0] - dew[1] == approx(0.5, rel=1e-4) == sized.to_dict()["saturation_temperature_drop"]
    with pytest.raises(ComputationError, match="No bore holds 7 mbar"):  # only one that is full of oil would
        size_line(riser, pressure_drop="7 mbar", **gas)


def test_the_trades_options(cli, tmp_path):
    (path := tmp_path / "line.csv").write_text(
        "type,OD [in],wall_in,length_ft,Cv,closed\npipe,3/8,0.032,20,,no\nvalve,,,,1.2,\n"
    )
    fluid, line = get_fluid("R410A"), read_line(path)
    assert (line.elements[0].diameter, line.elements[1].kv) == approx((0.311 * 0.0254, 1.2 * 0.865), rel=1e-4)

    def point(options):
        return json.loads(cli("line", path, "--fluid", "R410A", "--subcooling", "10F", *options.split(), "--json").out)[
            "points"
        ][0]

    by_volume = point("--pressure 350psig --ambient-pressure 12psia --volume-flow 1gpm")
    assert (by_volume["inlet_pressure"], by_volume["volume_flow"]) == approx((362 * 6894.757, 3.785412e-3 / 60))
    by_capacity = point("--saturation-temperature 105F --capacity 3tons --evaporating-temperature 45F")
    inlet, dew = (
        fluid.inlet_state(by_capacity["inlet_pressure"], subcooling=50 / 9),
        fluid.saturation_pressure(280.3722, 1),
    )
    assert by_capacity["mass_flow"] * (fluid.inlet_state(dew, quality=1).enthalpy - inlet.enthalpy) == approx(
        3 * 3516.85, rel=1e-4
    )
    assert point("--saturation-temperature 105F --pressure-drop 1F")["saturation_temperature_drop"] == approx(
        5 / 9, rel=1e-5
    )
    options = "--fluid R717 --pressure 200psia --subcooling 10F --pressure-drop 2psi --mass-flow 12500lb/h --units us"
    path.write_text("type,diameter_in,length_ft\npipe,2,100\n")
    assert "for 2 psi at 12500 lb/h is 1.58 in" in cli("size", path, *options.split()).out  # 40.13 mm


@pytest.mark.parametrize(
    ("cells", "message"), [(",10,5", "no bore"), (",10,", "outer_diameter and wall"), ("9,10,1", "leave 8 mm")]
)
def test_a_tube_whose_sizes_give_no_bore(tmp_path, cells, message):
    (tmp_path / "line.csv").write_text(f"type,length_m,diameter_mm,outer_diameter_mm,wall_mm\npipe,1,{cells}\n")
    with pytest.raises(InputError, match=message):
        read_line(tmp_path / "line.csv")
