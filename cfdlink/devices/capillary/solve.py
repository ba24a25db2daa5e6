"""A capillary on its own: the length for a flow, the flow for a length, and a selection chart."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from cfdlink.devices.capillary.element import Capillary
from cfdlink.devices.capillary.flow import Inlet, TubeFlow, capillary_inlet
from cfdlink.devices.standalone import (
    Quantities,
    Quantity,
    announce,
    back_pressure,
    inlet_state,
    one_of,
    positive,
    positives,
    rising_root,
)
from cfdlink.elements.base import circle_area
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import Fluid, get_fluid

_MOST_CHART_POINTS = 10_000


@dataclass(frozen=True, kw_only=True)
class CapillaryResult:
    """SI units. ``exit_pressure`` is inside the tube's end, and lies above the outlet pressure if ``choked``."""

    mass_flow: float
    length: float
    diameter: float
    choked: bool
    exit_pressure: float
    exit_quality: float  # NaN if the flow stays liquid
    flash_pressure: float  # NaN if the fluid does not boil
    liquid_length: float
    charge: float
    re: float  # of the liquid at the inlet
    method: str
    friction: str
    viscosity_law: str
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class CapillaryChart:
    """``mass_flow`` and ``choked`` have one row for each diameter and one column for each length."""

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


def _flow_for_length(tube: Capillary, inlet: Inlet, outlet_pressure: float) -> TubeFlow:
    def excess(flux: float) -> float:
        return tube.length - TubeFlow(inlet, tube.diameter, flux, tube.laws).length(outlet_pressure)

    state = inlet.state
    as_liquid = math.sqrt((state.pressure - outlet_pressure) * state.density * tube.diameter / (0.02 * tube.length))
    return TubeFlow(inlet, tube.diameter, rising_root(excess, as_liquid, "flow"), tube.laws)


def _result(fluid: Fluid, tube: Capillary, flow: TubeFlow, outlet_pressure: float) -> tuple[CapillaryResult, dict]:
    choked, end = flow.choke_pressure > outlet_pressure, max(flow.choke_pressure, outlet_pressure)
    if choked and flow.runs_out:
        raise ComputationError(
            f"{fluid.name} reaches its triple point or the end of its property data, {end / 1e5:.3g} bar, in the tube."
        )
    area = circle_area(tube.diameter)
    result = CapillaryResult(
        mass_flow=flow.flux * area,
        length=tube.length,
        diameter=tube.diameter,
        choked=choked,
        exit_pressure=end,
        exit_quality=flow.quality(end),
        flash_pressure=flow.inlet.flash_pressure or math.nan,
        liquid_length=flow.liquid_length(end),
        charge=area * flow.mass_per_area(end, tube.length),
        re=flow.re,
        method=tube.method,
        friction=tube.friction,
        viscosity_law=tube.viscosity_law,
    )
    return result, tube.range_warnings(fluid, flow, end)


def _inlet(fluid: Fluid, pressure: Quantity, **given: Quantity | None) -> Inlet:
    return capillary_inlet(fluid, inlet_state(fluid, positive(pressure, "pressure", "pressure"), **given))


def solve_capillary(
    *,
    fluid: str | Fluid,
    pressure: Quantity,
    outlet_pressure: Quantity,
    diameter: Quantity,
    length: Quantity | None = None,
    mass_flow: Quantity | None = None,
    subcooling: Quantity | None = None,
    temperature: Quantity | None = None,
    quality: Quantity | None = None,
    method: str = "march",
    friction: str = "stoecker",
    viscosity_law: str = "mcadams",
) -> CapillaryResult:
    """The flow through a capillary of a given ``length``, or the length that passes a given ``mass_flow``.

    Quantities are text with a unit, or numbers in SI. The inlet takes one of subcooling, temperature and quality.
    """
    one_of(length=length, mass_flow=mass_flow)
    tube = Capillary(
        diameter=positive(diameter, "length", "diameter"),
        length=1.0 if length is None else positive(length, "length", "length"),
        method=method,
        friction=friction,
        viscosity_law=viscosity_law,
    )
    medium = get_fluid(fluid)
    inlet = _inlet(medium, pressure, subcooling=subcooling, temperature=temperature, quality=quality)
    outlet = back_pressure(outlet_pressure, inlet.state)
    if mass_flow is None:
        flow = _flow_for_length(tube, inlet, outlet)
    else:
        flux = positive(mass_flow, "mass_flow", "mass flow") / circle_area(tube.diameter)
        flow = TubeFlow(inlet, tube.diameter, flux, tube.laws)
        if flow.length(outlet) < 1e-3 * tube.diameter:
            raise ComputationError("No length passes this flow: it chokes at the tube's inlet. Take a wider bore.")
        tube = replace(tube, length=flow.length(outlet))
    result, found = _result(medium, tube, flow, outlet)
    return replace(result, warnings=announce(found.values()))


def capillary_chart(
    *,
    fluid: str | Fluid,
    pressure: Quantity,
    outlet_pressure: Quantity,
    diameters: Quantities,
    lengths: Quantities = "0.5:5:10 m",
    subcooling: Quantity | None = None,
    temperature: Quantity | None = None,
    quality: Quantity | None = None,
    method: str = "march",
    friction: str = "stoecker",
    viscosity_law: str = "mcadams",
) -> CapillaryChart:
    """The flow for every pair of bore and length, between one inlet state and one outlet pressure."""
    bores, spans = positives(diameters, "length", "diameter"), sorted(positives(lengths, "length", "length"))
    if len(bores) * len(spans) > _MOST_CHART_POINTS:
        raise InputError(f"A chart has at most {_MOST_CHART_POINTS} points, not {len(bores) * len(spans)}.")
    medium = get_fluid(fluid)
    inlet = _inlet(medium, pressure, subcooling=subcooling, temperature=temperature, quality=quality)
    outlet = back_pressure(outlet_pressure, inlet.state)
    found: dict[str, str] = {}

    def point(bore: float, span: float) -> CapillaryResult:
        tube = Capillary(diameter=bore, length=span, method=method, friction=friction, viscosity_law=viscosity_law)
        result, texts = _result(medium, tube, _flow_for_length(tube, inlet, outlet), outlet)
        for topic, text in texts.items():
            found.setdefault(topic, f"First at {bore * 1e3:.3g} mm x {span:.3g} m: {text}")
        return result

    rows = [[point(bore, span) for span in spans] for bore in bores]
    return CapillaryChart(
        fluid=medium.name,
        pressure=inlet.state.pressure,
        temperature=inlet.state.temperature,
        outlet_pressure=outlet,
        method=rows[0][0].method,
        diameters=bores,
        lengths=spans,
        mass_flow=[[result.mass_flow for result in row] for row in rows],
        choked=[[result.choked for result in row] for row in rows],
        warnings=announce(found.values()),
    )
