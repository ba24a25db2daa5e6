"""Lines that a part may be turned about, found from its normals: on a surface of revolution they all meet the axis."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from cfdlink.errors import InputError
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.space import place
from cfdlink.units import parse_quantity

_SAMPLES, _GUESSES, _PATCH_POINTS, _PATCH = 1500, 2400, 20_000, 14


@dataclass(frozen=True, eq=False)
class Axis:
    origin: Floats
    direction: Floats

    @property
    def frame(self) -> Floats:
        """Three unit vectors as rows: along the axis, and two across it."""
        across = np.cross(self.direction, np.eye(3)[np.argmin(np.abs(self.direction).round(3))])
        across /= np.linalg.norm(across)
        return np.array([self.direction, across, np.cross(self.direction, across)])

    def cylindrical(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """x along the axis, the distance from it, and the angle about it from 0 to 2 pi."""
        x, u, v = self.frame @ (points - self.origin).T
        # Moved aside by less than a nanometre, so that no corner or edge lies on the axis itself.
        u, v = u + 3.1e-11, v + 1.7e-11
        return x, np.sqrt(u * u + v * v), np.arctan2(-v, -u) + np.pi

    def distance(self, point: Floats) -> float:
        return float(np.linalg.norm(np.cross(point - self.origin, self.direction)))

    def place(self, x: float) -> str:
        """A point of the axis in the file's coordinates."""
        return place(self.origin + x * self.direction)

    def pointing(self, toward: Floats | None, flip: bool = False) -> "Axis":
        """The same line. Without ``toward``, the coordinate that changes most along it rises."""
        if toward is None:
            toward = np.eye(3)[np.argmax(np.abs(self.direction).round(3))]
        return Axis(self.origin, self.direction * (-1 if (self.direction @ toward < 0) != flip else 1))

    def __str__(self) -> str:
        """As ``--axis`` takes it."""
        return f"{direction_name(self.direction)}@{','.join(f'{round(at * 1e3, 2) + 0:g}mm' for at in self.origin)}"


@dataclass(frozen=True, eq=False)
class AxisHint:
    """What the user says of the axis."""

    direction: Floats | None = None
    point: Floats | None = None


def direction_name(direction: Floats | Sequence[float]) -> str:
    """
    >>> direction_name([0, -1, 0]), direction_name([0.6, 0, 0.8])
    ('-y', '0.6,0,0.8')
    """
    rounded = np.round(direction, 4) + 0
    if np.count_nonzero(rounded) == 1:
        return "-" * bool(rounded.sum() < 0) + "xyz"[int(np.argmax(np.abs(rounded)))]
    return ",".join(f"{value:g}" for value in rounded)


def parse_axis(given: str | Sequence[float] | None) -> AxisHint:
    """From ``y``, ``-z`` or ``1,0,1``, which may be followed by a point on the axis: ``y@10mm,0mm,5mm``."""
    if given is None:
        return AxisHint()
    wrong = InputError(
        f"axis: {given!r} is not a direction. Give x, y, z, -x or three numbers such as 1,0,1, and add a point on the "
        "axis where several holes are parallel: y@10mm,0mm,5mm."
    )
    try:
        text, _, through = (given if isinstance(given, str) else ",".join(map(str, given))).partition("@")
        if named := re.fullmatch(r"([-+]?)([xyz])", text.strip().lower()):
            direction = np.eye(3)["xyz".index(named[2])] * (-1 if named[1] == "-" else 1)
        else:
            direction = np.array(re.split(r"[,;\s]+", text.strip(" ()[]")), dtype=float)
    except (TypeError, ValueError):
        raise wrong from None
    point = np.array([parse_quantity(at, "length", name="axis") for at in through.split(",")]) if through else None
    if direction.shape != (3,) or not 0 < np.linalg.norm(direction) < np.inf or (point is not None and len(point) != 3):
        raise wrong
    return AxisHint(direction / np.linalg.norm(direction), point)


@dataclass(frozen=True, eq=False)
class Normals:
    """A sample of a surface's normals, each with its foot and its share of the area."""

    feet: Floats
    directions: Floats
    weights: Floats
    tolerance: float  # the angle by which a normal may miss the axis

    def principal_axes(self) -> tuple[Floats, Floats]:
        """The centre, and the three directions as rows, the thinnest first."""
        spread = np.cov(self.feet.T, aweights=self.weights)
        return np.average(self.feet, axis=0, weights=self.weights), np.linalg.eigh(spread)[1].T


