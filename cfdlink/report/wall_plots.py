"""Plots of the wall: the scan, the profile and the revolved part."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from cfdlink.geometry.profile import Profile
from cfdlink.report import style


def raw_scan_figure(x: Any, z: Any, title: str) -> Figure:
    figure, (axes,) = style.panels(3.2)
    axes.plot(*style.thinned(x * 1e3, z * 1e3), color=style.BLUE, linewidth=0.8)
    _mark_invalid(axes, x, z)
    axes.set(title=style.label(title, 80), xlabel="x (mm)", ylabel="Height as read (mm)")
    return figure


def areal_scan_figure(x: Any, y: Any, z: Any, title: str) -> Figure:
    """A grid or a cloud of heights, thinned to what a page can show. Invalid points stay blank."""
    figure, (axes,) = style.panels(4.2, right=1.2)
    shown: Any
    if z.ndim == 2:
        rows, columns = (slice(None, None, 1 + size // 500) for size in z.shape)
        shown = axes.pcolormesh(x[columns] * 1e3, y[rows] * 1e3, z[rows, columns] * 1e3, rasterized=True)
    else:
        some = np.random.default_rng(0).permutation(len(z))[:40_000]
        shown = axes.scatter(x[some] * 1e3, y[some] * 1e3, s=5, c=z[some] * 1e3, linewidths=0, rasterized=True)
    figure.colorbar(shown, cax=style.axes_at(figure, 7.95, 0.52, 0.13, 3.38), label="Height as read (mm)")
    axes.grid(False)
    axes.set(title=style.label(title, 80), xlabel="x (mm)", ylabel="y (mm)")
    return figure


def _mark_invalid(axes: Axes, x: Any, z: Any) -> None:
    invalid = x[np.isnan(z)] * 1e3
    if invalid.size:
        at = invalid[:: 1 + invalid.size // 400]
        place = axes.get_xaxis_transform()
        axes.plot(at, np.full(len(at), 0.02), "|", color=style.RED, transform=place, label="Invalid points")


def with_pipes(profile: Profile, start: float, end: float) -> tuple[Any, Any]:
    x = np.concatenate([[min(start, profile.x[0])], profile.x, [max(end, profile.x[-1])]])
    return x, np.concatenate([profile.r[:1], profile.r, profile.r[-1:]])


def wall_figure(
    profile: Profile,
    *,
    raw: tuple[Any, Any] | None = None,
    drawing: Profile | None = None,
    between: tuple[float, float] | None = None,
    title: str = "",
) -> Figure:
    figure, (axes,) = style.panels(3.1, bottom=0.85)
    ends = [profile.x[0], profile.x[-1], *(between or ()), *(drawing.x[[0, -1]] if drawing else ())]
    ends += [raw[0].min(), raw[0].max()] if raw else []
    margin = 0.04 * max(np.ptp(ends), profile.inlet_diameter)
    start, end = min(ends) - margin, max(ends) + margin
    radii = np.concatenate([profile.r, drawing.r if drawing else []]) * 1e3
    room = max(0.18 * np.ptp(radii), 0.02 * radii.max())
    x, r = style.thinned(*(values * 1e3 for values in with_pipes(profile, start, end)))
    axes.fill_between(x, r, radii.max() + room, color=style.PALE, alpha=0.55, linewidth=0)
    if raw:
        axes.plot(*style.thinned(raw[0] * 1e3, raw[1] * 1e3), color=style.ORANGE, linewidth=0.7, label="Scan, levelled")
        _mark_invalid(axes, *raw)
    axes.plot(x, r, color=style.BLUE, linewidth=1.3, label="Cleaned wall" if raw else "Wall")
    if drawing:
        outline = style.thinned(*(values * 1e3 for values in with_pipes(drawing, start, end)))
        axes.plot(*outline, "--", color=style.INK, linewidth=1, label="Drawing")
    for index, station in enumerate(between or ()):
        axes.axvline(station * 1e3, color=style.GREY, linestyle=":", label=None if index else "Ends of the piece")
    axes.set(title=style.label(title, 80), xlabel="x (mm)", ylabel="Radius (mm)")
    axes.set_ylim(max(0.0, radii.min() - room), radii.max() + room)
    axes.margins(x=0)
    figure.legend(loc="lower center", ncols=5)
    return figure


def _outline(profile: Profile) -> tuple[Any, Any]:
    """The closed section with a stub of each pipe, in few enough points to shade quickly."""
    stub = 0.8 * max(profile.inlet_diameter, profile.outlet_diameter)
    x, r = with_pipes(profile, profile.x[0] - stub, profile.x[-1] + stub)
    along = np.concatenate([[0], np.cumsum(np.hypot(np.diff(x), np.diff(r)))])
    even = np.linspace(0, along[-1], 160)
    longest = np.argsort(np.diff(along))[-30:]  # steps and straight runs keep their corners
    stations = np.unique(np.concatenate([even, along[longest], along[longest + 1]]))
    x, r = np.interp(stations, along, x), np.interp(stations, along, r)
    return np.concatenate([x[:1], x, x[-1:]]), np.concatenate([[0], r, [0]])


def solid_figure(profile: Profile) -> Figure:
    """The fluid volume in parallel projection: flat-shaded facets, painted from back to front."""
    x, r = _outline(profile)
    angle = np.linspace(0, 2 * np.pi, 73)
    turn = np.radians(24)
    across, toward = np.outer(r, np.cos(angle)), np.outer(r, np.sin(angle))
    along = x[:, None] - x.mean()
    points = np.stack(
        [along * np.cos(turn) + toward * np.sin(turn), across, toward * np.cos(turn) - along * np.sin(turn)], axis=-1
    )
    facets = np.stack([points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]], axis=2).reshape(-1, 4, 3)
    normals = np.cross(facets[:, 2] - facets[:, 0], facets[:, 3] - facets[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    visible = np.flatnonzero(normals[:, 2] > 0)
    visible = visible[np.argsort(facets[visible, :, 2].mean(axis=1))]
    light = np.clip(normals[visible] @ np.array([-0.3, 0.5, 0.81]), 0, 1)[:, None]
    colours = np.clip((0.3 + 0.7 * light) * np.array([0.36, 0.62, 0.86]) + 0.3 * light**24, 0, 1)

    width, height = np.ptp(points[..., 0]), np.ptp(points[..., 1])
    inches = float(np.clip(8.2 * height / width, 0.8, 1.9)) + 0.4
    figure, (axes,) = style.panels(inches, left=0.3, right=0.3, bottom=0.3, top=0.1)
    outlines: Any = facets[visible, :, :2]
    axes.add_collection(PolyCollection(outlines, facecolors=colours, edgecolors=colours, linewidths=0.3))
    axes.margins(0.01)
    axes.set_aspect("equal")
    axes.set_axis_off()
    ends = f"Ø {profile.inlet_diameter * 1e3:.4g} mm    forward flow →    Ø {profile.outlet_diameter * 1e3:.4g} mm"
    figure.text(0.5, 0.03, ends, ha="center", color=style.GREY)
    return figure
