"""Reads a solved case: fields with pyvista, dictionaries with PyFoam."""

import tempfile
import threading
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.errors import ComputationError
from cfdlink.foam.models import resolve_model
from cfdlink.foam.pyfoam import importing_pyfoam
from cfdlink.foam.record import CaseRecord
from cfdlink.geometry.plane import Floats

STAND_IN = "system/stand-in/model"  # Allrun writes it where OpenFOAM lacks v2f
USE_STAND_IN = "use-stand-in"  # a file that names the model which Allrun is to take at once
_READING = threading.Lock()  # PyFoam's parser and VTK's message window are global


@dataclass(frozen=True, kw_only=True, eq=False)
class SolvedCase:
    """The fields are in each cell, in OpenFOAM's units: U and p, and k where wall functions act on it."""

    folder: Path
    iteration: int
    record: CaseRecord
    fields: dict[str, Floats]
    viscosity: float
    used_model: str  # as the case's own dictionary names it
    stood_in: bool  # whether that is for want of the prepared model

    def y_plus(self, slip: Floats, distance: Floats, k: Floats | None) -> Floats:
        """Of the wall cells' centres: from the shear, or from k where the wall function does so."""
        from_shear = np.sqrt(slip * distance / self.viscosity)
        if k is None:
            return from_shear
        return np.maximum(from_shear, 0.09**0.25 * np.sqrt(k) * distance / self.viscosity)


def read_case(folder: Path, record: CaseRecord, iteration: int) -> SolvedCase:
    """Takes the model and the viscosity from the case's own dictionaries, which a user may have edited."""
    wall_functions = not resolve_model(record.model).resolved
    names = ["U", "p", "k"] if wall_functions else ["U", "p"]
    for name in names:
        path = folder / str(iteration) / name
        # VTK fills a field that was cut short with whatever it has, so the closing line is checked first.
        if path.is_file() and not path.read_bytes().rstrip().endswith(b"* //"):
            raise ComputationError(f"The result {iteration}/{name} is cut short.")
    for path in (folder / "constant/polyMesh" / name for name in ("points", "faces", "owner", "neighbour", "boundary")):
        if not (path.is_file() and path.read_bytes().rstrip().endswith((b"\n)", b"* //"))):
            raise ComputationError(f"constant/polyMesh/{path.name} is missing or cut short.")
    with _READING:
        used_model = _read_model(folder)
        grid = _read_grid(folder, iteration, names)
        viscosity = _read_setting(folder, ("transportProperties", "physicalProperties"))["nu"]
    fields = {name: np.asarray(grid.cell_data[name], dtype=float) for name in names if name in grid.cell_data}
    if grid.n_cells != record.cells:
        raise ComputationError(f"The mesh has {grid.n_cells} cells, but {record.cells} were prepared.")
    if missing := [name for name in names if name not in fields or not np.isfinite(fields[name]).all()]:
        raise ComputationError(f"The result {iteration}/{missing[0]} is missing or not finite.")
    viscosity = viscosity[-1] if isinstance(viscosity, list | tuple) else viscosity  # after its dimensions
    return SolvedCase(
        folder=folder,
        iteration=iteration,
        record=record,
        fields=fields,
        viscosity=float(viscosity),
        used_model=used_model,
        stood_in=(folder / STAND_IN).is_file(),
    )


def _read_model(folder: Path) -> str:
    if (folder / STAND_IN).is_file():
        return (folder / STAND_IN).read_text(errors="replace").rpartition("model")[2].strip("; \n")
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
