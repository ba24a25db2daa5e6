"""What a mesher and an error band need to know of any passage, from a potential flow on a grid of cubes."""

from dataclasses import dataclass

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.fluid_grid import FluidGrid, find_barrier, find_leak
from cfdlink.geometry.medial_balls import medial_balls
from cfdlink.geometry.mirror_planes import TOLERANCE, mirror_planes
from cfdlink.geometry.plane import Floats, simplified
from cfdlink.geometry.potential_flow import PotentialFlow
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.solid import Enclosure, Port, Solid
from cfdlink.geometry.space import place, unit
from cfdlink.geometry.voxels import Voxels

_STUB = 0.75  # bores of pipe at each port
_WANTED, _FEWEST = 9, 3  # cubes across the narrowest section
_FINE, _CHEAP_NODES = 24, 150_000  # so many across the smaller port find small leaks and branches, if that is cheap
_MOST_CUBES, _MOST_NODES = 60e6, 1e6  # for 1 GB
_NOISE = 0.01  # of a radius


@dataclass(frozen=True, eq=False)
class _Frame:
    """The inlet's centre is the origin, its flow runs along x, and the outlet lies towards y. So no pose matters."""

    origin: Floats
    axes: Floats
    is_coaxial: bool

    @classmethod
    def of(cls, inlet: Port, outlet: Port) -> "_Frame":
        origin, along = np.array(inlet.centre), -np.array(inlet.direction)
        on_outlet_axis = outlet.centre + outlet.diameter * np.outer([0, 1], outlet.direction)
        aside = np.cross(along, on_outlet_axis - origin)
        normal = aside[np.argmax(np.linalg.norm(aside, axis=1).round(9))]
        is_coaxial = bool(np.linalg.norm(normal) < TOLERANCE * min(inlet.diameter, outlet.diameter))
        normal = unit(inlet.rim()[0] - origin if is_coaxial else normal)
        return cls(origin, np.array([along, np.cross(normal, along), normal]), is_coaxial)

    def into(self, points: Floats) -> Floats:
        return np.asarray((points - self.origin) @ self.axes.T).round(12)

    def back(self, points: Floats) -> Floats:
        return np.asarray(points @ self.axes + self.origin)

    def place(self, point: Floats) -> str:
        return place(self.back(point).round(4))


def survey_enclosure(enclosure: Enclosure, *, name: str, synthetic: bool = False) -> Solid:
    """Explore the fluid between two ports.

    Raises:
        InputError: If the fluid leaks, if the passage is blocked, or if it is too narrow for the size of the part.
    """
    frame, bores = _Frame.of(*enclosure.ports), np.array([port.diameter for port in enclosure.ports])
    closed = enclosure.closed((_STUB * bores[0], _STUB * bores[1]))
    surfaces = {patch: frame.into(corners) for patch, corners in closed.items()}
    finest = float(np.prod(np.ptp(surfaces["wall"], axis=(0, 1))) / _MOST_CUBES) ** (1 / 3)
    pipes = np.pi / 4 * bores**2
    pitch = max(bores.min() / _WANTED, finest, (_STUB * pipes @ bores / _MOST_NODES) ** (1 / 3))
    if bores.min() < 2 * _FEWEST * pitch:
        raise _too_large(name, bores.min(), place(enclosure.ports[bores.argmin()].centre))
    while True:
        grid, finest = _flood(enclosure, surfaces, frame, pitch, finest, name)
        flow = PotentialFlow.through(grid)
        centres, radii, widths = flow.sections()
        cheap = max(bores.min() / _FINE, grid.pitch * (len(grid.points) / _CHEAP_NODES) ** (1 / 3))
        pitch = max(min(widths.min() / _WANTED, cheap), finest)
        if pitch > 0.8 * grid.pitch:
            break
        del grid, flow
    if widths.min() < _FEWEST * grid.pitch:
        raise _too_large(name, widths.min(), frame.place(centres[widths.argmin()]))

    balls, speeds = medial_balls(grid, flow.speeds * pipes[0] / grid.pitch**2, centres, radii)
    mirrors = mirror_planes(grid, surfaces["wall"], balls, is_coaxial=frame.is_coaxial)
    x, r, centre_line = _main_stream(enclosure, frame.back(centres), radii, grid.pitch)
    balls[:, :3] = frame.back(balls[:, :3])
    is_inside = ~np.any([_beyond(port, balls[:, :3]) > 0.25 * balls[:, 3] for port in enclosure.ports], axis=0)
    volume = max(grid.volumes.sum() * grid.pitch**3 - _STUB * pipes @ bores, 0.0)
    return Solid(
        enclosure=enclosure,
        profile=Profile(x, r, name, synthetic),
        centre_line=centre_line,
        volume=float(f"{volume:.4g}"),
        balls=balls[is_inside].round(7),
        speeds=speeds[is_inside].round(3),
        mirrors=(mirrors @ frame.axes).round(12) + 0.0,
    )


