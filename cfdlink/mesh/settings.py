"""What a user can choose about the mesh."""

import math
from dataclasses import dataclass

from cfdlink.errors import InputError
from cfdlink.units import Measure, read_fields

COARSEST = 0.25
_RANGES = {"refinement": (COARSEST, 8), "inlet_run": (2, 1000), "outlet_run": (5, 1000)}


@dataclass(frozen=True, kw_only=True)
class MeshSettings:
    """How fine and how long the mesh is. Lengths are in bores of the pipe on that side of the piece.

    Args:
        refinement: Every cell size is divided by this, from 0.25 to 8.
        refined_before: The length of the refined region before the piece.
        refined_after: That behind it.
        inlet_run: The length of pipe before the refined region.
        outlet_run: The length of pipe behind the piece, in which the flow must develop again.
        y_plus: The aim for the centre of the wall cell. Default: the model's own.
    """

    refinement: Measure = 1.0
    refined_before: Measure = 7 / 7.5
    refined_after: Measure = 55 / 7.5
    inlet_run: Measure = 4.0
    outlet_run: Measure = 40.0
    y_plus: Measure | None = None

    def __post_init__(self) -> None:
        read_fields(self, dict.fromkeys(vars(self), "number"))
        for name, value in vars(self).items():
            if value is not None and not (math.isfinite(value) and value > 0):
                raise InputError(f"The mesh setting {name} must be above zero, not {value:g}.")
        for name, (low, high) in _RANGES.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(
                    f"The mesh setting {name} must be from {low:g} to {high:g}, not {getattr(self, name):g}."
                )


@dataclass(frozen=True)
class WallCell:
    """What a flow model needs of the cell on the wall."""

    y_plus: float | None  # of its centre; None for laminar flow
    resolved: bool  # False: one thick cell for a wall function, which refinement leaves alone
    lip: float = 1.0  # scales its length at the start of a widening cone, where the flow may leave the wall
