"""A capillary on its own: the length for a flow, the flow for a length, and a selection chart."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from cfdlink.devices.capillary.element import Capillary
from cfdlink.devices.capillary.flow import Inlet, TubeFlow, capillary_inlet
from cfdlink.devices.standalone import (
    DeviceResult,
    back_pressure,
    evaporating_at,
    issued,
    one_mass_flow,
    optional,
    positive,
    positives,
    rising_root,
)
from cfdlink.elements.base import circle_area
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import Fluid, get_fluid
from cfdlink.fluid.conditions import Cycle, one_of, read_inlet
from cfdlink.notices import Notice
from cfdlink.units import Quantities, Quantity, reading

_MOST_CHART_POINTS = 10_000


@dataclass(frozen=True, kw_only=True)
class CapillaryResult(DeviceResult):
    """The flow through one capillary tube.

    Attributes:
        mass_flow: [kg/s].
        length, diameter: Of the tube [m].
        choked: Whether a lower outlet pressure would give no more flow.
        exit_pressure: Inside the tube's end [Pa]. It lies above the outlet pressure if the flow is choked.
        exit_quality: NaN if the flow stays liquid.
        flash_pressure: At which the liquid starts to boil [Pa]; NaN if the fluid does not boil.
        liquid_length: Up to there [m].
        charge: The mass of fluid in the tube [kg].
        re: Of the liquid at the inlet.
        method, friction, viscosity_law: The laws that were used.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    mass_flow: float
    length: float
    diameter: float
    choked: bool
    exit_pressure: float
    exit_quality: float
    flash_pressure: float
    liquid_length: float
    charge: float
    re: float
    method: str
    friction: str
    viscosity_law: str
    warnings: tuple[str, ...] = ()

    _shown = ("mass_flow [kg/s]", "length [m]", "diameter [m]", "choked", "exit_pressure [Pa]", "charge [kg]")


