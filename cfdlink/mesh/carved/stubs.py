"""Makes the ends of the two stubs flat and round. A flaw there would run through a whole pipe."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.solid import Port
from cfdlink.geometry.space import unit
from cfdlink.mesh.carved.carving import MIRRORS, PORTS, Carving
from cfdlink.mesh.carved.extrusion import edges_of
from cfdlink.mesh.carved.lining import averaging
from cfdlink.mesh.polyhedra import Polyhedra, assembled
from cfdlink.mesh.quality import dot, face_geometry, summed


def with_true_ends(mesh: Polyhedra, carving: Carving) -> Polyhedra:
    ends = list(zip(PORTS, carving.solid.enclosure.ports, carving.stubs, strict=True))
    for end in ends:
        mesh = _with_right_patches(mesh, *end)
    points, on_wall = mesh.points.copy(), np.unique(mesh.faces[mesh.patch("wall")])
    for name, port, stub in ends:
        members, faces = np.unique(mesh.faces[mesh.patch(name)], return_inverse=True)
        spokes = points[members] - port.centre
        spokes -= np.outer(spokes @ port.direction, port.direction)
        disc = _disc(spokes, faces, np.isin(members, on_wall), port.diameter / 2)
        points[members] = port.centre + stub * np.array(port.direction) + disc
    for name, normal in zip(MIRRORS, carving.axes[:0:-1], strict=True):
        if name in mesh.patches:
            members = np.unique(mesh.faces[mesh.patch(name)])
            points[members] -= np.outer((points[members] - carving.solid.enclosure.inlet.centre) @ normal, normal)
    return replace(mesh, points=points)


def _with_right_patches(mesh: Polyhedra, name: str, port: Port, stub: float) -> Polyhedra:
    """At the rim snappyHexMesh can give a face of the wall to the port, or the other way round."""
    rows, beyond, names = slice(len(mesh.neighbour), None), mesh.beyond, list(mesh.patches)
    areas, centres = face_geometry(mesh.points, mesh.faces[rows])
    offsets = centres - port.centre - stub * np.array(port.direction)
    patch, facing = beyond[rows], unit(areas) @ port.direction
    is_at_end = (np.abs(offsets @ port.direction) < stub / 2) & (dot(offsets, offsets) < (0.55 * port.diameter) ** 2)
    radii = np.linalg.norm(np.cross(mesh.points - port.centre, port.direction), axis=1)
    own, wall = -1 - names.index(name), -1 - names.index("wall")
    patch[(patch == own) & (radii[mesh.faces[rows]].min(axis=1) > 0.48 * port.diameter) & (facing < 0.5)] = wall
    patch[(patch == wall) & is_at_end & (facing > 0.85)] = own
    return assembled(mesh.points, mesh.faces, mesh.owner, beyond, names)


def _disc(spokes: Floats, faces: Indices, is_rim: NDArray[np.bool_], radius: float) -> Floats:
    """The points are spaced out too, or one that was off the rim would land on its neighbour."""
    start, end, _ = edges_of(faces)
    count, mean = len(spokes), averaging(faces, len(spokes))
    on_rim = is_rim[start] & is_rim[end] & ~np.isin(start * count + end, end * count + start)
    start, end = start[on_rim], end[on_rim]
    free = np.intersect1d(start, end)
    for _ in range(2):
        spokes[is_rim] = unit(spokes[is_rim]) * radius
        spokes[free] += (summed(start, spokes[end], count) + summed(end, spokes[start], count))[free] / 2
    spokes[is_rim] = unit(spokes[is_rim]) * radius
    for _ in range(3):
        spokes[~is_rim] = ((spokes + mean @ spokes) / 2)[~is_rim]
    return spokes
