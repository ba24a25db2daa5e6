"""The search: its method on a synthetic objective, and the whole command on cheap laminar cases."""

import json
import re

import numpy as np
import pytest

from cfdlink import ComputationError, InputError, Profile, read_curve, read_part, read_profile
from cfdlink.foam.domains import revolved
from cfdlink.geometry import Envelope
from cfdlink.study import cancel, fit, optimise, report_study, status
from cfdlink.study.search import trials as searching
from cfdlink.study.search.surrogate import NOISE, Surrogate, first_points
from cfdlink.study.steps.progress import Display

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
STEP = Profile([0, 0], [0.005, 0.004], name="step")
ROOM = Envelope([0, 0.01], [0.004, 0.004], [0.005, 0.005])


def search(objective, most):
    points = first_points(np.array([0.5, 0, 0.5, 0]), np.array([0.5, 0.3, 0.5, 0.3]), 10)
    zeta, batches = list(map(objective, points)), [0] * len(points)
    while len(points) < most and (new := Surrogate(points, zeta, batches).next_points(4)):
        points, zeta, batches = points + new, zeta + list(map(objective, new)), batches + [batches[-1] + 1] * len(new)
    return points[np.argmin(Surrogate(points, zeta, batches).smoothed)], np.array(points)


def bowl(point):
    return 1 + 0.5 * np.sum((point - [0.75, 0.5, 0.3, 0.1]) ** 2)


@pytest.mark.parametrize("seed", range(3))
def test_it_comes_within_the_noise_of_a_known_minimum_although_trials_fail(seed):
    rng = np.random.default_rng(seed)
    best, _ = search(lambda point: np.nan if rng.random() < 0.1 else bowl(point) * rng.normal(1, 0.7 * NOISE), 34)
    assert bowl(best) < 1 + 2 * NOISE


def test_it_stops_where_there_is_only_noise_and_repeats_itself_exactly():
    runs = [search(lambda _, rng=np.random.default_rng(0): rng.normal(1, NOISE / 3), 200)[1] for _ in range(2)]  # noqa: B008
    assert len(runs[0]) < 30 and np.array_equal(*runs)


def test_what_cannot_work_is_refused_before_anything_is_written(tmp_path):
    for wrong, words in (
        ({"runs": 20}, "too small. Give at least 24"),
        ({"max_flank": "2 deg"}, "between x = 0 and 10 mm"),
        ({"max_flank": 30}, "at most 90 degrees"),
    ):
        with pytest.raises(InputError, match=words):
            optimise(STEP, envelope=ROOM, re=1e5, out=tmp_path / "out", **wrong)
    assert not (tmp_path / "out").exists()


@pytest.mark.openfoam
def test_a_study_is_not_overwritten(solved):
    with pytest.raises(InputError, match="holds a study"):
        optimise(STEP, envelope=ROOM, re=100, out=solved)


@pytest.mark.openfoam
def test_a_stopped_search_goes_on_past_a_failed_trial_and_writes_everything(write_study, home, monkeypatch, cli):
    study = write_study("[[0, 5], [50, 5]]", "[[0, 5], [0, 3], [10, 3]]", "[100, 200, 400]", "[40]", "0.5", "0.3")
    (home / "room.csv").write_text("x_mm,r_min_mm,r_max_mm\n0,3,5\n10,3,5\n")
    out = home / "best"
    command = ("optimise", study, "--envelope", home / "room.csv", "--runs", 8, "--out", out, "--jobs", 1, "--json")
    build_mesh, ended = revolved.build_mesh, Display.ended

    def fail_on_the_second(wall, **options):
        if wall.name == "trial 02":
            raise ComputationError("no valid mesh was found")
        return build_mesh(wall, **options)

    def stop_in_the_second_batch(display, case):
        ended(display, case)
        if case.part == "trial_04":
            raise KeyboardInterrupt

    monkeypatch.setattr(revolved, "build_mesh", fail_on_the_second)
    with monkeypatch.context() as patch:
        patch.setattr(Display, "ended", stop_in_the_second_batch)
        assert cli(*command).status == 130
    finished = [case.case for case in status(out).cases if case.state == "done"]
    assert [name.split("/")[1] for name in finished] == ["original", "trial_01", "trial_03", "trial_04"]
    stamps = [(out / name / "log.solver").stat().st_mtime_ns for name in finished]
    with pytest.raises(InputError, match="has not ended"):
        fit(out)

    outcome = cli(*command)
    assert outcome.status == 0, outcome.err
    result = json.loads(outcome.out)
    assert stamps == [(out / name / "log.solver").stat().st_mtime_ns for name in finished]
    assert result["runs"] == len(list(out.glob("cases/*/*/log.solver"))) == status(out).counts["done"] <= 8
    assert result["zeta_after"] < 0.8 * result["zeta_before"] and "not confirmed" in result["verdict"]
    assert "trials-failed" in [notice["code"] for notice in result["notices"]]
    best = read_profile(result["profile"])
    assert (best.r.min(), best.r.max(), best.x[-1]) == pytest.approx((0.003, 0.005, 0.01))
    for kind in ("step", "dxf"):
        with_pipes = read_part(result[kind]).profile  # 10 mm of the inlet's come first
        assert with_pipes.volume((0.01, 0.02)) == pytest.approx(best.volume(), rel=2e-3)
    assert read_curve(result["coefficients"]).zeta(40) == pytest.approx(result["zeta_after"], rel=0.01)
    page = report_study(out).report.read_text()
    assert {"walls.svg", "search.svg", "flow_1.png", "original_flow_1.png"} <= set(re.findall(r"<code>(.*?)<", page))


def test_cancelling_on_slurm_ends_the_search_and_fails_no_trial(tmp_path, monkeypatch):
    monkeypatch.setattr(searching, "solve_on_slurm", lambda planned, progress: cancel(tmp_path))
    with pytest.raises(ComputationError, match="was cancelled"):
        optimise(STEP, envelope=ROOM, re=100, out=tmp_path, backend="slurm")
    trials = json.loads((tmp_path / "cfdlink-records/search.json").read_text())["trials"]
    assert trials and not any(trial["problem"] for trial in trials)
