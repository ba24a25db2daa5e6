"""The vapour of a suction line, and the film of oil and dissolved refrigerant on its wall."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cfdlink.elements.values import Values
from cfdlink.errors import InputError
from cfdlink.fluid import Fluid, RealFluid, State
from cfdlink.notices import Notice

_PRESSURE_STEP = 5e3
# Sethi (2011), Table 4.3: R134a with POE 32 at 10 C saturation.
_SUPERHEATS = (5.0, 10.0, 15.0, 20.0, 25.0)
_VISCOSITIES = (3.3e-3, 5.9e-3, 7.9e-3, 9.4e-3, 10.3e-3)


@dataclass(frozen=True, kw_only=True)
class Mixture:
    """SI units. ``ocr`` is the oil's share of the total flow, and ``oil_fraction`` its share of the film's mass."""

    saturation_temperature: float
    superheat: float
    ocr: float
    oil_fraction: float
    vapour_density: float
    vapour_viscosity: float
    film_density: float
    film_viscosity: float
    notices: tuple[Notice, ...] = ()

    @property
    def quality(self) -> float:
        """The vapour's share of the total flow."""
        return 1 - self.ocr / self.oil_fraction


def saturation_constants(fluid: RealFluid, pressure: float) -> tuple[float, float]:
    """a0 [K] and b0 that make T_sat = a0 / (ln p - b0), with p in MPa, exact at 5 kPa to either side."""
    step = min(_PRESSURE_STEP, pressure / 2)
    low, high = pressure - step, min(pressure + step, 0.99999 * fluid.critical_pressure)
    cooler, warmer = (fluid.saturation_temperature(level, 1) for level in (low, high))
    a0 = math.log(high / low) / (1 / warmer - 1 / cooler)
    return a0, math.log(low / 1e6) - a0 / cooler


def oil_fraction(fluid: RealFluid, pressure: float, temperature: float) -> float:
    """The oil mass fraction w of the solution that boils at this pressure and temperature; 1 if it is too hot for any.

    T = A(w) / (ln p - B(w)) with T in K and p in MPa: Takaishi and Oguchi's polynomials, as generalised by Thome.
    """
    from scipy.optimize import brentq

    a0, b0 = saturation_constants(fluid, pressure)

    def excess(w: Values) -> Values:
        a = a0 + 182.52 * w - 724.21 * w**3 + 3868.0 * w**5 - 5268.9 * w**7
        b = b0 - 0.72212 * w + 2.3914 * w**3 - 13.779 * w**5 + 17.066 * w**7
        return a / (math.log(pressure / 1e6) - b) - temperature

    grid = np.linspace(0, 1, 51)
    cooler = np.flatnonzero(excess(grid) < 0)
    if not len(cooler):
        return 0.0
    return 1.0 if cooler[-1] == len(grid) - 1 else float(brentq(excess, *grid[cooler[-1] : cooler[-1] + 2]))


def film_viscosity(saturation_temperature: float, superheat: float) -> float:
    """Effective viscosity [Pa s] of R134a in POE 32, for t_sat from -10 to 15 C and a superheat S from 5 to 25 K.

        mu = mu_10(S) exp[0.047 s (10 - t_sat)],   s = (S - 5) / 10 within 0 and 1

    mu_10 interpolates the source's five values. The exponential is not in the source, and is calibrated on its
    capacity table.

    >>> round(film_viscosity(283.15, 15), 5)
    0.0079
    """
    weight = min(max((superheat - 5) / 10, 0.0), 1.0)
    at_10c = float(np.interp(superheat, _SUPERHEATS, _VISCOSITIES))
    return at_10c * math.exp(0.047 * weight * (283.15 - saturation_temperature))


def film_density(fluid: RealFluid, temperature: float, oil: float) -> float:
    """Ideal mixing of saturated liquid refrigerant with POE 32 of 970 - 0.7 (T - 300.15 K) kg/m3."""
    # Dissolved refrigerant stays dense where its own liquid thins out and ends, as CO2 does at 31 C.
    warmest = fluid.saturation_temperature(0.8 * fluid.critical_pressure, 0)
    refrigerant = fluid.saturated_liquid_density(min(temperature, warmest))
    return 1 / (oil / (970 - 0.7 * (temperature - 300.15)) + (1 - oil) / refrigerant)


def refrigerant(fluid: Fluid) -> RealFluid:
    if not (isinstance(fluid, RealFluid) and fluid.has_dome):
        raise InputError(f"A suction line needs a refrigerant, not {fluid.name}.")
    return fluid


def suction_mixture(
    fluid: Fluid, state: State, ocr: float, *, density: float | None = None, viscosity: float | None = None
) -> Mixture:
    """The mixture that goes with a vapour ``state``. ``density`` and ``viscosity`` replace the film's."""
    fluid = refrigerant(fluid)
    if not fluid.has_saturation(state.pressure):
        raise InputError(f"{fluid.name} does not boil at {state.pressure / 1e5:.5g} bar, so this is no suction gas.")
    saturation = fluid.saturation_temperature(state.pressure, 1)
    superheat = state.temperature - saturation
    oil = oil_fraction(fluid, state.pressure, state.temperature) if ocr else 1.0
    if superheat <= 0 or oil <= ocr:
        raise InputError(
            f"A suction line needs superheated vapour, but {fluid.name} is at {state.temperature - 273.15:.4g} C and "
            f"its dew point at {state.pressure / 1e5:.5g} bar is {saturation - 273.15:.4g} C."
        )
    mixture = Mixture(
        saturation_temperature=saturation,
        superheat=superheat,
        ocr=ocr,
        oil_fraction=oil,
        vapour_density=state.density,
        vapour_viscosity=state.viscosity,
        film_density=density or (film_density(fluid, state.temperature, oil) if ocr else math.nan),
        film_viscosity=viscosity or (film_viscosity(saturation, superheat) if ocr else math.nan),
        notices=tuple(_notices(fluid.name, saturation - 273.15, superheat, oil, viscosity is None)) if ocr else (),
    )
    if mixture.film_density <= mixture.vapour_density:
        raise InputError(f"The film's density must be above the vapour's {state.density:.4g} kg/m3.")
    return mixture


def _notices(name: str, t_sat: float, superheat: float, oil: float, built_in_viscosity: bool) -> Iterator[Notice]:
    if name == "R1234yf":
        text = "With R1234yf the model's oil retention is 12 to 26 % below measurements in annular flow."
        yield Notice("suction-fluid", text, out_of_range=True)
    elif name != "R134a":
        advice = " The film viscosity is that of R134a in POE 32: give your own." * built_in_viscosity
        text = f"The suction line model is checked for R134a and R1234yf only, not for {name}.{advice}"
        yield Notice("suction-fluid", text, out_of_range=True)
    if built_in_viscosity and (beyond := max(-10 - t_sat, t_sat - 15, 5 - superheat, superheat - 25)) > 0.01:
        text = (
            f"The film viscosity holds for saturation at -10 to 15 C and 5 to 25 K of superheat, and is used at "
            f"{t_sat:.3g} C and {superheat:.3g} K. Give the film viscosity if you know it."
        )
        yield Notice("film-viscosity", text, size=beyond, out_of_range=True)
    if oil == 1:
        text = f"At {superheat:.3g} K of superheat the solubility law has no root; the film is taken as pure oil."
        yield Notice("film-pure-oil", text, size=superheat, out_of_range=True)
