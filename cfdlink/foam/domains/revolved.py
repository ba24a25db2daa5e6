"""A profile revolved about a straight axis, and solved as a wedge."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import ClassVar, Literal, Self

import numpy as np

from cfdlink.foam.choice import choose_model
from cfdlink.foam.domain import CaseMesh
from cfdlink.foam.domains.axial import AxialWall, case_mesh, mesh_settings
from cfdlink.foam.domains.distribution import loss_distribution
from cfdlink.foam.domains.meridian_flow import MeridianFlow
from cfdlink.foam.estimate import handbook_zeta
from cfdlink.foam.fields import SolvedCase, read_case
from cfdlink.foam.log import read_log, read_residuals
from cfdlink.foam.models import Model
from cfdlink.foam.polymesh import read_polymesh
from cfdlink.foam.record import CaseRecord
from cfdlink.foam.result import FlowField
from cfdlink.foam.spec import CaseSpec
from cfdlink.foam.stations import lowest_pressure
from cfdlink.geometry import Profile, write_profile
from cfdlink.geometry.piece import parse_between
from cfdlink.geometry.plane import Floats
from cfdlink.mesh import WedgeMesh, build_mesh, write_solid
from cfdlink.mesh.wedge import HALF_ANGLE
from cfdlink.units import Quantities, Quantity, parse_quantity


class WedgeSolution(MeridianFlow):
    @property
    def meshed_share(self) -> float:
        return float(np.sin(HALF_ANGLE) * np.cos(HALF_ANGLE) / np.pi)

    @property
    def lowest_pressure(self) -> float:
        record, radii = self.case.record, self.wall[:, 1]
        # Friction alone takes the far outlet pipe lower than a mild throat, and is the line's to count.
        near = self.mesh.centres[:, 0] < record.shaped[1] + 4 * radii[-1]
        cells = self.pressure[near], self.mesh.volumes[near]
        return lowest_pressure(record.stations, self.station_pressures, *cells, radii.min())

    def roughness_factor(self, model: Model) -> float:
        return 1.0

    def shares(self) -> Mapping[str, float]:
        return loss_distribution(self).shares


class Revolved(AxialWall):
    kind: ClassVar[str] = "revolved"
    dimensions: ClassVar[int] = 2
    directions: ClassVar[tuple[str, ...]] = ("forward", "reverse")
    least_tolerance: ClassVar[float] = 0.0
    has_second_model: ClassVar[bool] = True

    @property
    def digest(self) -> str:
        return self.profile.digest

    def suited_model(self, direction: str, lowest_re_diameter: float, why_not_v2f: str) -> tuple[Model, str]:
        return choose_model(self.points(direction), why_not_v2f)

    def estimate(self, spec: CaseSpec) -> float:
        return handbook_zeta(spec, self.points(spec.direction))

    def section_mesh(self, spec: CaseSpec) -> WedgeMesh:
        wall = self.wall(spec.direction)
        wall_cell, settings = mesh_settings(spec, wall)
        return build_mesh(wall, re=spec.re_in(wall.inlet_diameter), wall_cell=wall_cell, settings=settings)

    def case_mesh(self, spec: CaseSpec) -> CaseMesh:
        wedge = self.section_mesh(spec)
        return case_mesh(spec, wedge, wedge.polyhedra)

    def count_cells(self, spec: CaseSpec) -> int:
        return len(self.section_mesh(spec).cells)

    @classmethod
    def read_solution(cls, case: SolvedCase) -> WedgeSolution:
        return WedgeSolution(case, read_polymesh(case.folder, case.record.shaped), case.fields)

    @property
    def section(self) -> Profile:
        return self.profile

    def flow_field(self, case: Path) -> FlowField:
        return read_flow(case)

    def writers(self) -> Mapping[str, Callable[[Path], object]]:
        solid = partial(write_solid, self.profile)
        return {"csv": partial(write_profile, self.profile), "stl": solid, "step": solid}

    def stored(self) -> dict[str, Floats]:
        return {"x": self.profile.x, "r": self.profile.r}

    @classmethod
    def restored(cls, arrays: Mapping[str, Floats], *, name: str, synthetic: bool) -> Self:
        return cls(Profile(arrays["x"], arrays["r"], name=name, synthetic=synthetic))


def read_flow(folder: str | Path) -> FlowField:
    """The flow of a finished case, for plotting."""
    folder = Path(folder)
    record, log = CaseRecord.read(folder), read_log(folder)
    solution = Revolved.read_solution(read_case(folder, record, log.iterations))
    mesh, wall = solution.mesh, solution.wall
    middles = (wall[1:] + wall[:-1]) / 2
    return FlowField(
        nodes=mesh.nodes,
        cells=mesh.cells,
        centres=mesh.centres,
        velocity=solution.velocity,
        pressure=solution.pressure,
        wall=middles,
        wall_y_plus=solution.y_plus,
        wall_pressure=solution.pressure[solution.wall_cells],
        piece=record.stations.piece,
        zeta=record.stations.zeta(solution.station_pressures),
        distribution=loss_distribution(solution),
        zeta_history=log.zeta,
        residuals=read_residuals(folder),
    )


def estimate_zeta(
    profile: Profile,
    re: Quantity,
    *,
    direction: Literal["forward", "reverse"] = "forward",
    reference_diameter: Quantity | None = None,
    between: Quantities | None = None,
) -> float:
    """An estimate, not a result: the sum of wall friction and of each narrowing and widening, taken as a cone.

    The laws are those of Rennels and Hudson (Pipe Flow, 2012) for cones, steps and thick orifices, for turbulent flow.
    They treat each feature as if developed flow met it.

    Args:
        profile: The wall.
        re: The Reynolds number in the reference diameter.
        direction: ``"forward"`` is from the profile's first point to its last.
        reference_diameter: That ``re`` and zeta refer to, in m or as text such as ``"7.5 mm"``. Default: the first.
        between: The x of the piece's two ends, in m or as text such as ``"0,27 mm"``. Default: the whole profile.

    >>> step = Profile([0, 0], [0.005, 0.010])
    >>> round(estimate_zeta(step, 5e4), 4)  # Borda-Carnot: (1 - 1/4)^2
    0.5625
    """
    if reference_diameter is not None:
        reference_diameter = parse_quantity(reference_diameter, "length", name="reference diameter")
    spec = CaseSpec(
        domain=(domain := Revolved(profile)),
        re=parse_quantity(re, "number", name="re"),
        direction=direction,
        reference_diameter=reference_diameter,
        between=None if between is None else parse_between(between),
    )
    return domain.estimate(spec)
