"""How far a computed zeta can be off, as a half width. benchmarks/fit_band.py fits the shares to reference cases."""

import math
from dataclasses import dataclass

import numpy as np

from cfdlink.foam.features import Features
from cfdlink.foam.models import K_OMEGA_SST, LAMINAR_UP_TO, LIEN_LESCHZINER, V2F, Model, resolve_model
from cfdlink.foam.spec import CaseSpec

ASSUMED_ORDER = 1.5  # two meshes show no order. The velocity's scheme has the second, the turbulence's the first.
MESH_FACTOR = 1.25  # on the error that two meshes imply at that order
ZETA_SHARE = 0.05  # by which v2f, LienLeschziner and kOmegaSST miss the friction of a plain pipe at most
SHOULDER_SHARE = 0.28  # of v2f's loss, which it lacks on smooth hills, as kOmegaSST does: benchmarks/periodic_hills.py
ANY_SHAPE_SHARE = 0.15  # of the loss beside friction, by which drilled elbows miss their rigs: benchmarks/parts_3d.py

# Judgements, since no reference case decides them.
TRANSITION = (2000.0, LAMINAR_UP_TO, 4000.0, 6000.0)  # Re in a pipe: the doubt about its regime rises, stays and falls
TRANSITION_SHARE = 0.2  # of zeta, beside the doubt about friction: the profile of the inflow is in doubt too
JET_BREAKS_UP = (500.0, 700.0)  # Re in the throat. The jet of the FDA's nozzle is laminar at 500.
LAMINAR_MESH_SHARE = 0.03  # of zeta. The laminar reference cases move by 1 % at most between two meshes.
UNCHECKED_MODEL = 0.4  # of a loss, for the difference to a second model that did not run: among the largest seen
_WEAK_JET = 0.1  # of the throat's dynamic pressure: a widening that gives up less has only part of a jet's doubt
_OTHER_MODELS = (0.12, 1.0)  # shares of zeta and of the difference. realizableKE misses a pipe's friction by 9 %.


@dataclass(frozen=True, kw_only=True)
class Shares:
    """The model's error for each unit of a feature, and of the difference to a second model."""

    steep_cone: float = 0.2
    mild_change: float = 0.24
    short_throat: float = 0.53
    bend: float = 0.36
    conical_inlet: float = 0.087
    v2f_difference: float = 0.22
    fall_back_difference: float = 0.63

    def of_model(self, model: Model) -> tuple[float, float]:
        if model in (LIEN_LESCHZINER, K_OMEGA_SST):
            return ZETA_SHARE, self.fall_back_difference
        return (ZETA_SHARE, self.v2f_difference) if model == V2F else _OTHER_MODELS


@dataclass(frozen=True, kw_only=True)
class MeshShares:
    """The mesh's error that two meshes do not show, for each unit of zeta and of a feature."""

    zeta: float = 0.045  # two meshes can agree by chance
    sharp_inlet: float = 0.1  # the bubble behind it keeps growing as the mesh is refined


SHARES, MESH_SHARES = Shares(), MeshShares()


def implied_error(zeta: float, other: float, cell_ratio: float) -> float:
    """Of ``zeta``, from its value on a mesh of ``cell_ratio`` times the cells."""
    return float(abs(other - zeta) / abs(cell_ratio ** (-ASSUMED_ORDER / 2) - 1))


def mesh_error(spec: CaseSpec, features: Features, zeta: float, implied: float) -> float:
    model = resolve_model(spec.model)
    unseen = math.hypot(MESH_SHARES.zeta * zeta, MESH_SHARES.sharp_inlet * features.sharp_inlet)
    cell_size = V2F.fineness / (spec.domain.fineness(model) * spec.mesh.refinement)  # over that of the fitted cases
    return math.hypot(MESH_FACTOR * implied, LAMINAR_MESH_SHARE * zeta if model.is_laminar else cell_size * unseen)


def is_exactly_laminar(spec: CaseSpec) -> bool:
    """Whether there is no turbulence to model, neither in the pipes nor in a jet."""
    return round(spec.pipe_re) < TRANSITION[0] and not (
        spec.throat_re > JET_BREAKS_UP[0] and spec.domain.has_jet(spec.direction)
    )


def in_transition(re: float) -> float:
    """From 0 where the regime of a pipe is sure to 1 where it is not."""
    return float(np.interp(re, TRANSITION, (0, 1, 1, 0)))


def model_error(spec: CaseSpec, features: Features, zeta: float, difference: float | None) -> float:
    """``difference`` is that to a second model, or None for a kind of geometry that runs none."""
    model = resolve_model(spec.model)
    of_zeta, of_difference = SHARES.of_model(model)
    if difference is None:
        difference = UNCHECKED_MODEL * max(abs(zeta) - features.friction - features.bend, 0)
    not_turbulent = float(np.interp(spec.pipe_re, TRANSITION[2:], (1, 0)))
    error = math.hypot(
        SHOULDER_SHARE * features.shoulder,
        SHARES.steep_cone * features.steep_cone,
        SHARES.mild_change * features.mild_change,
        SHARES.short_throat * features.short_throat,
        SHARES.bend * features.bend,
        SHARES.conical_inlet * features.conical_inlet,
        of_zeta * zeta,
        of_difference * difference,
        # Where no reference backs this model against the second one, the band holds both.
        min(difference, features.shoulder if model in (V2F, K_OMEGA_SST) else features.separation),
        features.transition + TRANSITION_SHARE * not_turbulent * abs(zeta),
        features.any_shape * math.hypot(ANY_SHAPE_SHARE * max(abs(zeta) - features.friction, 0), difference),
    )
    return error * (_unsteady(spec, features) if model.is_laminar else 1) + features.left_out


def _unsteady(spec: CaseSpec, features: Features) -> float:
    """From 0 where a laminar solution is exact to 1 where a pipe or a jet may well be turbulent."""
    jet = min(features.widening / (_WEAK_JET * spec.velocity_in(spec.domain.throat_diameter) ** 2), 1)
    jet = max(jet, features.any_shape)  # the flow may leave the wall at any turn
    in_jet, in_pipe = np.interp(spec.throat_re, JET_BREAKS_UP, (0, 1)), np.interp(spec.pipe_re, TRANSITION[:2], (0, 1))
    return float(max(jet * in_jet, in_pipe))
