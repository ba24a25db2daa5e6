"""The links at the present flows and pressures: their fluid, their heat, and which of them must be marched."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cfdlink.elements.base import GRAVITY, circle_area
from cfdlink.elements.heat import STILL, exchange
from cfdlink.elements.nozzle import boiling_pressure, is_gas
from cfdlink.elements.resistance import SMALLEST_RE, guessed_peak_head
from cfdlink.elements.values import Flags, Floats
from cfdlink.errors import ComputationError
from cfdlink.line.series import ABRUPT, Series
from cfdlink.network.array_links import ArrayLinks
from cfdlink.network.graph import Graph
from cfdlink.network.marched_link import MarchedLink, with_rises
from cfdlink.network.properties import LinkStates, Properties, naming
from cfdlink.network.stops import NO_FLOW, Stops

# Beyond these a link's mean properties are not good enough, and it is marched.
_DENSITY_CHANGE = 0.05
_HEATED_DENSITY, _HEATED_VISCOSITY, _WEIGHT_CHANGE = 0.01, 0.1, 0.005
_MACH, _THROAT_MACH = 0.2, 0.25
# Shares of the network's span of pressure. From the first a jet's velocity head matters. Near the second, a link would
# pass more than an ideal nozzle if that head were not counted.
JET_SHARE, _NOZZLE_SHARE = 0.1, 0.75


class ElementPressures(NamedTuple):
    total: Floats  # where the flow enters
    outlet: Floats  # static
    lowest: Floats  # the static one at either end


class Links:
    """``density`` is the mean that weighs, and ``friction_density`` the one that gives the loss."""

    def __init__(self, graph: Graph, arrays: ArrayLinks, properties: Properties, model: str) -> None:
        self.graph, self.arrays, self.properties, self.model = graph, arrays, properties, model
        self.fluid, self.rise = properties.fluid, arrays.by_link(arrays.element_rise)
        self.highest = graph.highest_fixed()
        self.stops: Stops = Stops(graph, arrays)
        self.pressure, self.flow = np.where(graph.is_fixed, graph.fixed_pressure, self.highest), np.zeros(arrays.count)
        self.supply_bore = np.zeros(arrays.count)
        self._marched: dict[int, MarchedLink] = {}
        self._least_slopes: dict[int, float] = {}
        self.update(rough=True)

    @property
    def marched(self) -> dict[int, MarchedLink]:
        return {index: link for index, link in self._marched.items() if not self.stops.held[index]}

    @property
    def in_arrays(self) -> Flags:
        flags = np.ones(self.arrays.count, dtype=bool)
        flags[list(self.marched)] = False
        return flags

    def update(self, *, rough: bool) -> None:
        """A ``rough`` one takes the properties at the highest boundary pressure, where nothing flashes or chokes."""
        graph, arrays = self.graph, self.arrays
        # Where a link's elements rise by more than its nodes do, the excess costs enthalpy too.
        excess = self.rise - (graph.elevation[graph.end] - graph.elevation[graph.start])
        climb = np.where(np.abs(excess) > 1e-6, excess, 0.0) * np.where(self.flow < 0, -1, 1)
        at = self.highest if rough else self.pressure
        if not rough and self.properties.varies:
            self._exchange_heat()
        sources = np.where(graph.is_fixed, self.pressure, at)
        self.states: LinkStates = self.properties.states(sources, self.flow, climb, at, self.stops.held)
        inlet, outlet = self.states.inlet, self.states.outlet
        self.density: Floats = (inlet.density + outlet.density) / 2
        self.viscosity: Floats = (inlet.viscosity + outlet.viscosity) / 2
        self.friction_density = self.density
        if not rough:
            # To first order in Mach squared, acceleration adds to the loss and the cooling that goes with it takes off.
            loss = np.abs(arrays.element_loss(self.flow, self.density, self.viscosity)) + 1e-300
            inertia = np.nan_to_num(circle_area(arrays.ahead.outlet_diameter) ** -2.0)
            flux_squared = self.flow**2 * arrays.by_link(loss * inertia) / arrays.by_link(loss)
            effect = flux_squared * ((inlet.dv_dp + outlet.dv_dp) / 2 + inlet.dv_dh / (2 * self.density))
            self._mark(self._too_variable(arrays.by_link(loss), flux_squared))
            self.mark_fast()
            self.friction_density = self.density * (1 + np.clip(effect, -0.1, 0.1))

    def _exchange_heat(self) -> None:
        graph, arrays, size = self.graph, self.arrays, np.abs(self.flow)
        for index, link in self.marched.items():
            if link.march is not None:
                node, heat = (graph.start if link.sign > 0 else graph.end)[index], link.heat(self.flow[index])
                self.properties.set_heat(index, node, link.march.inlet.enthalpy[0], heat, link.kept)
        if not len(heated := np.flatnonzero((arrays.ambient > 0) & self.in_arrays & ~arrays.has_device)):
            return None
        up, down = (nodes[heated] for nodes in graph.ends(self.flow))
        flows = size[heated] > np.maximum(STILL * arrays.narrowest[heated], NO_FLOW * size.max())
        reach = np.divide(arrays.conductance[heated], size[heated], out=np.zeros(len(heated)), where=flows)
        height = self.properties.height
        enthalpy, lift = self.states.nodes.enthalpy[up], height[down] - height[up]
        drop = self.pressure[up] - self.pressure[down]
        try:
            found = exchange(self.fluid, self.pressure[up], drop, enthalpy - lift / 2, reach, arrays.ambient[heated])
        except ComputationError:  # a march backs away from a trial flow that freezes, or says where
            return self._mark(np.isin(np.arange(arrays.count), heated))
        return self.properties.set_heat(heated, up, enthalpy, found.gain, found.kept)

    def _too_variable(self, loss: Floats, flux_squared: Floats) -> Flags:
        arrays, (_, inlet, outlet) = self.arrays, self.states
        needs = arrays.has_device | (inlet.quality >= 0) | (outlet.quality >= 0)
        needs |= np.abs(outlet.density / inlet.density - 1) > _DENSITY_CHANGE
        needs |= -((self.flow / arrays.narrowest) ** 2) * outlet.dv_dp > _MACH**2
        if self.properties.varies and arrays.exchanges_heat.any():
            swelling = np.abs(1 / outlet.density - 1 / inlet.density)
            effects = swelling * (
                GRAVITY * arrays.by_link(np.abs(arrays.element_rise)) * self.density**2 + flux_squared
            )
            changes = (np.abs(outlet.viscosity / inlet.viscosity - 1) > _HEATED_VISCOSITY) | (
                effects > _WEIGHT_CHANGE * loss
            )
            changes |= swelling * self.density > _HEATED_DENSITY
            needs |= arrays.exchanges_heat & (np.isnan(arrays.ambient) | changes)
        if self.properties.varies:  # in a narrow bore, or over a high point
            needs |= arrays.least(self.element_pressures().lowest) < boiling_pressure(self.fluid, inlet)
        return needs

    def find_supply_bore(self) -> None:
        """For a narrower link, a node's pressure is that in the widest bore that supplies its part of the network."""
        graph, widest = self.graph, np.zeros(self.graph.part.max() + 1)
        up, _ = graph.ends(self.flow)
        feeds = (graph.supply(self.flow)[up] > NO_FLOW * np.abs(self.flow).max()) & (self.flow != 0)
        np.fmax.at(widest, graph.part[up[feeds]], self.arrays.end_bores[(self.flow[feeds] < 0) * 1, feeds])
        self.supply_bore = widest[graph.part[graph.start]] * ~self.arrays.has_device

    def _head(self, bore: Floats, density: Floats) -> Floats:
        return np.nan_to_num(self.flow / circle_area(bore)) ** 2 / (2 * density)

    def _entering_head(self, density: Floats) -> Floats:
        first = np.where(self.flow >= 0, self.arrays.end_bores[0], self.arrays.end_bores[1])
        return self._head(np.where(first > 0, np.fmax(self.supply_bore, first), np.nan), density)

    def element_pressures(self) -> ElementPressures:
        arrays, stack = self.arrays, self.arrays.ahead
        loss = arrays.element_loss(self.flow, self.friction_density, self.viscosity)
        ends = np.array(arrays.element_pressures(self.pressure[self.graph.start], loss, self.density))
        head = arrays.by_element(self.flow**2 / (2 * self.density))
        own = head / circle_area(np.array([stack.inlet_diameter, stack.outlet_diameter])) ** 2
        total = ends + arrays.by_element(self._entering_head(self.density))
        static, forward = np.where(own >= 0, total - own, ends), arrays.by_element(self.flow >= 0)
        return ElementPressures(
            np.where(forward, total[0], total[1]), np.where(forward, static[1], static[0]), static.min(axis=0)
        )

    def jet_heads(self, bore: Floats) -> Floats:
        """The velocity head that each link's flow gains from the supply's bore to this one."""
        density = self.states.outlet.density
        return self._head(bore, density) - self._entering_head(density)

    @property
    def span(self) -> float:
        """Of the pressures, height apart."""
        return float(np.ptp(self.pressure + self.properties.height * self.density.mean())) + 1e-6

    @property
    def last_bore(self) -> Floats:
        return np.where(self.flow < 0, self.arrays.end_bores[0], self.arrays.end_bores[1])

    @property
    def leaves(self) -> Flags:
        """Whether a link's flow leaves the network at a pressure boundary."""
        graph, (_, down) = self.graph, self.graph.ends(self.flow)
        return graph.is_fixed[down] & (graph.supply(self.flow)[down] < -NO_FLOW * np.abs(self.flow).max())

    def mark_fast(self) -> bool:
        """March the links whose velocity head bears on their flow: in a jet, or in a throat."""
        graph, arrays, outlet = self.graph, self.arrays, self.states.outlet
        last, leaves, span, widest = self.last_bore, self.leaves, self.span, np.zeros(graph.count)
        np.fmax.at(widest, np.concatenate([graph.start, graph.end]), arrays.end_bores.ravel())
        is_soft = leaves & ~self.in_arrays & (is_gas(outlet) | (outlet.quality > 0))
        jets = leaves | (widest[graph.ends(self.flow)[1]] >= ABRUPT * last)
        jets &= self.jet_heads(last) > np.where(is_soft, JET_SHARE, _NOZZLE_SHARE) * span
        jets &= ~self.stops.held & ~arrays.closed
        inner = arrays.least(arrays.ahead.outlet_diameter)
        self._mark(jets | ((last >= ABRUPT * inner) & (self.jet_heads(inner) > span / 2)))
        for index in np.flatnonzero(jets).tolist():
            self._marched[index].discharge(1 if self.flow[index] >= 0 else -1)
        if ((arrays.ahead.throat > 0) | np.isnan(arrays.ahead.peak_head)).any():
            self._mark(arrays.by_link(self._fast_throats() * 1) > 0)
        return bool(self._marched)

    def _fast_throats(self) -> Flags:
        """By element: whether a liquid may choke in its narrowest section, or a gas is fast there."""
        arrays, stack, (_, inlet, outlet) = self.arrays, self.arrays.ahead, self.states
        flow, pressures = arrays.by_element(np.abs(self.flow)), self.element_pressures()
        jet = flow / circle_area(stack.throat)
        head = (jet / stack.recovery) ** 2 / arrays.by_element(2 * self.density)
        boils = arrays.by_element(np.nan_to_num(boiling_pressure(self.fluid, inlet)))
        zeta = stack.local(np.maximum(arrays.element_re(self.flow, self.viscosity), SMALLEST_RE))
        guessed = np.isnan(stack.peak_head) * flow / stack.area * np.sqrt(guessed_peak_head(zeta))
        mach_squared = np.where(stack.throat > 0, jet, guessed) ** 2 * arrays.by_element(-outlet.dv_dp)
        return ((head + boils > pressures.total) & (pressures.outlet > 0)) | (mach_squared > _THROAT_MACH**2)

    def _mark(self, needs: Flags) -> None:
        for index in np.flatnonzero(needs & ~self.arrays.closed & ~self.stops.held).tolist():
            if index not in self._marched:
                self._marched[index] = self.marched_link(index)

    def marched_link(self, index: int) -> MarchedLink:
        members, bore = self.arrays.members(index), float(self.supply_bore[index])
        elements = with_rises(self.arrays.ahead.elements[members], self.arrays.element_rise[members].tolist())
        link = MarchedLink(Series(elements, self.fluid, self.model, supply_bore=bore))
        link.least_slope = self._least_slopes.get(index, 0.0)
        return link

    def gauge_devices(self) -> None:
        """Give each link with a device the lift and the loss coefficient that it shows at a small pressure drop."""
        for index in np.flatnonzero(self.arrays.has_device & ~self.arrays.closed).tolist():
            inlet = self.states.inlet.at(index)
            with naming(f"Link {self.graph.link_names[index]}"):
                flow, loss, lift = self.marched_link(index).gauge(inlet)
            if flow > 0:
                self.arrays.stand_in(index, flow=flow, loss=loss, lift=lift, density=inlet.density)
                self._least_slopes[index] = 0.02 * max(lift, 0.0) / flow
