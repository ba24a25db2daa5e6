"""What lies between the pressure taps, and which of it is under test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cfdlink.elements import Element, Fitting
from cfdlink.elements.fitting import orient
from cfdlink.errors import InputError
from cfdlink.fluid import Fluid
from cfdlink.line import Line, LineResult
from cfdlink.loss import Branch, LossCurve
from cfdlink.rig.measurements import Measurements

NO_LOSS = Branch(a=0.0, b=0.0, c=0.0, re_range=(1e-9, 1e12))


@dataclass(frozen=True)
class Rig:
    """A line in which the pieces under test all have the curve ``blank``."""

    line: Line
    blank: LossCurve
    fluid: Fluid

    @property
    def pieces(self) -> list[int]:
        return [at for at, element in enumerate(self.line.elements) if getattr(element, "curve", None) is self.blank]

    def solve(self, data: Measurements, law: Branch) -> LineResult:
        trial = replace(self.blank, curves={"mean": law})
        return data.solve(self.line.with_curve(trial, replacing=self.blank), self.fluid)

    def flow_state(self, result: LineResult) -> tuple[np.ndarray, np.ndarray]:
        """Re, and the sum of the pieces' dynamic pressures."""
        diameter = self.blank.reference_diameter
        flux = result.mass_flow / (math.pi / 4 * diameter**2)
        re = flux * diameter / result.viscosity[:, self.pieces].mean(axis=1)
        return re, flux**2 / 2 * (1 / result.density[:, self.pieces]).sum(axis=1)


def _blank(reference: float, inlet: float, outlet: float, length: float = 0.0, volume: float = 0.0) -> LossCurve:
    return LossCurve(
        name="under test",
        reference_diameter=reference,
        inlet_diameter=inlet,
        outlet_diameter=outlet,
        length=length,
        volume=volume,
        curves={"mean": NO_LOSS},
    )


def bare_rig(diameter: float | None, count: int, fluid: Fluid) -> Rig:
    if diameter is None:
        raise InputError("Give the line between the pressure taps, or at least the reference diameter.")
    if count != 1 and (count % 2 or not 0 < count <= 1000):
        raise InputError(f"Without a line there is one piece, or an even number up to 1000, not {count}.")
    blank = _blank(diameter, diameter, diameter)
    elements = [Fitting(coefficients=blank, direction=("forward", "reverse")[at % 2]) for at in range(count)]
    return Rig(Line(elements, "rig"), blank, fluid)


def line_rig(line: Line, names: Sequence[str], diameter: float | None, fluid: Fluid) -> Rig:
    elements = orient(line.elements)[0]
    fittings = {at: element for at, element in enumerate(elements) if isinstance(element, Fitting)}
    if not fittings:
        raise InputError(f"The line {line.name} has no fitting whose loss could be found.")
    names = [names] if isinstance(names, str) else names
    known = dict.fromkeys(name for part in fittings.values() for name in (part.name, part.curve.name))
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"The line {line.name} has no fitting or curve {unknown[0]!r}. It has {', '.join(known)}.")
    chosen = {at: part for at, part in fittings.items() if not names or {part.name, part.curve.name} & set(names)}
    if not names and len(line.curves) > 1:
        raise InputError(f"The fittings of {line.name} have different curves. Name those that are under test.")

    at, first = next(iter(chosen.items()))
    lender = first.curve
    own = [lender.inlet_diameter, lender.outlet_diameter]
    around = [_bore_beside(elements, at, side) for side in ((1, -1) if first.direction == "reverse" else (-1, 1))]
    if _meets(own, around) or (first.direction == "mean" and _meets(own[::-1], around)):
        reference = lender.reference_diameter if diameter is None else diameter
        blank = _blank(reference, own[0], own[1], lender.length, lender.volume)
    else:  # the curve is a stand-in of another size
        inlet, outlet = around[0] or around[1], around[1] or around[0]
        blank = _blank(inlet if diameter is None else diameter, inlet, outlet)
    for at, part in chosen.items():
        elements[at] = replace(part, coefficients=blank, diameter=None, scale=1.0)
    return Rig(Line(elements, line.name), blank, fluid)


def _meets(ends: Sequence[float], around: Sequence[float]) -> bool:
    return all(not bore or math.isclose(end, bore, rel_tol=0.02) for end, bore in zip(ends, around, strict=True))


def _bore_beside(elements: Sequence[Element], at: int, side: int) -> float:
    """The bore of the neighbour's near end, or zero if there is no tube to go by."""
    if not 0 <= at + side < len(elements) or isinstance(elements[at + side], Fitting):
        return 0.0
    shape = elements[at + side].geometry()
    return float(shape.inlet_diameter if side > 0 else shape.outlet_diameter)


def tested_direction(rig: Rig) -> str:
    ways = [getattr(rig.line.elements[at], "direction", "") for at in rig.pieces]
    if len(set(ways)) == 1:
        return ways[0]
    if ways.count("forward") != ways.count("reverse"):
        raise InputError(
            f"Of the pieces under test, {ways.count('forward')} face forward and {ways.count('reverse')} in reverse, "
            "so their average is neither direction's zeta nor the mean. Test pieces that face one way, or pairs; "
            "or give them the direction mean, if they are symmetric."
        )
    return "mean"
