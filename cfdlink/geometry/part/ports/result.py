"""A part's ports, and the choice of two of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.part.axis import Axis, direction_name
from cfdlink.geometry.part.ports.choice import Passage
from cfdlink.geometry.part.ports.ends import End
from cfdlink.geometry.part.ports.sealing import enclosure
from cfdlink.geometry.part.result import PartBore
from cfdlink.geometry.part.sockets import parse_depths, parse_pipes
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.solid import Enclosure, Port
from cfdlink.geometry.space import place, unit
from cfdlink.notices import HasNotices, Notice, Notices, notice_keys
from cfdlink.units import parse_quantity

Choice = int | str | Sequence[float | str] | None
_ALONG = np.cos(np.radians(25))


def port_lines(ports: Sequence[Port]) -> list[str]:
    return [
        f"{number}: {port.diameter * 1e3:.4g} mm at {place(port.centre)}, facing {direction_name(port.direction)}"
        for number, port in enumerate(ports, 1)
    ]


def port_facts(ports: Sequence[Port]) -> list[dict[str, Any]]:
    return [{"number": number, **vars(port)} for number, port in enumerate(ports, 1)]


def ends_of(bore: PartBore, ports: tuple[Port, ...]) -> list[int]:
    """The numbers of the ports at its inlet and its outlet, or none if it lacks one."""
    centres, directions = np.array([[port.centre, port.direction] for port in ports]).transpose(1, 0, 2)
    aside = np.linalg.norm(np.cross(centres - bore.origin, bore.axis), axis=1)
    numbers = []
    for sense, end in ((-1, bore.inlet), (1, bore.outlet)):
        fits = (sense * directions @ bore.axis > _ALONG) & (aside < [port.diameter / 2 for port in ports])
        if not fits.any():
            return []
        numbers.append(1 + int(np.argmin(np.where(fits, np.linalg.norm(centres - end, axis=1), np.inf))))
    return numbers


def _runs_forward(inlet: End, outlet: End) -> bool:
    """Whether the coordinate that changes most on the way rises, as along the axis of `read_part`."""
    way = unit(outlet.centre - inlet.centre)
    return bool(Axis(way, way).pointing(None).direction @ way > 0)


def _best_pair(pairs: list[tuple[End, End]]) -> tuple[End, End]:
    """The widest, where a straight run counts for a quarter more. Of equals, the first."""
    widths = np.array([min(a.radius, b.radius) + 0.1 * max(a.radius, b.radius) for a, b in pairs])
    widths *= [1.25 if a.direction @ b.direction < -0.99 else 1 for a, b in pairs]
    return pairs[int(np.argmax(widths > 0.99 * widths.max()))]


def numbered(passage: Passage) -> list[End]:
    """The default inlet and outlet, and then the others by their width and place."""
    ends = sorted(passage.ends, key=lambda end: tuple(np.round(end.centre / passage.scene.size, 3)))
    a, b = _best_pair(list(combinations([end for end in ends if end not in passage.shut], 2)))
    others = sorted((end for end in ends if end not in (a, b)), key=lambda end: -float(f"{end.radius:.2g}"))
    return [a, b, *others] if _runs_forward(a, b) else [b, a, *others]


@dataclass(frozen=True, eq=False)
class PartPorts(HasNotices):
    """The openings of a part's flow passage, in metres and in the file's coordinates.

    Attributes:
        name: The file's, without its ending.
        format: The kind of file, such as ``"STEP"``.
        synthetic: Whether the file says that it is.
        points, triangles: The whole part.
        ports: Numbered from 1. The first two are the default inlet and outlet.
        solid: What the file's solid was taken for: the ``"wall"`` round the passage, or the ``"fluid"`` in it.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    name: str
    format: str
    synthetic: bool
    points: Floats
    triangles: Indices
    ports: tuple[Port, ...]
    solid: str
    warnings: tuple[str, ...]
    _passage: Passage
    _source: str

    _shown = ("name", "format", "solid", "ports")

    def listing(self) -> list[str]:
        """A line for each port."""
        return port_lines(self.ports)

    def to_dict(self) -> dict[str, Any]:
        """As ``cfdlink scan --json`` prints it."""
        facts = {
            "format": self.format,
            "synthetic": self.synthetic,
            "solid": self.solid,
            "ports": port_facts(self.ports),
        }
        return facts | notice_keys(self.warnings)

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self._source}: {reason} Its ports are {'; '.join(self.listing())}.")

    def _index(self, given: Choice, name: str) -> int | None:
        if given is None:
            return None
        items = re.split("[,;]", given.strip(" ()[]")) if isinstance(given, str) else np.ravel(np.array(given, object))
        if len(items) == 1 and re.fullmatch(r"[0-9]{1,9}", text := str(items[0])):
            if not 1 <= int(text) <= len(self.ports):
                raise self._refusal(f"there is no port {text} to be the {name}.")
            return int(text) - 1
        if len(items) != 3:
            raise self._refusal(f"the {name} is a port's number or a point such as 0mm,30mm,0mm, not {given!r}.")
        point = np.array([0 if str(at).strip() == "0" else parse_quantity(at, "length", name=name) for at in items])
        apart = np.linalg.norm([port.centre for port in self.ports] - point, axis=1)
        nearest, second = np.argsort(apart, kind="stable")[:2]
        is_near = apart[nearest] < max(2 * self.ports[nearest].diameter, 0.25 * self._passage.scene.size)
        if not is_near or apart[nearest] > 0.8 * apart[second]:
            raise self._refusal(f"the {name} at {place(point)} is not plainly near one port.")
        return int(nearest)

    def pair(self, inlet: Choice = None, outlet: Choice = None) -> tuple[int, int]:
        """The numbers of the ports that ``inlet`` and ``outlet`` name, as `enclose` takes them."""
        ends, given = self._passage.ends, (self._index(inlet, "inlet"), self._index(outlet, "outlet"))
        if given[0] is not None and given[0] == given[1]:
            raise self._refusal(f"port {given[0] + 1} cannot be both the inlet and the outlet.")
        for index in given:
            if index is not None and ends[index] in self._passage.shut:
                raise self._refusal(f"port {index + 1} is shut off from the others. Export the valve as it is open.")
        if given == (None, None):
            return 1, 2
        free = [end for end in ends if end not in self._passage.shut]
        inlets, outlets = (free if index is None else [ends[index]] for index in given)
        a, b = _best_pair([(a, b) for a in inlets for b in outlets if a is not b])
        return ends.index(a) + 1, ends.index(b) + 1

    def enclose(
        self,
        inlet: Choice = None,
        outlet: Choice = None,
        *,
        inlet_bore: str | float | None = None,
        outlet_bore: str | float | None = None,
        sockets: str | float | Sequence[str | float] | None = None,
    ) -> tuple[Enclosure, tuple[Notice, ...]]:
        """The fluid between two ports, with the others plugged, and what must be known of that.

        Args:
            inlet: A port's number, or a point near it in m or as text such as ``"0mm,30mm,0mm"``.
            outlet: Likewise. By default they are the widest pair, with a preference for a straight run.
            inlet_bore, outlet_bore, sockets: As in `read_part`.
        """
        pipes, depths, notices = parse_pipes(inlet_bore, outlet_bore), parse_depths(sockets), Notices()
        numbers, ends, lines = self.pair(inlet, outlet), self._passage.ends, self.listing()
        if len(ends) > 2 and (inlet is None or outlet is None):
            message = (
                f"Of {len(ends)} ports, the inlet is {lines[numbers[0] - 1]}, and the outlet is "
                f"{lines[numbers[1] - 1]}. --inlet and --outlet choose others."
            )
            notices.add(Notice("ports-chosen", message))
        if others := [line for number, line in enumerate(lines, 1) if number not in numbers]:
            message = f"No flow passes the other ports, which are plugged at their faces: {'; '.join(others)}."
            notices.add(Notice("ports-plugged", message, size=len(others)))
        walls = enclosure(self._passage, [ends[number - 1] for number in numbers], pipes, depths, notices)
        return walls, tuple(notice.at(self._source) for notice in notices)
