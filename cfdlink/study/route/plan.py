"""What `run_3d` keeps in a plan's details."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class RouteFlow:
    """One flow through a line in 3D. The lists are in Pa, from the inlet to each of the route's ``ends``."""

    mass_flow: float
    re: float
    cells: int
    head: float  # the dynamic pressure that zeta refers to
    hydrostatic: list[float]
    drops_1d: list[float]


@dataclass(frozen=True, kw_only=True)
class RoutePlan:
    """What `run_3d` adds to a plan, so that its folder gives pressure drops with neither the line nor the fluid."""

    fluid: str
    names: list[str]  # of the elements
    types: list[str]
    ends: list[float]  # along the centre line
    flows: list[RouteFlow]
    notices: list[dict[str, Any]]

    @classmethod
    def of(cls, details: Mapping[str, Any]) -> RoutePlan:
        return cls(**{**details, "flows": [RouteFlow(**flow) for flow in details["flows"]]})
