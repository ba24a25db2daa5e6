"""Turns a CaseSpec into the files of an OpenFOAM case."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.errors import InputError
from cfdlink.foam.checks import MAX_MASS_IMBALANCE
from cfdlink.foam.domain import CaseMesh
from cfdlink.foam.models import V2F, Model, resolve_model
from cfdlink.foam.polymesh import foam_list, foam_vector
from cfdlink.foam.record import RECORD_NAME, CaseRecord
from cfdlink.foam.spec import CaseSpec
from cfdlink.foam.stations import STATION_NAMES
from cfdlink.resources import resource_folder

# Raise it when the same spec would give another zeta. A folder keeps the method that it began with.
METHOD = 2
ZETA_FLOOR = 0.1  # the tolerance of a smaller zeta is taken of this, in the dynamic pressure of the faster pipe
_MAX_ITERATIONS = 3000
_CALMER = ("fvSchemes", "quick-swing", "slow-swing")
_SLOW_PERIOD = 24  # iterations. A jet sheds its eddies every 13 to 20, and a separation wanders over 27 or more.
_SMALL_SWING = 0.02  # of zeta. Its mean is nearer the truth than the result of a scheme that would calm it.


def case_fingerprint(spec: CaseSpec, method: int = METHOD, *, as_released: bool = False) -> str:
    """Changes exactly when a setting or a user's template changes the case. Needs no mesh.

    The shipped templates are left out, so that mending one leaves finished cases valid. Method 1 had them in.
    A fingerprint ``as_released`` is that of cfdlink 0.1 and 0.2, which lacked the `indirect_templates`.
    """
    own = _own_sources(spec.templates)
    changed = {name: text for name, text in own.items() if not _was_shipped(name, text)}
    sources = _sources_of_method_1() | own if method == 1 else changed
    names = [*_file_names(spec, own), *(() if as_released else indirect_templates(spec))]
    used = {name: sources[name] for name in sorted(sources) if name.startswith("_") or name in names}
    numbers = [f"{value:.9g}" for value in (spec.re, spec.diameter, *spec.piece, _tolerance(spec))]
    choices = [spec.direction, resolve_model(spec.model).name, spec.openfoam, spec.ranks, _max_iterations(spec)]
    mesh = {name: value and float(value) for name, value in asdict(spec.mesh).items()}
    text = json.dumps([method, spec.domain.digest, numbers, choices, mesh, used])
    return hashlib.sha256(text.encode()).hexdigest()


def indirect_templates(spec: CaseSpec) -> dict[str, list[str]]:
    """A user's changed templates that reach the case by way of another, or of a stand-in, and the files they reach."""
    own = _own_sources(spec.templates)
    direct, sources = _file_names(spec, own), tuple((_shipped_sources() | own).items())
    names = [name for name in own if name[0] != "_" and name not in direct and not _was_shipped(name, own[name])]
    files = [*direct, *(f"0/{field}" for field in _fields(resolve_model(spec.model)))]
    reached = {name: [file for file in files if name in _drawn_on(sources, file)] for name in names}
    return {name: files for name, files in reached.items() if files}


@lru_cache(maxsize=256)
def _drawn_on(sources: tuple[tuple[str, str], ...], file: str) -> set[str]:
    """The file's own template, and all that this includes, imports or extends."""
    from jinja2 import TemplateSyntaxError, meta

    texts, found, waiting = dict(sources), set(), [file]
    while waiting:
        if (name := waiting.pop()) in found or name not in texts:
            continue
        found.add(name)
        with suppress(TemplateSyntaxError):  # rendering reports it
            for other in meta.find_referenced_templates(_environment(sources).parse(texts[name])):
                waiting += [other] if other else texts  # a computed name may be any
    return found


def _was_shipped(name: str, text: str) -> bool:
    """By this release or an earlier one: a user's unchanged copy must not void their results when ours changes."""
    released = _released_digests().get(name, ())
    return text == _shipped_sources().get(name) or hashlib.sha256(text.encode()).hexdigest()[:16] in released


@lru_cache(maxsize=1)
def _released_digests() -> dict[str, list[str]]:
    return dict(json.loads((resource_folder("templates") / "case-digests.json").read_bytes()))


def templates_suit_v2f(user_folder: Path | None) -> bool:
    """False if a user's own schemes or solvers say nothing of its fields."""
    own = _own_sources(user_folder)
    return all("v2" in own[name] for name in ("system/fvSchemes", "system/fvSolution") if name in own)


