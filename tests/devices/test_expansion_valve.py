"""The source has no numerical results.

Fixed values guard against change, and test_plain_calculations.py checks the arithmetic.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx

from cfdlink.devices.nozzle import critical_flux
from cfdlink.devices.valve import ValveSection, read_valve, solve_valve
from cfdlink.devices.valve.chain import Medium, chain_drop, chain_losses, duct_friction, step_zeta
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import get_fluid

INLET, OUTLET = Medium(798.80, 71.245e-6), Medium(574.11, 56.849e-6)
EXAMPLE = {"pressure": "8MPa", "temperature": "23C", "mass_flow": "4g/s", "outlet_temperature": "13C"}
WIDTHS = (0.30e-3, 0.35e-3, 0.40e-3, 0.45e-3)


@pytest.fixture
def sections(examples):
    return read_valve(examples / "co2_valve.csv")


def with_groove(sections, **shape):
    groove = ValveSection(name="groove", length=3.8e-3, branches=2, flashing=True, **shape)
    return [groove if section.flashing else section for section in sections]


def test_loss_by_element(run, examples):
    result = run("valve", examples / "co2_valve.csv", **EXAMPLE, outlet_quality=0.1)
    expected = [57.81, 3.13, 125.90, 179.13, 623.80, 0.22, 1.61, 0.03, 79.36, 18.97, 158.22]
    assert [loss["pressure_drop"] / 1e3 for loss in result["losses"]] == approx(expected, rel=0.005, abs=0.005)
    assert result["pressure_drop"] == approx(1248.2e3, rel=0.005)
    assert result["losses"][3]["re"] == approx(1.054e5, rel=0.005)
    assert "exists at 48.47" in result["warnings"][0]


@pytest.mark.parametrize(
    ("shape", "drops"),
    [
        (lambda w: {"width": w, "angle": math.pi / 2}, (11738, 6165, 3572, 2244)),
        (lambda w: {"width": w, "angle": math.pi / 3}, (3714, 2028, 1248, 854)),
        (lambda w: {"width": w, "angle": math.pi / 4}, (1947, 1121, 744, 554)),
        (lambda w: {"diameter": w}, (1162, 724, 525, 435)),
        (lambda w: {"hydraulic_diameter": w, "area": 3 * math.sqrt(3) / 4 * w**2}, (581, 441, 395, 380)),
    ],
)
def test_each_reading_of_the_groove(sections, shape, drops):
    found = [chain_drop(with_groove(sections, **shape(width)), 4e-3, INLET, OUTLET) / 1e3 for width in WIDTHS]
    assert found == approx(drops, rel=0.005)


@pytest.mark.parametrize(("width", "changes"), [("0.30mm", (14.7, -12.3)), ("0.40mm", (9.2, -8.1))])
def test_machining_tolerance(sections, width, changes):
    result = solve_valve(sections, **EXAMPLE, outlet_quality=0.1, width=width)
    found = [100 * (end.pressure_drop / result.pressure_drop - 1) for end in (result.smallest, result.largest)]
    assert found == approx(changes, abs=0.06)


@pytest.mark.parametrize(
    ("changes", "drop"),
    [
        ({"outlet_quality": 0}, 946),
        ({"outlet_quality": 0.2}, 1552),
        ({"outlet_quality": 0.1, "temperature": "15C", "outlet_temperature": "5C"}, 1311),
    ],
)
def test_other_states(sections, changes, drop):
    assert solve_valve(sections, **EXAMPLE | changes).pressure_drop / 1e3 == approx(drop, rel=0.005)


@pytest.mark.parametrize(
    ("width", "degrees", "span"), [(0.4e-3, 60, (0.32, 3.76)), (0.4e-3, 90, (0.93, 10.7)), (0.3e-3, 60, (0.96, 11.1))]
)
def test_span_from_two_to_seven_grams(sections, width, degrees, span):
    chain = with_groove(sections, width=width, angle=math.radians(degrees))
    assert [chain_drop(chain, flow, INLET, OUTLET) / 1e6 for flow in (2e-3, 7e-3)] == approx(span, rel=0.005, abs=0.005)


@pytest.mark.parametrize(("degrees", "span"), [(60, (62, 92)), (90, (86, 97))])
def test_share_of_the_groove(sections, degrees, span):
    shares = []
    for width in WIDTHS:
        chain = with_groove(sections, width=width, angle=math.radians(degrees))
        drops = [loss.pressure_drop for loss in chain_losses(chain, 4e-3, INLET, OUTLET)]
        shares.append(100 * sum(drops[2:5]) / sum(drops))
    assert (min(shares), max(shares)) == approx(span, abs=0.6)


def test_choke_guard(sections):
    co2 = get_fluid("CO2")
    assert critical_flux(co2, co2.inlet_state(7e6, temperature=296.15)) == approx((42_400, 5.39e6), rel=0.005)
    result = solve_valve(sections, pressure="7MPa", temperature="23C", outlet_pressure="4.85MPa")
    assert (result.critical_mass_flow * 1e3, result.mass_flow * 1e3) == approx((5.9, 5.0), abs=0.05)
    assert not result.choked and not result.warnings


@pytest.mark.parametrize(("bar", "celsius"), [(60, 15), (74, 30), (75, 31), (90, 35), (100, 45), (120, 35)])
def test_critical_flux_against_a_scan(bar, celsius):
    enthalpy, entropy = (PropsSI(key, "P", bar * 1e5, "T", celsius + 273.15, "CO2") for key in "HS")
    pressures = np.linspace(0.3, 0.99, 600) * bar * 1e5
    density, below = (PropsSI(key, "P", pressures, "S", entropy, "CO2") for key in "DH")
    solved = np.isfinite(density)
    scanned = (density[solved] * np.sqrt(2 * (enthalpy - below[solved]))).max()
    co2 = get_fluid("CO2")
    assert critical_flux(co2, co2.inlet_state(bar * 1e5, temperature=celsius + 273.15))[0] == approx(scanned, rel=0.003)


def test_the_guard_holds_a_round_hole_that_the_chain_would_overfeed():
    hole = [ValveSection(diameter=1.2e-3), ValveSection(diameter=1e-3), ValveSection(diameter=1.2e-3)]
    result = solve_valve(hole, pressure="7MPa", temperature="23C", outlet_pressure="4.5MPa")
    assert result.choked and result.mass_flow == approx(42_400 * math.pi / 4 * 1e-6, rel=0.005)
    assert sum(loss.pressure_drop for loss in result.losses) == approx(2.5e6)


@pytest.mark.parametrize(("pressure", "temperature"), [("80bar", "23C"), ("90bar", "35C")])
def test_flow_and_drop_are_inverse_and_the_flow_never_falls(sections, pressure, temperature):
    inlet = {"sections": [replace(x, tolerance=0) for x in sections], "pressure": pressure, "temperature": temperature}
    results = [solve_valve(**inlet, outlet_pressure=bar * 1e5) for bar in (78, 70, 60, 54, 40, 20)]
    flows = [result.mass_flow for result in results]
    assert flows == sorted(flows) and results[-1].choked and not results[2].choked
    for result in results[:3]:
        assert solve_valve(**inlet, mass_flow=result.mass_flow).pressure_drop == approx(result.pressure_drop, rel=1e-6)
    with pytest.raises(ComputationError, match="chokes at"):
        solve_valve(**inlet, mass_flow=flows[-1] * 1.001)


def test_outlet_quality_follows_the_enthalpy(sections):
    result = solve_valve(sections, pressure="8MPa", temperature="23C", outlet_pressure="4.85MPa")
    enthalpy = PropsSI("H", "P", 8e6, "T", 296.15, "CO2")
    assert result.outlet_quality == approx(PropsSI("Q", "P", 4.85e6, "H", enthalpy, "CO2"))


def test_laws_at_their_edges():
    assert step_zeta(1, 0.99) == 0
    re = np.geomspace(10, 3e6, 4000)
    friction = np.array([duct_friction(x) for x in re])
    assert (np.diff(friction * re**2) > 0).all() and abs(np.diff(np.log(friction))).max() < 0.004


def test_wide_grooves_make_an_expansion(sections):
    assert solve_valve(sections, **EXAMPLE, outlet_quality=0.1, width="0.7mm").losses[2].kind == "expansion"


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"pressure": "6MPa"}, 2, "is vapour"),
        ({"width": "0.3mm", "angle": "90deg"}, 1, "infeasible"),
        ({"outlet_quality": None}, 2, "its quality"),
        ({"outlet_temperature": "40C"}, 2, "does not boil"),
        ({"tolerance": "1mm"}, 2, "less than its size"),
        ({"angle": "200deg"}, 2, "below 180"),
    ],
)
def test_bad_input(run, examples, changes, status, words):
    assert words in run(
        "valve", examples / "co2_valve.csv", **{**EXAMPLE, "outlet_quality": 0.1, **changes}, status=status
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.40,60,", "0.40,,", "row 6.*width and angle"),
        ("3.8,2,", "3.8,1.5,", "row 6.*whole number"),
        (",yes", ",maybe", "yes or no"),
        ("0.88,,,", "0.88,,,yes", "Only one section"),
    ],
)
def test_bad_file(examples, tmp_path, old, new, words):
    (tmp_path / "valve.csv").write_text((examples / "co2_valve.csv").read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        read_valve(tmp_path / "valve.csv")


def test_range_warnings(sections):
    def warned(**given):
        return " ".join(solve_valve(sections, **given).warnings)

    assert "inlet pressure 100 bar" in warned(pressure="100bar", temperature="20C", mass_flow="4g/s")
    assert "outside 3e3" in warned(pressure="80bar", temperature="20C", mass_flow="0.1g/s")
    assert "not for R134a" in warned(fluid="R134a", pressure="14bar", subcooling="5K", outlet_pressure="4bar")
    assert "lower end of the tolerance" in warned(pressure="80bar", temperature="23C", mass_flow="6.2g/s")
