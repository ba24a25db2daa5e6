"""`optimise`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cfdlink.cli import options as shared
from cfdlink.cli.output import JsonFlag, option, print_json
from cfdlink.cli.studies import Backend, Jobs, NoReport, Options, Source, with_options
from cfdlink.errors import InputError

if TYPE_CHECKING:
    from cfdlink.study import LineTask, OptimisationResult

_RE = "The Reynolds number to search at. Of several, the highest. [default: the study's or the line's highest]"
_DIRECTION = "forward, reverse, or both, which minimises their mean. [default: both]"


def optimise(
    source: Source,
    options: Options,
    envelope: Annotated[Path, option("FILE", "A table of x_mm,r_min_mm,r_max_mm. Where they are equal it is fixed.")],
    re: Annotated[shared.Text, option("RE", _RE)] = None,
    direction: Annotated[shared.Text, option("WORD", _DIRECTION)] = None,
    out: Annotated[Path | None, option("DIR", "The output folder. [default: out/NAME-optimised]")] = None,
    max_flank: Annotated[shared.Text, option("ANGLE", "The steepest flank, to the axis: 30deg.")] = None,
    min_radius: Annotated[shared.Text, option("R", "The smallest radius that can be formed: 0.5mm.")] = None,
    runs: Annotated[int, typer.Option(metavar="N", help="The most CFD runs, with those that confirm the best.")] = 80,
    line: Annotated[Path | None, option("FILE", "A line to predict with both walls. [default: the study's]")] = None,
    replace: Annotated[shared.Text, option("NAME", "The line's curve that the piece stands for.")] = None,
    fluid: Annotated[shared.Text, option("NAME", "The line's fluid, such as R1234yf.")] = None,
    pressure: shared.Pressure = None,
    temperature: shared.Temperature = None,
    subcooling: shared.Subcooling = None,
    superheat: shared.Superheat = None,
    mass_flow: shared.MassFlows = None,
    backend: Backend = None,
    jobs: Jobs = None,
    no_report: NoReport = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the wall that loses least within an envelope, and write it as a profile, STEP and DXF."""
    from cfdlink import study

    state = {"pressure": pressure, "temperature": temperature, "subcooling": subcooling, "superheat": superheat}
    result = study.optimise(
        source,
        envelope=envelope,
        re=re,
        direction=direction,
        out=out,
        max_flank=max_flank,
        min_radius=min_radius,
        runs=runs,
        line=_line_task(line, replace, {"fluid": fluid, "mass_flow": mass_flow, **state}),
        backend=backend,
        jobs=jobs,
        report=not no_report,
        progress=True,
        **options,
    )
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    result.check()


def _line_task(path: Path | None, replace: str | None, flags: dict[str, str | None]) -> "LineTask | None":
    conditions = {name: value for name, value in flags.items() if value is not None}
    if path is None:
        if conditions or replace:
            raise InputError(f"--{next(iter(conditions), 'replace').replace('_', '-')} is for a line. Give --line too.")
        return None
    if not {"fluid", "mass_flow"} <= set(conditions):
        raise InputError("--line needs --fluid, --mass-flow and the state at the inlet.")
    from cfdlink.line import read_line
    from cfdlink.study import LineTask

    return LineTask(line=read_line(path), conditions=conditions, replace=replace)


def _show(result: "OptimisationResult") -> None:
    study = result.study
    label = " (synthetic)" if study.synthetic else ""
    print(f"{study.name}{label}: zeta and Re refer to a diameter of {study.reference_diameter * 1e3:.5g} mm")
    print(f"{result.runs} runs in all. Of {len(result.trials)} walls, the best is: {result.after.wall.name}.\n")
    print(result.verdict)
    if result.line:
        from cfdlink.report.improvement import line_facts

        print("".join(f"\n{name}: {text}" for name, text in line_facts(result.line)))
    print(f"\nProfile: {result.profile}\nSTEP: {result.step}\nDXF: {result.dxf}")
    for name, path in (("Coefficients", study.coefficients), ("Report", study.report)):
        if path:
            print(f"{name}: {path}")


def register(app: typer.Typer) -> None:
    app.command()(with_options(optimise, without=("geometry",)))
