"""From a survey to the wall of equal area, and to what keeps the bore from being a body of revolution."""

from dataclasses import dataclass

import numpy as np
import scipy

from cfdlink.errors import InputError
from cfdlink.geometry.part.axis import Axis
from cfdlink.geometry.part.survey import Mask, Survey, row_quantiles
from cfdlink.geometry.plane import Floats, cross, simplified
from cfdlink.notices import Notice, Notices, some_of

OUT_OF_ROUND = 0.03  # of the radius, from peak to valley
OFF_CENTRE = 0.03  # of the radius
_EDGE = 0.12  # of the radius, between neighbouring rays: a face within 16 degrees of radial
_LOBES = 15  # finer waves around a measured bore are noise
_TOLERANCE, _FINEST = 5e-7, 1e-7  # m
_MEASURED = 3e-7  # m of noise; less is a CAD file's rounding


class NoBoreError(InputError):
    """Nothing in the file encloses an axis. It may still be the scan of a part that was cut open."""


def no_bore(source: str) -> NoBoreError:
    return NoBoreError(
        f"{source}: no bore is found, since no wall goes even half way round a straight axis. If it is a whole part, "
        "name its axis with --axis. If it is a patch of the inside of a cut-open part, read it as a scan, with --bore "
        "and --datum."
    )


def closed_bore(source: str, axis: Axis, more: str = "") -> InputError:
    return InputError(
        f"{source}: the bore along --axis={axis.pointing(None)} does not go straight through. It is a blind hole, it "
        f"turns a corner, or something stands in it, so it has no profile.{more}"
    )


@dataclass(frozen=True, eq=False)
class Wall:
    """x counts from the inlet, which lies at ``start`` on the survey's axis."""

    start: float
    points: Floats  # x and r
    stations: Floats
    out_of_round: Floats
    off_centre: Floats


def _runs(marks: Mask) -> list[slice]:
    return [run for (run,) in scipy.ndimage.find_objects(scipy.ndimage.label(marks)[0])]


def _stretches(x: Floats, runs: list[slice]) -> str:
    return some_of(f"x = {x[run][0] * 1e3:.2f} to {x[run][-1] * 1e3:.2f} mm" for run in runs)


def _end_face(survey: Survey, x: float, outward: int) -> float:
    """Noise blurs an end face, and the last whole station lies inside it. The face is where its points crowd."""
    reach = 15 * survey.noise + 2 * float(np.quantile(np.diff(survey.x), 0.95)) + float(np.nanmedian(survey.walls)) / 30
    depths, width = np.sort((survey.samples - x) * outward), 6 * survey.noise
    beyond = np.r_[0, depths[(depths > 0) & (depths < reach)]]
    ends = np.searchsorted(beyond, beyond + width)
    first = int(np.argmax(ends - np.arange(len(beyond))))
    face, usual = beyond[first : ends[first]], len(depths) * width / np.ptp(depths)
    if len(face) > 3 * usual + 5:
        return x + outward * float(np.median(face))
    strays = np.r_[np.diff(beyond) > 8 * width / usual, True]
    return x + outward * float(beyond[np.argmax(strays)])


def _level_ends(x: Floats, radius: Floats, noise: float) -> Floats:
    """CT rounds the edge of a mouth, which would widen the pipe that is attached there."""
    radius = radius.copy()
    for depth, size in ((x - x[0], radius[0]), (x[-1] - x, radius[-1])):
        edge, behind = depth < 0.06 * size, (depth >= 0.06 * size) & (depth < 0.25 * size)
        if (
            behind.any()
            and np.ptp(radius[behind]) < 3 * noise
            and radius[edge].min() > radius[behind].min() - 2 * noise
        ):
            radius[edge] = radius[behind].mean()
    return radius


def _extent(survey: Survey, whole: Mask, source: str, notices: Notices) -> tuple[slice, float, float]:
    """The stations that have wall all round, and the x of the two ends."""
    x, margin = survey.x, 5 * survey.noise if survey.noise > _MEASURED else 0
    if whole.any():
        whole = whole & (x >= x[whole][0] + margin) & (x <= x[whole][-1] - margin)
    if whole.sum() < 2:
        raise no_bore(source)
    first, last = np.flatnonzero(whole)[[0, -1]]
    mostly = x[np.isfinite(survey.walls).mean(axis=1) > 0.5]
    for end, at, lost in (("inlet", first, x[first] - mostly[0]), ("outlet", last, mostly[-1] - x[last])):
        if lost > 0.05 * min(survey.walls[at].mean(), x[last] - x[first]) + 3 * margin:
            message = (
                f"The {end} is slotted or cut askew. The {lost * 1e3:.2f} mm that lack wall all round are left out."
            )
            notices.add(Notice("ragged-end", message, place=source, size=lost, subject=end))
    start, stop = (_end_face(survey, x[first], -1), _end_face(survey, x[last], 1)) if margin else x[[first, last]]
    return slice(first, last + 1), start, stop


