"""Everything that decides one case."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from cfdlink.errors import InputError
from cfdlink.foam.domain import Domain
from cfdlink.foam.models import resolve_model
from cfdlink.mesh.settings import MeshSettings

FLAVOURS = ("esi", "foundation11", "foundation12", "foundation13")
MAX_RE = 1e7


@dataclass(frozen=True, kw_only=True, eq=False)
class CaseSpec:
    """One flow through one domain, which like ``between`` is in the forward sense in both directions."""

    domain: Domain
    re: float  # in the reference diameter
    direction: Literal["forward", "reverse"] = "forward"
    reference_diameter: float | None = None  # None: the inlet's
    between: tuple[float, float] | None = None  # None: from port to port
    model: str | None = None  # None: the default model
    stand_in: str | None = None  # for v2f, on an OpenFOAM without it. None: the one that suits this flow.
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
        if self.direction not in self.domain.directions:
            raise InputError(f"{self.domain.name} is solved forward only, from its inlet to its outlet.")
        if self.openfoam not in FLAVOURS:
            raise InputError(f"Unknown OpenFOAM flavour {self.openfoam!r}. Choose from {', '.join(FLAVOURS)}.")
        if self.between is not None and not self.between[0] <= self.between[1]:
            raise InputError("The two stations of 'between' must be given from inlet to outlet.")
        if self.throat_re > MAX_RE:
            raise InputError(f"Re is {self.throat_re:.3g} in the narrowest bore. Cases are written up to {MAX_RE:.0e}.")
        resolve_model(self.model).wall_cell(self.mesh.y_plus)

    @property
    def diameter(self) -> float:
        """The reference diameter, in which the bulk velocity is 1 m/s."""
        return self.reference_diameter or self.domain.bores[0]

    @property
    def piece(self) -> tuple[float, float]:
        """The ends of the piece as the flow meets them."""
        start, end = map(float, self.between or self.domain.span)
        return (start, end) if self.direction == "forward" else (-end, -start)

    @property
    def pipe_re(self) -> float:
        """Re in the narrower of the two pipes."""
        return self.re_in(min(self.domain.bores))

    @property
    def throat_re(self) -> float:
        return self.re_in(self.domain.throat_diameter)

    @property
    def foundation(self) -> int:
        """The Foundation's release, or 0 for ESI's."""
        return 0 if self.openfoam == "esi" else int(self.openfoam.removeprefix("foundation"))

    def re_in(self, diameter: float) -> float:
        return self.re * self.diameter / diameter

    def velocity_in(self, diameter: float) -> float:
        return (self.diameter / diameter) ** 2
