"""What a study asks for. All values are SI."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfdlink.batch import SlurmSettings
from cfdlink.errors import InputError
from cfdlink.mesh.settings import MeshSettings
from cfdlink.study.define.piece import parse_between

if TYPE_CHECKING:
    from cfdlink.geometry import Profile
    from cfdlink.line import Line
    from cfdlink.scan import CleanedScan

DEFAULT_RE = (12_000.0, 19_000.0, 30_000.0, 47_000.0, 75_000.0, 118_000.0)  # evenly spaced in log Re, rounded
CHOICES = {
    "direction": ("forward", "reverse", "both"),
    "grid_study": ("off", "all", "ends"),
    "backend": ("local", "slurm"),
}


@dataclass(frozen=True, eq=False)
class Part:
    """One wall, and the scan that it came from, if any. It takes its name from the profile."""

    profile: Profile
    scan: CleanedScan | None = None


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """How far to move the wall, up and down, in a tolerance study."""

    bore: float | None = None  # of the narrowed stretch, on the diameter
    shoulder: float | None = None  # of the highest shoulder; lower ones change in proportion
    land: float | None = None  # the diameter that the shoulders stand on; None: the commonest in the narrowed stretch

    def __post_init__(self) -> None:
        given = [value for value in (self.bore, self.shoulder) if value is not None]
        if not given or not all(value > 0 for value in given):
            raise InputError("A tolerance study needs bore, shoulder or both, each above zero.")


@dataclass(frozen=True, kw_only=True, eq=False)
class LineTask:
    """A line to predict with the new curve, which takes the place of the curve named ``replace``."""

    line: Line
    conditions: Mapping[str, Any]  # the keywords of ``solve_line``, as text or lists of numbers
    replace: str | None = None  # may be left out if all fittings have one curve

    def __post_init__(self) -> None:
        names = list(dict.fromkeys(curve.name for curve in self.line.curves))
        if not names:
            raise InputError(f"The line {self.line.name} has no fitting, so the new curve would change nothing.")
        if self.replace not in names and (self.replace is not None or len(names) > 1):
            raise InputError(
                f"The fittings of {self.line.name} have the curves {', '.join(names)}. "
                "Set replace to the one that the new curve stands for."
            )


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """One piece, or several parts of one design, and the flows to compute. `read_study` makes one from a file."""

    parts: Sequence[Part]
    name: str = "study"
    out: Path | None = None  # None: out/NAME in the working folder
    re: Sequence[float] = DEFAULT_RE
    direction: str = "both"
    reference_diameter: float | None = None  # None: the first diameter of the first part
    between: tuple[float, float] | None = None
    drawing: Profile | None = None
    model: str | None = None
    mesh: MeshSettings = field(default_factory=MeshSettings)
    grid_study: str = "off"
    openfoam: str = "auto"
    ranks: int = 1
    max_iterations: int | None = None
    tolerance: float | None = None  # None: the solver's default
    templates: Path | None = None
    backend: str = "local"
    jobs: int | None = None
    slurm: SlurmSettings = field(default_factory=SlurmSettings)
    tolerances: Tolerances | None = None
    line: LineTask | None = None

    def __post_init__(self) -> None:
        for name in CHOICES:
            object.__setattr__(self, name, choose(name, getattr(self, name)))
        if not self.parts:
            raise InputError("A study needs at least one profile or scan.")
        if self.tolerances and len(self.parts) > 1:
            raise InputError("A tolerance study varies one part. With several, their own spread is the answer.")
        if not len(self.re) or not all(re > 0 for re in self.re):
            raise InputError("A study needs at least one Re, and each must be above zero.")
        # Seven digits, so that a case's folder can carry its Re exactly.
        object.__setattr__(self, "re", tuple(sorted({float(f"{re:.7g}") for re in self.re})))
        if self.reference_diameter is not None and not self.reference_diameter > 0:
            raise InputError("The reference diameter must be above zero.")

    @property
    def directions(self) -> tuple[str, ...]:
        return ("forward", "reverse") if self.direction == "both" else (self.direction,)

    def overridden(self, overrides: Mapping[str, Any]) -> Study:
        """The study with the values from `parse_overrides`."""
        changes = dict(overrides)
        if "refinement" in changes:
            changes["mesh"] = replace(self.mesh, refinement=changes.pop("refinement"))
        if "between" in changes:
            changes["between"] = tuple(changes["between"])
        return replace(self, **changes)


def choose(name: str, value: Any) -> str:
    if name == "grid_study" and isinstance(value, bool):
        return "all" if value else "off"
    word = str(value).strip().lower()
    if word not in CHOICES[name]:
        raise InputError(f"The {name.replace('_', ' ')} must be one of {', '.join(CHOICES[name])}, not {value!r}.")
    return word


def parse_overrides(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that take the place of a study's own settings, as plain SI values. None means not given."""
    from cfdlink.units import parse_quantities, parse_quantity

    parsers: dict[str, Callable[[Any], Any]] = {
        "re": lambda value: parse_quantities(
            value.tolist() if hasattr(value, "tolist") else value, "number", name="re"
        ),
        "direction": lambda value: choose("direction", value),
        "reference_diameter": lambda value: parse_quantity(value, "length", name="reference diameter"),
        "between": lambda value: list(parse_between(value)),
        "model": str,
        "refinement": lambda value: parse_quantity(value, "number", name="refinement"),
        "grid_study": lambda value: choose("grid_study", value),
        "openfoam": lambda value: str(value).strip().lower(),
    }
    if unknown := sorted(options.keys() - parsers.keys()):
        raise TypeError(f"Unknown option {unknown[0]!r}. A study's options are {', '.join(parsers)}.")
    return {name: parsers[name](value) for name, value in options.items() if value is not None}
