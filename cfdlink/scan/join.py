"""Joins two overlapping line scans of one part, which may have been moved and tilted between them."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from cfdlink.errors import InputError
from cfdlink.notices import Notice, Notices
from cfdlink.readers.scan import Floats, Scan, robust_spread
from cfdlink.scan.smoothing import thin_out
from cfdlink.scan.spikes import find_spikes, spike_limits
from cfdlink.scan.trace import Trace, in_order, millimetres, stretch

_SEARCH_POINTS, _CANDIDATES, _LEAST_OVERLAP = 1000, 8, 0.05
_DISTINCT = 8  # how far the shape in an overlap must stand above the misfit to fix the position


@dataclass(frozen=True)
class _Match:
    """The second scan is turned by ``tilt`` about ``pivot``, then moved by ``dx`` and ``dz``."""

    pivot: tuple[float, float]
    dx: float
    dz: float
    tilt: float
    overlap: tuple[float, float] = (0.0, 0.0)
    misfit: float = math.inf
    shape: float = 0.0
    doubt: float = 0.0
    """The uncertainty of the tilt."""

    def apply(self, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        cos, sin, dx, dz = math.cos(self.tilt), math.sin(self.tilt), x - self.pivot[0], z - self.pivot[1]
        return (
            self.pivot[0] + self.dx + dx * cos - np.nan_to_num(dz) * sin,
            self.pivot[1] + self.dz + dx * sin + dz * cos,
        )


def _despiked(x: Floats, z: Floats, scale: float) -> Trace:
    trace = Trace(x, z)[np.isfinite(z)]
    points, threshold = spike_limits(trace, scale, None)
    trace = trace[~find_spikes(trace, points=points, threshold=threshold)]
    return thin_out(trace, np.zeros(len(trace.x) - 1, dtype=bool), float(np.ptp(trace.x)) / 5000)[0]


def _heights(trace: Trace, x: Floats) -> Floats:
    """Interpolated heights, and NaN in gaps and beyond the ends."""
    after = np.clip(np.searchsorted(trace.x, x), 1, len(trace.x) - 1)
    measured = trace.x[after] - trace.x[after - 1] < 5 * trace.pitch
    return np.where(measured, np.interp(x, trace.x, trace.z, left=np.nan, right=np.nan), np.nan)


def _unevenness(x: Floats, z: Floats) -> float:
    """The root mean square of what a straight line leaves."""
    x, z = x - x.mean(), z - z.mean()
    return float(np.sqrt(np.mean((z - x * np.dot(x, z) / np.dot(x, x)) ** 2)))


def _likely_offsets(first: Trace, second: Trace) -> list[float]:
    """The shifts at which the two agree best, measured against how much shape there is to agree on."""
    lengths = float(np.ptp(first.x)), float(np.ptp(second.x))
    step = max(lengths) / _SEARCH_POINTS
    a, b = (_heights(trace, np.arange(trace.x[0], trace.x[-1], step)) for trace in (first, second))
    least = max(10, int(_LEAST_OVERLAP * min(lengths) / step))
    shifts = np.arange(least - len(b), len(a) - least + 1)
    scores = np.full(len(shifts), np.inf)
    for index, shift in enumerate(shifts):
        ours, theirs = a[max(shift, 0) : shift + len(b)], b[max(-shift, 0) : len(a) - shift]
        both = np.flatnonzero(np.isfinite(ours - theirs))
        if len(both) >= least:
            x = both.astype(float)
            scores[index] = _unevenness(x, (ours - theirs)[both]) / (_unevenness(x, ours[both]) or 1e-30)
    lowest = np.flatnonzero((scores == scipy.ndimage.minimum_filter1d(scores, 21)) & (scores < 0.5))
    return [
        float(first.x[0] - second.x[0] + shifts[at] * step) for at in lowest[np.argsort(scores[lowest])][:_CANDIDATES]
    ]


def _match(first: Trace, second: Trace, offset: float, *, slide: bool) -> _Match | None:
    """The best rigid motion near ``offset``. Without ``slide``, x moves by exactly that."""
    ours = _heights(first, second.x + offset)
    shared, ours = second[np.isfinite(ours)], ours[np.isfinite(ours)]
    if len(np.unique(shared.x)) < 10:
        return None
    pivot, length = (float(shared.x.mean()), float(np.median(shared.z))), float(np.ptp(shared.x))
    slope, lift = np.polyfit((shared.x - pivot[0]) / length, ours - shared.z, 1)
    unit = max(first.noise, second.noise, length * 1e-5)

    def motion(change: Floats) -> _Match:
        return _Match(
            pivot, offset + slide * change[2] * unit, lift + change[0] * unit, (slope + change[1] * unit) / length
        )

    def off(change: Floats) -> Floats:
        x, z = motion(change).apply(shared.x, shared.z)
        return np.asarray((np.interp(x, first.x, first.z) - z) / unit)

    change = scipy.optimize.least_squares(off, np.zeros(3), loss="soft_l1", f_scale=2.0, max_nfev=60).x
    match, left = motion(change), np.abs(off(change)) * unit
    # The percentile notices a feature that only one scan has, and forgives the few points on a step.
    misfit = max(robust_spread(left), float(np.percentile(left, 95)) / 2)
    return replace(
        match,
        overlap=(float(shared.x[0] + match.dx), float(shared.x[-1] + match.dx)),
        misfit=misfit,
        shape=_unevenness(shared.x, shared.z),
        doubt=2 * misfit / (float(np.std(shared.x)) * math.sqrt(len(shared.x))),
    )


def _register(first: Trace, second: Trace, offset: float | None, allowed: float, names: str) -> _Match:
    def agrees(match: _Match | None) -> bool:
        return match is not None and match.misfit <= allowed and abs(match.tilt) < math.radians(15)

    def distinct(match: _Match) -> bool:
        return match.shape > _DISTINCT * max(match.misfit, allowed / 10)

    # Scans that share the instrument's x need no search, and so no feature in their overlap.
    staggered = min(abs(second.x[0] - first.x[0]), abs(second.x[-1] - first.x[-1])) > _LEAST_OVERLAP * np.ptp(first.x)
    if offset is not None or staggered:
        slid, fixed = (_match(first, second, offset or 0.0, slide=slide) for slide in (True, False))
        if slid and agrees(slid) and distinct(slid):
            return slid
        if fixed and agrees(fixed) and offset is not None:
            return fixed
        if offset is not None:
            found = f"differ by {fixed.misfit * 1e6:.0f} µm in their overlap" if fixed else "do not overlap"
            raise InputError(f"{names} {found} at an offset of {millimetres(offset)} mm.")
        if fixed and agrees(fixed):
            return fixed
    matches = [_match(first, second, guess, slide=True) for guess in _likely_offsets(first, second)]
    good = [match for match in matches if match and agrees(match) and distinct(match)]
    advice = "Give --join-offset, the distance to add to the second scan's x."
    if not good:
        raise InputError(
            f"{names} have no overlap with a feature in it, such as a shoulder, that fixes the position. {advice}"
        )
    best = max(good, key=lambda match: match.shape * math.sqrt(match.overlap[1] - match.overlap[0]))
    rivals = [
        m
        for m in good
        if abs(m.dx - best.dx) > 10 * first.pitch and m.shape > best.shape / 3 and m.misfit < 2 * best.misfit
    ]
    if rivals:
        offsets = " and ".join(millimetres(match.dx) for match in (best, *rivals))
        raise InputError(f"{names} fit together at more than one offset: {offsets} mm. {advice}")
    return best


def join_lines(first: Scan, second: Scan, offset: float | None) -> Scan:
    if first.is_areal or second.is_areal:
        raise InputError("Only line scans can be joined. Name a row with --row, or stitch areal scans before export.")
    (x1, z1), (x2, z2) = in_order(first), in_order(second)
    scale = max(float(np.ptp(x1)), float(np.ptp(x2))) / 3  # stands in for the bore
    ours, theirs = _despiked(x1, z1, scale), _despiked(x2, z2, scale)
    allowed = 2 * math.hypot(ours.noise, theirs.noise) + scale / 1500
    match = _register(ours, theirs, offset, allowed, f"{first.name} and {second.name}")
    x2, z2 = match.apply(x2, z2)
    x2 = scipy.optimize.isotonic_regression(x2).x
    middle = sum(match.overlap) / 2
    # Each scan serves its own side of the overlap's middle, and fills the gaps on the other's.
    start = -np.inf if x1[0] <= x2[0] else middle
    end = np.inf if x1[-1] >= x2[-1] else middle
    own1, own2 = (x1 >= start) & (x1 <= end), (x2 < start) | (x2 > end)
    lacks1, lacks2 = np.isnan(_heights(ours, x2)), np.isnan(_heights(Trace(x2, z2)[np.isfinite(z2)], x1))
    use1, use2 = own1 | (lacks2 & np.isfinite(z1)), own2 | (lacks1 & np.isfinite(z2))
    x, z = np.concatenate([x1[use1], x2[use2]]), np.concatenate([z1[use1], z2[use2]])
    notices = Notices(first.warnings + second.warnings)
    if offset is None and abs(match.dx) > scale / 100:
        notices.add(
            Notice(
                "joined-by-shape",
                f"it is joined by its shape at an offset of {millimetres(match.dx)} mm, overlapping over "
                f"{stretch(*match.overlap)}. Similar shoulders can match falsely: check it, and confirm with "
                "--join-offset.",
                place=second.name,
                size=match.dx,
                subject=second.name,
            )
        )
    if (doubt := match.doubt * max(abs(x2[0] - middle), abs(x2[-1] - middle))) > scale / 1000:
        notices.add(
            Notice(
                "overlap-short",
                f"the overlap, {stretch(*match.overlap)}, is short. It leaves the height at the far end "
                f"uncertain by {doubt * 1e6:.0f} µm.",
                place=second.name,
                size=doubt,
            )
        )
    order = np.argsort(x, kind="stable")
    return replace(
        first, x=x[order], z=z[order], synthetic=first.synthetic or second.synthetic, warnings=tuple(notices)
    )
