"""Expected values come from CoolProp's own high-level call, which cfdlink does not use."""

import math

import numpy as np
import pytest

from cfdlink.errors import InputError
from cfdlink.fluid import ConstantFluid, get_fluid
from cfdlink.fluid.conditions import Cycle, read_drops, read_flows, read_inlet, read_inlets, saturation_drop
from cfdlink.units import reading


def props(*arguments):
    from CoolProp.CoolProp import PropsSI

    return PropsSI(*arguments)


@pytest.mark.parametrize(
    ("state", "side"),
    [({"subcooling": "5K"}, 0), ({"temperature": "0C"}, 0), ({"superheat": "5K"}, 1), ({"temperature": "20C"}, 1)],
)
def test_a_saturation_temperature_is_a_liquids_bubble_point_and_a_vapours_dew_point(state, side):
    with reading() as notices:
        inlet = read_inlet(get_fluid("R448A"), saturation_temperature="10C", **state)
    assert inlet.pressure == pytest.approx(props("P", "T", 283.15, "Q", side, "R448A.mix"), rel=1e-6)
    ((code, text),) = [(notice.code, notice) for notice in notices]
    assert code == "glide"
    assert ("bubble", "dew")[side] in text


def test_several_inlets_and_their_volume_flows():
    water = get_fluid("Water")
    inlets = read_inlets(water, pressure="3bar", temperature=np.array([293.15, 353.15]))
    expected = props("D", "P", 3e5, "T", [293.15, 353.15], "Water") * 1e-3
    assert read_flows(water, inlets, volume_flow="60 L/min") == pytest.approx(expected)
    with pytest.raises(InputError, match="each operating point"):
        read_flows(water, inlets, volume_flow="1, 2, 3 gpm")


def enthalpy(*state, fluid="R134a"):
    return props("H", *state, fluid)


@pytest.mark.parametrize(
    ("inlet", "cycle"),
    [
        (
            {"saturation_temperature": "40C", "quality": 0},
            {"evaporating_temperature": "0C", "evaporator_superheat": "8K"},
        ),
        ({"saturation_temperature": "0C", "superheat": "8K"}, {"liquid_temperature": "40C"}),
        (
            {"saturation_temperature": "0C", "superheat": "20K"},
            {"liquid_temperature": "40C", "evaporator_superheat": 8},
        ),
        (
            {"pressure": "11bar", "temperature": "70C"},
            {"liquid_temperature": "40C", "evaporating_temperature": "0C", "evaporator_superheat": "8K"},
        ),
    ],
)
def test_liquid_suction_and_discharge_lines_of_one_cycle_carry_one_flow(inlet, cycle):
    fluid, low = get_fluid("R134a"), props("P", "T", 273.15, "Q", 1, "R134a")
    effect = enthalpy("P", low, "T", 281.15) - enthalpy("T", 313.15, "Q", 0)
    with reading() as notices:
        flow = read_flows(fluid, read_inlet(fluid, **inlet), capacity="3 tons", cycle=Cycle(**cycle))
    assert flow == pytest.approx([3 * 3516.853 / effect])
    assert [notice.size for notice in notices] == pytest.approx([effect])


def test_a_transcritical_cycle():
    co2 = get_fluid("R744")
    effect = enthalpy("T", 268.15, "Q", 1, fluid="CO2") - enthalpy("P", 90e5, "T", 308.15, fluid="CO2")
    high, low = (
        read_inlet(co2, pressure=90e5, temperature="35C"),
        read_inlet(co2, saturation_temperature="-5C", superheat=0),
    )
    assert Cycle(evaporating_temperature="-5C").effect(co2, high) == pytest.approx(effect)
    assert Cycle(liquid_temperature="35C", liquid_pressure="90bar").effect(co2, low) == pytest.approx(effect)
    with pytest.raises(InputError, match=r"critical at 31 C.*liquid pressure"):
        Cycle(liquid_temperature="35C").effect(co2, low)


@pytest.mark.parametrize(
    ("inlet", "cycle", "message"),
    [
        ({"pressure": "11bar", "subcooling": 5}, {}, "evaporating temperature"),
        ({"pressure": "3bar", "superheat": 5}, {}, "liquid temperature"),
        ({"pressure": "12bar", "superheat": 25}, {"liquid_temperature": "40C"}, "not on the low side"),
    ],
)
def test_a_cycle_says_what_it_lacks(inlet, cycle, message):
    fluid = get_fluid("R134a")
    with pytest.raises(InputError, match=message):
        Cycle(**cycle).effect(fluid, read_inlet(fluid, **inlet))


@pytest.mark.parametrize(("state", "side"), [("subcooling", 0), ("superheat", 1)])
def test_a_drop_in_kelvin_and_back(state, side):
    fluid = get_fluid("R407C")
    with reading():
        inlet = read_inlet(fluid, saturation_temperature="5C", **{state: 5})
        (drop,) = read_drops(fluid, inlet, "1.8 F")
    assert drop == pytest.approx(np.ptp(props("P", "T", [278.15, 277.15], "Q", side, "R407C")), rel=1e-5)
    assert saturation_drop(fluid, inlet, drop) == pytest.approx(1, rel=1e-5)
    assert read_drops(fluid, inlet, "1, 2 psig") == pytest.approx([6894.757, 13789.515])


def test_what_never_boils_has_no_saturation_temperature():
    oil = ConstantFluid(900, 0.01)
    inlet = read_inlet(oil, pressure="7,5 bar")
    assert inlet.pressure == 7.5e5
    assert math.isnan(saturation_drop(oil, inlet, 1e4))
    air = get_fluid("Air")
    assert math.isnan(saturation_drop(air, read_inlet(air, pressure=7e5, temperature=293), 1e5))
    with pytest.raises(InputError, match="a fluid that boils"):
        read_drops(oil, inlet, "1K")
    with pytest.raises(InputError, match="no 'temprature'"):
        read_inlet(oil, pressure=1e5, temprature=300)
