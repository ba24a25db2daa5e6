"""A CAD part or CT scan in section, with the wall that was found in it."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from cfdlink.geometry import PartBore
from cfdlink.report import style

_ROUND = 1e-6  # m; below this there is no roundness to draw


def part_figure(bore: PartBore, title: str = "") -> Figure:
    below = 1.7 * (max(bore.max_out_of_round, np.nanmax(bore.off_centre, initial=0)) > _ROUND)
    figure, (axes,) = style.panels(4.0 + below, bottom=0.85 + below)
    x, r = bore.profile.x * 1e3, bore.profile.r * 1e3
    section = np.concatenate([bore.section, bore.section * [1, -1]]) * 1e3
    label = f"The part ({bore.format}): one half section, mirrored"
    if (section[:, 0] == section[:, 1]).all():
        axes.plot(*section[:, 0].T, ".", color=style.GREY, markersize=1.5, rasterized=True, label=label)
    else:
        lines = LineCollection(list(section), colors=style.GREY, linewidths=2.4, capstyle="round", label=label)
        axes.add_collection(lines)
    axes.fill_between(x, -r, r, color=style.BLUE, alpha=0.12, linewidth=0)
    axes.plot(np.r_[x, np.nan, x], np.r_[r, np.nan, -r], color=style.ORANGE, linewidth=1.2, label="Wall found")
    axes.text(x[0] + 0.02 * np.ptp(x), 0, "inlet →", va="center", color=style.BLUE)
    axes.set(title=style.label(title, 80), xlabel="x (mm)", ylabel="Radius (mm)")
    axes.set_aspect("equal", adjustable="datalim")
    if below:
        lower = style.axes_at(figure, 0.75, 0.85, style.WIDTH - 0.95, below - 0.55)
        lower.plot(bore.stations * 1e3, bore.out_of_round * 1e6, color=style.PURPLE, label="Out of round")
        lower.plot(bore.stations * 1e3, bore.off_centre * 1e6, color=style.GREEN, label="Centre off the axis")
        axes.apply_aspect()
        lower.set(xlabel="x (mm)", ylabel="µm", xlim=axes.get_xlim(), ylim=(0, None))
    figure.legend(loc="lower center", ncols=4)
    return figure
