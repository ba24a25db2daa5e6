"""Flow without loss from one bore into another, and through a throat."""

from __future__ import annotations

import numpy as np

from cfdlink.elements.values import Flags, Floats
from cfdlink.errors import ComputationError
from cfdlink.fluid import Fluid, RealFluid, State

_VOLUME_STEP = 0.04
_PRESSURE_STEP = 0.25
_MOST_STEPS = 500
# An ideal gas passes a throat at no more than 0.58 to 0.60 times its stagnation density and speed of sound.
_CRITICAL_FLUX = 0.58
_DENSE = 0.2  # -p dv/dp / v: about 1 in a gas and under 0.01 in a liquid
_MACH = np.linspace(0, 1, 101)
_FLUX_AT_MACH = _MACH * (1.2 / (1 + 0.2 * _MACH**2)) ** 3  # over the critical flux, for gamma = 1.4


def _omega_choking_at(ratio: Floats) -> Floats:
    """The root of  r^2 + (w^2 - 2 w) (1 - r)^2 + 2 w^2 (ln r + 1 - r) = 0,  where the flux has its maximum."""
    square, linear = (1 - ratio) ** 2 + 2 * (np.log(ratio) + 1 - ratio), (1 - ratio) ** 2
    return (linear - np.sqrt(linear**2 - square * ratio**2)) / square


_CRITICAL_RATIO = np.linspace(0.005, 0.995, 199)  # of the pressures
_OMEGA = _omega_choking_at(_CRITICAL_RATIO)


def largest_step(pressure: Floats, softness: Floats) -> Floats:
    """The change of pressure over which the volume may be taken as linear. ``softness`` is -dv/dp / v."""
    return np.minimum(_VOLUME_STEP / np.maximum(softness, 1e-30), _PRESSURE_STEP * pressure)


def is_gas(state: State) -> Flags:
    return (-state.dv_dp * state.pressure * state.density > _DENSE) & ~np.less(state.quality, 0.5)


def boiling_pressure(fluid: Fluid, state: State) -> Floats:
    """NaN for a gas. A cold vapour has the enthalpy of a hot liquid, and must not be given its flash pressure."""
    return np.where(is_gas(state), np.nan, fluid.flash_pressure(state.enthalpy))


def _isentropic_slope(state: State) -> Floats:
    """-dv/dp, which is 1 / G^2 at the speed of sound."""
    return np.maximum(-state.dv_dp - state.dv_dh / state.density, 0.0)


def throat_ratio(fluid: Fluid, state: State, flux: Floats, throat_flux: Floats, recovery: float = 1.0) -> Floats:
    """The flux in a throat over the most that an ideal nozzle passes from this state, which moves with ``flux``.

    A liquid boils late in a short throat, at F_F = 0.96 - 0.28 sqrt(p_v / p_c) of its vapour pressure (IEC 60534-2-1).
    Its jet fills the share ``recovery`` of the throat. A mixture is in equilibrium, with a volume that is linear in
    1 / p (the omega method).
    """
    slope, boils = _isentropic_slope(state), np.nan_to_num(boiling_pressure(fluid, state))
    if isinstance(fluid, RealFluid) and fluid.has_dome and boils.any():
        boils = boils * (0.96 - 0.28 * np.sqrt(boils / fluid.critical_pressure))
    drop = recovery**2 * np.maximum(state.pressure - boils, 0.02 * state.pressure)
    most = np.sqrt(2 * state.density * drop + flux**2)
    omega = np.maximum(slope * state.pressure * state.density, 1e-9)
    critical = np.where(is_gas(state), _CRITICAL_FLUX, np.interp(omega, _OMEGA, _CRITICAL_RATIO)) / np.sqrt(
        slope + 1e-300
    )
    stagnation = (1 + 0.2 * np.minimum(flux**2 * slope, 1.0)) ** 3.5
    return throat_flux / np.where(is_gas(state) | (state.quality > 0), np.maximum(critical * stagnation, flux), most)


def throat_mach(state: State, ratio: Floats) -> Floats:
    """Of a gas, from its `throat_ratio`. Zero for a liquid."""
    return np.where(is_gas(state), np.interp(ratio, _FLUX_AT_MACH, _MACH), 0.0)


def change_bore(fluid: Fluid, state: State, flux: Floats, new_flux: Floats) -> tuple[Floats, Floats]:
    """The static pressure after an isentropic change of the mass flux, and the choke ratio of `Passage`.

    The kinetic energy K grows by v for each pascal lost, until it is (G v)^2 / 2. Two phases move as one.
    """
    narrows = bool((new_flux > flux).any())
    if not narrows:  # a mixture with slip may be faster than sound in one without, but regains no more for that
        flux = np.minimum(flux, np.where(is_gas(state), 1.2, 1.0) / np.sqrt(_isentropic_slope(state) + 1e-300))
        new_flux = np.minimum(new_flux, flux)
    pressure, enthalpy = np.array(state.pressure, dtype=float), state.enthalpy
    here, energy = state, (flux / state.density) ** 2 / 2
    for _ in range(4 if (energy * np.abs(state.dv_dh) * state.density).max() > 1e-5 else 0):
        here = fluid.state(pressure, enthalpy - energy)
        energy = _kinetic_energy(here, flux, energy)
    points, ratio, flash = np.arange(len(flux)), np.zeros(len(flux)), boiling_pressure(fluid, state)
    for _ in range(_MOST_STEPS):
        volume, slope, wanted = 1 / here.density, _isentropic_slope(here), new_flux[points]
        lacking, mach_squared = (wanted * volume) ** 2 / 2 - energy, wanted**2 * slope
        choked = (mach_squared >= 1) & (lacking > 0) & narrows
        ratio[points] = np.where(choked, wanted * volume / np.sqrt(2 * energy + 1e-300), np.minimum(mach_squared, 1.0))
        newton = lacking / volume / np.maximum(1 - mach_squared, 1e-3)
        largest = largest_step(here.pressure, slope / volume) if fluid.has_dome else np.full(len(points), np.inf)
        # The slope of v jumps where a liquid flashes, which is a little below the flash pressure at rest.
        to_flash = np.maximum(here.pressure - flash[points], 0.003 * here.pressure)
        down = np.where(np.isnan(here.quality) & fluid.has_dome, np.fmin(largest, to_flash), largest)
        step = np.where(choked, 0.0, np.clip(newton, -largest, down))
        pressure[points] -= step
        settled = (step == newton) & (np.abs(step) * slope / volume < 1e-5 * np.maximum(1 - mach_squared, 1e-3))
        going = ~choked & ~settled & (pressure[points] > 2 * fluid.minimum_pressure)
        if not going.any():
            return pressure * (pressure > 2 * fluid.minimum_pressure), ratio
        points, step, volume = points[going], step[going], volume[going]
        energy = energy[going] + step * volume
        here = fluid.state(pressure[points], enthalpy[points] - energy - step**2 * slope[going] / 2)
        energy += step * (1 / here.density - volume) / 2
    raise ComputationError(f"The flow did not reach the new bore in {_MOST_STEPS} steps.")


def _kinetic_energy(state: State, flux: Floats, energy: Floats) -> Floats:
    """A step of Newton's method on K = (G v)^2 / 2, where ``state`` is that with K = ``energy``."""
    volume = 1 / state.density
    return energy + ((flux * volume) ** 2 / 2 - energy) / (1 + flux**2 * volume * np.maximum(state.dv_dh, 0.0))
