"""The list of a study's cases, and all else that the later stages need. It is stored in the output folder."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfdlink.geometry.piece import check_between
from cfdlink.study.define.flows import Role, case_name, checks, flows_of, turbulence_model
from cfdlink.study.define.study import Part, Study

if TYPE_CHECKING:
    from cfdlink.foam import CaseSpec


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
    model: str
    role: Role
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class Method:
    """How a folder's cases are solved. A folder keeps it, so that a new release or machine voids no result."""

    version: int  # 1 had one model for all flows, and no checks behind the band
    why_not_v2f: str = ""  # empty where v2f can be used


@dataclass(frozen=True, kw_only=True)
class Search:
    """What `optimise` adds to a plan, whose cases are then one batch of trials, or the runs that confirm the best."""

    trials: tuple[CaseEntry, ...]  # those that have ended. They are listed, and never run again.
    confirming: bool  # the first part is then the best wall, and the last the original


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
    flows: tuple[RouteFlow, ...]
    notices: list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Plan:
    name: str
    parts: tuple[PartEntry, ...]
    cases: tuple[CaseEntry, ...]
    reference_diameter: float
    between: tuple[float, float] | None
    model: str  # for turbulent flow
    model_reason: str  # empty if the user named it
    method: Method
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
    search: Search | None = None
    route: RoutePlan | None = None

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Plan:
        if "method" not in data:
            data = _from_version_1(data)
        if search := data.get("search"):
            trials = tuple(CaseEntry(**case) for case in search["trials"])
            data = {**data, "search": Search(trials=trials, confirming=search["confirming"])}
        if route := data.get("route"):
            flows = tuple(RouteFlow(**flow) for flow in route["flows"])
            data = {**data, "route": RoutePlan(**{**route, "flows": flows})}
        parts = tuple(PartEntry(**part) for part in data["parts"])
        cases = tuple(CaseEntry(**case) for case in data["cases"])
        between, method = data["between"] and tuple(data["between"]), Method(**data["method"])
        return cls(**{**data, "parts": parts, "cases": cases, "between": between, "method": method})

    @property
    def real_parts(self) -> list[PartEntry]:
        return [part for part in self.parts[: 1 if self.search else None] if part.parameter is None]

    @property
    def points(self) -> list[CaseEntry]:
        return [case for case in self.cases if case.role == "point"]

    def longest_first(self) -> list[CaseEntry]:
        """Cells and iterations both grow with the refinement and with Re. A long case started last idles the rest."""
        return sorted(self.cases, key=lambda case: (-case.refinement, -case.re))


def _from_version_1(data: Mapping[str, Any]) -> dict[str, Any]:
    cases = [dict(case) for case in data["cases"]]
    for case in cases:
        case |= {"role": "point" if case.pop("gives_point") else "grid", "model": data["model"]}
    return {**data, "cases": cases, "method": {"version": 1}, "model_reason": ""}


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


def design(study: Study, *, openfoam: str, method: Method, overrides: Mapping[str, Any]) -> Design:
    from importlib.metadata import version

    from cfdlink.foam import case_fingerprint

    for part in study.parts:
        check_between(part.profile, study.between)
    model, reason = turbulence_model(study, method.why_not_v2f)
    parts = dict(_parts(study))
    cases, specs = [], {}
    for entry, part in parts.items():
        flows = list(flows_of(study, part, model, openfoam=openfoam, varied=entry.parameter is not None))
        if entry.parameter is None and not study.quick:
            flows += checks([spec for spec, role in flows if role == "point"], study.mesh.refinement)
        for spec, role in flows:
            folder = f"cases/{entry.key}/{case_name(spec, role)}"
            specs[folder] = spec
            cases.append(
                CaseEntry(
                    folder=folder,
                    part=entry.key,
                    re=spec.re,
                    direction=spec.direction,
                    refinement=spec.mesh.refinement,
                    model=str(spec.model),
                    role=role,
                    fingerprint=case_fingerprint(spec, method.version),
                )
            )
    plan = Plan(
        name=study.name,
        parts=tuple(parts),
        cases=tuple(cases),
        reference_diameter=study.diameter,
        between=study.between,
        model=model,
        model_reason=reason,
        method=method,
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
