"""The one form that the laws of pipes, bends, fittings and valves share."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from cfdlink.elements.friction import darcy_friction
from cfdlink.elements.values import Floats, Values
from cfdlink.loss import Branch

# Stands in for zero flow. Every law's dp vanishes there, though its zeta does not stay finite.
SMALLEST_RE = 1e-6


class ZetaLaw(Protocol):
    """A loss coefficient that depends on Re. It is hashable, so that elements with one law are solved together."""

    def zeta(self, re: Values) -> Floats: ...


class Resistance(NamedTuple):
    """dp = [zeta + slenderness f(Re, relative_roughness) + scale law(Re)] rho w^2 / 2 + opening, in ``diameter``."""

    diameter: float
    zeta: float = 0.0
    slenderness: float = 0.0
    relative_roughness: float = 0.0
    scale: float = 1.0
    opening: float = 0.0  # Pa that it takes at any flow
    throat: float = math.nan  # a section narrower than both ends
    peak_head: float = 1.0  # the lowest static pressure lies so many heads below the inlet's total; NaN if not known
    conductance: float = 0.0  # W/K to the surroundings
    ambient: float = math.nan  # their temperature
    recovery: float = 1.0  # F_L: a liquid chokes at this share of what the throat would pass as an ideal nozzle
    law: ZetaLaw | None = None

    def friction(self, re: Floats) -> Floats:
        return self.slenderness * darcy_friction(re, self.relative_roughness) if self.slenderness else 0 * re

    def local(self, re: Values) -> Floats:
        return self.zeta + (np.zeros_like(re) if self.law is None else self.scale * self.law.zeta(re))

    def uncertainty(self, re: Floats) -> Floats:
        return self.scale * self.law.uncertainty(re) if isinstance(self.law, Branch) else 0 * re


def guessed_peak_head(zeta: Floats) -> Floats:
    """For a piece whose throat is not known: that of a jet whose sudden expansion is all of the loss."""
    return (1 + np.sqrt(np.maximum(zeta, 0.0))) ** 2
