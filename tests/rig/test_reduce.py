import json
import math
from dataclasses import replace

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from fluids.friction import Colebrook

from cfdlink.elements import Fitting, Pipe
from cfdlink.errors import InputError
from cfdlink.fluid import ConstantFluid
from cfdlink.line import Line, solve_line
from cfdlink.loss import Branch, read_curve
from cfdlink.resources import resource_folder
from cfdlink.rig import Instruments, Measurements, reduce_measurements

FOLDER = resource_folder("examples") / "measurements"
LINE, READINGS = FOLDER / "rig_line.csv", FOLDER / "hose_rig.csv"
DENSITY, VISCOSITY = PropsSI(["D", "V"], "P", 13e5, "T", 318.15, "R1234yf")
LIQUID = ConstantFluid(DENSITY, VISCOSITY)
FLOWS = np.linspace(30, 300, 12) / 3600
pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")


def truth(re):
    return 150 * re**-0.5 + 4


def head_and_re(flow, bore):
    flux = flow / (math.pi / 4 * bore**2)
    return flux**2 / (2 * DENSITY), flux * bore / VISCOSITY


def hose_drop(flow):
    """rig_line.csv by hand: two pieces, 100 mm of pipe and 103 mm of hose."""
    head, re = head_and_re(flow, 7.5e-3)
    drop = 2 * truth(re) * head
    for bore, length in ((7.5e-3, 0.1), (8e-3, 0.103)):
        head, re = head_and_re(flow, bore)
        drop += Colebrook(re, 1e-6 / bore) * length / bore * head
    return drop


DROPS = np.array([hose_drop(flow) for flow in FLOWS.tolist()])
EXACT = Measurements(mass_flow=FLOWS, pressure=13e5, temperature=318.15, pressure_drop=DROPS)


def test_exact_readings_give_the_curve_and_the_textbook_uncertainty():
    curve = reduce_measurements(EXACT, line=LINE, fluid="R1234yf")
    head, re = head_and_re(FLOWS, 7.5e-3)
    assert curve.directions == ("mean",)
    assert curve.zeta(re) == pytest.approx(truth(re), rel=1e-3)
    assert [point.budget["pressure_drop"] for point in curve.points] == pytest.approx(300 / (2 * head), rel=5e-3)
    # dp grows almost with the square of the flow, so 0.1 % of flow is almost 0.2 % of the whole drop.
    assert curve.points[-1].budget["mass_flow"] == pytest.approx(-0.002 * DROPS[-1] / (2 * head[-1]), rel=0.06)


@pytest.mark.parametrize(
    ("really", "assumed", "most"),
    [("independent", "independent", 0.98), ("common", "unknown", 0.99)],
)
def test_intervals_cover_the_truth_at_their_stated_rate(really, assumed, most):
    random, (head, re) = np.random.default_rng(4), head_and_re(FLOWS, 7.5e-3)
    curve_hits, point_hits = [], []
    for _ in range(300):
        flow_error, drop_error = random.normal(0, 1 / 1.96, (2, len(FLOWS) if really == "independent" else 1))
        drops = 2 * truth(re) * head + 300 * drop_error
        data = Measurements(mass_flow=FLOWS * (1 + 0.001 * flow_error), pressure=13e5, pressure_drop=drops)
        errors = Instruments(correlation=assumed)
        curve = reduce_measurements(data, fluid=LIQUID, pieces=2, reference_diameter="7.5mm", instruments=errors)
        curve_hits.append(np.abs(curve.zeta(re) - truth(re)) <= curve.uncertainty(re))
        point_hits.append([abs(point.zeta - truth(point.re)) <= point.uncertainty for point in curve.points])
    assert 0.92 < np.mean(point_hits) < 0.98
    assert 0.92 < np.mean(curve_hits) < most


def test_repeats_do_not_shrink_an_error_that_may_be_common():
    def band(repeats, correlation):
        data = Measurements(mass_flow=np.tile(FLOWS, repeats), pressure=13e5, pressure_drop=np.tile(DROPS, repeats))
        errors = Instruments(correlation=correlation)
        return reduce_measurements(data, line=LINE, fluid=LIQUID, instruments=errors).uncertainty(5e4)

    assert band(16, "unknown") == pytest.approx(band(1, "unknown"), rel=1e-3)
    assert band(16, "independent") == pytest.approx(band(1, "independent") / 4, rel=1e-3)


