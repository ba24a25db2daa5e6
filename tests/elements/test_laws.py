"""Each law's numbers against its source's equation, worked out here, or against ``fluids``."""

import math
from dataclasses import replace

import fluids
import numpy as np
import pytest
from fluids.control_valve import Reynolds_factor, Reynolds_valve
from pytest import approx

from cfdlink import (
    Bend,
    CheckValve,
    ConstantFluid,
    ConstantZeta,
    Contraction,
    Expansion,
    Fitting,
    InputError,
    KvValve,
    Line,
    Orifice,
    Pipe,
    Pump,
    Tee,
    solve_line,
)
from cfdlink.elements.friction import darcy_friction, darcy_slope
from cfdlink.elements.two_phase import muller_steinhagen_heck, slip_flow, void_fraction
from cfdlink.fluid import get_fluid

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
AREA = math.pi / 4 * 0.01**2


def solve(element, flow, viscosity=1e-3, pressure=1e7):
    return solve_line(Line([element]), fluid=ConstantFluid(1000, viscosity), pressure=pressure, mass_flow=flow)


def zeta_at(element, re):
    """In a bore of 10 mm."""
    flux = re * 1e-3 / 0.01
    return solve(element, flux * AREA).pressure_drop[0] / (flux**2 / 2000)


def codes(result):
    return [notice.code for notice in result.notices]


@pytest.mark.parametrize(("degrees", "ratio"), [(30, 1.6), (90, 2), (180, 2.8)])
def test_the_published_bend_law(degrees, ratio):
    turning = 1.67e-7 * degrees**3 - 8.26e-5 * degrees**2 + 1.72e-2 * degrees - 2.38e-3
    expected = turning * 0.21 * ratio**-0.5 + 0.0175 * degrees * fluids.friction_factor(5e4, 1e-3 * 3.7 / 3.71) * ratio
    bend = Bend(diameter="10 mm", radius=0.01 * ratio, angle=f"{degrees} deg", roughness=1e-5)
    assert zeta_at(bend, 5e4) == approx(expected, rel=1e-6)
    assert bend.geometry().volume == approx(AREA * 0.01 * ratio * math.radians(degrees))


@pytest.mark.parametrize("ratio", [1, 2, 5])
def test_itos_bend_law(ratio):
    bend = Bend(diameter=0.01, radius=0.01 * ratio, angle=math.pi / 2, roughness=0, law="Ito")
    for re in (3e4, 2e5):
        assert zeta_at(bend, re) == approx(
            fluids.bend_rounded(0.01, 90, rc=0.01 * ratio, Re=re, method="Ito"), rel=1e-6
        )
    assert (codes(solve(bend, 0.3)), codes(solve(bend, 0.1))) == ([], ["bend-re"])
    assert (np.diff(solve(bend, np.geomspace(1e-5, 3, 400)).pressure_drop) > 0).all()


@pytest.mark.parametrize(
    ("ratio", "expected"), [(1, ["tight-bend"]), (1.4, ["tight-bend"]), (1.5, []), (3, ["wide-bend"])]
)
def test_the_bend_laws_range(ratio, expected):
    assert codes(solve(Bend(diameter=0.01, radius=0.01 * ratio, angle=1), 0.3)) == expected


def test_a_cone_is_a_frustum_and_has_the_law_of_rennels_and_hudson():
    for kind, ends, law in (
        (Expansion, (0.01, 0.03), fluids.diffuser_conical),
        (Contraction, (0.03, 0.01), fluids.contraction_conical),
    ):
        cone, length = (
            kind(diameter=ends[0], outlet_diameter=ends[1], angle="20 deg"),
            0.01 / math.tan(math.radians(10)),
        )
        radius = np.linspace(0.005, 0.015, 2001)
        assert cone.geometry()[:4] == approx((length, np.trapezoid(math.pi * radius**2, dx=length / 2000), *ends))
        assert zeta_at(cone, 1e5) == approx(law(*ends, angle=20, fd=fluids.ft_Crane(0.01)))


def test_a_sudden_contraction_and_its_vena_contracta():
    step, jet = Contraction(diameter=0.02, outlet_diameter=0.01), 1 + 0.622 * (1 - 0.215 / 4 - 0.785 / 32)
    assert zeta_at(step, 1e5) == approx(0.0696 * (1 - 1 / 32) * jet**2 + (jet - 1) ** 2)
    assert 1 < step.resistance().peak_head / jet**2 < 1.2  # all of the loss is put down to the jet


