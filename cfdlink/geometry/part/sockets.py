"""A part as it is assembled: a tube fills the socket that it is pushed into."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.part.survey import runs
from cfdlink.geometry.part.wall import Wall
from cfdlink.geometry.plane import Floats
from cfdlink.notices import Notice
from cfdlink.units import parse_quantity

ENDS = ("inlet", "outlet")
Pair = tuple[float | None, float | None]
_TAPER = np.tan(np.radians(3))  # pipe threads and moulded sockets have less
_MOUTH_SLOPE = np.tan(np.radians(10))
_SHOULDER, _CONE, _FACE = np.tan(np.radians([11, 19, 52]))  # a drill's point leaves 59 degrees
_LEAST_STOP, _BEAD = 0.015, 0.15  # of the radius
LUG = 0.03  # of the radius: what juts in further can stop a tube
_USUAL_TUBE = 1.55  # outside over inside
_METRIC_TUBES = (2, 3, 4, 6, 8, 10, 12, 15, 16, 18, 22, 28, 35, 42, 54)  # mm outside
_INCH_TUBES = (1, 2, 4, 6, 8, 10, 12, 14, 18, 22, 26, 34)  # sixteenths
_TUBES = np.r_[_METRIC_TUBES, np.multiply(_INCH_TUBES, 25.4 / 16)] * 1e-3


def parse_pipes(inlet_bore: str | float | None, outlet_bore: str | float | None) -> Pair:
    def bore(diameter: str | float | None, name: str) -> float | None:
        size = None if diameter is None else parse_quantity(diameter, "length", name=name)
        if size is not None and size <= 0:
            raise InputError(f"{name} must be above zero.")
        return size

    return bore(inlet_bore, "inlet_bore"), bore(outlet_bore, "outlet_bore")


def sloping_end(end: str, depth: Floats, r: Floats, noise: float, or_else: str = "") -> Notice | None:
    """For a mouth that goes on as a pipe of its own bore."""
    reach = 0.02 * r[0] + 20 * noise
    if abs(r[0] - np.interp(reach, depth, r)) <= _MOUTH_SLOPE * reach:
        return None
    message = (
        f"The bore ends in a chamfer or cone at its {end}, where it is continued as a pipe of "
        f"{2e3 * r[0]:.4g} mm. If the real pipe differs, give --{end}-bore{or_else}."
    )
    return Notice("sloping-end", message, subject=end)


def parse_depths(given: str | float | Sequence[str | float] | None) -> Pair:
    """How deep the two tubes are pushed in. None is for cfdlink to find.

    >>> parse_depths("none"), parse_depths("auto,12mm")
    ((0.0, 0.0), (None, 0.012))
    """
    if given is None:
        return None, None
    items = re.split("[,;]", given) if isinstance(given, str) else given if isinstance(given, Sequence) else [given]
    words = {"auto": None, "none": 0.0, "0": 0.0}
    depths = [
        words[word] if (word := str(item).strip().lower()) in words else parse_quantity(item, "length", name="sockets")
        for item in items
    ]
    if len(depths) not in (1, 2) or any(depth is not None and depth < 0 for depth in depths):
        raise InputError(
            f"sockets: {given!r} does not say how deep the tubes go. Give auto, none or a depth, for both ends or for "
            "the inlet and the outlet: 15mm,none."
        )
    return depths[0], depths[-1]


@dataclass(frozen=True)
class _Seat:
    """A level stretch of a mouth, behind which the bore narrows."""

    radius: float
    depth: float
    behind: float  # the radius of the next level stretch
    fall: float  # the length over which the bore narrows to it
    slope: float  # of the first of that fall
    has_lead_in: bool  # a chamfer, cone or groove
    widens_again: float  # the depth at which the bore is as wide again, as behind an O-ring
    touches: float  # the share of its length at which the wall would guide a tube

    def holds(self, bore: float) -> bool:
        """Whether a tube that has this radius inside and the seat's outside could be bought."""
        return max(0.025 * bore, 0.08e-3) <= self.radius - bore <= 1.5e-3 + 0.6 * bore

    @property
    def is_stop(self) -> bool:
        return self.slope > _CONE or self.fall < 0.6 * self.radius

    @property
    def is_shoulder(self) -> bool:
        """Low and not gentle, as in a solder cup or at a rolled bead."""
        return self.slope > _SHOULDER and self.behind > (1 - _BEAD) * self.radius

    @property
    def has_tube_size(self) -> bool:
        """A stock tube's outside, plus room for solder or a sliding fit. Not a round figure, as 16 for 5/8 inch."""
        clearance, is_round = 2 * self.radius - _TUBES, abs(np.remainder(2e3 * self.radius + 0.25, 0.5) - 0.25) < 0.02
        return not is_round and bool(((clearance > 0.025e-3) & (clearance < 0.155e-3 + 0.0015 * _TUBES)).any())

    def is_like(self, other: "_Seat") -> bool:
        return abs(self.radius / other.radius - 1) < 0.01


