"""A prediction against measurements."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.errors import InputError
from cfdlink.fluid import Fluid, get_fluid, versions
from cfdlink.line import Line
from cfdlink.line.file import as_line
from cfdlink.line.result import records
from cfdlink.notices import HasNotices, Notices, notice_keys
from cfdlink.rig.measurements import Measurements, as_measurements
from cfdlink.units import Quantities


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison(HasNotices):
    """A prediction against measurements. Deviations are fractions of the measured value, positive if it is too high.

    Attributes:
        measured, predicted: The static pressure drops [Pa].
        mass_flow: [kg/s]; NaN if it is not known.
        synthetic: Whether the measurements are made up.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    measured: np.ndarray
    predicted: np.ndarray
    mass_flow: np.ndarray
    synthetic: bool = False
    warnings: tuple[str, ...] = ()

    _shown = ("mrd", "mad", "largest", "measured [Pa]", "predicted [Pa]", "deviation")

    @property
    def deviation(self) -> np.ndarray:
        return (self.predicted - self.measured) / self.measured

    @property
    def mrd(self) -> float:
        """The mean relative deviation, which shows a bias."""
        return float(self.deviation.mean())

    @property
    def mad(self) -> float:
        """The mean absolute relative deviation, in which misses do not cancel."""
        return float(np.abs(self.deviation).mean())

    @property
    def largest(self) -> float:
        return float(max(self.deviation, key=abs))

    def to_dict(self) -> dict[str, Any]:
        columns = {key: getattr(self, key) for key in ("mass_flow", "measured", "predicted", "deviation")}
        return {
            "mrd": self.mrd,
            "mean_absolute_deviation": self.mad,
            "largest_deviation": self.largest,
            "points": records(columns),
            "synthetic": self.synthetic,
            "versions": versions(),
            **notice_keys(self.warnings),
        }


def compare(
    measurements: Measurements | str | Path,
    *,
    line: Line | str | Path | None = None,
    fluid: str | Fluid | None = None,
    viscosity: Quantities | None = None,
) -> Comparison:
    """Compare the measured drops with a line's static drop at the same points, or with their ``predicted`` column.

    Args:
        measurements: The readings, or their table.
        line: What lies between the taps.
        fluid: For the line: a name such as "R1234yf", or a `ConstantFluid`.
        viscosity: Your own [Pa s].

    >>> result = compare(Measurements(pressure_drop=[100, 200], predicted=[110, 160]))
    >>> round(result.mrd, 3), round(result.mad, 3)
    (-0.05, 0.15)
    """
    data = as_measurements(measurements)
    if (zero := data.pressure_drop == 0).any():
        raise InputError(f"{data.places[int(zero.argmax())]}: a measured drop of zero has no relative deviation.")
    if (line is None) == (data.predicted is None):
        raise InputError(f"Give one prediction: a line, or a column named predicted in {data.name}.")
    predicted, synthetic = data.predicted, data.synthetic
    notices = Notices(data.warnings)
    flows = np.full(len(data.pressure_drop), np.nan if data.mass_flow is None else data.mass_flow)
    if line is not None:
        if fluid is None:
            raise InputError("A line's prediction needs the fluid.")
        line, predicted = as_line(line), np.empty(len(data.pressure_drop))
        synthetic = synthetic or any(curve.synthetic for curve in line.curves)
        for rows, as_met in data.by_direction(line):
            result = data.select(rows).solve(as_met, get_fluid(fluid, viscosity))
            predicted[rows], flows[rows] = result.static_pressure_drop, result.mass_flow
            notices.extend(result.warnings)
    return Comparison(
        measured=data.pressure_drop,
        predicted=predicted,
        mass_flow=flows,
        synthetic=synthetic,
        warnings=tuple(notices),
    )
