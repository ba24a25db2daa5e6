"""An expansion valve as a chain of losses."""

from cfdlink.elements.valve.element import ExpansionValve
from cfdlink.elements.valve.sections import ValveSection, read_valve
from cfdlink.elements.valve.solve import ValveResult, solve_valve

__all__ = ["ExpansionValve", "ValveResult", "ValveSection", "read_valve", "solve_valve"]
