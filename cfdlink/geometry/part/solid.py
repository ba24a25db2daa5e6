"""Which of the holes in a surface of triangles is the bore."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.part.axis import Axis, AxisHint, facet_normals, likely_axes, patch_normals, some_rows
from cfdlink.geometry.part.openings import find_openings
from cfdlink.geometry.part.sections import slice_surface
from cfdlink.geometry.part.survey import RAYS, ROUGH_RAYS, Survey, centred
from cfdlink.geometry.part.wall import closed_bore, no_bore
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import area_vectors, unit
from cfdlink.notices import Notice, Notices, some_of

_AS_ASKED = np.cos(np.radians(15))
_OR_FLUID = " If the solid is the fluid, give --solid fluid."
_COARSE_FACETS = 0.01  # of the diameter, between the facets and their circle: 18 sides


@dataclass(frozen=True, eq=False)
class _Hole:
    """What lies about one axis."""

    survey: Survey
    share: float  # of the part's surface that is turned about the axis

    @cached_property
    def hollow(self) -> Floats:
        """The mean radius at each station where the axis runs in the open with wall all round."""
        return self.survey.walls[self.survey.hollow].mean(axis=1) if self.survey.hollow.any() else np.empty(0)

    @property
    def volume(self) -> float:
        return float(np.pi * (self.hollow**2).sum() * (self.survey.x[1] - self.survey.x[0]))

    @cached_property
    def blockage(self) -> float:
        """The largest share of a section that is taken by what stands on the axis. 1 if the flow cannot pass."""
        if not self.survey.crossings.size:
            return 0.0
        if len(self.survey.crossings) % 2 or len(self.hollow) < 2:
            return 1.0
        openings = find_openings(self.survey)[self.survey.blocked]
        if openings.radius.all() and openings.radius.size:
            return float(openings.blockage.max())
        # These stations are too far apart for a thin or hollow obstacle. The finer survey will tell.
        x = self.survey.x[self.survey.hollow]
        return 0.0 if x[0] < self.survey.crossings[0] and self.survey.crossings[-1] < x[-1] else 1.0

    @property
    def is_through(self) -> bool:
        return len(self.hollow) > 1 and self.blockage < 0.5

    @property
    def is_filled(self) -> bool:
        """Whether a solid lies along the axis, as the fluid itself does."""
        survey = self.survey
        return len(survey.crossings) > 1 and (survey.enclosed & survey.blocked).sum() > 5 and bool(survey.present.all())

    @property
    def bottom(self) -> float:
        """Where the axis leaves the hollow for the solid."""
        crossings = self.survey.crossings
        return float(crossings[np.argmin(np.abs(crossings - np.median(self.survey.x[self.survey.hollow])))])

    def turns_beside(self, other: "_Hole") -> bool:
        """Whether this blind hole goes on sideways, as in an angle block, and the other may be for a mere bolt."""
        survey, x = self.survey, self.survey.x
        deep = (x - np.median(x[self.survey.hollow])) * (self.bottom - x) > 0
        way_out = survey.axis.origin + x[deep & ~survey.enclosed, None] * survey.axis.direction
        if len(way_out) < 2 or other.share > 6 * self.share:
            return False
        return bool(other.survey.axis.cylindrical(way_out)[1].min() > self.hollow.min() + other.hollow.min())

    def contains(self, axis: Axis) -> bool:
        own = self.survey.axis
        return bool(abs(own.direction @ axis.direction) > 0.99 and axis.distance(own.origin) < self.hollow.min())

    def is_seen_along(self, other: "_Hole") -> bool:
        """Whether the other is this bore again, from a line that runs askew or aside in it."""
        own, line = self.survey, other.survey.axis
        if not other.hollow.size or abs(own.axis.direction @ line.direction) < 0.5:
            return False
        x, r, angle = own.axis.cylindrical(line.origin + other.survey.x[other.survey.hollow, None] * line.direction)
        station = np.searchsorted(own.x, x).clip(max=len(own.x) - 1)
        wall = own.radii[station, (angle / (2 * np.pi) * ROUGH_RAYS).astype(int) % ROUGH_RAYS]
        return bool((self.survey.hollow[station] & (r < wall)).mean() > 0.5)

    def is_twin_of(self, other: "_Hole") -> bool:
        parallel = abs(self.survey.axis.direction @ other.survey.axis.direction) > 0.999
        return other is not self and bool(parallel and abs(self.hollow.min() / other.hollow.min() - 1) < 0.02)

    def outweighs(self, other: "_Hole") -> bool:
        return self.share > 4 * other.share or (self.share > other.share and self.volume > 2 * other.volume)

    def __str__(self) -> str:
        return f"{2e3 * self.hollow.min():.4g} mm at --axis={self.survey.axis.pointing(None)}"


def is_measured(points: Floats, triangles: Indices) -> bool:
    """Whether the facets are all small, as from CT. Those of CAD are long wherever the surface is straight."""
    corners = points[triangles[:: len(triangles) // 5000 + 1]]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    return len(points) > 5000 and bool(np.quantile(longest, 0.99) < 0.02 * np.linalg.norm(np.ptp(points, axis=0)))


def _holes(points: Floats, triangles: Indices, hint: AxisHint) -> list[_Hole]:
    measured = is_measured(points, triangles)
    normals = patch_normals(some_rows(points, 100_000)) if measured else facet_normals(points, triangles)
    holes: list[_Hole] = []

    def survey_from(axis: Axis) -> Survey:
        return slice_surface(points, triangles, axis, ROUGH_RAYS).survey(rough=True)

    def is_new(axis: Axis) -> bool:
        return not any(hole.is_through and hole.contains(axis) for hole in holes)

    candidates = list(islice(likely_axes(normals, hint), 8 if measured else 24))
    if hint.direction is None:  # the normals of a thin ring meet every line through its centre, so they say little
        centre, directions = normals.principal_axes()
        candidates.append((Axis(centre, directions[0]), 0.0))
    for axis, share in candidates:
        if not is_new(axis):
            continue
        hole = _Hole(survey_from(axis), share)
        if not holes or hole.hollow.size:
            hole = _Hole(centred(survey_from, hole.survey), share)
        as_asked = hint.direction is None or abs(hole.survey.axis.direction @ hint.direction) > _AS_ASKED
        is_known = any(known.is_through and known.is_seen_along(hole) for known in holes)
        if as_asked and not is_known and is_new(hole.survey.axis):
            holes.append(hole)
    return holes


def _choose(holes: list[_Hole], source: str, notices: Notices) -> _Hole:
    """The through hole that most of the part is turned about. Equal, parallel holes are for bolts."""
    through = [hole for hole in holes if hole.is_through and hole.survey.present.all()]
    single = [hole for hole in through if not any(hole.is_twin_of(other) for other in through)]
    blind = [hole for hole in holes if len(hole.hollow) > 1 and not hole.is_through and hole.survey.present.all()]
    main = holes[0] if holes else None
    if main in through and all(main.share > 4 * hole.share for hole in through[1:]):
        single = [main, *(hole for hole in single if hole is not main)]
    if main and main.is_through and main not in through:
        return main  # cut open lengthwise
    rivals = []
    if single:
        single[1:] = [hole for hole in single[1:] if not hole.survey.crossings.size]
        rivals = [str(hole) for hole in single[1:]]
        rivals += [f"{hole}, which turns a corner" for hole in blind if hole.turns_beside(single[0])][:1]
        blind = [hole for hole in blind if hole.volume > 2 * single[0].volume and hole.share > single[0].share / 3]
    if blind and blind[0].blockage < 1:
        return blind[0]  # to be refused with what stands in it
    if blind:
        others = f" Its through holes are {some_of(map(str, through))}." if through else ""
        others += _OR_FLUID if main and main is not blind[0] and main.is_filled else ""
        raise closed_bore(source, blind[0].survey.axis, blind[0].bottom, others)
    if single and all(single[0].outweighs(other) for other in single[1:]):
        if others := some_of(rivals):
            message = f"The bore is taken to be the hole of {single[0]}. The part also has {others}."
            notices.add(Notice("several-bores", message, place=source))
        if main and main.is_filled and not main.hollow.size and main.share > 4 * single[0].share:
            message = f"The bore is taken to be the hole of {single[0]}, across a solid that is turned.{_OR_FLUID}"
            notices.add(Notice("solid-in-doubt", message, place=source))
        return single[0]
    if through:
        raise InputError(
            f"{source} has several through holes, and none is plainly the bore: "
            f"{'; '.join(map(str, (single or through)[:8]))}. Choose one with --axis."
        )
    if main and main.is_filled:
        return main
    raise no_bore(source)


def _choose_fluid(holes: list[_Hole], source: str) -> _Hole:
    """The line that most of the solid is turned about. Holes across it are what stands in the flow."""
    if not holes:
        raise no_bore(source)
    main = holes[0]
    if main.is_through and not main.survey.crossings.size:
        return main  # a bare wall, or an annular gap
    return next((hole for hole in holes if hole.is_filled), main)


def _squared(points: Floats, triangles: Indices, survey: Survey) -> Axis:
    """The facets of a thread leave its axis leaning by a hair. Flat faces that are all but square to it are exact."""
    axis, corners = survey.axis, points[triangles[:: len(triangles) // 100_000 + 1]]
    normals = area_vectors(corners)
    normals *= np.sign(normals @ axis.direction)[:, None]
    play = 0.004 * np.min(survey.walls[survey.enclosed], initial=np.ptp(survey.x))
    if survey.enclosed.any():  # a short thread fixes its axis no better than its sections' centres lie on it
        play = max(play, np.quantile(np.linalg.norm(survey.circles[0][survey.enclosed], axis=1), 0.25))
    hair = play / np.ptp(survey.x)
    flat = np.linalg.norm(np.cross(normals, axis.direction), axis=1) < hair * (normals @ axis.direction)
    if not flat.any():
        return axis
    direction = normals[flat].sum(axis=0) / np.linalg.norm(normals[flat].sum(axis=0))
    scatter = np.linalg.norm(np.cross(normals[flat], direction), axis=1).sum() / (normals[flat] @ direction).sum()
    if np.linalg.norm(direction - axis.direction) < 5 * scatter + 1e-6:
        return axis
    return Axis(axis.origin + survey.x.mean() * axis.direction, direction)


def find_axis(
    points: Floats, triangles: Indices, hint: AxisHint, source: str, notices: Notices, *, is_fluid: bool = False
) -> Axis:
    if not area_vectors(points[triangles[:: len(triangles) // 10_000 + 1]]).any():
        raise no_bore(source)
    holes = _holes(points, triangles, hint)
    hole = _choose_fluid(holes, source) if is_fluid else _choose(holes, source, notices)
    return _squared(points, triangles, hole.survey)


def may_be_for_a_bolt(corners: Floats, axis: Axis, x: Floats, r: Floats) -> bool:
    """From a part's triangles and its bore: whether to spend seconds on a search for a passage beside that bore."""
    areas, arms = area_vectors(corners), corners.mean(axis=1) - axis.origin
    sizes, round_it = np.linalg.norm(areas, axis=1), np.cross(axis.direction, arms)
    has_room = np.linalg.norm(round_it, axis=1) > 2 * r.min()
    is_unturned = np.abs((areas * unit(round_it)).sum(axis=1)) > 0.3 * sizes  # more than CT's noise tilts a facet
    if sizes[has_room & is_unturned].sum() < 0.02 * sizes.sum():
        return False
    # A hexagon or a flange is centred on its bore, and a bolt's hole in the middle is plain.
    is_aside = np.linalg.norm(sizes @ round_it) > 0.1 * r.max() * sizes.sum()
    return bool(is_aside or np.diff(x)[np.maximum(r[1:], r[:-1]) < 1.02 * r.min()].sum() > 0.5 * np.ptp(x))


def facet_doubts(points: Floats, triangles: Indices, axis: Axis, source: str) -> list[Notice]:
    """Whether the facets are so coarse that it matters what they stand for."""
    rounded, flat = (
        slice_surface(points, triangles, axis, RAYS // 3 + 1, *widest).survey(rough=True) for widest in ((), (0.0,))
    )
    both = rounded.enclosed & flat.enclosed
    loss = float(np.median(1 - flat.walls[both].mean(axis=1) / rounded.walls[both].mean(axis=1))) if both.any() else 0
    if loss < _COARSE_FACETS:
        return []
    message = (
        f"The facets are coarse. The bore is taken as the circle through their corners, which is {loss:.1%} wider than "
        "they are, and fillets are as coarse as the file. Export it finer, or as STEP."
    )
    return [Notice("coarse-facets", message, place=source, size=loss)]
