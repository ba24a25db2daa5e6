"""Hands a study's results to the report."""

from __future__ import annotations

import math
import tempfile
from dataclasses import replace
from pathlib import Path

from cfdlink.errors import CfdlinkError
from cfdlink.loss import ZetaPoint
from cfdlink.notices import Notice
from cfdlink.report import FlowView, LineInterval, ReportContent, write_report
from cfdlink.study.define.plan import Plan
from cfdlink.study.results import PartResult, StudyResult
from cfdlink.study.steps.purpose import Purpose
from cfdlink.study.store.folder import Folder
from cfdlink.study.store.inputs import load_bore, load_cleaned_scan, load_domain, load_drawing, load_line, load_whole

REPORT = "report.html"


def add_report(purpose: Purpose, result: StudyResult) -> StudyResult:
    # Written aside first, so that no file of a user's can be overwritten.
    with tempfile.TemporaryDirectory() as scratch:
        written = write_report(Path(scratch, REPORT), _content(purpose, result))
        files = {path.relative_to(scratch).as_posix(): path.read_bytes() for path in written}
    return replace(result, report=purpose.folder.publish("report", files)[REPORT])


def _content(purpose: Purpose, result: StudyResult) -> ReportContent:
    """With several parts, the wall and the flow shown are the first one's."""
    folder, plan = purpose.folder, purpose.plan
    entry, part, several = plan.parts[0], result.parts[0], len(result.parts) > 1
    # These come first, since reading a flow may raise a notice.
    own = purpose.report_content(result)
    if "flows" not in own:
        own["flows"] = flow_views(folder, plan, part)
    settings = {"Model": result.model, "Reference diameter": f"{plan.reference_diameter * 1e3:.6g} mm"}
    if several:
        settings |= {"Parts": ", ".join(each.name for each in result.parts), "Part, cases and flow shown": part.name}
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
        profile=load_domain(folder, entry).section,
        between=plan.between,
        scan=load_cleaned_scan(folder, entry),
        bore=load_bore(folder, entry),
        whole=load_whole(folder, entry),
        geometry_reason=part.geometry_reason,
        drawing=load_drawing(folder) if plan.drawing else None,
        cases=part.points,
        checks=[(check.point, check.other_mesh, check.other_model) for check in part.checks],
        parts=[each.curve for each in result.parts if each.curve and several],
        sensitivities=result.sensitivities,
        **own,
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


def flow_views(folder: Folder, plan: Plan, part: PartResult, up_to: float = math.inf) -> list[FlowView]:
    """Each direction's highest flow, up to this Re."""
    domain = load_domain(folder, next(entry for entry in plan.parts if entry.key == part.key))
    highest = {point.direction: point for point in part.points if point.converged and point.re <= up_to}  # they rise
    flows = []
    for point in highest.values():
        try:
            if field := domain.flow_field(folder.path / point.case):
                flows.append(FlowView(re=point.re, direction=point.direction, field=field))
        except CfdlinkError as error:
            folder.notices.say(Notice("flow-not-shown", f"its flow is not shown: {error}", place=point.case))
    return flows
