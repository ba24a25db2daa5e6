"""What is found in a part."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from cfdlink.geometry.part.axis import direction_name
from cfdlink.geometry.plane import Floats
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.solid import Point
from cfdlink.geometry.space import place
from cfdlink.notices import HasNotices, notice_keys


@dataclass(frozen=True, eq=False)
class PartBore(HasNotices):
    """The bore of a CAD part or CT scan. Lengths are in metres, and x counts from the inlet.

    Attributes:
        profile: The wall, with the radius of equal area.
        format: The kind of file, such as ``"STEP"``.
        axis: The direction from the inlet to the outlet, in the file's coordinates.
        origin: The point of the axis at x = 0, in the file's coordinates.
        stations: The x of the next two.
        out_of_round: The wall's distance from peak to valley about each section's best circle. NaN at a side port.
        off_centre: The distance of that circle's centre from the axis.
        section: A half section of the whole part, as segments ``[[x, r], [x, r]]``. A cloud's have no length.
        noise: The scatter of a measured wall.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
        solid: What the file's solid was taken for: the ``"wall"`` round the bore, or the ``"fluid"`` in it.
    """

    profile: Profile
    format: str
    axis: Point
    origin: Point
    stations: Floats
    out_of_round: Floats
    off_centre: Floats
    section: Floats
    noise: float = 0.0
    warnings: tuple[str, ...] = ()
    solid: str = "wall"

    _shown = ("profile", "format", "orientation")

    def _point(self, x: float) -> Point:
        a, b, c = (float(start + x * step) for start, step in zip(self.origin, self.axis, strict=True))
        return a, b, c

    @property
    def inlet(self) -> Point:
        """The centre of the inlet, in the file's coordinates."""
        return self._point(self.profile.x[0])

    @property
    def outlet(self) -> Point:
        return self._point(self.profile.x[-1])

    @property
    def max_out_of_round(self) -> float:
        return float(np.nanmax(self.out_of_round, initial=0))

    @property
    def orientation(self) -> str:
        """Which end became the inlet, and what the solid was taken for, in words."""
        return (
            f"The inlet is the {self.profile.inlet_diameter * 1e3:.4g} mm end at {place(self.inlet)}, and forward flow "
            f"runs along {direction_name(self.axis)} to the {self.profile.outlet_diameter * 1e3:.4g} mm end. "
            f"The solid is taken as {'the fluid itself' if self.solid == 'fluid' else 'the wall, not as the fluid'}."
        )

    def to_dict(self) -> dict[str, Any]:
        """As ``cfdlink scan --json`` prints it."""
        return {
            "format": self.format,
            "synthetic": self.profile.synthetic,
            **{key: getattr(self, key) for key in ("axis", "inlet", "outlet", "orientation", "solid")},
            "profile": self.profile.facts() | {"noise": self.noise},
            "roundness": {
                "max_out_of_round": self.max_out_of_round,
                "x": self.stations.tolist(),
                "out_of_round": self.out_of_round.tolist(),
                "off_centre": self.off_centre.tolist(),
            },
            **notice_keys(self.warnings),
        }
