"""One way of asking CoolProp, which hides what its backends lack. Mixtures and liquids have files of their own.

Each ``move_to`` leaves ``state`` at that point, and the properties are then read from it. Failures are CoolProp's own
exceptions, which `RealFluid` explains.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

from cfdlink.fluid.names import FAILURES, library
from cfdlink.fluid.transport import estimated_surface_tension, viscosity_scale
from cfdlink.notices import Notice


def permanent_gas_above(critical_temperature: float) -> float:
    """A fluid that is critical far below room temperature is mostly met as a gas."""
    return 1.15 * critical_temperature if critical_temperature < 250.0 else math.inf


class Backend:
    """A fluid whose flashes CoolProp or REFPROP can be trusted with: pure, pseudo-pure, or a mixture in REFPROP."""

    has_dome = has_entropy_flash = True
    minimum_pressure = 100.0
    gas_temperature = math.inf  # above it, no saturation point is needed to know that there is one phase
    viscosity_notices: tuple[Notice, ...] = ()

    def __init__(self, name: str, state: Any) -> None:
        self.name, self.state, self.coolprop = name, state, library()
        self.notices: dict[str, Notice] = {}  # on estimates that were needed so far

    @cached_property
    def saturation_range(self) -> tuple[float, float]:
        """The triple and the critical pressure."""
        triple = 1.0
        with suppress(*FAILURES):  # for a mixture REFPROP takes a flash at its lowest temperature, which can fail
            triple = max(self.state.trivial_keyed_output(self.coolprop.iP_triple), triple)
        return triple, self.state.p_critical()

    @cached_property
    def critical_temperature(self) -> float:
        return self.state.T_critical()

    @cached_property
    def critical_density(self) -> float:
        """Molar."""
        return self.state.rhomolar_critical()

    def temperature_range(self) -> tuple[float, float]:
        return self.state.Tmin(), self.state.Tmax()

    def is_gas(self, enthalpy: float, pressure: float | None = None) -> bool:
        """Whether it is above ``gas_temperature``; without a pressure, whether no liquid has this enthalpy."""
        return False

    def move_to_saturation(self, pressure: float, quality: int) -> None:
        self.state.update(self.coolprop.PQ_INPUTS, pressure, quality)

    def move_to_temperature(self, pressure: float, temperature: float) -> None:
        self.state.update(self.coolprop.PT_INPUTS, pressure, temperature)

    def move_to_enthalpy(self, pressure: float, enthalpy: float) -> bool:
        """For a point outside the dome. False if rounding has put it inside."""
        self.state.update(self.coolprop.HmassP_INPUTS, enthalpy, pressure)
        return not 0 <= self.state.Q() <= 1  # REFPROP has no phase() for a mixture

    def saturation_pressure(self, temperature: float, quality: int) -> float:
        self.state.update(self.coolprop.QT_INPUTS, quality, temperature)
        return self.state.p()

    def viscosity(self) -> float:
        return self.state.viscosity()

    def fitting_viscosity(self, given: tuple[float, ...], *, saturated: bool) -> float | None:
        """Which of the user's values is for the present state. One alone serves the saturated phase it fits."""
        if not self.has_dome or (len(given) == 1 and not saturated):
            return given[0]
        is_dense = self.state.rhomolar() > self.critical_density
        if len(given) > 1:
            return given[0 if is_dense else 1]
        # Roughly the viscosity at the critical point, with the factor of R134a.
        between = 1.9e-8 * viscosity_scale(self.critical_temperature, self.critical_density, self.state.molar_mass())
        return given[0] if is_dense == (given[0] > between) else None

    def surface_tension(self) -> float:
        state = self.state
        with suppress(*FAILURES):
            return state.surface_tension()
        text = f"CoolProp has no surface tension for {self.name}. It is estimated after Miqueu et al."
        self.notices["tension"] = Notice("estimated-surface-tension", text)
        return estimated_surface_tension(state, state.T() / self.critical_temperature)

    def volume_slopes(self) -> tuple[float, float]:
        """dv/dp at constant enthalpy and dv/dh at constant pressure. It may move the state."""
        cp, slope, scale = self.coolprop, self.state.first_partial_deriv, -(self.state.rhomass() ** -2)
        return scale * slope(cp.iDmass, cp.iP, cp.iHmass), scale * slope(cp.iDmass, cp.iHmass, cp.iP)


class If97Backend(Backend):
    """Water by IAPWS-IF97, which has no derivatives in CoolProp, and inverts h(p, T) only to some 25 mK."""

    has_entropy_flash = False

    def move_to_enthalpy(self, pressure: float, enthalpy: float) -> bool:
        state, (low, high) = self.state, self.temperature_range()
        if self.saturation_range[0] < pressure < self.saturation_range[1]:
            self.move_to_saturation(pressure, 0)
            boils = state.T()
            # CoolProp refuses a pressure and temperature within 0.0033 % of the saturation pressure.
            low, high = (low, boils - 0.005) if enthalpy < state.hmass() else (boils + 0.005, high)
        super().move_to_enthalpy(pressure, enthalpy)
        temperature = state.T()
        for _ in range(3):
            self.move_to_temperature(pressure, min(max(temperature, low), high))
            temperature = state.T() + (enthalpy - state.hmass()) / state.cpmass()
        return True

    def volume_slopes(self) -> tuple[float, float]:
        state = self.state
        pressure, volume, enthalpy, sound = state.p(), 1 / state.rhomass(), state.hmass(), state.speed_sound()
        is_dense = state.rhomass() > 322 and state.T() > 273.2
        self.move_to_temperature(pressure, state.T() + (-0.01 if is_dense else 0.01))  # away from the dome
        dv_dh = (1 / state.rhomass() - volume) / (state.hmass() - enthalpy)
        return -((volume / sound) ** 2) - volume * dv_dh, dv_dh  # along an isentrope dh = v dp
