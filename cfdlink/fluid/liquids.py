"""CoolProp's ``INCOMP::`` liquids and brines, and the pressure at which they boil."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from cfdlink.fluid.backend import Backend
from cfdlink.fluid.names import FAILURES, listed, open_state

_WATER_MOLAR_MASS, _WATER_TRIPLE, _WATER_CLAPEYRON = 18.015, 273.16, 5420.0  # g/mol, K, and h_fg / R in K


class _Solute(NamedTuple):
    names: str  # CoolProp's solutions of it
    molar_mass: float  # g/mol
    particles: int = 1  # ions of a salt
    density: float = 1.0  # over water's, for the solutions that are given by volume
    vapour: str = ""  # CoolProp's name, if it evaporates too


_SOLUTES = (
    _Solute("MEG MEG2 AEG AN GKN ZM ZMC", 62.07, density=1.115),  # ethylene glycol
    _Solute("MPG MPG2 APG AL PKL ZFC ZLC", 76.09, density=1.038),  # propylene glycol
    _Solute("MGL MGL2", 92.09),  # glycerol
    _Solute("MNA MNA2 VNA", 58.44, 2),  # NaCl
    _Solute("MCA MCA2 VCA", 110.98, 3),  # CaCl2
    _Solute("MMG MMG2 VMG", 95.21, 3),  # MgCl2
    _Solute("MEA MEA2", 46.07, vapour="Ethanol"),
    _Solute("MMA MMA2 VMA", 32.04, vapour="Methanol"),
    _Solute("MAM MAM2", 17.03, vapour="Ammonia"),
)


class LiquidBackend(Backend):
    has_dome = False
    minimum_pressure = 0.0
    saturation_range = (math.nan, math.nan)

    def temperature_range(self) -> tuple[float, float]:
        low, high = super().temperature_range()
        with suppress(*FAILURES):
            if (freezes := self.state.keyed_output(self.coolprop.iT_freeze)) < high:
                low = max(low, freezes)
        return low, high

    def volume_slopes(self) -> tuple[float, float]:
        return 0.0, 0.0

    @cached_property
    def _volatiles(self) -> list[tuple[float, Any]]:
        """The mole fraction and the state object of all that evaporates from a solution. An unlisted one is water."""
        (name,), shares = self.coolprop.extract_fractions(self.name.removeprefix("INCOMP::"))
        if name not in listed("incompressible_list_solution") or name in ("LiBr", "MITSW"):  # CoolProp has theirs
            return []
        solute = next((solute for solute in _SOLUTES if name in solute.names.split()), _Solute("", math.inf))
        mass = shares[0] * (solute.density if self.state.using_volu_fractions() else 1.0)
        moles, water = mass * solute.particles / solute.molar_mass, (1 - shares[0]) / _WATER_MOLAR_MASS
        parts = [(water, "Water"), (moles, solute.vapour)]
        return [(part / (moles + water), open_state(vapour)) for part, vapour in parts if vapour]

    def vapour_pressure(self, temperature: float) -> float:
        """CoolProp's, or for a solution by Raoult's law. NaN if there is none."""
        if not self._volatiles:
            with suppress(*FAILURES):
                return self.saturation_pressure(temperature, 0)
            return math.nan
        total, warm = 0.0, max(temperature, _WATER_TRIPLE)
        for share, pure in self._volatiles:
            pure.update(self.coolprop.QT_INPUTS, 0, warm)
            total += share * pure.p()
        return total * math.exp(_WATER_CLAPEYRON * (1 / warm - 1 / temperature))

    def boiling_pressure(self, enthalpy: float) -> float:
        pressure = 1e5 if self._volatiles else 3e6  # CoolProp has no state below a vapour pressure that it knows
        for _ in range(2):  # the temperature hardly depends on the pressure
            try:
                self.move_to_enthalpy(pressure if self._volatiles else 1.1 * pressure, enthalpy)
            except FAILURES:
                return math.nan if pressure in (1e5, 3e6) else pressure
            if not (pressure := self.vapour_pressure(self.state.T())) > 0:
                return math.nan
        return pressure
