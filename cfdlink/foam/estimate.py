"""A handbook zeta for a profile, with no CFD."""

from itertools import pairwise

import numpy as np

from cfdlink.foam.spec import CaseSpec
from cfdlink.geometry.plane import Floats, simplified

_NOISE = 0.004  # of the smallest radius: a rise or fall below this is no feature
_STEP_SLOPE, _LEAST_STEP = 10.0, 0.1  # a step is steeper than this, and higher than this share of the radius behind it
SHORT_THROAT = 1.4  # in its own diameters; Rennels's limit for a thick orifice


def handbook_zeta(spec: CaseSpec, wall: Floats) -> float:
    """``wall``, here and below, holds x and r as the flow meets them."""
    cones = find_cones(wall)
    loss = sum(form_loss(spec, cone, before) for cone, before in zip(cones, [None, *cones], strict=False))
    return float(loss + wall_friction(spec, wall))


def wall_friction(spec: CaseSpec, wall: Floats, *, laminar: bool | None = None) -> float:
    """The piece's zeta from the friction of developed flow alone. None takes the regime from each stretch's Re."""
    from fluids.friction import Clamond, friction_factor

    # The pipes count where the piece reaches into them, and are taken off where it stops short.
    stretches = [(wall[0, 0] - spec.piece[0], wall[0, 1]), (spec.piece[1] - wall[-1, 0], wall[-1, 1])]
    for (x1, r1), (x2, r2) in pairwise(wall[simplified(wall, 0.1 * _NOISE * wall[:, 1].min())]):
        stretches += [((x2 - x1) / 8, r1 + (r2 - r1) * (part + 0.5) / 8) for part in range(8)]

    def factor(re: float) -> float:
        return float(friction_factor(re) if laminar is None else 64 / re if laminar else Clamond(re, 0.0))

    return sum(factor(spec.re_in(2 * r)) * length / (2 * r) * spec.velocity_in(2 * r) ** 2 for length, r in stretches)


def find_cones(wall: Floats) -> list[Floats]:
    """The two ends of each stretch in which the bore only narrows or only widens."""
    wall = wall[simplified(wall, _NOISE * wall[:, 1].min())]
    rise = np.diff(wall[:, 1])
    level = (np.abs(rise) < 0.01 * np.diff(wall[:, 0])) & (np.abs(rise) < 3 * _NOISE * wall[1:, 1])
    sense = np.where(level, 0, np.sign(rise))
    # A step behind a narrowing cone sheds the jet of a step, not that of a cone of their mean angle.
    is_step = -rise > _STEP_SLOPE * np.diff(wall[:, 0])
    meets_step = ~is_step[:-1] & is_step[1:] & (-rise[1:] > _LEAST_STEP * wall[2:, 1])
    bounds = [0, *(np.flatnonzero((np.diff(sense) != 0) | meets_step) + 1), len(sense)]
    return [wall[[first, last]] for first, last in pairwise(bounds) if sense[first]]


def form_loss(spec: CaseSpec, cone: Floats, before: Floats | None) -> float:
    from fluids.fittings import diffuser_conical

    (x1, r1), (x2, r2) = cone
    dynamic = spec.velocity_in(2 * min(r1, r2)) ** 2
    if r2 < r1:
        jet = _jet_ratio(cone)
        return float(dynamic * (0.0696 * np.sin(half_angle(cone)) * (1 - (r2 / r1) ** 5) * jet**2 + (jet - 1) ** 2))
    angle = float(np.degrees(2 * half_angle(cone)))
    loss = (1 - (r1 / r2) ** 2) ** 2 if x2 == x1 else diffuser_conical(2 * r1, 2 * r2, angle=angle, fd=0.0)
    if before is not None and before[1, 1] < before[0, 1] and (length := (x1 - before[1, 0]) / (2 * r1)) < SHORT_THROAT:
        # The jet has not filled a short throat, so it widens from its vena contracta.
        detached = 1 - 0.5 * (length / SHORT_THROAT) ** 2.5 - 0.5 * (length / SHORT_THROAT) ** 3
        loss += detached * 2 * (_jet_ratio(before) - 1) * (1 - (r1 / r2) ** 2)
    return float(dynamic * loss)


def half_angle(cone: Floats) -> float:
    return float(np.arctan2(abs(cone[1, 1] - cone[0, 1]), cone[1, 0] - cone[0, 0]))


def _jet_ratio(narrowing: Floats) -> float:
    """The speed in the vena contracta over that in the throat."""
    beta = narrowing[1, 1] / narrowing[0, 1]
    return float(1 + 0.622 * (2 * half_angle(narrowing) / np.pi) ** 0.8 * (1 - 0.215 * beta**2 - 0.785 * beta**5))
