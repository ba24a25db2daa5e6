"""The flow of a line at a given outlet pressure, where a valve may shut or two flows may fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import State
from cfdlink.line.flow import at_flow, flow_between, rough_flow
from cfdlink.line.march import Blocked, march
from cfdlink.line.series import March, Series, describe_flow

_SCAN_STEP, _SCAN_POINTS = 0.7, 20


def solve_flow(series: Series, inlet: State, target: float) -> tuple[March, list[float]]:
    """The march that ends at the pressure ``target``, and any smaller flows that do so too."""
    if target <= series.fluid.minimum_pressure:
        raise InputError(f"An outlet pressure of {target / 1e5:.5g} bar is too low: pressures are absolute.")
    closed = [index for index, element in enumerate(series.elements) if element.is_closed]
    if not closed and _may_turn(series, inlet, target) and (found := _scan(series, inlet, target)):
        return found
    rest = at_flow(series, inlet, 0.0)
    if closed:
        return _shut(rest, closed[0], target), []
    if target <= rest.end_pressure[0] * (1 + 1e-12):
        return flow_between(rest, target), []
    if one_way := [index for index, element in enumerate(series.elements) if element.one_way]:
        return _shut(rest, one_way[-1], target), []
    raise InputError(
        f"The outlet pressure, {target / 1e5:.6g} bar, is above the {rest.end_pressure[0] / 1e5:.6g} bar that "
        "the outlet has with no flow, so the flow would run backward."
    )


def _shut(rest: March, index: int, target: float) -> March:
    """No flow, with this element holding the difference."""
    for _ in range(4):  # the weight of what lies behind it changes with its pressure
        behind = float(rest.states.pressure[0, index + 1] + target - rest.end_pressure[0])
        rest = march(rest.series, rest.inlet, rest.mass_flow, shut={index: behind})
    return rest


def _may_turn(series: Series, inlet: State, target: float) -> bool:
    """Whether more flow may lose less: it makes a two-phase riser lighter, and brings a warm one less cooling."""
    rise, fluid = series.stack.rise, series.fluid
    if rise.any() and any(element.exchanges_heat for element in series.elements):
        return True
    boils = inlet.quality >= 0 or (fluid.has_dome and target < fluid.flash_pressure(inlet.enthalpy))
    return bool(boils and rise.any())


def _scan(series: Series, inlet: State, target: float) -> tuple[March, list[float]] | None:
    """Down from too large a flow. The first that fits is the stable one, where more flow loses more."""
    from scipy.optimize import brentq, minimize_scalar

    @cache
    def spare(flow: float) -> float:
        try:
            return float(at_flow(series, inlet, flow).end_pressure[0]) - target
        except Blocked:
            return -inlet.pressure

    top = _too_much(spare, rough_flow(series, inlet, abs(inlet.pressure - target) + 0.01 * inlet.pressure), -target)
    flows = [top * _SCAN_STEP**step for step in range(_SCAN_POINTS)]
    if not any(spare(flow) > 0 for flow in flows):
        at = int(np.argmax([spare(flow) for flow in flows]))
        if at in (0, len(flows) - 1):
            return None
        bounds = flows[at + 1], flows[at - 1]
        best = minimize_scalar(lambda flow: -spare(flow), bounds=bounds, options={"xatol": 1e-4 * flows[at]}).x
        if spare(best) <= 0:
            raise ComputationError(
                f"No flow loses as little as {(inlet.pressure - target) / 100:.5g} mbar. The line loses least at "
                f"{describe_flow(best)}, {(inlet.pressure - target - spare(best)) / 100:.5g} mbar."
            )
        flows = sorted([*flows, best], reverse=True)
    first = next(at for at, flow in enumerate(flows) if spare(flow) > 0)
    found = flow_between(at_flow(series, inlet, flows[first]), target, guess=flows[first - 1], spread=0.3)
    pairs = zip(flows[first + 1 :], flows[first:], strict=False)
    crossings = [(low, high) for low, high in pairs if spare(low) * spare(high) < 0]
    others = [float(brentq(spare, low, high, rtol=1e-5)) for low, high in crossings]
    return found, [flow for flow in others if abs(spare(flow)) < 1e-3 * inlet.pressure]


def _too_much(spare: Callable[[float], float], flow: float, blocked: float) -> float:
    """A flow beyond which all lose too much. ``spare`` is below ``blocked`` for one that does not pass."""
    passed, before = False, -math.inf
    for _ in range(40):
        if (now := spare(flow)) < min(before, 0.0) or (now < blocked and (passed or before > -math.inf)):
            break
        flow, before, passed = 3 * flow, now, now >= blocked
    return flow
