"""Wall friction in a round pipe, smooth from laminar to turbulent flow."""

import numpy as np

from cfdlink.elements.values import Floats, Values

LAMINAR_BELOW = 2000.0
TURBULENT_ABOVE = 4000.0
_TWO_OVER_LN10 = 2 / np.log(10)


def darcy_friction(re: Values, relative_roughness: Values) -> Floats:
    """Darcy friction factor f, for dp = f (l/d) rho w^2 / 2, on floats or arrays.

        Re <= 2000    f = 64 / Re                                          (Hagen-Poiseuille)
        Re >= 4000    1/sqrt(f) = -2 log10[2.51/(Re sqrt(f)) + (k/d)/3.71]  (Colebrook 1939)

    A cubic weight joins the two, so that dp rises with the flow and has no kink. Range: k/d up to 0.05.
    ``fluids`` has the same laws, but one point at a time and with a jump between them.

    >>> round(float(darcy_friction(1e5, 1e-3)), 5), float(darcy_friction(1000.0, 0.0))
    (0.02217, 0.064)
    """
    share = np.minimum(np.maximum((re - LAMINAR_BELOW) / (TURBULENT_ABOVE - LAMINAR_BELOW), 0.0), 1.0)
    weight = share * share * (3 - 2 * share)
    return (1 - weight) * 64 / re + weight * _colebrook(np.maximum(re, LAMINAR_BELOW), relative_roughness)


def darcy_slope(re: Floats, relative_roughness: Floats, friction: Floats) -> Floats:
    """df / d ln(Re), where ``friction`` is f.

    >>> darcy_slope(np.array([1e3]), np.zeros(1), np.array([0.064]))
    array([-0.064])
    """
    viscous = _TWO_OVER_LN10 * 2.51 / (2.51 / np.sqrt(friction) + re * relative_roughness / 3.71)
    slope = np.where(re > LAMINAR_BELOW, -2 * friction * viscous / (1 + viscous), -friction)
    at = np.flatnonzero((re > LAMINAR_BELOW) & (re < TURBULENT_ABOVE))
    slope[at] = (darcy_friction(re[at] * (1 + 1e-6), relative_roughness[at]) - friction[at]) / 1e-6
    return slope


def _colebrook(re: Values, relative_roughness: Values) -> Floats:
    viscous, rough = 2.51 / re, relative_roughness / 3.71
    root = -_TWO_OVER_LN10 * np.log(rough + 7 * viscous)
    for _ in range(2):  # Newton on 1/sqrt(f): two steps leave under 1e-9
        inner = rough + viscous * root
        root = root - (root + _TWO_OVER_LN10 * np.log(inner)) / (1 + _TWO_OVER_LN10 * viscous / inner)
    return 1 / (root * root)
