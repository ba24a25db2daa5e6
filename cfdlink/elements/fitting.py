"""A part whose loss is a fitted curve zeta(Re)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from cfdlink.elements.base import Element, Geometry, mirrored
from cfdlink.elements.duct import LossElement
from cfdlink.elements.resistance import Resistance
from cfdlink.errors import InputError
from cfdlink.loss import LossCurve
from cfdlink.notices import Notice
from cfdlink.units import Measure, Parsed

_OPPOSITE = {"forward": "reverse", "reverse": "forward", "mean": "mean", "auto": "auto"}
_TUBES = ("pipe", "hose", "bend")
_SAME_BORE = 0.01
_NEAR_BORE = 0.05  # a scanned end is rarely at its nominal size


@dataclass(frozen=True, kw_only=True)
class Fitting(LossElement):
    """dp = scale zeta(Re) rho w^2 / 2, with w and Re in the curve's reference diameter.

    Args:
        coefficients: The curve, its coefficient file, or the name of a built-in one.
        direction: Which of its laws holds for flow from the line's inlet to its outlet: "forward", "reverse" or
            "mean". With "auto" the neighbours settle it.
        scale: A factor on the loss.
        diameter: If given, it must be the curve's reference diameter [m].
        length: Replaces the curve's own in the position along the line [m].
        rise: The outlet's height above the inlet [m].
        name: For results and messages. Default: its type and its place in the line.
    """

    type = "fitting"
    keys: ClassVar = {
        "coefficients": "curve",
        "direction": "text",
        "scale": "number",
        **dict.fromkeys(("diameter", "length", "rise"), "length"),
    }

    coefficients: Parsed[LossCurve]
    direction: str = "auto"
    scale: Measure = 1.0
    diameter: Measure | None = None
    length: Measure | None = None
    rise: Measure = 0.0

    def __post_init__(self) -> None:
        self.read_quantities()
        if str(self.direction).strip().lower() == "reversed":
            object.__setattr__(self, "direction", "reverse")
        self.require_choice("direction", tuple(_OPPOSITE))
        self.require_positive("scale", "length", or_zero=True)
        self.require_finite("rise")
        reference = self.curve.reference_diameter
        if self.diameter is not None and not math.isclose(self.diameter, reference, rel_tol=1e-3):
            raise InputError(
                f"A fitting takes its diameter from its curve: {self.curve.name} is for {reference * 1e3:g} mm, "
                f"not {self.diameter * 1e3:g} mm. Leave the diameter empty."
            )

    @property
    def curve(self) -> LossCurve:
        return self.coefficients

    def geometry(self) -> Geometry:
        curve = self.curve
        ends = [curve.inlet_diameter, curve.outlet_diameter]
        inlet, outlet = ends[::-1] if self.direction == "reverse" else ends
        if self.direction == "mean" and inlet != outlet:  # it may be mounted either way
            inlet = outlet = curve.reference_diameter
        length = curve.length if self.length is None else self.length
        return Geometry(length, curve.volume, inlet, outlet, self.rise)

    def reversed(self) -> Self:
        return mirrored(self, direction=_OPPOSITE[self.direction])

    @property
    def _way(self) -> str:
        return "forward" if self.direction == "auto" else self.direction

    def description(self) -> dict[str, str | float]:
        return {"direction": self.direction}

    def resistance(self) -> Resistance:
        curve, branch = self.curve, self.curve.branch(self._way)
        lowest = branch.lowest_pressure
        if lowest is None and self._way == "mean":  # it may be mounted either way
            known = [way.lowest_pressure for way in curve.curves.values() if way.lowest_pressure is not None]
            lowest = min(known, default=None)
        entering = (curve.reference_diameter / self.geometry().inlet_diameter) ** 4
        return Resistance(
            curve.reference_diameter,
            scale=self.scale,
            throat=curve.throat_diameter or math.nan,
            peak_head=math.nan if lowest is None else entering - lowest,
            law=branch,
        )

    def with_extra_zeta(self, re: float, extra: float) -> Self:
        zeta = float(self.resistance().local(re))
        return replace(self, scale=self.scale * (1 + extra / zeta)) if zeta > 0 else self

    def at_upper_limit(self, re: float) -> Self:
        """The fitting with its loss raised by its curve's uncertainty at this Re."""
        return self.with_extra_zeta(re, float(self.resistance().uncertainty(np.asarray(re))))

    def range_notices(self, lowest_re: float, highest_re: float) -> Iterator[tuple[bool, Notice]]:
        curve, branch = self.curve, self.curve.branch(self._way)
        if not branch.covers([lowest_re, highest_re]).all():
            used = " to ".join(dict.fromkeys(f"{re:.0f}" for re in (lowest_re, highest_re)))
            low, high = branch.re_range
            text = f"the curve {curve.name} is used at Re {used}, outside its range of {low:.0f} to {high:.0f}."
            beyond = max(low / lowest_re, highest_re / high) - 1
            yield True, Notice("curve-range", text, size=beyond, subject=curve.name, out_of_range=True)
        if stand_in := curve.stand_in(self._way):
            yield True, stand_in


