import math

import numpy as np
import pytest
from fluids import friction_factor

from cfdlink.elements import Bend, Contraction, Expansion, Fitting, Hose, KvValve, Orifice, Pipe, Tee
from cfdlink.elements.fitting import orient
from cfdlink.elements.friction import darcy_friction
from cfdlink.errors import CfdlinkWarning, InputError, RangeWarning
from cfdlink.fluid import ConstantFluid
from cfdlink.line import Line, solve_line
from cfdlink.line.registry import _TYPES, all_keys, element_class

WATER = ConstantFluid(1000, 1e-3)


def solve(elements, flow):
    return solve_line(Line(elements), fluid=WATER, pressure=1e7, mass_flow=flow)


def head(flow, diameter):
    return (flow / (math.pi / 4 * diameter**2)) ** 2 / 2000


@pytest.mark.parametrize("roughness", [0, 1e-4, 1e-2, 0.05])
def test_friction_is_colebrook_and_smooth(roughness):
    re = np.geomspace(4000, 1e8, 30)
    # fluids has 3.7 where the source of the line model has 3.71.
    expected = [friction_factor(number, roughness * 3.7 / 3.71, Method="Colebrook") for number in re.tolist()]
    assert darcy_friction(re, roughness) == pytest.approx(expected, rel=1e-7)
    re = np.geomspace(100, 1e5, 20000)
    slope = np.diff(np.log(darcy_friction(re, roughness) * re**2)) / np.diff(np.log(re))
    assert slope.min() > 0.999
    assert np.abs(np.diff(slope)).max() < 0.02


def test_laminar_pipe_with_a_rise_is_hagen_poiseuille_plus_weight():
    result = solve([Pipe(diameter=0.01, length=2, rise=1)], [0, 1e-3])
    assert result.pressure_drop == pytest.approx(9806.65 + np.array([0, 128e-3 * 2 * 1e-6 / (math.pi * 0.01**4)]))


def test_a_kv_valve_passes_its_kv_at_one_bar():
    assert solve([KvValve(kv=2.5)], 2500 / 3600).pressure_drop[0] == pytest.approx(1e5)


def test_an_expansion_loses_total_pressure_and_gains_static_pressure():
    result = solve([Expansion(diameter=0.01, outlet_diameter=0.02)], 0.3)
    # Borda-Carnot, and the momentum balance over the step.
    assert result.pressure_drop[0] == pytest.approx(0.5625 * head(0.3, 0.01))
    assert result.static_pressure_drop[0] == pytest.approx(-2 * 0.25 * 0.75 * head(0.3, 0.01))


def test_steps_reverse_into_each_other_and_a_cone_loses_less():
    step = Contraction(diameter=0.02, outlet_diameter=0.01)
    assert step.reversed() == Expansion(diameter=0.01, outlet_diameter=0.02)
    for kind, ends in ((Contraction, (0.02, 0.01)), (Expansion, (0.01, 0.02))):
        sudden, cone = (kind(diameter=ends[0], outlet_diameter=ends[1], angle=angle) for angle in (math.pi, 0.2))
        assert 0 < cone.resistance().zeta < 0.4 * sudden.resistance().zeta


def test_an_orifice_agrees_with_idelchik():
    area = 0.25
    zeta = (1 + 0.707 * math.sqrt(1 - area) - area) ** 2  # thin sharp plate, on the velocity in its bore
    assert solve([Orifice(diameter=0.02, bore=0.01)], 0.5).pressure_drop[0] == pytest.approx(
        zeta * head(0.5, 0.01), rel=0.03
    )


def test_a_tee_has_cranes_coefficients():
    zetas = [Tee(diameter=0.0525, path=path).resistance().zeta for path in ("run", "branch")]
    assert zetas == pytest.approx([20 * 0.019, 60 * 0.019], rel=0.02)  # f_T of 2 in pipe is 0.019


@pytest.mark.parametrize(
    ("element", "flow", "message"),
    [
        (Bend(diameter=0.01, radius=0.05, angle=1), 0.1, "r/d = 5"),
        (Bend(diameter=0.01, radius=0.006, angle=1), 0.1, "too little"),
        (Tee(diameter=0.01), 0.001, "turbulent"),
        (Orifice(diameter=0.01, bore=0.009), 0.1, "0.1 to 0.75"),
        (Pipe(diameter=0.01, length=1), 0.025, "interpolated"),
        (Pipe(diameter=0.01, length=1, roughness=1e-3), 0.1, "Colebrook"),
    ],
)
def test_range_warnings(element, flow, message):
    with pytest.warns(RangeWarning, match=message):
        solve([element], flow)


def test_a_fitting_is_oriented_by_its_neighbours_or_by_its_hose(make_curve):
    pipe, hose = Pipe(diameter=0.01, length=1), Hose(diameter=0.012, length=1)
    for outlet in (0.012, 0.01):
        piece = Fitting(coefficients=make_curve(outlet=outlet))
        oriented, guessed = orient([pipe, piece, hose, piece, pipe])
        assert [oriented[1].direction, oriented[3].direction, guessed] == ["forward", "reverse", []]
    assert orient([hose, Fitting(coefficients=make_curve(outlet=0.012)), pipe])[0][1].direction == "reverse"


def test_a_direction_that_is_guessed_is_never_silent(make_curve):
    with pytest.warns(CfdlinkWarning, match="taken as forward"):
        assert solve([Fitting(coefficients=make_curve())], 0.1).pressure_drop[0] == pytest.approx(2 * head(0.1, 0.01))
    for direction, zeta in (("Forward", 2), ("reverse", 4), ("mean", 3)):
        result = solve([Fitting(coefficients=make_curve(), direction=direction)], 0.1)
        assert (result.pressure_drop[0], result.warnings) == (pytest.approx(zeta * head(0.1, 0.01)), ())


def test_a_fittings_diameter_must_be_that_of_its_curve(make_curve):
    with pytest.raises(InputError, match="10 mm, not 8 mm"):
        Fitting(coefficients=make_curve(), diameter=0.008)


def test_every_type_loads_and_a_key_has_one_kind():
    for name in _TYPES:
        kind = element_class(name)
        assert kind.type == name
        assert kind.keys.items() <= all_keys().items()
