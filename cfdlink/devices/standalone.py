"""What the capillary, expansion valve, exchanger and suction line share, mostly for solving one on its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any

from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import Fluid, RealFluid, State, versions
from cfdlink.fluid.conditions import Cycle, pressure_at, read_flows
from cfdlink.notices import HasNotices, Notice, Notices, notice_keys
from cfdlink.units import Quantities, Quantity, parse_quantities, parse_quantity

# Far beyond any apparatus, and well inside what floating point can square and cube.
_SMALLEST, _LARGEST = 1e-12, 1e12


@dataclass(frozen=True)
class DeviceResult(HasNotices):
    def to_dict(self) -> dict[str, Any]:
        """The result as ``--json`` prints it."""
        return asdict(self) | notice_keys(self.warnings) | {"versions": versions()}


def issued(notices: Notices, fluid: Fluid) -> tuple[Notice, ...]:
    notices.extend(fluid.warnings)
    return notices.issue()


def _checked(value: float, given: object, name: str) -> float:
    if value <= 0:
        raise InputError(f"The {name} must be above zero, not {given}.")
    if not _SMALLEST <= value <= _LARGEST:
        raise InputError(f"The {name} {given} is not plausible.")
    return value


def positive(value: Quantity, kind: str, name: str) -> float:
    return _checked(parse_quantity(value, kind, name=name), value, name)


def positives(values: Quantities, kind: str, name: str) -> list[float]:
    numbers = [_checked(number, values, name) for number in parse_quantities(values, kind, name=name)]
    if not numbers:
        raise InputError(f"Give at least one {name}.")
    return numbers


def optional(value: Quantity | None, kind: str, name: str) -> float | None:
    return None if value is None else parse_quantity(value, kind, name=name)


def mass_flows(fluid: Fluid, inlet: State, cycle: Cycle | None, **given: Quantities | None) -> list[float]:
    """From one of ``mass_flow``, ``volume_flow`` and ``capacity``."""
    flows = read_flows(fluid, inlet, cycle=cycle, **given).tolist()
    name, typed = next((key.replace("_", " "), value) for key, value in given.items() if value is not None)
    return [_checked(flow, typed, name) for flow in flows]


def one_mass_flow(fluid: Fluid, inlet: State, cycle: Cycle | None, **given: Quantity | None) -> float:
    # In a list, text is one value, so that 7,5 g/s has a decimal comma.
    flows = mass_flows(fluid, inlet, cycle, **{key: None if x is None else [x] for key, x in given.items()})
    if len(flows) > 1:
        raise InputError("Give one flow here, not a range.")
    return flows[0]


def evaporating_at(fluid: Fluid, pressure: float, cycle: Cycle | None) -> Cycle:
    """The cycle, with the dew point behind an expansion device unless it has an evaporating temperature."""
    cycle = cycle or Cycle()
    if cycle.evaporating_temperature is None and isinstance(fluid, RealFluid) and fluid.has_saturation(pressure):
        return replace(cycle, evaporating_temperature=fluid.saturation_temperature(pressure, 1))
    return cycle


def back_pressure(fluid: Fluid, inlet: State, value: Quantity | None, cycle: Cycle | None) -> float:
    """The outlet pressure, or else that of the cycle's evaporator."""
    if value is not None:
        pressure = positive(value, "pressure", "outlet pressure")
    elif cycle is not None and cycle.evaporating_temperature is not None:
        temperature = parse_quantity(cycle.evaporating_temperature, "temperature", name="evaporating temperature")
        pressure = pressure_at(fluid, temperature, 1, "The evaporating temperature")
    else:
        raise InputError("Give the outlet pressure or the evaporating temperature.")
    if pressure >= inlet.pressure:
        raise InputError(
            f"The outlet pressure, {pressure / 1e5:.5g} bar, must be below the inlet's {inlet.pressure / 1e5:.5g} bar."
        )
    return pressure


@contextmanager
def trial_state() -> Iterator[None]:
    """In a line or network an unfit inlet state may be only a solver's trial, which it can back away from."""
    try:
        yield
    except InputError as error:
        raise ComputationError(str(error)) from error


def rising_root(function: Callable[[float], float], guess: float, what: str) -> float:
    """The positive argument at which a rising function passes zero, searched outward from ``guess``."""
    from scipy.optimize import brentq

    above = function(guess) > 0
    for _ in range(80):
        trial = guess / 2 if above else guess * 2
        if (function(trial) > 0) != above:
            low, high = sorted((guess, trial))
            return float(brentq(function, low, high, xtol=1e-13 * low, rtol=1e-11))
        guess = trial
    raise ComputationError(f"Found no {what} that fits these inputs.")
