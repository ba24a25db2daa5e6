"""Numbers for people, in metric or US units. A command names the metric unit, and `Display` finds its partner."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import typer

from cfdlink.units import from_si


class UnitSystem(StrEnum):
    si = "si"
    metric = "metric"  # the same
    us = "us"


UnitsFlag = Annotated[
    UnitSystem, typer.Option("--units", metavar="si|us", case_sensitive=False, help="Of what is printed. JSON is SI.")
]
# The metric unit, its kind, and the US unit. "bar" is for absolute pressures, and "bar drop" for large differences.
_PARTNERS = {
    "bar": ("pressure", "psia"),
    "bar drop": ("pressure", "psi"),
    "mbar": ("pressure", "psi"),
    "kPa": ("pressure", "psi"),
    "Pa": ("pressure", "psi"),
    "C": ("temperature", "F"),
    "K": ("temperature_difference", "F"),
    "kg/s": ("mass_flow", "lb/s"),
    "kg/h": ("mass_flow", "lb/h"),
    "g/s": ("mass_flow", "lb/h"),
    "L/min": ("volume_flow", "gpm"),
    "m3/h": ("volume_flow", "cfm"),
    "kg/(m2 s)": ("mass_flux", "lb/(ft2 h)"),
    "m": ("length", "ft"),
    "mm": ("length", "in"),
    "kg": ("mass", "lb"),
    "g": ("mass", "oz"),
    "m/s": ("velocity", "ft/min"),
    "kW": ("power", "tons"),
    "W": ("power", "Btu/h"),
    "kJ/kg": ("specific_enthalpy", "Btu/lb"),
    "kg/m3": ("density", "lb/ft3"),
    "mPa s": ("viscosity", "cP"),
    "kPa/m": ("pressure_gradient", "psi/100 ft"),
    "%": ("number", "%"),
    "": ("number", ""),
}


@dataclass(frozen=True)
class Display:
    """Formats SI values.

    >>> Display(UnitSystem.us).text(1e5, "mbar"), Display().heading("Drop", "mbar"), Display().number(300, "C")
    ('14.5 psi', 'Drop [mbar]', '26.85')
    """

    system: UnitSystem = UnitSystem.si

    def unit(self, metric: str) -> str:
        return _PARTNERS[metric][1] if self.system == UnitSystem.us else metric.removesuffix(" drop")

    def value(self, value: float, metric: str) -> float:
        return from_si(value, self.unit(metric), _PARTNERS[metric][0]) + 0.0

    def number(self, value: float | None, metric: str = "", form: str = "") -> str:
        """Four digits, unless there is a ``form`` such as ``".2f"``. A dash for no value."""
        if value is None or not math.isfinite(value):
            return "-"
        shown = self.value(value, metric)
        return format(shown, form or (".0f" if 9999.5 <= abs(shown) < 1e9 else ".4g"))

    def text(self, value: float | None, metric: str, form: str = "") -> str:
        return f"{self.number(value, metric, form)} {self.unit(metric)}".rstrip()

    def heading(self, name: str, metric: str) -> str:
        return f"{name} [{self.unit(metric)}]" if metric else name
