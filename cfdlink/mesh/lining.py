"""Makes room for the wall's layers in a carved mesh, by pushing its cells off the wall.

snappyHexMesh's own layers end at sharp edges, where the flow is decided. These cover every face: where a cell would
suffer, they only get thinner.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.mesh.extrusion import edges_of, extruded
from cfdlink.mesh.mending import mended, poorness
from cfdlink.mesh.polyhedra import Polyhedra, assembled, widened
from cfdlink.mesh.quality import Measures, dot, face_geometry, summed, unit

THICKNESS = 0.75  # of all layers together, in the cells beside them
_SLOPE = 0.25  # of that thickness along the wall
_PLAY = 0.25  # of a cell: how far a point of the wall may be moved
_MENDINGS = ((0.25, 0.0), (0.3, 0.3), (0.4, 0.6), (0.5, 1.0), (0.5, 1.0), (9, 0))  # the poorness to mend, and the wall's share in the moves
_THINNINGS = 4
_THINNING = 0.6


@dataclass(frozen=True, eq=False)
class Room:
    core: Polyhedra  # pushed off the wall
    wall: Floats  # where the points of its patch ``wall`` were, in the order of their numbers

    @cached_property
    def heights(self) -> Floats:
        """By which they have moved."""
        return np.asarray(np.linalg.norm(self._inner - self.wall, axis=1))

    @property
    def _inner(self) -> Floats:
        return self.core.points[np.unique(self.core.faces[self.core.patch("wall")])]

    def lined(self, shares: Floats) -> tuple[Polyhedra, Indices]:
        """``shares`` (layers, n) are the outer faces' depths below the wall, as parts of the height, down to 0."""
        return extruded(self.core, "wall", self.wall + shares[:, :, None] * (self._inner - self.wall))


def averaging(faces: Indices, count: int) -> Any:
    """The sparse matrix that gives each point the mean of its neighbours along these faces' sides."""
    from scipy import sparse

    start, end, _ = edges_of(faces)
    links = sparse.csr_array((np.ones(2 * len(start)), (np.append(start, end), np.append(end, start))), (count, count))
    links.data[:] = 1
    return sparse.diags_array(1 / np.maximum(links.sum(axis=1), 1)) @ links


def with_flat_wall(mesh: Polyhedra, warped: Indices) -> Polyhedra:
    """These faces as triangles. Thin layers on a warped face would have their centres outside them."""
    faces, triangles, origin, points = mesh.faces[warped], [], [], mesh.points
    start, end, face = edges_of(faces)
    sizes = np.bincount(face, minlength=len(faces))
    fanned = sizes > 4
    if (quads := np.flatnonzero(sizes == 4)).size:
        rings = start[sizes[face] == 4].reshape(-1, 4)
        halves = rings[:, [[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]]]
        a, b, c = np.moveaxis(points[halves], 3, 0)
        whole = face_geometry(points, rings)[0]
        smaller = (dot(np.cross(b - a, c - a), whole[:, None, None]) / (2 * dot(whole, whole))[:, None, None]).min(axis=2)
        is_fair = smaller.max(axis=1) > 0.15
        fanned[quads[~is_fair]] = True
        triangles.append(halves[np.arange(len(quads)), smaller.argmax(axis=1)][is_fair].reshape(-1, 3))
        origin.append(np.repeat(warped[quads[is_fair]], 2))
    if fanned.any():
        hub = len(points) + np.cumsum(fanned) - 1
        points = np.vstack([points, face_geometry(points, faces[fanned])[1]])
        triangles.append(np.column_stack([start, end, hub[face]])[fanned[face]])
        origin.append(warped[face[fanned[face]]])
    if not triangles:
        return mesh
    kept = np.setdiff1d(np.arange(len(mesh.faces)), warped[sizes > 3])
    rows = np.concatenate([kept, *origin])
    listed = np.vstack([mesh.faces[kept], widened(np.vstack(triangles), mesh.faces.shape[1])])
    return assembled(points, listed, mesh.owner[rows], mesh.beyond[rows], list(mesh.patches))


