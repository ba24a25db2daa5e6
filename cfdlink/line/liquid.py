"""A short cut of the march: where a liquid's properties hardly change, all elements are solved at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cfdlink.elements.base import GRAVITY, circle_area
from cfdlink.elements.duct import static_volume
from cfdlink.elements.resistance import SMALLEST_RE
from cfdlink.elements.values import Floats
from cfdlink.errors import ComputationError
from cfdlink.fluid import Fluid, State
from cfdlink.line.series import March, Series

_LARGEST_TABLE = 200_000  # beyond this, one element at a time is as fast and needs less memory
_STIFF = 0.05  # -p dv/dp / v
_DENSITY_CHANGE, _VISCOSITY_CHANGE = 0.003, 0.02
_SETTLED = 2e-3  # of the losses from one pass to the next, which leaves a hundredth of that


def _between(values: Floats) -> Floats:
    return (values[..., :-1] + values[..., 1:]) / 2


def _running(start: Floats, steps: Floats) -> Floats:
    return np.column_stack([start, start[:, None] - np.cumsum(steps, axis=1)])


class _Plane(NamedTuple):
    """The properties as linear in pressure and enthalpy, through the inlet and the furthest of each along the line."""

    inlet: Floats  # by field of a state and flow, with an axis for the ends
    slopes: list[Floats]

    @classmethod
    def through(cls, fluid: Fluid, inlet: State, pressure: Floats, enthalpy: Floats) -> _Plane:
        here, rows, slopes = np.array(inlet), np.arange(len(pressure)), []
        for axis, values in enumerate((pressure, enthalpy)):
            far, slope = here[:2].copy(), 0 * here
            far[axis] = values[rows, np.abs(values - values[:, :1]).argmax(axis=1)]
            if (step := far[axis] - here[axis]).any():
                np.divide(np.array(fluid.state(*far)) - here, step, out=slope, where=step != 0)
            slopes.append(slope[:, :, None])
        return cls(here[:, :, None], slopes)

    def at(self, pressure: Floats, enthalpy: Floats) -> State:
        by_pressure, by_enthalpy = self.slopes
        values = self.inlet + by_pressure * (pressure - self.inlet[0]) + by_enthalpy * (enthalpy - self.inlet[1])
        return State(pressure, enthalpy, *values[2:])


def march_liquid(series: Series, inlet: State, mass_flow: Floats) -> March | None:
    """None where the march itself is needed."""
    stack, fluid, count = series.stack, series.fluid, len(series.elements)
    is_stiff = (-inlet.dv_dp * inlet.pressure * inlet.density < _STIFF) & np.isnan(inlet.quality)
    if (
        not is_stiff.all()
        or stack.is_device.any()
        or stack.conductance.any()
        or len(mass_flow) * count > _LARGEST_TABLE
    ):
        return None
    if series.spent.any() or any(series.elements[index].is_closed for index in stack.singles):
        return None
    flow, bores = mass_flow[:, None], series.bores
    flux = flow / stack.area
    end, entry = (flow * np.fmax(1 / circle_area(bore), 0.0) for bore in (bores.end, bores.entry))
    enthalpy = _running(inlet.enthalpy, GRAVITY * stack.rise + 0 * flow)
    boils = np.fmax(fluid.flash_pressure(enthalpy.max(axis=1)) * (1 + 1e-6), 2 * fluid.minimum_pressure)[:, None]
    states = State(*(np.repeat(values[:, None], count + 1, axis=1) for values in inlet))
    previous = plane = None
    for _ in range(4):
        mean = State(*_between(np.array(states)))
        volume = static_volume(mean, end[:, 1:] ** 2)
        re = np.maximum(flux * stack.diameter / mean.viscosity, SMALLEST_RE)
        head, zeta = flux**2 * volume / 2, stack.friction(re) + stack.local(re)
        swelling = (stack.outlet_diameter > 0) * end[:, 1:] ** 2 * np.diff(1 / states.density, axis=1)
        loss = zeta * head + stack.opening + GRAVITY * stack.rise / volume + swelling
        pressure = _running(inlet.pressure, loss)
        static = pressure + (end[:, :1] ** 2 - end**2) / (2 * states.density)
        entering = static[:, :-1] + (end[:, :-1] ** 2 - entry**2) * volume / 2
        if (static <= boils).any() or (entering <= boils).any():
            return None
        if previous is not None and (np.abs(loss - previous).sum(axis=1) <= _SETTLED * np.abs(loss).sum(axis=1)).all():
            break
        try:
            plane = plane or _Plane.through(fluid, inlet, static, enthalpy)
        except ComputationError:  # the march will say where
            return None
        previous, states = loss, plane.at(static, enthalpy)
        for values, most in ((states.density, _DENSITY_CHANGE), (states.viscosity, _VISCOSITY_CHANGE)):
            if not np.abs(values / values[:, :1] - 1).max() < most:
                return None
    else:
        return None
    states, nothing = plane.at(static, enthalpy) if plane else states, np.zeros(loss.shape)
    jet = flow / circle_area(stack.throat) / stack.recovery
    if (entering - 1.02 * jet**2 * volume / 2 <= boils).any():  # with a margin, so that the march finds every choke
        return None
    re, zeta, velocity = re * (flow > 0), np.where(flow > 0, zeta, np.nan), flux * volume
    widths = sum((width**2 for width in stack.errors(np.maximum(re, SMALLEST_RE)).values()), nothing)
    return March(
        series=series,
        mass_flow=mass_flow,
        states=states,
        pressure=pressure,
        bores=bores.end,
        charge=stack.volume / volume,
        uncertainty=np.sqrt(widths) * head,
        heat=nothing,
        choke_ratio=nothing,
        re=re,
        details=[{"re": a, "zeta": b, "velocity": c} for a, b, c in zip(re.T, zeta.T, velocity.T, strict=True)],
        flash_element=np.full(len(mass_flow), -1),
        flash_position=np.full(len(mass_flow), np.nan),
    )
