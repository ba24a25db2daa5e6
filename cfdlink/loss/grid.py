"""The discretisation error of a result, from three systematically refined meshes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from cfdlink.errors import InputError
from cfdlink.notices import Notice
from cfdlink.showing import Shown

FORMAL_ORDER = 2.0
LOWEST_ORDER = 0.5  # below this, an extrapolation magnifies noise more than it removes error
SAFETY = 1.25
SAFETY_WITHOUT_ORDER = 3.0


@dataclass(frozen=True, kw_only=True)
class GridStudy(Shown):
    """One result on several meshes, from coarse to fine.

    Attributes:
        values, cell_counts: Of the three meshes.
        convergence: How the values behave as the mesh gets finer.
        order: The observed one; None where the values give none.
        extrapolated: The value on an endlessly fine mesh; None unless the values converge.
        error: Of the finest value, safety factor included, in the values' own unit. ``gci`` is that as a fraction.
        re, direction: Of the flow, where it is one of a curve.
    """

    values: tuple[float, ...]
    cell_counts: tuple[int, ...]
    convergence: Literal["monotone", "unchanged", "slow", "oscillating", "diverging"]
    order: float | None
    extrapolated: float | None
    error: float
    re: float | None = None
    direction: str | None = None

    _shown = ("values", "convergence", "order", "extrapolated", "error", "gci")

    @property
    def monotone(self) -> bool:
        return self.extrapolated is not None

    @property
    def gci(self) -> float:
        """The grid convergence index of the finest mesh, as a fraction of its value."""
        if self.values[-1] == 0:
            return math.inf if self.error else 0.0
        return self.error / abs(self.values[-1])

    @property
    def warnings(self) -> tuple[Notice, ...]:
        if self.monotone:
            return ()
        where = f" at Re {self.re:.0f}" if self.re else ""
        where += f", {self.direction}," if self.direction else ""
        how = "converges too slowly to extrapolate" if self.convergence == "slow" else f"is {self.convergence}"
        values = ", ".join(f"{value:.4g}" for value in self.values)
        text = (
            f"The grid study{where} {how} ({values}). It has no extrapolated value, and its error of "
            f"{self.error:.2g} is a rough bound from the spread between the meshes."
        )
        return (Notice("grid-not-converging", text, size=self.gci, subject=where.strip(" ,")),)

    def error_of(self, value: float) -> float:
        """The error of ``value``, which may come from a coarser mesh than the finest."""
        if self.extrapolated is None:
            return max(self.error, SAFETY * abs(value - self.values[-1]))
        sign = math.copysign(1.0, self.extrapolated - self.values[-1])
        limit = self.values[-1] + sign * self.error / SAFETY
        return max(self.error, SAFETY * abs(value - limit))


def grid_convergence(
    values: Sequence[float], cell_counts: Sequence[int], *, re: float | None = None, direction: str | None = None
) -> GridStudy:
    """Richardson extrapolation and Roache's grid convergence index from the finest three 2D meshes.

    With h = N^(-1/2), the order p and limit f0 solve f = f0 + C h^p on all three, so the refinement ratios may differ.
    GCI = 1.25 |f_fine - f_medium| / (r^p - 1) / |f_fine|, with p capped at the schemes' order of 2. Values that do
    not converge get no limit, and three times their spread as the error.

    Args:
        values: The result on each mesh, from coarse to fine, in any unit.
        cell_counts: The number of cells of each mesh.
        re: The Reynolds number, by which `fit_curve` places the study.
        direction: ``"forward"`` or ``"reverse"``, likewise.

    >>> study = grid_convergence([3.16, 3.04, 3.01], [1000, 4000, 16000])
    >>> round(study.order, 3), round(study.extrapolated, 3), round(study.error, 4)
    (2.0, 3.0, 0.0125)
    """
    _check(values, cell_counts)
    coarse, medium, fine = (float(value) for value in values[-3:])
    coarse_ratio, fine_ratio = (math.sqrt(finer / coarser) for coarser, finer in pairwise(cell_counts[-3:]))
    first, second = medium - coarse, fine - medium
    spread = max(coarse, medium, fine) - min(coarse, medium, fine)
    study = GridStudy(
        values=tuple(map(float, values)),
        cell_counts=tuple(map(int, cell_counts)),
        convergence="oscillating",
        order=None,
        extrapolated=None,
        error=SAFETY_WITHOUT_ORDER * spread,
        re=re,
        direction=direction,
    )
    if spread <= 1e-12 * abs(fine):
        return replace(study, convergence="unchanged", extrapolated=fine)
    if first * second < 0 or second == 0:
        return study
    order = _observed_order(first / second, coarse_ratio, fine_ratio)
    if order is None:
        return replace(study, convergence="diverging")
    error = SAFETY * abs(second) / (fine_ratio ** min(max(order, LOWEST_ORDER), FORMAL_ORDER) - 1)
    if order < LOWEST_ORDER:
        return replace(study, convergence="slow", order=order, error=max(error, study.error))
    extrapolated = fine + second / (fine_ratio**order - 1)
    return replace(study, convergence="monotone", order=order, extrapolated=extrapolated, error=error)


def _check(values: Sequence[float], cell_counts: Sequence[int]) -> None:
    if len(values) != len(cell_counts) or len(values) < 3:
        raise InputError("A grid study needs at least three meshes, each with a value and a cell count.")
    if not all(value is not None and math.isfinite(value) for value in values):
        raise InputError("A grid study needs a finite value from every mesh.")
    if cell_counts[0] <= 0 or any(finer <= coarser for coarser, finer in pairwise(cell_counts)):
        raise InputError(f"A grid study runs from coarse to fine, but its cell counts are {list(cell_counts)}.")


def _observed_order(quotient: float, coarse_ratio: float, fine_ratio: float) -> float | None:
    """Bisect for the order that gives this quotient of successive changes, which rises with the order."""

    def expected(order: float) -> float:
        return float((coarse_ratio**order - 1) / (1 - fine_ratio**-order))

    low, high = 1e-6, 30.0
    if quotient <= expected(low):
        return None
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if expected(middle) < quotient else (low, middle)
    return low
