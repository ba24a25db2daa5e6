"""Collects what a user must be told about a result, each thing once."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cfdlink.elements import Element, Fitting
from cfdlink.elements.base import circle_area
from cfdlink.elements.duct import LossElement
from cfdlink.elements.fitting import misfits
from cfdlink.errors import ComputationError
from cfdlink.fluid import Fluid
from cfdlink.line.march import March, describe_flow
from cfdlink.loss import LossCurve
from cfdlink.notices import Notice, Notices, some_of


class Checks(Notices):
    """The checks of a line, and of a network's links."""

    def add_range_warnings(self, element: Element, found: Mapping[str, str], place: str) -> None:
        for topic, text in found.items():
            self.add(Notice("element-range", text, place=place, subject=f"{element.type} {topic}", out_of_range=True))

    def note(self, code: str, text: str, *, place: str = "") -> None:
        self.add(Notice(code, text, place=place))

    def add_fluid(self, fluid: Fluid) -> None:
        self.extend(fluid.warnings)

    def add_curves(self, curves: Sequence[LossCurve]) -> None:
        for curve in curves:
            for text in curve.warnings:
                self.note(curve.name + text, f"The curve {curve.name} came with a warning: {text}")
            if curve.synthetic:
                self.note(f"synthetic {curve.name}", f"The curve {curve.name} comes from synthetic data.")
        unknown = [curve.name for curve in curves if not curve.has_band]
        if 0 < len(unknown) < len(curves):
            self.note("band", f"The uncertainty band leaves out {some_of(unknown)}, for which none is stated.")

    def add_mounting(self, oriented: Sequence[Element], guessed: Iterable[Fitting], prefix: str = "") -> None:
        for fitting, how in misfits(oriented):
            text = f"the curve {fitting.curve.name} does not fit its place: {how}. That change of bore is not counted."
            self.note(f"misfit {fitting.curve.name}", text, place=prefix + (fitting.name or fitting.type))
        for fitting in guessed:
            text = (
                f"the curve {fitting.curve.name} differs by direction, and the neighbouring bores do not show which "
                "way it is mounted. It is taken as forward; set its direction to forward, reverse or mean."
            )
            self.note(f"guessed {fitting.curve.name}", text, place=prefix + (fitting.name or fitting.type))

    def add_march(self, march: March, *, prefix: str = "", inlet_head: np.ndarray | float = 0.0) -> None:
        """``inlet_head`` is what the total pressure at the inlet exceeds the march's first pressure by."""
        elements = march.series.elements
        for element, passage in zip(elements, march.passages, strict=True):
            self.extend(passage.warnings, place=prefix + element.name)
        for index in march.expansions:
            if not elements[index].expands:
                text = "the flow chokes here, so a lower pressure downstream does not raise it."
                self.note("choked", text, place=prefix + elements[index].name)
        self._add_phase_change(march, prefix)
        self._add_cavitation(march, prefix, inlet_head)

    def _add_phase_change(self, march: March, prefix: str) -> None:
        elements, (flashed, position) = march.series.elements, march.flash
        unplanned = (flashed >= 0) & ~np.array([element.expands for element in elements])[flashed]
        if unplanned.any():
            point = np.flatnonzero(unplanned)[np.argmin(march.mass_flow[unplanned])]
            place = prefix + elements[flashed[point]].name
            text = (
                f"the liquid starts to flash here, {position[point]:.4g} m from the inlet, at a flow of "
                f"{describe_flow(march.mass_flow[point])}{' and above' if unplanned.sum() > 1 else ''}."
            )
            self._add_two_phase("flash", text, place, march.series.two_phase)
        quality = march.of_states("quality")
        wet = np.isnan(quality[:, :-1]) & (quality[:, 1:] > 0) & (flashed < 0)[:, None]
        for index in np.flatnonzero(wet.any(axis=0))[:1]:
            if not elements[index].expands:
                text = "the vapour starts to condense here."
                self._add_two_phase("condense", text, prefix + elements[index].name, march.series.two_phase)

    def _add_two_phase(self, topic: str, text: str, place: str, model: str) -> None:
        if model == "refuse":
            raise ComputationError(f"{place}: {text}")
        self.note(topic, f"{text} From there on the flow is two-phase ({model} model).", place=place)

    def _add_cavitation(self, march: March, prefix: str, inlet_head: np.ndarray | float) -> None:
        """The march carries no velocity head, so a narrow section can boil unseen."""
        for element, inlet, outlet in zip(march.series.elements, march.states, march.states[1:], strict=False):
            if isinstance(element, LossElement) and np.isnan(outlet.quality).any():
                head = (march.mass_flow / circle_area(element.resistance().diameter)) ** 2 / (2 * inlet.density)
                static = inlet.pressure + inlet_head - head * element.peak_head()
                boils = np.nan_to_num(march.series.fluid.flash_pressure(inlet.enthalpy))
                is_liquid = (boils > 0) | (inlet.dv_dp == 0)
                if (is_liquid & np.isnan(outlet.quality) & (inlet.pressure > boils) & (static < boils)).any():
                    self.add_cavitation(prefix + element.name)

    def add_cavitation(self, place: str) -> None:
        text = (
            "the static pressure in the narrowest section is below the liquid's saturation pressure. "
            "It would flash (cavitate) there, and lose more than is computed."
        )
        self.note("cavitation", text, place=place)
