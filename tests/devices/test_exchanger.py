"""Unless a test says otherwise, expected values are from an independent script, and check arithmetic."""

import math

import numpy as np
import pytest
from pytest import approx

from cfdlink.devices.exchanger import fit_chamber_zeta, solve_exchanger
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


def test_properties_are_taken_at_the_mean_temperature():
    heated = point(0.02, WATER, temperature="10C", outlet_temperature="50C")
    assert heated.pressure_drop == approx(point(0.02, WATER, temperature="30C").pressure_drop)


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
        ({"mass_flow": "20g/s", "fluid": "Air", "chamber_zeta": 2}, "changes the density"),
        ({"mass_flow": "300g/s", "temperature": "115C", "chamber_zeta": 2}, "two-phase"),
    ],
)
def test_range_warnings(run, changes, words):
    assert words in " ".join(run("exchanger", **WATER | changes)["warnings"])


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"outlet_temperature": "130C"}, 2, "boil or condense"),
        ({"tubes": 0}, 2, "above zero"),
        ({"mass_flow": None}, 2, "--fit"),
        ({"mass_flow": "5kg/s"}, 1, "would lose"),
    ],
)
def test_bad_input(run, changes, status, words):
    assert words in run("exchanger", **{**WATER, "mass_flow": "12g/s", **changes}, status=status)
