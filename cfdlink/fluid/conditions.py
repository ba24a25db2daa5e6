"""An operating point as the trade states it, for lines, networks and devices alike.

How something was read is said with `remark`, so call these inside `units.reading`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cfdlink.errors import InputError
from cfdlink.fluid.real import RealFluid
from cfdlink.fluid.state import STATE_KINDS, Fluid, State
from cfdlink.notices import Notice
from cfdlink.units import Quantities, Quantity, is_unit, parse_quantities, parse_quantity, remark
from cfdlink.units.quantities import last_unit

_NO_GLIDE = 0.01  # K
_POINTS = ("bubble", "dew")


def one_of(**given: object) -> str:
    """The name of the only argument that is not None."""
    names = [name for name, value in given.items() if value is not None]
    if len(names) != 1:
        *first, last = (name.replace("_", " ") for name in given)
        raise InputError(f"Give {'only ' if names else ''}one of {', '.join(first)} and {last}.")
    return names[0]


def numbers(values: Quantities, kind: str, name: str) -> np.ndarray:
    """One or more quantities, in SI."""
    items = np.ravel(values).tolist() if isinstance(values, np.ndarray) else values
    return np.array(parse_quantities(items, kind, name=name.replace("_", " ")), dtype=float)


def at_one_length(given: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    counts = {key: len(values) for key, values in given.items() if len(values) != 1}
    if len(set(counts.values())) > 1 or 0 in counts.values():
        found = ", ".join(f"{count} of {key.replace('_', ' ')}" for key, count in counts.items())
        raise InputError(f"Give one value, or one for each operating point. There are {found}.")
    count = max(counts.values(), default=1)
    return {key: values if len(values) == count else values.repeat(count) for key, values in given.items()}


def _boiling(fluid: Fluid, what: str) -> RealFluid:
    if not (isinstance(fluid, RealFluid) and fluid.has_dome):
        raise InputError(f"{what} needs a fluid that boils, such as a refrigerant, not {fluid.name}.")
    return fluid


def _say_point(fluid: RealFluid, pressure: float, side: int, what: str) -> None:
    glide = fluid.saturation_temperature(pressure, 1) - fluid.saturation_temperature(pressure, 0)
    if glide > _NO_GLIDE:
        text = f"{fluid.name} has a glide of {glide:.2g} K. {what} is that of its {_POINTS[side]} point."
        remark(Notice("glide", text, size=glide, subject=what))


def pressure_at(fluid: Fluid, temperature: float, side: int, what: str = "The saturation temperature") -> float:
    """The pressure of a saturation temperature: the bubble point's for ``side`` 0, the dew point's for 1."""
    medium = _boiling(fluid, what)
    pressure = medium.saturation_pressure(temperature, side)
    _say_point(medium, pressure, side, what)
    return pressure


def _side(saturation_temperature: float, state: Mapping[str, float]) -> int:
    """A liquid's saturation temperature is its bubble point, and any other's its dew point."""
    is_liquid = "subcooling" in state or state.get("quality") == 0
    return int(not is_liquid and state.get("temperature", math.inf) > saturation_temperature)


def read_inlets(
    fluid: Fluid,
    *,
    pressure: Quantities | None = None,
    saturation_temperature: Quantities | None = None,
    **state: Quantities | None,
) -> State:
    """Arrays of states, from the pressure or the saturation temperature, and one of `STATE_KINDS`."""
    level = one_of(pressure=pressure, saturation_temperature=saturation_temperature)
    if unknown := state.keys() - STATE_KINDS.keys():
        raise InputError(f"A state has no {min(unknown)!r}. Give one of {', '.join(STATE_KINDS)}.")
    kinds = {"pressure": "pressure", "saturation_temperature": "temperature", **STATE_KINDS}
    typed = {"pressure": pressure, "saturation_temperature": saturation_temperature, **state}
    given = at_one_length({key: numbers(value, kinds[key], key) for key, value in typed.items() if value is not None})
    if level == "pressure" and (lowest := given["pressure"].min()) <= 0:
        raise InputError(f"The pressure is absolute and must be above zero, not {lowest:g} Pa.")
    rows = list(zip(*(values.tolist() for values in given.values()), strict=True))
    states = {}
    for first, *others in dict.fromkeys(rows):
        rest = dict(zip(list(given)[1:], others, strict=True))
        at = first if level == "pressure" else pressure_at(fluid, first, _side(first, rest))
        states[first, *others] = fluid.inlet_state(at, **rest)
    return State(*np.array([states[row] for row in rows], dtype=float).T)


def read_inlet(fluid: Fluid, **given: Quantity | None) -> State:
    """One state, of floats, from what `read_inlets` takes."""
    # In a list, text is one value, so that 7,5 bar has a decimal comma.
    states = read_inlets(fluid, **{key: None if value is None else [value] for key, value in given.items()})
    if len(states.pressure) > 1:
        raise InputError("Give one inlet state here, not a range.")
    return states.at(0)


def _is_vapour(fluid: Fluid, state: State) -> bool:
    return state.quality > 1 - 1e-9 or fluid.phase(state) in ("vapour", "gas")


@dataclass(frozen=True, kw_only=True)
class Cycle:
    """The evaporator that a cooling capacity belongs to. What is left out is taken from the line's own inlet.

    Args:
        evaporating_temperature: The dew point [K]. Not needed for a suction line.
        evaporator_superheat: At its outlet [K]. Default: none, or in a suction line that of the inlet.
        liquid_temperature: Ahead of the expansion device [K]. Not needed for a liquid or two-phase line.
        liquid_pressure: Ahead of the expansion device [Pa], for a transcritical cycle. Default: saturated.
    """

    evaporating_temperature: Quantity | None = None
    evaporator_superheat: Quantity | None = None
    liquid_temperature: Quantity | None = None
    liquid_pressure: Quantity | None = None

    def effect(self, fluid: Fluid, inlet: State) -> float:
        """The refrigerating effect [J/kg] of a ``fluid`` that has this ``inlet`` state."""
        medium = _boiling(fluid, "A cooling capacity")
        start, end = self._liquid(medium, inlet), self._vapour(medium, inlet)
        if end.enthalpy <= start.enthalpy:
            advice = " If this is discharge gas, give the liquid temperature." if start is inlet else ""
            raise InputError(
                f"{fluid.name} at {start.temperature - 273.15:.4g} C gives no cooling in this cycle.{advice}"
            )
        if end.pressure > start.pressure * (1 + 1e-9):
            raise InputError(
                f"The evaporator would be at {end.pressure / 1e5:.4g} bar, above the {start.pressure / 1e5:.4g} bar "
                "that feed it. If this line is not on the low side, give the evaporating temperature."
            )
        return end.enthalpy - start.enthalpy

    def _liquid(self, fluid: RealFluid, inlet: State) -> State:
        if self.liquid_temperature is None:
            if self.liquid_pressure is not None or _is_vapour(fluid, inlet):
                raise InputError("A capacity needs the liquid temperature ahead of the expansion device.")
            return inlet
        if self.liquid_pressure is not None:
            return read_inlet(fluid, pressure=self.liquid_pressure, temperature=self.liquid_temperature)
        temperature = parse_quantity(self.liquid_temperature, "temperature", name="liquid temperature")
        try:
            return fluid.inlet_state(fluid.saturation_pressure(temperature, 0), quality=0.0)
        except InputError as error:
            raise InputError(f"{error} Give another liquid temperature, or the liquid pressure with it.") from None

    def _vapour(self, fluid: RealFluid, inlet: State) -> State:
        pressure = inlet.pressure
        if self.evaporating_temperature is not None:
            temperature = parse_quantity(self.evaporating_temperature, "temperature", name="evaporating temperature")
            pressure = pressure_at(fluid, temperature, 1, "The evaporating temperature")
        elif not _is_vapour(fluid, inlet):
            raise InputError("A capacity needs the evaporating temperature, unless the line carries the suction gas.")
        elif self.evaporator_superheat is None:
            return inlet
        return read_inlet(fluid, pressure=pressure, superheat=self.evaporator_superheat or 0.0)


def read_flows(
    fluid: Fluid,
    inlets: State,
    *,
    mass_flow: Quantities | None = None,
    volume_flow: Quantities | None = None,
    capacity: Quantities | None = None,
    cycle: Cycle | None = None,
) -> np.ndarray:
    """Mass flows [kg/s] from one of three ways to give them. A volume flow is that at the inlet.

    ``inlets`` is one state or arrays of them. There is one flow for each value given, or else for each inlet.
    """
    given = {"mass_flow": mass_flow, "volume_flow": volume_flow, "capacity": capacity}
    key = one_of(**given)
    values = numbers(given[key], "power" if key == "capacity" else key, key)  # type: ignore[arg-type]
    if key != "capacity" and cycle not in (None, Cycle()):
        remark(Notice("option-unused", "The states of the cycle serve a capacity only, and have no effect here."))
    if key == "mass_flow":
        return values
    inlets = State(*map(np.atleast_1d, inlets))
    at_one_length({key: values, "inlet state": inlets.density})
    if key == "volume_flow":
        return values * inlets.density
    effects = np.array([(cycle or Cycle()).effect(fluid, inlets.at(index)) for index in range(len(inlets.density))])
    text = f"The capacity is turned into a flow with a refrigerating effect of {effects[0] / 1e3:.5g} kJ/kg"
    remark(Notice("capacity-to-flow", f"{text}{' at the first point' * (len(effects) > 1)}.", size=effects[0]))
    return values / effects


def _drop_side(fluid: Fluid, inlet: State) -> int:
    return int(fluid.phase(inlet) != "liquid")


def saturation_drop(fluid: Fluid, inlet: State, pressure_drop: float) -> float:
    """The fall [K] of the saturation temperature: of a liquid's bubble point, else of the dew point. NaN if none."""
    if not (isinstance(fluid, RealFluid) and fluid.has_dome) or fluid.is_permanent_gas(inlet):
        return math.nan
    side, pressure = _drop_side(fluid, inlet), inlet.pressure
    return fluid.saturation_temperature(pressure, side) - fluid.saturation_temperature(pressure - pressure_drop, side)


def read_drops(fluid: Fluid, inlets: State, drops: Quantities, name: str = "pressure drop") -> np.ndarray:
    """Pressure drops [Pa], given as such or as a fall in saturation temperature, such as ``"1K"`` or ``"2F"``."""
    if not is_unit(last_unit(drops), "temperature_difference"):
        return numbers(drops, "pressure_difference", name)
    what, found = "A drop in saturation temperature", []
    medium, inlets = _boiling(fluid, what), State(*map(np.atleast_1d, inlets))
    pairs = at_one_length(
        {name: numbers(drops, "temperature_difference", name), "inlet state": np.arange(len(inlets.density))}
    )
    for fall, index in zip(*pairs.values(), strict=True):
        inlet = inlets.at(index)
        if medium.is_permanent_gas(inlet) or not medium.has_saturation(inlet.pressure):
            raise InputError(
                f"{fluid.name} is far from boiling at {inlet.pressure / 1e5:.5g} bar: give the {name} as a pressure."
            )
        side = _drop_side(fluid, inlet)
        start = medium.saturation_temperature(inlet.pressure, side)
        found.append(medium.saturation_pressure(start, side) - pressure_at(medium, start - fall, side, what))
    return np.array(found)
