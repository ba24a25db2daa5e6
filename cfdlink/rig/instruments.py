"""How far a rig's readings can be off."""

import math
import re
from dataclasses import dataclass

import numpy as np

from cfdlink.errors import InputError
from cfdlink.loss.regression import Z95, Correlation
from cfdlink.units import parse_quantity

KINDS = {
    "mass_flow": "mass_flow",
    "volume_flow": "volume_flow",
    "pressure": "pressure_difference",
    "temperature": "temperature_difference",
    "pressure_drop": "pressure_difference",
}


@dataclass(frozen=True, kw_only=True)
class Instruments:
    """Error limits such as ``"3 mbar"``, ``"0.1 %"`` of the reading, or ``"0.5 % + 2 mbar"``; a number is in SI.

    The defaults are those of the rig of Meinert and Speerforck, doi:10.1016/j.ijrefrig.2022.12.005.

    Args:
        mass_flow: Of the flow meter [kg/s]. It serves a volume flow too, unless that has its own.
        volume_flow: Of a meter of volume flow [m3/s].
        pressure: Of the pressure at either tap [Pa].
        temperature: Of the inlet temperature [K].
        pressure_drop: Of the differential sensor [Pa].
        tubing: Of the computed loss in everything but the pieces, as a fraction.
        sigma: The figures are standard deviations, not 95 % limits.
        correlation: From point to point: "independent", "common", or "unknown" for the worse.
    """

    mass_flow: str | float = "0.1 %"
    volume_flow: str | float | None = None
    pressure: str | float = "0.05 bar"
    temperature: str | float = "0.1 K"
    pressure_drop: str | float = "3 mbar"
    tubing: str | float = 0.0
    sigma: bool = False
    correlation: Correlation = "unknown"

    def __post_init__(self) -> None:
        for key in (*KINDS, "tubing"):
            if getattr(self, key) is not None:
                self.limit(key, np.ones(1))

    def limit(self, key: str, readings: np.ndarray) -> np.ndarray:
        """The 95 % half width of each of the ``readings`` of the instrument ``key``, in SI."""
        given, name = getattr(self, key), f"{key.replace('_', ' ')} error"
        total = np.zeros(len(readings))
        for term in re.split(r"(?<![eE])\+", re.sub(r"±|\+/?-", "", given)) if isinstance(given, str) else [given]:
            relative = key == "tubing" or "%" in str(term) or str(term).strip() == "0"
            size = parse_quantity(term, "number" if relative else KINDS[key], name=name)
            if not 0 <= size < (1 if relative else math.inf):
                raise InputError(f"The {name} must be zero or more, and under 100 %, not {given}.")
            if relative and size and key == "temperature":
                raise InputError("Give the temperature error in K: a percentage depends on the scale.")
            total += size * np.abs(readings) if relative else size
        return total * (Z95 if self.sigma else 1.0)
