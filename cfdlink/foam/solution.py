"""Reads a solved case: fields with pyvista, dictionaries with PyFoam."""

import tempfile
import threading
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.errors import ComputationError
from cfdlink.foam.models import LIEN_LESCHZINER, resolve_model
from cfdlink.foam.polymesh import read_polymesh
from cfdlink.foam.pyfoam import importing_pyfoam
from cfdlink.foam.record import CaseRecord, read_sweep
from cfdlink.foam.stations import column_at, zone_mean
from cfdlink.geometry.plane import Floats, Indices, cross, edge_lengths
from cfdlink.mesh import SweptMesh, WedgeMesh

STAND_IN = "system/stand-in/model"  # Allrun writes it where OpenFOAM lacks v2f
_LOWEST_VOLUME = 0.01  # of the throat over the length of its own bore
_READING = threading.Lock()  # PyFoam's parser and VTK's message window are global


@dataclass(frozen=True, eq=False)
class Solution:
    """Velocities are over U_ref, and pressures over rho U_ref^2 / 2.

    A case in 3D is averaged round the tube, so that it is judged and drawn as a wedge is.
    """

    record: CaseRecord
    mesh: WedgeMesh
    velocity: Floats
    pressure: Floats
    wall_k: Floats | None  # in the wall cells, where wall functions act on it
    viscosity: float
    used_model: str  # as the case's own dictionary names it
    stood_in: bool  # whether that is for want of the prepared model
    swept: SweptMesh | None = None
    pressure_in_space: Floats | None = None  # in the cells of ``swept``

    def pressure_at(self, x: float) -> tuple[float, float]:
        """The x of the column of cells nearest to a station in one of the pipes, and its mean pressure."""
        column = column_at(self.mesh, x)
        return zone_mean(self.mesh, column, self.mesh.centres[:, 0]), zone_mean(self.mesh, column, self.pressure)

    @cached_property
    def station_pressures(self) -> Floats:
        return np.array([self.pressure_at(x)[1] for x in self.record.stations.x])

    @property
    def lowest_pressure(self) -> float:
        """The lowest static pressure, less that of the inlet pipe at the start of the piece.

        At a sharp edge the pressure has no lower limit, and falls with the cell size. So the lowest is taken as that
        below which a small, fixed volume lies: a ring around the throat, a twentieth of its bore thick.
        """
        stations, order = self.record.stations, np.argsort(self.pressure)
        # Friction alone takes the far outlet pipe lower than a mild throat, and is the line's to count.
        reach = self.record.shaped[1] + 4 * self.mesh.nodes[self.mesh.wall_nodes[-1], 1]
        order = order[self.mesh.centres[order, 0] < reach]
        volumes, radius = self.mesh.volumes[order], self.mesh.nodes[self.mesh.wall_nodes, 1].min()
        lowest = np.interp(
            _LOWEST_VOLUME * 2 * np.pi * radius**3, np.cumsum(volumes) - volumes / 2, self.pressure[order]
        )
        inlet = stations.lines(self.station_pressures)[0][0] - stations.velocities[0] ** 2
        return min(float(lowest - inlet), 0.0)

    @property
    def wall_cells(self) -> Indices:
        return self.mesh.edges.owner[self.mesh.patches["wall"]]

    @cached_property
    def y_plus(self) -> Floats:
        """Of each wall cell's centre: from the shear, or from k where the wall function does so."""
        wall = self.mesh.nodes[self.mesh.wall_nodes]
        tangent = np.diff(wall, axis=0) / edge_lengths(wall)[:, None]
        distance = np.abs(cross(tangent, self.mesh.centres[self.wall_cells] - wall[:-1]))
        slip = np.abs(np.sum(self.velocity[self.wall_cells] * tangent, axis=1))
        from_shear = np.sqrt(slip * distance / self.viscosity)
        if self.wall_k is None:
            return from_shear
        return np.maximum(from_shear, 0.09**0.25 * np.sqrt(self.wall_k) * distance / self.viscosity)


