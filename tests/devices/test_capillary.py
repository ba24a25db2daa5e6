"""Unless a test says otherwise, fixed values guard against change, and `stepped_length` checks the arithmetic."""

import itertools
import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from numpy.polynomial import Polynomial
from pytest import approx

from cfdlink.devices.capillary import capillary_chart, solve_capillary
from cfdlink.devices.capillary.flow import METHODS, fitted_integral
from cfdlink.devices.nozzle import critical_flux
from cfdlink.errors import ComputationError, RangeWarning
from cfdlink.fluid import ConstantFluid, RealFluid, get_fluid
from cfdlink.fluid.dome import Dome, dome_of

# fluid, inlet kPa, subcooling K, bore mm, outlet kPa
CASES = {
    "B": ("R134a", 1400, 15, 1.1, 100),
    "C": ("R22", 1800, 5, 1.5, 500),
    "D": ("R134a", 1000, 5, 0.8, 100),
    "E": ("R410A", 2800, 5, 1.4, 900),
    "F": ("R407C", 1900, 5, 1.4, 600),
    "G": ("R404A", 2000, 5, 1.2, 300),
    "H": ("R507A", 2000, 5, 1.2, 300),
}
# Meftah and Oweis (2006): flash pressure in MPa, and ln v as a cubic of the pressure in MPa, constant term first.
CUBICS = {
    "R22": (1.9427, [-2.3143, -4.8180, 2.4976, -0.6501]),
    "R410A": (3.065, [-2.5061, -2.8875, 0.9143, -0.1418]),
    "R407C": (1.737, [-1.7879, -6.0499, 3.8843, -1.2254]),
}


def case(name, **changes):
    fluid, inlet, subcooling, bore, outlet = CASES[name]
    given = {"pressure": inlet * 1e3, "subcooling": subcooling, "diameter": bore / 1e3, "outlet_pressure": outlet * 1e3}
    return solve_capillary(**{"fluid": fluid, **given, **changes})


@pytest.mark.parametrize(
    ("name", "flow", "flash", "liquid", "lengths", "exit_pressure", "critical"),
    [
        ("B", 4.2, 947.1, 2.339, (3.076, 3.108, 2.825), 381, 360.0),
        ("C", 12, 1596.6, 0.795, (1.925, 1.956, 1.673), 609, 604.8),
        ("D", 1.2, 871.8, 1.307, (2.972, 3.079, 2.588), 208, 191.2),
        ("E", 14, 2472.3, 0.624, (1.594, 1.615, 1.497), 944, 925.4),
        ("F", 10, 1680.0, 0.777, (1.909, 1.948, 1.670), 621, 594.8),
        ("G", 6, 1768.7, 0.915, (2.473, 2.533, 2.233), 528, 514.6),
        ("H", 6, 1767.5, 0.920, (2.488, 2.550, 2.249), 525, 512.7),
    ],
)
def test_length_for_a_flow(name, flow, flash, liquid, lengths, exit_pressure, critical):
    results = [case(name, mass_flow=flow / 1e3, method=method) for method in METHODS]
    assert [result.length for result in results] == approx(lengths, rel=0.005)
    march = results[0]
    assert (march.flash_pressure / 1e3, march.liquid_length) == approx((flash, liquid), rel=0.005)
    assert march.exit_pressure / 1e3 == approx(exit_pressure, rel=0.02)
    assert march.choked
    fit = case(name, mass_flow=flow / 1e3, method="integrated-fit", outlet_pressure=1e5)
    assert fit.exit_pressure / 1e3 == approx(critical, rel=0.005)


@pytest.mark.parametrize(
    ("name", "length", "flows"),
    [
        ("B", 3, (4.255, 4.277, 4.074)),
        ("C", 1.5, (13.44, 13.51, 12.57)),
        ("D", 3, (1.194, 1.216, 1.111)),
        ("E", 1.5, (14.39, 14.47, 13.99)),
        ("F", 1.5, (11.17, 11.25, 10.48)),
        ("G", 2, (6.653, 6.720, 6.321)),
        ("H", 2, (6.673, 6.741, 6.342)),
    ],
)
def test_flow_for_a_length(name, length, flows):
    assert [case(name, length=length, method=method).mass_flow * 1e3 for method in METHODS] == approx(flows, rel=0.005)


@pytest.mark.parametrize(
    ("key", "law", "flow"),
    [
        ("friction", "stoecker", 13.44),
        ("friction", "modified-blasius", 14.02),
        ("friction", "goldstein", 12.76),
        ("friction", "erth-printed", 12.90),
        ("friction", "erth-quoted", 15.35),
        ("friction", "pate", 14.94),
        ("friction", "hopkins", 12.48),
        ("friction", "bittle-pate", 13.22),
        ("viscosity_law", "Cicchitti", 13.22),
        ("viscosity_law", "dukler", 13.68),
    ],
)
def test_each_law(key, law, flow):
    assert case("C", length=1.5, **{key: law}).mass_flow * 1e3 == approx(flow, rel=0.005)


