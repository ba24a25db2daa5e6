"""Carries many flows at once through an element whose loss is a ``Resistance``, with local properties.

With the loss spread evenly over the element, s from 0 to 1, and the mass flux G in its outlet's bore:

    -dp = (zeta G_ref^2 v / 2 + g rise rho) ds + G^2 dv_m          h + G^2 v^2 / 2 = h_stagnation

With slip, the density rho and the momentum's volume v_m follow the void fraction. In an element that widens, the
velocity head that it regains counts against zeta. A liquid needs one step. Where the density changes, the march steps
down in pressure, and chokes where a fall in pressure buys no more length.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, cast

import numpy as np

from cfdlink.elements.base import GRAVITY, Element, Passage, Stream, circle_area
from cfdlink.elements.nozzle import largest_step, throat_mach, throat_ratio
from cfdlink.elements.resistance import SMALLEST_RE, Resistance, guessed_peak_head
from cfdlink.elements.two_phase import DRY, has_slip, slip_flow, slip_share
from cfdlink.elements.values import Flags, Floats, Indices
from cfdlink.errors import ComputationError
from cfdlink.fluid import RealFluid, State
from cfdlink.fluid.real import Saturation
from cfdlink.notices import Notice

_MOST_STEPS = 3000
_COMPRESSIBLE_MACH = 0.3
_LARGEST_GAMMA = 5 / 3


@dataclass(frozen=True, kw_only=True)
class LossElement(Element):
    """An element that is wholly described by its geometry and its resistance."""

    is_local: ClassVar[bool] = True  # a loss coefficient, known for incompressible flow only

    def resistance(self) -> Resistance:
        raise NotImplementedError

    def peak_head(self) -> float:
        """How many velocity heads the lowest static pressure lies below the inlet's total; 1 if that is not known."""
        return float(np.nan_to_num(self.resistance().peak_head, nan=1.0))

    def range_warnings(self, lowest_re: float, highest_re: float) -> dict[str, str]:
        """By code, where the law is stretched by a flow between these Reynolds numbers."""
        return {notice.code: notice for applies, notice in self.range_notices(lowest_re, highest_re) if applies}

    def march(self, stream: Stream) -> Passage:
        """The stream is in the narrower of the element's two bores, and leaves in the outlet's."""
        return Duct(self, stream).march()


class Section(NamedTuple):
    """The flow at one pressure. ``loss`` is the fall in pressure if the whole element were in this state."""

    pressure: Floats
    volume: Floats
    momentum_volume: Floats
    held_density: Floats
    loss: Floats
    uncertainty: Floats
    re: Floats
    dv_dp: Floats
    quality: Floats
    vapour_mach_squared: Floats  # of a mixture's speed, over the most that sound can have in its vapour


def static_volume(state: State, inertia: Floats) -> Floats:
    """A state is at stagnation enthalpy. v is linear in h in a mixture or an ideal gas, which gives a quadratic."""
    return 2 / state.density / (1 + np.sqrt(1 + 2 * inertia * np.maximum(state.dv_dh, 0.0) / state.density))


