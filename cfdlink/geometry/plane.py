"""Small geometry on polylines in the (x, r) plane."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


def edge_lengths(points: Floats) -> Floats:
    return np.hypot(*np.diff(points, axis=0).T)


def arc_length(points: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(edge_lengths(points))])


def headings(points: Floats) -> Floats:
    """The angle of each edge to the axis. Positive where the bore widens."""
    step = np.diff(points, axis=0)
    return np.arctan2(step[:, 1], step[:, 0])


def turns(points: Floats) -> Floats:
    """The change of heading at each point. Positive at an edge that juts into the flow."""
    return np.concatenate([[0.0], np.diff(headings(points)), [0.0]])


def points_at(points: Floats, stations: Floats) -> Floats:
    along = arc_length(points)
    return np.column_stack([np.interp(stations, along, points[:, 0]), np.interp(stations, along, points[:, 1])])


def cropped(x: Floats, r: Floats, span: tuple[float, float]) -> tuple[Floats, Floats]:
    """The wall within a span. A step on the span's very end is left out."""
    ends = np.clip(span, x[0], x[-1])
    inside = (x > ends[0]) & (x < ends[1])
    first, last = np.interp(np.nextafter(ends, ends[::-1]), x, r)
    return np.concatenate([ends[:1], x[inside], ends[1:]]), np.concatenate([[first], r[inside], [last]])


def distances_to(segments: Floats, points: Floats) -> Floats:
    """From each point to the nearest of some segments, which are pairs of points."""
    span, offset = segments[:, 1] - segments[:, 0], points[:, None] - segments[:, 0]
    share = np.clip((offset * span).sum(axis=2) / np.maximum((span**2).sum(axis=1), 1e-300), 0, 1)
    return np.asarray(np.linalg.norm(offset - share[..., None] * span, axis=2).min(axis=1))


def cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def graded(values: Floats, along: Floats, slope: float, slope_upstream: float | None = None) -> Floats:
    """The largest function below ``values`` that grows by at most ``slope`` a unit of ``along``."""
    back = slope if slope_upstream is None else slope_upstream
    forward = np.minimum.accumulate(values - slope * along) + slope * along
    backward = np.minimum.accumulate((values + back * along)[::-1])[::-1] - back * along
    return np.minimum(forward, backward)


def simplified(points: Floats, tolerance: float) -> Indices:
    """The points that Douglas and Peucker's method keeps."""
    keep, spans = {0, len(points) - 1}, [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first < 2:
            continue
        chord, offsets = points[last] - points[first], points[first + 1 : last] - points[first]
        share = np.clip(offsets @ chord / max(chord @ chord, 1e-300), 0, 1)
        distance = np.hypot(*(offsets - share[:, None] * chord).T)
        if distance.max() > tolerance:
            # Of equally distant points take the middle one, so that a regular ripple splits evenly.
            far = np.flatnonzero(distance >= distance.max() * (1 - 1e-9))
            split = first + 1 + int(far[len(far) // 2])
            keep.add(split)
            spans += [(first, split), (split, last)]
    return np.array(sorted(keep))


def clearance(points: Floats, normals: Floats) -> Floats:
    """The radius of the largest circle that touches each point from the fluid side and holds no other."""
    result, (x, r) = np.empty(len(points)), np.ascontiguousarray(points.T)
    count = max(2**14 // len(points), 1)  # of rows, so that the arrays stay in the processor's cache
    for start in range(0, len(points), count):
        rows = slice(start, start + count)
        dx, dr = x - x[rows, None], r - r[rows, None]
        height = dx * normals[rows, :1] + dr * normals[rows, 1:]
        diameter = np.divide(dx * dx + dr * dr, height, out=np.full_like(dx, np.inf), where=height > 1e-9)
        result[rows] = diameter.min(axis=1) / 2
    return result


def inward_normals(heading: Floats) -> Floats:
    return np.column_stack([np.sin(heading), -np.cos(heading)])


def node_headings(points: Floats) -> Floats:
    heading = headings(points)
    return np.concatenate([heading[:1], (heading[:-1] + heading[1:]) / 2, heading[-1:]])
