"""The statistics of many parts, and of a tolerance study."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cfdlink.study.define.plan import Plan
from cfdlink.study.results import Interval, PartResult, Spread

if TYPE_CHECKING:
    from cfdlink.line import LineResult
    from cfdlink.report import Sensitivity


def prediction_factor(count: int) -> float:
    """k such that mean +- k s holds a further draw from a normal population with 95 %: t(n - 1) sqrt(1 + 1/n).

    >>> round(prediction_factor(5), 2)  # t = 2.776 in the tables
    3.04
    """
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 0.975) * np.sqrt(1 + 1 / count))


def population(parts: Sequence[PartResult]) -> list[Spread]:
    """Only flows at which every part has a result: a changing set of parts would put jumps into the mean."""
    values: dict[tuple[float, str], list[float]] = defaultdict(list)
    for point in (point for part in parts for point in part.points):
        if point.zeta is not None:
            values[point.re, point.direction].append(point.zeta)
    return [
        Spread(
            re=re,
            direction=direction,
            parts=len(zeta),
            mean=float(np.mean(zeta)),
            standard_deviation=float(np.std(zeta, ddof=1)),
            half_width=float(np.std(zeta, ddof=1)) * prediction_factor(len(zeta)),
            minimum=min(zeta),
            maximum=max(zeta),
        )
        for (re, direction), zeta in values.items()
        if len(zeta) == len(parts) > 1
    ]


def population_interval(lines: Sequence[LineResult]) -> Interval:
    """From the line solved once with each part's curve."""
    drops = np.array([line.pressure_drop for line in lines])
    by_element = np.array([line.element_pressure_drop for line in lines])
    factor = prediction_factor(len(lines))
    alike = factor * drops.std(axis=0, ddof=1)
    # The error of the estimated mean is common to all fittings, even where their own deviations are independent.
    variance = by_element.var(axis=0, ddof=1).sum(axis=1) + drops.var(axis=0, ddof=1) / len(lines)
    independent = factor * np.sqrt(variance / (1 + 1 / len(lines)))
    meaning = f"95 % prediction interval from {len(lines)} parts, for a line whose pieces are all alike"
    return _interval(meaning, lines[0], drops.mean(axis=0), (-alike, alike), (-independent, independent))


def tolerance_interval(nominal: LineResult, pairs: Sequence[Sequence[LineResult]]) -> Interval:
    """From the line solved at both limits of each tolerance."""
    changes = np.array([[line.pressure_drop - nominal.pressure_drop for line in pair] for pair in pairs])
    down, up = np.minimum(changes.min(axis=1), 0), np.maximum(changes.max(axis=1), 0)
    independent = (-np.linalg.norm(down, axis=0), np.linalg.norm(up, axis=0))
    meaning = "Range with every piece at the limits of all tolerances"
    return _interval(meaning, nominal, nominal.pressure_drop, (down.sum(axis=0), up.sum(axis=0)), independent)


def _interval(meaning: str, line: LineResult, mean: Any, wide: tuple[Any, Any], narrow: tuple[Any, Any]) -> Interval:
    columns = {"mass_flow": line.mass_flow, "mean": mean, "low": mean + wide[0], "high": mean + wide[1]}
    columns |= {"independent_low": mean + narrow[0], "independent_high": mean + narrow[1]}
    return Interval(meaning=meaning, **{name: tuple(values.tolist()) for name, values in columns.items()})


def sensitivities(plan: Plan, nominal: PartResult, variants: Sequence[PartResult]) -> list[Sensitivity]:
    from cfdlink.report import Sensitivity

    entries = {part.key: part for part in plan.parts}
    return [
        Sensitivity(
            parameter=str(entries[variant.key].parameter),
            change=entries[variant.key].change,
            re=point.re,
            direction=point.direction,
            nominal=base.zeta,
            zeta=point.zeta,
        )
        for variant in variants
        for base, point in zip(nominal.points, variant.points, strict=True)
        if base.zeta is not None and point.zeta is not None
    ]
