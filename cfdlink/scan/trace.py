"""A line of heights in order of position: what every step of the cleaning works on."""

from dataclasses import dataclass

import numpy as np

from cfdlink.errors import InputError
from cfdlink.readers.scan import Floats, Scan, robust_spread

MIN_POINTS = 10


def millimetres(metres: float) -> str:
    return f"{round(metres * 1e3, 6) + 0.0:.5g}"


def stretch(start: float, end: float) -> str:
    return f"x = {millimetres(start)} to {millimetres(end)} mm"


@dataclass(frozen=True, eq=False)
class Trace:
    """Valid points only, with ``x`` rising."""

    x: Floats
    z: Floats

    def __getitem__(self, chosen: np.ndarray | slice) -> "Trace":
        return Trace(self.x[chosen], self.z[chosen])

    @property
    def pitch(self) -> float:
        """The usual spacing, taken over several points because some instruments round x."""
        span = max(1, min(10, len(self.x) // 10))
        return float(np.median(self.x[span:] - self.x[:-span])) / span or float(np.ptp(self.x)) / len(self.x)

    @property
    def noise(self) -> float:
        """The standard deviation of one height, from how far each point lies off the chord of its neighbours."""
        width = self.x[2:] - self.x[:-2]
        share = np.divide(self.x[1:-1] - self.x[:-2], width, out=np.full_like(width, 0.5), where=width > 0)
        off = self.z[1:-1] - (1 - share) * self.z[:-2] - share * self.z[2:]
        return robust_spread(off / np.sqrt(1 + share**2 + (1 - share) ** 2))


def in_order(scan: Scan) -> tuple[Floats, Floats]:
    """All points of a line with x rising. An encoder's jitter is sorted out, but a second pass is refused."""
    forward = scan.x[-1] >= scan.x[0]
    x, z = (scan.x, scan.z) if forward else (scan.x[::-1], scan.z[::-1])
    if np.isfinite(z).sum() < MIN_POINTS or np.ptp(x[np.isfinite(z)]) == 0:
        raise InputError(f"{scan.name}: a wall needs at least {MIN_POINTS} valid points at different x.")
    behind = np.maximum.accumulate(x) - x
    if behind.max() > max(np.ptp(x) / 1000, 3 * np.ptp(x) / len(x)):
        at = int(np.argmax(behind > behind.max() / 2))
        raise InputError(
            f"{scan.name}: x turns back at {millimetres(x[at] + behind[at])} mm, so the file holds more than one pass, "
            "an undercut or a wrong position. Keep one pass, or check which column is x."
        )
    order = np.argsort(x, kind="stable")
    return x[order], z[order]
