"""The two readings of a CAD or CT file: a bore to revolve, and a passage between two ports to solve in 3D."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink import __version__
from cfdlink.errors import InputError
from cfdlink.geometry.part import CLOUD, PartBore, PartPorts, find_ports, part_format, read_part
from cfdlink.geometry.part.axis import parse_axis
from cfdlink.geometry.part.doubts import why_not_revolved
from cfdlink.geometry.part.ports.result import ends_of
from cfdlink.geometry.profile_file import PartOptions, read_wall
from cfdlink.geometry.solid import Solid
from cfdlink.geometry.whole_part import WholePart, thinned
from cfdlink.notices import Notice, Notices, quietly
from cfdlink.study.define.study import ENDS, Part
from cfdlink.units import parse_quantities


@dataclass(frozen=True, eq=False)
class PartFile:
    """Each reading is made when it is first needed, and raises no warning, since it may not be the one that is kept."""

    path: Path
    options: Mapping[str, Any]  # those of `read_part`, and ``geometry``, ``inlet`` and ``outlet``
    name: str
    synthetic: bool = False

    def with_options(self, options: Mapping[str, Any]) -> PartFile:
        return replace(self, options={**self.options, **options}) if options else self

    @cached_property
    def digest(self) -> str:
        """Of all that its readings follow from."""
        with self.path.open("rb") as stream:
            content = hashlib.file_digest(stream, "sha256").hexdigest()
        facts = [content, self.options, self.name, self.synthetic, __version__]
        return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()

    @cached_property
    def format(self) -> str | None:
        return part_format(self.path)

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: self.options[name] for name in names if self.options.get(name) is not None}

    @cached_property
    def ports(self) -> PartPorts | InputError:
        try:
            with quietly():
                return find_ports(self.path, **self._given("unit", "solid"))
        except InputError as error:
            return error

    @cached_property
    def bore(self) -> PartBore | InputError:
        """From ``inlet`` to ``outlet``, or the reason why there is none."""
        options = self._given(*PartOptions.__annotations__)
        if self._given(*ENDS) and options.get("flip"):
            raise InputError("--inlet and --outlet set the direction, so --flip cannot go with them.")
        try:
            with quietly():
                bore = read_part(self.path, **options)
                options["flip"] = True
                return read_part(self.path, **options) if self._is_reversed(bore) else bore
        except InputError as error:
            return error

    def _is_reversed(self, bore: PartBore) -> bool:
        if not (given := self._given(*ENDS)):
            return False
        if isinstance(self.ports, InputError):
            named, ends = {end: _end_number(bore, place, end) for end, place in given.items()}, [1, 2]
        else:
            named, ends = dict(zip(ENDS, self.ports.pair(**given), strict=True)), ends_of(bore, self.ports.ports)
        for is_reversed, numbers in ((False, ends), (True, ends[::-1])):
            if numbers and all(named[end] == numbers[ENDS.index(end)] for end in given):
                return is_reversed
        raise InputError(f"{self.path.name}: --inlet and --outlet do not name the two ends of a straight bore.")

    @property
    def is_synthetic(self) -> bool:
        """By its study's word, or its own."""
        found = self.bore.profile if isinstance(self.bore, PartBore) else self.ports
        return self.synthetic or getattr(found, "synthetic", False)

    def _has(self, code: str) -> bool:
        return isinstance(self.bore, PartBore) and any(notice.code == code for notice in self.bore.notices)

    def _is_for_a_bolt(self, bore: PartBore) -> bool:
        """Whether the passage turns or is offset, and lies beside this hole."""
        if self._given("axis") or isinstance(self.ports, InputError):
            return False
        first, second = self.ports.ports[:2]
        aside = np.cross(np.subtract(first.centre, second.centre), first.direction)
        return bool(np.linalg.norm(aside) > first.diameter / 2) and not ends_of(bore, self.ports.ports)

    @property
    def _other_passages(self) -> list[Notice]:
        """The bore's notices of passages that do not share its ports, so that a solution in 3D leaves them out too."""
        if not (isinstance(self.bore, PartBore) and self._has("several-bores") and isinstance(self.ports, PartPorts)):
            return []
        ports, widest = self.ports.ports, 2.1 * self.bore.profile.r.max()
        is_apart = len(ports) == 2 and ends_of(self.bore, ports) and all(port.diameter < widest for port in ports)
        return [notice for notice in self.bore.notices if is_apart and notice.code == "several-bores"]

    @property
    def why_not_revolved(self) -> str:
        """Empty if its profile is true to it."""
        if isinstance(self.bore, InputError):
            return "no straight, round bore joins its inlet and its outlet"
        if (self._has("profile-beside-ports") or self._has("several-bores")) and self._is_for_a_bolt(self.bore):
            return "its straight hole is for a bolt, and its passage lies beside that"
        if why := why_not_revolved(set(self.bore.notices) - set(self._other_passages)):
            return why
        # An ejector's port opens behind a step, where no ray from the axis reaches it.
        is_fed = self._has("undercut-filled") and isinstance(self.ports, PartPorts) and len(self.ports.ports) > 2
        return "a further port leads into its bore" * is_fed

    @property
    def why_not_3d(self) -> str:
        """As far as that shows without a search for its ports."""
        if self.format in ("DXF", CLOUD):
            return f"a {self.format} has no closed surface"
        if self._has("part-cut-open"):
            return "it is cut open"
        return "--crop keeps a stretch of a straight bore" * bool(self._given("crop"))

    def as_profile(self, reason: str = "", *notices: Notice) -> Part:
        if isinstance(self.bore, InputError):
            raise self.bore
        bore = replace(self.bore, warnings=(*self.bore.warnings, *notices))
        profile = replace(bore.profile, name=self.name, synthetic=self.is_synthetic)
        return Part(profile, bore=bore, reason=reason, file=self)

    def as_solid(self, reason: str) -> Part:
        solid, whole = self._passage
        return Part(solid.profile, solid=solid, whole=whole, reason=reason, file=self)

    @cached_property
    def _passage(self) -> tuple[Solid, WholePart]:
        from cfdlink.geometry.solid_survey import survey_enclosure

        if isinstance(found := self.ports, InputError):
            if isinstance(self.bore, InputError) and str(self.bore) != str(found):
                raise type(self.bore)(f"{self.bore} Nor can it be solved in 3D: {self.bare(found)}")
            raise found
        ends = self._ends(found)
        enclosure, notices = found.enclose(**ends, **self._given("inlet_bore", "outlet_bore", "sockets"))
        (inlet, outlet), (points, triangles) = found.pair(**ends), thinned(found.points, found.triangles)
        whole = WholePart(
            format=found.format,
            points=points,
            triangles=triangles,
            ports=found.ports,
            inlet=inlet,
            outlet=outlet,
            solid=found.solid,
            warnings=tuple(Notices([*found.warnings, *self._other_passages, *notices])),
        )
        return survey_enclosure(enclosure, name=self.name, synthetic=self.is_synthetic), whole

    def _ends(self, found: PartPorts) -> dict[str, Any]:
        """The ports at the ends of its bore, as if it were revolved; or else those that the options name."""
        given, direction = self._given(*ENDS), parse_axis(self.options.get("axis")).direction
        if isinstance(self.bore, PartBore):
            if numbers := ends_of(self.bore, found.ports):
                return dict(zip(ENDS, numbers, strict=True))
            if not self._is_for_a_bolt(self.bore):
                raise InputError(f"{self.path.name}: no ports are found at the two ends of its bore.")
        way = np.subtract(found.ports[1].centre, found.ports[0].centre)
        is_reversed = (direction is not None and way @ direction < 0) != bool(self.options.get("flip"))
        return given or ({"inlet": 2, "outlet": 1} if is_reversed else {})

    def bare(self, error: InputError) -> str:
        """Its text without the file's name."""
        return str(error).removeprefix(f"{self.path.name}: ").removeprefix(f"{self.name}: ")


def read_source(path: Path, options: Mapping[str, Any], name: str) -> Part | PartFile:
    """A table is read at once. Of the options it takes only ``geometry``, and leaves that to the caller."""
    if part_format(path):
        return PartFile(path, options, name)
    profile, _ = read_wall(path, **{key: value for key, value in options.items() if key != "geometry"})
    return Part(replace(profile, name=name))


def _end_number(bore: PartBore, given: Any, name: str) -> int:
    """For a drawing or a cloud, whose only ports are the two ends of its bore."""
    if str(given).strip() in ("1", "2"):
        return int(given)
    if str(given).strip().isdigit() or len(point := parse_quantities(given, "length", name=name)) != 3:
        raise InputError(f"The {name} is 1, 2 or a point such as 0mm,30mm,0mm, not {given!r}.")
    return 1 + int(np.argmin(np.linalg.norm(np.subtract([bore.inlet, bore.outlet], point), axis=1)))
