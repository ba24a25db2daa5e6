"""The published figures are those of Meinert and Speerforck, doi:10.1016/j.ijrefrig.2022.12.005, at 300 kg/h."""

import json
import math

import numpy as np
import pytest

from cfdlink.elements import Fitting, Pipe
from cfdlink.errors import ComputationError, InputError, RangeWarning
from cfdlink.fluid import ConstantFluid
from cfdlink.line import Line, read_line, solve_line

STATE = ["--fluid", "R1234yf", "--pressure", "13bar", "--temperature", "45C"]
WATER = {"fluid": ConstantFluid(1000, 1e-3), "pressure": 1e6}


@pytest.mark.parametrize(("name", "mbar"), [("single_hose", 237), ("liquid_line", 535), ("underbody_line", 359)])
def test_the_published_pressure_drops(cli, lines, name, mbar):
    outcome = cli("line", lines / f"{name}.csv", *STATE, "--mass-flow", "300 kg/h", "--json")
    (point,) = json.loads(outcome.out)["points"]
    assert (outcome.status, outcome.err) == (0, "")
    assert point["pressure_drop"] == pytest.approx(mbar * 100, rel=0.015)
    assert sum(element["pressure_drop"] for element in point["elements"]) == pytest.approx(point["pressure_drop"])
    assert point["uncertainty"] is None


def test_the_published_shares_charge_and_drop_without_fittings(lines, rig):
    line = read_line(lines / "underbody_line.csv")
    result = solve_line(line, mass_flow="300 kg/h", **rig)
    shares = {kind: share[0] for kind, share in result.shares.items()}
    assert shares == pytest.approx({"fitting": 0.635, "pipe": 0.253, "bend": 0.094, "hose": 0.018}, abs=0.01)
    assert result.charge[0] == pytest.approx(0.116, rel=0.015)
    assert solve_line(line.without_fittings(), mass_flow="300 kg/h", **rig).pressure_drop[0] == pytest.approx(
        131e2, rel=0.015
    )
    straight = solve_line(line.straightened(), mass_flow="300 kg/h", **rig)
    assert straight.pressure_drop[0] == pytest.approx((1 - 0.658) * 359e2, rel=0.15)  # printed as a mean over flows


def test_a_sweep_equals_its_single_points(lines, rig):
    flows, temperatures = np.linspace(0.02, 0.08, 200), np.linspace(300, 318, 200)
    sweep = solve_line(lines / "single_hose.csv", **rig | {"temperature": temperatures}, mass_flow=flows)
    for index in (0, 77, 199):
        single = solve_line(
            lines / "single_hose.csv", **rig | {"temperature": temperatures[index]}, mass_flow=flows[index]
        )
        assert sweep.pressure_drop[index] == pytest.approx(single.pressure_drop[0], rel=1e-6)


def test_the_flow_at_a_pressure_drop_inverts_the_drop_at_a_flow(lines, rig):
    flows = [0, 0.02, 0.08]
    drops = solve_line(lines / "single_hose.csv", mass_flow=flows, **rig).pressure_drop
    result = solve_line(lines / "single_hose.csv", pressure_drop=drops, **rig)
    assert result.mass_flow == pytest.approx(flows, rel=1e-7)
    assert json.dumps(result.to_dict(), allow_nan=False)


def test_a_curve_outside_its_range_warns_once(lines, rig):
    with pytest.warns(RangeWarning, match=r"h1_in.*meinert2023.*12000 to 120000.*h1_out") as caught:
        result = solve_line(lines / "single_hose.csv", mass_flow="15..25 kg/h", **rig)
    assert len(caught) == len(result.warnings) == 1


def test_bands_of_one_curve_add_up_and_those_of_two_do_not(make_curve):
    first, second = (Fitting(coefficients=make_curve(name), direction="forward") for name in "ab")
    head = (0.1 / (math.pi / 4 * 0.01**2)) ** 2 / 2000
    result = solve_line(Line([first, first, second]), mass_flow=0.1, **WATER)
    assert result.uncertainty[0] == pytest.approx(math.hypot(0.4, 0.2) * head)
    result = solve_line(Line([first]), pressure_drop=2 * head, **WATER)
    assert result.mass_flow_uncertainty[0] == pytest.approx(0.1 * (1 - math.sqrt(2 / 2.2)), rel=1e-6)