@dataclass(frozen=True, kw_only=True)
class CapillaryChart(DeviceResult):
    """The flows through capillary tubes of several bores and lengths.

    Attributes:
        fluid: Its name.
        pressure, temperature: At the inlet [Pa, K].
        outlet_pressure: [Pa].
        method: For the two-phase part.
        diameters, lengths: [m].
        mass_flow: [kg/s], with one row for each diameter and one column for each length. NaN for too short a tube.
        choked: Likewise.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    fluid: str
    pressure: float
    temperature: float
    outlet_pressure: float
    method: str
    diameters: list[float]
    lengths: list[float]
    mass_flow: list[list[float]]
    choked: list[list[bool]]
    warnings: tuple[str, ...] = ()

    _shown = ("fluid", "diameters [m]", "mass_flow [kg/s]")


def _flow_for_length(fluid: Fluid, tube: Capillary, inlet: Inlet, outlet_pressure: float) -> TubeFlow:
    def excess(flux: float) -> float:
        return tube.length - tube.flow(fluid, inlet, flux).length(outlet_pressure)

    state = inlet.state
    as_liquid = math.sqrt(
        (state.pressure - outlet_pressure) * state.density * tube.diameter / (0.02 * tube.length + 3 * tube.diameter)
    )
    return tube.flow(fluid, inlet, rising_root(excess, as_liquid, "flow"))


def _result(fluid: Fluid, tube: Capillary, flow: TubeFlow, outlet_pressure: float) -> CapillaryResult:
    """Its notices are not yet issued."""
    tube.refuse_short(flow)
    choked, end = flow.choke_pressure > outlet_pressure, max(flow.choke_pressure, outlet_pressure)
    if choked and flow.runs_out:
        raise ComputationError(
            f"{fluid.name} reaches its triple point or the end of its property data, {end / 1e5:.3g} bar, in the tube."
        )
    area = circle_area(tube.diameter)
    return CapillaryResult(
        mass_flow=flow.flux * area,
        length=tube.length,
        diameter=tube.diameter,
        choked=choked,
        exit_pressure=end,
        exit_quality=flow.quality(end),
        flash_pressure=flow.flash_pressure,
        liquid_length=flow.liquid_length(end),
        charge=area * flow.mass_per_area(end, tube.length),
        re=flow.re,
        method="march" if flow.inlet.is_supercritical else tube.method,
        friction=tube.friction,
        viscosity_law=tube.viscosity_law,
        warnings=tuple(tube.notices(fluid, flow, end)),
    )


def solve_capillary(
    *,
    fluid: str | Fluid,
    diameter: Quantity,
    pressure: Quantity | None = None,
    saturation_temperature: Quantity | None = None,
    temperature: Quantity | None = None,
    subcooling: Quantity | None = None,
    quality: Quantity | None = None,
    outlet_pressure: Quantity | None = None,
    length: Quantity | None = None,
    mass_flow: Quantity | None = None,
    volume_flow: Quantity | None = None,
    capacity: Quantity | None = None,
    cycle: Cycle | None = None,
    method: str = "march",
    friction: str = "stoecker",
    viscosity_law: str = "mcadams",
    roughness: Quantity | None = None,
    viscosity: Quantities | None = None,
    ambient_pressure: Quantity | None = None,
) -> CapillaryResult:
    """The flow through a capillary of a given length, or the length that passes a given flow.

    Quantities are text with a unit, or numbers in SI.

    Args:
        fluid: A name such as "R134a" or "R454B", or a `ConstantFluid`.
        pressure: At the inlet [Pa]; absolute, or text with a gauge unit.
        saturation_temperature: In place of the pressure [K]: a liquid's bubble point, or else the dew point.
        temperature: At the inlet [K].
        subcooling: Below the bubble point [K], in place of the temperature.
        quality: The vapour's share of the mass, in place of the temperature.
        diameter: The bore [m].
        outlet_pressure: Behind the tube [Pa]. Default: that of the cycle's evaporating temperature.
        length: Solve for the flow through this length [m].
        mass_flow: Solve for the length that passes this flow [kg/s].
        volume_flow: At the inlet [m3/s], in place of the mass flow.
        capacity: Cooling capacity [W], in place of the mass flow.
        cycle: The states that turn a capacity into a flow.
        method: "march", "integrated-fit" or "closed-form".
        friction: The friction law, such as "stoecker" or "bittle-pate".
        viscosity_law: Of the two-phase mixture: "mcadams", "cicchitti" or "dukler".
        roughness: Of the wall [m]. Colebrook's friction then counts where it is larger than the law's.
        viscosity: Your own [Pa s]: one value, or the liquid's and the vapour's.
        ambient_pressure: What gauge pressures count from [Pa]. Default: 1 atm.
    """
    one_of(length=length, mass_flow=mass_flow, volume_flow=volume_flow, capacity=capacity)
    with reading(ambient_pressure) as notices:
        tube = Capillary(
            diameter=positive(diameter, "length", "diameter"),
            length=1.0 if length is None else positive(length, "length", "length"),
            method=method,
            friction=friction,
            viscosity_law=viscosity_law,
            roughness=optional(roughness, "length", "roughness"),
        )
        medium = get_fluid(fluid, viscosity)
        one_of(subcooling=subcooling, temperature=temperature, quality=quality)
        state = read_inlet(
            medium,
            pressure=pressure,
            saturation_temperature=saturation_temperature,
            temperature=temperature,
            subcooling=subcooling,
            quality=quality,
        )
        inlet, outlet = capillary_inlet(medium, state), back_pressure(medium, state, outlet_pressure, cycle)
        if length is not None:
            flow = _flow_for_length(medium, tube, inlet, outlet)
        else:
            cycle = None if capacity is None else evaporating_at(medium, outlet, cycle)
            wanted = one_mass_flow(
                medium, state, cycle, mass_flow=mass_flow, volume_flow=volume_flow, capacity=capacity
            )
            flow = tube.flow(medium, inlet, wanted / circle_area(tube.diameter))
            if flow.length(outlet) < 1e-3 * tube.diameter:
                raise ComputationError("No length passes this flow: it chokes at the tube's inlet. Take a wider bore.")
            tube = replace(tube, length=flow.length(outlet))
        result = _result(medium, tube, flow, outlet)
    notices.extend(result.warnings)
    if outlet < medium.triple_pressure and outlet < medium.lowest_pressure(state.enthalpy):
        notices.add(medium.solid_notice(outlet))
    return replace(result, warnings=issued(notices, medium))


def capillary_chart(
    *,
    fluid: str | Fluid,
    outlet_pressure: Quantity,
    diameters: Quantities,
    lengths: Quantities = "0.5:5:10 m",
    pressure: Quantity | None = None,
    saturation_temperature: Quantity | None = None,
    temperature: Quantity | None = None,
    subcooling: Quantity | None = None,
    quality: Quantity | None = None,
    method: str = "march",
    friction: str = "stoecker",
    viscosity_law: str = "mcadams",
    roughness: Quantity | None = None,
    viscosity: Quantities | None = None,
    ambient_pressure: Quantity | None = None,
) -> CapillaryChart:
    """The flow for every pair of bore and length, between one inlet state and one outlet pressure.

    Args:
        fluid: A name such as "R134a" or "R454B", or a `ConstantFluid`.
        pressure: At the inlet [Pa]; absolute, or text with a gauge unit.
        saturation_temperature: In place of the pressure [K]: a liquid's bubble point, or else the dew point.
        temperature: At the inlet [K].
        subcooling: Below the bubble point [K], in place of the temperature.
        quality: The vapour's share of the mass, in place of the temperature.
        outlet_pressure: Behind the tube [Pa].
        diameters: The bores [m], as a list or a range.
        lengths: The lengths [m], as a list or a range.
        method: "march", "integrated-fit" or "closed-form".
        friction: The friction law, such as "stoecker" or "bittle-pate".
        viscosity_law: Of the two-phase mixture: "mcadams", "cicchitti" or "dukler".
        roughness: Of the wall [m]. Colebrook's friction then counts where it is larger than the law's.
        viscosity: Your own [Pa s]: one value, or the liquid's and the vapour's.
        ambient_pressure: What gauge pressures count from [Pa]. Default: 1 atm.
    """
    with reading(ambient_pressure) as notices:
        bores, spans = positives(diameters, "length", "diameter"), sorted(positives(lengths, "length", "length"))
        if len(bores) * len(spans) > _MOST_CHART_POINTS:
            raise InputError(f"A chart has at most {_MOST_CHART_POINTS} points, not {len(bores) * len(spans)}.")
        medium, wall = get_fluid(fluid, viscosity), optional(roughness, "length", "roughness")
        one_of(subcooling=subcooling, temperature=temperature, quality=quality)
        state = read_inlet(
            medium,
            pressure=pressure,
            saturation_temperature=saturation_temperature,
            temperature=temperature,
            subcooling=subcooling,
            quality=quality,
        )
        inlet, outlet = capillary_inlet(medium, state), back_pressure(medium, state, outlet_pressure, None)

    def point(bore: float, span: float) -> tuple[float, bool]:
        tube = Capillary(
            diameter=bore, length=span, method=method, friction=friction, viscosity_law=viscosity_law, roughness=wall
        )
        flow, place = _flow_for_length(medium, tube, inlet, outlet), f"{bore * 1e3:.3g} mm x {span:.3g} m"
        if tube.is_too_short(flow):
            text = "the tube is too short for the capillary model, and the chart has no flow for it."
            notices.add(Notice("capillary-left-out", text, place=place))
            return math.nan, False
        result = _result(medium, tube, flow, outlet)
        for notice in result.notices:
            notices.add(notice, place="" if notice.size is None else place)
        return result.mass_flow, result.choked

    rows = [[point(bore, span) for span in spans] for bore in bores]
    return CapillaryChart(
        fluid=medium.name,
        pressure=state.pressure,
        temperature=state.temperature,
        outlet_pressure=outlet,
        method="march" if inlet.is_supercritical else method,
        diameters=bores,
        lengths=spans,
        mass_flow=[[flow for flow, _ in row] for row in rows],
        choked=[[choked for _, choked in row] for row in rows],
        warnings=issued(notices, medium),
    )
