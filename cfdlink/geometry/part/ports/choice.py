"""Which of a part's holes is its flow passage."""

from dataclasses import dataclass

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.part.cad_file import CadSurface
from cfdlink.geometry.part.ports.ends import End, outermost
from cfdlink.geometry.part.ports.leaks import neck, slit
from cfdlink.geometry.part.ports.mending import Patch, mended
from cfdlink.geometry.part.ports.rays import Scene
from cfdlink.geometry.part.ports.spaces import Space, Spaces
from cfdlink.geometry.part.ports.surgery import welded
from cfdlink.geometry.part.ports.tracing import find_ends
from cfdlink.geometry.part.solid import is_measured
from cfdlink.geometry.part.survey import Mask
from cfdlink.geometry.part.wall import NoBoreError
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import place
from cfdlink.notices import Notice, Notices, some_of
from cfdlink.readers.surface import Surface

_TURNING, _TWIN = 10, 0.05  # how much more likely it is than a single straight hole that such a hole takes the flow
_SMALL_HOLE = 0.3  # of the narrowest port


@dataclass(frozen=True, eq=False)
class Passage:
    scene: Scene
    ends: list[End]
    shut: list[End]  # those of them that a flap parts from the rest
    wetted: Mask  # roughly, for each triangle
    exposed: Mask  # likewise, to the outside
    bodies: Indices
    grain: float


def _described(ends: list[End]) -> str:
    return some_of(f"{1e3 * end.bore:.4g} mm at {place(end.centre)}" for end in ends)


def _is_straight(space: Space) -> bool:
    if len(space.ends) != 2:
        return False
    a, b = space.ends
    return bool(a.direction @ b.direction < -0.99 and np.isfinite(b.met_by(a.centre, a.direction)))


def _twins(space: Space, spaces: list[Space]) -> list[Space]:
    """The straight holes that are like this one and parallel to it, itself included."""
    radii = sorted(end.radius for end in space.ends)
    return [
        other
        for other in filter(_is_straight, spaces if _is_straight(space) else [])
        if abs(other.ends[0].direction @ space.ends[0].direction) > 0.999
        and np.allclose(sorted(end.radius for end in other.ends), radii, rtol=0.02, atol=0)
        and abs(np.log(other.volume / space.volume)) < 0.15
    ]


def _odds(space: Space, spaces: list[Space], scene: Scene) -> float:
    """Bolts go straight through, and mostly have their like beside them, further from the middle."""
    if len(twins := _twins(space, spaces)) < 2:
        is_in_line = all(abs(end.direction @ space.ends[0].direction) > 0.99 for end in space.ends)
        return space.volume * (1 if twins or (space.leaks and is_in_line) else _TURNING)
    middle = np.mean([end.centre for twin in twins for end in twin.ends], axis=0)
    aside = np.linalg.norm(np.cross(space.ends[0].centre - middle, space.ends[0].direction))
    return float(_TWIN * np.mean([twin.volume for twin in twins]) * (2 - aside / scene.size))


def _leak(source: str, where: Floats, width: float) -> InputError:
    return InputError(
        f"{source}: the passage leaks at {place(where)}, through a hole or slit about {width * 1e3:.2g} mm wide that "
        "is no port. Close it in the model, or export the part with its seals and plugs."
    )


def _rods(ends: list[End], is_asked: bool, source: str, notices: Notices) -> list[End]:
    """The flat ends of a fluid, without those of stubs that are much shorter than its legs."""
    ends = sorted((end for end in ends if is_asked or end.unround < 0.25), key=lambda end: -end.length / end.radius)
    if len(ends) < 3:
        return ends
    least = min(2.5, 0.6 * ends[1].length / ends[1].radius)
    if stubs := [end for end in ends if end.length < least * end.radius]:
        message = f"A short stub is taken as a dead leg, and no port: {_described(stubs)}. Lengthen it if it is one."
        notices.add(Notice("dead-leg", message, place=source))
    return [end for end in ends if end not in stubs]


def _check_patches(passage: Passage, patches: list[Patch], source: str, notices: Notices) -> None:
    holes = [
        patch
        for patch in patches
        if passage.wetted[patch.rows].mean() > 0.5
        and not any(np.linalg.norm(patch.centre - end.centre) < 0.3 * end.radius for end in passage.ends)
    ]
    if not holes:
        return
    worst = max(holes, key=lambda patch: patch.width)
    if worst.width > _SMALL_HOLE * 2 * np.median([end.radius for end in passage.ends]):
        raise _leak(source, worst.centre, worst.width)
    message = (
        f"{len(holes)} small hole{'s' * (len(holes) > 1)} in the passage's surface {'are' if holes[1:] else 'is'} "
        f"closed. The largest is {worst.width * 1e3:.2g} mm wide, at {place(worst.centre)}."
    )
    notices.add(Notice("holes-closed", message, place=source, size=worst.width))


