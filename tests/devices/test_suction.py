"""Measurements and the capacity table are from Sethi (2011).

Other fixed values guard against change, and test_plain_calculations.py checks the arithmetic.
"""

import csv
import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from cfdlink import Line, Pipe, solve_line
from cfdlink.devices.suction import largest_riser_bore, riser_capacity_table, solve_suction
from cfdlink.devices.suction.film import annular_film, film_reversal, jacobs_flux
from cfdlink.devices.suction.mixture import saturation_constants, suction_mixture
from cfdlink.devices.suction.pattern import suction_metre
from cfdlink.devices.suction.solve import suction_gas
from cfdlink.errors import ComputationError
from cfdlink.fluid import get_fluid

R134A = get_fluid("R134a")
LISTING = {"fluid": R134A, "pressure": 0.443e6, "temperature": "27.1C", "ocr": 0.0105, "diameter": 0.0102, "length": 1}
FILM = {"film_density": 1010, "film_viscosity": 7.07e-3}
RIG = {"saturation_temperature": "13C", "superheat": "15K", "diameter": 0.0102, "length": 1}


def rows(name):
    with (Path(__file__).parent / "data" / f"sethi2011_{name}.csv").open() as stream:
        table = csv.DictReader(line for line in stream if not line.startswith("#"))
        return [{key: float(value or "nan") for key, value in row.items()} for row in table]


def predict(fluid, row, degrees):
    given = {"pressure": row["p_sat_kPa"] * 1e3, "temperature": row["T_gas_C"] + 273.15, "ocr": row["ocr_kg_kg"]}
    flux, angle = row["mass_flux_total_kg_m2s"], math.radians(degrees)
    return solve_suction(fluid=fluid, diameter=0.0102, length=1.89, mass_flux=flux, angle=angle, **given)


def errors(fluid, degrees, above=0, pattern=""):
    """Rows of the relative error in oil and in pressure drop, in percent."""
    column = {0: "horizontal", 90: "vertical"}.get(degrees, "inclined")
    table = rows(f"{fluid.lower()}_{f'{degrees}deg' if column == 'inclined' else 'horizontal_vertical'}")
    pairs = [(predict(fluid, row, degrees), row) for row in table if row["mass_flux_total_kg_m2s"] > above]
    ratios = [
        (x.oil_mass * 1e3 / row[f"oil_{column}_g"], x.pressure_drop / 1e3 / row[f"dp_{column}_kPa"])
        for x, row in pairs
        if x.pattern.startswith(pattern)
    ]
    return 100 * (np.array(ratios) - 1)


@pytest.fixture
def mixture():
    return suction_mixture(
        R134A, R134A.inlet_state(0.443e6, temperature=300.25), 0.0105, density=1010, viscosity=7.07e-3
    )


def test_film_composition(mixture):
    assert saturation_constants(R134A, 0.443e6) == approx((-2673.08, 8.56014), rel=1e-5)
    found = (mixture.oil_fraction, mixture.quality, mixture.vapour_density, mixture.vapour_viscosity)
    assert found == approx((0.79096, 0.98672, 19.971, 11.818e-6), rel=1e-4)


@pytest.mark.parametrize(
    ("flux", "degrees", "expected", "oil"),
    [
        (153, 90, (0.10460e-3, 7.290, 6.437, 135_814, 0.7326, 3114.5), 2.678),
        (80, 90, (0.15004e-3, 2.627, 1.270, 72_323, 0.3830, 1257.2), 3.841),
        (50, 90, (0.22647e-3, 1.863, -0.201, 46_631, 0.2394, 960.3), 5.798),
        (153, 0, (0.10192e-3, 6.980, 7.122, 135_668, 0.7326, 2793.0), 2.609),
    ],
)
def test_the_film(mixture, flux, degrees, expected, oil):
    assert annular_film(mixture, 0.0102, flux, 9.81 * degrees / 90)[:6] == approx(expected, rel=0.005)
    result = solve_suction(**LISTING, **FILM, mass_flux=flux, angle=f"{degrees}deg")
    assert (result.oil_mass * 1e3, result.pressure_drop) == approx((oil, expected[-1]), rel=0.005)


