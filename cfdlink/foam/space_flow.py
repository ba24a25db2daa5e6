"""A finished case of a part in 3D, for plotting.

Places are in metres and in the part's coordinates, and the whole part is there however little of it was meshed.
Velocities are over U_ref. Pressures are over rho U_ref^2 / 2, and count from the inlet pipe's at its port.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.solid import Solid


@dataclass(frozen=True, kw_only=True, eq=False)
class Cut:
    """A plane or a sheet through the cells. The fields are at its points."""

    axes: Floats  # (2, 3): right and up, as it is best seen
    is_flat: bool
    points: Floats
    triangles: Indices
    edges: Indices  # (n, 2): of the cells
    outline: Indices  # those of them on the wall
    velocity: Floats
    onward: Floats  # its part along the main stream
    pressure: Floats
    dissipation: Floats | None  # of the mean flow: zeta for each cube of the reference diameter


@dataclass(frozen=True, kw_only=True, eq=False)
class SpaceFlow:
    """The part with a few bores of each pipe."""

    solid: Solid
    cells: int
    mirrors: int  # at which the mesh ends
    line: Floats  # (n, 3): the main stream, with the flow
    line_x: Floats  # the distance along it from the port where the flow enters
    cut: Cut
    wall: Floats  # (n, 4 or more, 3)
    wall_pressure: Floats
    streamlines: Floats  # (lines, steps, 4): place and speed, and NaN behind a line's end
    eddies: Floats  # likewise, from where the flow runs back
    x: Floats  # as ``line_x``, but on to the developed flow
    loss: Floats  # of the flow-weighted total pressure up to each x, less the friction of the two pipes
    shares: Mapping[str, float]  # they add up to zeta
    zeta: float
    zeta_history: Floats  # one value an iteration
    residuals: dict[str, Floats]
