"""The losses of a valve's steps and ducts, and the most that a throat can pass.

The chain is that of Y. Kitaide, N. Maruyama, M. Hirota, Y. Onishi and T. Tsuchiya, "Development and Evaluation of a
Pulse Driven-type Electromagnetic Control Expansion Valve applied to a Small Scale Refrigerant Cycle (Part I)".
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cfdlink.devices.valve.sections import ValveSection

RE_RANGE = (3e3, 3e6)
_BLEND = (0.98e5, 1.02e5)


class Medium(NamedTuple):
    density: float
    viscosity: float


@dataclass(frozen=True)
class Loss:
    """One contraction, duct or expansion. Only a duct has a Reynolds number."""

    name: str
    kind: str
    pressure_drop: float
    re: float = math.nan


def duct_friction(re: float) -> float:
    """Darcy factor on the hydraulic diameter, for Re from 3e3 to 3e6.

    Blasius, 0.3164 Re^-0.25, below Re = 1e5 and Nikuradse, 0.0032 + 0.221 Re^-0.237, above. Their gap of 0.9 % is
    bridged within 2 % of that Re, and 64 / Re takes over where it is larger.

    >>> round(duct_friction(1e4), 5), round(duct_friction(1e6), 5)
    (0.03164, 0.01156)
    """
    share = min(max((re - _BLEND[0]) / (_BLEND[1] - _BLEND[0]), 0.0), 1.0)
    return max((1 - share) * 0.3164 * re**-0.25 + share * (0.0032 + 0.221 * re**-0.237), 64 / re)


def step_zeta(upstream_area: float, downstream_area: float) -> float:
    """Loss coefficient of a sharp step, on the speed in its smaller area A_s.

    Contraction: 0.481 - 0.489 A_s/A_l, not below zero. Expansion: (1 - A_s/A_l)^2, after Borda and Carnot.

    >>> round(step_zeta(2, 1), 4), step_zeta(1, 2)
    (0.2365, 0.25)
    """
    if downstream_area < upstream_area:
        return max(0.481 - 0.489 * downstream_area / upstream_area, 0.0)
    return (1 - upstream_area / downstream_area) ** 2


def media(sections: Sequence[ValveSection], inlet: Medium, outlet: Medium) -> Iterator[Medium]:
    """What fills each section: the inlet state, the harmonic means in the flashing one, then the outlet state."""
    medium = inlet
    for section in sections:
        if section.flashing:
            medium = outlet
            yield Medium(*(2 / (1 / first + 1 / second) for first, second in zip(inlet, outlet, strict=True)))
        else:
            yield medium


def chain_losses(sections: Sequence[ValveSection], mass_flow: float, inlet: Medium, outlet: Medium) -> list[Loss]:
    losses, before, at_step = [], None, inlet
    for section, medium in zip(sections, media(sections, inlet, outlet), strict=True):
        area = section.flow_area
        if before is not None:
            kind = "contraction" if area < before.flow_area else "expansion"
            head = (mass_flow / min(area, before.flow_area)) ** 2 / (2 * at_step.density)
            losses.append(Loss(f"{before.name} to {section.name}", kind, step_zeta(before.flow_area, area) * head))
        if section.length > 0:
            flux, diameter = mass_flow / area, section.duct_diameter
            re = flux * diameter / medium.viscosity
            drop = duct_friction(re) * section.length / diameter * flux**2 / (2 * medium.density)
            losses.append(Loss(section.name, "duct", drop, re))
        before, at_step = section, outlet if section.flashing else at_step
    return losses


def chain_drop(sections: Sequence[ValveSection], mass_flow: float, inlet: Medium, outlet: Medium) -> float:
    return sum(loss.pressure_drop for loss in chain_losses(sections, mass_flow, inlet, outlet))
