"""The ideal nozzle: a loss-free expansion in equilibrium, and the most that it can pass."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

from cfdlink.errors import ComputationError
from cfdlink.fluid import Fluid, RealFluid, State
from cfdlink.fluid.dome import dome_of


@lru_cache(maxsize=256)
def _nozzle(fluid: RealFluid, pressure: float, enthalpy: float) -> tuple[Callable[[float], float], float, float]:
    """The mass flux as a function of the throat's pressure, its peak, and the pressure there."""
    from scipy.optimize import minimize_scalar

    lowest = min(dome_of(fluid).lowest, pressure / 2)
    isentrope = fluid.isentrope(fluid.state(pressure, enthalpy), lowest)

    def flux(throat: float) -> float:
        try:
            there, density = isentrope(throat)
        except ComputationError:  # the flash fails in a thin band at the critical pressure
            there, density = isentrope(throat * 0.99)
        return density * math.sqrt(2 * max(enthalpy - there, 0.0))

    options = {"xatol": 1e-8 * pressure}
    best = minimize_scalar(lambda throat: -flux(throat), bounds=(lowest, pressure), method="bounded", options=options)
    return flux, float(-best.fun), float(best.x)


def critical_flux(fluid: Fluid, inlet: State) -> tuple[float, float]:
    """The largest mass flux [kg/(m2 s)] of an isentropic flow in equilibrium, and the pressure that it is reached at.

    That is the maximum over p of rho(p, s_in) sqrt(2 (h_in - h(p, s_in))). A liquid that never boils has no limit.
    """
    if isinstance(fluid, RealFluid) and fluid.has_dome:
        return _nozzle(fluid, float(inlet.pressure), float(inlet.enthalpy))[1:]
    return math.inf, math.nan


def throat_pressure(fluid: RealFluid, inlet: State, flux: float) -> float:
    """The pressure at which the fluid has reached this flux, or the critical one if it never does."""
    from scipy.optimize import brentq

    head = flux**2 / (2 * inlet.density)
    if head < 1e-4 * inlet.pressure:  # too little to change the density, or for a flash to resolve
        return inlet.pressure - head
    flux_at, most, critical = _nozzle(fluid, float(inlet.pressure), float(inlet.enthalpy))
    if flux >= most:
        return critical
    return float(brentq(lambda throat: flux_at(throat) ** 2 - flux**2, critical, inlet.pressure, rtol=1e-12))
