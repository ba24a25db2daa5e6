import shutil
import subprocess

import pytest

from cfdlink.batch import SlurmSettings, cancel_tasks, render_scripts, run_states, submit_arrays
from cfdlink.batch import slurm as slurm_module
from cfdlink.errors import ComputationError, InputError
from cfdlink.files import write_atomic

WAIT = "test -e go || { touch started; sleep 300; }"


def write_scripts(root, cases, ranks=1, templates=None, **settings):
    listed = [case.relative_to(root).as_posix() for case in cases]
    for name, text in render_scripts(listed, SlurmSettings(**settings), ranks=ranks, templates=templates).items():
        write_atomic(root / name, text)


def names(root, cases):
    return [state.name for state in run_states(root, cases)]


def runs(cases):
    return [len((case / "runs").read_text().split()) for case in cases]


@pytest.fixture
def settle(root, wait_until):
    def wait(cases):
        wait_until(lambda: not any(state.active for state in run_states(root, cases)))
        return names(root, cases)

    return wait


@pytest.mark.slurm
def test_more_cases_than_max_array_size_with_a_throttle_and_a_failure(slurm, root, make_case, settle):
    alone = "mkdir ../busy && sleep 0.1 && rmdir ../busy"
    cases = [make_case(f"größe {n}", alone) for n in range(5)] + [make_case("bad", "echo diverged; test -e go")]
    write_scripts(root, cases, throttle=1, time="10", memory="100M", partition="main")
    assert [array.cases for array in submit_arrays(root)] == [4, 2]  # the site's MaxArraySize is 4
    assert settle(cases) == ["finished"] * 5 + ["failed"]
    assert run_states(root, cases)[5].log_tail == "diverged"
    (cases[5] / "go").touch()
    assert [array.cases for array in submit_arrays(root)] == [1]
    assert settle(cases) == ["finished"] * 6
    assert runs(cases) == [1] * 5 + [2]
    assert submit_arrays(root) == []


@pytest.mark.slurm
def test_a_rejected_sbatch(slurm, root, make_case, settle):
    cases = [make_case("a", 'test "$SLURM_NTASKS" = 2')]
    write_scripts(root, cases, partition="nowhere")
    with pytest.raises(ComputationError, match=r"(?s)invalid partition.*0 of 1 cases"):
        submit_arrays(root)
    assert [(state.name, state.detail) for state in run_states(root, cases)] == [("pending", "sbatch refused it.")]
    write_scripts(root, cases, ranks=2, options=["--comment=two words"])
    submit_arrays(root)
    assert settle(cases) == ["finished"]


@pytest.mark.slurm
def test_cancel_and_resume(slurm, root, make_case, wait_until, settle, monkeypatch):
    cases = [make_case("a"), make_case("b", WAIT), make_case("c")]
    write_scripts(root, cases, throttle=1)
    submit_arrays(root)
    wait_until((cases[1] / "started").exists)
    assert names(root, cases) == ["finished", "running", "queued"]
    assert submit_arrays(root) == []  # nothing is queued twice

    copy = shutil.copytree(root, root.with_name("copy"))
    assert cancel_tasks(copy, [copy / case.relative_to(root) for case in cases]) == 0
    assert cancel_tasks(root, cases) == 2
    assert names(root, cases) == ["finished", "interrupted", "interrupted"]
    assert all("cancelled" in state.detail for state in run_states(root, cases)[1:])

    (cases[1] / "go").touch()
    submit_arrays(root)
    assert settle(cases) == ["finished"] * 3
    assert runs(cases) == [1, 2, 1]


@pytest.mark.slurm
def test_a_timed_out_task(slurm, root, make_case, wait_until, settle, monkeypatch):
    cases = [make_case("a", WAIT)]
    write_scripts(root, cases, time="1")
    (array,) = submit_arrays(root)
    wait_until((cases[0] / "started").exists)
    subprocess.run(["scontrol", "update", f"JobId={array.job}", "EndTime=now+1"], check=True)
    assert settle(cases) == ["interrupted"]
    assert "time limit" in run_states(root, cases)[0].detail
    with monkeypatch.context() as patch:  # once Slurm has forgotten the task, its log still tells
        patch.setattr(slurm_module.shutil, "which", lambda _: None)
        assert "time limit" in run_states(root, cases)[0].detail
    (cases[0] / "go").touch()
    submit_arrays(root)
    assert settle(cases) == ["finished"]


@pytest.mark.slurm
def test_a_silent_slurm_is_not_taken_for_an_empty_queue(slurm, root, make_case, monkeypatch):
    cases = [make_case("a")]
    write_scripts(root, cases, partition="closed")
    submit_arrays(root)
    with monkeypatch.context() as patch:
        (root / "broken.conf").write_text("no configuration\n")
        patch.setenv("SLURM_CONF", str(root / "broken.conf"))
        (state,) = run_states(root, cases)
    assert state.name == "unknown" and state.active
    assert names(root, cases) == ["queued"]
    assert cancel_tasks(root, cases) == 1


@pytest.mark.slurm
@pytest.mark.parametrize("start", [".", "slurm"])
def test_job_script_straight_to_sbatch(slurm, root, make_case, wait_until, start):
    cases = [make_case("a"), make_case("b")]
    write_scripts(root, cases)
    subprocess.run(["sbatch", "--output=/dev/null", root / "slurm/job.sh"], cwd=root / start, check=True)
    wait_until(lambda: names(root, cases) == ["finished"] * 2)


def test_job_script_without_slurm_and_a_users_template(root, make_case, tmp_path):
    write_atomic(tmp_path / "own/batch/job.sh", '#!/bin/bash\nexport WORD=own\n{% include "task.sh" %}\n')
    cases = [make_case("a $(b) 'c'", 'test "$WORD" = own'), make_case("-d")]
    write_scripts(root, cases, templates=tmp_path / "own")
    for _ in range(2):
        subprocess.run(["bash", root / "slurm/job.sh"], cwd=tmp_path, check=True)
    assert names(root, cases) == ["finished"] * 2
    assert runs(cases) == [1, 1]


def test_settings_reach_the_script_as_text():
    settings = SlurmSettings(account="p12", modules=["module purge", "foam/v2412;x"], setup=["source $HOME/rc"])
    lines = render_scripts(["a"], settings, ranks=4)["slurm/job.sh"].splitlines()
    assert {"#SBATCH --account=p12", "#SBATCH --ntasks=4", "source $HOME/rc", "module purge || exit 1"} <= set(lines)
    assert "module load 'foam/v2412;x' || exit 1" in lines


@pytest.mark.parametrize(
    "bad",
    [{"partition": "a\nb"}, {"time": "soon"}, {"memory": "2"}, {"throttle": 0}, {"options": ["--array=1"]}],
)
def test_bad_settings(bad):
    with pytest.raises(InputError, match="Slurm"):
        SlurmSettings(**bad)
