"""The ends of bores and rods, and which of them can take a pipe."""

from dataclasses import dataclass

import numpy as np

from cfdlink.geometry.part.ports.rays import Scene, spokes
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.solid import Port

WIDER = 1.7  # a bore that widens or narrows more than this at once has ended
UNROUND = 0.9  # a duct of two by one


@dataclass(frozen=True, eq=False)
class End:
    """Where a bore meets the open, or a rod has a flat face."""

    centre: Floats
    direction: Floats  # outward
    radius: float  # at the face
    bore: float  # the diameter behind its chamfer or fillet
    skin: float  # the least depth at which its section is sound
    unround: float
    is_flat: bool = False  # the face of a rod
    length: float = 0.0  # of the plain bore behind it

    @property
    def port(self) -> Port:
        x, y, z, u, v, w = (np.r_[self.centre, self.direction].round(9) + 0).tolist()
        return Port((x, y, z), (u, v, w), round(self.bore, 9))

    def at(self, depth: float | Floats) -> Floats:
        return np.asarray(self.centre - np.multiply.outer(depth, self.direction))

    def met_by(self, start: Floats, direction: Floats) -> float:
        """How far along a line its face lies, or NaN."""
        if abs(cosine := float(direction @ self.direction)) < 0.1:
            return np.nan
        along = float((self.centre - start) @ self.direction) / cosine
        return along if np.linalg.norm(start + along * direction - self.centre) < self.radius else np.nan


def _is_recess(outer: End, inner: End, depth: float, scene: Scene) -> bool:
    """Whether the outer end is only a hollow or a shroud, in which the inner one stands."""
    if outer.radius < 1.15 * inner.radius or depth > 3 * outer.radius:
        return False
    aside = np.linalg.norm(np.cross(inner.centre - outer.centre, outer.direction))
    is_odd = aside > 0.1 * outer.radius or outer.unround > 0.25
    is_spot_face = outer.radius > 2 * max(inner.radius, depth) and inner.length > depth  # an orifice is shorter
    if is_spot_face or (is_odd and depth < outer.radius):
        return True
    # Round a spigot there is a gap, which has a floor. A nozzle lies deeper.
    beside = inner.at(-0.01 * inner.radius) + (0.9 * outer.radius - aside) * spokes(inner.direction, 8)
    return bool(depth < outer.radius and scene.cast(beside, -inner.direction)[0].min() > 0.8 * inner.radius)


def outermost(ends: list[End], scene: Scene) -> list[End]:
    """Of the ends that lie behind each other, the one that takes the pipe."""
    distinct: list[End] = []
    for end in sorted(ends, key=lambda end: end.skin / end.radius):
        if not any(
            end.direction @ other.direction > 0.8
            and np.linalg.norm(end.centre - other.centre) < 0.1 * end.radius
            and abs(end.radius / other.radius - 1) < 0.1
            for other in distinct
        ):
            distinct.append(end)
    behind = [
        (inner, outer, depth)
        for inner in distinct
        for outer in distinct
        if outer is not inner and inner.direction @ outer.direction > 0
        if (depth := outer.met_by(inner.centre, inner.direction))
        > (-1e-3 * inner.radius * (outer.radius > inner.radius))
    ]
    recesses = [outer for inner, outer, depth in behind if _is_recess(outer, inner, depth, scene)]
    hidden = [inner for inner, outer, _ in behind if outer not in recesses]
    return [end for end in distinct if end not in recesses and end not in hidden]
