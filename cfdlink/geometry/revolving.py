"""A profile as a solid of revolution."""

import numpy as np

from cfdlink.geometry.plane import arc_length, points_at, simplified
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.solid import RIM_POINTS, Enclosure, Port, Solid

_TOLERANCE = 1e-3  # of the smallest radius. The sides of a rim miss its circle by half as much.
_MOST_RINGS = 400
_BALL_SPACING = 0.25  # radii


def revolve_profile(profile: Profile) -> Solid:
    """About the x axis. The profile stays as it is, so its x is that of the walls and need not start at 0."""
    from scipy.spatial import KDTree

    x, r = profile.x, profile.r
    wall, tolerance = np.column_stack([x, r]), _TOLERANCE * r.min()
    while len(keep := simplified(wall, tolerance)) > _MOST_RINGS:
        tolerance *= 1.5
    wall = wall[keep]
    inlet = Port((float(x[0]), 0.0, 0.0), (-1.0, 0.0, 0.0), profile.inlet_diameter)
    outlet = Port((float(x[-1]), 0.0, 0.0), (1.0, 0.0, 0.0), profile.outlet_diameter)
    circle = Port((0.0, 0.0, 0.0), outlet.direction, 2.0).rim()
    points = (wall[:, :1, None] * np.array(outlet.direction) + wall[:, 1:, None] * circle).reshape(-1, 3)
    here = np.arange(len(points)).reshape(-1, RIM_POINTS)
    beside = np.roll(here, -1, axis=1)
    halves = np.stack(
        [np.stack(half, axis=2) for half in [(here[:-1], beside[:-1], beside[1:]), (here[:-1], beside[1:], here[1:])]]
    )
    triangles = halves[:, np.diff(arc_length(wall)) > 0].reshape(-1, 3)

    # Every ring is a station, so that no throat lies between two balls.
    even = np.linspace(x[0], x[-1], int(min(np.ptp(x) / (_BALL_SPACING * r.min()), 2000)) + 2)
    stations = np.unique(np.concatenate([even, wall[:, 0]]).round(12))
    piped = np.vstack([wall[0] - [r[0], 0], wall, wall[-1] + [r[-1], 0]])
    samples = np.vstack([piped, points_at(piped, np.linspace(0, arc_length(piped)[-1], 5000))])
    radii = KDTree(samples).query(np.column_stack([stations, 0 * stations]))[0]
    return Solid(
        enclosure=Enclosure(points, triangles, inlet, outlet),
        profile=profile,
        centre_line=np.outer(x, outlet.direction),
        volume=profile.volume(),
        balls=np.column_stack([np.outer(stations, outlet.direction), radii]).round(9),
        speeds=np.square(r[0] / radii).round(4),
        mirrors=np.eye(3)[1:],
    )
