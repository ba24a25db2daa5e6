"""From a study's points to its curves and coefficient files."""

from __future__ import annotations

import tempfile
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.errors import InputError
from cfdlink.foam.domain import Domain
from cfdlink.loss import Band, LossCurve, ZetaPoint, fit_curve, write_curve
from cfdlink.loss.curve import average_parts
from cfdlink.notices import Notice, Notices, quietly, some_of
from cfdlink.study.define.plan import PartEntry
from cfdlink.study.results import PartResult, Point, Spread, StudyResult
from cfdlink.study.steps.band import Errors
from cfdlink.study.steps.earlier_band import BAND_RULE, EARLIER_BAND, earlier_curve
from cfdlink.study.steps.harvest import case_notices
from cfdlink.study.steps.one_model import model_notices, models_run
from cfdlink.study.steps.purpose import Purpose
from cfdlink.study.steps.variation import population, prediction_factor, sensitivities
from cfdlink.study.store.folder import COEFFICIENTS
from cfdlink.study.store.inputs import load_domain, load_origin

FEW_PARTS = 10
_SHAPE = ("inlet_diameter", "outlet_diameter", "length", "volume")


def add_curves(purpose: Purpose, result: StudyResult) -> StudyResult:
    folder, plan = purpose.folder, purpose.plan
    entries, several = {part.key: part for part in plan.parts}, len(result.parts) > 1
    places = {part.key: f"parts/{part.key}.json" if several else COEFFICIENTS for part in result.parts}

    def fitted(part: PartResult) -> PartResult:
        return replace(part, curve=_part_curve(purpose, entries[part.key], part, result, places.get(part.key)))

    groups = result.parts, result.variants, [result.original] if result.original else []
    parts, variants, original = (list(map(fitted, group)) for group in groups)
    # A part with no result at all must not void the statistics of the others.
    sample = [part for part in parts if any(point.converged for point in part.points)]
    spreads = population(sample)
    curve = _population_curve(purpose, sample, spreads, len(parts)) if several else parts[0].curve
    if curve is None and purpose.promises_curve:
        text = f"No curve is fitted, since that needs results at {purpose.fewest_re} or more Re. The points stand."
        folder.notices.say(Notice("no-curve", text))

    curves = {places[part.key]: part.curve for part in parts} | {COEFFICIENTS: curve}
    files = {name: _as_file(curve) for name, curve in curves.items() if curve}
    if not folder.is_published("curve", files.values()):
        folder.retire("report")
    paths = folder.publish("curve", files)
    return replace(
        result,
        parts=tuple(replace(part, coefficients=paths.get(places[part.key])) for part in parts),
        variants=tuple(variants),
        original=next(iter(original), None),
        curve=curve,
        coefficients=paths.get(COEFFICIENTS),
        population=tuple(spreads),
        sensitivities=tuple(sensitivities(plan, parts[0], variants)),
    )


def _as_file(curve: LossCurve) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        write_curve(curve, Path(scratch, COEFFICIENTS))
        return Path(scratch, COEFFICIENTS).read_bytes()


def _fit(purpose: Purpose, points: Sequence[ZetaPoint], *, place: str = "", **facts: Any) -> LossCurve | None:
    folder = purpose.folder
    counts = Counter(point.direction for point in points)
    usable = [point for point in points if counts[point.direction] >= purpose.fewest_re]
    if not usable:
        return None
    try:
        with quietly():
            curve = fit_curve(usable, **facts)
    except InputError as error:
        folder.notices.say(Notice("fit-failed", str(error), place=place))
        return None
    for notice in curve.notices:
        if notice not in facts["reservations"]:
            folder.notices.say(notice.at(place) if place else notice)
    return curve


def _kept(purpose: Purpose, curve: LossCurve, notices: Sequence[str], **facts: Any) -> LossCurve:
    added = [EARLIER_BAND] if curve.band_is_whole else []
    for notice in (*(own for own in curve.notices if own.code.startswith(("fit-", "grid-"))), *added):
        purpose.folder.notices.say(notice)
    return replace(curve, warnings=tuple(dict.fromkeys([*curve.warnings, *notices, *added])), **facts)