def test_the_jet_of_an_orifice_loses_what_its_expansion_to_the_pipe_does():
    law = Orifice(diameter=0.02, bore=0.01, discharge_coefficient=0.6).resistance()
    assert law.zeta == approx((math.sqrt(1 - (1 - 0.36) / 16) / 0.6 - 0.25) ** 2)
    assert (math.sqrt(law.peak_head) - 0.25) ** 2 == approx(law.zeta) and law.peak_head == approx(1 / 0.61**2, rel=0.02)


@pytest.mark.parametrize(("share", "expected"), [(0.98, ["cavitation"]), (1.02, [])])
def test_a_valve_cavitates_by_its_recovery_factor(share, expected):
    """IEC 60534: the vena contracta lies dp / F_L^2 below the inlet."""
    valve = KvValve(kv=3.6, diameter=0.02, recovery_factor=0.7)
    assert codes(solve(valve, 1.0, pressure=share * 1e5 / 0.49)) == expected


@pytest.mark.parametrize(("kv", "full_trim"), [(2.5, False), (6.0, True)])
@pytest.mark.parametrize("viscosity", [0.3426, 0.003, 1e-5])
def test_a_valve_in_laminar_flow_follows_iec_60534(kv, full_trim, viscosity):
    valve_re = Reynolds_valve(viscosity / 1000, 0.1, 15, 0.9, 0.46, kv)
    factor = min(Reynolds_factor(0.9, kv, 15, valve_re, full_trim), 1)
    result = solve(KvValve(kv=kv, diameter="15 mm"), 100 / 3600, viscosity)
    assert result.pressure_drop[0] == approx(1e5 * (0.1 / kv / factor) ** 2)
    assert codes(result) == ["laminar-valve"] * (factor < 1)


@pytest.mark.parametrize("valve", [KvValve(kv=1), KvValve(kv=0.01, diameter=0.025), KvValve(kv=9, diameter=0.015)])
def test_a_valves_drop_rises_with_the_flow(valve):
    assert (np.diff(solve(valve, valve.kv * np.geomspace(1e-7, 1, 500)).pressure_drop) > 0).all()


def test_cv_is_a_gallon_a_minute_at_one_psi():
    assert solve(CheckValve(cv=10, cracking_pressure="1 psi"), 10 * 3.785412 / 60).pressure_drop[0] == approx(
        2 * 6894.757, rel=1e-6
    )


def test_a_pumps_curve():
    pump = Pump(volume_flow="1, 2, 3, 4 L/s", head=[20 - flow**2 for flow in (1, 2, 3, 4)], efficiency="50 %")
    result = solve(pump, [0, 2.5, 5.0])
    assert -result.pressure_drop / 9806.65 == approx([21, 13.75, -4])  # on straight, beyond the points
    assert result.heat[1] == approx(2.5 * 9.80665 * 13.75 / 0.5) and codes(result) == ["pump-range"]
    assert -solve(replace(pump, speed=0.5), 1.0).pressure_drop[0] / 9806.65 == approx(16 / 4)
    kinked = Pump(volume_flow=[0, 1, 2, 2.1, 4], head=[10, 9.9, 9.8, 5, 4])
    assert (np.diff(kinked.lift(np.linspace(0, 5, 300))) < 0).all()


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        (Pump, {"volume_flow": [0, 1], "head": [5]}, "2 flows and 1 heads"),
        (Pump, {"volume_flow": [1, 0], "head": [5, 4]}, "must rise"),
        (Pump, {"volume_flow": [0, 1], "head": [4, 5]}, "fall"),
        (Pump, {"volume_flow": [0, 1]}, "head or its pressure_rise"),
        (Pump, {"volume_flow": [0, 1], "head": [5, 4], "speed": 2900}, "share of the speed"),
        (KvValve, {"kv": 0}, "set closed"),
        (KvValve, {"kv": 1, "cv": 1}, "not both"),
        (KvValve, {"kv": 1, "closed": "perhaps"}, "yes or no"),
        (Pipe, {"diameter": "10 bar", "length": 1}, "diameter of a pipe"),
        (Pipe, {"diameter": 0.01, "length": [1]}, "length of a pipe"),
        (Pipe, {"diameter": 0.01, "length": None}, "length of a pipe"),
        (Pipe, {"diameter": 0.01, "length": 1, "rise": math.nan}, "finite"),
        (Tee, {"diameter": "10"}, "no unit"),
    ],
)
def test_wrong_values(kind, keys, message):
    with pytest.raises(InputError, match=message):
        kind(**keys)


