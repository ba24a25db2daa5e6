"""Rays against triangles. They need no closed or oriented surface, and are as good for a small bore as a large one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import area_vectors, unit


def spokes(direction: Floats, count: int) -> Floats:
    """Unit vectors all round a direction. An odd start keeps them off the seams of a drawing."""
    x, y, z = direction.tolist()
    sign = 1 if z >= 0 else -1
    k = -1 / (sign + z)  # two vectors across it, far sooner than by cross products
    across = [[1 + sign * x * x * k, sign * x * y * k, -sign * x], [x * y * k, sign + y * y * k, -y]]
    turn = 0.0137 + 2 * np.pi / count * np.arange(count)
    return np.asarray(np.column_stack([np.cos(turn), np.sin(turn)]) @ across)


@dataclass(frozen=True, eq=False)
class Ring:
    """A section of a bore, as the distances to its wall along even spokes."""

    centre: Floats
    direction: Floats
    radii: Floats

    @cached_property
    def radius(self) -> float:
        """Of equal area."""
        return float(np.sqrt(np.mean(self.radii**2)))

    @property
    def unround(self) -> float:
        return float(np.ptp(self.radii)) / self.radius

    def at(self, beyond: float) -> Floats:
        return self.centre + beyond * self.direction


class Scene:
    def __init__(self, points: Floats, triangles: Indices) -> None:
        import pyvista
        from vtkmodules.vtkCommonCore import reference
        from vtkmodules.vtkCommonDataModel import vtkGenericCell, vtkStaticCellLocator

        self.points, self.triangles = points, triangles
        self.size = float(np.linalg.norm(np.ptp(points, axis=0)))
        # VTK's tolerances are absolute, so it sees the part at one size and place.
        self._middle, self._scale = points.mean(axis=0), 100 / self.size
        self._mesh = pyvista.PolyData.from_regular_faces((points - self._middle) * self._scale, triangles)
        self._locator = vtkStaticCellLocator()
        self._locator.SetDataSet(self._mesh)
        self._locator.SetNumberOfCellsPerNode(1 if len(triangles) < 50_000 else 10)
        self._locator.BuildLocator()
        self._answer = reference(0.0), [0.0] * 3, [0.0] * 3, reference(0), reference(0), vtkGenericCell()

    def cast(self, starts: Floats, directions: Floats, reach: float | None = None) -> tuple[Floats, Indices]:
        """How far each ray gets, and the triangle that it meets. Infinity and -1 where it meets none within reach."""
        reach = reach or 2 * self.size
        starts, directions = np.broadcast_arrays(np.atleast_2d((starts - self._middle) * self._scale), directions)
        ends, meet, answer = starts + reach * self._scale * directions, self._locator.IntersectWithLine, self._answer
        found = [
            (answer[0].get(), answer[4].get()) if meet(start, end, 1e-9, *answer) else (np.inf, -1)
            for start, end in zip(starts.tolist(), ends.tolist(), strict=True)
        ]
        shares, met = np.reshape(found, (-1, 2)).T
        return shares * reach, met.astype(np.int64)

    def distance(self, start: Floats, direction: Floats) -> float:
        return float(self.cast(start, direction)[0][0])

    def normals(self, rows: Indices) -> Floats:
        return unit(area_vectors(self.points[self.triangles[rows]]))

    def ring(self, centre: Floats, direction: Floats, reach: float, count: int = 16, rounds: int = 1) -> Ring | None:
        """The section through a point, about its own centre. None where the wall does not go all round."""
        across = spokes(direction, count)
        for _ in range(rounds):
            radii = self.cast(centre, across, reach)[0]
            if not np.isfinite(radii).all() or radii.min() < 1e-6 * self.size:
                return None
            shift = 2 / 3 * radii**3 @ across / (radii @ radii)
            centre, radii = centre + shift, np.linalg.norm(radii[:, None] * across - shift, axis=1)
            if shift @ shift < 1e-6 * radii.min() ** 2:
                break
        return Ring(centre, direction, radii)
