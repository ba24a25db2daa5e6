"""Fluid properties: constant, or from CoolProp, which no other package imports."""

from functools import cache

from cfdlink import __version__
from cfdlink.errors import InputError
from cfdlink.fluid.limits import Freezes
from cfdlink.fluid.real import RealFluid, Saturation
from cfdlink.fluid.state import STATE_KINDS, ConstantFluid, Fluid, State
from cfdlink.units import Quantities, parse_quantities

__all__ = [
    "STATE_KINDS",
    "ConstantFluid",
    "Fluid",
    "Freezes",
    "RealFluid",
    "Saturation",
    "State",
    "get_fluid",
    "versions",
]


def get_fluid(fluid: str | Fluid, viscosity: Quantities | None = None) -> Fluid:
    """The fluid of this name, or the fluid itself. ``viscosity`` is one value, or the liquid's and the vapour's."""
    if viscosity is None:
        return fluid if isinstance(fluid, Fluid) else RealFluid(fluid)
    if isinstance(fluid, Fluid) and not isinstance(fluid, RealFluid):
        raise InputError("A fluid with constant properties has its viscosity already.")
    values = tuple(parse_quantities(viscosity, "viscosity", name="viscosity"))
    if len(values) not in (1, 2) or not all(1e-7 <= value <= 1e5 for value in values) or values[0] < values[-1]:
        raise InputError(
            f"The viscosity is one plausible value, or the liquid's and then the vapour's, not {viscosity}."
        )
    return RealFluid(fluid.name if isinstance(fluid, Fluid) else fluid, values)


@cache
def _coolprop_version() -> str:
    from importlib.metadata import version

    return version("CoolProp")


def versions() -> dict[str, str]:
    """What a result was made with: the ``versions`` of its JSON."""
    return {"cfdlink": __version__, "CoolProp": _coolprop_version()}