def test_shapes_turn_round(make_curve):
    piece = replace(make_curve(outlet=0.012), length=0.03, volume=2e-6)
    assert Fitting(coefficients=piece, direction="forward", rise="1 cm").reversed().geometry() == (
        0.03,
        2e-6,
        0.012,
        0.01,
        -0.01,
    )
    assert Pipe(diameter=0.01, length=2, rise=1).reversed().geometry() == approx((2, 2 * AREA, 0.01, 0.01, -1))
    assert Bend(diameter=0.01, radius=0.02, angle=1, rise=0.01).reversed().rise == -0.01
    assert Contraction(diameter=0.02, outlet_diameter=0.01, angle=0.5).reversed().angle == 0.5
    assert zeta_at(ConstantZeta(diameter=0.01, zeta=1, reverse_zeta=3).reversed(), 1e5) == approx(3)
    assert ConstantZeta(diameter=0.01, zeta=1, length=2).geometry().volume == approx(2 * AREA)


def test_the_slope_of_the_friction_factor():
    re, roughness = np.array([500, 2500, 3900, 1e4, 1e6]), np.full(5, 1e-3)
    here, above = darcy_friction(re, roughness), darcy_friction(re * (1 + 1e-7), roughness)
    assert darcy_slope(re, roughness, here) == approx((above - here) / 1e-7, rel=1e-3)


@pytest.mark.parametrize("quality", [0.02, 0.4, 0.95])
def test_the_two_phase_laws(quality):
    liquid, vapour, flow = 1200.0, 20.0, 0.02
    assert void_fraction(quality, flow / AREA, liquid, vapour, 0.01) == approx(
        fluids.Steiner(quality, liquid, vapour, 0.01, flow, 0.01)
    )
    alone = (fluids.one_phase_dP(flow, *phase, 0.01) for phase in ((liquid, 2e-4), (vapour, 1e-5)))
    expected = fluids.Muller_Steinhagen_Heck(flow, quality, liquid, vapour, 2e-4, 1e-5, 0.01)
    assert muller_steinhagen_heck(quality, *alone) == approx(expected)


def test_the_momentum_of_a_mixture_with_slip():
    fluid, quality, flux = get_fluid("R134a"), 0.1, 200.0
    sides = fluid.saturation(3e5)
    liquid, vapour = sides.liquid_density, sides.vapour_density
    void = fluids.Steiner(quality, liquid, vapour, fluid.surface_tension(3e5), flux * AREA, 0.01)
    speeds = flux * quality / (vapour * void), flux * (1 - quality) / (liquid * (1 - void))
    point = (np.array([value]) for value in (3e5, sides.volume(quality), flux))
    found = slip_flow("friedel", fluid, Pipe(diameter=0.01, length=1).resistance(), *point)
    assert found.momentum_volume * flux == approx(quality * speeds[0] + (1 - quality) * speeds[1], rel=1e-5)


def test_an_orifices_default_is_that_of_corner_taps():
    discharge = fluids.C_Reader_Harris_Gallagher(0.1, 0.07, 1e3, 1e-3, 1e5 * 1e-3 * math.pi * 0.1 / 4, taps="corner")
    plate = Orifice(diameter=0.01, bore=0.007)
    assert zeta_at(plate, 1e5) == approx(fluids.discharge_coefficient_to_K(0.01, 0.007, discharge))


def test_the_ends_of_the_friction_laws():
    assert darcy_friction(2000.0, 0.0) == approx(64 / 2000) and darcy_friction(2200.0, 0.0) > 1.01 * 64 / 2200
    assert zeta_at(Pipe(diameter=0.01, length=0.01), 1e6) == approx(fluids.friction_factor(1e6, 1e-4), rel=1e-3)