def asymmetry(curve: LossCurve) -> float:
    """The largest difference between the two directions, relative to their mean."""
    re = np.geomspace(*curve.re_range, 5)
    forward, reverse = curve.branch("forward").zeta(re), curve.branch("reverse").zeta(re)
    return float(np.max(np.abs(forward - reverse) / np.maximum(np.abs(forward + reverse) / 2, 1e-9)))


def orient(elements: Sequence[Element]) -> tuple[list[Element], list[Fitting]]:
    """Give every "auto" fitting a direction. Also returns those where it is a guess that matters."""
    oriented, guessed = list(elements), []
    for index, element in enumerate(elements):
        if isinstance(element, Fitting) and element.direction == "auto":
            direction = _from_bores(elements, index) or _from_hose(elements, index)
            if direction is None and asymmetry(element.curve) > 0.01:
                guessed.append(element)
            oriented[index] = replace(element, direction=direction or "forward")
    return oriented, guessed


def misfits(elements: Sequence[Element]) -> list[tuple[Fitting, str]]:
    """The oriented fittings whose curve was made for other bores than those of the tubes beside them, and how."""
    found = []
    for index, fitting in enumerate(elements):
        if not isinstance(fitting, Fitting):
            continue
        tubes = [_neighbour(elements, index + side) for side in (-1, 1)]
        bores = np.array([tube.geometry().inlet_diameter if tube and tube.type in _TUBES else np.nan for tube in tubes])
        ends = np.array([fitting.curve.inlet_diameter, fitting.curve.outlet_diameter])
        ends = ends[::-1] if fitting.direction == "reverse" else ends
        wrong, turned_wrong = ((np.abs(way / bores - 1) > _NEAR_BORE).any() for way in (ends, ends[::-1]))
        if wrong and (turned_wrong or (fitting.direction != "mean" and asymmetry(fitting.curve) > 0.01)):
            own, met = (" to ".join(f"{d * 1e3:.3g}" for d in pair[~np.isnan(pair)]) for pair in (ends, bores))
            found.append((fitting, f"as mounted it leads from {own} mm, but the tubing there has {met} mm"))
    return found


def _neighbour(elements: Sequence[Element], index: int) -> Element | None:
    return elements[index] if 0 <= index < len(elements) else None


def _from_bores(elements: Sequence[Element], index: int) -> str | None:
    """The way round in which the fitting's two bores meet those of its neighbours."""
    before, after = (_neighbour(elements, index + side) for side in (-1, 1))
    around = [
        math.nan if before is None or isinstance(before, Fitting) else before.geometry().outlet_diameter,
        math.nan if after is None or isinstance(after, Fitting) else after.geometry().inlet_diameter,
    ]
    shape = elements[index].geometry()
    own = [shape.inlet_diameter, shape.outlet_diameter]

    def fits(ends: list[float]) -> bool:
        return not any(abs(end / bore - 1) > _SAME_BORE for end, bore in zip(ends, around, strict=True))

    if fits(own) == fits(own[::-1]):
        return None
    return "forward" if fits(own) else "reverse"


def _from_hose(elements: Sequence[Element], index: int) -> str | None:
    """Like pieces at the two ends of a hose face each other."""
    curve = elements[index].curve
    for side, direction in ((1, "forward"), (-1, "reverse")):
        end = index + side
        while getattr(_neighbour(elements, end), "type", "") in ("hose", "bend"):
            end += side
        partner = _neighbour(elements, end)
        between = elements[min(index, end) + 1 : max(index, end)]
        has_hose = any(element.type == "hose" for element in between)
        if has_hose and isinstance(partner, Fitting) and partner.curve == curve:
            return direction if partner.direction == "auto" else _OPPOSITE[partner.direction]
    return None