def test_integrals_of_the_printed_cubic():
    cubic = Polynomial(CUBICS["R22"][1], domain=[0, 1e6], window=[0, 1])
    assert fitted_integral(cubic, 0.6e6, 1.9427e6, "integrated-fit") == approx(5.2485e8, rel=1e-4)
    assert fitted_integral(cubic, 0.6e6, 1.9427e6, "closed-form") == approx(4.1587e8, rel=1e-4)


@pytest.mark.parametrize(
    ("fluid", "lowest", "band"), [("R22", 0.3, (-2.7, 2.3)), ("R410A", 0.4, (-5.0, 2.9)), ("R407C", 0.15, (-2.4, 28.5))]
)
def test_printed_cubics_against_the_isenthalp(fluid, lowest, band):
    flash, coefficients = CUBICS[fluid]
    dome, pressure = dome_of(get_fluid(fluid)), np.linspace(lowest, flash, 200)
    phases = dome.at(pressure * 1e6)
    volume = phases.volume(phases.quality(dome.at(flash * 1e6).h_f))
    error = 100 * (np.exp(Polynomial(coefficients)(pressure)) / volume - 1)
    assert (error.min(), error.max()) == approx(band, abs=0.5)


def test_ashrae_correlation_example():
    """4.2 g/s in the F-Chart EES manual's example, CapTube1_CL."""
    errors = [100 * (case("B", length=3, method=method).mass_flow / 4.2e-3 - 1) for method in METHODS]
    assert errors == approx([1.3, 1.8, -3.0], abs=0.1)


def test_textbook_hand_calculation(monkeypatch):
    """Stoecker and Jones get 2.118 m, with an older liquid viscosity of 182 uPa s at 39 C."""
    inlet, outlet = (PropsSI("P", "T", 273.15 + celsius, "Q", 0, "R22") for celsius in (40, 5))
    given = {"pressure": inlet, "subcooling": 0, "outlet_pressure": outlet, "diameter": 1.63e-3, "mass_flow": 0.01}
    assert solve_capillary(fluid="R22", **given).length == approx(2.558, rel=0.005)
    assert solve_capillary(fluid="R22", viscosity_law="cicchitti", **given).length == approx(2.369, rel=0.005)
    scale, exact = 182e-6 / PropsSI("V", "T", 312.15, "Q", 0, "R22"), Dome.at
    monkeypatch.setattr(Dome, "at", lambda dome, p: exact(dome, p)._replace(mu_f=exact(dome, p).mu_f * scale))
    assert solve_capillary(fluid="R22", viscosity_law="cicchitti", **given).length == approx(2.080, rel=0.005)


def stepped_length(fluid, pressure, subcooling, bore, flow):
    """A plain march in 1500 steps, straight from CoolProp."""
    medium, flux = RealFluid(fluid), flow / (math.pi / 4 * bore**2)
    inlet = medium.inlet_state(pressure, subcooling=subcooling)
    flash = medium.flash_pressure(inlet.enthalpy)
    length = 2 * bore * (pressure - flash) * inlet.density / (0.33 * (flux * bore / inlet.viscosity) ** -0.25 * flux**2)
    total, points = inlet.enthalpy + (flux / medium.saturation(flash).liquid_density) ** 2 / 2, []
    for p in np.geomspace(flash, flash / 20, 1500).tolist():
        s = medium.saturation(p)
        v_f, v_fg = s.volume(0), s.volume(1) - s.volume(0)
        h_fg = s.vapour_enthalpy - s.liquid_enthalpy
        x = max(
            np.roots(
                [(flux * v_fg) ** 2 / 2, h_fg + flux**2 * v_f * v_fg, s.liquid_enthalpy + (flux * v_f) ** 2 / 2 - total]
            )
        )
        re = flux * bore * ((1 - x) / s.liquid_viscosity + x / s.vapour_viscosity)
        points.append((p, s.volume(x), 0.33 * re**-0.25 * s.volume(x)))
    mass = length * inlet.density
    for (p0, v0, fv0), (p1, v1, fv1) in itertools.pairwise(points):
        step = 4 * bore * (p0 - p1 - flux**2 * (v1 - v0)) / (flux**2 * (fv0 + fv1))
        if step < 0:
            return length, p0, mass * math.pi / 4 * bore**2
        length, mass = length + step, mass + 2 * step / (v0 + v1)
    raise AssertionError("no choke")


