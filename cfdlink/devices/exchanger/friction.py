"""Friction in a tube whose velocity profile starts afresh at its inlet."""

import math

LAMINAR_LAWS = ("developing", "poiseuille")
TURBULENT_LAWS = ("haaland", "colebrook", "blasius")
LAMINAR_BELOW = 2300.0
_TURBULENT_ABOVE = 3000.0


def apparent_fanning_re(x_plus: float, re: float) -> float:
    """Shah and London's apparent Fanning factor times Re, for laminar flow at any x+ = L / (D Re).

        f_app Re = 3.44/sqrt(x+) + [16 + K/(4 x+) - 3.44/sqrt(x+)] / [1 + 2.12e-4 / x+^2],   K = 1.2 + 38/Re

    It includes the momentum that the developing profile gains. K is that of Gouveia et al., "Experimental Study of
    Single Phase Pressure Drop in a Vehicle Heat-Regenerator", whose own printing of the formula is garbled.

    >>> round(apparent_fanning_re(0.05, 1000), 3)
    21.658
    """
    short = 3.44 / math.sqrt(x_plus)
    return short + (16 + (1.2 + 38 / re) / (4 * x_plus) - short) / (1 + 2.12e-4 / x_plus**2)


def laminar_friction(law: str, re: float, length_ratio: float) -> float:
    return 64 / re if law == "poiseuille" else 4 * apparent_fanning_re(length_ratio / re, re) / re


def turbulent_friction(law: str, re: float, relative_roughness: float) -> float:
    """Darcy factor after Haaland, Colebrook and White, or Blasius (0.316 Re^-0.25, smooth wall), for Re above 3000.

    >>> round(turbulent_friction("haaland", 1e5, 1e-3), 6)
    0.021966
    """
    from fluids.friction import Clamond, Haaland

    if law == "blasius":
        return 0.316 * re**-0.25
    return float((Haaland if law == "haaland" else Clamond)(re, relative_roughness))


def tube_friction(
    re: float, length_ratio: float, relative_roughness: float, laminar: str, turbulent: str
) -> tuple[float, str]:
    """The Darcy factor on the bore of a tube of ``length_ratio`` bores, and the regime.

    From Re = 2300 to 3000 a power law joins the two laws. In a short tube developing laminar flow loses more than
    developed turbulent flow, and the bridge is made longer so that the loss still rises with the flow.
    """
    if re <= LAMINAR_BELOW:
        return laminar_friction(laminar, re, length_ratio), "laminar"
    start = laminar_friction(laminar, LAMINAR_BELOW, length_ratio)
    excess = start / turbulent_friction(turbulent, LAMINAR_BELOW, relative_roughness)
    end = max(_TURBULENT_ABOVE, LAMINAR_BELOW * excess)
    if re >= end:
        return turbulent_friction(turbulent, re, relative_roughness), "turbulent"
    share = math.log(re / LAMINAR_BELOW) / math.log(end / LAMINAR_BELOW)
    return start * (turbulent_friction(turbulent, end, relative_roughness) / start) ** share, "transitional"
