"""Expected values come from CoolProp's own high-level call, which cfdlink does not use."""

import pickle

import numpy as np
import pytest

from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import ConstantFluid, RealFluid


def props(*arguments):
    from CoolProp.CoolProp import PropsSI

    return PropsSI(*arguments)


@pytest.mark.parametrize(
    ("name", "pressure", "temperature", "phase"),
    [
        ("R1234yf", 13e5, 318.15, "liquid"),
        ("R134a", 3e5, 300, "vapour"),
        ("R410A", 28e5, 300, "liquid"),
        ("CO2", 100e5, 320, "supercritical"),
        ("Air", 1e5, 300, "gas"),
        ("INCOMP::MEG-30%", 2e5, 270, "liquid"),
        ("INCOMP::T66", 2e5, 400, "liquid"),
    ],
)
def test_single_phase_states(name, pressure, temperature, phase):
    fluid = RealFluid(name)
    state = fluid.inlet_state(pressure, temperature=temperature)
    expected = [props(key, "P", pressure, "T", temperature, name) for key in "TDV"]
    assert [state.temperature, state.density, state.viscosity] == pytest.approx(expected, rel=1e-6)
    assert fluid.phase(state) == phase


def test_many_states_equal_single_ones_across_the_bubble_line():
    fluid, random = RealFluid("R134a"), np.random.default_rng(1)
    pressure, enthalpy = random.uniform(9e5, 12e5, 4000), random.uniform(2.54e5, 2.56e5, 4000)
    state = fluid.state(pressure, enthalpy)
    assert 0.2 < np.isnan(state.quality).mean() < 0.8
    assert state.density[::20] == pytest.approx(props("D", "P", pressure[::20], "H", enthalpy[::20], "R134a"), rel=1e-6)


def test_subcooling_of_a_blend_counts_from_the_bubble_point():
    fluid = RealFluid("R407C")
    state = fluid.inlet_state(19e5, subcooling=5)
    assert state.temperature == pytest.approx(props("T", "P", 19e5, "Q", 0, "R407C") - 5)
    assert props("H", "P", fluid.flash_pressure(state.enthalpy), "Q", 0, "R407C") == pytest.approx(state.enthalpy)


def test_a_saturated_pressure_and_temperature_are_refused():
    with pytest.raises(InputError, match=r"saturated.*subcooling"):
        RealFluid("R134a").inlet_state(props("P", "T", 300, "Q", 0, "R134a") * 1.00005, temperature=300)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("R1234yg", "Did you mean R1234yf"),
        ("", "Unknown fluid"),
        ("INCOMP::MEG", "concentration"),
        ("R32&R125", "fractions"),
    ],
)
def test_bad_fluid_names(name, message):
    with pytest.raises(InputError, match=message):
        RealFluid(name)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "needs one of"),
        ({"temperature": 300, "quality": 0.5}, "not temperature and quality"),
        ({"quality": 1.5}, "from 0 to 1"),
        ({"subcooling": -1}, "zero or more"),
        ({"temperature": 45}, "outside the range"),
    ],
)
def test_bad_states(given, message):
    with pytest.raises(InputError, match=message):
        RealFluid("R134a").inlet_state(10e5, **given)


def test_an_empty_coolprop_message_is_explained():
    with pytest.raises(ComputationError, match=r"R134a.*a test.*no reason"), RealFluid("R134a")._asking("a test"):
        raise ValueError("")


def test_spelling_pickling_and_constant_properties():
    assert pickle.loads(pickle.dumps(RealFluid("r-134A"))).name == "R134a"
    with pytest.raises(InputError, match="density"):
        ConstantFluid(-1, 1e-3)
