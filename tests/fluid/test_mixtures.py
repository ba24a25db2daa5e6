"""Blends, gas mixtures, brines and CoolProp's other backends.

Unless a test says otherwise, expected values come from CoolProp's own flashes, at points where these converge.
"""

import math
import pickle

import numpy as np
import pytest
from pytest import approx

from cfdlink import Line, Pipe, solve_line
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import Freezes, RealFluid, get_fluid, names, real
from cfdlink.fluid.transport import estimated_surface_tension

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
BLENDS = ["R454B", "R452B", "R448A", "R449A", "R513A", "R454C", "R455A", "R450A", "R407F", "R452A"]
TUBE = Line([Pipe(diameter=8e-3, length=10.0)])


def props(*arguments):
    from CoolProp.CoolProp import PropsSI

    return PropsSI(*arguments)


@pytest.mark.parametrize("name", BLENDS)
def test_a_blend_has_coolprops_own_states(name):
    fluid = RealFluid(name.lower().replace("r", "r-"))
    sides = fluid.saturation(7e5)
    assert fluid.name == name
    for found, quality in ((sides[1:4], 0), (sides[5:8], 1)):
        assert found == approx([props(key, "P", 7e5, "Q", quality, f"{name}.mix") for key in "THD"], rel=1e-6)
    for phase, given in (("liquid", {"subcooling": 20}), ("gas", {"superheat": 20})):
        state = fluid.inlet_state(7e5, **given)
        expected = [props(key, f"P|{phase}", 7e5, "T", state.temperature, f"{name}.mix") for key in "HD"]
        assert [state.enthalpy, state.density] == approx(expected, rel=1e-7)


@pytest.mark.parametrize("name", ["R454B", "R448A", "R455A", "R515B"])
def test_a_blend_has_every_state_up_to_its_critical_point(name):
    fluid, random = RealFluid(name), np.random.default_rng(1)
    for pressure in random.uniform(0.02, 0.999, 60) * fluid.critical_pressure:
        sides = fluid.saturation(pressure)
        enthalpies = [sides.liquid_enthalpy - 3e4, sides.liquid_enthalpy - 1e-3, sides.liquid_enthalpy + 1e-3]
        enthalpies += [sides.vapour_enthalpy - 1e-3, sides.vapour_enthalpy + 1e-3, sides.vapour_enthalpy + 3e4]
        states = [fluid.state(pressure, enthalpy) for enthalpy in enthalpies]
        assert [fluid.phase(state) for state in states[:4]] == ["liquid"] * 2 + ["two-phase"] * 2
        for outside, inside in ((states[1], states[2]), (states[4], states[3])):
            assert outside[2:5] == approx(inside[2:5], rel=1e-4)
        assert fluid.flash_pressure(sides.liquid_enthalpy) == approx(pressure)
        assert 0 < fluid.surface_tension(pressure) < 0.03


@pytest.mark.parametrize(("name", "liquid"), [("R410A", 0.03), ("R407C", 0.03), ("R404A", 0.13), ("R507A", 0.19)])
def test_the_mixing_rules_against_the_correlations_of_pseudo_pure_blends(name, liquid):
    for pressure in (1e5, 5e5, 12e5, 24e5):
        mixed, fitted = RealFluid(f"{name}.mix"), RealFluid(name)
        assert mixed.saturation(pressure).liquid_viscosity == approx(
            fitted.saturation(pressure).liquid_viscosity, rel=liquid
        )
        assert mixed.saturation(pressure).vapour_viscosity == approx(
            fitted.saturation(pressure).vapour_viscosity, rel=0.1
        )
        assert mixed.surface_tension(pressure) == approx(fitted.surface_tension(pressure), rel=0.1)


def test_the_lever_rule_is_close_to_a_true_flash():
    for name in ("R454B", "R448A", "R455A"):
        for quality in (0.1, 0.5, 0.9):
            enthalpy, density = (props(key, "P", 5e5, "Q", quality, f"{name}.mix") for key in "HD")
            assert RealFluid(name).state(5e5, enthalpy).density == approx(density, rel=0.06)


