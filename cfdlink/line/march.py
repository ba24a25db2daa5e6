"""Carries known flows through elements in series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cfdlink.elements import Element, Passage, Stream
from cfdlink.elements.base import GRAVITY
from cfdlink.errors import CfdlinkError, ComputationError
from cfdlink.fluid import Fluid, State


class Blocked(ComputationError):
    """A flow cannot pass an element. ``choke_ratio`` is above 1 if it chokes there, and NaN for any other cause."""

    def __init__(self, message: str, *, element: int, point: int = 0, choke_ratio: float = np.nan) -> None:
        super().__init__(message)
        self.element, self.point, self.choke_ratio = element, point, choke_ratio

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return ComputationError, (str(self),)


@dataclass(frozen=True)
class Series:
    """Elements in the order in which the fluid meets them."""

    elements: Sequence[Element]
    fluid: Fluid
    two_phase: str = "homogeneous"

    def march(self, inlet: State, mass_flow: np.ndarray, expansions: Mapping[int, float] | None = None) -> March:
        """``expansions`` gives, by index, the pressure that the jet of a choked element expands to."""
        expansions = expansions or {}
        march = March(self, mass_flow, [inlet], [], dict(expansions))
        for index, element in enumerate(self.elements):
            state = march.states[-1]
            try:
                passage = element.march(Stream(self.fluid, state, mass_flow, self.two_phase))
                self._check(march, index, passage)
                if index in expansions:
                    passage = replace(passage, outlet_pressure=np.minimum(passage.outlet_pressure, expansions[index]))
                enthalpy = state.enthalpy + passage.heat - GRAVITY * element.geometry().rise
                march.states.append(self.fluid.state(passage.outlet_pressure, enthalpy))
            except Blocked:
                raise
            except CfdlinkError as error:
                if isinstance(error, ComputationError):
                    raise Blocked(f"In {label(element)}: {error}", element=index) from error
                raise type(error)(f"In {label(element)}: {error}") from error
            march.passages.append(passage)
        return march

    def _check(self, march: March, index: int, passage: Passage) -> None:
        ratio = np.broadcast_to(passage.choke_ratio, march.mass_flow.shape)
        failed = (ratio > 1) | ~(passage.outlet_pressure > self.fluid.minimum_pressure)
        if not failed.any():
            return
        point = int(np.flatnonzero(failed)[np.argmin(march.mass_flow[failed])])
        where, flow = label(self.elements[index]), describe_flow(march.mass_flow[point])
        if ratio[point] > 1:
            message = f"A flow of {flow} chokes in {where}."
        else:
            message = f"The pressure falls below zero in {where} at a flow of {flow}."
        flashed = march.flash_element(point)
        if flashed is None and np.broadcast_to(passage.flash_position, ratio.shape)[point] >= 0:
            flashed = index
        if flashed is not None:
            message += f" The liquid starts to flash in {label(self.elements[flashed])}."
        raise Blocked(message, element=index, point=point, choke_ratio=ratio[point] if ratio[point] > 1 else np.nan)


@dataclass
class March:
    """The states at the ends of the elements, and what happened between them."""

    series: Series
    mass_flow: np.ndarray
    states: list[State]
    passages: list[Passage]
    expansions: dict[int, float] = field(default_factory=dict)

    @property
    def outlet(self) -> State:
        return self.states[-1]

    def of_states(self, key: str) -> np.ndarray:
        """One row per flow, one column per end of an element."""
        return np.column_stack([getattr(state, key) for state in self.states])

    def of_passages(self, key: str) -> np.ndarray:
        """One row per flow, one column per element."""
        table = np.empty((len(self.mass_flow), len(self.passages)))
        for index, passage in enumerate(self.passages):
            table[:, index] = getattr(passage, key)
        return table

    @property
    def saturation_pressure(self) -> np.ndarray:
        """At which the liquid at the inlet would flash. NaN if it is no liquid."""
        inlet = self.states[0]
        pressure = self.series.fluid.flash_pressure(inlet.enthalpy)
        return np.where(pressure <= inlet.pressure * (1 + 1e-6), pressure, np.nan)

    def _flashes(self) -> np.ndarray:
        quality = self.of_states("quality")
        from_liquid = self.saturation_pressure > 0
        starts = ~(quality[:, :-1] > 0) & (quality[:, 1:] > 0) & from_liquid[:, None]
        return starts | ((self.of_passages("flash_position") >= 0) & ~(quality[:, :-1] > 0))

    def flash_element(self, point: int) -> int | None:
        """The first element so far in which the liquid boils."""
        found = np.flatnonzero(self._flashes()[point])
        return int(found[0]) if len(found) else None

    @cached_property
    def flash(self) -> tuple[np.ndarray, np.ndarray]:
        """For each flow the element in which boiling starts, or -1, and the distance from the line's inlet."""
        flashes, rows = self._flashes(), np.arange(len(self.mass_flow))
        element = np.where(flashes.any(axis=1), flashes.argmax(axis=1), -1)
        lengths = np.array([part.geometry().length for part in self.series.elements])
        inside = self.of_passages("flash_position")[rows, element]
        inside[self.of_states("quality")[rows, element] == 0] = 0.0
        position = (np.cumsum(lengths) - lengths)[element] + np.where(inside >= 0, inside, lengths[element])
        return element, np.where(element >= 0, position, np.nan)


def label(element: Element) -> str:
    return element.name if element.name.startswith(f"{element.type} ") else f"{element.type} {element.name}".strip()


def describe_flow(mass_flow: float) -> str:
    return f"{mass_flow * 3600:.4g} kg/h" if abs(mass_flow) < 1 else f"{mass_flow:.4g} kg/s"


def one_point(state: State) -> State:
    return State(*(np.array([value], dtype=float) for value in state))
