"""One mass flux through a capillary: how much tube it takes to reach each pressure, and where it chokes.

The flow is steady, level, adiabatic, homogeneous and in equilibrium, so -dp = G^2 dv + f G^2 v dL / (2 D).
The model is that of Meftah and Oweis (2006), with the choke relation of Zhang and Ding (2004).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial, legendre

from cfdlink.devices.capillary.laws import Laws, mixture_viscosity, wall_friction
from cfdlink.elements.values import Floats, Values
from cfdlink.errors import InputError
from cfdlink.fluid import Fluid, State
from cfdlink.fluid.dome import Dome, Phases, dome_of

METHODS = ("march", "integrated-fit", "closed-form")
_FIT_POINTS = 30
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(48)
_NODES, _WEIGHTS = (_GAUSS_NODES + 1) / 2, _GAUSS_WEIGHTS / 2


@dataclass(frozen=True)
class Inlet:
    """The inlet state, and the pressure from which on the flow is two-phase: zero if it never boils."""

    state: State
    flash_pressure: float = 0.0
    onset: float = 0.0
    dome: Dome | None = None

    @property
    def is_supercritical(self) -> bool:
        return self.dome is not None and self.state.pressure > self.dome.highest


def capillary_inlet(fluid: Fluid, state: State) -> Inlet:
    if not fluid.has_dome:
        return Inlet(state)
    dome, flash = dome_of(fluid), fluid.flash_pressure(state.enthalpy)
    if state.pressure > dome.highest:
        return Inlet(state, dome=dome)
    onset = state.pressure if math.isfinite(state.quality) else flash
    if dome.lowest < onset <= min(state.pressure * (1 + 1e-6), dome.highest):
        return Inlet(state, flash if math.isfinite(flash) else onset, min(onset, state.pressure), dome)
    if state.enthalpy <= dome.at(dome.lowest).h_f:
        return Inlet(state)
    raise InputError(
        f"A capillary needs liquid or a supercritical pressure at its inlet, but {fluid.name} at "
        f"{state.pressure / 1e5:.5g} bar and {state.temperature - 273.15:.4g} C is a gas."
    )


def fitted_integral(log_volume: Polynomial, low: float, high: float, method: str) -> float:
    """The integral of dp / v from ``low`` to ``high`` [Pa kg/m3], where ``log_volume`` gives ln v of the pressure.

    The closed form is the source's eq. 9. It holds the slope of ln v constant, and so comes out too small.

    >>> line = Polynomial([0.0, -1.0])
    >>> [round(fitted_integral(line, 0, 1, method), 4) for method in ("integrated-fit", "closed-form")]
    [1.7183, 1.7183]
    """
    if method == "closed-form":
        ends = np.array([low, high])
        return float(-np.diff(np.exp(-log_volume(ends)) / log_volume.deriv()(ends))[0])
    return float((high - low) * _WEIGHTS @ np.exp(-log_volume(low + (high - low) * _NODES)))


class Flashing:
    """The two-phase part, from the onset of boiling down to the choke."""

    def __init__(self, inlet: Inlet, dome: Dome, diameter: float, flux: float, laws: Laws) -> None:
        self._inlet, self._dome, self._diameter, self._flux, self._laws = inlet, dome, diameter, flux, laws
        phases = dome.at(inlet.onset)
        quality = max(phases.quality(inlet.state.enthalpy), 0.0) if math.isfinite(inlet.state.quality) else 0.0
        self._enthalpy = phases.enthalpy(quality)
        self._total_enthalpy = self._enthalpy + (flux * phases.volume(quality)) ** 2 / 2

    def _quality(self, phases: Phases) -> Values:
        if self._laws.method != "march":
            return np.clip(phases.quality(self._enthalpy), 0, 1)
        # h + (G v)^2 / 2 stays constant: a x^2 + b x = c, solved in the form that does not cancel at low flux.
        v_fg = phases.v_g - phases.v_f
        a = (self._flux * v_fg) ** 2 / 2
        b = phases.h_g - phases.h_f + self._flux**2 * phases.v_f * v_fg
        c = np.maximum(self._total_enthalpy - phases.h_f - (self._flux * phases.v_f) ** 2 / 2, 0)
        return np.minimum(2 * c / (b + np.sqrt(b**2 + 4 * a * c)), 1)

    def quality(self, pressure: float) -> float:
        return float(self._quality(self._dome.at(pressure)))

    def _friction(self, phases: Phases, quality: Values) -> Floats:
        re = self._flux * self._diameter / mixture_viscosity(self._laws.viscosity, phases, quality)
        return wall_friction(self._laws, self._diameter, re, quality)

    def _margin(self, pressure: Values, phases: Phases, quality: Values) -> Values:
        """1 + G^2 dv/dp, which is 1 - Mach^2: the share of a fall in pressure that is left for friction."""
        slopes = self._dome.slopes(pressure, phases)
        dv_dh = (phases.v_g - phases.v_f) / (phases.h_g - phases.h_f)
        dv_dp = slopes.volume(quality) - dv_dh * slopes.enthalpy(quality)
        return 1 + self._flux**2 * dv_dp / (1 + self._flux**2 * phases.volume(quality) * dv_dh)

    @cached_property
    def choke_pressure(self) -> float:
        """The lowest pressure that the flow can reach, or the lowest that the fluid has data for."""
        from scipy.optimize import brentq

        onset, lowest = self._inlet.onset, self._dome.lowest
        if self._laws.method != "march":
            flash = self._inlet.flash_pressure
            beta = 1.63e5 / flash**0.72
            return min(max(self._flux * math.sqrt(beta * flash * self._dome.at(flash).v_f), lowest), onset)

        def margin(pressure: Values) -> Values:
            phases = self._dome.at(pressure)
            return self._margin(pressure, phases, self._quality(phases))

        grid = np.geomspace(onset, lowest, 60)
        beyond = np.flatnonzero(margin(grid) <= 0)
        if not len(beyond):
            return lowest
        return onset if beyond[0] == 0 else float(brentq(margin, grid[beyond[0]], grid[beyond[0] - 1], rtol=1e-12))

    def _steps(self, end: float) -> tuple[np.ndarray, np.ndarray]:
        """The lengths of the steps from the onset down to ``end``, and the specific volume in each."""
        # Gauss points, crowded toward the onset, where the first vapour multiplies the volume.
        span = math.log(self._inlet.onset / end)
        pressure = self._inlet.onset * np.exp(-span * _NODES**3)
        fall = pressure * span * 3 * _NODES**2 * _WEIGHTS
        phases = self._dome.at(pressure)
        quality = self._quality(phases)
        volume = phases.volume(quality)
        gradient = self._friction(phases, quality) * self._flux**2 * volume / (2 * self._diameter)
        return fall * np.maximum(self._margin(pressure, phases, quality), 1e-30) / gradient, volume

    def length(self, end: float) -> float:
        """The length of tube in which the pressure falls from the onset to ``end``."""
        onset = self._inlet.onset
        if end >= onset * (1 - 1e-9):
            return 0.0
        if self._laws.method == "march":
            return float(self._steps(end)[0].sum())
        pressure = np.linspace(end, onset, _FIT_POINTS)
        phases = self._dome.at(pressure)
        quality = self._quality(phases)
        log_volume = Polynomial.fit(pressure, np.log(phases.volume(quality)), 3)
        friction = self._friction(phases, quality)[[0, -1]].mean()
        integral = fitted_integral(log_volume, end, onset, self._laws.method)
        growth = log_volume(end) - log_volume(onset)
        return max(float(2 * self._diameter / friction * (integral / self._flux**2 - growth)), 0.0)

    def mean_density(self, end: float) -> float:
        lengths, volume = self._steps(min(end, self._inlet.onset * (1 - 1e-9)))
        return float(np.average(1 / volume, weights=lengths))


class TubeFlow:
    """The liquid part and, if the fluid boils, the two-phase part behind it."""

    def __init__(self, inlet: Inlet, diameter: float, flux: float, laws: Laws) -> None:
        self.inlet, self.flux, self.onset = inlet, flux, inlet.onset
        self.re = flux * diameter / inlet.state.viscosity
        self.friction = float(wall_friction(laws, diameter, self.re))
        self._gradient = self.friction * flux**2 / (2 * diameter * inlet.state.density)
        self._flashing = Flashing(inlet, inlet.dome, diameter, flux, laws) if inlet.dome else None
        self.choke_pressure = self._flashing.choke_pressure if self._flashing else 0.0
        # Without a choke above the triple point, the march ends only because the data do.
        self.runs_out = inlet.dome is None or self.choke_pressure <= inlet.dome.lowest

    @property
    def flash_pressure(self) -> float:
        return self.inlet.flash_pressure or math.nan

    def _single_phase_exit(self, length: float) -> float:
        return self.inlet.state.pressure - self._gradient * length

    def _single_phase_density(self, length: float) -> float:
        return self.inlet.state.density

    def liquid_length(self, end: float) -> float:
        return (self.inlet.state.pressure - max(end, self.inlet.onset)) / self._gradient

    def length(self, back_pressure: float) -> float:
        end = max(back_pressure, self.choke_pressure)
        return self.liquid_length(end) + (self._flashing.length(end) if self._flashing else 0.0)

    def exit_pressure(self, length: float) -> float:
        """The pressure after ``length``, or at the choke if that comes first."""
        from scipy.optimize import brentq

        if not self._flashing or length <= self.liquid_length(0.0):
            return self._single_phase_exit(length)
        if length >= self.length(0.0):
            return self.choke_pressure
        return float(brentq(lambda end: self.length(end) - length, self.choke_pressure, self.onset, rtol=1e-13))

    def quality(self, pressure: float) -> float:
        """NaN while the flow is liquid."""
        return self._flashing.quality(pressure) if self._flashing and pressure <= self.onset else math.nan

    def mass_per_area(self, end: float, length: float) -> float:
        """The integral of density along a tube of ``length`` that ends at the pressure ``end``."""
        liquid = min(self.liquid_length(0.0), length)
        mixture = self._flashing.mean_density(end) if self._flashing and length > liquid else 0.0
        return liquid * self._single_phase_density(liquid) + (length - liquid) * mixture
