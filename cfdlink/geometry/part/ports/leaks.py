"""Where a passage is open though it has no port there. Each function gives the place and the width."""

import numpy as np
import scipy

from cfdlink.geometry.part.ports.rays import Scene, spokes
from cfdlink.geometry.part.ports.spaces import OUTSIDE, Space, Spaces
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.space import unit

_RAYS = 15_000
_HAIRLINE = 0.015  # of the bore: a mesh does not get through less


def neck(spaces: Spaces, space: Space) -> tuple[Floats, float]:
    """Through which the largest ball gets out of a space that leaks."""
    grid, room = spaces.grid, scipy.ndimage.distance_transform_edt(spaces.labels == OUTSIDE)
    room[[0, -1]] = room[:, [0, -1]] = room[:, :, [0, -1]] = room.max()
    behind = np.hstack([spaces.cubes_behind(end) for end in space.ends])
    place, ball = tuple(behind[:, np.argmax(room[tuple(behind)])]), 0.9
    while (cores := scipy.ndimage.label(room > ball)[0])[place] == OUTSIDE:
        ball *= 1.4
    # The outside creeps in through the neck. Where there is no core, the leak is as wide as the bore.
    inside, reached, way = cores == cores[place], cores == OUTSIDE, room > 0.999 * ball / 1.4
    while cores[place] and not (reached & inside).any():
        reached = scipy.ndimage.binary_dilation(reached, iterations=3, mask=way)
    met = grid.centres(reached & inside) if cores[place] else grid.origin + grid.pitch * np.array([place])
    return met[np.argmin(np.linalg.norm(met - met.mean(axis=0), axis=1))], 2 * ball * grid.pitch


def slit(spaces: Spaces, space: Space) -> tuple[Floats, float] | None:
    """That is too narrow for the grid, and through which a ray from the fluid gets out."""
    if not (fluid := spaces.grid.centres(np.isin(spaces.labels, space.labels))).size:
        return None
    corners, random = spaces.closed.reshape(-1, 3), np.random.default_rng(0)
    scene, bore = Scene(corners, np.arange(len(corners)).reshape(-1, 3)), np.median([end.bore for end in space.ends])
    starts, ways = random.choice(fluid, _RAYS), unit(random.normal(size=(_RAYS, 3)))
    for ray in np.flatnonzero(scene.cast(starts, ways)[1] < 0)[:5]:
        path = starts[ray] + np.outer(np.arange(0, scene.size, max(0.01 * bore, scene.size / 500)), ways[ray])
        reach = scene.cast(np.repeat(path, 8, axis=0), np.tile(spokes(ways[ray], 8), (len(path), 1)), bore)[0]
        widths = reach.reshape(-1, 2, 4).sum(axis=1).min(axis=1)
        # Where it sees no narrows, the ray has passed a crack in a wall of no thickness.
        if _HAIRLINE * bore < widths.min() < min(4 * spaces.grid.pitch, 0.3 * bore):
            return path[np.argmin(widths)], float(widths.min())
    return None
