"""From a levelled, smooth trace to a profile: upright steps, the chosen stretch, and the two pipes."""

import numpy as np
import scipy

from cfdlink.errors import InputError
from cfdlink.geometry.plane import cropped
from cfdlink.notices import Notice, Notices
from cfdlink.readers.scan import Floats, Mask
from cfdlink.scan.options import CleanOptions
from cfdlink.scan.smoothing import simplify
from cfdlink.scan.spikes import runs
from cfdlink.scan.trace import Trace, millimetres, stretch

SAME_RADIUS = 1 / 750  # of the bore: 10 µm in 7.5 mm


def upright(x: Floats, r: Floats, faces: np.ndarray, pitch: float) -> tuple[Floats, Floats]:
    """Make each face, a pair of indices, a true step, and undo the overhang that levelling can give a steep flank.

    The step is put at its inner edge. The instrument sees that edge, while the foot may lie in its shadow.
    """
    first, last = faces.T
    edge = np.where(r[last] < r[first], x[last] - pitch / 2, x[first] + pitch / 2)
    weights = np.ones(len(x))
    for start, end in faces:
        weights[start + 1 : end] = 0
    places, corners = np.repeat(first + 1, 2), r[faces].ravel()
    x, r, weights = (
        np.insert(x, places, np.repeat(edge, 2)),
        np.insert(r, places, corners),
        np.insert(weights, places, 1e12),
    )
    x, r, weights = x[weights > 0], r[weights > 0], weights[weights > 0]
    x = np.maximum.accumulate(np.round(scipy.optimize.isotonic_regression(x, weights=weights).x, 9))
    inside_a_face = np.concatenate([[False], (x[1:-1] == x[:-2]) & (x[1:-1] == x[2:]), [False]])
    return x[~inside_a_face], r[~inside_a_face]


def find_faces(trace: Trace, steps: Mask, tilt: float, pitch: float) -> np.ndarray:
    """The first and last point of each run of jumps that is no wider than a square face would look at this tilt."""
    rise = np.diff(trace.z)
    spans = sorted((first, last + 1) for sign in (1, -1) for first, last in runs(steps & (sign * rise > 0)))
    faces = np.array(spans, dtype=int).reshape(-1, 2)
    width, height = (np.abs(np.diff(values[faces]))[:, 0] for values in (trace.x, trace.z))
    # Noise breaks a flank of about 3 in 1 into short runs of jumps. Squaring those would make a staircase of it.
    beside = faces + np.arange(2)
    climb = np.pad(rise, 1)[beside] * np.sign(rise[faces[:, :1]])
    on_a_flank = (climb > np.maximum(2 * np.pad(np.diff(trace.x), 1)[beside], height[:, None] / 5)).any(axis=1)
    return np.asarray(faces[(width <= 2.5 * pitch + 1.1 * height * abs(np.tan(tilt))) & ~on_a_flank])


def _with_pipe(
    x: Floats, r: Floats, end: str, pipe: float | None, bore: float, source: str, notices: Notices
) -> tuple[Floats, Floats]:
    """Attach the pipe at the last point. A wall that all but meets its pipe gets no step of a few micrometres."""
    if abs(r[-1] - (pipe or bore) / 2) <= SAME_RADIUS * bore:
        return x, np.append(r[:-1], (pipe or bore) / 2)
    if pipe:
        return np.append(x, x[-1]), np.append(r, pipe / 2)
    near = np.abs(x - x[-1]) <= bore / 10
    if np.ptp(r[near]) > bore / 150:
        notices.add(
            Notice(
                "sloping-end",
                f"the wall still slopes at its {end}, where it is continued as a pipe of {2e3 * r[-1]:.4g} mm. "
                f"Give --{end}-bore, or --crop the scan to end on a plain stretch.",
                place=source,
                subject=end,
            )
        )
    return x, r


def finish_wall(x: Floats, r: Floats, options: CleanOptions, source: str, notices: Notices) -> tuple[Floats, Floats]:
    bore = options.bore
    if options.crop:
        x, r = cropped(x, r, options.crop)
    if r.min() <= 0:
        closed = x[r <= 0]
        raise InputError(
            f"{source}: the wall rises {millimetres(bore / 2 - r.min())} mm above the datum, so the radius is at or "
            f"below zero within {stretch(closed[0], closed[-1])}. "
            "Check the bore (a diameter), the unit of z and --height."
        )
    keep = simplify(x, r, tolerance=bore / 10_000, longest=bore / 15)
    x, r = _with_pipe(x[keep][::-1], r[keep][::-1], "inlet", options.inlet_bore, bore, source, notices)
    x, r = _with_pipe(x[::-1], r[::-1], "outlet", options.outlet_bore, bore, source, notices)
    return np.round(x, 9), np.round(r, 9)
