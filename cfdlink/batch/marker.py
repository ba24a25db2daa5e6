"""The one-line file in which whoever runs a case says how far it got.

The shell scripts in ``templates/batch`` write the same lines::

    queued JOB_NAME INDEX       handed to Slurm
    running [JOB_NAME INDEX]    started, here or as that array task
    exit CODE                   Allrun ended by itself
    killed [MEGABYTES]          Allrun was killed, as for want of memory; on Slurm, with the limit or 0
    waiting                     the queue had no room for it
    rejected                    sbatch refused the array
"""

import os
import shutil
from pathlib import Path

from cfdlink.files import write_atomic

MARKER = "run.state"
RUN_LOG = "run.log"
RUN_LOCK = ".run.lock"
# What a shell reports for a child ended by HUP, INT or TERM, and by KILL: it did not fail by itself.
STOP_CODES, KILL_CODE = (129, 130, 143), 137


def read_marker(case: Path) -> list[str]:
    try:
        return (case / MARKER).read_text(errors="replace").split()
    except OSError:
        return []


def write_marker(case: Path, line: str) -> None:
    write_atomic(case / MARKER, line + "\n")


def waits_for_room(case: Path) -> bool:
    return read_marker(case) == ["waiting"]


def forget_run(case: Path) -> None:
    """Make the case count as never run."""
    (case / MARKER).unlink(missing_ok=True)


def mark_finished(case: Path) -> None:
    """Make the scripts pass over a case that was finished by other means."""
    write_marker(case, "exit 0")


def log_tail(path: Path, lines: int = 15) -> str:
    """The last lines of a log of any size; empty if there is none."""
    try:
        with path.open("rb") as stream:
            stream.seek(max(0, stream.seek(0, os.SEEK_END) - 8192))
            return "\n".join(stream.read(8192).decode(errors="replace").strip().splitlines()[-lines:])
    except OSError:
        return ""


def disk_is_full(folder: Path) -> bool:
    """Whether too little is left to hold one case's fields. A solver that ran out of space does not say so."""
    return shutil.disk_usage(folder).free < 2**19
