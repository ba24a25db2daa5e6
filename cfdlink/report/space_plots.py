"""The fluid of a part in space: its shape, its streamlines, and the pressure on its wall."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure

from cfdlink.foam.space_flow import Cut, SpaceFlow
from cfdlink.geometry.plane import Floats, cross
from cfdlink.geometry.space import unit
from cfdlink.report import style

BACKFLOW = "#ff4f7b"
SPEED, PRESSURE = ("viridis", "Speed / w"), ("RdYlBu_r", f"p / ({style.HEAD})")


def true_panels(places: Floats, count: int, below: float = 0.0, tallest: float = 3.6) -> tuple[Figure, list[Axes]]:
    """Axes that hold these places (n, 2) to scale, in a row or, if that is much larger, in a column."""
    extent = np.ptp(places, axis=0)
    margin = np.minimum(0.075 * extent.max(), 0.3 * extent)  # for the arrows
    low, high = places.min(axis=0) - margin, places.max(axis=0) + margin
    pitch = style.WIDTH / count
    in_row, in_column = (np.min([width - 1.65, tallest] / (high - low)) for width in (pitch, style.WIDTH))
    is_row = in_column < 1.7 * in_row
    width, height = (high - low) * (in_row if is_row else in_column)
    figure = Figure(figsize=(style.WIDTH, below + (height + 0.85) * (1 if is_row else count)))
    left = 0.7 + ((pitch if is_row else style.WIDTH) - 1.65 - width) / 2
    corners = [(at * pitch, 0) if is_row else (0, (count - 1 - at) * (height + 0.85)) for at in range(count)]
    row = [style.axes_at(figure, left + x, below + 0.52 + y, width, height) for x, y in corners]
    for axes in row:
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        axes.grid(False)
    return figure, row


def cut_quantile(cut: Cut, values: Floats, share: float) -> float:
    """By area, so that neither the wall's layers nor a sharp edge set a scale."""
    first, second, third = (cut.points @ cut.axes.T)[cut.triangles.T]
    areas = np.abs(cross(second - first, third - first))
    return float(np.quantile(values[cut.triangles[:, 0]], share, weights=areas, method="inverted_cdf"))


def pressure_scale(cut: Cut) -> Normalize:
    """At a sharp edge the pressure has no lower limit."""
    return Normalize(cut_quantile(cut, cut.pressure, 0.002), cut.pressure.max())


def colour_bar(axes: Axes, shown: ScalarMappable, name: str, extend: str = "neither") -> None:
    width, height = np.divide(axes.bbox.size, axes.figure.dpi)
    tall = min(2.4 / height, 1)
    bar = axes.inset_axes((1 + 0.1 / width, (1 - tall) / 2, 0.12 / width, tall))
    axes.figure.colorbar(shown, cax=bar, label=name, extend=extend)


def arrows(axes: Axes, flow: SpaceFlow, view: Floats) -> None:
    """Where the flow enters and leaves."""
    line, reach = flow.line @ view[:2].T * 1e3, 0.04 * max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()))
    for end, inner, head in ((line[0], line[1], "<|-"), (line[-1], line[-2], "-|>")):
        shape = {"arrowstyle": head, "color": style.INK, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", end + reach * unit(end - inner), end, arrowprops=shape, annotation_clip=False)


def _view(flow: SpaceFlow, turn: float, tilt: float) -> Floats:
    """Right, up and toward the eye, as rows: so many degrees from square to the cut."""
    (right, up), (turn, tilt) = flow.cut.axes, np.radians([turn, tilt])
    right = np.cos(turn) * right - np.sin(turn) * np.cross(right, up)
    up = np.cos(tilt) * up - np.sin(tilt) * np.cross(right, up)
    return np.array([right, up, np.cross(right, up)])


def _draw_wall(axes: Axes, flow: SpaceFlow, view: Floats, colours: Any = None) -> None:
    """Lit from the eye, and of glass if it has no colours."""
    seen = flow.wall @ view.T * 1e3
    facing = np.abs(unit(np.cross(seen, np.roll(seen, -1, axis=1)).sum(axis=1))[:, 2:])
    order = np.argsort(seen[..., 2].mean(axis=1))
    if colours is None:
        glass = np.hstack([np.tile(to_rgb(style.GREY), (len(seen), 1)), 0.04 + 0.35 * (1 - facing) ** 2])
        paint: dict[str, Any] = {"facecolors": glass[order], "linewidths": 0, "antialiaseds": False}
    else:
        paint = {"facecolors": (colours * (0.55 + 0.45 * facing))[order], "edgecolors": "face", "linewidths": 0.3}
    axes.add_collection(PolyCollection(seen[order, :, :2], **paint), autolim=False)  # type: ignore[arg-type]
    axes.set_axis_off()
    arrows(axes, flow, view)
    for name, way in zip("xyz", view[:2].T, strict=True):
        corner: dict[str, Any] = {"xy": (0, 0), "xycoords": "axes fraction", "textcoords": "offset points"}
        stroke = {"arrowstyle": "-", "color": style.GREY, "shrinkA": 0, "shrinkB": 0, "linewidth": 0.8}
        axes.annotate("", xytext=16 * way, arrowprops=stroke, **corner)
        axes.annotate(name, xytext=22 * way, color=style.GREY, ha="center", va="center", size=8, **corner)


def fluid_figure(flow: SpaceFlow) -> Figure:
    views, middles = [_view(flow, 25, 25), _view(flow, -35, -40)], flow.wall.mean(axis=1)
    is_pipe = np.zeros(len(middles), dtype=bool)
    for port in flow.solid.enclosure.ports:
        beyond = (middles - port.centre) @ port.direction
        is_pipe |= (beyond > 0) & (
            np.sum((middles - port.centre) ** 2, axis=1) - beyond**2 < (0.55 * port.diameter) ** 2
        )
    figure, row = true_panels(
        np.vstack([flow.wall.reshape(-1, 3) @ view[:2].T for view in views]) * 1e3, 2, tallest=2.6
    )
    for axes, view in zip(row, views, strict=True):
        _draw_wall(axes, flow, view, np.where(is_pipe[:, None], to_rgb(style.PALE), to_rgb("#6fb1e6")))
    return figure


def flow_figure(flow: SpaceFlow, title: str) -> Figure:
    view = _view(flow, 25, 25)
    figure, (left, right) = true_panels(flow.wall.reshape(-1, 3) @ view[:2].T * 1e3, 2)
    speeds = ScalarMappable(Normalize(0, np.nanmax(flow.streamlines[..., 3], initial=1e-9)), SPEED[0])
    paths = [
        np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2, 4) for lines in (flow.streamlines, flow.eddies)
    ]
    steps = np.concatenate(paths)
    colours = speeds.to_rgba(steps[:, 0, 3])
    colours[len(paths[0]) :, :3] = to_rgb(BACKFLOW)
    seen = steps[..., :3] @ view.T * 1e3
    order = np.argsort(seen[:, 1, 2])[: np.isfinite(seen[:, 1, 2]).sum()]
    _draw_wall(left, flow, view)
    left.add_collection(LineCollection(list(seen[order, :, :2]), colors=colours[order], linewidths=0.7), autolim=False)
    colour_bar(left, speeds, SPEED[1])
    left.set_title(title)

    scale = pressure_scale(flow.cut)
    _draw_wall(right, flow, view, colormaps[PRESSURE[0]](scale(flow.wall_pressure))[:, :3])
    colour_bar(right, ScalarMappable(scale, PRESSURE[0]), PRESSURE[1], "min")
    return figure
