"""Which of the holes in a surface of triangles is the bore."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.part.axis import Axis, AxisHint, facet_normals, likely_axes, patch_normals, some_rows
from cfdlink.geometry.part.sections import slice_surface
from cfdlink.geometry.part.survey import RAYS, ROUGH_RAYS, Survey, centred
from cfdlink.geometry.part.wall import closed_bore, no_bore
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.notices import Notice, Notices, some_of

_AS_ASKED = np.cos(np.radians(15))
_COARSE_FACETS = 0.01  # of the diameter, between the facets and their circle: 18 sides


@dataclass(frozen=True, eq=False)
class _Hole:
    """What lies about one axis."""

    survey: Survey
    share: float  # of the part's surface that is turned about the axis

    @property
    def hollow(self) -> Floats:
        """The mean radius at each station where the axis runs in the open with wall all round."""
        survey = self.survey
        in_the_open = np.searchsorted(survey.crossings, survey.x) % 2 == 0
        return survey.walls[survey.enclosed & in_the_open].mean(axis=1) if survey.enclosed.any() else np.empty(0)

    @property
    def volume(self) -> float:
        return float(np.pi * (self.hollow**2).sum() * (self.survey.x[1] - self.survey.x[0]))

    @property
    def is_through(self) -> bool:
        return len(self.hollow) > 1 and not self.survey.crossings.size

    def contains(self, axis: Axis) -> bool:
        own = self.survey.axis
        return bool(abs(own.direction @ axis.direction) > 0.99 and axis.distance(own.origin) < self.hollow.min())

    def is_twin_of(self, other: "_Hole") -> bool:
        parallel = abs(self.survey.axis.direction @ other.survey.axis.direction) > 0.999
        return other is not self and bool(parallel and abs(self.hollow.min() / other.hollow.min() - 1) < 0.02)

    def outweighs(self, other: "_Hole") -> bool:
        return self.share > 4 * other.share or (self.share > other.share and self.volume > 2 * other.volume)

    def __str__(self) -> str:
        return f"{2e3 * self.hollow.min():.4g} mm at --axis={self.survey.axis.pointing(None)}"


def _is_measured(points: Floats, triangles: Indices) -> bool:
    """Whether the facets are all small, as from CT. Those of CAD are long wherever the surface is straight."""
    corners = points[triangles[:: len(triangles) // 5000 + 1]]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    return len(points) > 5000 and bool(np.quantile(longest, 0.99) < 0.02 * np.linalg.norm(np.ptp(points, axis=0)))


def _holes(points: Floats, triangles: Indices, hint: AxisHint) -> list[_Hole]:
    measured = _is_measured(points, triangles)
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
        if as_asked and is_new(hole.survey.axis):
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
    if single:
        blind = [hole for hole in blind if hole.volume > 2 * single[0].volume and hole.share > single[0].share / 3]
    if blind:
        others = f" Its through holes are {some_of(map(str, through))}." if through else ""
        raise closed_bore(source, blind[0].survey.axis, others)
    if single and all(single[0].outweighs(other) for other in single[1:]):
        if others := some_of(map(str, single[1:])):
            message = f"The bore is taken to be the hole of {single[0]}. The part also has {others}."
            notices.add(Notice("several-bores", message, place=source))
        return single[0]
    if through:
        raise InputError(
            f"{source} has several through holes, and none is plainly the bore: "
            f"{'; '.join(map(str, (single or through)[:8]))}. Choose one with --axis."
        )
    if main and len(main.survey.crossings) > 1 and main.survey.enclosed.sum() > 5 and main.survey.present.all():
        return main  # the fluid itself
    raise no_bore(source)


def find_axis(points: Floats, triangles: Indices, hint: AxisHint, source: str, notices: Notices) -> Axis:
    some = points[triangles[:: len(triangles) // 10_000 + 1]]
    if not np.cross(some[:, 1] - some[:, 0], some[:, 2] - some[:, 0]).any():
        raise no_bore(source)
    return _choose(_holes(points, triangles, hint), source, notices).survey.axis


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
