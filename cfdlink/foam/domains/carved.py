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
from cfdlink.foam.domains.carved_view import read_space_flow
from cfdlink.foam.features import Features
from cfdlink.foam.fields import SolvedCase
from cfdlink.foam.models import K_OMEGA_SST, V2F, Model
from cfdlink.foam.snappy import carve
from cfdlink.foam.space_flow import SpaceFlow
from cfdlink.foam.spec import CaseSpec
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.solid import Enclosure, Port, Solid
from cfdlink.mesh.carved.carving import Carving
from cfdlink.mesh.carved.core import Core
from cfdlink.mesh.carved.finish import CarvedMesh, estimate_cells, finish_mesh
from cfdlink.mesh.polyhedra import MeshFault
from cfdlink.mesh.settings import MeshSettings, WallCell

_ATTEMPTS = 4
_BYTES_PER_CELL = 4500  # while it is meshed or drawn; the solver takes less than half
_SECONDS_PER_CELL = 8e-4  # to mesh and solve. A flow that swings takes up to three times as long.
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
            raise InputError(
                f"{self.name} is solved in 3D, from one port's face to the other, so 'between' cannot be set."
            )

    def has_jet(self, direction: str) -> bool:
        """The flow may leave the wall at any turn."""
        return True

    def suited_model(self, direction: str, lowest_re_diameter: float, why_not_v2f: str) -> tuple[Model, str]:
        if why_not_v2f:
            return K_OMEGA_SST, f"{why_not_v2f} kOmegaSST is taken, which also finds where flow leaves a smooth wall."
        return V2F, "v2f is the k-epsilon model that comes closest to the reference cases."

    def fineness(self, model: Model) -> float:
        """All models share one mesh, but for the wall's layers."""
        return V2F.fineness

    def features(self, spec: CaseSpec) -> Features:
        return replace(super().features(spec), any_shape=True)

    def effort(self, spec: CaseSpec) -> tuple[int, float]:
        wall_cell, settings = self._settings(spec)
        cells = estimate_cells(_carving(self.solid, settings.refinement, 0), spec.re_in(self.bores[0]), wall_cell)
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        if cells * _BYTES_PER_CELL > memory:
            raise InputError(
                f"{self.name} would take about {cells / 1e6:.2g} million cells and {cells * _BYTES_PER_CELL / 1e9:.0f} "
                f"GB, and this machine has {memory / 1e9:.0f} GB. Lower the refinement, or cut the part down to the "
                "stretch that has the loss."
            )
        return int(float(f"{cells:.2g}")), cells * _SECONDS_PER_CELL * max(settings.refinement, 1)

    def _settings(self, spec: CaseSpec) -> tuple[WallCell, MeshSettings]:
        wall_cell, settings = mesh_settings(spec, self.wall(spec.direction))
        return wall_cell, replace(settings, refinement=spec.mesh.refinement, inlet_run=self._clear_run(spec, settings))

    def _clear_run(self, spec: CaseSpec, settings: MeshSettings) -> float:
        """The flow does not mind where the pipes pass through each other, but the inlet is recycled from a place."""
        inlet, outlet = self.solid.enclosure.ports[:: 1 if spec.direction == "forward" else -1]
        pipe = outlet.centre + np.outer(np.arange(0, settings.outlet_run + 4, 0.25) * outlet.diameter, outlet.direction)
        others = np.vstack([self.solid.balls, np.pad(pipe, ((0, 0), (0, 1)), constant_values=outlet.diameter / 2)])
        for run in settings.inlet_run * 1.3 ** np.arange(16):
            along = inlet.diameter * (run + settings.refined_before) * np.array([[0.8], [0.9], [1.0], [1.1]])
            apart = np.linalg.norm((inlet.centre + along * inlet.direction)[:, None] - others[:, :3], axis=2)
            if (apart > others[:, 3] + 0.5 * inlet.diameter).all():
                return float(run)
        raise InputError(f"{self.name}: the pipes at its inlet and outlet run into each other. Check their bores.")

    def estimate(self, spec: CaseSpec) -> None:
        """The formulas know only round and straight passages."""

    def carved_mesh(self, spec: CaseSpec) -> CarvedMesh:
        self.effort(spec)
        (wall_cell, settings), re, faults = self._settings(spec), spec.re_in(self.bores[0]), []
        for attempt in range(_ATTEMPTS):
            try:
                if isinstance(core := _core(self.solid, settings.refinement, attempt), MeshFault):
                    raise core
                return finish_mesh(
                    core, re=re, reverse=spec.direction == "reverse", wall_cell=wall_cell, settings=settings
                )
            except MeshFault as fault:
                faults.append(str(fault))
        raise ComputationError(
            f"{self.name}: no valid mesh was found in {_ATTEMPTS} attempts: {'; '.join(dict.fromkeys(faults))}. "
            "Try another refinement, or remove small details there."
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

    def flow_field(self, case: Path) -> SpaceFlow:
        return read_space_flow(case, self.solid)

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


_carving = lru_cache(maxsize=16)(Carving)


@lru_cache(maxsize=8)
def _core(solid: Solid, refinement: float, attempt: int) -> Core | MeshFault:
    """A fault is kept too, so that a study's other cases do not carve in vain."""
    carving = _carving(solid, refinement, attempt)
    try:
        return Core.of(carving, carve(carving))
    except MeshFault as fault:
        return fault


def _write_stl(enclosure: Enclosure, path: Path) -> None:
    """In millimetres, as the other kinds write theirs."""
    import meshio

    corners = np.concatenate(list(enclosure.closed().values())).reshape(-1, 3)
    meshio.write_points_cells(path, 1e3 * corners, [("triangle", np.arange(len(corners)).reshape(-1, 3))], binary=True)
