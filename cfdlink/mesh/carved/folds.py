"""Where a surface of triangles folds: at its sharp edges, and round what juts into the flow."""

from dataclasses import dataclass

import numpy as np

from cfdlink.geometry.plane import Floats
from cfdlink.geometry.space import unit
from cfdlink.mesh.quality import dot


@dataclass(frozen=True, eq=False)
class Folds:
    """The sides that two triangles share."""

    ends: Floats  # (n, 2, 3)
    angles: Floats  # 0 where the two are flat
    hollows: Floats  # the direction into the hollow of each fold
    loose: Floats  # (m, 2, 3): the ends of the sides that no other triangle shares
    onward: Floats  # the direction in which each one's triangle would go on

    @classmethod
    def of(cls, corners: Floats) -> "Folds":
        """``corners`` (n, 3, 3) are in units of about a cell."""
        points, number = np.unique(corners.reshape(-1, 3).round(5), axis=0, return_inverse=True)
        triangles = number.reshape(-1, 3)
        sides = np.sort(np.stack([triangles, triangles[:, [1, 2, 0]]], axis=2).reshape(-1, 2))
        along = unit(points[sides[:, 1]] - points[sides[:, 0]])
        wings = points[triangles[:, [2, 0, 1]].ravel()] - points[sides[:, 0]]
        wings -= dot(wings, along)[:, None] * along
        real = np.flatnonzero((dot(wings, wings) > 1e-7) & (sides[:, 0] != sides[:, 1]))
        order = real[np.lexsort(sides[real].T)]
        is_shared = (sides[order[:-1]] == sides[order[1:]]).all(axis=1)
        first, second = order[:-1][is_shared], order[1:][is_shared]
        one, other = unit(wings[first]), unit(wings[second])
        angles, loose = np.arccos(np.clip(-dot(one, other), -1, 1)), np.setdiff1d(real, [first, second])
        return cls(points[sides[first]], angles, unit(one + other), points[sides[loose]], -unit(wings[loose]))

    def lips(self, width: float) -> Floats:
        """Triangles that carry each loose side on, across the hair's gap that two solids of an assembly may leave."""
        (a, b), step = self.loose.swapaxes(0, 1), width * self.onward
        along = width * unit(b - a)
        return np.concatenate(
            [np.stack([a, b, b + step + along], 1), np.stack([a, b + step + along, a + step - along], 1)]
        )

    def samples(self, pitch: float) -> tuple[Floats, Floats, Floats]:
        """Points along them, each one's hollow, and its angle times the length that it stands for."""
        bent = np.flatnonzero(self.angles > 1e-3)
        lengths = np.linalg.norm(self.ends[bent, 1] - self.ends[bent, 0], axis=1)
        counts = np.ceil(lengths / pitch).astype(int)
        fold = np.repeat(np.arange(len(bent)), counts)
        share = (np.arange(len(fold)) - (np.cumsum(counts) - counts)[fold] + 0.5) / counts[fold]
        start, end = self.ends[bent[fold], 0], self.ends[bent[fold], 1]
        return (
            start + share[:, None] * (end - start),
            self.hollows[bent[fold]],
            (self.angles[bent] * lengths / counts)[fold],
        )
