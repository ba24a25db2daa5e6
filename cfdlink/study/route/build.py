"""From a Line to a Route."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cfdlink.elements import Bend, Contraction, Element, Expansion, Fitting, Pipe
from cfdlink.elements.fitting import orient
from cfdlink.errors import InputError
from cfdlink.geometry import Profile
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.route import Leg, Route
from cfdlink.line import Line
from cfdlink.loss import LossCurve
from cfdlink.mesh.stretches import STEEPEST, departure
from cfdlink.notices import Notice, Notices, some_of

_TIGHTEST = 0.55  # r/d; at 0.5 the inner wall shrinks to a point
_SAME_BORE = 0.01
_NEAR_BORE = 0.05  # a scanned end is rarely at its nominal size
_NOTABLE_DEPARTURE = 0.01  # of the radius squared


def route_of(line: Line, profile: Profile | None, notices: Notices) -> Route:
    """One leg for each element. ``profile`` is the wall of the fittings that have none or, if all have, of all."""
    _refuse_shapeless(line, profile)
    lacking = any(not part.curve.wall for part in line.fittings)
    pieces = {
        part.curve: _piece(part.curve, profile if not (lacking and part.curve.wall) else None, notices)
        for part in line.fittings
    }
    legs, walls, start = [], [], 0.0
    for element in _mounted(line.elements, pieces, notices):
        wall = _wall(element, pieces)
        leg = Leg(element.name, float(wall[-1, 0]), roughness=getattr(element, "roughness", 0.0))
        if isinstance(element, Bend):
            leg = replace(leg, angle=element.angle, rotation=element.rotation or 0.0)
        legs.append(leg)
        walls.append(wall + np.array([start, 0]))
        start += leg.length
    synthetic = any(piece.synthetic for piece in pieces.values())
    x, r = np.vstack(walls).T
    route = Route(tuple(legs), Profile(x, r, name=line.name, synthetic=synthetic))
    notices.extend(_shape_notices(line, route))
    return route


def _refuse_shapeless(line: Line, profile: Profile | None) -> None:
    shaped = (Pipe, Bend, Contraction, Expansion, Fitting)
    if others := [f"{part.name} ({part.type})" for part in line.elements if not isinstance(part, shaped)]:
        raise InputError(
            f"{', '.join(others)}: no geometry to mesh. A line in 3D takes pipes, hoses, bends, contractions, "
            "expansions, and fittings that have a profile. Solve the stretches between the others one by one."
        )
    bare = [part for part in line.fittings if not part.curve.wall]
    curves = list(dict.fromkeys(part.curve for part in bare))
    if bare and (profile is None or len(curves) > 1):
        advice = "One --profile cannot serve them all." if profile else "Give the piece's wall with --profile FILE."
        raise InputError(
            f"{', '.join(part.name for part in bare)}: no geometry to mesh, since there is no wall in the curve "
            f"{' or '.join(curve.name for curve in curves)}. {advice} The coefficient file that `cfdlink run` writes "
            "for one revolved part has its wall."
        )
    if profile and not line.fittings:
        raise InputError(f"The line {line.name} has no fitting, so the profile {profile.name} stands for nothing.")
    for bend in (part for part in line.elements if isinstance(part, Bend)):
        if (ratio := bend.radius / bend.diameter) < _TIGHTEST:
            raise InputError(
                f"{bend.name}: r/d is {ratio:.3g}, and a swept mesh needs {_TIGHTEST} or more. The radius is that of "
                "the centre line."
            )


def _piece(curve: LossCurve, profile: Profile | None, notices: Notices) -> Profile:
    """The wall between the piece's two ends, from x = 0, in the curve's forward direction."""
    x, r = np.reshape(curve.wall, (-1, 2)).T
    own = Profile(x, r, name=curve.name, synthetic=curve.synthetic) if curve.wall else None
    is_own = profile is None or profile.digest in (own and own.digest, curve.provenance.get("profile_sha256"))
    wall = profile or own
    assert wall is not None
    if not is_own:
        text = (
            f"The 3D case has the wall {wall.name}, but the 1D drop is from the curve {curve.name}, which was not "
            "computed for it. The two then differ by the piece too. Give that wall's own curve with --coefficients."
        )
        notices.add(Notice("profile-not-of-curve", text, subject=curve.name))
        ends = np.array([curve.inlet_diameter, curve.outlet_diameter]) / 2
        misses = [np.abs(wall.r[order] / ends - 1).max() for order in ([0, -1], [-1, 0])]
        if misses[1] < misses[0] - _SAME_BORE:
            wall = wall.mirrored()
        if min(misses) > _NEAR_BORE:
            text = (
                f"The wall {wall.name} leads from {wall.inlet_diameter * 1e3:.3g} to {wall.outlet_diameter * 1e3:.3g} "
                f"mm, and the curve {curve.name} from {ends[0] * 2e3:.3g} to {ends[1] * 2e3:.3g} mm. The 3D case has "
                "a step wherever two bores differ."
            )
            notices.add(Notice("profile-misfit", text, subject=curve.name))
    start, end = (is_own and curve.provenance.get("between")) or wall.x[[0, -1]]
    # Where the bore changes outside those ends, that belongs to the piece as well.
    off_inlet, off_outlet = (np.flatnonzero(np.abs(wall.r / wall.r[side] - 1) > _SAME_BORE) for side in (0, -1))
    if len(off_inlet) and len(off_outlet):
        start, end = min(start, wall.x[off_inlet[0] - 1]), max(end, wall.x[off_outlet[-1] + 1])
    inside = (wall.x >= start) & (wall.x <= end)
    x, r = np.r_[start, wall.x[inside], end], np.r_[wall.r[0], wall.r[inside], wall.r[-1]]
    return replace(wall, x=x - start, r=r)


def _mounted(elements: Sequence[Element], pieces: dict[LossCurve, Profile], notices: Notices) -> list[Element]:
    """A wall has no mean, so such a fitting is turned as its neighbours ask."""
    unsettled = [
        replace(part, direction="auto") if isinstance(part, Fitting) and part.direction == "mean" else part
        for part in elements
    ]
    mounted = orient(unsettled)[0]
    for part, backward in zip(mounted, orient([part.reversed() for part in unsettled[::-1]])[0][::-1], strict=True):
        if not (isinstance(part, Fitting) and isinstance(backward, Fitting)):
            continue
        wall, mirrored = pieces[part.curve], pieces[part.curve].mirrored()
        is_lopsided = wall.digest != replace(mirrored, x=mirrored.x - mirrored.x[0]).digest
        if is_lopsided and part.direction == backward.direction and wall.inlet_diameter == wall.outlet_diameter:
            text = "nothing shows which way round it is mounted, so the 3D case has it forward. Give its direction."
            notices.add(Notice("wall-direction-guessed", text, place=part.name))
        if part.scale != 1:
            text = f"its scale of {part.scale:g} is in the 1D drop only. The 3D case has the wall as it is."
            notices.add(Notice("scale-not-in-3d", text, place=part.name, size=part.scale - 1))
    return mounted


def _wall(element: Element, pieces: dict[LossCurve, Profile]) -> Floats:
    """Points (x, r) from x = 0."""
    if isinstance(element, Fitting):
        piece = pieces[element.curve].mirrored() if element.direction == "reverse" else pieces[element.curve]
        return np.column_stack([piece.x - piece.x[0], piece.r])
    shape = element.geometry()
    length = element.radius * element.angle if isinstance(element, Bend) else shape.length
    return np.array([[0, shape.inlet_diameter / 2], [length, shape.outlet_diameter / 2]])


def _shape_notices(line: Line, route: Route) -> Iterator[Notice]:
    bends = [part for part in line.elements if isinstance(part, Bend)]
    if unset := [bend.name for bend in bends[1:] if bend.rotation is None]:
        text = (
            f"{some_of(unset)}: no rotation is given, so each is taken to turn the same way as the bend before it. "
            "For two close bends, another plane can change their loss by a third."
        )
        yield Notice("bend-planes-assumed", text, size=len(unset))
    if crossing := route.crossing():
        text = f"{crossing[0]} and {crossing[1]} pass through each other in space. The flow does not feel that."
        yield Notice("line-crosses-itself", f"{text} Check the bends' rotations.")
    at, area = departure(route.wall)
    if area > _NOTABLE_DEPARTURE:
        text = (
            f"the 3D mesh makes a step of each flank over {np.degrees(STEEPEST):.0f} degrees, and fills narrow "
            "grooves. That changes the wall here, and the error leaves that out."
        )
        leg = route.legs[int(np.searchsorted(route.ends[1:-1], at))]
        yield Notice("wall-simplified", text, place=leg.name, size=area)
