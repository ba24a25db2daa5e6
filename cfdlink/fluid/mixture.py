"""A true mixture in CoolProp, without its flashes, which are slow and fail at scattered points.

Its equation of state is explicit in temperature and density. The envelope tells the phase, and Newton's method does
the rest. Where the envelope does not reach, a test of stability makes sure that there is one phase.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from cfdlink.errors import ComputationError
from cfdlink.fluid.backend import Backend, permanent_gas_above
from cfdlink.fluid.envelope import Envelope, envelope_of
from cfdlink.fluid.names import FAILURES, find_fluid
from cfdlink.fluid.transport import Components
from cfdlink.notices import Notice

_LIQUID_DENSITY = 3.3  # times the critical: more than any saturated liquid has


def _newton(step: Callable[[float], float], x: float, low: float, high: float, tolerance: float) -> None:
    """Follow ``step(x)`` to its zero, halving the bracket where it would be left. The last call is at the root."""
    for _ in range(100):
        change = step(x)
        if abs(change) <= tolerance * x:
            return
        low, high = (x, high) if change > 0 else (low, x)
        if high - low < 1e-14 * x:
            break
        x = x + change if low < x + change < high else (low + high) / 2
    raise ValueError("no single phase has that state")


def _settle(state: Any, cp: Any, pressure: float, temperature: float, *, dense: bool, guess: float = 0.0) -> None:
    """Move to the liquid or to the vapour root, coming from its own side."""

    def step(density: float) -> float:
        state.update(cp.DmolarT_INPUTS, density, temperature)
        slope = state.first_partial_deriv(cp.iP, cp.iDmolar, cp.iT)
        if slope <= 0:
            return density * (0.1 if dense else -0.3)
        return min(max((pressure - state.p()) / slope, -0.15 * density if dense else -math.inf), 0.5 * density)

    liquid = _LIQUID_DENSITY * state.rhomolar_reducing()
    start = guess or (liquid if dense else min(pressure / (state.gas_constant() * temperature), liquid))
    _newton(step, start, 0.0, 2 * liquid, 1e-12)


class MixtureBackend(Backend):
    has_entropy_flash = False

    def __init__(self, name: str, state: Any) -> None:
        super().__init__(name, state)
        state.specify_phase(self.coolprop.iphase_gas)  # any: it only stops CoolProp's search for two phases
        self.critical_temperature, self.critical_density = state.T_reducing(), state.rhomolar_reducing()
        self.gas_temperature = permanent_gas_above(self.critical_temperature)
        self._components = Components(state)
        self._shares = np.array(state.get_mole_fractions())
        self._critical = np.array(
            [(pure.T_critical(), pure.p_critical(), pure.acentric_factor()) for _, pure in self._components.parts]
        ).T
        self._pseudo_critical_pressure = float(self._shares @ self._critical[1])
        wilke = " with that of Wilke for the dilute gas" * (self.gas_temperature < math.inf)
        text = (
            f"The viscosity of {name} is estimated from its components by the rule of Teja and Rice{wilke}, and its "
            "surface tension as their mean. That is within about 10 % for refrigerants and gases, and can be far off "
            "for mixtures with water. Give the viscosity if you know it."
        )
        self.viscosity_notices = (Notice("estimated-viscosity", text),)

    @cached_property
    def _envelope(self) -> Envelope | None:
        return envelope_of(self.name)

    @cached_property
    def saturation_range(self) -> tuple[float, float]:
        return self._envelope[:2] if self._envelope else (self._pseudo_critical_pressure,) * 2

    def _envelope_at(self, pressure: float) -> Envelope | None:
        return self._envelope if self.saturation_range[0] < pressure < self.saturation_range[1] else None

    def is_gas(self, enthalpy: float, pressure: float | None = None) -> bool:
        if self.gas_temperature == math.inf:
            return False
        pressure = pressure or 2 * self._pseudo_critical_pressure
        _settle(self.state, self.coolprop, pressure, self.gas_temperature, dense=False)
        return enthalpy > self.state.hmass()

    def move_to_saturation(self, pressure: float, quality: int) -> None:
        if self._envelope is None or not 0.99 * self._envelope.lowest < pressure <= self._envelope.highest:
            raise ValueError("it has no bubble and dew point there")
        temperature, density = self._envelope.point(pressure, quality)
        _settle(self.state, self.coolprop, pressure, temperature, dense=not quality, guess=density)

    def saturation_pressure(self, temperature: float, quality: int) -> float:
        if self._envelope is None:
            return math.nan
        from scipy.optimize import brentq

        envelope = self._envelope
        # A dew line turns back before it ends: this takes its lower branch.
        line = envelope.lines[quality]
        warmest = min(math.exp(line.x[line(line.x)[:, 0].argmax()]), envelope.highest)
        return brentq(lambda p: envelope.point(p, quality)[0] - temperature, envelope.lowest, warmest, rtol=1e-13)

    def move_to_temperature(self, pressure: float, temperature: float) -> None:
        if temperature < self.gas_temperature and (envelope := self._envelope_at(pressure)):
            dense = temperature < envelope.point(pressure, 0)[0]
            _settle(self.state, self.coolprop, pressure, temperature, dense=dense)
        else:
            self._move_beyond_envelope(pressure, temperature)
            self._require_one_phase(pressure)

    def _move_beyond_envelope(self, pressure: float, temperature: float) -> None:
        state, is_cold = self.state, temperature < 1.15 * self.critical_temperature
        dense = is_cold and pressure >= self.saturation_range[1]
        if is_cold and not dense and self._envelope is None:  # nothing tells the phase but its Gibbs energy
            energies = {}
            for side in (False, True):
                with suppress(*FAILURES):
                    _settle(state, self.coolprop, pressure, temperature, dense=side)
                    energies[side] = state.gibbsmolar()
            dense = min(energies, key=energies.__getitem__, default=False)
        _settle(state, self.coolprop, pressure, temperature, dense=dense)

    def move_to_enthalpy(self, pressure: float, enthalpy: float) -> bool:
        state, (low, high) = self.state, self.temperature_range()
        is_gas, dense = self.is_gas(enthalpy, pressure), False
        envelope = None if is_gas else self._envelope_at(pressure)
        if envelope:
            self.move_to_saturation(pressure, 0)
            if not (dense := enthalpy <= state.hmass()):
                self.move_to_saturation(pressure, 1)
            start = state.T()
            low, high = (low, start) if dense else (start, high)
        else:
            low = self.gas_temperature if is_gas else low
            start = min(1.4 * self.critical_temperature, high)

        def step(temperature: float) -> float:
            if envelope:
                _settle(state, self.coolprop, pressure, temperature, dense=dense, guess=state.rhomolar())
            else:
                self._move_beyond_envelope(pressure, temperature)
            return min(max((enthalpy - state.hmass()) / state.cpmass(), -0.2 * temperature), 0.2 * temperature)

        _newton(step, start, low, high, 1e-11)
        if not envelope:
            self._require_one_phase(pressure)
        return True

    @cached_property
    def _trial(self) -> Any:
        trial = find_fluid(self.name)[1]
        trial.specify_phase(self.coolprop.iphase_gas)
        return trial

    def _require_one_phase(self, pressure: float) -> None:
        """Michelsen's test: would a drop or a bubble of another composition grow? It starts from Wilson's K values."""
        temperature, (critical_temperatures, critical_pressures, acentric) = self.state.T(), self._critical
        if temperature > critical_temperatures.max():
            return
        ratios = (
            critical_pressures / pressure * np.exp(5.373 * (1 + acentric) * (1 - critical_temperatures / temperature))
        )
        indices, trial = range(len(ratios)), self._trial
        fugacities = self._shares * [self.state.fugacity_coefficient(index) for index in indices]
        is_liquid = self.state.rhomolar() > self.state.rhomolar_reducing()
        amounts = self._shares * ratios if is_liquid else self._shares / ratios
        try:
            for _ in range(25):
                shares = amounts / amounts.sum()
                trial.set_mole_fractions(shares.tolist())
                _settle(trial, self.coolprop, pressure, temperature, dense=not is_liquid)
                amounts = fugacities / [trial.fugacity_coefficient(index) for index in indices]
                if np.abs(amounts / amounts.sum() - shares).max() < 1e-4:
                    break
        except FAILURES:  # there is no such phase
            return
        if shares @ np.log(amounts / shares) > 1e-4:
            raise ComputationError(
                f"{self.name} {'boils' if is_liquid else 'condenses in part'} at {pressure / 1e5:.5g} bar and "
                f"{temperature - 273.15:.4g} C. Two phases of this mixture are not modelled there."
            )

    def viscosity(self) -> float:
        if self.gas_temperature == math.inf:
            return self._components.viscosity()
        return self._components.gas_viscosity()

    def surface_tension(self) -> float:
        return self._components.surface_tension(min(self.state.T() / self._top_temperature, 0.9999))

    @cached_property
    def _top_temperature(self) -> float:
        """Where the surface tension vanishes."""
        return self._envelope.point(self._envelope.highest, 0)[0] if self._envelope else self.critical_temperature
