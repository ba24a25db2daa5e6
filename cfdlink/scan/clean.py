"""The steps from a scan to its profile, in their order."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.part import PartBore, tube_wall
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.profile_file import bore_doubts
from cfdlink.notices import HasNotices, Notice, Notices
from cfdlink.readers.scan import Floats, Mask, Scan
from cfdlink.scan.dropouts import frozen_runs
from cfdlink.scan.gaps import bridge
from cfdlink.scan.levelling import check_within, find_level
from cfdlink.scan.options import CleanOptions
from cfdlink.scan.plausible import check_plausible
from cfdlink.scan.smoothing import find_steps, smooth, thin_out
from cfdlink.scan.spikes import find_spikes, runs, spike_limits
from cfdlink.scan.trace import MIN_POINTS, Trace, in_order, millimetres, stretch
from cfdlink.scan.trough import trough_line
from cfdlink.scan.wall import find_faces, finish_wall, upright

Span = tuple[float, float]
_LONGEST = 1000  # bores


@dataclass(frozen=True, eq=False)
class CleanedScan(HasNotices):
    """A profile, and what was done to get it.

    Attributes:
        profile: The wall.
        scan: The scan as it was read.
        raw_x, raw_r: The points levelled but not cleaned, with NaN where they are invalid [m].
        spikes: Which of the raw points were removed.
        gaps: The stretches of invalid or missing points that were bridged [m].
        datum: The stretch that it was levelled on [m].
        tilt: Of the datum, before levelling [rad].
        noise: Of the heights [m].
        skew: The angle between an areal scan's rows (or columns) and the pipe's axis [rad].
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    profile: Profile
    scan: Scan
    raw_x: Floats
    raw_r: Floats
    spikes: Mask
    gaps: tuple[Span, ...]
    datum: Span
    tilt: float
    noise: float
    skew: float | None = None
    warnings: tuple[str, ...] = ()

    _shown = ("profile", "tilt [rad]", "noise [m]", "gaps [m]")

    def facts(self) -> dict[str, Any]:
        return {
            **self.profile.facts(),
            "spikes": int(self.spikes.sum()),
            **{key: getattr(self, key) for key in ("gaps", "tilt", "skew", "noise")},
        }


def _matters(start: float, end: float, options: CleanOptions) -> bool:
    return options.crop is None or (start < options.crop[1] and end > options.crop[0])


def _places(spans: list[Span]) -> str:
    return ", ".join(stretch(*span) for span in spans[:3]) + (f" and {len(spans) - 3} more" if len(spans) > 3 else "")


def _measured(trace: Trace, options: CleanOptions, source: str, notices: Notices) -> Mask:
    """Which points are true readings. A frozen stretch that is too long to bridge is only named."""
    measured, longest = np.ones(len(trace.x), dtype=bool), _longest_gap(trace, options)
    bridged: list[Span] = []
    kept: list[Span] = []
    for first, last in frozen_runs(trace):
        is_short = np.ptp(trace.x[max(first - 1, 0) : last + 2]) <= longest
        measured[first : last + 1] = not is_short
        if _matters(trace.x[first], trace.x[last], options):
            (bridged if is_short else kept).append((trace.x[first], trace.x[last]))
    for spans, outcome in (
        (bridged, "It is taken as a gap."),
        (kept, "It is kept as wall. If it was not measured, use --invalid or --crop."),
    ):
        if spans:
            notices.add(
                Notice(
                    "frozen-heights",
                    f"the height is frozen at {_places(spans)}, without the scan's noise. {outcome}",
                    place=source,
                    subject=outcome,
                )
            )
    return measured


def _longest_gap(trace: Trace, options: CleanOptions) -> float:
    return options.max_gap or max(options.bore / 10, 3.5 * trace.pitch)


def _remove_spikes(trace: Trace, options: CleanOptions, source: str, notices: Notices) -> Mask:
    """Find the spikes, and name the features that are near enough to the limit to have been misjudged."""
    bore, pitch = options.bore, trace.pitch
    points, threshold = spike_limits(trace, bore, options.spike_width)
    spikes = find_spikes(trace, points=points, threshold=threshold)
    if spikes.mean() > 0.1:
        notices.add(
            Notice(
                "many-spikes",
                f"{spikes.mean():.0%} of the points were removed as spikes. Look at the plot.",
                place=source,
                size=float(spikes.mean()),
            )
        )
    if options.spike_width is not None:
        return spikes

    def spans(points: Trace, marks: Mask, least: float) -> list[Span]:
        found = [(points.x[a], points.x[b]) for a, b in runs(marks) if (b - a + 1) * pitch > least]
        return [span for span in found if _matters(*span, options)]

    if wide := spans(trace, spikes, bore / 70):
        notices.add(
            Notice(
                "wide-spike",
                f"what was removed as a spike at {_places(wide)} is wide enough to be real. "
                "If it is, keep it with --spike-width 0mm.",
                place=source,
            )
        )
    rest = trace[~spikes]
    if narrow := spans(
        rest,
        find_spikes(rest, points=max(points, round(bore / 40 / pitch)), threshold=max(2 * threshold, bore / 150)),
        0,
    ):
        notices.add(
            Notice(
                "narrow-feature",
                f"the narrow feature at {_places(narrow)} is kept as part of the wall. "
                "If it is dirt or a reflection, remove it with a larger --spike-width.",
                place=source,
            )
        )
    return spikes


