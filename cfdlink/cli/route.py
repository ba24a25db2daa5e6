"""`run-3d`."""

from pathlib import Path
from typing import Annotated

import typer

from cfdlink.cli import options as shared
from cfdlink.cli.display import Display, UnitsFlag, UnitSystem
from cfdlink.cli.lines import Coefficients, LineFile
from cfdlink.cli.options import Text
from cfdlink.cli.output import JsonFlag, option
from cfdlink.cli.studies import Backend, Jobs, NoReport, interruptible, show_result

_SETTINGS = "A TOML file with a study's templates, [mesh], [solver] and [slurm]."


def run_3d(
    file: LineFile,
    fluid: shared.FluidName,
    pressure: shared.Pressure = None,
    saturation_temperature: shared.SaturationTemperature = None,
    temperature: shared.Temperature = None,
    subcooling: shared.Subcooling = None,
    superheat: shared.Superheat = None,
    quality: shared.Quality = None,
    mass_flow: shared.MassFlows = None,
    volume_flow: shared.VolumeFlow = None,
    capacity: shared.Capacity = None,
    pressure_drop: Annotated[Text, option("DP", "Take the flow at which the 1D model has this drop.")] = None,
    outlet_pressure: Annotated[Text, option("P", "Take the flow at which the 1D model has this outlet.")] = None,
    evaporating_temperature: shared.EvaporatingTemperature = None,
    evaporator_superheat: shared.EvaporatorSuperheat = None,
    liquid_temperature: shared.LiquidTemperature = None,
    liquid_pressure: shared.LiquidPressure = None,
    ambient_pressure: shared.AmbientPressure = None,
    viscosity: shared.Viscosity = None,
    coefficients: Coefficients = None,
    profile: Annotated[Path | None, option("FILE", "The fittings' wall. [default: their curve's own]")] = None,
    out: Annotated[Path | None, option("DIR", "The output folder. [default: out/NAME-3d]")] = None,
    model: Annotated[Text, option("NAME", "The turbulence model, or laminar. [default: chosen for each flow]")] = None,
    refinement: Annotated[Text, option("FACTOR", "Divide every cell size by this. [default: 1]")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Skip the second mesh. The drop then has no error.")] = False,
    openfoam: Annotated[Text, option("NAME", "Write cases for esi or foundation11 to 13. [default: as found]")] = None,
    ranks: Annotated[int | None, option("N", "MPI ranks for each case. [default: 1]")] = None,
    backend: Backend = None,
    jobs: Jobs = None,
    settings: Annotated[Path | None, option("FILE", _SETTINGS)] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only write the cases, scripts and solid.")] = False,
    no_report: NoReport = False,
    units: UnitsFlag = UnitSystem.si,
    as_json: JsonFlag = False,
) -> None:
    """Solve a whole line in 3D with OpenFOAM, and set its pressure drop beside the 1D model's."""
    given = shared.take_cycle(locals())
    keywords = {key: value for key, value in given.items() if key not in ("file", "no_report", "units", "as_json")}
    from cfdlink.study.route import api

    with interruptible():
        result = api.run_3d(file, report=not no_report, progress=True, **keywords)
    show_result(result, as_json, display=Display(units))


def register(app: typer.Typer) -> None:
    app.command("run-3d")(run_3d)
