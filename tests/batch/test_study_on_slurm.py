"""Real cases as a job array on the private Slurm."""

import json
import shutil
import signal
import subprocess
import sys

import pytest

from cfdlink.files import write_atomic
from cfdlink.foam import find_openfoam, install
from cfdlink.study import harvest, run, status

pytestmark = [
    pytest.mark.slurm,
    pytest.mark.openfoam,
    pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning"),
]
STUDY = """
out = "out"
[profile]
unit = "mm"
points = [[0, 3.75], [5, 3], [10, 3], [20, 3.75]]
[flow]
re = [12000, 16000, 20000]
quick = true
[mesh]
refinement = 0.5
[slurm]
time = "00:10:00"
memory = "500M"
"""


@pytest.fixture
def study(root):
    (root / "study.toml").write_text(STUDY)
    return root / "study.toml"


def test_an_array_gives_the_local_zeta(slurm, cli, study, root):
    study.write_text(STUDY + 'partition = "nowhere"')
    refused = cli("run", study, "--backend", "slurm")
    assert refused.status == 1 and "invalid partition" in refused.err
    assert status(study).counts["pending"] == 6

    study.write_text(STUDY)
    outcome = cli("run", study, "--backend", "slurm", "--no-report", "--json")
    assert outcome.status == 0, outcome.err
    assert len(list(root.glob("out/slurm/logs/*"))) == 6  # in two arrays, since MaxArraySize is 4
    local = run(study, out=root / "local", report=False)
    on_slurm = [point["zeta"] for point in json.loads(outcome.out)["points"]]
    assert local.ok and on_slurm == pytest.approx([point.zeta for point in local.points], rel=0.005)
    assert "Nothing to submit" in cli("submit", study).out


def test_queued_cases_are_protected_cancelled_and_resumed_from_a_copy(slurm, cli, study, root, wait_until):
    one = ["--re", "12000", "--direction", "forward"]
    study.write_text(STUDY + 'partition = "closed"')
    assert len(json.loads(cli("submit", study, *one, "--json").out)["jobs"]) == 1
    assert "1 queued" in cli("status", study).out
    for arguments in (["solve", study], ["prepare", study, *one, "--refinement", "0.6"]):
        refused = cli(*arguments)
        assert refused.status == 1 and "cfdlink cancel" in refused.err
    cancelled = cli("cancel", study).out
    assert "Cancelled 1 tasks" in cancelled and "1 interrupted" in cancelled

    study.write_text(STUDY)
    assert cli("submit", study, "--dry-run").status == 0
    away = shutil.move(root / "out", root / "cluster")
    subprocess.run(["sh", away / "slurm/submit.sh"], check=True)
    wait_until(lambda: status(away).counts["solved"])
    shutil.copytree(away, root / "out")
    assert harvest(study).ok


