"""`run`, and its stages one at a time."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from cfdlink.cli import scans
from cfdlink.cli.output import JsonFlag, note, print_json

Source = Annotated[
    Path,
    typer.Argument(metavar="STUDY", help="A study (.toml), a profile (.csv), a CAD or CT file, or an output folder."),
]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="The output folder. [default: out/NAME]")]
Jobs = Annotated[int | None, typer.Option("--jobs", "-j", help="Cases to run at once. [default: one for each core]")]
Backend = Annotated[str | None, typer.Option(metavar="WORD", help="local, or slurm: submit and wait.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Stop after the fit.")]
Options = dict[str, Any]


def _text(metavar: str, text: str) -> Any:
    return Annotated[str | None, typer.Option(metavar=metavar, help=text)]


_OPTIONS = {
    "re": _text("LIST", "Reynolds numbers, such as 2e4,1e5. [default: the line's, or 12000 to 118000]"),
    "direction": _text("WORD", "forward, reverse or both. [default: both]"),
    "reference_diameter": _text("D", "The diameter that zeta and Re refer to. [default: the profile's first]"),
    "between": _text("X1,X2", "The ends of the piece, such as 0,27mm. [default: the whole profile]"),
    "model": _text("NAME", "The turbulence model, or laminar. [default: chosen for the flow and the OpenFOAM]"),
    "refinement": _text("FACTOR", "Divide every cell size by this. [default: 1]"),
    "openfoam": _text("NAME", "Write cases for esi, foundation11, foundation12 or foundation13. [default: as found]"),
    "unit": scans.UnitOption,
    "axis": scans.AxisOption,
    "crop": scans.CropOption,
    "inlet_bore": scans.InletBoreOption,
    "outlet_bore": scans.OutletBoreOption,
    "sockets": scans.SocketsOption,
    "solid": scans.SolidOption,
    "geometry": _text("WORD", "revolved, 3d or auto, which revolves a part where that is true to it. [default: auto]"),
    "inlet": _text("PORT", "A part's inlet: its number from `cfdlink scan`, or a point near it: 0mm,30mm,0mm."),
    "outlet": _text("PORT", "Likewise, its outlet. Other ports are plugged."),
}
_FLAGS = {
    "flip": "Make a part's other end the inlet.",
    "quick": "Skip the extra runs for the error of the mesh and the model. zeta then has no error band.",
    "grid_study": "Solve every flow on three meshes. The finest gives the point, and the error goes into the band.",
    "grid_study_ends": "A grid study at the lowest and highest Re only. The points stay on the study's own mesh.",
}


@contextmanager
def interruptible() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        note("Interrupted. The solvers have been stopped; the same command goes on with the unfinished cases.")
        raise typer.Exit(130) from None


def with_options(command: Callable[..., None], *, without: tuple[str, ...] = ()) -> Callable[..., None]:
    """Give a command the flags that take the place of a study's settings, and pass them on as ``options``.

    A flag that the command has itself is left to it.
    """
    own = inspect.signature(command).parameters
    added = {name: annotation for name, annotation in _OPTIONS.items() if name not in (*own, *without)}

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        options = {name: given.pop(name) for name in added}
        flip, quick, everywhere, at_ends = (given.pop(name) for name in _FLAGS)
        options["flip"], options["quick"] = flip or None, quick or None
        options["grid_study"] = "ends" if at_ends else "all" if everywhere else None
        with interruptible():
            command(options={name: value for name, value in options.items() if value is not None}, **given)

    def parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)

    parameters = [value for name, value in own.items() if name != "options"]
    parameters += [parameter(name, annotation, None) for name, annotation in added.items()]
    for name, text in _FLAGS.items():
        parameters.append(
            parameter(name, Annotated[bool, typer.Option(f"--{name.replace('_', '-')}", help=text)], False)
        )
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {value.name: value.annotation for value in parameters}
    return wrapper


def show_result(result: Any, as_json: bool, **how: Any) -> None:
    from cfdlink.cli.study_tables import show

    result = getattr(result, "route", None) or result  # the folder is one of `run-3d`
    if as_json:
        print_json(result.to_dict())
    else:
        show(result, **how)
    if hasattr(result, "check"):
        result.check()


@with_options
def run(
    source: Source,
    options: Options,
    out: Out = None,
    backend: Backend = None,
    jobs: Jobs = None,
    no_report: NoReport = False,
    as_json: JsonFlag = False,
) -> None:
    """Turn a scan or profile into zeta(Re) with OpenFOAM: mesh, solve, fit, predict a line, and report."""
    from cfdlink import study

    show_result(
        study.run(source, out=out, backend=backend, jobs=jobs, report=not no_report, progress=True, **options), as_json
    )


@with_options
def mesh(source: Source, options: Options, out: Out = None, as_json: JsonFlag = False) -> None:
    """Write the solid (STEP, STL) and the meshes (.vtu, .msh) of a study."""
    from cfdlink import study

    show_result(study.mesh_study(source, out=out, **options), as_json)


@with_options
def prepare(source: Source, options: Options, out: Out = None, as_json: JsonFlag = False) -> None:
    """Write a study's OpenFOAM cases and Slurm scripts. Only a part in 3D needs OpenFOAM for that."""
    from cfdlink import study

    show_result(study.prepare(source, out=out, progress=True, **options), as_json)


@with_options
def solve(source: Source, options: Options, out: Out = None, jobs: Jobs = None, as_json: JsonFlag = False) -> None:
    """Run a study's unfinished cases on this machine."""
    from cfdlink import study

    show_result(study.solve(source, out=out, jobs=jobs, progress=True, **options), as_json)


@with_options
def submit(
    source: Source,
    options: Options,
    out: Out = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only write the cases and scripts.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Send a study's unfinished cases to Slurm, as job arrays."""
    from cfdlink import study

    show_result(study.submit(source, out=out, dry_run=dry_run, progress=True, **options), as_json)


def status(
    source: Source,
    out: Out = None,
    every: Annotated[bool, typer.Option("--all", help="List every case.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show how far a study's cases have got."""
    from cfdlink import study

    show_result(study.status(source, out=out), as_json, every=every)


def _plain_stage(function: str, text: str) -> Callable[..., None]:
    def command(source: Source, out: Out = None, as_json: JsonFlag = False) -> None:
        from cfdlink import study

        show_result(getattr(study, function)(source, out=out), as_json)

    command.__doc__ = text
    return command


def register(app: typer.Typer) -> None:
    for command in (run, mesh, prepare, solve, submit, status):
        app.command()(command)
    app.command("cancel")(_plain_stage("cancel", "End a study's tasks on Slurm. Finished cases are kept."))
    app.command("harvest")(_plain_stage("harvest", "Read and check zeta from a study's finished cases."))
    app.command("fit")(_plain_stage("fit", "Fit a study's curves, write its coefficient file and predict its line."))
    app.command("report")(_plain_stage("report_study", "Write a study's HTML report."))