def _check_gaps(x: Floats, trace: Trace, options: CleanOptions, source: str, notices: Notices) -> float:
    """Refuse a long gap, and return the longest that may be bridged."""
    longest = _longest_gap(trace, options)
    for at in np.flatnonzero(np.diff(trace.x) > longest * (1 + 1e-9)):
        start, end = trace.x[at : at + 2]
        if _matters(start, end, options):
            raise InputError(
                f"{source}: there is a gap of {millimetres(end - start)} mm with no valid point, from "
                f"{stretch(start, end)}. Gaps up to {millimetres(longest)} mm are bridged. Scan that stretch again, "
                "leave it out with --crop, or raise --max-gap if you know that the wall is plain there."
            )
    for start, end in ((x[0], trace.x[0]), (trace.x[-1], x[-1])):
        if end - start > longest and _matters(start, end, options):
            notices.add(
                Notice(
                    "unmeasured-end",
                    f"{stretch(start, end)} has no valid point, and is left out of the profile.",
                    place=source,
                    size=float(end - start),
                    subject=stretch(start, end),
                )
            )
    return longest


def _denoise(trace: Trace, longest: float, options: CleanOptions, source: str, notices: Notices) -> tuple[Trace, Mask]:
    """The smooth, unbroken trace, and where it jumps between neighbours."""
    bore, noise = options.bore, trace.noise
    jump = max(10 * noise, bore / 750)
    trace, counts, steps = thin_out(trace, find_steps(trace, least=jump), bore / 1500)
    # The floor lets roughness far below any mesh's resolution count as noise.
    averaged = math.sqrt(float(np.median(counts)))
    noise = max(noise, bore / 10_000 * averaged)
    length = bore / 8 if options.smoothing is None else options.smoothing
    trace, widths = smooth(trace, counts, steps, noise=noise, length=length), np.diff(trace.x)
    gaps = np.flatnonzero(~steps & (widths > max(2.5 * trace.pitch, bore / 200)) & (widths <= longest * (1 + 1e-9)))
    edges = [
        (float(trace.x[at]), float(trace.x[at + 1]))
        for at in np.flatnonzero(steps & (widths > max(3.5 * trace.pitch, bore / 150)))
    ]
    trace, bends = bridge(trace, gaps, tolerance=noise / averaged)
    if unsure := [span for span in sorted(edges + bends) if _matters(*span, options)]:
        notices.add(
            Notice(
                "gap-hides-edge",
                f"the gap at {_places(unsure)} hides an edge or a sharp bend, so the wall there is a guess.",
                place=source,
            )
        )
    return trace, find_steps(trace, least=jump)


def _bridged(x: Floats, valid: Mask, pitch: float, options: CleanOptions) -> tuple[Span, ...]:
    measured = np.flatnonzero(valid)
    before = np.flatnonzero((np.diff(measured) > 1) | (np.diff(x[measured]) > 5 * pitch))
    spans = zip(x[measured[before]].tolist(), x[measured[before + 1]].tolist(), strict=True)
    return tuple(span for span in spans if _matters(*span, options))


def _check_crop(x: Floats, pitch: float, options: CleanOptions, source: str) -> None:
    if options.crop and min(options.crop[1], x[-1]) - max(options.crop[0], x[0]) < pitch:
        raise InputError(
            f"{source}: the crop, {stretch(*options.crop)}, lies outside the scan, {stretch(x[0], x[-1])}."
        )


