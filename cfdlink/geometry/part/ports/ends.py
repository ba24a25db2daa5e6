"""Follows every bore and every rod of a surface to its ends, and measures their faces."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cfdlink.geometry.part.ports.rays import Ring, Scene, spokes, unit
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.solid import Port

_SEEDS, _STEPS = 1200, 20_000
_WIDER = 1.7  # a bore that widens or narrows more than this at once has ended
_UNROUND = 0.9  # a duct of two by one
_HAIR = 2e-4  # of the radius


@dataclass(frozen=True, eq=False)
class End:
    """Where a bore meets the open, or a rod has a flat face."""

    centre: Floats
    direction: Floats  # outward
    radius: float  # at the face
    bore: float  # the diameter behind its chamfer or fillet
    skin: float  # the least depth at which its section is sound
    unround: float
    is_flat: bool = False  # the face of a rod
    length: float = 0.0  # of the plain bore behind it

    @property
    def port(self) -> Port:
        x, y, z, u, v, w = (np.r_[self.centre, self.direction].round(9) + 0).tolist()
        return Port((x, y, z), (u, v, w), round(self.bore, 9))

    def at(self, depth: float | Floats) -> Floats:
        return np.asarray(self.centre - np.multiply.outer(depth, self.direction))

    def met_by(self, start: Floats, direction: Floats) -> float:
        """How far along a line its face lies, or NaN."""
        if abs(cosine := float(direction @ self.direction)) < 0.1:
            return np.nan
        along = float((self.centre - start) @ self.direction) / cosine
        return along if np.linalg.norm(start + along * direction - self.centre) < self.radius else np.nan


def _seeds(scene: Scene) -> Iterator[tuple[Floats, float, int]]:
    """The middles and lengths of chords from wall to wall. Small facets come often: narrow bores have them."""
    random, corners = np.random.default_rng(0), scene.points[scene.triangles]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    odds = sum(areas**power / (areas**power).sum() for power in (0.1, 0.5, 1)) / 3
    rows = random.choice(len(areas), 4 * _SEEDS, p=odds)
    feet = np.einsum("ij,ijk->ik", random.dirichlet(np.full(3, 0.5), len(rows)), corners[rows])
    normals = scene.normals(rows) * random.choice([-1, 1], (len(rows), 1))
    chords, met = scene.cast(feet + 1e-6 * scene.size * normals, normals)
    facing = np.abs((scene.normals(met) * normals).sum(axis=1))
    good = np.flatnonzero((met >= 0) & (facing > 0.3) & (chords > 3e-4 * scene.size))
    good = good[np.argsort(facing[good] < 0.9, kind="stable")]
    middles, level = feet[good] + chords[good, None] / 2 * normals[good], np.rint(np.log2(chords[good]))
    # Chords of a bore share their middles, and those through a wall do not.
    cells = np.column_stack([level, np.floor(middles / 2 ** level[:, None] * 3)])
    _, first, counts = np.unique(cells, axis=0, return_index=True, return_counts=True)
    for index in first[np.lexsort([first, -counts])][:_SEEDS]:
        yield middles[index], float(chords[good[index]]), int(rows[good[index]])


def _start(scene: Scene, middle: Floats, chord: float, row: int) -> Ring | None:
    """The section of a bore through this point. Its axis is square to the normals of the walls nearby."""
    normal, corners = scene.normals(np.array([row]))[0], scene.points[scene.triangles[row]]
    sides = unit(corners - corners[[1, 2, 0]])  # one of them runs round a bore, however short that is
    reach, met = scene.cast(middle, np.vstack([spokes(normal, 8), sides]), chord)
    if (met >= 0).sum() < 1:
        return None
    normals = scene.normals(met[met >= 0]) * np.minimum(1, chord / 2 / (reach[met >= 0, None] + 1e-12)) ** 2
    best, likely = None, np.linalg.eigh(normals.T @ normals + 4 * np.outer(normal, normal))[1][:, 0]
    for direction in (likely, unit(np.cross(likely, normal))):
        ring = scene.ring(middle, direction, 1.5 * chord, rounds=3)
        if ring and ring.unround < (best.unround if best else _UNROUND):
            best = ring
        if best and best.unround < 0.1:
            break  # or the faces of a short rod have misled it
    return best


def _goes_on(ring: Ring, ahead: Ring, step: float) -> bool:
    aside = np.linalg.norm(ahead.centre - ring.at(step))
    return bool(ahead.unround < _UNROUND and aside < 0.2 * ring.radius and _WIDER * ahead.radius > ring.radius)


def _follow(scene: Scene, ring: Ring) -> list[Ring]:
    """The sections up to an end."""
    rings, step, anchor = [ring], 0.3 * ring.radius, ring
    while len(rings) < _STEPS and (clear := scene.distance(ring.centre, ring.direction)) > 0.5 * ring.radius:
        step = min(step, clear - 0.45 * ring.radius)
        ahead = scene.ring(ring.at(step), ring.direction, _WIDER * ring.radii.max(), rounds=2)
        if ahead is None or not _goes_on(ring, ahead, step):
            if step < 0.01 * ring.radius:
                break
            step /= 3
            continue
        way = ahead.centre - anchor.centre
        if np.linalg.norm(way) > 0.25 * ring.radius:
            is_smooth = unit(way) @ ring.direction > 0.9 and abs(ahead.radius / anchor.radius - 1) < 0.3
            ahead = anchor = replace(ahead, direction=unit(way)) if is_smooth else ahead
        rings.append(ring := ahead)
        step = min(1.5 * step, 0.5 * ring.radius)
        if len(rings) > 20 and np.linalg.norm(ring.centre - rings[0].centre) < 0.3 * ring.radius < step:
            break  # round a groove
    return rings


def _plane(points: Floats, toward: Floats) -> tuple[Floats, float]:
    """The normal of the best plane, and the points' greatest distance from it."""
    offsets = points - points.mean(axis=0)
    normal = np.linalg.eigh(offsets.T @ offsets)[1][:, 0]
    return normal * np.sign(normal @ toward), float(np.abs(offsets @ normal).max())


