"""The adiabatic capillary tube."""

from cfdlink.devices.capillary.element import Capillary
from cfdlink.devices.capillary.solve import CapillaryChart, CapillaryResult, capillary_chart, solve_capillary

__all__ = ["Capillary", "CapillaryChart", "CapillaryResult", "capillary_chart", "solve_capillary"]
