"""An expansion valve as a chain of losses."""

from cfdlink.devices.valve.element import ExpansionValve
from cfdlink.devices.valve.sections import ValveSection, read_valve
from cfdlink.devices.valve.solve import ValveResult, solve_valve

__all__ = ["ExpansionValve", "ValveResult", "ValveSection", "read_valve", "solve_valve"]
