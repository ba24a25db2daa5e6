"""Lists of x, y and z, which may be a line, a grid or a cloud."""

import numpy as np

from cfdlink.readers.reading import Reading
from cfdlink.readers.scan import Floats, robust_spread

_STRETCHES = 200


def position_along_line(x: Floats, y: Floats) -> Floats:
    """Distances along a straight track, counted like whichever of the two coordinates changes more."""
    along, across = (x, y) if np.ptp(x) >= np.ptp(y) else (y, x)
    if np.ptp(across) == 0:
        return along
    offset = along - along.mean()
    slope = np.dot(offset, across - across.mean()) / np.dot(offset, offset)
    return along.min() + (along - along.min()) * np.hypot(1, slope)


def _off_line(along: Floats, values: Floats) -> Floats:
    offset, values = along - along.mean(), values - values.mean()
    return np.asarray(values - offset * np.dot(offset, values) / np.dot(offset, offset))


def _is_one_pass(along: Floats, across: Floats) -> bool:
    """Whether the points, in their order, advance steadily and do not sweep to and fro across."""
    size = max(3, len(along) // _STRETCHES)
    if len(along) < 3 * size:
        return False
    along, length = along * np.sign(along[-1] - along[0]), np.ptp(along)
    advance, sweep = (
        np.median(np.ptp(axis[: len(axis) // size * size].reshape(-1, size), axis=1)) for axis in (along, across)
    )
    steady = (np.maximum.accumulate(along) - along).max() < length / 100 and advance > length * size / len(along) / 5
    return bool(steady and sweep < length / 100)


def is_line(x: Floats, y: Floats) -> bool:
    """Whether the points follow one straight track: to a thousandth of its length, or as a probe's path wobbles."""
    covariance = np.cov(x, y)
    if not np.isfinite(covariance).all():
        return False
    across, along = np.linalg.eigvalsh(covariance)
    if across <= 1e-6 * along:
        return True
    longer, shorter = (x, y) if np.ptp(x) >= np.ptp(y) else (y, x)
    return bool(across <= 1e-4 * along) and _is_one_pass(longer, _off_line(longer, shorter))


def _has_shape(along: Floats, values: Floats) -> bool:
    """Whether the values leave a straight line by far more than their noise and their rounding."""
    off = _off_line(along, values)
    return bool(np.std(off) > 10 * max(robust_spread(np.diff(off, 2)) / 2.5, 1e-5 * np.ptp(along)))


def as_grid(x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats] | None:
    """The columns' x, the rows' y in the file's order, and the heights, if the points fill most of a grid."""
    columns, column = np.unique(x, return_inverse=True)
    rows, first, row = np.unique(y, return_index=True, return_inverse=True)
    if min(len(columns), len(rows)) < 2 or len(columns) * len(rows) > 4 * len(z):
        return None
    if np.bincount(row * len(columns) + column).max() > 1 or len(z) in (len(columns), len(rows)):
        return None
    heights = np.full((len(rows), len(columns)), np.nan)
    heights[row, column] = z
    order = np.argsort(first)
    return columns, rows[order], heights[order]


def is_steady(values: Floats, *, tolerance: float = 0.5) -> bool:
    """Whether the values are evenly spaced, to within this share of their step."""
    steps = np.diff(values)
    return len(steps) > 0 and bool((np.abs(steps - steps.mean()) < tolerance * abs(steps.mean())).all())


def counts_pixels(positions: Floats) -> bool:
    """Whether positions are whole numbers, one apart."""
    steps = np.diff(np.unique(positions))
    return bool(steps.size and (positions % 1 == 0).all() and np.median(steps) == 1)


def section_plane(x: Floats, y: Floats, z: Floats) -> tuple[int, int] | None:
    """For one pass that does not lie upright along x or y: the axes, from 0, of its positions and of its heights.

    A measuring machine writes a section in whichever plane it took it. The third coordinate then has no shape.
    """
    axes = (x, y, z)
    in_plan = _is_one_pass(x, y) or _is_one_pass(y, x)
    for along, height, flat in ((0, 1, 2), (1, 0, 2)) if in_plan else ((2, 0, 1), (2, 1, 0)):
        position, others = axes[along], (axes[height], axes[flat])
        if np.ptp(position) <= max(np.ptp(others[0]), 20 * np.ptp(others[1])):
            continue
        if not _is_one_pass(position, others[0]) or _has_shape(position, others[1]):
            continue
        if _has_shape(position, others[0]) or (flat == 2 and np.ptp(z) == 0 < np.ptp(others[0])):
            return along, height
    return None


def points_reading(format: str, x: Floats, y: Floats, z: Floats) -> Reading:
    """A grid, a line or a cloud, whichever the points are. x and y share a unit."""
    if grid := as_grid(x, y, z):
        return Reading(f"{format} grid", grid[0], grid[2], grid[1])
    if is_line(x, y):
        return Reading(format, position_along_line(x, y), z)
    return Reading(f"{format} point cloud", x, z, y)
