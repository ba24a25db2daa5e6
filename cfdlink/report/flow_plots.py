"""Plots of a finished case: mesh, fields, total pressure, convergence and y+."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from cfdlink.foam.result import FlowField
from cfdlink.report import style
from cfdlink.report.content import FlowView

STREAMLINES = (0.1, 0.3, 0.5, 0.7, 0.9, 1.005, 1.03, 1.08)  # fractions of the flow; above 1 they circle an eddy


def case_name(view: FlowView) -> str:
    return f"{view.direction.capitalize()}, Re {style.grouped(view.re)}"


def _window(flow: FlowField, before: float, after: float) -> tuple[float, float]:
    """The piece with so many bores on each side, in metres."""
    bore = 2 * flow.wall[:, 1].max()
    x = flow.nodes[:, 0]
    return max(flow.piece[0] - before * bore, x.min()), min(flow.piece[1] + after * bore, x.max())


def _cells_within(flow: FlowField, start: float, end: float) -> Any:
    x = flow.nodes[flow.cells, 0]
    return flow.cells[(x.max(axis=1) >= start) & (x.min(axis=1) <= end)]


def _edges(cells: Any) -> tuple[Any, Any]:
    """Every edge once, and whether it lies on the rim of these cells."""
    pairs = np.sort(np.stack([cells, np.roll(cells, -1, axis=1)], axis=-1).reshape(-1, 2), axis=1).astype(np.int64)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    _, first, uses = np.unique(pairs[:, 0] * (cells.max() + 1) + pairs[:, 1], return_index=True, return_counts=True)
    return pairs[first], uses == 1


def _draw_edges(axes: Axes, nodes: Any, edges: Any, **line: Any) -> None:
    """As one broken line, which is far quicker than a line for each edge."""
    path = np.concatenate([nodes[edges], np.full((len(edges), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    axes.plot(*path.T, snap=False, **line)


def mesh_figure(flow: FlowField) -> Figure:
    start, end = _window(flow, 0.5, 1.0)
    radius = flow.nodes[:, 1].max()
    tall = float(np.clip(8.05 * 1.05 * radius / (end - start), 0.7, 2.2))
    figure = Figure(figsize=(style.WIDTH, tall + 3.4))
    whole = style.axes_at(figure, 0.75, 3.15, 8.05, tall)
    _draw_mesh(whole, flow, (start, end), (0, 1.05 * radius), 0.2)
    whole.set_ylabel("r (mm)")
    slope = np.abs(np.arctan2(*np.diff(flow.wall, axis=0).T[::-1]))
    steepest, narrowest = flow.wall[np.argmax(slope)], flow.wall[np.argmin(flow.wall[:, 1])]
    for left, (x, r), size, title in (
        (0.75, steepest, 0.3 * radius, "Steepest wall"),
        (5.2, narrowest, 0.1 * radius, "Narrowest bore"),
    ):
        detail = style.axes_at(figure, left, 0.5, 3.6, 2.0)
        across, up = (x - 0.9 * size, x + 0.9 * size), (r - 0.7 * size, r + 0.3 * size)
        if title == "Steepest wall":
            up = (r - 0.5 * size, r + 0.5 * size)
        _draw_mesh(detail, flow, across, up, 0.35)
        detail.set(title=title, xlabel="x (mm)", ylabel="r (mm)")
        box = np.array([across, up])[[[0] * 5, [1] * 5], [[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]]] * 1e3
        whole.plot(*box, color=style.ORANGE, linewidth=1)
    return figure


def _draw_mesh(axes: Axes, flow: FlowField, across: Sequence[float], up: Sequence[float], weight: float) -> None:
    edges, _ = _edges(_cells_within(flow, *across))
    edges = edges[flow.nodes[edges, 1].max(axis=1) >= up[0]]
    _draw_edges(axes, flow.nodes * 1e3, edges, color=style.BLUE, linewidth=weight)
    axes.set(xlim=np.multiply(across, 1e3), ylim=np.multiply(up, 1e3))
    axes.locator_params(nbins=6)
    axes.grid(False)


def _at_nodes(flow: FlowField, values: Any) -> Any:
    """Inverse-distance means of the surrounding cells."""
    weights = 1 / (np.linalg.norm(flow.nodes[flow.cells] - flow.centres[:, None], axis=2) + 1e-15)
    corners, count = flow.cells.ravel(), len(flow.nodes)
    total = np.bincount(corners, weights.ravel(), count)
    return np.bincount(corners, (weights * values[:, None]).ravel(), count) / np.maximum(total, 1e-300)


def _stream_function(nodes: Any, edges: Any, axial: Any, start: float, end: float) -> tuple[Any, Any, Any]:
    """The share of the flow that passes inside each point of a grid of radial cuts."""
    stations = np.linspace(start, end, 402)[1:-1]
    fractions = np.linspace(0, 1, 60)
    (x0, x1), (r0, r1), (u0, u1) = nodes[edges, 0].T, nodes[edges, 1].T, axial[edges].T
    radii, shares = [], []
    for x in stations:
        cut = np.flatnonzero((x0 < x) != (x1 < x))
        along = (x - x0[cut]) / (x1[cut] - x0[cut])
        r, u = r0[cut] + along * (r1[cut] - r0[cut]), u0[cut] + along * (u1[cut] - u0[cut])
        order = np.argsort(r)
        r, flux = r[order], (u * r)[order]
        passed = np.concatenate([[0], np.cumsum(np.diff(r) * (flux[1:] + flux[:-1]))])
        radii.append(fractions * r[-1])
        shares.append(np.interp(radii[-1], r, passed / passed[-1]))
    return np.repeat(stations[:, None], len(fractions), axis=1), np.array(radii), np.array(shares)


def field_figure(view: FlowView) -> Figure:
    """Speed, streamlines and backflow above the axis, and static pressure below it."""
    flow = view.field
    start, end = _window(flow, 1.0, 3.5)
    cells = _cells_within(flow, start, end)
    triangles = np.concatenate([cells[:, :3], cells[:, [0, 2, 3]]])
    triangles = triangles[np.all(np.diff(np.sort(triangles), axis=1) > 0, axis=1)]
    nodes, shown = flow.nodes * 1e3, np.unique(cells)
    upper, lower = (Triangulation(nodes[:, 0], sign * nodes[:, 1], triangles) for sign in (1, -1))
    axial, speed = _at_nodes(flow, flow.velocity[:, 0]), _at_nodes(flow, np.hypot(*flow.velocity.T))
    pressure = _at_nodes(flow, flow.pressure)

    figure, (axes,) = style.panels(3.0, right=1.15)
    axes.set_facecolor("#e9ecf0")
    axes.grid(False)
    for mesh, values, colours, bottom, name in (
        (upper, speed, "viridis", 1.68, "Speed / w"),
        (lower, pressure, "RdYlBu_r", 0.52, f"p / ({style.HEAD})"),
    ):
        levels = ticker.MaxNLocator(24).tick_values(values[shown].min(), values[shown].max())
        filled = axes.tricontourf(mesh, values, levels=levels, cmap=colours)
        scale = style.axes_at(figure, 7.97, bottom, 0.13, 1.02)
        figure.colorbar(filled, cax=scale, label=name, ticks=ticker.MaxNLocator(4))
    edges, rim = _edges(cells)
    x, r, share = _stream_function(nodes, edges, axial, start * 1e3, end * 1e3)
    axes.contour(x, r, share, levels=STREAMLINES, colors="white", linewidths=0.45, alpha=0.75)
    if axial[shown].min() < -1e-3:
        axes.tricontourf(upper, axial, levels=[axial[shown].min() - 1, -1e-3], colors=["#ff4f7b"], alpha=0.85)
    for sign in (1, -1):
        _draw_edges(axes, nodes * [1, sign], edges[rim], color=style.INK, linewidth=0.7)
    reach = 1.08 * nodes[shown, 1].max()
    axes.set(title=f"{case_name(view)}   →", xlabel="x along the flow (mm)", ylabel="r (mm)")
    axes.set(xlim=(start * 1e3, end * 1e3), ylim=(-reach, reach))
    return figure


def total_pressure_figure(views: Sequence[FlowView]) -> Figure:
    figure, row = style.panels(3.2, len(views), bottom=0.85)
    for axes, view in zip(row, views, strict=True):
        flow = view.field
        (first, last), x = flow.piece, flow.station_x
        axes.axvspan(first * 1e3, last * 1e3, color=style.PALE, alpha=0.55, linewidth=0, label="The piece")
        axes.plot(x * 1e3, flow.station_total_pressure, color=style.BLUE, label="Mean of each cross-section")
        for (value, slope), at, far, name in (
            (flow.inlet_line, first, x.min(), "Developed flow, extrapolated"),
            (flow.outlet_line, last, x.max(), None),
        ):
            look: dict[str, Any] = {"color": style.ORANGE, "linewidth": 1.1, "markevery": [1], "label": name}
            axes.plot([far * 1e3, at * 1e3], [value + slope * (far - at), value], "o--", **look)
        top, bottom = flow.inlet_line[0], flow.outlet_line[0]
        beside = (last + 0.12 * np.ptp(x)) * 1e3
        axes.hlines([top, bottom], [first * 1e3, last * 1e3], beside, color=style.GREY, linewidth=0.6)
        axes.annotate("", (beside, bottom), (beside, top), arrowprops={"arrowstyle": "<->", "color": style.INK})
        axes.text(beside, (top + bottom) / 2, f"\u00a0\u00a0ζ = {top - bottom:.4g}", va="center")
        axes.set(
            title=case_name(view),
            xlabel="x along the flow (mm)",
            ylabel=f"Total pressure / ({style.HEAD})",
        )
    figure.legend(*row[0].get_legend_handles_labels(), loc="lower center", ncols=3)
    return figure


def convergence_figure(views: Sequence[FlowView]) -> Figure:
    figure, (settling, residuals) = style.panels(2.9, 2)
    for index, view in enumerate(views):
        history = view.field.zeta_history
        if len(history):
            moved = 100 * (history - history[-1]) / max(abs(history[-1]), 0.01)
            colour = style.SERIES[index % len(style.SERIES)]
            calm = max(np.flatnonzero(np.abs(moved) > 10), default=0)  # the swings of the start would fill the plot
            iterations = np.arange(1, len(moved) + 1)
            settling.plot(*style.thinned(iterations[calm:], moved[calm:]), color=colour, label=case_name(view))
    settling.set(
        title="ζ against its last value", xlabel="Iteration", ylabel="Difference (%)", xlim=(0, None), ylim=(-3, 3)
    )
    if settling.lines:
        settling.legend(loc="upper right")
    for name, values in views[0].field.residuals.items():
        residuals.plot(*style.thinned(np.arange(1, len(values) + 1), values), linewidth=1, label=name)
    residuals.set(title=f"Residuals: {case_name(views[0])}", xlabel="Iteration")
    if residuals.lines:
        style.log_y_axis(residuals)
        residuals.legend(loc="upper right", ncols=3, columnspacing=1, handlelength=1.2)
    return figure


def y_plus_figure(views: Sequence[FlowView]) -> Figure:
    figure, row = style.panels(2.3, len(views))
    for axes, view in zip(row, views, strict=True):
        flow = view.field
        start, end = _window(flow, 2.0, 6.0)
        near = (flow.wall[:, 0] >= start) & (flow.wall[:, 0] <= end)
        axes.axvspan(*np.multiply(flow.piece, 1e3), color=style.PALE, alpha=0.55, linewidth=0)
        axes.plot(flow.wall[near, 0] * 1e3, flow.wall_y_plus[near], color=style.BLUE, linewidth=1)
        axes.set(title=case_name(view), xlabel="x along the flow (mm)", ylabel="y+", ylim=(0, None))
    return figure
