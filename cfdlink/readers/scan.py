"""Heights as an instrument measured them."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from cfdlink.errors import InputError
from cfdlink.notices import HasNotices
from cfdlink.units import Parsed

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Height = Literal["inward", "outward"]
MAX_POINTS = 50_000_000
_FARTHEST = 1e12  # m; keeps sums of squares finite


def robust_spread(values: Floats) -> float:
    """The standard deviation of the values that are no outliers, taken about zero."""
    return 1.4826 * float(np.median(np.abs(values)))


def check_size(points: int, source: str) -> None:
    if points > MAX_POINTS:
        raise InputError(f"{source} has more than the limit of {MAX_POINTS:,} points. Export a part of it.")


@dataclass(frozen=True, eq=False)
class Scan(HasNotices):
    """Heights ``z`` in metres, in the file's order, and NaN where the instrument measured nothing.

    A line has ``x`` and ``z`` of one length. A grid has ``z[row, column]``, with ``x`` for its columns and ``y`` for
    its rows. A point cloud has ``x``, ``y`` and ``z`` of one length.

    Attributes:
        x, y: The positions [m]. A line has no ``y``.
        z: The heights [m].
        name: For messages.
        synthetic: Whether it is made up, which every result then says.
        format: The kind of file that it was read from.
        height: Which way the heights grow, "inward" or "outward", if the file says so.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    x: Parsed[Floats]
    z: Parsed[Floats]
    y: Parsed[Floats] | None = None
    name: str = "scan"
    synthetic: bool = False
    format: str = "arrays"
    height: Height | None = None
    warnings: tuple[str, ...] = ()

    _shown = ("name", "format", "points", "invalid", "x_range [m]", "z_range [m]")

    def __post_init__(self) -> None:
        x, z = np.asarray(self.x, dtype=float), np.asarray(self.z, dtype=float)
        y = None if self.y is None else np.asarray(self.y, dtype=float)
        line_or_cloud = z.shape == x.shape and (y is None or y.shape == x.shape)
        if x.ndim != 1 or not (line_or_cloud or (y is not None and y.ndim == 1 and z.shape == (len(y), len(x)))):
            raise InputError(f"{self.name}: the positions and the heights of the scan differ in number.")
        check_size(z.size, self.name)
        if z.size < 2:
            raise InputError(f"{self.name}: a scan needs at least two points.")
        if not all((np.abs(axis) < _FARTHEST).all() for axis in (x, y) if axis is not None):
            raise InputError(f"{self.name}: some positions are not finite numbers of a sensible size.")
        z = np.where(np.abs(z) < _FARTHEST, z, np.nan)
        if np.isnan(z).all():
            raise InputError(f"{self.name}: none of the {z.size} points is valid.")
        for field, values in (("x", x), ("y", y), ("z", z)):
            object.__setattr__(self, field, values)

    @property
    def is_areal(self) -> bool:
        return self.y is not None

    @property
    def points(self) -> int:
        return self.z.size

    @property
    def invalid(self) -> int:
        return int(np.isnan(self.z).sum())

    @property
    def x_range(self) -> tuple[float, float]:
        return float(self.x.min()), float(self.x.max())

    @property
    def z_range(self) -> tuple[float, float]:
        return float(np.nanmin(self.z)), float(np.nanmax(self.z))

    def row(self, index: int) -> "Scan":
        """One row of a grid as a line. Its ``index`` counts from 0 in the file's order."""
        if self.z.ndim != 2:
            raise InputError(f"{self.name} is not a grid, so it has no rows to choose from.")
        if not 0 <= index < len(self.z):
            raise InputError(f"{self.name} has the rows 0 to {len(self.z) - 1}, and no row {index}.")
        if np.isnan(self.z[index]).all():
            raise InputError(f"{self.name}: row {index} has no valid point.")
        return replace(self, z=self.z[index], y=None)

    def cloud(self) -> Floats:
        """The valid points as rows of x, y and z. A line lies at y = 0."""
        y = np.zeros(1) if self.y is None else self.y[:, np.newaxis] if self.z.ndim == 2 else self.y
        valid = np.isfinite(self.z)
        return np.column_stack([axis[valid] for axis in np.broadcast_arrays(self.x, y, self.z)])

    def facts(self) -> dict[str, Any]:
        """What the file holds, before any levelling."""
        facts = {key: getattr(self, key) for key in ("format", "points", "invalid", "x_range", "z_range", "synthetic")}
        if self.y is not None:
            facts["y_range"] = (float(self.y.min()), float(self.y.max()))
        if self.z.ndim == 2:
            facts["rows"], facts["columns"] = self.z.shape
        return facts
