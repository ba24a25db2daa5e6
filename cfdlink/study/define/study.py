"""What a study asks for. All values are SI."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from cfdlink.batch import SlurmSettings
from cfdlink.errors import InputError
from cfdlink.geometry.piece import parse_between
from cfdlink.mesh.settings import MeshSettings
from cfdlink.tables.text import suggest
from cfdlink.units import Measure, Parsed, parse_quantities, parse_quantity, read_fields

if TYPE_CHECKING:
    from cfdlink.foam.domain import Domain
    from cfdlink.geometry import PartBore, Profile
    from cfdlink.geometry.route import Route
    from cfdlink.geometry.solid import Solid
    from cfdlink.geometry.whole_part import WholePart
    from cfdlink.line import Line
    from cfdlink.scan import CleanedScan
    from cfdlink.study.define.part_file import PartFile

DEFAULT_RE = (12_000.0, 19_000.0, 30_000.0, 47_000.0, 75_000.0, 118_000.0)  # stands for those of the domain
_WAYS: tuple[Literal["forward", "reverse"], ...] = ("forward", "reverse")
REVOLVED, IN_3D = "revolved", "3d"
ASKED = "that was asked for"
ENDS = ("inlet", "outlet")
CHOICES = {
    "geometry": ("auto", REVOLVED, IN_3D),
    "direction": ("forward", "reverse", "both"),
    "grid_study": ("off", "all", "ends"),
    "backend": ("local", "slurm"),
}


@dataclass(frozen=True, eq=False)
class Part:
    """One wall of a study. It takes its name from the profile.

    Args:
        profile: The wall.
        scan: The cleaned scan that it came from, for the report.
        bore: Or the CAD part or CT scan.
        route: The centre line that the wall follows. Only `run_3d` sets it.
        solid: The passage, if it is solved in 3D. The profile is then its round passage of equal area.
        whole: The part round that passage, with all its ports.
        reason: Why it is revolved, or solved in 3D.
        file: The CAD or CT file, from which a stage takes the geometry that suits the part.
    """

    profile: Profile
    scan: CleanedScan | None = None
    bore: PartBore | None = None
    route: Route | None = None
    solid: Solid | None = None
    whole: WholePart | None = None
    reason: str = ""
    file: PartFile | None = None

    def __post_init__(self) -> None:
        if self.solid and self.solid.profile is not self.profile:
            if self.solid.profile.digest != self.profile.digest:
                raise InputError(f"{self.profile.name} is solved in 3D, so its profile cannot be changed.")
            object.__setattr__(self, "solid", replace(self.solid, profile=self.profile))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What must be known of its reading."""
        origin = self.whole or self.bore or self.scan
        return origin.warnings if origin else ()


def in_3d(part: Part, reason: str) -> Part:
    """With the solid that its profile sweeps out, unless it has one."""
    from cfdlink.geometry.revolving import revolve_profile

    return part if part.solid else replace(part, solid=revolve_profile(part.profile), reason=reason)


def domain_of(part: Part) -> Domain:
    """The fluid that its cases solve."""
    from cfdlink.foam.domains import make_domain

    return make_domain(part.profile, part.route, part.solid)


def geometry_of(domain: Domain | type[Domain]) -> str:
    return IN_3D if domain.dimensions == 3 else REVOLVED


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """How far to move the wall, up and down, in a tolerance study. Each is in m, or text such as ``"0.05 mm"``.

    Args:
        bore: The change of the narrowed stretch, on the diameter.
        shoulder: That of the highest shoulder. Lower ones change in proportion.
        land: The diameter that the shoulders stand on. Default: the commonest in the narrowed stretch.
    """

    bore: Measure | None = None
    shoulder: Measure | None = None
    land: Measure | None = None

    def __post_init__(self) -> None:
        read_fields(self, dict.fromkeys(vars(self), "length"))
        given = [value for value in (self.bore, self.shoulder) if value is not None]
        if not given or not all(value > 0 for value in given):
            raise InputError("A tolerance study needs bore, shoulder or both, each above zero.")


