"""Plots of zeta: against Re, against the cell size, and from part to part."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfdlink.loss import Branch, GridStudy, LossCurve, ZetaPoint
from cfdlink.report import style
from cfdlink.report.content import Sensitivity
from cfdlink.report.style import DIRECTION_COLOURS, DIRECTION_MARKERS


def draw_branch(axes: Axes, branch: Branch, colour: str, name: str, *, band: bool = True, **line: Any) -> None:
    re = np.geomspace(*branch.re_range, 50)
    zeta, width = branch.zeta(re), branch.uncertainty(re)
    axes.plot(re, zeta, color=colour, label=name, **line)
    if band and branch.band:
        axes.fill_between(re, zeta - width, zeta + width, color=colour, alpha=0.15, linewidth=0)


def _draw_points(axes: Axes, points: Sequence[ZetaPoint], name: str, **marker: Any) -> None:
    for direction, colour in DIRECTION_COLOURS.items():
        if group := [point for point in points if point.direction == direction]:
            re, zeta, error = np.array([(point.re, point.zeta, point.uncertainty or 0.0) for point in group]).T
            look: dict[str, Any] = {
                "marker": DIRECTION_MARKERS[direction],
                "color": colour,
                "linestyle": "none",
                **marker,
            }
            axes.plot(re, zeta, label=f"{name}, {direction}", **look)
            if error.any():
                axes.vlines(re, zeta - error, zeta + error, color=colour, linewidth=0.7, alpha=0.6)


def _leave_room(axes: Axes) -> None:
    """Keep a nearly flat curve looking flat."""
    low, high = axes.get_ylim()
    extra = max(0.0, 0.1 * max(abs(low), abs(high)) - (high - low)) / 2
    axes.set_ylim(low - extra, high + extra)


def zeta_figure(
    curve: LossCurve | None,
    points: Sequence[ZetaPoint],
    estimates: Sequence[ZetaPoint] = (),
    published: LossCurve | None = None,
) -> Figure:
    figure, (axes,) = style.panels(3.7, right=2.45, top=0.15)
    if curve:
        for direction in curve.directions:
            alone = direction != "mean" or len(curve.directions) == 1
            name = f"Fit, {direction}"
            draw_branch(axes, curve.curves[direction], DIRECTION_COLOURS[direction], name, band=alone)
    measured = curve is not None and curve.provenance.get("source") == "measurement"
    _draw_points(axes, points, "Measured" if measured else "CFD")
    _draw_points(axes, estimates, "Handbook estimate", markerfacecolor="white", markeredgewidth=0.9, alpha=0.8)
    if published:
        name = f"Published: {style.label(published.name, 18)}"
        draw_branch(axes, published.branch(), style.GREEN, name, linestyle="--")
    style.reynolds_axis(axes)
    axes.set_ylabel("Loss coefficient ζ")
    _leave_room(axes)
    style.side_legend(axes)
    return figure


def grid_figure(studies: Sequence[GridStudy]) -> Figure:
    figure, (axes,) = style.panels(2.9, right=2.45, top=0.15)
    for index, study in enumerate(studies):
        colour = style.SERIES[index % len(style.SERIES)]
        size = np.sqrt(study.cell_counts[-1] / np.array(study.cell_counts))
        name = ", ".join(filter(None, [f"Re {style.grouped(study.re)}" if study.re else None, study.direction]))
        axes.plot(size, study.values, "o-", color=colour, label=name or "ζ")
        axes.errorbar(1, study.values[-1], yerr=study.error, color=colour, capsize=3, linewidth=0.9)
        if study.extrapolated is not None:
            near = np.linspace(0, 1, 20)
            path = study.extrapolated + (study.values[-1] - study.extrapolated) * near ** (study.order or 1)
            axes.plot(near, path, ":", color=colour)
            axes.plot(0, study.extrapolated, "o", color=colour, markerfacecolor="white", clip_on=False)
    axes.set(xlabel="Cell size over that of the finest mesh", ylabel="ζ", xlim=(0, None))
    style.side_legend(axes)
    return figure


def parts_figure(parts: Sequence[LossCurve], direction: str, re: float) -> Figure:
    figure, (curves, ranking) = style.panels(3.1, 2)
    for part in parts:
        draw_branch(curves, part.branch(direction), style.BLUE, "", band=False, linewidth=0.8, alpha=0.6)
    style.reynolds_axis(curves)
    curves.set(title="One curve for each part", ylabel=f"ζ, {direction}")
    zeta = np.array([part.branch(direction).zeta(re) for part in parts])
    numbers = np.arange(1, len(parts) + 1)
    ranking.plot(numbers, zeta, "o", color=style.BLUE)
    ranking.axhline(zeta.mean(), color=style.INK, linewidth=1)
    if len(parts) > 1:
        spread = zeta.std(ddof=1)
        ranking.axhspan(zeta.mean() - spread, zeta.mean() + spread, color=style.BLUE, alpha=0.12, linewidth=0)
    ranking.set(title=f"At Re {style.grouped(re)}, with mean ± standard deviation", xlabel="Part number")
    ranking.locator_params(axis="x", integer=True)
    return figure


def sensitivity_figure(sensitivities: Sequence[Sensitivity]) -> Figure:
    """One bar for each change of the wall: its largest effect over the flows that were run."""
    largest: dict[tuple[str, float], float] = {}
    for item in sensitivities:
        effect = 100 * (item.zeta / item.nominal - 1) if item.nominal else 0.0
        key = item.parameter, item.change
        largest[key] = max(largest.get(key, 0.0), effect, key=abs)
    figure, (axes,) = style.panels(0.8 + 0.32 * len(largest), left=2.6, top=0.1)
    names = [f"{style.label(parameter, 24)} {change * 1e3:+.3g} mm" for parameter, change in largest]
    colours = [style.ORANGE if effect > 0 else style.BLUE for effect in largest.values()]
    bars = axes.barh(range(len(largest)), list(largest.values()), 0.6, color=colours, tick_label=names)
    axes.bar_label(bars, fmt="%+.1f %%", padding=4)
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.15)
    axes.invert_yaxis()
    axes.set_xlabel("Largest change of ζ (%)")
    return figure


def update_figure(old: LossCurve, new: LossCurve) -> Figure:
    figure, (axes,) = style.panels(3.7, right=2.0)
    # The old curve is redrawn in the new one's reference diameter, so that equal losses coincide.
    ratio = new.reference_diameter / old.reference_diameter
    for direction in old.directions:
        re = np.geomspace(*old.curves[direction].re_range, 50)
        zeta, width = (ratio**4 * values for values in (old.curves[direction].zeta(re), old.uncertainty(re, direction)))
        colour = DIRECTION_COLOURS[direction]
        axes.plot(re / ratio, zeta, "--", color=colour, label=f"Old, {direction}")
        axes.fill_between(re / ratio, zeta - width, zeta + width, color=colour, alpha=0.07, linewidth=0)
    for direction in new.directions:
        draw_branch(axes, new.curves[direction], DIRECTION_COLOURS[direction], f"New, {direction}")
    style.reynolds_axis(axes)
    axes.set(title=f"{style.label(old.name)} → {style.label(new.name)}", ylabel="Loss coefficient ζ")
    style.side_legend(axes)
    return figure
