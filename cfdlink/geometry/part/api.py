"""Recognises a part's file, and takes it through axis, survey and wall to its bore."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

import numpy as np

from cfdlink.errors import InputError
from cfdlink.geometry.part.axis import AxisHint, parse_axis
from cfdlink.geometry.part.cad_file import CAD_UNIT, CadSurface, cad_format, parse_cad, stated_unit
from cfdlink.geometry.part.cloud import LEAST_POINTS, survey_cloud
from cfdlink.geometry.part.dxf_file import is_dxf, parse_dxf, section_of
from cfdlink.geometry.part.result import PartBore
from cfdlink.geometry.part.sections import slice_faces
from cfdlink.geometry.part.solid import facet_doubts, find_axis
from cfdlink.geometry.part.survey import RAYS, Survey
from cfdlink.geometry.part.wall import NoBoreError, closed_bore, no_bore, trace_wall
from cfdlink.geometry.plane import Floats, cropped
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.profile_file import bore_doubts
from cfdlink.notices import Notice, Notices
from cfdlink.readers.surface import MAX_SURFACE_BYTES, Surface, head_text, parse_surface, surface_format
from cfdlink.tables.text import read_bytes, says_synthetic
from cfdlink.units import conversion, parse_quantity, parse_span

CAD_FORMATS = ("STEP", "IGES", "DXF")
CLOUD = "point cloud"
_ROUNDNESS_STATIONS = 200
_MOUTH_SLOPE = np.tan(np.radians(10))
_NATIVE = {
    "SolidWorks": (".sldprt", ".sldasm"),
    "Inventor": (".ipt", ".iam"),
    "CATIA": (".catpart", ".catproduct"),
    "Parasolid": (".x_t", ".x_b"),
    "Fusion": (".f3d",),
    "FreeCAD": (".fcstd",),
    "AutoCAD": (".dwg",),
    "3MF": (".3mf",),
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
    pipes: tuple[float | None, float | None] = (None, None)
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
        raise closed_bore(source, survey.axis)
    return survey


def _survey_surface(surface: Surface, scale: float, request: _Request) -> Survey:
    points, triangles, source = surface.points * scale, surface.triangles, request.path.name
    if not triangles.size:
        return _survey_points(points, request)
    axis = find_axis(points, triangles, request.hint, source, request.notices)
    axis = axis.pointing(request.hint.direction, request.flip)
    if isinstance(surface, CadSurface):
        return slice_faces(points, triangles, surface.curved_faces, axis, RAYS).survey()
    if len(triangles) < 100_000:
        request.notices.extend(facet_doubts(points, triangles, axis, source))
    return slice_faces(points, triangles, (), axis, RAYS).survey()


def _survey_file(request: _Request) -> tuple[Survey, str, bool]:
    """The survey, the file's format, and whether it says that it is synthetic."""
    path, notices = request.path, request.notices
    data = read_bytes(path, limit=MAX_SURFACE_BYTES)
    kind = _format(data, path)
    if kind == "DXF":
        sketch = parse_dxf(data, str(path))
        sections = section_of(sketch, request.scale(sketch.unit), request.hint, request.flip, path.name, notices)
        return replace(sections.survey(), two_walls=True), kind, says_synthetic(sketch.remarks)
    if kind in ("STEP", "IGES"):
        stated = stated_unit(data)
        if request.unit and (not stated or conversion(stated, "length") != conversion(request.unit, "length")):
            message = f"The file states its own unit, so it is not read in {request.unit}."
            notices.add(Notice("unit-not-used", message, place=path.name))
        surface: Surface = parse_cad(data, kind, str(path))
        scale = CAD_UNIT
    elif kind in ("STL", "PLY", "OBJ"):
        scale, surface = request.scale(), parse_surface(data, str(path))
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
        return _survey_points(scan.cloud(), request), CLOUD, scan.synthetic
    del data
    return _survey_surface(surface, scale, request), surface.format, says_synthetic(surface.remarks)


def _with_pipes(x: Floats, r: Floats, request: _Request, noise: float) -> tuple[Floats, Floats]:
    for end, pipe in zip(("inlet", "outlet"), request.pipes, strict=True):
        x, r = -x[::-1], r[::-1]  # each end in turn comes last
        if pipe is not None:
            x, r = (np.append(x, x[-1]), np.append(r, pipe / 2)) if abs(pipe / 2 - r[-1]) > 1e-7 else (x, r)
            continue
        reach = 0.02 * r[-1] + 20 * noise
        if abs(r[-1] - np.interp(x[-1] - reach, x, r)) > _MOUTH_SLOPE * reach:
            message = (
                f"The bore ends in a chamfer or cone at its {end}, where it is continued as a pipe of "
                f"{2e3 * r[-1]:.4g} mm. If the real pipe differs, give --{end}-bore, or --crop the mouth."
            )
            request.notices.add(Notice("sloping-end", message, place=request.path.name, subject=end))
    return x, r


def _bore(survey: Survey, kind: str, synthetic: bool, request: _Request) -> PartBore:
    source, notices = request.path.name, request.notices
    wall = trace_wall(survey, source, notices)
    x, r = wall.points.T
    if r.min() < 0.005 * np.median(r):
        raise closed_bore(source, survey.axis)
    if request.crop:
        if min(request.crop[1], x[-1]) <= max(request.crop[0], 0):
            raise InputError(f"{source}: the crop lies outside the bore, which runs from 0 to {x[-1] * 1e3:g} mm.")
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
    )


def _pipe(diameter: str | float | None, name: str) -> float | None:
    size = None if diameter is None else parse_quantity(diameter, "length", name=name)
    if size is not None and size <= 0:
        raise InputError(f"{name} must be above zero.")
    return size


def read_part(
    path: str | PathLike[str],
    *,
    unit: str | None = None,
    flip: bool = False,
    axis: str | Sequence[float] | None = None,
    crop: str | Sequence[str | float] | None = None,
    inlet_bore: str | float | None = None,
    outlet_bore: str | float | None = None,
) -> PartBore:
    """Find the bore of a part in a STEP, IGES, STL, PLY, OBJ or DXF file, or in a list of x, y and z.

    Args:
        path: The file, which is recognised by its content.
        unit: The unit of a file that states none, such as ``"mm"``.
        flip: Make the other end the inlet. Without it, the inlet is where the axis's main coordinate is lowest.
        axis: The direction of forward flow, as ``"y"``, ``"-z"`` or three numbers. Where several holes are parallel,
            add a point in the right one: ``"y@10mm,0mm,5mm"``.
        crop: The stretch of x to keep, counted from the inlet, in m or as text such as ``"2mm,30mm"``.
        inlet_bore: The diameter of the pipe or hose before the part, in m or as text. By default the mouth's own.
        outlet_bore: Likewise, behind the part.
    """
    if unit is not None:
        conversion(str(unit), "length")
    span = None if crop is None else parse_span(crop, name="crop")
    pipes = _pipe(inlet_bore, "inlet_bore"), _pipe(outlet_bore, "outlet_bore")
    request = _Request(Path(path), unit, parse_axis(axis), bool(flip), span, pipes)
    bore = _bore(*_survey_file(request), request)
    request.notices.issue()
    return bore


def tube_wall(points: Floats, name: str) -> PartBore | None:
    """The inner wall of a cloud, in metres, if it has two walls about one axis."""
    survey = survey_cloud(points, AxisHint(), two_walls=True)
    return None if survey is None else _bore(survey, CLOUD, False, _Request(Path(name)))
