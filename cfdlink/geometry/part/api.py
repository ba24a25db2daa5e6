"""Recognises a part's file, and takes it through axis, survey and wall to its bore."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.part.axis import Axis, AxisHint, parse_axis
from cfdlink.geometry.part.cad_file import CAD_UNIT, CadSurface, cad_format, parse_cad, stated_unit
from cfdlink.geometry.part.cloud import LEAST_POINTS, survey_cloud
from cfdlink.geometry.part.doubts import check_cloud, fluid_doubt, wall_doubts
from cfdlink.geometry.part.dxf_file import section_of
from cfdlink.geometry.part.dxf_sketch import is_dxf, parse_dxf
from cfdlink.geometry.part.ports.choice import find_passage
from cfdlink.geometry.part.ports.result import PartPorts, numbered, port_lines
from cfdlink.geometry.part.result import PartBore
from cfdlink.geometry.part.sections import slice_faces
from cfdlink.geometry.part.sockets import ENDS, Pair, mouths, parse_depths, parse_pipes, sloping_end, with_tubes
from cfdlink.geometry.part.solid import facet_doubts, find_axis, may_be_for_a_bolt
from cfdlink.geometry.part.survey import RAYS, Survey
from cfdlink.geometry.part.wall import NoBoreError, Wall, closed_bore, no_bore, trace_wall
from cfdlink.geometry.plane import Floats, cropped
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.profile_file import bore_doubts
from cfdlink.notices import Notice, Notices, quietly
from cfdlink.readers.surface import MAX_SURFACE_BYTES, Surface, head_text, parse_surface, surface_format
from cfdlink.readers.three_mf import is_3mf, parse_3mf
from cfdlink.tables.text import read_bytes, says_synthetic
from cfdlink.units import conversion, parse_span

CAD_FORMATS = ("STEP", "IGES", "DXF")
CLOUD = "point cloud"
IN_3D = " `cfdlink run` solves a part that has two ports in 3D."
_SURFACES = ("STEP", "IGES", "STL", "PLY", "OBJ", "3MF")
_ROUNDNESS_STATIONS = 200
_NATIVE = {
    "SolidWorks": (".sldprt", ".sldasm"),
    "Inventor": (".ipt", ".iam"),
    "CATIA": (".catpart", ".catproduct"),
    "Parasolid": (".x_t", ".x_b"),
    "Fusion": (".f3d",),
    "FreeCAD": (".fcstd",),
    "AutoCAD": (".dwg",),
    "JT": (".jt",),
    "VGSTUDIO": (".vgl",),
}


def _is_list_of_points(data: bytes) -> bool:
    """Whether the text is long, has three numbers or more in a row, and is not headed like a profile's table."""
    lines = head_text(data).split("\n")
    words = set(re.findall(r"[a-z]+", "\n".join(lines[:50]).lower()))
    if words & {"r", "d", "radius", "dia", "diameter", "durchmesser", "bore"} and not words >= {"y", "z"}:
        return False
    rows = [row if re.search(r"\d[;\s]+\S", row) else row.replace(",", " ") for row in lines[-40:-1] if row.strip()]
    return len(lines) > 200 and all(len(re.findall(r"[^;\s]*\d[^;\s]*", row)) >= 3 for row in rows)


def _format(data: bytes, path: Path) -> str | None:
    for program, endings in _NATIVE.items():
        if path.suffix.lower() in endings:
            raise InputError(f"{path} is a {program} file. Export it as STEP or STL, or its section as DXF.")
    if is_3mf(data, path.name):
        return "3MF"
    known = cad_format(data) or ("DXF" if is_dxf(data) else surface_format(data, path.name))
    return known or (CLOUD if _is_list_of_points(data) else None)


def part_format(path: str | PathLike[str]) -> str | None:
    """The format of a file that may hold a part, or None for any other."""
    path = Path(path)
    try:
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            head = stream.read(65536)
        is_binary_stl = path.stat().st_size == 84 + 50 * int.from_bytes(head[80:84], "little")
    except OSError:
        return None  # for the reader to name
    return "STL" if is_binary_stl else _format(head, path)


