"""Copies of a wall with its bore or its shoulders moved by a tolerance."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cfdlink.errors import InputError
from cfdlink.study.define.study import Tolerances

if TYPE_CHECKING:
    from cfdlink.geometry import Profile

_FLAT = 0.005  # of the radius: what a scan's noise may leave on a cylindrical stretch


def variants(profile: Profile, tolerances: Tolerances) -> Iterator[tuple[Profile, str, float]]:
    """Each changed wall, the name of what was changed, and the change in metres. The two pipes never move."""
    pipe = min(profile.r[0], profile.r[-1])
    if profile.r.min() > (1 - 2 * _FLAT) * pipe:
        raise InputError(f"{profile.name} is nowhere narrower than its pipes, so it has no bore or shoulders to vary.")
    land = tolerances.land / 2 if tolerances.land else land_radius(profile)
    if not profile.r.min() * (1 - _FLAT) <= land < pipe:
        raise InputError(f"The land diameter must lie between {2e3 * profile.r.min():.4g} and {2e3 * pipe:.4g} mm.")
    moves = {}  # of the radius, for a change of one metre
    if tolerances.bore:
        moves["bore", tolerances.bore] = np.clip((pipe - profile.r) / (pipe - land), 0, 1) / 2
    if tolerances.shoulder:
        height = np.maximum(land - profile.r, 0)
        if height.max() < max(tolerances.shoulder, _FLAT * land):
            raise InputError(
                f"The shoulders of {profile.name} stand {height.max() * 1e3:.3g} mm above a land of {2e3 * land:.4g} "
                "mm diameter, too little to vary by this tolerance. Leave shoulder out, or give the land's diameter."
            )
        moves["shoulder height", tolerances.shoulder] = -height / height.max()
    for (parameter, size), move in moves.items():
        for change in (-size, size):
            name = f"{parameter} {change * 1e3:+g} mm"
            yield replace(profile, r=profile.r + change * move, name=name), parameter, change


def land_radius(profile: Profile) -> float:
    """The radius that the wall keeps for the greatest length in the narrower half of its constriction."""
    limit = (min(profile.r[0], profile.r[-1]) + profile.r.min()) / 2
    r = np.interp(np.linspace(profile.x[0], profile.x[-1], 4001), profile.x, profile.r)
    r = np.sort(r[r < limit])
    if not len(r):
        return float(profile.r.min())
    ends = np.searchsorted(r, r * (1 + _FLAT), side="right")
    start = int(np.argmax(ends - np.arange(len(r))))
    return float(np.median(r[start : ends[start]]))
