"""Turns a scan until its datum, a stretch of known bore, lies along the axis."""

import math
from dataclasses import dataclass

import numpy as np

from cfdlink.errors import InputError
from cfdlink.notices import Notice, Notices
from cfdlink.readers.scan import Floats, robust_spread
from cfdlink.scan.trace import Trace, millimetres, stretch

_USUAL_TILT, _MAX_TILT = math.radians(5), math.radians(30)


@dataclass(frozen=True)
class Level:
    """The datum's line, through ``(x, z)`` at the angle ``tilt``."""

    x: float
    z: float
    tilt: float

    def apply(self, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        """Positions along the line and heights above it.

        A tilted part is turned, not sheared: subtracting a slope would move each shoulder by its height times the
        tilt. The turn is about the start of the datum, which so keeps its x.
        """
        cos, sin, dx, dz = math.cos(self.tilt), math.sin(self.tilt), x - self.x, z - self.z
        return self.x + dx * cos + np.nan_to_num(dz) * sin, dz * cos - dx * sin


def robust_line(x: Floats, z: Floats, *, floor: float) -> tuple[float, float, Floats]:
    """The slope and the height at x = 0 of the line that most points follow, and those points' x."""
    half = len(x) // 2
    run = x[-half:] - x[:half]
    slope = float(np.median((z[-half:] - z[:half])[run != 0] / run[run != 0])) if run.any() else 0.0
    height, near = float(np.median(z - slope * x)), np.ones(len(x), dtype=bool)
    for _ in range(8):
        off = z - height - slope * x
        near = np.abs(off) <= max(3.5 * robust_spread(off), floor)
        centred = x[near] - x[near].mean()
        if not centred.any():
            break
        slope = float(np.dot(centred, z[near]) / np.dot(centred, centred))
        height = float(np.mean(z[near] - slope * x[near]))
    return slope, height, x[near]


def check_within(name: str, span: tuple[float, float], x: Floats, source: str) -> None:
    """Refuse a stretch of which less than half lies on the scan."""
    if min(span[1], x.max()) - max(span[0], x.min()) < 0.5 * (span[1] - span[0]):
        raise InputError(
            f"{source}: the {name}, {stretch(*span)}, lies outside the scan, which covers "
            f"{stretch(x.min(), x.max())}. Check the {name} and the unit of x."
        )


def find_level(trace: Trace, datum: tuple[float, float], bore: float, source: str, notices: Notices) -> Level:
    points = trace[(trace.x >= datum[0]) & (trace.x <= datum[1])]
    if len(np.unique(points.x[:100_000])) < 5:
        raise InputError(f"{source}: the datum, {stretch(*datum)}, holds fewer than 5 valid points.")
    start = max(datum[0], float(trace.x[0]))
    slope, height, used = robust_line(points.x - start, points.z, floor=bore * 1e-5)
    tilt = math.atan(slope)
    scatter = robust_spread(points.z - height - slope * (points.x - start))
    advice = "Choose a stretch of plain pipe, and check the units of x and z."
    if abs(tilt) > _MAX_TILT:
        raise InputError(f"{source}: the datum, {stretch(*datum)}, slopes by {math.degrees(tilt):.0f}°. {advice}")
    if scatter > max(bore / 200, 3 * trace.noise) or scatter > bore / 20:
        raise InputError(
            f"{source}: the datum, {stretch(*datum)}, is not straight: the wall leaves a straight line by "
            f"{millimetres(scatter)} mm on average. {advice}"
        )
    if abs(tilt) > _USUAL_TILT:
        notices.add(
            Notice(
                "datum-steep",
                f"the datum slopes by {math.degrees(tilt):.1f}°, which is a lot for a mounted part. {advice}",
                place=source,
                size=tilt,
            )
        )
    reach = float(np.abs(trace.x[[0, -1]] - start - used.mean()).max())
    doubt = 2 * scatter * reach / max(float(np.std(used)) * math.sqrt(len(used)), 1e-30)
    if doubt > bore / 750:
        notices.add(
            Notice(
                "datum-short",
                f"the datum is short for this scan. Its slope leaves the radius at the far end uncertain by "
                f"{doubt * 1e6:.0f} µm. Use a longer datum.",
                place=source,
                size=doubt,
            )
        )
    return Level(start, height, tilt)
