"""Where a bore is no body of revolution: a notice if its profile is approximate, a refusal if it is false."""

from collections.abc import Iterable

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.part.survey import Survey, runs
from cfdlink.geometry.part.wall import Wall, stretches
from cfdlink.geometry.plane import Floats
from cfdlink.notices import Notice, some_of

OUT_OF_ROUND = 0.06  # of the radius, from peak to valley. Such lobes add up to 3 % to zeta: benchmarks/parts_3d.py
OFF_CENTRE = 0.03  # of the radius
_BEND = np.radians(16)  # between the two outer quarters of the bore
_CENTRE_BODY, _BLOCKAGE = 0.3, 0.5  # of the bore's area
_CORE = 0.7  # of the open area, within a circle about the axis
_CHANNELS = 8.5
_BYPASS = 0.5  # of the bore's least area
_RIB = 0.04  # of the radius, between neighbouring rays; the lobes of a crimp have a third of it
# The other doubts are of the file or of its reading, and a solution in 3D would not settle them. Nor could its mesh
# follow a thread, which a mating part mostly fills.
_NOT_REVOLVED = {
    "side-port": "a side port or hole breaks its wall",
    "obstacle": "an obstacle stands in its bore",
    "bent-axis": "its bore is bent or eccentric",
    "out-of-round": "its bore is out of round",
    "several-bores": "more than one passage goes through it",
}


def why_not_revolved(notices: Iterable[Notice]) -> str:
    """From a bore's notices, the main way in which its profile is untrue to the part. Empty if there is none."""
    codes = {notice.code for notice in notices}
    return next((why for code, why in _NOT_REVOLVED.items() if code in codes), "")


def _worst(x: Floats, share: Floats, limit: float) -> tuple[float, str] | None:
    if not (over := runs(share > limit)):
        return None
    return float(np.nanmax(share)), stretches(x, [slice(over[0].start, over[-1].stop)] if len(over) > 3 else over)


