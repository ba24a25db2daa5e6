"""A DXF drawing of a lengthwise section: half or whole, of the part, of the fluid or of the inner wall alone."""

import io
from pathlib import Path

import numpy as np
import scipy

from cfdlink.errors import InputError
from cfdlink.files import write_atomic
from cfdlink.geometry.part.axis import Axis, AxisHint
from cfdlink.geometry.part.dxf_sketch import Sketch
from cfdlink.geometry.part.sections import Sections
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.space import pieces
from cfdlink.notices import Notice, Notices, some_of

_TOUCHING = 1e-4  # of the drawing's size


def _flat_axis(point: Floats, direction: Floats) -> Axis:
    return Axis(np.array([*point[:2], 0.0]), np.array([*direction[:2], 0.0]) / np.linalg.norm(direction[:2]))


def _along_and_across(segments: Floats, axis: Axis) -> Floats:
    dx, dy, _ = axis.direction
    return (segments - axis.origin[:2]) @ np.array([[dx, -dy], [dy, dx]])


def _is_symmetric(outline: Floats, axis: Axis, touching: float) -> bool:
    """Whether the outline is mirrored in the axis, and runs nowhere across it but at its ends or square to it."""
    local = _along_and_across(outline, axis)
    points = local.reshape(-1, 2)
    mirrored = scipy.spatial.KDTree(points).query(points * [1, -1])[0] < 10 * touching
    return bool(mirrored.mean() > 0.95 and _clearance(local, touching) > touching)


def _clearance(local: Floats, touching: float) -> float:
    """How far from the axis the lines stay that run along it. Zero where one crosses it."""
    along, across = np.abs(local[:, 0] - local[:, 1]).T
    lengthwise = local[along > np.clip(across / 1000, touching / 1e6, touching / 100), :, 1]  # a circle's are short
    lengthwise = lengthwise[np.abs(lengthwise).max(axis=1) > touching]
    return float(np.where(lengthwise.prod(axis=1) > 0, np.abs(lengthwise).min(axis=1), 0).min(initial=np.inf))


def _long_lines(outline: Floats, centre_lines: Floats, hint: AxisHint, touching: float) -> list[Axis]:
    """The centre lines that may be the axis, the likeliest first. One that mirrors the section leaves no doubt."""
    spans, middles = centre_lines[:, 1] - centre_lines[:, 0], centre_lines.mean(axis=1)
    lengths = np.linalg.norm(spans, axis=1)
    if hint.direction is not None:
        lengths *= np.abs(spans @ hint.direction[:2]) > 0.999 * lengths
    longest = lengths.max(initial=0)
    aside = np.linalg.norm(middles - outline.mean(axis=(0, 1)), axis=1)
    order = np.lexsort((aside, np.where(lengths > 0.999 * longest, -longest, -lengths)))
    lines = [_flat_axis(centre_lines[at, 0], spans[at]) for at in order[:20] if lengths[at] > 0.5 * longest]
    is_crossed = [(_along_and_across(outline, line)[..., 1].prod(axis=1) < -(touching**2)).any() for line in lines]
    for line, crossed in zip(lines, is_crossed, strict=True):
        may_replace = is_crossed[0] or abs(line.direction @ lines[0].direction) > 0.999
        if may_replace and not crossed and _is_symmetric(outline, line, touching):
            return [line]
    return lines


def _find_axis(
    outline: Floats, centre_lines: Floats, hint: AxisHint, touching: float, source: str, notices: Notices
) -> list[Axis]:
    """The user's line, a centre line, or a line that the drawing itself suggests. Its rivals follow."""
    if hint.direction is not None and abs(hint.direction[2]) > 1e-9:
        raise InputError(f"{source} is a flat drawing, so its axis must lie in the plane of x and y.")
    if hint.point is not None and hint.direction is not None:
        return [_flat_axis(hint.point, hint.direction)]
    if lines := _long_lines(outline, centre_lines, hint, touching):
        return lines
    low, high = outline.min(axis=(0, 1)), outline.max(axis=(0, 1))
    directions = np.eye(2) if hint.direction is None else hint.direction[None, :2]
    options = []
    for direction in directions:
        own, middle = _flat_axis(np.zeros(2), direction), _flat_axis((low + high) / 2, direction)
        local = _along_and_across(outline, own)
        across, length = local[..., 1], np.ptp(local[..., 0])
        if length < touching:
            continue
        # A plain tube's half section is a rectangle, which is symmetric too: the drawing's own axis goes first.
        beside = max(across.min(), -across.max())
        if beside > -touching and _clearance(local, touching) > touching:
            options.append((0 if touching < beside < 2 * length else 2 if beside <= touching else 3, -length, own))
        if _is_symmetric(outline, middle, touching):
            options.append((0 if middle.distance(np.zeros(3)) < touching else 1, -length, middle))
    if not options:
        raise InputError(
            f"{source} has no centre line, and its lines lie on both sides of the drawing's own axes. Draw a centre "
            "line, or name it with --axis, such as x@0mm,50mm,0mm."
        )
    options.sort(key=lambda option: option[:2])
    rank, _, axis = options[0]
    if rank > 0 or any(other[0] == 0 for other in options[1:]):
        message = f"The drawing has no centre line. The axis is taken to be --axis={axis}. Check the bore."
        notices.add(Notice("axis-assumed", message, place=source))
    return [axis]


def _groups(local: Floats, touching: float) -> np.ndarray:
    """For each segment, a number that it shares with those that are joined to it end to end."""
    points = local.reshape(-1, 2)
    pairs = np.vstack(
        [
            scipy.spatial.KDTree(points).query_pairs(touching, output_type="ndarray"),
            np.arange(len(points)).reshape(-1, 2),
        ]
    )
    return pieces(pairs, len(points))[::2]