@dataclass(frozen=True, eq=False)
class _Wall:
    measures: Measures

    @cached_property
    def points(self) -> Indices:
        return np.unique(self.measures.mesh.faces[self.measures.mesh.patch("wall")])

    @cached_property
    def faces(self) -> Indices:
        """With the wall's points numbered on their own."""
        return np.searchsorted(self.points, self.measures.mesh.faces[self.measures.mesh.patch("wall")])

    @cached_property
    def mean(self) -> Any:
        return averaging(self.faces, len(self.points))

    @cached_property
    def _planes(self) -> list[tuple[Indices, Floats]]:
        mesh = self.measures.mesh
        patches = [mesh.patch(name) for name in mesh.patches if name != "wall"]
        return [(np.unique(mesh.faces[rows]), unit(self.measures.areas[rows].sum(axis=0))) for rows in patches]

    def sliding(self, moves: Floats) -> Floats:
        """Of all points. Those of a port or a mirror stay in its plane."""
        for members, normal in self._planes:
            moves[members] -= np.outer(moves[members] @ normal, normal)
        return moves

    @cached_property
    def _corners(self) -> tuple[Indices, Floats]:
        """The point at each corner of each face, and that face's inward normal."""
        point, _, face = edges_of(self.faces)
        return point, -unit(self.measures.areas[self.measures.mesh.patch("wall")])[face]

    def _in_planes(self, directions: Floats) -> Floats:
        moves = np.zeros_like(self.measures.mesh.points)
        moves[self.points] = directions
        return unit(self.sliding(moves)[self.points])

    def view(self, directions: Floats) -> Floats:
        """The cosine between each point's direction and the worst of its faces' normals."""
        (point, normals), least = self._corners, np.ones(len(self.points))
        np.minimum.at(least, point, dot(directions[point], normals))
        return least

    @cached_property
    def directions(self) -> Floats:
        """Inward, as far from all faces as can be, and then fanned out beside edges so that they do not cross."""
        point, normals = self._corners
        weights = np.ones(len(point))
        for _ in range(12):
            best = self._in_planes(summed(point, weights[:, None] * normals, len(self.points)))
            weights *= np.exp(1 - dot(best[point], normals))
        floor, directions = np.minimum(0.9 * self.view(best), 0.85), best
        for _ in range(2):
            smoother = self._in_planes(directions + self.mean @ directions)
            directions = np.where((self.view(smoother) > floor)[:, None], smoother, directions)
        return directions

    def graded(self, thickness: Floats) -> Floats:
        start, end, _ = edges_of(self.faces)
        start, end = np.append(start, end), np.append(end, start)
        places = self.measures.mesh.points[self.points]
        rise, thickness = _SLOPE * np.linalg.norm(places[start] - places[end], axis=1), thickness.copy()
        for _ in range(6):
            np.minimum.at(thickness, start, thickness[end] + rise)
        return thickness


def cell_sizes(measures: Measures, cell: float) -> Floats:
    """The side that each cell had before it was snapped to the wall. ``cell`` is that of the largest."""
    mesh, largest = measures.mesh, np.zeros(len(measures.volumes))
    inner = np.sqrt(np.linalg.norm(measures.areas[: len(mesh.neighbour)], axis=1))
    for side in (mesh.owner[: len(inner)], mesh.neighbour):
        np.maximum.at(largest, side, inner)
    largest = np.maximum(largest, np.cbrt(np.abs(measures.volumes)))
    return np.asarray(cell * 2.0 ** np.minimum(np.rint(np.log2(largest / cell)), 0))


def make_room(mesh: Polyhedra, sizes: Floats) -> Room:
    """``sizes`` are those of its cells."""
    wall = _Wall(Measures.of(mesh))
    point, _, face = edges_of(mesh.faces)
    local = np.bincount(point, sizes[mesh.owner][face]) / np.maximum(np.bincount(point), 1)
    thickness = THICKNESS * local[wall.points]
    mean, before = averaging(mesh.faces, len(mesh.points)), poorness(wall.measures)
    reach = wall.directions / np.maximum(wall.view(wall.directions), 0.75)[:, None]
    for _ in range(_THINNINGS):
        thickness, moves = wall.graded(thickness), np.zeros_like(mesh.points)
        for _ in range(25):
            moves[wall.points] = reach * thickness[:, None]
            moves = wall.sliding(mean @ moves)
        moves[wall.points] = reach * thickness[:, None]
        pushed = replace(mesh, points=mesh.points + moves)
        crushed = np.zeros(len(mesh.points))
        crushed[mesh.faces[poorness(Measures.of(pushed)) > np.maximum(before + 0.1, 0.7)]] = 1
        if not (hit := (crushed + mean @ crushed)[wall.points] > 0).any():
            break
        thickness = np.where(hit, _THINNING * thickness, thickness)
    return _mended(Room(pushed, mesh.points[wall.points]), wall, local)


def _mended(room: Room, wall: _Wall, sizes: Floats) -> Room:
    """Two layers stand for all. The wall's own points give way a little, where snapping left a sliver or a fold."""
    from scipy import sparse

    count, same = len(room.core.points), sparse.eye_array(len(room.core.points) + len(room.wall), format="csr")
    spread = sparse.vstack([same[:count], 0.3 * same[wall.points] + 0.7 * same[count:], same[count:]], format="csr")
    lined, start = room.lined(np.outer([0.3, 0], np.ones(len(room.wall))))[0], np.vstack([room.core.points, room.wall])
    handles, play = start, _PLAY * sizes[wall.points]

    def allowed(places: Floats) -> Floats:
        moves, on_wall = places - start, np.zeros((count, 3))
        on_wall[wall.points] = moves[count:] * (play / np.maximum(np.linalg.norm(moves[count:], axis=1), play))[:, None]
        return np.asarray(start + np.vstack([wall.sliding(moves[:count]), wall.sliding(on_wall)[wall.points]]))

    for number, (limit, give) in enumerate(_MENDINGS):
        found = poorness(Measures.of(replace(lined, points=spread @ handles)))
        if number == 5 and found.max() > 0.5: print("mend", (found > 0.15).sum(), (found > 0.4).sum(), (found > 0.7).sum(), found.max().round(2))
        if (poor := np.flatnonzero(found > limit)).size:
            handles = mended(lined, handles, spread, 0.04 * np.append(sizes, give * sizes[wall.points]), allowed, poor)
    return Room(replace(room.core, points=handles[:count]), handles[count:])
