"""The top of the report: what a reader must see before trusting a number."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cfdlink.foam.result import CaseResult
from cfdlink.loss import GridStudy, LossCurve
from cfdlink.report.content import ReportContent
from cfdlink.report.line_plots import highest_flow
from cfdlink.report.style import grouped, pressure_unit


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    detail: str


def is_synthetic(content: ReportContent) -> bool:
    sources = [content.profile, content.curve, content.scan and content.scan.profile, *content.parts]
    return content.synthetic or any(source.synthetic for source in sources if source)


def grid_studies(content: ReportContent) -> Sequence[GridStudy]:
    return content.grid_studies or (content.curve.grid_studies if content.curve else ())


def case_label(case: CaseResult) -> str:
    return f"Re {grouped(case.re)} {case.direction}"


def widest_band(curve: LossCurve, direction: str) -> float | None:
    """The largest half width over the range, in per cent of zeta."""
    branch = curve.branch(direction)
    re = np.geomspace(*branch.re_range, 33)
    zeta, width = np.abs(branch.zeta(re)), branch.uncertainty(re)
    return float(np.max(100 * width / zeta)) if branch.band and zeta.all() and width.any() else None


def headlines(content: ReportContent) -> Iterator[Headline]:
    if curve := content.curve:
        direction = curve.directions[-1]
        branch = curve.branch(direction)
        span = " to ".join(dict.fromkeys(map(grouped, branch.re_range)))
        values = " to ".join(dict.fromkeys(f"{zeta:#.3g}".rstrip(".") for zeta in branch.zeta(branch.re_range)))
        which = "mean of both directions" if direction == "mean" else f"{direction} flow only"
        yield Headline(f"ζ, {which}", values, f"ζ = {branch.formula}")
        yield Headline("Valid for Re", span, f"in the reference diameter of {curve.reference_diameter * 1e3:.4g} mm")
        yield _uncertainty(curve, direction)
    if line := content.line:
        at = highest_flow(line)
        unit, size = pressure_unit(line.pressure_drop)
        drop, width = line.pressure_drop[at] / size, line.uncertainty[at] / size
        detail = (f"± {width:.2g} {unit}; " if width else "") + f"charge {line.charge[at] * 1e3:.4g} g"
        yield Headline(f"Line at {line.mass_flow[at] * 3600:.4g} kg/h", f"{drop:.4g} {unit}", detail)


def _uncertainty(curve: LossCurve, direction: str) -> Headline:
    band = widest_band(curve, direction)
    if curve.provenance.get("source") == "measurement":
        holds = "95 %, from the measurements"
    else:
        holds = "fit and mesh; not the model" if curve.grid_studies else "fit only: no grid study"
    if band is None:
        return Headline("Uncertainty", "not known", holds if curve.has_band else "none is stated")
    return Headline("Uncertainty, at most", f"± {band:.0f} %" if band >= 10 else f"± {max(band, 0.01):.2g} %", holds)


def all_warnings(content: ReportContent) -> list[str]:
    """Every reservation once. One that many cases share names them together."""
    found = [*content.warnings]
    if failed := [case for case in content.cases if not case.converged]:
        found.append(f"{len(failed)} of {len(content.cases)} cases failed and are left out: {_some(failed)}.")
    for source in (content.curve, content.scan, content.line, *grid_studies(content)):
        found += source.warnings if source else ()
    found += [f"{part.name}: {message}" for part in content.parts for message in part.warnings]
    cases_by_message = defaultdict(list)
    for case in content.cases:
        for message in case.warnings:
            if not any(message in earlier for earlier in found):
                cases_by_message[message].append(case)
    found += [f"{_some(cases)}: {message}" for message, cases in cases_by_message.items()]
    return list(dict.fromkeys(found))


def _some(cases: Sequence[CaseResult]) -> str:
    more = f" and {len(cases) - 4} more" if len(cases) > 4 else ""
    return ", ".join(map(case_label, cases[:4])) + more
