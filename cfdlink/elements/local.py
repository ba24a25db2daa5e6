"""Local losses with a coefficient that does not depend on the flow."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from cfdlink.elements.base import Geometry, circle_area
from cfdlink.elements.duct import LossElement
from cfdlink.elements.friction import TURBULENT_ABOVE
from cfdlink.elements.resistance import Resistance
from cfdlink.errors import InputError
from cfdlink.notices import Notice
from cfdlink.units import Measure


@dataclass(frozen=True, kw_only=True)
class _Handbook(LossElement):
    def range_notices(self, lowest_re: float, highest_re: float) -> Iterator[tuple[bool, Notice]]:
        if lowest_re < TURBULENT_ABOVE:
            text = f"Re = {lowest_re:.3g}, but the loss coefficient is for turbulent flow and too low here."
            yield True, Notice("laminar-local-loss", text, size=1 - lowest_re / TURBULENT_ABOVE, out_of_range=True)


@dataclass(frozen=True, kw_only=True)
class ConstantZeta(LossElement):
    """dp = zeta rho w^2 / 2, with w in ``diameter``. ``reverse_zeta`` holds for backward flow, if given.

    Args:
        diameter: The bore [m].
        zeta: The loss coefficient.
        reverse_zeta: That for backward flow in a network.
        length: For the charge and the position along the line [m].
        name: For results and messages. Default: its type and its place in the line.

    >>> ConstantZeta(diameter=0.01, zeta=2.0, reverse_zeta=5.0).reversed().resistance().zeta
    5.0
    """

    type = "zeta"
    keys: ClassVar = {"diameter": "length", "zeta": "number", "reverse_zeta": "number", "length": "length"}

    diameter: Measure
    zeta: Measure
    reverse_zeta: Measure | None = None
    length: Measure = 0.0

    def __post_init__(self) -> None:
        self.read_quantities()
        self.require_positive("diameter")
        self.require_positive("zeta", "reverse_zeta", "length", or_zero=True)

    def geometry(self) -> Geometry:
        return Geometry(self.length, circle_area(self.diameter) * self.length, self.diameter, self.diameter)

    def reversed(self) -> Self:
        return self if self.reverse_zeta is None else replace(self, zeta=self.reverse_zeta, reverse_zeta=self.zeta)

    def resistance(self) -> Resistance:
        return Resistance(self.diameter, self.zeta)


@dataclass(frozen=True, kw_only=True)
class _Step(_Handbook):
    """A change of bore. Backward flow meets the opposite step."""

    keys: ClassVar = {"diameter": "length", "outlet_diameter": "length", "angle": "angle"}

    diameter: Measure
    outlet_diameter: Measure
    angle: Measure = math.pi

    def __post_init__(self) -> None:
        self.read_quantities()
        self.require_positive("diameter", "outlet_diameter", "angle")
        if self.angle > math.pi * (1 + 1e-9):
            raise InputError(f"A cone's full angle is at most 180 degrees, not {math.degrees(self.angle):g}.")
        if (self.outlet_diameter - self.diameter) * (1 if self.type == "expansion" else -1) <= 0:
            raise InputError(
                f"From {self.diameter * 1e3:g} mm to {self.outlet_diameter * 1e3:g} mm is no {self.type}. "
                "The diameter is the inlet's, and outlet_diameter the outlet's."
            )

    @property
    def is_sudden(self) -> bool:
        return math.isclose(self.angle, math.pi)

    def geometry(self) -> Geometry:
        inlet, outlet = self.diameter, self.outlet_diameter
        length = 0.0 if self.is_sudden else abs(outlet - inlet) / 2 / math.tan(self.angle / 2)
        return Geometry(length, math.pi / 12 * length * (inlet**2 + inlet * outlet + outlet**2), inlet, outlet)

    def reversed(self) -> "_Step":
        opposite = Contraction if self.type == "expansion" else Expansion
        return opposite(name=self.name, diameter=self.outlet_diameter, outlet_diameter=self.diameter, angle=self.angle)

    def cone(self) -> dict[str, float]:
        from fluids.fittings import ft_Crane

        friction = ft_Crane(min(self.diameter, self.outlet_diameter))
        return {"Di1": self.diameter, "Di2": self.outlet_diameter, "angle": math.degrees(self.angle), "fd": friction}


@dataclass(frozen=True, kw_only=True)
class Contraction(_Step):
    """dp = zeta rho w^2 / 2, with w in the smaller bore. Sudden, with b = d_out / d_in:

        zeta = 0.0696 (1 - b^5) j^2 + (j - 1)^2          j = 1 + 0.622 (1 - 0.215 b^2 - 0.785 b^5)

    Turbulent flow. Source: Rennels and Hudson, Pipe Flow (2012), through ``fluids``, which also gives the cone.

    Args:
        diameter: The inlet's bore [m].
        outlet_diameter: The outlet's bore [m].
        angle: The cone's full angle [rad]. The default is a sudden step.
        name: For results and messages. Default: its type and its place in the line.

    >>> round(Contraction(diameter=0.1, outlet_diameter=0.04).resistance().zeta, 3)
    0.53
    """

    type = "contraction"

    def resistance(self) -> Resistance:
        from fluids.fittings import contraction_conical, contraction_sharp

        ends = self.diameter, self.outlet_diameter
        zeta = contraction_sharp(*ends) if self.is_sudden else contraction_conical(**self.cone())
        # The loss is the expansion of the vena contracta to the smaller bore.
        return Resistance(self.outlet_diameter, zeta, peak_head=(1 + math.sqrt(zeta)) ** 2)


@dataclass(frozen=True, kw_only=True)
class Expansion(_Step):
    """dp = zeta rho w^2 / 2, with w in the smaller bore. Sudden: zeta = (1 - (d_in / d_out)^2)^2 (Borda-Carnot).

    Turbulent flow. The cone is that of Rennels and Hudson, Pipe Flow (2012), through ``fluids``.

    Args:
        diameter: The inlet's bore [m].
        outlet_diameter: The outlet's bore [m].
        angle: The cone's full angle [rad]. The default is a sudden step.
        name: For results and messages. Default: its type and its place in the line.

    >>> Expansion(diameter=0.05, outlet_diameter=0.1).resistance().zeta
    0.5625
    """

    type = "expansion"

    def resistance(self) -> Resistance:
        from fluids.fittings import diffuser_conical, diffuser_sharp

        if self.is_sudden:
            return Resistance(self.diameter, diffuser_sharp(self.diameter, self.outlet_diameter))
        return Resistance(self.diameter, diffuser_conical(**self.cone()))


@dataclass(frozen=True, kw_only=True)
class Orifice(_Handbook):
    """The lasting loss of a thin sharp plate, dp = zeta rho w^2 / 2 with w in its ``bore``, and b = bore / diameter:

        zeta = [sqrt(1 - b^4 (1 - C^2)) / C - b^2]^2

    C is the discharge coefficient: as given, or that of ISO 5167-2 for corner taps at Re = 1e5 in a pipe of
    100 mm, through ``fluids``. Range: b from 0.1 to 0.75, turbulent flow.

    Args:
        diameter: The pipe's bore [m].
        bore: The hole's diameter [m].
        discharge_coefficient: C.
        name: For results and messages. Default: its type and its place in the line.

    >>> round(Orifice(diameter=0.1, bore=0.05, discharge_coefficient=0.6).resistance().zeta, 3)
    1.913
    """

    type = "orifice"
    keys: ClassVar = {"diameter": "length", "bore": "length", "discharge_coefficient": "number"}

    diameter: Measure
    bore: Measure
    discharge_coefficient: Measure | None = None

    def __post_init__(self) -> None:
        self.read_quantities()
        self.require_positive("diameter", "bore", "discharge_coefficient")
        if self.bore >= self.diameter:
            raise InputError(
                f"An orifice's bore, {self.bore * 1e3:g} mm, must be below the pipe's {self.diameter * 1e3:g} mm."
            )

    def geometry(self) -> Geometry:
        return Geometry(0.0, 0.0, self.diameter, self.diameter)

    def resistance(self) -> Resistance:
        from fluids.flow_meter import C_Reader_Harris_Gallagher, discharge_coefficient_to_K

        ratio, discharge = self.bore / self.diameter, self.discharge_coefficient
        if discharge is None:
            # The standard's term for small pipes is not meant for tubing, so the plate is scaled to a 100 mm pipe.
            flow_at_re_1e5 = 1e5 * 1e-3 * math.pi * 0.1 / 4
            discharge = C_Reader_Harris_Gallagher(0.1, 0.1 * ratio, 1e3, 1e-3, flow_at_re_1e5, taps="corner")
        zeta = discharge_coefficient_to_K(self.diameter, self.bore, discharge) * ratio**4
        # The loss is the expansion of the vena contracta to the pipe.
        return Resistance(self.bore, zeta, throat=self.bore, peak_head=(math.sqrt(zeta) + ratio**2) ** 2)

    def range_notices(self, lowest_re: float, highest_re: float) -> Iterator[tuple[bool, Notice]]:
        yield from super().range_notices(lowest_re, highest_re)
        if self.discharge_coefficient is None and not 0.1 <= round(ratio := self.bore / self.diameter, 9) <= 0.75:
            text = f"bore / diameter = {ratio:.3g} is outside the orifice law's range, 0.1 to 0.75."
            yield True, Notice("orifice-ratio", text, size=ratio, out_of_range=True)


@dataclass(frozen=True, kw_only=True)
class Tee(_Handbook):
    """One path through an equal tee, dp = zeta rho w^2 / 2 with w in this path.

    zeta is 20 f_T along the run and 60 f_T through the branch, whatever the split; f_T is the fully rough friction
    factor of steel pipe of this bore. Turbulent flow. Source: Crane Technical Paper 410, with f_T from ``fluids``.

    Args:
        diameter: The bore [m].
        path: "branch" or "run".
        name: For results and messages. Default: its type and its place in the line.

    >>> round(Tee(diameter=0.0525, path="branch").resistance().zeta, 1)
    1.1
    """

    type = "tee"
    is_tubing = True
    keys: ClassVar = {"diameter": "length", "path": "text"}

    diameter: Measure
    path: str = "branch"

    def __post_init__(self) -> None:
        self.read_quantities()
        self.require_positive("diameter")
        self.require_choice("path", ("run", "branch"))

    def geometry(self) -> Geometry:
        return Geometry(0.0, 0.0, self.diameter, self.diameter)

    def resistance(self) -> Resistance:
        from fluids.fittings import ft_Crane

        return Resistance(self.diameter, (20 if self.path == "run" else 60) * ft_Crane(self.diameter))