def _clean_line(line: Scan, options: CleanOptions) -> CleanedScan:
    source, bore, notices = line.name, options.bore, Notices(line.warnings)
    x, z = in_order(line)
    check_within("datum", options.datum, x, source)
    if np.ptp(x) > _LONGEST * bore:
        raise InputError(f"{source} is {np.ptp(x) / bore:.3g} bores long. Check the bore and the unit of x.")
    if (options.height or line.height) == "outward":
        z = -z
    valid = np.isfinite(z)
    valid[np.isfinite(z)] = _measured(Trace(x, z)[valid], options, source, notices)
    z = np.where(valid, z, np.nan)
    spikes = np.zeros(len(x), dtype=bool)
    spikes[valid] = _remove_spikes(Trace(x, z)[valid], options, source, notices)
    trace = Trace(x, z)[valid & ~spikes]
    if len(trace.x) < MIN_POINTS or np.ptp(trace.x) < bore / 100:
        raise InputError(
            f"{source}: too little of the scan is valid, for a bore of {millimetres(bore)} mm. Check the unit of x."
        )
    longest = _check_gaps(x, trace, options, source, notices)
    level = find_level(trace, options.datum, bore, source, notices)
    wall, steps = _denoise(trace, longest, options, source, notices)
    along, height = level.apply(wall.x, wall.z)
    along, r = upright(along, bore / 2 - height, find_faces(wall, steps, level.tilt, trace.pitch), trace.pitch)
    _check_crop(along, trace.pitch, options, source)
    check_plausible(along, r, options, source, notices, sign_known=bool(options.height or line.height))
    profile = Profile(*finish_wall(along, r, options, source, notices), name=source, synthetic=line.synthetic)
    raw_x, raw_height = level.apply(x, z)
    return CleanedScan(
        profile=profile,
        scan=line,
        raw_x=raw_x,
        raw_r=bore / 2 - raw_height,
        spikes=spikes,
        gaps=_bridged(x, valid, trace.pitch, options),
        datum=options.datum,
        tilt=level.tilt,
        noise=trace.noise,
        warnings=(*notices, *bore_doubts(bore, f"{source}: the bore")),
    )


def _from_tube(scan: Scan, tube: PartBore, options: CleanOptions) -> CleanedScan:
    """A cloud with both walls shows its own axis and bore. Its x stays the file's position along that axis."""
    start = float(np.dot(tube.origin, tube.axis))
    x, r = tube.profile.x + start, tube.profile.r
    check_within("datum", options.datum, x, scan.name)
    _check_crop(x, 1e-6, options, scan.name)
    measured = 2 * float(np.median(np.interp(np.linspace(*options.datum), x, r)))
    unused = sorted(options.model_fields_set & {"height", "max_gap", "spike_width", "smoothing"})
    message = (
        f"the cloud has both walls of a tube, so the inner one is taken as measured, with a bore of "
        f"{measured * 1e3:.4g} mm along the datum. Not used: {', '.join(['bore', *unused])}."
    )
    notices = Notices([*scan.warnings, Notice("whole-tube", message, place=scan.name, size=measured - options.bore)])
    notices.extend(notice for notice in tube.notices if notice.code != "sloping-end")  # finish_wall sees to the ends
    wall = finish_wall(x, r, options.model_copy(update={"bore": measured}), scan.name, notices)
    raw_x, raw_r = tube.section[np.argsort(tube.section[:, 0, 0]), 0].T
    inner = np.abs(raw_r - np.interp(raw_x + start, x, r)) < tube.max_out_of_round + 10 * tube.noise
    return CleanedScan(
        profile=Profile(*wall, name=scan.name, synthetic=scan.synthetic),
        scan=scan,
        raw_x=raw_x[inner] + start,
        raw_r=raw_r[inner],
        spikes=np.zeros(inner.sum(), dtype=bool),
        gaps=(),
        datum=options.datum,
        tilt=math.asin(tube.axis[2]),
        noise=tube.noise,
        warnings=tuple(notices),
    )


def clean(scan: Scan, options: CleanOptions) -> CleanedScan:
    if options.row is not None:
        line = scan.row(options.row)
        message = f"row {options.row} gives the true wall only if it runs along the bottom of the trough."
        notice = Notice("single-row", message, place=scan.name)
        return replace(_clean_line(replace(line, warnings=(*line.warnings, notice)), options), scan=scan)
    if scan.y is None:
        return _clean_line(scan, options)
    if scan.z.ndim == 1 and (tube := tube_wall(scan.cloud(), scan.name)):
        return _from_tube(scan, tube, options)
    line, cylinder = trough_line(scan, scan.y, bore=options.bore, datum=options.datum)
    if options.height:
        message = "--height has no effect, since the trough shows which way the heights grow."
        line = replace(
            line, warnings=(*line.warnings, Notice("option-unused", message, place=scan.name, subject="height"))
        )
    cleaned = _clean_line(line, options.model_copy(update={"height": "inward"}))
    tilt = cleaned.tilt + math.atan(cylinder.dz / math.hypot(1, cylinder.dy))
    return replace(cleaned, scan=scan, tilt=tilt, skew=math.atan(cylinder.dy))
