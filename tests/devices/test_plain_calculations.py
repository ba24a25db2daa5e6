"""Each device's equations once more, written straight from its page of the manual and sharing no code with it."""

import math

import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx
from scipy.optimize import brentq

from cfdlink import ConstantFluid, solve_exchanger, solve_suction, solve_valve


def circle(diameter):
    return math.pi / 4 * diameter**2


@pytest.mark.parametrize("flow", [2e-3, 4e-3])
def test_the_valve(examples, flow):
    liquid = [PropsSI(key, "P", 80e5, "T", 296.15, "CO2") for key in "DV"]
    mixture = [1 / sum(x / PropsSI(key, "T", 286.15, "Q", q, "CO2") for q, x in ((0, 0.9), (1, 0.1))) for key in "DV"]
    mean = [2 / (1 / a + 1 / b) for a, b in zip(liquid, mixture, strict=True)]
    groove = math.sqrt(3) / 4 * 0.4e-3**2  # an equilateral triangle
    ducts = [  # area, hydraulic diameter, length, and what fills it
        (circle(3e-3), 3e-3, 0, liquid),
        (circle(0.6e-3), 0.6e-3, 0.88e-3, liquid),
        (2 * groove, 4 * groove / 1.2e-3, 3.8e-3, mean),
        (2 * circle(1.1e-3), 1.1e-3, 2.8e-3, mixture),
        (2 * circle(1.85e-3), 1.85e-3, 4.1e-3, mixture),
        (circle(0.6e-3), 0.6e-3, 4e-3, mixture),
        (circle(2.76e-3), 2.76e-3, 0, mixture),
    ]
    expected = []
    for index, (area, bore, length, (density, viscosity)) in enumerate(ducts[1:]):
        small, large = sorted((ducts[index][0], area))
        zeta = 0.481 - 0.489 * small / large if area == small else (1 - small / large) ** 2
        expected.append(zeta * (flow / small) ** 2 / 2 / (liquid if index < 2 else mixture)[0])
        re = flow / area * bore / viscosity
        darcy = 0.3164 * re**-0.25 if re < 1e5 else 0.0032 + 0.221 * re**-0.237
        expected += [darcy * length / bore * (flow / area) ** 2 / 2 / density] * (length > 0)
    state = {"pressure": 80e5, "temperature": 296.15, "outlet_temperature": 286.15, "outlet_quality": 0.1}
    result = solve_valve(examples / "co2_valve.csv", **state, mass_flow=flow)
    assert [loss.pressure_drop for loss in result.losses] == approx(expected, rel=1e-5)


@pytest.mark.parametrize("flow", [0.002, 0.04, 0.5])
def test_the_exchanger(flow):
    speed = flow / 10 / 998 / circle(4.5e-3)
    re, bores, head = 998 * speed * 4.5e-3 / 1e-3, 146 / 4.5, 998 * speed**2 / 2
    x = bores / re
    laminar = 4 / re * (3.44 / x**0.5 + (16 + (1.2 + 38 / re) / (4 * x) - 3.44 / x**0.5) / (1 + 2.12e-4 / x**2))
    darcy = laminar if re < 2300 else (-1.8 * math.log10((0.002 / 3.7) ** 1.11 + 6.9 / re)) ** -2
    tubes = {"diameter": 4.5e-3, "length": 0.146, "tubes": 10, "passes": 21, "roughness": 9e-6, "chamber_volume": 1e-3}
    (point,) = solve_exchanger(fluid=ConstantFluid(998, 1e-3), pressure=20e5, mass_flow=flow, **tubes).points
    assert point.pressure_drop == approx((21 * darcy * bores + 20 * 2.4) * head)
    assert point.charge == approx(998 * (210 * circle(4.5e-3) * 0.146 + 1e-3))


@pytest.mark.parametrize(("flux", "gravity"), [(80, 9.81), (153, 9.81), (153, 0.0)])
def test_the_oil_film(flux, gravity):
    given = {"pressure": 4.43e5, "temperature": 300.25, "ocr": 0.0105, "diameter": 0.0102, "length": 1}
    result = solve_suction(
        fluid="R134a", **given, mass_flux=flux, angle=math.asin(gravity / 9.81), film_density=1010, film_viscosity=7e-3
    )
    density, viscosity = (PropsSI(key, "P", 4.43e5, "T", 300.25, "R134a") for key in "DV")
    radius, oil = 0.0051, result.film_oil_fraction
    liquid = flux * 0.0105 / oil

    def film(thickness):
        """The film's flux over the whole bore, and the pressure gradient."""
        core, shear = radius - thickness, 1.0
        core_flux = (flux - liquid) * (radius / core) ** 2
        re_vapour, re_film = core_flux * 2 * radius / viscosity, liquid * radius / (2 * 7e-3)
        for _ in range(100):
            waves = 0.0784 * (re_vapour * re_film) ** -0.3 * (thickness * (shear * density) ** 0.5 / viscosity) ** 1.4
            shear = 0.046 * re_vapour**-0.2 * (1 + waves) * core_flux**2 / (2 * density)
        gradient = density * gravity + 2 * shear / core
        k, ring = 1010 * gravity - gradient, radius**2 - core**2
        flow = (
            2 * (shear * core + k * core**2 / 2) * (ring / 4 - core**2 / 2 * math.log(radius / core)) - k / 8 * ring**2
        )
        return 1010 / 7e-3 * flow / radius**2, gradient

    thickness = brentq(lambda size: film(size)[0] - liquid, 2e-5, 2e-4)
    held = 1010 * 2 * math.pi * radius * thickness
    assert (result.film_thickness, result.pressure_drop) == approx((thickness, film(thickness)[1]), rel=1e-5)
    assert result.oil_mass == approx(oil * held, rel=1e-5)
    assert result.charge == approx((1 - oil) * held + density * (circle(0.0102) - held / 1010), rel=1e-5)
