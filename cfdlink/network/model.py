"""A network: nodes, and links between them. SI."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cfdlink.elements import Element
from cfdlink.errors import InputError
from cfdlink.fluid import Fluid
from cfdlink.notices import some_of
from cfdlink.tables.text import suggest


@dataclass(frozen=True, slots=True)
class Node:
    """A junction, or a boundary with a ``pressure`` or an ``inflow`` (negative where fluid is drawn off).

    ``state`` is that of the fluid which enters the network here, such as ``{"temperature": 318.15}``.
    """

    name: str
    elevation: float = field(default=0.0, kw_only=True)
    pressure: float | None = field(default=None, kw_only=True)
    inflow: float = field(default=0.0, kw_only=True)
    state: Mapping[str, float] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not math.isfinite(self.elevation + self.inflow):
            raise InputError(f"The elevation and inflow of node {self.name} must be finite numbers.")
        if self.pressure is not None and not 0 < self.pressure < math.inf:
            raise InputError(f"The pressure of node {self.name} is absolute and must be above zero.")
        if self.pressure is not None and self.inflow:
            raise InputError(f"Node {self.name} has a pressure and an inflow. Give one: the other is the result.")


@dataclass(frozen=True, slots=True)
class Link:
    """Elements in series. Flow from ``start`` to ``end`` counts as positive."""

    name: str
    start: str
    end: str
    elements: Sequence[Element]

    def __post_init__(self) -> None:
        if not self.elements:
            raise InputError(f"Link {self.name} has no elements.")
        if self.start == self.end:
            raise InputError(f"Link {self.name} runs from node {self.start} to itself.")


@dataclass(frozen=True, kw_only=True)
class Network:
    """``state`` is that of all fluid which enters at a node with no state of its own."""

    fluid: Fluid | str
    nodes: Sequence[Node]
    links: Sequence[Link]
    state: Mapping[str, float] | None = None
    two_phase: str = "homogeneous"
    name: str = "network"

    def __post_init__(self) -> None:
        for kind, parts in (("node", self.nodes), ("link", self.links)):
            if not parts:
                raise InputError(f"The network has no {kind}s.")
            if twice := [name for name, count in Counter(part.name for part in parts).items() if count > 1]:
                raise InputError(f"More than one {kind} is named {some_of(twice)}.")
        names = {node.name for node in self.nodes}
        for link in self.links:
            for end in (link.start, link.end):
                if end not in names:
                    hint = suggest(end, sorted(names)) if len(names) < 2000 else ""
                    raise InputError(f"Link {link.name} ends at {end!r}, which is not a node. {hint}".strip())