def _least_depth(radius: float) -> float:
    return min(0.4 * radius, 0.009)  # a socket for welding is shallow, however wide


def _seats(depth: Floats, r: Floats, noise: float) -> list[_Seat]:
    """From the mouth inward. A tube passes grooves and threads, so only the narrowest radius so far counts."""
    even = np.linspace(0, min(depth[-1], 0.03 + 6 * r.max()), 4000)
    order = np.argsort(np.r_[depth, even], kind="stable")
    order = order[(order < len(depth)) | ~np.isin(np.r_[depth, even][order], depth)]
    s, wall, is_corner = np.r_[depth, even][order], np.r_[r, np.interp(even, depth, r)][order], order < len(depth)
    clear = np.minimum.accumulate(wall)
    window = 0.1 * clear
    level = (s >= window) & (np.interp(s - window, s, clear) - clear <= _TAPER * window + 3 * noise)
    levels, seats = runs(level), []
    for run, after in zip(levels, [*levels[1:], None], strict=False):
        end = run.stop - 1
        corners = np.flatnonzero(is_corner[: run.stop] & (s[: run.stop] >= s[end] - window[end]))
        if corners.size and wall[corners[-1]] < 1.01 * clear[end]:
            end = int(corners[-1])
        radius, behind = float(clear[end]), float(clear[after.start if after else -1])
        drop = radius - behind
        if drop < _LEAST_STOP * radius + 6 * noise or not _least_depth(radius) <= s[end] <= 0.025 + 4 * radius:
            continue
        passed = (np.arange(len(s)) <= end) & (clear < 1.1 * radius)
        touched = s[passed & (wall < 1.1 * radius)]
        if wall[passed].max() > 1.6 * radius + 0.002 or s[end] - touched[-1] > radius:
            continue  # a chamber
        first = min(0.9 * drop, 0.15 * radius)
        lengths = [s[np.argmax(clear <= radius - part)] - s[end] for part in (first, 0.95 * drop)]
        again = s[(s > s[end] + lengths[1]) & (wall > 0.98 * radius)]
        has_lead_in = bool(wall[: end + 1].max() > 1.02 * clear[run.start] + 6 * noise)
        slope = first / max(lengths[0], 1e-12)
        touches = float(np.average(wall[passed][1:] < 1.1 * radius, weights=np.diff(s[passed]) + 1e-15))
        seats.append(_Seat(radius, s[end], behind, lengths[1], slope, has_lead_in, again.min(initial=np.inf), touches))
    return seats


def _socket(seats: list[_Seat], pipe: float) -> _Seat | None:
    """Of a stepped mouth, the seat behind which the bore is most like the tube's."""
    fitting = [seat for seat in seats if seat.is_stop and seat.holds(pipe)]
    firm = [
        seat
        for seat in fitting
        if not (seat.behind > (1 - _BEAD) * seat.radius and seat.widens_again < fitting[-1].depth)
    ]
    return min(firm, key=lambda seat: abs(np.log(seat.behind / pipe)), default=None)


def _why_empty(seats: list[_Seat], pipe: float) -> str:
    if any(seat.holds(pipe) for seat in seats):
        return "it ends in a cone that is too gentle for a stop"
    if wider := [seat.radius for seat in seats if seat.radius > pipe]:
        return f"a tube that fills it would have a wall of {(wider[-1] - pipe) * 1e3:.3g} mm"
    return "it has no seat that ends at a stop"


