"""A DXF drawing of a lengthwise section: half or whole, of the part, of the fluid or of the inner wall alone."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import scipy

from cfdlink.errors import InputError
from cfdlink.files import write_atomic
from cfdlink.geometry.part.axis import Axis, AxisHint
from cfdlink.geometry.part.sections import Sections
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.profile import Profile
from cfdlink.notices import Notice, Notices
from cfdlink.readers.surface import head_text
from cfdlink.tables.text import decode

if TYPE_CHECKING:
    from ezdxf.document import Drawing
    from ezdxf.entities import DXFGraphic

_BINARY = b"AutoCAD Binary DXF"
_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 13: "um"}  # of $INSUNITS
_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}
_CENTRE_LINE = re.compile(r"cent(er|re)|dash_?dot|axis|achse|mittel|strichpunkt|ISO(04|08|10)W", re.IGNORECASE)
_NOT_THE_PART = re.compile(r"dim|defpoints|bema|text|anno|title|border|frame|rahmen|construction", re.IGNORECASE)
_FLATNESS = 2e-6  # of an entity's size
_TOUCHING = 1e-4  # of the drawing's size


@dataclass(frozen=True, eq=False)
class Sketch:
    """Segments ``[[x, y], [x, y]]`` in the drawing's unit."""

    outline: Floats
    centre_lines: Floats
    unit: str | None
    remarks: tuple[str, ...]


def is_dxf(data: bytes) -> bool:
    return data.startswith(_BINARY) or bool(re.match(r"(\s*999\s*\n.*\n)*\s*0\s+SECTION\s", head_text(data)))


def _exploded(entities: Iterable[DXFGraphic], depth: int = 0) -> Iterator[DXFGraphic]:
    for entity in entities:
        if entity.dxftype() != "INSERT":
            yield entity
        elif depth < 8:
            yield from _exploded(entity.virtual_entities(), depth + 1)  # type: ignore[attr-defined]


def _segments(entity: DXFGraphic) -> list[Floats]:
    from ezdxf import path

    lines = []
    for outline in path.make_path(entity, segments=16).sub_paths():
        size = np.ptp([point.xyz for point in outline.control_vertices()], axis=0).max() if len(outline) else 0
        if size > 0:
            points = np.array([point.xyz[:2] for point in outline.flattening(size * _FLATNESS, segments=2)])
            lines.append(np.stack([points[:-1], points[1:]], axis=1))
    return lines


def _sketch(document: Drawing, text: str) -> Sketch:
    found: dict[str, list[Floats]] = {"hatched": [], "drawn": [], "centre": []}
    for entity in _exploded(document.modelspace()):
        if entity.dxftype() not in {*_CURVES, "HATCH"}:
            continue
        name, style = entity.dxf.layer, entity.dxf.linetype
        layer = document.layers.get(name) if name in document.layers else None
        style = layer.dxf.linetype if layer is not None and style.upper() == "BYLAYER" else style
        if layer is not None and (layer.is_off() or layer.is_frozen()):
            continue
        if _CENTRE_LINE.search(f"{name} {style}"):
            found["centre"] += _segments(entity) if entity.dxftype() in ("LINE", "LWPOLYLINE", "POLYLINE") else []
        elif not _NOT_THE_PART.search(name):
            is_cut = entity.dxftype() == "HATCH" and not entity.dxf.solid_fill
            found["hatched" if is_cut else "drawn"] += _segments(entity)
    # A hatch says exactly what is cut, among a drawing's other views and lines.
    none = np.empty((0, 2, 2))
    outline, centre = (
        np.concatenate([none, *lines]) for lines in (found["hatched"] or found["drawn"], found["centre"])
    )
    unit = _UNITS.get(document.header.get("$INSUNITS", 0)) if "$INSUNITS" in text else None
    return Sketch(outline, centre, unit, tuple(re.findall(r"^\s*999\n(.*)", text[:5000], re.MULTILINE)))


