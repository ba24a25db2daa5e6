"""The study file: TOML, with every path relative to the file."""

import glob
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, WrapValidator, model_validator

from cfdlink.batch import SlurmSettings
from cfdlink.config import (
    CycleSection,
    Section,
    quantities,
    quantity,
    read_toml,
    span,
    stated_ambient_pressure,
    validate,
)
from cfdlink.errors import InputError
from cfdlink.geometry import Profile
from cfdlink.geometry.piece import one_station
from cfdlink.geometry.profile_file import bore_doubts, read_wall
from cfdlink.mesh.settings import MeshSettings
from cfdlink.notices import Notices
from cfdlink.scan import ScanOptions, load_scan
from cfdlink.study.define.part_file import PartFile, read_source
from cfdlink.study.define.study import ASKED, IN_3D, LineTask, Part, Tolerances, choose, in_3d
from cfdlink.units import reading, to_si
from cfdlink.units.quantities import located

Texts = Annotated[tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Text = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Geometry = Annotated[str, BeforeValidator(partial(choose, "geometry"))]
PortChoice = int | str | tuple[str, str, str]
Count = Annotated[int, Field(ge=1)]
Number = Annotated[float, Field(gt=0), quantity("number")]
Length = Annotated[float, Field(gt=0), quantity("length")]


def _or_one_station(value: Any, as_span: Callable[[Any], Any]) -> Any:
    # As text, so that a bare number is not taken for metres.
    x = one_station([str(end) for end in value] if isinstance(value, list) else value)
    return as_span(value) if x is None else (x, x)


class _Scan(ScanOptions):
    file: Texts = ()
    files: Texts = ()
    geometry: Geometry | None = None


class _PartKeys(Section):
    unit: str | None = None
    flip: bool = False
    axis: str | tuple[float, float, float] | None = None
    crop: Annotated[tuple[float, float], span()] | None = None
    inlet_bore: Length | None = None
    outlet_bore: Length | None = None
    sockets: str | tuple[str, str] | None = None
    solid: Literal["wall", "fluid"] | None = None


class _Drawing(_PartKeys):
    file: str

    def read(self, home: Path) -> Profile:
        return read_wall(_path(home, self.file), **self.model_dump(exclude={"file"}))[0]


class _Profile(_PartKeys):
    file: Texts = ()
    files: Texts = ()
    points: tuple[tuple[float, float], ...] | None = None
    geometry: Geometry | None = None
    inlet: PortChoice | None = None
    outlet: PortChoice | None = None


class _Piece(Section):
    reference_diameter: Length | None = None
    between: Annotated[tuple[float, float], span(), WrapValidator(_or_one_station)] | None = None
    drawing: (
        Annotated[_Drawing, BeforeValidator(lambda value: {"file": value} if isinstance(value, str) else value)] | None
    ) = None


class _Flow(Section):
    re: Annotated[tuple[float, ...], quantities("number")] | None = None
    direction: Literal["forward", "reverse", "both"] = "both"
    model: str | None = None
    quick: bool = False


class _Mesh(Section):
    refinement: Number | None = None
    refined_before: Number | None = None
    refined_after: Number | None = None
    inlet_run: Number | None = None
    outlet_run: Number | None = None
    y_plus: Number | None = None
    grid_study: Annotated[
        Literal["off", "all", "ends"],
        BeforeValidator(lambda value: ("off", "all")[value] if isinstance(value, bool) else value),
    ] = "off"


class _Solver(Section):
    openfoam: Literal["auto", "esi", "foundation11", "foundation12", "foundation13"] = "auto"
    ranks: Count = 1
    max_iterations: Count | None = None
    tolerance: Number | None = None
    backend: Literal["local", "slurm"] = "local"
    jobs: Count | None = None


class _Slurm(Section):
    partition: Text | None = None
    account: Text | None = None
    qos: Text | None = None
    time: Text | None = None
    memory: Text | None = None
    throttle: Count | None = None
    max_array_size: Count | None = None
    cases_per_task: Count | None = None
    modules: Texts = ()
    setup: Texts = ()
    options: Texts = ()


class _Tolerance(Section):
    bore: Length | None = None
    shoulder: Length | None = None
    land: Length | None = None


class _Line(Section):
    file: str
    fluid: str
    viscosity: str | None = None
    ambient_pressure: str | None = None
    pressure: Annotated[float, quantity("pressure")] | None = None
    saturation_temperature: Annotated[float, quantity("temperature")] | None = None
    temperature: Annotated[float, quantity("temperature")] | None = None
    subcooling: Annotated[float, quantity("temperature_difference")] | None = None
    superheat: Annotated[float, quantity("temperature_difference")] | None = None
    mass_flow: Annotated[tuple[float, ...], quantities("mass_flow")] | None = None
    volume_flow: Annotated[tuple[float, ...], quantities("volume_flow")] | None = None
    capacity: Annotated[tuple[float, ...], quantities("power")] | None = None
    cycle: CycleSection = Field(default_factory=CycleSection)
    replace: str | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _from_its_ambient_pressure(cls, data: Any, handler: Callable[[Any], "_Line"]) -> "_Line":
        with reading(stated_ambient_pressure(data)) as notices:
            section = handler(data)
        notices.issue()
        return section


class _Settings(Section):
    templates: str | None = None
    mesh: _Mesh = Field(default_factory=_Mesh)
    solver: _Solver = Field(default_factory=_Solver)
    slurm: _Slurm = Field(default_factory=_Slurm)

    def keywords(self, home: Path, mesh: MeshSettings) -> dict[str, Any]:
        """Those of a Study. ``mesh`` has the defaults."""
        templates = _path(home, self.templates) if self.templates else None
        if templates and not any((templates / kind).is_dir() for kind in ("case", "batch")):
            raise InputError(f"the template folder {templates} holds neither case/ nor batch/.")
        return {
            "mesh": replace(mesh, **self.mesh.model_dump(exclude={"grid_study"}, exclude_none=True)),
            "grid_study": self.mesh.grid_study,
            "templates": templates,
            "slurm": SlurmSettings(**dict(self.slurm)),
            **dict(self.solver),
        }


class _File(_Settings):
    name: Text | None = None
    synthetic: bool = False
    out: str | None = None
    scan: _Scan | None = None
    profile: _Profile | None = None
    piece: _Piece = Field(default_factory=_Piece)
    flow: _Flow = Field(default_factory=_Flow)
    tolerance: _Tolerance | None = None
    line: _Line | None = None


def read_study_file(path: Path) -> tuple[list[Part | PartFile], dict[str, Any]]:
    """Its parts, of which CAD and CT files are not read yet, and the other keywords of its Study."""
    file = validate(_File, read_toml(path), str(path))
    home, name = path.parent, file.name or path.stem
    with located(str(path)):
        return [_as_asked(part, file) for part in _parts(file, home, name)], {
            "name": name,
            "out": _path(home, file.out) if file.out else Path("out", path.stem),
            "reference_diameter": file.piece.reference_diameter,
            "between": file.piece.between,
            "drawing": file.piece.drawing.read(home) if file.piece.drawing else None,
            "tolerances": Tolerances(**dict(file.tolerance)) if file.tolerance else None,
            "line": _line_task(file.line, home) if file.line else None,
            **file.flow.model_dump(exclude_none=True),
            **file.keywords(home, MeshSettings()),
        }


def _as_asked(part: Part | PartFile, file: _File) -> Part | PartFile:
    if isinstance(part, PartFile):
        return replace(part, synthetic=file.synthetic)
    if file.synthetic:
        part = replace(part, profile=replace(part.profile, synthetic=True))
    section = file.scan or file.profile
    return in_3d(part, ASKED) if section and section.geometry == IN_3D else part


def read_settings_file(path: Path, mesh: MeshSettings) -> dict[str, Any]:
    """For a line in 3D: the sections of a study file that say how to solve, as keywords of a Study."""
    file = validate(_Settings, read_toml(path), str(path))
    with located(str(path)):
        if file.mesh.grid_study != "off" or file.mesh.refined_before or file.mesh.refined_after:
            raise InputError("a line in 3D takes no grid_study, refined_before or refined_after.")
        return file.keywords(path.parent, mesh)


def _path(home: Path, text: str) -> Path:
    return home / Path(text.replace("\\", "/")).expanduser()


def _parts(file: _File, home: Path, name: str) -> list[Part | PartFile]:
    section = file.scan or file.profile
    if section is None or (file.scan and file.profile):
        raise InputError("a study needs either a [scan] or a [profile] section.")
    paths = _expand(home, section.file + section.files)
    if file.profile and (file.profile.points is not None or (file.profile.unit and not paths)):
        if file.profile.model_fields_set - {"points", "unit", "geometry"}:
            raise InputError("[profile] takes either a file with its options or points with their unit, not both.")
        return [Part(_from_points(file.profile, name))]
    if not paths:
        raise InputError(f"[{'scan' if file.scan else 'profile'}] needs a file.")
    repeats = Counter(path.stem for path in paths)
    parts: list[Part | PartFile] = []
    for path in paths:
        label = path.stem if repeats[path.stem] == 1 else f"{path.parent.name} {path.name}"
        if isinstance(section, _Scan):
            scan = load_scan(path, section)
            parts.append(Part(replace(scan.profile, name=label), scan))
        else:
            options = section.model_dump(exclude={"file", "files"}, exclude_defaults=True)
            parts.append(read_source(path, options, label))
    return parts


def _expand(home: Path, patterns: Sequence[str]) -> list[Path]:
    paths: list[Path] = []
    for pattern in patterns:
        path = _path(home, pattern)
        if path.exists() or not re.search(r"[*?\[]", pattern):
            paths.append(path)
        elif found := glob.glob(str(_path(Path(), pattern)), root_dir=home):  # noqa: PTH207 (it may be absolute)
            paths += [home / name for name in sorted(found, key=_in_natural_order)]
        else:
            raise InputError(f"no file matches {path}.")
    return list({path.resolve(): path for path in paths}.values())


def _in_natural_order(name: str) -> list[Any]:
    return [int(piece) if index % 2 else piece for index, piece in enumerate(re.split(r"(\d+)", name))]


def _from_points(section: _Profile, name: str) -> Profile:
    if not (section.points and section.unit):
        raise InputError('[profile] needs points = [[x, r], ...] together with their unit, such as unit = "mm".')
    x, r = np.asarray(to_si(np.array(section.points), section.unit, "length")).T
    profile = Profile(x, r, name=name)
    Notices(bore_doubts(profile.inlet_diameter, f"{name}: the inlet bore")).issue()
    return profile


def _line_task(section: _Line, home: Path) -> LineTask:
    """The trade's ways to give the pressure and the flow are turned into those two, which is what a folder stores."""
    from cfdlink.fluid import get_fluid
    from cfdlink.fluid.conditions import Cycle, read_flows, read_inlet
    from cfdlink.line import read_line

    state = section.model_dump(include={"temperature", "subcooling", "superheat"}, exclude_none=True)
    if len(state) != 1:
        raise InputError("[line] needs exactly one of temperature, subcooling and superheat.")
    level = section.model_dump(include={"pressure", "saturation_temperature"}, exclude_none=True)
    flow = section.model_dump(mode="json", include={"mass_flow", "volume_flow", "capacity"}, exclude_none=True)
    if (list(level), list(flow)) != (["pressure"], ["mass_flow"]):
        with located("[line]"):
            inlet = read_inlet(fluid := get_fluid(section.fluid, section.viscosity), **level, **state)
            flows = read_flows(fluid, inlet, cycle=Cycle(**section.cycle.model_dump()), **flow)
        level, flow = {"pressure": inlet.pressure}, {"mass_flow": flows.tolist()}
    conditions = section.model_dump(include={"fluid", "viscosity"}, exclude_none=True) | level | state | flow
    return LineTask(line=read_line(_path(home, section.file)), conditions=conditions, replace=section.replace)
