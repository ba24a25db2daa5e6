"""The report and the single plots. A plot's format follows its name: .png, .svg, .pdf or .jpg."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from cfdlink.report.content import ReportContent

if TYPE_CHECKING:
    from cfdlink.geometry import PartBore, Profile
    from cfdlink.line import LineResult
    from cfdlink.loss import LossCurve
    from cfdlink.rig import Comparison
    from cfdlink.scan import CleanedScan, Scan


def write_report(path: str | Path, content: ReportContent) -> list[Path]:
    """Write one self-contained HTML page, and its plots and tables to ``NAME_files``. Returns every file written.

    Args:
        path: The page, such as ``NAME.html``.
        content: What it shows.
    """
    from cfdlink.report.page import write_page

    return write_page(Path(path), content)


def plot_scan(
    scan: CleanedScan | Scan | Profile | PartBore, path: str | Path, *, drawing: Profile | None = None
) -> Path:
    """Draw a scan as read, a cleaned scan over its raw points, a profile, or a part with its bore.

    Args:
        scan: What `read_scan`, `clean_scan`, `read_profile` or `read_part` gave.
        path: The picture to write: .png, .svg, .pdf or .jpg.
        drawing: A profile on the same x, to lay over it.
    """
    from cfdlink.geometry import PartBore, Profile
    from cfdlink.report import part_plots, style, wall_plots
    from cfdlink.scan import CleanedScan

    with style.house_style():
        if isinstance(scan, PartBore):
            return style.save(part_plots.part_figure(scan, scan.profile.name), path, synthetic=scan.profile.synthetic)
        if isinstance(scan, CleanedScan):
            raw, profile = (scan.raw_x, scan.raw_r), scan.profile
            figure = wall_plots.wall_figure(profile, raw=raw, drawing=drawing, title=profile.name)
            return style.save(figure, path, synthetic=profile.synthetic)
        if isinstance(scan, Profile):
            figure = wall_plots.wall_figure(scan, drawing=drawing, title=scan.name)
        elif scan.y is not None:
            figure = wall_plots.areal_scan_figure(scan.x, scan.y, scan.z, scan.name)
        else:
            figure = wall_plots.raw_scan_figure(scan.x, scan.z, scan.name)
        return style.save(figure, path, synthetic=scan.synthetic)


def plot_line(result: LineResult, path: str | Path) -> Path:
    """Draw a line's pressure drop, shares, pressure against saturation, and charge.

    Args:
        result: From `solve_line`.
        path: The picture to write: .png, .svg, .pdf or .jpg.
    """
    from cfdlink.report import line_plots, style

    with style.house_style():
        figure = line_plots.line_figure(result, title=f"{result.name}, {result.fluid}")
        return style.save(figure, path, synthetic=any(curve.synthetic for curve in result.line.curves))


def plot_curve(curve: LossCurve, path: str | Path) -> Path:
    """Draw zeta(Re) with its points and band.

    Args:
        curve: From a study, a rig or `read_curve`.
        path: The picture to write: .png, .svg, .pdf or .jpg.
    """
    from cfdlink.report import curve_plots, style

    with style.house_style():
        return style.save(curve_plots.zeta_figure(curve, curve.points), path, synthetic=curve.synthetic)


def plot_update(old: LossCurve, new: LossCurve, path: str | Path) -> Path:
    """Draw an old curve against a new one.

    Args:
        old, new: The two curves.
        path: The picture to write: .png, .svg, .pdf or .jpg.
    """
    from cfdlink.report import curve_plots, style

    with style.house_style():
        return style.save(curve_plots.update_figure(old, new), path, synthetic=old.synthetic or new.synthetic)


def plot_parity(comparison: Comparison, path: str | Path) -> Path:
    """Draw predicted against measured pressure drops.

    Args:
        comparison: From `compare`.
        path: The picture to write: .png, .svg, .pdf or .jpg.
    """
    from cfdlink.report import line_plots, style

    title = (
        f"{len(comparison.measured)} points: MRD {100 * comparison.mrd:+.1f} %, "
        f"mean absolute deviation {100 * comparison.mad:.1f} %"
    )
    with style.house_style():
        figure = line_plots.parity_figure(comparison.measured, comparison.predicted, title)
        return style.save(figure, path, synthetic=comparison.synthetic)
