"""Everything that decides one case."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from cfdlink.mesh.settings import MeshSettings
from cfdlink.scan.profile import Profile


@dataclass(frozen=True, kw_only=True, eq=False)
class CaseSpec:
    """One flow through one piece. The profile and ``between`` are in the forward sense in both directions."""

    profile: Profile
    re: float  # in the reference diameter
    direction: Literal["forward", "reverse"] = "forward"
    reference_diameter: float | None = None  # None: the profile's first diameter
    between: tuple[float, float] | None = None  # None: the whole profile
    model: str | None = None  # None: the default model
    mesh: MeshSettings = field(default_factory=MeshSettings)
    openfoam: str = "esi"  # or "foundation11", "foundation12", "foundation13"
    ranks: int = 1
    max_iterations: int | None = None  # None: the default, which grows with the refinement
    tolerance: float = 5e-4  # zeta has settled when it moves by less than this fraction
    templates: Path | None = None  # a user's folder; its case/ files replace the shipped ones of the same name
