"""A network's topology as arrays, and the sparse systems on its nodes."""

from __future__ import annotations

from functools import cached_property
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from cfdlink.elements.values import Flags, Floats, Indices
from cfdlink.errors import ComputationError, InputError
from cfdlink.network.model import Network
from cfdlink.notices import some_of

# Above this many nodes, a few iterations on an earlier factorisation cost less than a new one.
_LARGE = 1000
_MOST_ITERATIONS = 12


class Graph:
    def __init__(self, network: Network) -> None:
        nodes = network.nodes
        self.node_names, self.link_names, start, end = network.topology
        self.start, self.end = (np.fromiter(ends, np.intp, len(ends)) for ends in (start, end))
        self.elevation, self.inflow, self.fixed_pressure = (
            np.fromiter(map(attrgetter(key), nodes), float, len(nodes)) for key in ("elevation", "inflow", "pressure")
        )
        self.is_fixed = self.fixed_pressure > 0
        self.free = np.flatnonzero(~self.is_fixed)
        self.count = len(nodes)
        self.part = self._connected_parts()
        self._factors: SuperLU | None = None
        self._factored_with = np.zeros(0)

    def _connected_parts(self) -> np.ndarray:
        if not self.is_fixed.any():
            raise InputError("The network has no pressure boundary. Give at least one node a pressure.")
        part, is_adrift = self.parts(np.ones(len(self.start), dtype=bool))
        adrift = np.flatnonzero(is_adrift)
        if len(adrift):
            names = some_of(self.node_names[node] for node in adrift[part[adrift] == part[adrift[0]]])
            raise InputError(
                f"The network has an island, which no link connects to a pressure boundary: node {names}. "
                "Link it to the rest, or give one of its nodes a pressure."
            )
        return part

    def _components(self, start: Indices, end: Indices, connection: str) -> Indices:
        joined = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(self.count, self.count))
        return connected_components(joined, connection=connection)[1]

    def parts(self, links: Flags) -> tuple[Indices, Flags]:
        """With these links alone: the part that each node is in, and whether that has no pressure boundary."""
        part = self._components(self.start[links], self.end[links], "weak")
        return part, ~np.isin(part, part[self.is_fixed])

    def closed_loops(self, flow: Floats, leaks: Flags) -> Flags:
        """The links of loops that no fluid enters, and that have none of the links which ``leaks`` marks."""
        (up, down), least = self.ends(flow), 1e-9 * np.abs(flow).max()
        flows = np.abs(flow) > least
        loop = self._components(up[flows], down[flows], "strong")
        inside = loop[up] == loop[down]
        opened = np.concatenate([loop[down[flows & (~inside | leaks)]], loop[self.supply(flow) > least]])
        return flows & inside & ~np.isin(loop[up], opened)

    def highest_fixed(self) -> np.ndarray:
        """For each node, the highest boundary pressure that it is connected to."""
        highest = np.zeros(self.part.max() + 1)
        np.maximum.at(highest, self.part[self.is_fixed], self.fixed_pressure[self.is_fixed])
        return highest[self.part]

    def outflow(self, flow: np.ndarray) -> np.ndarray:
        """What the links take out of each node."""
        return np.bincount(self.start, flow, self.count) - np.bincount(self.end, flow, self.count)

    def supply(self, flow: np.ndarray) -> np.ndarray:
        """What enters the network at each node."""
        return np.where(self.is_fixed, self.outflow(flow), self.inflow)

    def ends(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The upstream and the downstream node of each link."""
        return np.where(flow >= 0, self.start, self.end), np.where(flow >= 0, self.end, self.start)

    def _matrix(self, rows: list[np.ndarray], columns: list[np.ndarray], values: list[np.ndarray]) -> sparse.csc_array:
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return sparse.csc_array(entries, shape=(self.count, self.count))

    @cached_property
    def _pattern(self) -> tuple[Flags, Indices, NDArray[np.int32], NDArray[np.int32]]:
        """Of the free nodes' matrix: which of the links' entries it has, where each goes, and its rows and columns."""
        count, number = len(self.free), np.full(self.count, -1)
        number[self.free] = np.arange(count)
        start, end = number[self.start], number[self.end]
        rows, columns = np.concatenate([start, start, end, end]), np.concatenate([start, end, start, end])
        taken = (rows >= 0) & (columns >= 0)
        keys, slot = np.unique((columns * count + rows)[taken], return_inverse=True)
        pointers = np.searchsorted(keys, np.arange(count + 1) * count)
        return taken, slot, (keys % count).astype(np.int32), pointers.astype(np.int32)

    def pressure_change(
        self, by_start: np.ndarray, by_end: np.ndarray, shortfall: np.ndarray, *, exact: bool
    ) -> np.ndarray:
        """The change that takes ``shortfall`` more out of each free node.

        A link's flow grows by ``by_start`` per pascal at its start, and falls by ``by_end`` per pascal at its end.
        """
        change = np.zeros(self.count)
        if shortfall[self.free].any():
            taken, slot, rows, pointers = self._pattern
            values = np.bincount(slot, np.concatenate([by_start, -by_end, -by_start, by_end])[taken])
            matrix, right = sparse.csc_array((values, rows, pointers), shape=[len(self.free)] * 2), shortfall[self.free]
            solution = self._iterate(matrix, right, by_start) if by_start is by_end and not exact else None
            if solution is None:
                self._factors, self._factored_with = _factorise(matrix), by_start
                solution = self._factors.solve(right)
            change[self.free] = solution
        return change

    def _iterate(self, matrix: sparse.csc_array, right: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
        if self._factors is None or len(right) < _LARGE:
            return None
        low, high = np.percentile(weights / self._factored_with, [0.5, 99.5])
        if high > 6 * low:
            return None
        return _conjugate_gradients(matrix, right, self._factors)

    def mix(self, flow: Floats, kept: Floats, gain: Floats, entering: Floats, held: Flags) -> Floats:
        """The value at each node of a quantity that the flow carries, such as enthalpy.

        Each link multiplies it by ``kept`` and adds ``gain``. ``entering`` is its value in a node's supply, and NaN
        where there is none.
        """
        known = ~np.isnan(entering)
        level = entering[known].mean()
        if np.ptp(entering[known]) == 0 and not gain.any():
            return np.full(self.count, level)
        (up, down), size, nodes = self.ends(flow), np.abs(flow), np.arange(self.count)
        # A trace of exchange along every link gives fluid at rest the state of its neighbours.
        trace = np.where(held, 1e-6, 1.0) * (least := 1e-12 * (size.max() or 1.0))
        supply = np.where(known, np.maximum(self.supply(flow), 0.0) + 1e3 * least, 0.0)
        rows, columns = [down, down, up, up, nodes], [down, up, up, down, nodes]
        matrix = self._matrix(rows, columns, [size + trace, -size * kept - trace, trace, -trace, supply])
        right = supply * np.nan_to_num(entering - level) + np.bincount(
            down, size * (gain - (1 - kept) * level), self.count
        )
        return level + _factorise(matrix).solve(right)


def inner(a: np.ndarray, b: np.ndarray) -> float:
    """Without BLAS, whose threads cost far more than this product on a busy machine."""
    return float((a * b).sum())


def _conjugate_gradients(matrix: sparse.csc_array, right: np.ndarray, factors: SuperLU) -> np.ndarray | None:
    """Three digits of the solution, or None if ``factors`` are too stale. scipy's ``cg`` would call BLAS."""
    solution, residual, direction, before = 0 * right, right, 0 * right, 1.0
    for _ in range(_MOST_ITERATIONS):
        rough = factors.solve(residual)
        size = inner(residual, rough)
        direction, before = rough + size / before * direction, size
        image = matrix @ direction
        step = size / inner(direction, image)
        solution, residual = solution + step * direction, residual - step * image
        if inner(residual, residual) < 1e-6 * inner(right, right):
            return solution
    return None


def _factorise(matrix: sparse.csc_array) -> SuperLU:
    """The matrices are diagonally dominant and symmetric in pattern, so they need no pivoting."""
    try:
        options = {"SymmetricMode": True}
        return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, relax=1, panel_size=1, options=options)
    except RuntimeError as error:
        raise ComputationError(
            "The network's equations are singular: its resistances differ by too many orders of magnitude."
        ) from error