def _too_large(name: str, width: float, where: str) -> InputError:
    return InputError(
        f"{name}: the part is too large for its narrowest passage, which is about {width * 1e3:.2g} mm wide "
        f"at {where}. Cut the part down to the stretch round that place."
    )


def _flood(
    enclosure: Enclosure, surfaces: dict[str, Floats], frame: _Frame, pitch: float, finest: float, name: str
) -> tuple[FluidGrid, float]:
    """The fluid at this pitch, or at a finer one if that opens the passage, and the finest that memory allows."""
    from scipy.ndimage import label

    seeds = frame.into(np.array([port.rim(_STUB / 2 * port.diameter).mean(axis=0) for port in enclosure.ports]))
    while True:
        voxels = Voxels.of(np.concatenate(list(surfaces.values())), pitch)
        regions = label(~voxels.wall)[0]
        seeded = regions[voxels.index(seeds)]
        for seed, region in zip(seeds, seeded, strict=True):
            if region == regions[0, 0, 0]:
                raise InputError(
                    f"{name}: the fluid leaks to the outside near {frame.place(find_leak(voxels, seed))}. "
                    "Close the wall there."
                )
            if not region:
                raise InputError(f"{name}: a wall stands in the pipe at {frame.place(seed)}, in front of its port.")
        first, second = regions == seeded[0], regions == seeded[1]
        del regions
        finest = max(finest, pitch * (1.2 * np.count_nonzero(first | second) / _MOST_NODES) ** (1 / 3))
        if seeded[0] == seeded[1] and pitch > finest / 1.1:
            return FluidGrid.of(voxels, first, surfaces), finest
        if finest / 1.1 < pitch < 1.1 * finest:
            raise InputError(
                f"{name}: the passage from the inlet to the outlet is blocked near "
                f"{frame.place(find_barrier(voxels, first, second))}, or narrower than the "
                f"{_FEWEST * pitch * 1e3:.2g} mm that can be resolved in a part of this size."
            )
        pitch = max(pitch / 2, finest)


def _beyond(port: Port, points: Floats) -> Floats:
    """How far points lie in a port's stub. It is negative before its face, and far from it."""
    offset = points - port.centre
    along = offset @ port.direction
    is_near = (np.linalg.norm(np.cross(offset, port.direction), axis=1) < port.diameter / 2) & (
        along < _STUB * port.diameter
    )
    return np.where(is_near, along, -np.abs(along))


def _main_stream(enclosure: Enclosure, centres: Floats, radii: Floats, pitch: float) -> tuple[Floats, Floats, Floats]:
    """The x, the radius and the centre of the sections from face to face, without the grid's noise."""
    from scipy.ndimage import gaussian_filter1d

    inlet, outlet = enclosure.ports
    centres = gaussian_filter1d(centres, 2, axis=0, mode="nearest")
    first = int(np.argmax(_beyond(inlet, centres) < -pitch / 4))
    last = len(centres) - int(np.argmax(_beyond(outlet, centres)[::-1] < -pitch / 4))
    line = np.vstack([inlet.centre, centres[first:last], outlet.centre])
    x = np.concatenate([[0], np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum()])
    r = radii[np.r_[first, first:last, last - 1]]
    for port in enclosure.ports:
        r[np.abs(2 * r / port.diameter - 1) < _NOISE] = port.diameter / 2
    x, line = (np.concatenate([each[:1], each, each[-1:]]) for each in (x, line))
    r = np.concatenate([[inlet.diameter / 2], r, [outlet.diameter / 2]])
    corners = simplified(np.column_stack([x / r.min(), np.log(r)]), _NOISE)
    r = np.interp(np.arange(len(r)), corners, r[corners])
    return x.round(7), np.where(np.isin(r, r[[0, -1]]), r, r.round(7)), line.round(7)