def _wall_notices(purpose: Purpose, entry: PartEntry, domain: Domain) -> list[Notice]:
    """How the part was read, and which model it has."""
    origin = load_origin(purpose.folder, entry)
    return [*(origin.notices if origin else ()), *model_notices(purpose.plan, domain)]


def _part_curve(
    purpose: Purpose, entry: PartEntry, part: PartResult, result: StudyResult, file: str | None
) -> LossCurve | None:
    folder, plan = purpose.folder, purpose.plan
    domain = load_domain(folder, entry)
    start, end = plan.between or domain.span
    good = [point for point in part.points if point.converged]
    every = [*part.points, *(point for point in result.grid_points if point.part == part.name)]
    notices = [*_wall_notices(purpose, entry, domain), *case_notices(every, part.checks), *_left_out(every)]
    notices += purpose.curve_notices()
    provenance = {
        "source": "cfd",
        **BAND_RULE,
        "synthetic": entry.synthetic,
        "study": plan.name,
        "profile": entry.name,
        "profile_sha256": entry.digest,
        **{key: text for key in ("geometry", "geometry_reason", "orientation") if (text := getattr(part, key))},
        **purpose.provenance(),
        "between": [start, end],
        "model": ", ".join(dict.fromkeys(point.model for point in good)),
        "model_reason": models_run(plan, good)[1] or "It was named.",
        "mesh": plan.mesh | {"refinement": part.points[0].refinement, "cells": [point.cells for point in good]},
        "openfoam": ", ".join(dict.fromkeys(point.openfoam_version for point in good)),
        "gmsh": plan.gmsh,
        "edited_cases": [point.case for point in every if point.converged and point.edited],
        "own_templates": list(plan.templates),
    }
    alone = plan.real_parts == [entry]
    found = [(point.re, point.direction, point.zeta) for point in good]
    name = plan.name if alone else entry.name
    wall = zip(domain.section.x.tolist(), domain.section.r.tolist(), strict=True) if domain.section else ()
    shape: dict[str, Any] = {"wall": tuple((round(x, 9), round(r, 9)) for x, r in wall)}
    shape["throat_diameter"] = domain.throat_diameter
    if file and (stored := earlier_curve(folder, file, found, checked=bool(part.checks))):
        return _kept(purpose, stored, notices, name=name, **shape)
    curve = _fit(
        purpose,
        [ZetaPoint(point.re, point.direction, point.zeta) for point in good if point.zeta is not None],
        place="" if alone else entry.name,
        name=name,
        reference_diameter=plan.reference_diameter,
        inlet_diameter=domain.bores[0],
        outlet_diameter=domain.bores[1],
        length=end - start,
        volume=domain.volume(plan.between),
        provenance=provenance,
        grid_studies=part.grid_studies,
        reservations=notices,
    )
    if curve is None:
        return None
    # The points' errors are common to all, so they join the band after the fit and do not weight it.
    errors = {(point.re, point.direction): point.uncertainty for point in good}
    return replace(
        _with_lowest_pressure(Errors(plan, domain, part.checks, part.points).of_curve(curve), good),
        points=tuple(replace(point, uncertainty=errors[point.re, point.direction]) for point in curve.points),
        **shape,
    )


def _with_lowest_pressure(curve: LossCurve, points: Sequence[Point]) -> LossCurve:
    """For each direction the lowest over its range and the parts, and for the mean the lower of the two."""
    branches = {}
    for direction, branch in curve.curves.items():
        found = [
            point.lowest_pressure for point in points if point.converged and direction in (point.direction, "mean")
        ]
        known = [value for value in found if value is not None]
        branches[direction] = replace(branch, lowest_pressure=round(min(known), 4) if known == found else None)
    return replace(curve, curves=branches)


