"""What a report can hold. Every part is optional, and a section appears only if its part is given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cfdlink.foam.result import CaseResult, FlowField
    from cfdlink.geometry import PartBore, Profile
    from cfdlink.geometry.plane import Floats
    from cfdlink.line import LineResult
    from cfdlink.loss import GridStudy, LossCurve, ZetaPoint
    from cfdlink.report.gain import Improvement
    from cfdlink.scan import CleanedScan
    from cfdlink.study.route.result import RoutePoint


@dataclass(frozen=True, kw_only=True, eq=False)
class FlowView:
    """A case whose mesh, fields and convergence are shown."""

    re: float
    direction: str
    field: FlowField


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


@dataclass(frozen=True, kw_only=True, eq=False)
class RouteView:
    """A line in 3D: its elements, where along the centre line they end, and its flows."""

    fluid: str
    names: Sequence[str]
    types: Sequence[str]
    ends: Sequence[float]
    points: Sequence[RoutePoint]
    picture: RoutePicture | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class ReportContent:
    title: str = ""  # empty: the name of the curve or the profile
    warnings: Sequence[str] = ()  # those of the curve, scan, cases, grid studies and line are added to these
    synthetic: bool = False  # also set by a synthetic profile or curve
    settings: Mapping[str, str] = field(default_factory=dict)  # listed at the end, with the curve's provenance

    curve: LossCurve | None = None
    estimates: Sequence[ZetaPoint] = ()  # handbook values, shown beside the CFD
    published: LossCurve | None = None  # a curve to compare with, such as meinert2023
    grid_studies: Sequence[GridStudy] = ()  # empty: those of the curve

    profile: Profile | None = None
    between: tuple[float, float] | None = None
    scan: CleanedScan | None = None
    bore: PartBore | None = None  # the CAD part or CT scan that the profile was found in
    drawing: Profile | None = None

    cases: Sequence[CaseResult] = ()  # failed ones too
    flows: Sequence[FlowView] = ()  # one for each direction is enough; each takes time to draw
    mesh_quality: Mapping[str, float] = field(default_factory=dict)

    line: LineResult | None = None
    line_name: str = ""
    published_line: LineResult | None = None  # the same line with the published curve

    parts: Sequence[LossCurve] = ()  # one curve for each scanned part; ``curve`` is then their mean
    line_interval: LineInterval | None = None
    sensitivities: Sequence[Sensitivity] = ()

    points: Sequence[ZetaPoint] = ()  # shown for a direction that has no curve; empty: those of the cases
    # The runs behind the band: a point's case, the same on another mesh, and on that mesh with another model.
    checks: Sequence[tuple[CaseResult, CaseResult, CaseResult | None]] = ()

    improvement: Improvement | None = None  # what a search has gained; all the above is then of its best wall
    original_flows: Sequence[FlowView] = ()  # through the wall that it began with
    route: RouteView | None = None
