"""A finished case of a part in 3D, as the checks see it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cfdlink.foam.fields import SolvedCase
from cfdlink.foam.models import Model
from cfdlink.foam.polymesh import SIDE_TYPES, read_polyhedra
from cfdlink.foam.record import reading
from cfdlink.foam.stations import lowest_pressure
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import unit
from cfdlink.mesh.quality import Measures, dot
from cfdlink.notices import Notice

PIPES_NAME = "constant/pipes.json"


@dataclass(frozen=True)
class Pipe:
    """Its slices follow one another with the flow, and so do their cells' numbers."""

    bore: float
    first: int  # cell
    size: int  # of a slice
    x: list[float]  # of each slice's middle, in the sense of `Stations`

    @property
    def cells(self) -> slice:
        return slice(self.first, self.first + self.size * len(self.x))

    def slice_at(self, x: float) -> tuple[float, Indices]:
        """The place and the cells of the nearest."""
        number = int(np.argmin(np.abs(np.subtract(self.x, x))))
        return self.x[number], self.first + number * self.size + np.arange(self.size)


@dataclass(frozen=True, eq=False)
class CarvedSolution:
    case: SolvedCase
    measures: Measures
    inlet: Pipe
    outlet: Pipe
    throat_diameter: float

    @property
    def bores(self) -> Floats:
        return np.array([self.inlet.bore, self.outlet.bore])

    @property
    def meshed_share(self) -> float:
        return float(0.5 ** len(SIDE_TYPES.keys() & self.measures.mesh.patches.keys()))

    def pressure_at(self, x: float) -> tuple[float, float]:
        place, cells = (self.inlet if x < self.case.record.shaped[0] else self.outlet).slice_at(x)
        return place, 2 * float(np.average(self.case.fields["p"][cells], weights=self.measures.volumes[cells]))

    @cached_property
    def station_pressures(self) -> Floats:
        return np.array([self.pressure_at(x)[1] for x in self.case.record.stations.x])

    @property
    def _wall(self) -> slice:
        return self.measures.mesh.patch("wall")

    @property
    def _wall_cells(self) -> Indices:
        return self.measures.mesh.owner[self._wall]

    @cached_property
    def y_plus(self) -> Floats:
        velocity, normals = self.case.fields["U"][self._wall_cells], unit(self.measures.areas[self._wall])
        slip = np.linalg.norm(velocity - dot(velocity, normals)[:, None] * normals, axis=1)
        k = self.case.fields["k"][self._wall_cells] if "k" in self.case.fields else None
        return self.case.y_plus(slip, self.measures.wall_distances, k)

    @property
    def wall_areas(self) -> Floats:
        return np.asarray(np.linalg.norm(self.measures.areas[self._wall], axis=1))

    @property
    def on_piece(self) -> NDArray[np.bool_]:
        return (self._wall_cells >= self.inlet.cells.stop) & (self._wall_cells < self.outlet.first)

    @property
    def lowest_pressure(self) -> float:
        stations = self.case.record.stations
        near = slice(self.outlet.slice_at(stations.piece[1] + 2 * self.outlet.bore)[1][0])
        pressure, volumes = 2 * self.case.fields["p"][near], self.measures.volumes[near] / self.meshed_share
        return lowest_pressure(stations, self.station_pressures, pressure, volumes, self.throat_diameter / 2)

    def roughness_factor(self, model: Model) -> float:
        return 1.0

    def shape_notices(self, model: Model, zeta: float) -> Iterator[Notice]:
        yield from ()

    def shares(self) -> Mapping[str, float]:
        return {}


def read_carved_solution(case: SolvedCase) -> CarvedSolution | None:
    if not (case.folder / PIPES_NAME).exists():
        return None
    with reading(case.folder / PIPES_NAME) as data:
        inlet, outlet, throat = Pipe(**data["inlet"]), Pipe(**data["outlet"]), float(data["throat_diameter"])
    return CarvedSolution(case, Measures.of(read_polyhedra(case.folder)), inlet, outlet, throat)
