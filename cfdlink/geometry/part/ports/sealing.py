"""The wetted walls of a passage, with its pipes and plugs."""

from itertools import pairwise

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.part.ports.choice import Passage
from cfdlink.geometry.part.ports.ends import End
from cfdlink.geometry.part.ports.rays import spokes
from cfdlink.geometry.part.ports.surgery import Cut, Skin, band, fan, welded
from cfdlink.geometry.part.sockets import ENDS, LUG, Mouth, Pair, sloping_end
from cfdlink.geometry.plane import Floats, simplified
from cfdlink.geometry.solid import Enclosure, Port
from cfdlink.notices import Notices

_ALIKE = 0.02  # of the radius: a pipe and a bore that differ by less are joined with no step
_BRANCH = 0.1  # of the round. A tube may cover a smaller hole, such as one to feed solder through.
_BLEND = 0.05  # of the radius, over which they are joined


def _mouth(passage: Passage, end: End, name: str) -> Mouth:
    """The radius over the depth, for as far as a tube could go: up to a turn, a branch or a blind end."""
    scene, across, noise = passage.scene, spokes(end.direction, 32), passage.grain / 20
    opposite = [other.met_by(end.centre, -end.direction) - other.skin for other in passage.ends if other is not end]
    clear = scene.distance(end.at(end.skin), -end.direction) + end.skin / 2
    last = np.nanmin([clear, 0.03 + 6 * end.radius, *(depth for depth in opposite if depth > 0)])

    def section(depth: float) -> tuple[float, float, float, float]:
        """The depth, the mean and the least radius, and the share of the wall that is open."""
        radii = scene.cast(end.at(depth), across, 4 * end.radius)[0]
        median = min(np.median(radii), 4 * end.radius)
        is_open = radii > (1.5 + end.unround) * median
        near = np.where(is_open, median, radii)
        is_faceted = not noise and np.ptp(near) < 0.02 * median
        return depth, float(near.max() if is_faceted else np.sqrt(np.mean(near**2))), radii.min(), is_open.mean()

    rows = [section(end.skin)]
    for depth in np.linspace(end.skin, last, int(last / end.radius * 12) + 2)[1:]:
        if (row := section(depth))[3] > _BRANCH:
            break
        rows.append(row)
    if rows[-1][1] < 0.1 * end.radius:  # a drill's point is no stop for a tube
        while rows[1:] and rows[-1][1] < 0.995 * rows[-2][1]:
            rows.pop()
    waiting, tolerance = list(pairwise(rows)), 0.002 * end.radius + 2 * noise
    while waiting and len(rows) < 1500:
        a, b = waiting.pop(0)
        if abs(a[1] - b[1]) > tolerance and b[0] - a[0] > 1e-4 * end.radius + noise:
            rows.append(middle := section((a[0] + b[0]) / 2))
            if abs(middle[1] - (a[1] + b[1]) / 2) > tolerance / 4:
                waiting += [(a, middle), (middle, b)]
    table = np.array([(0, *rows[0][1:]), *sorted(rows)])
    lugs = table[table[:, 2] < (1 - LUG) * table[:, 1] - 4 * noise][:, [0, 2]]
    depths, radii = table[simplified(table[:, :2], tolerance / 2), :2].T
    return Mouth(name, depths, radii, noise, lugs)


def _seal(skin: Skin, end: End, port: Port, depth: float) -> tuple[list[Floats], Cut]:
    """The triangles from a port's rim to the bore's wall, and the cut that they meet."""
    radius, loops = port.diameter / 2, [port.rim(), port.rim(-depth)][: 1 + bool(depth)]
    depths = depth + np.array([end.skin, max(end.skin, _BLEND * radius)])
    rings = [skin.scene.ring(end.at(at), end.direction, 2 * radius, 48) for at in depths]
    is_flush = all(
        ring
        and np.abs(ring.radii - radius).max() + np.linalg.norm(ring.centre - end.at(at)) < _ALIKE * radius + end.skin
        for ring, at in zip(rings, depths, strict=True)
    )
    cut = skin.cut(end, depths[int(is_flush)])
    if not is_flush and end.skin > 0.005 * radius:  # keep the step square, and at the face
        loops.append(cut.loop + end.skin * end.direction)
    return [band(a, b, end.centre, end.direction) for a, b in pairwise([*loops, cut.loop])], cut


def _depths(passage: Passage, ends: list[End], pipes: Pair, asked: Pair, notices: Notices) -> list[float]:
    """How deep each pipe goes in. A fluid is drawn as it is assembled, and has no sockets."""
    mouths, depths = [_mouth(passage, end, name) for end, name in zip(ends, ENDS, strict=True)], []
    for end, mouth, other, pipe, given in zip(ends, mouths, mouths[::-1], pipes, asked, strict=True):
        if given is not None or end.is_flat:
            depth, notice = mouth.pushed_in(pipe, given or 0.0)
        else:
            depth, notice = (0.0, mouth.likely_socket(other)) if pipe is None else mouth.fitted(pipe)
        slope = None if pipe else sloping_end(mouth.end, mouth.depth, mouth.r, mouth.noise)
        notices.extend(filter(None, (notice, slope)))
        depths.append(depth)
    if sum(depths) > (length := ends[1].met_by(ends[0].centre, -ends[0].direction)) > 0:
        raise InputError(f"sockets: the two tubes would overlap, since the bore is {length * 1e3:.4g} mm long.")
    return depths


def enclosure(passage: Passage, ends: list[End], pipes: Pair, asked: Pair, notices: Notices) -> Enclosure:
    skin, added, cuts, ports = Skin(passage.scene), list[Floats](), list[Cut](), []
    for end, pipe, depth in zip(ends, pipes, _depths(passage, ends, pipes, asked, notices), strict=True):
        ports.append(Port(end.port.centre, end.port.direction, pipe or round(2 * end.radius, 9)))
        bands, cut = _seal(skin, end, ports[-1], depth)
        added, cuts = added + bands, [*cuts, cut]
    for end in passage.ends:
        if end not in ends and end not in passage.shut:
            cuts.append(skin.cut(end, end.skin))
            added.append(fan(cuts[-1].loop, end.at(end.skin), end.direction))
    # Whole pieces of the surface are kept, since the grid does not see into crevices.
    piece, bodies, wetted = skin.pieces(), passage.bodies[skin.origin], passage.wetted[skin.origin]
    own = piece[skin.triangles[:, 0]]
    is_wall = np.isin(own, piece[np.concatenate([cut.inner for cut in cuts])])
    is_other = ~np.isin(bodies, bodies[is_wall]) & np.isin(own, own[wetted])
    goes_outside = is_other | np.isin(own, piece[np.concatenate([cut.outer for cut in cuts])])
    is_outer = goes_outside & passage.exposed[skin.origin] & ~wetted
    # A plug or a joint leaves the bore's wall joined to the outside. The grid, which must then tell them apart, is
    # blind in the wedge between a chamfer and its lid, and sees the face beside the lid as wetted.
    for end in passage.ends:
        offsets = skin.points - end.centre
        is_near = (np.linalg.norm(offsets, axis=1) < 1.5 * end.radius)[skin.triangles]
        is_face = (np.abs(offsets @ end.direction) < 0.9 * end.skin)[skin.triangles].all(axis=1)
        is_outer = (is_outer & ~is_near.all(axis=1)) | (goes_outside & is_face & is_near.any(axis=1))
    corners = np.vstack([skin.points[skin.triangles[(is_wall | is_other) & ~is_outer]], *added])
    return Enclosure(*welded(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3)), ports[0], ports[1])
