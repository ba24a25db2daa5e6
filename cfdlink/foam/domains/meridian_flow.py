"""A solved case in the plane of x and r."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cfdlink.foam.choice import stalling_cones
from cfdlink.foam.estimate import find_cones
from cfdlink.foam.fields import SolvedCase
from cfdlink.foam.models import V2F, Model
from cfdlink.foam.stations import column_at, zone_mean
from cfdlink.geometry.plane import Floats, Indices, cross, edge_lengths
from cfdlink.mesh import WedgeMesh
from cfdlink.notices import Notice

MAX_RIPPLES = 10


@dataclass(frozen=True, eq=False)
class MeridianFlow:
    """What the solutions of a wedge and of a swept mesh share.

    Velocities are over U_ref, and pressures over rho U_ref^2 / 2.
    """

    case: SolvedCase
    mesh: WedgeMesh
    fields: Mapping[str, Floats]  # the case's, in the cells of ``mesh``

    @property
    def velocity(self) -> Floats:
        return self.fields["U"][:, :2]

    @cached_property
    def pressure(self) -> Floats:
        return 2 * self.fields["p"]

    @property
    def wall(self) -> Floats:
        return self.mesh.nodes[self.mesh.wall_nodes]

    @property
    def bores(self) -> Floats:
        return 2 * self.wall[[0, -1], 1]

    @property
    def wall_areas(self) -> Floats:
        return edge_lengths(self.wall) * (self.wall[1:, 1] + self.wall[:-1, 1])

    @property
    def on_piece(self) -> NDArray[np.bool_]:
        x, record = self.mesh.centres[self.wall_cells, 0], self.case.record
        return (x > record.shaped[0] - record.reference_diameter) & (x < record.shaped[1] + record.reference_diameter)

    def pressure_at(self, x: float) -> tuple[float, float]:
        """The x of the column of cells nearest to a station in one of the pipes, and its mean pressure."""
        column = column_at(self.mesh, x)
        return zone_mean(self.mesh, column, self.mesh.centres[:, 0]), zone_mean(self.mesh, column, self.pressure)

    @cached_property
    def station_pressures(self) -> Floats:
        return np.array([self.pressure_at(x)[1] for x in self.case.record.stations.x])

    @property
    def wall_cells(self) -> Indices:
        return self.mesh.edges.owner[self.mesh.patches["wall"]]

    @cached_property
    def y_plus(self) -> Floats:
        wall = self.wall
        tangent = np.diff(wall, axis=0) / edge_lengths(wall)[:, None]
        distance = np.abs(cross(tangent, self.mesh.centres[self.wall_cells] - wall[:-1]))
        slip = np.abs(np.sum(self.velocity[self.wall_cells] * tangent, axis=1))
        return self.case.y_plus(slip, distance, self.fields["k"][self.wall_cells] if "k" in self.fields else None)

    def shape_notices(self, model: Model, zeta: float) -> Iterator[Notice]:
        yield from _stall_notices(model, self.wall, self.case.record.reference_diameter, zeta)
        yield from _shape_notices(self.wall, self.case.record.stations.piece)


def _stall_notices(model: Model, wall: np.ndarray, reference_diameter: float, zeta: float) -> Iterator[Notice]:
    """For a cone in which the flow separates from a smooth wall, if a step in its place would matter for zeta."""
    if "epsilon" not in model.fields or model is V2F:
        return
    speeds = [(reference_diameter / 2 / cone[:, 1]) ** 2 for cone in stalling_cones(wall)]
    steps = [(fast - slow) ** 2 for fast, slow in speeds]
    if max(steps, default=0.0) > 0.2 * abs(zeta):
        yield Notice(
            "steep-cone",
            f"The bore widens in a steep cone or behind a smooth shoulder. {model.name} lets the flow separate too "
            "late there, and can miss half of that loss or more. v2f and kOmegaSST do better.",
        )


def _shape_notices(wall: np.ndarray, piece: tuple[float, float]) -> Iterator[Notice]:
    if (ripples := _count_ripples(wall)) > MAX_RIPPLES:
        text = (
            f"The wall has {ripples} fine ripples, which were meshed as roughness and raise zeta. "
            "If they are a scan's noise, clean it with `cfdlink scan`."
        )
        yield Notice("wall-rippled", text, size=ripples)
    if _reaches_beyond_the_piece(wall, piece):
        text = "The bore also changes outside 'between'. zeta includes the loss there, less plain pipe friction."
        yield Notice("bore-changes-outside", text)


def _count_ripples(wall: np.ndarray) -> int:
    """Rises of the wall that are shorter than a twentieth of the smallest radius."""
    rises = [np.hypot(*(cone[1] - cone[0])) for cone in find_cones(wall) if cone[1, 1] > cone[0, 1]]
    return int(np.sum(np.array(rises) < 0.05 * wall[:, 1].min()))


def _reaches_beyond_the_piece(wall: np.ndarray, piece: tuple[float, float]) -> bool:
    x, r = wall.T
    margin = 0.01 * r.min()
    off_pipe = np.concatenate([r[x < piece[0] - margin] / r[0], r[x > piece[1] + margin] / r[-1]]) - 1
    return bool((np.abs(off_pipe) > 0.01).any())
