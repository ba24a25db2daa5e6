"""The interface between an element and the solvers. All values are SI."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from cfdlink.errors import InputError
from cfdlink.fluid import Fluid, State
from cfdlink.notices import Notice

GRAVITY = 9.80665
# A float for one element at one flow, an array for many elements or many flows.
Values = Any
_SHOWN_IN = {"length": (1e3, " mm"), "angle": (180 / np.pi, " degrees")}


class Geometry(NamedTuple):
    """What the solvers need to know of an element's shape. A bore that is not known is NaN."""

    length: Values = 0.0
    volume: Values = 0.0
    inlet_diameter: Values = float("nan")
    outlet_diameter: Values = float("nan")
    rise: Values = 0.0


@dataclass(frozen=True)
class Stream:
    """What enters an element. The flow is positive or zero: backward flow meets ``element.reversed()``."""

    fluid: Fluid
    state: State
    mass_flow: Values
    two_phase: str = "homogeneous"


@dataclass(frozen=True, kw_only=True)
class Passage:
    """What an element does to a stream.

    ``choke_ratio`` grows with the flow and passes 1 at the most that the element can carry from this inlet state.
    Above 1 the other values are ignored. ``flash_position`` is the distance from the element's inlet at which a liquid
    starts to boil. ``warnings`` are notices without a place: the solver adds the element's name.
    """

    outlet_pressure: Values
    charge: Values = 0.0
    choke_ratio: Values = 0.0
    heat: Values = 0.0  # J/kg taken up; the solver accounts for height
    flash_position: Values = float("nan")
    uncertainty: Values = 0.0  # 95 % half width of the pressure drop
    details: Mapping[str, Values] = field(default_factory=dict)
    warnings: Collection[str] = ()

    def __post_init__(self) -> None:
        if isinstance(by_topic := self.warnings, Mapping):
            notices = [Notice("element-range", text, subject=key, out_of_range=True) for key, text in by_topic.items()]
            object.__setattr__(self, "warnings", notices)


@dataclass(frozen=True, kw_only=True)
class Element:
    """One part of a line. ``keys`` maps the file keys, which are also the fields, to their kinds."""

    type: ClassVar[str]
    keys: ClassVar[Mapping[str, str]] = {}
    expands: ClassVar[bool] = False  # an expansion device: flashing and choking in it are its job
    is_tubing: ClassVar[bool] = False  # sizing and what-ifs give it another ``diameter``

    name: str = ""

    def geometry(self) -> Geometry:
        raise NotImplementedError

    def reversed(self) -> Self:
        """The element as a flow from its outlet to its inlet meets it."""
        return self

    def march(self, stream: Stream) -> Passage:
        """Carry an array of flows through the element. The default takes them one at a time."""
        passages = [
            self.march_point(Stream(stream.fluid, stream.state.at(index), float(flow), stream.two_phase))
            for index, flow in enumerate(stream.mass_flow)
        ]
        numbers = ("outlet_pressure", "charge", "choke_ratio", "heat", "flash_position", "uncertainty")
        topics = dict.fromkeys(key for passage in passages for key in passage.details)
        return Passage(
            **{key: np.array([getattr(passage, key) for passage in passages], dtype=float) for key in numbers},
            details={key: [passage.details.get(key) for passage in passages] for key in topics},
            warnings=[notice for passage in passages for notice in passage.warnings],
        )

    def march_point(self, stream: Stream) -> Passage:
        """Carry one flow through the element: every value is a float."""
        raise NotImplementedError

    def require_positive(self, *names: str, or_zero: bool = False) -> None:
        """For ``__post_init__``: each named field must be finite and positive, unless it is None."""
        for name in names:
            value = getattr(self, name)
            if value is not None and not (0 < value < np.inf or (or_zero and value == 0)):
                limit = "zero or more" if or_zero else "above zero"
                scale, unit = _SHOWN_IN.get(self.keys.get(name, ""), (1.0, ""))
                given = f"{value * scale:g}{unit}"
                raise InputError(f"The {name.replace('_', ' ')} of a {self.type} must be {limit}, not {given}.")

    def require_choice(self, name: str, choices: tuple[str, ...]) -> None:
        """For ``__post_init__``: the field must be one of ``choices``, in any case."""
        value = str(getattr(self, name)).strip().lower().replace("_", "-")
        if value not in choices:
            raise InputError(f"The {name} of a {self.type} must be one of {', '.join(choices)}, not {value!r}.")
        object.__setattr__(self, name, value)


def circle_area(diameter: Values) -> Values:
    return np.pi / 4 * diameter**2


def mirrored(element: Any, **changes: Any) -> Any:
    """For ``reversed``: the element with its ``rise`` turned over, and any other changes."""
    if getattr(element, "rise", 0):
        changes["rise"] = -element.rise
    return replace(element, **changes) if changes else element
