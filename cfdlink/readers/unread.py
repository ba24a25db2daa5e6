"""Known formats that are not read as scans. Each is named, so that no reader takes its numbers for heights."""

import re
from pathlib import PurePath

from cfdlink.errors import InputError
from cfdlink.readers.surface import head_text
from cfdlink.tables.text import is_archive, wide_encoding

EXPORT_HEIGHTS = "Export the heights as X3P, SDF or .sur, or as text with the columns x and z, or x, y and z."
_AS_PART = "It holds a part, not heights: use `cfdlink scan` without --bore, --datum and the reading options."
_CAD = "Export the part as STEP."
_MESH = "Export the surface as STL or PLY."
_CLOUD = "Export the points as PLY, or as text with the columns x, y and z."
_VOLUME = "Find the surface in the CT software, and export it as STL or PLY."
_SHEET = "Save it as .xlsx or CSV."
_UNPACK = "Unpack it first."
# The name, what to do instead, a pattern for the start of the content, and the suffixes of a binary file without one.
_FORMATS = (
    ("STEP", _AS_PART, r"ISO-10303-21", ""),
    ("DXF", _AS_PART, r"(999\n.*\n\s*)*0\s*\n\s*SECTION\s*\n|AutoCAD Binary DXF", ""),
    ("IGES", _CAD, r"(?s:.{0,72})S {0,6}0{0,6}1\n.{72}[SG][ \d]{7}\n", ""),
    ("DWG", "Save the half section as DXF.", r"AC10\d\d", ""),
    ("Parasolid", _CAD, r"\*\*ABCDEFGHIJKLMNOPQRSTUVWXYZ", ".x_b"),
    ("ACIS", _CAD, r"ACIS BinaryFile|\d+ \d+ \d+ \d+\s*\n.*\bACIS\b", ".sab"),
    ("Open CASCADE BREP", _CAD, r"DBRep_DrawableShape|CASCADE Topology", ""),
    ("native CAD", _CAD, "", ".sldprt .sldasm .ipt .iam .catpart .prt .par .f3d .fcstd .3dm .jt"),
    ("OFF", _MESH, r"(#.*\n)*C?N?OFF\s+(#.*\s+)*\d", ""),
    ("VTK", _MESH, r"# vtk DataFile|(<\?xml.*\s*)?<VTKFile", ""),
    ("Gmsh mesh", _MESH, r"\$MeshFormat", ""),
    ("VRML", _MESH, r"#VRML", ""),
    ("Abaqus input", _MESH, r"(?i:(\*\*.*\n)*\*(heading|node)\b)", ""),
    ("3D scene", _MESH, r"glTF", ".3mf .fbx .blend"),
    ("E57 point cloud", _CLOUD, r"ASTM-E57", ""),
    ("LAS point cloud", _CLOUD, r"LASF", ""),
    ("binary PCD point cloud", _CLOUD, r"# \.PCD(?s:.{0,1000})\nDATA binary", ""),
    ("CT volume", _VOLUME, r"(?s:.{0,128})DICM|NRRD000|ObjectType = Image", ".vgl .vol .rek .raw .nii .txm .dcm"),
    ("Wyko ASCII", "Export the measurement as .opd or SDF.", r"Wyko ASCII Data File", ""),
    ("ISO 5436-2 SMD", EXPORT_HEIGHTS, r"ISO 5436(-2:\d{4}| ?- ?\d{4}).*\n\s*(PRF|SUR)\b", ""),
    ("Taylor Hobson MOD", "Export the raw profile as .prf, or as text.", r"1 2\s*\n.*\bMOD\s*\n\s*CX", ""),
    ("Mahr profile", EXPORT_HEIGHTS, r"\[p3dlin\]", ".pcd"),
    ("MountainsMap document", "Save the surface as .sur, or the profile as .pro.", "", ".mnt"),
    ("Keyence project", "Save the one measurement as .vk4, .vk6 or .zon, or its heights as CSV.", "", ".cag"),
    ("NanoFocus NMS", EXPORT_HEIGHTS, "", ".nms"),
    ("Hommel profile", EXPORT_HEIGHTS, "", ".pip .hwp .waf"),
    ("Igor wave", EXPORT_HEIGHTS, "", ".ibw"),
    ("FITS", EXPORT_HEIGHTS, r"SIMPLE  =", ""),
    ("NetCDF", EXPORT_HEIGHTS, r"CDF[\x01\x02\x05]", ""),
    ("MATLAB", EXPORT_HEIGHTS, r"MATLAB \d\.\d MAT-file", ""),
    ("NumPy", "Save it as text, or pass the arrays to cfdlink.Scan.", r"\x93NUMPY", ".npz"),
    ("image", EXPORT_HEIGHTS, r"\x89PNG|\xd8\xff[\xdb-\xee]|GIF8[79]a", ".bmp .jpg .jpeg"),
    ("PDF", EXPORT_HEIGHTS, r"%PDF-", ""),
    ("XML or HTML", EXPORT_HEIGHTS, r"<\?xml|<(?i:!doctype|html|svg)", ""),
    ("JSON", EXPORT_HEIGHTS, r"(\[\s*)?\{\s*\"|\[\s*\[\s*-?\d", ""),
    ("spreadsheet", _SHEET, "", ".ods .xlsb .numbers"),
    ("compressed", _UNPACK, r"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", ""),
    ("Git LFS pointer", "Fetch its content with `git lfs pull`.", r"version https://git-lfs", ""),
)


def refuse_known_format(data: bytes, source: str) -> None:
    head = re.sub(r"\n\n+", "\n", head_text(data[:4000])).lstrip(" \t\n")
    is_binary = is_archive(data) or (b"\0" in data[:4000] and not wide_encoding(data))
    suffix = PurePath(source).suffix.lower()
    for name, advice, start, suffixes in _FORMATS:
        if (start and re.match(start, head)) or (is_binary and suffix in suffixes.split()):
            raise InputError(f"{source} is not read as a scan: its format is {name}. {advice}")
