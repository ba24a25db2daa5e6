"""From the cases of a folder to the points and grid studies of each part."""

from __future__ import annotations

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from cfdlink.errors import InputError
from cfdlink.foam.result import CaseResult
from cfdlink.notices import Notice, Notices
from cfdlink.study.define.flows import GRID_STEPS
from cfdlink.study.define.plan import CaseEntry, PartEntry, Plan, geometry_reason
from cfdlink.study.define.study import geometry_of
from cfdlink.study.results import Check, PartResult, Point, StudyResult
from cfdlink.study.states import CaseStatus
from cfdlink.study.steps.band import Errors, failed_checks, find_checks
from cfdlink.study.steps.earlier_band import earlier_points, has_same_results, with_stored_errors
from cfdlink.study.steps.one_model import mixed_models, model_notices, models_run, with_one_model
from cfdlink.study.store.folder import POINTS, Folder
from cfdlink.study.store.inputs import load_domain, load_origin
from cfdlink.study.store.verdict import examine

if TYPE_CHECKING:
    from cfdlink.foam.domain import Domain
    from cfdlink.loss import GridStudy

_COLUMNS = (
    *("part", "direction", "re", "zeta", "converged", "estimate", "grid_error", "cells", "iterations", "case"),
    *("model", "model_error", "uncertainty"),
)


def collect(folder: Folder, plan: Plan) -> StudyResult:
    cases = with_one_model(plan.cases, examine(folder.path, plan.cases, harvest=True))
    by_part: dict[str, dict[CaseEntry, CaseStatus]] = defaultdict(dict)
    for entry, case in zip(plan.cases, cases, strict=True):
        by_part[entry.part][entry] = case
    parts: list[PartResult] = []
    variants: list[PartResult] = []
    grid_points: list[Point] = []
    earlier = earlier_points(folder)
    for part in plan.parts:
        domain = load_domain(folder, part)
        runs = {entry: _point(plan, part, domain, entry, case) for entry, case in by_part[part.key].items()}
        meshes = [run for entry, run in runs.items() if entry.role in ("point", "grid")]
        studies = _grid_studies(folder, meshes)
        points = [_with_grid_error(run, studies, meshes) for entry, run in runs.items() if entry.role == "point"]
        checks = find_checks(points, {(entry.role, entry.re, entry.direction): run for entry, run in runs.items()})
        grid_points += [run for entry, run in runs.items() if entry.role == "grid"]
        with_errors = with_stored_errors(earlier, list(map(Errors(plan, domain, checks, points).of_point, points)))
        origin = load_origin(folder, part)
        result = PartResult(
            name=part.name,
            key=part.key,
            points=with_errors,
            grid_studies=studies,
            checks=checks,
            orientation=getattr(origin, "orientation", ""),
            solid=getattr(origin, "solid", None),
            geometry=geometry_of(domain),
            geometry_reason=geometry_reason(part, domain),
        )
        (parts if part in plan.real_parts else variants).append(result)
        for notice in model_notices(plan, domain):
            folder.notices.say(notice)
        if origin:  # these were raised when it was read
            folder.notices.extend(origin.warnings)
    every = [point for part in parts + variants for point in part.points] + grid_points
    for notice in case_notices(every, [check for part in parts for check in part.checks]):
        folder.notices.say(notice)
    table = _table(every, plan)
    if not (folder.is_published("points", [table]) or has_same_results(folder, every)):
        folder.retire("curve", "report")
    # A check that failed leaves the points standing, with a wider band.
    excused = {entry.folder for entry in plan.cases if entry.role not in ("point", "grid")}
    model, model_reason = models_run(plan, [point for point in every if point.converged])
    return StudyResult(
        name=plan.name,
        out=folder.path,
        synthetic=any(part.synthetic for part in plan.parts),
        reference_diameter=plan.reference_diameter,
        model=model,
        model_reason=model_reason,
        parts=tuple(parts),
        variants=tuple(variants),
        grid_points=tuple(grid_points),
        failures=tuple(c for c in cases if c.state != "done" and not (c.state == "failed" and c.case in excused)),
        files={"points": folder.publish("points", {POINTS: table})[POINTS]},
    )


def _point(plan: Plan, part: PartEntry, domain: Domain, entry: CaseEntry, case: CaseStatus) -> Point:
    flow: dict[str, Any] = {"re": case.re, "direction": case.direction}
    result = case.result or CaseResult(
        **flow, model=entry.model, cells=0, converged=False, problem=f"{case.state.capitalize()}. {case.detail}".strip()
    )
    values: dict[str, Any] = {**vars(result), "log_tail": case.log_tail}
    if result.converged and (files := ", ".join(case.edited)):
        values["warnings"] += (Notice("case-edited", f"The result is from an edited case ({files}).", subject=files),)
    return Point(
        **values,
        part=part.name,
        case=case.case,
        state=case.state,
        refinement=case.refinement,
        estimate=domain.estimate(plan.flow_through(domain, **flow)),
        edited=case.edited,
    )


def _grid_studies(folder: Folder, points: Iterable[Point]) -> tuple[GridStudy, ...]:
    from cfdlink.loss import grid_convergence

    flows: dict[tuple[float, str], list[Point]] = defaultdict(list)
    for point in points:
        flows[point.re, point.direction].append(point)
    studies = []
    for (re, direction), meshes in flows.items():
        values = [point.zeta for point in meshes if point.zeta is not None]
        if len(values) == len(GRID_STEPS):
            try:
                studies.append(grid_convergence(values, [p.cells for p in meshes], re=re, direction=direction))
            except InputError as error:
                folder.notices.say(Notice("grid-study-failed", str(error), place=f"Re {re:g}, {direction}"))
    for notice in (notice for study in studies for notice in study.warnings):
        folder.notices.say(notice)
    return tuple(studies)


def _with_grid_error(point: Point, studies: Sequence[GridStudy], meshes: Sequence[Point]) -> Point:
    flow = point.re, point.direction
    study = next((study for study in studies if (study.re, study.direction) == flow), None)
    if study is None or point.zeta is None:
        return point
    swings = [run.convergence_error for run in meshes if (run.re, run.direction) == flow and run is not point]
    return replace(point, grid_error=math.hypot(study.error_of(point.zeta), max(swings)))


def case_notices(points: Sequence[Point], checks: Sequence[Check]) -> Notices:
    """What must be said of the usable points, each kind once, and of the checks that failed."""
    notices = Notices([*failed_checks(checks), *mixed_models(points)])
    for point in points:
        notices.extend(point.warnings if point.converged else (), place=point.case.removeprefix("cases/"))
    return notices


def _table(points: Iterable[Point], plan: Plan) -> bytes:
    text = io.StringIO()
    if any(part.synthetic for part in plan.parts):
        text.write("# Synthetic: not from a real part\n")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    keys = {part.name: part.key for part in plan.parts}  # unlike a name, a key cannot be a spreadsheet's formula
    writer.writerows([keys[point.part], *(getattr(point, column) for column in _COLUMNS[1:])] for point in points)
    return text.getvalue().encode()
