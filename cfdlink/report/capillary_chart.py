"""The selection chart of a capillary: flow against length, one curve for each bore."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cfdlink.devices.capillary import CapillaryChart


def plot_capillary_chart(chart: CapillaryChart, path: str | Path) -> Path:
    """Draw the mass flow against the length, for each bore. A filled marker is a choked flow.

    Args:
        chart: From `capillary_chart`.
        path: The picture to write: .png, .svg or .pdf.
    """
    from cfdlink.report import style

    with style.house_style():
        figure, (axes,) = style.panels(5.0, right=1.5)
        for bore, flows, choked in zip(chart.diameters, chart.mass_flow, chart.choked, strict=True):
            grams = [flow * 1e3 for flow in flows]
            (curve,) = axes.plot(chart.lengths, grams, label=f"{bore * 1e3:.3g} mm")
            faces = [curve.get_color() if flag else "white" for flag in choked]
            axes.scatter(chart.lengths, grams, s=18, facecolors=faces, edgecolors=curve.get_color(), zorder=3)
        for face, name in ((style.GREY, "choked"), ("white", "not choked")):
            axes.scatter([], [], s=18, facecolors=face, edgecolors=style.GREY, label=name)
        style.log_y_axis(axes)
        style.side_legend(axes)
        inlet = f"{chart.pressure / 1e5:.4g} bar and {chart.temperature - 273.15:.3g} °C"
        title = f"{style.label(chart.fluid)} from {inlet} to {chart.outlet_pressure / 1e5:.4g} bar ({chart.method})"
        axes.set(title=title, xlabel="Length [m]", ylabel="Mass flow [g/s]")
        return style.save(figure, path)
