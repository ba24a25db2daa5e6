"""The states along an exchanger's tubes, for a fluid that is heated, cooled, or expands as its pressure falls."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cfdlink.errors import InputError
from cfdlink.fluid import Fluid, State

STEPS = 32
_STIFF = 0.02  # -p dv/dp / v: about 1 in a gas and under 0.01 in a liquid


class Profile(NamedTuple):
    """States at even distances from inlet to outlet. Above a ``choke_ratio`` of 1 they end where the flow chokes."""

    states: list[State]
    choke_ratio: float = 0.0


def is_compressible(state: State) -> bool:
    return -state.dv_dp * state.density * state.pressure > _STIFF


def enthalpies(
    fluid: Fluid, inlet: State, outlet: State, secondary_temperature: float | None, steps: int
) -> np.ndarray:
    """At even distances: for an even heat flux, or for one in proportion to the difference from a temperature."""
    if secondary_temperature is None or outlet.temperature == inlet.temperature:
        return np.linspace(inlet.enthalpy, outlet.enthalpy, steps + 1)
    first, last = (state.temperature - secondary_temperature for state in (inlet, outlet))
    if not (first * last > 0 and abs(last) < abs(first)):
        raise InputError(
            f"The outlet temperature must lie between the inlet's {inlet.temperature - 273.15:.4g} C and the "
            f"secondary temperature of {secondary_temperature - 273.15:.4g} C."
        )
    # Closer toward the outlet, where little heat takes much tube. Within a step the difference decays exponentially.
    shares = 1 - np.linspace(1, 0, steps + 1) ** 2
    levels = inlet.enthalpy + shares * (outlet.enthalpy - inlet.enthalpy)
    pressures = inlet.pressure + shares * (outlet.pressure - inlet.pressure)
    gaps = np.abs(
        [fluid.state(*point).temperature - secondary_temperature for point in zip(pressures, levels, strict=True)]
    )
    gaps = np.maximum(gaps, 1e-3 * abs(last))
    distances = np.append(0.0, np.cumsum(np.abs(np.diff(levels)) / np.sqrt(gaps[1:] * gaps[:-1])))
    return np.interp(np.linspace(0, distances[-1], steps + 1), distances, levels)


def march(fluid: Fluid, inlet: State, levels: np.ndarray, flux: float, loss: Callable[[State], float]) -> Profile:
    """Through the enthalpies ``levels``. ``loss`` is the fall in pressure if the whole exchanger were in one state."""
    states, steps, mach_squared = [inlet], len(levels) - 1, 0.0
    for index, enthalpy in enumerate(levels[1:].tolist()):
        here = states[-1]
        pressure, before = here.pressure, loss(here)
        for _ in range(40):  # Newton on the momentum balance, from above, so that it finds the subsonic root
            there = fluid.state(pressure, enthalpy)
            step_loss = (before + loss(there)) / (2 * steps)
            miss = here.pressure - pressure - step_loss - flux**2 * (1 / there.density - 1 / here.density)
            mach_squared = -(flux**2 + step_loss * there.density / 2) * there.dv_dp
            if mach_squared >= 1 or (pressure := pressure + miss / (1 - mach_squared)) <= fluid.minimum_pressure:
                return Profile(states, 2 - index / steps)
            if abs(miss) < 1e-5 * pressure:
                break
        volume = 1 / there.density + there.dv_dp * (pressure - there.pressure)
        states.append(there._replace(pressure=pressure, density=1 / volume))
    return Profile(states, mach_squared)
