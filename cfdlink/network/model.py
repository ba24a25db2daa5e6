"""A network: nodes, and links between them. SI."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from operator import attrgetter
from typing import NamedTuple

from cfdlink.elements import Element
from cfdlink.elements.two_phase import DEFAULT_MODEL
from cfdlink.elements.values import Measure
from cfdlink.errors import InputError
from cfdlink.fluid import STATE_KINDS, Fluid
from cfdlink.notices import Notice, some_of
from cfdlink.tables.text import suggest
from cfdlink.units import Quantity, parse_quantity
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
        if self.start == self.end:
            raise InputError(f"Link {self.name} runs from node {self.start} to itself.")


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
        links: Between the nodes.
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
        # Copies, since the topology would not follow a change to the caller's lists.
        vars(self).update(nodes=tuple(self.nodes), links=tuple(self.links))
        nodes, links = (list(map(attrgetter("name"), parts)) for parts in (self.nodes, self.links))
        index = dict(zip(nodes, range(len(nodes)), strict=True))
        for kind, names, count in (("node", nodes, len(index)), ("link", links, len(set(links)))):
            if not names:
                raise InputError(f"The network has no {kind}s.")
            if count < len(names):
                twice = [name for name, times in Counter(names).items() if times > 1]
                raise InputError(f"More than one {kind} is named {some_of(twice)}.")
        try:
            start, end = (list(map(index.__getitem__, map(attrgetter(key), self.links))) for key in ("start", "end"))
        except KeyError as error:
            (missing,) = error.args
            link = next(link for link in self.links if missing in (link.start, link.end))
            hint = suggest(str(missing), sorted(map(str, nodes))) if len(nodes) < 2000 else ""
            raise InputError(f"Link {link.name} ends at {missing!r}, which is not a node. {hint}".strip()) from None
        object.__setattr__(self, "topology", Topology(nodes, links, start, end))
