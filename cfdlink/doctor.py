"""What this machine has of the programs and libraries that cfdlink uses, and whether they solve a case."""

from __future__ import annotations

import platform
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from cfdlink.errors import CfdlinkError, ComputationError, InputError
from cfdlink.notices import quietly

if TYPE_CHECKING:
    from cfdlink.study import Study

_LIBRARIES = ("numpy", "scipy", "CoolProp", "fluids", "meshio", "pyvista", "PyFoam", "matplotlib")
_RUN_ON = ("v1912", "v2412", "12", "13")  # see docs/openfoam.md
_PIPE_RE, _PIPE_BORE, _PIPE_LENGTH = 100.0, 0.01, 0.05
_PIPE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Finding:
    """One thing that `diagnose` looked for.

    Attributes:
        name: The program or library, or ``"solve"`` for the trial case.
        found: Whether it is there and works.
        required: Whether cfdlink needs it for what was asked.
        detail: Its version and place, or what to do.
    """

    name: str
    found: bool
    required: bool
    detail: str


@dataclass(frozen=True)
class TrialFinding(Finding):
    """The trial case, a laminar pipe. The other fields are those of `Finding`.

    Attributes:
        zeta: As computed; None if the case gave no result.
        exact: 64/Re L/d, after Hagen and Poiseuille.
    """

    zeta: float | None
    exact: float


def diagnose(
    *, solve: bool = False, backend: str | None = None, study: str | Path | None = None, progress: bool = False
) -> list[Finding]:
    """Look for everything. A missing part is a finding, not an error.

    Args:
        solve: Also run one small case as a study, and compare it with its exact solution.
        backend: Where to run it: ``"local"``, or ``"slurm"``, which waits for the queue. By default the study's.
        study: A study file, whose ``[slurm]``, ``templates``, ``openfoam`` and ``ranks`` the case is run with.
        progress: Show on standard error how the case is getting on.
    """
    if not solve and (backend or study):
        raise InputError("A backend or a study is for the trial case. Ask for that too, with --solve.")
    trial = _trial_study(backend, study) if solve else None
    on_slurm = trial is not None and trial.backend == "slurm"
    findings = [
        Finding("Python", True, True, platform.python_version()),
        *(_look(name, _library, required=True) for name in _LIBRARIES),
        _look("gmsh", _gmsh, required=True),
        _look("OpenFOAM", _openfoam, required=not on_slurm),  # a task may load one that is not here
        _look("awk", _program, required=True),
        _look("mpirun", _program, required=False),
        _look("sbatch", _program, required=on_slurm),
    ]
    if trial and all(finding.found for finding in findings if finding.required):
        findings.append(_solve(trial, progress))
    return findings


def _trial_study(backend: str | None, source: str | Path | None) -> Study:
    import numpy as np

    from cfdlink import MeshSettings, Part, Profile, Study, read_study

    pipe = Profile(np.array([0, _PIPE_LENGTH]), np.full(2, _PIPE_BORE / 2))
    trial = Study(
        parts=[Part(pipe)],
        name="doctor",
        re=[_PIPE_RE],
        direction="forward",
        model="laminar",
        mesh=MeshSettings(outlet_run=10),
        quick=True,
    )
    if source:
        own = read_study(source)
        names = ("slurm", "templates", "openfoam", "ranks", "backend")
        trial = replace(trial, **{name: getattr(own, name) for name in names})
    return replace(trial, backend=backend or trial.backend)


def _solve(trial: Study, progress: bool) -> TrialFinding:
    from cfdlink.study import run

    # A cluster's nodes do not share /tmp.
    out = Path(tempfile.mkdtemp(prefix="cfdlink-doctor-", dir=Path.cwd() if trial.backend == "slurm" else None))
    exact, zeta = 64 / _PIPE_RE * _PIPE_LENGTH / _PIPE_BORE, None
    try:
        with quietly():
            result = run(trial, out=out, report=False, progress=progress)
        result.check()
        point = result.points[0]
        zeta = point.zeta
        assert zeta is not None
    except CfdlinkError as error:
        return TrialFinding("solve", False, True, f"{error}\nThe case is kept in {out}.", zeta, exact)
    detail = (
        f"a laminar pipe on OpenFOAM {point.openfoam_version} ({trial.backend}) gives zeta = {zeta:.4f}, "
        f"{zeta / exact - 1:+.2%} off the exact {exact:g}"
    )
    if right := abs(zeta / exact - 1) <= _PIPE_TOLERANCE:
        shutil.rmtree(out, ignore_errors=True)
    else:
        detail += f", where {_PIPE_TOLERANCE:.0%} is allowed. The case is kept in {out}."
    return TrialFinding("solve", right, True, detail, zeta, exact)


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
    untested = "" if found.version in _RUN_ON else "; cfdlink's cases have not been run on this release: try --solve"
    return f"{found.version} ({found.flavour}), {found.solver}{untested}"