@dataclass(frozen=True)
class _Request:
    path: Path
    unit: str | None = None
    hint: AxisHint = field(default_factory=AxisHint)
    flip: bool = False
    crop: tuple[float, float] | None = None
    pipes: Pair = (None, None)
    depths: Pair = (None, None)
    solid: str | None = None
    notices: Notices = field(default_factory=Notices)

    def scale(self, stated: str | None = None) -> float:
        if not (unit := self.unit or stated):
            raise InputError(
                f"{self.path} does not state its unit, and units are never guessed. "
                "Give --unit (unit in a study file), such as mm or in."
            )
        scale = conversion(unit, "length")[0]
        if stated and conversion(stated, "length")[0] != scale:
            message = f"The file states {stated}; it is read in {unit}, as asked."
            self.notices.add(Notice("unit-overridden", message, place=self.path.name))
        return scale


def _survey_points(points: Floats, request: _Request) -> Survey:
    source = request.path.name
    if len(points) < LEAST_POINTS:
        raise NoBoreError(
            f"{source} has {len(points)} points, and a whole part needs {LEAST_POINTS} at least. If it is a patch of "
            "the inside of a cut-open part, read it as a scan, with --bore and --datum."
        )
    if (survey := survey_cloud(points, request.hint, request.flip)) is None:
        raise no_bore(source)
    low, high = np.quantile(survey.samples, [0.001, 0.999])
    at_an_end = np.minimum(survey.crossings - low, high - survey.crossings) < 0.02 * (high - low)
    if survey.crossings.size and (survey.two_walls or not at_an_end.all()):
        raise closed_bore(source, survey.axis, survey.crossings[np.argmin(at_an_end)])
    return replace(survey, crossings=np.empty(0))


def _survey_surface(surface: Surface, scale: float, request: _Request) -> Survey:
    points, triangles, source = surface.points * scale, surface.triangles, request.path.name
    if not triangles.size:
        return _survey_points(points, request)
    axis = find_axis(points, triangles, request.hint, source, request.notices, is_fluid=request.solid == "fluid")
    axis = axis.pointing(request.hint.direction, request.flip)
    if isinstance(surface, CadSurface):
        return slice_faces(points, triangles, surface.curved_faces, axis, RAYS).survey()
    if len(triangles) < 100_000:
        request.notices.extend(facet_doubts(points, triangles, axis, source))
    return slice_faces(points, triangles, (), axis, RAYS).survey()


def _surface(data: bytes, kind: str, request: _Request, *, in_3d: bool = False) -> tuple[Surface, float]:
    """The file's surface, and the size of its unit."""
    path, notices = request.path, request.notices
    if kind == "3MF":
        surface, stated = parse_3mf(data, str(path))
        return surface, request.scale(stated)
    if kind not in CAD_FORMATS:
        scale = request.scale()
        return parse_surface(data, str(path)), scale
    own = stated_unit(data) if request.unit else None  # which parses the whole file
    if request.unit and (not own or conversion(own, "length") != conversion(request.unit, "length")):
        message = f"The file states its own unit, so it is not read in {request.unit}."
        notices.add(Notice("unit-not-used", message, place=path.name))
    cad = parse_cad(data, kind, str(path), may_draft=not in_3d, whole=in_3d)
    notices.extend(cad.notices)
    return cad, CAD_UNIT


