"""A line: elements in series, and the variants of it that a designer asks about."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.elements import Bend, Element, Fitting, Pipe, Tee
from cfdlink.elements.duct import LossElement
from cfdlink.errors import InputError
from cfdlink.loss import LossCurve, read_curve
from cfdlink.units import parse_quantity

TUBING = (Pipe, Bend, Tee)


def named(elements: Iterable[Element]) -> tuple[Element, ...]:
    """The elements, with the nameless ones called after their type and place."""
    return tuple(
        element if element.name else replace(element, name=f"{element.type} {place}")
        for place, element in enumerate(elements, 1)
    )


@dataclass(frozen=True)
class Line:
    """Elements from inlet to outlet. Every method returns a new line."""

    elements: Sequence[Element]
    name: str = "line"

    def __post_init__(self) -> None:
        object.__setattr__(self, "elements", named(self.elements))
        if not self.elements:
            raise InputError(f"The line {self.name} has no elements.")

    @property
    def length(self) -> float:
        return sum(element.geometry().length for element in self.elements)

    @property
    def fittings(self) -> list[Fitting]:
        return [element for element in self.elements if isinstance(element, Fitting)]

    @property
    def curves(self) -> list[LossCurve]:
        return distinct_curves(self.elements)

    def _with(self, elements: Iterable[Element]) -> Line:
        return Line(tuple(elements), self.name)

    def _changed(self, kinds: Any, **changes: Any) -> Line:
        return self._with(replace(part, **changes) if isinstance(part, kinds) else part for part in self.elements)

    def with_curve(self, curve: LossCurve | str | Path, *, replacing: LossCurve | str | None = None) -> Line:
        """Give all fittings another curve, or only those that have the curve, or the curve's name, ``replacing``."""
        new = curve if isinstance(curve, LossCurve) else read_curve(curve)
        chosen = [part for part in self.fittings if replacing is None or replacing in (part.curve, part.curve.name)]
        if not chosen:
            which = "" if replacing is None else f" with the curve {getattr(replacing, 'name', replacing)}"
            raise InputError(f"The line {self.name} has no fitting{which}, so {new.name} replaces nothing.")
        swapped = {id(part): replace(part, coefficients=new, diameter=None) for part in chosen}
        return self._with(swapped.get(id(part), part) for part in self.elements)

    def scaled(self, factor: float | Sequence[float]) -> Line:
        """Multiply the fittings' loss by one factor, or by one for each fitting."""
        count = len(self.fittings)
        if np.ndim(factor) and len(np.ravel(factor)) != count:
            raise InputError(f"The line {self.name} has {count} fittings, but there are {np.size(factor)} factors.")
        factors = iter(np.broadcast_to(factor, count).tolist())
        return self._with(
            replace(part, scale=part.scale * next(factors)) if isinstance(part, Fitting) else part
            for part in self.elements
        )

    def without_fittings(self) -> Line:
        return self._with(part for part in self.elements if not isinstance(part, Fitting))

    def with_bore(self, diameter: float | str) -> Line:
        """Give every pipe, hose, bend and tee this bore. Bends keep their radius."""
        self.first_tube()
        return self._changed(TUBING, diameter=parse_quantity(diameter, "length", name="diameter"))

    def with_bend_law(self, law: str) -> Line:
        return self._changed(Bend, law=law)

    def straightened(self) -> Line:
        """One straight pipe of the line's length and rise, with the bore and roughness of its first pipe."""
        if devices := [part.name for part in self.elements if not isinstance(part, LossElement)]:
            raise InputError(f"A straight pipe cannot stand in for {', '.join(devices)}.")
        model, rise = self.first_tube(), sum(part.geometry().rise for part in self.elements)
        pipe = Pipe(name="straight", diameter=model.diameter, length=self.length, roughness=model.roughness, rise=rise)
        return self._with([pipe])

    def first_tube(self) -> Pipe | Bend:
        tubes = [part for part in self.elements if isinstance(part, Pipe | Bend)]
        if not tubes:
            raise InputError(f"The line {self.name} has no pipe, hose or bend.")
        return next((tube for tube in tubes if tube.type != "hose"), tubes[0])

    def what_if(
        self,
        *,
        coefficients: LossCurve | str | Path | None = None,
        without_fittings: bool = False,
        straight: bool = False,
        diameter: float | str | None = None,
        bend_law: str | None = None,
    ) -> Line:
        """Several of the changes above at once."""
        line = self if coefficients is None else self.with_curve(coefficients)
        line = line if bend_law is None else line.with_bend_law(bend_law)
        line = line.straightened() if straight else line.without_fittings() if without_fittings else line
        return line if diameter is None else line.with_bore(diameter)


def distinct_curves(elements: Iterable[Element]) -> list[LossCurve]:
    by_identity = {id(part.curve): part.curve for part in elements if isinstance(part, Fitting)}
    return list(dict.fromkeys(by_identity.values()))