def test_the_liquid_line_of_r454b():
    """906 to 922 mbar by a stepwise calculation with CoolProp and fluids, for 105 to 135 uPa s."""
    line = Line([Pipe(diameter=0.315 * 0.0254, length=50 * 0.3048, rise=20 * 0.3048)])
    given = {"pressure": "350psia", "subcooling": "10F", "mass_flow": "9lb/min"}
    for viscosity, expected in ((105e-6, 906e2), (135e-6, 922e2)):
        assert solve_line(line, fluid=get_fluid("R454B", viscosity), **given).pressure_drop[0] == approx(
            expected, rel=1e-3
        )
    result = solve_line(line, fluid="R454B", **given)
    assert result.pressure_drop[0] == approx(906e2, rel=0.005)  # the mixing rule gives 102.5 uPa s
    assert any("Teja and Rice" in text for text in result.warnings)


def test_the_flash_point_of_a_blend():
    """5.99 m by a stepwise calculation with CoolProp's mixture viscosity, 132 uPa s. The mixing rule gives 117."""
    given = {"pressure": "18bar", "subcooling": "0.2K", "mass_flow": "200kg/h"}
    assert solve_line(TUBE, fluid=get_fluid("R448A.mix", 132e-6), **given).flash_position[0] == approx(5.99, rel=2e-3)
    assert solve_line(TUBE, fluid="R448A.mix", **given).flash_position[0] == approx(5.99, rel=0.03)


def test_a_gas_blend_needs_no_saturation_point(monkeypatch):
    """About 54 mbar by a stepwise calculation with CoolProp's mixture viscosity, which is 5 % below Wilke's."""
    monkeypatch.setattr("cfdlink.fluid.mixture.envelope_of", None)
    result = solve_line(TUBE, fluid="Methane[0.8]&Hydrogen[0.2]", pressure="4bar", temperature="10C", mass_flow="5kg/h")
    assert result.pressure_drop[0] == approx(54e2, rel=0.03)
    gas = RealFluid("Amarillo")
    state = gas.inlet_state(70e5, temperature=283.15)
    assert gas.phase(state) == "gas"
    assert state.density == approx(props("D", "P|gas", 70e5, "T", 283.15, "Amarillo.mix"))


def test_the_viscosity_of_air_as_a_mixture():
    for pressure, temperature in ((1e5, 300), (100e5, 250), (1e5, 1000)):
        found = RealFluid("Air.mix").inlet_state(pressure, temperature=temperature).viscosity
        assert found == approx(props("V", "P", pressure, "T", temperature, "Air"), rel=0.02)


def test_a_gas_that_condenses_is_refused():
    """Water's vapour pressure at 300 K is 0.035 bar, which 2 % reach at 1.8 bar."""
    humid = RealFluid("Nitrogen[0.98]&Water[0.02]")
    assert humid.phase(humid.inlet_state(1.6e5, temperature=300)) == "gas"
    with pytest.raises(ComputationError, match="condenses in part"):
        humid.inlet_state(2e5, temperature=300)


def test_a_mixture_with_no_bubble_line_still_has_its_liquid():
    name = "CO2[0.95]&Nitrogen[0.05]"
    for pressure, phase in ((65e5, "liquid"), (10e5, "gas")):
        state = RealFluid(name).inlet_state(pressure, temperature=260)
        assert state.density == approx(props("D", f"P|{phase}", pressure, "T", 260, name))
        assert RealFluid(name).phase(state) == phase.replace("gas", "vapour")


def test_a_viscosity_of_ones_own():
    with pytest.raises(ComputationError, match="Give the viscosity"):
        RealFluid("R1243zf").inlet_state(10e5, subcooling=5)
    fluid = pickle.loads(pickle.dumps(get_fluid("R1243zf", "0.15cP, 0.011cP")))
    assert [fluid.inlet_state(5e5, **{key: 5}).viscosity for key in ("subcooling", "superheat")] == approx(
        [15e-5, 11e-6]
    )
    assert [notice.code for notice in fluid.warnings] == ["given-viscosity"]
    own = RealFluid("R134a").saturation(5e5)
    assert get_fluid("R134a", 3e-4).saturation(5e5) == own._replace(liquid_viscosity=3e-4)
    assert get_fluid("R134a", 1e-5).saturation(5e5) == own._replace(vapour_viscosity=1e-5)
    with pytest.raises(InputError, match="the liquid's and then"):
        get_fluid("R134a", [1e-5, 1e-4])


