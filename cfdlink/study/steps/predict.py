"""A line predicted with a study's curves."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cfdlink.errors import ComputationError, InputError
from cfdlink.line import LineResult, solve_line
from cfdlink.loss import LossCurve
from cfdlink.notices import Notice, quietly, without_repeats
from cfdlink.study.define.plan import Plan
from cfdlink.study.define.study import DEFAULT_RE, LineTask
from cfdlink.study.results import Interval, StudyResult
from cfdlink.study.steps.variation import population_interval, tolerance_interval
from cfdlink.study.store.folder import Folder

_FAR = 0.2  # a difference of this fraction is "well" under or over
_NARROWEST_RANGE = 1.5  # the highest Re over the lowest


def solve_as_given(task: LineTask) -> LineResult | None:
    """The line with the curve that its file names. Before any CFD, this finds a wrong fluid or state."""
    with quietly(), suppress(ComputationError):
        return solve_line(task.line, **task.conditions)
    return None


def re_range(task: LineTask, diameter: float, most: int = len(DEFAULT_RE)) -> list[float]:
    """Round Reynolds numbers in this diameter that span the flows at the line's pieces, evenly in log Re."""
    with quietly():
        try:
            line = solve_line(task.line, **task.conditions)
        except ComputationError as error:
            raise ComputationError(f"The range of Re cannot be taken from the line, so give re. {error}") from error
    pieces = [at for at, part in enumerate(task.line.elements) if getattr(part, "curve", None) == replaced_curve(task)]
    found = 4 * np.abs(line.mass_flow)[:, None] / (np.pi * diameter * line.viscosity[:, pieces])
    if not (found > 0).any():
        raise InputError("The line has no flow to take a range of Re from. Give re.")
    low, high = found[found > 0].min(), found.max()
    # A curve needs some width, and the new one moves the pressure and with it the viscosity a little.
    margin = max(np.sqrt(_NARROWEST_RANGE * low / high), 1.01)
    low, high = _two_digits(low / margin, np.floor), _two_digits(high * margin, np.ceil)
    count = most if high > 3 * low else min(most, 4)
    return [_two_digits(re, np.rint) for re in np.geomspace(low, high, count)]


def _two_digits(value: float, rounding: np.ufunc) -> float:
    unit = 10 ** (np.floor(np.log10(value)) - 1)
    return float(rounding(value / unit) * unit)


def solve_with(task: LineTask, curve: LossCurve) -> LineResult:
    with quietly():
        return solve_line(task.line.with_curve(curve, replacing=task.replace), **task.conditions)


def replaced_curve(task: LineTask) -> LossCurve:
    return next(curve for curve in task.line.curves if task.replace in (None, curve.name))


def add_line(folder: Folder, plan: Plan, task: LineTask, result: StudyResult) -> StudyResult:
    curve = result.curve
    if curve is None:
        text = f"The line {task.line.name} is not predicted, since there is no curve."
        folder.notices.say(Notice("line-not-predicted", text))
        return result
    result = replace(result, original_line=solve_as_given(task), notes=(_comparison(curve, replaced_curve(task)),))
    try:
        line = solve_with(task, curve)
        result = replace(result, line=line)
        for notice in without_repeats(line.warnings, said=curve.warnings):
            folder.notices.say(notice)
        return replace(result, line_interval=_interval(plan, task, result, line))
    except ComputationError as error:
        what = "The interval of the line" if result.line else "The line"
        return replace(result, problems=(f"{what} {task.line.name} cannot be computed: {error}",))


def _interval(plan: Plan, task: LineTask, result: StudyResult, nominal: LineResult) -> Interval | None:
    assert result.curve is not None
    directions = result.curve.directions
    if len(result.parts) > 1:
        curves = [part.curve for part in result.parts if part.curve and part.curve.directions == directions]
        return population_interval([solve_with(task, curve) for curve in curves]) if len(curves) > 1 else None
    parameters = {part.key: part.parameter for part in plan.parts}
    pairs = defaultdict(list)
    for variant in result.variants:
        if variant.curve is None or variant.curve.directions != directions:
            return None
        pairs[parameters[variant.key]].append(solve_with(task, variant.curve))
    return tolerance_interval(nominal, list(pairs.values())) if pairs else None


def _comparison(new: LossCurve, old: LossCurve) -> str:
    """At the same flow, and in the new curve's reference diameter."""
    re, ratio = new.re_range[1], new.reference_diameter / old.reference_diameter
    ours = float(new.zeta(re, warn=False))
    theirs = float(old.zeta(re * ratio, warn=False)) * ratio**4
    side = "under" if ours < theirs else "over"
    how = f"well {side}" if abs(ours - theirs) > _FAR * abs(theirs) else side
    subject = "the synthetic part's zeta" if new.synthetic else "zeta"
    source = f"the published {theirs:.2g} of" if old.name == "meinert2023" else f"the {theirs:.3g} of"
    text = f"At Re {re:.0f} {subject} is {ours:.3g}, {how} {source} {old.name}, which it replaces in the line."
    return text + " It is a made-up shape, not the part behind that curve." * new.synthetic
