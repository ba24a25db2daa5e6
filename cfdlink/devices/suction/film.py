"""Annular flow with a smooth laminar film and no entrainment, and the least flow that lifts the film (Sethi 2011)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cfdlink.devices.suction.mixture import Mixture
from cfdlink.elements.values import Values
from cfdlink.errors import ComputationError

GRAVITY = 9.81  # as in the source
_THICKNESSES = np.geomspace(1e-7, 0.45, 60)  # in bores
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(16)


class Film(NamedTuple):
    """SI units. A negative ``wall_shear`` means that the oil next to the wall runs down."""

    thickness: float
    interface_shear: float
    wall_shear: float
    re_vapour: float
    re_film: float
    gradient: float  # -dp/dz
    flux: float  # of the film, over the whole bore


def _film_flux(mixture: Mixture, radius: float, thickness: Values, shear: Values, gravity: float) -> Values:
    """The source's film flow, rearranged so that nothing cancels in a thin film.

    At the radius r the shear is tau_i c/r - K (r^2 - c^2) / (2 r), and by parts the flow is the integral of
    pi rho (r^2 - c^2) tau / mu from c to R.
    """
    core = radius - thickness
    drag = (mixture.film_density - mixture.vapour_density) * gravity - 2 * shear / core
    height = np.multiply.outer((_GAUSS_NODES + 1) / 2, thickness)
    r, ring = core + height, height * (2 * core + height)
    integral = thickness / 2 * (_GAUSS_WEIGHTS @ (ring * (shear * core - drag * ring / 2) / r))
    return mixture.film_density / mixture.film_viscosity * integral / radius**2


def _friction_terms(mixture: Mixture, diameter: float, flux: Values, thickness: Values) -> tuple[Values, ...]:
    """t0 and k of the friction law tau_i = t0 (1 + k tau_i^0.7), and the Re of vapour and film.

    f_i = 0.046 Re_v^-0.2 [1 + 0.0784 Re_v^-0.3 (d+)^1.4 Re_l^-0.3] (Fanning), d+ = delta sqrt(tau_i rho_v) / mu_v.
    """
    density, viscosity = mixture.vapour_density, mixture.vapour_viscosity
    core_flux = flux * mixture.quality / (1 - 2 * thickness / diameter) ** 2
    re_vapour = core_flux * diameter / viscosity
    re_film = flux * (1 - mixture.quality) * diameter / (4 * mixture.film_viscosity)
    smooth = 0.046 * re_vapour**-0.2 * core_flux**2 / (2 * density)
    waves = 0.0784 * (re_vapour * re_film) ** -0.3 * (thickness * math.sqrt(density) / viscosity) ** 1.4
    return smooth, waves, re_vapour, re_film


def _film(mixture: Mixture, diameter: float, flux: float, thickness: Values, gravity: float) -> tuple[Values, ...]:
    """The fields of a `Film`, for one thickness or many."""
    smooth, waves, re_vapour, re_film = _friction_terms(mixture, diameter, flux, thickness)
    # The law is convex in tau_i, so Newton's method comes down to the root from this upper bound.
    shear = np.maximum(2 * smooth, (2 * smooth * waves) ** (1 / 0.3))
    for _ in range(7):
        wavy = smooth * waves * shear**0.7
        shear = shear - (shear - smooth - wavy) / (1 - 0.7 * wavy / shear)
    radius = diameter / 2
    core = radius - thickness
    gradient = mixture.vapour_density * gravity + 2 * shear / core
    wall = shear * core / radius - (mixture.film_density * gravity - gradient) * (radius**2 - core**2) / diameter
    carried = _film_flux(mixture, radius, thickness, shear, gravity)
    return thickness, shear, wall, re_vapour, re_film, gradient, carried


def _thinnest_root(excess: Callable[[Values], Values], diameter: float, failure: str) -> float:
    from scipy.optimize import brentq

    grid = _THICKNESSES * diameter
    signs = np.sign(excess(grid))
    changes = np.flatnonzero(signs[1:] * signs[:-1] < 0)
    if not len(changes):
        raise ComputationError(failure)
    return float(brentq(excess, *grid[changes[0] : changes[0] + 2], xtol=1e-300, rtol=1e-13))


def annular_film(mixture: Mixture, diameter: float, flux: float, gravity: float = GRAVITY) -> Film:
    """The film that carries the liquid of a total mass ``flux`` [kg/(m2 s)] against ``gravity`` along the pipe.

    Range: film 0.01 to 0.07 bores thick, Re_v 48 000 to 210 000, Re_l 0.3 to 10.
    """

    def excess(thickness: Values) -> Values:
        return _film(mixture, diameter, flux, thickness, gravity)[-1] - flux * (1 - mixture.quality)

    thickness = _thinnest_root(excess, diameter, f"No oil film is in balance at {flux:.3g} kg/(m2 s) in this bore.")
    return Film(*map(float, _film(mixture, diameter, flux, thickness, gravity)))


def film_reversal(mixture: Mixture, diameter: float) -> tuple[float, float]:
    """The total mass flux [kg/(m2 s)] at which the wall shear in a riser is zero, and the film's thickness there."""
    radius = diameter / 2

    def balance(thickness: Values) -> tuple[Values, Values]:
        weight = (mixture.film_density - mixture.vapour_density) * GRAVITY
        shear = weight * (radius - thickness) * thickness * (diameter - thickness) / (2 * radius**2)
        return shear, _film_flux(mixture, radius, thickness, shear, GRAVITY) / (1 - mixture.quality)

    def excess(thickness: Values) -> Values:
        shear, flux = balance(thickness)
        smooth, waves, *_ = _friction_terms(mixture, diameter, flux, thickness)
        return smooth * (1 + waves * shear**0.7) / shear - 1

    thickness = _thinnest_root(excess, diameter, "The film-reversal limit has no solution for this bore and oil.")
    return float(balance(thickness)[1]), thickness


def jacobs_flux(vapour_density: float, film_density: float, diameter: float) -> float:
    """The mass flux [kg/(m2 s)] at which a riser turns to churn flow: 0.85^2 sqrt(rho_v g D (rho_l - rho_v)).

    >>> round(jacobs_flux(19.971, 1010, 0.0102), 2)
    32.14
    """
    return 0.85**2 * math.sqrt(vapour_density * GRAVITY * diameter * (film_density - vapour_density))
