"""Blends, the trade's ways to state a flow and a pressure, and US units, in every device.

Expected values come from CoolProp's high-level call, or from the same case stated in SI.
"""

import pytest
from pytest import approx

import cfdlink
from cfdlink import Cycle, largest_riser_bore, riser_capacity_table, solve_capillary, solve_suction, solve_valve


def props(*arguments):
    from CoolProp.CoolProp import PropsSI

    return PropsSI(*arguments)


LIQUID = {"saturation_temperature": "40C", "subcooling": "5K"}
GAS = {"saturation_temperature": "0C", "superheat": "10K", "ocr": "0.5%"}
COMMANDS = {
    "capillary": {**LIQUID, "diameter": "1.1mm", "length": "3m", "outlet_pressure": "2barg"},
    "capillary-chart": {**LIQUID, "diameter": "1.1mm", "length": "3m", "outlet_pressure": "2barg"},
    "valve": {**LIQUID, "outlet_pressure": "2barg"},
    "exchanger": {**LIQUID, "diameter": "5mm", "length": "1m", "tubes": 2, "passes": 1, "volume_flow": "1gpm"},
    "suction": {**GAS, "diameter": "12mm", "length": "3m", "capacity": "1 ton", "liquid_temperature": "100F"},
    "riser-table": {**GAS, "diameter": "12mm"},
    "riser-bore": {**GAS, "capacity": "36000 Btu/h"},
}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_a_blend_and_prints_us_units(command, run, cli, examples):
    arguments = [command, *[examples / "co2_valve.csv"] * (command == "valve")]
    options = {"fluid": "R448A", **COMMANDS[command]}
    result = run(*arguments, **options, units="us")
    assert {"estimated-viscosity", "glide"} <= {notice["code"] for notice in result["notices"]}
    assert "unspecified" not in {notice["code"] for notice in result["notices"]}
    assert result["versions"]["cfdlink"] == cfdlink.__version__
    assert run(*arguments, **options) == result
    shown = cli(*arguments, *(f"--{key.replace('_', '-')}={value}" for key, value in options.items()), "--units=us").out
    assert "CoolProp" in shown
    assert not {"bar", "kPa", "Pa", "mm", "m", "g/s", "g", "kW", "C", "K"} & {
        word.strip("[]") for word in shown.split()
    }


def test_a_true_mixture_passes_what_its_pseudo_pure_twin_does(examples):
    for solve, given in (
        (solve_capillary, {"diameter": "1.1mm", "length": "2m"}),
        (solve_valve, {"sections": examples / "co2_valve.csv"}),
    ):
        true, pseudo = (solve(fluid=name, **LIQUID, outlet_pressure="2bar", **given) for name in ("R407C.mix", "R407C"))
        assert true.mass_flow == approx(pseudo.mass_flow, rel=0.01)
    assert true.critical_mass_flow == approx(pseudo.critical_mass_flow, rel=0.01)


def test_a_capillary_for_a_capacity(run):
    high, low = props("P", "T", [313.15, 263.15], "Q", 0, "R134a")
    effect = props("H", "P", low, "T", 268.15, "R134a") - props("H", "P", high, "T", 308.15, "R134a")
    tube = {"fluid": "R134a", "diameter": "1mm", "capacity": "400W"}
    result = solve_capillary(**tube, **LIQUID, cycle=Cycle(evaporating_temperature="-10C", evaporator_superheat="5K"))
    assert result.mass_flow == approx(400 / effect)
    gauge = {"pressure": f"{high - 9e4} Pag", "outlet_pressure": f"{low - 9e4} Pag", "ambient_pressure": "0.9bar"}
    assert run("capillary", **tube, **gauge, subcooling="9F", evaporator_superheat="9F")["length"] == approx(
        result.length
    )


def test_the_viscosity_option_takes_a_value_or_the_name_of_a_law(run):
    tube = {"fluid": "R134a", **COMMANDS["capillary"]}
    assert run("capillary", **tube, viscosity="dukler")["viscosity_law"] == "dukler"
    own = run("capillary", **tube, viscosity="0.3cP")
    assert own["re"] == approx(4 * own["mass_flow"] / (3.14159265 * 1.1e-3 * 3e-4))


def test_a_suction_lines_capacity_is_that_of_its_refrigerant_without_the_oil():
    low = props("P", "T", 273.15, "Q", 1, "R134a")
    effect = props("H", "P", low, "T", 283.15, "R134a") - props("H", "T", 313.15, "Q", 0, "R134a")
    line = {"fluid": "R134a", "diameter": "14mm", "length": "5m", **GAS}
    result = solve_suction(**line, capacity="3kW", cycle=Cycle(liquid_temperature="40C"))
    assert result.mass_flow == approx(3000 / effect / 0.995)
    assert result.saturation_temperature_drop == approx(
        273.15 - props("T", "P", low - result.pressure_drop, "Q", 1, "R134a")
    )
    assert solve_suction(**line, volume_flow="6 m3/h").vapour_speed == approx(6 / 3600 / (3.14159265 / 4 * 0.014**2))


@pytest.mark.parametrize("angle", ["-0.24deg", "-2deg", "0.24deg"])
def test_a_pitched_suction_line_is_horizontal_with_a_notice(angle):
    line = {"fluid": "R134a", "diameter": "20mm", "length": "10m", "mass_flow": "150kg/h", **GAS}
    pitched, level = solve_suction(**line, angle=angle), solve_suction(**line, angle=0)
    assert (pitched.pressure_drop, pitched.oil_mass) == (level.pressure_drop, level.oil_mass)
    assert {x.code for x in pitched.notices} - {x.code for x in level.notices} == {"suction-pitch"}


def test_co2_risers_assume_no_liquid_at_40_c(run):
    riser = {"fluid": "R744", **GAS}
    by_flow = largest_riser_bore(**riser, mass_flow="200kg/h")
    effect = props("H", "T", 273.15, "Q", 1, "CO2") - props("H", "P", 90e5, "T", 308.15, "CO2")
    high_side = {"liquid_temperature": "35C", "liquid_pressure": "90bar"}
    by_capacity = largest_riser_bore(**riser, capacity=200 / 3600 * 0.995 * effect, **high_side)
    assert by_capacity.diameter == approx(by_flow.diameter)
    assert "--liquid-temperature" in run("riser-bore", **riser, capacity="10kW", status=2)
    assert len(riser_capacity_table(fluid="R744", diameters="10mm", ocr="0.5%", **high_side).rows) == 12


def test_a_valve_that_vents_co2_is_choked_and_names_the_dry_ice(examples):
    vented, held = (
        solve_valve(examples / "co2_valve.csv", pressure="70bar", temperature="20C", outlet_pressure=end)
        for end in ("1atm", "10bar")
    )
    assert vented.choked and vented.mass_flow == held.mass_flow
    assert "solid-forms" in {notice.code for notice in vented.notices}
