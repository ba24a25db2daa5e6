"""Saturation properties on arrays of pressure, with their slopes: a spline through CoolProp, built once per fluid."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cfdlink.errors import ComputationError
from cfdlink.fluid.real import RealFluid
from cfdlink.fluid.state import Fluid

_NODES = 200
_LOWEST_PRESSURE = 500.0
_CRITICAL_MARGIN = 0.002  # in ln p


class Phases(NamedTuple):
    """Enthalpy, specific volume and viscosity of saturated liquid (f) and vapour (g), or their slopes per Pa."""

    h_f: Any
    h_g: Any
    v_f: Any
    v_g: Any
    mu_f: Any
    mu_g: Any

    def quality(self, enthalpy: Any) -> Any:
        return (enthalpy - self.h_f) / (self.h_g - self.h_f)

    def enthalpy(self, quality: Any) -> Any:
        return self.h_f + quality * (self.h_g - self.h_f)

    def volume(self, quality: Any) -> Any:
        return self.v_f + quality * (self.v_g - self.v_f)


class Dome:
    """The two-phase region of one fluid, between ``lowest`` and ``highest`` pressure."""

    def __init__(self, fluid: RealFluid) -> None:
        from scipy.interpolate import CubicSpline

        self._critical = fluid.critical_pressure
        lowest = max(1.001 * fluid.triple_pressure, _LOWEST_PRESSURE)
        pressures = self._pressure(np.linspace(_CRITICAL_MARGIN ** (1 / 3), self._axis(lowest), _NODES))
        points = []
        for pressure in pressures.tolist():
            with suppress(ComputationError):  # CoolProp's solvers for blends miss single points near either end
                points.append(fluid.saturation(pressure))
        points = [point for point in points if np.isfinite(point).all() and min(point[3:5] + point[7:]) > 0]
        if len(points) < _NODES / 2:
            raise ComputationError(
                f"CoolProp has no saturated viscosity or density for {fluid.name} over most of its range. "
                "Give the viscosity of its liquid and of its vapour."
            )
        p, _, h_f, rho_f, mu_f, _, h_g, rho_g, mu_g = np.array(points).T
        self.highest, self.lowest = float(p[0]), float(p[-1])
        columns = [h_f, h_g, *np.log([1 / rho_f, 1 / rho_g, mu_f, mu_g])]
        self._spline = CubicSpline(self._axis(p), np.array(columns), axis=1)

    def _axis(self, pressure: Any) -> Any:
        # The two phases part from the critical point about as this cube root does.
        return np.cbrt(np.log(self._critical / pressure))

    def _pressure(self, axis: Any) -> Any:
        return self._critical * np.exp(-(axis**3))

    def at(self, pressure: Any) -> Phases:
        values = self._spline(self._axis(pressure))
        values[2:] = np.exp(values[2:])
        return Phases(*values)

    def slopes(self, pressure: Any, phases: Phases) -> Phases:
        """The derivatives of ``phases``, which is ``at(pressure)``."""
        axis = self._axis(pressure)
        slopes = self._spline(axis, 1) / (-3 * axis**2 * pressure)
        slopes[2:] *= phases[2:]
        return Phases(*slopes)


@lru_cache(maxsize=16)
def _dome(name: str, viscosities: tuple[float, ...]) -> Dome:
    return Dome(RealFluid(name, viscosities))


def dome_of(fluid: Fluid) -> Dome:
    assert isinstance(fluid, RealFluid)
    return _dome(fluid.name, fluid.viscosities)
