"""A link that is marched like a line: it holds a device, flashes, or is strongly compressible."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from cfdlink.elements import Element, Geometry
from cfdlink.elements.base import GRAVITY
from cfdlink.elements.duct import LossElement
from cfdlink.elements.resistance import Resistance
from cfdlink.errors import ComputationError
from cfdlink.fluid import State
from cfdlink.line.band import drop_errors
from cfdlink.line.flow import at_flow, flow_between
from cfdlink.line.march import Blocked, march
from cfdlink.line.model import named
from cfdlink.line.series import March, Series
from cfdlink.loss import LossCurve

_STEP = 1e-4
_ENTHALPY_STEP = 20.0  # J/kg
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
    bore: float  # in which a mixture slips

    def geometry(self) -> Geometry:
        return Geometry(rise=self.rise)

    def reversed(self) -> _Lift:
        return replace(self, rise=-self.rise)

    def resistance(self) -> Resistance:
        return Resistance(self.bore if self.bore > 0 else 1e3)


def with_rises(elements: Sequence[Element], rises: Sequence[float]) -> list[Element]:
    lifted: list[Element] = []
    for element, rise in zip(named(elements), rises, strict=True):
        missing = rise - element.geometry().rise
        if abs(missing) < 1e-9:
            lifted.append(element)
        elif element.resistance() and "rise" in element.keys:
            lifted.append(replace(cast(Any, element), rise=rise))
        else:
            lifted += [
                element,
                _Lift(name=f"after {element.name}", rise=missing, bore=element.geometry().outlet_diameter),
            ]
    return lifted


class MarchedLink:
    def __init__(self, series: Series) -> None:
        self._ways = {1: series}
        self.fluid, self.one_way = series.fluid, any(element.one_way for element in series.elements)
        self._exchanges_heat = any(element.exchanges_heat for element in series.elements)
        self.march: March | None = None
        self.sign, self.failures = 1, 0
        self.kept = 1.0  # the share of a change in the inlet's enthalpy that reaches the outlet
        self._heat_slope = 0.0  # of the heat per kilogram over ln(flow)
        self.least_slope = 0.0  # of the drop over the flow, for a pump's flat curve
        self._choke_exponent = 1.0  # of the choked flow in the inlet pressure

    def _series(self, sign: int) -> Series:
        if sign not in self._ways:
            self._ways[sign] = replace(
                self._ways[1], elements=[part.reversed() for part in self._ways[1].elements[::-1]]
            )
        return self._ways[sign]

    def discharge(self, sign: int) -> None:
        """In this direction the link ends at the static pressure of its outlet."""
        if not self._series(sign).discharges:
            self._series(-sign)
            self._ways[sign] = replace(self._ways[sign], discharges=True)

    @property
    def choked(self) -> Element | None:
        return self.march.choked if self.march else None

    def heat(self, flow: float) -> float:
        """In J/kg, carried on from the last march to this flow."""
        assert self.march is not None
        change = self.sign * flow / (self.march.mass_flow[0] + 1e-300) - 1
        return float(self.march.heat.sum() + self._heat_slope * np.clip(change, -0.3, 0.3))

    def rest_pressure(self, inlet: State) -> float:
        """At its end, with no flow."""
        return float(at_flow(self._ways[1], inlet, 0.0).end_pressure[0])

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

    def gauge(self, inlet: State) -> tuple[float, float, float]:
        """For a first idea of the link: a flow, its loss, and the lift at rest. Zeros if this state gives none."""
        series = self._ways[1]
        try:
            rest = at_flow(series, inlet, 0.0)
            end = float(rest.end_pressure[0])
            lift = end - inlet.pressure + GRAVITY * series.stack.rise.sum() * inlet.density if self.one_way else 0.0
            loss = lift / 2 if lift > 1e-4 * inlet.pressure else 0.1 * end
            return float(flow_between(rest, end - loss).mass_flow[0]), loss, lift
        except ComputationError:
            return 0.0, 0.0, 0.0

    def _oriented(self, shift: float, by_inlet: float, by_outlet: float) -> Tangent:
        return Tangent(shift, by_inlet, by_outlet) if self.sign > 0 else Tangent(-shift, by_outlet, by_inlet)

    def _raised(self, inlet: State) -> State:
        return self.fluid.state(inlet.pressure * (1 + _STEP), inlet.enthalpy)

    def _at_flow(self, flow: float, start: State, end: State, small: float) -> Tangent:
        self.sign = 1 if flow >= 0 or self.one_way else -1
        (inlet, outlet), series = (start, end)[:: self.sign], self._series(self.sign)
        size = max(self.sign * flow, 0.0)
        here = at_flow(series, inlet, size)
        step = _STEP * size if size > small else -small
        states, flows = [inlet, self._raised(inlet)], [size - step, size]
        if self._exchanges_heat:
            states, flows = [*states, self.fluid.state(inlet.pressure, inlet.enthalpy + _ENTHALPY_STEP)], [*flows, size]
        nearby = march(series, State(*np.array(states).T), np.array(flows))
        reached, (slower, higher) = float(here.end_pressure[0]), nearby.end_pressure[:2].tolist()
        if self._exchanges_heat:
            self.kept = float(np.clip(1 + (nearby.heat[2].sum() - here.heat.sum()) / _ENTHALPY_STEP, 0.0, 1.0))
            self._heat_slope = (here.heat.sum() - nearby.heat[0].sum()) / _STEP if size > small else 0.0
        # Where more flow loses less, the size of the slope leads away from that unstable flow.
        slope = max(abs((slower - reached) / step), 1e-16 * inlet.pressure / small, self.least_slope)
        gain = max((higher - reached) / (_STEP * inlet.pressure), 0.1)
        self.march = here
        return self._oriented((reached - outlet.pressure) / slope + size - self.sign * flow, gain / slope, 1 / slope)

    def _at_pressures(self, flow: float, start: State, end: State, small: float) -> Tangent:
        weight = GRAVITY * self._ways[1].stack.rise.sum() * start.density
        self.sign = 1 if self.one_way or start.pressure - weight >= end.pressure else -1
        (inlet, outlet), series = (start, end)[:: self.sign], self._series(self.sign)
        guess, spread = abs(flow), 0.2
        if self.march is not None and self.march.expansions and (before := float(self.march.mass_flow[0])):
            last = self.march.inlet.at(0)
            change = inlet.pressure / last.pressure - 1
            guess = before * max(1 + self._choke_exponent * change, 0.3)
            spread = max(abs(change) / 10, abs(inlet.enthalpy - last.enthalpy) / 1e5, 2e-9)
        found = flow_between(at_flow(series, inlet, 0.0), outlet.pressure, guess=guess, spread=spread)
        carried = float(found.mass_flow[0])
        shift, typical = carried - self.sign * flow, max(carried, small) / inlet.pressure
        if not found.expansions:
            with suppress(Blocked):
                _, by_start, by_end = self._at_flow(self.sign * carried, start, end, small)
                return Tangent(self.sign * shift, by_start, by_end)
        elif spread > 1e-3:
            raised = at_flow(series, self._raised(inlet), 0.0)
            higher = flow_between(raised, outlet.pressure, guess=carried * (1 + _STEP), spread=_STEP)
            self._choke_exponent = max((float(higher.mass_flow[0]) / carried - 1) / _STEP, 0.1)
        self.march = found
        # A choked flow does not feel the outlet, but the node behind must stay tied to something.
        return self._oriented(shift, self._choke_exponent * typical, (1e-4 if found.expansions else 1.0) * typical)

    def errors(self) -> dict[LossCurve | str, float]:
        """By cause: what the loss that limits the flow grows by, with its sign, at the top of the band."""
        assert self.march is not None
        last = min(self.march.expansions, default=len(self.march.details))
        return {cause: self.sign * widths[0, : last + 1].sum() for cause, widths in drop_errors(self.march).items()}