def test_the_film_flow_is_the_source_s_closed_form(mixture):
    film, radius = annular_film(mixture, 0.0102, 20), 0.0051
    core, k = radius - film.thickness, 1010 * 9.81 - film.gradient
    shape = (radius**2 - core**2) / 4 - core**2 / 2 * math.log(radius / core)
    flow = 2 * (film.interface_shear * core + k * core**2 / 2) * shape - k / 8 * (radius**2 - core**2) ** 2
    assert 1010 / 7.07e-3 * flow / radius**2 == approx(20 * (1 - mixture.quality), rel=1e-7)


def test_limits(mixture):
    flux, thickness = film_reversal(mixture, 0.0102)
    assert (flux, thickness) == approx((54.58, 0.2069e-3), rel=0.005)
    assert annular_film(mixture, 0.0102, flux).wall_shear == approx(0, abs=1e-8)
    assert solve_suction(**LISTING, **FILM, mass_flux=80).jacobs_mass_flux == approx(32.14, rel=0.005)


@pytest.mark.parametrize(("fluid", "fixed", "modelled"), [("R134a", 32.6, 32.6), ("R1234yf", 35.6, 35.2)])
def test_limits_on_the_rig(fluid, fixed, modelled):
    """The source prints Jacobs limits of 33 and 36, and saw the film reverse between 50 and 60."""
    results = [solve_suction(fluid=fluid, **RIG, mass_flux=80, ocr=ocr) for ocr in (0.01, 0.03, 0.05)]
    assert all(53.5 < result.min_mass_flux < 57.5 for result in results)
    assert results[0].jacobs_mass_flux == approx(modelled, rel=0.005)
    gas = suction_gas(get_fluid(fluid), None, "13C", superheat=15)
    assert jacobs_flux(gas.density, 1010, 0.0102) == approx(fixed, rel=0.005)


def test_printed_properties():
    for row in rows("film_viscosity"):
        mixture = suction_mixture(R134A, suction_gas(R134A, None, "10C", superheat=row["superheat_K"]), 0.01)
        assert mixture.vapour_density == approx(row["vapour_density_kg_m3"], rel=0.0012)
        assert mixture.film_viscosity * 1e3 == approx(row["film_viscosity_mPa_s"])
    worked = solve_suction(**LISTING, mass_flux=153)
    assert (worked.film_density, worked.film_viscosity / worked.film_density) == approx((1010.2, 7.15e-6), rel=0.005)


def test_r134a_risers_against_measurements():
    found = errors("R134a", 90)
    oil, drop = abs(found).mean(axis=0)
    assert len(found) == 14 and oil <= 10 and drop <= 21
    assert (oil, drop, found[:, 1].mean()) == approx((8.0, 18.5, 13.6), abs=0.15)
    assert abs(errors("R134a", 90, above=50)).mean(axis=0) == approx((5.7, 18.7), abs=0.15)


@pytest.mark.parametrize(
    ("fluids", "degrees", "above", "pattern", "count", "means"),
    [
        (["R1234yf"], 90, 50, "", 14, (15, 17)),
        (["R134a"], 0, 50, "annular", 6, (2, 17)),
        (["R1234yf"], 0, 50, "annular", 6, (16, 17)),
        (["R134a", "R1234yf"], 0, 50, "stratified", 14, (14, 23)),
        (["R1234yf"], 45, 58, "", 4, (18, 13)),
        (["R1234yf"], 60, 58, "", 4, (21, 18)),
    ],
)
def test_other_lines_against_measurements(fluids, degrees, above, pattern, count, means):
    found = np.vstack([errors(fluid, degrees, above, pattern) for fluid in fluids])
    assert len(found) == count
    assert abs(found).mean(axis=0) == approx(means, abs=0.6)


