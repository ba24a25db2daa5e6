"""Gas and two-phase flow in lines, against exact solutions and independent calculations."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from cfdlink.elements import ConstantZeta, KvValve, Orifice, Pipe
from cfdlink.errors import CfdlinkWarning, ComputationError
from cfdlink.line import Line, solve_line

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
NITROGEN = {"fluid": "Nitrogen", "pressure": 2e5, "temperature": 300.0}
FLASHING = {"fluid": "R134a", "pressure": 10e5, "subcooling": 1.0}


def props(*arguments):
    from CoolProp.CoolProp import PropsSI

    return PropsSI(*arguments)


def fanno(mach):
    """f L*/D and p/p* of a perfect gas with gamma = 1.4."""
    ratio = 2.4 / (2 + 0.4 * mach**2)
    return (1 - mach**2) / (1.4 * mach**2) + 2.4 / 2.8 * math.log(ratio * mach**2), math.sqrt(ratio) / mach


def nitrogen_flow(mach):
    return math.pi / 4 * 0.01**2 * 2e5 * mach * math.sqrt(1.4 * (1 + 0.2 * mach**2) / (296.8 * 300))


@pytest.mark.parametrize("pieces", [1, 4])
def test_a_gas_follows_the_fanno_line_and_chokes_at_its_end(pieces):
    line = Line([ConstantZeta(diameter=0.01, zeta=5 / pieces)] * pieces)
    outlet_mach = brentq(lambda mach: fanno(0.28)[0] - fanno(mach)[0] - 5, 0.28, 1)
    result = solve_line(line, mass_flow=nitrogen_flow(0.28), **NITROGEN)
    assert result.pressure_drop[0] == pytest.approx(2e5 * (1 - fanno(outlet_mach)[1] / fanno(0.28)[1]), rel=3e-3)
    choked = solve_line(line, outlet_pressure=[0.3e5, 0.2e5], **NITROGEN)
    assert choked.mass_flow == pytest.approx(nitrogen_flow(brentq(lambda mach: fanno(mach)[0] - 5, 0.1, 1)), rel=2e-3)
    assert choked.choked == (f"zeta {pieces}",) * 2
    assert choked.pressure[:, -1] == pytest.approx([0.3e5, 0.2e5])


def choking_zeta(flux, enthalpy):
    """The loss coefficient after which R22 from 18 bar chokes: the homogeneous Fanno line, in 600 steps of pressure."""
    pressure = np.linspace(18e5, 4e5, 601)
    liquid, vapour = (
        [1 / props("D", "P", pressure, "Q", side, "R22"), props("H", "P", pressure, "Q", side, "R22")]
        for side in (0, 1)
    )
    volume, subcooled = liquid[0], 1 / props("D", "P", 18e5, "H", enthalpy, "R22")
    for _ in range(30):
        quality = (enthalpy - (flux * volume) ** 2 / 2 - liquid[1]) / (vapour[1] - liquid[1])
        volume = np.where(quality > 0, liquid[0] + quality * (vapour[0] - liquid[0]), subcooled)
    return np.cumsum((-np.diff(pressure) / flux**2 - np.diff(volume)) * 4 / (volume[1:] + volume[:-1])).max()


def test_a_flashing_tube_passes_the_flow_of_the_fanno_line():
    tube = Line([ConstantZeta(diameter=1.5e-3, zeta=20, length=1.5)])
    result = solve_line(tube, fluid="R22", pressure=18e5, subcooling=5, outlet_pressure=5e5)
    assert choking_zeta(result.mass_flow[0] / (math.pi / 4 * 1.5e-3**2), result.enthalpy[0, 0]) == pytest.approx(
        20, rel=6e-3
    )
    assert result.saturation_pressure[0] == pytest.approx(1596.6e3, rel=1e-4)
    flux, liquid = result.mass_flow[0] / (math.pi / 4 * 1.5e-3**2), result.density[0, 0]
    assert result.flash_position[0] == pytest.approx(
        (18e5 - 1596.6e3) * 2 * liquid * 1.5e-3 / (0.02 * flux**2), rel=3e-3
    )


def test_the_jet_of_a_choked_element_expands_to_what_the_rest_needs():
    narrow, wide = Pipe(name="narrow", diameter=1.5e-3, length=1), Pipe(diameter=8e-3, length=3)
    alone, both = (solve_line(Line(parts), outlet_pressure=1.5e5, **FLASHING) for parts in ([narrow], [narrow, wide]))
    assert (both.choked, both.mass_flow[0]) == (("narrow",), pytest.approx(alone.mass_flow[0], rel=1e-7))
    rest = solve_line(
        Line([wide]),
        fluid="R134a",
        pressure=both.pressure[0, 1],
        enthalpy=both.enthalpy[0, 1],
        mass_flow=both.mass_flow,
    )
    assert rest.pressure[0, -1] == pytest.approx(1.5e5, rel=1e-6)


def test_flashing_is_reported_or_refused(lines, rig):
    with pytest.warns(CfdlinkWarning, match=r"h2_in: the liquid starts to flash"):
        result = solve_line(lines / "liquid_line.csv", mass_flow="300,600 kg/h", **rig)
    assert result.flash_element == (None, "h2_in")
    index = result.names.index("h2_in")
    assert result.pressure[1, index] > result.saturation_pressure[1] > result.pressure[1, index + 1]
    assert result.charge[1] < 0.97 * result.charge[0]
    with pytest.raises(ComputationError, match="h2_in: the liquid starts to flash"):
        solve_line(lines / "liquid_line.csv", mass_flow="600 kg/h", two_phase="refuse", **rig)


def test_too_much_flow_names_the_choke_and_the_limit():
    with pytest.raises(ComputationError, match=r"chokes in pipe 1.*flash in pipe 1.*at most"):
        solve_line(Line([Pipe(diameter=2e-3, length=1)]), mass_flow=0.05, **FLASHING)


def test_height_alone_flashes_a_liquid():
    result = solve_line(Line([Pipe(diameter=0.01, length=5, rise=5)]), mass_flow=0, **FLASHING)
    height = (10e5 - result.saturation_pressure[0]) / (result.density[0, 0] * 9.80665)
    assert result.flash_position[0] == pytest.approx(height, rel=0.02)


@pytest.mark.parametrize("model", ["homogeneous", "friedel", "muller-steinhagen-heck"])
def test_two_phase_friction_and_charge_in_a_short_pipe(model):
    import fluids

    names = {"rhol": ("D", 0), "rhog": ("D", 1), "mul": ("V", 0), "mug": ("V", 1), "sigma": ("I", 0)}
    known = {name: props(key, "P", 4e5, "Q", quality, "R134a") for name, (key, quality) in names.items()}
    flow, area = {"m": 0.01, "x": 0.3, "D": 0.01}, math.pi / 4 * 0.01**2
    if model == "homogeneous":
        density, re = (
            1 / (0.7 / known["rhol"] + 0.3 / known["rhog"]),
            1e-4 / area * (0.7 / known["mul"] + 0.3 / known["mug"]),
        )
        drop = fluids.friction_factor(re, 1e-4) * 10 * (0.01 / area) ** 2 / (2 * density)
    else:
        drop = fluids.two_phase_dP(L=0.1, roughness=1e-6, Method=model.title().replace("-", "_"), **flow, **known)
        void = fluids.Steiner(rhol=known["rhol"], rhog=known["rhog"], sigma=known["sigma"], **flow)
        density = void * known["rhog"] + (1 - void) * known["rhol"]
    pipe = Line([Pipe(diameter=0.01, length=0.1)])
    result = solve_line(pipe, fluid="R134a", pressure=4e5, quality=0.3, mass_flow=0.01, two_phase=model)
    assert [result.pressure_drop[0], result.charge[0]] == pytest.approx([drop, density * area * 0.1], rel=3e-3)


@pytest.mark.parametrize("model", ["gronnerud", "chisholm", "lockhart-martinelli"])
def test_the_other_correlations_march_through_the_flash_point(model):
    flows = [0, 0.01, 0.02]
    result = solve_line(Line([Pipe(diameter=4e-3, length=5)]), mass_flow=flows, two_phase=model, **FLASHING)
    assert result.quality[2, -1] > 0
    assert (np.diff(result.pressure_drop) > 0).all()


def test_cavitation_in_a_throat_is_reported():
    with pytest.warns(CfdlinkWarning, match="narrowest section"):
        plate = Orifice(diameter=0.01, bore=0.0074)
        result = solve_line(Line([plate]), mass_flow=0.33, **FLASHING)
    assert result.flash_element == (None,)


def test_a_gas_chokes_in_a_valve():
    result = solve_line(Line([KvValve(kv=1)]), outlet_pressure=[0.3e5, 0.2e5], **NITROGEN)
    assert result.choked == ("valve 1",) * 2
    # IEC 60534: W = 31.6 Kv Y sqrt(x p rho) in kg/h and bar, choked at Y = 2/3, with x_T = 0.5 as an example.
    assert result.mass_flow * 3600 == pytest.approx(31.6 * 2 / 3 * math.sqrt(0.5 * 2 * 2.246), rel=0.05)