def test_what_the_other_bend_laws_add_and_leave_out():
    def zeta(radius, **keys):
        return zeta_at(Bend(diameter=0.01, radius=radius, angle=1, **keys), 1e5)

    assert zeta(0.029, law="friction-when-wide") == zeta(0.029)
    assert zeta(0.03, law="friction-when-wide") == approx(3 * fluids.friction_factor(1e5, 1e-4), rel=5e-3)
    rougher = 2 * (fluids.friction_factor(1e5, 0.01) - fluids.friction_factor(1e5))
    assert zeta(0.02, law="ito", roughness=1e-4) - zeta(0.02, law="ito", roughness=0) == approx(rougher, rel=5e-3)


@pytest.mark.parametrize(
    ("element", "re", "code"),
    [
        (Orifice(diameter=0.01, bore=0.0076), 1e5, "orifice-ratio"),
        (Tee(diameter=0.01), 3900, "laminar-local-loss"),
        (Bend(diameter=0.01, radius=0.02, angle="185 deg"), 1e5, "bend-angle"),
        (Pipe(diameter=0.01, length=1, rise=-1.1), 1e5, "rise-exceeds-length"),
        (Pipe(diameter=0.01, length=1, ambient_temperature=300), 1e5, "ambient-unused"),
    ],
)
def test_just_beyond_a_laws_range(element, re, code):
    assert codes(solve(element, re * 0.1 * AREA)) == [code]


def test_a_valves_trim_at_the_standards_limits():
    """Kv / d^2 counts up to 0.04. With no bore it is 0.016 N_18, the least of a full-size trim."""
    for valve, bore in ((KvValve(kv=12, diameter=0.015), 15), (KvValve(kv=12), (12 / 0.01384) ** 0.5)):
        factor = Reynolds_factor(0.9, 12, bore, Reynolds_valve(3e-4, 0.1, bore, 0.9, 0.46, 12), full_trim=True)
        assert solve(valve, 100 / 3600, 0.3).pressure_drop[0] == approx(1e5 * (0.1 / 12 / factor) ** 2)


def test_a_boiling_liquid_chokes_in_a_valve_at_the_vena_contracta_pressure_of_iec_60534():
    fluid = get_fluid("R134a")
    result = solve_line(Line([KvValve(kv=1)]), fluid=fluid, pressure=10e5, subcooling=3, outlet_pressure=3e5)
    boils = result.saturation_pressure[0]
    drop = 10e5 - boils * fluids.control_valve.FF_critical_pressure_ratio_l(boils, fluid.critical_pressure)
    assert result.mass_flow[0] * 3600 == approx(0.9 * math.sqrt(drop / 1e5 * result.density[0, 0] * 1000))  # F_L


def test_a_gas_pays_the_cracking_pressure_and_a_heated_riser_its_height():
    air = {"fluid": "Air", "pressure": 5e5, "temperature": 300, "mass_flow": 1e-3}
    valve = solve_line(Line([CheckValve(kv=100, cracking_pressure=500)]), **air)
    assert valve.pressure_drop[0] == approx(500, abs=0.1)
    riser = Pipe(diameter=0.02, length=500, rise=500, heat_transfer_coefficient=1e-3, ambient_temperature=300)
    units, cooling = 1e-3 * math.pi * 0.02 * 500 / (1e-3 * 1013), 9.80665 * 500 / 1013
    assert solve_line(Line([riser]), **air).heat[0] == approx(1e-3 * 1013 * cooling * units / 2, rel=0.04)


@pytest.mark.parametrize(
    ("state", "code"), [({"quality": 0}, "pump-cavitation"), ({"superheat": 5}, "pump-compresses")]
)
def test_a_pump_needs_a_liquid(state, code):
    pump = Pump(volume_flow=[0, 1], pressure_rise=[5e4, 0])
    assert codes(solve_line(Line([pump]), fluid="R134a", pressure=3e5, mass_flow=0.1, **state)) == [code]


def test_a_fittings_scale_and_lowest_pressure(make_curve):
    curve = make_curve(outlet=0.02)
    known = {"forward": -5.0, "reverse": -8.0, "mean": None}
    curve = replace(curve, curves={way: replace(law, lowest_pressure=known[way]) for way, law in curve.curves.items()})
    heads = [Fitting(coefficients=curve, direction=way).resistance().peak_head for way in known]
    assert heads == approx([1 + 5, 1 / 16 + 8, 1 + 8])  # the head that enters, and the suction
    assert zeta_at(Fitting(coefficients=make_curve(), direction="reverse", scale=1.5), 1e5) == approx(6)
