"""Makes room for the wall's layers in a carved mesh, by pushing its cells off the wall.

snappyHexMesh's own layers end at sharp edges, where the flow is decided. These cover every face: where a cell would
suffer, they only get thinner.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import unit
from cfdlink.mesh.carved.extrusion import edges_of, extruded
from cfdlink.mesh.carved.mending import mended, poorness
from cfdlink.mesh.polyhedra import Polyhedra, assembled, widened
from cfdlink.mesh.quality import Measures, dot, face_geometry, summed

THICKNESS = 0.75  # of all layers together, in the cells beside them
_SLOPE = 0.25  # of that thickness along the wall
_WARP = 0.04  # of a cell: a wall face that is more warped is split
_LEAST_VIEW = 0.15  # a cosine: that of a knife edge of 17 degrees
_CLEARANCE = 0.4  # of the layers' height, which each point keeps from the planes of its faces
_PLAY = 0.25  # of a cell: how far a point of the wall may be moved
_TRIAL = np.array([0.65, 0.0])
# In turn: the poorness from which faces are mended, and the wall's share in the moves.
_MENDINGS = ((0.25, 0.0), (0.3, 0.3), (0.4, 0.6), (0.5, 1.0), (0.6, 1.0), (0.7, 0.5), (0.7, 1.0))
_THINNINGS = 4
_THINNING = 0.6


@dataclass(frozen=True, eq=False)
class Room:
    core: Polyhedra  # pushed off the wall
    wall: Floats  # its points again, but with those of the patch ``wall`` on the part's wall
    sizes: Floats  # of the cells at each point

    @cached_property
    def rim(self) -> Indices:
        """The points of that patch."""
        return np.unique(self.core.faces[self.core.patch("wall")])

    @property
    def heights(self) -> Floats:
        return np.asarray(np.linalg.norm((self.core.points - self.wall)[self.rim], axis=1))

    def lined(self, shares: Floats) -> tuple[Polyhedra, Indices]:
        """``shares`` are the depths of the layers' outer faces below the wall, as parts of the height, down to 0.

        They are the same all over the wall. Otherwise the centres of thin cells would not lie above one another.
        """
        wall = self.wall[self.rim]
        return extruded(self.core, "wall", wall + shares[:, None, None] * (self.core.points[self.rim] - wall))

    def flattened(self, warped: Indices) -> "Room":
        """With these faces of the wall as triangles. Thin cells on a warped face have their centres outside them."""
        mesh, faces = self.core, self.core.faces[warped]
        start, end, face = edges_of(faces)
        sizes = np.bincount(face, minlength=len(faces))
        quads, rings = np.flatnonzero(sizes == 4), start[sizes[face] == 4].reshape(-1, 4)
        halves = rings[:, [[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]]]
        smaller = np.ones((len(quads), 2))
        for points in (self.wall, mesh.points):
            (a, b, c), whole = np.moveaxis(points[halves], 3, 0), face_geometry(points, rings)[0][:, None, None]
            smaller = np.minimum(smaller, (dot(np.cross(b - a, c - a), whole) / (2 * dot(whole, whole))).min(axis=2))
        halves = halves[np.arange(len(quads)), smaller.argmax(axis=1)]
        # Two faces that share two sides must not get the same diagonal.
        lines = np.vstack([halves[:, 0, ::2], np.column_stack(edges_of(mesh.faces[len(mesh.neighbour) :])[:2])])
        _, line, counts = np.unique(np.sort(lines) @ [len(mesh.points), 1], return_inverse=True, return_counts=True)
        is_halved, is_fanned = (smaller.max(axis=1) > 0.15) & (counts[line[: len(quads)]] == 1), sizes > 3
        is_fanned[quads[is_halved]] = False
        hubs = len(mesh.points) + np.cumsum(is_fanned) - 1
        fans = np.column_stack([start, end, hubs[face]])[is_fanned[face]]
        triangles = np.vstack([halves[is_halved].reshape(-1, 3), fans])
        kept = np.setdiff1d(np.arange(len(mesh.faces)), warped[sizes > 3])
        rows = np.concatenate([kept, np.repeat(warped[quads[is_halved]], 2), warped[face[is_fanned[face]]]])
        wall, inner = (np.vstack([each, face_geometry(each, faces[is_fanned])[1]]) for each in (self.wall, mesh.points))
        listed = np.vstack([mesh.faces[kept], widened(triangles, mesh.faces.shape[1])])
        return Room(
            assembled(inner, listed, mesh.owner[rows], mesh.beyond[rows], list(mesh.patches)),
            wall,
            np.append(self.sizes, self.sizes[faces[is_fanned]].mean(axis=1)),
        )


def averaging(faces: Indices, count: int) -> Any:
    """The sparse matrix that gives each point the mean of its neighbours along these faces' sides."""
    from scipy import sparse

    start, end, _ = edges_of(faces)
    links = sparse.csr_array((np.ones(2 * len(start)), (np.append(start, end), np.append(end, start))), (count, count))
    links.data[:] = 1
    return sparse.diags_array(1 / np.maximum(links.sum(axis=1), 1)) @ links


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


