"""What a report can hold. Every part is optional, and a section appears only if its part is given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from cfdlink.foam.result import CaseResult, FlowField
    from cfdlink.foam.space_flow import SpaceFlow
    from cfdlink.geometry import PartBore, Profile
    from cfdlink.geometry.plane import Floats
    from cfdlink.geometry.whole_part import WholePart
    from cfdlink.line import LineResult
    from cfdlink.loss import GridStudy, LossCurve, ZetaPoint
    from cfdlink.report.gain import Improvement
    from cfdlink.scan import CleanedScan


@dataclass(frozen=True, kw_only=True, eq=False)
class FlowView:
    """A case whose mesh, fields and convergence are shown."""

    re: float
    direction: str
    field: FlowField | SpaceFlow

    @property
    def plane(self) -> FlowField:
        """The field, for the plots of a revolved part."""
        return cast("FlowField", self.field)


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """How zeta responds to one change of the wall."""

    parameter: str  # such as "bore" or "shoulder height"
    change: float  # metres, signed
    re: float
    direction: str
    nominal: float  # zeta of the unchanged wall
    zeta: float


@dataclass(frozen=True, kw_only=True, eq=False)
class LineInterval:
    """The range of a line's pressure drop over a population of parts. One value a mass flow, in SI."""

    mass_flow: Sequence[float]
    low: Sequence[float]
    mean: Sequence[float]
    high: Sequence[float]
    meaning: str = "95 % interval over the parts"


@dataclass(frozen=True, kw_only=True, eq=False)
class RoutePicture:
    """One flow through a line in 3D, in SI. Pressures count from the inlet's."""

    mass_flow: float
    x: Floats  # along the centre line, and on through the wake
    drops: Floats  # of total pressure, up to each x
    drops_1d: Sequence[float]  # up to each of the view's ``ends``
    faces: Floats  # (n, 4, 3): the wall
    face_x: Floats
    face_pressure: Floats


@dataclass(frozen=True, kw_only=True)
class RouteDrop:
    """One flow through a line in 3D, in SI. Without a result, all from ``pressure_drop`` on are None."""

    mass_flow: float
    re: float
    pressure_drop_1d: float
    pressure_drop: float | None
    grid_error: float | None
    model_error: float | None
    uncertainty: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class RouteView:
    """A line in 3D: its elements, where along the centre line they end, and its flows."""

    fluid: str
    names: Sequence[str]
    types: Sequence[str]
    ends: Sequence[float]
    points: Sequence[RouteDrop]
    picture: RoutePicture | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class ReportContent:
    """What `write_report` shows. Every field is optional, and a section appears only if it has something to show.

    Args:
        title: Default: the name of the curve or the profile.
        warnings: Those of the curve, scan, cases, grid studies and line are added to these.
        synthetic: Labels every plot. A synthetic profile or curve does so too.
        settings: Listed at the end, with the curve's provenance.
        curve: The loss curve that the report is about.
        estimates: Handbook values, shown beside the CFD.
        published: A curve to compare with, such as meinert2023.
        grid_studies: Default: those of the curve.
        profile: The wall.
        between: The x of the piece's two ends [m].
        scan, bore: The cleaned scan, or the CAD part or CT scan, that the profile came from.
        drawing: A profile to lay over it.
        whole: The CAD part or CT scan that is solved in 3D, with its ports.
        geometry_reason: Why the part is revolved, or solved in 3D.
        cases: The results of the CFD, failed ones too.
        flows: The cases whose fields are drawn. One for each direction is enough; each takes time.
        mesh_quality: Figures of the mesh, by name.
        line, line_name: A line's prediction, and what to call it.
        published_line: The same line with the published curve.
        parts: One curve for each scanned part; ``curve`` is then their mean.
        line_interval: The range of the line's pressure drop over the parts or the tolerances.
        sensitivities: How zeta responds to each tolerance.
        points: Shown for a direction that has no curve. Default: those of the cases.
        checks: The runs behind the band: a point's case, the same on another mesh, and on that with another model.
        improvement: What a search has gained. All the above is then of its best wall.
        original_flows: Those through the wall that the search began with.
        route: A line in 3D, from `run_3d`.
    """

    title: str = ""
    warnings: Sequence[str] = ()
    synthetic: bool = False
    settings: Mapping[str, str] = field(default_factory=dict)

    curve: LossCurve | None = None
    estimates: Sequence[ZetaPoint] = ()
    published: LossCurve | None = None
    grid_studies: Sequence[GridStudy] = ()

    profile: Profile | None = None
    between: tuple[float, float] | None = None
    scan: CleanedScan | None = None
    bore: PartBore | None = None
    drawing: Profile | None = None
    whole: WholePart | None = None
    geometry_reason: str = ""

    cases: Sequence[CaseResult] = ()
    flows: Sequence[FlowView] = ()
    mesh_quality: Mapping[str, float] = field(default_factory=dict)

    line: LineResult | None = None
    line_name: str = ""
    published_line: LineResult | None = None

    parts: Sequence[LossCurve] = ()
    line_interval: LineInterval | None = None
    sensitivities: Sequence[Sensitivity] = ()

    points: Sequence[ZetaPoint] = ()
    checks: Sequence[tuple[CaseResult, CaseResult, CaseResult | None]] = ()

    improvement: Improvement | None = None
    original_flows: Sequence[FlowView] = ()
    route: RouteView | None = None
