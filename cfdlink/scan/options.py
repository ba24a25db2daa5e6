"""The options of cleaning a scan, the same in a study file, on the command line and in Python."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from cfdlink.config import Section, quantity, span
from cfdlink.readers.options import ReadOptions, Size


def _as_list(value: Any) -> Any:
    return [str(item) for item in value] if isinstance(value, list | tuple) else [str(value)]


Length = Annotated[float, quantity("length")]
SizeOrOff = Annotated[float, Field(ge=0, lt=1e6), quantity("length")]
Stretch = Annotated[tuple[float, float], span()]


class CleanOptions(Section):
    """How heights become a wall. Sizes that are left out follow from the bore."""

    bore: Size
    datum: Stretch
    inlet_bore: Size | None = None
    outlet_bore: Size | None = None
    crop: Stretch | None = None
    height: Literal["inward", "outward"] | None = None
    row: Annotated[int, Field(ge=0)] | None = None
    max_gap: Size | None = None
    spike_width: SizeOrOff | None = None
    smoothing: SizeOrOff | None = None


class ScanOptions(CleanOptions, ReadOptions):
    """Everything from a scan file to its profile. ``join`` names further scans, relative to the first one's folder."""

    join: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = ()
    join_offset: Length | None = None