def read_solution(folder: Path, record: CaseRecord, iteration: int) -> Solution:
    """Takes the model and the viscosity from the case's own dictionaries, which a user may have edited."""
    wall_functions = not resolve_model(record.model).resolved
    names = ["U", "p", "k"] if wall_functions else ["U", "p"]
    for name in names:
        path = folder / str(iteration) / name
        # VTK fills a field that was cut short with whatever it has, so the closing line is checked first.
        if path.is_file() and not path.read_bytes().rstrip().endswith(b"* //"):
            raise ComputationError(f"The result {iteration}/{name} is cut short.")
    swept = read_sweep(folder)
    mesh = swept.meridian.wedge if swept else read_polymesh(folder, record.shaped)
    with _READING:
        used_model = _read_model(folder)
        grid = _read_grid(folder, iteration, names)
        viscosity = _read_setting(folder, ("transportProperties", "physicalProperties"))["nu"]
    fields = {name: np.asarray(grid.cell_data[name], dtype=float) for name in names if name in grid.cell_data}
    if grid.n_cells != record.cells:
        raise ComputationError(f"The mesh has {grid.n_cells} cells, but {record.cells} were prepared.")
    if missing := [name for name in names if name not in fields or not np.isfinite(fields[name]).all()]:
        raise ComputationError(f"The result {iteration}/{missing[0]} is missing or not finite.")
    in_space = 2 * fields["p"] if swept else None
    if swept:
        fields = {name: swept.averaged(values) for name, values in fields.items()}
    wall_k = fields["k"][mesh.edges.owner[mesh.patches["wall"]]] if wall_functions else None
    viscosity = viscosity[-1] if isinstance(viscosity, list | tuple) else viscosity  # after its dimensions
    return Solution(
        record,
        mesh,
        fields["U"][:, :2],
        2 * fields["p"],
        wall_k,
        float(viscosity),
        used_model,
        (folder / STAND_IN).is_file(),
        swept,
        in_space,
    )


def _read_model(folder: Path) -> str:
    if (folder / STAND_IN).is_file():
        return LIEN_LESCHZINER.name
    turbulence = _read_setting(folder, ("turbulenceProperties", "momentumTransport"))
    closure = turbulence.get("RAS", {}) if turbulence.get("simulationType") == "RAS" else {"model": "laminar"}
    return str(closure.get("RASModel", closure.get("model")))


def _read_setting(folder: Path, names: tuple[str, ...]) -> Any:
    """The first of these dictionaries in ``constant`` that exists."""
    for path in (folder / "constant" / name for name in names):
        if path.is_file():
            try:
                return _parsed(path.read_text(errors="replace").partition("}")[2])
            except Exception as error:  # PyFoam's errors share no narrower base
                raise ComputationError(f"constant/{path.name} cannot be read: {error}") from error
    raise ComputationError(f"constant/{names[0]} is missing.")


@lru_cache(maxsize=64)
def _parsed(text: str) -> Any:
    """PyFoam builds its parser anew for each text, and a study's cases share most of theirs."""
    with importing_pyfoam():
        from PyFoam.RunDictionary.ParsedParameterFile import FoamStringParser

    return FoamStringParser(text).getData()


def _read_grid(folder: Path, iteration: int, names: list[str]) -> Any:
    import pyvista

    with tempfile.TemporaryDirectory() as scratch, pyvista.vtk_verbosity("off"):
        # A view of just these parts: the reader would otherwise parse every field of every time.
        view = Path(scratch)
        (view / "case.foam").touch()
        (view / "constant").symlink_to(folder.resolve() / "constant")
        (view / str(iteration)).mkdir()
        for source in [path for name in names for path in (folder / str(iteration)).glob(f"{name}*")]:
            (view / str(iteration) / source.name).symlink_to(source.resolve())
        reader = pyvista.OpenFOAMReader(view / "case.foam")
        reader.cell_to_point_creation = False
        reader.disable_all_patch_arrays()
        reader.enable_patch_array("internalMesh")
        reader.set_active_time_value(reader.time_values[-1])
        blocks = reader.read()
    if "internalMesh" not in blocks.keys():  # noqa: SIM118 (not a dict)
        raise ComputationError("The mesh in constant/polyMesh cannot be read.")
    return blocks["internalMesh"]
