"""A cut through a part in 3D: its cells, its fields, and where the loss arises."""

from typing import Any

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from cfdlink.foam.space_flow import Cut, SpaceFlow
from cfdlink.geometry.plane import Floats
from cfdlink.report import space_plots, style
from cfdlink.report.flow_plots import draw_edges
from cfdlink.report.space_plots import BACKFLOW, PRESSURE, SPEED

_MARKS = {"A": 0.1, "B": 0.5, "C": 0.9}  # shares of the loss
_MARK: dict[str, Any] = {"ha": "center", "va": "center", "size": 8, "weight": "bold"}
_MARK["bbox"] = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": style.INK, "linewidth": 0.7}


def _flat(cut: Cut) -> Floats:
    return cut.points @ cut.axes.T * 1e3


def _frame(axes: Axes, flow: SpaceFlow) -> None:
    """The wall, and the axes named in the part's coordinates."""
    draw_edges(axes, _flat(flow.cut), flow.cut.outline, color=style.INK, linewidth=0.8)
    space_plots.arrows(axes, flow, flow.cut.axes)
    for name, axis in zip(("xlabel", "ylabel"), flow.cut.axes, strict=True):
        along = "xyz"[axis.argmax()] if axis.max() > 0.9999 else f"Along ({', '.join(f'{a:z.2f}' for a in axis)})"
        axes.set(**{name: f"{along} (mm)"})


def _fill(axes: Axes, flow: SpaceFlow, values: Floats, colours: str, name: str, norm: Normalize, extend: str) -> None:
    x, y = _flat(flow.cut).T
    filled = axes.tripcolor(Triangulation(x, y, flow.cut.triangles), values, shading="gouraud", cmap=colours, norm=norm)
    space_plots.colour_bar(axes, filled, name, extend)
    _frame(axes, flow)


def mesh_figure(flow: SpaceFlow) -> Figure:
    cut, flat = flow.cut, _flat(flow.cut)
    figure, (whole,) = space_plots.true_panels(flat, 1, below=2.85, tallest=5.0)
    draw_edges(whole, flat, cut.edges, color=style.BLUE, linewidth=0.2)
    _frame(whole, flow)
    on_wall = cut.outline.ravel()
    place, throat = flat[on_wall[cut.pressure[on_wall].argmin()]], 2e3 * flow.solid.profile.r.min()
    for left, size, title in ((0.75, 0.4, "Where the pressure is lowest"), (5.2, 0.08, "The wall's layers there")):
        detail = style.axes_at(figure, left, 0.5, 3.6, 2.0)
        box = place + size * throat * np.array([[-0.9, -0.5], [0.9, -0.5], [0.9, 0.5], [-0.9, 0.5], [-0.9, -0.5]])
        draw_edges(detail, flat, cut.edges, color=style.BLUE, linewidth=0.35)
        draw_edges(detail, flat, cut.outline, color=style.INK, linewidth=0.8)
        detail.set(title=title, xlim=box[:2, 0], ylim=box[1:3, 1], xlabel=whole.get_xlabel())
        detail.locator_params(nbins=5)
        detail.grid(False)
        whole.plot(*box.T, color=style.ORANGE, linewidth=1)
    return figure


def _covered(sides: Floats, x: Floats, y: Floats) -> Any:
    """Which points of a grid lie in a cell: those with an odd number of the cells' sides to their left."""
    (x0, y0), (x1, y1) = sides.transpose(1, 2, 0)
    row, side = np.nonzero((y0 < y[:, None]) != (y1 < y[:, None]))
    at = x0[side] + (y[row] - y0[side]) * (x1 - x0)[side] / (y1 - y0)[side]
    crossings = np.zeros((len(y), len(x) + 1), dtype=int)
    np.add.at(crossings, (row, np.searchsorted(x, at)), 1)
    return crossings.cumsum(axis=1)[:, :-1] % 2 == 1


def field_figure(flow: SpaceFlow, title: str) -> Figure:
    cut, flat = flow.cut, _flat(flow.cut)
    figure, (left, right) = space_plots.true_panels(flat, 2)
    speed = np.linalg.norm(cut.velocity, axis=1)
    _fill(left, flow, speed, *SPEED, Normalize(0, speed.max()), "neither")
    _fill(right, flow, cut.pressure, *PRESSURE, space_plots.pressure_scale(cut), "min")
    left.set_title(title)

    extent = np.ptp(flat, axis=0)
    counts = (extent * np.sqrt(2e5 / extent.prod())).astype(int) + 2
    x, y = (np.linspace(along.min(), along.max(), count) for along, count in zip(flat.T, counts, strict=True))
    moving = np.column_stack([cut.velocity @ cut.axes.T, cut.onward])
    grid = scipy.interpolate.griddata(flat, moving, tuple(np.meshgrid(x, y)), fill_value=0).transpose(2, 0, 1)
    is_outside = ~_covered(flat[cut.triangles[:, 1:]], x, y)
    grid[:, is_outside] = 0
    if grid[2].min() < (least := -2e-3 * speed.max()):
        left.contourf(x, y, grid[2], levels=[grid[2].min() - 1, least], colors=[BACKFLOW], alpha=0.85)
    u, v = (np.ma.masked_where(is_outside, part) for part in grid[:2])
    density = np.clip(extent / (2e3 * flow.solid.profile.r.max()) * 0.4, 0.4, 5)  # about a dozen lines in a bore
    left.streamplot(x, y, u, v, density=tuple(density), color=(1, 1, 1, 0.8), linewidth=0.45, arrowsize=0.45)
    return figure


def loss_figure(flow: SpaceFlow, title: str) -> Figure:
    cut, x = flow.cut, flow.x * 1e3
    figure, (above,) = space_plots.true_panels(_flat(cut), 1, below=2.7)
    if cut.dissipation is None:
        _frame(above, flow)
    else:
        scale = PowerNorm(0.5, 0, max(space_plots.cut_quantile(cut, cut.dissipation, 0.98), 1e-12))
        _fill(above, flow, cut.dissipation, "YlOrRd", "Dissipation (ζ / d³)", scale, "max")
    above.set_title(title)

    along, length = style.axes_at(figure, 0.75, 0.52, 8.05, 2.0), np.ptp(flow.solid.profile.x) * 1e3
    to_come = np.abs(flow.loss - flow.loss[-1]) > 0.005 * np.abs(flow.loss).max()
    along.axvspan(0, length, color=style.PALE, alpha=0.55, linewidth=0, label="The part")
    along.plot(*style.thinned(x, flow.loss), color=style.INK)
    along.axhline(flow.zeta, color=style.INK, linewidth=0.7, linestyle="--", label=f"ζ = {flow.zeta:#.4g}")
    along.set(xlim=(flow.line_x[0] * 1e3, max([flow.line_x[-1] * 1e3, *x[to_come]])))
    along.set(xlabel="Distance along the main stream (mm)", ylabel=f"Loss so far / ({style.HEAD})")
    along.margins(y=0.1)
    along.legend(loc="lower right")
    for letter, share in _MARKS.items():
        at = np.interp(share * flow.loss[-1], np.maximum.accumulate(flow.loss), flow.x)
        along.annotate(letter, (at * 1e3, share * flow.loss[-1]), **_MARK)
        if flow.line_x[0] <= at <= flow.line_x[-1]:
            above.annotate(letter, cut.axes @ flow.line[np.searchsorted(flow.line_x, at)] * 1e3, **_MARK)
    return figure
