"""A tube fed above the critical pressure, where the fluid is no liquid of constant density.

It speeds up without loss to the tube's flux, loses half a velocity head at the tube's sharp edge, and follows
h + (G v)^2 / 2 = const with real properties. Inside the dome the capillary's own march takes over.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from cfdlink.devices.capillary.flow import Flashing, Inlet, Laws, TubeFlow
from cfdlink.devices.capillary.laws import wall_friction
from cfdlink.devices.nozzle import throat_pressure
from cfdlink.errors import ComputationError
from cfdlink.fluid import RealFluid, State
from cfdlink.fluid.dome import Dome

_SHARP_EDGE = 0.5
_CRITICAL_BAND = 2e-4
_NODES = np.linspace(0, 1, 21) ** 1.5  # in ln p; close at first, where a slow flow ends


class SupercriticalFlow(TubeFlow):
    def __init__(self, inlet: Inlet, fluid: RealFluid, dome: Dome, diameter: float, flux: float, laws: Laws) -> None:
        self.inlet, self.flux, self._fluid = inlet, flux, fluid
        self.re = flux * diameter / inlet.state.viscosity
        self._volume = 1 / inlet.state.density  # the latest, as a guess of the next
        # The laws of capillaries are fitted to lower Re, so Colebrook's is the floor even for a smooth wall.
        laws = laws._replace(method="march", roughness=laws.roughness or 0.0)
        start = throat_pressure(fluid, inlet.state, flux)
        self.onset = self._onset(dome, start)
        self._pressures, states, chokes = self._single_phase(start)
        self._volumes = np.array([1 / state.density for state in states])
        friction = wall_friction(laws, diameter, flux * diameter / np.array([state.viscosity for state in states]))
        mean = (self._volumes[1:] + self._volumes[:-1]) / 2
        for_friction = np.maximum(-np.diff(self._pressures) - flux**2 * np.diff(self._volumes), 0.0)
        steps = 4 * diameter * for_friction / (flux**2 * mean * (friction[1:] + friction[:-1]))
        self._edge = _SHARP_EDGE * diameter / float(friction[0])  # as a length of tube
        self._lengths = np.append(0.0, np.cumsum(steps)) - self._edge
        self._flashing, self.choke_pressure = None, float(self._pressures[-1])
        if not chokes and self.onset > dome.lowest:
            wet = replace(inlet, state=self._static(self.onset)._replace(quality=0.0), onset=self.onset)
            self._flashing = Flashing(wet, dome, diameter, flux, laws)
            self.choke_pressure = self._flashing.choke_pressure
        self.runs_out = self.choke_pressure <= dome.lowest * (1 + 1e-9)

    def _static(self, pressure: float) -> State:
        """The state at which the enthalpy and the speed add up to the inlet's enthalpy."""
        total, inertia = self.inlet.state.enthalpy, self.flux**2
        # CoolProp's flash fails or strays in a thin band at the critical pressure.
        critical = self._fluid.critical_pressure
        safe = critical * (1 + _CRITICAL_BAND) if abs(pressure / critical - 1) < _CRITICAL_BAND else pressure
        for _ in range(30):
            state = self._fluid.state(safe, total - inertia * self._volume**2 / 2)
            miss = 1 / state.density - self._volume
            self._volume += miss / (1 + inertia * self._volume * max(state.dv_dh, 0.0))
            if abs(miss) < 1e-4 * self._volume:
                return state._replace(enthalpy=total - inertia * self._volume**2 / 2, density=1 / self._volume)
        raise ComputationError(f"Found no state of the flow at {pressure / 1e5:.5g} bar.")

    def _margin(self, state: State) -> float:
        """1 - Mach^2."""
        return 1 + self.flux**2 * state.dv_dp / (1 + self.flux**2 * state.dv_dh / state.density)

    def _onset(self, dome: Dome, start: float) -> float:
        """The pressure at which the flow meets the dome, from either side."""
        from scipy.optimize import brentq

        def depth(pressure: np.ndarray | float) -> np.ndarray:
            phases, total = dome.at(pressure), self.inlet.state.enthalpy
            liquid, vapour = (phases.enthalpy(x) + (self.flux * phases.volume(x)) ** 2 / 2 for x in (0, 1))
            return np.minimum(total - liquid, vapour - total)

        grid = np.geomspace(min(start, dome.highest), dome.lowest, 60)
        inside = np.flatnonzero(depth(grid) >= 0)
        if not len(inside) or inside[0] == 0:
            return float(grid[0]) if len(inside) else dome.lowest
        return float(brentq(depth, grid[inside[0]], grid[inside[0] - 1], rtol=1e-12))

    def _single_phase(self, start: float, choke: float = 0.0) -> tuple[np.ndarray, list[State], bool]:
        """The pressures and states down to the onset, or to a choke that comes first."""
        pressures, states = start * ((choke or self.onset) / start) ** _NODES, list[State]()
        for index, pressure in enumerate(pressures.tolist()):
            states.append(self._static(pressure))
            if not choke and self._margin(states[-1]) <= 0:
                return self._single_phase(start, self._choke(pressure, pressures[max(index - 1, 0)]))
        return pressures, states, choke > 0

    def _choke(self, below: float, above: float) -> float:
        """By bisection: the speed of sound jumps at the dome."""
        while above - below > 1e-7 * above:
            middle = (below + above) / 2
            below, above = (below, middle) if self._margin(self._static(middle)) > 0 else (middle, above)
        return float(above)

    def _before_onset(self, end: float) -> float:
        return float(np.interp(-end, -self._pressures, self._lengths))

    def liquid_length(self, end: float) -> float:
        return max(self._before_onset(end), 0.0)

    def length(self, back_pressure: float) -> float:
        end = max(back_pressure, self.choke_pressure)
        return max(self._before_onset(end) + (self._flashing.length(end) if self._flashing else 0.0), 0.0)

    def _single_phase_exit(self, length: float) -> float:
        return float(np.interp(length, self._lengths, self._pressures))

    def _single_phase_density(self, length: float) -> float:
        return float(np.mean(1 / np.interp(np.linspace(0, length, 41), self._lengths, self._volumes)))

    @property
    def flash_pressure(self) -> float:
        return self.onset if self._flashing else math.nan
