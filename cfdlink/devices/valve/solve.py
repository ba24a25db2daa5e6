"""A valve on its own: the loss of each part, and what the machining tolerance does to the whole."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cfdlink.devices.standalone import DeviceResult, back_pressure, issued, one_mass_flow, optional
from cfdlink.devices.valve.chain import Loss, chain_losses
from cfdlink.devices.valve.element import ExpansionValve
from cfdlink.devices.valve.sections import ValveSection, with_throat
from cfdlink.devices.valve.throttle import Throttle, medium_of
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import Fluid, Freezes, State, get_fluid
from cfdlink.fluid.conditions import Cycle, one_of, pressure_at, read_inlet
from cfdlink.notices import Notice, Notices
from cfdlink.units import Quantities, Quantity, parse_quantity, reading


@dataclass(frozen=True)
class Machined:
    """The valve with every size at one end of its tolerance. NaN where it cannot pass the flow."""

    mass_flow: float
    pressure_drop: float


@dataclass(frozen=True, kw_only=True)
class ValveResult(DeviceResult):
    """The flow through an expansion valve.

    Attributes:
        mass_flow: [kg/s].
        pressure_drop, outlet_pressure: [Pa].
        outlet_quality: NaN unless the outlet is two-phase.
        choked: Whether a lower outlet pressure would give no more flow.
        critical_mass_flow: The isentropic limit of the narrowest section [kg/s].
        losses: The ``pressure_drop`` [Pa] of each contraction, duct and expansion.
        smallest, largest: The flow and the drop with every size at one end of its tolerance; None without tolerances.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    mass_flow: float
    pressure_drop: float
    outlet_pressure: float
    outlet_quality: float
    choked: bool
    critical_mass_flow: float
    losses: list[Loss]
    smallest: Machined | None
    largest: Machined | None
    warnings: tuple[str, ...] = ()

    _shown = ("mass_flow [kg/s]", "pressure_drop [Pa]", "outlet_pressure [Pa]", "choked", "losses")


class _Point(NamedTuple):
    mass_flow: float
    drop: float
    mixture: State  # behind the flashing section
    choked: bool = False


def _at_flow(throttle: Throttle, flow: float, mixture: State | None) -> _Point:
    if mixture is not None:
        drop = throttle.drop(flow, mixture)
        if drop >= throttle.inlet.pressure:
            raise ComputationError(
                f"{flow * 1e3:.4g} g/s is infeasible: it would lose {drop / 1e5:.4g} bar, "
                f"and the inlet has {throttle.inlet.pressure / 1e5:.4g} bar."
            )
        return _Point(flow, drop, mixture, flow > throttle.critical_flow)
    pressure, share = throttle.outlet_pressure(flow)
    if share > 1:
        reason = "chokes at" if throttle.fluid.has_dome else "uses up the inlet pressure at"
        raise ComputationError(
            f"{flow * 1e3:.4g} g/s is infeasible: the valve {reason} {throttle.limit[0] * 1e3:.4g} g/s."
        )
    return _Point(flow, throttle.inlet.pressure - pressure, throttle.outlet(pressure))


def _at_pressure(throttle: Throttle, pressure: float, mixture: State | None) -> _Point:
    drop = throttle.inlet.pressure - pressure
    if mixture is not None:
        flow = throttle.chain_flow(mixture._replace(pressure=pressure))
        return _Point(min(flow, throttle.critical_flow), drop, mixture, flow > throttle.critical_flow)
    most, choke_pressure = throttle.limit
    if pressure < choke_pressure:
        return _Point(most, drop, throttle.outlet(choke_pressure), choked=True)
    return _Point(throttle.chain_flow(throttle.outlet(pressure)), drop, throttle.outlet(pressure))


def _prescribed_mixture(fluid: Fluid, temperature: Quantity | None, quality: Quantity | None) -> State | None:
    if temperature is None and quality is None:
        return None
    if temperature is None or quality is None or not fluid.has_dome:
        raise InputError("A prescribed outlet mixture needs its temperature, its quality and a fluid that boils.")
    dew = parse_quantity(temperature, "temperature", name="outlet temperature")
    pressure = pressure_at(fluid, dew, 1, "The outlet temperature")
    return fluid.inlet_state(pressure, quality=parse_quantity(quality, "number", name="outlet quality"))


