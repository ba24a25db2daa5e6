"""Each mishap must end in a true status, a clear message and a resume that works."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from cfdlink.errors import CfdlinkWarning, ComputationError, InputError
from cfdlink.loss import read_curve
from cfdlink.resources import resource_folder
from cfdlink.study import fit, harvest, prepare, report_study, run, solve, status, submit

pytestmark = [pytest.mark.openfoam, pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")]
DONE = ["done"] * 3
CFDLINK = [sys.executable, "-m", "cfdlink"]


def case(out, re):
    return out / f"cases/pipe/forward_Re{re}_x0.5"


def append(path, text):
    path.write_text(path.read_text() + text)


def changed(before, after):
    return sorted(name for name in after if before.get(name) != after[name])


def test_a_sound_run_that_an_earlier_reader_rejected_is_judged_again(solved, run_stamps, states):
    before, path = run_stamps(solved), case(solved, 100) / "cfdlink-result.json"
    stored = json.loads(path.read_text())
    stored["result"] |= {"converged": False, "zeta": None, "problem": "The log does not hold the flows."}
    path.write_text(json.dumps(stored))
    assert states(solved)[0] == "failed"
    assert harvest(solved).ok and states(solved) == DONE and run_stamps(solved) == before


def test_a_finished_case_is_never_run_again(solved, write_study, run_stamps, states):
    before = run_stamps(solved)
    study = write_study("100, 200, 400", "100, 200, 400, 300", add="[slurm]\ntime = 5", top="# a remark")
    assert states(study) == ["done", "done", "unprepared", "done"]
    with pytest.raises(InputError, match="has changed since"):
        fit(study)
    assert solve(study).ok
    assert changed(before, run_stamps(solved)) == ["forward_Re300_x0.5"]


def test_a_change_invalidates_exactly_the_cases_it_touches(solved, write_study, home, states):
    assert states(write_study("[50, 5]", "[51, 5]")) == ["outdated"] * 3
    assert states(write_study("outlet_run = 10", "outlet_run = 11")) == ["outdated"] * 3

    (home / "own/case/system").mkdir(parents=True)
    template = Path(shutil.copy(resource_folder("templates") / "case/system/fvSchemes", home / "own/case/system"))
    append(template, "{% if re > 300 %}\n// for fast flows\n{% endif %}\n")
    study = write_study(top='templates = "own"')
    assert [case.state for case in prepare(study).cases] == ["done", "done", "pending"]
    assert not list(case(solved, 400).glob("[1-9]*")) and not (solved / "coefficients.json").exists()


def test_an_edit_is_kept_run_and_flagged(solved, write_study, home, states, run_stamps):
    study, schemes = home / "pipe.toml", case(solved, 200) / "system/fvSchemes"
    before = run_stamps(solved)
    append(schemes, "// mine\n")
    assert states(solved) == ["done", "pending", "done"]
    with pytest.warns(CfdlinkWarning, match=r"edited case \(system/fvSchemes\)"):
        result = run(study, report=False)
    assert [point.edited for point in result.points] == [(), ("system/fvSchemes",), ()]
    assert changed(before, run_stamps(solved)) == ["forward_Re200_x0.5"]
    assert any("edited" in text for text in read_curve(result.coefficients).warnings)

    prepare(write_study("[50, 5]", "[51, 5]"))  # a new mesh, but the same schemes
    assert schemes.read_text().endswith("// mine\n")
    control = case(solved, 200) / "system/controlDict"
    append(control, "// mine\n")
    with pytest.raises(InputError, match="controlDict was edited"):
        prepare(write_study(add="[solver]\nmax_iterations = 777"))
    assert control.read_text().endswith("// mine\n")
    control.unlink()
    prepare(study)
    assert "777" in control.read_text()


@pytest.mark.parametrize("name", ["system/fvSchemes", "system/fvOptions"])
def test_an_edit_undone_between_the_job_script_and_harvest(solved, states, name):
    path = case(solved, 100) / name
    original = path.read_text() if path.exists() else None
    path.write_text((original or "FoamFile { version 2.0; format ascii; class dictionary; object x; }") + "\n")
    assert submit(solved, dry_run=True).cases == 1
    subprocess.run(["bash", solved / "slurm/job.sh"], check=True)
    assert states(solved) == DONE
    path.write_text(original) if original else path.unlink()
    assert [point.converged for point in harvest(solved).points] == [False, True, True]
    assert states(solved) == ["pending", "done", "done"]


def test_an_edit_made_between_the_run_and_harvest_is_not_credited_to_the_result(solved, states):
    (case(solved, 100) / "cfdlink-result.json").unlink()
    append(case(solved, 100) / "system/fvSchemes", "// mine\n")
    assert states(solved) == ["pending", "done", "done"]


def test_a_run_by_hand_counts_until_its_edit_is_undone(solved, home, states):
    schemes = case(solved, 100) / "system/fvSchemes"
    append(schemes, "// mine\n")
    subprocess.run(["sh", case(solved, 100) / "Allrun"], check=True)
    assert states(solved) == DONE  # the checksums of the earlier run do not speak for this one
    schemes.unlink()
    (case(solved, 200) / "system/fvSchemes").unlink()
    assert [case.state for case in prepare(home / "pipe.toml").cases] == ["pending", "done", "done"]


def test_curve_and_report_do_not_outlive_their_points(solved):
    files = [report_study(solved).report, solved / "coefficients.json"]
    assert harvest(solved).ok and fit(solved).ok
    assert all(path.exists() for path in files)
    append(case(solved, 100) / "system/fvSchemes", "// mine\n")
    harvest(solved)
    assert not any(path.exists() for path in files) and len(list(solved.glob("previous/*.json"))) == 1


def test_the_report_does_not_outlive_its_line(solved, write_study, home):
    (home / "line.csv").write_text("type,coefficients\nfitting,meinert2023\n")
    line = "[line]\nfile='line.csv'\nfluid='Water'\npressure='3 bar'\ntemperature='20 C'\nmass_flow='{} kg/h'"
    report = report_study(write_study(add=line.format(5))).report
    fit(home / "pipe.toml")
    assert report.exists()
    fit(write_study(add=line.format(6)))
    assert not report.exists()


def test_the_curve_names_the_users_templates(solved, write_study, home):
    (home / "own/case/system").mkdir(parents=True)
    shutil.copy(resource_folder("templates") / "case/system/fvSchemes", home / "own/case/system")
    result = fit(write_study(top='templates = "own"'))
    assert read_curve(result.coefficients).provenance["own_templates"] == ["system/fvSchemes"]


def test_an_added_dictionary_counts_as_an_edit(solved):
    (case(solved, 100) / "system/fvOptions").write_text("// mine")
    (case(solved, 200) / "notes.txt").write_text("mine")
    assert [case.edited for case in status(solved).cases] == [("system/fvOptions",), (), ()]


def test_foreign_files_are_left_alone(solved, write_study):
    mine = [solved / name for name in ("coefficients.json", "points.csv", "notes.txt", "geometry/pipe.stl")]
    mine.append(case(solved, 100) / "notes.txt")
    for path in mine:
        path.write_text("mine")
    result = run(write_study("[50, 5]", "[60, 5]", "100, 200, 400", "100, 200"), report=False)
    assert [path.read_text() for path in mine] == ["mine"] * 5
    assert result.coefficients.name == "coefficients.new.json" and read_curve(result.coefficients).length == 0.06
    assert any("coefficients.json was edited" in text for text in result.warnings)


def test_someone_elses_script_is_neither_replaced_nor_run(write_study, home):
    (home / "out/slurm").mkdir(parents=True)
    (home / "out/slurm/submit.sh").write_text("mine")
    with pytest.raises(InputError, match="not cfdlink's"):
        submit(write_study(), dry_run=True)
    assert (home / "out/slurm/submit.sh").read_text() == "mine"


def test_truncated_results(solved, home, states, run_stamps):
    before = run_stamps(solved)
    for path in (case(solved, 100) / "cfdlink-result.json", *case(solved, 200).glob("[1-9]*/p")):
        os.truncate(path, path.stat().st_size // 2)
    os.truncate(case(solved, 400) / "log.solver", 3000)
    assert states(solved) == ["done", "failed", "failed"]
    with pytest.raises(ComputationError, match=r"(?s)2 of 3 cases.*Re200_x0.5: failed.*Re400_x0.5: failed"):
        harvest(solved).check()
    assert submit(solved, dry_run=True).cases == 2
    assert solve(solved).ok and states(solved) == DONE
    assert changed(before, run_stamps(solved)) == ["forward_Re200_x0.5", "forward_Re400_x0.5"]


def test_damaged_records_cost_no_case(solved, home, states, run_stamps):
    before = run_stamps(solved)
    for path in (*(solved / "cfdlink-records").glob("*.json"), case(solved, 100) / "cfdlink-record.json"):
        os.truncate(path, 40)
    with pytest.raises(InputError, match="is damaged"):
        status(solved)
    assert run(home / "pipe.toml", report=False).ok
    assert run_stamps(solved) == before


def test_one_diverged_case_among_good_ones(cli, solved, home, states):
    edited = [case(solved, 400) / name for name in ("system/fvSolution", "system/safer/fvSolution")]
    for path in edited:
        append(path, "relaxationFactors { fields { p 50; } equations { U 1; } }\n")
    outcome = cli("run", home / "pipe.toml", "--no-report", "--json")
    result = json.loads(outcome.out)
    assert outcome.status == 1 and "Re400_x0.5: failed" in outcome.err and "    | " in outcome.err
    assert [point["zeta"] is None for point in result["points"]] == [False, False, True]
    assert [point.re for point in read_curve(result["coefficients"]).points] == [100, 200]
    assert states(solved) == ["done", "done", "failed"]
    for path in edited:
        path.unlink()
    assert cli("run", home / "pipe.toml", "--no-report").status == 0
    assert [(case.state, case.edited) for case in status(solved).cases] == [("done", ())] * 3


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_stopped_in_mid_sweep(cli, write_study, home, states, run_stamps, number):
    # The template holds the second case until it is let go, so that the moment does not depend on the machine.
    (home / "own/case").mkdir(parents=True)
    allrun = (resource_folder("templates") / "case/Allrun").read_text()
    hold = "{% if re == 200 %}\ntest -e go || { touch held; sleep 300; }\n{% endif %}\n"
    (home / "own/case/Allrun").write_text(allrun.replace("\n", "\n" + hold, 1))
    study, out = write_study(top='templates = "own"'), home / "out"
    prepare(study)
    code = "import signal as s; s.signal(s.SIGINT, s.default_int_handler); from cfdlink.cli.main import main; main()"
    command = [sys.executable, "-c", code, "run", study, "--jobs", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "[1/3]" in process.stderr.readline()
            while not (case(out, 200) / "held").exists():
                assert process.poll() is None
                time.sleep(0.05)
            assert states(out) == ["pending", "running", "done"]
            second = cli("solve", study)
            assert second.status == 1 and f"in use by another process (pid {process.pid}" in second.err
        finally:
            process.send_signal(number)
        said = process.stderr.read()
    if number == signal.SIGINT:
        assert process.returncode == 130 and "Interrupted" in said and "Traceback" not in said
    deadline = time.monotonic() + 30
    while states(out) != ["pending", "interrupted", "done"]:
        assert time.monotonic() < deadline
    before = run_stamps(out)
    (case(out, 200) / "go").touch()
    assert solve(study).ok
    assert changed(before, run_stamps(out)) == ["forward_Re100_x0.5", "forward_Re200_x0.5"]


def test_a_write_that_fails_while_preparing(write_study, home, states):
    """A limit on the size of files stands in for a full disk on any machine."""
    study = write_study("100, 200, 400", "100")
    command = ["sh", "-c", 'ulimit -f 16; exec "$@"', "sh", *CFDLINK, "run", study]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("Error: Cannot write") and done.stderr.count("\n") == 1
    assert states(study) == ["unprepared"] and not list(home.rglob("*.tmp"))
    assert solve(study).ok


def test_a_disk_that_fills_while_solving(write_study, home):
    """On a real, small file system that only this test's processes see."""
    private = ["unshare", "--user", "--map-root-user", "--mount"]
    (home / "out").mkdir()
    mount = "mount -t tmpfs -o size=4m none out"
    if (
        not shutil.which("unshare")
        or subprocess.run([*private, *mount.split()], cwd=home, capture_output=True).returncode
    ):
        pytest.skip("this machine allows no private mounts")
    script = f"""
        {mount}
        "$@" prepare pipe.toml >/dev/null
        cat /dev/zero >out/filler 2>/dev/null; truncate -s -40K out/filler
        "$@" run pipe.toml --no-report >/dev/null 2>full.txt; echo $?
        "$@" status out --json >status.json
        rm out/filler
        "$@" run pipe.toml --no-report >/dev/null; echo $?
    """
    write_study("100, 200, 400", "100")
    done = subprocess.run([*private, "sh", "-c", script, "sh", *CFDLINK], cwd=home, capture_output=True, text=True)
    assert done.stdout.split() == ["1", "0"], done.stderr
    said = (home / "full.txt").read_text()
    assert ("is full" in said or "No space left" in said) and "Traceback" not in said
    assert json.loads((home / "status.json").read_text())["cases"][0]["state"] in ("interrupted", "failed")
