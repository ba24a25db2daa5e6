"""The error of the mesh and of the turbulence model: from a part's checks to its points and its curve."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cfdlink.foam import accuracy
from cfdlink.foam.domain import Domain
from cfdlink.foam.models import LAMINAR, MODELS
from cfdlink.loss import Band, Branch, LossCurve
from cfdlink.loss.curve import average_parts
from cfdlink.notices import Notice
from cfdlink.study.define.plan import Plan
from cfdlink.study.results import Check, Point

_SMALL_ZETA = 0.02  # an error is carried from one Re to the next as a share of zeta, but of no less than this
UNCHECKED_MESH, UNCHECKED_MODEL = 0.15, 0.4  # shares of zeta for a check that failed: among the largest seen
_MODEL_NAMES = {model.name for model in MODELS}
_EDGE = 1.05  # the band widens within this factor of Re outside the transition


@dataclass(frozen=True, eq=False)
class Errors:
    """The two errors of one part at any flow, as 95 % half widths of zeta."""

    plan: Plan
    domain: Domain
    checks: Sequence[Check]
    points: Sequence[Point] = ()  # rising in Re

    def of_point(self, point: Point) -> Point:
        if point.zeta is None or not self._checks(point.direction):
            return point
        grid, model = self.at(point.re, point.direction, point.zeta)
        return replace(point, grid_error=grid, model_error=model, uncertainty=float(np.hypot(grid, model)))

    def of_curve(self, curve: LossCurve) -> LossCurve:
        """The curve with its whole band, if every direction has been checked."""
        ways = [way for way in curve.directions if way != "mean"]
        if not all(map(self._checks, ways)):
            return curve
        branches = {way: self._of_branch(curve.curves[way], way) for way in ways}
        if (mean := curve.curves.get("mean")) and mean.band:
            re = self._knots(mean)
            parts = average_parts([branch.band for branch in branches.values() if branch.band], re)
            branches["mean"] = replace(mean, band=Band.rounded(re=re, **parts | {"fit": mean.band.parts(re)["fit"]}))
        return replace(curve, curves=branches, uncertainty_note=self._note())

    def at(self, re: float, direction: str, zeta: float) -> tuple[float, float]:
        """That of the mesh and that of the model. Between two checks their shares are interpolated in log Re."""
        checks = self._checks(direction)
        shares = np.array([(_mesh_share(check, self.domain.dimensions), _model_share(check)) for check in checks])
        known = np.log([check.point.re for check in checks])
        grid, model = (float(np.interp(np.log(re), known, share)) * _scale(zeta) for share in shares.T)
        grid = float(np.hypot(grid, self._convergence_share(re, direction) * _scale(zeta)))
        nearest = checks[int(np.argmin(np.abs(known - np.log(re))))].point
        spec = self.plan.flow_through(self.domain, re, direction)
        spec = replace(spec, model=nearest.model if nearest.model in _MODEL_NAMES else None)  # a user may edit in any
        if any(check.point.model == LAMINAR.name for check in checks) and accuracy.is_exactly_laminar(spec):
            return grid, 0.0
        return grid, self.domain.model_error(spec, zeta, model)

    def _convergence_share(self, re: float, direction: str) -> float:
        """What a point's swing, or the scheme that calmed it, adds to the numerical error. It fades to the next."""
        solved = [point for point in self.points if point.direction == direction and point.zeta is not None]
        shares = [point.convergence_error / _scale(point.zeta or 0.0) for point in solved]
        return float(np.interp(np.log(re), np.log([point.re for point in solved]), shares)) if solved else 0.0

    def _checks(self, direction: str) -> list[Check]:
        return [check for check in self.checks if check.point.direction == direction and _has_ended(check)]

    def _knots(self, branch: Branch) -> np.ndarray:
        """The band's own, and what they could step over: the edges of the transition, and the points that swung."""
        assert branch.band is not None
        start, end = np.array(accuracy.TRANSITION) / self.plan.flow_through(self.domain, 1.0, "forward").pipe_re
        edges = [start / _EDGE, start, end, end * _EDGE]
        edges += [point.re for point in self.points if point.convergence_error]
        within = [re for re in edges if branch.re_range[0] < re < branch.re_range[1]]
        return np.unique([float(f"{re:.5g}") for re in (*branch.band.re, *within)])

    def _of_branch(self, branch: Branch, direction: str) -> Branch:
        assert branch.band is not None
        re = self._knots(branch)
        grid, model = np.array([self.at(value, direction, float(branch.zeta(value))) for value in re]).T
        return replace(branch, band=Band.rounded(re=re, fit=branch.band.parts(re)["fit"], grid=grid, model=model))

    def _note(self) -> str:
        mesh = "a grid study" if any(check.point.grid_error is not None for check in self.checks) else "a second mesh"
        others = " and ".join(dict.fromkeys(check.other_model.model for check in self.checks if check.other_model))
        model = (
            f"and that of the turbulence model, from a run with {others} and at least what the reference cases show"
            if others
            else "and that of the turbulence model as the reference cases show it, with no run of a second model"
            if not self.domain.has_second_model
            else "and none of a model, since the flow is laminar"
        )
        return (
            f"The band holds the error of the fit, that of the mesh from {mesh}, {model}. How far the wall differs "
            "from the real part is not in it."
        )


