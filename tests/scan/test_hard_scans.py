"""Synthetic scans of exactly known walls, in millimetres, with faults that leave no invalid point behind."""

import numpy as np
import pytest

from cfdlink import CfdlinkWarning, Scan, clean_scan

X = np.arange(3500) * 0.01


def ramp(x, start, width):
    t = np.clip((x - start) / width, 0, 1)
    return t**2 * (3 - 2 * t)


def neck(x):
    return ramp(x, 12, 4)


def noisy(wall, x=X, seed=0):
    return np.round(wall(x) + np.random.default_rng(seed).normal(0, 0.0015, len(x)), 5)


def cleaned(z, x=X):
    return clean_scan(Scan(x * 1e-3, z * 1e-3), bore="7.5mm", datum="0mm,10mm")


def error(result, wall):
    """The largest error of the radius, in micrometres."""
    x = np.linspace(0.1, 34.8, 20000)
    return 1e3 * np.abs(np.interp(x, result.profile.x * 1e3, result.profile.r * 1e3) - 3.75 + wall(x)).max()


@pytest.mark.parametrize("filler", [-1.0, -0.001, None], ids=["marker", "marker among the heights", "last reading"])
def test_a_frozen_stretch_is_a_gap(filler):
    z = noisy(neck)
    z[1400:1430] = z[1399] if filler is None else filler
    with pytest.warns(CfdlinkWarning, match="frozen at x = 1[34].*taken as a gap"):
        assert error(cleaned(z), neck) < 10


def test_a_long_frozen_stretch_is_named():
    with pytest.warns(CfdlinkWarning, match="frozen.*kept as wall"):
        cleaned(np.minimum(noisy(neck)[:1800], 0.9), X[:1800])


@pytest.mark.parametrize("z", [neck(X), np.round(neck(X), 3), np.round(noisy(neck) / 0.005) * 0.005])
def test_equal_heights_are_real_in_an_exact_or_coarsely_rounded_scan(z):
    result = cleaned(z)
    assert not result.warnings and not result.gaps


@pytest.mark.parametrize("seed", range(4))
def test_a_steep_flank_becomes_no_staircase(seed):
    def wall(x):
        return 1.25 * ramp(x, 12, 0.4) - 0.8 * ramp(x, 25, 0.3)

    result = cleaned(noisy(wall, seed=seed))
    assert (np.diff(result.profile.x) > 0).all() and error(result, wall) < 10


@pytest.mark.parametrize("at", range(340, 370, 3))
def test_a_spike_on_a_coarsely_sampled_ripple(at):
    def wall(x):
        return ramp(x, 11, 2) * (1 + 0.15 * np.sin(2 * np.pi * x / 1.5) * (1 - ramp(x, 28, 4)))

    z = noisy(wall, X[::5])
    z[at] += 0.1 * (-1) ** at
    assert error(cleaned(z, X[::5]), wall) < 12
