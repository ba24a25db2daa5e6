"""The one form that the laws of pipes, bends, fittings and valves share."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from cfdlink.elements.base import Values
from cfdlink.elements.friction import darcy_friction

if TYPE_CHECKING:
    from cfdlink.loss import LossCurve

# Stands in for zero flow. Every law's dp vanishes there, though its zeta does not stay finite.
SMALLEST_RE = 1e-6


class Resistance(NamedTuple):
    """dp = [zeta + slenderness f(Re, relative_roughness) + scale curve(Re)] rho w^2 / 2, all in ``diameter``."""

    diameter: float
    zeta: float = 0.0
    slenderness: float = 0.0
    relative_roughness: float = 0.0
    scale: float = 0.0
    curve: LossCurve | None = None
    direction: str = "mean"

    def friction(self, re: Values) -> Values:
        return self.slenderness * darcy_friction(re, self.relative_roughness) if self.slenderness else 0 * re

    def local(self, re: Values) -> Values:
        if self.curve is None:
            return self.zeta + 0 * re
        return self.zeta + self.scale * self.curve.branch(self.direction).zeta(re)

    def uncertainty(self, re: Values) -> Values:
        return 0 * re if self.curve is None else self.scale * self.curve.branch(self.direction).uncertainty(re)
