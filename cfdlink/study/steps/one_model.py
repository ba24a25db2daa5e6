"""A curve has one turbulence model, and a result names the one that ran.

A case for v2f takes a stand-in on an OpenFOAM without it, so the cases of a folder that has moved could differ.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cfdlink.foam.choice import most_demanding
from cfdlink.foam.fields import STAND_IN, USE_STAND_IN
from cfdlink.foam.models import LAMINAR, V2F, resolve_model
from cfdlink.notices import Notice
from cfdlink.study.define.plan import CaseEntry, Plan
from cfdlink.study.results import Point
from cfdlink.study.states import CaseStatus
from cfdlink.study.store.case_files import drop_result
from cfdlink.study.store.verdict import examine

if TYPE_CHECKING:
    from cfdlink.foam.domain import Domain


def _models_for_v2f(entries: Sequence[CaseEntry], cases: Sequence[CaseStatus]) -> dict[str, str]:
    """By finished case, the model that ran. An edited case has its own notice."""
    return {
        case.case: case.result.model
        for entry, case in zip(entries, cases, strict=True)
        if entry.model == V2F.name and case.state == "done" and case.result and not case.edited
    }


def _commonest(models: dict[str, str]) -> str:
    counts = Counter(models.values())
    return max([V2F.name, *counts], key=lambda model: counts[model])


def with_one_model(entries: Sequence[CaseEntry], cases: Sequence[CaseStatus]) -> list[CaseStatus]:
    """A case that ran with another model than most of the others counts as failed."""
    models = _models_for_v2f(entries, cases)
    common = _commonest(models)

    def judged(case: CaseStatus) -> CaseStatus:
        if case.result is None or (own := models.get(case.case, common)) == common:
            return case
        problem = f"It ran with {own}, and most of the other cases with {common}. A curve has one turbulence model."
        problem += " Solve it on an OpenFOAM that has v2f." * (common == V2F.name)
        result = replace(case.result, converged=False, zeta=None, problem=problem)
        return replace(case, state="failed", detail=problem, result=result)

    return list(map(judged, cases))


def agree_on_model(root: Path, entries: Sequence[CaseEntry], *, solving: bool) -> str:
    """The model that the cases for v2f are to run with. If ``solving`` follows, any others lose their result."""
    entries = [entry for entry in entries if entry.model == V2F.name]
    if not any((root / entry.folder / STAND_IN).exists() for entry in entries):
        return V2F.name
    models = _models_for_v2f(entries, examine(root, entries, harvest=True))
    common = _commonest(models)
    for case in (case for case, model in models.items() if solving and model != common):
        drop_result(root / case, clean=True)
    return common


def tell_case(case: Path, model: str) -> None:
    if model == V2F.name:
        (case / USE_STAND_IN).unlink(missing_ok=True)
    elif case.is_dir():
        (case / USE_STAND_IN).write_text(model + "\n")


def models_run(plan: Plan, solved: Sequence[Point]) -> tuple[str, str]:
    """The turbulence model of these points, or "laminar" if they have none, and why it was taken."""
    turbulent = Counter(point.model for point in solved if point.model != LAMINAR.name)
    if plan.model in turbulent or not solved:
        return plan.model, plan.model_reason
    if not turbulent:
        return LAMINAR.name, plan.model_reason and "The flow is laminar in the narrowest bore."
    model = turbulent.most_common(1)[0][0]
    stood_in = any(notice.code == "model-stand-in" for point in solved for notice in point.notices)
    return model, f"The OpenFOAM that ran the cases has no {plan.model}." if stood_in else "The cases were edited."


def model_notices(plan: Plan, domain: Domain) -> Iterator[Notice]:
    """For a folder that keeps models which an earlier cfdlink chose, where they do not suit this shape."""
    turbulent = [case for case in plan.points if case.model != LAMINAR.name]
    if not (plan.model_reason and turbulent):
        return
    lowest = min(case.re for case in turbulent) * plan.reference_diameter
    kept = [(resolve_model(name), "") for name in dict.fromkeys(case.model for case in turbulent)]
    directions = dict.fromkeys(case.direction for case in turbulent)
    suited = most_demanding([*kept, *(domain.suited_model(way, lowest, plan.method.why_not_v2f) for way in directions)])
    if poor := [model.name for model, _ in kept if model is not suited[0]]:
        text = (
            f"The folder keeps points that were solved with {' and '.join(poor)}, whose loss can be far too low here. "
            f"cfdlink now takes {suited[0].name} for all. Run it in a new folder with --out, or name that --model."
        )
        yield Notice("model-outdated", text, subject=domain.name)
