"""The choice of two-phase model, and the separated-flow correlations from ``fluids``."""

from typing import NamedTuple

from cfdlink.elements.resistance import Resistance
from cfdlink.errors import InputError
from cfdlink.fluid import RealFluid

_CORRELATIONS = {
    "friedel": "Friedel",
    "muller-steinhagen-heck": "Muller_Steinhagen_Heck",
    "gronnerud": "Gronnerud",
    "chisholm": "Chisholm",
    "lockhart-martinelli": "Lockhart_Martinelli",
}
MODELS = ("homogeneous", *_CORRELATIONS, "refuse")


class SeparatedFlow(NamedTuple):
    friction: float  # Pa over the element's friction length
    density: float  # of what the pipe holds


def two_phase_model(name: str) -> str:
    model = name.strip().lower().replace("_", "-").replace("ü", "u")
    if model not in MODELS:
        raise InputError(f"Unknown two-phase model {name!r}. Choose one of {', '.join(MODELS)}.")
    return model


def is_separated(model: str) -> bool:
    return model in _CORRELATIONS


def separated_flow(
    model: str, fluid: RealFluid, law: Resistance, *, pressure: float, quality: float, mass_flow: float
) -> SeparatedFlow:
    """Friction by the named correlation, and the hold-up by Steiner's form of the Rouhani-Axelsson void fraction."""
    from fluids.two_phase import two_phase_dP
    from fluids.two_phase_voidage import Steiner

    sides = fluid.saturation(pressure)
    shared = {
        "m": mass_flow,
        "x": min(max(quality, 1e-9), 1 - 1e-9),
        "rhol": sides.liquid_density,
        "rhog": sides.vapour_density,
        "sigma": fluid.surface_tension(pressure),
        "D": law.diameter,
    }
    gradient = two_phase_dP(
        mul=sides.liquid_viscosity,
        mug=sides.vapour_viscosity,
        roughness=law.relative_roughness * law.diameter,
        Method=_CORRELATIONS[model],
        **shared,
    )
    void = Steiner(**shared)
    density = void * sides.vapour_density + (1 - void) * sides.liquid_density
    return SeparatedFlow(gradient * law.slenderness * law.diameter, density)
