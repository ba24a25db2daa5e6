"""A pump or fan that is known by points of its curve."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from cfdlink.elements.base import GRAVITY, Element, Geometry, Passage, Stream
from cfdlink.elements.nozzle import is_gas
from cfdlink.elements.values import Floats
from cfdlink.errors import InputError
from cfdlink.fluid import State
from cfdlink.notices import Notice
from cfdlink.units import Measure

_RANGE_SLACK = 0.01  # of the curve's largest flow


@dataclass(frozen=True, kw_only=True)
class Pump(Element):
    """Raises the total pressure by its curve, and passes no backward flow.

    Two points give H = a - b Q^2, three a parabola, and more a spline. Beyond the points the curve goes on straight.

    Args:
        volume_flow: The points' flows at the inlet, rising [m3/s]. A list, or text such as "0, 2, 4 m3/h".
        head: The head at each, in the fluid that is pumped [m].
        pressure_rise: In place of ``head`` [Pa].
        speed: Over that of the curve. The flow scales with it, and the head with its square.
        efficiency: The shaft's work is the pressure rise over density and efficiency, and all of it enters the fluid.
        diameter: The bore of its ends, if known [m].
        name: For results and messages. Default: its type and its place in the line.

    >>> float(Pump(volume_flow="0, 2 L/s", head="10, 6 m").lift(1e-3))
    9.0
    """

    type = "pump"
    keys: ClassVar = {
        "volume_flow": "volume_flow list",
        "head": "length list",
        "pressure_rise": "pressure_difference list",
        "speed": "number",
        "efficiency": "number",
        "diameter": "length",
    }
    one_way = True

    volume_flow: Sequence[float | str] | str
    head: Sequence[float | str] | str | None = None
    pressure_rise: Sequence[float | str] | str | None = None
    speed: Measure = 1.0
    efficiency: Measure = 1.0
    diameter: Measure | None = None

    def __post_init__(self) -> None:
        self.read_quantities()
        self.require_positive("speed", "efficiency", "diameter")
        if (self.head is None) == (self.pressure_rise is None):
            raise InputError("A pump needs either its head or its pressure_rise, with one value for each volume_flow.")
        flows, lifts = self._points
        if len(flows) != len(lifts) or len(flows) < 2:
            raise InputError(
                f"A pump's curve needs two or more points, but has {len(flows)} flows and {len(lifts)} heads. "
                'Write each as a list, such as "0, 2, 4 m3/h".'
            )
        if flows[0] < 0 or (np.diff(flows) <= 0).any():
            raise InputError("The volume flows of a pump's curve must rise, from zero or more.")
        if lifts.min() < 0 or lifts[-1] >= lifts[-2]:
            raise InputError("The heads of a pump's curve must be zero or more, and fall toward its largest flow.")
        if self.efficiency > 1:
            raise InputError(f"A pump's efficiency is at most 1, or 100 %, not {self.efficiency:g}.")
        if self.speed > 3:
            raise InputError(f"A pump's speed is a share of the speed of its curve, such as 0.8, not {self.speed:g}.")

    @property
    def _points(self) -> tuple[Floats, Floats]:
        lifts = self.pressure_rise if self.head is None else self.head
        return np.array(self.volume_flow, dtype=float), np.array(lifts, dtype=float)

    @cached_property
    def _spline(self) -> Callable[..., Floats]:
        from scipy.interpolate import CubicSpline, PchipInterpolator

        flows, lifts = self._points
        if len(flows) == 2:
            middle = flows.mean()
            flows, lifts = np.insert(flows, 1, middle), np.insert(lifts, 1, np.interp(middle**2, flows**2, lifts))
        spline = CubicSpline(flows, lifts)
        # A curve that falls throughout, or from a peak, must not get a second hump from the spline.
        behind_peak = np.linspace(flows[lifts.argmax() + 1], flows[-1], 200)
        return spline if (spline(behind_peak, 1) < 0).all() else PchipInterpolator(flows, lifts)

    def lift(self, volume_flow: Floats) -> Floats:
        """The head, or the pressure rise if that was given."""
        (flows, lifts), flow = self._points, volume_flow / self.speed
        inside = np.clip(flow, flows[0], flows[-1])
        chord = (lifts[-1] - lifts[-2]) / (flows[-1] - flows[-2])
        slope = np.minimum(self._spline(inside, 1), np.where(flow > inside, chord / 2, 0.0))
        return self.speed**2 * (self._spline(inside) + slope * (flow - inside))

    def geometry(self) -> Geometry:
        return Geometry() if self.diameter is None else Geometry(0.0, 0.0, self.diameter, self.diameter)

    def march(self, stream: Stream) -> Passage:
        state = stream.state
        flow, weight = stream.mass_flow / state.density, GRAVITY * state.density
        rise = self.lift(flow) * (1.0 if self.head is None else weight)
        work = np.maximum(rise, 0.0) / (state.density * self.efficiency) * (flow > 0)
        return Passage(
            outlet_pressure=state.pressure + rise,
            heat=work,
            details={"volume_flow": flow, "head": rise / weight, "power": work * stream.mass_flow},
            warnings=list(self._notices(state, flow, rise)),
        )

    def _notices(self, state: State, flow: Floats, rise: Floats) -> Iterator[Notice]:
        low, high = self.speed * self._points[0][[0, -1]]
        beyond = np.where(flow > 0, np.maximum(flow - high, low - flow) / high, 0.0)
        if beyond.max() > _RANGE_SLACK:
            text = (
                f"the pump runs at {flow[beyond.argmax()] * 3600:.4g} m3/h, outside its curve from {low * 3600:.4g} "
                f"to {high * 3600:.4g} m3/h, which is continued straight."
            )
            yield Notice("pump-range", text, size=beyond.max(), out_of_range=True)
        if (state.quality >= 0).any():
            text = "the liquid is saturated or boils at the pump's inlet, where its curve does not hold."
            yield Notice("pump-cavitation", text, out_of_range=True)
        elif (share := (is_gas(state) * rise / state.pressure).max()) > 0.1:
            text = f"the pump raises the pressure of a gas by {share:.0%}, but takes its density as constant."
            yield Notice("pump-compresses", text, size=share, out_of_range=True)
