"""Synthetic CT data of the example crimp: both walls and the end faces, oblique, with noise. In metres."""

import numpy as np
from scipy.spatial.transform import Rotation

from cfdlink.geometry import read_profile
from cfdlink.geometry.plane import arc_length, points_at
from cfdlink.resources import resource_folder

TURN = Rotation.from_rotvec([0.3, -0.5, 0.4])
SHIFT = np.array([0.12, -0.03, 0.07])
PIPE = 0.01


def crimp_wall():
    """x and r of the example crimp behind 10 mm of plain pipe, without its step into the hose."""
    wall = read_profile(resource_folder("scans") / "crimp_profile.csv")
    return np.column_stack([np.r_[0, wall.x[:-1] + PIPE], np.r_[wall.r[0], wall.r[:-1]]])


def tube_section(wall, thickness=1e-3):
    return np.vstack([wall, wall[::-1] + np.array([0, thickness]), wall[:1]])


def placed(x, r, angle, noise, ovality, seed):
    """``ovality`` is the amplitude of a two-lobed wave, as a share of the radius. It leaves the area as it is."""
    r = r * (1 + ovality * np.cos(2 * angle)) / np.sqrt(1 + ovality**2 / 2)
    points = np.column_stack([x, r * np.cos(angle), r * np.sin(angle)])
    return TURN.apply(points + np.random.default_rng(seed).normal(0, noise, points.shape)) + SHIFT


def cloud(section, count, *, noise=5e-6, ovality=0.0, arc=2 * np.pi, seed=0):
    random = np.random.default_rng(seed)
    x, r = points_at(section, random.uniform(0, arc_length(section)[-1], count)).T
    return placed(x, r, random.uniform(0, arc, count), noise, ovality, seed + 1)


def surface(section, count, *, noise=5e-6, ovality=0.0, seed=0):
    """Points and about ``count`` triangles of even size."""
    length = arc_length(section)[-1]
    around = round(np.sqrt(count / 2 * 2 * np.pi * section[:, 1].mean() / length))
    along = count // (2 * around)
    x, r = np.repeat(points_at(section, np.arange(along) * length / along), around, axis=0).T
    ring, place = np.divmod(np.arange(along * around), around)
    a, b, c, d = ((ring + i) % along * around + (place + j) % around for i, j in ((0, 0), (0, 1), (1, 1), (1, 0)))
    triangles = np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])
    return placed(x, r, 2 * np.pi * place / around, noise, ovality, seed), triangles


def write_stl(path, points, triangles):
    """Binary, in millimetres."""
    facets = np.zeros(len(triangles), dtype=[("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    facets["corners"] = (points * 1e3).astype("<f4")[triangles]
    path.write_bytes(b"synthetic".ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes())
    return path


def wall_error(profile, wall):
    """The largest error of the radius at one x, with no shift or fit."""
    x = np.linspace(0, wall[-1, 0], 20_000)
    return np.abs(np.interp(x, profile.x, profile.r) - np.interp(x, *wall.T)).max()
