"""Closes the seams and holes of a surface."""

from dataclasses import dataclass

import numpy as np
import scipy

from cfdlink.geometry.part.ports.surgery import sides
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import pieces

_SEAM = 0.12  # of a loop's size: between shores that lie closer, a fan would stand across the bore


@dataclass(frozen=True, eq=False)
class Patch:
    """What closes a hole."""

    centre: Floats
    width: float
    rows: slice


def _free_edges(triangles: Indices, count: int) -> Indices:
    edges = np.sort(sides(triangles), axis=1)
    keys, uses = np.unique(edges[:, 0] * count + edges[:, 1], return_counts=True)
    return np.column_stack(np.divmod(keys[uses == 1], count))


def _shores(ends: Floats, widest: Floats) -> Indices:
    """For each edge (n, 2, 3), the nearest that runs along it within this distance, or -1."""
    start, way, middle, rows = ends[:, 0], ends[:, 1] - ends[:, 0], ends.mean(axis=1), np.arange(len(ends))
    length = np.linalg.norm(way, axis=1)
    owner = np.repeat(rows, steps := np.ceil(4 * length / widest).astype(int))
    share = (np.arange(len(owner)) - (np.cumsum(steps) - steps)[owner] + 0.5) / steps[owner]
    tree = scipy.spatial.KDTree(start[owner] + share[:, None] * way[owner])
    near = owner[tree.query(middle, min(32, len(owner)))[1].reshape(len(ends), -1)]
    offsets = middle[:, None] - start[near]
    along = (offsets * way[near]).sum(axis=2) / length[near] ** 2
    is_parallel = np.abs((way[:, None] * way[near]).sum(axis=2)) > 0.9 * length[:, None] * length[near]
    is_beside = is_parallel & (near != rows[:, None]) & (np.abs(along - 0.5) <= 0.52)
    apart = np.where(is_beside, np.linalg.norm(offsets - along[..., None] * way[near], axis=2), np.inf)
    return np.where(apart.min(axis=1) < widest, near[rows, apart.argmin(axis=1)], -1)


def mended(points: Floats, triangles: Indices) -> tuple[Floats, Indices, list[Patch]]:
    """With every seam stitched, and a fan over every hole. A bare wall so becomes the solid of its fluid."""
    if not (edges := _free_edges(triangles, len(points))).size:
        return points, triangles, []
    loop = np.unique(pieces(edges, len(points))[edges[:, 0]], return_inverse=True)[1]
    loops = np.split(np.argsort(loop, kind="stable"), np.cumsum(np.bincount(loop))[:-1])
    sizes = np.array([np.ptp(points[edges[rows].ravel()], axis=0).max() for rows in loops])
    shores, patches, added, count = _shores(points[edges], _SEAM * sizes[loop]), list[Patch](), [], len(triangles)
    for rows in loops:
        ends = points[edges[rows]]
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        if len(rows) < 3 or np.average(shores[rows] >= 0, weights=lengths) > 0.6:
            rows = rows[shores[rows] >= 0]
            added.append(np.column_stack([np.repeat(edges[rows], 2, axis=0), edges[shores[rows]].ravel()]))
        else:
            centre = np.average(ends.mean(axis=1), axis=0, weights=lengths)
            area = np.linalg.norm(np.cross(ends[:, 0] - centre, ends[:, 1] - centre), axis=1).sum() / 2
            added.append(np.column_stack([edges[rows], np.full(len(rows), len(points) + len(patches))]))
            patches.append(Patch(centre, float(np.sqrt(4 * area / np.pi)), slice(count, count + len(rows))))
        added[-1] = added[-1][(added[-1][:, :2] != added[-1][:, 2:]).all(axis=1)]
        count += len(added[-1])
    return np.vstack([points, *(patch.centre for patch in patches)]), np.vstack([triangles, *added]), patches