def _best(scene: Scene, ends: list[End], grain: float, source: str, notices: Notices) -> Passage | None:
    if not ends:
        return None
    spaces = Spaces(scene, ends)
    every = spaces.joined()
    through = [space for space in every if len(space.ends) > 1 or space.leaks]
    if not (ranked := sorted(((_odds(each, through, scene), each) for each in through), key=lambda pair: -pair[0])):
        return None
    odds, best = ranked[0]
    if leak := neck(spaces, best) if best.leaks else slit(spaces, best):
        raise _leak(source, *leak)
    blind = [each for each in every if each not in through]
    if _twins(best, through)[1:] and sum(each.ends[0].bore > 1.1 * best.ends[0].bore for each in blind) > 1:
        return None  # a closed valve, with only its bolts' holes going through
    if rivals := [space.ends[0] for other, space in ranked[1:] if other > odds / 2 and not space.leaks]:
        message = (
            f"The passage is taken to be the one that opens with {_described(best.ends[:1])}. Another goes through "
            f"the part too, and opens with {_described(rivals)}."
        )
        notices.add(Notice("several-bores", message, place=source))
    wide = 0.7 * min(end.radius for end in best.ends)
    pockets = [each for each in blind if each.ends[0].radius > wide]
    shut = [pocket.ends[0] for pocket in pockets if spaces.is_shut_off(pocket, best)]
    if shut:
        message = f"A flap or another thin solid shuts a port off from the rest: {_described(shut)}."
        notices.add(Notice("port-shut", message, place=source))
    wetted, exposed = spaces.sides(best)
    return Passage(scene, best.ends + shut, shut, wetted, exposed, spaces.bodies, grain)


def _grain(points: Floats, triangles: Indices) -> float:
    """The size of the facets if they are small and even, as from CT, and otherwise zero."""
    corners = points[triangles[:: len(triangles) // 5000 + 1]]
    shortest, middle, _ = np.median(np.sort(np.linalg.norm(corners - corners[:, [1, 2, 0]], axis=2), axis=1), axis=0)
    return float(middle) if is_measured(points, triangles) and middle < 4 * shortest else 0.0


def find_passage(surface: Surface, solid: str | None, source: str, notices: Notices) -> Passage:
    """The surface is in metres."""
    points, triangles = surface.points, surface.triangles
    if triangles.size:
        points, triangles = welded(points, triangles)
    if len(triangles) < 4:
        raise NoBoreError(f"{source} has no surface in which to find ports. Export the part as STEP or STL.")
    grain = 0.0 if isinstance(surface, CadSurface) else _grain(points, triangles)
    points, triangles, patches = mended(points, triangles)
    scene = Scene(points, triangles)
    ends = find_ends(scene, grain)
    mouths, flats = (outermost([end for end in ends if end.is_flat == kind], scene) for kind in (False, True))
    passage = None if solid == "fluid" else _best(scene, mouths, grain, source, notices)
    if passage and solid is None and sum(end.unround < 0.05 and end.bore > passage.ends[0].bore for end in flats) > 1:
        message = (
            "A hole across a solid with round ends is taken as the passage. If that is the fluid, give --solid fluid."
        )
        notices.add(Notice("solid-in-doubt", message, place=source))
    if passage is None and (solid != "wall" or patches):
        rods = _rods(flats, solid == "fluid", source, notices)
        passage = _best(scene, rods, grain, source, notices) if rods[1:] else None
        if passage and solid is None:
            message = (
                "No passage goes through the shape, so it is taken as the fluid itself, with its flat ends as ports. "
                "--solid fluid confirms it."
            )
            notices.add(Notice("taken-as-fluid", message, place=source))
    if passage is None:
        found = sorted(flats if solid == "fluid" else mouths, key=lambda end: -end.bore)
        raise NoBoreError(
            f"{source}: no passage joins two ports."
            + (f" These openings are blind, or shut off from each other: {_described(found)}." if found else "")
            + (" If the solid is the fluid, give --solid fluid." if solid != "fluid" else "")
        )
    _check_patches(passage, patches, source, notices)
    return passage
