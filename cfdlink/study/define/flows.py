"""Which flows are solved for one wall, with which model and on which mesh."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, product
from typing import Literal

from cfdlink.foam import CaseSpec, resolve_model
from cfdlink.foam.accuracy import is_exactly_laminar
from cfdlink.foam.choice import most_demanding
from cfdlink.foam.models import LAMINAR, LAMINAR_UP_TO, LIEN_LESCHZINER, Model, is_named
from cfdlink.mesh.settings import COARSEST
from cfdlink.study.define.study import Part, Study, domain_of

GRID_STEPS = (1.0, math.sqrt(2), 2.0)
CHECK_TOLERANCE = 1e-2  # a check only sizes a band of several per cent
_COARSEST_CHECK = 0.7  # a mesh below this refinement says more about itself than about the one that it checks

# What a case is for: a point of the curve, another mesh of a grid study, or one of the two checks behind the band.
# Those solve a point's flow on another mesh, and on that mesh with another model.
Role = Literal["point", "grid", "mesh check", "model check"]


def turbulence_model(study: Study, why_not_v2f: str) -> tuple[str, str]:
    """The model's name and, unless the user named it, why it is taken. It is one for all parts and directions."""
    if is_named(study.model):
        return resolve_model(study.model).name, ""
    model, reason = _suited_model(study, why_not_v2f)
    return model.name, reason


def _suited_model(study: Study, why_not_v2f: str) -> tuple[Model, str]:
    lowest = min((re for re in study.re if not _is_laminar(study, re)), default=study.re[-1]) * study.diameter
    flows = product(study.parts, study.directions)
    return most_demanding(domain_of(part).suited_model(way, lowest, why_not_v2f) for part, way in flows)


def stand_in_model(study: Study) -> str:
    """What a case for v2f takes on an OpenFOAM without it: the model that the study would have, were that known."""
    model = _suited_model(study, "No v2f.")[0]
    return (model if model.resolved else LIEN_LESCHZINER).name  # the case's mesh resolves the wall


def model_at(study: Study, re: float, turbulent: str) -> str:
    return LAMINAR.name if not is_named(study.model) and _is_laminar(study, re) else turbulent


def _is_laminar(study: Study, re: float) -> bool:
    """By the narrowest bore: behind a faster throat the jet breaks up, and a laminar solution does not settle.

    The first part decides, so that parts of nearly one bore are not solved in two regimes.
    """
    return bool(re * study.diameter / domain_of(study.parts[0]).throat_diameter <= LAMINAR_UP_TO)


def flows_of(
    study: Study, part: Part, models: Mapping[float, str], *, stand_in: str, openfoam: str, varied: bool
) -> Iterator[tuple[CaseSpec, Role]]:
    """The points and their grid studies. All points have one refinement: a change would put a jump in the curve."""
    for_points = GRID_STEPS[-1] if study.grid_study == "all" else GRID_STEPS[0]
    shared = {name: getattr(study, name) for name in ("between", "ranks", "max_iterations", "tolerance", "templates")}
    for direction, re in product(study.directions, study.re):
        spec = CaseSpec(
            domain=domain_of(part),
            re=re,
            direction=direction,
            reference_diameter=study.diameter,
            model=models[re],
            stand_in=stand_in,
            mesh=study.mesh,
            openfoam=openfoam,
            **shared,
        )
        at_end = re in (study.re[0], study.re[-1])
        gridded = not varied and (study.grid_study == "all" or (study.grid_study == "ends" and at_end))
        for step in GRID_STEPS if gridded else [for_points]:
            yield _refined(spec, step * study.mesh.refinement), "point" if step == for_points else "grid"


def checks(points: Sequence[CaseSpec], refinement: float) -> Iterator[tuple[CaseSpec, Role]]:
    """The runs behind the band, at the two ends of each direction's laminar and turbulent range."""
    step = GRID_STEPS[1]
    refinement *= 1 / step if refinement / step >= _COARSEST_CHECK else step
    for _, group in groupby(points, lambda spec: (spec.direction, spec.model)):
        first, *others = group
        for point in [first, *others[-1:]]:
            model = resolve_model(point.model)
            loose = replace(point, tolerance=max(point.tolerance or 0.0, CHECK_TOLERANCE))
            yield _refined(point if model.is_laminar else loose, refinement), "mesh check"
            if point.domain.has_second_model and not (model.is_laminar and is_exactly_laminar(point)):
                other = replace(loose, model=model.cross_check, mesh=replace(point.mesh, y_plus=None))
                alike = refinement * model.fineness / resolve_model(model.cross_check).fineness
                yield _refined(other, max(alike, COARSEST)), "model check"


def case_name(spec: CaseSpec, role: Role) -> str:
    """Such as ``forward_Re12000``, and ``forward_Re12000_x0.7071_check_kOmegaSST`` for a check."""
    mesh = "" if spec.mesh.refinement == 1 else f"_x{spec.mesh.refinement:.7g}"
    return f"{spec.direction}_Re{spec.re:.10g}{mesh}" + ("" if role in ("point", "grid") else f"_check_{spec.model}")


def _refined(spec: CaseSpec, refinement: float) -> CaseSpec:
    return replace(spec, mesh=replace(spec.mesh, refinement=float(f"{refinement:.4g}")))
