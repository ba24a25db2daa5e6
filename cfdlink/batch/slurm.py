"""Talks to Slurm through sbatch, squeue and scancel. Accounting (sacct) is never needed.

Each array has a job name of its own, and a case's marker holds that name and its index. Job ids are not
stored: they are reused, and mean nothing on another cluster.
"""

import os
import shutil
import subprocess
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from cfdlink.batch.marker import read_marker
from cfdlink.errors import ComputationError

ENDED = {
    "BOOT_FAIL": "its node did not start",
    "CANCELLED": "it was cancelled",
    "COMPLETED": "its task ended without a result",
    "DEADLINE": "it passed its deadline",
    "FAILED": "its task failed",
    "NODE_FAIL": "its node failed",
    "OUT_OF_MEMORY": "it ran out of memory; raise memory under [slurm]",
    "PREEMPTED": "it was preempted",
    "TIMEOUT": "it reached the time limit; raise time under [slurm]",
}
TaskKey = tuple[str, str]  # job name, array index


@dataclass(frozen=True)
class Task:
    job: str
    state: str
    reason: str

    @property
    def live(self) -> bool:
        return self.state not in ENDED


@dataclass(frozen=True)
class Array:
    job: str
    name: str
    cases: int


def require_slurm() -> None:
    for program in ("sbatch", "squeue", "scontrol", "scancel"):
        if shutil.which(program) is None:
            raise ComputationError(
                f"Slurm's {program} was not found. Run this on the cluster, or use `cfdlink submit --dry-run`, "
                "copy the output folder there and run slurm/submit.sh."
            )


def _call(command: Sequence[str], folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    # A user's defaults for squeue and scancel would hide tasks.
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("SQUEUE_", "SCANCEL_"))}
    return subprocess.run(
        command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, errors="surrogateescape"
    )


def task_key(marker: Sequence[str]) -> TaskKey | None:
    return (marker[1], marker[2]) if len(marker) == 3 and marker[0] in ("queued", "running") else None


def query_tasks(root: Path, names: Collection[str]) -> dict[TaskKey, Task]:
    """What Slurm still knows of these arrays. It forgets an ended task after some minutes."""
    if not names or shutil.which("squeue") is None:
        return {}
    options = ["--all", "--noheader", "--array", "--states=all", "--format=%j|%K|%F|%T|%r|%Z"]
    answer = _call(["squeue", *options, f"--name={','.join(sorted(names))}"])
    if answer.returncode:
        raise ComputationError(f"Slurm does not answer: {answer.stderr.strip()}")
    tasks: dict[TaskKey, Task] = {}
    ours: dict[str, bool] = {}
    for name, index, job, state, reason, folder in (
        fields for line in answer.stdout.splitlines() if len(fields := line.split("|", 5)) == 6
    ):
        if folder not in ours:
            # A copy of a study has the same markers, but must not claim or cancel the original's tasks.
            ours[folder] = not Path(folder).exists() or root.samefile(folder) or root.samefile(Path(folder).parent)
        if ours[folder] and not ((name, index) in tasks and tasks[name, index].live):
            tasks[name, index] = Task(job, state, reason)
    return tasks


def submit_arrays(root: Path) -> list[Array]:
    """Run the folder's ``slurm/submit.sh``, the very script that a cluster without cfdlink uses."""
    require_slurm()
    answer = _call(["/bin/sh", "slurm/submit.sh"], root)
    if answer.returncode:
        raise ComputationError(
            f"Slurm did not take the cases:\n{answer.stderr.strip()}\n"
            "Correct the cause (the settings are under [slurm]) and submit again; only what is missing will be sent."
        )
    rows = [line.split() for line in answer.stdout.splitlines()]
    return [Array(row[0], row[1], int(row[2])) for row in rows if len(row) == 3 and row[2].isdigit()]


def cancel_tasks(root: Path, cases: Sequence[Path], *, patience: float = 60.0) -> int:
    """Cancel the arrays that hold these cases, wait until they have gone, and return the number of tasks."""
    names = {key[0] for case in cases if (key := task_key(read_marker(case)))}
    if names:
        require_slurm()
    live = [task for task in query_tasks(root, names).values() if task.live]
    if not live:
        return 0
    answer = _call(["scancel", *sorted({task.job for task in live})])
    deadline = time.monotonic() + (0 if answer.returncode else patience)
    while any(task.live for task in query_tasks(root, names).values()):
        if time.monotonic() > deadline:
            raise ComputationError(f"Slurm has not ended all tasks yet. {answer.stderr.strip()}".strip())
        time.sleep(0.5)
    return len(live)
