"""Single-phase flow through the tube passes of a heat exchanger."""

from cfdlink.elements.exchanger.element import Exchanger, ExchangerPoint
from cfdlink.elements.exchanger.solve import ChamberFit, ExchangerResult, fit_chamber_zeta, solve_exchanger

__all__ = ["ChamberFit", "Exchanger", "ExchangerPoint", "ExchangerResult", "fit_chamber_zeta", "solve_exchanger"]
