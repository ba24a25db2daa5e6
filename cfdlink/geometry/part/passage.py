"""Where the fluid is along each ray, also behind what stands in the bore."""

from dataclasses import dataclass

import numpy as np
import scipy

from cfdlink.geometry.part.survey import Mask, Survey, clear_of_cuts, ranges, row_quantiles
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import pieces


@dataclass(frozen=True, eq=False)
class Passage:
    """The stretches of the rays that the flow passes through. A stretch that leaves by a port has no end."""

    cell: Indices  # the station and ray of each stretch, as a place in the survey's flattened walls
    near: Floats
    far: Floats
    channel: Indices  # the same for stretches that join within their section
    sound: Mask  # for each station and ray, whether it meets the surface as often as it must if that is closed

    @property
    def station(self) -> Indices:
        return self.cell // self.sound.shape[1]

    @property
    def outermost(self) -> Floats:
        """For each station and ray, where the fluid ends. Zero if there is none."""
        outermost = np.zeros(self.sound.size)
        np.maximum.at(outermost, self.cell, self.far)
        return outermost.reshape(self.sound.shape)

    def squares(self, within: Floats) -> Floats:
        """What each stretch adds to its section's radius squared, inside one radius for each station."""
        limit = within[self.station]
        return np.asarray((np.minimum(self.far, limit) ** 2 - np.minimum(self.near, limit) ** 2) / self.sound.shape[1])


def _reached(count: int, links: Indices, starts: Indices) -> Mask:
    """What the links lead to, each taken one way only."""
    links = np.hstack([links, [np.full(len(starts), count), starts]])
    graph = scipy.sparse.csr_array((np.ones(links.shape[1]), tuple(links)), shape=(count + 1, count + 1))
    return np.isin(np.arange(count), scipy.sparse.csgraph.breadth_first_order(graph, count, return_predecessors=False))


def _links(cell: Indices, near: Floats, far: Floats, neighbour: Indices, reach: float, slack: float) -> Indices:
    """Pairs of stretches that go on in each other, each with one in its neighbouring cell."""
    low, high, slack = near / (2 * reach), np.minimum(far, reach) / (2 * reach), slack / (2 * reach)
    first = np.searchsorted(cell + high, neighbour + low + slack)
    pairs = np.array(ranges(first, np.maximum(first, np.searchsorted(cell + low, neighbour + high - slack))))
    # A thin wall that lies askew lets its two sides overlap a little, so each stretch keeps its best match only.
    overlap, kept = high[pairs].min(axis=0) - low[pairs].max(axis=0), np.zeros(pairs.shape[1], dtype=bool)
    for side in pairs:
        best = np.zeros(len(cell))
        np.maximum.at(best, side, overlap)
        kept |= (overlap == best[side]) & np.isfinite(far[side])
    return pairs[:, kept]


def _reach(survey: Survey) -> float:
    """The widest that the bore is seen to be. Beyond it lie bolt holes and the clearances of an assembly."""
    widest = np.where(survey.broken, row_quantiles(survey.walls, 0.5), survey.walls.max(axis=1))
    mostly_walled = np.isfinite(survey.walls).mean(axis=1) > 0.5
    return 1.02 * float(np.max(widest[mostly_walled & ~survey.blocked], initial=0))


def _in_sight(survey: Survey) -> Passage:
    cell = np.flatnonzero(np.broadcast_to(~survey.blocked[:, None], survey.walls.shape))
    far = np.nan_to_num(survey.walls.ravel()[cell], nan=np.inf)
    return Passage(cell, np.zeros(len(cell)), far, cell // survey.walls.shape[1], np.isfinite(survey.walls))


def find_passage(survey: Survey) -> Passage:
    """Fluid and solid alternate along a ray. Fluid that is out of sight counts if the flow can enter and leave it."""
    is_plain = not (survey.broken.any() or survey.blocked.any() or survey.undercuts)
    # A fluid inside its own part shares faces with it, so there the two do not alternate.
    if survey.cuts is None or is_plain or (survey.is_fluid and survey.has_part_round_it):
        return _in_sight(survey)
    if not (reach := _reach(survey)):
        return _in_sight(survey)
    (stations, rays), reliable = survey.walls.shape, clear_of_cuts(survey.present)
    at, ray, r = survey.cuts()
    cut, r = (at * rays + np.cumsum(reliable)[ray] - 1)[reliable[ray]], r[reliable[ray]]
    counts = np.bincount(cut, minlength=stations * rays)
    cell, rank = ranges(np.zeros_like(counts), counts + 1)
    near, far = np.zeros(len(cell)), np.full(len(cell), np.inf)
    near[rank > 0] = far[rank < counts[cell]] = r[np.lexsort((r, cut))]

    blocked = np.repeat(survey.blocked, rays)
    sound = (counts % 2 == blocked) == (survey.two_walls and not survey.is_fluid)
    seen = (rank == 0) & survey.in_the_clear[cell // rays]
    slack = 0.002 * reach + 6 * survey.noise
    kept = (rank % 2 == blocked[cell]) & ((rank == 0) | (sound[cell] & (np.minimum(far, reach) - near > slack)))
    hollow = np.unique(cell[(rank == 0) & ~seen & np.isinf(far)] // rays)  # the inside of a thermowell
    kept &= (rank > 0) | ~np.isin(cell // rays, hollow)
    cell, near, far, seen = cell[kept], near[kept], far[kept], seen[kept]
    if seen.all():
        return Passage(cell, near, far, cell // rays, sound.reshape(stations, rays))

    columns = np.flatnonzero(reliable)
    has_next = reliable[(columns + 1) % len(reliable)][cell % rays]
    beside = np.where(has_next, cell - cell % rays + (cell + 1) % rays, -2)
    around, along = (_links(cell, near, far, neighbour, reach, slack) for neighbour in (beside, cell + rays))
    on_axis = np.flatnonzero((near[1:] == 0) & (near[:-1] == 0) & (np.diff(cell // rays) == 0))
    around = np.hstack([around, [on_axis, on_axis + 1]])

    links = np.hstack([around, along])
    room = pieces(links[:, ~seen[links].any(axis=0)].T, len(cell))
    # A room that opens outward belongs to a port, unless the flow has no other way round a body on the axis.
    inside = seen | ~survey.in_the_clear[cell // rays] | ~np.isin(room, room[~seen & np.isinf(far)])
    channel = pieces(around[:, inside[around].all(axis=0)].T, len(cell))
    onward, count = channel[along[:, inside[along].all(axis=0)]], int(channel.max()) + 1
    from_inlet = _reached(count, onward, channel[seen | (cell < rays)])
    to_outlet = _reached(count, onward[::-1], channel[seen | (cell >= (stations - 1) * rays)])
    flows = inside & (from_inlet & to_outlet)[channel]
    return Passage(cell[flows], near[flows], far[flows], channel[flows], sound.reshape(stations, rays))
