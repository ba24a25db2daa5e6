"""Runs cases on this machine's cores."""

import os
import queue
import signal
import subprocess
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Self

from cfdlink.batch.checksums import NOTED_ALLRUN
from cfdlink.batch.locks import exclusive, is_held
from cfdlink.batch.marker import KILL_CODE, RUN_LOCK, RUN_LOG, STOP_CODES, disk_is_full, write_marker
from cfdlink.errors import ComputationError

# Standard input is a pipe that only we hold open. When we die, even by kill -9, the read ends and takes the
# case's process group with it.
_LAUNCH = f"""
{NOTED_ALLRUN}
exec 3<&0 </dev/null
{{ read -r _ <&3; kill -TERM 0; }} &
noted_allrun 3<&-
exit $?
"""
_GRACE = 3.0  # seconds between TERM and KILL


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalPool:
    """Starts cases in the order they are added, while the caller goes on preparing more.

    Leaving the ``with`` block, by Ctrl-C too, ends every solver that still runs.
    """

    def __init__(self, slots: int) -> None:
        self.outstanding = 0
        self._threads = ThreadPoolExecutor(slots)
        self._ended: queue.SimpleQueue[Future[Path]] = queue.SimpleQueue()
        self._processes: dict[Path, subprocess.Popen[bytes]] = {}
        self._guard = threading.Lock()
        self._stopping = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._guard:
            self._stopping = True
            running = list(self._processes.values())
        for process in running:
            _signal_group(process, signal.SIGTERM)
        deadline = time.monotonic() + _GRACE
        while self._processes and time.monotonic() < deadline:
            time.sleep(0.01)
        for process in list(self._processes.values()):
            _signal_group(process, signal.SIGKILL)
        self._threads.shutdown(cancel_futures=True)

    @property
    def running(self) -> list[Path]:
        return list(self._processes)

    def add(self, case: Path, environment: Mapping[str, str] | None = None) -> None:
        self.outstanding += 1
        self._threads.submit(self._run, case, environment).add_done_callback(self._ended.put)

    def next_ended(self, timeout: float) -> Path | None:
        """A case that has ended, well or badly, or None after ``timeout`` seconds. Raises if one could not be run."""
        try:
            future = self._ended.get(timeout=timeout)
        except queue.Empty:
            return None
        self.outstanding -= 1
        return future.result()

    def _run(self, case: Path, environment: Mapping[str, str] | None) -> Path:
        with exclusive(case / RUN_LOCK, str(case), patience=_GRACE) as lock, self._guard:
            if self._stopping:
                return case
            process = self._processes[case] = self._start(case, environment, lock)
        try:
            code = process.wait()
            if code and disk_is_full(case):
                raise ComputationError(
                    f"The disk that holds {case} is full. Free some space and run the command again."
                )
            if code >= 0 and code not in STOP_CODES and not (self._stopping and code):
                write_marker(case, "killed" if code == KILL_CODE else f"exit {code}")
        finally:
            _end_stragglers(process, case)
            del self._processes[case]
        return case

    def _start(self, case: Path, environment: Mapping[str, str] | None, lock: int) -> subprocess.Popen[bytes]:
        write_marker(case, "running")
        with (case / RUN_LOG).open("wb") as log:
            return subprocess.Popen(
                ["/bin/sh", "-c", _LAUNCH],
                cwd=case,
                env={**os.environ, **(environment or {})},
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=subprocess.STDOUT,
                pass_fds=[lock],
                start_new_session=True,
            )


def _end_stragglers(process: subprocess.Popen[bytes], case: Path) -> None:
    """Every descendant of Allrun holds the case's lock, so the case is quiet once that is free."""
    assert process.stdin is not None
    process.stdin.close()
    deadline = time.monotonic() + _GRACE
    while is_held(case / RUN_LOCK):
        if time.monotonic() > deadline:
            _signal_group(process, signal.SIGKILL)
            return
        time.sleep(0.002)


def _signal_group(process: subprocess.Popen[bytes], number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, number)
