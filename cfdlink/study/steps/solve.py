"""Runs the cases that have no result yet, here or on Slurm."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from cfdlink.batch import (
    Array,
    LocalPool,
    cancel_tasks,
    forget_run,
    log_tail,
    require_slurm,
    run_states,
    submit_arrays,
    waits_for_room,
)
from cfdlink.errors import ComputationError, InputError
from cfdlink.notices import Notice
from cfdlink.study.states import CaseStatus, Submission, describe_cases
from cfdlink.study.steps.effort import efforts, slots_for
from cfdlink.study.steps.prepare import PlannedFolder
from cfdlink.study.steps.progress import Display
from cfdlink.study.store.case_files import SOLVER_LOG
from cfdlink.study.store.verdict import examine

_POLL_SECONDS = (1.0, 30.0)  # the first and the longest wait between two calls of squeue


def solve_here(
    planned: PlannedFolder, *, jobs: int | None, progress: bool, meanwhile: Callable[[], object] | None = None
) -> None:
    """The solvers start while later cases are still being meshed, and each is harvested as it ends.

    ``meanwhile`` is called once no case waits any more, when a core is about to fall idle. All of this stays in one
    thread, because gmsh must.
    """
    root, plan = planned.folder.path, planned.plan
    slots = slots_for(efforts(planned), plan.ranks, jobs or plan.jobs)
    entries = {root / entry.folder: entry for entry in plan.cases}
    _require_idle(planned)
    with Display(len(entries), shown=progress) as display, LocalPool(slots) as pool:

        def collect(timeout: float) -> None:
            while pool.outstanding and (case := pool.next_ended(timeout)):
                display.ended(examine(root, [entries[case]], harvest=True)[0])
                timeout = 0
            display.doing(", ".join(map(_describe_running, pool.running[:3])))

        for entry in planned.prepared_cases(solving=True):
            (case,) = examine(root, [entry], harvest=True)
            _require_prepared([case])
            if case.state == "done":
                display.kept()
            else:
                pool.add(root / entry.folder, planned.installation().environment)
            collect(0)
            display.doing(f"meshing, and solving {len(pool.running)}")  # a mesh in 3D takes a while
        while pool.outstanding:
            if meanwhile and pool.outstanding <= slots:
                meanwhile()
                meanwhile = None
            collect(0.5)


def _describe_running(case: Path) -> str:
    iterations = re.findall(r"^Time = (\d+)", log_tail(case / SOLVER_LOG, 60), re.MULTILINE)
    return case.name + (f" at {iterations[-1]}" if iterations else "")


def _require_idle(planned: PlannedFolder) -> None:
    root = planned.folder.path
    deadline = time.monotonic() + 2  # the solvers of a process that has just been killed take a moment to end
    while busy := [state for state in run_states(root, [root / c.folder for c in planned.plan.cases]) if state.active]:
        if busy[0].detail or time.monotonic() > deadline:
            raise ComputationError(
                f"{len(busy)} cases in {root} are still {busy[0].name} ({busy[0].detail or 'in another process'}). "
                "Wait for them, or end those on Slurm with `cfdlink cancel`."
            )
        time.sleep(0.1)


def _require_prepared(cases: Sequence[CaseStatus]) -> None:
    if missing := [case for case in cases if case.state in ("unprepared", "outdated")]:
        raise InputError(f"Name the study file in place of its folder, to write again:\n{describe_cases(missing)}")


def prepare_all(planned: PlannedFolder, *, progress: bool, solving: bool = False) -> None:
    with Display(len(planned.plan.cases), shown=progress) as display:
        for _ in planned.prepared_cases(solving=solving):
            display.advance()


def send_to_slurm(planned: PlannedFolder, *, dry_run: bool, progress: bool, staying: bool = False) -> Submission:
    """A caller that is ``staying`` sends the cases that find no room later, so they are no cause for a notice."""
    root = planned.folder.path
    if not dry_run:
        require_slurm()
    prepare_all(planned, progress=progress, solving=not dry_run)
    cases = examine(root, planned.plan.cases, harvest=True)
    _require_prepared(cases)
    if silent := [case for case in cases if case.state == "unknown"]:
        raise ComputationError(silent[0].detail)
    wanted = [root / case.case for case in cases if case.state != "done" and not case.active]
    for case, state in zip(wanted, run_states(root, wanted), strict=True):
        if state.name == "finished":  # the script would pass over it, but its result is damaged or out of date
            forget_run(case)
    arrays = _submit(planned) if wanted and not dry_run else []
    waiting = 0 if dry_run else sum(map(waits_for_room, wanted))
    if waiting and not staying:
        text = (
            f"The site's limit of submitted jobs left no room for {waiting} cases. Submit again later, or let "
            "`cfdlink run --backend slurm` send them as room comes free. A larger cases_per_task needs fewer jobs."
        )
        planned.folder.notices.say(Notice("queue-full", text, size=waiting))
    return Submission(
        out=root,
        script=root / "slurm/submit.sh",
        job_script=root / "slurm/job.sh",
        cases=len(wanted) if dry_run else sum(array.cases for array in arrays),
        jobs=tuple(array.job for array in arrays),
        waiting=waiting,
        dry_run=dry_run,
        warnings=tuple(planned.folder.notices),
    )


def _submit(planned: PlannedFolder, *, rest: bool = False) -> list[Array]:
    """The folder may have been prepared elsewhere, so its tasks are told of an OpenFOAM here that is not loaded."""
    from cfdlink.foam.install import BASHRC_VARIABLE

    found = planned.fitting_installation()
    unloaded = found and found.bashrc and found.environment.get("PATH") != os.environ.get("PATH")
    variables = {BASHRC_VARIABLE: str(found.bashrc)} if found and unloaded else {}
    return submit_arrays(planned.folder.path, rest=rest, variables=variables)


def solve_on_slurm(planned: PlannedFolder, *, progress: bool) -> None:
    """Submit what is missing, as the queue has room, and wait for that and for whatever was in the queue already."""
    root = planned.folder.path
    try:
        submission = send_to_slurm(planned, dry_run=False, progress=progress, staying=True)
        with Display(len(planned.plan.cases), shown=progress) as display:
            if submission.jobs:
                display.say(f"Submitted {submission.cases} cases as Slurm job {', '.join(submission.jobs)}.")
            if submission.waiting:
                display.say(f"{submission.waiting} cases wait for room in the queue.")
            _wait(planned, display)
    except KeyboardInterrupt:
        cancel_tasks(root, [root / case.folder for case in planned.plan.cases])
        raise


def _wait(planned: PlannedFolder, display: Display) -> None:
    root, unfinished = planned.folder.path, list(planned.plan.cases)
    for pause in _pauses():
        unsent = [entry for entry in unfinished if waits_for_room(root / entry.folder)]
        folders = {entry.folder for entry in unsent}
        sent = [entry for entry in unfinished if entry.folder not in folders]
        cases = examine(root, sent, harvest=True)
        for case in cases:
            if not case.active:
                display.ended(case)
            elif case.state == "unknown":
                planned.folder.notices.say(Notice("slurm-silent", f"{case.detail} Still waiting."))
        active = [entry for entry, case in zip(sent, cases, strict=True) if case.active]
        unfinished = active + unsent
        if not unfinished:
            return
        # Each try costs some calls of sbatch, so it is made only when one of ours has ended, or none is left to end.
        if unsent and (len(active) < len(sent) or not active) and all(case.state != "unknown" for case in cases):
            _submit(planned, rest=True)
        running = sum(case.state == "running" for case in cases)
        display.doing(f"{running} running, {len(unfinished) - running} queued")
        time.sleep(pause)


def _pauses() -> Iterator[float]:
    pause, longest = _POLL_SECONDS
    while True:
        yield pause
        pause = min(1.05 * pause, longest)
