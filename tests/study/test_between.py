"""The ends of the piece, as a flag and in a study file."""

import json

import pytest

from cfdlink.errors import InputError
from cfdlink.geometry.piece import parse_between
from cfdlink.loss import read_curve
from cfdlink.study import read_study

BORDA_CARNOT = (1 - 0.5**2) ** 2  # for a doubled bore


@pytest.fixture
def step(home):
    (home / "step.csv").write_text("x_mm,r_mm\n-20,5\n0,5\n0,10\n30,10\n")
    return home / "step.csv"


@pytest.mark.parametrize("value", ["0,0", "0mm,0mm", "0,0mm", "0mm..0mm", ["0 mm", "0 in"], (0.0, 0.0)])
def test_a_piece_may_have_no_length(value):
    assert parse_between(value) == (0, 0)


@pytest.mark.parametrize("value", ["5,5", "5,5mm", "5mm,4mm", "0mm", "0mm,0mm,0mm", 0])
def test_doubtful_ends_are_refused(value):
    with pytest.raises(InputError):
        parse_between(value)


def test_in_a_study_file(write_study):
    for text in ('"5 mm, 5 mm"', '["5 mm", "5 mm"]'):
        assert read_study(write_study(add=f"[piece]\nbetween = {text}")).between == (0.005, 0.005)
    with pytest.raises(InputError, match="unit"):
        read_study(write_study(add="[piece]\nbetween = [5, 5]"))


@pytest.mark.parametrize("command", ["estimate", "prepare"])
def test_ends_that_miss_the_wall_are_refused(cli, step, command):
    outcome = cli(command, step, "--between", "5m,6m")
    assert outcome.status == 2 and "lies from -20 to 30 mm" in outcome.err


def test_the_estimate_of_a_bare_step(cli, step):
    outcome = cli("estimate", step, "--between", "0,0", "--re", "5e4", "--direction", "forward", "--json")
    assert json.loads(outcome.out)["points"][0]["zeta"] == pytest.approx(BORDA_CARNOT)


@pytest.mark.openfoam
def test_a_bare_step_gives_a_curve_of_no_length(cli, step, home):
    flows = ["--re", "6e4,1.2e5", "--direction", "forward", "--refinement", "0.5"]
    outcome = cli("run", step, "--between", "0mm,0mm", *flows, "--out", home / "out", "--no-report", "--json")
    curve = read_curve(json.loads(outcome.out)["coefficients"])
    assert (curve.length, curve.volume, curve.inlet_diameter, curve.outlet_diameter) == (0, 0, 0.01, 0.02)
    assert [point.zeta for point in curve.points] == pytest.approx([BORDA_CARNOT] * 2, rel=0.1)