def _ports(x: Floats, walls: Floats, broken: Mask, noise: float) -> list[slice]:
    """The broken stretches that are longer than a noisy step, with the rims of their openings."""
    radius = row_quantiles(walls, 0.5)
    slack, ports = 0.001 * radius + 6 * noise, np.zeros(len(x), dtype=bool)
    rim = (row_quantiles(walls, 1) > radius + slack) & (row_quantiles(walls, 0) > radius - slack)
    for run in _runs(broken):
        ports[run] = np.ptp(x[run]) > 12 * noise + 0.02 * radius[run].min()
    return _runs(scipy.ndimage.binary_propagation(ports, mask=broken | rim))


def _threads(centres: Floats, radius: Floats, noise: float) -> list[slice]:
    """In a thread, the centre of the section circles the axis once in every pitch."""
    found = []
    for run in _runs(np.linalg.norm(centres, axis=1) > 0.004 * radius + 2 * noise):
        turn = np.diff(np.unwrap(np.arctan2(*centres[run].T)))
        if abs(turn.sum()) > max(3 * np.pi, 0.7 * np.abs(turn).sum()):
            found.append(run)
    return found


def _out_of_round(misfits: Floats, is_whole: bool, noise: float) -> Floats:
    if is_whole and noise > _MEASURED:
        misfits = np.fft.irfft(np.fft.rfft(misfits)[:, : _LOBES + 1], misfits.shape[1])
    elif noise > _MEASURED:
        misfits = scipy.ndimage.uniform_filter1d(misfits, 5, axis=1)
    return np.asarray(np.ptp(misfits, axis=1)) if misfits.size else np.zeros(len(misfits))


def _corners(points: Floats, tolerance: float) -> Floats:
    """The few points that keep the wall within the tolerance, with none in the middle of a straight stretch."""
    points = points[simplified(points, tolerance)]
    kept = [0]
    for at in range(1, len(points) - 1):
        chord = points[at + 1] - points[kept[-1]]
        between = points[kept[-1] + 1 : at + 1] - points[kept[-1]]
        beyond = (between @ chord).max() > chord @ chord
        if beyond or np.abs(cross(between, chord)).max() > tolerance / 2 * np.linalg.norm(chord):
            kept.append(at)
    points = np.round(points[[*kept, -1]] / _FINEST) * _FINEST + 0.0
    return np.column_stack([np.maximum.accumulate(points[:, 0]), points[:, 1]])


def _worst(x: Floats, share: Floats, limit: float) -> tuple[float, str] | None:
    if not (runs := _runs(share > limit)):
        return None
    return float(np.nanmax(share)), _stretches(x, [slice(runs[0].start, runs[-1].stop)] if len(runs) > 3 else runs)


