"""From the areal scan of a cut-open pipe to the line along the bottom of its trough.

A cylinder is fitted to the datum. Its axis may lie askew and tilted, and the cut faces beside the trough may be in
the scan. Each point of the line is then a true distance from that axis, at a true distance along it.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import scipy

from cfdlink.errors import InputError
from cfdlink.notices import Notice, Notices
from cfdlink.readers.scan import Floats, Scan, robust_spread
from cfdlink.scan.levelling import robust_line
from cfdlink.scan.trace import millimetres, stretch

_SECTIONS, _SECTION_POINTS, _FIT_POINTS, _BAND_POINTS = 15, 300, 8000, 9


@dataclass(frozen=True, eq=False)
class _Surface:
    """Three arrays of one shape, whose columns follow each other along the pipe."""

    x: Floats
    y: Floats
    z: Floats

    def turned(self) -> "_Surface":
        return _Surface(self.y.T, self.x.T, self.z.T)

    def columns(self, chosen: slice) -> "_Surface":
        return _Surface(self.x[:, chosen], self.y[:, chosen], self.z[:, chosen])

    @property
    def stations(self) -> Floats:
        return np.asarray(np.nanmean(self.x[:: max(1, len(self.x) // 500)], axis=0))


@dataclass(frozen=True)
class Cylinder:
    """The axis passes through ``(x, y, z)`` and rises by ``dy`` and ``dz`` per unit of x."""

    x: float
    y: float
    z: float
    dy: float
    dz: float
    radius: float

    def coordinates(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        """The distance along the axis and from it."""
        dx, dy, dz = x - self.x, y - self.y, z - self.z
        along = (dx + dy * self.dy + dz * self.dz) / math.hypot(1, self.dy, self.dz)
        return along, np.sqrt(np.maximum(dx**2 + dy**2 + dz**2 - along**2, 0))

    @property
    def bottom(self) -> Floats:
        """The step from the axis to the lowest line of the wall."""
        axis = np.array([1, self.dy, self.dz]) / math.hypot(1, self.dy, self.dz)
        down = axis[2] * axis - [0, 0, 1]
        return np.asarray(self.radius * down / np.linalg.norm(down))


def _surface(scan: Scan, y: Floats) -> _Surface:
    if scan.z.ndim == 2:
        return _Surface(*np.broadcast_arrays(scan.x[np.newaxis], y[:, np.newaxis], scan.z))
    # A cloud is sorted into cells of about its mean spacing. Each keeps one point, with that point's own position.
    size = max(math.sqrt(np.ptp(scan.x) * np.ptp(y) / len(y)), max(np.ptp(scan.x), np.ptp(y)) / len(y), 1e-12)
    row, column = (((axis - axis.min()) / size).astype(int) for axis in (y, scan.x))
    rows, columns = np.indices((row.max() + 1, column.max() + 1))
    cells = _Surface(scan.x.min() + (columns + 0.5) * size, y.min() + (rows + 0.5) * size, np.full(rows.shape, np.nan))
    valid = np.flatnonzero(np.isfinite(scan.z))
    chosen = valid[np.unique((row * rows.shape[1] + column)[valid], return_index=True)[1]]
    for target, values in ((cells.x, scan.x), (cells.y, y), (cells.z, scan.z)):
        target[row[chosen], column[chosen]] = values[chosen]
    return cells


def _best_circle(y: Floats, z: Floats, radius: float) -> tuple[float, float, float]:
    """Of the troughs of this radius through pairs of points, the one that most points lie on: score and centre."""
    valid = np.flatnonzero(np.isfinite(z))
    valid = valid[:: len(valid) // _SECTION_POINTS + 1]
    y, z = y[valid], z[valid]
    anchors = np.unique(np.linspace(0, len(y) - 1, 24).astype(int)) if len(y) >= 5 else np.array([], dtype=int)
    first, second = (anchors[index] for index in np.triu_indices(len(anchors), 1))
    dy, dz = y[second] - y[first], z[second] - z[first]
    chord = np.hypot(dy, dz)
    possible = (chord > 0) & (chord < 2 * radius)
    if not possible.any():
        return 0.0, np.nan, np.nan
    first, dy, dz, chord = first[possible], dy[possible], dz[possible], chord[possible]
    lift = np.sqrt(radius**2 - chord**2 / 4) / chord * np.sign(dy)
    centre_y, centre_z = y[first] + dy / 2 - lift * dz, z[first] + dz / 2 + lift * dy
    off = np.hypot(y - centre_y[:, np.newaxis], z - centre_z[:, np.newaxis]) - radius
    scores = (np.maximum(0, 1 - np.abs(off) / (0.01 * radius)) * (z < centre_z[:, np.newaxis])).mean(axis=1)
    best = int(np.argmax(scores))
    # As a length of arc, so that the long side of the scan does not lose for being long.
    return float(scores[best] * np.ptp(y)), float(centre_y[best]), float(centre_z[best])


def _first_axis(surface: _Surface, datum: tuple[float, float], radius: float) -> Cylinder | None:
    stations = surface.stations
    inside = np.flatnonzero((stations >= datum[0]) & (stations <= datum[1]))
    if len(inside) < 3:
        return None
    columns = inside[np.unique(np.linspace(0, len(inside) - 1, _SECTIONS).astype(int))]
    scores, y, z = np.array([_best_circle(surface.y[:, at], surface.z[:, at], radius) for at in columns]).T
    found = scores > 0
    if found.sum() < 3:
        return None
    start = max(datum[0], float(stations.min()))
    x = stations[columns][found] - start
    (dy, y0, _), (dz, z0, _) = (robust_line(x, centre[found], floor=radius / 100) for centre in (y, z))
    return Cylinder(start, y0, z0, dy, dz, radius)


def _refine(surface: _Surface, first: Cylinder, datum: tuple[float, float]) -> tuple[Cylinder, float, float]:
    """The cylinder by least squares, the scatter about it, and the width of trough that lies on it."""
    stations, unit = surface.stations, first.radius
    inside = np.flatnonzero((stations >= datum[0]) & (stations <= datum[1]))
    x, y, z = (values[:, inside] for values in (surface.x, surface.y, surface.z))
    valid = np.flatnonzero(np.isfinite(z))
    valid = np.random.default_rng(0).choice(valid, min(len(valid), _FIT_POINTS), replace=False)
    x, y, z = (values[np.unravel_index(valid, z.shape)] for values in (x, y, z))

    def moved(change: Floats) -> Cylinder:
        y0, z0, dy, dz, radius = change
        return Cylinder(
            first.x, first.y + y0 * unit, first.z + z0 * unit, first.dy + dy, first.dz + dz, unit * (1 + radius)
        )

    def misfit(change: Floats, chosen: np.ndarray | slice = slice(None)) -> Floats:
        cylinder = moved(change)
        return (cylinder.coordinates(x[chosen], y[chosen], z[chosen])[1] - cylinder.radius) / unit

    change, limit, scatter, width = np.zeros(5), 0.02, np.inf, 0.0
    for _ in range(8):
        cylinder = moved(change)
        side = (y - cylinder.y - cylinder.dy * (x - cylinder.x)) / math.hypot(1, cylinder.dy)
        # The steep flanks are measured worst, and end in the cut faces.
        usable = (np.abs(side) < 0.85 * cylinder.radius) & (cylinder.coordinates(x, y, z)[0] <= datum[1] - first.x)
        near = np.flatnonzero(usable & (np.abs(misfit(change)) < limit))
        if len(near) < 15:
            return first, np.inf, 0.0
        change = scipy.optimize.least_squares(
            misfit, change, args=(near,), loss="soft_l1", f_scale=limit / 3, max_nfev=30
        ).x
        scatter, width = robust_spread(misfit(change, near)), float(np.subtract(*np.percentile(side[near], [99, 1])))
        limit = min(0.03, max(4 * scatter, 5e-4))
    return moved(change), scatter * unit, width


def _bottom_points(part: _Surface, cylinder: Cylinder) -> Floats:
    """Along and from the axis, for the few valid points of each column that lie nearest to straight below it."""
    rows = len(part.z)
    row_pitch = float(np.ptp(part.y[:, 0])) / (rows - 1)
    # Askew, the points of one column lie at different stations, which would blur a crest.
    band = cylinder.radius / max(15, 100 * abs(cylinder.dy))
    side = np.abs(part.y - cylinder.y - cylinder.dy * (part.x - cylinder.x))
    side = np.where(np.isfinite(part.z) & (side < max(cylinder.radius / 3, row_pitch)), side, np.inf)
    nearest = np.argpartition(side, min(_BAND_POINTS, rows) - 1, axis=0)[:_BAND_POINTS]
    x, y, z, side = (np.take_along_axis(values, nearest, axis=0) for values in (part.x, part.y, part.z, side))
    used = np.isfinite(side) & (side <= np.maximum(band, side.min(axis=0) + 1.6 * row_pitch))
    return np.where(used, cylinder.coordinates(x, y, z), np.nan)


def _medians(values: Floats) -> Floats:
    return np.asarray(np.ma.median(np.ma.masked_invalid(values), axis=0).filled(np.nan))


def _bottom_line(surface: _Surface, cylinder: Cylinder) -> tuple[Floats, Floats]:
    """One position and one radius for each column, or NaN for the radius where the bottom was not measured."""
    step = max(1, 1_000_000 // len(surface.z))  # columns at a time, to bound the memory
    parts = (surface.columns(slice(start, start + step)) for start in range(0, surface.z.shape[1], step))
    stations, radii = np.concatenate([_bottom_points(part, cylinder) for part in parts], axis=2)
    along, radius = _medians(stations), _medians(radii)
    # On a flank, a spike would shift the median to a neighbour, so the points are first brought to one station.
    with np.errstate(all="ignore"):
        slope = np.nan_to_num(np.gradient(radius) / np.gradient(along))
    slope = scipy.ndimage.median_filter(np.clip(slope, -2, 2), size=5, mode="nearest")
    radius = _medians(radii - slope * (stations - along))
    # The point of the bottom line at the datum's start keeps its x.
    longer = math.hypot(1, cylinder.dy, cylinder.dz)
    unmeasured = (surface.stations - cylinder.x) * longer
    return cylinder.x + np.where(np.isnan(along), unmeasured, along + cylinder.bottom[0] * longer), radius


def trough_line(scan: Scan, y: Floats, *, bore: float, datum: tuple[float, float]) -> tuple[Scan, Cylinder]:
    """The line of heights toward the axis along the trough's bottom, and the datum's cylinder.

    The trough shows by itself which way the heights grow, and whether the pipe lies along x or along y.
    """
    plain = _surface(scan, y)
    fits = []
    for turned, sign in product((False, True), (1, -1)):
        surface = plain.turned() if turned else plain
        surface = surface if sign > 0 else replace(surface, z=-surface.z)
        if (first := _first_axis(surface, datum, bore / 2)) and abs(first.dy) < 1.2 and abs(first.dz) < 0.6:
            cylinder, scatter, width = _refine(surface, first, datum)
            # The arc must stand out from the scatter, or a plane would do as well.
            if abs(cylinder.radius / first.radius - 1) < 0.25 and scatter < min(bore / 200, width**2 / bore / 12):
                fits.append((width / max(scatter, bore / 3000) * (0.5 if turned else 1), turned, sign, cylinder))
                if width > bore / 3 and scatter < bore / 1000:
                    break
    if not fits:
        one_line = "name the row to use with --row" if scan.z.ndim == 2 else "export one line along the wall"
        raise InputError(
            f"{scan.name}: no trough with a bore near {millimetres(bore)} mm is found in the datum, {stretch(*datum)}. "
            f"Check the bore, the datum and the units, or {one_line}."
        )
    _, turned, sign, cylinder = max(fits, key=lambda fit: fit[0])
    surface = plain.turned() if turned else plain
    along, radius = _bottom_line(replace(surface, z=sign * surface.z), cylinder)
    notices = Notices(scan.warnings)
    if turned:
        notices.add(
            Notice(
                "pipe-along-y",
                "the pipe lies along y, so the datum and the profile's x are positions along y.",
                place=scan.name,
            )
        )
    if sign < 0:
        notices.add(
            Notice(
                "ridge",
                "the scan shows a ridge, not a trough. It is read as a cast of the bore, or as depths.",
                place=scan.name,
            )
        )
    if abs(2 * cylinder.radius / bore - 1) > 0.01:
        notices.add(
            Notice(
                "bore-differs",
                f"the datum's curvature gives a bore of {2e3 * cylinder.radius:.4g} mm, not "
                f"{millimetres(bore)} mm. The stated bore is used. Check it, and whether cutting has sprung the pipe.",
                place=scan.name,
                size=2 * cylinder.radius / bore - 1,
            )
        )
    order = np.argsort(along, kind="stable")
    line = replace(
        scan, x=along[order], z=cylinder.radius - radius[order], y=None, height="inward", warnings=tuple(notices)
    )
    return line, cylinder