def find_checks(points: Sequence[Point], runs: Mapping[tuple[str, float, str], Point]) -> tuple[Check, ...]:
    """``runs`` are a part's other cases, by role, Re and direction."""
    return tuple(
        Check(point=point, other_mesh=run, other_model=runs.get(("model check", point.re, point.direction)))
        for point in points
        if (run := runs.get(("mesh check", point.re, point.direction)))
    )


def failed_checks(checks: Sequence[Check]) -> Iterator[Notice]:
    for check in checks:
        for run, share in ((check.other_mesh, UNCHECKED_MESH), (check.other_model, UNCHECKED_MODEL)):
            if run and run.state == "failed":
                text = f"this check has no result, so the band takes {share:.0%} of zeta for its part. {run.problem}"
                yield Notice("check-failed", text, place=run.case.removeprefix("cases/"), size=share)
        if _has_one_model(check):
            text = (
                f"{check.point.model} stood in for the default model, so no second model has checked it, and the band "
                f"takes {UNCHECKED_MODEL:.0%} of zeta for that. With --model {check.point.model} it is checked."
            )
            yield Notice("check-failed", text, place=check.point.case.removeprefix("cases/"), size=UNCHECKED_MODEL)


def _has_one_model(check: Check) -> bool:
    return check.other_model is not None and check.other_model.model == check.point.model


def _has_ended(check: Check) -> bool:
    return all(run.state in ("done", "failed") for run in (check.other_mesh, check.other_model) if run)


def _scale(zeta: float) -> float:
    return max(abs(zeta), _SMALL_ZETA)


def _mesh_share(check: Check, dimensions: int) -> float:
    point, other = check.point, check.other_mesh
    if point.zeta is not None and point.grid_error is not None:
        return point.grid_error / _scale(point.zeta)
    if point.zeta is None or other.zeta is None or other.cells == point.cells:
        return UNCHECKED_MESH
    error = accuracy.mesh_error(point.zeta, other.zeta, (other.cells / point.cells) ** (2 / dimensions))
    return max(float(np.hypot(error, other.convergence_error)) / _scale(point.zeta), accuracy.MESH_FLOOR)


def _model_share(check: Check) -> float:
    if check.other_model is None:
        return 0.0
    own = check.point.zeta if check.other_mesh.zeta is None else check.other_mesh.zeta
    if own is None or check.other_model.zeta is None or _has_one_model(check):
        return UNCHECKED_MODEL
    return float(np.hypot(check.other_model.zeta - own, check.other_model.convergence_error)) / _scale(own)
