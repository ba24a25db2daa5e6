"""How much of each kind of feature a passage has. The error of the turbulence model is built on these."""

from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from cfdlink.geometry.plane import Floats, arc_length, graded, points_at

_SMOOTHING, _RIPPLE = 0.006, 0.004  # of the smallest radius
_MOST_SAMPLES = 400_000
_JET_SLOPE = 0.05  # the flow follows a wall that widens no faster
_MEMORY_SLOPE = 0.02  # a wider bore is forgotten at this rate
_STALL = np.sin(np.radians(8))  # of the half angle at which half of a widening counts as stalled
_CREST, _FLANK = 0.006, 0.025  # heights of the wall above the jet, in radii
_FLATNESS = (0.05, 0.3)  # from a cone to a shoulder. An arc has 0.5.
_FORGETTING = 3.0  # the flank before the last one counts with exp(-3)
_VENA_CONTRACTA = 0.45  # bores behind a sharp inlet


@dataclass(frozen=True, kw_only=True)
class Features:
    """Each is a loss, or a change of dynamic pressure, over that of the reference diameter."""

    widening: float = 0.0  # all the dynamic pressure that is given up
    separation: float = 0.0  # Borda and Carnot's loss, as far as the wall is a slope and no step
    shoulder: float = 0.0  # that loss, as far as the wall is curved where the flow leaves it
    steep_cone: float = 0.0  # that loss, as far as the wall is half-way between a pipe and a step
    mild_change: float = 0.0  # the change of dynamic pressure at walls that stand in the slow flow near the pipe's wall
    sharp_inlet: float = 0.0  # the dynamic pressure that is gained at walls across the flow, far from the pipe's wall
    conical_inlet: float = 0.0  # the same at walls that are half-way between a pipe and a step
    short_throat: float = 0.0  # that in a throat which the jet from a sharp inlet may or may not fill
    bend: float = 0.0  # the handbook loss of bends, without their friction
    friction: float = 0.0  # of developed flow
    transition: float = 0.0  # between the friction of laminar and of turbulent flow, where either may occur
    left_out: float = 0.0  # friction that the case is known to lack
    any_shape: bool = False  # the others are those of a round passage of equal area, and may miss the main ones

    def scaled(self, factor: float) -> "Features":
        return replace(self, **{name: factor * value for name, value in vars(self).items() if name != "any_shape"})


def wall_features(wall: Floats) -> Features:
    """For a reference diameter of 1 m. Each is an integral along the wall, with no threshold to jump at."""
    x, r = _smoothed(wall)
    jet_radius = np.minimum.accumulate(r - _JET_SLOPE * x) + _JET_SLOPE * x
    speed, jet = 0.25 / r**2, 0.25 / jet_radius**2
    open_area = _middle(r / -graded(-r, x, _MEMORY_SLOPE)) ** 2  # of the widest bore nearby

    angle = np.abs(np.arctan2(np.diff(r), np.diff(x)))
    sine, cosine = np.sin(angle), np.cos(angle)
    stall = sine**4 / (sine**4 + _STALL**4)
    change = np.diff((0.25 / _without_ripples(r) ** 2) ** 2)
    gained, given_up = np.maximum(change, 0), np.maximum(-change, 0)
    mixing = 2 * _middle(jet - speed) * np.maximum(-np.diff(speed), 0)  # over a step, this adds up to (u1 - u2)^2
    separation, sharp = mixing * stall * cosine**2, gained * sine**4

    # A cone is as steep where the flow leaves it as further on. A shoulder is much flatter there.
    height = r / jet_radius - 1
    flatness = 1 - _angle_at(height / _CREST, angle) / (_angle_at(height / _FLANK, angle) + 1e-12)
    in_throat = _middle(jet) ** 2 - (_middle(speed) * open_area) ** 2
    unfilled = _vena_contracta(sharp, np.diff(x) / (2 * _middle(r))) / np.maximum(in_throat, 1e-9 * _middle(speed) ** 2)
    return Features(
        widening=float(given_up.sum()),
        separation=float(separation.sum()),
        shoulder=float(separation @ np.interp(flatness, _FLATNESS, (0, 1))),
        steep_cone=float(mixing @ (2 * sine * cosine)),
        mild_change=float(open_area**3 @ (given_up * stall * cosine + gained * sine)),
        sharp_inlet=float(sharp @ (1 - open_area)),
        conical_inlet=float((gained * (2 * sine * cosine) ** 4) @ (1 - open_area)),
        short_throat=float((given_up * stall * sine) @ np.sqrt(np.clip(unfilled, 0, 1))),
    )


def _middle(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def _smoothed(wall: Floats) -> tuple[Floats, Floats]:
    """Evenly spaced x and r, with a stub of each pipe, and without the noise that no mesh would follow."""
    from scipy.ndimage import gaussian_filter1d

    width = _SMOOTHING * wall[:, 1].min()
    wall = np.vstack([wall[0] - [8 * width, 0], wall, wall[-1] + [8 * width, 0]])
    length = arc_length(wall)[-1]
    stations, pitch = np.linspace(0, length, min(round(4 * length / width), _MOST_SAMPLES), retstep=True)
    x, r = gaussian_filter1d(points_at(wall, stations), width / pitch, axis=0, mode="nearest").T
    return np.maximum.accumulate(x), r


def _without_ripples(r: Floats) -> Floats:
    """It follows r with a backlash, so that a scan's noise does not add up to a feature."""
    play = _RIPPLE / 2 * float(r.min())
    return np.array(list(accumulate(r.tolist(), lambda last, now: min(max(last, now - play), now + play))))


def _angle_at(height: Floats, angle: Floats) -> Floats:
    """The wall's mean angle about where it last rose through a height of 1 above the jet."""
    passed = np.maximum(-np.diff((1 + 2 * height) * np.exp(-2 * height)), 0)  # adds up to 1 on each flank
    logs = np.log(passed * angle + 1e-300) + _FORGETTING * np.cumsum(passed)
    return np.asarray(np.exp(np.logaddexp.accumulate(logs + np.log(angle + 1e-12)) - np.logaddexp.accumulate(logs)))


def _vena_contracta(sharp: Floats, bores: Floats) -> Floats:
    """The dynamic pressure gained at sharp inlets upstream, each weighted by how narrow its jet is here."""
    from scipy.signal import oaconvolve

    along, pitch = np.cumsum(bores), 0.002
    cells = np.arange(-pitch, along[-1] + 2 * pitch, pitch)
    behind = np.arange(0, 10, pitch / _VENA_CONTRACTA)
    gained = np.diff(np.interp(cells, along, np.cumsum(sharp)))
    return np.interp(along, cells[1:], oaconvolve(gained, (behind * np.exp(1 - behind)) ** 2)[: len(gained)])
