"""Carries known flows through elements in series, one element after the other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cfdlink.elements import Passage, Stream
from cfdlink.elements.base import GRAVITY, circle_area
from cfdlink.elements.nozzle import change_bore
from cfdlink.elements.values import Flags, Floats, Values
from cfdlink.errors import CfdlinkError, ComputationError
from cfdlink.fluid import Fluid, Freezes, State
from cfdlink.line.liquid import march_liquid
from cfdlink.line.series import March, Series, describe_flow, label, saturation_pressure


class Blocked(ComputationError):
    """A flow cannot pass an element. ``choke_ratio`` is above 1 if it chokes there, and NaN for any other cause."""

    def __init__(self, message: str, *, element: int, point: int = 0, choke_ratio: float = np.nan) -> None:
        super().__init__(message)
        self.element, self.point, self.choke_ratio = element, point, choke_ratio

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return ComputationError, (str(self),)


def march(
    series: Series,
    inlet: State,
    mass_flow: Floats,
    *,
    expansions: Mapping[int, float] | None = None,
    shut: Mapping[int, float] | None = None,
) -> March:
    """``expansions`` and ``shut`` are those of `March`. Raises `Blocked` if any flow cannot pass."""
    if not (expansions or shut) and (found := march_liquid(series, inlet, mass_flow)):
        return found
    return _Walk(series, inlet, mass_flow, expansions or {}, shut or {}).finish()


def state_or_solid(fluid: Fluid, pressure: Floats, enthalpy: Floats) -> State:
    """For where the fluid leaves. Below a triple point it has no temperature, and the properties just above."""
    try:
        return fluid.state(pressure, enthalpy)
    except Freezes:
        lowest = np.array([fluid.lowest_pressure(value) for value in enthalpy.tolist()])
        state, unknown = fluid.state(np.maximum(pressure, lowest), enthalpy), np.where(pressure < lowest, np.nan, 1.0)
        return state._replace(
            pressure=pressure, temperature=state.temperature * unknown, quality=state.quality * unknown
        )


class _Walk:
    def __init__(
        self,
        series: Series,
        inlet: State,
        mass_flow: Floats,
        expansions: Mapping[int, float],
        shut: Mapping[int, float],
    ) -> None:
        self.series, self.fluid, self.mass_flow = series, series.fluid, mass_flow
        self.expansions, self.shut = expansions, shut
        self.jets = {series.jet_end(index): pressure for index, pressure in expansions.items()}
        self.states, self.pressures, self.bores = [inlet], [inlet.pressure], [float(series.bores.end[0])]
        self.passages: list[Passage] = []
        self.is_liquid = saturation_pressure(self.fluid, inlet) > 0
        self.flash_element, self.flash_position = np.full(len(mass_flow), -1), np.full(len(mass_flow), np.nan)

    def finish(self) -> March:
        for index, element in enumerate(self.series.elements):
            try:
                self._pass(index)
            except Blocked:
                raise
            except CfdlinkError as error:
                if isinstance(error, ComputationError):
                    raise Blocked(f"In {label(element)}: {error}", element=index) from error
                raise type(error)(f"In {label(element)}: {error}") from error
        is_device, passages = self.series.stack.is_device, self.passages
        return March(
            series=self.series,
            mass_flow=self.mass_flow,
            states=State(*(self._table(list(values)) for values in zip(*self.states, strict=True))),
            pressure=self._table(self.pressures),
            bores=np.array(self.bores),
            charge=self._table([passage.charge for passage in passages]),
            uncertainty=self._table([passage.uncertainty for passage in passages]),
            heat=self._table([passage.heat for passage in passages]),
            choke_ratio=self._table([passage.choke_ratio for passage in passages]),
            re=self._table([0.0 if is_device[at] else passage.details["re"] for at, passage in enumerate(passages)]),
            details=[passage.details for passage in passages],
            notices={index: passage.warnings for index, passage in enumerate(passages) if passage.warnings},
            flash_element=self.flash_element,
            flash_position=self.flash_position,
            expansions=self.expansions,
            shut=self.shut,
        )

    def _table(self, columns: list[Values]) -> Floats:
        table = np.empty((len(self.mass_flow), len(columns)))
        for index, column in enumerate(columns):
            table[:, index] = column
        return table

    def _pass(self, index: int) -> None:
        element, plan, before = self.series.elements[index], self.series.bores, self.states[-1]
        if element.is_closed and self.mass_flow.any():
            raise Blocked(f"No flow passes {label(element)}, which is closed.", element=index)
        entry, bore = float(plan.entry[index]), float(plan.end[index + 1])
        state, entry_ratio = self._moved(index, before, entry if self.series.spent[index] else self.bores[-1], entry)
        self._note_flash(index, before, self._boils(state), 0.0)
        passage = element.march(Stream(self.fluid, state, self.mass_flow, self.series.two_phase))
        self._note_flash(index, state, np.greater_equal(passage.flash_position, 0), passage.flash_position)
        self._require(index, passage.outlet_pressure, passage.choke_ratio)
        regain, ratio = state.pressure - before.pressure + passage.regain, np.maximum(entry_ratio, passage.choke_ratio)
        enthalpy = state.enthalpy + passage.heat - GRAVITY * self.series.stack.rise[index]
        reached = 0 * enthalpy + self.shut.get(index, passage.outlet_pressure)
        after = self.fluid.state(reached, enthalpy)
        if self.series.stack.is_device[index]:
            after, outlet_ratio = self._moved(index, after, entry, bore)
            regain, ratio = regain + after.pressure - reached, np.maximum(ratio, outlet_ratio)
        held = self.pressures[-1] - before.pressure - regain
        if index in self.jets:
            exit_pressure = after.pressure
            after, bore = self._expanded(index, after, bore)
            held = held - np.maximum(after.pressure - exit_pressure, 0.0) if index in self.expansions else 0 * held
        self._note_flash(index, state, self._boils(after), self.series.stack.length[index])
        is_spent = element.expands or (index in self.jets and index == len(self.series.elements) - 1)
        self.pressures.append(
            after.pressure if is_spent else self._less_losses(after, bore, plan.reference[index], held)
        )
        self.states.append(after)
        self.bores.append(bore)
        self.passages.append(replace(passage, choke_ratio=ratio))

    def _moved(self, index: int, state: State, bore: float, new_bore: float) -> tuple[State, Values]:
        """The state in another bore, and the choke ratio on the way."""
        if not abs(new_bore - bore) > 1e-12 * bore:
            return state, 0.0
        pressure, ratio = change_bore(self.fluid, state, self._flux(bore), self._flux(new_bore))
        self._require(index, pressure, ratio)
        return self.fluid.state(pressure, state.enthalpy), ratio * (new_bore < bore)

    def _flux(self, bore: float) -> Floats:
        return self.mass_flow / circle_area(bore)

    def _expanded(self, index: int, state: State, bore: float) -> tuple[State, float]:
        """A choked jet fills the next bore, or at the outlet the inlet's, at no more than the pressure it is given."""
        plan, is_last = self.series.bores, index == len(self.series.elements) - 1
        wider = float(np.fmax(bore, plan.reference[index + 1] if is_last else plan.entry[index + 1]))
        regains = is_last or not self.series.spent[index + 1]
        pressure = np.minimum(
            self._moved(index, state, bore if regains else wider, wider)[0].pressure, self.jets[index]
        )
        if is_last:
            return state_or_solid(self.fluid, pressure, state.enthalpy), wider
        return self.fluid.state(pressure, state.enthalpy), wider

    def _less_losses(self, state: State, bore: float, reference: float, held: Floats) -> Floats:
        """The static pressure, plus the head that a narrower bore holds, or less what a wider one has regained."""
        if bore < reference:
            return change_bore(self.fluid, state, self._flux(bore), self._flux(reference))[0]
        return state.pressure + np.minimum(held, 0.0) if bore > reference else state.pressure

    def _boils(self, state: State) -> Flags:
        if self.fluid.has_dome:
            return self.is_liquid & (state.quality > 0)
        return state.pressure < self.fluid.flash_pressure(state.enthalpy)

    def _note_flash(self, index: int, before: State, boils: Flags, position: Values) -> None:
        """Of the first place at which each flow boils. ``position`` counts from the element's inlet."""
        starts = boils & ~(before.quality > 0) & (self.flash_element < 0)
        if starts.any():
            inside = np.where(before.quality == 0, 0.0, position)
            self.flash_element[starts] = index
            self.flash_position[starts] = self.series.stack.length[:index].sum() + inside[starts]

    def _require(self, index: int, pressure: Values, choke_ratio: Values) -> None:
        ratio = np.broadcast_to(choke_ratio, self.mass_flow.shape)
        failed = (ratio > 1) | ~np.greater(pressure, self.fluid.minimum_pressure)
        if not failed.any():
            return
        elements, point = self.series.elements, int(np.flatnonzero(failed)[np.argmin(self.mass_flow[failed])])
        where, flow = label(elements[index]), describe_flow(self.mass_flow[point])
        if ratio[point] > 1:
            message = f"A flow of {flow} chokes in {where}."
        else:
            message = f"The pressure falls below zero in {where} at a flow of {flow}."
        if (flashed := self.flash_element[point]) >= 0:
            message += f" The liquid starts to flash in {label(elements[flashed])}."
        raise Blocked(message, element=index, point=point, choke_ratio=ratio[point] if ratio[point] > 1 else np.nan)