def test_ctrl_c_takes_the_tasks_out_of_the_queue(slurm, study):
    study.write_text(STUDY + 'partition = "closed"')
    code = "import signal as s; s.signal(s.SIGINT, s.default_int_handler); from cfdlink.cli.main import main; main()"
    command = [sys.executable, "-c", code, "run", study, "--backend", "slurm", "--re", "12000"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "Submitted 2 cases" in next(line for line in process.stderr if not line.startswith("Warning"))
        finally:
            process.send_signal(signal.SIGINT)
        assert "Interrupted" in process.stderr.read()
    assert (process.returncode, status(study).counts["interrupted"]) == (130, 2)


LAMINAR = STUDY.replace("re = [12000, 16000, 20000]", "re = [50, 70, 100]\nmodel = 'laminar'\ndirection = 'forward'")


@pytest.mark.parametrize(
    ("setting", "flags", "known"), [("", [], True), ("", ["--dry-run"], False), ("setup = ['true']", [], False)]
)
def test_the_model_is_the_local_one_where_tasks_load_the_local_openfoam(slurm, cli, study, setting, flags, known):
    study.write_text(f'{STUDY}partition = "closed"\n{setting}')
    outcome = cli("submit", study, "--re", "12000", "--direction", "forward", *flags)
    assert cli("cancel", study).status == outcome.status == 0
    assert ("is not known" not in outcome.err) == known


def test_a_run_goes_on_as_the_queue_has_room(submit_limit, cli, study):
    study.write_text(LAMINAR)
    submit_limit(1)
    outcome = cli("submit", study, "--json")
    assert [json.loads(outcome.out)[key] for key in ("cases", "waiting")] == [1, 2] and "no room" in outcome.err
    result = run(study, backend="slurm", report=False)
    assert [point.state for point in result.points] == ["done"] * 3


def test_a_solver_killed_for_memory_is_interrupted_with_the_limit(slurm, stand_in, cli, study):
    study.write_text(LAMINAR)
    stand_in("simpleFoam", '[ "$1" = -help ] && exec $real -help; echo "Time = 1"; kill -KILL $$')
    assert cli("run", study, "--backend", "slurm", "--re", "50").status == 1
    (case,) = status(study).cases
    assert case.state == "interrupted" and "memory limit of 500M" in case.detail


@pytest.mark.parametrize("prepared", ["here", "elsewhere"])
def test_tasks_use_the_openfoam_that_is_only_not_sourced(slurm, cli, study, root, tmp_path, monkeypatch, prepared):
    study.write_text(LAMINAR)
    if prepared == "elsewhere":
        assert cli("prepare", study, "--re", "50").status == 0
    real, home = find_openfoam(), tmp_path / "OpenFOAM-v2412"
    bashrc = f". {real.bashrc}" if real.bashrc else f"export WM_PROJECT_DIR={real.environment['WM_PROJECT_DIR']}"
    write_atomic(home / "etc/bashrc", f"{bashrc}\nexport PATH={home}/bin:$PATH\n")
    solver = f'#!/bin/sh\necho "$1" >>{home}/calls\nexec {real.solver} "$@"\n'
    write_atomic(home / "bin" / real.solver.name, solver, executable=True)
    monkeypatch.setattr(
        install, "_candidates", lambda: [(install._after_sourcing(home / "etc/bashrc"), home / "etc/bashrc", False)]
    )
    arguments = [study, "--re", "50"] if prepared == "here" else [root / "out"]
    assert cli("run", *arguments, "--backend", "slurm", "--no-report").status == 0
    assert "-case" in (home / "calls").read_text()
    assert (str(home) in (root / "out/slurm/job.sh").read_text()) == (prepared == "here")


def test_doctor_solves_through_the_queue_with_a_studys_settings(slurm, cli, study, root, monkeypatch):
    monkeypatch.chdir(root)
    outcome = cli("doctor", "--solve", "--backend", "slurm", "--json")
    trial = json.loads(outcome.out)["findings"][-1]
    assert outcome.status == 0 and "Slurm job" in outcome.err and trial["zeta"] == pytest.approx(3.2, rel=0.01)
    assert not list(root.glob("cfdlink-doctor*"))
    study.write_text(STUDY + 'partition = "nowhere"')
    outcome = cli("doctor", "--solve", "--backend", "slurm", "--study", study)
    assert outcome.status == 1 and "invalid partition" in outcome.out and "FAILED" in outcome.out


def test_a_line_in_3d_goes_through_the_queue(slurm, cli, root):
    (root / "pipe.csv").write_text("type,diameter_mm,length_mm\npipe,10,100\n")
    flow = ("--fluid", "Water", "--pressure", "2bar", "--temperature", "20C", "--mass-flow", "0.002kg/s")
    how = ("--backend", "slurm", "--refinement", "0.7", "--quick", "--no-report", "--json")
    outcome = cli("run-3d", root / "pipe.csv", *flow, *how, "--out", root / "out")
    assert outcome.status == 0 and "Slurm job" in outcome.err, outcome.err
    (point,) = json.loads(outcome.out)["points"]
    assert point["zeta"] == pytest.approx(64 / point["re"] * 10, rel=0.05)  # Hagen and Poiseuille
