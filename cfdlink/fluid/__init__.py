"""Fluid properties: constant, or from CoolProp."""

from cfdlink.fluid.real import RealFluid, Saturation
from cfdlink.fluid.state import ConstantFluid, Fluid, State

__all__ = ["ConstantFluid", "Fluid", "RealFluid", "Saturation", "State", "get_fluid"]


def get_fluid(fluid: str | Fluid) -> Fluid:
    """The fluid with this CoolProp name, or the fluid itself."""
    return fluid if isinstance(fluid, Fluid) else RealFluid(fluid)
