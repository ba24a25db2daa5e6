"""What a user can choose about the mesh."""

import math
from dataclasses import dataclass, fields

from cfdlink.errors import InputError


@dataclass(frozen=True, kw_only=True)
class MeshSettings:
    """Lengths are in bores of the pipe on that side of the piece."""

    refinement: float = 1.0  # every cell size is divided by this
    refined_before: float = 7 / 7.5
    refined_after: float = 55 / 7.5
    inlet_run: float = 6.0
    outlet_run: float = 40.0
    y_plus: float | None = None  # aim for the wall cell's centre; None takes the model's own

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None and not (math.isfinite(value) and value > 0):
                raise InputError(f"The mesh setting {field.name} must be above zero, not {value:g}.")


@dataclass(frozen=True)
class WallCell:
    """What a flow model needs of the cell on the wall."""

    y_plus: float | None  # of its centre; None for laminar flow
    resolved: bool  # False: one thick cell for a wall function, which refinement leaves alone
