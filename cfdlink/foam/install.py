"""Finds OpenFOAM: a loaded one, Debian's, or one of the usual installations that only needs its bashrc."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from cfdlink.errors import ComputationError

BASHRC_VARIABLE = "CFDLINK_OPENFOAM_BASHRC"
_DEBIAN_SHARE = Path("/usr/share/openfoam")
_USUAL_PLACES = (("/usr/lib/openfoam", "openfoam*"), ("/opt", "[oO]pen[fF]*"), ("~/OpenFOAM", "OpenFOAM-*"))
_NEWEST_FOUNDATION = 13


@dataclass(frozen=True)
class Installation:
    flavour: str  # as CaseSpec.openfoam takes it
    version: str
    solver: Path
    environment: dict[str, str] = field(repr=False)


def find_openfoam() -> Installation:
    faults = []
    for environment in _environments():
        path = environment.get("PATH", "")
        if solver := shutil.which("foamRun", path=path) or shutil.which("simpleFoam", path=path):
            try:
                return _identify(Path(solver), environment)
            except ComputationError as error:
                faults.append(str(error))
    raise ComputationError(
        (" ".join(faults) or "OpenFOAM was not found: neither simpleFoam nor foamRun is on PATH.")
        + " On Debian or Ubuntu: sudo apt-get install openfoam. Elsewhere install it from openfoam.com, then source"
        f" its etc/bashrc or name that file in {BASHRC_VARIABLE}. Preparing cases works without it."
    )


def _environments() -> Iterator[dict[str, str]]:
    if chosen := os.environ.get(BASHRC_VARIABLE):
        if not Path(chosen).is_file():
            raise ComputationError(f"OpenFOAM was not found: {BASHRC_VARIABLE} names {chosen}, which is not a file.")
        yield _after_sourcing(Path(chosen))
        return
    current = dict(os.environ)
    if "WM_PROJECT_DIR" not in current and (_DEBIAN_SHARE / "etc/controlDict").is_file():
        current["WM_PROJECT_DIR"] = str(_DEBIAN_SHARE)
    yield current
    for parent, pattern in _USUAL_PLACES:
        for bashrc in sorted(Path(parent).expanduser().glob(f"{pattern}/etc/bashrc"), reverse=True):
            yield _after_sourcing(bashrc)


def _after_sourcing(bashrc: Path) -> dict[str, str]:
    # The bashrc would read any arguments as settings, so they are cleared first.
    script = 'file=$1; set --; . "$file" >/dev/null 2>&1; env -0'
    done = subprocess.run([shutil.which("bash") or "/bin/bash", "-c", script, "bash", bashrc], capture_output=True)
    return dict(entry.split("=", 1) for entry in os.fsdecode(done.stdout).split("\0") if "=" in entry)


def _identify(solver: Path, environment: dict[str, str]) -> Installation:
    done = subprocess.run([solver, "-help"], env=environment, capture_output=True, text=True, errors="replace")
    said = done.stdout + done.stderr
    found = re.search(r"Using:\s*OpenFOAM-(\S*)(?: \((\d{4})\))?", said)
    if done.returncode or not found:
        raise ComputationError(f"OpenFOAM's {solver} does not start: {' '.join(said.split())[-300:]}")
    version = f"v{found[2]}" if found[2] else found[1]
    if "openfoam.org" not in said:
        return Installation("esi", version, solver, environment)
    if solver.name != "foamRun":
        raise ComputationError(f"OpenFOAM {version} of the Foundation is too old: 11 or later is needed.")
    release = min(int(version), _NEWEST_FOUNDATION) if version.isdigit() else _NEWEST_FOUNDATION
    return Installation(f"foundation{release}", version, solver, environment)
