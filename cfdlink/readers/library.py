"""Instruments' binary formats that SurfaceTopography reads, which is an optional extra."""

import io
import re
import warnings
import zipfile
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from cfdlink.errors import InputError
from cfdlink.readers.options import ReadOptions
from cfdlink.readers.reading import MAX_SCAN_BYTES, Reading, grid_reading, pick_layer, report_layers
from cfdlink.readers.scan import check_size
from cfdlink.readers.unread import EXPORT_HEIGHTS
from cfdlink.tables.text import archive_names


class LibraryFormat(NamedTuple):
    name: str
    readers: tuple[str, ...]
    """The library's names of the readers to try."""
    start: bytes = b""
    """A pattern for the file's first bytes."""
    member: str = ""
    """Or one for a member of the archive that it is."""
    marks_invalid: bool = True


# The library's own detection is not used: its last resorts take any bytes for heights.
_FORMATS = (
    LibraryFormat("Keyence VK", ("vk",), rb"VK[34]_|VK[67].{0,200}\0", marks_invalid=False),
    LibraryFormat("Keyence ZON", ("zon",), rb"KPK[01]"),
    LibraryFormat("Zygo MetroPro", ("metropro",), rb"\x88\x1b\x03[\x6f-\x71]"),
    LibraryFormat("HDF5 (Zygo DATX)", ("datx",), rb"\x89HDF"),
    LibraryFormat("Sensofar PLU", ("plu",), rb"[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d \d{4}\s*\0"),
    LibraryFormat("Sensofar PLUX", ("plux",), member=r"LAYER_0\.raw"),
    LibraryFormat("Bruker Wyko OPD", ("opd",), rb"\x01\0Directory"),
    LibraryFormat("Bruker OPDx", ("opdx",), rb"VCA DATA"),
    LibraryFormat("Bruker Nanoscope", ("di",), rb"\\\*File list"),
    LibraryFormat("Mahr MarWin QEP", ("qep",), member=r"Kontur1\.prf"),
    LibraryFormat("FRT MicroProf", ("frt",), rb"FRTM_GLIDER"),
    LibraryFormat("TIFF (Olympus LEXT, Park, JPK)", ("lext", "ps", "jpk"), rb"II\*\0|MM\0\*"),
    LibraryFormat("Olympus OIR", ("oir",), rb"OLYMPUSRAWFORMAT"),
    LibraryFormat("Olympus POIR", ("poir",), member=r".*\.oir"),
    LibraryFormat("KLA Zeta ZMG", ("zmg",), rb"Zeta-Instruments", marks_invalid=False),
    LibraryFormat("OmniSurf3D", ("os3d",), rb"OmniSurf3D.{0,8}\0"),
    LibraryFormat("TrueMap TMD", ("tmd",), rb"Binary TrueMap", marks_invalid=False),
    LibraryFormat("Gwyddion GWY", ("gwy",), rb"GWYP"),
    LibraryFormat("BCR-STM", ("bcr",), rb"fileformat = bcr|f\0i\0l\0e\0f\0o\0r\0m\0a\0t\0 \0=\0 \0b\0c\0r"),
    LibraryFormat("Nanosurf NID", ("ezd",), rb"\[DataSet\]\r\nVersion"),
    LibraryFormat("WSxM", ("wsxm",), rb"WSxM file copyright"),
    LibraryFormat("NT-MDT", ("mdt",), rb"\x01\xb0\x93\xff"),
    LibraryFormat("Molecular Imaging MI", ("mi",), rb"fileType +Image"),
)


def library_format(data: bytes, members: list[str]) -> LibraryFormat | None:
    for format in _FORMATS:
        if format.start and re.match(format.start, data, re.DOTALL):
            return format
        if format.member and any(re.fullmatch(format.member, name) for name in members):
            return format
    return None


def _read(data: bytes, name: str, reader: str, source: str, options: ReadOptions) -> Reading:
    from SurfaceTopography.IO import open_topography

    channels = [
        channel
        for channel in open_topography(io.BytesIO(data), format=reader).channels
        if channel.is_height_channel and isinstance(channel.unit, str)
    ]
    if not channels:
        raise ValueError("it has no channel of heights")
    channel = channels[pick_layer(len(channels), options, source)]
    check_size(int(np.prod(channel.nb_grid_pts)), source)
    # The library wants a size where the instrument was not calibrated. The pitch then stays unknown.
    has_size = channel.physical_sizes is not None
    found = channel.topography(**{} if has_size else {"physical_sizes": (1.0,) * channel.dim})
    z = np.ma.filled(found.heights().astype(float), np.nan)
    if found.is_uniform:
        along, across = (*map(float, found.pixel_size), 0.0)[:2] if has_size else (0.0, 0.0)
        z = np.atleast_2d(z.T)
        reading = grid_reading(name, z, (along, across), options, source, unit=found.unit, calibrated=True)
    else:
        reading = Reading(name, np.asarray(found.positions(), float), z, x_unit=found.unit, calibrated={"x", "z"})
    reading.z_unit = found.unit
    report_layers(reading, [str(channel.name) for channel in channels], options, source)
    return reading


def read_with_library(data: bytes, format: LibraryFormat, source: str, options: ReadOptions) -> Reading:
    if find_spec("SurfaceTopography") is None:
        raise InputError(
            f"{source}: the format {format.name} needs the library SurfaceTopography. "
            f"Install it with `pip install 'cfdlink[instruments]'`. Without it, the file cannot be read. "
            f"{EXPORT_HEIGHTS}"
        )
    if zipfile.is_zipfile(io.BytesIO(data)):  # Keyence puts its archives behind a header
        archive_names(data, source, limit=MAX_SCAN_BYTES)
    causes = []
    for reader in format.readers:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about the file's metadata and the library's own code
                reading = _read(data, format.name, reader, source, options)
        except InputError:
            raise
        except Exception as error:  # the library passes on whatever its parsers raise
            causes.append(str(error).strip().rstrip(".")[:150] or type(error).__name__)
        else:
            reading.marks_invalid = format.marks_invalid
            return reading
    raise InputError(f"{source}: no heights can be read from this {format.name} file: {causes[0]}. {EXPORT_HEIGHTS}")
