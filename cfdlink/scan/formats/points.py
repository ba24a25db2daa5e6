"""Lists of x, y and z, which may be a line, a grid or a cloud."""

import numpy as np

from cfdlink.scan.scan import Floats


def position_along_line(x: Floats, y: Floats) -> Floats:
    """Distances along a straight track, counted like whichever of the two coordinates changes more."""
    along, across = (x, y) if np.ptp(x) >= np.ptp(y) else (y, x)
    if np.ptp(across) == 0:
        return along
    offset = along - along.mean()
    slope = np.dot(offset, across - across.mean()) / np.dot(offset, offset)
    return along.min() + (along - along.min()) * np.hypot(1, slope)


def is_line(x: Floats, y: Floats) -> bool:
    """Whether the points follow one straight track, to within a thousandth of its length."""
    covariance = np.cov(x, y)
    if not np.isfinite(covariance).all():
        return False
    spread = np.linalg.eigvalsh(covariance)
    return bool(spread[0] <= 1e-6 * spread[1])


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
