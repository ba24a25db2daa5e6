"""Any CoolProp fluid. The only module that imports CoolProp, which takes seconds."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cfdlink.errors import CfdlinkError, ComputationError, InputError
from cfdlink.fluid.patches import evaluate
from cfdlink.fluid.state import Fluid, State

_FAILURES = (ValueError, RuntimeError, IndexError, OverflowError)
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


def _open_backend(library: Any, name: str) -> Any:
    backend, rest = library.extract_backend(name)
    parts, fractions = library.extract_fractions(rest)
    state = library.AbstractState("HEOS" if backend == "?" else backend, "&".join(parts))
    if backend == "INCOMP" and not fractions:
        if rest in library.get_global_param_string("incompressible_list_solution").split(","):
            raise InputError(f"The solution {name} needs its concentration, as in {name}-30%.")
    elif backend == "INCOMP":
        by_volume = state.using_volu_fractions()
        (state.set_volu_fractions if by_volume else state.set_mass_fractions)(fractions)
    elif len(parts) > 1:
        if not math.isclose(sum(fractions), 1, abs_tol=1e-6):
            raise InputError(f"The mole fractions of {name} must add up to 1, as in R32[0.7]&R125[0.3].")
        state.set_mole_fractions(fractions)
    return state


def _find_fluid(library: Any, name: str) -> tuple[str, Any]:
    """Open the fluid as written, or as CoolProp spells it: r-134A is R134a."""

    def bare(text: str) -> str:
        return text.lower().replace("-", "").replace(" ", "")

    known = {bare(fluid): fluid for fluid in library.get_global_param_string("FluidsList").split(",")}
    known |= {"co2": "CO2", "r744": "R744", "r290": "R290", "r600a": "R600a", "r717": "R717", "r718": "R718"}
    spelled = known.get(bare(name), name.strip())
    try:
        return spelled, _open_backend(library, spelled)
    except InputError:
        raise
    except _FAILURES as error:
        if spelled.startswith("REFPROP::"):
            raise InputError(f"Cannot open the fluid {name!r}: REFPROP is missing, or does not have it.") from error
        blends = library.get_global_param_string("predefined_mixtures").split(",")
        if blend := next((blend for blend in blends if bare(blend) == f"{bare(name)}.mix"), None):
            raise InputError(
                f"CoolProp has {name} only as the true mixture {blend.replace('.MIX', '.mix')}, which is slow and has "
                "an estimated viscosity. Give that name to use it."
            ) from error
        close = [known[match] for match in difflib.get_close_matches(bare(name), known, n=3)]
        hint = f"Did you mean {' or '.join(close)}?" if close else "Use a CoolProp name such as R1234yf or Water."
        raise InputError(f"Unknown fluid {name!r}. {hint}") from error


class RealFluid(Fluid):
    """A pure fluid, a blend, or an ``INCOMP::`` liquid. One object serves one thread."""

    def __init__(self, name: str) -> None:
        from CoolProp import CoolProp

        self._library = CoolProp
        self.name, self._backend = _find_fluid(CoolProp, name)
        self._boils = not self.name.startswith("INCOMP::")
        self._is_mixture = self._boils and len(self._backend.fluid_names()) > 1
        if self._is_mixture and not self.name.startswith("REFPROP::"):
            self.warnings = (f"CoolProp only estimates the viscosity of the mixture {self.name}: it can be far off.",)
        self.critical_pressure = self._triple_pressure = math.nan
        if self._boils:
            with self.coolprop("its critical point") as (backend, _):
                # The true critical point of a mixture takes a long search that often fails.
                self.critical_pressure = self._pseudo_critical_pressure() if self._is_mixture else backend.p_critical()
                self._triple_pressure = max(backend.trivial_keyed_output(CoolProp.iP_triple), 1.0)
        self.minimum_pressure = 100.0 if self._boils else 0.0
        self.saturation = lru_cache(maxsize=4096)(self._saturation)
        self._properties = lru_cache(maxsize=4096)(self._exact_properties)
        self._flash = lru_cache(maxsize=1024)(self._exact_flash_pressure)

    def __repr__(self) -> str:
        return f"RealFluid({self.name!r})"

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return RealFluid, (self.name,)

    def _pseudo_critical_pressure(self) -> float:
        shares = enumerate(self._backend.get_mole_fractions())
        return sum(share * self._backend.get_fluid_constant(i, self._library.iP_critical) for i, share in shares)

    @contextmanager
    def coolprop(self, wanted: str) -> Iterator[tuple[Any, Any]]:
        """Lend the AbstractState and the CoolProp module, and explain any failure."""
        try:
            yield self._backend, self._library
        except CfdlinkError:
            raise
        except _FAILURES as error:
            reason = str(error).strip().rstrip(".") or "it gave no reason, which is common with mixtures"
            raise ComputationError(f"CoolProp failed for {self.name}, asked for {wanted}: {reason}.") from error

    def has_saturation(self, pressure: float) -> bool:
        return self._triple_pressure < pressure < self.critical_pressure

    def _saturation(self, pressure: float) -> Saturation:
        values = [pressure]
        with self.coolprop(f"saturation at {pressure / 1e5:.5g} bar") as (backend, library):
            for quality in (0, 1):
                backend.update(library.PQ_INPUTS, pressure, quality)
                values += [backend.T(), backend.hmass(), backend.rhomass(), backend.viscosity()]
        return Saturation(*values)

    def surface_tension(self, pressure: float) -> float:
        with self.coolprop(f"the surface tension at {pressure / 1e5:.5g} bar") as (backend, library):
            backend.update(library.PQ_INPUTS, pressure, 0)
            return backend.surface_tension()

    def _saturated(self, pressure: float, quality: float) -> tuple[float, float]:
        """Temperature and enthalpy alone: the viscosity of the phase that is absent may well fail."""
        with self.coolprop(f"saturation at {pressure / 1e5:.5g} bar") as (backend, library):
            backend.update(library.PQ_INPUTS, pressure, quality)
            return backend.T(), backend.hmass()

    def state(self, pressure: Any, enthalpy: Any) -> State:
        if np.ndim(pressure) == np.ndim(enthalpy) == 0:
            return State(pressure, enthalpy, *self._properties(float(pressure), float(enthalpy)))
        pressure, enthalpy = np.broadcast_arrays(pressure, enthalpy)
        rows = evaluate(self._properties, pressure, enthalpy, checked=3).reshape(-1, 6)
        return State(pressure, enthalpy, *rows.T)

    def _exact_properties(self, pressure: float, enthalpy: float) -> tuple[float, ...]:
        if (
            self.has_saturation(pressure)
            and self._saturated(pressure, 0)[1] <= enthalpy <= self._saturated(pressure, 1)[1]
        ):
            return self._mixture(pressure, enthalpy)
        with self.coolprop(f"the state at {pressure / 1e5:.5g} bar and {enthalpy / 1e3:.5g} kJ/kg") as (backend, cp):
            backend.update(cp.HmassP_INPUTS, enthalpy, pressure)
            if self._boils and backend.phase() == cp.iphase_twophase:  # within rounding of the boundary
                return self._mixture(pressure, enthalpy)
            density, viscosity = backend.rhomass(), backend.viscosity()
            if not (density > 0 and 0 < viscosity < math.inf):
                raise ValueError(f"it returned a density of {density:g} and a viscosity of {viscosity:g}")
            slopes = [0.0, 0.0]
            if self._boils:
                pairs = (cp.iP, cp.iHmass), (cp.iHmass, cp.iP)
                slopes = [-backend.first_partial_deriv(cp.iDmass, *pair) / density**2 for pair in pairs]
            return backend.T(), density, viscosity, math.nan, *slopes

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

        if not self._boils:
            return math.nan
        # CoolProp's saturation solvers for blends give out near either end of the curve.
        for floor, ceiling in ((0.0, 0.9999), (1e-3, 0.97), (1e-2, 0.8)):
            low = math.log(max(self._triple_pressure * 1.0001, floor * self.critical_pressure))
            high = math.log(ceiling * self.critical_pressure)
            try:
                return math.exp(brentq(excess, low, high, xtol=1e-12)) if excess(low) < 0 < excess(high) else math.nan
            except ComputationError:
                continue
        return math.nan

    def phase(self, state: State) -> str:
        if not self._boils or state.quality == 0:
            return "liquid"
        if state.quality > 0:
            return "two-phase"
        is_hot = not self._is_mixture and state.temperature > self._backend.T_critical()
        if state.pressure >= self.critical_pressure:
            return "supercritical" if is_hot else "liquid"
        if self.has_saturation(state.pressure) and state.enthalpy < self._saturated(state.pressure, 0)[1]:
            return "liquid"
        return "gas" if is_hot else "vapour"

    def inlet_state(self, pressure: float, **given: float | None) -> State:
        known = {key: value for key, value in given.items() if value is not None}
        if len(known) != 1:
            found = f", not {' and '.join(known)}" if known else ""
            raise InputError(
                f"The state of {self.name} needs one of temperature, subcooling, superheat or quality{found}."
            )
        ((key, value),) = known.items()
        if key == "enthalpy":
            return self.state(pressure, value)
        if key == "temperature":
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
        if not self.has_saturation(pressure):
            return
        bubble, dew = self._saturated(pressure, 0)[0], self._saturated(pressure, 1)[0]
        if bubble - _SATURATION_MARGIN < temperature < dew + _SATURATION_MARGIN:
            raise InputError(
                f"{self.name} is saturated at {pressure / 1e5:.5g} bar and {temperature - 273.15:.5g} C, so these do "
                "not fix its state. Give the subcooling, superheat or quality instead of the temperature."
            )

    def _enthalpy(self, pressure: float, temperature: float) -> float:
        where = f"{pressure / 1e5:.5g} bar and {temperature - 273.15:.5g} C"
        with self.coolprop(f"the state at {where}") as (backend, library):
            low, high = backend.Tmin(), backend.Tmax()
            if not low <= temperature <= high:
                limits = f"{low - 273.15:.5g} to {high - 273.15:.5g} C"
                raise InputError(
                    f"{temperature - 273.15:.5g} C is outside the range of {self.name} in CoolProp, {limits}."
                )
            backend.update(library.PT_INPUTS, pressure, temperature)
            return backend.hmass()