@pytest.mark.parametrize(
    "given", [("R1234yf", 13e5, 5, 1.2e-3, 5e-3), ("R600a", 6e5, 3, 0.7e-3, 0.45e-3), ("R290", 15e5, 8, 1e-3, 2.5e-3)]
)
def test_further_fluids_against_a_plain_march(given):
    fluid, pressure, subcooling, bore, flow = given
    result = solve_capillary(
        fluid=fluid, pressure=pressure, subcooling=subcooling, diameter=bore, mass_flow=flow, outlet_pressure=2e4
    )
    length, exit_pressure, charge = stepped_length(*given)
    assert (result.length, result.charge) == approx((length, charge), rel=2e-4)
    assert result.exit_pressure == approx(exit_pressure, rel=0.003)
    assert not result.warnings


def test_the_fits_stay_in_their_bands_around_the_march():
    for name, subcooling, (bore, length) in itertools.product("BCEFGH", (0, 5, 12), [(0.8e-3, 3), (1.5e-3, 1)]):
        march, fit, closed = (
            case(name, subcooling=subcooling, diameter=bore, length=length, method=method).mass_flow
            for method in METHODS
        )
        assert -0.002 <= fit / march - 1 <= 0.033
        assert -0.125 <= closed / march - 1 <= -0.013


@pytest.mark.parametrize("method", METHODS)
def test_flow_rises_to_the_choke_and_then_stays(method):
    results = [case("B", length=3, method=method, outlet_pressure=bar * 1e5) for bar in (13, 10, 9, 6, 3, 1)]
    flows = [result.mass_flow for result in results]
    assert [result.choked for result in results] == [False] * 4 + [True] * 2
    assert flows[:5] == sorted(set(flows[:5])) and flows[5] == approx(flows[4], rel=1e-9)
    for result, bar in zip(results, (13, 10, 9, 6, 3, 1), strict=True):
        again = case("B", mass_flow=result.mass_flow, method=method, outlet_pressure=bar * 1e5)
        assert again.length == approx(3, rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_short_tube_chokes_at_its_flash_point(method):
    result = case("B", length=0.1, method=method)
    assert result.choked and result.exit_pressure == result.flash_pressure
    assert result.liquid_length == approx(0.1)
    assert any("200 bores" in text for text in result.warnings)


def test_laminar_liquid_follows_poiseuille():
    result = solve_capillary(
        fluid=ConstantFluid(900, 0.01), pressure=2e5, temperature=300, outlet_pressure=1e5, diameter=1e-3, length=1
    )
    assert result.mass_flow == approx(900 * math.pi * 1e-12 * 1e5 / (128 * 0.01))
    assert not result.choked and "turbulent" in result.warnings[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"subcooling": None, "quality": 0.05}, "two-phase"),
        (
            {"fluid": "CO2", "pressure": 90e5, "subcooling": None, "temperature": 303, "outlet_pressure": 35e5},
            "supercr",
        ),
        ({"fluid": "R32", "pressure": 28e5}, "not checked for R32"),
        ({"diameter": 4e-3}, "bore"),
        ({"method": "closed-form"}, "less flow"),
    ],
)
def test_range_warnings(changes, words):
    with pytest.warns(RangeWarning) as caught:
        result = case("B", length=3, **changes)
    assert any(words in text for text in result.warnings) and len(caught) == len(result.warnings)


def test_a_short_tube_of_liquid_is_refused():
    with pytest.raises(ComputationError, match="ideal nozzle"):
        case("B", length=0.02)


def test_a_chart_leaves_out_a_tube_that_is_too_short():
    given = {"fluid": "R134a", "pressure": 14e5, "subcooling": 5, "outlet_pressure": 3e5}
    chart = capillary_chart(**given, diameters=[2.5e-3], lengths=[0.1, 2.0])
    assert math.isnan(chart.mass_flow[0][0]) and "capillary-left-out" in [notice.code for notice in chart.notices]
    assert chart.mass_flow[0][1] == solve_capillary(**given, diameter=2.5e-3, length=2.0).mass_flow


