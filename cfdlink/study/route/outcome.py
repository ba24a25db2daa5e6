"""From the zetas of a line in 3D to its pressure drops, and to what the report shows of it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from cfdlink.errors import CfdlinkError
from cfdlink.notices import Notice
from cfdlink.study.define.plan import Plan
from cfdlink.study.results import Point, StudyResult
from cfdlink.study.route.plan import RouteFlow, RoutePlan
from cfdlink.study.route.result import RoutePoint, RouteResult
from cfdlink.study.steps.export import solids_of
from cfdlink.study.steps.purpose import Purpose
from cfdlink.study.store.folder import Folder

if TYPE_CHECKING:
    from cfdlink.report.content import RouteView

# The other notices are about the fluid, or about the 1D model that the cases are set beside.
_ABOUT_THE_CASES = (
    *("roughness-left-out", "wall-simplified", "profile-misfit"),
    *("bend-planes-assumed", "wall-direction-guessed", "line-crosses-itself"),
)


class LineIn3D(Purpose):
    name: ClassVar[str] = "line"
    fewest_re: ClassVar[int] = 3
    promises_curve: ClassVar[bool] = False

    def notices(self) -> Iterable[Notice]:
        return map(Notice.of, RoutePlan.of(self.plan.details).notices)

    def curve_notices(self) -> Iterable[Notice]:
        return [notice for notice in self.notices() if notice.code in _ABOUT_THE_CASES]

    def provenance(self) -> dict[str, Any]:
        return {"line": RoutePlan.of(self.plan.details).names}

    def report_content(self, result: StudyResult) -> dict[str, Any]:
        return {"route": _route_view(self.folder, self.plan, result)}

    def complete(self, result: StudyResult) -> StudyResult:
        return replace(result, route=route_result(self.folder, self.plan, result))


def route_result(folder: Folder, plan: Plan, study: StudyResult | None) -> RouteResult:
    """``study`` is None in a dry run."""
    route = RoutePlan.of(plan.details)
    cases = {point.re: point for point in study.points} if study else {}
    result = RouteResult(
        name=plan.name,
        out=folder.path,
        fluid=route.fluid,
        synthetic=plan.parts[0].synthetic,
        length=route.ends[-1],
        reference_diameter=plan.reference_diameter,
        points=tuple(_point(flow, cases.get(flow.re)) for flow in route.flows),
        files={**(study.files if study else {}), **solids_of(folder, plan.parts[0].key)},
        dry_run=study is None,
        warnings=tuple(folder.notices),
    )
    shared = ("checks", "failures", "curve", "coefficients", "report")
    return replace(result, **{key: getattr(study, key) for key in shared}) if study else result


def _point(flow: RouteFlow, case: Point | None) -> RoutePoint:
    point = RoutePoint(
        mass_flow=flow.mass_flow, re=flow.re, cells=flow.cells, pressure_drop_1d=flow.drops_1d[-1], result=case
    )
    if case is None or case.zeta is None:
        return point
    errors = {key: getattr(case, key) for key in ("grid_error", "model_error", "uncertainty")}
    return replace(
        point,
        cells=case.cells,
        pressure_drop=case.zeta * flow.head + flow.hydrostatic[-1],
        **{key: error and error * flow.head for key, error in errors.items()},
    )


def _route_view(folder: Folder, plan: Plan, study: StudyResult) -> RouteView:
    """Its pictures are of the highest flow that has a result."""
    from cfdlink.foam.domains.swept_flow import read_swept_flow
    from cfdlink.report.content import RouteDrop, RoutePicture, RouteView

    route, points = RoutePlan.of(plan.details), route_result(folder, plan, study).points
    drops = [RouteDrop(**{field.name: getattr(point, field.name) for field in fields(RouteDrop)}) for point in points]
    view = RouteView(fluid=route.fluid, names=route.names, types=route.types, ends=route.ends, points=drops)
    solved = [(flow, point.result) for flow, point in zip(route.flows, points, strict=True) if point.converged]
    flow, case = max(solved, key=lambda pair: pair[0].mass_flow, default=(None, None))
    if flow is None or case is None:
        return view
    try:
        field = read_swept_flow(folder.path / case.case)
    except CfdlinkError as error:
        folder.notices.say(Notice("flow-not-shown", f"its flow is not shown: {error}", place=case.case))
        return view
    picture = RoutePicture(
        mass_flow=flow.mass_flow,
        x=field.x,
        drops=field.loss * flow.head + np.interp(field.x, route.ends, flow.hydrostatic),
        drops_1d=flow.drops_1d,
        faces=field.faces,
        face_pressure=field.face_pressure * flow.head - np.interp(field.face_x, route.ends, flow.hydrostatic),
        face_x=field.face_x,
    )
    return replace(view, picture=picture)
