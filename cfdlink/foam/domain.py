"""The seam between a study and the shape that it solves. `cfdlink.foam.domains` has one module for each kind."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

if TYPE_CHECKING:
    from cfdlink.foam.features import Features
    from cfdlink.foam.fields import SolvedCase
    from cfdlink.foam.models import Model
    from cfdlink.foam.result import FlowField
    from cfdlink.foam.space_flow import SpaceFlow
    from cfdlink.foam.spec import CaseSpec
    from cfdlink.foam.stations import Stations
    from cfdlink.geometry.plane import Floats
    from cfdlink.geometry.profile import Profile
    from cfdlink.mesh import WedgeMesh
    from cfdlink.notices import Notice


@dataclass(frozen=True, kw_only=True, eq=False)
class CaseMesh:
    """What a domain gives to one case. Its patches are ``inlet``, ``outlet``, ``walls`` and the ``sides``."""

    files: Mapping[str, str]  # the mesh, with a cell zone for each station, by path in the case folder
    cells: int
    volume: float  # of the whole domain, however little of it is meshed
    stations: Stations
    shaped: tuple[float, float]  # where the plain pipes end and begin
    start: Callable[..., Floats]  # the start values of a named field in the cells, or beside a named patch
    sides: Mapping[str, str]  # the type of each patch at which the mesh leaves out what repeats
    roughness_factor: float = 1.0  # that the wall function carries
    inflow: tuple[float, ...] = (1.0, 0.0, 0.0)  # the direction of the flow at the inlet
    irregular: bool = False  # its cells are any polyhedra, and no blocks of hexahedra


class Solution(Protocol):
    """A solved case as the checks see it. Pressures are over rho U_ref^2 / 2."""

    @property
    def case(self) -> SolvedCase: ...

    @property
    def bores(self) -> Floats:
        """Of the inlet and the outlet pipe."""

    @property
    def meshed_share(self) -> float:
        """Of a pipe's cross-section."""

    @property
    def station_pressures(self) -> Floats: ...

    def pressure_at(self, x: float) -> tuple[float, float]:
        """The place of the cells nearest to a station in one of the pipes, and their mean pressure."""

    @property
    def y_plus(self) -> Floats:
        """On each face of the wall."""

    @property
    def wall_areas(self) -> Floats:
        """Of each face, to any common factor."""

    @property
    def on_piece(self) -> Any:
        """Whether each face belongs to the piece, and not to its pipes."""

    @property
    def lowest_pressure(self) -> float | None:
        """Less the inlet pipe's static pressure; None where it is not known."""

    def roughness_factor(self, model: Model) -> float:
        """The wall has the friction of a smooth one at Re over this."""

    def shape_notices(self, model: Model, zeta: float) -> Iterator[Notice]:
        """What must be said of this shape with this model."""

    def shares(self) -> Mapping[str, float]:
        """Of zeta, by feature; empty where they are not known."""


class Domain(Protocol):
    """The fluid between two ports. Lengths are in metres, and in the sense of forward flow."""

    kind: ClassVar[str]  # its name in a stored plan
    dimensions: ClassVar[int]  # in which its mesh is refined
    directions: ClassVar[tuple[str, ...]]  # that it can be solved in
    least_tolerance: ClassVar[float]  # a default stop is no tighter
    has_second_model: ClassVar[bool]  # whether the band's runs include another turbulence model
    default_re: ClassVar[tuple[float, ...]]  # of a study that names none

    @property
    def name(self) -> str: ...

    @property
    def synthetic(self) -> bool: ...

    @property
    def digest(self) -> str:
        """SHA-256 of all that the flow can feel."""

    @property
    def bores(self) -> tuple[float, float]:
        """Of the inlet and the outlet port."""

    @property
    def span(self) -> tuple[float, float]:
        """The places of the two ports along the flow."""

    @property
    def throat_diameter(self) -> float: ...

    def volume(self, between: tuple[float, float] | None) -> float: ...

    def check_between(self, between: tuple[float, float] | None) -> None:
        """Refuse ends of the piece that it cannot have."""

    def suited_model(self, direction: str, lowest_re_diameter: float, why_not_v2f: str) -> tuple[Model, str]:
        """For turbulent flow from this Re times its diameter upward, and the reason."""

    def fineness(self, model: Model) -> float:
        """Of this model's mesh at refinement 1, as `Model.fineness` has it for a wedge."""

    def has_jet(self, direction: str) -> bool:
        """Whether the passage widens anywhere."""

    def features(self, spec: CaseSpec) -> Features:
        """What the error of the turbulence model follows from."""

    def estimate(self, spec: CaseSpec) -> float | None:
        """zeta from handbook formulas, where they know the shape."""

    def case_mesh(self, spec: CaseSpec) -> CaseMesh: ...

    def effort(self, spec: CaseSpec) -> tuple[int, float] | None:
        """Roughly its cells, and its seconds on one core, without meshing. None where it is always quick.

        Raises where the case is too large for this machine.
        """

    def count_cells(self, spec: CaseSpec) -> int:
        """Raises where it cannot be meshed."""

    @classmethod
    def read_solution(cls, case: SolvedCase) -> Solution | None:
        """None if the case is of another kind."""

    @property
    def section(self) -> Profile | None:
        """The wall to draw and to keep with a curve, if that alone describes the shape."""

    def flow_field(self, case: Path) -> FlowField | SpaceFlow | None:
        """The flow of a finished case: in that section, or else in space."""

    def section_mesh(self, spec: CaseSpec) -> WedgeMesh | None:
        """The mesh of that section, for other programs."""

    def writers(self) -> Mapping[str, Callable[[Path], object]]:
        """By suffix, what writes the shape for other programs."""

    def stored(self) -> dict[str, Floats]:
        """The arrays from which `restored` makes it again."""

    @classmethod
    def restored(cls, arrays: Mapping[str, Floats], *, name: str, synthetic: bool) -> Self: ...