def test_both_directions_of_one_piece_between_unequal_bores():
    line = Line(
        [
            Pipe(diameter=0.012, length=1e-6),
            Fitting(coefficients=read_curve("meinert2023")),
            Pipe(diameter=0.016, length=1e-6),
        ]
    )
    wide, narrow = head_and_re(FLOWS, 0.016)[0], head_and_re(FLOWS, 0.012)[0]
    drops = np.concatenate([2 * narrow + wide - narrow, 3 * narrow + narrow - wide])  # Bernoulli, zeta 2 and 3
    directions = ["forward"] * 12 + ["Reverse"] * 12
    data = Measurements(mass_flow=np.tile(FLOWS, 2), pressure=13e5, pressure_drop=drops, direction=directions)
    curve = reduce_measurements(data, line=line, fluid=LIQUID)
    assert (curve.reference_diameter, curve.outlet_diameter) == (0.012, 0.016)
    assert [curve.zeta(3e4, way) for way in curve.directions] == pytest.approx([2, 3, 2.5], rel=1e-4)


def test_a_gas_that_loses_a_quarter_of_its_pressure():
    known = replace(read_curve("meinert2023"), curves={"mean": Branch(a=150, b=-0.5, c=4, re_range=(1, 1e7))})
    line = Line([Fitting(coefficients=known), Pipe(diameter=0.008, length=0.5), Fitting(coefficients=known)])
    state = {"pressure": 3e5, "temperature": 300.0, "mass_flow": np.linspace(0.003, 0.0098, 6)}
    drops = solve_line(line, fluid="Nitrogen", **state).static_pressure_drop
    assert drops.max() > 0.24 * 3e5
    curve = reduce_measurements(Measurements(pressure_drop=drops, **state), line=line, fluid="Nitrogen")
    assert [point.zeta for point in curve.points] == pytest.approx([truth(p.re) for p in curve.points], rel=1e-3)


def test_an_outlier_is_reported():
    data = replace(EXACT, pressure_drop=DROPS + 3000 * (np.arange(12) == 8))
    assert "outlier" in " ".join(reduce_measurements(data, line=LINE, fluid=LIQUID).warnings)


def test_a_point_that_flashes_is_refused():
    with pytest.raises(InputError, match=r"point \d+: the fluid reaches saturation"):
        reduce_measurements(replace(EXACT, pressure=11.65e5), line=LINE, fluid="R1234yf")


def test_error_limits_add_and_scale():
    readings = np.array([1000.0])
    assert Instruments(pressure_drop="±0.5 % + 2 mbar").limit("pressure_drop", readings) == pytest.approx(205)
    assert Instruments(sigma=True).limit("pressure_drop", readings) == pytest.approx(1.96 * 300, rel=1e-4)


def test_the_command_writes_a_curve_that_a_line_can_use(cli, tmp_path):
    out = tmp_path / "c.json"
    outcome = cli("reduce", READINGS, "--line", LINE, "--fluid", "R1234yf", "--out", out, "--json")
    assert len(json.loads(outcome.out)["points"]) == 13
    curve = read_curve(out)
    assert curve.synthetic
    assert abs(curve.zeta(1e5) - 1.05 * (221.7 * 1e5**-0.555 + 6.163)) < curve.uncertainty(1e5) < 0.15
    check = cli("compare", READINGS, "--line", LINE, "--fluid", "R1234yf", "--coefficients", out, "--json")
    assert abs(json.loads(check.out)["points"][-1]["deviation"]) < 0.01


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("0,13,45,1", ["--line", LINE], "row 2"),
        ("100,13,,30\n200,13,45,100", ["--line", LINE], "empty"),
        ("100,13,45,30000", ["--line", LINE], "exceeds"),
        ("100,13,45,30", [], "reference diameter"),
        ("100,13,45,30", ["--reference-diameter", "7.5mm", "--pieces", 3], "even number"),
        ("100,13,45,30", ["--line", LINE, "--fitting", "h9"], "h1_in"),
        ("100,13,45,30", ["--line", LINE, "--pressure", "13bar"], "has a column"),
        ("100,13,45,30", ["--line", LINE, "--pressure-drop-error", "3"], "unit"),
        ("100,13,45,30", ["--line", LINE, "--correlation", "some"], "correlation"),
    ],
)
def test_bad_input_is_named(cli, tmp_path, rows, options, words):
    (tmp_path / "m.csv").write_text(f"flow [kg/h],p [bar],T [C],dp [mbar]\n{rows}\n")
    outcome = cli("reduce", tmp_path / "m.csv", "--fluid", "R1234yf", *options)
    assert outcome.status == 2 and words in outcome.err
