"""A pipe's exchange of heat with surroundings at one temperature:  m dh = UA (T_ambient - T) ds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cfdlink.elements.base import GRAVITY, Passage, Stream
from cfdlink.elements.duct import Duct, LossElement
from cfdlink.elements.values import Floats, Values
from cfdlink.errors import ComputationError
from cfdlink.fluid import Fluid

SEGMENTS = 12
STILL = 1e-6  # kg/(m2 s): slower fluid is at rest, and keeps its state
_PROBE = 50.0  # J/kg
_LEAP = 3e4  # J/kg: in two phases the temperature does not show how far there is to go
_MOST_ITERATIONS = 80


class Exchange(NamedTuple):
    gain: Floats  # J/kg
    kept: Floats  # the share of a change in the inlet's enthalpy that reaches the outlet
    mean: Floats  # the share of the gain that the fluid has on average


def _mean_share(units: Floats) -> Floats:
    units = np.maximum(units, 1e-4)
    return -1 / np.expm1(-units) - 1 / units


def exchange(
    fluid: Fluid, pressure: Floats, drop: Values, enthalpy: Floats, reach: Floats, ambient: Values
) -> Exchange:
    """The exponential approach to the ambient temperature, with the secant heat capacity of the stretch covered.

    ``reach`` is UA / m. The pressure falls by ``drop`` on the way, which changes the temperature too.
    """
    start = fluid.state(pressure, enthalpy).temperature
    sign = np.where(ambient >= start, 1.0, -1.0)
    slope = (fluid.state(pressure, enthalpy + sign * _PROBE).temperature - start) / (sign * _PROBE)
    pressure = pressure - drop * _mean_share(np.maximum(slope, 0.0) * reach)
    start = fluid.state(pressure, enthalpy).temperature
    sign, gap = np.where(ambient >= start, 1.0, -1.0), np.abs(ambient - start)
    size, low, high = 0 * gap, 0 * gap, np.full(len(gap), np.inf)
    before = None
    for _ in range(_MOST_ITERATIONS):
        units = np.maximum(slope, 1e-14) * reach + 1e-300
        excess = gap * reach * -np.expm1(-units) / units - size
        if (settled := (np.abs(excess) < 1e-7 * size + 1e-3) | (high - low < 1e-4)).all():
            gain = sign * np.where(high - low < 1e-4, size, size + excess)
            return Exchange(gain, np.exp(-units), _mean_share(units))
        low, high = np.where(excess > 0, size, low), np.where(excess > 0, high, size)
        rate = np.full(len(gap), -1.0)
        if before is not None:
            np.divide(excess - before[1], size - before[0], out=rate, where=size != before[0])
        trial = np.minimum(size - excess / np.minimum(rate, -0.2), 1.5 * size + _LEAP)
        trial = np.where((low < trial) & (trial < high), trial, (low + np.minimum(high, 2 * size)) / 2)
        before, size = (size, excess), np.where(settled, size, trial)
        probe = np.maximum(size, _PROBE)
        slope = sign * (fluid.state(pressure, enthalpy + sign * probe).temperature - start) / probe
    raise ComputationError("The exchange of heat with the surroundings did not converge.")


def march_with_heat(segment: LossElement, stream: Stream, conductance: float, ambient: float) -> Passage:
    """Through ``SEGMENTS`` of ``segment``, each at its mean enthalpy, which share the ``conductance``."""
    fluid, state, flow, shape = stream.fluid, stream.state, stream.mass_flow, segment.geometry()
    count, lift = len(flow), GRAVITY * shape.rise
    points, duct = np.arange(count), Duct(segment, stream)
    reach = np.divide(conductance / SEGMENTS, flow, out=np.zeros(count), where=duct.flux > STILL)
    (heat, charge, ratio), flash = np.zeros((3, count)), np.full(count, np.nan)
    drop, passages = np.clip(duct.section(state, points).loss, -0.2 * state.pressure, 0.2 * state.pressure), []
    for index in range(SEGMENTS):
        gain, _, mean = exchange(fluid, state.pressure, drop, state.enthalpy - lift / 2, reach, ambient)
        heated = fluid.state(state.pressure, state.enthalpy + gain)
        cold, warm = duct.section(state, points), duct.section(heated, points)
        sound = np.maximum(1 + duct.inertia * (cold.dv_dp + warm.dv_dp) / 2, 0.25)
        push = duct.inertia * (warm.momentum_volume - cold.momentum_volume) / sound  # speeds up what swells
        push = np.minimum(push, state.pressure / 2)
        middle = fluid.state(state.pressure - push * mean, state.enthalpy + gain * mean)
        passage = segment.march(Stream(fluid, middle, flow, stream.two_phase))
        outlet, ratio = passage.outlet_pressure - push * (1 - mean), np.maximum(ratio, passage.choke_ratio)
        outlet = np.where(passage.outlet_pressure > 0, outlet, 0.0)  # cooling must not lift a failed march above zero
        if ((ratio > 1) | ~(outlet > fluid.minimum_pressure)).any():
            ratio = np.where(ratio > 1, 1 + (SEGMENTS - index - 2 + ratio) / SEGMENTS, 0.0)
            return Passage(outlet_pressure=outlet, choke_ratio=ratio, flash_position=flash)
        after = fluid.state(outlet, state.enthalpy + gain - lift)
        flash_before, flash_after = (end.pressure - fluid.flash_pressure(end.enthalpy) for end in (state, after))
        boils = (
            np.isnan(flash) & (flash_before > 0) & ~(flash_after > 0) & (~np.isnan(flash_after) | (after.quality >= 0))
        )
        share = np.nan_to_num(flash_before / np.where(boils, flash_before - flash_after, 1.0), nan=0.5)
        flash = np.where(boils, (index + share) * shape.length, flash)
        drop, state = np.minimum(state.pressure - outlet, 0.2 * outlet), after
        heat, charge = heat + gain, charge + passage.charge
        passages.append(passage)
    return Passage(
        outlet_pressure=state.pressure,
        charge=charge,
        choke_ratio=ratio,
        heat=heat,
        flash_position=flash,
        details={**passages[0].details, "zeta": sum(passage.details["zeta"] for passage in passages)},
        warnings=[notice for passage in passages for notice in passage.warnings],
    )
