"""Hands a study's results to the report."""

from __future__ import annotations

import math
import tempfile
from dataclasses import replace
from pathlib import Path

from cfdlink.errors import CfdlinkError
from cfdlink.foam import read_flow
from cfdlink.loss import ZetaPoint
from cfdlink.notices import Notice
from cfdlink.report import FlowView, LineInterval, ReportContent, write_report
from cfdlink.study.define.plan import Plan
from cfdlink.study.results import PartResult, StudyResult
from cfdlink.study.route.outcome import route_view
from cfdlink.study.store.folder import Folder
from cfdlink.study.store.inputs import load_bore, load_cleaned_scan, load_drawing, load_line, load_profile

REPORT = "report.html"


def add_report(folder: Folder, plan: Plan, result: StudyResult) -> StudyResult:
    # Written aside first, so that no file of a user's can be overwritten.
    with tempfile.TemporaryDirectory() as scratch:
        written = write_report(Path(scratch, REPORT), _content(folder, plan, result))
        files = {path.relative_to(scratch).as_posix(): path.read_bytes() for path in written}
    return replace(result, report=folder.publish("report", files)[REPORT])


def _content(folder: Folder, plan: Plan, result: StudyResult) -> ReportContent:
    """With several parts, the wall and the flow shown are the first one's."""
    entry, part, several = plan.parts[0], result.parts[0], len(result.parts) > 1
    improvement, original_flows = None, []
    if result.original:
        from cfdlink.study.search.outcome import find_improvement

        improvement = find_improvement(folder, plan, result)
        original_flows = _flows(folder, result.original, improvement.re) if result.original.key != part.key else []
    flows = [] if plan.route else _flows(folder, part, improvement.re if improvement else math.inf)
    route = route_view(folder, plan, result) if plan.route else None
    settings = {"Model": plan.model, "Reference diameter": f"{plan.reference_diameter * 1e3:.6g} mm"}
    if several:
        settings |= {"Parts": ", ".join(each.name for each in result.parts), "Wall, cases and flow shown": part.name}
    failures = [f"{case.case} has no result: {case.state}. {case.detail}" for case in result.failures]
    content = ReportContent(
        title=plan.name,
        points=[ZetaPoint(p.re, p.direction, p.zeta, p.uncertainty) for p in part.points if p.zeta is not None],
        warnings=[*result.problems, *failures[:20], *result.notes, *folder.notices],
        synthetic=result.synthetic,
        settings=settings,
        curve=result.curve,
        estimates=[ZetaPoint(p.re, p.direction, p.estimate) for p in part.points if p.estimate is not None],
        grid_studies=part.grid_studies,
        profile=None if route else load_profile(folder, entry),
        route=route,
        between=plan.between,
        scan=load_cleaned_scan(folder, entry),
        bore=load_bore(folder, entry),
        drawing=load_drawing(folder) if plan.drawing else None,
        cases=part.points,
        checks=[(check.point, check.other_mesh, check.other_model) for check in part.checks],
        flows=flows,
        parts=[each.curve for each in result.parts if each.curve and several],
        sensitivities=result.sensitivities,
        improvement=improvement,
        original_flows=original_flows,
    )
    return _with_line(content, folder, plan, result) if result.line else content


def _with_line(content: ReportContent, folder: Folder, plan: Plan, result: StudyResult) -> ReportContent:
    from cfdlink.study.steps.predict import replaced_curve

    assert plan.line is not None
    replaced, interval = replaced_curve(load_line(folder, plan.line)), result.line_interval
    comparable = abs(replaced.reference_diameter / plan.reference_diameter - 1) < 1e-3
    columns = ("mass_flow", "low", "mean", "high", "meaning")
    return replace(
        content,
        line=result.line,
        line_name=plan.line["name"],
        published=replaced if comparable else None,
        published_line=result.original_line,
        line_interval=LineInterval(**{name: getattr(interval, name) for name in columns}) if interval else None,
    )


def _flows(folder: Folder, part: PartResult, up_to: float) -> list[FlowView]:
    # The points rise in Re.
    highest = {point.direction: point for point in part.points if point.converged and point.re <= up_to}
    flows = []
    for point in highest.values():
        try:
            flows.append(FlowView(re=point.re, direction=point.direction, field=read_flow(folder.path / point.case)))
        except CfdlinkError as error:
            folder.notices.say(Notice("flow-not-shown", f"its flow is not shown: {error}", place=point.case))
    return flows