@dataclass(frozen=True, kw_only=True, eq=False)
class LineTask:
    """A line to predict with a study's new curve.

    Args:
        line: The line or the path of its table, with any curve in its fittings.
        conditions: The keywords of `solve_line`, as text or as numbers in SI.
        replace: The name of the curve that the new one stands for. It may be left out if all fittings have one curve.
    """

    line: Parsed[Line]
    conditions: Mapping[str, Any]
    replace: str | None = None

    def __post_init__(self) -> None:
        from cfdlink.line import solve_line
        from cfdlink.line.file import as_line

        object.__setattr__(self, "line", as_line(self.line))
        keywords = list(inspect.signature(solve_line).parameters)[1:]
        for key in self.conditions.keys() - set(keywords):
            raise InputError(f"A line's conditions have no {key!r}. {suggest(str(key), keywords)}")
        if "fluid" not in self.conditions:
            raise InputError("A line's conditions need the fluid.")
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
    """One piece, or several parts of one design, and the flows to compute. `read_study` makes one from a file.

    Lengths are in m, or text such as ``"7.5 mm"``.

    Args:
        parts: The walls. Several are taken as samples of one design, and give its spread.
        name: Of the curve and the report.
        out: The output folder. Default: ``out/NAME`` in the working folder.
        re: Reynolds numbers in the reference diameter. Default: six, or three in 3D, over the flows of ``line`` or
            else from 12 000 to 118 000.
        direction: ``"forward"``, ``"reverse"`` or ``"both"``.
        reference_diameter: That zeta and Re refer to. Default: the first diameter of the first part.
        between: The x of the piece's two ends. Default: the whole profile.
        drawing: A profile to lay over the scan in the report.
        model: The turbulence model, or ``"laminar"``. Default: chosen for the flow and the OpenFOAM.
        mesh: How fine and how long the meshes are.
        grid_study: ``"off"``, or three meshes at ``"all"`` Re or at the range's ``"ends"``.
        openfoam: The release to write cases for: ``"esi"``, ``"foundation11"`` to ``"foundation13"``, or ``"auto"``.
        ranks: MPI ranks for each case.
        max_iterations: After which a case is given up. Default: 3000 times the refinement.
        tolerance: zeta has settled when it moves by less than this fraction. Default: the model's.
        templates: A folder whose ``case/`` and ``batch/`` files replace the shipped ones.
        backend: ``"local"`` or ``"slurm"``.
        jobs: Cases at once on this machine. Default: one for each core.
        slurm: What to ask of the cluster.
        tolerances: How far to move the wall in a tolerance study.
        line: A line to predict with the new curve.
        quick: Skip the extra runs that give the error of the mesh and of the model.
    """

    parts: Sequence[Part]
    name: str = "study"
    out: Parsed[Path] | None = None
    re: Parsed[Sequence[float]] = DEFAULT_RE
    direction: str = "both"
    reference_diameter: Measure | None = None
    between: Parsed[tuple[float, float]] | None = None
    drawing: Profile | None = None
    model: str | None = None
    mesh: MeshSettings = field(default_factory=MeshSettings)
    grid_study: Parsed[str] = "off"
    openfoam: str = "auto"
    ranks: int = 1
    max_iterations: int | None = None
    tolerance: Measure | None = None
    templates: Parsed[Path] | None = None
    backend: str = "local"
    jobs: int | None = None
    slurm: SlurmSettings = field(default_factory=SlurmSettings)
    tolerances: Tolerances | None = None
    line: LineTask | None = None
    quick: bool = False

    def __post_init__(self) -> None:
        for name, parse in _FIELD_PARSERS.items():
            if (value := getattr(self, name)) is not None and value is not DEFAULT_RE:
                object.__setattr__(self, name, parse(value))
        if not self.parts:
            raise InputError("A study needs at least one profile or scan.")
        if not (isinstance(self.parts, Sequence) and all(isinstance(part, Part) for part in self.parts)):
            raise InputError("The parts of a study are a list such as [Part(profile)].")
        if self.tolerances and len(self.parts) > 1:
            raise InputError("A tolerance study varies one part. With several, their own spread is the answer.")
        if not len(self.re) or not all(re > 0 for re in self.re):
            raise InputError("A study needs at least one Re, and each must be above zero.")
        if self.reference_diameter is not None and not self.reference_diameter > 0:
            raise InputError("The reference diameter must be above zero.")

    @property
    def re_is_given(self) -> bool:
        return self.re is not DEFAULT_RE

    @property
    def diameter(self) -> float:
        """The reference diameter, given or not."""
        return self.reference_diameter or domain_of(self.parts[0]).bores[0]

    @property
    def directions(self) -> tuple[Literal["forward", "reverse"], ...]:
        return tuple(way for way in _WAYS if self.direction in (way, "both"))

    def overridden(self, overrides: Mapping[str, Any]) -> Study:
        """The study with the ``overrides`` from `parse_overrides`."""
        changes = {name: value for name, value in overrides.items() if name != "part"}  # that one is for reading
        if "refinement" in changes:
            changes["mesh"] = replace(self.mesh, refinement=changes.pop("refinement"))
        return replace(self, **changes)


def choose(name: str, value: Any) -> str:
    if name == "grid_study" and isinstance(value, bool):
        return "all" if value else "off"
    word = str(value).strip().lower()
    if word not in CHOICES[name]:
        raise InputError(f"The {name.replace('_', ' ')} must be one of {', '.join(CHOICES[name])}, not {value!r}.")
    return word


def _parse_re(value: Any) -> tuple[float, ...]:
    numbers = parse_quantities(value.tolist() if hasattr(value, "tolist") else value, "number", name="re")
    # Seven digits, so that a case's folder can carry its Re exactly.
    return tuple(sorted({float(f"{re:.7g}") for re in numbers}))


_FIELD_PARSERS: dict[str, Callable[[Any], Any]] = {
    **{name: partial(choose, name) for name in CHOICES if name != "geometry"},
    "re": _parse_re,
    "reference_diameter": partial(parse_quantity, kind="length", name="reference diameter"),
    "between": parse_between,
    "model": str,
    "openfoam": lambda value: str(value).strip().lower(),
    "tolerance": partial(parse_quantity, kind="number", name="tolerance"),
    "out": Path,
    "templates": Path,
    "quick": bool,
}


_OVERRIDABLE = (
    *("re", "direction", "reference_diameter", "between", "model"),
    *("refinement", "grid_study", "openfoam", "quick"),
)


def parse_overrides(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a stage's arguments that take the place of a study's own settings, in SI. None means not given."""
    parsers = _FIELD_PARSERS | {"refinement": partial(parse_quantity, kind="number", name="refinement")}
    return {name: parsers[name](arguments[name]) for name in _OVERRIDABLE if arguments.get(name) is not None}