def test_curves_are_swapped_and_scaled(make_curve):
    line = Line([Fitting(coefficients=make_curve(name), direction="forward") for name in "ab"])
    variants = [line, line.scaled([1, 3]), line.with_curve(make_curve(forward=5.0), replacing="a")]
    drops = np.array([solve_line(variant, mass_flow=0.1, **WATER).pressure_drop[0] for variant in variants])
    assert drops / drops[0] * 4 == pytest.approx([4, 8, 7])
    with pytest.raises(InputError, match="no fitting with the curve c"):
        line.with_curve(make_curve(), replacing="c")


def test_pressure_below_zero_names_the_element():
    with pytest.raises(ComputationError, match="below zero in pipe long"):
        solve_line(Line([Pipe(name="long", diameter=0.005, length=1000)]), mass_flow=0.1, **WATER)


def test_the_table_and_the_plot(cli, lines, tmp_path):
    plot = tmp_path / "line.png"
    options = ["--mass-flow", "30..300kg/h", "--elements", "--plot", plot, "--coefficients", "meinert2023"]
    outcome = cli("line", lines / "single_hose.csv", *STATE, *options)
    assert all(text in outcome.out for text in ("(liquid)", "235.6", "fitting reverse"))
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_an_inlet_that_is_vapour_is_pointed_out(cli, lines):
    outcome = cli("line", lines / "single_hose.csv", *STATE[:4], "--temperature", "55C", "--mass-flow", "30kg/h")
    assert "The inlet is vapour" in outcome.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--fluid", "R1234yg", "--mass-flow", "1kg/h"], "Unknown fluid 'R1234yg'"),
        (["--mass-flow", "300"], "no unit"),
        (["--mass-flow", "3bar"], "not of mass flow"),
        (["--mass-flow", "-3kg/h"], "zero or more"),
        ([], "exactly one"),
        (["--outlet-pressure", "14bar"], "backward"),
        (["--pressure-drop", "14bar"], "absolute"),
        (["--mass-flow", "1kg/h", "--two-phase", "drift"], "friedel"),
        (["--mass-flow", "1kg/h", "--coefficients", "missing.json"], "missing.json"),
        (["--mass-flow", "1,2,3kg/h", "--pressure", "13,14bar"], "each operating point"),
    ],
)
def test_bad_options(cli, lines, options, message):
    outcome = cli("line", lines / "single_hose.csv", *STATE, *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,pipe,0,10,,", r"row 2 \(a\).*diameter.*above zero"),
        ("a,pipe,5,,,", "needs its length"),
        ("a,pipe,5,10,15,", "takes no radius"),
        ("a,pype,5,10,,", "Unknown element type 'pype'"),
        ("a,bend,5,10,0,", "needs its angle"),
        ("a,fitting,,,,", "needs its coefficients"),
        ("a,fitting,,,,gone.json", "gone.json"),
    ],
)
def test_bad_rows(tmp_path, row, message):
    (tmp_path / "line.csv").write_text(f"name,type,diameter_mm,length_mm,radius_mm,coefficients\n{row}\n")
    with pytest.raises(InputError, match=message):
        read_line(tmp_path / "line.csv")


def test_a_spreadsheets_line_with_a_curve_beside_it(tmp_path, make_curve):
    from cfdlink.loss import write_curve

    write_curve(make_curve(), tmp_path / "curves" / "piece.json")
    text = "Type;Diameter [in];Length [m];Kv;Coefficients;Direction\nPIPE;0,5;1,5;;;\nValve;;;2,5;;\n"
    (tmp_path / "line.csv").write_text(text + "Fitting;;;;curves\\piece.json;Reverse\n", encoding="utf-16")
    pipe, valve, fitting = read_line(tmp_path / "line.csv").elements
    assert (pipe.diameter, pipe.length, valve.kv, fitting.direction) == (0.0127, 1.5, 2.5, "reverse")
