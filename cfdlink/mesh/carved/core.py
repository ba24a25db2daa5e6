"""The carved cells of a passage, checked and pushed off the wall, and a potential flow through them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfdlink.geometry.plane import Floats
from cfdlink.mesh.carved.carving import MIRRORS, PORTS, Carving, nearest_ball
from cfdlink.mesh.carved.lining import Room, make_room
from cfdlink.mesh.carved.stubs import with_true_ends
from cfdlink.mesh.polyhedra import MeshFault, Polyhedra
from cfdlink.mesh.quality import Measures, summed

_VOLUME_TOLERANCE = 0.08  # at refinement 1. Beyond it a chamber is missing, or the mesh has leaked into one.


@dataclass(frozen=True, eq=False)
class Core:
    """What the cases of one part and one refinement share. It is in the sense of forward flow."""

    carving: Carving
    room: Room

    @classmethod
    def of(cls, carving: Carving, mesh: Polyhedra) -> "Core":
        """From snappyHexMesh's mesh."""
        solid = carving.solid
        if set(mesh.patches) - {*PORTS, "wall", *MIRRORS[: len(solid.mirrors)]}:
            raise MeshFault("the fluid leaks out through a gap between the part's faces")
        if not {*PORTS, "wall"} <= set(mesh.patches):
            raise MeshFault("the passage is too narrow for its cells")
        measures = Measures.of(with_true_ends(mesh, carving))
        stubs = np.pi / 4 * np.square([port.diameter for port in solid.enclosure.ports]) @ carving.stubs
        missing = 1 - measures.volumes.sum() * 2 ** len(solid.mirrors) / (solid.volume + stubs)
        if abs(missing) > _VOLUME_TOLERANCE / min(carving.refinement, 1) ** 2:
            raise MeshFault(f"the mesh holds {1 - missing:.0%} of the fluid")
        return cls(carving, make_room(measures, carving.cell))

    @cached_property
    def measures(self) -> Measures:
        return Measures.of(self.room.core)

    @cached_property
    def potential_flow(self) -> tuple[Floats, Floats]:
        """In each cell: the potential, from 0 at the inlet to 1 at the outlet, and the velocity over the inlet's."""
        from scipy import sparse
        from scipy.sparse.linalg import cg

        at, mesh = self.measures, self.room.core
        inner, count = len(mesh.neighbour), mesh.cell_count
        ends = np.vstack([at.centres[mesh.neighbour], at.face_centres[inner:]])
        links = np.linalg.norm(at.areas, axis=1) / np.linalg.norm(ends - at.centres[mesh.owner], axis=1)
        links[inner:][~np.isin(mesh.beyond[inner:], [-1 - list(mesh.patches).index(name) for name in PORTS])] = 0
        links /= links.max()
        across = sparse.csr_array((links[:inner], (mesh.owner[:inner], mesh.neighbour)), (count, count))
        diagonal = np.bincount(mesh.owner, links, count) + np.bincount(mesh.neighbour, links[:inner], count)
        outlet = mesh.patch("outlet")
        source = np.bincount(mesh.owner[outlet], links[outlet], count)
        matrix = sparse.diags_array(diagonal) - across - across.T
        potential = cg(matrix, source, rtol=1e-7, M=sparse.diags_array(1 / diagonal))[0]
        beyond = np.append(potential[mesh.neighbour], np.zeros(len(links) - inner))
        beyond[outlet] = 1
        flux = links * (beyond - potential[mesh.owner])
        flux *= np.linalg.norm(at.areas[mesh.patch("inlet")].sum(axis=0)) / flux[outlet].sum()
        moments = summed(mesh.owner, flux[:, None] * (at.face_centres - at.centres[mesh.owner]), count)
        moments -= summed(mesh.neighbour, flux[:inner, None] * (at.face_centres[:inner] - ends[:inner]), count)
        return potential, moments / at.volumes[:, None]

    def passage_at(self, points: Floats) -> tuple[Floats, Floats]:
        """The radius of the passage near these points, and its speed over the inlet pipe's."""
        solid = self.carving.solid
        radii = np.array([port.diameter / 2 for port in solid.enclosure.ports])
        in_pipes = [port.rim(port.diameter / 2).mean(axis=0) for port in solid.enclosure.ports]
        balls = np.vstack([solid.balls, np.column_stack([in_pipes, radii])])
        speeds = np.append(solid.speeds, (radii[0] / radii) ** 2)
        nearest = nearest_ball(balls, points)
        return balls[nearest, 3], speeds[nearest]
