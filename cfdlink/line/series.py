"""Elements in the order in which the fluid meets them, and the record of flows that went through them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cfdlink.elements import Element
from cfdlink.elements.stack import Stack
from cfdlink.elements.two_phase import DEFAULT_MODEL
from cfdlink.elements.values import Flags, Floats, Indices
from cfdlink.fluid import Fluid, State
from cfdlink.notices import Notice

ABRUPT = 2**0.5  # the ratio of bores from which a step may leave a jet
_FAST_RE = 1e6


class Bores(NamedTuple):
    """The bores that the flow is taken to be in, NaN where none is known. An expansion device starts them afresh."""

    entry: Floats  # by element: where its loss begins
    end: Floats  # at the line's inlet, and at each element's outlet
    reference: Floats  # likewise: the inlet's


@dataclass(frozen=True)
class Series:
    """``supply_bore`` is the bore that the inlet's pressure is in, if that is wider than the first element's.

    A series that ``discharges`` is solved for the static pressure at a narrowed outlet, and any other for its losses.
    """

    elements: Sequence[Element]
    fluid: Fluid
    two_phase: str = DEFAULT_MODEL
    supply_bore: float = 0.0
    discharges: bool = False

    @cached_property
    def stack(self) -> Stack:
        return Stack(self.elements)

    @cached_property
    def bores(self) -> Bores:
        """Where an element states no bore, the flow is in the wider of those on either side."""
        stack, count = self.stack, len(self.elements)
        ends = np.column_stack([stack.inlet_diameter, stack.outlet_diameter])
        reference = np.full(count + 1, np.nan)
        devices = [index for index in stack.singles if self.elements[index].expands]
        for first, stop in zip([0, *(index + 1 for index in devices)], [*devices, count], strict=True):
            stretch = ends[first:stop].reshape(-1)
            if len(known := np.flatnonzero(stretch > 0)):
                for place in np.flatnonzero(np.isnan(stretch)).tolist():
                    after = int(np.searchsorted(known, place))
                    stretch[place] = stretch[known[max(after - 1, 0) : after + 1]].max()
                reference[first : stop + 1] = max(stretch[0], 0.0 if first else self.supply_bore)
        entry = np.where(stack.is_device, ends[:, 0], ends.min(axis=1))
        end = np.concatenate([reference[:1], ends[:, 1]])
        for index in devices:
            entry[index], end[index + 1] = math.nan, reference[index + 1]
        return Bores(entry, end, reference)

    @cached_property
    def spent(self) -> Flags:
        """By element: whether the flow enters it by an unstated step that regains nothing.

        Such a step is taken as an ideal diffuser, unless the line could then pass more than an ideal nozzle.
        """
        stack, (entry, end, reference) = self.stack, self.bores
        steps = (np.minimum(entry, reference[:-1]) >= ABRUPT * end[:-1]) & ~stack.is_device.any()
        if steps.any():
            re, is_curve = np.full(len(entry), _FAST_RE), np.array([part.curve is not None for part in self.elements])
            losses = ((stack.friction(re) + stack.local(re)) / stack.diameter**4).sum()
            steps &= (losses < end[:-1] ** -4 - reference[:-1] ** -4) & ~is_curve & ~np.roll(is_curve, 1)
        return steps

    def jet_end(self, index: int) -> int:
        """The last element that the jet of a choked one fills: a diffuser behind it regains nothing."""
        stack = self.stack
        while index + 1 < len(self.elements) and stack.outlet_diameter[index + 1] > stack.inlet_diameter[index + 1]:
            index += 1
        return index


@dataclass(frozen=True, kw_only=True)
class March:
    """Arrays with one row for each flow, and one column for each element or each end of one.

    ``pressure`` is the inlet's less the losses. It is the static one of ``states`` where the bore is the inlet's.
    """

    series: Series
    mass_flow: Floats
    # By end
    states: State
    pressure: Floats
    bores: Floats  # one row for all flows
    # By element
    charge: Floats
    uncertainty: Floats
    heat: Floats
    choke_ratio: Floats
    re: Floats  # zero in a device
    details: Sequence[Mapping[str, Any]]
    notices: Mapping[int, Sequence[Notice]] = field(default_factory=dict)
    # By flow: the element in which boiling starts, or -1, and the distance from the line's inlet
    flash_element: Indices
    flash_position: Floats
    expansions: Mapping[int, float] = field(default_factory=dict)  # by choked element, what its jet expands to
    shut: Mapping[int, float] = field(default_factory=dict)  # by element that passes nothing, the pressure behind it

    @property
    def inlet(self) -> State:
        return self.states.take((slice(None), 0))

    @property
    def end_pressure(self) -> Floats:
        """What a given pressure at the outlet is compared with."""
        static = self.states.pressure[:, -1]
        return np.minimum(self.pressure[:, -1], static) if self.series.discharges else self.pressure[:, -1]

    @property
    def choked(self) -> Element | None:
        return self.series.elements[min(self.expansions)] if self.expansions else None

    @property
    def saturation_pressure(self) -> Floats:
        """At which the liquid at the inlet would flash. NaN if it is no liquid."""
        return saturation_pressure(self.series.fluid, self.inlet)


def saturation_pressure(fluid: Fluid, state: State) -> Floats:
    pressure = fluid.flash_pressure(state.enthalpy)
    return np.where(pressure <= state.pressure * (1 + 1e-6), pressure, np.nan)


def label(element: Element) -> str:
    return element.name if element.name.startswith(f"{element.type} ") else f"{element.type} {element.name}".strip()


def describe_flow(mass_flow: float) -> str:
    return f"{mass_flow * 3600:.4g} kg/h" if abs(mass_flow) < 1 else f"{mass_flow:.4g} kg/s"


def one_point(state: State) -> State:
    return State(*(np.array([value], dtype=float) for value in state))
