"""The order of the steps, which `run`, `run_3d` and `optimise` share."""

from __future__ import annotations

from dataclasses import replace
from importlib import import_module

from cfdlink.errors import InputError
from cfdlink.notices import Notice
from cfdlink.study.results import StudyResult
from cfdlink.study.route.outcome import LineIn3D
from cfdlink.study.search.outcome import Search
from cfdlink.study.steps.export import export_samples
from cfdlink.study.steps.harvest import collect
from cfdlink.study.steps.prepare import PlannedFolder
from cfdlink.study.steps.purpose import Purpose
from cfdlink.study.steps.solve import solve_here, solve_on_slurm
from cfdlink.study.store.inputs import load_line

_PURPOSES = {purpose.name: purpose for purpose in (Purpose, LineIn3D, Search)}


def purpose_of(planned: PlannedFolder) -> Purpose:
    return _PURPOSES[planned.plan.purpose](planned.folder, planned.plan)


def carry_out(planned: PlannedFolder, *, backend: str, jobs: int | None, report: bool, progress: bool) -> StudyResult:
    if backend == "local" and planned.folder.stored_plan() is None:
        planned.installation()
    check_line(planned)

    def meanwhile() -> None:
        if planned.design:
            export_samples(planned.folder, planned.design)
        if report:
            import_module("cfdlink.report.page")

    with planned.folder.locked():
        planned.adopt()
        if backend == "slurm":
            solve_on_slurm(planned, progress=progress)
        else:
            solve_here(planned, jobs=jobs, progress=progress, meanwhile=meanwhile)
        meanwhile()
        return finish(planned, fitted=True, reported=report)


def finish(planned: PlannedFolder, *, fitted: bool = False, reported: bool = False) -> StudyResult:
    folder, plan = planned.folder, planned.plan
    purpose = purpose_of(planned)
    purpose.require_results()
    for notice in purpose.notices():
        folder.notices.say(notice)
    result = purpose.arrange(collect(folder, plan))
    if fitted:
        from cfdlink.study.steps.fit import add_curves

        result = add_curves(purpose, result)
    if fitted and plan.line:
        from cfdlink.study.steps.predict import add_line

        result = add_line(folder, plan, load_line(folder, plan.line), result)
    if reported:
        from cfdlink.study.steps.report import add_report

        result = add_report(purpose, result)
    if result.failures:
        text = f"{len(result.failures)} of {len(plan.cases)} cases have no result."
        folder.notices.say(Notice("cases-failed", text, size=len(result.failures)))
    for problem in result.problems:
        folder.notices.say(Notice("line-failed", problem))
    return purpose.complete(replace(result, warnings=tuple(folder.notices)))


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"The number of jobs must be at least 1, not {jobs}.")


def check_line(planned: PlannedFolder) -> None:
    if planned.design and planned.design.study.line:
        from cfdlink.study.steps.predict import solve_as_given

        solve_as_given(planned.design.study.line)
