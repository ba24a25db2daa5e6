"""Everything that decides one case."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from cfdlink.errors import InputError
from cfdlink.foam.models import resolve_model
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.route import Route
from cfdlink.mesh.settings import MeshSettings

FLAVOURS = ("esi", "foundation11", "foundation12", "foundation13")
MAX_RE = 1e7


@dataclass(frozen=True, kw_only=True, eq=False)
class CaseSpec:
    """One flow through one piece. The profile and ``between`` are in the forward sense in both directions."""

    profile: Profile
    route: Route | None = None  # for a case in 3D: the centre line of which ``profile`` is the wall
    re: float  # in the reference diameter
    direction: Literal["forward", "reverse"] = "forward"
    reference_diameter: float | None = None  # None: the profile's first diameter
    between: tuple[float, float] | None = None  # None: the whole profile
    model: str | None = None  # None: the default model
    mesh: MeshSettings = field(default_factory=MeshSettings)
    openfoam: str = "esi"  # one of FLAVOURS
    ranks: int = 1
    max_iterations: int | None = None  # None: the default, which grows with the refinement
    tolerance: float | None = None  # zeta has settled when it moves by less than this fraction; None: the model's
    templates: Path | None = None  # a user's folder; its case/ files replace the shipped ones of the same name

    def __post_init__(self) -> None:
        for name in ("re", "reference_diameter", "ranks", "max_iterations", "tolerance"):
            value = getattr(self, name)
            if value is not None and not (math.isfinite(value) and value > 0):
                raise InputError(f"{name} must be above zero, not {value:g}.")
        if self.direction not in ("forward", "reverse"):
            raise InputError(f"The direction of a case is forward or reverse, not {self.direction!r}.")
        if self.route and self.direction != "forward":
            raise InputError("A line in 3D is solved forward only, from its first element to its last.")
        if self.openfoam not in FLAVOURS:
            raise InputError(f"Unknown OpenFOAM flavour {self.openfoam!r}. Choose from {', '.join(FLAVOURS)}.")
        if self.between is not None and not self.between[0] <= self.between[1]:
            raise InputError("The two stations of 'between' must be given from inlet to outlet.")
        if (throat_re := self.re_in(self.throat_diameter)) > MAX_RE:
            raise InputError(f"Re is {throat_re:.3g} in the narrowest bore. Cases are written up to {MAX_RE:.0e}.")
        resolve_model(self.model).wall_cell(self.mesh.y_plus)

    @property
    def diameter(self) -> float:
        """The reference diameter, in which the bulk velocity is 1 m/s."""
        return self.reference_diameter or self.profile.inlet_diameter

    @property
    def wall(self) -> Profile:
        """The profile as the flow meets it."""
        return self.profile if self.direction == "forward" else self.profile.mirrored()

    @property
    def wall_points(self) -> Floats:
        """x and r of each point of ``wall``."""
        wall = self.wall
        return np.column_stack([wall.x, wall.r])

    @property
    def piece(self) -> tuple[float, float]:
        """The ends of the piece on ``wall``."""
        start, end = map(float, self.between or self.profile.x[[0, -1]])
        return (start, end) if self.direction == "forward" else (-end, -start)

    @property
    def pipe_re(self) -> float:
        """Re in the narrower of the two pipes."""
        return self.re_in(min(self.profile.inlet_diameter, self.profile.outlet_diameter))

    @property
    def throat_diameter(self) -> float:
        return 2 * float(self.profile.r.min())

    def re_in(self, diameter: float) -> float:
        return self.re * self.diameter / diameter

    def velocity_in(self, diameter: float) -> float:
        return (self.diameter / diameter) ** 2
