"""A surface as a grid of cubes, in which to find what is connected. It needs no closed or oriented surface."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cfdlink.geometry.plane import Floats, Indices

_BATCH = 200_000


def small_triangles(corners: Floats, pitch: float) -> Iterator[tuple[Floats, Indices]]:
    """In batches: the triangles (n, 3, 3), cut until no side is longer than ``pitch``, and where each came from."""
    for strips in _strips(corners, pitch):
        yield from _halves(*strips, pitch)


def _strips(corners: Floats, pitch: float) -> Iterator[tuple[Floats, Indices]]:
    """The triangles, with slivers cut across. Halving would turn one that is 1000 cubes long into 50 000."""
    sides = np.linalg.norm(corners - corners[:, [1, 2, 0]], axis=2)
    rows = np.flatnonzero(sides.max(axis=1) > 4 * pitch)
    yield np.delete(corners, rows, axis=0), np.delete(np.arange(len(corners)), rows)
    a, b, c = (corners[rows, (sides[rows].argmax(axis=1) + step) % 3] for step in range(3))
    foot = a + (b - a) * (((c - a) * (b - a)).sum(axis=1) / sides[rows].max(axis=1) ** 2)[:, None]
    for tip, left, right in ((a, foot, c), (b, c, foot)):
        length = np.maximum(np.linalg.norm(left - right, axis=1), 0.7 * pitch)
        counts = (np.linalg.norm(foot - tip, axis=1) / length).astype(np.int64) + 1
        starts = np.cumsum(counts) - counts
        for first in range(0, counts.sum(), _BATCH // 2):
            strip = np.arange(first, min(first + _BATCH // 2, counts.sum()))
            of = np.searchsorted(starts, strip, side="right") - 1
            shares = [((strip - starts[of] + step) / counts[of])[:, None] for step in (0, 1)]
            p, q, r, s = (tip[of] + share * (end[of] - tip[of]) for share in shares for end in (left, right))
            yield np.concatenate([np.stack([p, r, s], axis=1), np.stack([p, s, q], axis=1)]), np.tile(rows[of], 2)


def _halves(corners: Floats, origin: Indices, pitch: float) -> Iterator[tuple[Floats, Indices]]:
    waiting = [(corners, origin)]
    while waiting:
        parts, origin = waiting.pop()
        if len(parts) > _BATCH:
            waiting.append((parts[_BATCH:], origin[_BATCH:]))
            parts, origin = parts[:_BATCH], origin[:_BATCH]
        sides = np.square(parts - parts[:, [1, 2, 0]]).sum(axis=2)
        is_long = sides.max(axis=1) > pitch**2
        if not is_long.all():
            yield parts[~is_long], origin[~is_long]
        if is_long.any():
            rows, first = np.flatnonzero(is_long), sides[is_long].argmax(axis=1)
            a, b, c = (parts[rows, (first + step) % 3] for step in range(3))
            halves = np.concatenate([np.stack([a, (a + b) / 2, c], axis=1), np.stack([(a + b) / 2, b, c], axis=1)])
            waiting.append((halves, np.tile(origin[rows], 2)))


@dataclass(frozen=True, eq=False)
class Voxels:
    origin: Floats  # the centre of the first cube
    pitch: float
    wall: NDArray[np.bool_]  # the cubes that the surface touches. No path from face to face crosses them.

    @classmethod
    def of(cls, corners: Floats, pitch: float, margin: int = 2) -> "Voxels":
        """Of triangles (n, 3, 3), with so many empty cubes all round."""
        # An odd offset keeps the planes of a drawing off the cubes' faces, where rounding would decide.
        origin = corners.min(axis=(0, 1)) - (margin + 0.137) * pitch
        grid = cls(
            origin, pitch, np.zeros(np.rint((corners.max(axis=(0, 1)) - origin) / pitch).astype(int) + margin + 1, bool)
        )
        for parts, _ in small_triangles(corners, 0.7 * pitch):
            # The box of so small a triangle has two cubes a side at most.
            low, high = grid.index(parts.min(axis=1)), grid.index(parts.max(axis=1))
            for i in (low[0], high[0]):
                for j in (low[1], high[1]):
                    grid.wall[i, j, low[2]] = grid.wall[i, j, high[2]] = True
        return grid

    def index(self, points: Floats) -> tuple[Indices, ...]:
        """Of the cubes that hold these points (n, 3), to index an array with."""
        return tuple(np.rint((points - self.origin) / self.pitch).astype(np.int64).T)

    def centres(self, cubes: NDArray[np.bool_]) -> Floats:
        return np.asarray(self.origin + self.pitch * np.argwhere(cubes))
