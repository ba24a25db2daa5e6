"""What snappyHexMesh is asked for: the box that it carves the fluid from, and where its cells are smaller."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfdlink.geometry.plane import Floats
from cfdlink.geometry.solid import Solid
from cfdlink.mesh.quality import dot, unit

ACROSS = 14.0  # cells over the fastest round section, at refinement 1 and before the wall's layers
_ACROSS_GAP = 4.0  # the least over a slot or an annulus
_SLOW = 0.15  # cells grow with this power of the speed's fall
_STILL = 0.004  # of the flow: a ball that passes less is in a dead leg
_JET = 2.0  # radii round a narrow place, in which its jet needs its cells
_STUB = 0.6  # bores of pipe that are carved with the part
_SHARP = np.radians(25)


@dataclass(frozen=True, eq=False)
class Carving:
    """Its own lengths are in cells of the box, along ``axes`` from the centre of the inlet."""

    solid: Solid
    refinement: float
    attempt: int = 0  # each shifts the box, which cures a fault that is chance

    @cached_property
    def axes(self) -> Floats:
        """x runs into the inlet. z is square to the first mirror, or else to both ports, so that cells line up."""
        inlet, outlet = self.solid.enclosure.ports
        x = -np.array(inlet.direction)
        normals = [*self.solid.mirrors, np.cross(x, outlet.direction), np.cross(x, np.subtract(outlet.centre, inlet.centre)) / inlet.diameter, *np.eye(3)]
        z = unit(next(rest for normal in normals if np.linalg.norm(rest := normal - (normal @ x) * x) > 0.1))
        return np.array([x, np.cross(z, x), z])

    @cached_property
    def _wanted(self) -> tuple[Floats, Floats]:
        """The balls that carry flow, and the size of cell that each needs."""
        solid, inlet = self.solid, self.solid.enclosure.inlet.diameter / 2
        share = solid.speeds * (solid.balls[:, 3] / inlet) ** 2
        flowing = share >= min(_STILL, share.max() / 4)
        balls, speeds = solid.balls[flowing], solid.speeds[flowing]
        stream = np.maximum(inlet / np.sqrt(speeds), balls[:, 3])  # the radius that would pass all the flow
        slowness = np.maximum((inlet / solid.profile.r.min()) ** 2 / speeds, 1) ** _SLOW
        sizes = np.minimum(np.sqrt(balls[:, 3] * stream) * slowness / ACROSS, balls[:, 3] / _ACROSS_GAP)
        return balls, 2 * sizes / self.refinement

    @cached_property
    def cell(self) -> float:
        """In metres. It is a power of two times the finest, and leaves each pipe six cells at least."""
        sizes = self._wanted[1]
        finest = float(sizes.min()) * (1 - 0.04 * self.attempt)
        return finest * 2.0 ** int(self._halvings(float(np.quantile(sizes, 0.9)), finest))

    @staticmethod
    def _halvings(coarse: Floats | float, fine: Floats | float) -> Floats:
        return np.asarray(np.maximum(np.floor(np.log2(coarse / fine) + 0.35), 0))

    @cached_property
    def regions(self) -> dict[tuple[float, int], Floats]:
        """By distance and level, the points round which cells are halved that often."""
        balls, sizes = self._wanted
        levels = np.ceil(np.log2(self.cell / sizes) - 0.35).astype(int)
        reach = 1.25 ** np.ceil(np.log(_JET * balls[:, 3] / self.cell) / np.log(1.25))
        keys = sorted({(float(distance), int(level)) for distance, level in zip(reach, levels, strict=True) if level > 0})
        return {key: self.local(balls[(reach == key[0]) & (levels == key[1]), :3]) for key in keys}

    @property
    def stubs(self) -> tuple[float, float]:
        inlet, outlet = self.solid.enclosure.ports
        return _STUB * inlet.diameter, _STUB * outlet.diameter

    @cached_property
    def surfaces(self) -> dict[str, Floats]:
        return {name: self.local(corners) for name, corners in self.solid.enclosure.closed(self.stubs).items()}

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """Its lowest and highest corner, a whole number of cells apart."""
        wall = self.surfaces["wall"]
        low = np.floor(wall.min(axis=(0, 1))) - 1.0
        low[0] = self.surfaces["inlet"][0, 0, 0] - 1.03
        low -= 0.27 * self.attempt
        low[3 - len(self.solid.mirrors) :] = 0
        return low, low + np.ceil(wall.max(axis=(0, 1)) - low) + 1

    @property
    def inside(self) -> Floats:
        """A point in the inlet's stub, on no face of any cell."""
        bore = self.solid.enclosure.inlet.diameter / self.cell
        return np.array([-0.4813 * _STUB, 0.0731, 0.0913]) * bore

    @cached_property
    def edges(self) -> Floats:
        """The ends (n, 2, 3) of the sharp edges, the rims of the two stubs among them."""
        corners = np.concatenate(list(self.surfaces.values()))
        points, number = np.unique(corners.reshape(-1, 3).round(6), axis=0, return_inverse=True)
        triangles = number.reshape(-1, 3)
        sides = np.sort(np.stack([triangles, triangles[:, [1, 2, 0]]], axis=2).reshape(-1, 2))
        along = unit(points[sides[:, 1]] - points[sides[:, 0]])
        wing = points[triangles[:, [2, 0, 1]].ravel()] - points[sides[:, 0]]
        wing -= dot(wing, along)[:, None] * along
        real = np.flatnonzero((dot(wing, wing) > 1e-10) & (sides[:, 0] != sides[:, 1]))
        order = real[np.lexsort(sides[real].T)]
        first, second = order[:-1], order[1:]
        sharp = (sides[first] == sides[second]).all(axis=1) & (dot(unit(wing[first]), unit(wing[second])) > -np.cos(_SHARP))
        return np.asarray(points[sides[first[sharp]]])

    def local(self, points: Floats) -> Floats:
        return np.asarray((points - self.solid.enclosure.inlet.centre) @ self.axes.T / self.cell)

    def in_space(self, points: Floats) -> Floats:
        return np.asarray(points @ self.axes * self.cell + self.solid.enclosure.inlet.centre)
