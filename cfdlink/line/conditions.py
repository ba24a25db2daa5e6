"""The operating points of a line, from what a user gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from cfdlink.elements.two_phase import two_phase_model
from cfdlink.elements.values import Floats
from cfdlink.errors import InputError
from cfdlink.fluid import STATE_KINDS, Fluid, State, get_fluid
from cfdlink.fluid.conditions import at_one_length, numbers, read_drops, read_flows, read_inlets
from cfdlink.units import Quantities

Given: TypeAlias = Quantities | None
_FLOWS = ("mass_flow", "volume_flow", "capacity")
_LARGEST_FLOW = 1e9  # kg/s


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """Arrays over the operating points. Either the mass flow is known, or the ``target`` pressure at the outlet."""

    fluid: Fluid
    two_phase: str
    inlet: State
    by_temperature: bool
    mass_flow: Floats | None = None
    target: Floats | None = None
    discharges: bool = False  # the target was given as the outlet's pressure, and not as a drop


def read_conditions(given: dict[str, Any]) -> Conditions:
    """From the keywords of `solve_line`. Call it inside `units.reading`."""
    wanted = [key for key in (*_FLOWS, "pressure_drop", "outlet_pressure") if given.get(key) is not None]
    if len(wanted) != 1:
        others = ", the pressure drop and the outlet pressure" if "outlet_pressure" in given else ""
        raise InputError(f"Give exactly one of the mass flow, the volume flow, the capacity{others}.")
    (key,), fluid = wanted, get_fluid(given["fluid"], given["viscosity"])
    inlet = read_inlets(fluid, **{name: given[name] for name in ("pressure", "saturation_temperature", *STATE_KINDS)})
    if key in _FLOWS:
        values = read_flows(fluid, inlet, cycle=given["cycle"], **{key: given[key]})
    else:
        read_flows(fluid, inlet, cycle=given["cycle"], mass_flow=0.0)  # says that the cycle has no effect
        values = (
            numbers(given[key], "pressure", key) if key == "outlet_pressure" else read_drops(fluid, inlet, given[key])
        )
    points = at_one_length({key: values, "inlet state": np.arange(len(inlet.pressure))})
    values, inlet = points[key], inlet.take(points["inlet state"])
    if key in _FLOWS and values.min() < 0:
        raise InputError("The flow must be zero or more: a line runs from its first element to its last.")
    if key in _FLOWS and values.max() > _LARGEST_FLOW:
        raise InputError(f"A mass flow of {values.max():g} kg/s is beyond any pipe. Check the unit.")
    return Conditions(
        fluid=fluid,
        two_phase=two_phase_model(given["two_phase"]),
        inlet=inlet,
        by_temperature=given["temperature"] is not None,
        mass_flow=values if key in _FLOWS else None,
        target=None if key in _FLOWS else values if key == "outlet_pressure" else inlet.pressure - values,
        discharges=key == "outlet_pressure",
    )
