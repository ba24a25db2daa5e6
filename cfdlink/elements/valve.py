"""Valves that are known by their Kv or Cv."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.constants import bar, gallon, psi

from cfdlink.elements.base import Geometry
from cfdlink.elements.duct import LossElement
from cfdlink.elements.resistance import Resistance
from cfdlink.elements.values import Floats, Values
from cfdlink.errors import InputError
from cfdlink.notices import Notice
from cfdlink.units import Measure

KV_PER_CV = gallon * 60 * math.sqrt(bar / psi)
# The constants of IEC 60534-2-1 for Kv and millimetres, and the Kv / d^2 from which a valve has a full-size trim.
_N2, _N4, _N32, _FULL_TRIM = 1.6e-3, 7.07e-2, 140.0, 0.016 * 0.865
# The standard's transitional law falls to zero at a finite Re. Above this floor the drop rises with the flow.
_LEAST_TRANSITIONAL = 0.15


class ValveLaw(NamedTuple):
    """zeta = 1 / F_R^2, with the Reynolds number factor of IEC 60534-2-1, as ``fluids.Reynolds_factor``:

    F_R = min[1, 0.026 sqrt(n Re_v) / F_L, 1 + 0.33 sqrt(F_L) n^(-1/4) log10(Re_v / 10 000)]
    """

    valve_re: float  # Re_v over Re in the reference diameter
    trim: float  # n
    recovery: float  # F_L

    def zeta(self, re: Values) -> Floats:
        valve_re = self.valve_re * re
        laminar = 0.026 / self.recovery * np.sqrt(self.trim * valve_re)
        transitional = 1 + 0.33 * math.sqrt(self.recovery) / self.trim**0.25 * np.log10(valve_re / 1e4)
        return np.minimum(laminar, np.clip(transitional, _LEAST_TRANSITIONAL, 1.0)) ** -2


@dataclass(frozen=True, kw_only=True)
class KvValve(LossElement):
    """dp = 1 bar (rho / 1000 kg/m3) (Q / Kv)^2 / F_R^2, with Q and Kv in m3/h. F_R is 1 in turbulent flow.

    Its reference diameter is that of a jet whose whole velocity head is lost, so zeta is 1 / F_R^2.

    Args:
        kv: The flow of water at a drop of 1 bar [m3/h].
        cv: In place of ``kv``, which it is turned into: the flow at 1 psi [US gal/min].
        diameter: The bore of its ends, if known [m].
        closed: Whether it passes nothing. It then needs no Kv.
        recovery_factor: F_L of IEC 60534, for laminar flow, cavitation and choking. Default: a globe valve's.
        style_modifier: F_d of IEC 60534, for laminar flow. Likewise.
        name: For results and messages. Default: its type and its place in the line.

    >>> round(KvValve(kv=2.5).resistance().diameter * 1e3, 2), round(KvValve(cv=1).kv, 3)
    (7.91, 0.865)
    """

    type = "valve"
    keys: ClassVar = {
        "kv": "kv",
        "diameter": "length",
        "closed": "flag",
        **dict.fromkeys(("cv", "recovery_factor", "style_modifier"), "number"),
    }

    kv: Measure | None = None
    cv: Measure | None = None
    diameter: Measure | None = None
    closed: bool = False
    recovery_factor: Measure = 0.9
    style_modifier: Measure = 0.46

    def __post_init__(self) -> None:
        self.read_quantities()
        if self.kv is not None and self.cv is not None:
            raise InputError(f"Give a {self.type} its kv or its cv, not both.")
        if not (self.kv or self.cv or self.closed):
            raise InputError(f"A {self.type} needs its kv or cv, above zero. For one that is shut, set closed.")
        self.require_positive("kv", "cv", or_zero=True)
        self.require_positive("diameter", "recovery_factor", "style_modifier")
        if max(self.recovery_factor, self.style_modifier) > 1:
            raise InputError(f"The recovery_factor and style_modifier of a {self.type} are at most 1.")
        if self.cv is not None:
            vars(self).update(kv=self.cv * KV_PER_CV, cv=None)

    @property
    def is_closed(self) -> bool:
        return self.closed

    def description(self) -> dict[str, str | float]:
        return {"kv": self.kv, "cv": self.kv / KV_PER_CV} if self.kv else {}

    def geometry(self) -> Geometry:
        return Geometry() if self.diameter is None else Geometry(0.0, 0.0, self.diameter, self.diameter)

    def resistance(self) -> Resistance:
        kv, recovery = self.kv or 1.0, self.recovery_factor
        jet = math.sqrt(4 / math.pi * kv / 3600 * math.sqrt(1000 / 2e5))
        # Without a bore it counts as the smallest valve with a full-size trim.
        capacity = _FULL_TRIM if self.diameter is None else kv / (self.diameter * 1e3) ** 2
        trim = _N2 / min(capacity, 0.04) ** 2 if capacity >= _FULL_TRIM else 1 + _N32 * capacity ** (2 / 3)
        per_flow = _N4 * self.style_modifier / math.sqrt(kv * recovery) * (1 + (recovery * capacity) ** 2 / _N2) ** 0.25
        law = ValveLaw(per_flow * 3600 * math.pi / 4 * jet, trim, recovery)
        entering = 0.0 if self.diameter is None else (jet / self.diameter) ** 4
        throat = jet if entering < 1 else math.nan
        return Resistance(jet, throat=throat, peak_head=entering + recovery**-2, recovery=recovery, law=law)

    def range_notices(self, lowest_re: float, highest_re: float) -> Iterator[tuple[bool, Notice]]:
        if (factor := float(self.resistance().local(lowest_re))) > 1.1 and lowest_re < math.inf:
            text = (
                f"the flow is not fully turbulent (Re = {lowest_re:.3g}), so the valve loses {factor:.3g} times what "
                f"its Kv gives. That is an estimate by IEC 60534-2-1, with F_L = {self.recovery_factor:g} and "
                f"F_d = {self.style_modifier:g}."
            )
            yield True, Notice("laminar-valve", text, size=factor, out_of_range=True)


@dataclass(frozen=True, kw_only=True)
class CheckValve(KvValve):
    """A valve that shuts against backward flow. The other arguments are those of `KvValve`.

    Args:
        cracking_pressure: What it takes to open, which adds to its drop at any flow [Pa].
    """

    type = "check_valve"
    keys: ClassVar = {**KvValve.keys, "cracking_pressure": "pressure_difference"}
    one_way = True

    cracking_pressure: Measure = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_positive("cracking_pressure", or_zero=True)

    def resistance(self) -> Resistance:
        return super().resistance()._replace(opening=self.cracking_pressure)
