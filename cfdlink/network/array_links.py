"""All the links' resistances as arrays over elements, for links along which the density changes little."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, compress
from operator import attrgetter
from types import SimpleNamespace
from typing import Any

import numpy as np

from cfdlink.elements import Element, Fitting, Hose, Pipe
from cfdlink.elements.base import GRAVITY, circle_area
from cfdlink.elements.duct import LossElement
from cfdlink.elements.friction import darcy_friction
from cfdlink.elements.resistance import Resistance
from cfdlink.loss import LossCurve

# Below this speed a loss is taken as proportional to the flow, which keeps its slope above zero.
_CREEPING = 1e-5  # m/s
_STEP = 1e-6
# What an element with a march of its own counts as, only to find a starting point.
_STAND_IN_ZETA = 30.0


def _resistance(element: Element) -> Resistance:
    if isinstance(element, LossElement):
        return element.resistance()
    bore = element.geometry().inlet_diameter
    return Resistance(bore if bore > 0 else 1e-3, _STAND_IN_ZETA)


def _columns(elements: list[Element], is_pipe: np.ndarray) -> np.ndarray:
    """The numbers of each element's resistance and geometry, one row for each."""
    table, pipes = np.empty((10, len(elements))), list(compress(elements, is_pipe.tolist()))
    # A large network is mostly pipes, whose formulas take arrays as well.
    stack: Any = SimpleNamespace(**{key: np.fromiter(map(attrgetter(key), pipes), float) for key in Pipe.keys})
    for row, values in enumerate((*Pipe.resistance(stack)[:5], *Pipe.geometry(stack))):
        table[row, is_pipe] = values
    for index in np.flatnonzero(~is_pipe).tolist():
        table[:, index] = *_resistance(elements[index])[:5], *elements[index].geometry()
    return table


class ArrayLinks:
    """Arguments and results are by link, except where a name says element."""

    def __init__(self, links: Sequence[Sequence[Element]]) -> None:
        self.elements = elements = list(chain.from_iterable(links))
        self.count = len(links)
        sizes = np.fromiter(map(len, links), int, self.count)
        self.link, self.first = np.repeat(np.arange(self.count), sizes), np.cumsum(sizes) - sizes
        self.is_pipe = np.array([type(element) in (Pipe, Hose) for element in elements])
        table = _columns(elements, self.is_pipe)
        self.diameter, self.zeta, self.slenderness, self.roughness, self.scale = table[:5]
        self.length, self.volume, _, _, self.rise = table[5:]
        self.area = circle_area(self.diameter)
        self.narrowest = np.minimum.reduceat(self.area, self.first)
        self.has_device = np.zeros(self.count, dtype=bool)
        self.backward_zeta = self.zeta.copy()
        self.peak_head = np.ones((2, len(elements)))  # forward and backward
        self.curves: dict[tuple[LossCurve, str, str], Any] = {}
        for index in np.flatnonzero(~self.is_pipe).tolist():
            if not isinstance(element := elements[index], LossElement):
                self.has_device[self.link[index]] = True
            else:
                self._add_backward_law(index, element)
        self.curves = {key: np.array(indices) for key, indices in self.curves.items()}

    def _add_backward_law(self, index: int, element: LossElement) -> None:
        backward = element.reversed().resistance()
        self.backward_zeta[index] = backward.zeta
        self.peak_head[:, index] = element.peak_head(), element.reversed().peak_head()
        if isinstance(element, Fitting):
            self.curves.setdefault((element.curve, element.direction, backward.direction), []).append(index)

    def stand_in(self, link: int, *, flow: float, loss: float, density: float) -> None:
        """Replace a link's laws by one constant zeta, which loses ``loss`` at this flow."""
        members, first = self.link == link, self.first[link]
        for values in (self.zeta, self.backward_zeta, self.slenderness, self.scale):
            values[members] = 0.0
        self.zeta[first] = self.backward_zeta[first] = loss * 2 * density * (self.area[first] / flow) ** 2

    def by_link(self, values: np.ndarray) -> np.ndarray:
        return values if len(values) == self.count else np.add.reduceat(values, self.first)

    def by_element(self, values: np.ndarray) -> np.ndarray:
        return values if len(self.link) == self.count else values[self.link]

    def element_re(self, flow: np.ndarray, viscosity: np.ndarray) -> np.ndarray:
        return self.by_element(np.abs(flow) / viscosity) * self.diameter / self.area

    def element_head(self, flow: np.ndarray, density: np.ndarray) -> np.ndarray:
        return self.by_element(flow * flow / (2 * density)) / self.area**2

    def _element_loss(self, size: np.ndarray, backward: np.ndarray, density: Any, viscosity: Any) -> np.ndarray:
        re, backward = self.element_re(size, viscosity), self.by_element(backward)
        zeta = np.where(backward, self.backward_zeta, self.zeta) + self.slenderness * darcy_friction(re, self.roughness)
        for (curve, ahead, back), members in self.curves.items():
            laws = (curve.branch(direction).zeta(re[members]) for direction in (back, ahead))
            zeta[members] += self.scale[members] * np.where(backward[members], *laws)
        return zeta * self.element_head(size, density)

    def _size(self, flow: np.ndarray, density: np.ndarray) -> np.ndarray:
        return np.maximum(np.abs(flow), _CREEPING * density * self.narrowest)

    def element_loss(self, flow: np.ndarray, density: np.ndarray, viscosity: np.ndarray) -> np.ndarray:
        """The loss of pressure, with the sign of the flow."""
        size = self._size(flow, density)
        return self._element_loss(size, flow < 0, density, viscosity) * self.by_element(flow / size)

    def loss(self, flow: np.ndarray, density: np.ndarray, viscosity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The loss of pressure, with the sign of the flow, and its slope."""
        size = self._size(flow, density)
        here, above = (self.by_link(self._element_loss(size * f, flow < 0, density, viscosity)) for f in (1, 1 + _STEP))
        slope = np.where(size > np.abs(flow), here, (above - here) / _STEP) / size
        return here * flow / size, slope

    def uncertainty(self, curve: LossCurve, flow: np.ndarray, density: np.ndarray, viscosity: np.ndarray) -> np.ndarray:
        """What the loss grows by if this curve is at the top of its band."""
        re, width = self.element_re(flow, viscosity), np.zeros(len(self.link))
        for (other, ahead, back), members in self.curves.items():
            if other == curve:
                widths = (curve.branch(direction).uncertainty(re[members]) for direction in (back, ahead))
                width[members] = self.scale[members] * np.where(flow[self.link[members]] < 0, *widths)
        return self.by_link(width * self.element_head(flow, density)) * np.sign(flow)

    def element_pressures(self, at_start: np.ndarray, loss: np.ndarray, density: np.ndarray) -> tuple[Any, Any]:
        """At each element's two ends, from the pressure at its link's start and the elements' ``loss``."""
        drop = loss + GRAVITY * self.rise * self.by_element(density)
        before = np.cumsum(drop) - drop
        inlet = self.by_element(at_start + before[self.first]) - before
        return inlet, inlet - drop

    def spread(self, rise: np.ndarray) -> None:
        """Share a further rise of each link among its elements, by their length."""
        weight = self.length + 1e-12
        self.rise = self.rise + self.by_element(rise / self.by_link(weight)) * weight