@pytest.mark.parametrize(
    ("fluid", "name", "degrees", "below"),
    [
        ("R1234yf", "45deg", 45, 54),
        ("R1234yf", "60deg", 60, 54),
        ("R1234yf", "horizontal_vertical", 0, 40),
        ("R134a", "horizontal_vertical", 0, 40),
    ],
)
def test_rows_that_the_model_misses_by_half_are_refused(fluid, name, degrees, below):
    slow = [row for row in rows(f"{fluid.lower()}_{name}") if row["mass_flux_total_kg_m2s"] < below]
    assert slow
    for row in slow:
        with pytest.raises(ComputationError, match="below"):
            predict(fluid, row, degrees)


def test_capacity_table(run):
    printed = rows("min_capacity_ocr0p3")
    bores = ", ".join(str(row["tube_id_mm"]) for row in printed[:13])
    table = run("riser-table", fluid="R134a", diameter=f"{bores} mm", ocr="0.3%")
    assert [row["temperature"] - 273.15 for row in table["rows"]] == approx(
        [row["T_gas_C"] for row in printed[::13]], abs=1e-9
    )
    found = np.array([row["min_capacity"] for row in table["rows"]])
    error = 100 * (found / 1e3 / np.reshape([row["min_capacity_kW"] for row in printed], (12, 13)) - 1)
    assert abs(error).mean() <= 2
    assert (abs(error).mean(), error.min(), error.max()) == approx((1.1, -4.0, 1.3), abs=0.1)
    assert abs(error[1:]).max() <= 2 and abs(error[9:]).max() <= 1.35


def capacity(bore, **given):
    return riser_capacity_table(fluid=R134A, diameters=bore, **given).rows[0].min_capacity[0]


def test_liquid_temperature_factors_of_the_source():
    state = {"ocr": 0.003, "saturation_temperatures": "5C", "superheats": "5K"}
    found = [capacity(0.016, **state, liquid_temperature=f"{t}C") / capacity(0.016, **state) for t in (20, 30, 50)]
    assert found == approx([1.20, 1.10, 0.89], abs=0.013)


def test_the_source_s_sizing_example(run):
    """It reads 2.6 kW for 16 mm, and 30 mm for 10.6 kW, off its plots."""
    state = {"ocr": 0.005, "liquid_temperature": "35C"}
    options = {"fluid": "R134a", "capacity": "10.6kW", "saturation_temperature": "10C", "superheat": "5K", **state}
    bore = run("riser-bore", "--useful-superheat", **options)["diameter"]
    state |= {"saturation_temperatures": "10C", "superheats": "5K"}
    assert (capacity(0.016, **state, useful_superheat=True), bore) == approx((2460, 0.0299), rel=0.005)
    assert capacity(run("riser-bore", **options)["diameter"], **state) == approx(10.6e3)


def test_the_largest_bore_is_at_the_limit():
    state = {"fluid": R134A, "pressure": "3bar", "superheat": "10K", "ocr": 0.02, "mass_flow": 0.02}
    result = solve_suction(**state, diameter=largest_riser_bore(**state).diameter, length=1)
    assert result.mass_flux == approx(result.min_mass_flux)


def test_baker_map():
    found = [
        solve_suction(fluid=R134A, **RIG, mass_flux=120, angle=0, ocr=x).baker_mass_flux for x in (0.01, 0.03, 0.05)
    ]
    assert found == approx([194, 95, 69], rel=0.01)


def test_a_film_is_found_over_the_whole_range():
    gas = R134A.inlet_state(3e5, superheat=10)
    for bore, ocr in itertools.product((0.007, 0.02, 0.1), (0.001, 0.01, 0.05)):
        mixture = suction_mixture(R134A, gas, ocr)
        least = film_reversal(mixture, bore)[0]
        films = [annular_film(mixture, bore, share * least) for share in (0.2, 0.5, 0.99, 1.01, 5)]
        assert (np.diff([film.thickness for film in films]) < 0).all()
        assert [film.wall_shear > 0 for film in films] == [False] * 3 + [True] * 2


