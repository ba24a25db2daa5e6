"""Finds OpenFOAM: a loaded one, Debian's, or one of the usual installations that only needs its bashrc.

``scripts/setup`` runs this file before any library is installed, so it imports none.
"""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from cfdlink.errors import ComputationError

BASHRC_VARIABLE = "CFDLINK_OPENFOAM_BASHRC"
_DEBIAN_PROGRAMS, _DEBIAN_SHARE, _DEBIAN_RELEASE = Path("/usr/bin"), Path("/usr/share/openfoam"), 1912
_USUAL_PLACES = (
    ("/usr/lib/openfoam", "openfoam*"),
    ("/opt", "[oO]pen[fF]*"),
    ("/opt/OpenFOAM", "OpenFOAM-*"),
    ("~/OpenFOAM", "OpenFOAM-*"),
)
_NEWEST_FOUNDATION = 13
_MODEL_LIBRARIES = ("libincompressibleTurbulenceModels", "libincompressibleMomentumTransportModels")
_ADVICE = (
    "On Debian or Ubuntu: sudo apt-get install openfoam. Elsewhere install it from openfoam.com or openfoam.org, "
    f"then source its etc/bashrc or name that file in {BASHRC_VARIABLE}."
)


class NoOpenFoamError(ComputationError):
    """There is none at all, as on a machine that only prepares cases."""


class OldOpenFoamError(ComputationError):
    """The one that was found is of a release that cfdlink cannot write cases for."""


@dataclass(frozen=True)
class Installation:
    flavour: str  # as CaseSpec.openfoam takes it
    version: str
    solver: Path
    environment: dict[str, str] = field(repr=False)
    bashrc: Path | None = None  # what another shell sources to get this environment; Debian's needs none

    def has_model(self, name: str) -> bool:
        """Whether the solver has the RAS model of this name, as OpenFOAM spells it. ``laminar`` is always there."""
        if name == "laminar":
            return True
        if self._models:
            return name in self._models
        # The library cannot be read. Of cfdlink's models only v2f is known to be missing somewhere.
        return name != "v2f" or self.flavour != "esi" or self.version == "v1912"

    @cached_property
    def _models(self) -> frozenset[str]:
        """The classes of the namespace RASModels, by the C++ symbols in the library: each name follows its length."""
        folder = Path(self.environment.get("FOAM_LIBBIN") or self.solver.resolve().parents[1] / "lib")
        for library in (path for name in _MODEL_LIBRARIES for path in folder.glob(f"{name}.*")):
            try:
                symbols = re.findall(rb"9RASModels(\d+)(\w+)", library.read_bytes())
            except OSError:
                continue
            return frozenset(rest[: int(length)].decode() for length, rest in symbols)
        return frozenset()


def find_openfoam(prefer: str | None = None) -> Installation:
    """The OpenFOAM that the user has named or loaded, else the newest in the usual places.

    Args:
        prefer: A flavour, such as that of cases already written. It decides only where the user has chosen none.
    """
    faults: list[ComputationError] = []
    others = []
    for environment, bashrc, chosen in _candidates():
        if solver := _solver_in(environment):
            try:
                found = _identify(solver, environment, bashrc)
            except ComputationError as error:
                faults.append(error)
                continue
            if chosen or prefer in (None, found.flavour):
                return found
            others.append(found)
    if others:
        return others[0]
    if faults:
        raise type(faults[0])(" ".join([*dict.fromkeys(map(str, faults)), _ADVICE]))
    raise NoOpenFoamError(
        f"OpenFOAM was not found: neither simpleFoam nor foamRun is on PATH. {_ADVICE} "
        "Preparing cases works without it, but for a part in 3D."
    )


def _solver_in(environment: dict[str, str]) -> Path | None:
    path = environment.get("PATH", "")
    solver = shutil.which("foamRun", path=path) or shutil.which("simpleFoam", path=path)
    return Path(solver) if solver else None


