"""Any passage between two ports, as a surface of triangles."""

import hashlib
from dataclasses import dataclass

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.space import place

Point = tuple[float, float, float]
RIM_POINTS = 96


@dataclass(frozen=True)
class Port:
    """An opening of a part's passage, in metres and in the file's coordinates.

    Attributes:
        centre: Of the opening, in the plane of its face.
        direction: Out of the part, as a unit vector.
        diameter: The bore there.
    """

    centre: Point
    direction: Point
    diameter: float

    def rim(self, beyond: float = 0.0) -> Floats:
        """Points round its pipe, anticlockwise as seen from outside, at this distance from its face."""
        along, turn = np.array(self.direction), np.linspace(0, 2 * np.pi, RIM_POINTS, endpoint=False)[:, None]
        across = np.cross(along, np.eye(3)[np.argmin(np.abs(along).round(6))])
        across /= np.linalg.norm(across)
        circle = np.cos(turn) * across + np.sin(turn) * np.cross(along, across)
        return np.asarray(self.centre + beyond * along + self.diameter / 2 * circle)


@dataclass(frozen=True, eq=False)
class Enclosure:
    """The walls of a fluid, which is closed but for the `Port.rim` of its inlet and of its outlet.

    The triangles may face either way. They may overlap, leave hairline gaps, and reach beyond the fluid.
    """

    points: Floats
    triangles: Indices
    inlet: Port  # its diameter is that of the pipe
    outlet: Port

    def __post_init__(self) -> None:
        # The first stretch of each pipe is meshed with the part, so an overlap there would be a short cut for the flow.
        for port, other in (self.ports, self.ports[::-1]):
            rims = np.vstack([other.rim(share * other.diameter) for share in (0.05, 0.4, 0.8)]) - port.centre
            along, aside = rims @ port.direction, np.linalg.norm(np.cross(rims, port.direction), axis=1)
            if ((along > 0) & (along < 0.8 * port.diameter) & (aside < 0.49 * port.diameter)).any():
                raise InputError(f"The two pipes overlap near {place(port.centre)}. Give narrower bores for them.")

    @property
    def ports(self) -> tuple[Port, Port]:
        return self.inlet, self.outlet

    @property
    def digest(self) -> str:
        """SHA-256 of the walls and the ports, rounded to a nanometre."""
        ports = [[*port.centre, *(1e-3 * np.array(port.direction)), port.diameter] for port in self.ports]
        lengths = np.rint(np.concatenate([np.ravel(ports), self.points[self.triangles].ravel()]) * 1e9)
        return hashlib.sha256(lengths.astype("<i8").tobytes()).hexdigest()

    def closed(self, stubs: tuple[float, float] = (0.0, 0.0)) -> dict[str, Floats]:
        """The corners (n, 3, 3) of the triangles of ``wall``, ``inlet`` and ``outlet``, with these lengths of pipe."""
        walls, caps = [self.points[self.triangles]], {}
        for name, port, length in zip(("inlet", "outlet"), self.ports, stubs, strict=True):
            near, far = port.rim(), port.rim(length)
            near_next, far_next = np.roll(near, -1, axis=0), np.roll(far, -1, axis=0)
            if length:
                walls += [np.stack([near, near_next, far_next], axis=1), np.stack([near, far_next, far], axis=1)]
            caps[name] = np.stack([np.broadcast_to(far.mean(axis=0), far.shape), far, far_next], axis=1)
        return {"wall": np.concatenate(walls), **caps}


@dataclass(frozen=True, eq=False)
class Solid:
    """An enclosure, and what a potential flow through it shows. `survey_enclosure` makes one.

    Attributes:
        enclosure: The walls and the two ports.
        profile: The round passage of equal area. Its x runs along the main stream, from 0 at the inlet's face to the
            outlet's, and its ends have the pipes' radii. Dead legs are not in it. It carries the name.
        centre_line: The point (n, 3) of the main stream at each x of the profile.
        volume: Of all the fluid between the two faces, dead legs included.
        balls: Centre and radius (n, 4) of balls that just fit into the fluid, and that nearly fill it together.
        speeds: The potential flow's speed at the centre of each ball, over the mean in the inlet pipe.
        mirrors: The unit normals (0 to 2, 3) of planes of symmetry, square to each other, that hold both ports' axes.
    """

    enclosure: Enclosure
    profile: Profile
    centre_line: Floats
    volume: float
    balls: Floats
    speeds: Floats
    mirrors: Floats
