"""Passes of parallel tubes with return chambers between them, after Gouveia et al."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from cfdlink.devices.exchanger.friction import LAMINAR_LAWS, TURBULENT_LAWS, tube_friction
from cfdlink.devices.standalone import trial_state
from cfdlink.elements.base import Element, Geometry, Passage, Stream, circle_area
from cfdlink.errors import InputError
from cfdlink.fluid import Fluid, RealFluid, State

SOURCE_CHAMBER_ZETA = 2.4
_SOURCE_RE = (48, 1120)  # its lowest and highest flow, over its range of water temperature
_STILL = 1e-15  # kg/s


@dataclass(frozen=True, kw_only=True)
class ExchangerPoint:
    """One flow, in SI. ``pressure_drop`` is of total pressure, and is the sum of the three parts that follow it."""

    mass_flow: float
    pressure_drop: float
    tube_drop: float
    chamber_drop: float
    nozzle_drop: float
    static_pressure_drop: float  # between the ports, which count as equal unless both are given
    dynamic_pressure: float  # in the tubes
    re: float
    regime: str
    friction_factor: float
    charge: float


@dataclass(frozen=True, kw_only=True)
class Exchanger(Element):
    """``passes`` in series, each of ``tubes`` parallel tubes of one ``diameter`` and ``length``.

        dp = N_p f (L/D) q + (N_p - 1) chamber_zeta q + nozzles,   q = rho V^2 / 2 in the tubes

    A nozzle's zeta is on the speed in its port or in the tubes, whichever is higher. The properties are those at the
    mean of the inlet temperature and ``outlet_temperature``; without the latter no heat is exchanged.
    """

    type: ClassVar[str] = "exchanger"
    keys: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("diameter", "length", "roughness", "inlet_diameter", "outlet_diameter"), "length"),
        **dict.fromkeys(("chamber_zeta", "inlet_zeta", "outlet_zeta"), "number"),
        **dict.fromkeys(("tubes", "passes"), "count"),
        **dict.fromkeys(("laminar", "turbulent"), "text"),
        "chamber_volume": "volume",
        "outlet_temperature": "temperature",
    }

    diameter: float
    length: float
    tubes: int
    passes: int
    roughness: float = 0.0
    chamber_zeta: float | None = None
    chamber_volume: float = 0.0
    inlet_diameter: float | None = None
    outlet_diameter: float | None = None
    inlet_zeta: float = 0.0
    outlet_zeta: float = 0.0
    outlet_temperature: float | None = None
    laminar: str = "developing"
    turbulent: str = "haaland"

    def __post_init__(self) -> None:
        self.require_positive("diameter", "length", "tubes", "passes")
        self.require_positive("inlet_diameter", "outlet_diameter", "outlet_temperature")
        self.require_positive("roughness", "chamber_zeta", "chamber_volume", "inlet_zeta", "outlet_zeta", or_zero=True)
        self.require_choice("laminar", LAMINAR_LAWS)
        self.require_choice("turbulent", TURBULENT_LAWS)
        if self.tubes % 1 or self.passes % 1:
            raise InputError("The tubes and passes of an exchanger are whole numbers.")
        if self.roughness >= self.diameter / 2:
            raise InputError("The roughness of an exchanger's tubes must be less than their radius.")

    def geometry(self) -> Geometry:
        volume = self.passes * self.tubes * circle_area(self.diameter) * self.length + self.chamber_volume
        ports = (self.inlet_diameter or math.nan, self.outlet_diameter or math.nan)
        return Geometry(self.passes * self.length, volume, *ports)

    def reversed(self) -> Self:
        ports = {"inlet_diameter": self.outlet_diameter, "outlet_diameter": self.inlet_diameter}
        return replace(self, inlet_zeta=self.outlet_zeta, outlet_zeta=self.inlet_zeta, **ports)  # type: ignore[arg-type]

    def mean_state(self, fluid: Fluid, inlet: State) -> State:
        if self.outlet_temperature is None or not isinstance(fluid, RealFluid):
            return inlet
        if fluid.has_saturation(inlet.pressure):
            saturation = fluid.saturation(inlet.pressure)
            cooler, warmer = sorted((inlet.temperature, self.outlet_temperature))
            if cooler <= saturation.vapour_temperature and warmer >= saturation.liquid_temperature:
                raise InputError(
                    f"{fluid.name} would boil or condense in the exchanger, at "
                    f"{saturation.liquid_temperature - 273.15:.4g} C. Its model is for one phase."
                )
        return fluid.inlet_state(inlet.pressure, temperature=(inlet.temperature + self.outlet_temperature) / 2)

    def point(self, mean: State, mass_flow: float) -> ExchangerPoint:
        def head(diameter: float | None) -> float:
            return (mass_flow / circle_area(diameter)) ** 2 / (2 * mean.density) if diameter else 0.0

        dynamic = head(self.diameter) / self.tubes**2
        re = mass_flow / self.tubes / circle_area(self.diameter) * self.diameter / mean.viscosity
        bores = self.length / self.diameter
        friction, regime = tube_friction(re, bores, self.roughness / self.diameter, self.laminar, self.turbulent)
        inlet, outlet = head(self.inlet_diameter), head(self.outlet_diameter)
        zeta = SOURCE_CHAMBER_ZETA if self.chamber_zeta is None else self.chamber_zeta
        tubes, chambers = self.passes * friction * bores * dynamic, (self.passes - 1) * zeta * dynamic
        nozzles = self.inlet_zeta * max(inlet, dynamic) + self.outlet_zeta * max(outlet, dynamic)
        return ExchangerPoint(
            mass_flow=mass_flow,
            pressure_drop=tubes + chambers + nozzles,
            tube_drop=tubes,
            chamber_drop=chambers,
            nozzle_drop=nozzles,
            static_pressure_drop=tubes + chambers + nozzles + (outlet - inlet if inlet and outlet else 0.0),
            dynamic_pressure=dynamic,
            re=re,
            regime=regime,
            friction_factor=friction,
            charge=mean.density * self.geometry().volume,
        )

    @trial_state()
    def march_point(self, stream: Stream) -> Passage:
        fluid, inlet = stream.fluid, stream.state
        mean = self.mean_state(fluid, inlet)
        heat = 0.0
        if mean is not inlet:
            heat = fluid.inlet_state(inlet.pressure, temperature=self.outlet_temperature).enthalpy - inlet.enthalpy
        if stream.mass_flow < _STILL:
            return Passage(outlet_pressure=inlet.pressure, charge=mean.density * self.geometry().volume, heat=heat)
        point = self.point(mean, stream.mass_flow)
        return Passage(
            outlet_pressure=inlet.pressure - point.pressure_drop,
            charge=point.charge,
            heat=heat,
            details={"re": point.re, "tube_drop": point.tube_drop, "chamber_drop": point.chamber_drop},
            warnings=self.range_warnings(fluid, mean, point),
        )

    def range_warnings(self, fluid: Fluid, mean: State, point: ExchangerPoint) -> dict[str, str]:
        found = {}
        if self.passes > 1 and self.chamber_zeta is None and not _SOURCE_RE[0] <= point.re <= _SOURCE_RE[1]:
            found["chamber"] = (
                f"The chamber zeta of {SOURCE_CHAMBER_ZETA} was fitted to one exchanger from Re 51 to 1072, and is "
                f"used here at Re = {point.re:.4g}."
            )
        if point.regime == "transitional":
            found["transition"] = f"At Re = {point.re:.0f} the exchanger's friction is bridged between two laws."
        if point.regime != "laminar" and self.turbulent == "blasius" and (point.re > 1e5 or self.roughness):
            found["blasius"] = "Blasius' law is for smooth tubes up to Re = 1e5."
        if point.regime != "laminar" and self.roughness > 0.05 * self.diameter:
            found["rough"] = "The exchanger's roughness is above 5 % of its bore, beyond the friction laws."
        flash = fluid.flash_pressure(mean.enthalpy)
        if math.isfinite(mean.quality) or mean.pressure - point.pressure_drop < flash:
            found["phase"] = "The flow in the exchanger is two-phase, and its model is for one phase."
        elif abs(mean.dv_dp) * mean.density * point.pressure_drop > 0.05:
            found["gas"] = "The exchanger's pressure drop changes the density by over 5 %, which its model leaves out."
        return found
