"""Plots of a line: its pressure drop, shares, pressure and charge, and its parity with measurements."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfdlink.report import style
from cfdlink.report.content import LineInterval

if TYPE_CHECKING:
    from cfdlink.line import LineResult

FLOW_LABEL = "Mass flow (kg/h)"


def highest_flow(line: LineResult) -> int:
    return int(np.argmax(np.abs(line.mass_flow)))


def line_figure(
    line: LineResult, *, published: LineResult | None = None, interval: LineInterval | None = None, title: str = ""
) -> Figure:
    figure = Figure(figsize=(style.WIDTH, 6.2 if title else 5.9))
    drop, shares, along, charge = (
        style.axes_at(figure, left, bottom, 3.6, 2.15) for bottom in (3.45, 0.52) for left in (0.75, 5.2)
    )
    if title:
        figure.text(0.75 / style.WIDTH, 0.965, style.label(title, 90), fontsize=11, weight="bold")
    _draw_drop(drop, line, published, interval)
    _draw_shares(shares, line)
    _draw_pressure(along, line)
    _against_flow(charge, line.mass_flow, line.charge * 1e3, color=style.BLUE)
    charge.set(title="Charge", xlabel=FLOW_LABEL, ylabel="Fluid in the line (g)")
    charge.set_ylim(0, 1.2 * float(np.max(line.charge)) * 1e3 or 1)
    return figure


def _against_flow(axes: Axes, mass_flow: Any, values: Any, **line: Any) -> None:
    order = np.argsort(mass_flow)
    axes.plot(np.asarray(mass_flow)[order] * 3600, values[order], marker="o" if len(order) < 15 else "", **line)


def _draw_band(axes: Axes, mass_flow: Any, low: Any, high: Any, colour: str, name: str) -> None:
    order = np.argsort(mass_flow)
    flow = np.asarray(mass_flow)[order] * 3600
    if np.ptp(flow) == 0:
        axes.vlines(flow, low[order], high[order], color=colour, alpha=0.3, linewidth=8, label=name)
    else:
        axes.fill_between(flow, low[order], high[order], color=colour, alpha=0.2, linewidth=0, label=name)


def _draw_drop(axes: Axes, line: LineResult, published: LineResult | None, interval: LineInterval | None) -> None:
    unit, size = style.pressure_unit(line.pressure_drop)
    drop, width = line.pressure_drop / size, line.uncertainty / size
    _against_flow(axes, line.mass_flow, drop, color=style.BLUE, label="Prediction")
    if width.any():
        _draw_band(axes, line.mass_flow, drop - width, drop + width, style.BLUE, "Band of the curves")
    if interval:
        low, high = np.divide(interval.low, size), np.divide(interval.high, size)
        _draw_band(axes, interval.mass_flow, low, high, style.ORANGE, "From part to part")
    if published:
        look = {"color": style.GREEN, "linestyle": "--", "label": "With the published curve"}
        _against_flow(axes, published.mass_flow, published.pressure_drop / size, **look)
    axes.set(title="Pressure drop", xlabel=FLOW_LABEL, ylabel=f"Δp ({unit})")
    axes.set_ylim(bottom=min(0.0, float(drop.min())))
    axes.legend(loc="upper left" if len(drop) > 1 else "lower left")


def _draw_shares(axes: Axes, line: LineResult) -> None:
    at = highest_flow(line)
    shares = sorted((100 * float(np.nan_to_num(values[at])), kind) for kind, values in line.shares.items())
    names = [style.label(kind, 11) for _, kind in shares]
    bars = axes.barh(range(len(shares)), [share for share, _ in shares], 0.6, color=style.BLUE, tick_label=names)
    axes.bar_label(bars, fmt="%.1f %%", padding=4)
    axes.margins(x=0.22)
    axes.grid(False, axis="y")
    axes.set(title=f"Shares at {line.mass_flow[at] * 3600:.4g} kg/h", xlabel="Share of the pressure drop (%)")


def _draw_pressure(axes: Axes, line: LineResult) -> None:
    at = highest_flow(line)
    axes.plot(line.position, line.pressure[at] / 1e5, color=style.BLUE, label="Pressure")
    saturation, drop = line.saturation_pressure[at], np.ptp(line.pressure[at])
    margin = line.pressure[at].min() - saturation
    if margin < 10 * drop:
        axes.axhline(saturation / 1e5, color=style.RED, linestyle="--", linewidth=1.1, label="Saturation")
    elif np.isfinite(saturation):  # drawn to scale, it would flatten the pressure to a level line
        axes.plot([], [], " ", label=f"Saturation is far below, at {saturation / 1e5:.3g} bar")
    if np.isfinite(line.flash_position[at]):
        axes.axvline(line.flash_position[at], color=style.RED, linestyle=":", label="Flashing starts")
    axes.set(title=f"Along the line at {line.mass_flow[at] * 3600:.4g} kg/h")
    axes.set(xlabel="Distance from the inlet (m)", ylabel="Pressure (bar)")
    axes.margins(y=0.1)
    axes.legend(loc="best")


def parity_figure(measured: Any, predicted: Any, title: str) -> Figure:
    figure, (parity, deviation) = style.panels(4.2, 2)
    unit, size = style.pressure_unit(np.concatenate([measured, predicted]))
    measured, predicted = measured / size, predicted / size
    ends = 1.06 * np.array([min(0, measured.min(), predicted.min()), max(0, measured.max(), predicted.max())])
    parity.fill_between(ends, 0.9 * ends, 1.1 * ends, color=style.PALE, alpha=0.6, linewidth=0, label="±10 %")
    parity.plot(ends, ends, color=style.GREY, linewidth=0.8)
    parity.plot(measured, predicted, "o", color=style.BLUE)
    parity.set(xlim=ends, ylim=ends, xlabel=f"Measured Δp ({unit})", ylabel=f"Predicted Δp ({unit})")
    parity.set_title(style.label(title, 100))
    parity.legend(loc="upper left")
    deviation.axhspan(-10, 10, color=style.PALE, alpha=0.6, linewidth=0)
    deviation.axhline(0, color=style.GREY, linewidth=0.8)
    deviation.plot(measured, 100 * (predicted / measured - 1), "o", color=style.BLUE)
    deviation.use_sticky_edges = False
    deviation.set(xlabel=f"Measured Δp ({unit})", ylabel="Deviation of the prediction (%)")
    return figure
