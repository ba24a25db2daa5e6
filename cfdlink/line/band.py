"""What the errors of the fittings' curves do to a line."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cfdlink.elements.resistance import SMALLEST_RE
from cfdlink.elements.values import Floats
from cfdlink.line.flow import at_flow, flow_between
from cfdlink.line.inverse import solve_flow
from cfdlink.line.series import March
from cfdlink.loss import LossCurve


def drop_errors(march: March) -> dict[LossCurve | str, Floats]:
    """By cause, as `Stack.errors` has them: the half width of each element's pressure drop."""
    errors = march.series.stack.errors(np.maximum(march.re, SMALLEST_RE))
    total = np.sqrt(sum(width**2 for width in errors.values())) + 1e-300
    return {cause: march.uncertainty * (width / total) for cause, width in errors.items()}


def drop_band(march: March) -> Floats:
    """The errors of one cause add up over the elements, and those of different causes in quadrature."""
    return np.sqrt(sum((widths.sum(axis=1) ** 2 for widths in drop_errors(march).values()), 0 * march.mass_flow))


def flow_band(march: March) -> Floats:
    """Of a flow that was solved for: solve again with each cause at the top of its band."""
    series, flow, re = march.series, float(march.mass_flow[0]), np.maximum(march.re[0], SMALLEST_RE)
    inlet, target, changes = march.inlet.at(0), float(march.end_pressure[0]), []
    for widths in series.stack.errors(re).values() if flow > 0 else ():
        raised = [part.with_extra_zeta(*at) for part, *at in zip(series.elements, re, widths, strict=True)]
        other = replace(series, elements=raised)
        if series.stack.rise.any():
            changes.append(solve_flow(other, inlet, target)[0].mass_flow[0] - flow)
        else:
            changes.append(flow_between(at_flow(other, inlet, 0.0), target, guess=flow).mass_flow[0] - flow)
    return np.array([np.linalg.norm(changes)])
