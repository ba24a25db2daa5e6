"""`run_3d`."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cfdlink.batch import SlurmSettings
from cfdlink.elements.base import GRAVITY, circle_area
from cfdlink.errors import InputError
from cfdlink.foam.domains.roughness import friction_left_out
from cfdlink.foam.models import resolve_model
from cfdlink.geometry import Profile, read_profile
from cfdlink.geometry.route import Route
from cfdlink.line import Line, LineResult, solve_line
from cfdlink.line.file import as_line
from cfdlink.mesh import MeshSettings
from cfdlink.notices import Notice, Notices, notice_keys, quietly
from cfdlink.study.define.plan import Design, slug
from cfdlink.study.define.study import Part, Study, choose
from cfdlink.study.pipeline import carry_out, check_jobs
from cfdlink.study.route.build import route_of
from cfdlink.study.route.outcome import LineIn3D, route_result
from cfdlink.study.route.plan import RouteFlow, RoutePlan
from cfdlink.study.route.result import RouteResult
from cfdlink.study.steps.effort import forecast
from cfdlink.study.steps.export import export_samples
from cfdlink.study.steps.prepare import PlannedFolder
from cfdlink.study.steps.solve import prepare_all
from cfdlink.study.store.folder import Folder

if TYPE_CHECKING:
    from cfdlink.fluid import Fluid
    from cfdlink.fluid.conditions import Cycle
    from cfdlink.line.conditions import Given
    from cfdlink.loss import LossCurve
    from cfdlink.units import Quantities, Quantity

OUTLET_RUN = 60.0  # bores; the swirl behind a bend outlasts the wake of a piece
_SECONDS_A_CELL = 3.5e-4  # on one core, for a whole case; docs/line-3d.md has the runs behind it
_STEADY_DENSITY = 0.05
_CONDITIONS = (
    *("fluid", "pressure", "saturation_temperature", "temperature", "subcooling", "superheat", "quality", "enthalpy"),
    *("mass_flow", "volume_flow", "capacity", "pressure_drop", "outlet_pressure"),
    *("cycle", "ambient_pressure", "viscosity"),
)


def run_3d(
    line: Line | str | Path,
    *,
    fluid: str | Fluid,
    pressure: Given = None,
    saturation_temperature: Given = None,
    temperature: Given = None,
    subcooling: Given = None,
    superheat: Given = None,
    quality: Given = None,
    enthalpy: Given = None,
    mass_flow: Given = None,
    volume_flow: Given = None,
    capacity: Given = None,
    pressure_drop: Given = None,
    outlet_pressure: Given = None,
    cycle: Cycle | None = None,
    ambient_pressure: Quantity | None = None,
    viscosity: Quantities | None = None,
    coefficients: LossCurve | str | Path | None = None,
    profile: Profile | str | Path | None = None,
    out: str | os.PathLike[str] | None = None,
    model: str | None = None,
    refinement: Quantity | None = None,
    quick: bool = False,
    openfoam: str | None = None,
    ranks: int | None = None,
    backend: str | None = None,
    jobs: int | None = None,
    slurm: SlurmSettings | None = None,
    settings: str | Path | None = None,
    dry_run: bool = False,
    report: bool = True,
    progress: bool = False,
) -> RouteResult:
    """Solve a whole line in 3D, for a fluid of one phase, and set its pressure drop beside the 1D model's.

    Finished cases in ``out`` are kept. A case that fails does not raise: the result's ``check()`` does.

    Args:
        line: A `Line`, or the path of its table.
        fluid: A name such as "R1234yf", or a `ConstantFluid`. This and all up to ``viscosity`` are as for `solve_line`.
        pressure: Static and absolute, at the inlet [Pa].
        saturation_temperature: In place of the pressure [K].
        temperature: At the inlet [K]. Give it, or one of the next four.
        subcooling: Below the bubble point [K].
        superheat: Above the dew point [K].
        quality: The vapour's share, which can only be 1 here.
        enthalpy: On CoolProp's scale [J/kg].
        mass_flow: [kg/s], one case for each. Give it, or one of the next four.
        volume_flow: At the inlet [m3/s].
        capacity: Of cooling [W].
        pressure_drop: Take the flow at which the 1D model has this drop [Pa].
        outlet_pressure: Take the flow at which the 1D model has this outlet pressure [Pa].
        cycle: The evaporator that a capacity belongs to.
        ambient_pressure: What "barg" and "psig" count from [Pa].
        viscosity: In place of CoolProp's [Pa s].
        coefficients: A curve for every fitting, and with it the wall that it carries.
        profile: The wall of the fittings whose curve has none or, if all have one, of all.
        out: The output folder. Default: ``out/NAME-3d``.
        model: The turbulence model, or ``"laminar"``. Default: chosen for the line and its flows.
        refinement: Every cell size is divided by this.
        quick: Skip the runs on a second mesh. The result then has no error.
        openfoam: The release to write cases for: ``"esi"`` or ``"foundation11"`` to ``"foundation13"``.
        ranks: MPI ranks for each case.
        backend: ``"local"``, or ``"slurm"``, which submits the cases and waits for them.
        jobs: Cases at once on this machine. Default: as many as there are cores for.
        slurm: What to ask of the cluster.
        settings: A TOML file with a study's ``templates``, ``[mesh]``, ``[solver]`` and ``[slurm]``.
        dry_run: Only write the cases, the Slurm scripts and the solid. `solve` and `submit` take the folder from there.
        report: Whether to write ``report.html``.
        progress: Whether to show the cells, the expected time and the cases' progress on standard error.
    """
    conditions = {key: value for key, value in locals().items() if key in _CONDITIONS}
    check_jobs(jobs)
    line, notices = as_line(line).what_if(coefficients=coefficients), Notices()
    route = route_of(line, profile if isinstance(profile, Profile | None) else read_profile(profile), notices)
    with quietly():
        one_d = solve_line(line, **conditions)
    notices.extend([*_fluid_notices(one_d), *one_d.warnings])
    re = _reynolds(one_d, route.wall.inlet_diameter)

    given = {"model": model, "refinement": refinement, "openfoam": openfoam, "ranks": ranks, "slurm": slurm}
    study = Study(
        parts=[Part(route.wall, route=route)], name=line.name, re=re, direction="forward", **_read_settings(settings)
    ).overridden({key: value for key, value in given.items() if value is not None} | {"quick": quick})
    backend = choose("backend", backend or study.backend)
    folder = Folder(Path(out or Path("out", f"{slug(line.name)}-3d")).expanduser())
    solved_by = "elsewhere" if dry_run and backend == "slurm" else backend
    planned = PlannedFolder(replace(study, backend=backend), folder, {}, afresh=True, backend=solved_by)
    assert planned.design is not None
    cells = {name: spec.domain.count_cells(spec) for name, spec in planned.design.specs.items()}
    notices.extend(_roughness_notices(planned.design, route))
    planned.amend(purpose=LineIn3D.name, details=asdict(_route_plan(planned.design, route, one_d, re, cells, notices)))
    for notice in notices:
        folder.notices.say(notice)
    if progress:
        left = [(count, _SECONDS_A_CELL * count) for count in cells.values()]
        print(forecast(left, study.ranks, jobs or study.jobs, backend, always=True), file=sys.stderr, flush=True)
    if not dry_run:
        result = carry_out(planned, backend=backend, jobs=jobs, report=report, progress=progress).route
        assert result is not None
        return result
    with folder.locked():
        planned.adopt()
        prepare_all(planned, progress=progress)
        export_samples(folder, planned.design)
        return route_result(folder, planned.plan, None)


def _read_settings(path: str | Path | None) -> dict[str, Any]:
    mesh = MeshSettings(outlet_run=OUTLET_RUN)
    if path is None:
        return {"mesh": mesh}
    from cfdlink.study.define.file import read_settings_file

    return read_settings_file(Path(path), mesh)


def _fluid_notices(one_d: LineResult) -> Iterator[Notice]:
    """Refuses what a case of constant properties cannot stand for."""
    if not (one_d.mass_flow > 0).all():
        raise InputError("Every flow of a line in 3D must be above zero.")
    if (mixed := (one_d.quality > 0) & (one_d.quality < 1)).any():
        point, end = np.argwhere(mixed)[0]
        raise InputError(
            f"A line in 3D is solved for one phase, but at {one_d.mass_flow[point] * 3600:.4g} kg/h the 1D model has "
            f"two {f'behind {one_d.names[end - 1]}' if end else 'at the inlet'}. Use `cfdlink line` for that."
        )
    for name, values, most in (("density", one_d.density, 1), ("viscosity", one_d.viscosity, 4)):
        if (change := float(np.max(values.max(axis=1) / values.min(axis=1))) - 1) > most * _STEADY_DENSITY:
            text = f"The {name} changes by {change:.0%} along the line. The 3D case holds it at its mean."
            yield Notice("properties-not-constant", text, size=change, subject=name, out_of_range=True)


def _reynolds(one_d: LineResult, diameter: float) -> list[float]:
    """With the mean viscosity in whole per cent of the inlet's, so that another 1D curve voids no finished case."""
    inlet, outlet = one_d.viscosity[:, [0, -1]].T
    viscosity = inlet * np.round((1 + outlet / inlet) / 2, 2)
    return [float(f"{re:.7g}") for re in one_d.mass_flow * diameter / circle_area(diameter) / viscosity]


