"""Follows every bore and every rod of a surface to its ends."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cfdlink.geometry.part.ports.ends import UNROUND, WIDER, End
from cfdlink.geometry.part.ports.faces import flat_end, mouth
from cfdlink.geometry.part.ports.rays import Ring, Scene, spokes
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.space import area_vectors, unit

_SEEDS, _STEPS = 1200, 20_000


def _seeds(scene: Scene) -> Iterator[tuple[Floats, float, int]]:
    """The middles and lengths of chords from wall to wall. Small facets come often: narrow bores have them."""
    random, corners = np.random.default_rng(0), scene.points[scene.triangles]
    areas = np.linalg.norm(area_vectors(corners), axis=1) + 5e-21 * scene.size**2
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
    # In a block that is drawn along the axes, the likely one may be the wall's very normal.
    for direction in filter(np.any, (likely, unit(np.cross(likely, normal)))):
        ring = scene.ring(middle, direction, 1.5 * chord, rounds=3)
        if ring and ring.unround < (best.unround if best else UNROUND):
            best = ring
        if best and best.unround < 0.1:
            break  # or the faces of a short rod have misled it
    return best


def _goes_on(ring: Ring, ahead: Ring, step: float) -> bool:
    aside = np.linalg.norm(ahead.centre - ring.at(step))
    return bool(ahead.unround < UNROUND and aside < 0.2 * ring.radius and WIDER * ahead.radius > ring.radius)


def _follow(scene: Scene, ring: Ring) -> list[Ring]:
    """The sections up to an end."""
    rings, step, anchor = [ring], 0.3 * ring.radius, ring
    while len(rings) < _STEPS and (clear := scene.distance(ring.centre, ring.direction)) > 0.5 * ring.radius:
        step = min(step, clear - 0.45 * ring.radius)
        ahead = scene.ring(ring.at(step), ring.direction, WIDER * ring.radii.max(), rounds=2)
        if ahead is None or not _goes_on(ring, ahead, step):
            if step < 0.01 * ring.radius:
                break
            step /= 3
            continue
        way = ahead.centre - anchor.centre
        if np.linalg.norm(way) > 0.25 * ring.radius:
            # In a cone, the centres of tilted sections would tilt the next ones further.
            is_smooth = unit(way) @ ring.direction > 0.9 and abs(ahead.radius / anchor.radius - 1) < 0.05
            ahead = anchor = replace(ahead, direction=unit(way)) if is_smooth else ahead
        rings.append(ring := ahead)
        step = min(1.5 * step, 0.5 * ring.radius)
        if len(rings) > 20 and np.linalg.norm(ring.centre - rings[0].centre) < 0.3 * ring.radius < step:
            break  # round a groove
    return rings


def _end(scene: Scene, ring: Ring, grain: float) -> End | None:
    clear = scene.distance(ring.at(-1e-3 * ring.radius), ring.direction)
    if np.isinf(clear):
        end = mouth(scene, ring, grain)
    elif clear > 0.6 * ring.radius:
        return None
    elif not (end := flat_end(scene, ring, grain)):  # the mouth may lie just beyond a pin or a strainer
        beyond = scene.size - scene.distance(ring.at(scene.size), -ring.direction) + 0.01 * ring.radius
        last = scene.ring(ring.at(beyond), ring.direction, 3 * ring.radius, rounds=2) if np.isfinite(beyond) else None
        end = mouth(scene, _follow(scene, last)[-1], grain) if last else None
    is_free = end and np.isinf(scene.distance(end.at(-end.skin - grain), end.direction))
    return end if end and is_free and end.unround < UNROUND else None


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
