"""The list of a study's cases, and all else that the later stages need. It is stored in the output folder."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cache
from itertools import product
from typing import TYPE_CHECKING, Any

from cfdlink.foam.models import is_named
from cfdlink.study.define.flows import Choice, Role, case_name, checks, choose_models, flows_of
from cfdlink.study.define.study import IN_3D, Part, Study, domain_of, geometry_of

if TYPE_CHECKING:
    from pydantic import TypeAdapter

    from cfdlink.foam import CaseSpec
    from cfdlink.foam.domain import Domain


@dataclass(frozen=True, kw_only=True)
class PartEntry:
    name: str
    key: str  # its name in paths
    digest: str
    synthetic: bool
    scanned: bool
    parameter: str | None = None  # what a tolerance study has changed in this copy of the part
    change: float = 0.0
    kind: str = "revolved"  # of its domain
    for_comparison: bool = False  # it is solved beside the others, and is no sample of their design
    reason: str = ""  # for its geometry
    source: str = ""  # the digest of the CAD or CT file that it was read from, and of the options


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
    # For v2f. It is no part of the fingerprint, since a result that needed none does not depend on it.
    stand_in: str = field(default="", compare=False)


@dataclass(frozen=True, kw_only=True)
class Method:
    """How a folder's cases are solved. A folder keeps it, so that a new release or machine voids no result."""

    version: int  # 1 had one model for all flows, and no checks behind the band
    why_not_v2f: str = ""  # empty where v2f can be used
    # Whether the band's runs are inside the range of Re too, and not at its ends alone. It changes no point.
    checks_inside: bool = field(default=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Plan:
    name: str
    parts: tuple[PartEntry, ...]
    cases: tuple[CaseEntry, ...]
    reference_diameter: float
    between: tuple[float, float] | None
    model: str  # for turbulent flow through the first part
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
    templates: tuple[str, ...] = ()  # the user's own, which may change the physics
    settings: dict[str, Any] = field(default_factory=dict)  # the study's other fields; none before format version 3
    other_models: dict[str, str] = field(default_factory=dict)  # that other parts take, with the reasons
    purpose: str = "sweep"  # who uses the plan: the name of a `Purpose`
    details: dict[str, Any] = field(default_factory=dict)  # that user's own, as plain values

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Plan:
        """Raises KeyError, TypeError or ValueError for a damaged one."""
        if "method" not in data:
            data = _from_version_1(data)
        if "purpose" not in data:
            data = _from_version_2(data)
        return _reader().validate_python(data)

    @property
    def real_parts(self) -> list[PartEntry]:
        return [part for part in self.parts if part.parameter is None and not part.for_comparison]

    @property
    def points(self) -> list[CaseEntry]:
        return [case for case in self.cases if case.role == "point"]

    @property
    def model_reasons(self) -> dict[str, str]:
        """By each part's turbulence model, the first part's first."""
        return {self.model: self.model_reason} | self.other_models

    def flow_through(self, domain: Domain, re: float, direction: str) -> CaseSpec:
        """For what follows from the flow alone, whatever model and mesh solve it."""
        from cfdlink.foam import CaseSpec

        way: Any = direction
        return CaseSpec(
            domain=domain, re=re, direction=way, reference_diameter=self.reference_diameter, between=self.between
        )

    def longest_first(self) -> list[CaseEntry]:
        """Cells and iterations both grow with the refinement and with Re. A long case started last idles the rest."""
        return sorted(self.cases, key=lambda case: (-case.refinement, -case.re))


@cache
def _reader() -> TypeAdapter[Plan]:
    from pydantic import TypeAdapter

    return TypeAdapter(Plan)


def _from_version_1(data: Mapping[str, Any]) -> dict[str, Any]:
    cases = [dict(case) for case in data["cases"]]
    for case in cases:
        case |= {"role": "point" if case.pop("gives_point") else "grid", "model": data["model"]}
    return {**data, "cases": cases, "method": {"version": 1}, "model_reason": ""}


def _from_version_2(data: Mapping[str, Any]) -> dict[str, Any]:
    plan = {key: value for key, value in data.items() if key not in ("search", "route")}
    if search := data.get("search"):
        parts = [part | {"for_comparison": number > 0} for number, part in enumerate(data["parts"])]
        return plan | {"purpose": "search", "details": search, "parts": parts}
    if route := data.get("route"):
        return plan | {
            "purpose": "line",
            "details": route,
            "parts": [part | {"kind": "swept"} for part in data["parts"]],
        }
    return plan


@dataclass(frozen=True, eq=False)
class Design:
    """A study worked out into cases. Unlike its plan, it can write them."""

    study: Study
    plan: Plan
    parts: Mapping[str, Part]  # by key
    specs: Mapping[str, CaseSpec]  # by folder


def geometry_reason(part: PartEntry, domain: Domain) -> str:
    """In one sentence. It is empty for a line in 3D, which has no choice."""
    if geometry_of(domain) == IN_3D:
        return part.reason and f"It is solved in 3D, since {part.reason}."
    return f"It is revolved, since {part.reason or 'it is given as a profile'}."


def slug(name: str) -> str:
    """A name that is safe in any path, script or dictionary."""
    plain = unicodedata.normalize("NFKD", name.replace("ß", "ss")).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_.-]+", "_", plain)[:60].strip("_.-") or "part"


