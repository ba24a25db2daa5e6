"""The planes in which the wetted walls of a passage are their own image."""

import numpy as np

from cfdlink.geometry.fluid_grid import FluidGrid
from cfdlink.geometry.plane import Floats

TOLERANCE = 0.003  # of the local bore
_STRAYS, _FARTHEST = 0.001, 2.0  # this share of a noisy wall may miss by up to so many tolerances
_SAMPLES, _PROBES = 12_000, 150


def mirror_planes(grid: FluidGrid, walls: Floats, balls: Floats, *, is_coaxial: bool) -> Floats:
    """Their normals. They hold the x axis, and unless the ports are coaxial, the y axis too."""
    import pyvista as pv
    from scipy.optimize import minimize_scalar
    from scipy.spatial import KDTree

    tree = KDTree(grid.wall_points)
    surface = pv.PolyData.from_regular_faces(walls.reshape(-1, 3), np.arange(3 * len(walls)).reshape(-1, 3))
    points = grid.wall_points
    allowed = TOLERANCE * 2 * balls[KDTree(balls[:, :3]).query(points, eps=0.2)[1], 3]

    def images(of: Floats, angle: float) -> Floats:
        return np.asarray(of - 2 * np.outer(of @ _normal(angle), _normal(angle)))

    def rough_misses(of: Floats, angle: float) -> Floats:
        """From the tangent plane at the nearest wetted point. Too large at edges, where that is of another face."""
        image = images(of, angle)
        gaps, nearest = tree.query(image)
        return np.maximum(
            np.abs(((image - points[nearest]) * grid.wall_normals[nearest]).sum(axis=1)), gaps - 1.5 * grid.pitch
        )

    def misses(of: Floats, angle: float) -> Floats:
        image = images(of, angle)
        return np.asarray(
            np.linalg.norm(surface.find_closest_cell(image, return_closest_point=True)[1] - image, axis=1)
        )

    def is_mirror(angle: float) -> bool:
        rough = rough_misses(points, angle) / allowed
        doubtful, strays = np.argsort(-rough)[: max(int((rough > 0.7).sum()), 2)], 0
        for rows in np.array_split(doubtful, 1 + len(doubtful) // 500):
            miss = misses(points[rows], angle) / allowed[rows]
            strays += int((miss > 1).sum())
            if miss.max() > _FARTHEST or strays > _STRAYS * len(points):
                return False
        return True

    def planes(angle: float) -> list[Floats]:
        if not is_mirror(angle):
            return []
        return [_normal(angle)] + ([_normal(angle + np.pi / 2)] if is_coaxial and is_mirror(angle + np.pi / 2) else [])

    found = planes(0.0)
    if is_coaxial and len(found) < 2:
        # The points that have no image in some planes tell most about the angle.
        some = points[:: 1 + len(points) // _SAMPLES]
        telling = np.argsort(-sum(rough_misses(some, angle) for angle in (0.3, 1.1, 2.3)))
        probes = some[
            np.concatenate([telling[: _PROBES // 2], telling[: len(some) // 4 : 1 + len(some) // (2 * _PROBES)]])
        ]
        angles, step = np.linspace(0, np.pi, 180, endpoint=False, retstep=True)
        scores = np.array([rough_misses(probes, angle).mean() for angle in angles])
        dips = np.flatnonzero((scores <= np.roll(scores, 1)) & (scores <= np.roll(scores, -1)))
        for start in angles[dips[np.argsort(scores[dips])][:4]]:
            fit = minimize_scalar(
                lambda angle: np.square(misses(probes, angle)).sum(),
                bounds=(start - 1.5 * step, start + 1.5 * step),
                options={"xatol": 1e-5},
            )
            if len(found := max(found, planes(round(fit.x, 5)), key=len)) == 2:
                break
    return np.reshape(found, (-1, 3))


def _normal(angle: float) -> Floats:
    return np.array([0.0, -np.sin(angle), np.cos(angle)])
