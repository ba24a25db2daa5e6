"""How far a computed zeta can be off, as 95 % half widths. docs/validation.md has the evidence for each constant."""

import numpy as np

from cfdlink.foam.estimate import SHORT_THROAT, find_cones, form_loss, half_angle, wall_friction
from cfdlink.foam.spec import CaseSpec
from cfdlink.geometry.plane import Floats

SAFETY = 1.25  # Roache's factor on a mesh's error
ASSUMED_ORDER = 1.5  # two meshes show no order. The velocity's scheme has the second, the turbulence's the first.
MESH_FLOOR = 0.03  # of zeta: two meshes can agree by chance, and the solver stops a little early
MODEL_FLOOR = 0.12  # of zeta: two models can share an error
THROAT_FLOOR = 0.015  # of the dynamic pressure in the narrowest bore, for a small zeta
HARD_FEATURE = 0.25  # of the handbook loss of a feature that the models and the handbooks disagree on
STEEP_CONES = (15.0, 125.0)  # included angles in degrees, at which the flow leaves the wall of a widening cone
SHARP_STEP, MILD_STEP = 125.0, 0.7  # a narrowing of this included angle or more, to this share of the bore or more
TRANSITION = (2000.0, 4000.0)  # Re in a pipe, between which its flow may be laminar or turbulent
TRANSITION_SHARE = 0.2  # of zeta, on top of the doubt about friction. A judgement: no reference case is transitional.
STEADY_JET = 500.0  # Re in the throat, up to which the jet behind it stays laminar, as in the FDA's nozzle


def mesh_error(zeta: float, other: float, cell_ratio: float) -> float:
    """The grid convergence index of ``zeta`` from a mesh of ``cell_ratio`` times its cells."""
    return SAFETY * abs(other - zeta) / abs(cell_ratio ** (-ASSUMED_ORDER / 2) - 1)


def is_exactly_laminar(spec: CaseSpec) -> bool:
    """Whether there is no turbulence to model, neither in the pipes nor in a jet."""
    return round(spec.pipe_re) < TRANSITION[0] and not (
        spec.throat_re > STEADY_JET and spec.domain.has_jet(spec.direction)
    )


def model_floor(spec: CaseSpec, wall: Floats, zeta: float) -> float:
    """The least error of the model, whatever a cross-check shows, for a flow that is not exactly laminar."""
    floor = max(
        MODEL_FLOOR * abs(zeta),
        THROAT_FLOOR * spec.velocity_in(spec.domain.throat_diameter) ** 2,
        HARD_FEATURE * _loss_of_hard_features(spec, wall),
    )
    if round(spec.pipe_re) <= TRANSITION[1]:
        either_way = abs(wall_friction(spec, wall, laminar=False) - wall_friction(spec, wall, laminar=True))
        return max(floor, either_way + TRANSITION_SHARE * abs(zeta))
    return floor


def _loss_of_hard_features(spec: CaseSpec, wall: Floats) -> float:
    """That of the worst: a steep widening cone, a mild sharp narrowing, or a throat that the jet may not fill."""
    cones = find_cones(wall)
    losses = [0.0]
    for before, cone in zip([None, *cones], cones, strict=False):
        angle, ratio = np.degrees(2 * half_angle(cone)), cone[1, 1] / cone[0, 1]
        if ratio < 1:
            losses.append(form_loss(spec, cone, None) if angle >= SHARP_STEP and ratio > MILD_STEP else 0.0)
            continue
        if STEEP_CONES[0] < angle < STEEP_CONES[1]:
            losses.append(form_loss(spec, cone, None))
        if before is not None and before[1, 1] < before[0, 1]:
            throat = (cone[0, 0] - before[1, 0]) / (2 * cone[0, 1])
            if 0.2 < throat < SHORT_THROAT:
                losses.append(form_loss(spec, before, None) + form_loss(spec, cone, before))
    return max(losses)
