"""The definition of zeta: where the pressure is taken, and how it is carried to the ends of the piece."""

from dataclasses import dataclass

import numpy as np

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.mesh import WedgeMesh

STATION_NAMES = ("inletFar", "inletNear", "outletNear", "outletFar")  # of their cell zones
RECYCLE_AT = 0.2  # of the way from the inlet to the piece
INLET_STATIONS = (0.3, 0.6)
OUTLET_STATIONS = (0.7, 0.95)  # of the way from the piece to the outlet
_LOWEST_VOLUME = 0.01  # of the throat over the length of its own bore


@dataclass(frozen=True)
class Stations:
    """Two cross-sections in the developed flow of each pipe, and the piece between the pipes."""

    x: tuple[float, ...]  # inlet pipe's two, then outlet pipe's two
    piece: tuple[float, float]
    velocities: tuple[float, float]  # bulk, in the inlet and the outlet pipe, over U_ref

    def lines(self, pressures: Floats) -> tuple[tuple[float, float], tuple[float, float]]:
        """Each pipe's total pressure at its end of the piece, and its slope. Pressures are over rho U_ref^2 / 2."""

        def line(side: int) -> tuple[float, float]:
            (x1, x2), (p1, p2) = self.x[2 * side : 2 * side + 2], pressures[2 * side : 2 * side + 2]
            slope = float(p2 - p1) / (x2 - x1)
            return float(p1) + slope * (self.piece[side] - x1) + self.velocities[side] ** 2, slope

        return line(0), line(1)

    def zeta(self, pressures: Floats) -> float:
        inlet, outlet = self.lines(pressures)
        return inlet[0] - outlet[0]


def lowest_pressure(stations: Stations, at_stations: Floats, pressure: Floats, volumes: Floats, throat: float) -> float:
    """The lowest static pressure in these cells, less that of the inlet pipe at the start of the piece.

    At a sharp edge the pressure has no lower limit, and falls with the cell size. So the lowest is taken as that
    below which a small, fixed volume lies: a ring around the ``throat``'s radius, a twentieth of its bore thick.
    """
    order = np.argsort(pressure)
    below = np.cumsum(volumes[order]) - volumes[order] / 2
    lowest = np.interp(_LOWEST_VOLUME * 2 * np.pi * throat**3, below, pressure[order])
    return min(float(lowest - stations.lines(at_stations)[0][0] + stations.velocities[0] ** 2), 0.0)


def station_zones(mesh: WedgeMesh) -> dict[str, Indices]:
    """The column of cells at each station."""
    inlet, outlet = mesh.nodes[mesh.wall_nodes[[0, -1]], 0]
    start, end = mesh.shaped
    places = [inlet + share * (start - inlet) for share in INLET_STATIONS]
    places += [end + share * (outlet - end) for share in OUTLET_STATIONS]
    return {name: column_at(mesh, x) for name, x in zip(STATION_NAMES, places, strict=True)}


def column_at(mesh: WedgeMesh, x: float) -> Indices:
    """The cells of a straight pipe that the cross-section at ``x`` cuts."""
    wall_x = mesh.nodes[mesh.wall_nodes, 0]
    after = int(np.argmax(wall_x > x))
    return np.flatnonzero((mesh.centres[:, 0] > wall_x[after - 1]) & (mesh.centres[:, 0] < wall_x[after]))


def zone_mean(mesh: WedgeMesh, zone: Indices, values: Floats) -> float:
    return float(np.average(values[zone], weights=mesh.volumes[zone]))
