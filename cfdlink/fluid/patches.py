"""Evaluates a costly, piecewise smooth function of pressure and enthalpy at many points.

Points that lie close together share one Chebyshev patch. A patch is used only if its highest terms vanish; otherwise
it is halved, down to evaluating the points themselves. Phase boundaries thus take care of themselves.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import chebyshev

Exact = Callable[[float, float], Sequence[float]]
_NODES = 6
_TOLERANCE = 1e-7


def evaluate(exact: Exact, x: np.ndarray, y: np.ndarray, *, checked: int) -> np.ndarray:
    """One row of ``exact(x, y)`` per point. The first ``checked`` columns decide whether a patch is good enough."""
    if len(x) > 1:
        spans = np.ptp(x), np.ptp(y)
        counts = [_NODES if span > 0 else 1 for span in spans]
        if len(x) > 2 * counts[0] * counts[1]:
            rows = _from_patch(exact, x, y, counts, checked)
            return rows if rows is not None else _from_halves(exact, x, y, checked)
    return np.array([exact(*point) for point in zip(x.tolist(), y.tolist(), strict=True)])


def _from_halves(exact: Exact, x: np.ndarray, y: np.ndarray, checked: int) -> np.ndarray:
    # 1 % of pressure and 1 kJ/kg count alike.
    order = np.argsort(x if np.ptp(x) / x.max() > np.ptp(y) / 1e5 else y)
    rows = np.vstack([evaluate(exact, x[half], y[half], checked=checked) for half in np.array_split(order, 2)])
    return rows[np.argsort(order)]


def _axis(values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes, the matrix from node values to coefficients, and the basis at ``values``."""
    if count == 1:
        return values[:1], np.ones((1, 1)), np.ones((len(values), 1))
    unit = chebyshev.chebpts2(count)
    low, half = values.min(), np.ptp(values) / 2
    basis = chebyshev.chebvander((values - low) / half - 1, count - 1)
    return low + half * (unit + 1), np.linalg.inv(chebyshev.chebvander(unit, count - 1)), basis


def _from_patch(exact: Exact, x: np.ndarray, y: np.ndarray, counts: list[int], checked: int) -> np.ndarray | None:
    (x_nodes, x_fit, x_basis), (y_nodes, y_fit, y_basis) = _axis(x, counts[0]), _axis(y, counts[1])
    try:
        grid = np.array([[exact(a, b) for b in y_nodes.tolist()] for a in x_nodes.tolist()])
    except RuntimeError:  # a corner of the box may be a state that no point has
        return None
    missing = np.isnan(grid)
    if (missing != missing[0, 0]).any():
        return None
    terms = np.einsum("ia,jb,abk->ijk", x_fit, y_fit, grid)
    size = np.abs(terms[:, :, :checked])
    tails = [tail for tail, count in ((size[-1], counts[0]), (size[:, -1], counts[1])) if count > 1]
    if any((tail > _TOLERANCE * size[0, 0]).any() for tail in tails):
        return None
    return np.einsum("nj,njk->nk", y_basis, np.tensordot(x_basis, terms, 1))
