"""The top of the report: what a reader must see before trusting a number."""

from collections.abc import Iterator, Sequence

import numpy as np

from cfdlink.foam.result import CaseResult
from cfdlink.loss import Branch, GridStudy, LossCurve
from cfdlink.notices import Notices, some_of, without_repeats
from cfdlink.report import route
from cfdlink.report.blocks import Headline
from cfdlink.report.content import ReportContent
from cfdlink.report.line_plots import highest_flow
from cfdlink.report.style import grouped, pressure_unit


def is_synthetic(content: ReportContent) -> bool:
    sources = [content.profile, content.curve, *content.parts]
    sources += [origin.profile for origin in (content.scan, content.bore) if origin]
    sources += content.line.line.curves if content.line else []
    return content.synthetic or any(source.synthetic for source in sources if source)


def grid_studies(content: ReportContent) -> Sequence[GridStudy]:
    return content.grid_studies or (content.curve.grid_studies if content.curve else ())


def case_label(case: CaseResult) -> str:
    return f"Re {grouped(case.re)} {case.direction}" if np.isfinite(case.re) else "An unreadable case"


def widest_band(curve: LossCurve, direction: str) -> float | None:
    """The largest half width over the range, in per cent of zeta."""
    branch = curve.branch(direction)
    re = np.geomspace(*branch.re_range, 33)
    zeta, width = np.abs(branch.zeta(re)), branch.uncertainty(re)
    return float(np.max(100 * width / zeta)) if branch.band and zeta.all() and width.any() else None


def headlines(content: ReportContent) -> Iterator[Headline]:
    if (found := content.improvement) and found.gain is not None:
        sure = {None: "not confirmed", True: "inside the band", False: "beyond the band"}[found.gain_is_inside_band]
        values = f"{found.zeta_before:#.3g} → {found.zeta_after:#.3g}"
        yield Headline(
            f"Original → best, Re {grouped(found.re)}", values, f"the gain is {sure if found.gain > 0 else 'none'}"
        )
    if drops := list(route.headlines(content)):
        yield from drops
    elif curve := content.curve:
        direction = curve.directions[-1]
        branch = curve.branch(direction)
        span = " to ".join(dict.fromkeys(map(grouped, branch.re_range)))
        values = " to ".join(dict.fromkeys(f"{zeta:#.3g}".rstrip(".") for zeta in branch.zeta(branch.re_range)))
        which = "mean of both directions" if direction == "mean" else f"{direction} flow only"
        yield Headline(f"ζ, {which}", values, *_equation(branch))
        yield Headline("Valid for Re", span, f"in the reference diameter of {curve.reference_diameter * 1e3:.4g} mm")
        yield _uncertainty(curve, direction)
    elif content.points:
        point = max(content.points, key=lambda point: point.re)
        error = "its error is not computed" if point.uncertainty is None else f"± {point.uncertainty:.2g}"
        yield Headline(f"ζ at Re {grouped(point.re)}, {point.direction}", f"{point.zeta:#.3g}".rstrip("."), error)
    if line := content.line:
        at = highest_flow(line)
        unit, size = pressure_unit(line.pressure_drop)
        drop, width = line.pressure_drop[at] / size, line.uncertainty[at] / size
        is_whole = all(curve.band_is_whole for curve in line.line.curves)
        detail = (f"± {width:.2g} {unit}; " if width and is_whole else "") + f"charge {line.charge[at] * 1e3:.4g} g"
        yield Headline(f"Line at {line.mass_flow[at] * 3600:.4g} kg/h", f"{drop:.4g} {unit}", detail)


def _equation(branch: Branch) -> tuple[str, str]:
    if branch.table:
        return f"a table of {len(branch.table)} points", ""
    exponent = f"{branch.b:.5g}"
    return f"ζ = {branch.formula}".replace(f"^{exponent}", "^"), exponent.replace("-", "−") if branch.a else ""


def _uncertainty(curve: LossCurve, direction: str) -> Headline:
    band = widest_band(curve, direction)
    if band is None or not curve.band_is_whole:
        lacks = "the turbulence model's is" if curve.grid_studies else "those of the mesh and the model are"
        return Headline("Error", "not known", f"{lacks} not computed" if curve.has_band else "none is stated")
    measured = curve.provenance.get("source") == "measurement"
    holds = "95 %, from the measurements" if measured else "fit, mesh and model"
    return Headline("Widest band", f"± {band:.0f} %" if band >= 10 else f"± {max(band, 0.01):.2g} %", holds)


def all_warnings(content: ReportContent) -> list[str]:
    """Every notice once. One that many cases share names them together."""
    found = [message for message in content.warnings if message]
    if failed := [case_label(case) for case in content.cases if not case.converged]:
        found.insert(0, f"Failed and left out, {len(failed)} of {len(content.cases)} cases: {some_of(failed)}.")
    for source in (content.curve, content.scan, content.bore, content.whole, content.line, *grid_studies(content)):
        found += source.warnings if source else ()
    others = Notices()
    for part in content.parts:
        others.extend(part.warnings, place=part.name)
    for case in content.cases:
        others.extend(case.warnings if case.converged else (), place=case_label(case))
    # The page's banner says "synthetic" already.
    return [notice for notice in without_repeats([*found, *others]) if notice.code != "synthetic-curve"]