def _rim(scene: Scene, ring: Ring, halvings: int) -> Floats:
    """All round, the last point of the wall."""
    across, reach = spokes(ring.direction, len(ring.radii)), _WIDER * ring.radii.max()
    low, step, radii = np.zeros(len(across)), 0.5 * ring.radius, ring.radii
    for _ in range(halvings):
        found = scene.cast(ring.centre + np.outer(low + step, ring.direction), across, reach)[0]
        low, radii = low + step * np.isfinite(found), np.where(np.isfinite(found), found, radii)
        step *= 0.6
    return np.asarray(ring.centre + np.outer(low, ring.direction) + radii[:, None] * across)


def _straight_axis(scene: Scene, ring: Ring, grain: float) -> Floats | None:
    """Outward, where the bore behind this section is straight."""
    depths = ring.radius * np.array([0.1, 0.35, 0.6, 0.85])
    rings = [scene.ring(ring.at(-depth), ring.direction, 2 * ring.radii.max(), 48, 2) for depth in depths]
    centres = np.array([found.centre for found in rings if found])
    if len(centres) < len(depths) or scene.distance(ring.centre, -ring.direction) < depths[-1]:
        return None
    axis = unit(centres[0] - centres[-1])
    return axis if np.abs(np.cross(centres - centres[0], axis)).max() < 0.003 * ring.radius + grain / 20 else None


def _radius(ring: Ring, grain: float) -> float:
    """The corners of a drawing's facets lie on its circle."""
    return ring.radius if grain or ring.unround > 0.02 else float(np.sort(ring.radii)[-2])


def _behind_lead_in(scene: Scene, end: End, grain: float) -> float:
    step, last = 0.03 * end.radius + grain, end.radius
    for depth in np.arange(end.skin + step, 0.8 * end.radius, step):
        if not (ring := scene.ring(end.at(depth), end.direction, 2 * end.radius, 97)) or ring.radius < 0.4 * end.radius:
            break
        if last - (radius := _radius(ring, grain)) < (0.18 if last == end.radius else 0.02) * step:
            return last
        last = radius
    return end.radius


