"""Any passage between two ports, carved out of a box of cells and solved in 3D."""

import os
from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from cfdlink.errors import ComputationError, InputError
from cfdlink.foam.domain import CaseMesh
from cfdlink.foam.domains.axial import AxialWall, mesh_settings
from cfdlink.foam.domains.carved_case import carved_case
from cfdlink.foam.domains.carved_flow import CarvedSolution, read_carved_solution
from cfdlink.foam.features import Features
from cfdlink.foam.fields import SolvedCase
from cfdlink.foam.models import K_OMEGA_SST, V2F, Model, resolve_model
from cfdlink.foam.snappy import carve
from cfdlink.foam.spec import CaseSpec
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.solid import Enclosure, Port, Solid
from cfdlink.mesh.carved import CarvedMesh, Core, finish_mesh
from cfdlink.mesh.carving import Carving

_ATTEMPTS = 3
_ARRAYS = ("centre_line", "balls", "speeds", "mirrors")


@dataclass(frozen=True, eq=False)
class Carved(AxialWall):
    solid: Solid  # of which ``profile`` is the round passage of equal area

    kind: ClassVar[str] = "carved"
    dimensions: ClassVar[int] = 3
    directions: ClassVar[tuple[str, ...]] = ("forward", "reverse")
    least_tolerance: ClassVar[float] = 5e-3
    has_second_model: ClassVar[bool] = True
    default_re: ClassVar[tuple[float, ...]] = (12_000.0, 38_000.0, 118_000.0)

    @cached_property
    def digest(self) -> str:
        return self.solid.enclosure.digest

    def volume(self, between: tuple[float, float] | None) -> float:
        return self.solid.volume

    def check_between(self, between: tuple[float, float] | None) -> None:
        if between is not None:
            raise InputError(f"{self.name} is solved in 3D, from one port's face to the other, so 'between' cannot be set.")

    def has_jet(self, direction: str) -> bool:
        """The flow may leave the wall at any turn."""
        return True

    def suited_model(self, direction: str, lowest_re_diameter: float, why_not_v2f: str) -> tuple[Model, str]:
        if why_not_v2f:
            return K_OMEGA_SST, f"{why_not_v2f} {K_OMEGA_SST.name} is taken, which also finds where flow leaves a smooth wall."
        return V2F, "v2f is the k-epsilon model that comes closest to the reference cases."

    def features(self, spec: CaseSpec) -> Features:
        return super().features(spec)

    def estimate(self, spec: CaseSpec) -> None:
        """The formulas know only round and straight passages."""

    def carved_mesh(self, spec: CaseSpec) -> CarvedMesh:
        wall_cell, settings = mesh_settings(spec, self.wall(spec.direction))
        settings = replace(settings, refinement=settings.refinement / V2F.fineness)
        core = _core(self.solid, round(settings.refinement, 3), 0)
        return finish_mesh(
            core, re=spec.re_in(self.bores[0]), reverse=spec.direction == "reverse", wall_cell=wall_cell, settings=settings
        )

    def case_mesh(self, spec: CaseSpec) -> CaseMesh:
        return carved_case(spec, self.carved_mesh(spec))

    def count_cells(self, spec: CaseSpec) -> int:
        return self.carved_mesh(spec).polyhedra.cell_count

    @classmethod
    def read_solution(cls, case: SolvedCase) -> CarvedSolution | None:
        return read_carved_solution(case)

    @property
    def section(self) -> None:
        """The profile alone would pass for a round, straight piece."""

    def flow_field(self, case: Path) -> None:
        return None

    def section_mesh(self, spec: CaseSpec) -> None:
        """ParaView opens the mesh as a case."""

    def writers(self) -> Mapping[str, Callable[[Path], object]]:
        return {"stl": partial(_write_stl, self.solid.enclosure)}

    def stored(self) -> dict[str, Floats]:
        solid, enclosure = self.solid, self.solid.enclosure
        return {
            "x": self.profile.x,
            "r": self.profile.r,
            "points": enclosure.points,
            "triangles": np.asarray(enclosure.triangles),
            "ports": np.array([np.hstack(astuple(port)) for port in enclosure.ports]),
            "volume": np.array(solid.volume),
            **{name: getattr(solid, name) for name in _ARRAYS},
        }

    @classmethod
    def restored(cls, arrays: Mapping[str, Floats], *, name: str, synthetic: bool) -> Self:
        profile = Profile(arrays["x"], arrays["r"], name=name, synthetic=synthetic)
        ports = [Port(tuple(row[:3]), tuple(row[3:6]), row[6]) for row in arrays["ports"].tolist()]
        enclosure = Enclosure(arrays["points"], arrays["triangles"].astype(np.int64), *ports)
        surveyed = {name: arrays[name] for name in _ARRAYS}
        return cls(profile, Solid(enclosure, profile, volume=float(arrays["volume"]), **surveyed))


@lru_cache(maxsize=4)
def _core(solid: Solid, refinement: float, attempt: int) -> Core:
    carving = Carving(solid, refinement, attempt)
    return Core.of(carving, carve(carving))


def _write_stl(enclosure: Enclosure, path: Path) -> None:
    """In millimetres, as the other kinds write theirs."""
    import meshio

    corners = np.concatenate(list(enclosure.closed().values())).reshape(-1, 3)
    meshio.write_points_cells(path, 1e3 * corners, [("triangle", np.arange(len(corners)).reshape(-1, 3))], binary=True)