def _shape_doubts(wall: Wall, radius: Floats, threads: list[slice], source: str) -> list[Notice]:
    x, plain, found = wall.stations, np.ones(len(radius)), []
    for run in threads:
        plain[max(run.start - len(x) // 50, 0) : run.stop + len(x) // 50] = np.nan
    if threads:
        message = (
            f"The bore has a thread at {_stretches(x, threads)}, which is taken as a smooth wall of equal area. If a "
            "mating part fills it, leave it out with --crop, or read the assembly."
        )
        found.append(Notice("thread", message, place=source))
    if worst := _worst(x, plain * wall.out_of_round / radius, OUT_OF_ROUND):
        message = (
            f"The bore is out of round by up to {worst[0]:.1%} of its radius, at {worst[1]}. The profile has the "
            "radius of equal area, and leaves out the loss that the shape adds."
        )
        found.append(Notice("out-of-round", message, place=source, size=worst[0]))
    if worst := _worst(x, plain * wall.off_centre / radius, OFF_CENTRE):
        message = (
            f"The bore is bent or eccentric: its centre is off the axis by up to {worst[0]:.1%} of its radius, at "
            f"{worst[1]}. It is no body of revolution, and the profile takes it as straight."
        )
        found.append(Notice("bent-axis", message, place=source, size=worst[0]))
    return found


def _kind_doubts(survey: Survey, start: float, source: str) -> list[Notice]:
    found = []
    if not survey.present.all():
        message = (
            f"The wall goes only {360 * survey.present.mean():.0f}° round the axis. The rest is taken to be alike. "
            "A part that was cut open may have sprung."
        )
        found.append(Notice("part-cut-open", message, place=source, size=1 - float(survey.present.mean())))
    if not survey.two_walls:
        message = (
            "There is one wall only, so the shape is taken as the fluid itself. If it is the outside of a part, the "
            "profile is not its bore."
        )
        found.append(Notice("taken-as-fluid", message, place=source))
    elif survey.crossings.size:
        message = (
            "A solid fills the axis within the part, and is taken as the fluid itself. If it is a pin, needle or plug, "
            "the profile is not the bore."
        )
        found.append(Notice("taken-as-fluid", message, place=source))
    if places := some_of(f"x = {(x - start) * 1e3:.2f} mm" for x in survey.undercuts):
        message = (
            f"The step at {places} has an undercut or holes in its face. What cannot be seen from the axis is filled "
            "in, so a passage beside the bore is left out."
        )
        found.append(Notice("undercut-filled", message, place=source))
    return found


def _check_gaps(x: Floats, radius: Floats, source: str, notices: Notices) -> None:
    for run in _runs(np.isnan(radius)):
        around = slice(run.start - 1, run.stop + 1)
        length, where = float(np.ptp(x[around])), _stretches(x, [around])
        if length > 2 * radius[around.start]:
            raise InputError(f"{source}: the bore has no wall at {where}. Read pieces that lie apart one by one.")
        if length > 0.002 * radius[around.start]:
            message = f"The bore has no wall at {where}. The gap is bridged."
            notices.add(Notice("wall-gap", message, place=source, size=length))


def trace_wall(survey: Survey, source: str, notices: Notices) -> Wall:
    if not survey.enclosed.any():
        raise no_bore(source)
    walls, noise = survey.walls, survey.noise
    middle = row_quantiles(walls, 0.5)[:, None]
    broken = ~survey.enclosed | (np.abs(np.diff(walls, axis=1)) > _EDGE * middle).any(axis=1)
    # A long slit, such as a missing facet, does not end the bore.
    slit = _runs(broken & ((np.abs(walls - middle) < _EDGE * middle).mean(axis=1) > 0.75))
    whole = ~broken
    for run in slit:
        whole[run] = np.ptp(survey.x[run]) > middle[run].min()
    inside, start, end = _extent(survey, whole, source, notices)
    x, walls, broken = survey.x[inside] - start, walls[inside], broken[inside]
    centres, misfits = (np.where(broken[:, None], np.nan, values[inside]) for values in survey.circles)

    radius = np.where(broken, row_quantiles(walls, 0.5), np.sqrt((walls**2).mean(axis=1)))
    radius[np.isfinite(walls).mean(axis=1) < 0.3] = np.nan
    _check_gaps(x, radius, source, notices)
    known = np.isfinite(radius)
    x, walls, centres, misfits, radius = (values[known] for values in (x, walls, centres, misfits, radius))
    if ports := _ports(x, walls, broken[known], noise):
        message = (
            f"A side port, slot or hole in the surface breaks the wall at {_stretches(x, ports)}, so the bore is no "
            "body of revolution. The profile has it closed, and leaves out its loss and any flow through it."
        )
        notices.add(Notice("side-port", message, place=source))
    for run in ports:
        radius[run], centres[run], misfits[run] = row_quantiles(walls[run], 0.25), np.nan, np.nan

    if noise > _MEASURED:
        radius = _level_ends(x, radius, noise)
    points = np.column_stack([np.r_[0, x, end - start], np.pad(radius, 1, mode="edge")])
    points = _corners(points, max(min(_TOLERANCE, 2e-4 * radius.min()), 3.5 * survey.error))
    # Measured square to the wall, or the least tilt would make a steep shoulder look oval.
    reach = max(10 * noise, _FINEST)
    slope = (np.interp(x + reach, *points.T) - np.interp(x - reach, *points.T)) / (2 * reach)
    unround = _out_of_round(misfits, bool(survey.present.all()), noise) / np.hypot(1, slope)
    wall = Wall(start, points, x, unround, np.linalg.norm(centres, axis=1) / np.hypot(1, slope))
    notices.extend(_kind_doubts(survey, start, source))
    notices.extend(_shape_doubts(wall, radius, _threads(centres, radius, noise), source))
    return wall
