"""Least squares for zeta = a Re^b + c, and the 95 % band of the fitted curve."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cfdlink.loss.curve import Law, ZetaPoint

Array = NDArray[np.float64]
Correlation = Literal["unknown", "independent", "common"]

Z95 = 1.959964
FRICTION_EXPONENT = -0.25  # Blasius: the Re-dependent part of a loss is mostly wall friction
EXPONENT_LIMITS = (-1.5, 1.0)
SMALLEST_EXPONENT = 0.02  # toward b = 0, a and c grow without bound and cancel


def count_levels(re: Array) -> int:
    """The number of different Re. Repeats of one flow, within 3 %, say nothing about the slope."""
    count, last = 0, 0.0
    for value in np.sort(re):
        if value > 1.03 * last:
            count, last = count + 1, value
    return count


def fit_law(re: Array, zeta: Array, weights: Array) -> Law:
    """For a given b the problem is linear, so b is searched on a shrinking grid: no start value, no divergence."""
    share = weights**2 / np.sum(weights**2)
    levels = count_levels(re)
    if levels == 1 or np.ptp(zeta) <= 1e-12 * np.abs(zeta).max():
        return 0.0, 0.0, float(share @ zeta)
    centre = float(np.exp(np.log(re).mean()))
    b = FRICTION_EXPONENT if levels == 2 else _best_exponent(re / centre, zeta, share)
    a, c, _ = _linear_fits(re / centre, zeta, share, np.array([b]))
    return float(a[0] / centre**b), b, float(c[0])


def _linear_fits(x: Array, zeta: Array, share: Array, exponents: Array) -> tuple[Array, Array, Array]:
    """a, c and the mean squared residual for each exponent."""
    powers = x ** exponents[:, None]
    mean_power, mean_zeta = powers @ share, zeta @ share
    centred = powers - mean_power[:, None]
    a = centred @ (share * (zeta - mean_zeta)) / (centred**2 @ share)
    return a, mean_zeta - a * mean_power, (zeta - mean_zeta - a[:, None] * centred) ** 2 @ share


def _best_exponent(x: Array, zeta: Array, share: Array) -> float:
    low, high = EXPONENT_LIMITS
    for _ in range(8):
        exponents = np.linspace(low, high, 51)
        exponents = exponents[np.abs(exponents) >= SMALLEST_EXPONENT]
        misfit = _linear_fits(x, zeta, share, exponents)[2]
        # A weak prior settles b where noise leaves it open, and has no pull where the points decide.
        cost = len(x) * np.log(misfit + 1e-300) + (exponents + 0.5) ** 2
        best, step = float(exponents[np.argmin(cost)]), (high - low) / 50
        low, high = max(best - step, EXPONENT_LIMITS[0]), min(best + step, EXPONENT_LIMITS[1])
    return round(best, 9)


def stated_uncertainties(points: Sequence[ZetaPoint]) -> Array | None:
    """None if no point has one. A point without one counts as the least certain."""
    stated = np.array([point.uncertainty or 0.0 for point in points])
    return np.where(stated > 0, stated, stated.max()) if stated.any() else None


def fit_band(
    points: Sequence[ZetaPoint], law: Law, knots: Array, *, correlation: Correlation, measured: bool
) -> tuple[Array, bool]:
    """The half width at the knots, and whether the points scatter more than their stated uncertainty allows."""
    from scipy.special import chdtri, stdtrit

    re, zeta = np.array([(point.re, point.zeta) for point in points]).T
    stated = stated_uncertainties(points)
    scale = np.ones_like(re) if stated is None else stated / Z95
    terms = min(count_levels(re), 3)
    influence = _influence(re, 1 / scale, law[1] or FRICTION_EXPONENT, terms, knots)
    residuals = zeta - (law[0] * re ** law[1] + law[2])
    freedom, chi_squared = len(re) - terms, float(np.sum((residuals / scale) ** 2))

    width = np.zeros_like(knots) if stated is None else _propagate(points, stated, influence, knots, correlation)
    excess = stated is not None and freedom > 0 and chi_squared > chdtri(freedom, 0.01)
    if stated is None or excess:
        if freedom > 0:
            spread = stdtrit(freedom, 0.975) * np.sqrt(chi_squared / freedom)
            width = np.maximum(width, spread * np.linalg.norm(influence * scale, axis=1))
        if not measured:
            # Computed points have no noise to average: what the law misses of them is an error of the law.
            width = np.maximum(width, np.abs(residuals).max())
    if terms == 2 or (terms == 3 and freedom == 0 and stated is None):
        width = np.hypot(width, _shape_doubt(re, zeta, scale, law, knots))
    return width, bool(excess)


def _influence(re: Array, weights: Array, b: float, terms: int, knots: Array) -> Array:
    """How far the curve moves at each knot (row) for a unit change of each point (column).

    The derivative by b is taken without its factor a, so that flat data keep the freedom of all three parameters.
    """
    centre = np.exp(np.log(re).mean())

    def tangents(at: Array) -> Array:
        x = at / centre
        return np.stack([np.ones_like(x), x**b, x**b * np.log(x)][:terms], axis=1)

    return tangents(knots) @ np.linalg.pinv(tangents(re) * weights[:, None]) * weights


def _propagate(
    points: Sequence[ZetaPoint], stated: Array, influence: Array, knots: Array, correlation: Correlation
) -> Array:
    """An instrument's error is noise, or one bias in all points, or a mix whose variance lies between the two."""
    variance, unassigned = np.zeros(len(influence)), stated**2
    for instrument in sorted({name for point in points for name in point.budget}):
        shifts = np.array([point.budget.get(instrument, 0.0) for point in points])
        noise, bias = influence**2 @ shifts**2, (influence @ shifts) ** 2
        if correlation != "independent" and np.max(np.abs(shifts) / stated) > 0.3:
            bias = np.maximum(bias, _refitted_shift(points, stated, shifts, knots) ** 2)
        variance += {"independent": noise, "common": bias, "unknown": np.maximum(noise, bias)}[correlation]
        unassigned = unassigned - shifts**2
    rest = np.sqrt(np.maximum(unassigned, 0))
    return np.sqrt(variance + ((influence @ rest) ** 2 if correlation == "common" else influence**2 @ rest**2))


def _refitted_shift(points: Sequence[ZetaPoint], stated: Array, shifts: Array, knots: Array) -> Array:
    """How far a large bias of either sign moves the curve. It can drive b to a limit, which the tangent misses."""
    re, zeta = np.array([(point.re, point.zeta) for point in points]).T
    laws = [fit_law(re, zeta + sign * shifts, 1 / stated) for sign in (0, 1, -1)]
    curves = np.array([a * knots**b + c for a, b, c in laws])
    return np.abs(curves[1:] - curves[0]).max(axis=0)


def _shape_doubt(re: Array, zeta: Array, scale: Array, law: Law, knots: Array) -> Array:
    """With no point to spare, how far other plausible exponents would move the curve."""
    exponents = np.array([-1.0, -0.1] if count_levels(re) == 2 else [FRICTION_EXPONENT])
    a, c, _ = _linear_fits(re, zeta, scale**-2 / np.sum(scale**-2), exponents)
    others = a[:, None] * knots ** exponents[:, None] + c[:, None]
    return np.full_like(knots, np.abs(others - (law[0] * knots ** law[1] + law[2])).max())
