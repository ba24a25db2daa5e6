"""From a rig's readings to zeta points, their uncertainty, and a curve."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import Fluid, get_fluid
from cfdlink.line import Line, LineResult
from cfdlink.line.file import as_line
from cfdlink.loss import Branch, LossCurve, ZetaPoint, fit_curve
from cfdlink.loss.regression import fit_law
from cfdlink.notices import Notice, Notices, quietly
from cfdlink.rig.instruments import Instruments
from cfdlink.rig.measurements import Measurements, as_measurements
from cfdlink.rig.specimen import NO_LOSS, Rig, bare_rig, line_rig, tested_direction
from cfdlink.units import Quantities, parse_quantity

_STEP = 0.1  # of an error limit: small enough to stay in the phase, large against rounding


def reduce_measurements(
    measurements: Measurements | str | Path,
    *,
    fluid: str | Fluid,
    line: Line | str | Path | None = None,
    fittings: Sequence[str] = (),
    pieces: int | None = None,
    reference_diameter: float | str | None = None,
    instruments: Instruments | None = None,
    name: str | None = None,
    viscosity: Quantities | None = None,
) -> LossCurve:
    """Take the computed loss of the rest of the line off each measured drop, and share what is left among the pieces.

    Args:
        measurements: The readings, or their table.
        fluid: A name such as "R1234yf", or a `ConstantFluid`.
        line: What lies between the taps. The curve that it gives the pieces only lends its dimensions.
        fittings: The pieces under test, by the names of elements or of curves. Default: all fittings.
        pieces: With no line, the whole drop goes to one piece, or to an even number that face each other.
        reference_diameter: The bore that the speed and Re refer to [m]. Needed without a line.
        instruments: The error limits.
        name: The curve's. Default: the table's.
        viscosity: Your own [Pa s].
    """
    data, errors, medium = as_measurements(measurements), instruments or Instruments(), get_fluid(fluid, viscosity)
    diameter = None if reference_diameter is None else parse_quantity(reference_diameter, "length", name="diameter")
    if line is not None and pieces is not None:
        raise InputError("A line says how many pieces there are. Give the line or the number of pieces, not both.")
    if line is None and fittings:
        raise InputError("Fittings can only be named in a line.")
    if line is None:
        rig = bare_rig(diameter, 1 if pieces is None else pieces, medium)
    else:
        rig = line_rig(as_line(line), fittings, diameter, medium)

    points: dict[int, ZetaPoint] = {}
    notices = Notices()
    with quietly():  # those of the last solution are issued below
        for rows, as_met in data.by_direction(rig.line):
            found = _reduce(replace(rig, line=as_met), data.select(rows), errors, notices)
            points |= zip(rows.tolist(), found, strict=True)
    return fit_curve(
        [points[row] for row in sorted(points)],
        reference_diameter=rig.blank.reference_diameter,
        inlet_diameter=rig.blank.inlet_diameter,
        outlet_diameter=rig.blank.outlet_diameter,
        length=rig.blank.length,
        volume=rig.blank.volume,
        name=name or Path(data.name).stem,
        correlation=errors.correlation,
        reservations=notices.issue(),
        provenance={
            "source": "measurement",
            "synthetic": data.synthetic,
            "measurements": data.name,
            "line": None if line is None else rig.line.name,
            "pieces": len(rig.pieces),
            "fluid": medium.name,
            "instruments": asdict(errors),
        },
    )


def _settle(rig: Rig, data: Measurements) -> tuple[Branch, LineResult, np.ndarray]:
    """A law with which the line nearly gives the measured drops, so that every element is at its true pressure.

    Also returns how many Pa the drop gains for a unit of zeta, which in a gas is more than the dynamic pressure.
    """
    law = NO_LOSS
    for _ in range(25):
        result = rig.solve(data, law)
        _require_single_phase(result, data)
        re, head = rig.flow_state(result)
        gain = (result.static_pressure_drop - rig.solve(data, replace(law, c=law.c - 0.01)).static_pressure_drop) / 0.01
        before = law.zeta(re)
        a, b, c = fit_law(re, before + (data.pressure_drop - result.static_pressure_drop) / gain, head)
        step = replace(NO_LOSS, a=a, b=b, c=c)
        if np.max(np.abs(step.zeta(re) - before) * gain / data.pressure) < 1e-5:
            return law, result, gain
        # In a gas the drop grows faster than zeta, and a full first step could choke the line.
        share = 0.5 if law is NO_LOSS and np.max(data.pressure_drop / data.pressure) > 0.1 else 1.0
        law = replace(step, a=share * a, c=share * c)
    raise ComputationError(f"{data.name}: no curve makes the line {rig.line.name} give these pressure drops.")


def _require_single_phase(result: LineResult, data: Measurements) -> None:
    boiling = np.isfinite(result.quality).any(axis=1) | (
        data.pressure - data.pressure_drop < result.saturation_pressure
    )
    if boiling.any():
        raise InputError(
            f"{data.places[int(boiling.argmax())]}: the fluid reaches saturation between the taps, and zeta holds for "
            "one phase only. Leave this point out."
        )


def _reduce(rig: Rig, data: Measurements, instruments: Instruments, notices: Notices) -> list[ZetaPoint]:
    direction = tested_direction(rig)
    if data.pressure is not None and (too_large := data.pressure_drop >= data.pressure).any():
        raise InputError(
            f"{data.places[int(too_large.argmax())]}: the drop exceeds the absolute pressure at the inlet."
        )
    law, result, gain = _settle(rig, data)
    re = rig.flow_state(result)[0]
    zeta = law.zeta(re) + (data.pressure_drop - result.static_pressure_drop) / gain

    # A wrong reading moves a point in Re too, so what counts is how far it moves off the curve.
    budget = {}
    for key, limit in _limits(data, instruments, result.mass_flow).items():
        if limit.any():
            shifted = data.shifted(key, _STEP * limit)
            predicted = result if key in ("pressure_drop", "outlet_pressure") else rig.solve(shifted, law)
            change = shifted.pressure_drop - data.pressure_drop
            budget[key] = (change - predicted.static_pressure_drop + result.static_pressure_drop) / _STEP / gain
    rest = result.pressure_drop - result.element_pressure_drop[:, rig.pieces].sum(axis=1)
    if (limit := instruments.limit("tubing", rest)).any():
        budget["tubing"] = -limit / gain
    if result.uncertainty.any():
        budget["other_fittings"] = -result.uncertainty / gain

    shifts = [{key: float(values[at]) for key, values in budget.items()} for at in range(len(re))]
    points = [
        ZetaPoint(float(re[at]), direction, float(zeta[at]), math.hypot(*shift.values()) or None, shift)
        for at, shift in enumerate(shifts)
    ]
    notices.extend(result.warnings)
    if len(phases := dict.fromkeys(result.phase)) > 1:
        notices.add(Notice("rig-phases", f"The points are in different phases ({', '.join(phases)}). Is that meant?"))
    if "tubing" not in budget and rest.sum() > 0.5 * data.pressure_drop.sum() > 0:
        text = (
            "More than half of the measured drop is the computed loss of the rest of the line, whose error is not in "
            "the band. State a tubing error."
        )
        notices.add(Notice("rig-tubing", text, size=rest.sum() / data.pressure_drop.sum()))
    if data.outlet_pressure is not None:
        text = "The drop is the difference of two pressures, so it has the pressure error of both, not the drop's own."
        notices.add(Notice("rig-two-sensors", text))
    return points


def _limits(data: Measurements, instruments: Instruments, mass_flow: np.ndarray) -> dict[str, np.ndarray]:
    """By column, the error limits of the readings that the rig took."""
    limits = {"mass_flow": instruments.limit("mass_flow", mass_flow)}
    if data.volume_flow is not None:
        alike = limits.pop("mass_flow") / mass_flow * data.volume_flow
        limits["volume_flow"] = (
            alike if instruments.volume_flow is None else instruments.limit("volume_flow", data.volume_flow)
        )
    limits["pressure"] = instruments.limit("pressure", data.pressure)
    if data.temperature is not None:
        limits["temperature"] = instruments.limit("temperature", data.temperature)
    if data.outlet_pressure is None:
        return limits | {"pressure_drop": instruments.limit("pressure_drop", data.pressure_drop)}
    return limits | {"outlet_pressure": instruments.limit("pressure", data.outlet_pressure)}
