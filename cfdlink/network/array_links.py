"""All the links' resistances as arrays over elements, for links along which the density changes little."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cfdlink.elements import Element
from cfdlink.elements.base import GRAVITY, circle_area
from cfdlink.elements.friction import darcy_friction, darcy_slope
from cfdlink.elements.resistance import SMALLEST_RE
from cfdlink.elements.stack import Stack
from cfdlink.elements.values import Flags, Floats, Indices
from cfdlink.loss import LossCurve

# Below this speed a loss is taken as proportional to the flow, which keeps its slope above zero.
_CREEPING = 1e-5  # m/s
_STEP = 1e-6
# What a device counts as until it is gauged, only to find a starting point.
_STAND_IN_ZETA, _STAND_IN_BORE = 30.0, 1e-3


class ArrayLinks:
    """Arguments and results are by link, except where a name says element."""

    def __init__(self, elements: Sequence[Element], sizes: Indices) -> None:
        self.count, self.sizes = len(sizes), sizes
        self.ahead = stack = Stack(elements)
        self.back = stack.reversed()
        self.link, self.first = np.repeat(np.arange(self.count), sizes), np.cumsum(sizes) - sizes
        self.element_rise = stack.rise.copy()
        self._diameter = np.nan_to_num(
            np.where(stack.is_device, stack.inlet_diameter, stack.diameter), nan=_STAND_IN_BORE
        )
        self.element_area = circle_area(self._diameter)
        self.narrowest = self.least(self.element_area)
        self._slenderness = stack.slenderness.copy()
        self._stand_in = np.where(stack.is_device, _STAND_IN_ZETA, np.nan)
        self.has_device = self.by_link(stack.is_device * 1) > 0
        self.opening, self.conductance = self.by_link(stack.opening).copy(), self.by_link(stack.conductance)
        self.one_way, self.closed, self.exchanges_heat = np.zeros((3, self.count), dtype=bool)
        self.exchanges_heat |= self.conductance > 0
        self.element_stops = np.zeros(len(self.link), dtype=bool)
        for index in stack.singles:
            element, link = stack.elements[index], self.link[index]
            self.one_way[link] |= element.one_way
            self.closed[link] |= element.is_closed
            self.exchanges_heat[link] |= element.exchanges_heat
            self.element_stops[index] = element.one_way or element.is_closed

    def stand_in(self, link: int, *, flow: float, loss: float, lift: float, density: float) -> None:
        """Replace a link's laws by a constant ``lift`` and one constant zeta, which loses ``loss`` at this flow."""
        members, first = self.members(link), self.first[link]
        self._stand_in[members] = self._slenderness[members] = 0.0
        self._stand_in[first] = loss * 2 * density * (self.element_area[first] / flow) ** 2
        self.opening[link] = -lift

    def by_link(self, values: np.ndarray) -> np.ndarray:
        return values if len(values) == self.count else np.add.reduceat(values, self.first)

    def least(self, values: Floats) -> Floats:
        """Of the elements of each link, NaN apart."""
        return values if len(values) == self.count else np.fmin.reduceat(values, self.first)

    def by_element(self, values: np.ndarray) -> np.ndarray:
        return values if len(self.link) == self.count else values[self.link]

    def members(self, link: int) -> slice:
        return slice(self.first[link], self.first[link] + self.sizes[link])

    def element_names(self, indices: list[int]) -> list[str]:
        return self.ahead.names(indices, (indices - self.first[self.link[indices]] + 1).tolist())

    @cached_property
    def ambient(self) -> Floats:
        """The temperature around each link. NaN if it has none, or several."""
        around = np.where(self.ahead.conductance > 0, self.ahead.ambient, np.nan)
        return np.where(self.least(around) == -self.least(-around), self.least(around), np.nan)

    @cached_property
    def end_bores(self) -> Floats:
        """The first and the last bore of each link that is known, or NaN."""
        inlet, outlet, index = self.ahead.inlet_diameter, self.ahead.outlet_diameter, np.arange(len(self.link))
        first, last = self.least(np.where(inlet > 0, index, np.nan)), -self.least(np.where(outlet > 0, -index, np.nan))
        return np.array(
            [
                np.append(bores, np.nan)[np.nan_to_num(at, nan=-1).astype(int)]
                for bores, at in ((inlet, first), (outlet, last))
            ]
        )

    def element_re(self, flow: Floats, viscosity: Floats) -> Floats:
        return self.by_element(np.abs(flow) / viscosity) * self._diameter / self.element_area

    def element_head(self, flow: Floats, density: Floats) -> Floats:
        return self.by_element(flow * flow / (2 * density)) / self.element_area**2

    def _local(self, re: Floats, backward: Flags) -> Floats:
        if self.back is self.ahead:
            return self.ahead.zeta
        local = np.where(self.by_element(backward), self.back.local(re), self.ahead.local(re))
        return np.where(np.isnan(self._stand_in), local, self._stand_in)

    def _element_losses(self, flow: Floats, density: Floats, viscosity: Floats) -> tuple[Floats, Floats, Floats]:
        """The flow that the laws are taken at, and there each element's loss and its slope over ln(flow)."""
        size = np.maximum(np.abs(flow), _CREEPING * density * self.narrowest)
        re, head = self.element_re(size, viscosity), self.element_head(size, density)
        friction = darcy_friction(re, self.ahead.relative_roughness)
        local, above = self._local(re, flow < 0), self._local(re * (1 + _STEP), flow < 0)
        zeta = local + self._slenderness * friction
        growth = (above - local) / _STEP + self._slenderness * darcy_slope(re, self.ahead.relative_roughness, friction)
        return size, zeta * head, (2 * zeta + growth) * head

    def element_loss(self, flow: Floats, density: Floats, viscosity: Floats) -> Floats:
        """The loss of pressure, with the sign of the flow."""
        size, loss, _ = self._element_losses(flow, density, viscosity)
        return loss * self.by_element(flow / size)

    def loss(self, flow: Floats, density: Floats, viscosity: Floats) -> tuple[Floats, Floats]:
        """The loss of pressure, with the sign of the flow, and its slope."""
        size, *by_element = self._element_losses(flow, density, viscosity)
        here, growth = map(self.by_link, by_element)
        return here * flow / size, np.where(size > np.abs(flow), here, growth) / size

    def errors(self, flow: Floats, density: Floats, viscosity: Floats) -> dict[LossCurve | str, Floats]:
        """What the loss grows by if one cause of `Stack.errors` is at the top of its band."""
        if not self.ahead.curves:
            return {}
        re, head = np.maximum(self.element_re(flow, viscosity), SMALLEST_RE), self.element_head(flow, density)
        ahead, back, is_back = self.ahead.errors(re), self.back.errors(re), self.by_element(flow < 0)
        return {
            cause: self.by_link(head * np.where(is_back, -back.get(cause, 0 * re), ahead.get(cause, 0 * re)))
            for cause in {**ahead, **back}
        }

    def element_pressures(self, at_start: Floats, loss: Floats, density: Floats) -> tuple[Floats, Floats]:
        """At each element's two ends, from the pressure at its link's start and the elements' ``loss``."""
        drop = loss + self.ahead.opening + GRAVITY * self.element_rise * self.by_element(density)
        start = self.by_element(at_start) - self.running(drop)
        return start, start - drop

    def running(self, values: np.ndarray) -> np.ndarray:
        """By element, the sum over those before it in its link."""
        before = np.cumsum(values) - values
        return before - self.by_element(before[self.first])

    def spread(self, rise: Floats) -> None:
        """Share a further rise of each link among its elements, by their length."""
        weight = self.ahead.length + 1e-12
        self.element_rise += self.by_element(rise / self.by_link(weight)) * weight
