"""Which flows are solved for one wall, with which model and on which mesh."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, product
from typing import Literal

from cfdlink.foam import CaseSpec, resolve_model
from cfdlink.foam.accuracy import is_exactly_laminar
from cfdlink.foam.choice import most_demanding
from cfdlink.foam.domain import Domain
from cfdlink.foam.models import K_OMEGA_SST, LAMINAR, LAMINAR_UP_TO, LIEN_LESCHZINER, Model, is_named
from cfdlink.mesh.settings import COARSEST
from cfdlink.study.define.study import Study

GRID_STEPS = (1.0, math.sqrt(2), 2.0)
CHECK_TOLERANCE = 1e-2  # a check only sizes a band of several per cent
_COARSEST_CHECK = 0.7  # a mesh below this refinement says more about itself than about the one that it checks
_WIDEST_GAP = 4.2  # between two checks, as a ratio of Re

# What a case is for: a point of the curve, another mesh of a grid study, or one of the two checks behind the band.
# Those solve a point's flow on another mesh, and on that mesh with another model.
Role = Literal["point", "grid", "mesh check", "model check"]


@dataclass(frozen=True, kw_only=True)
class Choice:
    """The models of one wall. They follow from that wall alone, so no other part of its study can move its zeta."""

    models: Mapping[float, str]  # by Re
    turbulent: str  # one for both directions and all Re, since a change would put a jump in the curve
    reason: str = ""  # for that one; empty if the user named it
    stand_in: str = ""  # for v2f, on an OpenFOAM without it; empty if an earlier cfdlink left that to each case


def choose_models(study: Study, domain: Domain, why_not_v2f: str, *, ranked: bool = False) -> Choice:
    """Walls that are to be ``ranked`` against each other take a turbulence model that suits any of them."""
    turbulent = [re for re in study.re if not is_laminar(domain, re * study.diameter)]
    lowest = min(turbulent, default=study.re[-1]) * study.diameter

    def suited(why_not: str) -> tuple[Model, str]:
        if ranked and why_not:
            return K_OMEGA_SST, f"{why_not} The search takes {K_OMEGA_SST.name}, which does not flatter cones."
        return most_demanding(domain.suited_model(way, lowest, why_not) for way in study.directions)

    if is_named(study.model):
        model, reason, turbulent = resolve_model(study.model), "", list(study.re)
    else:
        model, reason = suited(why_not_v2f)
    stand_in = suited("No v2f.")[0]
    return Choice(
        models={re: model.name if re in turbulent else LAMINAR.name for re in study.re},
        turbulent=model.name,
        reason=reason,
        stand_in=(stand_in if stand_in.resolved else LIEN_LESCHZINER).name,  # the case's mesh resolves the wall
    )


def is_laminar(domain: Domain, re_diameter: float) -> bool:
    """By the narrowest bore: behind a faster throat the jet breaks up, and a laminar solution does not settle."""
    return bool(re_diameter / domain.throat_diameter <= LAMINAR_UP_TO)


def flows_of(
    study: Study, domain: Domain, choice: Choice, *, openfoam: str, varied: bool
) -> Iterator[tuple[CaseSpec, Role]]:
    """The points and their grid studies. All points have one refinement: a change would put a jump in the curve."""
    for_points = GRID_STEPS[-1] if study.grid_study == "all" else GRID_STEPS[0]
    shared = {name: getattr(study, name) for name in ("between", "ranks", "max_iterations", "tolerance", "templates")}
    for direction, re in product(study.directions, study.re):
        spec = CaseSpec(
            domain=domain,
            re=re,
            direction=direction,
            reference_diameter=study.diameter,
            model=choice.models[re],
            stand_in=choice.stand_in or None,
            mesh=study.mesh,
            openfoam=openfoam,
            **shared,
        )
        at_end = re in (study.re[0], study.re[-1])
        gridded = not varied and (study.grid_study == "all" or (study.grid_study == "ends" and at_end))
        for step in GRID_STEPS if gridded else [for_points]:
            yield _refined(spec, step * study.mesh.refinement), "point" if step == for_points else "grid"


def checks(points: Sequence[CaseSpec], refinement: float, *, inside: bool) -> Iterator[tuple[CaseSpec, Role]]:
    """The runs behind the band: at the ends of each direction's laminar and turbulent range, and ``inside`` that."""
    step = GRID_STEPS[1]
    refinement *= 1 / step if refinement / step >= _COARSEST_CHECK else step
    for _, group in groupby(points, lambda spec: (spec.direction, spec.model)):
        for point in _checked(list(group), inside):
            model = resolve_model(point.model)
            loose = replace(point, tolerance=max(point.tolerance or 0.0, CHECK_TOLERANCE))
            yield _refined(point if model.is_laminar else loose, refinement), "mesh check"
            if point.domain.has_second_model and not (model.is_laminar and is_exactly_laminar(point)):
                other = replace(loose, model=model.cross_check, mesh=replace(point.mesh, y_plus=None))
                alike = refinement * point.domain.fineness(model) / point.domain.fineness(resolve_model(other.model))
                yield _refined(other, max(alike, COARSEST)), "model check"


def _checked(points: Sequence[CaseSpec], inside: bool) -> list[CaseSpec]:
    """Two models can agree at both ends of a range, and part where a separation moves within it."""
    first, last = points[0], points[-1]
    span, gaps = math.log(last.re / first.re), 1
    if inside and first.domain.has_second_model and first.model != LAMINAR.name:
        gaps = max(math.ceil(span / math.log(_WIDEST_GAP)), 1)
    # The small offset decides between two points that are equally near.
    aims = [math.log(first.re) + span * step / gaps + 0.01 for step in range(1, gaps)]
    between = [min(points, key=lambda point: abs(math.log(point.re) - aim)) for aim in aims]
    return [point for point in points if point in (first, last, *between)]


def case_name(spec: CaseSpec, role: Role) -> str:
    """Such as ``forward_Re12000``, and ``forward_Re12000_x0.7071_check_kOmegaSST`` for a check."""
    mesh = "" if spec.mesh.refinement == 1 else f"_x{spec.mesh.refinement:.7g}"
    return f"{spec.direction}_Re{spec.re:.10g}{mesh}" + ("" if role in ("point", "grid") else f"_check_{spec.model}")


def _refined(spec: CaseSpec, refinement: float) -> CaseSpec:
    return replace(spec, mesh=replace(spec.mesh, refinement=float(f"{refinement:.4g}")))
