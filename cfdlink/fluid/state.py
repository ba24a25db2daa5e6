"""The state of a fluid, and the fluid whose properties never change."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cfdlink.errors import InputError
from cfdlink.notices import Notice
from cfdlink.units import Measure, read_fields

# What fixes a state beside the pressure, and its kind of quantity.
STATE_KINDS = {
    "temperature": "temperature",
    "subcooling": "temperature_difference",
    "superheat": "temperature_difference",
    "quality": "number",
    "enthalpy": "specific_enthalpy",
}


class State(NamedTuple):
    """Floats for one point or arrays for many, in SI. A two-phase mixture is homogeneous and in equilibrium."""

    pressure: Any
    enthalpy: Any
    temperature: Any
    density: Any
    viscosity: Any
    quality: Any  # NaN outside the two-phase region
    dv_dp: Any  # of the specific volume, at constant enthalpy
    dv_dh: Any  # of the specific volume, at constant pressure

    def at(self, index: int) -> State:
        return State(*(float(values[index]) for values in self))

    def take(self, indices: Any) -> State:
        return State(*(values[indices] for values in self))


class Fluid:
    """What the solvers ask of a fluid."""

    name: str
    minimum_pressure = 0.0
    has_dome = False  # whether two phases of it are modelled

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """On its properties. Ask after solving: an estimate that was not needed is not named."""
        return ()

    @property
    def triple_pressure(self) -> float:
        return math.nan

    def state(self, pressure: Any, enthalpy: Any) -> State:
        raise NotImplementedError

    def inlet_state(self, pressure: float, **given: float | None) -> State:
        """The state at a pressure and one of temperature, subcooling, superheat, quality and enthalpy."""
        raise NotImplementedError

    def flash_pressure(self, enthalpy: Any) -> Any:
        """The pressure at which liquid of this enthalpy starts to boil, or NaN if there is none.

        A brine has one too, but no dome: below it, its states are those of a liquid that is no longer there.
        """
        return enthalpy * math.nan

    def lowest_pressure(self, enthalpy: float) -> float:
        """The least at which it has a state of this enthalpy. Below a triple point a solid may form: `solid_notice`."""
        return self.minimum_pressure

    def solid_notice(self, pressure: float) -> Notice:
        raise NotImplementedError

    def phase(self, state: State) -> str:
        """Liquid, two-phase, vapour, gas (above the critical temperature) or supercritical."""
        return "liquid"


@dataclass(frozen=True)
class ConstantFluid(Fluid):
    """A liquid of fixed properties. It has no temperature and never boils.

    Args:
        density: [kg/m3], or text such as "1040 kg/m3".
        viscosity: The dynamic one [Pa s], or text such as "2 cP".
        name: For results and messages.
    """

    density: Measure
    viscosity: Measure
    name: str = "constant properties"

    def __post_init__(self) -> None:
        read_fields(self, {"density": "density", "viscosity": "viscosity"})
        for key in ("density", "viscosity"):
            if not 0 < getattr(self, key) < math.inf:
                raise InputError(f"The fluid's {key} must be above zero, not {getattr(self, key):g}.")

    def state(self, pressure: Any, enthalpy: Any) -> State:
        zero = np.zeros(np.shape(pressure)) if np.ndim(pressure) else 0.0
        none = zero + math.nan
        return State(pressure, enthalpy + zero, none, zero + self.density, zero + self.viscosity, none, zero, zero)

    def inlet_state(self, pressure: float, **given: float | None) -> State:
        for key, value in given.items():
            if value is not None and key != "temperature":
                raise InputError(f"A fluid with constant properties has no {key}. Name a CoolProp fluid instead.")
        return self.state(pressure, 0.0)
