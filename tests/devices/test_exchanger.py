"""Fixed values guard against change, and test_plain_calculations.py checks the arithmetic."""

import math

import numpy as np
import pytest
from pytest import approx

from cfdlink.devices.exchanger import Exchanger, fit_chamber_zeta, solve_exchanger
from cfdlink.devices.exchanger.friction import TURBULENT_LAWS, apparent_fanning_re, tube_friction, turbulent_friction
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import ConstantFluid

TUBES = {"diameter": "4.5mm", "length": "146mm", "tubes": 10, "passes": 21}
RIG = {"fluid": ConstantFluid(998.76, 1059.6e-6), "pressure": "2bar", **TUBES}
WATER = {"fluid": "Water", "pressure": "2bar", "temperature": "17C", **TUBES}


def point(flow, base=RIG, **changes):
    return solve_exchanger(**base | changes, mass_flow=flow).points[0]


def test_apparent_friction():
    found = [apparent_fanning_re(x_plus, 1000) for x_plus in (1e-4, 1e-3, 0.01, 0.05, 0.1, 1)]
    assert found == approx([344.13, 109.80, 38.422, 21.658, 18.924, 16.307], rel=1e-3)


@pytest.mark.parametrize(
    ("law", "factors"), [("haaland", (0.030886, 0.021966, 0.038036)), ("colebrook", (0.030883, 0.022175, 0.037965))]
)
def test_turbulent_friction(law, factors):
    found = [tube_friction(re, 100, k, "developing", law)[0] for re, k in ((1e4, 0), (1e5, 1e-3), (1e6, 1e-2))]
    assert found == approx(factors, rel=1e-3)


def test_haaland_is_within_two_percent_as_the_source_says():
    for re in np.geomspace(3e3, 1e8, 25):
        for k in (0, 1e-5, 1e-3, 0.01, 0.05):
            assert turbulent_friction("haaland", re, k) == approx(turbulent_friction("colebrook", re, k), rel=0.02)


@pytest.mark.parametrize(
    ("flow", "re", "poiseuille", "tubes", "chambers", "total"),
    [
        (1.9e-3, 50.74, 61.41, 64.31, 3.430, 67.74),
        (12e-3, 320.4, 387.8, 462.6, 136.8, 599.4),
        (25e-3, 667.6, 808.0, 1105.9, 593.8, 1699.7),
        (41.7e-3, 1113.5, 1347.7, 2131.3, 1651.9, 3783.3),
    ],
)
def test_the_source_s_exchanger(flow, re, poiseuille, tubes, chambers, total):
    x, developed = point(flow), point(flow, laminar="poiseuille")
    assert (x.re, x.tube_drop, x.chamber_drop, x.pressure_drop) == approx((re, tubes, chambers, total), rel=1e-3)
    assert developed.tube_drop == approx(poiseuille, rel=1e-3)
    assert x.tube_drop - developed.tube_drop < x.chamber_drop


def test_shorter_tubes_and_the_printed_reynolds_number():
    assert point(41.7e-3, length="88mm").pressure_drop == approx(3199, rel=1e-3)
    assert point(41.7e-3, WATER, temperature="16.3C").re == approx(1073, rel=1e-3)


@pytest.mark.parametrize("law", TURBULENT_LAWS)
@pytest.mark.parametrize("bores", [0.5, 5, 32, 1000])
def test_the_loss_rises_without_a_jump(law, bores):
    re = np.geomspace(100, 1e5, 1500)
    steps = np.diff(np.log([tube_friction(x, bores, 1e-3, "developing", law)[0] * x**2 for x in re]))
    assert steps.min() > 0 and steps.max() < 0.03


def test_a_heated_liquid_loses_the_mean_of_its_local_drops():
    heated = point(0.02, WATER, temperature="10C", outlet_temperature="50C")
    local = [point(0.02, WATER, temperature=f"{celsius}C") for celsius in range(11, 50, 2)]
    assert heated.tube_drop == approx(np.mean([x.tube_drop for x in local]), rel=1e-3)
    assert heated.heat == approx(40 * 4182, rel=1e-3)