def _survey_file(request: _Request) -> tuple[Survey, str, bool, Floats]:
    """The survey, the file's format, whether it says that it is synthetic, and a sample of its triangles."""
    path, notices = request.path, request.notices
    data = read_bytes(path, limit=MAX_SURFACE_BYTES)
    kind = _format(data, path)
    if kind == "DXF":
        sketch = parse_dxf(data, str(path))
        sections = section_of(sketch, request.scale(sketch.unit), request.hint, request.flip, path.name, notices)
        return replace(sections.survey(), cuts=None), kind, says_synthetic(sketch.remarks), np.empty(0)
    if kind in _SURFACES:
        surface, scale = _surface(data, kind, request)
        if isinstance(surface, CadSurface) and surface.is_draft:  # enough to refuse a coil, whose fine mesh takes long
            trial = replace(request, notices=Notices())
            _bore(_survey_surface(surface, scale, trial), kind, False, trial)
            surface = parse_cad(data, kind, str(path))
    else:
        from cfdlink.config import validate
        from cfdlink.readers.options import ReadOptions
        from cfdlink.readers.recognise import read_file

        del data
        units = {"x_unit": request.unit, "z_unit": request.unit}
        scan = read_file(path, validate(ReadOptions, units, "", si=True))
        if not scan.is_areal:
            raise no_bore(path.name)
        notices.extend(scan.warnings)
        return _survey_points(scan.cloud(), request), CLOUD, scan.synthetic, np.empty(0)
    del data
    corners = scale * surface.points[surface.triangles[:: len(surface.triangles) // 100_000 + 1]]
    return _survey_surface(surface, scale, request), surface.format, says_synthetic(surface.remarks), corners


def _with_pipes(x: Floats, r: Floats, request: _Request, noise: float) -> tuple[Floats, Floats]:
    for end, pipe in zip(ENDS, request.pipes, strict=True):
        x, r = -x[::-1], r[::-1]  # each end in turn comes last
        if pipe is not None:
            x, r = (np.append(x, x[-1]), np.append(r, pipe / 2)) if abs(pipe / 2 - r[-1]) > 1e-7 else (x, r)
        elif notice := sloping_end(end, x[-1] - x[::-1], r[::-1], noise, ", or --crop the mouth"):
            request.notices.add(notice, place=request.path.name)
    return x, r


def _is_fluid(survey: Survey, kind: str, request: _Request) -> bool:
    """As the user says. Otherwise a shape is the fluid if it has one wall, or if it fills the axis from end to end."""
    source, crossings = request.path.name, survey.crossings
    if request.solid == "fluid":
        if survey.two_walls and not crossings.size and survey.enclosed.any():
            inner = 2e3 * np.median(survey.walls[survey.enclosed])
            raise InputError(
                f"{source}: the solid is said to be the fluid, and it is an annular gap round a core of {inner:.4g} "
                f"mm, along --axis={survey.axis.pointing(None)}. A round bore would give a false loss, so it has no "
                "profile. If the solid is a tube's wall, leave out --solid fluid."
            )
        return True
    if kind == "DXF":
        return False
    if not crossings.size:
        return not survey.two_walls and request.solid is None
    beyond = survey.x[survey.hollow & ((survey.x < crossings[0]) | (survey.x > crossings[-1]))]
    is_open = beyond.size > 0.02 * len(survey.x)
    if request.solid is None and not is_open and (not survey.two_walls or survey.has_part_round_it):
        return True
    if len(crossings) % 2 or not survey.hollow.any():
        hint = " If the solid on the axis is the fluid, give --solid fluid."
        raise closed_bore(source, survey.axis, crossings[0], hint)
    return False


def _tube_depths(wall: Wall, survey: Survey, request: _Request) -> list[float]:
    """How deep each pipe goes into its end. A fluid is drawn as it is assembled, and has no sockets."""
    ends, depths = mouths(wall, survey.noise), []
    low, high = request.crop or (0, np.inf)
    for mouth, other, pipe, asked, cut_off in zip(
        ends, ends[::-1], request.pipes, request.depths, (low, wall.points[-1, 0] - high), strict=True
    ):
        if asked is not None or survey.is_fluid:
            depth, notice = mouth.pushed_in(pipe, asked or 0.0)
        else:
            depth, notice = (0.0, mouth.likely_socket(other)) if pipe is None else mouth.fitted(pipe)
        if notice and (notice.size or 0) > cut_off:
            request.notices.add(notice, place=request.path.name)
        depths.append(depth)
    return depths


def _bore(survey: Survey, kind: str, synthetic: bool, request: _Request) -> PartBore:
    source, notices = request.path.name, request.notices
    survey = replace(survey, is_fluid=_is_fluid(survey, kind, request))
    if survey.is_fluid and request.solid is None:
        notices.add(fluid_doubt(survey, source))
    wall = trace_wall(survey, source, notices)
    x, r = wall.points.T
    low, high = request.crop or (0, x[-1])
    if min(high, x[-1]) <= max(low, 0):
        raise InputError(f"{source}: the crop lies outside the bore, which runs from 0 to {x[-1] * 1e3:g} mm.")
    depths = _tube_depths(wall, survey, request)
    # What a tube covers or the crop leaves out does not touch the flow.
    wetted = wall.between(max(low, depths[0]), min(high, x[-1] - depths[1]))
    if survey.passed is None:
        check_cloud(survey, wetted, source)
    notices.extend(wall_doubts(survey, wetted, source))
    x, r = with_tubes(x, r, request.pipes, depths)
    if request.crop:
        x, r = cropped(x, r, request.crop)
    x, r = _with_pipes(x, r, request, survey.noise)
    profile = Profile(np.round(x, 9) + 0, np.round(r, 9), name=request.path.stem, synthetic=synthetic)
    notices.extend(bore_doubts(profile.inlet_diameter, f"{source}: the inlet bore"))
    # Of each stretch its worst station, so that no peak is lost.
    stretches = np.array_split(np.arange(len(wall.stations)), min(_ROUNDNESS_STATIONS, len(wall.stations)))
    shown = [stretch[np.argmax(wall.out_of_round[stretch])] for stretch in stretches]
    return PartBore(
        profile=profile,
        format=kind,
        axis=tuple((survey.axis.direction.round(9) + 0).tolist()),
        origin=tuple(((survey.axis.origin + wall.start * survey.axis.direction).round(9) + 0).tolist()),
        stations=wall.stations[shown],
        out_of_round=wall.out_of_round[shown].round(8),
        off_centre=wall.off_centre[shown].round(8),
        section=survey.section - [wall.start, 0],
        noise=round(survey.noise, 8),
        warnings=tuple(notices),
        solid="fluid" if survey.is_fluid else "wall",
    )


def _passage_doubts(bore: PartBore, corners: Floats, request: _Request) -> list[Notice]:
    """A drilled block's only straight hole may be for a bolt."""
    axis, source = Axis(np.array(bore.origin), np.array(bore.axis)), request.path.name
    is_open = any(notice.code in ("side-port", "part-cut-open") for notice in bore.notices)
    is_chosen = request.hint.point is not None or bore.solid == "fluid"
    if is_open or is_chosen or not corners.size or not may_be_for_a_bolt(corners, axis, bore.profile.x, bore.profile.r):
        return []
    try:
        with quietly():
            ports = find_ports(request.path, unit=request.unit, solid=request.solid).ports
    except NoBoreError:
        return []
    except InputError as error:
        message = f"The profile may be that of a hole beside the passage, whose ports are not found. {error}"
        return [Notice("ports-not-found", message)]
    if any(axis.distance(np.array(port.centre)) < port.diameter / 2 for port in ports):
        return []
    message = (
        "The profile is that of a straight hole beside the passage, such as a bolt's. The passage has the ports "
        f"{'; '.join(port_lines(ports))}.{IN_3D}"
    )
    return [Notice("profile-beside-ports", message, place=source)]


def _request(path: str | PathLike[str], unit: str | None, solid: str | None) -> _Request:
    if unit is not None:
        conversion(str(unit), "length")
    if solid is not None and (solid := str(solid).lower()) not in ("wall", "fluid"):
        raise InputError(f"solid is wall or fluid, not {solid!r}.")
    return _Request(Path(path), unit, solid=solid)


def read_part(
    path: str | PathLike[str],
    *,
    unit: str | None = None,
    flip: bool = False,
    axis: str | Sequence[float] | None = None,
    crop: str | Sequence[str | float] | None = None,
    inlet_bore: str | float | None = None,
    outlet_bore: str | float | None = None,
    sockets: str | float | Sequence[str | float] | None = None,
    solid: str | None = None,
) -> PartBore:
    """Find the bore of a part in a STEP, IGES, STL, PLY, OBJ, 3MF or DXF file, or in a list of x, y and z.

    Args:
        path: The file, which is recognised by its content.
        unit: The unit of a file that states none, such as ``"mm"``.
        flip: Make the other end the inlet. Without it, the inlet is where the axis's main coordinate is lowest.
        axis: The direction of forward flow, as ``"y"``, ``"-z"`` or three numbers. Where several holes are parallel,
            add a point in the right one: ``"y@10mm,0mm,5mm"``.
        crop: The stretch of x to keep, counted from the inlet, in m or as text such as ``"2mm,30mm"``.
        inlet_bore: The diameter of the pipe or hose before the part, in m or as text. By default the mouth's own.
        outlet_bore: Likewise, behind the part.
        sockets: How deep those pipes are pushed in, for both ends or for each: ``"none"``, a depth in m or as text, or
            ``"auto"``, the default, with which a pipe that fits a socket fills it. For example ``"15mm,none"``.
        solid: Whether the file's solid is the ``"wall"`` round the bore or the ``"fluid"`` in it. By default a solid
            that fills the axis is the fluid, and a hollow one is the wall.
    """
    request, span = _request(path, unit, solid), None if crop is None else parse_span(crop, name="crop")
    pipes, depths = parse_pipes(inlet_bore, outlet_bore), parse_depths(sockets)
    request = replace(request, hint=parse_axis(axis), flip=bool(flip), crop=span, pipes=pipes, depths=depths)
    try:
        survey, kind, synthetic, corners = _survey_file(request)
        bore = _bore(survey, kind, synthetic, request)
    except InputError as error:
        if (
            re.search("has no profile|no bore is found|none is plainly the bore", str(error))
            and part_format(path) in _SURFACES
        ):
            raise type(error)(f"{error}{IN_3D}") from None
        raise
    request.notices.extend(_passage_doubts(bore, corners, request))
    return replace(bore, warnings=request.notices.issue())


def find_ports(path: str | PathLike[str], *, unit: str | None = None, solid: str | None = None) -> PartPorts:
    """Find the openings of the flow passage of any part in a STEP, IGES, STL, PLY, OBJ or 3MF file.

    Args:
        path: The file, which is recognised by its content.
        unit: The unit of a file that states none, such as ``"mm"``.
        solid: Whether the file's solid is the ``"wall"`` round the passage or the ``"fluid"`` in it. By default it is
            the wall if a passage goes through it.
    """
    request = _request(path, unit, solid)
    path, notices = request.path, request.notices
    data = read_bytes(path, limit=MAX_SURFACE_BYTES)
    if (kind := _format(data, path)) not in _SURFACES:
        raise NoBoreError(f"{path.name}: ports are found in a surface or a solid only: {', '.join(_SURFACES)}.")
    surface, scale = _surface(data, kind, request, in_3d=True)
    del data
    points = surface.points * scale
    passage = find_passage(replace(surface, points=points), request.solid, path.name, notices)
    passage = replace(passage, ends=numbered(passage))
    ports, solid = tuple(end.port for end in passage.ends), "fluid" if passage.ends[0].is_flat else "wall"
    notices.extend(bore_doubts(ports[0].diameter, f"{path.name}: the inlet bore"))
    synthetic = says_synthetic(surface.remarks)
    return PartPorts(
        path.stem, kind, synthetic, points, surface.triangles, ports, solid, notices.issue(), passage, path.name
    )


def tube_wall(points: Floats, name: str) -> PartBore | None:
    """The inner wall of a cloud, in metres, if it has two walls about one axis."""
    survey = survey_cloud(points, AxisHint(), two_walls=True)
    return None if survey is None else _bore(survey, CLOUD, False, _Request(Path(name)))
