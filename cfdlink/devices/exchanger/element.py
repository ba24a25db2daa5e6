"""Passes of parallel tubes with return chambers between them, after Gouveia et al."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from cfdlink.devices.exchanger.friction import LAMINAR_LAWS, TURBULENT_LAWS, tube_friction
from cfdlink.devices.exchanger.profile import STEPS, Profile, enthalpies, is_compressible, march
from cfdlink.devices.standalone import trial_state
from cfdlink.elements.base import Element, Geometry, Passage, Stream, circle_area
from cfdlink.elements.nozzle import boiling_pressure
from cfdlink.elements.two_phase import DRY
from cfdlink.errors import InputError
from cfdlink.fluid import Fluid, RealFluid, State
from cfdlink.notices import Notice
from cfdlink.units import Measure

SOURCE_CHAMBER_ZETA = 2.4
_SOURCE_RE = (48, 1120)  # its lowest and highest flow, over its range of water temperature
_MOST_PASSES = 100_000
_STILL = 1e-15  # kg/s


@dataclass(frozen=True, kw_only=True)
class ExchangerPoint:
    """One flow, in SI. ``pressure_drop`` is the sum of the four parts that follow it.

    ``dynamic_pressure``, ``re`` and ``friction_factor`` are means along the tubes, and ``regime`` is that halfway.
    """

    mass_flow: float
    pressure_drop: float
    tube_drop: float
    chamber_drop: float
    nozzle_drop: float
    acceleration_drop: float = 0.0  # G^2 dv, as in a pipe; negative where the fluid grows denser
    static_pressure_drop: float  # between the ports, if both are given
    dynamic_pressure: float  # in the tubes
    re: float
    regime: str
    friction_factor: float
    charge: float
    heat: float = 0.0  # J/kg taken up


@dataclass(frozen=True, kw_only=True)
class Exchanger(Element):
    """``passes`` in series, each of ``tubes`` parallel tubes of one ``diameter`` and ``length``.

        dp = N_p f (L/D) q + (N_p - 1) chamber_zeta q + nozzles + G^2 dv,   q = rho V^2 / 2 in the tubes

    A nozzle's zeta is on the speed in its port or in the tubes, whichever is higher. The properties are the local ones.
    The fluid reaches ``outlet_temperature`` at an even heat flux, or with an even U toward ``secondary_temperature``.
    The other arguments are those of `solve_exchanger`.

    Args:
        name: For results and messages. Default: its type and its place in the line.
    """

    type: ClassVar[str] = "exchanger"
    keys: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("diameter", "length", "roughness", "inlet_diameter", "outlet_diameter"), "length"),
        **dict.fromkeys(("chamber_zeta", "inlet_zeta", "outlet_zeta"), "number"),
        **dict.fromkeys(("tubes", "passes"), "count"),
        **dict.fromkeys(("laminar", "turbulent"), "text"),
        "chamber_volume": "volume",
        **dict.fromkeys(("outlet_temperature", "secondary_temperature"), "temperature"),
    }

    diameter: Measure
    length: Measure
    tubes: int
    passes: int
    roughness: Measure = 0.0
    chamber_zeta: Measure | None = None
    chamber_volume: Measure = 0.0
    inlet_diameter: Measure | None = None
    outlet_diameter: Measure | None = None
    inlet_zeta: Measure = 0.0
    outlet_zeta: Measure = 0.0
    outlet_temperature: Measure | None = None
    secondary_temperature: Measure | None = None
    laminar: str = "developing"
    turbulent: str = "haaland"

    def __post_init__(self) -> None:
        self.read_quantities()
        self.require_positive("diameter", "length", "tubes", "passes")
        self.require_positive("inlet_diameter", "outlet_diameter", "outlet_temperature", "secondary_temperature")
        self.require_positive("roughness", "chamber_zeta", "chamber_volume", "inlet_zeta", "outlet_zeta", or_zero=True)
        self.require_choice("laminar", LAMINAR_LAWS)
        self.require_choice("turbulent", TURBULENT_LAWS)
        if self.secondary_temperature is not None and self.outlet_temperature is None:
            raise InputError("The secondary temperature of an exchanger needs its outlet temperature too.")
        if self.passes > _MOST_PASSES:
            raise InputError(f"An exchanger has at most {_MOST_PASSES} passes.")
        if self.roughness >= self.diameter / 2:
            raise InputError("The roughness of an exchanger's tubes must be less than their radius.")

    @property
    def exchanges_heat(self) -> bool:
        return self.outlet_temperature is not None

    def geometry(self) -> Geometry:
        volume = self.passes * self.tubes * circle_area(self.diameter) * self.length + self.chamber_volume
        ports = (self.inlet_diameter or math.nan, self.outlet_diameter or math.nan)
        return Geometry(self.passes * self.length, volume, *ports)

    def reversed(self) -> Self:
        ports = {"inlet_diameter": self.outlet_diameter, "outlet_diameter": self.inlet_diameter}
        return replace(self, inlet_zeta=self.outlet_zeta, outlet_zeta=self.inlet_zeta, **ports)  # type: ignore[arg-type]

    def _outlet(self, fluid: Fluid, inlet: State, pressure: float) -> State:
        if self.outlet_temperature is None or not isinstance(fluid, RealFluid):
            return inlet._replace(pressure=pressure)
        if not fluid.is_permanent_gas(inlet) and fluid.has_saturation(inlet.pressure):
            bubble, dew = (fluid.saturation_temperature(inlet.pressure, side) for side in (0, 1))
            cooler, warmer = sorted((inlet.temperature, self.outlet_temperature))
            if cooler <= dew and warmer >= bubble:
                raise InputError(
                    f"{fluid.name} would boil or condense in the exchanger, at {bubble - 273.15:.4g} C. "
                    "Its model is for one phase."
                )
        return fluid.inlet_state(pressure, temperature=self.outlet_temperature)

    def _flux(self, mass_flow: float) -> float:
        return mass_flow / (self.tubes * circle_area(self.diameter))

    def _friction(self, re: float) -> tuple[float, str]:
        return tube_friction(
            re, self.length / self.diameter, self.roughness / self.diameter, self.laminar, self.turbulent
        )

    @property
    def _zeta(self) -> float:
        return SOURCE_CHAMBER_ZETA if self.chamber_zeta is None else self.chamber_zeta

    def profile(self, fluid: Fluid, inlet: State, mass_flow: float) -> Profile:
        outlet, flux = self._outlet(fluid, inlet, inlet.pressure), self._flux(mass_flow)
        if mass_flow < _STILL or inlet.quality >= 0 or not (is_compressible(inlet) or is_compressible(outlet)):
            if outlet.enthalpy == inlet.enthalpy:
                return Profile([inlet, inlet])
            levels = enthalpies(fluid, inlet, outlet, self.secondary_temperature, STEPS)
            return Profile([fluid.state(inlet.pressure, enthalpy) for enthalpy in levels.tolist()])

        def loss(state: State) -> float:
            friction = self._friction(flux * self.diameter / state.viscosity)[0] * self.length / self.diameter
            zeta = self.passes * friction + (self.passes - 1) * self._zeta + self.inlet_zeta + self.outlet_zeta
            return zeta * flux**2 / (2 * state.density)

        if outlet.enthalpy != inlet.enthalpy:  # the outlet's enthalpy depends on its pressure: estimate that first
            rough = march(fluid, inlet, enthalpies(fluid, inlet, outlet, self.secondary_temperature, 8), flux, loss)
            if fluid.phase(outlet) != "liquid" or rough.states[-1].pressure > fluid.flash_pressure(outlet.enthalpy):
                outlet = self._outlet(fluid, inlet, rough.states[-1].pressure)
        return march(fluid, inlet, enthalpies(fluid, inlet, outlet, self.secondary_temperature, STEPS), flux, loss)

    def _charge(self, profile: Profile) -> float:
        return _mean([state.density for state in profile.states]) * self.geometry().volume

    def point(self, profile: Profile, mass_flow: float) -> ExchangerPoint:
        states, flux = profile.states, self._flux(mass_flow)
        heads = np.array([flux**2 / (2 * state.density) for state in states])
        numbers = [flux * self.diameter / state.viscosity for state in states]
        frictions, regimes = zip(*map(self._friction, numbers), strict=True)
        tubes = self.passes * self.length / self.diameter * _mean(np.array(frictions) * heads)
        places = np.arange(1, self.passes) / self.passes
        chambers = self._zeta * float(np.interp(places, np.linspace(0, 1, len(heads)), heads).sum())
        inlet, outlet = (
            (mass_flow / circle_area(port)) ** 2 / (2 * state.density) if port else 0.0
            for port, state in ((self.inlet_diameter, states[0]), (self.outlet_diameter, states[-1]))
        )
        first, last = float(heads[0]), float(heads[-1])
        nozzles = self.inlet_zeta * max(inlet, first) + self.outlet_zeta * max(outlet, last)
        total = tubes + chambers + nozzles + 2 * (last - first)
        return ExchangerPoint(
            mass_flow=mass_flow,
            pressure_drop=total,
            tube_drop=tubes,
            chamber_drop=chambers,
            nozzle_drop=nozzles,
            acceleration_drop=2 * (last - first),
            static_pressure_drop=total + (outlet - inlet - (last - first) if inlet and outlet else 0.0),
            dynamic_pressure=_mean(heads),
            re=_mean(numbers),
            regime=regimes[len(regimes) // 2],
            friction_factor=_mean(frictions),
            charge=self._charge(profile),
            heat=states[-1].enthalpy - states[0].enthalpy,
        )

    @trial_state()
    def march_point(self, stream: Stream) -> Passage:
        fluid, inlet = stream.fluid, stream.state
        profile = self.profile(fluid, inlet, stream.mass_flow)
        if profile.choke_ratio > 1:
            return Passage(outlet_pressure=0.0, choke_ratio=profile.choke_ratio)
        if stream.mass_flow < _STILL:
            heat = profile.states[-1].enthalpy - inlet.enthalpy
            return Passage(outlet_pressure=inlet.pressure, charge=self._charge(profile), heat=heat)
        point = self.point(profile, stream.mass_flow)
        return Passage(
            outlet_pressure=inlet.pressure - point.pressure_drop,
            charge=point.charge,
            choke_ratio=profile.choke_ratio,
            heat=point.heat,
            details={"re": point.re, "tube_drop": point.tube_drop, "chamber_drop": point.chamber_drop},
            warnings=list(self.notices(fluid, profile, point)),
        )

    def notices(self, fluid: Fluid, profile: Profile, point: ExchangerPoint) -> Iterator[Notice]:
        states, flux = profile.states, self._flux(point.mass_flow)
        numbers = [flux * self.diameter / state.viscosity for state in states]
        regimes = [self._friction(re)[1] for re in numbers]
        if self.passes > 1 and self.chamber_zeta is None and not _SOURCE_RE[0] <= point.re <= _SOURCE_RE[1]:
            text = (
                f"The chamber zeta of {SOURCE_CHAMBER_ZETA} was fitted to one exchanger from Re 51 to 1072, and is "
                f"used here at Re = {point.re:.4g}."
            )
            size = max(_SOURCE_RE[0] / point.re, point.re / _SOURCE_RE[1]) - 1
            yield Notice("exchanger-chamber", text, size=size, out_of_range=True)
        if "transitional" in regimes:
            re, share = numbers[regimes.index("transitional")], regimes.count("transitional") / len(regimes)
            text = f"At Re = {re:.0f} the exchanger's friction is bridged between two laws."
            yield Notice("exchanger-transition", text, size=share, out_of_range=True)
        if set(regimes) != {"laminar"}:
            if self.turbulent == "blasius" and (max(numbers) > 1e5 or self.roughness):
                yield Notice("exchanger-blasius", "Blasius' law is for smooth tubes up to Re = 1e5.", out_of_range=True)
            if self.roughness > 0.05 * self.diameter:
                text = "The exchanger's roughness is above 5 % of its bore, beyond the friction laws."
                yield Notice("exchanger-roughness", text, size=self.roughness / self.diameter, out_of_range=True)
        pressures = states[0].pressure - point.pressure_drop * np.linspace(0, 1, len(states))
        if any(state.quality < DRY for state in states) or any(
            pressures[index] < boiling_pressure(fluid, states[index]) for index in (0, len(states) // 2, -1)
        ):
            text = "The flow in the exchanger is two-phase, and its model is for one phase."
            yield Notice("exchanger-two-phase", text, out_of_range=True)
        if profile.choke_ratio > 0.3**2:
            text = "The gas leaves the exchanger above Mach 0.3, and its loss coefficients are for slower flow."
            yield Notice("exchanger-fast-gas", text, size=math.sqrt(profile.choke_ratio), out_of_range=True)
        spread = max(state.density for state in states) / min(state.density for state in states) - 1
        if point.heat and self.secondary_temperature is None and spread > 0.5:
            text = (
                f"The density changes by a factor of {1 + spread:.2g}, so the drop and the charge depend on where the "
                "heat flows. It is spread evenly; with the secondary temperature it follows the difference from that."
            )
            yield Notice("exchanger-even-heat", text, size=spread)


def _mean(values: Sequence[float] | np.ndarray) -> float:
    """Over the length, of values at even distances."""
    return float((np.sum(values) - (values[0] + values[-1]) / 2) / (len(values) - 1))