def _roughness_notices(design: Design, route: Route) -> Iterator[Notice]:
    for spec in design.specs.values():
        if (lack := friction_left_out(route, spec.re, spec.diameter, resolve_model(spec.model))) > 0.03:
            text = f"The case's wall is smoother than the line's, so its friction is {lack:.0%} low."
            yield Notice("roughness-left-out", text, place=f"Re {spec.re:.0f}", size=lack, out_of_range=True)


def _route_plan(
    design: Design, route: Route, one_d: LineResult, re: list[float], cells: dict[str, int], notices: Notices
) -> RoutePlan:
    density = one_d.density[:, [0, -1]].mean(axis=1)
    heights = np.cumsum([0.0, *(part.geometry().rise for part in one_d.line.elements)])
    cases = {case.re: case.folder for case in design.plan.points}
    flows = [
        RouteFlow(
            mass_flow=float(flow),
            re=re[at],
            cells=cells[cases[re[at]]],
            head=float((flow / circle_area(route.wall.inlet_diameter)) ** 2 / density[at] / 2),
            hydrostatic=(GRAVITY * density[at] * heights).tolist(),
            drops_1d=(one_d.pressure[at, 0] - one_d.pressure[at]).tolist(),
        )
        for at, flow in enumerate(one_d.mass_flow)
    ]
    return RoutePlan(
        fluid=one_d.fluid,
        names=list(one_d.names),
        types=list(one_d.types),
        ends=route.ends.tolist(),
        flows=flows,
        notices=notice_keys(notices)["notices"],
    )
