"""Friction and mixture viscosity laws for capillary tubes.

All are listed in K. Meftah and A. Oweis (2006), International Refrigeration and Air Conditioning Conference at
Purdue, paper 780.
"""

from typing import NamedTuple

import numpy as np

from cfdlink.elements.friction import darcy_friction
from cfdlink.elements.values import Floats, Values
from cfdlink.fluid.dome import Phases

# Coefficient and exponent of f = a Re^-n.
_POWER_LAWS = {
    "stoecker": (0.33, 0.25),
    "modified-blasius": (0.30, 0.25),
    "goldstein": (0.02, 0.0),
    "erth-printed": (0.31, 0.25),
    "erth-quoted": (3.1, 0.5),
    "pate": (3.49, 0.47),
    "hopkins": (0.217, 0.2),
    "bittle-pate": (0.23, 0.216),
}
FRICTION_LAWS = tuple(_POWER_LAWS)
VISCOSITY_LAWS = ("mcadams", "cicchitti", "dukler")


class Laws(NamedTuple):
    method: str = "march"
    friction: str = "stoecker"
    viscosity: str = "mcadams"
    roughness: float | None = None


def friction_factor(law: str, re: Values, quality: Values | None = None) -> Values:
    """Darcy factor f = a Re^-n on the bore, for turbulent flow. ``quality`` is None in the liquid part.

    Erth's two forms are two-phase laws with the further factor exp((1 - x^0.25) / 2.4), and leave the liquid part to
    Stoecker's. No law is let below the laminar 64 / Re.

    >>> round(float(friction_factor("stoecker", 1e4)), 4)
    0.033
    """
    two_phase_only = law.startswith("erth")
    coefficient, exponent = _POWER_LAWS["stoecker" if two_phase_only and quality is None else law]
    factor = coefficient * re**-exponent
    if two_phase_only and quality is not None:
        factor = factor * np.exp((1 - quality**0.25) / 2.4)
    return np.maximum(factor, 64 / re)


def wall_friction(laws: Laws, diameter: float, re: Values, quality: Values | None = None) -> Floats:
    """The chosen law's Darcy factor. With a roughness, Colebrook's where that is larger."""
    factor = np.asarray(friction_factor(laws.friction, re, quality))
    return factor if laws.roughness is None else np.maximum(factor, darcy_friction(re, laws.roughness / diameter))


def mixture_viscosity(law: str, phases: Phases, quality: Values) -> Values:
    """Viscosity [Pa s] of a homogeneous mixture of quality x from 0 to 1.

    McAdams: 1/mu = (1 - x)/mu_f + x/mu_g. Cicchitti: mu = (1 - x) mu_f + x mu_g.
    Dukler: mu = (x v_g mu_g + (1 - x) v_f mu_f) / v, which the source misprints with mu_f in both terms.

    >>> mixture_viscosity("cicchitti", Phases(0, 1, 1e-3, 0.1, mu_f=3.0, mu_g=1.0), 0.25)
    2.5
    """
    if law == "mcadams":
        return 1 / ((1 - quality) / phases.mu_f + quality / phases.mu_g)
    vapour_share = quality if law == "cicchitti" else quality * phases.v_g / phases.volume(quality)
    return phases.mu_f + vapour_share * (phases.mu_g - phases.mu_f)
