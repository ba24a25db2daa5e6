"""The adiabatic capillary tube."""

from cfdlink.elements.capillary.element import Capillary
from cfdlink.elements.capillary.solve import CapillaryChart, CapillaryResult, capillary_chart, solve_capillary

__all__ = ["Capillary", "CapillaryChart", "CapillaryResult", "capillary_chart", "solve_capillary"]
