"""Solves a line for its pressure drop at given flows, or for its flow at given outlet pressures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.elements.fitting import orient
from cfdlink.elements.two_phase import DEFAULT_MODEL
from cfdlink.errors import ComputationError
from cfdlink.fluid import Fluid, State
from cfdlink.fluid.conditions import Cycle
from cfdlink.line.band import drop_band, flow_band
from cfdlink.line.checks import Checks
from cfdlink.line.conditions import Conditions, Given, read_conditions
from cfdlink.line.file import as_line
from cfdlink.line.flow import at_flow, flow_between
from cfdlink.line.inverse import solve_flow
from cfdlink.line.march import Blocked, march
from cfdlink.line.model import Line
from cfdlink.line.result import LineResult
from cfdlink.line.series import March, Series, describe_flow
from cfdlink.notices import Notice, Notices
from cfdlink.units import Quantities, Quantity, reading


def solve_line(
    line: Line | str | Path,
    *,
    fluid: str | Fluid,
    pressure: Given = None,
    saturation_temperature: Given = None,
    temperature: Given = None,
    subcooling: Given = None,
    superheat: Given = None,
    quality: Given = None,
    enthalpy: Given = None,
    mass_flow: Given = None,
    volume_flow: Given = None,
    capacity: Given = None,
    pressure_drop: Given = None,
    outlet_pressure: Given = None,
    cycle: Cycle | None = None,
    ambient_pressure: Quantity | None = None,
    viscosity: Quantities | None = None,
    two_phase: str = DEFAULT_MODEL,
) -> LineResult:
    """Predict a line, with the fluid's properties at the local state.

    Each value is a number in SI or a text with its unit. Those of the inlet and the flow may be several: one for each
    operating point.

    Args:
        line: A `Line`, or the path of its table.
        fluid: A name such as "R1234yf", or a `ConstantFluid`.
        pressure: Static and absolute, in the first bore [Pa].
        saturation_temperature: In place of the pressure: a liquid's bubble point, or else the dew point [K].
        temperature: At the inlet [K]. Give it, or one of the next four.
        subcooling: Below the bubble point [K].
        superheat: Above the dew point [K].
        quality: The vapour's share of the mass flow.
        enthalpy: On CoolProp's scale [J/kg].
        mass_flow: [kg/s]. Give it, or one of the next four.
        volume_flow: At the inlet [m3/s].
        capacity: Of cooling [W].
        pressure_drop: Solve for the flow at this drop [Pa], or at a fall in saturation temperature such as "1 K".
        outlet_pressure: Solve for the flow to this pressure [Pa].
        cycle: The evaporator that a capacity belongs to.
        ambient_pressure: What "barg" and "psig" count from [Pa]. Default: 1 atm.
        viscosity: In place of CoolProp's [Pa s]: one value, or the liquid's and the vapour's.
        two_phase: The model of two-phase flow: "muller-steinhagen-heck", "homogeneous", "friedel", "gronnerud",
            "chisholm" or "lockhart-martinelli". With "refuse", a change of phase is an error.
    """
    given = dict(locals())
    with reading(ambient_pressure) as notices:
        line, conditions = as_line(line), read_conditions(given)
    try:
        return replace(predict(line, conditions, notices), warnings=notices.issue())
    except Blocked as blocked:
        if conditions.mass_flow is None or not blocked.choke_ratio > 1:
            raise
        series = Series(orient(line.elements)[0], conditions.fluid, conditions.two_phase)
        raise ComputationError(f"{blocked}{_capacity(series, conditions.inlet.at(blocked.point))}") from None


def predict(line: Line, conditions: Conditions, notices: Notices) -> LineResult:
    """The result without its warnings, which are added to ``notices``."""
    inlet, fluid = conditions.inlet, conditions.fluid
    elements, guessed = orient(line.elements)
    series = Series(elements, fluid, conditions.two_phase, discharges=conditions.discharges)
    notices.extend(line.warnings)
    if conditions.target is None:
        marches = [march(series, inlet, np.asarray(conditions.mass_flow, dtype=float))]
    else:
        marches = [
            _to_pressure(series, inlet.at(at), end, notices) for at, end in enumerate(conditions.target.tolist())
        ]
    checks = Checks(fluid, notices)
    notices.extend(fluid.warnings)
    checks.curves(series.stack.curves)
    checks.mounting(elements, guessed)
    if conditions.by_temperature:
        checks.typed_temperature(inlet.at(int(np.argmin(inlet.density))), elements)
    for found in marches:
        checks.march(found)
        if conditions.discharges:
            checks.supply(found)
    return _result(replace(line, elements=elements), marches, conditions)


def _capacity(series: Series, inlet: State) -> str:
    try:
        lowest = max(1e-3 * inlet.pressure, 2 * series.fluid.minimum_pressure)
        most = flow_between(at_flow(series, inlet, 0.0), lowest)
    except ComputationError:
        return ""
    return f" From this inlet state the line carries at most {describe_flow(most.mass_flow[0])}." if most.choked else ""


def _to_pressure(series: Series, inlet: State, target: float, notices: Notices) -> March:
    found, others = solve_flow(series, inlet, target)
    if others:
        text = (
            "More than one flow has this pressure drop. The result is the stable one, "
            f"{describe_flow(found.mass_flow[0])}, at which more flow loses more. "
            f"The drop is also met at {' and '.join(map(describe_flow, others))}."
        )
        notices.add(Notice("several-flows", text, size=others[0]))
    return found


def _result(line: Line, marches: list[March], conditions: Conditions) -> LineResult:
    def joined(part: Callable[[March], np.ndarray]) -> np.ndarray:
        return np.concatenate([part(found) for found in marches])

    def name_of(index: int) -> str | None:
        return line.elements[index].name if index >= 0 else None

    fluid, inlet = conditions.fluid, conditions.inlet
    phases: dict[tuple[float, float], str] = {}
    for index, key in enumerate(keys := list(zip(inlet.pressure.tolist(), inlet.enthalpy.tolist(), strict=True))):
        phases[key] = phases.get(key) or fluid.phase(inlet.at(index))
    states = State(*map(np.vstack, zip(*(found.states for found in marches), strict=True)))
    return LineResult(
        line=line,
        fluid=fluid.name,
        medium=fluid,
        two_phase=conditions.two_phase,
        phase=tuple(phases[key] for key in keys),
        mass_flow=joined(lambda found: found.mass_flow),
        pressure=joined(lambda found: found.pressure),
        static_pressure=states.pressure,
        enthalpy=states.enthalpy,
        temperature=states.temperature,
        density=states.density,
        viscosity=states.viscosity,
        quality=states.quality,
        element_charge=joined(lambda found: found.charge),
        static_pressure_drop=states.pressure[:, 0] - states.pressure[:, -1],
        heat=joined(lambda found: found.heat.sum(axis=1) * found.mass_flow),
        uncertainty=joined(drop_band),
        mass_flow_uncertainty=np.zeros(len(keys)) if conditions.target is None else joined(flow_band),
        saturation_pressure=joined(lambda found: found.saturation_pressure),
        flash_position=joined(lambda found: found.flash_position),
        flash_element=tuple(map(name_of, joined(lambda found: found.flash_element).tolist())),
        choked=tuple(name_of(min(found.expansions, default=-1)) for found in marches for _ in found.mass_flow),
        shut=tuple(name_of(min(found.shut, default=-1)) for found in marches for _ in found.mass_flow),
        details=[_details(marches, index) for index in range(len(line.elements))],
    )


def _details(marches: list[March], index: int) -> dict[str, Any]:
    listed = [found.details[index] for found in marches]
    if len(listed) == 1:
        return dict(listed[0])
    keys = dict.fromkeys(key for details in listed for key in details)
    return {key: [details[key][0] if key in details else None for details in listed] for key in keys}
