"""A link that is marched like a line: it holds a device, flashes, or is strongly compressible."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from cfdlink.elements import Element, Fitting, Geometry
from cfdlink.elements.base import GRAVITY
from cfdlink.elements.duct import LossElement
from cfdlink.elements.resistance import Resistance
from cfdlink.errors import ComputationError
from cfdlink.fluid import Fluid, State
from cfdlink.line.flow import at_rest, flow_between
from cfdlink.line.march import Blocked, March, Series, one_point
from cfdlink.line.model import named
from cfdlink.loss import LossCurve

_STEP = 1e-4
_MOST_FAILURES = 10


class Tangent(NamedTuple):
    """The link's flow should change by ``shift + by_start dp_start - by_end dp_end``."""

    shift: float
    by_start: float
    by_end: float


@dataclass(frozen=True, kw_only=True)
class _Lift(LossElement):
    """A change of height that the element before it has no key for."""

    type = "rise"
    is_local = False
    rise: float

    def geometry(self) -> Geometry:
        return Geometry(rise=self.rise)

    def reversed(self) -> _Lift:
        return replace(self, rise=-self.rise)

    def resistance(self) -> Resistance:
        return Resistance(1e3)


def _with_rises(elements: Sequence[Element], rises: Sequence[float]) -> list[Element]:
    lifted: list[Element] = []
    for element, rise in zip(named(elements), rises, strict=True):
        missing = rise - element.geometry().rise
        if abs(missing) < 1e-9:
            lifted.append(element)
        elif isinstance(element, LossElement) and "rise" in element.keys:
            lifted.append(replace(cast(Any, element), rise=rise))
        else:
            lifted += [element, _Lift(name=f"after {element.name}", rise=missing)]
    return lifted


class MarchedLink:
    def __init__(self, elements: Sequence[Element], rises: Sequence[float], fluid: Fluid, two_phase: str) -> None:
        self._forward = Series(_with_rises(elements, rises), fluid, two_phase)
        self._backward: Series | None = None
        self.fluid = fluid
        self.march: March | None = None
        self.sign, self.failures = 1, 0
        self._choke_exponent = 1.0  # of the choked flow in the inlet pressure

    def _series(self, sign: int) -> Series:
        if sign > 0:
            return self._forward
        if self._backward is None:
            self._backward = replace(self._forward, elements=[part.reversed() for part in self._forward.elements[::-1]])
        return self._backward

    @property
    def choked(self) -> Element | None:
        return self.march.series.elements[min(self.march.expansions)] if self.march and self.march.expansions else None

    def tangent(self, flow: float, start: State, end: State, *, small: float) -> Tangent:
        """Linearise at this flow if the link can carry it, or else at the flow that the two pressures give.

        ``small`` is a flow that counts as none.
        """
        failures, self.failures = self.failures, 0
        if self.choked is None:
            with suppress(Blocked):
                return self._at_flow(flow, start, end, small)
        try:
            return self._at_pressures(flow, start, end, small)
        except Blocked:
            # A device may refuse the vapour that a trial pressure makes of its inlet. Passing nothing raises that.
            self.failures = failures + 1
            if self.failures > _MOST_FAILURES:
                raise
            conductance = max(abs(flow), small) / (0.4 * max(start.pressure, end.pressure))
            return self._oriented(-self.sign * flow, conductance, 1e-4 * conductance)

    def flow_at_drop(self, inlet: State, drop: float) -> float:
        """For a first idea of the link's resistance. Zero if it has none to give at this state."""
        try:
            rest = at_rest(self._forward, inlet)
            return float(flow_between(self._forward, rest, rest.outlet.pressure[0] - drop).mass_flow[0])
        except ComputationError:
            return 0.0

    def _oriented(self, shift: float, by_inlet: float, by_outlet: float) -> Tangent:
        return Tangent(shift, by_inlet, by_outlet) if self.sign > 0 else Tangent(-shift, by_outlet, by_inlet)

    def _raised(self, inlet: State) -> State:
        return self.fluid.state(inlet.pressure * (1 + _STEP), inlet.enthalpy)

    def _at_flow(self, flow: float, start: State, end: State, small: float) -> Tangent:
        self.sign = 1 if flow >= 0 else -1
        (inlet, outlet), series, size = (start, end)[:: self.sign], self._series(self.sign), abs(flow)
        march = series.march(one_point(inlet), np.array([size]))
        step = _STEP * size if size > small else -small
        nearby = series.march(State(*np.array([inlet, self._raised(inlet)]).T), np.array([size - step, size]))
        reached, (slower, higher) = float(march.outlet.pressure[0]), nearby.outlet.pressure.tolist()
        slope = max((slower - reached) / step, 1e-16 * inlet.pressure / small)
        gain = max((higher - reached) / (_STEP * inlet.pressure), 0.1)
        self.march = march
        return self._oriented((reached - outlet.pressure) / slope, gain / slope, 1 / slope)

    def _at_pressures(self, flow: float, start: State, end: State, small: float) -> Tangent:
        rise = sum(element.geometry().rise for element in self._forward.elements)
        self.sign = 1 if start.pressure - GRAVITY * rise * start.density >= end.pressure else -1
        (inlet, outlet), series = (start, end)[:: self.sign], self._series(self.sign)
        guess, spread = abs(flow), 0.2
        if self.march is not None and self.march.expansions and (before := float(self.march.mass_flow[0])):
            change = inlet.pressure / self.march.states[0].pressure[0] - 1
            guess = before * max(1 + self._choke_exponent * change, 0.3)
            spread = max(abs(change) / 10, abs(inlet.enthalpy - self.march.states[0].enthalpy[0]) / 1e5, 2e-9)
        march = flow_between(series, at_rest(series, inlet), outlet.pressure, guess=guess, spread=spread)
        carried = float(march.mass_flow[0])
        shift, typical = carried - self.sign * flow, max(carried, small) / inlet.pressure
        if not march.expansions:
            with suppress(Blocked):
                _, by_start, by_end = self._at_flow(self.sign * carried, start, end, small)
                return Tangent(self.sign * shift, by_start, by_end)
        elif spread > 1e-3:
            raised = at_rest(series, self._raised(inlet))
            higher = flow_between(series, raised, outlet.pressure, guess=carried * (1 + _STEP), spread=_STEP)
            self._choke_exponent = max((float(higher.mass_flow[0]) / carried - 1) / _STEP, 0.1)
        self.march = march
        # A choked flow does not feel the outlet, but the node behind must stay tied to something.
        return self._oriented(shift, self._choke_exponent * typical, (1e-4 if march.expansions else 1.0) * typical)

    def uncertainty(self, curve: LossCurve) -> float:
        """What the loss that limits the flow grows by, with its sign, if this curve is at the top of its band."""
        assert self.march is not None
        last = min(self.march.expansions, default=len(self.march.passages))
        widths = zip(self.march.series.elements[: last + 1], self.march.of_passages("uncertainty")[0], strict=False)
        return self.sign * sum(width for part, width in widths if isinstance(part, Fitting) and part.curve == curve)
