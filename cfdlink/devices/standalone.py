"""What the capillary, expansion valve, exchanger and suction line share, mostly for solving one on its own."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from cfdlink.errors import ComputationError, InputError, RangeWarning
from cfdlink.fluid import Fluid, State
from cfdlink.units import parse_quantities, parse_quantity

Quantity = str | float
Quantities = Quantity | Sequence[Quantity]
_STATE_KINDS = {
    "temperature": "temperature",
    "subcooling": "temperature_difference",
    "superheat": "temperature_difference",
    "quality": "number",
}
# Far beyond any apparatus, and well inside what floating point can square and cube.
_SMALLEST, _LARGEST = 1e-12, 1e12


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


def one_of(**given: object) -> str:
    """The name of the only argument that is not None."""
    names = [name for name, value in given.items() if value is not None]
    if len(names) != 1:
        *first, last = (name.replace("_", " ") for name in given)
        raise InputError(f"Give {'only ' if names else ''}one of {', '.join(first)} and {last}.")
    return names[0]


def inlet_state(fluid: Fluid, pressure: float, **given: Quantity | None) -> State:
    key = one_of(**given)
    return fluid.inlet_state(pressure, **{key: optional(given[key], _STATE_KINDS[key], key)})


def back_pressure(value: Quantity, inlet: State) -> float:
    pressure = positive(value, "pressure", "outlet pressure")
    if pressure >= inlet.pressure:
        raise InputError(
            f"The outlet pressure, {pressure / 1e5:.5g} bar, must be below the inlet's {inlet.pressure / 1e5:.5g} bar."
        )
    return pressure


def announce(texts: Iterable[str]) -> tuple[str, ...]:
    """Raise each text once as a RangeWarning, and return them for the result."""
    unique = tuple(dict.fromkeys(texts))
    for text in unique:
        warnings.warn(text, RangeWarning, stacklevel=3)
    return unique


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
