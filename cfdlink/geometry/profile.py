"""The wall of an axisymmetric piece."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cfdlink.errors import InputError
from cfdlink.showing import Shown
from cfdlink.units import Parsed, read_fields


@dataclass(frozen=True, eq=False)
class Profile(Shown):
    """The wall from inlet to outlet, in metres. Two points with one ``x`` are a step.

    The first and last radius are the two pipes, which the mesher adds.

    Args:
        x: Along the axis, never falling [m]. An array, a list, or text such as ``"0, 0, 27, 27 mm"``.
        r: The radius at each x [m], likewise.
        name: For results and messages.
        synthetic: Whether it is made up, which every result then says.
    """

    x: Parsed[NDArray[np.float64]]
    r: Parsed[NDArray[np.float64]]
    name: str = "profile"
    synthetic: bool = False

    _shown = ("name", "inlet_diameter [m]", "outlet_diameter [m]", "x [m]", "r [m]")

    def __post_init__(self) -> None:
        read_fields(self, {"x": "length list", "r": "length list"})
        x, r = np.array(self.x, dtype=float), np.array(self.r, dtype=float)
        if x.ndim != 1 or x.shape != r.shape or len(x) < 2:
            raise InputError(f"{self.name}: a profile needs at least two points, each with x and r.")
        if not (np.isfinite(x).all() and np.isfinite(r).all()):
            raise InputError(f"{self.name}: a profile's x and r must be finite numbers.")
        if (r <= 0).any():
            at = int(np.argmax(r <= 0))
            raise InputError(
                f"{self.name}: the radius is {r[at] * 1e3:g} mm at x = {x[at] * 1e3:g} mm, so the bore is closed. "
                "Every radius must be above zero."
            )
        if (np.diff(x) < 0).any():
            at = int(np.argmax(np.diff(x) < 0))
            raise InputError(
                f"{self.name}: x falls from {x[at] * 1e3:g} to {x[at + 1] * 1e3:g} mm, which is an undercut. "
                "The wall must run from inlet to outlet without turning back."
            )
        for field, values in (("x", x), ("r", r)):
            values.flags.writeable = False
            object.__setattr__(self, field, values)

    @property
    def inlet_diameter(self) -> float:
        return 2 * float(self.r[0])

    @property
    def outlet_diameter(self) -> float:
        return 2 * float(self.r[-1])

    @property
    def digest(self) -> str:
        """SHA-256 of the points, rounded to a nanometre so that it survives a change of unit."""
        return hashlib.sha256(np.rint(np.stack([self.x, self.r]) * 1e9).astype("<i8").tobytes()).hexdigest()

    def facts(self) -> dict[str, object]:
        return {
            "points": len(self.x),
            "x_range": (float(self.x[0]), float(self.x[-1])),
            "inlet_diameter": self.inlet_diameter,
            "outlet_diameter": self.outlet_diameter,
            "min_diameter": 2 * float(self.r.min()),
        }

    def mirrored(self) -> "Profile":
        """The same wall as the reverse flow meets it: x becomes -x."""
        return replace(self, x=-self.x[::-1], r=self.r[::-1])

    def with_stubs(self) -> NDArray[np.float64]:
        """The points (x, r) with one bore of pipe at each end, as they are drawn for other programs."""
        x = np.concatenate([[self.x[0] - self.inlet_diameter], self.x, [self.x[-1] + self.outlet_diameter]])
        return np.column_stack([x, np.pad(self.r, 1, mode="edge")])

    def volume(self, between: tuple[float, float] | None = None) -> float:
        """The fluid volume [m3] of the whole profile, or ``between`` two x [m] that may lie in the pipes."""
        start, end = between or (self.x[0], self.x[-1])
        x = np.concatenate([[min(start, self.x[0])], self.x, [max(end, self.x[-1])]])
        r = np.concatenate([self.r[:1], self.r, self.r[-1:]])
        width = np.diff(x)
        slope = np.divide(np.diff(r), width, out=np.zeros_like(width), where=width > 0)
        left, right = np.clip(x[:-1], start, end), np.clip(x[1:], start, end)
        r_left, r_right = r[:-1] + slope * (left - x[:-1]), r[:-1] + slope * (right - x[:-1])
        return float(np.pi / 3 * np.sum((right - left) * (r_left**2 + r_left * r_right + r_right**2)))