GAS_COOLER = {"fluid": "R744", "pressure": "90bar", "temperature": "100C", "outlet_temperature": "30C"}
GAS_COOLER |= {"diameter": "5mm", "length": "10m", "tubes": 1, "passes": 1}


@pytest.mark.parametrize(("secondary", "drop", "charge"), [(None, 48e3, 0.074), ("25C", 36e3, 0.096)])
def test_a_gas_cooler_is_marched(secondary, drop, charge):
    """Against a stepwise calculation with CoolProp and fluids. One mean state gives 70.5 kPa and 43 g."""
    x = point(0.02, GAS_COOLER, secondary_temperature=secondary)
    assert (x.pressure_drop, x.charge) == approx((drop, charge), rel=0.01)


def test_each_port_has_its_own_density():
    from CoolProp.CoolProp import PropsSI

    x = point(0.02, GAS_COOLER, inlet_diameter="10mm", outlet_diameter="10mm", inlet_zeta=0.5, outlet_zeta=1)
    flux, ends = 0.02 / (math.pi / 4 * 0.005**2), [90e5, 90e5 - x.pressure_drop]
    first, last = flux**2 / 2 / PropsSI("D", "P", ends, "T", [373.15, 303.15], "CO2")
    assert x.nozzle_drop == approx(0.5 * first + last, rel=1e-3)
    # Momentum in the tubes, and Bernoulli between them and ports of four times their section.
    assert x.static_pressure_drop == approx(x.tube_drop + x.nozzle_drop + (2 - 15 / 16) * (last - first), rel=1e-3)


def test_a_reversed_exchanger_swaps_its_ports():
    back = Exchanger(**TUBES, inlet_diameter="8mm", inlet_zeta=1, outlet_zeta=0.5).reversed()
    assert (back.inlet_diameter, back.outlet_diameter, back.inlet_zeta, back.outlet_zeta) == (None, 0.008, 0.5, 1)


def test_blasius_is_close_to_colebrook_on_a_smooth_wall():
    assert turbulent_friction("blasius", 3e4, 0) == approx(turbulent_friction("colebrook", 3e4, 0), rel=0.025)


def test_the_one_chamber_of_two_passes_has_the_state_halfway():
    from CoolProp.CoolProp import PropsSI

    x = point(0.002, GAS_COOLER, passes=2, length="1m")
    halfway = np.mean(PropsSI("H", "P", 90e5, "T", [373.15, 303.15], "CO2"))
    flux = 0.002 / (math.pi / 4 * 0.005**2)
    assert x.chamber_drop == approx(2.4 * flux**2 / 2 / PropsSI("D", "P", 90e5, "H", halfway, "CO2"), rel=1e-3)


def test_a_gas_follows_the_isothermal_pipe_law():
    """p1^2 - p2^2 = G^2 R T (f L / D + 2 ln(p1 / p2)), as an ideal gas of constant enthalpy keeps its temperature."""
    x = point(0.0035, GAS_COOLER, fluid="Air", pressure="5bar", temperature="20C", outlet_temperature=None)
    end, flux = 5e5 - x.static_pressure_drop, 0.0035 / (math.pi / 4 * 0.005**2)
    assert end < 4e5
    assert 25e10 - end**2 == approx(
        flux**2 * 287.05 * 293.15 * (x.friction_factor * 2000 + 2 * math.log(5e5 / end)), rel=5e-3
    )


def test_nozzles_and_the_static_drop():
    x = point(0.04, inlet_diameter="8mm", inlet_zeta=1, outlet_diameter="20mm", outlet_zeta=0.5)
    inlet, outlet = ((0.04 / (math.pi / 4 * d**2)) ** 2 / (2 * 998.76) for d in (8e-3, 20e-3))
    assert x.nozzle_drop == approx(inlet + 0.5 * x.dynamic_pressure)
    assert x.static_pressure_drop == approx(x.pressure_drop - inlet + outlet)


