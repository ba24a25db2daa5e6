"""Solves a line for its pressure drop at given flows, or for its flow at given outlet pressures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.elements import Fitting
from cfdlink.elements.base import circle_area
from cfdlink.elements.fitting import orient
from cfdlink.elements.two_phase import two_phase_model
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import Fluid, RealFluid, State, get_fluid
from cfdlink.line.checks import Checks
from cfdlink.line.file import as_line
from cfdlink.line.flow import at_rest, flow_between
from cfdlink.line.march import Blocked, March, Series, describe_flow
from cfdlink.line.model import Line, distinct_curves
from cfdlink.line.result import LineResult
from cfdlink.units import parse_quantities, parse_quantity

Given = float | str | Sequence[float | str] | np.ndarray
STATE_KINDS = {
    "temperature": "temperature",
    "subcooling": "temperature_difference",
    "superheat": "temperature_difference",
    "quality": "number",
    "enthalpy": "specific_enthalpy",
}
_KINDS = {"mass_flow": "mass_flow", "pressure_drop": "pressure_difference"}
_KINDS |= dict.fromkeys(("pressure", "outlet_pressure"), "pressure")
_LARGEST_FLOW = 1e9  # kg/s
_NEARLY_LIQUID = 20.0  # K of superheat within which a liquid may have been meant


def solve_line(
    line: Line | str | Path,
    *,
    fluid: str | Fluid,
    pressure: Given,
    temperature: Given | None = None,
    subcooling: Given | None = None,
    superheat: Given | None = None,
    quality: Given | None = None,
    enthalpy: Given | None = None,
    mass_flow: Given | None = None,
    pressure_drop: Given | None = None,
    outlet_pressure: Given | None = None,
    two_phase: str = "homogeneous",
) -> LineResult:
    """Predict a line, with the fluid's properties at the local state.

    The inlet is at ``pressure`` and its ``temperature``, ``subcooling``, ``superheat``, ``quality`` or ``enthalpy``.
    Give ``mass_flow``, or ``pressure_drop`` or ``outlet_pressure`` to solve for the flow. Each is a number in SI, a
    text with its unit, or several of these: one per operating point.
    """
    line = as_line(line)
    given = operating_points(
        pressure=pressure,
        temperature=temperature,
        subcooling=subcooling,
        superheat=superheat,
        quality=quality,
        enthalpy=enthalpy,
        mass_flow=mass_flow,
        pressure_drop=pressure_drop,
        outlet_pressure=outlet_pressure,
    )
    elements, guessed = orient(line.elements)
    series = Series(elements, get_fluid(fluid), two_phase_model(two_phase))
    inlet = inlet_states(series.fluid, given)
    if "mass_flow" in given:
        marches = [_at_flows(series, inlet, given["mass_flow"])]
    else:
        targets = given["outlet_pressure"] if "outlet_pressure" in given else inlet.pressure - given["pressure_drop"]
        marches = [_to_pressure(series, inlet.at(index), target) for index, target in enumerate(targets.tolist())]
    notes = Checks()
    notes.add_fluid(series.fluid)
    notes.add_curves(line.curves)
    notes.add_mounting(elements, guessed)
    if "temperature" in given:
        _note_vapour(notes, series, inlet)
    for march in marches:
        notes.add_march(march, inlet_head=_inlet_head(march))
    result = _result(Line(elements, line.name), marches, flow_is_solved="mass_flow" not in given)
    return replace(result, warnings=notes.issue())


def operating_points(**values: Given | None) -> dict[str, np.ndarray]:
    """The values that are given, in SI and at one length."""
    given = {
        key: numbers_in_si(value, (_KINDS | STATE_KINDS)[key], key.replace("_", " "))
        for key, value in values.items()
        if value is not None
    }
    if len(given.keys() & {"mass_flow", "pressure_drop", "outlet_pressure"}) != 1:
        raise InputError("Give exactly one of the mass flow, the pressure drop and the outlet pressure.")
    counts = {key: len(numbers) for key, numbers in given.items() if len(numbers) != 1}
    if len(set(counts.values())) > 1 or 0 in counts.values():
        found = ", ".join(f"{count} of {key.replace('_', ' ')}" for key, count in counts.items())
        raise InputError(f"Give one value, or one for each operating point. There are {found}.")
    if given["pressure"].min() <= 0:
        raise InputError(f"The pressure is absolute and must be above zero, not {given['pressure'].min():g} Pa.")
    if "mass_flow" in given and given["mass_flow"].min() < 0:
        raise InputError("The mass flow must be zero or more: a line runs from its first element to its last.")
    if "mass_flow" in given and given["mass_flow"].max() > _LARGEST_FLOW:
        raise InputError(f"A mass flow of {given['mass_flow'].max():g} kg/s is beyond any pipe. Check the unit.")
    return dict(zip(given, np.broadcast_arrays(*given.values()), strict=True))


def numbers_in_si(value: Any, kind: str, name: str) -> np.ndarray:
    if isinstance(value, str):
        return np.array(parse_quantities(value, kind, name=name))
    items = np.ravel(value).tolist() if isinstance(value, np.ndarray) else value
    return np.array([parse_quantity(item, kind, name=name) for item in (items if np.iterable(items) else [items])])


def inlet_states(fluid: Fluid, given: dict[str, np.ndarray]) -> State:
    keys = [key for key in STATE_KINDS if key in given]
    distinct, which = np.unique(
        np.column_stack([given[key] for key in ("pressure", *keys)]), axis=0, return_inverse=True
    )
    states = [fluid.inlet_state(row[0], **dict(zip(keys, row[1:], strict=True))) for row in distinct.tolist()]
    return State(*np.array(states)[which.ravel()].T)


def _at_flows(series: Series, inlet: State, mass_flow: np.ndarray) -> March:
    try:
        return series.march(inlet, mass_flow.astype(float))
    except Blocked as blocked:
        if not blocked.choke_ratio > 1:
            raise
        raise ComputationError(f"{blocked}{_capacity(series, inlet.at(blocked.point))}") from None


def _capacity(series: Series, inlet: State) -> str:
    try:
        most = flow_between(
            series, at_rest(series, inlet), max(1e-3 * inlet.pressure, 2 * series.fluid.minimum_pressure)
        )
    except ComputationError:
        return ""
    return f" From this inlet state the line carries at most {describe_flow(most.mass_flow[0])}." * bool(
        most.expansions
    )


def _to_pressure(series: Series, inlet: State, target: float) -> March:
    if target <= series.fluid.minimum_pressure:
        raise InputError(f"An outlet pressure of {target / 1e5:.5g} bar is too low: pressures are absolute.")
    rest = at_rest(series, inlet)
    if target > rest.outlet.pressure[0] * (1 + 1e-12):
        raise InputError(
            f"The outlet pressure, {target / 1e5:.6g} bar, is above the {rest.outlet.pressure[0] / 1e5:.6g} bar that "
            "the outlet has with no flow, so the flow would run backward."
        )
    return flow_between(series, rest, target)


def _note_vapour(notes: Checks, series: Series, inlet: State) -> None:
    fluid = series.fluid
    if not isinstance(fluid, RealFluid) or any(element.type == "suction" for element in series.elements):
        return
    state = inlet.at(int(np.argmin(inlet.density)))
    if fluid.phase(state) == "vapour" and fluid.has_saturation(state.pressure):
        dew = fluid.saturation(state.pressure).vapour_temperature
        if state.temperature - dew < _NEARLY_LIQUID:
            text = (
                f"The inlet is vapour: {fluid.name} is saturated at {dew - 273.15:.1f} C at this pressure. "
                "Give the superheat in place of the temperature to confirm that, or the subcooling for a liquid."
            )
            notes.note("vapour", text)


def _bores(march: March) -> list[tuple[float, np.ndarray]]:
    """Each bore that is known, from inlet to outlet, with the density there."""
    shapes = [element.geometry() for element in march.series.elements]
    return [
        (bore, state.density)
        for shape, inlet, outlet in zip(shapes, march.states, march.states[1:], strict=False)
        for bore, state in ((shape.inlet_diameter, inlet), (shape.outlet_diameter, outlet))
        if bore > 0
    ]


def _head(march: March, bore: float, density: np.ndarray) -> np.ndarray:
    return (march.mass_flow / circle_area(bore)) ** 2 / (2 * density)


def _inlet_head(march: March) -> np.ndarray | float:
    return next((_head(march, *first) for first in _bores(march)), 0.0)


def _band(march: March) -> np.ndarray:
    """Fittings with one curve share its error, so theirs add up. Different curves are independent."""
    widths, elements = march.of_passages("uncertainty"), march.series.elements
    sums: dict[Any, np.ndarray] = {}
    for index, element in enumerate(elements):
        source = element.curve if isinstance(element, Fitting) else index
        sums[source] = sums.get(source, 0.0) + widths[:, index]
    return np.sqrt(sum(total**2 for total in sums.values()))


def _flow_band(march: March) -> np.ndarray:
    """Solve again with each curve at the top of its band."""
    series, changes = march.series, []
    for curve in distinct_curves(series.elements):
        if curve.has_band and march.mass_flow[0] > 0:
            raised = [
                part.at_upper_limit(float(passage.details["re"][0]))
                if isinstance(part, Fitting) and part.curve == curve
                else part
                for part, passage in zip(series.elements, march.passages, strict=True)
            ]
            other, flow = replace(series, elements=raised), float(march.mass_flow[0])
            rest = at_rest(other, march.states[0].at(0))
            changes.append(flow_between(other, rest, float(march.outlet.pressure[0]), guess=flow).mass_flow[0] - flow)
    return np.array([np.linalg.norm(changes)])


def _static_drop(march: March) -> np.ndarray:
    """The march has the acceleration by a change of density already. This adds that by the change of bore."""
    drop, bores = march.states[0].pressure - march.outlet.pressure, _bores(march)
    if not bores:
        return drop
    first, last = bores[0][0], bores[-1][0]
    # Past an expansion device the jet's head is spent, and the march's pressure is the static one.
    if any(element.expands for element in march.series.elements):
        return drop
    density = next(density for bore, density in bores if bore == last)
    return drop + _head(march, last, density) - _head(march, first, density)


def _result(line: Line, marches: list[March], *, flow_is_solved: bool) -> LineResult:
    def joined(part: Any) -> np.ndarray:
        return np.concatenate([part(march) for march in marches])

    def name_of(index: int) -> str | None:
        return line.elements[index].name if index >= 0 else None

    fluid, inlet = marches[0].series.fluid, State(*joined(lambda march: np.column_stack(march.states[0])).T)
    phases: dict[tuple[float, float], str] = {}
    for index, key in enumerate(keys := list(zip(inlet.pressure.tolist(), inlet.enthalpy.tolist(), strict=True))):
        phases[key] = phases.get(key) or fluid.phase(inlet.at(index))
    ends = ("pressure", "enthalpy", "temperature", "density", "viscosity", "quality")
    states: dict[str, Any] = {key: np.vstack([march.of_states(key) for march in marches]) for key in ends}
    return LineResult(
        line=line,
        fluid=fluid.name,
        phase=tuple(phases[key] for key in keys),
        mass_flow=joined(lambda march: march.mass_flow),
        **states,
        element_charge=joined(lambda march: march.of_passages("charge")),
        static_pressure_drop=joined(_static_drop),
        uncertainty=joined(_band),
        mass_flow_uncertainty=joined(_flow_band) if flow_is_solved else np.zeros(len(keys)),
        saturation_pressure=joined(lambda march: march.saturation_pressure),
        flash_position=joined(lambda march: march.flash[1]),
        flash_element=tuple(map(name_of, joined(lambda march: march.flash[0]).tolist())),
        choked=tuple(name_of(min(march.expansions, default=-1)) for march in marches for _ in march.mass_flow),
        details=[_details(marches, index) for index in range(len(line.elements))],
    )


def _details(marches: list[March], index: int) -> dict[str, Any]:
    found = [march.passages[index].details for march in marches]
    if len(found) == 1:
        return dict(found[0])
    keys = dict.fromkeys(key for details in found for key in details)
    return {key: [details[key][0] if key in details else None for details in found] for key in keys}
