"""Carries many flows at once through an element whose loss is a ``Resistance``, with local properties.

With the loss spread evenly over the element, s from 0 to 1, and the mass flux G in its bore:

    -dp = (zeta G_ref^2 v / 2 + g rise / v) ds + G^2 dv          h + G^2 v^2 / 2 = h_stagnation

A liquid needs one step. Where the density changes, the march steps down in pressure, and chokes where a fall in
pressure buys no more length.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, cast

import numpy as np

from cfdlink.elements.base import GRAVITY, Element, Passage, Stream, Values, circle_area
from cfdlink.elements.resistance import SMALLEST_RE, Resistance
from cfdlink.elements.two_phase import is_separated, separated_flow
from cfdlink.errors import ComputationError
from cfdlink.fluid import RealFluid, State

_VOLUME_STEP = 0.04
_PRESSURE_STEP = 0.25
_MOST_STEPS = 3000
# An ideal gas passes a throat at no more than 0.58 to 0.60 times its stagnation density and speed of sound.
_CRITICAL_FLUX = 0.58
_DENSE = 0.2  # -p dv/dp / v: about 1 in a gas and under 0.01 in a liquid


@dataclass(frozen=True, kw_only=True)
class LossElement(Element):
    """An element that is wholly described by its geometry and its resistance. Networks solve these as arrays."""

    is_local: ClassVar[bool] = True  # a loss coefficient, known for incompressible flow only

    def resistance(self) -> Resistance:
        raise NotImplementedError

    def peak_head(self) -> float:
        """The velocity head of the fastest jet, over that in the reference diameter."""
        return 1.0

    def range_warnings(self, lowest_re: float, highest_re: float) -> dict[str, str]:
        """By topic, where the law is stretched by a flow between these Reynolds numbers."""
        return {}

    def march(self, stream: Stream) -> Passage:
        return _Duct(self, stream).march()


class _Section(NamedTuple):
    """The flow at one pressure. ``loss`` is the fall in pressure if the whole element were in this state."""

    pressure: Values
    volume: Values
    held_density: Values
    loss: Values
    uncertainty: Values
    re: Values
    dv_dp: Values
    quality: Values


class _Duct:
    def __init__(self, element: LossElement, stream: Stream) -> None:
        self.element, self.stream, self.fluid = element, stream, stream.fluid
        self.law, self.shape = element.resistance(), element.geometry()
        self.flux = stream.mass_flow / circle_area(self.law.diameter)
        bore = min(self.shape.inlet_diameter, self.shape.outlet_diameter)
        self.inertia = (stream.mass_flow / circle_area(bore)) ** 2 if bore > 0 else 0 * self.flux
        self.enthalpy = stream.state.enthalpy - GRAVITY * self.shape.rise / 2
        self.flash_pressure = self.fluid.flash_pressure(self.enthalpy)

    def section(self, state: State, points: np.ndarray) -> _Section:
        flux, volume = self.flux[points], 1 / state.density
        # The state is at stagnation enthalpy. v is linear in h in a mixture or an ideal gas, which gives a quadratic.
        cooling = self.inertia[points] * np.maximum(state.dv_dh, 0.0)
        static = 2 * volume / (1 + np.sqrt(1 + 2 * cooling * volume))
        mixed = np.flatnonzero(state.quality >= 0)
        if len(mixed):  # cooling can take back the vapour, but no more
            fluid = cast(RealFluid, self.fluid)
            liquid = [1 / fluid.saturation(pressure).liquid_density for pressure in state.pressure[mixed].tolist()]
            static[mixed] = np.maximum(static[mixed], liquid)
        re = np.maximum(flux * self.law.diameter / state.viscosity, SMALLEST_RE)
        head, held = flux * flux * static / 2, 1 / static
        friction = self.law.friction(re) * head
        if is_separated(self.stream.two_phase):
            for index in mixed[flux[mixed] > 0]:
                friction[index], held[index] = separated_flow(
                    self.stream.two_phase,
                    fluid,
                    self.law,
                    pressure=float(state.pressure[index]),
                    quality=float(state.quality[index]),
                    mass_flow=float(self.stream.mass_flow[points[index]]),
                )
        loss = friction + self.law.local(re) * head + GRAVITY * self.shape.rise * held
        dv_dp = state.dv_dp * static / volume / (1 + cooling * static)
        return _Section(state.pressure, static, held, loss, self.law.uncertainty(re) * head, re, dv_dp, state.quality)

    def trial_step(self, here: _Section, points: np.ndarray, left: Values) -> tuple[Values, Values]:
        """The fall in pressure to try, and whether it is meant to reach the outlet."""
        wanted = here.loss * left / np.maximum(1 + self.inertia[points] * here.dv_dp, 1e-3)
        if not isinstance(self.fluid, RealFluid):
            return wanted, np.ones(len(points), dtype=bool)
        softness = np.maximum(np.abs(here.dv_dp) / here.volume, 1e-30)
        largest = np.minimum(_VOLUME_STEP / softness, _PRESSURE_STEP * here.pressure)
        # The slope of v jumps at the flash point, so a step ends there.
        to_flash = here.pressure - self.flash_pressure[points] * (1 - 1e-7)
        down = np.where((to_flash > 0) & np.isnan(here.quality), np.minimum(largest, to_flash), largest)
        step = np.minimum(np.maximum(wanted, -largest), down)
        return step, step == wanted

    def march(self) -> Passage:
        count, inlet = len(self.flux), self.stream.state
        points = np.arange(count)
        start = self.fluid.state(inlet.pressure, self.enthalpy) if self.shape.rise else inlet
        first = here = self.section(start, points)
        (left, boldness), flash = np.ones((2, count)), np.full(count, np.nan)
        outlet, density, uncertainty, ratio, growth = np.zeros((5, count))
        mixed = np.abs(first.quality - 0.5) < 0.5
        for _ in range(_MOST_STEPS):
            step, aimed = self.trial_step(here, points, left[points] * boldness[points])
            there = self.section(self.fluid.state(here.pressure - step, self.enthalpy[points]), points)
            measurable = np.abs(step) > 1e-7 * here.pressure
            slope = np.where(measurable, (there.volume - here.volume) / np.where(measurable, step, 1.0), -here.dv_dp)
            mach_squared = self.inertia[points] * slope
            choked = mach_squared >= 1
            # Harmonic in the volume, which is exact for an ideal gas at constant temperature.
            loss = (here.loss * there.volume + there.loss * here.volume) / (here.volume + there.volume)
            needed = loss * left[points] / np.where(choked, 1.0, 1 - mach_squared)
            reach = np.divide(step, needed, out=np.ones(len(points)), where=needed * step > 0)
            done = ~choked & ((reach >= 1) | (aimed & ((mach_squared < 0.2) | (reach > 0.99))))
            covered = np.where(choked, 0.0, np.where(done, 1.0, reach)) * left[points]
            left[points] -= covered
            boldness[points[aimed]] *= 2  # near a choke, a step that aims at the outlet keeps falling short
            density[points] += covered * (here.held_density + there.held_density) / 2
            uncertainty[points] += covered * (here.uncertainty + there.uncertainty) / 2
            ratio[points] = np.where(choked, 1 + left[points], np.maximum(mach_squared, 0.0))
            growth[points] = there.volume / first.volume[points]
            flashed = points[np.isnan(here.quality) & (there.quality < 0.5) & np.isnan(flash[points])]
            flash[flashed] = (1 - left[flashed]) * self.shape.length
            mixed[points] |= there.quality >= 0
            outlet[points[done]] = (here.pressure - needed)[done]
            going = ~done & ~choked & (there.pressure > self.fluid.minimum_pressure)
            if not going.any():
                break
            points, here = points[going], _Section(*(values[going] for values in there))
        else:
            raise ComputationError(f"The march did not reach the outlet in {_MOST_STEPS} steps.")
        throat = self.throat_ratio()
        return Passage(
            outlet_pressure=outlet,
            charge=density * self.shape.volume,
            choke_ratio=np.maximum(ratio, throat),
            flash_position=flash,
            uncertainty=uncertainty,
            details={
                "re": first.re * (self.flux > 0),
                "zeta": self.zeta(first.re),
                "velocity": self.flux * first.volume,
            },
            warnings=self.warnings(first.re, mixed, (growth > 1.1) | (throat > 0.5)),
        )

    def zeta(self, re: Values) -> Values:
        return np.where(self.flux > 0, self.law.friction(re) + self.law.local(re), np.nan)

    def throat_ratio(self) -> Values:
        """How near a gas is to choking in a section narrower than the bore, which the march does not see."""
        state = self.stream.state
        if self.law.diameter >= min(self.shape.inlet_diameter, self.shape.outlet_diameter):
            return 0 * self.flux
        is_gas = (-state.dv_dp * state.pressure * state.density > _DENSE) & ~(state.quality < 0.5)
        isentropic = np.maximum(-state.dv_dp - state.dv_dh / state.density, 0.0)
        return np.where(is_gas, self.flux * np.sqrt(isentropic) / _CRITICAL_FLUX, 0.0)

    def warnings(self, re: Values, mixed: Values, compressible: Values) -> dict[str, str]:
        flowing = re[self.flux > 0]
        found = self.element.range_warnings(flowing.min(), flowing.max()) if len(flowing) else {}
        if self.element.is_local and mixed.any():
            found["two-phase"] = "a single-phase loss coefficient is applied to a two-phase mixture."
        elif self.element.is_local and compressible.any():
            found["compressible"] = (
                "the loss coefficient is for incompressible flow, but the density falls by over 10 % "
                "or the narrowest section passes Mach 0.3."
            )
        return found
