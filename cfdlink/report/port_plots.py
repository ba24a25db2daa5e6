"""A part as if it were of glass, with its ports numbered."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.solid import Port
from cfdlink.geometry.space import area_vectors, unit
from cfdlink.geometry.whole_part import thinned
from cfdlink.report import style

_HEIGHT = 4.0  # inches
_MOST_TRIANGLES = 60_000


def _views(points: Floats, ports: Sequence[Port]) -> list[Floats]:
    """Right, up and toward the eye, as rows: nearly square to the ports' axes, and then from a corner."""
    right = np.array(ports[0].direction)
    aside = [np.subtract(port.centre, ports[0].centre) / np.ptp(points, axis=0).max() for port in ports]
    # Up is where the passage turns, or else where it is offset to.
    ways = np.vstack([[port.direction for port in ports], aside, np.eye(3)[[1, 2]]])
    ways -= np.outer(ways @ right, right)
    up = unit(ways[np.argmax(np.linalg.norm(ways, axis=1) > 0.1)])
    right, up = (axis * np.sign(axis[np.argmax(np.abs(axis))]) for axis in (right, up))
    views = []
    for turn, tilt in np.radians([(8, 8), (40, 30)]):
        across = np.cos(turn) * right - np.sin(turn) * np.cross(right, up)
        above = np.cos(tilt) * up - np.sin(tilt) * np.cross(across, up)
        views.append(np.array([across, above, np.cross(across, above)]))
    return views


def _draw(axes: Axes, corners: Floats, ports: Sequence[Port], labels: Sequence[str], view: Floats) -> None:
    seen = corners @ view.T
    grazing = 1 - np.abs(unit(area_vectors(seen))[:, 2])
    colours = np.column_stack([np.tile(to_rgb(style.GREY), (len(seen), 1)), 0.05 + 0.3 * grazing**2])
    axes.add_collection(
        PolyCollection(list(seen[..., :2]), facecolors=colours, linewidths=0, antialiaseds=False, rasterized=True)
    )
    size = np.ptp(seen[..., :2], axis=(0, 1)).max()
    for port, label in zip(ports, labels, strict=True):
        rim, centre, way = port.rim() @ view[:2].T, view[:2] @ port.centre, view[:2] @ port.direction
        tip = centre + 0.16 * size * (way / length if (length := np.linalg.norm(way)) > 0.01 else np.array([0, 1]))
        axes.fill(*rim.T, facecolor=(style.BLUE, 0.25), edgecolor=style.BLUE, linewidth=1.2)
        axes.plot(*np.transpose([centre, tip]), color=style.BLUE, linewidth=0.9)
        box = {"boxstyle": "round,pad=0.3", "facecolor": style.BLUE, "linewidth": 0}
        axes.annotate(label, tip, color="white", weight="bold", ha="center", va="center", bbox=box)
    for name, way in zip("xyz", view[:2].T, strict=True):
        origin = seen[..., :2].min(axis=(0, 1)) - 0.14 * size
        axes.plot(*np.transpose([origin, origin + 0.07 * size * way]), color=style.GREY, linewidth=0.8)
        place = origin + 0.1 * size * way
        axes.text(place[0], place[1], name, color=style.GREY, ha="center", va="center", size=8)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.06)
    axes.set_axis_off()


def ports_figure(
    points: Floats,
    triangles: Indices,
    ports: Sequence[Port],
    title: str = "",
    *,
    labels: Sequence[str] = (),
    above: Figure | None = None,
) -> Figure:
    """Two views. ``labels`` stand in for the ports' numbers. With ``above``, that figure grows to hold them."""
    figure = above or Figure(figsize=(style.WIDTH, 0))
    below = figure.get_figheight()
    boxes = [np.array(axes.get_position(original=True).bounds) for axes in figure.axes]
    figure.set_figheight(below + _HEIGHT)
    for axes, box in zip(figure.axes, boxes, strict=True):
        axes.set_position(tuple(box * np.tile([1, below / (below + _HEIGHT)], 2)))
    points, triangles = thinned(points, triangles, _MOST_TRIANGLES)
    corners, labels = points[triangles], labels or [str(number + 1) for number in range(len(ports))]
    for index, view in enumerate(_views(points, ports)):
        axes = style.axes_at(figure, 0.15 + index * style.WIDTH / 2, below + 0.35, style.WIDTH / 2 - 0.3, _HEIGHT - 0.7)
        _draw(axes, corners, ports, labels, view)
        axes.set_title("" if index else style.label(title, 80))
    bores = "     ".join(f"{label}: {port.diameter * 1e3:.4g} mm" for label, port in zip(labels, ports, strict=True))
    figure.text(0.5, (below + 0.15) / (below + _HEIGHT), bores, ha="center", color=style.BLUE, wrap=True)
    return figure
