"""`run`, and its stages one at a time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cfdlink.batch import cancel_tasks, run_states
from cfdlink.errors import ComputationError, InputError
from cfdlink.study.define.study import choose, parse_overrides
from cfdlink.study.pipeline import carry_out, check_jobs, check_line, finish, purpose_of
from cfdlink.study.results import MeshResult, StudyResult
from cfdlink.study.sources import Out, PortChoice, Source, folder_of, locate
from cfdlink.study.states import StudyStatus, Submission
from cfdlink.study.steps.effort import announce
from cfdlink.study.steps.export import export_all
from cfdlink.study.steps.one_model import with_one_model
from cfdlink.study.steps.prepare import PlannedFolder
from cfdlink.study.steps.solve import prepare_all, send_to_slurm, solve_here
from cfdlink.study.store.verdict import examine
from cfdlink.units import Quantities, Quantity


def run(
    source: Source,
    *,
    out: Out = None,
    backend: str | None = None,
    jobs: int | None = None,
    report: bool = True,
    progress: bool = False,
    re: Quantities | None = None,
    direction: str | None = None,
    reference_diameter: Quantity | None = None,
    between: Quantities | None = None,
    model: str | None = None,
    refinement: Quantity | None = None,
    grid_study: bool | str | None = None,
    openfoam: str | None = None,
    quick: bool | None = None,
    unit: str | None = None,
    flip: bool | None = None,
    axis: str | Sequence[float] | None = None,
    crop: Quantities | None = None,
    inlet_bore: Quantity | None = None,
    outlet_bore: Quantity | None = None,
    sockets: Quantities | None = None,
    solid: str | None = None,
    geometry: str | None = None,
    inlet: PortChoice = None,
    outlet: PortChoice = None,
) -> StudyResult:
    """Mesh, solve and harvest what is not finished yet; fit the curves, predict the line and write the report.

    The arguments from ``re`` on take the place of the study's own settings, and hold for the later stages too.
    A case that fails does not raise: the result has the others, a warning and ``failures``, and its ``check()`` raises.

    Args:
        source: A study file, a profile's table, a CAD or CT file, a `Study`, a `Profile`, a `PartBore` or, once it is
            prepared, the output folder.
        out: The output folder. Default: the study's own, or ``out/NAME``.
        backend: ``"local"``, or ``"slurm"``, which submits the cases and waits for them.
        jobs: Cases at once on this machine. Default: one for each core.
        report: Whether to write ``report.html``.
        progress: Whether to show the cases' progress on standard error.
        re: The Reynolds numbers to solve, formed with the bulk velocity in the reference diameter: a number, a list,
            or text such as ``"2e4,1e5"``. Default: six, or three in 3D, over the flows of the study's line or from
            12 000 to 118 000.
        direction: ``"forward"``, ``"reverse"`` or ``"both"``, the default.
        reference_diameter: That zeta and Re refer to, in m or as text such as ``"7.5 mm"``. Default: the first.
        between: The x of the piece's two ends, in m or as text such as ``"0,27 mm"``. Default: the whole profile.
        model: The turbulence model, or ``"laminar"``. Default: chosen for the flow and the OpenFOAM.
        refinement: Every cell size is divided by this.
        grid_study: True for three meshes at every Re, or ``"ends"`` for the lowest and highest.
        openfoam: The release to write cases for: ``"esi"`` or ``"foundation11"`` to ``"foundation13"``.
        quick: Skip the extra runs that give the error of the mesh and of the model. The band then lacks both.
        unit: That of a CAD or CT file that states none, such as ``"mm"``. This and the rest are as for `read_part`.
        flip: Make the part's other end the inlet.
        axis: The part's direction of forward flow, such as ``"y"``.
        crop: The stretch of the part's bore to keep, in m or as text such as ``"2mm,30mm"``.
        inlet_bore: The diameter of the pipe or hose before the part, in m or as text.
        outlet_bore: Likewise, behind the part.
        sockets: How deep those pipes are pushed in: ``"auto"``, ``"none"`` or a depth in m or as text, once or for
            each end, such as ``"15mm,none"``.
        solid: Whether the file's solid is the ``"wall"`` or the ``"fluid"``.
        geometry: ``"revolved"``, ``"3d"`` or ``"auto"``, the default, which revolves a part where that is true to it.
        inlet, outlet: A port's number, as `find_ports` lists them, or a point near it, in m or as text such as
            ``"0mm,30mm,0mm"``. Other ports are plugged. Default: the ends of the bore, or else the first two ports.
    """
    check_jobs(jobs)
    planned = _open(source, out, locals(), afresh=True, backend=choose("backend", backend) if backend else "own")
    backend = choose("backend", backend or planned.plan.backend)
    announce(planned, jobs, backend, shown=progress)
    return carry_out(planned, backend=backend, jobs=jobs, report=report, progress=progress)


def mesh_study(
    source: Source,
    *,
    out: Out = None,
    re: Quantities | None = None,
    direction: str | None = None,
    reference_diameter: Quantity | None = None,
    between: Quantities | None = None,
    model: str | None = None,
    refinement: Quantity | None = None,
    grid_study: bool | str | None = None,
    openfoam: str | None = None,
    quick: bool | None = None,
    unit: str | None = None,
    flip: bool | None = None,
    axis: str | Sequence[float] | None = None,
    crop: Quantities | None = None,
    inlet_bore: Quantity | None = None,
    outlet_bore: Quantity | None = None,
    sockets: Quantities | None = None,
    solid: str | None = None,
    geometry: str | None = None,
    inlet: PortChoice = None,
    outlet: PortChoice = None,
) -> MeshResult:
    """Write each part's solid (STEP, STL) and each case's mesh (.vtu, .msh) to ``geometry/``. Needs no OpenFOAM.

    The arguments are those of `run`.
    """
    planned = _open(source, out, locals(), afresh=True)
    if planned.design is None:
        raise InputError(f"Meshing needs the study file or the profile, not the folder {planned.folder.path}.")
    with planned.folder.locked():
        return export_all(planned.folder, planned.design)


def prepare(
    source: Source,
    *,
    out: Out = None,
    progress: bool = False,
    re: Quantities | None = None,
    direction: str | None = None,
    reference_diameter: Quantity | None = None,
    between: Quantities | None = None,
    model: str | None = None,
    refinement: Quantity | None = None,
    grid_study: bool | str | None = None,
    openfoam: str | None = None,
    quick: bool | None = None,
    unit: str | None = None,
    flip: bool | None = None,
    axis: str | Sequence[float] | None = None,
    crop: Quantities | None = None,
    inlet_bore: Quantity | None = None,
    outlet_bore: Quantity | None = None,
    sockets: Quantities | None = None,
    solid: str | None = None,
    geometry: str | None = None,
    inlet: PortChoice = None,
    outlet: PortChoice = None,
) -> StudyStatus:
    """Write the case folders and the Slurm scripts. Cases that have not changed are left as they are.

    The arguments are those of `run`.
    """
    planned = _open(source, out, locals(), afresh=True)
    if planned.design is None:
        raise InputError(f"Preparing needs the study file or the profile, not the folder {planned.folder.path}.")
    check_line(planned)
    announce(planned, None, planned.plan.backend, shown=progress)
    with planned.folder.locked():
        planned.adopt()
        prepare_all(planned, progress=progress)
        return _status(planned)


def solve(
    source: Source,
    *,
    out: Out = None,
    jobs: int | None = None,
    progress: bool = False,
    re: Quantities | None = None,
    direction: str | None = None,
    reference_diameter: Quantity | None = None,
    between: Quantities | None = None,
    model: str | None = None,
    refinement: Quantity | None = None,
    grid_study: bool | str | None = None,
    openfoam: str | None = None,
    quick: bool | None = None,
    unit: str | None = None,
    flip: bool | None = None,
    axis: str | Sequence[float] | None = None,
    crop: Quantities | None = None,
    inlet_bore: Quantity | None = None,
    outlet_bore: Quantity | None = None,
    sockets: Quantities | None = None,
    solid: str | None = None,
    geometry: str | None = None,
    inlet: PortChoice = None,
    outlet: PortChoice = None,
) -> StudyResult:
    """Run the cases that have no result on this machine, ``jobs`` at a time, preparing them first if need be.

    The arguments are those of `run`.
    """
    check_jobs(jobs)
    planned = _open(source, out, locals(), backend="local")
    announce(planned, jobs, "local", shown=progress)
    with planned.folder.locked():
        planned.adopt()
        solve_here(planned, jobs=jobs, progress=progress)
        return finish(planned)


def submit(
    source: Source,
    *,
    out: Out = None,
    dry_run: bool = False,
    progress: bool = False,
    re: Quantities | None = None,
    direction: str | None = None,
    reference_diameter: Quantity | None = None,
    between: Quantities | None = None,
    model: str | None = None,
    refinement: Quantity | None = None,
    grid_study: bool | str | None = None,
    openfoam: str | None = None,
    quick: bool | None = None,
    unit: str | None = None,
    flip: bool | None = None,
    axis: str | Sequence[float] | None = None,
    crop: Quantities | None = None,
    inlet_bore: Quantity | None = None,
    outlet_bore: Quantity | None = None,
    sockets: Quantities | None = None,
    solid: str | None = None,
    geometry: str | None = None,
    inlet: PortChoice = None,
    outlet: PortChoice = None,
) -> Submission:
    """Send the cases that have no result and are not queued to Slurm.

    The other arguments are those of `run`.

    Args:
        dry_run: Only write the cases and the scripts, which needs neither Slurm nor OpenFOAM.
    """
    planned = _open(source, out, locals(), backend="elsewhere" if dry_run else "slurm")
    announce(planned, None, "slurm", shown=progress)
    with planned.folder.locked():
        planned.adopt()
        return send_to_slurm(planned, dry_run=dry_run, progress=progress)


def status(source: Source, *, out: Out = None) -> StudyStatus:
    """The state of each case. It writes nothing, and works while another process has the folder.

    Args:
        source: The output folder, or the study as `run` takes it.
        out: The output folder, where it is not the source. Default: the study's own, or ``out/NAME``.
    """
    planned = _open(source, out, {})
    planned.folder.plan()
    return _status(planned)


def cancel(source: Source, *, out: Out = None) -> StudyStatus:
    """End the study's tasks on Slurm and wait until they have gone. Finished cases are kept.

    Args:
        source: The output folder, or the study as `run` takes it.
        out: The output folder, where it is not the source. Default: the study's own, or ``out/NAME``.
    """
    planned = PlannedFolder(None, folder_of(source, out), {}, afresh=False)
    root = planned.folder.path
    cases = [root / case.folder for case in planned.plan.cases]
    purpose_of(planned).cancel()
    count = cancel_tasks(root, cases)
    if local := sum(state.active for state in run_states(root, cases)):
        raise ComputationError(f"{local} cases run outside Slurm. Press Ctrl-C where they were started.")
    return replace(_status(planned), cancelled=count)


def harvest(source: Source, *, out: Out = None) -> StudyResult:
    """Read and check zeta from every case that has ended, however it was run. Needs no OpenFOAM.

    Args:
        source: The output folder, or the study as `run` takes it.
        out: The output folder, where it is not the source. Default: the study's own, or ``out/NAME``.
    """
    return _read(source, out)


def fit(source: Source, *, out: Out = None) -> StudyResult:
    """Harvest, fit the curves, write the coefficient files, and predict the study's line.

    Args:
        source: The output folder, or the study as `run` takes it.
        out: The output folder, where it is not the source. Default: the study's own, or ``out/NAME``.
    """
    return _read(source, out, fitted=True)


def report_study(source: Source, *, out: Out = None) -> StudyResult:
    """Harvest, fit, and write the report.

    Args:
        source: The output folder, or the study as `run` takes it.
        out: The output folder, where it is not the source. Default: the study's own, or ``out/NAME``.
    """
    return _read(source, out, fitted=True, reported=True)


def _open(
    source: Source, out: Out, arguments: Mapping[str, Any], *, afresh: bool = False, backend: str | None = None
) -> PlannedFolder:
    """``arguments`` are those of the stage. ``backend`` is where it solves; ``"own"`` takes the study's."""
    study, folder, part = locate(source, out, arguments, afresh=afresh)
    backend = study.backend if study and backend == "own" else backend
    overrides = parse_overrides(arguments)
    if part or (study and arguments.get("flip") is False):
        overrides["part"] = part
    return PlannedFolder(study, folder, overrides, afresh=afresh, backend=backend)


def _status(planned: PlannedFolder) -> StudyStatus:
    entries = [*purpose_of(planned).earlier_cases(), *planned.plan.cases]
    cases = with_one_model(entries, examine(planned.folder.path, entries, harvest=False))
    return StudyStatus(out=planned.folder.path, cases=tuple(cases), warnings=tuple(planned.folder.notices))


def _read(source: Source, out: Out, **steps: bool) -> StudyResult:
    planned = _open(source, out, {})
    planned.require_prepared()
    with planned.folder.locked():
        planned.adopt()
        return finish(planned, **steps)