def parse_dxf(data: bytes, source: str) -> Sketch:
    import ezdxf
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader

    binary = data.startswith(_BINARY)
    text = data.decode("latin-1") if binary else re.sub(r"[ \t]+\n", "\n", decode(data, source).strip()) + "\n"
    try:
        sketch = _sketch(Drawing.load(binary_tags_loader(data)) if binary else ezdxf.read(io.StringIO(text)), text)
    except (ezdxf.DXFError, ValueError, TypeError, IndexError, StopIteration) as error:
        raise InputError(f"{source} is a damaged DXF file: {str(error).rstrip('.') or 'it is cut short'}.") from None
    if not sketch.outline.size or not np.isfinite(sketch.outline).all():
        raise InputError(f"{source} has no lines in its model space. It must hold a lengthwise section of the part.")
    return sketch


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
    lengthwise = local[np.abs(local[:, 0, 0] - local[:, 1, 0]) > touching / 100, :, 1]
    lengthwise = lengthwise[np.abs(lengthwise).max(axis=1) > touching]
    return float(np.where(lengthwise.prod(axis=1) > 0, np.abs(lengthwise).min(axis=1), 0).min(initial=np.inf))


def _find_axis(outline: Floats, centre_lines: Floats, hint: AxisHint, source: str, notices: Notices) -> Axis:
    """The user's line, the longest centre line, or a line that the drawing itself suggests."""
    if hint.direction is not None and abs(hint.direction[2]) > 1e-9:
        raise InputError(f"{source} is a flat drawing, so its axis must lie in the plane of x and y.")
    if hint.point is not None and hint.direction is not None:
        return _flat_axis(hint.point, hint.direction)
    spans = centre_lines[:, 1] - centre_lines[:, 0]
    lengths = np.linalg.norm(spans, axis=1)
    if hint.direction is not None:
        lengths *= np.abs(spans @ hint.direction[:2]) > 0.999 * lengths
    if lengths.any():
        longest = np.flatnonzero(lengths > 0.999 * lengths.max())
        middle = longest[
            np.argmin(np.linalg.norm(centre_lines[longest].mean(axis=1) - outline.mean(axis=(0, 1)), axis=1))
        ]
        return _flat_axis(centre_lines[middle, 0], spans[middle])
    low, high = outline.min(axis=(0, 1)), outline.max(axis=(0, 1))
    touching = _TOUCHING * float((high - low).max())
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
    return axis


def _without_frame(local: Floats, touching: float) -> Floats:
    """Without a border, and what is joined to it: lines that go round all the others on both sides of the axis."""
    points = local.reshape(-1, 2)
    pairs = np.vstack(
        [
            scipy.spatial.KDTree(points).query_pairs(touching, output_type="ndarray"),
            np.arange(len(points)).reshape(-1, 2),
        ]
    )
    links = scipy.sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points),) * 2)
    group = scipy.sparse.csgraph.connected_components(links, directed=False)[1][::2]
    outer = group == group[np.argmin(local[..., 0].min(axis=1))]
    if outer.all():
        return local
    (low, high), (rest_low, rest_high) = (
        (v.min(axis=(0, 1)), v.max(axis=(0, 1))) for v in (local[outer], local[~outer])
    )
    is_frame = (low < rest_low - touching).all() and (high > rest_high - touching).all() and low[1] < 0 < high[1]
    return _without_frame(local[~outer], touching) if is_frame else local


def section_of(sketch: Sketch, scale: float, hint: AxisHint, flip: bool, source: str, notices: Notices) -> Sections:
    """Both sides of the axis, folded into one half plane. ``scale`` is the drawing's unit in metres."""
    outline = sketch.outline * scale
    axis = _find_axis(outline, sketch.centre_lines * scale, hint, source, notices).pointing(hint.direction, flip)
    touching = _TOUCHING * float(np.ptp(outline, axis=(0, 1)).max())
    local = _without_frame(_along_and_across(outline, axis), touching)
    drawn = _along_and_across(sketch.centre_lines * scale, axis)
    drawn = drawn[np.abs(drawn[..., 1]).max(axis=1) < touching, :, 0]
    if drawn.size:  # other views lie beyond its ends
        local = local[(local[..., 0].max(axis=1) >= drawn.min()) & (local[..., 0].min(axis=1) <= drawn.max())]
    if not touching < _clearance(local, touching) < np.inf:
        raise InputError(
            f"{source}: lines cross the axis, --axis={axis}, or none runs along it. The bore is closed, or the drawing "
            "holds more than the section. Keep only the section, or hatch it."
        )
    local[..., 1] = np.abs(local[..., 1])
    local = local[local[..., 1].max(axis=1) > touching]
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
