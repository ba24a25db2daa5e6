"""Viscosity and surface tension where CoolProp has none: from the components, by corresponding states."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np

from cfdlink.fluid.names import FAILURES, library, open_state

_BOLTZMANN, _AVOGADRO = 1.380649e-23, 6.02214076e23
_DILUTE = 1e-3  # mol/m3


def estimated_surface_tension(pure: Any, reduced_temperature: float) -> float:
    """After Miqueu et al. (2000): k T_c (N_A / V_c)^(2/3) (4.35 + 4.14 w) t^1.26 (1 + 0.19 t^0.5 - 0.25 t).

    t is 1 - T / T_c, and w the acentric factor.
    """
    t = max(1 - reduced_temperature, 1e-6)
    scale = _BOLTZMANN * pure.T_critical() * (_AVOGADRO * pure.rhomolar_critical()) ** (2 / 3)
    return scale * (4.35 + 4.14 * pure.acentric_factor()) * t**1.26 * (1 + 0.19 * t**0.5 - 0.25 * t)


def viscosity_scale(temperature: float, molar_density: float, molar_mass: float) -> float:
    return math.sqrt(temperature * molar_mass) * molar_density ** (2 / 3)


class Components:
    """The pure components of a mixture, each taken at the mixture's reduced temperature and density.

    CoolProp's own rule takes them at its very temperature and molar density, where a liquid's components do not exist.
    """

    def __init__(self, mixture: Any) -> None:
        self._mixture, self._coolprop = mixture, library()
        self._reducing = mixture.T_reducing(), mixture.rhomolar_reducing()
        shares = zip(mixture.fluid_names(), mixture.get_mole_fractions(), strict=True)
        self.parts = [(share, open_state(name)) for name, share in shares]
        self._viscous = []
        for share, pure in self.parts:
            critical = pure.T_critical(), pure.rhomolar_critical()
            self._viscous.append((share, pure, *critical, viscosity_scale(*critical, pure.molar_mass())))

    def _pure_viscosity(self, pure: Any, density: float, temperature: float) -> float:
        """NaN if it has none."""
        with suppress(*FAILURES):
            pure.specify_phase(self._coolprop.iphase_gas)  # any: it only stops a search for two phases
            pure.update(self._coolprop.DmolarT_INPUTS, density, temperature)
            if 0 < (viscosity := pure.viscosity()) < math.inf:
                return viscosity
        return math.nan

    def viscosity(self, molar_density: float | None = None) -> float:
        """The rule of Teja and Rice (1981): ln(mu e) = sum of x_i ln(mu_i e_i), with e = V_c^(2/3) / (T_c M)^(1/2).

        The others stand for a component that has no viscosity, if they are at least half of the mixture.
        """
        mixture = self._mixture
        temperature, density = (
            mixture.T() / self._reducing[0],
            (molar_density or mixture.rhomolar()) / self._reducing[1],
        )
        total = known = 0.0
        for share, pure, critical_temperature, critical_density, scale in self._viscous:
            if (
                viscosity := self._pure_viscosity(pure, density * critical_density, temperature * critical_temperature)
            ) > 0:
                total, known = total + share * math.log(viscosity / scale), known + share
        if known < 0.5:
            raise ValueError("most of its components have none")
        return math.exp(total / known) * viscosity_scale(*self._reducing, mixture.molar_mass())

    def gas_viscosity(self) -> float:
        """The same, with its dilute part by Wilke's rule (1950), which suits molecules as unlike as H2 and CH4."""
        temperature = self._mixture.T()
        rows = [
            (share, pure.molar_mass(), self._pure_viscosity(pure, _DILUTE, temperature)) for share, pure in self.parts
        ]
        shares, masses, viscosities = np.array([row for row in rows if row[2] > 0]).T
        ratios = masses[:, None] / masses
        weights = (1 + np.sqrt(viscosities[:, None] / viscosities) * ratios**-0.25) ** 2 / np.sqrt(8 + 8 * ratios)
        return self.viscosity() - self.viscosity(_DILUTE) + float(np.sum(shares * viscosities / (weights @ shares)))

    def surface_tension(self, reduced_temperature: float) -> float:
        """The mean by mole fraction."""
        total = 0.0
        for share, pure in self.parts:
            try:
                pure.unspecify_phase()
                pure.update(self._coolprop.QT_INPUTS, 0, reduced_temperature * pure.T_critical())
                total += share * pure.surface_tension()
            except FAILURES:
                total += share * estimated_surface_tension(pure, reduced_temperature)
        return total
