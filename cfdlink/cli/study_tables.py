"""Prints the results of a study's stages for people."""

import shlex
from collections.abc import Mapping, Sequence
from functools import singledispatch
from pathlib import Path
from typing import Any

from cfdlink.cli.display import Display
from cfdlink.cli.output import print_table
from cfdlink.study import MeshResult, Point, StudyResult, StudyStatus, Submission
from cfdlink.study.route.result import RouteResult
from cfdlink.study.states import describe_cases


def _number(value: float | None, form: str = ".4f") -> str:
    return "-" if value is None else format(value, form)


def _table(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        print(f"\n{title}")
        print_table(headers, rows)


@singledispatch
def show(result: Any) -> None:
    raise NotImplementedError(type(result))


@show.register
def _status(result: StudyStatus, every: bool = False) -> None:
    if result.cancelled is not None:
        print(f"Cancelled {result.cancelled} tasks." if result.cancelled else "No task of this study is on Slurm.")
    counts = ", ".join(f"{count} {state}" for state, count in result.counts.items() if count)
    print(f"{len(result.cases)} cases in {result.out}: {counts}")
    if every:
        rows = [
            [
                case.case,
                case.state + " (edited)" * bool(case.edited),
                _number(case.result.zeta if case.result else None),
                case.detail,
            ]
            for case in result.cases
        ]
        print_table(["case", "state", "zeta", "detail"], rows)
    elif notable := [case for case in result.cases if case.detail and case.state not in ("queued", "running")]:
        print(describe_cases(notable))
    if edited := sum(bool(case.edited) for case in result.cases):
        print(f"{edited} cases have been edited by hand.")
    if result.counts["solved"]:
        print("`cfdlink harvest` checks the solved cases and reads their zeta.")


@show.register
def _submission(result: Submission) -> None:
    if result.dry_run:
        print(f"{result.cases} cases are ready, and nothing was submitted. On the cluster, with or without cfdlink:")
        print(f"  sh {shlex.quote(str(result.script))}\nThe job script is {result.job_script}.")
    elif result.jobs:
        print(f"Submitted {result.cases} cases as Slurm job {', '.join(result.jobs)}.")
        print(f"Follow them with: cfdlink status {shlex.quote(str(result.out))}")
    elif result.waiting:
        print("Nothing was submitted: the queue has no room.")
    else:
        print("Nothing to submit: every case has finished or is in the queue.")


@show.register
def _meshes(result: MeshResult) -> None:
    if not result.meshes:
        print(f"The solids are in {result.out / 'geometry'}. `cfdlink prepare` writes each mesh in 3D into its case.")
        return
    figures = [name for name in result.meshes[0]["quality"] if name != "cells"]
    rows = [
        [mesh["case"].removeprefix("cases/"), str(mesh["cells"]), *(f"{mesh['quality'][name]:.3g}" for name in figures)]
        for mesh in result.meshes
    ]
    print_table(["mesh", "cells", *(name.replace("_", " ") for name in figures)], rows)
    print(f"\nThe solids and meshes are in {result.out / 'geometry'}.")


@show.register
def _study(result: StudyResult) -> None:
    label = " (synthetic)" if result.synthetic else ""
    print(f"{result.name}{label}: zeta and Re refer to a diameter of {result.reference_diameter * 1e3:.5g} mm")
    print(f"Geometry: {result.geometry}. {result.geometry_reason}".strip())
    models = ", ".join(dict.fromkeys(point.model for point in result.points))
    print(f"Model: {models}. {result.model_reason * (result.model in models)}".strip())
    if len(result.parts) == 1:
        _points(result.points)
        _shares(result.points)
    else:
        _parts(result)
    _grid_studies(result)
    _sensitivities(result)
    if result.curve:
        print("\nCurves" + (" of the mean part" if len(result.parts) > 1 else ""))
        for direction in result.curve.directions:
            law = result.curve.curves[direction]
            print(f"{direction:8} zeta = {law.formula}   (Re {law.re_range[0]:.0f} to {law.re_range[1]:.0f})")
        print(result.curve.uncertainty_note)
    _line(result)
    for part in result.parts:
        if part.orientation:
            print(f"\n{part.name}: {part.orientation}")
    for text in result.notes:
        print(f"\n{text}")
    print()
    _paths({**result.files, "coefficients": result.coefficients, "report": result.report})


@show.register
def _route(result: RouteResult, display: Display = Display()) -> None:  # noqa: B008 (it is frozen)
    points, label = result.points, " (synthetic)" if result.synthetic else ""
    print(f"{result.name}{label} in 3D: {result.fluid}, {display.text(result.length, 'm')}")
    pressures = {"3D": "pressure_drop", "+-": "uncertainty", "of the mesh": "grid_error"}
    pressures |= {"of the model": "model_error", "1D": "pressure_drop_1d"}
    columns = {display.heading("Flow", "kg/h"): [display.number(point.mass_flow, "kg/h") for point in points]}
    columns["Re"] = [f"{point.re:.0f}" for point in points]
    for heading, key in pressures.items():
        values = [getattr(point, key) for point in points]
        if any(value is not None for value in values):
            rounded = values if "drop" in key else [value and float(f"{value:.2g}") for value in values]
            columns[display.heading(heading, "mbar")] = [display.number(value, "mbar") for value in rounded]
    columns["1D off by"] = [
        _number(p.pressure_drop and p.pressure_drop_1d / p.pressure_drop - 1, "+z.1%") for p in points
    ]
    columns["cells"] = [str(point.cells) for point in points]
    columns[""] = [", ".join([p.result.model, *_flags(p.result)]) if p.result else "" for p in points]
    has_band = result.dry_run or any(point.uncertainty is not None for point in points)
    title = "Pressure drop" + ", without its error: that of the mesh and the model was not computed" * (not has_band)
    _table(title, list(columns), list(zip(*columns.values(), strict=True)))
    if result.curve:
        bore = display.text(result.reference_diameter, "mm")
        print(f"\nAs one fitting of {bore}: zeta = {result.curve.branch().formula}")
    print()
    if result.dry_run:
        print(f"Nothing was run. `cfdlink run` or `submit` on {shlex.quote(str(result.out))} goes on from here.")
    _paths({**result.files, "coefficients": result.coefficients, "report": result.report})


def _paths(paths: Mapping[str, Path | None]) -> None:
    for name, path in paths.items():
        if path:
            print(f"{name.upper() if name in ('stl', 'step') else name.capitalize()}: {path}")


def _points(points: Sequence[Point]) -> None:
    columns = {
        "direction": [point.direction for point in points],
        "Re": [f"{point.re:.7g}" for point in points],
        "zeta": [_number(point.zeta) for point in points],
    }
    if has_band := any(point.uncertainty is not None for point in points):
        for heading, key in {
            "+-": "uncertainty",
            "of the mesh": "grid_error",
            "of the model": "model_error",
        }.items():
            columns[heading] = [_number(getattr(point, key), ".2g") for point in points]
    columns |= {
        "handbook estimate": [_number(point.estimate, ".2f") for point in points],
        "cells": [str(point.cells) for point in points],
        "iterations": [str(point.iterations) for point in points],
        "": [", ".join(_flags(point)) for point in points],
    }
    title = "Points" if has_band else "Points, without their error: that of the mesh and the model was not computed"
    _table(title, list(columns), list(zip(*columns.values(), strict=True)))


def _shares(points: Sequence[Point]) -> None:
    highest = {point.direction: point for point in points if point.zeta and len(point.shares) > 1}
    for point in highest.values():
        shares = ", ".join(f"{name} {share / (point.zeta or 1):z.0%}" for name, share in point.shares.items())
        print(f"Shares, {point.direction} at Re {point.re:.7g}: {shares}")


def _flags(point: Point) -> list[str]:
    if not point.converged:
        return [point.state]
    flags = {"laminar": point.model == "laminar", "edited": point.edited, "retried": point.retried}
    flags |= {"calmed": point.calming_error, "mean of a swing": point.swing}
    return [name for name, holds in flags.items() if holds]


def _parts(result: StudyResult) -> None:
    flows = result.parts[0].points
    ends = [index for index, point in enumerate(flows) if point.re in (flows[0].re, flows[-1].re)]
    headers = ["part", *(f"{flows[index].direction}, Re {flows[index].re:.7g}" for index in ends)]
    rows = [[part.name, *(_number(part.points[index].zeta) for index in ends)] for part in result.parts]
    _table("zeta of each part at the ends of the range", headers, rows)
    rows = [
        [
            row.direction,
            f"{row.re:.7g}",
            *map(_number, (row.mean, row.standard_deviation, row.minimum, row.maximum, row.half_width)),
        ]
        for row in result.population
    ]
    _table("Population", ["direction", "Re", "mean", "std. deviation", "min", "max", "95 % of parts: +-"], rows)


def _grid_studies(result: StudyResult) -> None:
    rows = [
        [
            f"{part.name}, " * (len(result.parts) > 1) + f"{study.direction}, Re {study.re:.7g}",
            *map(_number, (*study.values, study.extrapolated)),
            _number(study.order, ".2f"),
            f"{study.gci:.2%}",
            study.convergence,
        ]
        for part in result.parts
        for study in part.grid_studies
    ]
    _table("Grid study", ["flow", "coarse", "medium", "fine", "extrapolated", "order", "GCI", "convergence"], rows)


def _sensitivities(result: StudyResult) -> None:
    ends = (result.points[0].re, result.points[-1].re)
    rows = [
        [
            f"{item.parameter} {item.change * 1e3:+g} mm",
            item.direction,
            f"{item.re:.7g}",
            _number(item.zeta),
            f"{item.zeta / item.nominal - 1:+.1%}",
            f"{(item.zeta - item.nominal) / item.change * 1e-3:+.3g}",
        ]
        for item in result.sensitivities
        if item.re in ends
    ]
    _table("Tolerance study", ["change", "direction", "Re", "zeta", "against nominal", "zeta per mm"], rows)


def _line(result: StudyResult) -> None:
    line, interval = result.line, result.line_interval
    if line is None or result.curve is None:
        return
    columns = {
        "flow [kg/h]": [f"{flow * 3600:.4g}" for flow in line.mass_flow],
        "dp [mbar]": _millibars(line.pressure_drop),
        **({"+-": _millibars(line.uncertainty)} if result.curve.band_is_whole else {}),
        "fittings' share": [f"{share:.1%}" for share in line.shares["fitting"]],
        "charge [g]": [f"{charge * 1e3:.1f}" for charge in line.charge],
    }
    if result.original_line:
        columns["dp with the line file's curve"] = _millibars(result.original_line.pressure_drop)
    _table(f"Line {line.name}, {line.fluid}", list(columns), list(zip(*columns.values(), strict=True)))
    pieces = [f"{part.name} {part.direction}" for part in line.line.fittings if part.curve is result.curve]
    print(f"The new curve is used for: {', '.join(pieces)}")
    if interval:
        limits = (interval.low, interval.mean, interval.high, interval.independent_low, interval.independent_high)
        rows = [
            [flow, low, mean, high, f"{narrow_low} to {narrow_high}"]
            for flow, low, mean, high, narrow_low, narrow_high in zip(
                columns["flow [kg/h]"], *map(_millibars, limits), strict=True
            )
        ]
        headers = ["flow [kg/h]", "low [mbar]", "mean [mbar]", "high [mbar]", "if independent [mbar]"]
        _table(interval.meaning, headers, rows)


def _millibars(pascals: Any) -> list[str]:
    return [f"{value / 100:.4g}" for value in pascals]
