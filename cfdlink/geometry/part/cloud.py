"""The inner wall in a cloud of points, which may hold the outer wall, the end faces and stray points too.

The wall is a radius along x plus a few harmonics around the bore. With the harmonics taken off, the points of all
angles make one dense line, so even a thin cloud resolves a shoulder.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from cfdlink.geometry.part.axis import Axis, AxisHint, likely_axes, patch_normals, some_rows
from cfdlink.geometry.part.survey import (
    LEAST_ARC,
    RAYS,
    ROUGH_RAYS,
    Mask,
    Survey,
    centred,
    clear_of_cuts,
    ray_angles,
    spread,
)
from cfdlink.geometry.plane import Floats, Indices, arc_length, points_at

LEAST_POINTS = 1000
_MOST_POINTS, _ROUGH_POINTS = 400_000, 20_000
_CELL = 24  # points, of which one at least is on the inner wall, even in a thick part
_SECTORS = 90
_MOST_SCATTER = 0.015  # of the radius


class _NoWall(Exception):
    """The points form no wall about this axis."""


def _running_median(values: Floats, width: int) -> Floats:
    return np.asarray(scipy.ndimage.median_filter(values, width, mode="mirror"))


def _harmonics(angle: Floats, order: int) -> Floats:
    waves = np.cumprod(np.repeat(np.exp(1j * angle)[..., None], order, axis=-1), axis=-1)
    return waves.view(np.float64)


@dataclass(frozen=True, eq=False)
class _Shape:
    """How the wall departs from a circle about the axis."""

    x: Floats
    amplitudes: Floats

    @classmethod
    def fitted(cls, x: Floats, angle: Floats, departure: Floats, size: int, order: int) -> "_Shape":
        """To slabs of ``size`` points, which overlap by half."""
        if len(x) < 4 * order + 10:
            raise _NoWall
        size = min(size, len(x))
        slabs = np.linspace(0, len(x) - size, 2 * len(x) // size - 1).astype(int)[:, None] + np.arange(size)
        terms = np.column_stack([_harmonics(angle, order), np.ones(len(x))])[slabs]
        values, weights = departure[slabs][..., None], np.ones((*slabs.shape, 1))
        for _ in range(3):
            weighted = (terms * weights).transpose(0, 2, 1)
            fit = np.linalg.solve(weighted @ terms + 1e-3 * size * np.eye(2 * order + 1), weighted @ values)
            misfit = np.abs(values - terms @ fit)
            weights = 1 / (1 + (misfit / (5 * np.median(misfit, axis=1, keepdims=True) + 1e-12)) ** 4)
        return cls(np.sort(x[slabs].mean(axis=1)), fit[:, :-1, 0])

    def at(self, x: Floats, angle: Floats) -> Floats:
        waves = np.moveaxis(_harmonics(angle, self.amplitudes.shape[1] // 2), -1, 0)
        return np.asarray(sum(np.interp(x, self.x, a) * wave for a, wave in zip(self.amplitudes.T, waves, strict=True)))


def _cells(order: Indices) -> Indices:
    return order[: len(order) // _CELL * _CELL].reshape(-1, _CELL)


def _innermost(cells: Indices, r: Floats) -> Indices:
    return np.sort(cells[np.arange(len(cells)), r[cells].argmin(axis=1)])


def _near_envelope(x: Floats, r: Floats, seeds: Indices, band: float, scatter: float) -> Mask:
    """The points on the line through the seeds."""
    corners = np.column_stack([np.r_[x[0], x[seeds], x[-1]], np.pad(_running_median(r[seeds], 7), 1, mode="edge")])
    length = arc_length(corners)[-1]
    line = points_at(corners, np.linspace(0, length, int(min(12 * length / band, 200_000)) + 2))
    distance = scipy.spatial.KDTree(line).query(np.column_stack([x, r]), distance_upper_bound=band)[0]
    inner = np.isfinite(distance)
    # Where the part is thin, the band holds the outside too. Where the envelope has missed a groove, it holds no more.
    close = distance[inner] < max(6 * scatter, band / 3)
    inner[inner] = close | (scipy.ndimage.uniform_filter1d(close.astype(float), _CELL) < 0.25)
    return inner


def _on_faces(x: Floats, width: float) -> Mask:
    """The points at and beside end faces and steps, which crowd at one x and say nothing of the wall's shape."""
    slab = np.minimum((x - x.min()) / width, 1e6).astype(int)
    counts = np.bincount(slab)
    return np.asarray(scipy.ndimage.binary_dilation(counts > 2.5 * np.median(counts[counts > 0]) + 5)[slab])


