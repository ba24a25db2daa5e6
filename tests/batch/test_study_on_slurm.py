"""Real cases as a job array on the private Slurm."""

import json
import shutil
import signal
import subprocess
import sys

import pytest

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
            assert "Submitted 2 cases" in process.stderr.readline()
        finally:
            process.send_signal(signal.SIGINT)
        assert "Interrupted" in process.stderr.read()
    assert (process.returncode, status(study).counts["interrupted"]) == (130, 2)