def _measured(scene: Scene, face: Ring, skin: float, grain: float) -> End | None:
    """The section just behind a face. A measured edge is rounded, so there it is the first level one."""
    reach, depth = _WIDER * face.radii.max(), skin
    if grain:
        depths = skin + np.arange(0.5 * grain, min(6 * grain, max(grain, 0.3 * face.radius)), 0.5 * grain)
        rings = ((at, found) for at in depths if (found := scene.ring(face.at(-at), face.direction, reach, 48)))
        level = (at for (at, one), (_, other) in pairwise(rings) if abs(one.radius - other.radius) < 0.04 * grain)
        depth = next(level, depths[0])
    if not (ring := scene.ring(face.at(-depth), face.direction, reach, 193, 3)):
        return None
    end = End(ring.at(depth), ring.direction, _radius(ring, grain), 0.0, float(depth), ring.unround)
    return replace(end, bore=2 * _behind_lead_in(scene, end, grain))


def _mouth(scene: Scene, ring: Ring, grain: float) -> End | None:
    axis = _straight_axis(scene, ring, grain)
    direction = ring.direction if axis is None else axis
    clear = scene.distance(ring.centre, -direction)
    for halvings in (12, 26):
        behind = (ring.at(-depth * ring.radius) for depth in (0.1, 0.02, 0.3, 0) if depth * ring.radius < clear)
        found = next(filter(None, (scene.ring(at, direction, _WIDER * ring.radii.max(), 24, 2) for at in behind)), None)
        if found is None:
            return None
        rim = _rim(scene, found, halvings)
        normal, off = _plane(rim, direction)
        # A pipe goes on along a straight bore, even where the face is cut askew.
        is_square = normal @ direction > np.cos(np.radians(25 if axis is None else 2 + 30 * grain / ring.radius))
        is_face = is_square and off < 0.02 * ring.radius + grain
        direction = normal if is_face else direction
    heights = (rim - found.centre) @ direction
    height = float(np.median(heights) if is_face else heights.min())
    if heights.min() > 1.2 * found.radius:
        return None  # the wall goes on
    skin = _HAIR * ring.radius + height - heights.min()
    face = Ring(found.centre + height * direction, direction, np.linalg.norm(rim - rim.mean(axis=0), axis=1))
    return next(
        filter(None, (_measured(scene, face, skin + more * ring.radius, grain) for more in (0, 0.01, 0.04))), None
    )


def _leg(scene: Scene, end: End) -> float:
    """How long a rod is up to its first branch, as far as that matters."""
    centre, step, steps = end.centre, 0.2 * end.radius, 0
    while steps < 30 and scene.distance(centre - end.skin * end.direction, -end.direction) > step:
        if not (ring := scene.ring(centre - step * end.direction, end.direction, (1.4 + end.unround) * end.radius, 24)):
            break
        centre, steps = ring.centre, steps + 1
    return steps * step


def _flat_end(scene: Scene, ring: Ring, grain: float) -> End | None:
    across = np.vstack([share * ring.radii.min() * spokes(ring.direction, 12) for share in (0.1, 0.3, 0.55, 0.8)])
    starts = ring.centre + across
    reach = scene.cast(starts, ring.direction, 1.5 * ring.radius)[0]
    if not np.isfinite(reach).all():
        return None
    face = starts + np.outer(reach, ring.direction)
    normal, off = _plane(face, ring.direction)
    if off > 0.005 * ring.radius + grain / 2 or normal @ ring.direction < 0.8:
        return None
    end = _measured(scene, Ring(face.mean(axis=0), normal, ring.radii), _HAIR * ring.radius + off, grain)
    return end and replace(end, is_flat=True, length=_leg(scene, end))


