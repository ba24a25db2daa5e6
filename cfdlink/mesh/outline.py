"""The wall as the mesher sees it: pipes added, corners found, and noise finer than a cell smoothed away.

Lengths are in units of the smallest radius. The refinement plays no part, so that a grid study keeps one shape.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from cfdlink.geometry.plane import Floats, Indices, arc_length, edge_lengths, headings, points_at, simplified, turns
from cfdlink.mesh.settings import MeshSettings

SHAPE_TOLERANCE = 4e-4
NOISE_LENGTH = 0.008  # standard deviation of the smoothing between corners
CORNER_ARM = 0.06  # a corner has a straight stretch of this length on one side at least
CORNER_ANGLE = np.radians(18)
KNIFE_ANGLE = np.radians(102)  # the skewness of thin cells around a corner is 2.5 tan(turn / 2)
TIP_WIDTH = 0.005


@dataclass(frozen=True, eq=False)
class Outline:
    points: Floats  # from the inlet to the outlet of the domain
    corners: Indices  # points that must become mesh nodes, the two ends included
    shaped: tuple[float, float]  # x of the first and last change of radius


def trace_outline(x: Floats, r: Floats, settings: MeshSettings) -> Outline:
    return _trace(np.column_stack([x, r]).tobytes(), settings.inlet_run + settings.refined_before, settings.outlet_run)


@lru_cache(maxsize=4)
def _trace(points_as_bytes: bytes, inlet_run: float, outlet_run: float) -> Outline:
    """Kept, since the cases of a sweep share it."""
    wall = np.frombuffer(points_as_bytes).reshape(-1, 2)
    x, r = wall.T
    start, end = _shaped_span(wall)
    inlet = [min(start - 2 * r[0] * inlet_run, x[0] - r[0]), r[0]]
    outlet = [max(end + 2 * r[-1] * outlet_run, x[-1] + r[-1]), r[-1]]
    points = _without_slits(np.vstack([inlet, wall, outlet]))
    kept = simplified(points, SHAPE_TOLERANCE)
    corners = kept[_is_corner(points[kept])]
    stretches = [_smoothed(points[first : last + 1]) for first, last in pairwise(corners)]
    points = np.vstack([stretch[:-1] for stretch in stretches] + [points[-1:]])
    corners = np.cumsum([0] + [len(stretch) - 1 for stretch in stretches])
    return Outline(*_with_blunt_tips(points, corners), shaped=(start, end))


def _shaped_span(wall: Floats) -> tuple[float, float]:
    off_inlet = np.flatnonzero(np.abs(wall[:, 1] - wall[0, 1]) > 1e-9)
    off_outlet = np.flatnonzero(np.abs(wall[:, 1] - wall[-1, 1]) > 1e-9)
    if len(off_inlet) == 0 or len(off_outlet) == 0:
        return float(wall[0, 0]), float(wall[0, 0])
    return float(wall[off_inlet[0] - 1, 0]), float(wall[off_outlet[-1] + 1, 0])


def _without_slits(points: Floats) -> Floats:
    """Of points with one x keep the first, the innermost and the last: the others bound no fluid."""
    kept = []
    for group in np.split(points, np.flatnonzero(np.diff(points[:, 0]) > 1e-9) + 1):
        kept.append(group[0])
        for point in (group[np.argmin(group[:, 1])], group[-1]) if len(group) > 1 else ():
            if abs(point[1] - kept[-1][1]) > 1e-9:
                kept.append(np.array([group[0, 0], point[1]]))
    return np.array(kept)


def _is_corner(points: Floats) -> np.ndarray:
    length = edge_lengths(points)
    long_arm = np.maximum(length[:-1], length[1:]) > CORNER_ARM
    return np.concatenate([[True], long_arm & (np.abs(turns(points)[1:-1]) > CORNER_ANGLE), [True]])


def _smoothed(stretch: Floats) -> Floats:
    """A Gaussian average along the arc, which leaves the ends and every straight part where they are."""
    if len(simplified(stretch, 1e-9)) == 2:
        return stretch[[0, -1]]
    along, reach = arc_length(stretch), 4 * NOISE_LENGTH
    # Samples lie on one even lattice, but only near the given points, so that a long pipe costs nothing.
    count = max(int(np.ceil(along[-1] / (NOISE_LENGTH / 3))), 2)
    pitch = along[-1] / count
    window = np.arange(-int(reach / pitch) - 1, int(reach / pitch) + 2)
    near = np.unique(np.unique(np.rint(along / pitch)).astype(int)[:, None] + window)
    stations = (near[(near >= 0) & (near <= count)][:, None] + window) * pitch
    inside = np.clip(stations, 0, along[-1])
    ends, mirrored = points_at(stretch, inside.ravel()), points_at(stretch, (2 * inside - stations).ravel())
    weights = np.exp(-0.5 * (window * pitch / NOISE_LENGTH) ** 2)
    smooth = np.einsum("ijk,j->ik", (2 * ends - mirrored).reshape(*stations.shape, 2), weights / weights.sum())
    smooth[[0, -1]] = stretch[[0, -1]]
    return smooth[simplified(smooth, SHAPE_TOLERANCE / 40)]


def _with_blunt_tips(points: Floats, corners: Indices) -> tuple[Floats, Indices]:
    """Widen each knife edge to a tiny flat, which wall layers can turn around. The throat keeps its radius."""
    heading, turn = headings(points), turns(points)
    copies = np.ones(len(points), dtype=int)
    tips = corners[turn[corners] > KNIFE_ANGLE]
    copies[tips] = 2
    first = np.cumsum(copies) - copies
    result = np.repeat(points, copies, axis=0)
    for tip in tips:
        across = (heading[tip - 1] + heading[tip]) / 2
        shift = TIP_WIDTH / 2 * np.array([np.cos(across), np.sin(across)])
        result[first[tip]] -= shift
        result[first[tip] + 1] += shift
    return result, np.union1d(first[corners], first[tips] + 1)
