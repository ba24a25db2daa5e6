"""Flows that do not settle by themselves: how a swing is seen, calmed and averaged."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from walls import random_crimp

from cfdlink import MeshSettings, Profile, read_profile
from cfdlink.files import write_atomic
from cfdlink.foam import CaseSpec, Revolved, find_openfoam, harvest_case, render_case
from cfdlink.foam.log import read_log

NOZZLE, CRIMP = (read_profile(Path(__file__).parent / f"walls/{name}.csv") for name in ("nozzle", "crimp"))
STEP = CaseSpec(domain=Revolved(Profile([0, 0], [0.005, 0.007])), re=2e4)
N = np.arange(1, 1001)


def sine(period, amplitude):
    return 4 + amplitude * np.sin(2 * np.pi * N / period)


@pytest.fixture(scope="module")
def script():
    return render_case(STEP)["system/watch.awk"].decode()


@pytest.fixture
def watch(script, tmp_path):
    """Feeds a synthetic history of zeta to watch.awk. Gives its status, the iteration of its verdict, and its log."""

    def run(history, on_swing, last_imbalance=0.0):
        offset = float(re.search(r"offset = (-?\d\S*)", script)[1])
        weights = {name: float(value) for name, value in re.findall(r'weight\["(\w+)"\] = (\S+)', script)}
        lines = []
        for iteration, zeta in enumerate(history, 1):
            pressures = dict.fromkeys(weights, 0.0) | {"inletNear": (zeta - offset) / weights["inletNear"]}
            lines += [f"Time = {iteration}", *(f"volAverage({name}) of p = {p}" for name, p in pressures.items())]
        lines.append(f"time step continuity errors : sum local = 1, global = {last_imbalance}, cumulative = 1")
        (tmp_path / "watch.awk").write_text(script)
        command = ["awk", "-v", "patience=1", "-v", f"on_swing={on_swing}", "-f", "watch.awk"]
        done = subprocess.run(command, input="\n".join([*lines, "End\n"]), cwd=tmp_path, capture_output=True, text=True)
        (tmp_path / "log.solver").write_text(done.stdout)
        return done.returncode, re.split(r"\nzeta (?:has|swings)", done.stdout)[0].count("Time = "), read_log(tmp_path)

    return run


@pytest.mark.parametrize(("period", "status"), [(7.3, 3), (13, 3), (19, 3), (29, 4), (45, 4), (70, 4)])
def test_a_swing_is_seen_early_and_told_by_its_period(watch, period, status):
    found, iteration, log = watch(sine(period, 0.4), "stop")
    assert found == status and iteration < 350 and log.drift is None


@pytest.mark.parametrize(("amplitude", "on_swing"), [(0.4, "mean"), (0.025, "stop")], ids=["last resort", "small"])
@pytest.mark.parametrize("period", [13, 17.7, 31])
def test_a_swing_that_stays_gives_its_mean_and_its_span(watch, period, amplitude, on_swing):
    status, _, log = watch(sine(period, amplitude), on_swing)
    assert status == 0 and log.mean == pytest.approx(4, abs=0.25 * amplitude)
    assert log.drift == pytest.approx(2 * amplitude, rel=0.05)


@pytest.mark.parametrize("history", [sine(15, np.exp(-N / 35)), 4 + 3 * np.exp(-N / 90)], ids=["dying", "creeping"])
def test_what_will_settle_is_left_to_do_so(watch, history):
    status, _, log = watch(history, "stop")
    assert status == 0 and log.mean is None


def test_a_swing_whose_mean_still_drifts_has_no_result(watch):
    assert watch(sine(15, 0.1) + N / 300, "mean")[0] == 1


def test_a_result_whose_last_iteration_is_out_of_balance_is_taken_further(watch):
    assert [watch(sine(13, 0.025), "stop", imbalance)[0] for imbalance in (1e-9, 1.0, -1.0)] == [0, 5, 5]


def test_an_allrun_of_the_users_own_that_knows_no_swing_is_not_interrupted(watch):
    assert watch(sine(13, 0.4), "")[:2] == (1, len(N))


@pytest.mark.openfoam
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_nozzle_in_reverse_is_calmed_from_its_own_fields(tmp_path, write_case, allrun, ranks):
    case = write_case(CaseSpec(domain=Revolved(NOZZLE), re=3e4, direction="reverse", ranks=ranks), tmp_path)
    assert allrun(case).returncode == 0
    result = harvest_case(case)
    # Borda-Carnot from its throat of 4 mm to its pipe of 11 mm is 43, and the rounded widening regains a little.
    assert 39 < result.zeta < 43.1 and not result.retried and result.iterations < 800
    assert "case-calmed" in {notice.code for notice in result.notices} and result.calming_error >= 0.05 * 39
    times = re.findall(r"(?m)^Time = (\d+)", (case / "log.solver").read_text())
    assert list(map(int, times)) == list(range(1, result.iterations + 1))
    assert [path.name for path in case.glob("[1-9]*")] == [str(result.iterations)]


@pytest.mark.openfoam
def test_where_no_remedy_helps_the_result_is_the_mean_with_a_notice(tmp_path, write_case, allrun):
    case = write_case(CaseSpec(domain=Revolved(NOZZLE), re=3e4, direction="reverse"), tmp_path)
    for remedy in (case / "system/calmer").iterdir():
        remedy.write_text("")
    assert allrun(case).returncode == 0
    # The swing is irregular, so it is compared over the very iterations that the log names.
    before, _, verdict = (case / "log.solver").read_text().rpartition("\nzeta has a mean")
    count = int(re.search(r"in (\d+) iterations", verdict)[1])
    result, last = harvest_case(case), np.array(re.findall(r"(?m)^zeta = (\S+)", before)[-count:], dtype=float)
    assert result.zeta == pytest.approx(last.mean(), rel=0.015) and result.swing > 0.02 * result.zeta
    assert result.swing == pytest.approx(np.ptp(last) / 2, rel=0.25)
    assert "zeta-swings" in {notice.code for notice in result.notices}
    assert sum(result.shares.values()) == pytest.approx(result.zeta, rel=0.05)


@pytest.mark.openfoam
def test_a_smooth_crimp_converges_where_its_loss_drops(solve):
    # It lies between the wall's results at Re 47 000 and 118 000, which cfdlink 0.2 solved as 5.71 and 3.83.
    assert 3.83 < solve(CRIMP, 75000).zeta < 5.71


@pytest.mark.openfoam
def test_deferred_correction_gives_the_solution_of_the_plain_scheme(tmp_path, write_case, allrun):
    deferred, plain = (write_case(replace(STEP, tolerance=1e-4), tmp_path / name) for name in ("deferred", "plain"))
    schemes = plain / "system/fvSchemes"
    assert "deferredCorrection LUST" in schemes.read_text()
    schemes.write_text(schemes.read_text().replace("deferredCorrection ", ""))
    assert allrun(deferred).returncode == allrun(plain).returncode == 0
    assert harvest_case(deferred).zeta == pytest.approx(harvest_case(plain).zeta, rel=0.01)
    assert b" deferred LUST" in render_case(replace(STEP, openfoam="foundation11"))["system/fvSchemes"]  # its source


@pytest.mark.openfoam
def test_a_long_laminar_jet_ends_before_the_outlet(solve):
    # Lichtarowicz, Duggins and Markland (1965): cd = 0.745 +- 0.02 at l/d = 2 and Re 745, and d/D is 0.2 here.
    orifice = Profile([0, 0, 0.004, 0.004], [0.005, 0.001, 0.001, 0.005])
    low, high = ((1 - 0.2**4) / cd**2 - 2 * 0.2**2 * (1 - 0.2**2) for cd in (0.765, 0.725))
    result = solve(orifice, 745, reference_diameter=0.002, model="laminar")
    assert low < result.zeta < high and not result.warnings


@pytest.mark.openfoam
def test_a_violent_start_on_a_coarse_mesh_still_gives_the_loss(solve):
    # The same source has cd = 0.81 +- 0.02 at a high Re, which is a zeta of 1.45 in the bore.
    orifice = Profile([0, 0, 0.004, 0.004], [0.005, 0.001, 0.001, 0.005])
    result = solve(orifice, 118000, mesh=MeshSettings(refinement=0.7071), tolerance=1e-2)
    assert result.zeta / 5**4 == pytest.approx(1.45, rel=0.2), result.problem


def fall_back(wall, direction="forward"):
    return Revolved(wall).suited_model(direction, 0.0, "No v2f.")[0].name


@pytest.mark.parametrize("seed", range(0, 40, 2))
def test_without_v2f_a_smooth_crimp_takes_the_model_that_sees_it_separate(seed):
    wall = random_crimp(seed)
    noisy = replace(wall, r=wall.r * np.random.default_rng(seed).normal(1, 3e-4, len(wall.r)))
    assert "kOmegaSST" in {fall_back(wall), fall_back(wall, "reverse")} & {
        fall_back(noisy),
        fall_back(noisy, "reverse"),
    }


@pytest.mark.parametrize(
    ("degrees", "ratio", "model"),
    [
        (8, 2, "LienLeschziner"),
        (30, 2, "kOmegaSST"),
        (30, 1.1, "kOmegaSST"),
        (90, 2, "LienLeschziner"),
        (55, 2, "kOmegaSST"),
        (30, 1.02, "LienLeschziner"),
    ],
)
def test_without_v2f_a_cone_is_judged_by_its_angle(degrees, ratio, model):
    cone = Profile([0, 0.005 * (ratio - 1) / np.tan(np.radians(degrees / 2))], [0.005, 0.005 * ratio])
    assert (fall_back(cone), fall_back(cone, "reverse")) == (model, "LienLeschziner")


@pytest.mark.openfoam
def test_the_stand_in_for_a_cone_is_the_fall_back_and_loses_as_much(tmp_path, write_case, allrun, solve):
    """The solver is the real one, but refuses v2f in the words of v2412."""
    cone, real = Profile([0, 0.0187], [0.005, 0.01]), find_openfoam()
    body = f"[ -f $2/system/stand-in/model ] && exec {real.solver} $@\necho Unknown RAS model type v2f"
    write_atomic(tmp_path / "bin/simpleFoam", f"#!/bin/sh\n{body}\n", executable=True)
    case = write_case(CaseSpec(domain=Revolved(cone), re=3e4), tmp_path / "case")
    assert allrun(case, real.environment | {"PATH": f"{tmp_path}/bin:{real.environment['PATH']}"}).returncode == 0
    result = harvest_case(case)
    assert result.model == fall_back(cone) == "kOmegaSST"
    assert result.zeta == pytest.approx(solve(cone, 3e4, model="kOmegaSST").zeta, rel=0.05)


class Irregular(Revolved):
    """A wedge with the scripts of a part in 3D."""

    def case_mesh(self, spec):
        return replace(super().case_mesh(spec), irregular=True)


class TestAPartIn3D:
    @pytest.fixture
    def script(self):
        return render_case(replace(STEP, domain=Irregular(STEP.domain.profile)))["system/watch.awk"].decode()

    def test_a_large_swing_gives_its_mean_at_once(self, watch):
        status, iteration, log = watch(sine(31, 0.8), "stop")
        assert status == 0 and iteration < 350
        assert (log.mean, log.drift) == pytest.approx((4, 1.6), abs=0.1)

    def test_the_balance_may_be_off_by_a_tenth_of_the_swing_and_no_more(self, watch, script):
        limit = float(re.search(r"magnitude\(error\) > (\S+)\) unbalanced", script)[1])  # an imbalance of 0.05 %
        statuses = [watch(sine(31, 0.8), "stop", limit * imbalance / 5e-4)[0] for imbalance in (0.01, 0.03)]
        assert statuses == [0, 5]

    def test_a_slow_divergence_is_cut_off_early(self, watch):
        status, iteration, _ = watch(4 + 1.1 ** (N[:150] - 60.0), "stop")
        assert status == 2 and iteration < 130

    @pytest.mark.openfoam
    def test_a_case_that_diverges_is_solved_with_a_bounded_scheme_and_counts_as_calmed(self, write_case, tmp_path):
        write_case(replace(STEP, domain=Irregular(STEP.domain.profile), mesh=MeshSettings(refinement=0.5)), tmp_path)
        schemes = tmp_path / "system/fvSchemes"
        schemes.write_text(re.sub(r"Gauss deferred\w* LUST grad\(U\)", "Gauss downwind", schemes.read_text()))
        subprocess.run(["sh", tmp_path / "Allrun"], env=find_openfoam().environment, capture_output=True, check=True)
        result = harvest_case(tmp_path)
        assert result.zeta == pytest.approx((1 - 25 / 49) ** 2, rel=0.25)  # Borda and Carnot
        assert result.calming_error == pytest.approx(0.05 * result.zeta, rel=0.1)
        assert not result.retried