def _cell_sizes(measures: Measures, cell: float) -> Floats:
    """The side that each cell had before it was snapped to the wall."""
    mesh, largest = measures.mesh, np.zeros(len(measures.volumes))
    inner = np.sqrt(np.linalg.norm(measures.areas[: len(mesh.neighbour)], axis=1))
    for side in (mesh.owner[: len(inner)], mesh.neighbour):
        np.maximum.at(largest, side, inner)
    largest = np.maximum(largest, np.cbrt(np.abs(measures.volumes)))
    return np.asarray(cell * 2.0 ** np.minimum(np.rint(np.log2(largest / cell)), 0))


def _without_spikes(measures: Measures) -> Measures:
    """Smooths the wall where no direction leads away from all faces at a point, as on the rim of a very thin plate."""
    wall, mesh = _Wall(measures), measures.mesh
    for _ in range(12):
        if not (is_hidden := wall.view(wall.directions) < _LEAST_VIEW).any():
            break
        places, moves = mesh.points[wall.points], np.zeros_like(mesh.points)
        share = np.where(is_hidden, 0.5, 0.2 * (wall.mean @ is_hidden > 0))
        moves[wall.points] = share[:, None] * (wall.mean @ places - places)
        mesh = replace(mesh, points=mesh.points + wall.sliding(moves))
        wall = _Wall(Measures.of(mesh))
    return wall.measures


def make_room(measures: Measures, cell: float) -> Room:
    """``cell`` is the side of the largest."""
    measures = _without_spikes(measures)
    mesh, sizes, rows = measures.mesh, _cell_sizes(measures, cell), measures.mesh.patch("wall")
    point, _, face = edges_of(mesh.faces)
    local = np.bincount(point, sizes[mesh.owner][face]) / np.maximum(np.bincount(point), 1)
    heights = dot(mesh.points[mesh.faces[rows]], unit(measures.areas[rows, None]))
    flat = Room(mesh, mesh.points, local).flattened(
        rows.start + np.flatnonzero(np.ptp(heights, axis=1) > _WARP * sizes[mesh.owner[rows]])
    )
    mesh, local, wall = flat.core, flat.sizes, _Wall(Measures.of(flat.core))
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
    return mend(Room(pushed, mesh.points, local))


def mend(room: Room, leave: float = 0.0) -> Room:
    """A few layers stand for all, and one slice for each pipe. The wall gives way a little, where it must."""
    from scipy import sparse

    count, rim, sizes, wall = len(room.wall), room.rim, room.sizes, _Wall(Measures.of(room.core))
    same = sparse.eye_array(count + len(rim) + 2, format="csr")
    spread = sparse.vstack([same[:count], *(at * same[rim] + (1 - at) * same[count:-2] for at in _TRIAL)], "csr")
    trial, ahead = room.lined(_TRIAL)[0], []
    for row, name in enumerate(("inlet", "outlet"), count + len(rim)):
        rows, members = room.core.patch(name), np.unique(trial.faces[trial.patch(name)])
        ahead.append(unit(wall.measures.areas[rows].sum(axis=0)) * sizes[room.core.faces[rows]].mean())
        spread = sparse.vstack([spread, spread[members] + same[np.full(len(members), row)]], "csr")
        trial = extruded(trial, name, trial.points[None, members] + ahead[-1])[0]
    handles = start = np.vstack([room.core.points, room.wall[rim], ahead])
    play, least = _PLAY * sizes[rim], _CLEARANCE * np.minimum(room.heights, THICKNESS * sizes[rim])
    point, ahead_of, face = edges_of(wall.faces)

    def allowed(places: Floats) -> Floats:
        moves, on_wall = places - start, np.zeros((count, 3))
        on_wall[rim] = moves[count:-2] * (play / np.maximum(np.linalg.norm(moves[count:-2], axis=1), play))[:, None]
        feet = start[count:-2] + wall.sliding(on_wall)[rim]
        normals = -unit(summed(face, np.cross(feet[point], feet[ahead_of] - feet[point]), 0))[face]
        lack = np.maximum(least[point] - dot(places[rim][point] - feet[point], normals), 0)
        moves[rim] += summed(point, lack[:, None] * normals, 0) / np.maximum(np.bincount(point, lack > 0), 1)[:, None]
        return np.vstack([start[:count] + wall.sliding(moves[:count]), feet, start[-2:]])

    handles = allowed(allowed(handles))
    found = poorness(Measures.of(replace(trial, points=spread @ handles)))
    for limit, give in _MENDINGS:
        least = least * (0.5 if limit >= 0.6 else 1)  # at a spike, the clearances of its faces cannot all be kept
        if (poor := np.flatnonzero(found > max(limit, leave))).size:
            steps = 0.04 * np.concatenate([sizes, give * sizes[rim], [0, 0]])
            handles, changed, values = mended(trial, handles, spread, steps, allowed, poor)
            found[changed] = values
    on_wall = handles[:count].copy()
    on_wall[rim] = handles[count:-2]
    return Room(replace(room.core, points=handles[:count]), on_wall, sizes)
