"""A wall as a swept mesh can follow it: gentle stretches, with a vertical step between each and the next."""

from itertools import groupby, pairwise

import numpy as np

from cfdlink.geometry.plane import Floats, graded, headings, simplified, turns
from cfdlink.geometry.profile import Profile
from cfdlink.mesh.outline import KNIFE_ANGLE

STEEPEST = np.radians(62)  # a steeper flank becomes a step
# In local radii:
_TOLERANCE = 1e-3
_LOWEST_STEP = 0.02  # a lower one becomes a ramp
_THINNEST = 0.02  # plate between two steps
_NARROWEST_GROOVE = 0.25  # a narrower one is filled: its water is dead


def split_at_steps(wall: Profile, start: float, end: float) -> list[Floats]:
    """The points (x, r) of each stretch from ``start`` to ``end``, which lie in the two pipes."""
    points = np.vstack([[start, wall.r[0]], np.column_stack([wall.x, wall.r]), [end, wall.r[-1]]])
    points = points[simplified(points, _TOLERANCE * wall.r.min())]
    heading = headings(points)
    stretches, first, last, opening = [], 0, 0, start
    for sense, edges in groupby(np.sign(heading) * (np.abs(heading) > STEEPEST)):
        foot, last = last, last + len(list(edges))
        lip = points[foot if sense > 0 else last]
        if sense and abs(points[last, 1] - points[foot, 1]) > _LOWEST_STEP * lip[1]:
            closing = max(lip[0], opening + _THINNEST * lip[1])
            stretches.append(_between(points[first : foot + 1], opening, closing))
            first, opening = last, closing
    return _without_narrow_grooves([*stretches, _between(points[first:], opening, end)])


def walls_at(stretches: list[Floats], places: list[Floats]) -> list[Floats]:
    """The radii at each stretch's cuts. What is left of steep flanks is ramped, and a corner too sharp for thin
    layers is made flat for one cell.
    """
    slope, walls = float(np.tan(STEEPEST)), []
    for at, (stretch, x) in enumerate(zip(stretches, places, strict=True)):
        r = graded(np.interp(x, *stretch.T), x, slope)
        turn = turns(np.column_stack([x, r]))
        notches, knives = np.flatnonzero(turn < -KNIFE_ANGLE), np.flatnonzero(turn > KNIFE_ANGLE)
        r[notches] = np.maximum(r[notches - 1], r[notches + 1])
        r[knives + 1] = r[knives]
        if at and len(x) > 2:  # behind a step
            r[1] = min(r[0], r[1])
        for other, end, beside in ((at - 1, 0, 1), (at + 1, -1, -2)):
            if 0 <= other < len(stretches) and (lip := stretches[other][-1 - end, 1]) < r[end]:  # in its nook
                r[end] = min(r[end], max(r[beside], (r[end] + lip) / 2))
        walls.append(graded(r, x, slope))
    return walls


def departure(wall: Profile) -> tuple[float, float]:
    """Where the stretches differ most from the wall, and the area between the two there over the radius squared."""
    widest = float(wall.r.max())
    meshed = np.vstack(split_at_steps(wall, wall.x[0] - widest, wall.x[-1] + widest))
    x = np.union1d(wall.x, meshed[:, 0])
    middles = (x[1:] + x[:-1]) / 2
    radii = np.interp(middles, wall.x, wall.r)
    areas = np.abs(np.interp(middles, *meshed.T) / radii - 1) * np.diff(x) / radii
    areas[areas < 2 * _TOLERANCE * np.diff(x) / radii] = 0
    summed = np.concatenate([[0], np.cumsum(areas)])
    nearby = np.interp(middles + radii / 2, x, summed) - np.interp(middles - radii / 2, x, summed)
    return float(middles[np.argmax(nearby)]), float(nearby.max())


def _between(points: Floats, start: float, end: float) -> Floats:
    inside = points[(points[:, 0] > start) & (points[:, 0] < end)]
    return np.vstack([[start, points[0, 1]], inside, [end, points[-1, 1]]])


def _without_narrow_grooves(stretches: list[Floats]) -> list[Floats]:
    for index, ((before, groove), after) in enumerate(zip(pairwise(stretches), stretches[2:], strict=False)):
        left, right = before[-1, 1], after[0, 1]
        is_narrow = np.ptp(groove[:, 0]) < _NARROWEST_GROOVE * max(left, right) + 0.3 * abs(left - right)
        if is_narrow and groove[0, 1] > left and groove[-1, 1] > right:
            if abs(left - right) <= _LOWEST_STEP * left:
                joined = [np.vstack([before, after])]
            elif left > right:
                joined = [np.vstack([before, [after[0, 0], left]]), after]
            else:
                joined = [before, np.vstack([[before[-1, 0], right], after])]
            return _without_narrow_grooves([*stretches[:index], *joined, *stretches[index + 3 :]])
    return stretches
