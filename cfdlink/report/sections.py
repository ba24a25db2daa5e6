"""The sections of a report. Each function yields its blocks, or none if the content has nothing for it."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cfdlink import __version__
from cfdlink.foam.result import VELOCITY_PROFILE, FlowField
from cfdlink.loss import LossCurve, ZetaPoint
from cfdlink.report import (
    curve_plots,
    flow_plots,
    improvement,
    line_plots,
    part_plots,
    route,
    space,
    tables,
    wall_plots,
)
from cfdlink.report.blocks import Block, Facts, Plot, Section, Text
from cfdlink.report.content import FlowView, ReportContent
from cfdlink.report.style import grouped, render
from cfdlink.report.summary import case_label, grid_studies, is_synthetic
from cfdlink.scan import CleanedScan


def _plot(content: ReportContent, file: str, figure: Figure, caption: str) -> Plot:
    return Plot(file, caption, render(figure, file.rpartition(".")[2], synthetic=is_synthetic(content)))


def _planar(content: ReportContent) -> list[FlowView]:
    return [view for view in content.flows if isinstance(view.field, FlowField)]


def _improvement(content: ReportContent) -> Iterator[Block]:
    if (found := content.improvement) is None:
        return
    yield Text(found.verdict.replace("zeta", "ζ").replace("+-", "±"))
    caption = "Both walls and the envelope. The fluid is below the line; the axes differ in scale."
    yield _plot(content, "walls.svg", improvement.walls_figure(found), caption)
    yield improvement.walls_table(found)
    if found.line:
        yield Facts(list(improvement.line_facts(found.line)))
    caption = (
        f"The search, of {found.runs} runs in all. A fresh mesh moves ζ by about 1 %, so the choice is made on "
        "smoothed values and, where it ran, by the second model too."
    )
    yield _plot(content, "search.svg", improvement.search_figure(found), caption)
    yield improvement.trials_table(found)


def _original(content: ReportContent) -> Iterator[Block]:
    for number, view in enumerate(content.original_flows, 1):
        caption = f"The {view.direction} flow through the original wall, drawn as that through the best."
        yield _plot(content, f"original_flow_{number}.png", flow_plots.field_figure(view), caption)
    if content.original_flows:
        figure = flow_plots.loss_figure(content.original_flows)
        yield _plot(content, "original_loss.svg", figure, "Where the original wall loses its pressure.")


def _coefficient(content: ReportContent) -> Iterator[Block]:
    curve = content.curve
    computed = [ZetaPoint(c.re, c.direction, c.zeta) for c in content.cases if c.converged and c.zeta is not None]
    points = list(curve.points) if curve else []
    # A direction with too few results for a curve still has its points.
    points += [point for point in content.points or computed if not curve or point.direction not in curve.curves]
    if not (curve or points or content.estimates):
        return
    caption = "ζ against Re. " + (f"Shaded: {tables.band_name(curve)}. " if curve and curve.has_band else "")
    if content.estimates:
        caption += "Open symbols are a handbook estimate: a check of plausibility that is no part of the fit."
    figure = curve_plots.zeta_figure(curve, points, content.estimates, content.published)
    yield _plot(content, "zeta.svg", figure, caption)
    if curve:
        yield tables.coefficients(curve)
        yield Text(curve.uncertainty_note)
    elif points:
        yield Text(
            "No curve was fitted." + " These points hold no estimate of their error." * (not points[0].uncertainty)
        )
    if content.published:
        yield Text(_published_note(content, content.published))
    if points:
        yield tables.points(curve, points, content.estimates)


def _error(content: ReportContent) -> Iterator[Block]:
    if content.curve and content.curve.band_is_whole and content.curve.provenance.get("source") != "measurement":
        yield tables.error_parts(content.curve)
    if content.checks:
        yield tables.checks(content.checks)
        model = (
            "is what the reference cases show: no second model was run"
            if not any(other_model for *_, other_model in content.checks)
            else "follows from the second model and from what the reference cases show for such features, since "
            "two models can share an error"
        )
        yield Text(
            "The mesh's error follows from the second mesh, or from the grid study where there is one. The model's "
            f"{model}. Both are the same in every piece of a line, so they do not average out."
        )


def _published_note(content: ReportContent, published: LossCurve) -> str:
    note = f"The published curve {published.name} belongs to another part and is shown for comparison only."
    curve = content.curve
    if curve and (re := min(curve.re_range[1], published.re_range[1])) >= max(curve.re_range[0], published.re_range[0]):
        own, theirs = float(curve.branch().zeta(re)), float(published.branch().zeta(re))
        note += f" At Re {grouped(re)} it gives {theirs:.3g}, against {own:.3g} here ({curve.directions[-1]})."
    if curve and not np.isclose(curve.reference_diameter, published.reference_diameter, rtol=0.01):
        note += f" It refers to another diameter, {published.reference_diameter * 1e3:.4g} mm."
    if is_synthetic(content):
        note += " This wall is synthetic and not that part, so the two are not expected to agree."
    return note


def _geometry(content: ReportContent) -> Iterator[Block]:
    if content.geometry_reason:
        yield Text(content.geometry_reason)
    yield from space.geometry(content, partial(_plot, content))
    scan, bore = content.scan, content.bore
    profile = content.profile or (scan.profile if scan else bore.profile if bore else None)
    if profile is None:
        return
    if bore:
        caption = f"The part as it was read, and the wall found in it. {bore.orientation}"
        yield _plot(content, "section.png", part_plots.part_figure(bore), caption)
    raw = (scan.raw_x, scan.raw_r) if scan else None
    subject = "synthetic wall" if is_synthetic(content) else "wall"
    figure = wall_plots.wall_figure(profile, raw=raw, drawing=content.drawing, between=content.between)
    caption = f"The {subject} as scanned and as cleaned." if scan else f"The {subject}."
    yield _plot(content, "profile.svg", figure, f"{caption} The fluid is below the line; the axes differ in scale.")
    if space.flows(content):  # which has shown the fluid and its figures
        yield from [Facts(list(_cleaning(scan)))] if scan else []
        return
    caption = f"The fluid inside the revolved {subject}, with a stub of each pipe."
    yield _plot(content, "part.png", wall_plots.solid_figure(profile), caption)
    start, end = content.between or (profile.x[0], profile.x[-1])
    yield Facts(
        [
            ("Inlet and outlet bore", f"{profile.inlet_diameter * 1e3:.4g} and {profile.outlet_diameter * 1e3:.4g} mm"),
            ("Narrowest bore", f"{2e3 * profile.r.min():.4g} mm at x = {profile.x[profile.r.argmin()] * 1e3:z.2f} mm"),
            ("The piece", f"x = {start * 1e3:z.2f} to {end * 1e3:z.2f} mm"),
            ("Its volume", f"{profile.volume(content.between) * 1e6:.4g} cm³"),
            *(_cleaning(scan) if scan else ()),
            *([("Out of round", f"by up to {bore.max_out_of_round * 1e6:.1f} µm")] if bore else ()),
        ]
    )


def _cleaning(scan: CleanedScan) -> Iterator[tuple[str, str]]:
    datum = f"x = {scan.datum[0] * 1e3:z.2f} to {scan.datum[1] * 1e3:z.2f} mm"
    yield "Scan", f"{grouped(len(scan.raw_x))} points, noise {scan.noise * 1e6:.2g} µm"
    yield "Levelled", f"by {np.degrees(scan.tilt):z.3f}° on {datum}"
    yield "Repairs", f"spike points removed: {int(scan.spikes.sum())}; gaps bridged: {len(scan.gaps)}"


def _mesh(content: ReportContent) -> Iterator[Block]:
    yield from space.mesh(content, partial(_plot, content))
    for view in _planar(content)[:1]:
        caption = (
            f"The mesh at the piece ({flow_plots.case_name(view)}; {grouped(len(view.plane.cells))} cells in all)."
        )
        yield _plot(content, "mesh.png", flow_plots.mesh_figure(view.plane), caption)
    if content.mesh_quality:
        yield Facts(list(_flattened(content.mesh_quality)))


def _flow(content: ReportContent) -> Iterator[Block]:
    yield from space.fields(content, partial(_plot, content))
    for number, view in enumerate(_planar(content), 1):
        caption = (
            "Above the axis: speed and streamlines, with the backflow of the separation zones in pink. Below it: "
            "static pressure. w is the bulk velocity in the reference diameter. The axes differ in scale."
            if number == 1
            else f"The same for {view.direction} flow at Re {grouped(view.re)}."
        )
        caption += " The part is turned round, so x is mirrored." if view.direction == "reverse" else ""
        yield _plot(content, f"flow_{number}.png", flow_plots.field_figure(view), caption)


def _distribution(content: ReportContent) -> Iterator[Block]:
    yield from space.losses(content, partial(_plot, content))
    if planar := _planar(content):
        caption = (
            "The loss up to each x, from the flux of total pressure. Grey is the friction of developed flow in the "
            "same bores. What lies above it is given to the last feature that the flow has passed, since a feature's "
            "loss comes about in its wake. The friction of the pipes before and behind the piece is left out."
        )
        yield _plot(content, "loss.svg", flow_plots.loss_figure(planar), caption)
        yield tables.shares(planar)
    shares = [view.plane.distribution.shares for view in planar] + [flow.shares for _, flow in space.flows(content)]
    if any(VELOCITY_PROFILE in each for each in shares):
        yield Text(
            "The share of the velocity profile is no loss. Developed flow carries more energy than its bulk velocity, "
            "on which ζ is defined, and between unequal pipes that does not cancel. It is the gap between the end of "
            "the curve and ζ."
        )


def _checks(content: ReportContent) -> Iterator[Block]:
    if content.flows:
        yield _plot(
            content,
            "convergence.svg",
            flow_plots.convergence_figure(content.flows),
            "How ζ settled, and the solver's residuals.",
        )
    for first in range(0, len(planar := _planar(content)), 2):
        figure = flow_plots.y_plus_figure(planar[first : first + 2])
        yield _plot(content, f"y_plus_{first // 2 + 1}.svg", figure, "y+ of the wall cells. The piece is shaded.")
    if content.cases:
        yield tables.cases(content.cases)
    for case in [case for case in content.cases if not case.converged][:10]:
        yield Text(f"{case_label(case)} failed. {case.problem or ''}", log=case.log_tail)


def _grid(content: ReportContent) -> Iterator[Block]:
    if studies := grid_studies(content):
        caption = "ζ on refined meshes. Bars: the finest mesh's GCI. Open symbols: the extrapolated values."
        yield _plot(content, "grid_study.svg", curve_plots.grid_figure(studies), caption)
        yield tables.grid(studies)
        yield Text(
            "The GCI is that of the finest mesh. The curve's band holds the error of the mesh that its points were "
            "computed on. That error is the same in every piece of a line, so it does not average out."
        )


def _parts(content: ReportContent) -> Iterator[Block]:
    parts = content.parts
    if not parts:
        return
    shared = [way for way in parts[0].directions if all(way in part.curves for part in parts)]
    if not shared:
        yield Text("The parts have no flow direction in common, so they cannot be compared.")
        return
    direction = shared[-1]
    re = min(part.curves[direction].re_range[1] for part in parts)
    zeta = np.array([part.curves[direction].zeta(re) for part in parts])
    if len(parts) > 1:
        yield Text(
            f"At Re {grouped(re)} the {len(parts)} parts have an average {direction} ζ of {zeta.mean():.4g}, with a "
            f"standard deviation of {zeta.std(ddof=1):.2g}, and range from {zeta.min():.4g} to {zeta.max():.4g}."
        )
    yield _plot(content, "parts.svg", curve_plots.parts_figure(parts, direction, re), "ζ from part to part.")
    yield tables.parts(parts, direction, re)


def _tolerances(content: ReportContent) -> Iterator[Block]:
    if content.sensitivities:
        figure = curve_plots.sensitivity_figure(content.sensitivities)
        yield _plot(content, "tolerances.svg", figure, "How ζ responds to one change of the wall at a time.")
        yield tables.sensitivities(content.sensitivities)


def _line(content: ReportContent) -> Iterator[Block]:
    if line := content.line:
        at = line_plots.highest_flow(line)
        state = f"{line.pressure[at, 0] / 1e5:.4g} bar"
        state += f" and {line.temperature[at, 0] - 273.15:.4g} °C" if np.isfinite(line.temperature[at, 0]) else ""
        yield Text(
            f"{content.line_name or line.name}: {line.fluid}, entering at {state}. Losses are of total pressure."
        )
        figure = line_plots.line_figure(line, published=content.published_line, interval=content.line_interval)
        yield _plot(content, "line.svg", figure, "Pressure drop, its shares, the pressure along the line, and charge.")
        if line.uncertainty.any():
            bands = " and ".join(dict.fromkeys(map(tables.band_name, line.line.curves)))
            yield Text(f"The band is that of the fittings' curves: {bands}. That of pipes and bends is not in it.")
        yield tables.line_points(line)
        yield tables.line_elements(line, at)
    if content.line_interval:
        yield tables.line_interval(content.line_interval)


def _origin(content: ReportContent) -> Iterator[Block]:
    provenance = content.curve.provenance if content.curve else {}
    if content.geometry_reason and content.profile is None:
        provenance = space.origin(provenance)
    yield Facts(list(dict(_flattened({**content.settings, "cfdlink": __version__, **provenance})).items()))


def _flattened(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in facts.items():
        name = str(key).replace("_", " ")
        yield name if name in ("cfdlink", "gmsh") else name[:1].upper() + name[1:], _in_words(value)


def _in_words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{str(key).replace('_', ' ')} {_in_words(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_in_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "–" if value is None else grouped(value) if isinstance(value, float) else str(value)


_SECTIONS: dict[str, Callable[[ReportContent], Iterator[Block]]] = {
    "The line in 3D": lambda content: route.blocks(content, partial(_plot, content)),
    "The best wall": _improvement,
    "Loss coefficient": _coefficient,
    "Error of ζ": _error,
    "Geometry": _geometry,
    "Mesh": _mesh,
    "Flow": _flow,
    "Where the pressure is lost": _distribution,
    "The original wall, for comparison": _original,
    "Checks of the solution": _checks,
    "Grid study": _grid,
    "Variation from part to part": _parts,
    "Tolerances": _tolerances,
    "Line prediction": _line,
    "Origin": _origin,
}


def sections(content: ReportContent) -> list[Section]:
    return [Section(title, blocks) for title, make in _SECTIONS.items() if (blocks := list(make(content)))]
