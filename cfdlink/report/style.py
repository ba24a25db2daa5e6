"""The look of every plot, and how it is saved.

Figures are made without pyplot, so they need no display and leave a user's own settings alone. Margins are fixed
and labels use no mathtext: automatic layout and TeX parsing would take most of a report's time.
"""

import io
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfdlink.errors import InputError
from cfdlink.files import write_atomic

INK, GREY, PALE = "#1c2733", "#66727f", "#d9dee4"
BLUE, ORANGE, GREEN, RED, PURPLE = "#1468ac", "#d9661f", "#12876f", "#b3261e", "#8557a8"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, "#c9a227", "#5fb0d9", RED, GREY)
DIRECTION_COLOURS = {"forward": BLUE, "reverse": ORANGE, "mean": INK}
DIRECTION_MARKERS = {"forward": "o", "reverse": "s", "mean": "D"}
HEAD = "½\N{GREEK SMALL LETTER RHO}w²"
WIDTH = 9.0  # inches
FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")

_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": rcsetup.cycler(color=SERIES),
    "grid.color": "#e8ebef",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "cfdlink",
}


@contextmanager
def house_style() -> Iterator[None]:
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if not key.startswith("backend")}
    with matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in a script that the font lacks
        yield


def panels(
    height: float, columns: int = 1, *, left: float = 0.75, right: float = 0.2, bottom: float = 0.52, top: float = 0.3
) -> tuple[Figure, list[Axes]]:
    """A page-wide figure with a row of axes. Sizes are in inches."""
    figure, gap = Figure(figsize=(WIDTH, height)), 0.85
    width = (WIDTH - left - right - gap * (columns - 1)) / columns
    places = [(left + index * (width + gap), bottom, width, height - bottom - top) for index in range(columns)]
    return figure, [axes_at(figure, *place) for place in places]


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def label(text: str, limit: int = 40) -> str:
    """A user's name, fit for a plot: one short line of printable characters that a legend will not hide."""
    clean = "".join(letter if letter.isprintable() else " " for letter in text)
    clean = clean if len(clean) <= limit else clean[: limit - 1] + "…"
    return f" {clean}" if clean.startswith("_") else clean


def grouped(value: float, _position: Any = None) -> str:
    return f"{value:,.0f}".replace(",", "\u00a0") if abs(value) >= 1e4 else f"{value:.4g}"


def reynolds_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high / low < 8:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5))
    else:
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high / low < 150 else (1,)))
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(grouped))
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.set_xlabel("Re")


def log_y_axis(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axes.yaxis.set_minor_locator(ticker.NullLocator())
    low, high = axes.get_ylim()
    if high / low < 100:
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))


def side_legend(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1.0), borderaxespad=0)


def thinned(x: Any, y: Any, most: int = 3000) -> tuple[Any, Any]:
    """Fewer points that look the same: the lowest and highest of each stretch, so that no spike or gap is lost."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if len(x) <= most:
        return x, y
    size = -(-2 * len(x) // most)
    stretches = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    invalid = np.isnan(stretches)
    extremes = [np.where(invalid, np.inf, sign * stretches).argmin(axis=1) for sign in (1, -1)]
    keep = np.unique(np.minimum(np.array(extremes) + size * np.arange(len(stretches)), len(x) - 1))
    return x[keep], y[keep]


def pressure_unit(values: Sequence[float] | Any) -> tuple[str, float]:
    """The unit to show these pressure drops in, and its size in Pa."""
    largest = float(np.max(np.abs(values)))
    return ("bar", 1e5) if largest >= 3e5 else ("mbar", 100.0) if largest >= 100 else ("Pa", 1.0)


def render(figure: Figure, kind: str, *, synthetic: bool = False) -> bytes:
    if synthetic:  # on the picture itself, since pictures travel without their report
        figure.text(0.995, 0.012, "synthetic", ha="right", va="bottom", color=PURPLE, fontsize=8, style="italic")
    options: dict[str, Any] = {
        "png": {"pil_kwargs": {"compress_level": 3}},
        "svg": {"metadata": {"Date": None, "Creator": None, "Format": None, "Type": None}},
    }
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=170, **options.get(kind, {}))
    return buffer.getvalue()


def save(figure: Figure, path: str | os.PathLike[str], *, synthetic: bool = False) -> Path:
    path = Path(path)
    kind = path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError(f"Cannot draw {path}: a plot's name ends in .png, .svg, .pdf or .jpg.")
    write_atomic(path, render(figure, kind, synthetic=synthetic))
    return path