@pytest.mark.parametrize("name", ["R134a", "R1234yf", "n-Propane", "R245fa"])
def test_the_estimate_of_a_surface_tension(name):
    expected = props("I", "T", 0.75 * props("Tcrit", name), "Q", 0, name)
    assert estimated_surface_tension(names.open_state(name), 0.75) == approx(expected, rel=0.08)


def test_a_brine_boils_by_raoults_law():
    brine, water = RealFluid("INCOMP::MEG-30%"), 0.7 / 18.015
    expected = water / (water + 0.3 / 62.07) * props("P", "T", 368.15, "Q", 0, "Water")
    assert brine.flash_pressure(brine.inlet_state(1.3e5, temperature=368.15).enthalpy) == approx(expected, rel=2e-3)
    with pytest.raises(InputError, match=r"boils.*0\.752 bar"):
        brine.inlet_state(0.7e5, temperature=368.15)
    with pytest.raises(InputError, match="freezes"):
        brine.inlet_state(1e5, temperature=250)


@pytest.mark.parametrize("given", [{"subcooling": 40}, {"subcooling": 0.02}, {"quality": 0.3}, {"superheat": 50}])
def test_if97_water_is_water(given):
    industrial, scientific = (RealFluid(name).inlet_state(10e5, **given) for name in ("IF97::Water", "Water"))
    assert industrial[2:5] == approx(scientific[2:5], rel=3e-4)
    assert industrial[6:] == approx(scientific[6:], rel=0.01)


class Refprop:
    """A stand-in for a REFPROP mixture: R410A, without the calls that CoolProp's REFPROP backend throws for."""

    def __init__(self):
        self._state = names.open_state("R410A")

    def __getattr__(self, name):
        if name in ("phase", "get_fluid_constant", "trivial_keyed_output"):
            raise ValueError(f"{name} is not implemented for this backend")
        return getattr(self._state, name)

    def fluid_names(self):
        return ["R32", "R125"]

    def Q(self):
        return self._state.Q() if 0 <= self._state.Q() <= 1 else 998.0


@pytest.mark.parametrize("given", [{"subcooling": 5}, {"quality": 0.3}, {"superheat": 5}])
def test_a_refprop_mixture(monkeypatch, given):
    expected = solve_line(TUBE, fluid="R410A", pressure=20e5, mass_flow=0.02, **given)
    monkeypatch.setattr(real, "find_fluid", lambda name: (name, Refprop()))
    found = solve_line(TUBE, fluid="REFPROP::R410A.mix", pressure=20e5, mass_flow=0.02, **given)
    assert found.pressure_drop == approx(expected.pressure_drop) and found.phase == expected.phase


@pytest.mark.parametrize(
    ("name", "pressure", "enthalpy", "cause"),
    [
        ("CO2", 1e5, 2.5e5, "triple point.*dry ice"),
        ("Water", 1e5, -1e5, "freeze"),
        ("R134a", 1e5, 1e7, "hotter than"),
        ("R454B", 1e6, 1e7, "hotter than"),
        ("INCOMP::Water", 1e5, 5e5, "boil"),
        ("R134a", -1e5, 4e5, "absolute"),
    ],
)
def test_a_failure_names_its_cause(name, pressure, enthalpy, cause):
    with pytest.raises(ComputationError, match=cause):
        RealFluid(name).state(pressure, enthalpy)


@pytest.mark.parametrize("enthalpy", [2.5e5, 4.35e5])
def test_the_lowest_pressure_is_where_the_solid_begins(enthalpy):
    co2 = RealFluid("CO2")
    lowest = co2.lowest_pressure(enthalpy)
    assert co2.state(lowest, enthalpy).temperature == approx(216.6, abs=0.05)
    with pytest.raises(Freezes):
        co2.state(0.9 * lowest, enthalpy)
    assert math.isfinite(co2.state(co2.lowest_pressure(5e5), 5e5).density)