def _candidates() -> Iterator[tuple[dict[str, str], Path | None, bool]]:
    """Each environment, best first, with its bashrc and whether the user chose it."""
    if named := os.environ.get(BASHRC_VARIABLE):
        if not Path(named).is_file():
            raise ComputationError(f"OpenFOAM was not found: {BASHRC_VARIABLE} names {named}, which is not a file.")
        yield _after_sourcing(Path(named).absolute()), Path(named).absolute(), True
        return
    current = _with_library_path(dict(os.environ))
    solver = _solver_in(current)
    dates: dict[Path | None, int] = {
        bashrc: _release_date(bashrc.parents[1].name)
        for parent, pattern in _USUAL_PLACES
        for bashrc in sorted(Path(parent).expanduser().glob(f"{pattern}/etc/bashrc"))
    }
    if solver and solver.parent.resolve() == _DEBIAN_PROGRAMS and "WM_PROJECT_DIR" not in current:
        dates[None] = _DEBIAN_RELEASE  # it is on everyone's PATH, which is no choice
    elif solver:
        own = Path(current.get("WM_PROJECT_DIR", os.devnull), "etc/bashrc")
        needed = own.is_file() and not own.is_relative_to(_DEBIAN_SHARE)
        yield _with_debians_share(current), own if needed else None, True
    for bashrc in sorted(dates, key=dates.__getitem__, reverse=True):
        yield _after_sourcing(bashrc) if bashrc else _with_debians_share(current), bashrc, False


def _release_date(folder_name: str) -> int:
    """As YYMM, which is openfoam.com's own number. The Foundation has had one release a year, with 11 in July 2023."""
    found = re.search(r"\d+", folder_name)
    number = int(found[0]) if found else _NEWEST_FOUNDATION
    return number if number > 1000 else (number + 12) * 100 + 7


def _with_debians_share(environment: dict[str, str]) -> dict[str, str]:
    share = {"WM_PROJECT_DIR": str(_DEBIAN_SHARE)} if (_DEBIAN_SHARE / "etc/controlDict").is_file() else {}
    return share | environment


def _with_library_path(environment: dict[str, str]) -> dict[str, str]:
    """macOS takes DYLD_LIBRARY_PATH from its own programs, such as env. openfoam.com keeps a copy for that."""
    copy = environment.get("FOAM_LD_LIBRARY_PATH")
    return {"DYLD_LIBRARY_PATH": copy} | environment if copy else environment


def _after_sourcing(bashrc: Path) -> dict[str, str]:
    # The bashrc would read any arguments as settings, so they are cleared first.
    script = 'file=$1; set --; . "$file" >/dev/null 2>&1; env -0'
    done = subprocess.run([shutil.which("bash") or "/bin/bash", "-c", script, "bash", bashrc], capture_output=True)
    entries = os.fsdecode(done.stdout).split("\0")
    return _with_library_path(dict(entry.split("=", 1) for entry in entries if "=" in entry))


def _identify(solver: Path, environment: dict[str, str], bashrc: Path | None) -> Installation:
    try:
        done = subprocess.run([solver, "-help"], env=environment, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise ComputationError(f"OpenFOAM's {solver} does not start: {error.strerror}.") from error
    said = done.stdout + done.stderr
    found = re.search(r"Using:\s*OpenFOAM-(\S*)(?: \((\d{4})\))?", said)
    if done.returncode or not found:
        raise ComputationError(f"OpenFOAM's {solver} does not start: {' '.join(said.split())[-300:]}")
    version = f"v{found[2]}" if found[2] else found[1]
    if "openfoam.org" not in said.lower():
        return Installation("esi", version, solver, environment, bashrc)
    if solver.name != "foamRun":
        raise OldOpenFoamError(f"OpenFOAM {version} of the Foundation is too old: 11 or later is needed.")
    release = min(int(version), _NEWEST_FOUNDATION) if version.isdigit() else _NEWEST_FOUNDATION
    return Installation(f"foundation{release}", version, solver, environment, bashrc)
