"""What this machine has of the programs and libraries that cfdlink uses."""

import platform
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata

from cfdlink.errors import CfdlinkError, ComputationError

_LIBRARIES = ("numpy", "scipy", "CoolProp", "fluids", "meshio", "pyvista", "PyFoam", "matplotlib")
_RUN_ON = ("v1912", "v2412", "12", "13")  # see docs/openfoam.md


@dataclass(frozen=True)
class Finding:
    name: str
    found: bool
    required: bool
    detail: str  # the version and place, or what to do


def diagnose() -> list[Finding]:
    """Look for everything. A missing part is a finding, not an error."""
    return [
        Finding("Python", True, True, platform.python_version()),
        *(_look(name, _library, required=True) for name in _LIBRARIES),
        _look("gmsh", _gmsh, required=True),
        _look("OpenFOAM", _openfoam, required=True),
        _look("awk", _program, required=True),
        _look("mpirun", _program, required=False),
        _look("sbatch", _program, required=False),
    ]


def _look(name: str, find: Callable[[str], str], *, required: bool) -> Finding:
    try:
        return Finding(name, True, required, find(name))
    except (CfdlinkError, ImportError) as error:
        return Finding(name, False, required, str(error))


def _library(name: str) -> str:
    return metadata.version(name)


def _program(name: str) -> str:
    if path := shutil.which(name):
        return path
    raise ComputationError("not on PATH")


def _gmsh(_: str) -> str:
    from cfdlink.geometry.gmsh_session import import_gmsh

    return str(import_gmsh().__version__)


def _openfoam(_: str) -> str:
    from cfdlink.foam import find_openfoam

    found = find_openfoam()
    untested = "" if found.version in _RUN_ON else "; cfdlink's cases have not been run on this release"
    return f"{found.version} ({found.flavour}), {found.solver}{untested}"