def _flag(end: str, value: str) -> str:
    return f"--sockets {value},auto" if end == "inlet" else f"--sockets auto,{value}"


@dataclass(frozen=True, eq=False)
class Mouth:
    """One end of a wall, seen from outside."""

    end: str
    depth: Floats
    r: Floats
    noise: float
    lugs: Floats  # the depth and radius of all that juts into the bore on a part of its round only

    def _wider_than(self, radius: float) -> float:
        """The depth to which the bore is wider than this."""
        if not (narrow := np.flatnonzero(self.r <= radius)).size:
            return float(self.depth[-1])
        last = [narrow[0], max(narrow[0] - 1, 0)]
        return float(np.interp(radius, self.r[last], self.depth[last]))

    def pushed_in(self, bore: float | None, depth: float) -> tuple[float, Notice | None]:
        """As the user says."""
        if not depth:
            return 0.0, None
        if bore is None:
            raise InputError(f"sockets: a tube is pushed into the {self.end}, so give its bore with --{self.end}-bore.")
        room = self._wider_than(0.999 * bore / 2 - 3 * self.noise)
        if depth > room + 1e-6:
            raise InputError(
                f"sockets: a tube with a bore of {bore * 1e3:.4g} mm goes {room * 1e3:.4g} mm into the {self.end} at "
                f"most, not {depth * 1e3:.4g} mm."
            )
        corner = self.depth[np.argmin(np.abs(self.depth - depth))]
        depth = corner if abs(corner - depth) < 0.01 * bore else depth  # a rounded figure must leave no crevice
        message = f"A tube with a bore of {bore * 1e3:.4g} mm fills {depth * 1e3:.4g} mm of the {self.end}, as asked."
        return depth, Notice("socket-filled", message, size=depth, subject=self.end)

    def fitted(self, bore: float) -> tuple[float, Notice | None]:
        """How deep a pipe of this bore goes in."""
        seats, pipe = _seats(self.depth, self.r, self.noise), bore / 2
        if self.lugs.size and not _socket(seats, pipe):  # dimples and ribs stop a tube too
            points = np.vstack([np.column_stack([self.depth, self.r]), self.lugs])
            depths, least = points[np.argsort(points[:, 0], kind="stable")].T
            seats = _seats(depths, least, self.noise)
        if seat := _socket(seats, pipe):
            # A fillet at the stop, or its blur in CT, would leave a crevice that is too narrow to matter.
            closed = self._wider_than(max(pipe, seat.behind) + 3 * self.noise + 1e-7)
            depth = closed if 0 < closed - seat.depth < 0.1 * seat.radius + 10 * self.noise else seat.depth
            message = (
                f"The {self.end} is taken as a socket of {2e3 * seat.radius:.4g} mm. A tube with a bore of "
                f"{bore * 1e3:.4g} mm fills it up to its stop, {depth * 1e3:.4g} mm deep. If the pipe ends at the "
                f"mouth, give {_flag(self.end, 'none')}, or another depth in its place."
            )
            return depth, Notice("socket-filled", message, size=depth, subject=self.end)
        if (wide := self._wider_than(1.01 * pipe + 3 * self.noise)) < min(_least_depth(pipe), self.depth[-1]):
            return 0.0, None
        depth = max((seat.depth for seat in seats if seat.radius > pipe), default=wide)
        message = (
            f"The {self.end} is wider than its pipe of {bore * 1e3:.4g} mm, and is not taken as a socket, since "
            f"{_why_empty(seats, pipe)}. The pipe ends at the mouth. If it is pushed in, give the depth, such as "
            f"{_flag(self.end, f'{depth * 1e3:.4g}mm')}."
        )
        return 0.0, Notice("socket-not-filled", message, size=depth, subject=self.end)

    @cached_property
    def _round_seats(self) -> list[_Seat]:
        """Without a hexagon's, the crests of ribs, and those at whose end an obstacle begins."""
        depths, found = self.lugs[:, 0], []
        for seat in _seats(self.depth, self.r, self.noise):
            near = np.abs(depths - seat.depth - seat.fall / 2) < seat.fall / 2 + 0.2 * seat.radius
            if seat.touches > 0.4 and (not depths[near].size or np.ptp(depths[near]) < 20 * self.noise):
                found.append(seat)
        return found

    def _looks_like_socket(self, seat: _Seat, other: "Mouth") -> bool:
        """With no pipe to go by, a step needs a second sign. Crimps and orifices have steps too."""
        others = [s for s in other._round_seats if s.slope > _FACE or s.is_shoulder]
        is_bead, is_paired = (
            seat.widens_again < seat.depth + seat.radius,
            any(seat.is_like(s) and s.is_stop for s in other._round_seats[:1]),
        )
        is_throat = not others and abs(other.r[0] / seat.radius - 1) < 0.01  # in a pipe
        if seat.has_tube_size and seat.is_stop and (is_paired or not is_throat):
            return True
        if seat.slope <= _FACE:
            return seat.is_shoulder and (not is_bead or (is_paired and seat.is_like(self._round_seats[0])))
        if is_throat or seat.depth > 2 * seat.radius + 0.02:  # as long as the pipe before an orifice
            return False
        is_union = seat.depth > 2.8 * seat.radius and any(s.holds(s.behind) for s in others)
        return seat.has_lead_in or (seat.holds(seat.behind) and (is_union or seat.radius < _USUAL_TUBE * seat.behind))

    def likely_socket(self, other: "Mouth") -> Notice | None:
        has_one = any(other._looks_like_socket(seat, self) for seat in other._round_seats)
        for seat in reversed(self._round_seats):
            if self._looks_like_socket(seat, other) or (has_one and seat.slope > _FACE):
                message = (
                    f"The {self.end} looks like a socket, {2e3 * seat.radius:.4g} mm wide and {seat.depth * 1e3:.4g} "
                    f"mm deep. It is left empty, and goes on as a pipe of {2e3 * self.r[0]:.4g} mm. If a tube is "
                    f"pushed into it, give that tube's bore with --{self.end}-bore. If not, give "
                    f"{_flag(self.end, 'none')}."
                )
                return Notice("socket-empty", message, size=seat.depth, subject=self.end)
        return None


