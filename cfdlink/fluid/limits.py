"""Where a fluid's data end, and why: it freezes, boils, or is too hot."""

from __future__ import annotations

import math
from contextlib import suppress

from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid.backend import Backend
from cfdlink.fluid.liquids import LiquidBackend
from cfdlink.fluid.names import FAILURES
from cfdlink.notices import Notice

CO2_NAMES = ("CO2", "R744", "CarbonDioxide")


class Freezes(ComputationError):
    """The state has a solid in it, such as dry ice. `Fluid.lowest_pressure` is where that begins."""


def lowest_pressure(backend: Backend, enthalpy: float) -> float:
    from scipy.optimize import brentq

    def spare(pressure: float) -> float:
        backend.move_to_temperature(pressure, backend.temperature_range()[0] + 0.01)
        return enthalpy - backend.state.hmass()

    if not backend.has_dome or backend.is_gas(enthalpy) or backend.saturation_range[0] <= backend.minimum_pressure:
        return backend.minimum_pressure
    below = backend.saturation_range[0] * 0.999
    with suppress(*FAILURES):
        if spare(backend.minimum_pressure) > 0:
            return backend.minimum_pressure
        if spare(below) > 0:
            return float(brentq(spare, backend.minimum_pressure, below))
    return backend.saturation_range[0] * 1.001


def solid_notice(backend: Backend, pressure: float) -> Notice:
    is_co2, triple = backend.name.rpartition("::")[2] in CO2_NAMES, backend.saturation_range[0]
    text = (
        f"At {pressure / 1e5:.4g} bar {backend.name} is below its triple point, {triple / 1e5:.3g} bar, "
        f"and cold enough to form {'dry ice' if is_co2 else 'a solid'}, which is not modelled and can block a line."
    )
    return Notice("solid-forms", text)


def cause(backend: Backend, pressure: float, enthalpy: float) -> ComputationError | None:
    """Why CoolProp has no such state, if it is beyond one of the fluid's limits."""
    where = f"At {pressure / 1e5:.5g} bar {backend.name} would"
    if not (pressure > 0 and math.isfinite(pressure + enthalpy)):
        return ComputationError(f"{backend.name} has no state at {pressure / 1e5:.5g} bar: pressures are absolute.")
    if pressure < lowest_pressure(backend, enthalpy):
        return Freezes(solid_notice(backend, pressure).message)
    if isinstance(backend, LiquidBackend) and pressure < (boils := backend.boiling_pressure(enthalpy)):
        return ComputationError(f"{where} boil, as it does below {boils / 1e5:.3g} bar. Only its liquid is modelled.")
    for limit, sign in zip(backend.temperature_range(), (-1, 1), strict=True):
        for inside in (0.01, 1.0, 5.0):  # the melting line leans
            with suppress(*FAILURES):
                backend.move_to_temperature(pressure, limit - sign * inside)
                if sign * (enthalpy - backend.state.hmass()) > 0:
                    beyond = "be hotter than" if sign > 0 else "freeze, or be colder than"
                    text = f"{where} {beyond} {limit - 273.15:.4g} C, where CoolProp's data for it end."
                    return ComputationError(text) if sign > 0 else Freezes(text)
                break
    if backend.has_dome and abs(pressure / backend.saturation_range[1] - 1) < 0.05:
        return ComputationError(f"{where} be too near its critical point for CoolProp to find its state.")
    return None


def refuse_outside_range(backend: Backend, temperature: float) -> None:
    low, high = backend.temperature_range()
    if not low <= temperature <= high:
        limits = f"{low - 273.15:.5g} to {high - 273.15:.5g} C"
        frozen = ": it freezes" if temperature < low and not backend.has_dome and low > backend.state.Tmin() else ""
        raise InputError(
            f"{temperature - 273.15:.5g} C is outside the range of {backend.name} in CoolProp, {limits}{frozen}."
        )
