"""What a user can choose about the mesh."""

import math
from dataclasses import dataclass, fields

from cfdlink.errors import InputError

_RANGES = {"refinement": (0.25, 8), "inlet_run": (2, 1000), "outlet_run": (5, 1000)}


@dataclass(frozen=True, kw_only=True)
class MeshSettings:
    """Lengths are in bores of the pipe on that side of the piece."""

    refinement: float = 1.0  # every cell size is divided by this
    refined_before: float = 7 / 7.5
    refined_after: float = 55 / 7.5
    inlet_run: float = 4.0
    outlet_run: float = 40.0
    y_plus: float | None = None  # aim for the wall cell's centre; None takes the model's own

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None and not (math.isfinite(value) and value > 0):
                raise InputError(f"The mesh setting {field.name} must be above zero, not {value:g}.")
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
