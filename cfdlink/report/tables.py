"""The report's tables. Each is shown rounded and saved in full as CSV."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from cfdlink.foam.result import CaseResult
from cfdlink.loss import Branch, GridStudy, LossCurve, ZetaPoint
from cfdlink.report.blocks import Column, Table
from cfdlink.report.content import FlowView, LineInterval, Sensitivity
from cfdlink.report.style import HEAD, grouped, pressure_unit
from cfdlink.report.summary import widest_band

if TYPE_CHECKING:
    from cfdlink.line import LineResult

DIRECTION = Column("Direction", "direction")
RE = Column("Re", "re", "count")
ZETA = Column("ζ", "zeta", "#.4g")
LAW = [Column(letter, letter, ".6g") for letter in "abc"]
MASS_FLOW = Column("Mass flow (kg/h)", "mass_flow_kg/h", ".4g")


def _percent(value: float | None, of: float = 1.0) -> float | None:
    return None if value is None or of == 0 else 100 * value / of


def _without_empty_columns(table: Table) -> Table:
    used = [index for index in range(len(table.columns)) if any(row[index] is not None for row in table.rows)]
    rows = [[row[index] for index in used] for row in table.rows]
    return Table(table.file, table.caption, [table.columns[index] for index in used], rows)


def band_name(curve: LossCurve) -> str:
    if not curve.has_band:
        return "none"
    return "the band" if curve.band_is_whole else "a part of the error only, without the turbulence model's"


def _band_heading(curve: LossCurve | None) -> str:
    return "Band" if curve and curve.band_is_whole else "Partial band"


def error_parts(curve: LossCurve) -> Table:
    rows = []
    for direction, law in curve.curves.items():
        for re in dict.fromkeys(law.re_range):
            zeta, parts = float(law.zeta(re)), law.band.parts(re) if law.band else {}
            widths = [*map(float, parts.values()), float(law.uncertainty(re))]
            rows.append((direction, re, zeta, *(_percent(width, abs(zeta)) for width in widths)))
    names = {"Fit": "fit", "Mesh": "grid", "Model": "model", "Together": "band"}
    columns = [Column(f"{name} (± %)", f"{key}_percent", ".1f") for name, key in names.items()]
    caption = "The parts of the band at the ends of the range. Together is the root of the sum of their squares."
    return Table("error.csv", caption, [DIRECTION, RE, ZETA, *columns], rows)


def checks(runs: Sequence[tuple[CaseResult, CaseResult, CaseResult | None]]) -> Table:
    columns = [
        DIRECTION,
        Column("Second model", "second_model"),
        *(RE, ZETA),
        Column("Cells", "cells", "count"),
        Column("ζ, second mesh", "zeta_second_mesh", "#.4g"),
        Column("Its cells", "cells_second_mesh", "count"),
        Column("ζ, second model", "zeta_second_model", "#.4g"),
    ]
    rows = []
    for case, mesh, model in runs:
        name, zeta = (model.model, model.zeta) if model else (None, None)
        rows.append((case.direction, name, case.re, case.zeta, case.cells, mesh.zeta, mesh.cells, zeta))
    caption = "The runs behind the band." + " The second model is solved on the second mesh." * any(
        run[2] for run in runs
    )
    return _without_empty_columns(Table("checks.csv", caption, columns, rows))


def _law(branch: Branch) -> tuple[float | None, ...]:
    """Those of a table only come near it, and must not be copied."""
    return (None,) * 3 if branch.table else (branch.a, branch.b, branch.c)


def coefficients(curve: LossCurve) -> Table:
    columns = [DIRECTION, *LAW, Column("From Re", "re_min", "count"), Column("To Re", "re_max", "count")]
    rows = [(way, *_law(law), *law.re_range, widest_band(curve, way)) for way, law in curve.curves.items()]
    caption = f"ζ = a Re^b + c and Δp = ζ {HEAD}, w and Re in the {curve.reference_diameter * 1e3:.4g} mm bore."
    if any(law.table for law in curve.curves.values()):
        caption += " A curve without a, b and c runs through its points, with a power law between each two."
    return Table(
        "coefficients.csv", caption, [*columns, Column(f"{_band_heading(curve)} (± %)", "band_percent", ".2f")], rows
    )


def points(curve: LossCurve | None, found: Sequence[ZetaPoint], estimates: Sequence[ZetaPoint]) -> Table:
    estimated = {(point.direction, f"{point.re:.4g}"): point.zeta for point in estimates}
    rows = []
    for point in sorted(found, key=lambda point: (point.direction, point.re)):
        law = curve.curves.get(point.direction) if curve else None
        fit = float(law.zeta(point.re)) if law else None
        band = float(law.uncertainty(point.re)) if law and law.band else None
        miss = None if fit is None else _percent(fit - point.zeta, point.zeta)
        estimate = estimated.get((point.direction, f"{point.re:.4g}"))
        rows.append((point.direction, point.re, point.zeta, point.uncertainty, fit, band, miss, estimate))
    columns = [
        *(DIRECTION, RE, ZETA),
        Column("± of the point", "uncertainty", ".2g"),
        Column("Fit", "zeta_fit", "#.4g"),
        Column(f"{_band_heading(curve)} (±)", "band", ".3f"),
        Column("Fit off by (%)", "fit_deviation_percent", "+z.2f"),
        Column("Handbook estimate", "zeta_estimate", "#.3g"),
    ]
    return _without_empty_columns(Table("points.csv", "The points.", columns, rows))


def _outcome(case: CaseResult) -> str:
    if not case.converged:
        return "failed"
    how = " when calmed" * bool(case.calming_error) + " on retry" * case.retried
    return ("mean of a swing" if case.swing else "converged") + how


def cases(results: Sequence[CaseResult]) -> Table:
    columns = [
        DIRECTION,
        Column("Outcome", "outcome"),
        *(RE, ZETA),
        Column("Cells", "cells", "count"),
        Column("Iterations", "iterations", "count"),
        Column("Mean y+", "y_plus_mean", ".3g"),
        Column("Largest y+", "y_plus_max", ".3g"),
        Column("Mass imbalance", "mass_imbalance", ".0e"),
        Column("Drift of ζ", "zeta_drift", ".4f"),
        Column("Development error", "development_error", "z.4f"),
    ]
    rows = [
        (
            case.direction,
            _outcome(case),
            *(case.re, case.zeta if case.converged else None, case.cells, case.iterations),
            *(case.y_plus_mean, case.y_plus_max, case.mass_imbalance, case.zeta_drift, case.development_error),
        )
        for case in sorted(results, key=lambda case: (case.converged, case.direction, np.nan_to_num(case.re)))
    ]
    caption = (
        "Every case. Drift is how far ζ still moved at the end; the development error is its change when the "
        "pipes' gradients are taken nearer to the piece."
    )
    return _without_empty_columns(Table("cases.csv", caption, columns, rows))


def shares(views: Sequence[FlowView]) -> Table:
    columns = [DIRECTION, Column("Share", "share"), RE, Column("From x (mm)", "from_mm", "z.2f")]
    columns += [
        Column("To x (mm)", "to_mm", "z.2f"),
        Column("ζ", "zeta", "z.4f"),
        Column("Of ζ (%)", "percent", "z.1f"),
    ]
    rows = []
    for view in views:
        found, scale = view.plane.distribution, -1e3 if view.direction == "reverse" else 1e3
        places = {feature.name: (feature.start * scale, feature.end * scale) for feature in found.features}
        for name, zeta in {**found.shares, "together": sum(found.shares.values())}.items():
            place = places.get(name, (None, None))
            rows.append((view.direction, name, view.re, *place, zeta, _percent(zeta, view.field.zeta)))
    caption = "The shares of ζ. Features are named as the flow meets them, and x is the profile's own."
    return _without_empty_columns(Table("shares.csv", caption, columns, rows))


def grid(studies: Sequence[GridStudy]) -> Table:
    columns = [
        DIRECTION,
        Column("Convergence", "convergence"),
        Column("Cells", "cells"),
        RE,
        *(Column(f"ζ, {mesh}", f"zeta_{mesh}", "#.4g") for mesh in ("coarse", "medium", "fine")),
        Column("Order", "order", ".2f"),
        Column("Extrapolated", "zeta_extrapolated", "#.4g"),
        Column("GCI (%)", "gci_percent", ".2f"),
    ]
    rows = [
        (
            *(study.direction, study.convergence, " / ".join(map(str, study.cell_counts[-3:])), study.re),
            *(*study.values[-3:], study.order, study.extrapolated, 100 * study.gci),
        )
        for study in studies
    ]
    return Table("grid_study.csv", "Observed order, extrapolated value and grid convergence index.", columns, rows)


def parts(curves: Sequence[LossCurve], direction: str, re: float) -> Table:
    laws = [curve.curves[direction] for curve in curves]
    mean = float(np.mean([law.zeta(re) for law in laws]))
    rows = [
        (str(number), curve.name, *_law(law), float(law.zeta(re)), _percent(law.zeta(re) - mean, mean))
        for number, (curve, law) in enumerate(zip(curves, laws, strict=True), 1)
    ]
    columns = [Column("No.", "number"), Column("Part", "part"), *LAW, ZETA]
    columns.append(Column("From the average (%)", "deviation_percent", "+z.1f"))
    return Table("parts.csv", f"Each part's {direction} curve, and its ζ at Re {grouped(re)}.", columns, rows)


def sensitivities(items: Sequence[Sensitivity]) -> Table:
    columns = [Column("Changed", "parameter"), DIRECTION, Column("By (mm)", "change_mm", "+.3g"), RE]
    columns += [Column("Nominal ζ", "zeta_nominal", "#.4g"), ZETA, Column("Change (%)", "change_percent", "+z.2f")]
    rows = [
        (s.parameter, s.direction, s.change * 1e3, s.re, s.nominal, s.zeta, _percent(s.zeta - s.nominal, s.nominal))
        for s in items
    ]
    return Table("tolerances.csv", "Every change that was run.", columns, rows)


def line_points(line: LineResult) -> Table:
    unit, size = pressure_unit(line.pressure_drop)
    margin = (line.pressure.min(axis=1) - line.saturation_pressure) / 1e5
    differs = not np.allclose(line.static_pressure_drop, line.pressure_drop, rtol=5e-3)
    series = [
        (MASS_FLOW, line.mass_flow * 3600, True),
        (Column(f"Δp ({unit})", f"pressure_drop_{unit}", "#.4g"), line.pressure_drop / size, True),
        (Column(f"± ({unit})", f"uncertainty_{unit}", ".2f"), line.uncertainty / size, line.uncertainty.any()),
        (Column(f"Static Δp ({unit})", f"static_drop_{unit}", "#.4g"), line.static_pressure_drop / size, differs),
        (Column("Above saturation (bar)", "above_saturation_bar", ".3f"), margin, np.isfinite(margin).any()),
        (Column("Charge (g)", "charge_g", "#.4g"), line.charge * 1e3, True),
        *(
            (Column(f"{kind.capitalize()} (%)", f"share_{kind}_percent", ".1f"), 100 * share, True)
            for kind, share in line.shares.items()
        ),
    ]
    columns, values = zip(*((column, values) for column, values, wanted in series if wanted), strict=True)
    return Table(
        "line.csv", "The line at each flow, with shares by element type.", columns, np.array(values).T.tolist()
    )


def line_elements(line: LineResult, at: int) -> Table:
    unit, size = pressure_unit(line.pressure_drop)
    columns = [
        *(Column("Element", "element"), Column("Type", "type"), Column("Ends at (m)", "end_m", ".3f")),
        Column(f"Δp ({unit})", f"pressure_drop_{unit}", ".2f"),
        Column("Share (%)", "share_percent", ".1f"),
        Column("Outlet (bar)", "outlet_pressure_bar", ".3f"),
        Column("Charge (g)", "charge_g", ".2f"),
    ]
    drops = line.element_pressure_drop[at]
    shares = [_percent(drop, line.pressure_drop[at]) for drop in drops]
    values = line.position[1:], drops / size, shares, line.pressure[at, 1:] / 1e5, line.element_charge[at] * 1e3
    rows = list(zip(line.names, line.types, *values, strict=True))
    return Table("line_elements.csv", f"Each element at {line.mass_flow[at] * 3600:.4g} kg/h.", columns, rows)


def line_interval(interval: LineInterval) -> Table:
    unit, size = pressure_unit(interval.mean)
    columns = [MASS_FLOW, *(Column(f"{key} Δp ({unit})", f"{key.lower()}_{unit}", "#.4g") for key in _BOUNDS)]
    drops = np.array([interval.low, interval.mean, interval.high]) / size
    rows = np.vstack([np.multiply(interval.mass_flow, 3600), drops]).T.tolist()
    return Table("line_interval.csv", f"The line's pressure drop: {interval.meaning}.", columns, rows)


_BOUNDS = ("Low", "Mean", "High")
