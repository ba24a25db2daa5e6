"""A line: elements in series, and the variants of it that a designer asks about."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from cfdlink.elements import Bend, Element, Fitting, Pipe
from cfdlink.elements.pipe import DRAWN_TUBE_ROUGHNESS
from cfdlink.errors import InputError
from cfdlink.loss import LossCurve, read_curve
from cfdlink.notices import Notice, some_of
from cfdlink.units import parse_quantity


def named(elements: Iterable[Element]) -> tuple[Element, ...]:
    """The elements, with the nameless ones called after their type and place."""
    return tuple(
        element if element.name else replace(element, name=f"{element.type} {place}")
        for place, element in enumerate(elements, 1)
    )


@dataclass(frozen=True)
class Line:
    """Elements from inlet to outlet. Every method returns a new line.

    Args:
        elements: Such as `Pipe` and `Fitting`.
        name: For results and messages.
        warnings: What the what-ifs that made it have removed or skipped. Results repeat them.
    """

    elements: Sequence[Element]
    name: str = "line"
    warnings: tuple[Notice, ...] = field(default=(), kw_only=True, compare=False)

    def __post_init__(self) -> None:
        elements = tuple(self.elements) if np.iterable(self.elements) else (self.elements,)
        if strays := [part for part in elements if not isinstance(part, Element)]:
            raise InputError(f"A line is a list of elements such as Pipe, and {strays[0]!r:.60} is none.")
        object.__setattr__(self, "elements", named(cast(Iterable[Element], elements)))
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
        by_identity = {id(part.curve): part.curve for part in self.elements if part.curve is not None}
        return list(dict.fromkeys(by_identity.values()))

    def _with(self, elements: Iterable[Element], *notices: Notice) -> Line:
        return Line(tuple(elements), self.name, warnings=(*self.warnings, *notices))

    def _changed(self, applies: Callable[[Element], bool], **changes: Any) -> list[Element]:
        return [replace(part, **changes) if applies(part) else part for part in self.elements]

    def with_curve(self, curve: LossCurve | str | Path, *, replacing: LossCurve | str | None = None) -> Line:
        """Give the fittings another curve.

        Args:
            curve: A `LossCurve`, its coefficient file, or the name of a built-in one.
            replacing: Only the fittings that have this curve, or a curve of this name, get the new one.
        """
        new = curve if isinstance(curve, LossCurve) else read_curve(curve)
        chosen = [part for part in self.fittings if replacing is None or replacing in (part.curve, part.curve.name)]
        if not chosen:
            which = "" if replacing is None else f" with the curve {getattr(replacing, 'name', replacing)}"
            raise InputError(f"The line {self.name} has no fitting{which}, so {new.name} replaces nothing.")
        swapped = {id(part): replace(part, coefficients=new, diameter=None) for part in chosen}
        return self._with(swapped.get(id(part), part) for part in self.elements)

    def scaled(self, factor: float | Sequence[float]) -> Line:
        """Multiply the fittings' loss by a ``factor``: one for all, or one for each fitting."""
        count = len(self.fittings)
        if np.ndim(factor) and len(np.ravel(factor)) != count:
            raise InputError(f"The line {self.name} has {count} fittings, but there are {np.size(factor)} factors.")
        factors = iter(np.broadcast_to(factor, count).tolist())
        return self._with(
            replace(part, scale=part.scale * next(factors)) if isinstance(part, Fitting) else part
            for part in self.elements
        )

    def without_fittings(self) -> Line:
        """The line less its fittings, and so less their length and height."""
        names = [part.name for part in self.fittings]
        text = f"The what-if removes the fittings {some_of(names)}, with their length and height."
        notice = Notice("what-if-removes", text) if names else _no_effect(self, "fitting to remove")
        return self._with((part for part in self.elements if part.curve is None), notice)

    def with_bore(self, diameter: float | str) -> Line:
        """Give every pipe, hose, bend, tee and suction line this ``diameter`` [m]. Bends keep their radius."""
        self.first_tube()
        resized = self._changed(
            lambda part: part.is_tubing, diameter=parse_quantity(diameter, "length", name="diameter")
        )
        if not (kept := [part.name for part in self.elements if not part.is_tubing]):
            return self._with(resized)
        text = f"{some_of(kept)}: not resized, and no loss is counted for the steps to the new bore."
        return self._with(resized, Notice("not-resized", text))

    def with_bend_law(self, law: str) -> Line:
        """Give every bend this ``law``: "continuous", "friction-when-wide" or "ito"."""
        if not any(isinstance(part, Bend) for part in self.elements):
            Bend(diameter=1.0, radius=1.0, angle=1.0, law=law)  # refuses a wrong name
            return self._with(self.elements, _no_effect(self, "bend for the bend law"))
        return self._with(self._changed(lambda part: isinstance(part, Bend), law=law))

    def straightened(self) -> Line:
        """One straight, adiabatic pipe of the line's length and rise, with the bore and roughness of its first pipe."""
        if devices := [part.name for part in self.elements if part.resistance() is None]:
            raise InputError(f"A straight pipe cannot stand in for {', '.join(devices)}.")
        model, rise = self.first_tube(), sum(part.geometry().rise for part in self.elements)
        bore, roughness = model.geometry().inlet_diameter, getattr(model, "roughness", DRAWN_TUBE_ROUGHNESS)
        pipe = Pipe(name="straight", diameter=bore, length=self.length, roughness=roughness, rise=rise)
        removed = [part.name for part in self.elements if not isinstance(part, Pipe | Bend)]
        losses = [f"removes {', '.join(removed)}"] * bool(removed)
        if heated := [part.name for part in self.elements if part.exchanges_heat]:
            losses.append(f"leaves out the exchange of heat in {some_of(heated)}")
        if others := [part.name for part in self.elements if isinstance(part, Pipe) and part.diameter != bore]:
            losses.append(f"gives {some_of(others)} the bore of {model.name}")
        text = f"The straight pipe {', and '.join(losses)}."
        return self._with([pipe], *[Notice("what-if-removes", text)] * bool(losses))

    def first_tube(self) -> Element:
        tubes = [part for part in self.elements if part.is_tubing and part.type != "tee"]
        if not tubes:
            raise InputError(f"The line {self.name} has no pipe, hose, bend or suction line.")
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
        """Several changes at once.

        Args:
            coefficients: The curve for all fittings, as for `with_curve`.
            without_fittings: Remove the fittings.
            straight: Make it one straight pipe, as `straightened` does.
            diameter: The bore of all tubing [m].
            bend_law: The law of all bends.
        """
        line = self if coefficients is None else self.with_curve(coefficients)
        line = line if bend_law is None else line.with_bend_law(bend_law)
        line = line.straightened() if straight else line.without_fittings() if without_fittings else line
        return line if diameter is None else line.with_bore(diameter)


def _no_effect(line: Line, lacking: str) -> Notice:
    return Notice("what-if-no-effect", f"The line {line.name} has no {lacking}, so that what-if changes nothing.")
