"""Synthetic parts with an exactly known wall, and a model of the instrument that scans them. All in millimetres."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from cfdlink.scan import Scan


def _bump(x, centre, width):
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def _crimp(x):
    neck = 1.25 * (1 - np.cos(np.pi * np.clip((x - 10) / 4, 0, 1))) / 2
    return 3.75 - neck - 0.22 * _bump(x, 19, 0.8) - 0.3 * _bump(x, 26, 0.6) - 0.26 * _bump(x, 32, 0.45)


_FINE = np.linspace(-8, 45, 26501)
WALLS = {
    "crimp": (_FINE, _crimp(_FINE)),
    "ripple": (_FINE, 3.75 - (_FINE > 10) * 0.15 * (1 - np.cos(2 * np.pi * (_FINE - 10) / 1.5))),
    "cones": ([-8, 10, 12, 20, 21, 24, 25, 45], [3.75, 3.75, 2.5, 2.5, 3.2, 3.2, 2.8, 2.8]),
    "steps": ([-8, 12, 12, 20, 20, 28, 28, 45], [3.75, 3.75, 2.5, 2.5, 3.3, 3.3, 3.2, 3.2]),
    "barbs": ([-8, 12, 15, 15, 18, 18, 21, 21, 45], [3.75, 3.75, 3.0, 3.5, 3.0, 3.5, 3.0, 3.5, 3.5]),
    "orifice": ([-8, 15, 15, 15.3, 15.3, 45], [3.75, 3.75, 2.0, 2.0, 3.75, 3.75]),
}


def _dense(x, r, spacing):
    along = np.concatenate([[0], np.cumsum(np.hypot(np.diff(x), np.diff(r)))])
    fine = np.union1d(along, np.arange(0, along[-1], spacing))
    return np.interp(fine, along, x), np.interp(fine, along, r)


@dataclass
class Part:
    """A 7.5 mm pipe, plain up to x = 10 mm."""

    x: np.ndarray
    r: np.ndarray

    def heights(self, x, *, tilt=0.0):
        """What a probe that looks straight down sees when the part is turned about its wall at x = 0."""
        along, radius = _dense(self.x, self.r, 0.002)
        cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
        seen_x, seen_z = along * cos - (3.75 - radius) * sin, along * sin + (3.75 - radius) * cos
        # Where the wall overhangs, the higher part hides the lower.
        if tilt >= 0:
            seen = seen_x <= np.minimum.accumulate(seen_x[::-1])[::-1]
        else:
            seen = seen_x >= np.maximum.accumulate(seen_x)
        return np.interp(x, seen_x[seen], seen_z[seen])

    def scan(self, *, x=None, tilt=0.6, noise=0.0015, spikes=12, burst=1, gaps=(), seed=1):
        rng = np.random.default_rng(seed)
        x = np.arange(3700) * 0.01 if x is None else x
        z = self.heights(x, tilt=tilt) + 0.3 + rng.normal(0, noise, len(x))
        for start in rng.choice(np.arange(20, len(x) - 20, 20), spikes, replace=False):
            z[start : start + burst] += rng.choice([-1, 1]) * rng.uniform(0.03, 0.4)
        for start, end in gaps:
            z[(x > start) & (x < end)] = np.nan
        return Scan(x * 1e-3, z * 1e-3, synthetic=True)

    def half_pipe(self, *, yaw, tilt, width=9.0, pitch=(0.04, 0.08), noise=0.0015, seed=1):
        """A grid over the cut-open part, with its cut faces, whose bottom line starts at x = y = 0."""
        rng = np.random.default_rng(seed)
        x = np.arange(0, 37, pitch[0])
        drift = 37 * np.tan(np.radians(yaw))
        y = np.arange(min(drift, 0) - width / 2, max(drift, 0) + width / 2, pitch[1])
        turn = Rotation.from_euler("xyz", [0, -tilt, yaw], degrees=True).as_matrix()
        grid_x, grid_y = np.meshgrid(x, y)
        z = grid_x * np.tan(np.radians(tilt))
        for _ in range(8):  # The height decides which point of the turned part lies under the probe.
            u, v, w = np.moveaxis(np.stack([grid_x, grid_y, z], axis=-1) @ turn, -1, 0)
            z = z + 3.75 - np.sqrt(np.maximum(np.interp(u, self.x, self.r) ** 2 - v**2, 0)) - w
        z += rng.normal(0, noise, z.shape) + (rng.random(z.shape) < 0.003) * 0.2 + 5
        z[rng.random(z.shape) < 0.02] = np.nan
        return Scan(x * 1e-3, z * 1e-3, (y - y[0]) * 1e-3, synthetic=True)

    def radial_error(self, profile):
        """The largest error of the radius, in micrometres."""
        x = np.linspace(profile.x[0], profile.x[-1], 20000)[1:-1]
        return np.abs(np.interp(x, profile.x, profile.r) * 1e3 - np.interp(x * 1e3, self.x, self.r)).max() * 1e3

    def distance(self, profile):
        """The largest distance between the two walls in micrometres, which stays meaningful at a step."""
        found = np.column_stack(_dense(profile.x * 1e3, profile.r * 1e3, 0.002))
        true = np.column_stack(_dense(self.x, self.r, 0.002))
        inside = true[(true[:, 0] > found[0, 0]) & (true[:, 0] < found[-1, 0])]
        return max(KDTree(true).query(found)[0].max(), KDTree(found).query(inside)[0].max()) * 1e3


@pytest.fixture(scope="session")
def parts():
    return {name: Part(np.array(x, dtype=float), np.array(r, dtype=float)) for name, (x, r) in WALLS.items()}
