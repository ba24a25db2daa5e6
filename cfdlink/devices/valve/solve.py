"""A valve on its own: the loss of each part, and what the machining tolerance does to the whole."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cfdlink.devices.standalone import Quantity, announce, back_pressure, inlet_state, one_of, optional, positive
from cfdlink.devices.valve.chain import Loss, chain_losses
from cfdlink.devices.valve.element import ExpansionValve
from cfdlink.devices.valve.sections import ValveSection, with_throat
from cfdlink.devices.valve.throttle import Throttle, medium_of
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import Fluid, RealFluid, State, get_fluid
from cfdlink.units import parse_quantity


@dataclass(frozen=True)
class Machined:
    """The valve with every size at one end of its tolerance. NaN where it cannot pass the flow."""

    mass_flow: float
    pressure_drop: float


@dataclass(frozen=True, kw_only=True)
class ValveResult:
    """SI units. ``critical_mass_flow`` is the isentropic limit of the narrowest section."""

    mass_flow: float
    pressure_drop: float
    outlet_pressure: float
    outlet_quality: float  # NaN unless the outlet is two-phase
    choked: bool
    critical_mass_flow: float
    losses: list[Loss]
    smallest: Machined | None
    largest: Machined | None
    warnings: tuple[str, ...] = ()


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
    if temperature is None or quality is None or not (isinstance(fluid, RealFluid) and fluid.has_dome):
        raise InputError("A prescribed outlet mixture needs its temperature, its quality and a fluid that boils.")
    pressure = fluid.saturation_pressure(parse_quantity(temperature, "temperature", name="outlet temperature"), 1)
    return fluid.inlet_state(pressure, quality=parse_quantity(quality, "number", name="outlet quality"))


def solve_valve(
    sections: str | Path | Sequence[ValveSection],
    *,
    pressure: Quantity,
    fluid: str | Fluid = "CO2",
    temperature: Quantity | None = None,
    subcooling: Quantity | None = None,
    mass_flow: Quantity | None = None,
    outlet_pressure: Quantity | None = None,
    outlet_temperature: Quantity | None = None,
    outlet_quality: Quantity | None = None,
    width: Quantity | None = None,
    angle: Quantity | None = None,
    tolerance: Quantity | None = None,
) -> ValveResult:
    """The pressure drop of a valve at a given ``mass_flow``, or its flow into a given ``outlet_pressure``.

    The mixture behind the flashing section has the inlet's enthalpy, unless ``outlet_temperature`` and
    ``outlet_quality`` prescribe it. ``width``, ``angle`` and ``tolerance`` replace those of the flashing section.
    """
    one_of(mass_flow=mass_flow, outlet_pressure=outlet_pressure)
    valve = ExpansionValve(
        sections=sections, width=optional(width, "length", "width"), angle=optional(angle, "angle", "angle")
    )
    chain = with_throat(valve.chain, tolerance=optional(tolerance, "length", "tolerance"))
    medium = get_fluid(fluid)
    inlet = inlet_state(
        medium, positive(pressure, "pressure", "pressure"), temperature=temperature, subcooling=subcooling
    )
    mixture = _prescribed_mixture(medium, outlet_temperature, outlet_quality)
    solve: Callable[[Throttle, float, State | None], _Point]
    if mass_flow is not None:
        solve, given = _at_flow, positive(mass_flow, "mass_flow", "mass flow")
    else:
        solve, given = _at_pressure, back_pressure(outlet_pressure or 0.0, inlet)

    throttle = Throttle(chain, medium, inlet)
    point = solve(throttle, given, mixture)
    losses = chain_losses(chain, point.mass_flow, medium_of(inlet), medium_of(point.mixture))
    outlet = mixture or throttle.outlet(inlet.pressure - point.drop)
    texts = list(throttle.range_warnings(point.mass_flow, outlet, losses).values())
    if abs(inlet.pressure - point.drop - outlet.pressure) > 0.05 * outlet.pressure:
        texts.append(
            f"The prescribed outlet mixture exists at {outlet.pressure / 1e5:.4g} bar, "
            f"not at the outlet's {(inlet.pressure - point.drop) / 1e5:.4g} bar."
        )
    if point.choked and mass_flow is None:
        losses.append(Loss("behind the choke", "free expansion", point.drop - sum(x.pressure_drop for x in losses)))
    elif point.choked:
        texts.append(f"The valve would choke at {throttle.critical_flow * 1e3:.4g} g/s, below the given flow.")

    def machined(sign: int) -> Machined | None:
        if not any(section.tolerance for section in chain):
            return None
        try:
            return Machined(*solve(Throttle([x.machined(sign) for x in chain], medium, inlet), given, mixture)[:2])
        except ComputationError as error:
            texts.append(f"At the {'lower' if sign < 0 else 'upper'} end of the tolerance, {error}")
            return Machined(math.nan, math.nan)

    return ValveResult(
        mass_flow=point.mass_flow,
        pressure_drop=point.drop,
        outlet_pressure=inlet.pressure - point.drop,
        outlet_quality=outlet.quality,
        choked=point.choked,
        critical_mass_flow=throttle.critical_flow,
        losses=losses,
        smallest=machined(-1),
        largest=machined(+1),
        warnings=announce(texts),
    )
