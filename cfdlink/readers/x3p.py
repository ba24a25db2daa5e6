"""X3P (ISO 25178-72), through x3pio."""

import io
import math
import re
import zipfile
from typing import Any

import numpy as np

from cfdlink.errors import InputError
from cfdlink.readers.options import ReadOptions
from cfdlink.readers.points import is_line, position_along_line
from cfdlink.readers.reading import Reading, grid_reading, pick_layer, report_layers
from cfdlink.readers.scan import check_size

_FORMAT = "X3P"


def description_name(members: list[str]) -> str | None:
    """The member that makes an archive an X3P file."""
    return next((name for name in members if re.search(r"(^|[/\\])main\.xml$", name, re.IGNORECASE)), None)


def _open(data: bytes, description: str, source: str) -> Any:
    import x3pio

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(description) as stream:
            sizes = re.findall(rb"<(?:\w+:)?(?:Size[XYZ]|ListDimension)>\s*(\d{1,18})", stream.read(1_000_000))
        check_size(math.prod(map(int, sizes[:3])), source)
        return x3pio.read(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # zipfile and zlib have their own classes for a damaged archive
        raise InputError(f"{source} is not a usable X3P file: {error}") from None


def _with_stored_positions(layer: Any) -> Reading:
    import x3pio

    points = layer.points(coordinate_system=x3pio.CoordinateSystem.VIEW) + layer.placement.offset
    x, y, z = np.moveaxis(points, -1, 0)
    if z.ndim == 2 and min(z.shape) > 1 and (x == x[0]).all() and (y == y[:, :1]).all():
        return Reading(_FORMAT, x[0], z, y[:, 0])
    placed = np.isfinite(x) & np.isfinite(y)
    if not placed.any():
        return Reading(_FORMAT, x[placed], z[placed])
    # A point that was not measured may have no position either. It still counts, at its neighbours' place.
    order = np.arange(z.size)
    x, y = (np.interp(order, order[placed.ravel()], axis[placed]) for axis in (x, y))
    z = np.where(placed, z, np.nan).ravel()
    if isinstance(layer, x3pio.ProfileLayer) or is_line(x, y):
        return Reading(_FORMAT, position_along_line(x, y), z)
    return Reading(_FORMAT, x, z, y)


def read_x3p(data: bytes, description: str, source: str, options: ReadOptions) -> Reading:
    """Heights as the instrument saw them: the file's rotation into a global frame is not applied."""
    file = _open(data, description, source)
    layer = file.layers[pick_layer(len(file.layers), options, source)]
    if layer.x is None and (layer.y is None or layer.z.ndim == 1):
        pitch = (layer.header.x.increment, layer.header.y.increment or 0.0)
        reading = grid_reading(_FORMAT, np.atleast_2d(layer.z) + layer.placement.offset[2], pitch, options, source)
    else:
        reading = _with_stored_positions(layer)
    report_layers(reading, [""] * len(file.layers), options, source)
    reading.remarks = [getattr(file.metadata, "comment", None) or ""]
    return reading