def design(
    study: Study,
    *,
    openfoam: str,
    method: Method,
    overrides: Mapping[str, Any],
    stored: Plan | None = None,
    ranked: bool = False,
) -> Design:
    """``stored`` is the plan that the folder has so far, and ``ranked`` is as for `choose_models`."""
    from importlib.metadata import version

    from cfdlink.foam.case import case_fingerprint, template_names

    for part in study.parts:
        domain_of(part).check_between(study.between)
    parts, cases, specs = dict(_parts(study)), [], {}
    reasons: dict[str, str] = {}
    for entry, part in parts.items():
        domain, varied = domain_of(part), entry.parameter is not None
        kept = _kept_choice(stored, study, part) if stored and stored.method == method and not ranked else None
        choice = kept or choose_models(study, domain, method.why_not_v2f, ranked=ranked)
        reasons.setdefault(choice.turbulent, choice.reason)
        flows = list(flows_of(study, domain, choice, openfoam=openfoam, varied=varied))
        if not varied and not study.quick:
            points = [spec for spec, role in flows if role == "point"]
            flows += checks(points, study.mesh.refinement, inside=method.checks_inside)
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
                    stand_in=choice.stand_in,
                )
            )
    model = next(iter(reasons))
    plan = Plan(
        name=study.name,
        parts=tuple(parts),
        cases=tuple(cases),
        reference_diameter=study.diameter,
        between=study.between,
        model=model,
        model_reason=reasons.pop(model),
        other_models=reasons,
        method=method,
        mesh=asdict(study.mesh),
        openfoam=openfoam,
        gmsh=version("gmsh"),
        ranks=study.ranks,
        backend=study.backend,
        jobs=study.jobs,
        overrides=dict(overrides),
        drawing=study.drawing is not None,
        templates=tuple(template_names(study.templates / "case")) if study.templates else (),
        settings=_settings(study),
    )
    return Design(study, plan, {entry.key: part for entry, part in parts.items()}, specs)


def _kept_choice(stored: Plan, study: Study, part: Part) -> Choice | None:
    """The models that were chosen for this wall, if the study only asks for points of it that the folder has.

    Those models stay, whatever would be chosen now. A further point brings the whole curve to today's choice.
    """
    if is_named(study.model) or not stored.model_reason or stored.reference_diameter != study.diameter:
        return None
    # Format version 2 has the digest of a line's wall alone.
    keys = {entry.key for entry in stored.parts if entry.digest in (domain_of(part).digest, part.profile.digest)}
    known = {(case.re, case.direction): case for case in stored.points if case.part in keys}
    if not known.keys() >= set(product(study.re, study.directions)):
        return None
    models = {case.re: case.model for case in known.values()}
    turbulent = next((model for model in stored.other_models if model in models.values()), stored.model)
    stand_in = next(iter(known.values())).stand_in
    return Choice(models=models, turbulent=turbulent, reason=stored.model_reasons[turbulent], stand_in=stand_in)


def _settings(study: Study) -> dict[str, Any]:
    names = ("max_iterations", "tolerance", "grid_study", "quick", "openfoam")
    settings = {name: getattr(study, name) for name in names}
    settings |= {"slurm": asdict(study.slurm), "tolerances": study.tolerances and asdict(study.tolerances)}
    return dict(json.loads(json.dumps(settings, default=int)))  # NumPy's whole numbers too


def _parts(study: Study) -> Iterator[tuple[PartEntry, Part]]:
    from cfdlink.study.define.tolerance import variants

    walls: list[tuple[Part, str | None, float]] = [(part, None, 0.0) for part in study.parts]
    if study.tolerances:
        walls += [(Part(wall), name, change) for wall, name, change in variants(walls[0][0].profile, study.tolerances)]
    taken: set[str] = set()
    for part, parameter, change in walls:
        domain = domain_of(part)
        key = stem = slug(domain.name.replace(" +", " plus ").replace(" -", " minus "))
        number = 1
        while key.lower() in taken:  # some file systems ignore letter case
            number += 1
            key = f"{stem}_{number}"
        taken.add(key.lower())
        facts: dict[str, Any] = {"digest": domain.digest, "synthetic": domain.synthetic, "kind": domain.kind}
        facts |= {"reason": part.reason, "source": part.file.digest if part.file else ""}
        name = domain.name + (f" ({number})" if number > 1 else "")
        yield PartEntry(name=name, key=key, parameter=parameter, change=change, scanned=bool(part.scan), **facts), part
