"""A valve at one inlet state, with its outlet state following from constant enthalpy."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

from cfdlink.devices.nozzle import critical_flux
from cfdlink.devices.standalone import rising_root
from cfdlink.devices.valve.chain import RE_RANGE, Loss, Medium, chain_drop, media
from cfdlink.devices.valve.sections import ValveSection
from cfdlink.errors import InputError
from cfdlink.fluid import Fluid, RealFluid, State
from cfdlink.fluid.dome import dome_of
from cfdlink.fluid.limits import CO2_NAMES
from cfdlink.notices import Notice


def medium_of(state: State) -> Medium:
    return Medium(state.density, state.viscosity)


def refuse_vapour(fluid: Fluid, inlet: State) -> None:
    if isinstance(fluid, RealFluid) and fluid.has_saturation(inlet.pressure):
        saturation = fluid.saturation(inlet.pressure)
        if inlet.enthalpy >= saturation.vapour_enthalpy:
            raise InputError(
                f"An expansion valve needs a liquid or supercritical inlet, but {fluid.name} at "
                f"{inlet.pressure / 1e5:.5g} bar and {inlet.temperature - 273.15:.4g} C is vapour: "
                f"it boils at {saturation.liquid_temperature - 273.15:.4g} C."
            )


class Throttle:
    """Two things limit the flow: the critical flux in the narrowest section, and the chain itself.

    A lower outlet pressure makes a lighter mixture and so a larger loss. Beyond some pressure the chain would pass
    less again, and the flow is held at its peak.
    """

    def __init__(self, sections: Sequence[ValveSection], fluid: Fluid, inlet: State) -> None:
        refuse_vapour(fluid, inlet)
        self.sections, self.fluid, self.inlet = sections, fluid, inlet
        self.critical_flow = critical_flux(fluid, inlet)[0] * min(section.flow_area for section in sections)
        self._lowest = min(dome_of(fluid).lowest, inlet.pressure / 2) if fluid.has_dome else 1e-6 * inlet.pressure

    def outlet(self, pressure: float) -> State:
        return self.fluid.state(pressure, self.inlet.enthalpy)

    def drop(self, mass_flow: float, outlet: State) -> float:
        return chain_drop(self.sections, mass_flow, medium_of(self.inlet), medium_of(outlet))

    def chain_flow(self, outlet: State) -> float:
        """The flow whose losses take the pressure down to that of ``outlet``, whatever the limits."""
        available = self.inlet.pressure - outlet.pressure
        guess = min(section.flow_area for section in self.sections) * math.sqrt(available * outlet.density)
        return rising_root(lambda flow: self.drop(flow, outlet) - available, guess, "flow")

    def demand(self, mass_flow: float) -> tuple[float, float]:
        """The least ratio of loss to available pressure over all outlet pressures, and the pressure that has it."""
        from scipy.optimize import minimize_scalar

        def ratio(pressure: float) -> float:
            return self.drop(mass_flow, self.outlet(pressure)) / (self.inlet.pressure - pressure)

        bounds, options = (self._lowest, self.inlet.pressure), {"xatol": 1e-7 * self.inlet.pressure}
        best = minimize_scalar(ratio, bounds=bounds, method="bounded", options=options)
        return float(best.fun), float(best.x)

    def outlet_pressure(self, mass_flow: float) -> tuple[float, float]:
        """The outlet pressure, and the flow as a share of its limit. Above 1 the pressure is zero."""
        from scipy.optimize import brentq

        demand, lowest = self.demand(mass_flow)
        share = max(math.sqrt(demand), mass_flow / self.critical_flow)
        if share > 1:
            return 0.0, share

        def surplus(pressure: float) -> float:
            return self.inlet.pressure - pressure - self.drop(mass_flow, self.outlet(pressure))

        return lowest if surplus(lowest) <= 0 else float(
            brentq(surplus, lowest, self.inlet.pressure, rtol=1e-14)
        ), share

    @cached_property
    def limit(self) -> tuple[float, float]:
        """The most that the valve passes, and the outlet pressure below which that no longer grows."""
        guess = self.chain_flow(self.outlet((self.inlet.pressure + self._lowest) / 2))
        peak = rising_root(lambda flow: self.demand(flow)[0] - 1, guess, "largest flow")
        flow = min(peak, self.critical_flow)
        return flow, self.outlet_pressure(flow * (1 - 1e-9))[0]

    def charge(self, outlet: State) -> float:
        filled = zip(self.sections, media(self.sections, medium_of(self.inlet), medium_of(outlet)), strict=True)
        return sum(section.flow_area * section.length * medium.density for section, medium in filled)

    def notices(self, mass_flow: float, outlet: State, losses: Sequence[Loss]) -> Iterator[Notice]:
        if self.inlet.quality > 1e-6:
            text = f"The valve's inlet is two-phase (quality {self.inlet.quality:.3g}), outside its model."
            yield Notice("valve-wet-inlet", text, size=self.inlet.quality, out_of_range=True)
        for loss in losses:
            if loss.re < RE_RANGE[0] or loss.re > RE_RANGE[1]:
                text = f"Re = {loss.re:.3g} in the valve's {loss.name} is outside 3e3 to 3e6, its laws' range."
                yield Notice(
                    "valve-re", text, size=max(RE_RANGE[0] / loss.re, loss.re / RE_RANGE[1]) - 1, out_of_range=True
                )
        if not self.fluid.has_dome and outlet.pressure < (boils := self.fluid.flash_pressure(outlet.enthalpy)):
            text = (
                f"{self.fluid.name} boils in the valve, below {boils / 1e5:.3g} bar, and only its liquid is modelled."
            )
            yield Notice("valve-boils", text, size=boils - outlet.pressure, out_of_range=True)
        if self.fluid.name not in CO2_NAMES:
            text = f"The valve model was published for CO2, not for {self.fluid.name}."
            yield Notice("valve-fluid", text, out_of_range=True)
            return
        spans = [
            ("inlet pressure", self.inlet.pressure / 1e5, 60, 90, " bar"),
            ("inlet temperature", self.inlet.temperature - 273.15, 15, 23, " C"),
            ("outlet pressure", outlet.pressure / 1e5, 39.5, 60, " bar"),
            ("flow", mass_flow * 1e3, 2, 7, " g/s"),
            ("outlet quality", outlet.quality, 0, 0.2, ""),
        ]
        beyond = [
            f"{name} {value:.3g}{unit} ({low:.2g} to {high:g})"
            for name, value, low, high, unit in spans
            if value < low - 1e-3 or value > high + 1e-3
        ]
        if beyond:
            text = f"The valve runs outside the range of its model's source: {', '.join(beyond)}."
            yield Notice("valve-range", text, out_of_range=True)
