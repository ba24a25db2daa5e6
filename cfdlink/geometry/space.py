"""Small geometry on points, vectors and triangles in space."""

from collections.abc import Sequence

import numpy as np
import scipy

from cfdlink.geometry.plane import Floats, Indices


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))


def area_vectors(corners: Floats) -> Floats:
    """Of triangles (n, 3, 3): their normals, as long as they are large."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def pieces(pairs: Indices, count: int) -> Indices:
    """For each of so many things, the number of the group that these pairs join it to."""
    graph = scipy.sparse.csr_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return np.asarray(scipy.sparse.csgraph.connected_components(graph, directed=False)[1], dtype=np.int64)


def place(point: Floats | Sequence[float]) -> str:
    """
    >>> place([0.0123456, -1e-9, 1])
    '(12.35, 0, 1000) mm'
    """
    return f"({', '.join(f'{round(at * 1e3, 2) + 0:g}' for at in point)}) mm"