def facet_normals(points: Floats, triangles: Indices) -> Normals:
    """Small facets are drawn more often than their area asks, since a narrow bore is made of them."""
    first, second, third = points[triangles].transpose(1, 0, 2)
    normal = np.cross(second - first, third - first)
    size = np.linalg.norm(normal, axis=1)
    random = np.random.default_rng(0)
    chosen = random.choice(len(size), _SAMPLES, p=np.sqrt(size) / np.sqrt(size).sum())
    corners, normal, size = points[triangles[chosen]], normal[chosen], size[chosen, None]
    # Where an edge is a chord of a circle about the axis, the normals on its bisector meet the axis exactly. That
    # edge is mostly the shortest, and on a narrow band the middle one.
    edges = np.roll(corners, -1, axis=1) - corners
    ranked = np.argsort(np.linalg.norm(edges, axis=2), axis=1)
    pick = np.arange(_SAMPLES), np.where(random.random(_SAMPLES) < 0.75, ranked[:, 0], ranked[:, 1])
    chord, middle = edges[pick], corners[pick] + edges[pick] / 2
    feet = np.einsum("ij,ijk->ik", random.dirichlet(np.ones(3), _SAMPLES), corners)
    feet -= chord * ((feet - middle) * chord).sum(axis=1, keepdims=True) / (chord**2).sum(axis=1, keepdims=True)
    # A flat face meets many a line, so no one direction gets much of a say.
    weights, alike = (
        np.sqrt(size[:, 0]),
        np.unique((normal / size).round(3) + 0, axis=0, return_inverse=True)[1].ravel(),
    )
    weights *= np.minimum(1, 0.02 * weights.sum() / np.bincount(alike, weights))[alike]
    return Normals(feet, normal / size, weights, tolerance=0.03)


def some_rows(values: Floats, most: int) -> Floats:
    """At most so many rows, the same ones each time, in random order."""
    return values[np.random.default_rng(0).choice(len(values), min(most, len(values)), replace=False)]


def patch_normals(points: Floats) -> Normals:
    """Of planes through neighbouring points, which noise tilts far less than it does single facets."""
    points = some_rows(points, _PATCH_POINTS)
    patches = points[scipy.spatial.KDTree(points).query(points[:_SAMPLES], _PATCH)[1]]
    feet = patches.mean(axis=1)
    offsets = patches - feet[:, None]
    directions = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)[1][:, :, 0]
    return Normals(feet, directions, np.ones(len(feet)), tolerance=0.1)


def _guesses(normals: Normals, hint: AxisHint) -> tuple[Floats, Floats]:
    """Lines that two normals meet. They run across both, along a third (an end face's), or along a principal axis."""
    random, feet, n = np.random.default_rng(0), normals.feet, normals.directions
    centre, principal = normals.principal_axes()
    first, second, third = random.integers(len(feet), size=(3, _GUESSES))
    near = scipy.spatial.KDTree(feet).query(feet[first], _PATCH)[1][np.arange(_GUESSES), second % _PATCH]
    second = np.where(random.random(_GUESSES) < 0.6, near, second)
    kinds = [np.cross(n[first], n[second]), n[third], principal[third % 3]]
    along = np.choose(random.choice(3, (_GUESSES, 1), p=[0.5, 0.3, 0.2]), kinds)
    if hint.direction is not None:
        principal = hint.direction[None]
        is_near = np.abs(along @ hint.direction) > 0.97 * np.linalg.norm(along, axis=1)
        along = np.where(is_near[:, None], along, hint.direction)
    with np.errstate(all="ignore"):
        along = along / np.linalg.norm(along, axis=1, keepdims=True)
        side = np.cross(n[second], along)
        reach = ((feet[second] - feet[first]) * side).sum(axis=1) / (n[first] * side).sum(axis=1)
        origin = feet[first] + reach[:, None] * n[first]
        origin += ((centre - origin) * along).sum(axis=1, keepdims=True) * along
        within = np.linalg.norm(origin - centre, axis=1) < np.linalg.norm(feet - centre, axis=1).max()
    return np.vstack([origin[within], np.tile(centre, (len(principal), 1))]), np.vstack([along[within], principal])


def likely_axes(normals: Normals, hint: AxisHint) -> Iterator[tuple[Axis, float]]:
    """Rough axes with the share of the surface that is turned about each, the largest first."""
    if hint.point is not None and hint.direction is not None:
        yield Axis(hint.point, hint.direction), 1.0
        return
    origins, along = _guesses(normals, hint)
    centre, n = normals.feet.mean(axis=0), normals.directions
    feet, starts = normals.feet - centre, origins - centre
    moment = along @ np.cross(feet, n).T - np.cross(along, starts) @ n.T
    axial = along @ feet.T - (along * starts).sum(axis=1, keepdims=True)
    radial = (feet**2).sum(axis=1) - 2 * starts @ feet.T + (starts**2).sum(axis=1, keepdims=True) - axial**2
    across = 1 - (along @ n.T) ** 2
    miss = moment**2 / np.maximum(radial * across, 1e-60) / normals.tolerance**2
    votes = np.where((across > 0.1) & (miss < 1), 1 - miss, 0)
    weights = normals.weights / normals.weights.sum()
    while (shares := votes @ weights).max() > 0.002:
        best = int(np.argmax(shares))
        yield Axis(origins[best], along[best]), float(shares[best])
        weights = np.where((across[best] > 0.1) & (miss[best] < 4), 0, weights)
