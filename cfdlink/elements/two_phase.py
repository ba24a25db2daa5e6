"""The choice of two-phase model, and flow in which the vapour slips past the liquid."""

from typing import NamedTuple

import numpy as np
from scipy.constants import g

from cfdlink.elements.friction import darcy_friction
from cfdlink.elements.resistance import SMALLEST_RE, Resistance
from cfdlink.elements.values import Floats
from cfdlink.errors import InputError
from cfdlink.fluid import RealFluid, Saturation

DEFAULT_MODEL = "muller-steinhagen-heck"
_FROM_FLUIDS = {
    "friedel": "Friedel",
    "gronnerud": "Gronnerud",
    "chisholm": "Chisholm",
    "lockhart-martinelli": "Lockhart_Martinelli",
}
MODELS = (DEFAULT_MODEL, "homogeneous", *_FROM_FLUIDS, "refuse")
_MIST, DRY = 0.99, 0.999  # the qualities from which slip fades out, and from which a mixture counts as vapour
# Below this mass flux the slip fades out, so that a mixture at rest holds the quality that it is said to have.
_STANDING = 0.1  # kg/(m2 s)


class SlipFlow(NamedTuple):
    friction: Floats  # Pa over the element's friction length
    density: Floats  # of what the pipe holds
    momentum_volume: Floats  # the flux of momentum over G^2


def two_phase_model(name: str) -> str:
    model = str(name).strip().lower().replace("_", "-").replace("ü", "u").replace("mueller", "muller")
    if model not in MODELS:
        raise InputError(f"Unknown two-phase model {name!r}. Choose one of {', '.join(MODELS)}.")
    return model


def has_slip(model: str) -> bool:
    return model != "homogeneous"


def slip_share(quality: Floats) -> Floats:
    """The last of the liquid is a mist. The correlations would give a trace of it a tenth more friction than none."""
    return np.clip((1 - quality) / (1 - _MIST), 0.0, 1.0)


def model_names(model: str) -> dict[str, str]:
    """For a result. "refuse" only forbids a change of phase: a mixture that enters flows by the default."""
    return {
        "two_phase": DEFAULT_MODEL if model == "refuse" else model,
        "void_fraction": "steiner" if has_slip(model) else "homogeneous",
    }


def void_fraction(quality: Floats, flux: Floats, liquid: Floats, vapour: Floats, surface_tension: Floats) -> Floats:
    """Steiner's form of Rouhani and Axelsson's drift-flux model, from the two densities, as ``fluids.Steiner``:

        alpha = (x / rho_g) / [C0 (x / rho_g + (1 - x) / rho_l) + v / G]          C0 = 1 + 0.12 (1 - x)
        v = 1.18 (1 - x) [g sigma (rho_l - rho_g) / rho_l^2]^(1/4)

    >>> round(float(void_fraction(0.4, 14.15, 800.0, 2.5, 0.02)), 3)
    0.896
    """
    drift = 1.18 * (1 - quality) * (g * surface_tension * (liquid - vapour) / liquid**2) ** 0.25
    mixture = quality / vapour + (1 - quality) / liquid
    return quality / vapour / ((1 + 0.12 * (1 - quality)) * mixture + drift / flux)


def muller_steinhagen_heck(quality: Floats, as_liquid: Floats, as_vapour: Floats) -> Floats:
    """The friction of a mixture, from that of the whole flow as liquid (A) and as vapour (B):

        [A + 2 (B - A) x] (1 - x)^(1/3) + B x^3

    Source: Müller-Steinhagen and Heck (1986). ``fluids`` has it too, but with a jump from laminar to turbulent flow.

    >>> float(muller_steinhagen_heck(0.875, 1.0, 9.0))
    13.529296875
    """
    return (as_liquid + 2 * (as_vapour - as_liquid) * quality) * np.cbrt(1 - quality) + as_vapour * quality**3


def slip_flow(
    model: str, fluid: RealFluid, law: Resistance, pressure: Floats, volume: Floats, flux: Floats
) -> SlipFlow:
    """``volume`` is that of the mixture without slip, which sets its quality. ``flux`` is above zero."""
    sides = Saturation(*np.array([fluid.saturation(point) for point in pressure.tolist()]).T)
    liquid, vapour = np.asarray(sides.liquid_density), np.asarray(sides.vapour_density)
    tension = np.array([fluid.surface_tension(point) for point in pressure.tolist()])
    quality = np.clip((volume - 1 / liquid) / (1 / vapour - 1 / liquid), 1e-12, 1 - 1e-9)
    weight = flux**2 / (flux**2 + _STANDING**2)
    void = weight * void_fraction(quality, flux, liquid, vapour, tension) + (1 - weight) * quality / (vapour * volume)
    void = np.minimum(void, 1 - 1e-15)
    momentum = quality**2 / (vapour * void) + (1 - quality) ** 2 / (liquid * (1 - void))
    if not law.slenderness:
        friction, momentum = 0 * flux, volume  # a local loss is too short for the phases to part
    elif model in _FROM_FLUIDS:
        from fluids.two_phase import two_phase_dP

        viscosities = np.array([sides.liquid_viscosity, sides.vapour_viscosity])
        points = np.array([flux * np.pi / 4 * law.diameter**2, quality, liquid, vapour, *viscosities, tension])
        names, wall = ("m", "x", "rhol", "rhog", "mul", "mug", "sigma"), law.relative_roughness * law.diameter
        shared = {"D": law.diameter, "L": law.slenderness * law.diameter, "Method": _FROM_FLUIDS[model]}
        friction = np.array(
            [two_phase_dP(**dict(zip(names, row, strict=True)), roughness=wall, **shared) for row in points.T.tolist()]
        )
    else:
        re = np.maximum(flux * law.diameter / np.array([sides.liquid_viscosity, sides.vapour_viscosity]), SMALLEST_RE)
        alone = law.slenderness * darcy_friction(re, law.relative_roughness) * flux**2 / 2 / np.array([liquid, vapour])
        friction = muller_steinhagen_heck(quality, alone[0], alone[1])
    return SlipFlow(friction, void * vapour + (1 - void) * liquid, momentum)
