"""Which model solves a wall, where the user has named none."""

from collections.abc import Iterable

import numpy as np

from cfdlink.foam.estimate import find_cones, half_angle
from cfdlink.foam.models import K_EPSILON, K_OMEGA_SST, LIEN_LESCHZINER, V2F, Model
from cfdlink.geometry.plane import Floats

STALLING_ANGLES = (13.0, 65.0)  # included, in degrees: the cones in docs/validation.md that LienLeschziner gets too low


def choose_model(wall: Floats, why_not_v2f: str) -> tuple[Model, str]:
    """The model for turbulent flow through this wall, as the flow meets it, and the reason for it."""
    if not why_not_v2f:
        return V2F, "v2f is the k-epsilon model that comes closest to the reference cases."
    if stalling_cones(wall):
        model, because = K_OMEGA_SST, "the bore widens in a steep cone, whose loss the other k-epsilon models underrate"
    else:
        model, because = LIEN_LESCHZINER, "it is the best k-epsilon model for a bore with no steep widening cone"
    return model, f"{why_not_v2f} Of the models that every OpenFOAM has, {model.name} is taken, since {because}."


def most_demanding(choices: Iterable[tuple[Model, str]]) -> tuple[Model, str]:
    """Of the models that suit several walls, the one that serves them all."""
    return max(choices, key=lambda choice: (K_EPSILON, LIEN_LESCHZINER, K_OMEGA_SST, V2F).index(choice[0]))


def stalling_cones(wall: Floats) -> list[Floats]:
    """The widening cones in which the flow leaves a smooth wall, where that is hard to predict."""
    low, high = np.radians(STALLING_ANGLES)
    return [cone for cone in find_cones(wall) if cone[1, 1] > 1.2 * cone[0, 1] and low < 2 * half_angle(cone) < high]
