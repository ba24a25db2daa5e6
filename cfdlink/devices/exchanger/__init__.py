"""Single-phase flow through the tube passes of a heat exchanger."""

from cfdlink.devices.exchanger.element import Exchanger, ExchangerPoint
from cfdlink.devices.exchanger.solve import ChamberFit, ExchangerResult, fit_chamber_zeta, solve_exchanger

__all__ = ["ChamberFit", "Exchanger", "ExchangerPoint", "ExchangerResult", "fit_chamber_zeta", "solve_exchanger"]
