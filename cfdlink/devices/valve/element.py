"""The expansion valve as a part of a line or network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar, Self

from cfdlink.devices.standalone import trial_state
from cfdlink.devices.valve.chain import chain_losses
from cfdlink.devices.valve.sections import ValveSection, completed, read_valve, with_throat
from cfdlink.devices.valve.throttle import Throttle, medium_of
from cfdlink.elements.base import Element, Geometry, Passage, Stream
from cfdlink.units import Measure

_STILL = 1e-15  # kg/s


@dataclass(frozen=True, kw_only=True)
class ExpansionValve(Element):
    """An expansion valve at a fixed opening.

    Args:
        sections: From the inlet port to the outlet port: a list of `ValveSection`, or the path of their table.
        width: Replaces that of the flashing groove [m].
        angle: Replaces its apex angle [rad].
        name: For results and messages. Default: its type and its place in the line.
    """

    type: ClassVar[str] = "expansion_valve"
    keys: ClassVar[Mapping[str, str]] = {"sections": "path", "width": "length", "angle": "angle"}
    expands: ClassVar[bool] = True

    sections: str | Path | Sequence[ValveSection]
    width: Measure | None = None
    angle: Measure | None = None
    chain: tuple[ValveSection, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.read_quantities()
        listed = read_valve(self.sections) if isinstance(self.sections, str | Path) else completed(self.sections)
        object.__setattr__(self, "chain", with_throat(listed, width=self.width, angle=self.angle))

    def geometry(self) -> Geometry:
        inlet, outlet = (port.size if port.diameter and port.branches == 1 else float("nan") for port in self._ports)
        volume = sum(section.flow_area * section.length for section in self.chain)
        return Geometry(sum(section.length for section in self.chain), volume, inlet, outlet)

    @property
    def _ports(self) -> tuple[ValveSection, ValveSection]:
        return self.chain[0], self.chain[-1]

    def reversed(self) -> Self:
        return replace(self, sections=self.chain[::-1])

    @trial_state()
    def march_point(self, stream: Stream) -> Passage:
        state, flow = stream.state, stream.mass_flow
        if flow < _STILL:
            return Passage(outlet_pressure=state.pressure, charge=state.density * self.geometry().volume)
        throttle = Throttle(self.chain, stream.fluid, state)
        pressure, share = throttle.outlet_pressure(flow)
        ratio = share if stream.fluid.has_dome else 0.0
        if share > 1:
            return Passage(outlet_pressure=0.0, choke_ratio=ratio)
        outlet = throttle.outlet(pressure)
        losses = chain_losses(self.chain, flow, medium_of(state), medium_of(outlet))
        throat = next(index for index, section in enumerate(self.chain) if section.flashing)
        flashes = outlet.quality > 0 and not state.quality > 1e-6
        return Passage(
            outlet_pressure=pressure,
            charge=throttle.charge(outlet),
            choke_ratio=ratio,
            flash_position=sum(section.length for section in self.chain[:throat]) if flashes else float("nan"),
            details={"exit_quality": outlet.quality, "critical_mass_flow": throttle.critical_flow},
            warnings=list(throttle.notices(flow, outlet, losses)),
        )