class Duct:
    def __init__(self, element: LossElement, stream: Stream) -> None:
        self.element, self.stream, self.fluid = element, stream, stream.fluid
        self.law, self.shape = element.resistance(), element.geometry()
        self.flux: Floats = stream.mass_flow / circle_area(self.law.diameter)
        inlet, outlet = self.shape.inlet_diameter, self.shape.outlet_diameter
        self.inertia: Floats = (stream.mass_flow / circle_area(outlet)) ** 2 if outlet > 0 else 0 * self.flux
        self.slowing = self.inertia * ((outlet / inlet) ** 4 - 1) / 2 if outlet > inlet else 0 * self.flux
        self.enthalpy = stream.state.enthalpy - GRAVITY * self.shape.rise / 2
        self.flash_pressure = self.fluid.flash_pressure(self.enthalpy)

    def section(self, state: State, points: Indices) -> Section:
        flux, static = self.flux[points], static_volume(state, self.inertia[points])
        fluid, mixed = cast(RealFluid, self.fluid), np.flatnonzero(state.quality >= 0)
        rushing = 0 * static
        if len(mixed):
            sides = Saturation(*np.array([fluid.saturation(point) for point in state.pressure[mixed].tolist()]).T)
            static[mixed] = np.maximum(static[mixed], 1 / sides.liquid_density)  # cooling takes back only the vapour
            sound_squared = _LARGEST_GAMMA * sides.pressure / sides.vapour_density
            rushing[mixed] = self.inertia[points][mixed] * static[mixed] ** 2 / sound_squared
        re = np.maximum(flux * self.law.diameter / state.viscosity, SMALLEST_RE)
        head, held, momentum = flux * flux * static / 2, 1 / static, static.copy()
        friction = self.law.friction(re) * head
        if has_slip(self.stream.two_phase) and len(mixed := mixed[flux[mixed] > 0]):
            slipping = slip_flow(
                self.stream.two_phase, fluid, self.law, state.pressure[mixed], static[mixed], flux[mixed]
            )
            share = slip_share(state.quality[mixed])
            for values, with_slip in zip((friction, held, momentum), slipping, strict=True):
                values[mixed] += share * (with_slip - values[mixed])
        loss = friction + self.law.local(re) * head + self.law.opening + GRAVITY * self.shape.rise * held
        loss -= self.slowing[points] * static
        cooling = self.inertia[points] * np.maximum(state.dv_dh, 0.0)
        dv_dp = state.dv_dp * momentum * state.density / (1 + cooling * static)
        uncertainty = self.law.uncertainty(re) * head
        return Section(state.pressure, static, momentum, held, loss, uncertainty, re, dv_dp, state.quality, rushing)

    def trial_step(self, here: Section, points: Indices, left: Floats) -> tuple[Floats, Flags]:
        """The fall in pressure to try, and whether it is meant to reach the outlet."""
        wanted = here.loss * left / np.maximum(1 + self.inertia[points] * here.dv_dp, 1e-3)
        if not isinstance(self.fluid, RealFluid):
            return wanted, np.ones(len(points), dtype=bool)
        largest = largest_step(here.pressure, np.abs(here.dv_dp) / here.momentum_volume)
        # The slope of v jumps at the flash point, so a step ends there.
        to_flash = here.pressure - self.flash_pressure[points] * (1 - 1e-7)
        down = np.where((to_flash > 1e-9 * here.pressure) & np.isnan(here.quality), np.fmin(largest, to_flash), largest)
        step = np.minimum(np.maximum(wanted, -largest), down)
        return step, step == wanted

    def march(self) -> Passage:
        count, inlet = len(self.flux), self.stream.state
        points = np.arange(count)
        start = self.fluid.state(inlet.pressure, self.enthalpy) if self.shape.rise else inlet
        first = here = self.section(start, points)
        (left, overshoot), flash = np.ones((2, count)), np.full(count, np.nan)
        outlet, density, volume, uncertainty, ratio, growth = np.zeros((6, count))
        mixed = (first.quality > 0) & (first.quality < DRY)
        lowest = max(self.fluid.minimum_pressure, 1.0)
        for _ in range(_MOST_STEPS):
            step, aimed = self.trial_step(here, points, left[points] * overshoot[points])
            there = self.section(self.fluid.state(here.pressure - step, self.enthalpy[points]), points)
            measurable, swelling = np.abs(step) > 1e-7 * here.pressure, there.momentum_volume - here.momentum_volume
            slope = np.where(measurable, swelling / np.where(measurable, step, 1.0), -here.dv_dp)
            mach_squared = self.inertia[points] * slope
            # With much slip, as in steam at low pressure, the momentum alone may never choke.
            choking = np.maximum(mach_squared, here.vapour_mach_squared)
            choked = choking >= 1
            # Harmonic in the volume, which is exact for an ideal gas at constant temperature.
            loss = (here.loss * there.volume + there.loss * here.volume) / (here.volume + there.volume)
            needed = loss * left[points] / np.where(choked, 1.0, 1 - mach_squared)
            reach = np.divide(step, needed, out=np.ones(len(points)), where=needed * step > 0)
            done = ~choked & ((reach >= 1) | (aimed & ((mach_squared < 0.2) | (reach > 0.99))))
            covered = np.where(choked, 0.0, np.where(done, 1.0, reach)) * left[points]
            left[points] -= covered
            overshoot[points[aimed]] *= 2  # near a choke, a step that aims at the outlet keeps falling short
            density[points] += covered * (here.held_density + there.held_density) / 2
            volume[points] += covered * (here.volume + there.volume) / 2
            uncertainty[points] += covered * (here.uncertainty + there.uncertainty) / 2
            ratio[points] = np.where(choked, 1 + left[points], choking)
            growth[points] = there.volume / first.volume[points]
            onset = self.flash_pressure[points]  # a cold vapour lies below it from the start
            boils = (there.quality < 0.5) | ((there.pressure < onset) & (here.pressure >= onset * (1 - 1e-6)))
            flashed = points[np.isnan(here.quality) & boils & np.isnan(flash[points])]
            flash[flashed] = (1 - left[flashed]) * self.shape.length
            mixed[points] |= there.quality < DRY
            outlet[points[done]] = (here.pressure - needed)[done]
            going = ~done & ~choked & (there.pressure > lowest)
            if not going.any():
                break
            points, here = points[going], Section(*(values[going] for values in there))
        else:
            raise ComputationError(f"The march did not reach the outlet in {_MOST_STEPS} steps.")
        mixed &= (inlet.quality > 0) | (outlet <= inlet.pressure)  # a saturated liquid that falls stays liquid
        zeta = np.where(self.flux > 0, self.law.friction(first.re) + self.law.local(first.re), np.nan)
        details = {"re": first.re * (self.flux > 0), "zeta": zeta, "velocity": self.flux * first.volume}
        mach = 0 * ratio
        if self.law.throat > 0:
            jet = self.stream.mass_flow / circle_area(self.law.throat)
            throat = throat_ratio(self.fluid, inlet, np.sqrt(self.inertia), jet, self.law.recovery)
            ratio, mach = np.maximum(ratio, throat), throat_mach(inlet, throat)
            if mach.any():
                details["throat_mach"] = mach
        return Passage(
            outlet_pressure=outlet,
            charge=density * self.shape.volume,
            choke_ratio=ratio,
            flash_position=flash,
            uncertainty=uncertainty,
            regain=self.slowing * volume,
            details=details,
            warnings=[*self.mixture_notices(mixed, density, outlet), *self.gas_notices(~mixed, growth, mach, zeta)],
        )

    def mixture_notices(self, mixed: Flags, density: Floats, outlet: Floats) -> Iterator[Notice]:
        if not mixed.any():
            return
        if self.element.is_local:
            text = "a single-phase loss coefficient is applied to a two-phase mixture."
            yield Notice("two-phase-local-loss", text, out_of_range=True)
        weight = (GRAVITY * abs(self.shape.rise) * density)[mixed]
        if (weight > 0.2 * np.abs(self.stream.state.pressure - outlet)[mixed]).any() and self.flux[mixed].any():
            text = (
                f"the mixture's weight, {weight.max() / 100:.3g} mbar, rests on the void fraction, on which "
                "correlations differ by a factor of two and more."
            )
            yield Notice("two-phase-weight", text, size=weight.max())

    def gas_notices(self, single: Flags, growth: Floats, mach: Floats, zeta: Floats) -> Iterator[Notice]:
        if not (self.element.is_local and single.any()):
            return
        fall, fastest = 1 - 1 / growth[single].max(), mach[single].max()
        if fall > 0.09 or fastest > _COMPRESSIBLE_MACH:
            throat = f", and its throat reaches Mach {fastest:.2f}" if fastest else ""
            text = f"the loss coefficient is for incompressible flow, but the density falls by {fall:.0%}{throat}."
            yield Notice("compressible-local-loss", text, size=max(fall, fastest), out_of_range=True)
        elif np.isnan(self.law.peak_head) and np.isnan(self.law.throat):
            state, jet = self.stream.state, self.flux * np.sqrt(guessed_peak_head(np.nan_to_num(zeta)))
            if (
                guess := throat_mach(state, throat_ratio(self.fluid, state, self.flux, jet)).max()
            ) > _COMPRESSIBLE_MACH:
                text = f"the curve states no throat, so the Mach number there is not checked. It may be {guess:.1f}."
                yield Notice("throat-not-checked", text, subject="gas")
