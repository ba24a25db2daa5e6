"""The list of a study's cases, and all else that the later stages need. It is stored in the output folder."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfdlink.study.define.piece import check_between
from cfdlink.study.define.study import Part, Study

if TYPE_CHECKING:
    from cfdlink.foam import CaseSpec

GRID_STEPS = (1.0, math.sqrt(2), 2.0)


@dataclass(frozen=True, kw_only=True)
class PartEntry:
    name: str
    key: str  # its name in paths
    digest: str
    synthetic: bool
    scanned: bool
    parameter: str | None = None  # what a tolerance study has changed in this copy of the part
    change: float = 0.0


@dataclass(frozen=True, kw_only=True)
class CaseEntry:
    folder: str  # relative to the output folder
    part: str  # a PartEntry's key
    re: float
    direction: str
    refinement: float
    gives_point: bool  # False for the other meshes of a grid study
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    name: str
    parts: tuple[PartEntry, ...]
    cases: tuple[CaseEntry, ...]
    reference_diameter: float
    between: tuple[float, float] | None
    model: str
    mesh: dict[str, Any]
    openfoam: str
    gmsh: str
    ranks: int
    backend: str
    jobs: int | None
    overrides: dict[str, Any]  # the options given with the study, which hold for the later stages too
    drawing: bool = False
    line: dict[str, Any] | None = None
    templates: Sequence[str] = ()  # the user's own, which may change the physics

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Plan:
        parts = tuple(PartEntry(**part) for part in data["parts"])
        cases = tuple(CaseEntry(**case) for case in data["cases"])
        return cls(**{**data, "parts": parts, "cases": cases, "between": data["between"] and tuple(data["between"])})

    @property
    def real_parts(self) -> list[PartEntry]:
        return [part for part in self.parts if part.parameter is None]

    def longest_first(self) -> list[CaseEntry]:
        """Cells and iterations both grow with the refinement and with Re. A long case started last idles the rest."""
        return sorted(self.cases, key=lambda case: (-case.refinement, -case.re))


@dataclass(frozen=True, eq=False)
class Design:
    """A study worked out into cases. Unlike its plan, it can write them."""

    study: Study
    plan: Plan
    parts: Mapping[str, Part]  # by key
    specs: Mapping[str, CaseSpec]  # by folder


def slug(name: str) -> str:
    """A name that is safe in any path, script or dictionary."""
    plain = unicodedata.normalize("NFKD", name.replace("ß", "ss")).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_.-]+", "_", plain)[:60].strip("_.-") or "part"


def design(study: Study, *, openfoam: str, overrides: Mapping[str, Any]) -> Design:
    from importlib.metadata import version

    from cfdlink.foam import CaseSpec, case_fingerprint, resolve_model

    for part in study.parts:
        check_between(part.profile, study.between)
    reference = study.reference_diameter or study.parts[0].profile.inlet_diameter
    shared: dict[str, Any] = {"tolerance": study.tolerance} if study.tolerance else {}
    for name in ("between", "model", "ranks", "max_iterations", "templates"):
        shared[name] = getattr(study, name)
    parts = dict(_parts(study))
    cases, specs = [], {}
    for entry, part in parts.items():
        for re_value, direction, refinement, gives_point in _flows(study, varied=entry.parameter is not None):
            mesh_name = "" if refinement == 1 else f"_x{refinement:.7g}"
            folder = f"cases/{entry.key}/{direction}_Re{re_value:.10g}{mesh_name}"
            spec = specs[folder] = CaseSpec(
                profile=part.profile,
                re=re_value,
                direction=direction,
                reference_diameter=reference,
                mesh=replace(study.mesh, refinement=refinement),
                openfoam=openfoam,
                **shared,
            )
            flow = {"re": re_value, "direction": direction, "refinement": refinement, "gives_point": gives_point}
            cases.append(CaseEntry(folder=folder, part=entry.key, fingerprint=case_fingerprint(spec), **flow))
    plan = Plan(
        name=study.name,
        parts=tuple(parts),
        cases=tuple(cases),
        reference_diameter=reference,
        between=study.between,
        model=resolve_model(study.model).name,
        mesh=asdict(study.mesh),
        openfoam=openfoam,
        gmsh=version("gmsh"),
        ranks=study.ranks,
        backend=study.backend,
        jobs=study.jobs,
        overrides=dict(overrides),
        drawing=study.drawing is not None,
        templates=_own_templates(study.templates / "case") if study.templates else (),
    )
    return Design(study, plan, {entry.key: part for entry, part in parts.items()}, specs)


def _own_templates(folder: Path) -> list[str]:
    files = [path for path in folder.rglob("*") if path.is_file() and path.name[0] != "." and path.name[-1] != "~"]
    return sorted(path.relative_to(folder).as_posix() for path in files)


def _parts(study: Study) -> Iterator[tuple[PartEntry, Part]]:
    from cfdlink.study.define.tolerance import variants

    walls: list[tuple[Part, str | None, float]] = [(part, None, 0.0) for part in study.parts]
    if study.tolerances:
        walls += [(Part(wall), name, change) for wall, name, change in variants(walls[0][0].profile, study.tolerances)]
    taken: set[str] = set()
    for part, parameter, change in walls:
        key = stem = slug(part.profile.name.replace(" +", " plus ").replace(" -", " minus "))
        number = 1
        while key.lower() in taken:  # some file systems ignore letter case
            number += 1
            key = f"{stem}_{number}"
        taken.add(key.lower())
        facts: dict[str, Any] = {"digest": part.profile.digest, "synthetic": part.profile.synthetic}
        name = part.profile.name + (f" ({number})" if number > 1 else "")
        yield PartEntry(name=name, key=key, parameter=parameter, change=change, scanned=bool(part.scan), **facts), part


def _flows(study: Study, *, varied: bool) -> Iterator[tuple[float, Any, float, bool]]:
    """Re, direction, refinement, and whether the case gives the point.

    All points of a study come from one refinement, since a change of mesh would put a jump into the curve.
    """
    for_points = GRID_STEPS[-1] if study.grid_study == "all" else GRID_STEPS[0]
    for direction in study.directions:
        for re_value in study.re:
            at_end = re_value in (study.re[0], study.re[-1])
            gridded = not varied and (study.grid_study == "all" or (study.grid_study == "ends" and at_end))
            for step in GRID_STEPS if gridded else [for_points]:
                yield re_value, direction, float(f"{step * study.mesh.refinement:.4g}"), step == for_points