def _end(scene: Scene, ring: Ring, grain: float) -> End | None:
    clear = scene.distance(ring.at(-1e-3 * ring.radius), ring.direction)
    if np.isinf(clear):
        end = _mouth(scene, ring, grain)
    elif clear > 0.6 * ring.radius:
        return None
    elif not (end := _flat_end(scene, ring, grain)):  # the mouth may lie just beyond a pin or a strainer
        beyond = scene.size - scene.distance(ring.at(scene.size), -ring.direction) + 0.01 * ring.radius
        last = scene.ring(ring.at(beyond), ring.direction, 3 * ring.radius, rounds=2) if np.isfinite(beyond) else None
        end = last and _mouth(scene, _follow(scene, last)[-1], grain)
    is_free = end and np.isinf(scene.distance(end.at(-end.skin - grain), end.direction))
    return end if end and is_free and end.unround < _UNROUND else None


def find_ends(scene: Scene, grain: float) -> list[End]:
    """All ends from which a pipe could lead away. ``grain`` is the size of a measured surface's facets, or zero."""
    ends: list[End] = []
    known = np.empty((0, 7))  # stretches that have been followed: start, way and radius

    def is_known(point: Floats, radius: float) -> bool:
        offsets, ways = point - known[:, :3], known[:, 3:6]
        share = (offsets * ways).sum(axis=1) / (ways**2).sum(axis=1)
        near = np.linalg.norm(offsets - share[:, None] * ways, axis=1) < 0.4 * known[:, 6]
        return bool((near & (np.abs(share - 0.5) < 0.55) & (np.abs(np.log(known[:, 6] / radius)) < 0.5)).any())

    for middle, chord, row in _seeds(scene):
        if chord < 4 * grain or is_known(middle, chord / 2) or not (ring := _start(scene, middle, chord, row)):
            continue
        if is_known(ring.centre, ring.radius):
            continue
        runs = [_follow(scene, ring), _follow(scene, replace(ring, direction=-ring.direction))]
        path = np.array([[*each.centre, each.radius] for each in [*runs[0][::-1], *runs[1][1:]]])
        known = np.vstack([known, np.column_stack([path[:-1, :3], np.diff(path[:, :3], axis=0), path[1:, 3]])])
        length = float(np.linalg.norm(np.diff(path[:, :3], axis=0), axis=1).sum())
        for *_, last in runs:
            if end := _end(scene, last, grain):
                ends.append(end if end.is_flat else replace(end, length=length))
    return ends


def _is_recess(outer: End, inner: End, depth: float, scene: Scene) -> bool:
    """Whether the outer end is only a hollow or a shroud, in which the inner one stands."""
    if outer.radius < 1.15 * inner.radius or depth > 3 * outer.radius:
        return False
    aside = np.linalg.norm(np.cross(inner.centre - outer.centre, outer.direction))
    is_odd = aside > 0.1 * outer.radius or outer.unround > 0.25
    is_spot_face = outer.radius > 2 * max(inner.radius, depth) and inner.length > depth  # an orifice is shorter
    if is_spot_face or (is_odd and depth < outer.radius):
        return True
    # Round a spigot there is a gap, which has a floor. A nozzle lies deeper.
    beside = inner.at(-0.01 * inner.radius) + (0.9 * outer.radius - aside) * spokes(inner.direction, 8)
    return bool(depth < outer.radius and scene.cast(beside, -inner.direction)[0].min() > 0.8 * inner.radius)


def outermost(ends: list[End], scene: Scene) -> list[End]:
    """Of the ends that lie behind each other, the one that takes the pipe."""
    distinct: list[End] = []
    for end in sorted(ends, key=lambda end: end.skin / end.radius):
        if not any(
            end.direction @ other.direction > 0.8
            and np.linalg.norm(end.centre - other.centre) < 0.1 * end.radius
            and abs(end.radius / other.radius - 1) < 0.1
            for other in distinct
        ):
            distinct.append(end)
    behind = [
        (inner, outer, depth)
        for inner in distinct
        for outer in distinct
        if outer is not inner and inner.direction @ outer.direction > 0
        if (depth := outer.met_by(inner.centre, inner.direction))
        > (-1e-3 * inner.radius * (outer.radius > inner.radius))
    ]
    recesses = [outer for inner, outer, depth in behind if _is_recess(outer, inner, depth, scene)]
    hidden = [inner for inner, outer, _ in behind if outer not in recesses]
    return [end for end in distinct if end not in recesses and end not in hidden]
