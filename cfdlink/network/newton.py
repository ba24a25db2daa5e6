"""Newton's method on the flows of all links and the pressures of all nodes.

Each link is linearised and put into the nodes' mass balances, which leaves one sparse system for the pressures (the
gradient method of Todini and Pilati). Properties follow one iteration behind.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from cfdlink.elements import Element
from cfdlink.elements.base import GRAVITY
from cfdlink.errors import ComputationError
from cfdlink.line.march import describe_flow, label
from cfdlink.network.array_links import ArrayLinks
from cfdlink.network.graph import Graph
from cfdlink.network.marched_link import MarchedLink
from cfdlink.network.pacing import Extrapolation, Relaxation
from cfdlink.network.properties import LinkStates, Properties, naming
from cfdlink.notices import some_of

_MOST_ITERATIONS = 150
_TOLERANCE = 1e-8
_ROUNDING = 1e-14
_MARCHED_TOLERANCE = 2e-6
# Beyond these a link's mean density is not good enough, and it is marched.
_DENSITY_CHANGE = 0.05
_MACH = 0.2


class Newton:
    def __init__(
        self,
        graph: Graph,
        elements: Sequence[Sequence[Element]],
        arrays: ArrayLinks,
        properties: Properties,
        model: str,
    ) -> None:
        self.graph, self.elements, self.arrays, self.properties, self.model = graph, elements, arrays, properties, model
        self.fluid, self.rise = properties.fluid, arrays.by_link(arrays.rise)
        self.highest = graph.highest_fixed()
        self.pressure = np.where(graph.is_fixed, graph.fixed_pressure, self.highest)
        self.flow, self.heat = np.zeros((2, arrays.count))
        self.marched: dict[int, MarchedLink] = {}
        self.iterations, self.relaxation = 0, Relaxation(arrays.count)
        self.density = self.viscosity = self.friction_density = self.by_start = self.by_end = np.ones(arrays.count)
        self.states: LinkStates = self._update_properties(rough=True)

    def solve(self) -> None:
        """First with the properties at the highest boundary pressure, where nothing flashes or chokes."""
        is_simple = not self.properties.varies and not self.arrays.has_device.any()
        self._gauge_devices()
        self._start()
        self._converge(_TOLERANCE if is_simple else 1e-3, rough=True)
        if (
            not self.arrays.has_device.any()
            and (np.abs(self.states.nodes.dv_dp) * self.states.nodes.density < 1e-7).all()
        ):
            self._refuse_negative(self.pressure)
        if not is_simple:
            self.pressure = np.maximum(self.pressure, 0.2 * np.nanmin(self.graph.fixed_pressure) * (self.pressure <= 0))
            if self.arrays.has_device.any():  # their stand-ins may be far off
                self.pressure = np.minimum(self.pressure, 5 * self.highest)
            self._converge(_TOLERANCE, rough=False)

    def _refuse_negative(self, pressure: np.ndarray) -> None:
        if pressure.min() > 0:
            return
        below = [self.graph.node_names[node] for node in np.argsort(pressure)[: (pressure <= 0).sum()]]
        flashing = " The liquid would flash, and the flow choke, before that." if self.fluid.minimum_pressure else ""
        raise ComputationError(
            f"The pressure falls below zero at node {some_of(below)}, down to {pressure.min() / 1e5:.4g} bar: "
            f"the network cannot carry this flow, or lift it so high.{flashing}"
        )

    def _update_properties(self, *, rough: bool) -> LinkStates:
        graph, arrays = self.graph, self.arrays
        # Where a link's elements rise by more than its nodes do, the excess costs enthalpy too.
        excess = self.rise - (graph.elevation[graph.end] - graph.elevation[graph.start])
        gain = self.heat - GRAVITY * np.where(np.abs(excess) > 1e-6, excess, 0.0) * np.where(self.flow < 0, -1, 1)
        at = self.highest if rough else self.pressure
        states = self.properties.states(np.where(graph.is_fixed, self.pressure, at), self.flow, gain, at)
        inlet, outlet = states.inlet, states.outlet
        self.density, self.viscosity = (inlet.density + outlet.density) / 2, (inlet.viscosity + outlet.viscosity) / 2
        self.friction_density = self.density
        if not rough:
            self._mark_marched(states)
            # To first order in Mach squared, acceleration adds to the loss and the cooling that goes with it takes off.
            loss = np.abs(arrays.element_loss(self.flow, self.density, self.viscosity)) + 1e-300
            flux_squared = self.flow**2 * arrays.by_link(loss / arrays.area**2) / arrays.by_link(loss)
            effect = flux_squared * ((inlet.dv_dp + outlet.dv_dp) / 2 + inlet.dv_dh / (2 * self.density))
            self.friction_density = self.density * (1 + np.clip(effect, -0.1, 0.1))
        return states

    def lowest_pressures(self) -> np.ndarray:
        """By element, the lower of the pressures at its two ends."""
        loss = self.arrays.element_loss(self.flow, self.friction_density, self.viscosity)
        return np.minimum(*self.arrays.element_pressures(self.pressure[self.graph.start], loss, self.density))

    def _mark_marched(self, states: LinkStates) -> None:
        arrays, inlet, outlet = self.arrays, states.inlet, states.outlet
        needs = arrays.has_device | (inlet.quality >= 0) | (outlet.quality >= 0)
        needs |= np.abs(outlet.density / inlet.density - 1) > _DENSITY_CHANGE
        needs |= -((self.flow / arrays.narrowest) ** 2) * outlet.dv_dp > _MACH**2
        # Over a high point the pressure may be lower than at either end.
        climbs = arrays.by_link(np.abs(arrays.rise)) > np.abs(self.rise) + 1e-6
        if climbs.any():
            lowest = np.minimum.reduceat(self.lowest_pressures(), arrays.first)
            needs |= climbs & (lowest < self.fluid.flash_pressure(inlet.enthalpy))
        for link in np.flatnonzero(needs).tolist():
            if link not in self.marched:
                self.marched[link] = self._marched_link(link)

    def _marched_link(self, link: int) -> MarchedLink:
        rises = self.arrays.rise[self.arrays.first[link] :][: len(self.elements[link])].tolist()
        return MarchedLink(self.elements[link], rises, self.fluid, self.model)

    def _gauge_devices(self) -> None:
        """Give each link with a device the loss coefficient that it shows at a small pressure drop."""
        for link in np.flatnonzero(self.arrays.has_device).tolist():
            inlet = self.states.inlet.at(link)
            drop = 0.1 * inlet.pressure
            with naming(f"Link {self.graph.link_names[link]}"):
                flow = self._marched_link(link).flow_at_drop(inlet, drop)
            if flow > 0:
                self.arrays.stand_in(link, flow=flow, loss=drop, density=inlet.density)

    def _imbalance(self, loss: np.ndarray) -> np.ndarray:
        """The pressure that each link has to spare."""
        return (
            self.pressure[self.graph.start] - self.pressure[self.graph.end] - loss - GRAVITY * self.rise * self.density
        )

    def _conductance(self, slope: np.ndarray) -> np.ndarray:
        """A link with no loss, or next to none, would make the system singular."""
        least = 1e-12 / (self.arrays.narrowest * 1e-3)
        return 1 / np.maximum(np.abs(slope), np.maximum(least, 1e-13 * slope.max()))

    def changes(
        self, shift: np.ndarray, unbalanced: np.ndarray | float = 0.0, *, exact: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of pressures and flows, if each link's flow wants to ``shift`` and each node is ``unbalanced`` by so much."""
        graph = self.graph
        pressure = graph.pressure_change(self.by_start, self.by_end, unbalanced - graph.outflow(shift), exact=exact)
        return pressure, shift + self.by_start * pressure[graph.start] - self.by_end * pressure[graph.end]

    def _start(self) -> None:
        """Solve the network as if each link kept the resistance that it has at a common speed."""
        typical = self.arrays.narrowest * np.sqrt(1e3 * self.density)
        loss, _ = self.arrays.loss(typical, self.density, self.viscosity)
        self.by_start = self.by_end = self._conductance(loss / typical)
        spare = self._imbalance(0 * loss)
        pressure, self.flow = self.changes(spare * self.by_start, self.graph.inflow)
        self.pressure = self.pressure + pressure

    def _linearise(self, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Each link's wanted change of flow, and its error in multiples of what is allowed."""
        graph, size = self.graph, np.abs(self.flow)
        loss, slope = self.arrays.loss(self.flow, self.friction_density, self.viscosity)
        spare = self._imbalance(loss)
        self.by_start = self.by_end = self._conductance(slope)
        shift, noise = spare * self.by_start, _ROUNDING * np.abs(self.pressure).max()
        error = np.abs(spare) / (tolerance * (np.abs(loss) + 1e-3 * np.abs(loss).mean()) + noise)
        if self.marched:
            self.by_end = self.by_end.copy()
        for index, link in self.marched.items():
            ends = (self.states.nodes.at(node[index]) for node in (graph.start, graph.end))
            small = 1e-3 * self.arrays.narrowest[index] * self.density[index]
            with naming(f"Link {graph.link_names[index]}"):
                tangent = link.tangent(float(self.flow[index]), *ends, small=float(small))
            shift[index], self.by_start[index], self.by_end[index] = tangent
            self.heat[index] = link.march.of_passages("heat").sum() if link.march else 0.0
            allowed = max(tolerance, _MARCHED_TOLERANCE) * size[index] + 1e5 * noise * max(tangent[1:])
            error[index] = np.inf if link.failures else abs(tangent.shift) / allowed
        return shift, error

    def _converge(self, tolerance: float, *, rough: bool) -> None:
        graph, extrapolation = self.graph, Extrapolation()
        for iteration in range(_MOST_ITERATIONS):
            if not rough:
                self._follow_properties()
            elif self.properties.varies and iteration < 2:
                self.states = self._update_properties(rough=True)
            shift, error = self._linearise(tolerance * (1 if iteration < 30 else 100))
            if error.max() <= 1 and self._is_at_rest():
                self.flow = np.zeros_like(self.flow)
            unbalanced = graph.inflow - graph.outflow(self.flow)
            scale = max(np.abs(self.flow).max(), np.abs(graph.inflow).max())
            is_balanced = np.abs(unbalanced[graph.free]).max(initial=0.0) <= 1e-12 * scale + 1e-30
            if error.max() <= 1 and is_balanced and (rough or self.relaxation.is_settled):
                return
            self.iterations += 1
            pressure, flow = self.changes(shift, unbalanced)
            if not (np.isfinite(pressure).all() and np.isfinite(flow).all()):
                break
            factor = 1.0
            if is_balanced and not self.relaxation.is_wary:
                factor = extrapolation.factor(np.concatenate([flow / (scale or 1.0), pressure / self.highest]))
            if iteration > 30 and iteration % 4 == 0:  # breaks a cycle
                factor = 0.5
            self.flow = self.flow + factor * flow
            self.pressure = self.pressure + factor * pressure if rough else self._kept_positive(factor * pressure)
        if not rough or not (self.properties.varies or self.arrays.has_device.any()):
            self._give_up(int(error.argmax()))

    def _is_at_rest(self) -> bool:
        """Whether all that flows is driven by the rounding of the pressures."""
        noise = _ROUNDING * np.abs(self.pressure).max()
        return not self.graph.inflow.any() and bool((np.abs(self.flow) <= noise * self.by_start).all())

    def _follow_properties(self) -> None:
        now = np.array([self.density, self.viscosity, self.friction_density])
        self.states = self._update_properties(rough=False)
        wanted = np.array([self.density, self.viscosity, self.friction_density])
        now[:, list(self.marched)] = wanted[:, list(self.marched)]
        loss, _ = self.arrays.loss(self.flow, now[2], now[1])
        column = GRAVITY * np.abs(self.rise) * now[0]
        self.density, self.viscosity, self.friction_density = self.relaxation.step(now, wanted, np.abs(loss), column)

    def _kept_positive(self, change: np.ndarray) -> np.ndarray:
        pressure = np.clip(self.pressure + change, 0.5 * self.pressure, 3 * self.pressure)
        lowest = np.maximum(4 * self.fluid.minimum_pressure, 1e-3 * self.highest)
        starved = np.flatnonzero((pressure < lowest) & (self.pressure + change <= 0))
        if len(starved):
            self._refuse_demand(int(starved[0]))
        return pressure

    def _refuse_demand(self, node: int) -> NoReturn:
        raise ComputationError(
            f"The pressure falls below zero at node {self.graph.node_names[node]}: "
            f"the network cannot carry this flow, or lift it so high.{self.describe_limits()}"
        )

    def describe_limits(self) -> str:
        sentences = []
        for index, link in self.marched.items():
            if link.march is not None and link.choked is not None:
                flow, flashed = describe_flow(link.march.mass_flow[0]), link.march.flash_element(0)
                text = f" Link {self.graph.link_names[index]} chokes in {label(link.choked)} at {flow}."
                if flashed is not None:
                    text += f" The liquid starts to flash in {label(link.march.series.elements[flashed])}."
                sentences.append((link.march.states[0].pressure[0], text))
        return max(sentences)[1] if sentences else ""

    def _give_up(self, link: int) -> NoReturn:
        loss, _ = self.arrays.loss(np.ones(self.arrays.count), self.density, self.viscosity)
        cause = "has no resistance" if loss[link] <= 0 else "is furthest from a solution"
        raise ComputationError(
            f"The network did not converge in {self.iterations} iterations. Link {self.graph.link_names[link]} {cause}."
            + self.describe_limits()
        )