def _floats_in_bore(local: Floats, touching: float) -> bool:
    """Whether the lines nearest to the axis are short and reach no others, as those of an arrow or a symbol."""
    group = _groups(local, touching)
    own = group == group[np.argmin(local[..., 1].min(axis=1))]
    (low, _), (high, top) = local[own].min(axis=(0, 1)), local[own].max(axis=(0, 1))
    beside = ~own & (local[..., 0].max(axis=1) > low) & (local[..., 0].min(axis=1) < high)
    if not beside.any() or high - low > 0.5 * np.ptp(local[..., 0]):
        return False
    return bool(local[beside, :, 1].min() > top + 10 * touching)


def _without_frame(local: Floats, touching: float) -> Floats:
    """Without a border, and what is joined to it: lines that go round all the others on both sides of the axis."""
    group = _groups(local, touching)
    outer = group == group[np.argmin(local[..., 0].min(axis=1))]
    if outer.all():
        return local
    (low, high), (rest_low, rest_high) = (
        (v.min(axis=(0, 1)), v.max(axis=(0, 1))) for v in (local[outer], local[~outer])
    )
    is_frame = (low < rest_low - touching).all() and (high > rest_high - touching).all() and low[1] < 0 < high[1]
    return _without_frame(local[~outer], touching) if is_frame else local


def _own_view(local: Floats, start: float, end: float, touching: float) -> Floats:
    """Without the views beyond the ends of the centre line, and the title block and views that lie clear beside it."""
    group, x = _groups(local, touching), local[..., 0]
    local = local[np.isin(group, group[(x.max(axis=1) >= start) & (x.min(axis=1) <= end)])]
    local = local[np.argsort(np.abs(local[..., 1]).min(axis=1), kind="stable")]
    x, r = np.sort(local[..., 0], axis=1), np.sort(np.abs(local[..., 1]), axis=1)
    for count in 1 + np.flatnonzero(r[1:, 0] > 1.5 * np.maximum.accumulate(r[:-1, 1]) + touching):
        inner = x[:count][r[:count, 1] > touching]
        if inner.size and np.ptp(inner) > 0.5 * (end - start):
            behind = np.minimum(x[count:, 1], inner.max()) - np.maximum(x[count:, 0], inner.min()) > touching
            return local[:count] if behind.any() else local
    return local


def _is_rival(line: Axis, axis: Axis, local: Floats, touching: float) -> bool:
    """Whether another centre line crosses the section or is another view's. One within the wall is a bolt hole's."""
    (x, y), (x_end, y_end) = _along_and_across(np.array([line.origin, line.origin + line.direction])[:, :2], axis)
    if abs(y_end - y) > 0.02:
        return bool(local[..., 0].min() < x - y * (x_end - x) / (y_end - y) < local[..., 0].max())
    return bool(abs(y) > 10 * touching and not local[..., 1].min() < abs(y) < local[..., 1].max())


def section_of(sketch: Sketch, scale: float, hint: AxisHint, flip: bool, source: str, notices: Notices) -> Sections:
    """Both sides of the axis, folded into one half plane. ``scale`` is the drawing's unit in metres."""
    notices.extend(notice.at(source) for notice in sketch.notices)
    outline = sketch.outline * scale  # still as drawn, which is how --axis names a point
    touching = _TOUCHING * float(np.ptp(outline, axis=(0, 1)).max())
    axis, *rivals = _find_axis(outline, sketch.centre_lines * scale, hint, touching, source, notices)
    axis = axis.pointing(hint.direction, flip)
    local = _without_frame(_along_and_across(outline, axis), touching)
    drawn = _along_and_across(sketch.centre_lines * scale, axis)
    drawn = drawn[np.abs(drawn[..., 1]).max(axis=1) < touching, :, 0]
    if drawn.size:
        local = _own_view(local, drawn.min(), drawn.max(), touching)
    if not touching < _clearance(local, touching) < np.inf:
        raise InputError(
            f"{source}: lines cross the axis, --axis={axis}, or none runs along it. The bore is closed, or the drawing "
            "holds more than the section. Keep only the section, or hatch it."
        )
    local[..., 1] = np.abs(local[..., 1])
    local = local[local[..., 1].max(axis=1) > touching]
    if others := some_of(str(line.pointing(None)) for line in rivals if _is_rival(line, axis, local, touching)):
        message = f"The longest centre line is taken, --axis={axis}. Check the bore. The drawing also has {others}."
        notices.add(Notice("axis-assumed", message, place=source))
    if _floats_in_bore(local, touching):
        message = "Lines that float in the bore are read as wall. If they are a symbol, freeze their layer."
        notices.add(Notice("loose-lines", message, place=source))
    axis, local = Axis(axis.origin * sketch.size, axis.direction), local * sketch.size
    return Sections(axis, local, np.zeros(len(local), dtype=np.int64), 1)


def write_dxf(profile: Profile, path: str | Path) -> None:
    """Write the wall as one polyline above a centre line, in millimetres, with one bore of pipe at each end."""
    import ezdxf

    wall = (profile.with_stubs() * 1e3).round(6).tolist()
    document = ezdxf.new(setup=["linetypes"], units=ezdxf.units.MM)
    document.layers.add("WALL")
    document.layers.add("AXIS", linetype="CENTER")
    space = document.modelspace()
    space.add_lwpolyline(wall, format="xy", dxfattribs={"layer": "WALL"})
    space.add_line((wall[0][0], 0), (wall[-1][0], 0), dxfattribs={"layer": "AXIS"})
    text = io.StringIO("999\nSynthetic: not a real part\n" * profile.synthetic)
    text.seek(0, io.SEEK_END)
    document.write(text)
    write_atomic(Path(path), text.getvalue())