@pytest.mark.parametrize("mach", [0.15, 0.4])
def test_a_supercritical_gas_follows_fannos_line(mach):
    """Argon at 60 bar and 400 K is nearly ideal. The entrance is isentropic, and its edge takes 0.5 of f L / D."""
    from fluids.friction import Colebrook

    k, gas_constant, bore = 5 / 3, 208.13, 1e-3
    warming = 1 + (k - 1) / 2 * mach**2
    flux = 60e5 * mach * math.sqrt(k / (gas_constant * 400)) * warming ** (-(k + 1) / (2 * (k - 1)))
    fanno = (1 - mach**2) / (k * mach**2) + (k + 1) / (2 * k) * math.log((k + 1) * mach**2 / (2 * warming))
    length = (fanno - 0.5) * bore / Colebrook(flux * bore / 2.8e-5, 0.02)
    result = solve_capillary(
        fluid="Argon", pressure=60e5, temperature=400, diameter=bore, length=length, roughness=2e-5, outlet_pressure=1e5
    )
    assert result.choked and result.mass_flow == approx(flux * math.pi / 4 * bore**2, rel=0.01)
    assert result.exit_pressure == approx(flux * math.sqrt(2 * gas_constant * 400 / (k * (k + 1))), rel=0.02)


@pytest.mark.parametrize(("celsius", "bores"), [(0, 3), (35, 3), (35, 2000), (45, 100), (80, 1)])
def test_supercritical_co2_passes_less_than_a_nozzle_and_its_length_is_found_again(celsius, bores):
    given = {"fluid": "CO2", "pressure": 90e5, "temperature": f"{celsius}C", "diameter": 1e-3, "outlet_pressure": 20e5}
    flow, co2 = solve_capillary(**given, length=bores * 1e-3).mass_flow, RealFluid("CO2")
    assert flow < critical_flux(co2, co2.inlet_state(90e5, temperature=celsius + 273.15))[0] * math.pi / 4e6
    assert solve_capillary(**given, mass_flow=flow).length == approx(bores * 1e-3, rel=1e-3)


def test_a_supercritical_flow_flashes_where_its_static_enthalpy_meets_the_dome():
    tube = solve_capillary(
        fluid="CO2", pressure=100e5, temperature=305, diameter=1e-3, length=0.3, outlet_pressure=20e5
    )
    enthalpy, density = (PropsSI(key, "P", tube.flash_pressure, "Q", 0, "CO2") for key in "HD")
    speed = tube.mass_flow / (math.pi / 4e6) / density
    assert enthalpy + speed**2 / 2 == approx(PropsSI("H", "P", 100e5, "T", 305, "CO2"), abs=10)


def test_the_two_models_meet_at_the_critical_pressure():
    tube = {"fluid": "CO2", "temperature": "15C", "diameter": "1mm", "length": "3m", "outlet_pressure": "30bar"}
    below, above = (solve_capillary(**tube, pressure=bar * 1e5, roughness=0) for bar in (73.6, 73.8))
    assert (above.mass_flow, above.charge) == approx((below.mass_flow, below.charge), rel=0.02)


OPTIONS = {"fluid": "R134a", "pressure": "14bar", "subcooling": "15K", "diameter": "1.1mm", "outlet_pressure": "1bar"}


def test_command(run, cli):
    assert run("capillary", **OPTIONS, length="3m")["mass_flow"] == approx(4.255e-3, rel=0.005)
    result = run("capillary", **OPTIONS, mass_flow="4.2g/s")
    assert result["length"] == approx(3.076, rel=0.005)
    assert result["choked"] is True and result["warnings"] == []


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"mass_flow": "4g/s"}, 2, "only one of length, mass flow"),
        ({"length": None}, 2, "one of length, mass flow"),
        ({"length": "-1m"}, 2, "above zero"),
        ({"length": "1e300m"}, 2, "not plausible"),
        ({"diameter": "1.1"}, 2, "no unit"),
        ({"outlet_pressure": "15bar"}, 2, "must be below"),
        ({"subcooling": "-2K"}, 2, "zero or more"),
        ({"subcooling": None, "temperature": "70C"}, 2, "needs liquid"),
        ({"friction": "moody"}, 2, "stoecker"),
        ({"length": None, "subcooling": "0K", "mass_flow": "1kg/s"}, 1, "wider bore"),
    ],
)
def test_bad_input(run, changes, status, words):
    assert words in run("capillary", **{**OPTIONS, "length": "3m", **changes}, status=status)


def test_chart(run, tmp_path):
    chart = run("capillary-chart", **OPTIONS | {"diameter": "0.8,1.1mm"}, length="1:3:3 m", plot=tmp_path / "chart.svg")
    flows = np.array(chart["mass_flow"])
    assert flows[1, 2] == approx(4.255e-3, rel=0.005)
    assert (np.diff(flows, axis=0) > 0).all() and (np.diff(flows, axis=1) < 0).all()
    assert "1.1 mm" in (tmp_path / "chart.svg").read_text()


def test_a_chart_gives_each_warning_once():
    given = {key: value for key, value in OPTIONS.items() if key != "diameter"}
    assert len(capillary_chart(**given, diameters="3, 4mm", lengths="2, 3m").warnings) == 1
