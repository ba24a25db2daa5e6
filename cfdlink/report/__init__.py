"""Plots and the HTML report. matplotlib is imported only when something is drawn."""

from cfdlink.report.content import FlowView, LineInterval, ReportContent, Sensitivity
from cfdlink.report.outputs import plot_curve, plot_line, plot_parity, plot_scan, plot_update, write_report

__all__ = [
    "FlowView",
    "LineInterval",
    "ReportContent",
    "Sensitivity",
    "plot_curve",
    "plot_line",
    "plot_parity",
    "plot_scan",
    "plot_update",
    "write_report",
]
