"""Newton's method on the flows of all links and the pressures of all nodes.

Each link is linearised and put into the nodes' mass balances, which leaves one sparse system for the pressures (the
gradient method of Todini and Pilati). Properties follow one iteration behind, except for buoyancy.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import NoReturn

import numpy as np

from cfdlink.elements.base import GRAVITY
from cfdlink.elements.values import Flags, Floats, Values
from cfdlink.errors import ComputationError
from cfdlink.line.series import describe_flow, label
from cfdlink.network.buoyancy import coupled_changes, weight_slopes
from cfdlink.network.links import Links
from cfdlink.network.properties import naming
from cfdlink.network.step_size import Extrapolation, TrustRegion
from cfdlink.network.stops import NO_FLOW
from cfdlink.notices import some_of

_MOST_ITERATIONS = 200
_TOLERANCE, _ROUGH_TOLERANCE = 1e-8, 1e-3
_ROUNDING = 1e-14
_MARCHED_TOLERANCE = 2e-6
# As close as properties are evaluated. Smaller changes are noise, and would keep the flows from settling.
_SAME = 2e-7


class Newton:
    def __init__(self, links: Links) -> None:
        self.links, self.graph, self.arrays, self.stops = links, links.graph, links.arrays, links.stops
        self.iterations = 0
        self._weight_slopes: Floats | None = None  # while buoyancy matters
        self.by_start = self.by_end = np.ones(self.arrays.count)
        self._starving = np.zeros(self.graph.count)  # by node, for how many steps it has headed below zero

    def solve(self) -> None:
        """First with rough properties, and with stand-ins for the devices."""
        links, has_devices = self.links, self.arrays.has_device.any()
        is_simple = not links.properties.varies and not has_devices
        links.gauge_devices()
        self._start()
        self._converge(_TOLERANCE if is_simple else _ROUGH_TOLERANCE, rough=True)
        self.stops.cut_off(links.flow * (self.arrays.closed | is_simple))
        links.find_supply_bore()
        if not has_devices and (np.abs(links.states.nodes.dv_dp) * links.states.nodes.density < 1e-7).all():
            self._refuse_negative(links.pressure)
        if is_simple and not links.mark_fast():
            return
        links.pressure = np.maximum(links.pressure, 0.2 * np.nanmin(self.graph.fixed_pressure) * (links.pressure <= 0))
        if has_devices:  # their stand-ins may be far off
            links.pressure = np.minimum(links.pressure, 5 * links.highest - np.minimum(self.arrays.opening, 0).sum())
        if links.properties.varies and self.arrays.exchanges_heat.any():
            self._start_heat()
        self._converge(_TOLERANCE, rough=False)

    def _refuse_negative(self, pressure: np.ndarray) -> None:
        if pressure.min() > 0:
            return
        below = [self.graph.node_names[node] for node in np.argsort(pressure)[: (pressure <= 0).sum()]]
        flashing = " The liquid would flash, and the flow choke, before that." if self.links.fluid.has_dome else ""
        raise ComputationError(
            f"The pressure falls below zero at node {some_of(below)}, down to {pressure.min() / 1e5:.4g} bar: "
            f"the network cannot carry this flow, or lift it so high.{flashing}"
        )

    def _spare(self, loss: Values) -> Floats:
        """The pressure that each link has to spare."""
        links = self.links
        drop = links.pressure[self.graph.start] - links.pressure[self.graph.end]
        return drop - loss - self.arrays.opening - GRAVITY * links.rise * links.density

    def _conductance(self, slope: np.ndarray) -> np.ndarray:
        """A link with no loss, or next to none, would make the system singular."""
        least = 1e-12 / (self.arrays.narrowest * 1e-3)
        return ~self.stops.held / np.maximum(np.abs(slope), np.maximum(least, 1e-13 * slope.max()))

    def changes(
        self, shift: np.ndarray, unbalanced: np.ndarray | float = 0.0, *, exact: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of pressures and flows, if each link's flow wants to ``shift`` and each node is ``unbalanced`` by so much."""
        graph = self.graph
        pressure = graph.pressure_change(self.by_start, self.by_end, unbalanced - graph.outflow(shift), exact=exact)
        return pressure, shift + self.by_start * pressure[graph.start] - self.by_end * pressure[graph.end]

    def _typical(self) -> tuple[Floats, Floats]:
        """Each link's flow at a common speed, and its loss there."""
        flow = self.arrays.narrowest * np.sqrt(1e3 * self.links.density)
        return flow, self.arrays.loss(flow, self.links.density, self.links.viscosity)[0]

    @cached_property
    def _common_flow(self) -> float:
        flow, has_device = self._typical()[0], self.arrays.has_device
        return float(flow.max() if has_device.all() else np.median(flow[~has_device]))

    def _start(self) -> None:
        """Solve the network as if each link kept the resistance that it has at a common speed."""
        flow, loss = self._typical()
        self.by_start = self.by_end = self._conductance(loss / flow)
        pressure, self.links.flow = self.changes(self._spare(0.0) * self.by_start, self.graph.inflow)
        self.links.pressure = self.links.pressure + pressure

    def _start_heat(self) -> None:
        """Carry the heat round before the first step. A loop at rest, which buoyancy may drive, gets a push."""
        links, (flow, loss) = self.links, self._typical()
        still = self.arrays.exchanges_heat & ~self.arrays.closed & (np.abs(links.flow) < 0.02 * self._common_flow)
        if still.any() and links.rise.any():
            self.stops.change(stop=self.stops.stopped, release=self.stops.stopped)
            # Each heater and cooler forces a forward flow. The first is the strongest, in case they oppose each other.
            self.by_start = self.by_end = self._conductance(loss / flow) * np.where(still, 1e-3, 1.0)
            push = 0.1 * self._common_flow * still * (1 + 1 / np.maximum(np.cumsum(still), 1) ** 2)
            links.flow = links.flow + self.changes(push)[1]
        for _ in range(2):
            links.update(rough=False)
            self._linearise(_ROUGH_TOLERANCE)
        links.update(rough=False)

    def _linearise(self, tolerance: float) -> tuple[Floats, Floats]:
        """Each link's wanted change of flow, and its error in multiples of what is allowed."""
        graph, links, held, size = self.graph, self.links, self.stops.held, np.abs(self.links.flow)
        loss, slope = self.arrays.loss(links.flow, links.friction_density, links.viscosity)
        spare = self._spare(loss) * ~held
        self.by_start = self.by_end = self._conductance(slope)
        shift, noise = spare * self.by_start, _ROUNDING * np.abs(links.pressure).max()
        weight = 0.0 if self._weight_slopes is None else 0.1 * GRAVITY * np.abs(links.rise) * links.density
        error = np.abs(spare) / (tolerance * (np.abs(loss) + 1e-3 * np.abs(loss).mean() + weight) + noise)
        if marched := links.marched:
            self.by_end = self.by_end.copy()
        for index, link in marched.items():
            ends = [links.states.nodes.at(nodes[index]) for nodes in (graph.start, graph.end)]
            small = 1e-3 * self.arrays.narrowest[index] * links.density[index]
            with naming(f"Link {graph.link_names[index]}"):
                tangent = link.tangent(float(links.flow[index]), *ends, small=float(small))
            shift[index], self.by_start[index], self.by_end[index] = tangent
            allowed = max(tolerance, _MARCHED_TOLERANCE) * size[index] + 1e5 * noise * max(tangent[1:])
            error[index] = np.inf if link.failures else abs(tangent.shift) / allowed
            if link.march and self.arrays.exchanges_heat[index] and size[index] > small and links.properties.varies:
                lag = (
                    link.march.states.enthalpy[0, -1] - links.states.outlet.enthalpy[index]
                )  # the nodes must have it too
                error[index] = max(
                    error[index], abs(lag) / (1e-5 * abs(link.march.heat.sum()) + 0.01) * _TOLERANCE / tolerance
                )
        return shift, error

    def _converge(self, tolerance: float, *, rough: bool) -> None:
        graph, links, extrapolation, since = self.graph, self.links, Extrapolation(), 0
        trust = TrustRegion()
        for iteration in range(_MOST_ITERATIONS):
            if not rough:
                self._follow_properties()
            elif links.properties.varies and iteration < 2:
                links.update(rough=True)
            if self._stop_links(rough=rough):
                extrapolation, since = Extrapolation(), iteration
            allowed = tolerance * (1 if iteration - since < 30 else 100)
            shift, error = self._linearise(allowed)
            if error.max() <= 1 and self._is_at_rest():
                links.flow = np.zeros_like(links.flow)
            unbalanced = graph.inflow - graph.outflow(links.flow)
            scale = max(np.abs(links.flow).max(), np.abs(graph.inflow).max())
            is_balanced = np.abs(unbalanced[graph.free]).max(initial=0.0) <= 1e-12 * scale + 1e-30
            is_near = is_balanced and error.max() <= max(100 * _TOLERANCE / allowed, 1.0) * (1 if rough else 10)
            if is_near and self._release_links(rough=rough):
                extrapolation, since = Extrapolation(), iteration
                continue
            if error.max() <= 1 and is_balanced:
                return
            self.iterations += 1
            pressure, flow = self._step(shift, unbalanced)
            if not (np.isfinite(pressure).all() and np.isfinite(flow).all()):
                break
            factor = 1.0
            if is_balanced:
                factor = extrapolation.factor(np.concatenate([flow / (scale or 1.0), pressure / links.highest]))
            if iteration - since > 30 and iteration % 4 == 0:  # breaks a cycle
                factor = 0.5
            if self._weight_slopes is not None:  # a far step would mix the fluid up beyond recognition
                factor = min(factor, trust.factor(flow, max(scale, 0.02 * self._common_flow)))
            links.flow = links.flow + factor * flow
            links.pressure = links.pressure + factor * pressure if rough else self._kept_positive(factor * pressure)
        if not rough or not (links.properties.varies or self.arrays.has_device.any()):
            self._give_up(int(error.argmax()))

    def _step(self, shift: Floats, unbalanced: Floats) -> tuple[Floats, Floats]:
        plain = self.changes(shift, unbalanced)
        if self._weight_slopes is None:
            return plain
        coupled = coupled_changes(self.links, self._weight_slopes, self.by_start, self.by_end, shift, unbalanced)
        # A step against the forces that act heads for an unstable state.
        return coupled if coupled and (coupled[1] * plain[1] / (self.by_start + 1e-300)).sum() > 0 else plain

    def _columns(self, which: Flags) -> Floats:
        """The weight [Pa] of these links if they are filled from their start, and from their end. Zero for others."""
        weights, at = np.zeros((2, self.arrays.count)), np.flatnonzero(which)
        if len(at):
            weights[:, at] = GRAVITY * self.links.rise[at] * self.links.properties.columns(self.links.states.nodes, at)
        return weights

    def _stop_links(self, *, rough: bool) -> bool:
        """Those that run backward and cannot, and sloping ones that keep turning round, which may be stratified."""
        links, stops, arrays = self.links, self.stops, self.arrays
        buoyant = not rough and links.properties.varies and links.rise.any()
        if not (buoyant or arrays.one_way.any()):
            return False
        least = NO_FLOW * np.abs(links.flow).max()
        stop = arrays.one_way & (links.flow < -least)
        if buoyant:
            stop |= stops.reversing(links.flow) & (links.rise != 0) & ~arrays.one_way
        ties_that_flow = stops.stopped & (np.where(arrays.one_way, links.flow, np.abs(links.flow)) > least) & ~stop
        if has_changed := stops.change(stop=stop, release=ties_that_flow):
            links.flow = links.flow * ~stops.held
            if not rough:
                self._follow_properties()
        return has_changed

    def _release_links(self, *, rough: bool) -> bool:
        """Those that the pressures would open, each with a first guess of its flow."""
        links, graph, arrays = self.links, self.graph, self.arrays
        if not (held := self.stops.held & ~arrays.closed).any():
            return False
        drop, (ahead, back) = (
            links.pressure[graph.start] - links.pressure[graph.end],
            self._columns(held & ~arrays.one_way),
        )
        push = np.where(arrays.one_way, np.maximum(self._spare(0.0), 0.0), drop - np.clip(drop, back, ahead))
        push = np.where(arrays.one_way | (ahead > back), push, drop - (ahead + back) / 2)
        for index in np.flatnonzero(held & arrays.one_way & arrays.has_device & (not rough)).tolist():
            with suppress(ComputationError):
                reached = links.marched_link(index).rest_pressure(links.states.nodes.at(graph.start[index]))
                push[index] = max(reached - links.pressure[graph.end[index]], 0.0)
        if not (release := held & (np.abs(push) > 1e-9 * links.pressure.max())).any():
            return False
        flow, loss = self._typical()
        guess = flow * np.sqrt(np.minimum(np.abs(push) / (loss + 1e-30), 100))
        guess = np.where(arrays.one_way, guess, np.minimum(guess, 0.01 * np.abs(links.flow).max() or np.inf))
        links.flow = np.where(release, np.sign(push) * guess, links.flow)
        self.stops.change(stop=release, release=release)
        return True

    def _is_at_rest(self) -> bool:
        """Whether all that flows is driven by the rounding of the pressures."""
        noise = _ROUNDING * np.abs(self.links.pressure).max()
        return not self.graph.inflow.any() and bool((np.abs(self.links.flow) <= noise * self.by_start).all())

    def _follow_properties(self) -> None:
        links = self.links
        now = np.array([links.density, links.viscosity, links.friction_density])
        links.update(rough=False)
        wanted = np.array([links.density, links.viscosity, links.friction_density])
        self._weight_slopes = weight_slopes(links)
        if self._weight_slopes is None:
            is_same = np.abs(wanted / now - 1).max(axis=0) <= _SAME
            links.density, links.viscosity, links.friction_density = np.where(is_same, now, wanted)

    def _kept_positive(self, change: np.ndarray) -> np.ndarray:
        pressure = np.clip(self.links.pressure + change, 0.5 * self.links.pressure, 3 * self.links.pressure)
        lowest = np.maximum(4 * self.links.fluid.minimum_pressure, 1e-3 * self.links.highest)
        self._starving = (self._starving + 1) * (self.links.pressure + change <= 0)
        is_choked = any(link.choked for link in self.links.marched.values())
        starved = np.flatnonzero(self._starving >= np.where(pressure < lowest, 1, 4 if is_choked else np.inf))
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
        for index, link in self.links.marched.items():
            if link.march is not None and link.choked is not None:
                flow, flashed = describe_flow(link.march.mass_flow[0]), link.march.flash_element[0]
                text = f" Link {self.graph.link_names[index]} chokes in {label(link.choked)} at {flow}."
                if flashed >= 0:
                    text += f" The liquid starts to flash in {label(link.march.series.elements[flashed])}."
                sentences.append((link.march.pressure[0, 0], text))
        return max(sentences)[1] if sentences else ""

    def _give_up(self, link: int) -> NoReturn:
        loss, _ = self.arrays.loss(np.ones(self.arrays.count), self.links.density, self.links.viscosity)
        cause = "has no resistance" if loss[link] <= 0 else "is furthest from a solution"
        if self._weight_slopes is not None:
            cause += ". Buoyancy rivals friction, and there may be no steady state"
        raise ComputationError(
            f"The network did not converge in {self.iterations} iterations. Link {self.graph.link_names[link]} {cause}."
            + self.describe_limits()
        )
