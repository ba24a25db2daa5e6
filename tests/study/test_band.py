"""The whole band, the choice of a model, and the range of Re."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cfdlink
from cfdlink import Part, Profile, Study
from cfdlink.foam import Installation, Revolved
from cfdlink.foam.accuracy import mesh_error
from cfdlink.resources import resource_folder
from cfdlink.study.define.plan import Method, design
from cfdlink.study.results import Check, Point
from cfdlink.study.steps.band import Errors
from cfdlink.study.store.folder import Folder

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
PIPE = Profile([0, 0.1], [0.005, 0.005], name="pipe")
STEP = Profile([0, 0], [0.005, 0.007], name="step")
CONE = Profile([0, 0.012], [0.005, 0.008], name="cone")
BORDA_CARNOT = (1 - (5 / 7) ** 2) ** 2


def plan_of(wall, why_not_v2f="", **settings):
    study = Study(parts=[Part(wall)], **{"direction": "forward"} | settings)
    return design(study, openfoam="esi", method=Method(version=2, why_not_v2f=why_not_v2f), overrides={}).plan


def run_at(re, zeta, *, cells=4000, model="v2f"):
    state = "failed" if zeta is None else "done"
    facts = {"part": "p", "case": "c", "state": state, "refinement": 1, "converged": zeta is not None}
    return Point(re=re, direction="forward", model=model, cells=cells, zeta=zeta, **facts)


def errors_of(wall, *checks):
    made = [
        Check(
            point=run_at(re, zeta),
            other_mesh=run_at(re, mesh, cells=1000),
            other_model=run_at(re, model, model="kOmegaSST"),
        )
        for re, zeta, mesh, model in checks
    ]
    return Errors(plan_of(wall), Revolved(wall), made)


@pytest.fixture(scope="module")
def banded(tmp_path_factory):
    return cfdlink.run(STEP, out=tmp_path_factory.mktemp("band"), re=[1.5e4, 2e4, 3e4], direction="forward", jobs=1)


@pytest.mark.openfoam
def test_the_band_holds_the_handbook_value_and_reaches_every_output(banded, tmp_path):
    assert banded.ok and banded.model == "v2f"
    assert [(check.point.re, check.other_model.model) for check in banded.checks] == [
        (1.5e4, "kOmegaSST"),
        (3e4, "kOmegaSST"),
    ]
    for point in banded.to_dict()["points"]:
        assert abs(point["zeta"] - BORDA_CARNOT) < point["uncertainty"] < 0.25 * BORDA_CARNOT
        assert point["uncertainty"] == pytest.approx(np.hypot(point["grid_error"], point["model_error"]))
    curve = cfdlink.read_curve(banded.coefficients)
    assert curve.band_is_whole and curve.throat_diameter == 0.01 and curve.wall == ((0, 0.005), (0, 0.007))
    assert curve.uncertainty(2e4, "forward") == pytest.approx(banded.points[1].uncertainty, rel=0.05)
    assert "fit, mesh and model" in banded.report.read_text()
    (table,) = cfdlink.export_curve(curve, tmp_path / "c.csv")
    row = next(csv.DictReader(table.read_text().splitlines()))
    assert float(row["uncertainty_forward"]) == pytest.approx(curve.uncertainty(1.5e4, "forward"))
    assert row["uncertainty_is_whole"] == "yes"


@pytest.mark.openfoam
def test_quick_keeps_the_points_and_shows_no_error(banded, cli, tmp_path):
    cfdlink.write_profile(STEP, tmp_path / "step.csv")
    flags = ("--re", "1.5e4,3e4", "--direction", "forward", "--out", banded.out, "--quick")
    result = json.loads(cli("run", tmp_path / "step.csv", *flags, "--json").out)
    assert [(point["zeta"], point["uncertainty"]) for point in result["points"]] == [
        (point.zeta, None) for point in banded.points[::2]
    ]
    assert not result["band_is_whole"] and not cfdlink.read_curve(result["coefficients"]).band_is_whole
    assert "±" not in Path(result["report"]).read_text().partition("Figure 1.")[0]


@pytest.mark.openfoam
def test_cold_flow_is_solved_as_laminar_and_a_single_re_has_its_band(tmp_path):
    result = cfdlink.run(PIPE, out=tmp_path, re=300, direction="forward", report=False, jobs=1)
    (point,) = result.points
    assert (result.model, point.model, point.model_error, point.warnings) == ("laminar", "laminar", 0, ())
    assert abs(point.zeta - 640 / 300) < point.uncertainty < 0.05 * point.zeta  # Hagen-Poiseuille


def test_the_mesh_error_covers_a_result_of_its_assumed_order():
    # zeta = 3 + h^1.5 with h = 0.1, against h = 0.2 and h = 0.05
    for h, cells in ((0.2, 0.25), (0.05, 4)):
        assert mesh_error(3 + 0.1**1.5, 3 + h**1.5, cells) == pytest.approx(1.25 * 0.1**1.5)


def test_the_models_part_is_the_cross_check_or_the_floor():
    errors = errors_of(STEP, (1e4, 2.0, 2.0, 2.0), (1e6, 1.0, 1.0, 1.4))
    assert errors.at(1e4, "forward", 2.0) == pytest.approx((0.03 * 2, 0.12 * 2))
    assert errors.at(1e6, "forward", 1.0)[1] == pytest.approx(0.4)
    assert errors.at(1e5, "forward", 1.5)[1] == pytest.approx(0.2 * 1.5)  # half-way in log Re


def test_a_failed_check_widens_the_band_and_an_unfinished_one_gives_none():
    errors = errors_of(STEP, (1e5, 1.0, None, None))
    assert errors.at(1e5, "forward", 1.0) == pytest.approx((0.15, 0.4))
    waiting = replace(errors.checks[0], other_mesh=replace(run_at(1e5, None), state="queued"))
    assert replace(errors, checks=[waiting]).of_point(waiting.point).uncertainty is None


def test_a_swing_and_its_calming_are_in_the_band_of_the_point_and_of_the_curve():
    points = [run_at(1e4, 2.0), replace(run_at(3.3e4, 2.0), swing=0.3, calming_error=0.1), run_at(1e5, 2.0)]
    errors = replace(errors_of(STEP, (1e4, 2.0, 2.0, 2.0), (1e5, 2.0, 2.0, 2.0)), points=points)
    by_hand = [0.06, np.sqrt(0.06**2 + 0.3**2 + 0.1**2), 0.06]
    assert [errors.of_point(point).grid_error for point in points] == pytest.approx(by_hand)
    curve = cfdlink.fit_curve([cfdlink.ZetaPoint(p.re, "forward", p.zeta) for p in points], reference_diameter=0.01)
    assert errors.of_curve(curve).uncertainty(3.3e4, "forward") == pytest.approx(np.hypot(by_hand[1], 0.24), rel=0.01)


def test_a_swing_in_a_check_is_in_the_band_too():
    (check,) = (errors := errors_of(STEP, (1e5, 1.0, 1.0, 1.3))).checks
    runs = {
        "other_mesh": replace(check.other_mesh, calming_error=0.05),
        "other_model": replace(check.other_model, swing=0.4),
    }
    assert replace(errors, checks=[replace(check, **runs)]).at(1e5, "forward", 1.0) == pytest.approx((0.05, 0.5))


def test_in_the_transition_the_band_holds_laminar_and_turbulent_friction():
    # Blasius and Hagen-Poiseuille for ten bores. No point lies in the transition.
    zetas = {re: 3.164 * re**-0.25 for re in (1500, 6000, 2e4)}
    curve = cfdlink.fit_curve([cfdlink.ZetaPoint(re, "forward", z) for re, z in zetas.items()], reference_diameter=0.01)
    curve = errors_of(PIPE, *[(re, z, z, z) for re, z in zetas.items()]).of_curve(curve)
    for re in (2000, 3000, 4000):
        assert curve.zeta(re, "forward") - curve.uncertainty(re, "forward") < 640 / re
    assert curve.uncertainty(5000, "forward") < 0.15 * curve.zeta(5000, "forward")


def test_the_regime_follows_re_unless_a_model_is_named():
    plan = plan_of(STEP, re=[400, 1500, 1e4])
    assert [case.model for case in plan.points] == ["laminar", "laminar", "v2f"]
    # The jet behind the step may break up at Re 1500, but not at 400.
    assert [case.re for case in plan.cases if case.role == "model check"] == [1500, 1e4]
    nozzle = Profile([0, 0.02, 0.06, 0.06], [0.006, 0.002, 0.002, 0.006])  # its throat has three times the pipes' Re
    assert [case.model for case in plan_of(nozzle, re=[700, 1500]).points] == ["laminar", "v2f"]
    assert {case.model for case in plan_of(STEP, re=[400, 1e4], model="kOmegaSST").points} == {"kOmegaSST"}


@pytest.mark.parametrize(
    ("wall", "direction", "model", "check"),
    [
        (STEP, "both", "LienLeschziner", "kOmegaSST"),
        (CONE, "both", "kOmegaSST", "LienLeschziner"),
        (CONE, "reverse", "LienLeschziner", "kOmegaSST"),
    ],
)
def test_without_v2f_the_wall_decides(wall, direction, model, check):
    plan = plan_of(wall, "No v2f.", direction=direction)
    assert {(case.role, case.model) for case in plan.cases} == {
        ("point", model),
        ("mesh check", model),
        ("model check", check),
    }
    assert plan.model_reason.startswith("No v2f.") and model in plan.model_reason


@pytest.mark.openfoam
def test_v2f_is_taken_only_where_the_release_is_known_to_have_it(tmp_path, monkeypatch):
    def model(name, study=None, **options):
        study = replace(study or Study(parts=[Part(STEP)]), re=[2e4], direction="forward", quick=True)
        codes = [
            notice.code for notice in cfdlink.prepare(study, out=tmp_path / name, refinement=0.4, **options).notices
        ]
        found = Folder(tmp_path / name).plan().model
        assert ("model-fallback" in codes) == (found != "v2f")
        return found

    assert model("here") == model("foundation", openfoam="foundation13") == "v2f"
    assert model("cluster", Study(parts=[Part(STEP)], backend="slurm")) == "LienLeschziner"
    assert model("named", openfoam="esi") == "LienLeschziner"
    assert model("named") == "LienLeschziner"  # a folder keeps its choice, and with it its finished cases
    (tmp_path / "own/case/system").mkdir(parents=True)
    (tmp_path / "own/case/system/fvSchemes").write_text("divSchemes { div(phi,k) Gauss upwind; }")
    assert model("templates", Study(parts=[Part(STEP)], templates=tmp_path / "own")) == "LienLeschziner"
    monkeypatch.setattr(Installation, "has_model", lambda self, name: False)
    assert model("lacking") == "LienLeschziner"


def test_a_study_without_re_takes_the_range_of_its_line(tmp_path):
    line = cfdlink.read_line(resource_folder("examples") / "lines/single_hose.csv")
    water = {"fluid": "water", "pressure": "20 bar", "temperature": "20 C", "mass_flow": "300,1500 kg/h"}
    study = Study(
        parts=[Part(STEP)], direction="forward", line=cfdlink.LineTask(line=line, conditions=water), quick=True
    )
    numbers = [case.re for case in cfdlink.prepare(study, out=tmp_path, refinement=0.4).cases]
    # Re = 4 m / (pi d mu) in the 10 mm bore, with 1.002 mPa s, is 10 590 to 52 950.
    assert (numbers[0], numbers[-1], len(numbers)) == (10_000, 54_000, 6)


def test_a_study_takes_quantities_as_text():
    study = Study(parts=[Part(STEP)], re="2e4,1e4", reference_diameter="7.5 mm", between="-5,5 mm")
    assert (study.re, study.reference_diameter, study.between) == ((1e4, 2e4), 0.0075, (-0.005, 0.005))
    assert cfdlink.estimate_zeta(STEP, "5e4", reference_diameter="10 mm") == pytest.approx(BORDA_CARNOT)
    assert cfdlink.fit_curve([cfdlink.ZetaPoint(1e4, "mean", 1)], reference_diameter="1 in").inlet_diameter == 0.0254
