"""Puts a new curve in the place of an old one, and shows what that changes."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.errors import CfdlinkWarning, InputError
from cfdlink.line import Line, LineResult, solve_line
from cfdlink.line.file import as_line
from cfdlink.line.result import records
from cfdlink.loss import LossCurve, read_curve, write_curve
from cfdlink.loss.builtin import BUILT_IN
from cfdlink.notices import quietly


@dataclass(frozen=True, kw_only=True, eq=False)
class CurveUpdate:
    old: LossCurve
    new: LossCurve
    written: Path | None  # None for a dry run
    kept: Path | None  # the copy of the old curve
    line_before: LineResult | None
    line_after: LineResult | None
    warnings: tuple[str, ...]

    def zeta_changes(self) -> list[dict[str, Any]]:
        """Old against new over the range they share, or else over the new one's, in the new reference diameter."""
        ratio = self.new.reference_diameter / self.old.reference_diameter
        rows = []
        for direction in [way for way in self.new.directions if way in self.old.curves] or self.new.directions:
            old, new = self.old.branch(direction), self.new.branch(direction)
            low, high = max(old.re_range[0] / ratio, new.re_range[0]), min(old.re_range[1] / ratio, new.re_range[1])
            low, high = (low, high) if low <= high else new.re_range
            re = np.geomspace(low, high, 4 if high > low else 1)
            before, after = ratio**4 * old.zeta(re * ratio), new.zeta(re)
            band = np.hypot(ratio**4 * old.uncertainty(re * ratio), new.uncertainty(re))
            columns = {"direction": [direction] * len(re), "re": re, **_change(before, after)}
            rows += records(columns | {"beyond_bands": np.abs(after - before) > band})
        return rows

    def line_changes(self) -> list[dict[str, Any]]:
        if self.line_before is None or self.line_after is None:
            return []
        change = _change(self.line_before.pressure_drop, self.line_after.pressure_drop)
        return records({"mass_flow": self.line_after.mass_flow, **change})

    def to_dict(self) -> dict[str, Any]:
        return {
            "old": self.old.name,
            "new": self.new.name,
            "coefficients": self.written,
            "kept": self.kept,
            "zeta": self.zeta_changes(),
            "pressure_drop": self.line_changes(),
            "warnings": list(self.warnings),
        }


def _change(old: np.ndarray, new: np.ndarray) -> dict[str, np.ndarray]:
    relative = np.divide(new - old, old, out=np.full(len(old), np.nan), where=old != 0)
    return {"old": old, "new": new, "change": relative}


def update_curve(
    target: str | Path,
    new: LossCurve | str | Path,
    *,
    line: Line | str | Path | None = None,
    dry_run: bool = False,
    **operating_point: Any,
) -> CurveUpdate:
    """Write the ``new`` curve to the coefficient file ``target``, whose old curve is kept beside it.

    With a ``line`` that uses the old curve, and the keywords of `solve_line`, its pressure drop is predicted with
    both. Nothing is written unless all of that succeeds. A built-in target is only compared.
    """
    old, new = read_curve(target), new if isinstance(new, LossCurve) else read_curve(new)
    doubts = _losses(old, new)
    before = after = None
    if line is not None:
        if missing := [key for key in ("fluid", "pressure", "mass_flow") if operating_point.get(key) is None]:
            raise InputError(f"A line's prediction needs the {' and the '.join(missing).replace('_', ' ')}.")
        line = as_line(line)
        changed = line.with_curve(new, replacing=old)
        with quietly():
            before, after = (solve_line(version, **operating_point) for version in (line, changed))
        doubts += [*after.warnings, *(f"Before: {text}" for text in before.warnings if text not in after.warnings)]
    elif any(value is not None for value in operating_point.values()):
        raise InputError("A fluid, state or flow is of use only with a line.")
    built_in = any(old is curve for curve in BUILT_IN.values())
    if built_in and not dry_run:
        doubts.append(f"{old.name} is built in and stays as it is. Name the new coefficient file in your lines.")
    written = None if dry_run or built_in else Path(target)
    kept = write_curve(new, written) if written else None
    for message in doubts:
        warnings.warn(message, CfdlinkWarning, stacklevel=2)
    return CurveUpdate(
        old=old, new=new, written=written, kept=kept, line_before=before, line_after=after, warnings=tuple(doubts)
    )


def _losses(old: LossCurve, new: LossCurve) -> list[str]:
    """What the old curve could do, and the new one cannot."""
    doubts = []
    ratio = new.reference_diameter / old.reference_diameter
    if not math.isclose(ratio, 1, rel_tol=1e-3):
        doubts.append(
            f"The reference diameter changes from {old.reference_diameter * 1e3:.4g} to "
            f"{new.reference_diameter * 1e3:.4g} mm. The old zeta and Re are shown converted to the new one."
        )
    bores = [(curve.inlet_diameter * 1e3, curve.outlet_diameter * 1e3) for curve in (old, new)]
    if not np.allclose(bores[0], bores[1], rtol=0.02):
        doubts.append("The bores change from {:.4g} / {:.4g} to {:.4g} / {:.4g} mm.".format(*bores[0], *bores[1]))
    if lost := [direction for direction in old.directions if direction not in new.curves]:
        doubts.append(f"The new curve has no {' or '.join(lost)} data, which the old one had.")
    (old_low, old_high), (low, high) = np.divide(old.re_range, ratio), new.re_range
    if not new.branch().covers([old_low, old_high]).all():
        doubts.append(f"The new curve holds from Re {low:.0f} to {high:.0f}; the old, {old_low:.0f} to {old_high:.0f}.")
    if new.synthetic and not old.synthetic:
        doubts.append("The new curve comes from synthetic data, and the old one did not.")
    return doubts
