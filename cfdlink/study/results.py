"""What the stages return. ``to_dict`` gives what the command prints with ``--json``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfdlink.errors import ComputationError
from cfdlink.foam.result import CaseResult
from cfdlink.notices import HasNotices, notice_keys
from cfdlink.study.states import CaseStatus, describe_cases

if TYPE_CHECKING:
    from cfdlink.line import LineResult
    from cfdlink.loss import GridStudy, LossCurve
    from cfdlink.report import Sensitivity
    from cfdlink.study.route.result import RouteResult

_PART_KEYS = ("name", "geometry", "geometry_reason", "orientation", "solid")


@dataclass(frozen=True, kw_only=True)
class MeshResult(HasNotices):
    """The geometry that was written.

    Attributes:
        out: The output folder.
        meshes: For each case, its ``case``, ``re``, ``direction``, ``cells``, ``quality`` and ``files``.
        solids: The STEP and STL files.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    out: Path
    meshes: tuple[dict[str, Any], ...]
    solids: tuple[Path, ...]
    warnings: tuple[str, ...] = ()

    _shown = ("out", "meshes", "solids")

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | notice_keys(self.warnings)


@dataclass(frozen=True, kw_only=True)
class Point(CaseResult):
    """One case's result. ``zeta`` is None unless ``converged``.

    Attributes:
        re, direction: Of the flow.
        model: The turbulence model, or "laminar".
        cells, iterations: Of the mesh and the solver.
        converged: Whether it passed every check.
        zeta: The loss coefficient.
        problem, log_tail: If not, the reason and the end of its log.
        retried: The first attempt failed, and this is from the safer settings.
        openfoam_version: That ran it.
        y_plus_mean, y_plus_max: On the wall.
        mass_imbalance: As a fraction of the inflow.
        zeta_drift: How far zeta moved over the last iterations.
        friction_inlet, friction_outlet: The Darcy factor of the developed flow in each pipe.
        development_error: The change of zeta if the pipes' gradients are taken nearer to the piece.
        lowest_pressure: The lowest static pressure, less the inlet pipe's, over rho U_ref^2 / 2.
        shares: The parts of zeta, by feature of the wall.
        calming_error: What a more dissipative scheme may have added to zeta, where one had to calm a swing.
        swing: Half the span of a zeta that kept swinging. ``zeta`` is then its mean.
        convergence_error: Those two, added in squares.
        part: The name of its wall.
        case: Its folder, relative to the output folder.
        state: As `status` gives it.
        refinement: Of its mesh.
        estimate: zeta from handbook formulas, for comparison only.
        uncertainty: The half width of a band that covers about 9 in 10 of the reference cases; None in a quick study.
        grid_error: The numerical part of that, from the mesh and any swing; in a quick study, only from a grid study.
        model_error: The turbulence model's part.
        edited: The input files that a user has changed.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    part: str
    case: str
    state: str
    refinement: float
    estimate: float | None = None
    grid_error: float | None = None
    edited: tuple[str, ...] = ()
    model_error: float | None = None
    uncertainty: float | None = None

    _shown = ("part", "direction", "re", "zeta", "uncertainty", "state")


@dataclass(frozen=True, kw_only=True)
class Check:
    """The runs behind the band at one flow."""

    point: Point
    other_mesh: Point
    other_model: Point | None  # on that other mesh; None where the flow has no turbulence to model

    def to_dict(self) -> dict[str, Any]:
        flow = {key: getattr(self.point, key) for key in ("part", "re", "direction", "zeta")}
        runs = {"other_mesh": self.other_mesh, "other_model": self.other_model}
        return flow | {key: run and run.to_dict() for key, run in runs.items()}


@dataclass(frozen=True, kw_only=True)
class Spread:
    """zeta over the parts at one flow. A further part lies within ``half_width`` of the mean, 19 times in 20."""

    re: float
    direction: str
    parts: int
    mean: float
    standard_deviation: float
    half_width: float
    minimum: float
    maximum: float


@dataclass(frozen=True, kw_only=True)
class Interval:
    """A line's pressure drop in Pa, one value for each mass flow."""

    meaning: str
    mass_flow: tuple[float, ...]
    low: tuple[float, ...]
    mean: tuple[float, ...]
    high: tuple[float, ...]
    # Narrower: if each fitting is a part drawn by itself, or the tolerances are independent of each other.
    independent_low: tuple[float, ...]
    independent_high: tuple[float, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class PartResult:
    name: str
    key: str
    points: tuple[Point, ...]
    grid_studies: tuple[GridStudy, ...] = ()
    curve: LossCurve | None = None
    coefficients: Path | None = None
    checks: tuple[Check, ...] = ()
    orientation: str = ""  # which end of a CAD or CT file is the inlet
    solid: str | None = None  # what that file's solid was taken for: "wall" or "fluid"
    geometry: str = ""  # "revolved" or "3d"
    geometry_reason: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class StudyResult(HasNotices):
    """As much as the stage has reached. With several parts, ``curve`` is that of their mean.

    Attributes:
        name: Of the study.
        out: The output folder.
        synthetic: Whether its input is made up.
        reference_diameter: That zeta and Re refer to [m].
        parts: For each wall, its ``points``, ``curve`` and ``coefficients``. The property ``points`` has those of all.
        variants: Likewise, the changed walls of a tolerance study.
        grid_points: The results on a grid study's other meshes.
        failures: Every case without a result, finished or not.
        problems: Anything else that was asked for and failed.
        curve, coefficients: The loss curve, and its file.
        report: The HTML page.
        population: The spread of zeta over the parts, at each flow.
        sensitivities: How zeta responds to each tolerance.
        line: The study's line with the new curve.
        original_line: The same with the curve that the line file names.
        line_interval: The range of its pressure drop over the parts or the tolerances.
        files: Other files that were written, by kind.
        notes: Remarks that are no warnings.
        model, model_reason: The turbulence model that ran, or "laminar", and why it was taken unless it was named.
        original: In the folder of a search, the wall that it began with.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
        route: In the folder of `run_3d`, what that returns.
    """

    name: str
    out: Path
    synthetic: bool
    reference_diameter: float
    parts: tuple[PartResult, ...]
    variants: tuple[PartResult, ...] = ()
    grid_points: tuple[Point, ...] = ()
    failures: tuple[CaseStatus, ...] = ()
    problems: tuple[str, ...] = ()
    curve: LossCurve | None = None
    coefficients: Path | None = None
    report: Path | None = None
    population: tuple[Spread, ...] = ()
    sensitivities: tuple[Sensitivity, ...] = ()
    line: LineResult | None = None
    original_line: LineResult | None = None
    line_interval: Interval | None = None
    files: Mapping[str, Path] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    model: str = ""
    model_reason: str = ""
    original: PartResult | None = None
    route: RouteResult | None = None

    _shown = ("name", "out", "synthetic", "ok", "model", "points")

    @property
    def points(self) -> tuple[Point, ...]:
        return tuple(point for part in self.parts for point in part.points)

    @property
    def geometry(self) -> str:
        """How the first part is solved: ``"revolved"`` or ``"3d"``."""
        return self.parts[0].geometry

    @property
    def geometry_reason(self) -> str:
        return self.parts[0].geometry_reason

    @property
    def grid_studies(self) -> tuple[GridStudy, ...]:
        return tuple(study for part in self.parts for study in part.grid_studies)

    @property
    def checks(self) -> tuple[Check, ...]:
        return tuple(check for part in self.parts for check in part.checks)

    @property
    def ok(self) -> bool:
        return not (self.failures or self.problems)

    def check(self) -> None:
        """Raise ComputationError, with the end of the logs, unless everything that was asked for succeeded."""
        lines = list(self.problems)
        if self.failures:
            total = len(self.grid_points) + sum(len(part.points) for part in self.parts + self.variants)
            total += sum(2 if check.other_model else 1 for check in self.checks)
            lines += [
                f"{len(self.failures)} of {total} cases in {self.out} have no result, and are in no fit:",
                describe_cases(self.failures),
                "`cfdlink run`, `solve` and `submit` take up these cases again, and keep the finished ones.",
            ]
        if lines:
            raise ComputationError("\n".join(lines))

    def to_dict(self) -> dict[str, Any]:
        grids = [
            {"part": part.name, **asdict(study), "gci": study.gci} for part in self.parts for study in part.grid_studies
        ]
        return {
            **{key: getattr(self, key) for key in ("name", "out", "synthetic", "reference_diameter", "ok")},
            **{key: getattr(self, key) for key in ("geometry", "geometry_reason", "model", "model_reason")},
            "points": [point.to_dict() for point in self.points],
            "coefficients": self.coefficients,
            "report": self.report,
            "curves": _laws(self.curve),
            "parts": [
                {
                    **{key: getattr(part, key) for key in _PART_KEYS},
                    "coefficients": part.coefficients,
                    "curves": _laws(part.curve),
                }
                for part in self.parts
            ],
            "band_is_whole": all(point.uncertainty is not None for point in self.points if point.converged),
            "checks": [check.to_dict() for check in self.checks],
            "grid_studies": grids,
            "grid_points": [point.to_dict() for point in self.grid_points],
            "population": [asdict(spread) for spread in self.population],
            "sensitivities": [asdict(item) for item in self.sensitivities],
            "tolerance_points": [point.to_dict() for part in self.variants for point in part.points],
            "line": self.line and self.line.to_dict(),
            "original_line": self.original_line and self.original_line.to_dict(),
            "line_interval": self.line_interval and asdict(self.line_interval),
            "failures": [{"case": case.case, "state": case.state, "detail": case.detail} for case in self.failures],
            "problems": self.problems,
            "files": dict(self.files),
            "notes": self.notes,
            **notice_keys(self.warnings),
        }


def _laws(curve: LossCurve | None) -> dict[str, Any]:
    branches = curve.curves if curve else {}
    keys = ("a", "b", "c", "re_range", "table")
    return {way: {key: getattr(law, key) for key in keys} for way, law in branches.items()}
