"""Measures the face at the last section of a bore or a rod."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from cfdlink.geometry.part.ports.ends import WIDER, End
from cfdlink.geometry.part.ports.rays import Ring, Scene, spokes
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.space import unit

_HAIR = 2e-4  # of the radius


def _plane(points: Floats, toward: Floats) -> tuple[Floats, float]:
    """The normal of the best plane, and the points' greatest distance from it."""
    offsets = points - points.mean(axis=0)
    normal = np.linalg.eigh(offsets.T @ offsets)[1][:, 0]
    return normal * np.sign(normal @ toward), float(np.abs(offsets @ normal).max())


def _rim(scene: Scene, ring: Ring, halvings: int) -> Floats:
    """All round, the last point of the wall."""
    across, reach = spokes(ring.direction, len(ring.radii)), WIDER * ring.radii.max()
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
    reach, depth = WIDER * face.radii.max(), skin
    if grain:
        depths = skin + np.arange(0.5 * grain, min(6 * grain, max(grain, 0.3 * face.radius)), 0.5 * grain)
        rings = ((at, found) for at in depths if (found := scene.ring(face.at(-at), face.direction, reach, 48)))
        level = (at for (at, one), (_, other) in pairwise(rings) if abs(one.radius - other.radius) < 0.04 * grain)
        depth = next(level, depths[0])
    if not (ring := scene.ring(face.at(-depth), face.direction, reach, 193, 3)):
        return None
    end = End(ring.at(depth), ring.direction, _radius(ring, grain), 0.0, float(depth), ring.unround)
    return replace(end, bore=2 * _behind_lead_in(scene, end, grain))


def mouth(scene: Scene, ring: Ring, grain: float) -> End | None:
    axis = _straight_axis(scene, ring, grain)
    direction = ring.direction if axis is None else axis
    clear = scene.distance(ring.centre, -direction)
    for halvings in (12, 26):
        behind = (ring.at(-depth * ring.radius) for depth in (0.1, 0.02, 0.3, 0.5, 0) if depth * ring.radius < clear)
        rings = (scene.ring(at, direction, WIDER * ring.radii.max(), 24, 2) for at in behind)
        if (first := next(filter(None, rings), None)) is None:
            return None
        found = first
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


def flat_end(scene: Scene, ring: Ring, grain: float) -> End | None:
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