def _inner_wall(x: Floats, r: Floats, angle: Floats, whole: bool) -> tuple[Mask, Floats, _Shape, float, bool]:
    """The inner wall's points, all radii less the wall's shape, that shape, the noise, and if there are two walls."""
    radius = float(np.quantile(r, 0.25))
    sectors = int(np.clip(np.sqrt(len(x) / _CELL * 2 * np.pi * radius / max(np.ptp(x), 1e-12)), 8, 90))
    cells = _cells(np.argsort((angle * sectors / (2 * np.pi)).astype(int), kind="stable"))
    layers = np.sort(r[cells], axis=1)[:, 1:-1]
    gaps = np.diff(layers, axis=1).max(axis=1)
    two_walls = bool(np.median(gaps - 0.5 * np.ptp(layers, axis=1)) > 0 and np.median(gaps) > 0.01 * radius)
    band = min(0.4 * float(np.median(gaps)), 0.15 * radius) if two_walls else 0.15 * radius
    seeds = _innermost(cells, r)
    departure = r[seeds] - _running_median(r[seeds], 2 * sectors + 1)
    shape = _Shape.fitted(x[seeds], angle[seeds], departure, max(40, 2 * sectors), min(6, sectors // 4) if whole else 1)
    rounded, scatter, on_faces = r - shape.at(x, angle), band, _on_faces(x, radius / 50)
    for _ in range(3):
        seeds = _innermost(_cells(np.arange(len(x))), rounded)
        if two_walls:  # a run of points along x may all be of the outside, with the bore's wall below them
            floor = np.full(len(x), np.inf)
            floor[cells] = np.sort(rounded[cells], axis=1)[:, 1:2]
            seeds = seeds[rounded[seeds] < floor[seeds] + 0.7 * np.median(gaps)]
        inner = _near_envelope(x, rounded, seeds, band, scatter)
        used = np.flatnonzero(inner & ~on_faces)
        size = max(150, len(used) // 150)
        departure = r[used] - _running_median(rounded[used], 15)
        shape = _Shape.fitted(x[used], angle[used], departure, size, min(12, size // 20) if whole else 1)
        rounded = r - shape.at(x, angle)
        scatter = spread(np.diff(rounded[used])) / np.sqrt(2)
    if scatter > _MOST_SCATTER * radius:
        raise _NoWall
    return inner, rounded, shape, scatter, two_walls


def _cartesian(x: Floats, r: Floats, angle: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(x, r * np.cos(angle), r * np.sin(angle)), axis=-1)


def _crossings(x: Floats, r: Floats, spacing: float) -> Floats:
    """Where points crowd on the axis as they do on a face across it."""
    near = np.sort(x[r < 2.5 * spacing])
    return near[4:-3][near[7:] - near[:-7] < 2 * spacing]


def _survey(points: Floats, axis: Axis, rays: int) -> Survey:
    x, r, angle = axis.cylindrical(points)
    sector = np.minimum((angle * _SECTORS / (2 * np.pi)).astype(int), _SECTORS - 1)
    counts = np.bincount(sector, minlength=_SECTORS)
    present = scipy.ndimage.maximum_filter1d(counts, 7, mode="wrap") > 0.1 * np.quantile(counts, 0.8)
    present = scipy.ndimage.minimum_filter1d(present, 7, mode="wrap")  # rings of few points leave sectors empty
    kept = np.flatnonzero(clear_of_cuts(present)[sector])
    if present.mean() < LEAST_ARC or len(kept) < LEAST_POINTS / 2:
        raise _NoWall
    # The points of one ring are shuffled, or the least tilt of the axis would sort them by angle.
    kept = kept[np.argsort(x[kept] + np.median(r) * 1e-3 * np.random.default_rng(0).random(len(kept)))]
    x, r, angle = x[kept], r[kept], angle[kept]
    inner, rounded, shape, noise, two_walls = _inner_wall(x, r, angle, bool(present.all()))

    along, smooth = x[inner], _running_median(rounded[inner], 9)
    radius = float(np.median(smooth))
    # Enough points to a station to average the noise, and few enough to keep a corner.
    size = int(
        max(4, min(len(along) * radius / 60 / np.ptp(along), (4000 * noise / radius) ** 2), len(along) / (15 * rays))
    )
    line = np.column_stack([along, smooth + np.clip(rounded[inner] - smooth, -3 * noise, 3 * noise)])
    line = line[: len(line) // size * size].reshape(-1, size, 2).mean(axis=1)
    stations, angles = np.sort(line[:, 0])[:, None], ray_angles(rays)
    radii = line[:, 1:] + shape.at(stations, angles)
    radii[:, ~present[(angles * _SECTORS / (2 * np.pi)).astype(int)]] = np.nan

    crossings = np.empty(0)
    if rays == RAYS:
        seen = np.flatnonzero(clear_of_cuts(np.isfinite(radii[0])))
        tree = scipy.spatial.KDTree(_cartesian(along, r[inner], angle[inner]), balanced_tree=False)
        distance = tree.query(_cartesian(stations, radii[:, seen], angles[seen]))[0]
        # In a random cloud, one place in 10^10 is six times farther from a point than the median.
        usual = np.maximum(np.median(distance, axis=1, keepdims=True), np.median(distance))
        radii[:, seen] = np.where(distance > np.maximum(6 * usual, radius / 20), np.nan, radii[:, seen])
        crossings = _crossings(x, r, 2.1 * float(np.median(distance)))
    gaps = np.flatnonzero(np.diff(stations[:, 0]) > radius / 4) + 1
    dots = some_rows(np.column_stack([x, r]), 6000)
    return Survey(
        axis=axis,
        x=np.insert(stations[:, 0], gaps, (stations[gaps - 1, 0] + stations[gaps, 0]) / 2),
        radii=np.insert(radii, gaps, np.nan, axis=0),
        crossings=crossings,
        two_walls=two_walls,
        section=np.stack([dots, dots], axis=1),
        samples=x,
        noise=noise,
        error=noise / np.sqrt(size),
    )


def survey_cloud(points: Floats, hint: AxisHint, flip: bool = False, *, two_walls: bool = False) -> Survey | None:
    """None if the points form no wall about an axis, or only one where ``two_walls`` are asked for."""
    points = some_rows(points[np.isfinite(points).all(axis=1)], _MOST_POINTS)
    if len(points) < LEAST_POINTS or not (best := next(likely_axes(patch_normals(points), hint), None)):
        return None
    survey_from = partial(_survey, points[:_ROUGH_POINTS], rays=ROUGH_RAYS)
    try:
        rough = centred(survey_from, survey_from(best[0]))
        if two_walls and not rough.two_walls:
            return None
        return _survey(points, rough.axis.pointing(hint.direction, flip), RAYS)
    except _NoWall:
        return None
