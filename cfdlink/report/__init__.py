"""Plots and the HTML report. matplotlib is imported only when something is drawn."""

from cfdlink.report.content import FlowView, LineInterval, ReportContent, Sensitivity

__all__ = ["FlowView", "LineInterval", "ReportContent", "Sensitivity"]