def _left_out(points: Iterable[Point]) -> list[Notice]:
    missing = [point.case.removeprefix("cases/") for point in points if not point.converged]
    text = f"Left out for want of a result: {some_of(missing)}."
    return [Notice("points-left-out", text, size=len(missing))] if missing else []


def _population_curve(
    purpose: Purpose, sample: Sequence[PartResult], spreads: Sequence[Spread], total: int
) -> LossCurve | None:
    folder, plan = purpose.folder, purpose.plan
    curves = [part.curve for part in sample if part.curve]
    if len(curves) < 2:
        return None
    notices = []
    if len(sample) < total:
        notices.append(Notice("parts-left-out", f"Only {len(sample)} of the {total} parts have results."))
    if len(sample) < FEW_PARTS:
        text = f"The spread rests on {len(sample)} parts, so it is itself uncertain, and its interval wide."
        notices.append(Notice("few-parts", text))
    for notice in notices:
        folder.notices.say(notice)
    points = [point for part in sample for point in part.points]
    notices += [*case_notices(points, [check for part in sample for check in part.checks]), *_left_out(points)]
    of_walls, keys = Notices(), {part.key for part in sample}
    for entry in (entry for entry in plan.parts if entry.key in keys):
        own = _wall_notices(purpose, entry, load_domain(folder, entry))
        of_walls.extend(notice if notice.places else notice.at(entry.name) for notice in own)
    notices += of_walls
    means = [(spread.re, spread.direction, spread.mean) for spread in spreads]
    throat = min(curve.throat_diameter for curve in curves if curve.throat_diameter)
    if stored := earlier_curve(folder, COEFFICIENTS, means, checked=bool(sample[0].checks)):
        return _kept(purpose, stored, notices, name=plan.name, throat_diameter=throat)
    shape: dict[str, Any] = {key: float(np.mean([getattr(curve, key) for curve in curves])) for key in _SHAPE}
    provenance = {key: curves[0].provenance[key] for key in ("source", "study", "openfoam", "gmsh", "own_templates")}
    provenance["model"] = ", ".join(dict.fromkeys(point.model for point in points if point.converged))
    provenance["geometry"] = ", ".join(dict.fromkeys(part.geometry for part in sample))
    provenance |= BAND_RULE
    provenance["synthetic"] = any(curve.synthetic for curve in curves)
    provenance["mesh"] = {key: value for key, value in curves[0].provenance["mesh"].items() if key != "cells"}
    provenance["parts"] = {curve.name: curve.provenance["profile_sha256"] for curve in curves}
    mean = _fit(
        purpose,
        [ZetaPoint(*mean) for mean in means],
        name=plan.name,
        reference_diameter=plan.reference_diameter,
        provenance=provenance,
        reservations=notices,
        **shape,
    )
    return mean and replace(_with_lowest_pressure(_with_spread(mean, curves), points), throat_diameter=throat)


def _with_spread(mean: LossCurve, parts: Sequence[LossCurve]) -> LossCurve:
    """Widen the band to hold a further part, and give it the parts' average errors of the mesh and the model."""
    branches = {}
    for direction, branch in mean.curves.items():
        assert branch.band is not None
        laws = [part.branch(direction) for part in parts]
        re = np.unique(np.concatenate([(law.band or branch.band).re for law in laws]))
        spread = prediction_factor(len(parts)) * np.std([law.zeta(re) for law in laws], axis=0, ddof=1)
        shared = average_parts([law.band for law in laws if law.band], re)
        fit = np.hypot(branch.band.parts(re)["fit"], spread)
        branches[direction] = replace(branch, band=Band.rounded(re=re, **shared | {"fit": fit}))
    widened = f"The fit's part is widened to the 95 % prediction interval for a further part, from {len(parts)} parts."
    note = f"{parts[0].uncertainty_note} {widened}"
    return replace(mean, curves=branches, uncertainty_note=note)