def measurements(folder, rows, header="mass_flow_g_s,pressure_drop_Pa"):
    (folder / "rig.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return folder / "rig.csv"


def test_the_fit_returns_the_zeta_of_the_check_values(tmp_path):
    fit = fit_chamber_zeta(measurements(tmp_path, [(1.9, 67.74), (12, 599.4), (25, 1699.7), (41.7, 3783.3)]), **RIG)
    assert fit.chamber_zeta == approx(2.4, rel=1e-3) and fit.uncertainty < 1e-3 and not fit.warnings


def test_the_fit_s_interval_covers_the_truth(tmp_path):
    flows, noise, covered = np.linspace(5, 40, 5), np.random.default_rng(1), 0
    exact = np.array([point(flow / 1e3, chamber_zeta=3).pressure_drop for flow in flows])
    for _ in range(200):
        fit = fit_chamber_zeta(measurements(tmp_path, zip(flows, exact + noise.normal(0, 20, 5), strict=True)), **RIG)
        covered += abs(fit.chamber_zeta - 3) < fit.uncertainty
    assert 182 <= covered <= 197


def test_a_doubtful_row_counts_for_little(tmp_path):
    rows = [(12, 599.4, 1), (25, 1699.7, 1), (41.7, 5000, 2000)]
    fit = fit_chamber_zeta(measurements(tmp_path, rows, "mass_flow_g_s,dp_Pa,uncertainty_Pa"), **RIG)
    assert fit.chamber_zeta == approx(2.4, rel=1e-3)


def test_fits_that_cannot_be_trusted(tmp_path):
    with pytest.raises(ComputationError, match="negative"):
        fit_chamber_zeta(measurements(tmp_path, [(12, 100), (25, 200)]), **RIG)
    with pytest.raises(InputError, match=r"row 3.*above zero"):
        fit_chamber_zeta(measurements(tmp_path, [(12, 600), (-25, 1700)]), **RIG)
    with pytest.raises(InputError, match="one pass"):
        fit_chamber_zeta(measurements(tmp_path, [(12, 600)]), **RIG | {"passes": 1})
    assert "without an uncertainty" in fit_chamber_zeta(measurements(tmp_path, [(12, 600)]), **RIG).warnings[0]


def test_command(run, examples):
    points = run("exchanger", **WATER | {"temperature": "17.7C"}, mass_flow="12,25g/s")["points"]
    assert [x["pressure_drop"] for x in points] == approx([599.4, 1699.7], rel=0.002)
    fit = run("exchanger", **WATER, fit=examples / "exchanger_measurements.csv")
    assert abs(fit["chamber_zeta"] - 2.6) < fit["uncertainty"] < 0.05


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mass_flow": "200g/s"}, "fitted to one exchanger"),
        ({"mass_flow": "100g/s", "chamber_zeta": 2}, "bridged"),
        ({"mass_flow": "80g/s", "fluid": "Air", "passes": 1, "length": "50mm", "pressure": "3bar"}, "Mach 0.3"),
        ({"mass_flow": "300g/s", "temperature": "115C", "chamber_zeta": 2}, "two-phase"),
    ],
)
def test_range_warnings(run, changes, words):
    assert words in " ".join(run("exchanger", **WATER | changes)["warnings"])


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"outlet_temperature": "130C"}, 2, "boil or condense"),
        ({"outlet_temperature": "30C", "secondary_temperature": "25C"}, 2, "must lie between"),
        ({"fluid": "Air", "mass_flow": "20g/s"}, 1, "chokes"),
        ({"tubes": 0}, 2, "above zero"),
        ({"mass_flow": None}, 2, "--fit"),
        ({"mass_flow": "5kg/s"}, 1, "would lose"),
    ],
)
def test_bad_input(run, changes, status, words):
    assert words in run("exchanger", **{**WATER, "mass_flow": "12g/s", **changes}, status=status)
