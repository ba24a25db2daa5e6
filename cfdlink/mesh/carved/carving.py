"""What snappyHexMesh is asked for: the box that it carves the fluid from, and where its cells are smaller."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.solid import Solid
from cfdlink.geometry.space import area_vectors, unit
from cfdlink.mesh.carved.folds import Folds
from cfdlink.mesh.quality import dot, summed

PORTS, MIRRORS = ("inlet", "outlet"), ("mirror1", "mirror2")  # the patches beside the wall
_ACROSS = 14.0  # cells over the fastest round section, at refinement 1 and before the wall's layers
_ACROSS_GAP = 4.0  # the least over a slot or an annulus
_SLOW = 0.15  # cells grow with this power of the speed's fall
_STILL = 0.004  # of the flow: a ball that passes less is in a dead leg
_JET = 2.0  # radii round a narrow place, in which its jet needs its cells
_STUB = 0.6  # bores of pipe that are carved with the part
# Where the wall turns away by so many degrees in a cell, the cells within so many of it are halved once more.
_CRESTS = ((5, 1.0), (40, 0.4))
_SAMPLES = 3000
_NEARLY = 0.35  # halvings by which a cell may be larger than wanted, since one more makes eight
_LIP = 0.004  # of the narrowest bore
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
        normals = [
            *self.solid.mirrors,
            np.cross(x, outlet.direction),
            np.cross(x, np.subtract(outlet.centre, inlet.centre)) / inlet.diameter,
            *np.eye(3),
        ]
        z = unit(next(rest for normal in normals if np.linalg.norm(rest := normal - (normal @ x) * x) > 0.1))
        return np.array([x, np.cross(z, x), z])

    @cached_property
    def _wanted(self) -> tuple[Floats, Floats, Floats]:
        """The balls that carry flow, the size of cell that each needs, and the least that a crest beside it does."""
        solid, inlet = self.solid, self.solid.enclosure.inlet.diameter / 2
        share = solid.speeds * (solid.balls[:, 3] / inlet) ** 2
        fastest = (inlet / solid.profile.r.min()) ** 2
        # Each hole of a screen passes little, but is fast.
        flowing = (share >= min(_STILL, share.max() / 4)) | (solid.speeds > 0.7 * fastest)
        balls, speeds = solid.balls[flowing], solid.speeds[flowing]
        stream = np.maximum(inlet / np.sqrt(speeds), balls[:, 3])  # the radius that would pass all the flow
        slowness = np.maximum(fastest / speeds, 1) ** _SLOW
        sizes = np.minimum(np.sqrt(balls[:, 3] * stream) * slowness / _ACROSS, balls[:, 3] / _ACROSS_GAP)
        return balls, 2 * sizes / self.refinement, 2 * stream / (2 ** len(_CRESTS) * _ACROSS * self.refinement)

    @cached_property
    def cell(self) -> float:
        """In metres. It is a power of two times the finest."""
        sizes = self._wanted[1]
        finest = float(sizes.min()) * (1 - 0.04 * self.attempt)
        return finest * 2.0 ** int(np.log2(np.quantile(sizes, 0.9) / finest) + _NEARLY)

    @cached_property
    def _levels(self) -> Indices:
        """How often the cells are halved round each ball that carries flow."""
        return np.maximum(np.ceil(np.log2(self.cell / self._wanted[1]) - _NEARLY), 0).astype(np.int64)

    @cached_property
    def regions(self) -> dict[tuple[float, int], Floats]:
        """By distance and level, the points round which cells are halved that often."""
        balls, levels = self._wanted[0], self._levels
        reach = 1.25 ** np.ceil(np.log(_JET * balls[:, 3] / self.cell) / np.log(1.25))
        keys = {(float(distance), int(level)) for distance, level in zip(reach, levels, strict=True) if level}
        found = {key: self.local(balls[(reach == key[0]) & (levels == key[1]), :3]) for key in sorted(keys)}
        for level in np.unique(levels).tolist():
            points, turns = self._crests(level)
            least = self._wanted[2][nearest_ball(balls, self.in_space(points))] / self.cell
            for extra, (turn, distance) in enumerate(_CRESTS, 1):
                if (juts := (turns > np.radians(turn)) & (least < 1.7 * 0.5 ** (level + extra))).any():
                    found[distance / 2**level, level + extra] = points[juts]
        return found

    def _crests(self, level: int) -> tuple[Floats, Floats]:
        """Points of the wall whose cells have this level, and how far it turns away from the flow within one."""
        from scipy.spatial import KDTree

        size, balls = 0.5**level, self._wanted[0]
        points, hollows, turns = self._folds.samples(size / 3)
        balls = np.column_stack([self.local(balls[:, :3]), balls[:, 3] / self.cell])
        nearest = nearest_ball(balls, points)
        outward = points - balls[nearest, :3]
        near = (self._levels[nearest] == level) & (np.linalg.norm(outward, axis=1) < 1.6 * balls[nearest, 3])
        # Hollows count against crests, so that the noise of a scan cancels.
        turns = (turns * np.sign(dot(hollows, outward)))[near]
        cubes = np.unique(np.floor(3 * points[near] / size), axis=0, return_inverse=True)[1]
        if not cubes.size:
            return np.empty((0, 3)), turns
        weights = np.abs(turns)
        points = summed(cubes, points[near] * weights[:, None], 0) / np.bincount(cubes, weights)[:, None]
        turns = np.bincount(cubes, turns).astype(float)
        one, other = KDTree(points).query_pairs(0.6 * size, output_type="ndarray").T
        turns += np.bincount(one, turns[other], len(turns)) + np.bincount(other, turns[one], len(turns))
        return points, turns / (1.2 * size)

    @cached_property
    def stubs(self) -> tuple[float, float]:
        """Their lengths in metres. One that runs along the box ends with a cell, so that its end is clean."""
        lengths = []
        for port in self.solid.enclosure.ports:
            along, length = self.axes @ port.direction, _STUB * port.diameter / self.cell
            if np.abs(along).max() > 0.999:
                face = float((self.local(np.array(port.centre)) - self._shift) @ along.round())
                length = np.ceil(face + length - 0.3) - face - 0.02
            lengths.append(float(length * self.cell))
        return lengths[0], lengths[1]

    @property
    def _shift(self) -> Floats:
        """Of the box's corners from whole numbers."""
        return np.where(np.arange(3) < 3 - len(self.solid.mirrors), 0.013 + 0.27 * self.attempt, 0.0)

    @cached_property
    def _folds(self) -> Folds:
        return Folds.of(np.concatenate(list(self._closed.values())))

    @cached_property
    def surfaces(self) -> dict[str, Floats]:
        lips = self._folds.lips(_LIP * 2 * self.solid.profile.r.min() / self.cell)
        return self._closed | {"wall": np.concatenate([self._closed["wall"], lips])}

    @cached_property
    def _closed(self) -> dict[str, Floats]:
        return {name: self.local(corners) for name, corners in self.solid.enclosure.closed(self.stubs).items()}

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """Its lowest and highest corner, a whole number of cells apart."""
        wall = self.surfaces["wall"]
        low = np.floor(wall.min(axis=(0, 1))) - 2 + self._shift
        low[3 - len(self.solid.mirrors) :] = 0
        return low, low + np.ceil(wall.max(axis=(0, 1)) - low) + 1

    @property
    def inside(self) -> Floats:
        """A point in the inlet's stub, on no face of any cell."""
        bore = self.solid.enclosure.inlet.diameter / self.cell
        return np.array([-0.2413, 0.0731, 0.0913]) * bore

    @cached_property
    def edges(self) -> Floats:
        """The ends (n, 2, 3) of the sharp edges, the rims of the two stubs among them."""
        return np.asarray(self._folds.ends[self._folds.angles > _SHARP])

    @cached_property
    def wall_areas(self) -> Floats:
        return np.asarray(np.linalg.norm(area_vectors(self._closed["wall"]), axis=1))

    def wall_samples(self) -> tuple[Floats, Floats, Floats]:
        """Points all over the wall, the faces that each stands for, and their size. Lengths are in metres."""
        from scipy.spatial import KDTree

        corners = self._closed["wall"]
        areas = np.cumsum(self.wall_areas)
        drawn = np.searchsorted(areas, (np.arange(_SAMPLES) + 0.5) / _SAMPLES * areas[-1])
        points = np.einsum("ij,ijk->ik", np.random.default_rng(0).dirichlet(np.ones(3), _SAMPLES), corners[drawn])
        balls = self.solid.balls[nearest_ball(self.solid.balls, self.in_space(points))]
        points = points[np.linalg.norm(self.in_space(points) - balls[:, :3], axis=1) < 2.5 * balls[:, 3]]  # wetted ones
        levels = np.zeros(len(points))
        for (distance, level), near in self.regions.items():
            levels = np.maximum(levels, level * (KDTree(near).query(points)[0] < distance))
        return self.in_space(points), areas[-1] / _SAMPLES * 4**levels, self.cell / 2**levels

    def local(self, points: Floats) -> Floats:
        return np.asarray((points - self.solid.enclosure.inlet.centre) @ self.axes.T / self.cell)

    def in_space(self, points: Floats) -> Floats:
        return np.asarray(points @ self.axes * self.cell + self.solid.enclosure.inlet.centre)


def nearest_ball(balls: Floats, points: Floats) -> Indices:
    """For each point, the ball that it is deepest in or nearest to."""
    from scipy.spatial import KDTree

    # With this fourth coordinate, the squared distance is that to the centre less the squared radius.
    lifted = np.column_stack([balls[:, :3], np.sqrt(balls[:, 3].max() ** 2 - balls[:, 3] ** 2)])
    return np.asarray(KDTree(lifted).query(np.pad(points, ((0, 0), (0, 1))))[1])
