import errno
import os
import signal
import subprocess
import sys

import pytest

from cfdlink.batch import LocalPool, exclusive, forget_run, log_tail, run_states
from cfdlink.errors import CfdlinkWarning, ComputationError

POOL = """
import sys
from pathlib import Path
from cfdlink.batch import LocalPool
with LocalPool(1) as pool:
    for case in sys.argv[1:]:
        pool.add(Path(case))
    while pool.outstanding:
        pool.next_ended(0.1)
"""


def run_all(cases, slots=2, environment=None):
    with LocalPool(slots) as pool:
        for case in cases:
            pool.add(case, environment)
        return [pool.next_ended(60) for _ in cases]


def names(root, cases):
    return [state.name for state in run_states(root, cases)]


def test_one_failure_leaves_the_others_alone(root, make_case):
    cases = [make_case("a"), make_case("b", "echo floating point exception; exit 136"), make_case("c")]
    assert names(root, cases) == ["pending"] * 3
    run_all(cases)
    assert names(root, cases) == ["finished", "failed", "finished"]
    failed = run_states(root, cases)[1]
    assert "136" in failed.detail and failed.log_tail == "floating point exception"
    forget_run(cases[1])
    assert names(root, cases)[1] == "pending"


def test_cases_start_in_order_and_within_the_slots(root, make_case):
    body = 'mkdir ../busy && test "$WORD" = given && sleep 0.05 && rmdir ../busy'
    cases = [make_case(name, body) for name in "cab"]
    assert run_all(cases, slots=1, environment={"WORD": "given"}) == cases
    assert names(root, cases) == ["finished"] * 3


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_solver_outlives_the_process(root, make_case, wait_until, number):
    cases = [make_case("a"), make_case("b", "test -e go || { touch started; sleep 300; }"), make_case("c")]
    code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){POOL}"
    with subprocess.Popen([sys.executable, "-c", code, *cases], stderr=subprocess.DEVNULL) as process:
        try:
            wait_until((cases[1] / "started").exists)
            assert names(root, cases) == ["finished", "running", "pending"]
        finally:
            os.kill(process.pid, number)
    # The sleep holds the case's lock, so it reads as running for as long as that lives.
    wait_until(lambda: names(root, cases) == ["finished", "interrupted", "pending"], 30)
    (cases[1] / "go").touch()
    run_all(cases[1:])
    assert names(root, cases) == ["finished"] * 3


def test_a_killed_case_is_interrupted_and_memory_is_named(root, make_case):
    cases = run_all([make_case("a", "exit 137")])
    (state,) = run_states(root, cases)
    assert state.name == "interrupted" and "memory" in state.detail


def test_a_file_system_without_locks_is_a_notice(root, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.warns(CfdlinkWarning) as caught, exclusive(root / "lock", "The folder"):
        assert caught[0].message.notice.code == "no-file-locks"


def test_a_solver_that_ignores_term_is_killed(root, make_case, wait_until):
    case = make_case("a", "trap '' TERM; touch started; sleep 300")
    with LocalPool(1) as pool:
        pool.add(case)
        wait_until((case / "started").exists)
    wait_until(lambda: names(root, [case]) == ["interrupted"], 10)


def test_a_second_holder_is_told_who_has_the_lock(root):
    with exclusive(root / "lock", "The folder"):
        message = rf"The folder is in use by another process \(pid {os.getpid()}"
        with pytest.raises(ComputationError, match=message), exclusive(root / "lock", "The folder", patience=0):
            pass
    with exclusive(root / "lock", "The folder") as descriptor:
        assert descriptor > 2


@pytest.mark.parametrize("content", [b"", b"exi", b"exit", b"\0\xff\0"])
def test_a_damaged_marker_is_never_a_finished_case(root, make_case, content):
    case = make_case("a")
    (case / "run.state").write_bytes(content)
    assert names(root, [case]) == ["pending"]


def test_log_tail(tmp_path):
    (tmp_path / "log").write_text("".join(f"line {n}\n" for n in range(100_000)))
    assert log_tail(tmp_path / "log", 2) == "line 99998\nline 99999"
    assert log_tail(tmp_path / "none") == ""
