"""The part round a passage that is solved in 3D."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.solid import Port
from cfdlink.geometry.space import place
from cfdlink.notices import HasNotices

_MOST_TRIANGLES = 150_000


@dataclass(frozen=True, kw_only=True, eq=False)
class WholePart(HasNotices):
    """What a report and a curve keep of its file, in metres and in the file's coordinates.

    Attributes:
        format: The kind of file, such as ``"STEP"``.
        points, triangles: Its whole surface, fine enough to draw.
        ports: All of them, as ``cfdlink scan`` lists them.
        inlet, outlet: The numbers of those two, from 1. The others are plugged.
        solid: What the file's solid was taken for: the ``"wall"`` or the ``"fluid"``.
        warnings: What must be known of its reading.
    """

    format: str
    points: Floats
    triangles: Indices
    ports: tuple[Port, ...]
    inlet: int
    outlet: int
    solid: str = "wall"
    warnings: tuple[str, ...] = ()

    _shown = ("format", "orientation")

    @property
    def orientation(self) -> str:
        """What became of each port, and what the solid was taken for, in words."""
        others = [str(number) for number in range(1, len(self.ports) + 1) if number not in (self.inlet, self.outlet)]
        plugged = f"Ports {', '.join(others)} are" if len(others) > 1 else f"Port {''.join(others)} is"
        return (
            f"The inlet is {self._describe(self.inlet)}, and the outlet is {self._describe(self.outlet)}. "
            + f"{plugged} plugged. " * bool(others)
            + f"The solid is taken as {'the fluid itself' if self.solid == 'fluid' else 'the wall, not as the fluid'}."
        )

    def _describe(self, number: int) -> str:
        port = self.ports[number - 1]
        return f"port {number}, of {port.diameter * 1e3:.4g} mm at {place(port.centre)}"


def thinned(points: Floats, triangles: Indices, most: int = _MOST_TRIANGLES) -> tuple[Floats, Indices]:
    """The points within each cube of a grid become one, and the grid grows until few enough triangles are left."""
    pitch = float(np.ptp(points, axis=0).max()) / 400
    while len(triangles) > most:
        cubes = ((points - points.min(axis=0)) / pitch).astype(np.int64)
        merged = np.unique(np.ravel_multi_index(tuple(cubes.T), cubes.max(axis=0) + 1), return_inverse=True)[1]
        points = np.column_stack([np.bincount(merged, along) for along in points.T]) / np.bincount(merged)[:, None]
        triangles = merged[triangles]
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
        pitch *= max(1.2, (len(triangles) / most) ** 0.5)
    return points, triangles
