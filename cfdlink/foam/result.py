"""What is read from a finished case."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfdlink.notices import HasNotices, notice_keys

FRICTION, VELOCITY_PROFILE = "friction", "velocity profile"  # the two shares of zeta that are no feature's


@dataclass(frozen=True, kw_only=True)
class CaseResult(HasNotices):
    """The verdict on one case. Only plain values, so that it can be stored as JSON."""

    re: float
    direction: str
    model: str
    cells: int
    converged: bool  # False: zeta must not be used, and ``problem`` says why
    zeta: float | None = None
    problem: str | None = None
    log_tail: str = ""
    warnings: tuple[str, ...] = ()
    iterations: int = 0
    retried: bool = False  # the first attempt failed, and this is from the safer settings
    openfoam_version: str = ""
    y_plus_mean: float | None = None
    y_plus_max: float | None = None
    mass_imbalance: float | None = None  # fraction of the inflow
    zeta_drift: float | None = None  # how far zeta moved over the last iterations
    friction_inlet: float | None = None  # Darcy factor of the developed flow in each pipe
    friction_outlet: float | None = None
    development_error: float | None = None  # change of zeta if the gradients are taken nearer to the piece
    lowest_pressure: float | None = None  # static, less the inlet pipe's, over rho U_ref^2 / 2
    shares: Mapping[str, float] = field(default_factory=dict, hash=False)  # by feature; they add up to zeta
    calming_error: float = 0.0  # of zeta, if it swung and this is from a more dissipative scheme
    swing: float = 0.0  # half the span of a zeta that did not calm, and is the mean

    @property
    def convergence_error(self) -> float:
        """Of zeta, from a swing and from its calming."""
        return float(np.hypot(self.swing, self.calming_error))

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | notice_keys(self.warnings)


class Feature(NamedTuple):
    """A place where the bore changes, such as ``"inlet"`` or ``"shoulder 2"``, and the x of its two ends."""

    name: str
    start: float
    end: float


@dataclass(frozen=True, kw_only=True, eq=False)
class LossDistribution:
    """Losses are over rho U_ref^2 / 2, and leave out the friction of the pipes before and behind the piece."""

    x: NDArray[np.float64]
    loss: NDArray[np.float64]  # of the flow-weighted total pressure, up to each x
    friction: NDArray[np.float64]  # the part of it that developed flow would lose in the same bores
    features: tuple[Feature, ...]  # as the flow meets them
    shares: Mapping[str, float]  # of each feature, of FRICTION and, between unequal pipes, of VELOCITY_PROFILE


@dataclass(frozen=True, kw_only=True, eq=False)
class FlowField:
    """A finished case for plotting. The flow runs toward +x, so a reverse case has x mirrored.

    Lengths are in metres, velocities over U_ref, and pressures over rho U_ref^2 / 2.
    """

    nodes: NDArray[np.float64]  # (n, 2): x, r
    cells: NDArray[np.int64]  # (m, 4) node numbers; a triangle repeats its last node
    centres: NDArray[np.float64]  # (m, 2)
    velocity: NDArray[np.float64]  # (m, 2): axial, radial
    pressure: NDArray[np.float64]  # (m,)
    wall: NDArray[np.float64]  # (w, 2): centres of the wall faces from inlet to outlet
    wall_y_plus: NDArray[np.float64]  # (w,)
    wall_pressure: NDArray[np.float64]  # (w,)
    piece: tuple[float, float]  # x of the piece's two ends
    zeta: float
    distribution: LossDistribution
    zeta_history: NDArray[np.float64]  # one value an iteration
    residuals: dict[str, NDArray[np.float64]]
