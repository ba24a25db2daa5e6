"""A line's roughness in the wall function.

Colebrook's law for a rough pipe is that of a smooth one at Re / F, where F is 1 plus the ratio of its two terms. The
log law gives the same if its constant E is divided by F. The wall has one E, so F is averaged as friction weighs it.
"""

import numpy as np

from cfdlink.foam.models import LAMINAR_UP_TO, Model
from cfdlink.geometry.route import Route

_LARGEST_FACTOR = 6.0  # at 8.8 the log law would no longer meet the viscous layer's


def roughness_factor(route: Route, re_diameter: float) -> float:
    """F. ``re_diameter`` is Re times the bore, which is the same all along the line."""
    from fluids.friction import Clamond

    bores = 2 * np.interp((route.ends[1:] + route.ends[:-1]) / 2, route.wall.x, route.wall.r)
    logs, weights = [], np.diff(route.ends) / bores**5
    for leg, bore in zip(route.legs, bores.tolist(), strict=True):
        re, relative = max(re_diameter / bore, LAMINAR_UP_TO), leg.roughness / bore
        logs.append(np.log1p(relative / 3.7 * re * np.sqrt(Clamond(re, relative)) / 2.51))
    return float(np.exp(np.average(logs, weights=weights))) if weights.any() else 1.0


def modelled_roughness(route: Route, re_diameter: float, model: Model) -> float:
    """As much of F as a case holds. A resolved wall is smooth."""
    return 1.0 if model.resolved else min(roughness_factor(route, re_diameter), _LARGEST_FACTOR)


def friction_left_out(route: Route, re: float, diameter: float, model: Model) -> float:
    """The share of the rough line's friction that a case lacks."""
    from fluids.friction import Clamond

    if model.is_laminar:
        return 0.0
    factors = modelled_roughness(route, re * diameter, model), roughness_factor(route, re * diameter)
    held, true = (Clamond(max(re / factor, 10.0), 0.0) for factor in factors)
    return float(1 - held / true)