@pytest.mark.parametrize(("bore", "ocr"), [(0.0102, 0.03), (0.05, 1e-4)])
def test_the_horizontal_drop_rises_without_a_jump(bore, ocr):
    mixture = suction_mixture(R134A, R134A.inlet_state(4.6e5, superheat=15), ocr)
    steps = np.diff(np.log([suction_metre(mixture, bore, flux, 0).gradient for flux in np.geomspace(30, 130, 150)]))
    assert steps.min() > 0 and steps.max() < 0.15


OPTIONS = {
    "fluid": "R134a",
    "pressure": "460kPa",
    "temperature": "27.5C",
    "diameter": "10.2mm",
    "length": "1.89m",
    "mass_flux": "80.4 kg/(m2 s)",
    "ocr": 0.0298,
    "angle": "90deg",
}


def test_command(run):
    result = run("suction", **OPTIONS)
    assert result["oil_mass"] == approx(11.14e-3, rel=0.1) and result["pressure_drop"] == approx(2600, rel=0.21)
    assert 50 < result["min_mass_flux"] < 60 and result["warnings"] == []


def test_without_oil_it_is_a_vapour_pipe(run):
    from fluids import Colebrook

    gas, result = R134A.inlet_state(460e3, temperature=300.65), run("suction", **OPTIONS | {"ocr": 0})
    friction = Colebrook(80.4 * 0.0102 / gas.viscosity, 0) * 80.4**2 / (2 * gas.density * 0.0102)
    assert result["pressure_drop"] == approx(1.89 * (friction + 9.81 * gas.density), rel=1e-4)
    assert result["oil_mass"] == 0 and result["min_mass_flux"] is None


@pytest.mark.parametrize(
    ("changes", "pattern", "words"),
    [
        ({"mass_flux": "50kg/m2s"}, "annular with film reversal", "film-reversal limit"),
        ({"mass_flux": "25kg/m2s"}, "churn", "below the Jacobs limit"),
        ({"mass_flux": "5kg/m2s"}, "churn", "below the Jacobs limit"),
        ({"angle": "0deg"}, "stratified-wavy", "empirical"),
        ({"angle": "10deg"}, "annular", "may be stratified"),
        ({"mass_flux": "400kg/m2s"}, "annular", "vapour Re"),
        ({"temperature": "60C"}, "annular", "pure oil"),
        ({"temperature": "16C"}, "annular", "film viscosity holds"),
        ({"fluid": "R290"}, "annular", "not for R290"),
    ],
)
def test_a_result_comes_with_its_warning(run, changes, pattern, words):
    result = run("suction", **OPTIONS | changes)
    assert result["oil_mass"] > 0 and result["pattern"] == pattern and words in " ".join(result["warnings"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ocr": 3}, "such as 0.03 or 3%"),
        ({"angle": "-90deg"}, "downward"),
        ({"angle": "120deg"}, "90 degrees"),
        ({"temperature": "5C"}, "superheated"),
        ({"mass_flow": "5g/s"}, "only one of"),
        ({"fluid": "INCOMP::MEG-30%"}, "needs a refrigerant"),
        ({"film_density": "1kg/m3"}, "above the vapour"),
    ],
)
def test_bad_input(run, changes, words):
    assert words in run("suction", **OPTIONS | changes, status=2)


def test_a_long_line_is_marched():
    """With no oil it is a smooth pipe, whose march is the line solver's own."""
    given = {"fluid": "R134a", "pressure": "3bar", "superheat": "15K", "mass_flow": "21g/s"}
    pipe = solve_line(Line([Pipe(diameter=0.0102, length=25, roughness=0)]), **given)
    result = solve_suction(**given, diameter=0.0102, length=25, ocr=0, angle=0)
    assert result.pressure_drop > 0.9e5
    assert (result.pressure_drop, result.charge) == approx((pipe.pressure_drop[0], pipe.charge[0]), rel=0.03)
