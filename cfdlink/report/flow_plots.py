"""Plots of a finished case: mesh, fields, the loss along x, convergence and y+."""

from collections.abc import Sequence
from itertools import cycle, pairwise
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


def draw_edges(axes: Axes, nodes: Any, edges: Any, **line: Any) -> None:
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
    draw_edges(axes, flow.nodes * 1e3, edges, color=style.BLUE, linewidth=weight)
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
    flow = view.plane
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
        draw_edges(axes, nodes * [1, sign], edges[rim], color=style.INK, linewidth=0.7)
    reach = 1.08 * nodes[shown, 1].max()
    axes.set(title=f"{case_name(view)}   →", xlabel="x along the flow (mm)", ylabel="r (mm)")
    axes.set(xlim=(start * 1e3, end * 1e3), ylim=(-reach, reach))
    return figure


def loss_figure(views: Sequence[FlowView]) -> Figure:
    """For each case the loss along x under its wall, and its shares beside it."""
    figure = Figure(figsize=(style.WIDTH, 3.3 * len(views)))
    for row, view in enumerate(reversed(views)):
        wall, along = (style.axes_at(figure, 0.75, 3.3 * row + at, 5.2, tall) for at, tall in ((2.5, 0.5), (0.52, 1.9)))
        _draw_loss(wall, along, view.plane)
        wall.set_title(f"{case_name(view)}   →")
        _draw_shares(style.axes_at(figure, 7.15, 3.3 * row + 0.52, 1.65, 2.48), view.plane)
    return figure


def _share_colours(flow: FlowField) -> dict[str, str]:
    features = flow.distribution.features
    colours = dict(zip((feature.name for feature in features), cycle(style.SERIES[:-1]), strict=False))
    return {name: colours.get(name, style.GREY) for name in flow.distribution.shares}


def _draw_loss(wall: Axes, along: Axes, flow: FlowField) -> None:
    found, colours = flow.distribution, _share_colours(flow)
    start, end = _window(flow, 1.0, 1.0)
    to_come = np.abs(found.loss - found.loss[-1]) > 0.005 * np.abs(found.loss).max()
    start = min([start, *(feature.start for feature in found.features)])
    end = max([end, *found.x[to_come]])
    x = np.concatenate([[start], found.x[(found.x > start) & (found.x < end)], [end]])
    loss, friction = (np.interp(x, found.x, values) for values in (found.loss, found.friction))
    along.fill_between(x * 1e3, friction, color=style.GREY, alpha=0.35, linewidth=0)
    bounds = [start, *(feature.start for feature in found.features[1:]), end]
    for feature, (first, last) in zip(found.features, pairwise(bounds), strict=False):
        at = (x >= first - 1e-9) & (x <= last + 1e-9)
        along.fill_between(x[at] * 1e3, friction[at], loss[at], color=colours[feature.name], alpha=0.4, linewidth=0)
    along.plot(x * 1e3, loss, color=style.INK)
    along.axhline(flow.zeta, color=style.INK, linewidth=0.7, linestyle="--")
    along.annotate(f"ζ = {flow.zeta:#.4g}", (start * 1e3, flow.zeta), (4, -11), textcoords="offset points")
    along.set(xlabel="x along the flow (mm)", ylabel=f"Loss so far / ({style.HEAD})", xlim=(start * 1e3, end * 1e3))
    outline = flow.wall * 1e3
    wall.fill_between(outline[:, 0], outline[:, 1], 1.1 * outline[:, 1].max(), color=style.PALE, linewidth=0)
    wall.plot(*outline.T, color=style.INK, linewidth=0.8)
    wall.set(xlim=along.get_xlim(), ylim=(0.9 * outline[:, 1].min(), 1.1 * outline[:, 1].max()), ylabel="r (mm)")
    wall.tick_params(labelbottom=False)
    wall.locator_params(axis="y", nbins=2)
    wall.grid(False)


def _draw_shares(axes: Axes, flow: FlowField) -> None:
    shares = flow.distribution.shares
    bars = axes.barh(list(shares), list(shares.values()), 0.6, color=list(_share_colours(flow).values()), alpha=0.6)
    for bar, share in zip(bars, shares.values(), strict=True):
        text = f" {100 * share / flow.zeta:z.0f} %".replace("-", "−") if flow.zeta else ""
        axes.text(max(share, 0), bar.get_center()[1], text, va="center", fontsize=8)
    axes.margins(x=0.3)
    axes.grid(False)
    axes.tick_params(axis="y", length=0, labelcolor=style.INK, labelsize=8.5 if len(shares) < 14 else 6)
    axes.set(title="Shares", xlabel="ζ", ylim=(max(len(shares), 4) - 0.5, -0.5))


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
        flow = view.plane
        start, end = _window(flow, 2.0, 6.0)
        near = (flow.wall[:, 0] >= start) & (flow.wall[:, 0] <= end)
        axes.axvspan(*np.multiply(flow.piece, 1e3), color=style.PALE, alpha=0.55, linewidth=0)
        axes.plot(flow.wall[near, 0] * 1e3, flow.wall_y_plus[near], color=style.BLUE, linewidth=1)
        axes.set(title=case_name(view), xlabel="x along the flow (mm)", ylabel="y+", ylim=(0, None))
    return figure
