"""Any CoolProp fluid: its states from pressure and enthalpy, and its failures as causes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cfdlink.errors import CfdlinkError, ComputationError, InputError
from cfdlink.fluid import limits
from cfdlink.fluid.backend import Backend, If97Backend, permanent_gas_above
from cfdlink.fluid.liquids import LiquidBackend
from cfdlink.fluid.mixture import MixtureBackend
from cfdlink.fluid.names import FAILURES, find_fluid
from cfdlink.fluid.patches import evaluate
from cfdlink.fluid.state import STATE_KINDS, Fluid, State
from cfdlink.notices import Notice

# Closer to saturation than this, a pressure and a temperature do not tell liquid from vapour.
_SATURATION_MARGIN = 0.01  # K


class Saturation(NamedTuple):
    """Bubble and dew point at one pressure."""

    pressure: float
    liquid_temperature: float
    liquid_enthalpy: float
    liquid_density: float
    liquid_viscosity: float
    vapour_temperature: float
    vapour_enthalpy: float
    vapour_density: float
    vapour_viscosity: float

    def quality(self, enthalpy: float) -> float:
        return (enthalpy - self.liquid_enthalpy) / (self.vapour_enthalpy - self.liquid_enthalpy)

    def volume(self, quality: float) -> float:
        return (1 - quality) / self.liquid_density + quality / self.vapour_density


def _open_backend(name: str) -> Backend:
    name, state = find_fluid(name)
    prefix = name.rpartition("::")[0]
    if prefix in ("", "HEOS", "PR", "SRK") and len(state.fluid_names()) > 1:
        return MixtureBackend(name, state)
    return {"INCOMP": LiquidBackend, "IF97": If97Backend}.get(prefix, Backend)(name, state)


def _place(pressure: float, temperature: float) -> str:
    return f"{pressure / 1e5:.5g} bar and {temperature - 273.15:.5g} C"


class RealFluid(Fluid):
    """A pure fluid, a blend, or an ``INCOMP::`` liquid. One object serves one thread.

    ``viscosities`` are the user's own: one for whichever single phase there is, or the liquid's and the vapour's.
    """

    def __init__(self, name: str, viscosities: tuple[float, ...] = ()) -> None:
        self._backend = _open_backend(name)
        self.name, self.viscosities, self.has_dome = self._backend.name, viscosities, self._backend.has_dome
        self.minimum_pressure = self._backend.minimum_pressure
        self.saturation = lru_cache(maxsize=4096)(self._saturation)
        self.surface_tension = lru_cache(maxsize=1024)(self._surface_tension)
        self._saturated = lru_cache(maxsize=256)(self._exact_saturated)
        self._properties = lru_cache(maxsize=4096)(self._exact_properties)
        self._flash = lru_cache(maxsize=1024)(self._exact_flash_pressure)

    def __repr__(self) -> str:
        return f"RealFluid({self.name!r})"

    def __reduce__(self) -> tuple[type, tuple[str, tuple[float, ...]]]:
        return RealFluid, (self.name, self.viscosities)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        estimates = tuple(self._backend.notices.values())
        if not self.viscosities:
            return (*self._backend.viscosity_notices, *estimates)
        values = " and ".join(f"{1e6 * value:.5g}" for value in self.viscosities)
        use = "its liquid and its vapour" if len(self.viscosities) > 1 else "every single-phase state"
        text = f"The viscosity of {self.name} is taken as given, {values} uPa s, for {use} at any temperature."
        return Notice("given-viscosity", text), *estimates

    @property
    def triple_pressure(self) -> float:
        """For a mixture, the lower end of its bubble and dew lines."""
        return self._backend.saturation_range[0]

    @property
    def critical_pressure(self) -> float:
        """For a mixture, the upper end of its bubble and dew lines."""
        return self._backend.saturation_range[1]

    @contextmanager
    def _asking(self, wanted: str) -> Iterator[Backend]:
        try:
            yield self._backend
        except CfdlinkError:
            raise
        except FAILURES as error:
            raise self._failure(wanted, error) from error

    def _failure(self, wanted: str, error: Exception) -> ComputationError:
        reason = str(error).strip().rstrip(".") or "it gave no reason"
        return ComputationError(f"CoolProp failed for {self.name}, asked for {wanted}: {reason}.")

    def has_saturation(self, pressure: float) -> bool:
        low, high = self._backend.saturation_range
        return low < pressure < high

    def _viscosity(self, *, saturated: bool) -> float:
        """At the backend's present state."""
        if self.viscosities and (own := self._backend.fitting_viscosity(self.viscosities, saturated=saturated)):
            return own
        try:
            if 0 < (viscosity := self._backend.viscosity()) < math.inf:
                return viscosity
            raise ValueError(f"it returned {viscosity:g}")
        except FAILURES as error:
            state = self._backend.state
            failure = self._failure(f"the viscosity at {_place(state.p(), state.T())}", error)
            advice = "Give the viscosity yourself: one value, or for two phases the liquid's and the vapour's."
            raise ComputationError(f"{failure} {advice}") from error

    def _saturation(self, pressure: float) -> Saturation:
        values = [pressure]
        with self._asking(f"saturation at {pressure / 1e5:.5g} bar") as backend:
            for quality in (0, 1):
                backend.move_to_saturation(pressure, quality)
                values += [backend.state.T(), backend.state.hmass(), backend.state.rhomass()]
                values.append(self._viscosity(saturated=True))
        return Saturation(*values)

    def _surface_tension(self, pressure: float) -> float:
        with self._asking(f"the surface tension at {pressure / 1e5:.5g} bar") as backend:
            backend.move_to_saturation(pressure, 0)
            return backend.surface_tension()

    def _exact_saturated(self, pressure: float, quality: int) -> tuple[float, float]:
        """Temperature and enthalpy alone: the viscosity of the phase that is absent may well fail."""
        with self._asking(f"saturation at {pressure / 1e5:.5g} bar") as backend:
            backend.move_to_saturation(pressure, quality)
            return backend.state.T(), backend.state.hmass()

    def saturation_temperature(self, pressure: float, quality: int) -> float:
        """The bubble point for a quality of 0, and the dew point for 1. NaN where there is none."""
        return self._saturated(pressure, quality)[0] if self.has_saturation(pressure) else math.nan

    def saturation_pressure(self, temperature: float, quality: int) -> float:
        """The bubble pressure for a quality of 0, and the dew pressure for 1."""
        pressure = math.nan
        with suppress(*FAILURES):
            pressure = self._backend.saturation_pressure(temperature, quality)
        if not self.has_saturation(pressure):
            critical = self._backend.critical_temperature if self.has_dome else math.inf
            why = f": it is critical at {critical - 273.15:.3g} C" if temperature > critical - 1 else ""
            raise InputError(f"{self.name} does not boil at {temperature - 273.15:.5g} C{why}.")
        return pressure

    def state(self, pressure: Any, enthalpy: Any) -> State:
        if np.ndim(pressure) == np.ndim(enthalpy) == 0:
            return State(pressure, enthalpy, *self._properties(float(pressure), float(enthalpy)))
        pressure, enthalpy = np.broadcast_arrays(pressure, enthalpy)
        rows = evaluate(self._properties, pressure, enthalpy, checked=3).reshape(-1, 6)
        return State(pressure, enthalpy, *rows.T)

    def _exact_properties(self, pressure: float, enthalpy: float) -> tuple[float, ...]:
        backend = self._backend
        try:
            if (
                not backend.is_gas(enthalpy, pressure)
                and self.has_saturation(pressure)
                and self._saturated(pressure, 0)[1] <= enthalpy <= self._saturated(pressure, 1)[1]
            ) or not backend.move_to_enthalpy(pressure, enthalpy):
                return self._mixture(pressure, enthalpy)
            temperature, density = backend.state.T(), backend.state.rhomass()
            if not density > 0:
                raise ValueError(f"it returned a density of {density:g}")
            viscosity = self._viscosity(saturated=False)
            return temperature, density, viscosity, math.nan, *backend.volume_slopes()
        except CfdlinkError:
            raise
        except FAILURES as error:
            wanted = f"the state at {pressure / 1e5:.5g} bar and {enthalpy / 1e3:.5g} kJ/kg"
            raise limits.cause(backend, pressure, enthalpy) or self._failure(wanted, error) from error

    def lowest_pressure(self, enthalpy: float) -> float:
        return limits.lowest_pressure(self._backend, enthalpy)

    def solid_notice(self, pressure: float) -> Notice:
        return limits.solid_notice(self._backend, pressure)

    def _mixture(self, pressure: float, enthalpy: float) -> tuple[float, ...]:
        """The lever rule, with the viscosity of McAdams: CoolProp has none inside the dome."""
        here, below = self.saturation(pressure), self.saturation(pressure * (1 - 1e-5))
        x = here.quality(enthalpy)
        dv_dp = (here.volume(x) - below.volume(below.quality(enthalpy))) / (pressure - below.pressure)
        dv_dh = (here.volume(1) - here.volume(0)) / (here.vapour_enthalpy - here.liquid_enthalpy)
        x = min(max(x, 0.0), 1.0)
        temperature = (1 - x) * here.liquid_temperature + x * here.vapour_temperature
        viscosity = 1 / ((1 - x) / here.liquid_viscosity + x / here.vapour_viscosity)
        return temperature, 1 / here.volume(x), viscosity, x, dv_dp, dv_dh

    def flash_pressure(self, enthalpy: Any) -> Any:
        if np.ndim(enthalpy) == 0:
            return self._flash(float(enthalpy))
        return evaluate(lambda _, h: [self._flash(h)], np.ones(len(enthalpy)), enthalpy, checked=1).reshape(-1)

    def _exact_flash_pressure(self, enthalpy: float) -> float:
        from scipy.optimize import brentq

        def excess(log_pressure: float) -> float:
            return self._saturated(math.exp(log_pressure), 0)[1] - enthalpy

        if isinstance(self._backend, LiquidBackend):
            return self._backend.boiling_pressure(enthalpy)
        if self._backend.is_gas(enthalpy):
            return math.nan
        # CoolProp's saturation solvers for pseudo-pure blends give out near either end of the curve.
        for floor, ceiling in ((0.0, 0.9999), (1e-3, 0.97), (1e-2, 0.8)):
            low = math.log(max(self.triple_pressure * 1.0001, floor * self.critical_pressure))
            high = math.log(ceiling * self.critical_pressure)
            try:
                return math.exp(brentq(excess, low, high, xtol=1e-12)) if excess(low) < 0 < excess(high) else math.nan
            except ComputationError:
                continue
        return math.nan

    def is_permanent_gas(self, state: State) -> bool:
        """Such as air or natural gas at room temperature, whose saturation is of no interest."""
        return self.has_dome and state.temperature > permanent_gas_above(self._backend.critical_temperature)

    def phase(self, state: State) -> str:
        if not self.has_dome or state.quality == 0:
            return "liquid"
        if state.quality > 0:
            return "two-phase"
        if state.temperature > self._backend.gas_temperature:
            return "gas"
        is_hot = state.temperature > self._backend.critical_temperature
        if state.pressure >= self.critical_pressure:
            return "supercritical" if is_hot else "liquid"
        if self.has_saturation(state.pressure):
            if state.enthalpy < self._saturated(state.pressure, 0)[1]:
                return "liquid"
        elif not is_hot and state.density > self._backend.critical_density * self._backend.state.molar_mass():
            return "liquid"  # of a mixture that has no bubble line
        return "gas" if is_hot else "vapour"

    def inlet_state(self, pressure: float, **given: float | None) -> State:
        known = {key: value for key, value in given.items() if value is not None}
        if len(known) != 1:
            found = f", not {' and '.join(known)}" if known else ""
            raise InputError(
                f"The state of {self.name} needs one of temperature, subcooling, superheat or quality{found}."
            )
        ((key, value),) = known.items()
        if key not in STATE_KINDS:
            raise InputError(f"A state has no {key!r}. Give one of {', '.join(STATE_KINDS)}.")
        if key == "enthalpy":
            return self.state(pressure, value)
        if key == "temperature":
            limits.refuse_outside_range(self._backend, value)
            self._refuse_saturated(pressure, value)
            return self.state(pressure, self._enthalpy(pressure, value))
        if not self.has_saturation(pressure):
            raise InputError(f"{self.name} does not boil at {pressure / 1e5:.5g} bar: give a temperature, not {key}.")
        if value < 0 or (key == "quality" and value > 1):
            raise InputError(
                f"The {key} must be {'from 0 to 1' if key == 'quality' else 'zero or more'}, not {value:g}."
            )
        (bubble, liquid), (dew, vapour) = self._saturated(pressure, 0), self._saturated(pressure, 1)
        if key == "quality":
            return self.state(pressure, liquid + value * (vapour - liquid))
        start, enthalpy, sign = {"subcooling": (bubble, liquid, -1), "superheat": (dew, vapour, 1)}[key]
        offset = max(value, _SATURATION_MARGIN)
        return self.state(
            pressure, enthalpy + (self._enthalpy(pressure, start + sign * offset) - enthalpy) * value / offset
        )

    def _refuse_saturated(self, pressure: float, temperature: float) -> None:
        if (
            isinstance(self._backend, LiquidBackend)
            and (boils := self._backend.vapour_pressure(temperature)) > pressure
        ):
            raise InputError(
                f"{self.name} boils at {_place(pressure, temperature)}: it needs more than {boils / 1e5:.3g} bar, "
                "and only its liquid is modelled."
            )
        if temperature > self._backend.gas_temperature or not self.has_saturation(pressure):
            return
        bubble, dew = self._saturated(pressure, 0)[0], self._saturated(pressure, 1)[0]
        if bubble - _SATURATION_MARGIN < temperature < dew + _SATURATION_MARGIN:
            raise InputError(
                f"{self.name} is saturated at {_place(pressure, temperature)}, so these do "
                "not fix its state. Give the subcooling, superheat or quality instead of the temperature."
            )

    def _enthalpy(self, pressure: float, temperature: float) -> float:
        limits.refuse_outside_range(self._backend, temperature)
        with self._asking(f"the state at {_place(pressure, temperature)}") as backend:
            backend.move_to_temperature(pressure, temperature)
            return backend.state.hmass()

    def saturated_liquid_density(self, temperature: float) -> float:
        pressure = self.saturation_pressure(temperature, 0)
        with self._asking(f"the liquid at {temperature - 273.15:.5g} C") as backend:
            backend.move_to_saturation(pressure, 0)
            return backend.state.rhomass()

    def isentrope(self, start: State, lowest: float) -> Callable[[float], tuple[float, float]]:
        """From a pressure down to ``lowest``, to the enthalpy and density of a loss-free expansion in equilibrium."""
        if self._backend.has_entropy_flash:
            with self._asking("the entropy") as backend:
                backend.move_to_enthalpy(start.pressure, start.enthalpy)
                entropy = backend.state.smass()

            def flashed(pressure: float) -> tuple[float, float]:
                with self._asking(f"the isentropic state at {pressure / 1e5:.5g} bar") as backend:
                    backend.state.update(backend.coolprop.PSmass_INPUTS, pressure, entropy)
                    return backend.state.hmass(), backend.state.rhomass()

            return flashed
        from scipy.integrate import solve_ivp

        # dh = v dp. The lever rule's entropy would not fit its enthalpy across a glide.
        fall = solve_ivp(
            lambda pressure, change: [1 / self.state(pressure, start.enthalpy + change[0]).density],
            (start.pressure, lowest),
            [0.0],
            rtol=1e-8,
            atol=1e-6,
            dense_output=True,
        ).sol

        def integrated(pressure: float) -> tuple[float, float]:
            enthalpy = start.enthalpy + float(fall(pressure)[0])
            return enthalpy, self.state(pressure, enthalpy).density

        return integrated