def mouths(wall: Wall, noise: float) -> tuple[Mouth, Mouth]:
    (x, r), openings = wall.points.T, wall.openings
    least = openings.least + np.nan_to_num(wall.off_centre)
    juts = (openings.blockage > 0) | ((wall.out_of_round > LUG * openings.radius) & ~wall.threaded)
    lugs = np.column_stack([wall.stations, np.minimum(least, openings.radius).clip(1e-6)])[juts]
    turned = np.column_stack([x[-1] - lugs[::-1, 0], lugs[::-1, 1]])
    return Mouth("inlet", x, r, noise, lugs), Mouth("outlet", x[-1] - x[::-1], r[::-1], noise, turned)


def with_tubes(x: Floats, r: Floats, bores: Pair, depths: Sequence[float]) -> tuple[Floats, Floats]:
    """The wall with each tube in its place."""
    if sum(depths) > np.ptp(x) + 1e-9:
        raise InputError(f"sockets: the two tubes would overlap, since the bore is {np.ptp(x) * 1e3:.4g} mm long.")
    for bore, depth in zip(bores, depths, strict=True):
        if bore is not None and depth:
            stop = x[0] + depth
            rest = x > stop + 1e-9
            behind = np.interp(stop + 1e-9, x, r)
            step = [(stop, behind)] if rest.any() and abs(behind - bore / 2) > 1e-7 else []
            x, r = np.array([(x[0], bore / 2), (stop, bore / 2), *step, *zip(x[rest], r[rest], strict=True)]).T
        x, r = -x[::-1], r[::-1]  # each end in turn comes first
    is_level = np.r_[False, (np.abs(np.diff(r)[:-1]) <= 1e-7) & (np.abs(np.diff(r)[1:]) <= 1e-7), False]
    return (x[~is_level], r[~is_level]) if any(depths) else (x, r)