def solve_valve(
    sections: str | Path | Sequence[ValveSection],
    *,
    fluid: str | Fluid = "CO2",
    pressure: Quantity | None = None,
    saturation_temperature: Quantity | None = None,
    temperature: Quantity | None = None,
    subcooling: Quantity | None = None,
    mass_flow: Quantity | None = None,
    volume_flow: Quantity | None = None,
    capacity: Quantity | None = None,
    cycle: Cycle | None = None,
    outlet_pressure: Quantity | None = None,
    outlet_temperature: Quantity | None = None,
    outlet_quality: Quantity | None = None,
    width: Quantity | None = None,
    angle: Quantity | None = None,
    tolerance: Quantity | None = None,
    viscosity: Quantities | None = None,
    ambient_pressure: Quantity | None = None,
) -> ValveResult:
    """The pressure drop of a valve at a given flow, or its flow into a given outlet pressure.

    Args:
        sections: The passages from inlet to outlet, or their table.
        fluid: A name such as "R134a" or "R454B", or a `ConstantFluid`.
        pressure: At the inlet [Pa]; absolute, or text with a gauge unit.
        saturation_temperature: In place of the pressure [K]: a liquid's bubble point, or else the dew point.
        temperature: At the inlet [K].
        subcooling: Below the bubble point [K], in place of the temperature.
        mass_flow: Solve for the drop at this flow [kg/s].
        volume_flow: At the inlet [m3/s], in place of the mass flow.
        capacity: Cooling capacity [W], in place of the mass flow.
        cycle: The states that turn a capacity into a flow.
        outlet_pressure: Solve for the flow into this pressure [Pa]. Default: that of the cycle's evaporator.
        outlet_temperature: With ``outlet_quality``, prescribes the mixture behind the flashing section [K].
        outlet_quality: Default: what the inlet's enthalpy gives.
        width: Replaces that of the flashing groove [m].
        angle: Replaces the apex angle of the flashing groove [rad].
        tolerance: Replaces that of the flashing section [m].
        viscosity: Your own [Pa s]: one value, or the liquid's and the vapour's.
        ambient_pressure: What gauge pressures count from [Pa]. Default: 1 atm.
    """
    flows = {"mass_flow": mass_flow, "volume_flow": volume_flow, "capacity": capacity}
    at_flow = any(value is not None for value in flows.values())
    if at_flow or cycle is None or cycle.evaporating_temperature is None:
        one_of(**flows, outlet_pressure=outlet_pressure)
    with reading(ambient_pressure) as notices:
        valve = ExpansionValve(
            sections=sections, width=optional(width, "length", "width"), angle=optional(angle, "angle", "angle")
        )
        chain = with_throat(valve.chain, tolerance=optional(tolerance, "length", "tolerance"))
        medium = get_fluid(fluid, viscosity)
        one_of(temperature=temperature, subcooling=subcooling)
        inlet = read_inlet(
            medium,
            pressure=pressure,
            saturation_temperature=saturation_temperature,
            temperature=temperature,
            subcooling=subcooling,
        )
        mixture = _prescribed_mixture(medium, outlet_temperature, outlet_quality)
        given = (
            one_mass_flow(medium, inlet, cycle, **flows)
            if at_flow
            else back_pressure(medium, inlet, outlet_pressure, cycle)
        )
        solve = _at_flow if at_flow else _at_pressure
        return _solved(
            Throttle(chain, medium, inlet), lambda throttle: solve(throttle, given, mixture), mixture, at_flow, notices
        )


def _solved(
    throttle: Throttle, solve: Callable[[Throttle], _Point], mixture: State | None, at_flow: bool, notices: Notices
) -> ValveResult:
    chain, medium, inlet, point = throttle.sections, throttle.fluid, throttle.inlet, solve(throttle)
    losses = chain_losses(chain, point.mass_flow, medium_of(inlet), medium_of(point.mixture))
    end = inlet.pressure - point.drop
    try:
        outlet = mixture or throttle.outlet(end)
    except Freezes:  # behind the choke, where it no longer affects the flow
        outlet = point.mixture._replace(pressure=end, quality=math.nan)
        notices.add(medium.solid_notice(end))
    notices.extend(throttle.notices(point.mass_flow, outlet, losses))
    if abs(end - outlet.pressure) > 0.05 * outlet.pressure:
        text = (
            f"The prescribed outlet mixture exists at {outlet.pressure / 1e5:.4g} bar, "
            f"not at the outlet's {end / 1e5:.4g} bar."
        )
        notices.add(Notice("valve-mixture", text, size=end / outlet.pressure - 1, out_of_range=True))
    if point.choked and not at_flow:
        losses.append(Loss("behind the choke", "free expansion", point.drop - sum(x.pressure_drop for x in losses)))
    elif point.choked:
        text = f"The valve would choke at {throttle.critical_flow * 1e3:.4g} g/s, below the given flow."
        notices.add(
            Notice("valve-would-choke", text, size=point.mass_flow / throttle.critical_flow - 1, out_of_range=True)
        )

    def machined(sign: int) -> Machined | None:
        if not any(section.tolerance for section in chain):
            return None
        try:
            return Machined(*solve(Throttle([x.machined(sign) for x in chain], medium, inlet))[:2])
        except ComputationError as error:
            text = f"At the {'lower' if sign < 0 else 'upper'} end of the tolerance, {error}"
            notices.add(Notice("valve-tolerance", text, out_of_range=True))
            return Machined(math.nan, math.nan)

    return ValveResult(
        mass_flow=point.mass_flow,
        pressure_drop=point.drop,
        outlet_pressure=end,
        outlet_quality=outlet.quality,
        choked=point.choked,
        critical_mass_flow=throttle.critical_flow,
        losses=losses,
        smallest=machined(-1),
        largest=machined(+1),
        warnings=issued(notices, medium),
    )
