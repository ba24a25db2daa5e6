"""A network: nodes, and links between them. SI."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import chain
from operator import attrgetter, eq
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cfdlink.elements import Element, Pipe
from cfdlink.elements.pipe import DRAWN_TUBE_ROUGHNESS
from cfdlink.elements.stack import Alike
from cfdlink.elements.two_phase import DEFAULT_MODEL
from cfdlink.elements.values import Floats, Indices
from cfdlink.errors import InputError
from cfdlink.fluid import STATE_KINDS, Fluid
from cfdlink.notices import Notice, some_of
from cfdlink.tables.text import suggest
from cfdlink.units import Measure, Quantity, parse_quantity
from cfdlink.units.quantities import located

_NODE_KINDS = {"elevation": "length", "pressure": "pressure", "inflow": "mass_flow"}


def _state_in_si(state: Mapping[str, Quantity] | None) -> dict[str, float] | None:
    if state is None:
        return None
    if not isinstance(state, Mapping):
        raise InputError(f'a state is a mapping such as {{"temperature": "45 C"}}, not {state!r:.60}.')
    for key in state.keys() - STATE_KINDS.keys():
        raise InputError(f"a state has no {key!r}. {suggest(str(key), list(STATE_KINDS))}")
    return {key: parse_quantity(value, STATE_KINDS[key], name=key) for key, value in state.items() if value is not None}


@dataclass(frozen=True, slots=True)
class Node:
    """A junction, or a boundary with a ``pressure`` or an ``inflow``. Every value may be text with its unit.

    Args:
        name: What links call it.
        elevation: Above any one level [m].
        pressure: Absolute [Pa].
        inflow: Into the network, so negative where fluid is drawn off [kg/s].
        state: Of the fluid that enters here: one of temperature [K], subcooling [K], superheat [K], quality and
            enthalpy [J/kg], as in ``{"temperature": "45 C"}``.
    """

    name: str
    _: KW_ONLY
    elevation: Measure = 0.0
    pressure: Measure | None = None
    inflow: Measure = 0.0
    state: Mapping[str, Quantity] | None = None

    def __post_init__(self) -> None:
        is_plain = type(self.elevation) is float is type(self.inflow) and self.pressure is None is self.state
        if is_plain and math.isfinite(self.elevation + self.inflow):  # a network may have a million
            return
        with located(f"Node {self.name}"):
            for key, kind in _NODE_KINDS.items():
                if (value := getattr(self, key)) is not None or key != "pressure":
                    object.__setattr__(self, key, parse_quantity(value, kind, name=key))
            object.__setattr__(self, "state", _state_in_si(self.state))
        if self.pressure is not None and not 0 < self.pressure < math.inf:
            raise InputError(f"The pressure of node {self.name} is absolute and must be above zero.")
        if self.pressure is not None and self.inflow:
            raise InputError(f"Node {self.name} has a pressure and an inflow. Give one: the other is the result.")


@dataclass(frozen=True, slots=True)
class Link:
    """Elements in series. Flow from ``start`` to ``end`` counts as positive.

    Args:
        name: For results and messages.
        start: The name of the node at its first element.
        end: The name of the node at its last.
        elements: Such as `Pipe` and `Pump`.
    """

    name: str
    start: str
    end: str
    elements: Sequence[Element]

    def __post_init__(self) -> None:
        if not self.elements:
            raise InputError(f"Link {self.name} has no elements.")
        if type(self.elements) is not list and isinstance(self.elements, Element):
            raise InputError(f"The elements of link {self.name} are a list, even if there is one.")
        if self.start == self.end:
            raise InputError(f"Link {self.name} runs from node {self.start} to itself.")


class PipeLinks(Sequence[Link]):
    """Links of one `Pipe` each, from arrays: the ``links`` of a large network, built many times faster than one by one.

    Each of the pipe's arguments is one value for all, which may be text with its unit, or an array in SI.

    Args:
        names: Of the links.
        start: The name of each one's first node.
        end: The name of each one's last node.
        diameter: The bore [m].
        length: Along the axis [m].
        roughness: Of the wall [m].
        heat_transfer_coefficient: From the fluid to the surroundings, per area of the bore's wall [W/(m2 K)].
        ambient_temperature: Of the surroundings [K].

    >>> PipeLinks(["ab", "bc"], ["a", "b"], ["b", "c"], diameter="25 mm", length=[3.0, 4.0])[1].elements[0].length
    4.0
    """

    def __init__(
        self,
        names: Sequence[str],
        start: Sequence[str],
        end: Sequence[str],
        *,
        diameter: ArrayLike,
        length: ArrayLike,
        roughness: ArrayLike = DRAWN_TUBE_ROUGHNESS,
        heat_transfer_coefficient: ArrayLike = 0.0,
        ambient_temperature: ArrayLike | None = None,
    ) -> None:
        given = {**locals(), "rise": 0.0}
        self.names, self.start, self.end = (
            np.asarray(v).tolist() if hasattr(v, "dtype") else list(v) for v in (names, start, end)
        )
        if not len(self.names) == len(self.start) == len(self.end):
            raise InputError("PipeLinks needs as many names as starts and ends.")
        columns = {key: self._column(key, given[key]) for key in Pipe.keys}
        self.pipes = Alike(Pipe, columns)
        # Whatever is wrong with any pipe is wrong with one of these, whose own checks then say what.
        tests = [*columns.values(), columns["roughness"] / (columns["diameter"] + 1e-300)]
        tests += [np.isnan(columns["ambient_temperature"]) * columns["heat_transfer_coefficient"]]
        tests += [
            np.nan_to_num(columns["ambient_temperature"], nan=300.0),
            np.fromiter(map(eq, self.start, self.end), float),
        ]
        for index in {int(extreme(values)) for values in tests for extreme in (np.argmin, np.argmax) if self.names}:
            self[index]

    def _column(self, key: str, given: Any) -> Floats:
        try:
            value = parse_quantity(given, Pipe.keys[key], name=key) if isinstance(given, str) else given
            return np.broadcast_to(np.array(value, dtype=float), len(self.names))
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(f"The {key} of PipeLinks is one value, or one number in SI for each link.") from None

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        with located(f"Link {self.names[index]}"):
            pipe = self.pipes[index]
        return Link(self.names[index], self.start[index], self.end[index], [pipe])


class Topology(NamedTuple):
    node_names: list[str]
    link_names: list[str]
    start: list[int]  # by link, the index of its node
    end: list[int]


@dataclass(frozen=True, kw_only=True)
class Network:
    """Nodes and the links between them.

    Args:
        fluid: A name such as "Water", or a `ConstantFluid`.
        nodes: At least one of them has a pressure.
        links: Between the nodes: a list of `Link`, or `PipeLinks`.
        state: As for a `Node`: that of all fluid which enters at a node with no state of its own.
        two_phase: The model of two-phase flow, as for `solve_line`.
        name: For the result.
        warnings: How its file was read. Results repeat them.
    """

    fluid: Fluid | str
    nodes: Sequence[Node]
    links: Sequence[Link]
    state: Mapping[str, Quantity] | None = None
    two_phase: str = DEFAULT_MODEL
    name: str = "network"
    warnings: tuple[Notice, ...] = field(default=(), compare=False)
    topology: Topology = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        with located("The network's state"):
            object.__setattr__(self, "state", _state_in_si(self.state))
        if isinstance(self.links, PipeLinks):
            links, *ends = self.links.names, self.links.start, self.links.end
        else:  # copied, since the topology would not follow a change to the caller's list
            vars(self)["links"] = tuple(self.links)
            links, *ends = (list(map(attrgetter(key), self.links)) for key in ("name", "start", "end"))
        vars(self)["nodes"] = tuple(self.nodes)
        nodes = list(map(attrgetter("name"), self.nodes))
        index = dict(zip(nodes, range(len(nodes)), strict=True))
        for kind, names, count in (("node", nodes, len(index)), ("link", links, len(set(links)))):
            if not names:
                raise InputError(f"The network has no {kind}s.")
            if count < len(names):
                twice = [name for name, times in Counter(names).items() if times > 1]
                raise InputError(f"More than one {kind} is named {some_of(twice)}.")
        try:
            start, end = (list(map(index.__getitem__, names)) for names in ends)
        except KeyError as error:
            (missing,) = error.args
            link = next(link for link in self.links if missing in (link.start, link.end))
            hint = suggest(str(missing), sorted(map(str, nodes))) if len(nodes) < 2000 else ""
            raise InputError(f"Link {link.name} ends at {missing!r}, which is not a node. {hint}".strip()) from None
        object.__setattr__(self, "topology", Topology(nodes, links, start, end))

    def flat_elements(self) -> tuple[Sequence[Element], Indices]:
        """Those of all links in a row, and how many each link has."""
        if isinstance(self.links, PipeLinks):
            return self.links.pipes, np.ones(len(self.links), np.intp)
        listed = list(map(attrgetter("elements"), self.links))
        return list(chain.from_iterable(listed)), np.fromiter(map(len, listed), np.intp, len(listed))