def render_case(spec: CaseSpec) -> dict[str, bytes]:
    """Every file of the case, by its path in the case folder. Needs no OpenFOAM."""
    mesh, model = spec.domain.case_mesh(spec), resolve_model(spec.model)
    stations, stand_in, fields = mesh.stations, _stand_in(spec), _fields(model)

    def start(name: str, patch: str | None = None) -> str:
        values = foam_list(mesh.start(name, patch), "%.5g")
        return f"nonuniform List<{'vector' if name == 'U' else 'scalar'}> {values}"

    offset = stations.zeta(np.zeros(len(STATION_NAMES)))
    context = {
        "re": spec.re,
        "model": model,
        "fields": fields,
        "stand_in": stand_in.name,
        "foundation": spec.foundation,
        "ranks": spec.ranks,
        "viscosity": f"{spec.diameter / spec.re:.12g}",
        "inlet_velocity": f"{stations.velocities[0]:.12g}",
        "inflow": foam_vector(stations.velocities[0] * np.array(mesh.inflow), ".12g"),
        "max_iterations": _max_iterations(spec),
        "window": round(model.window * max(spec.mesh.refinement, 1) ** 1.5),
        "tolerance": _tolerance(spec),
        "slow_period": round(_SLOW_PERIOD * max(spec.mesh.refinement, 1)),
        "small_swing": _small_swing(spec, mesh),
        "zeta_floor": f"{ZETA_FLOOR * max(stations.velocities) ** 2:.6g}",
        # OpenFOAM's global continuity error is the imbalance of the flow over the volume.
        "continuity_limit": f"{MAX_MASS_IMBALANCE / 2 * np.pi / 4 * spec.diameter**2 / mesh.volume:.3g}",
        "zeta_offset": f"{offset:.12g}",
        # OpenFOAM's p is over rho, and the unit of zeta is U_ref^2 / 2.
        "stations": {name: f"{stations.zeta(2 * np.eye(4)[i]) - offset:.12g}" for i, name in enumerate(STATION_NAMES)},
        "start": start,
        # Users' own templates know it by this name.
        "swept": spec.domain.dimensions == 3,
        "irregular": mesh.irregular,
        "sides": mesh.sides,
        "roughness_factor": mesh.roughness_factor,
    }
    sources = _shipped_sources() | _own_sources(spec.templates)
    names = dict.fromkeys([*_file_names(spec, sources), *(f"0/{field}" for field in fields)])
    environment = _environment(tuple(sources.items()))
    files = {name: _render(environment, name, context) for name in names}
    files |= mesh.files
    files[RECORD_NAME] = CaseRecord.describe(spec, mesh).to_json()
    files["case.foam"] = ""
    return {name: text.encode() for name, text in files.items()}


def _fields(model: Model) -> tuple[str, ...]:
    """Any case for v2f may be told to take the stand-in of its wall's other cases."""
    return (*model.fields, "omega") if model is V2F else model.fields


def _stand_in(spec: CaseSpec) -> Model:
    if spec.stand_in or resolve_model(spec.model) is not V2F:
        return resolve_model(spec.stand_in)
    return spec.domain.suited_model(spec.direction, 0.0, "No v2f.")[0]


def _tolerance(spec: CaseSpec) -> float:
    return spec.tolerance or max(resolve_model(spec.model).tolerance, spec.domain.least_tolerance)


def _small_swing(spec: CaseSpec, mesh: CaseMesh) -> float:
    """Up to which the mean is the result at once. Behind a part's sharp turns most swings cannot be calmed."""
    return 1.0 if mesh.irregular else min(20 * _tolerance(spec), max(2 * _tolerance(spec), _SMALL_SWING))


def _max_iterations(spec: CaseSpec) -> int:
    return spec.max_iterations or round(_MAX_ITERATIONS * max(spec.mesh.refinement, 1))


def _file_names(spec: CaseSpec, sources: dict[str, str]) -> list[str]:
    release = spec.foundation
    names = ["Allrun", "Allclean", *(f"0/{field}" for field in ("U", "p", *resolve_model(spec.model).fields))]
    names += [f"system/{name}" for name in ("controlDict", "fvSchemes", "fvSolution", "watch.awk")]
    names += ["system/safer/fvSolution", *(f"system/calmer/{name}" for name in _CALMER)]
    properties = (
        ("physicalProperties", "momentumTransport") if release else ("transportProperties", "turbulenceProperties")
    )
    names += [f"constant/{name}" for name in properties]
    names += ["system/functions"] * (release >= 12) + ["system/decomposeParDict"] * (spec.ranks > 1)
    # A user's folder may add files, such as constant/fvOptions.
    added = sources.keys() - _shipped_sources().keys()
    return names + sorted(name for name in added if not name.startswith("_"))


def _own_sources(user_folder: Path | None) -> dict[str, str]:
    if user_folder is None:
        return {}
    if not user_folder.is_dir():
        raise InputError(f"The template folder {user_folder} does not exist.")
    return _read_sources(user_folder / "case")


@lru_cache(maxsize=1)
def _sources_of_method_1() -> dict[str, str]:
    """Only hashed, never rendered."""
    return dict(json.loads((resource_folder("templates") / "case-of-method-1.json").read_bytes()))


@lru_cache(maxsize=1)
def _shipped_sources() -> dict[str, str]:
    return _read_sources(resource_folder("templates") / "case")


def _read_sources(folder: Path) -> dict[str, str]:
    return {name: (folder / name).read_text("utf-8-sig", "replace") for name in template_names(folder)}


def template_names(folder: Path) -> list[str]:
    """Of all files below it, in linked folders too, but for hidden ones and an editor's backups."""
    files = [Path(place, name) for place, _, names in os.walk(folder, followlinks=True) for name in names]
    files = [path for path in files if path.is_file() and path.name[0] != "." and path.name[-1] != "~"]
    return sorted(path.relative_to(folder).as_posix() for path in files)


@lru_cache(maxsize=4)
def _environment(sources: tuple[tuple[str, str], ...]) -> Any:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.DictLoader(dict(sources)),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )


def _render(environment: Any, name: str, context: dict[str, Any]) -> str:
    import jinja2

    file_class = "volVectorField" if name == "0/U" else "volScalarField" if name.startswith("0/") else "dictionary"
    try:
        template = environment.get_template(name)
        return str(template.render(context, file_class=file_class, file_name=Path(name).name))
    except (jinja2.TemplateError, KeyError) as error:
        line = f", line {error.lineno}" if isinstance(error, jinja2.TemplateSyntaxError) else ""
        raise InputError(f"The template case/{name}{line} cannot be filled in: {error}") from error