def _shape_doubts(wall: Wall, source: str) -> list[Notice]:
    x, radius, found = wall.stations, wall.openings.radius, []
    threads, plain = runs(wall.threaded), np.ones(len(x))
    for run in threads:
        plain[max(run.start - len(x) // 50, 0) : run.stop + len(x) // 50] = np.nan
    if threads:
        message = (
            f"The bore has a thread at {stretches(x, threads)}, which is taken as a smooth wall of equal area. If a "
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


def _check_obstacles(survey: Survey, wall: Wall, source: str) -> None:
    openings, x = wall.openings, wall.stations
    for run in runs(openings.blockage > 0):
        here = openings[run]
        # Ribs that fade into a narrower bore do not squeeze the flow.
        beside = openings.radius[[max(run.start - 1, 0), min(run.stop, len(x) - 1)]]
        squeezes = (here.radius < 0.9 * beside.min()) | (run.start == 0) | (run.stop == len(x))
        large = (here.blockage > _BLOCKAGE) & (here.least**2 < _CORE * here.radius**2) & squeezes
        false = large | (here.on_axis & (here.blockage > _CENTRE_BODY)) | (here.channels > _CHANNELS)
        if not false.any():
            continue
        worst = int(np.argmax(np.where(false, here.blockage, -1)))
        if here.channels[false].max() > 1.5:
            cause = "the flow is split among several holes or passages"
        else:
            cause = "the flow has to go round a body on the axis" if here.on_axis[worst] else "the flow is pushed aside"
        raise InputError(
            f"{source}: the bore does not go straight through at {stretches(x, [run])} from the inlet, near "
            f"{survey.axis.place(wall.start + x[run][worst])}. There {cause}, and {here.blockage[worst]:.0%} of the "
            "section is blocked. One round bore would give a false loss, so the part has no profile."
        )


def check_cloud(survey: Survey, wall: Wall, source: str) -> None:
    """Points do not show which side is solid, and the few waves that are fitted to them cannot follow an obstacle."""
    walls = survey.walls[np.searchsorted(survey.x, wall.start + wall.stations).clip(max=len(survey.x) - 1)]
    steep = (np.abs(np.diff(walls, axis=1)) > _RIB * wall.openings.radius[:, None]).any(axis=1)
    found = runs(steep | (wall.openings.blockage > 0.05))
    if found := [run for run in found if np.ptp(wall.stations[run]) > 0.1 * wall.openings.radius[run].min()]:
        raise InputError(
            f"{source}: a rib, pin or other obstacle stands in the bore at {stretches(wall.stations, found)} from the "
            "inlet. Points alone do not show its open area. Export the scan as a surface, in STL or PLY."
        )


def _is_seen_from_its_curve(survey: Survey) -> bool:
    """From the centre of its curve a bend looks like half a nozzle, but one whose sections are discs."""
    if survey.present.all() or survey.cuts is None:
        return False
    station, ray, r = survey.cuts()
    farthest = np.full(survey.radii.shape, np.nan)
    np.fmax.at(farthest, (station, ray), r)
    discs = []
    for thickness in (farthest - survey.radii).T[survey.present]:
        x, thickness = survey.x[np.isfinite(thickness)], thickness[np.isfinite(thickness)]
        chord = np.sqrt(np.maximum(1 - (2 * (x - x[0]) / np.ptp(x) - 1) ** 2, 0)) * thickness.max()
        discs.append(np.abs(thickness - chord).mean() < 0.04 * thickness.max())
    return bool(np.mean(discs) > 0.4)


def _turns(survey: Survey, wall: Wall) -> bool:
    """Whether the two ends of the bore lean away from the axis, as those of a bend do from its chord."""
    x, centres = survey.x - wall.start, survey.circles[0]
    known = np.isin(x, wall.stations[np.isfinite(wall.off_centre)])
    if known.sum() < 40 or wall.threaded.any():
        return False
    slopes = []
    for end in np.array_split(np.flatnonzero(known), 4)[::3]:
        before, after = end[: -(len(end) // 5)], end[len(end) // 5 :]
        slopes.append(np.median((centres[after] - centres[before]) / (x[after] - x[before] + 1e-12)[:, None], axis=0))
    lean = np.arctan(np.linalg.norm(slopes, axis=1))
    return bool(slopes[0] @ slopes[1] < 0 and lean.sum() > _BEND and lean.min() > _BEND / 8)


def _opening_doubts(wall: Wall, source: str) -> list[Notice]:
    found = []
    if ports := runs(wall.openings.port):
        message = (
            f"A side port, slot or hole in the surface breaks the wall at {stretches(wall.stations, ports)}, so the "
            "bore is no body of revolution. The profile has it closed, and leaves out its loss and any flow through it."
        )
        found.append(Notice("side-port", message, place=source))
    if worst := _worst(wall.stations, wall.openings.blockage, 0):
        drag = worst[0] / (1 - worst[0]) ** 2  # a coefficient of 1, on the velocity beside the obstacle
        message = (
            f"An obstacle, such as a rib, pin or web, blocks up to {worst[0]:.1%} of the bore at {worst[1]}. The "
            "profile has the open area of each section, so the obstacle's drag is only approximated, and its own "
            "friction is left out. The real loss may be higher"
            + (f": a blunt body of this size has a zeta of about {drag:.2g} in that bore." if drag < 1 else ".")
        )
        found.append(Notice("obstacle", message, place=source, size=worst[0]))
    return found


def _kind_doubts(survey: Survey, wall: Wall, source: str) -> list[Notice]:
    found = []
    if not survey.present.all():
        message = (
            f"The wall goes only {360 * survey.present.mean():.0f}° round the axis. The rest is taken to be alike. "
            "A part that was cut open may have sprung."
        )
        found.append(Notice("part-cut-open", message, place=source, size=1 - float(survey.present.mean())))
    area = sum(area for least, area in survey.bypasses if least > wall.points[:, 1].max())
    if not survey.is_fluid and area > _BYPASS * np.pi * wall.points[:, 1].min() ** 2:
        message = (
            f"An annular gap or further holes, of about {area * 1e6:.3g} mm2, go through the part beside the bore. "
            "The profile is the central bore alone, and holds only if nothing flows through them."
        )
        found.append(Notice("several-bores", message, place=source))
    # The face of an obstacle is no step, unless it takes most of the bore.
    x, blockage = wall.stations, wall.openings.blockage
    steps = [at - wall.start for at in survey.undercuts if x[0] <= at - wall.start <= x[-1]]
    beside = [blockage[max(np.searchsorted(x, at) - 2, 0) :][:6].max(initial=0) for at in steps]
    steps = [at for at, share in zip(steps, beside, strict=True) if not 0 < share <= _BLOCKAGE]
    if places := some_of(f"x = {at * 1e3:.2f} mm" for at in steps):
        message = (
            f"The step at {places} has an undercut or holes in its face. What cannot be seen from the axis is filled "
            "in, unless it leads back into the bore. If a side port feeds it, as in an ejector, that flow is left out."
        )
        found.append(Notice("undercut-filled", message, place=source))
    return found


def fluid_doubt(survey: Survey, source: str) -> Notice:
    """For a shape that is taken as the fluid though nobody said so."""
    if survey.two_walls:
        message = (
            "A solid fills the axis within the part, and is taken as the fluid itself. If it is a pin, needle or plug, "
            "the profile is not the bore."
        )
    else:
        message = (
            "There is one wall only, so the shape is taken as the fluid itself. If it is the outside of a part, the "
            "profile is not its bore."
        )
    return Notice("taken-as-fluid", f"{message} --solid fluid confirms it.", place=source)


def wall_doubts(survey: Survey, wall: Wall, source: str) -> list[Notice]:
    """For the wall's stations. It raises where the profile would be false."""
    if not wall.stations.size:
        return []
    _check_obstacles(survey, wall, source)
    if _is_seen_from_its_curve(survey) or _turns(survey, wall):
        raise InputError(
            f"{source}: the part is a bend, so its bore does not go straight through, and it has no profile. It was "
            f"seen from --axis={survey.axis.pointing(None)}."
        )
    return _opening_doubts(wall, source) + _kind_doubts(survey, wall, source) + _shape_doubts(wall, source)
