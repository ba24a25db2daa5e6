"""Carries enthalpy through a network, and gives each link its density and viscosity."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import compress
from operator import attrgetter
from typing import NamedTuple, cast

import numpy as np

from cfdlink.elements.base import GRAVITY
from cfdlink.elements.values import Flags, Floats, Indices, Values
from cfdlink.errors import CfdlinkError, ComputationError, InputError
from cfdlink.fluid import Fluid, RealFluid, State
from cfdlink.line.march import state_or_solid
from cfdlink.network.graph import Graph
from cfdlink.network.model import Network
from cfdlink.notices import some_of


class LinkStates(NamedTuple):
    nodes: State
    inlet: State  # by link, at its upstream node
    outlet: State  # by link, at its downstream node, before mixing


@contextmanager
def naming(place: str) -> Iterator[None]:
    try:
        yield
    except CfdlinkError as error:
        raise (InputError if isinstance(error, InputError) else ComputationError)(f"{place}: {error}") from error


class Properties:
    def __init__(self, network: Network, graph: Graph, fluid: Fluid) -> None:
        self.graph, self.fluid = graph, fluid
        self.varies = isinstance(fluid, RealFluid)
        self.own_state = set(compress(range(graph.count), map(attrgetter("state"), network.nodes)))
        self.sources: dict[int, Mapping[str, float]] = {}
        self.entering = np.full(graph.count, np.nan)
        self.height = GRAVITY * graph.elevation
        # What leaves a link is ``kept`` times what enters it, plus ``gain``. Both count enthalpy and height together.
        self.kept, self.gain = np.ones(len(graph.start)), np.zeros(len(graph.start))
        self.unrelieved = np.zeros(len(graph.start), dtype=bool)  # links whose gain has no way out
        self.may_supply = graph.is_fixed | (graph.inflow > 0)
        closed = [graph.node_names[index] for index in sorted(self.own_state) if not self.may_supply[index]]
        if closed and self.varies:
            raise InputError(
                f"Node {some_of(closed)}: no fluid enters here, so it cannot be given a state. "
                "Its temperature is a result."
            )
        for index in np.flatnonzero(self.may_supply).tolist():
            if state := network.nodes[index].state or network.state:
                self.sources[index] = cast(Mapping[str, float], state)
        if self.varies:
            self._require_states(graph.inflow > 0)
            self._require_states(self.may_supply & ~np.isin(graph.part, graph.part[list(self.sources)]))

    def _require_states(self, supplies: np.ndarray) -> None:
        if unknown := [self.graph.node_names[node] for node in np.flatnonzero(supplies) if node not in self.sources]:
            raise InputError(
                f"Node {some_of(unknown)}: the state of the {self.fluid.name} that enters here is not given. "
                "Give the node, or the fluid, a temperature, subcooling, superheat or quality."
            )

    def _source(self, node: int, pressure: float) -> float:
        with naming(f"Node {self.graph.node_names[node]}"):
            return self.fluid.inlet_state(pressure, **self.sources[node]).enthalpy

    def _update_sources(self, pressure: np.ndarray) -> None:
        """On the way to the solution a state may be impossible for a while. ``check`` has the last word."""
        failures = []
        for node in self.sources:
            if np.isnan(self.entering[node]) or not self.graph.is_fixed[node]:
                try:
                    self.entering[node] = self._source(node, float(pressure[node]))
                except CfdlinkError as error:
                    failures.append((node, error))
        known = self.graph.part[~np.isnan(self.entering)]
        for node, failure in failures:
            if self.graph.part[node] not in known or (node in self.own_state and self.graph.is_fixed[node]):
                raise failure

    def check(self, pressure: np.ndarray, flow: np.ndarray) -> None:
        """Every node that supplies fluid in the solution must say what state it is in."""
        if self.varies:
            supplies = self.may_supply & (self.graph.supply(flow) > 1e-9 * np.abs(flow).max())
            self._require_states(supplies)
            for node in np.flatnonzero(supplies).tolist():
                self._source(node, float(pressure[node]))

    def set_heat(self, links: Indices | int, node: Indices | int, enthalpy: Values, gain: Values, kept: Values) -> None:
        """Links take up ``gain`` if they are fed from ``node`` with this ``enthalpy``, and keep a share of any more."""
        self.kept[links], self.gain[links] = kept, gain + (1 - kept) * (enthalpy + self.height[node])

    def states(self, pressure: Floats, flow: Floats, climb: Floats, at: Floats, held: Flags) -> LinkStates:
        """Properties are taken at the pressures ``at``. ``climb`` is what each link rises by beyond its nodes."""
        graph, (up, down) = self.graph, self.graph.ends(flow)
        if not self.varies:
            nodes = self.fluid.state(at, 0 * at)
            return LinkStates(nodes, *[self.fluid.state(at[up], 0 * flow)] * 2)
        self._update_sources(pressure)
        kept, gain = np.where(held, 1.0, self.kept), np.where(held, 0.0, self.gain - GRAVITY * climb)
        if gain.any():  # a closed loop would warm up for ever
            self.unrelieved = graph.closed_loops(flow, kept < 1) & (gain != 0)
            gain[self.unrelieved] = 0.0
        total = graph.mix(flow, kept, gain, self.entering + self.height, held)
        nodes = self._named_states(at, total - self.height, lambda node: f"Node {graph.node_names[node]}")
        down = np.where(held, up, down)  # nothing arrives at its end
        arriving = kept * total[up] + gain - self.height[down]
        outlet = self._named_states(at[down], arriving, lambda link: f"Link {graph.link_names[link]}")
        return LinkStates(nodes, nodes.take(up), outlet)

    def columns(self, nodes: State, links: Indices) -> tuple[Floats, Floats]:
        """The mean density of these links if they were filled from their start, and from their end."""

        def filled(source: Indices, far: Indices) -> Floats:
            enthalpy = nodes.enthalpy[source] + self.height[source] - self.height[far]
            return (nodes.density[source] + state_or_solid(self.fluid, nodes.pressure[far], enthalpy).density) / 2

        start, end = self.graph.start[links], self.graph.end[links]
        return filled(start, end), filled(end, start)

    def _named_states(self, pressure: np.ndarray, enthalpy: np.ndarray, name: Callable[[int], str]) -> State:
        try:
            return state_or_solid(self.fluid, pressure, enthalpy)
        except ComputationError:
            for index in np.argsort(pressure).tolist():
                with naming(name(index)):
                    state_or_solid(self.fluid, pressure[[index]], enthalpy[[index]])
            raise
