"""From the cases of a folder to the points and grid studies of each part."""

from __future__ import annotations

import csv
import io
import re as regex
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from cfdlink.errors import InputError
from cfdlink.foam.result import CaseResult
from cfdlink.study.define.plan import GRID_STEPS, CaseEntry, PartEntry, Plan
from cfdlink.study.results import CaseStatus, PartResult, Point, StudyResult
from cfdlink.study.store.folder import Folder
from cfdlink.study.store.inputs import load_cleaned_scan, load_profile
from cfdlink.study.store.verdict import examine

if TYPE_CHECKING:
    from cfdlink.geometry import Profile
    from cfdlink.loss import GridStudy

_COLUMNS = ("part", "direction", "re", "zeta", "converged", "estimate", "grid_error", "cells", "iterations", "case")
_NAMES_SHOWN = 3
_NUMBER = regex.compile(r"[-+]?\b\d[\d.]*(e[-+]\d+)?")


def collect(folder: Folder, plan: Plan) -> StudyResult:
    cases = examine(folder.path, plan.cases, harvest=True)
    by_part: dict[str, list[tuple[CaseEntry, CaseStatus]]] = defaultdict(list)
    for entry, case in zip(plan.cases, cases, strict=True):
        by_part[entry.part].append((entry, case))
    parts: list[PartResult] = []
    variants: list[PartResult] = []
    others = []
    for part in plan.parts:
        profile = load_profile(folder, part)
        points = {entry: _point(plan, part, profile, case) for entry, case in by_part[part.key]}
        studies = _grid_studies(folder, points.values())
        given = [_with_grid_error(point, studies) for entry, point in points.items() if entry.gives_point]
        others += [point for entry, point in points.items() if not entry.gives_point]
        result = PartResult(name=part.name, key=part.key, points=tuple(given), grid_studies=tuple(studies))
        (parts if part.parameter is None else variants).append(result)
        if scan := load_cleaned_scan(folder, part):  # these were given when it was read
            folder.warnings += [text for text in scan.warnings if text not in folder.warnings]
    every = [point for part in parts + variants for point in part.points] + others
    for text in reservations(every):
        folder.warn(text)
    table = _table(every, plan)
    if not folder.is_published("points", [table]):
        folder.retire("curve", "report")
    return StudyResult(
        name=plan.name,
        out=folder.path,
        synthetic=any(part.synthetic for part in plan.parts),
        reference_diameter=plan.reference_diameter,
        parts=tuple(parts),
        variants=tuple(variants),
        grid_points=tuple(others),
        failures=tuple(case for case in cases if case.state != "done"),
        files={"points": folder.publish("points", {"points.csv": table})["points.csv"]},
    )


def _point(plan: Plan, part: PartEntry, profile: Profile, case: CaseStatus) -> Point:
    from cfdlink.foam import estimate_zeta

    flow: dict[str, Any] = {"re": case.re, "direction": case.direction}
    result = case.result or CaseResult(
        **flow, model=plan.model, cells=0, converged=False, problem=f"{case.state.capitalize()}. {case.detail}".strip()
    )
    values: dict[str, Any] = {**vars(result), "log_tail": case.log_tail}
    if case.edited and result.converged:
        values["warnings"] += (f"The result is from an edited case ({', '.join(case.edited)}).",)
    return Point(
        **values,
        part=part.name,
        case=case.case,
        state=case.state,
        refinement=case.refinement,
        estimate=estimate_zeta(profile, **flow, reference_diameter=plan.reference_diameter, between=plan.between),
        edited=case.edited,
    )


def _grid_studies(folder: Folder, points: Iterable[Point]) -> list[GridStudy]:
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
                folder.warn(f"Re {re:g}, {direction}: {error}")
    for text in (text for study in studies for text in study.warnings):
        folder.warn(text)
    return studies


def _with_grid_error(point: Point, studies: Sequence[GridStudy]) -> Point:
    study = next((study for study in studies if (study.re, study.direction) == (point.re, point.direction)), None)
    return replace(point, grid_error=study.error_of(point.zeta)) if study and point.zeta is not None else point


def reservations(points: Iterable[Point]) -> list[str]:
    """Each warning about a usable point once. Of those that differ only in their numbers, the first speaks."""
    topics: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for point in points:
        for text in point.warnings if point.converged else ():
            topics[_NUMBER.sub("", text)].append((point.case.removeprefix("cases/"), text))
    return [
        f"{case}: {text}" + f" Similarly {some_of([other for other, _ in others])}." * bool(others)
        for (case, text), *others in topics.values()
    ]


def some_of(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def _table(points: Iterable[Point], plan: Plan) -> bytes:
    text = io.StringIO()
    if any(part.synthetic for part in plan.parts):
        text.write("# Synthetic: not from a real part\n")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    keys = {part.name: part.key for part in plan.parts}  # unlike a name, a key cannot be a spreadsheet's formula
    writer.writerows([keys[point.part], *(getattr(point, column) for column in _COLUMNS[1:])] for point in points)
    return text.getvalue().encode()
