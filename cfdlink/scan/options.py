"""The options of reading and cleaning, the same in a study file, on the command line and in Python."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from cfdlink.config import Section, quantity, span
from cfdlink.errors import InputError
from cfdlink.units import conversion, parse_quantity


def is_count_size(unit: str) -> bool:
    """Whether a unit comes with a factor, as ``10nm`` does for heights that are counts."""
    return unit.lstrip()[:1] in tuple("0123456789.")


def unit_size(unit: str) -> float:
    """The metres in one unit."""
    return parse_quantity(unit, "length") if is_count_size(unit) else conversion(unit, "length")[0]


def _length_unit(unit: str) -> str:
    if unit_size(unit) <= 0:
        raise InputError("the size of a count must be above zero.")
    return unit


def _as_list(value: Any) -> Any:
    return [str(item) for item in value] if isinstance(value, list | tuple) else [str(value)]


Length = Annotated[float, quantity("length")]
Size = Annotated[float, Field(gt=0, lt=1e6), quantity("length")]
SizeOrOff = Annotated[float, Field(ge=0, lt=1e6), quantity("length")]
Stretch = Annotated[tuple[float, float], span()]
Unit = Annotated[str, AfterValidator(_length_unit)]
Column = Annotated[str, BeforeValidator(str)]


class ReadOptions(Section):
    """What a file may leave unsaid."""

    x_unit: Unit | None = None
    z_unit: Unit | None = None
    x_column: Column | None = None
    y_column: Column | None = None
    z_column: Column | None = None
    valid_column: Column | None = None
    invalid: Annotated[float, quantity("number")] | None = None
    decimal: Literal["point", "comma"] | None = None
    pitch: Size | None = None
    y_pitch: Size | None = None
    sheet: str | None = None
    block: Annotated[int, Field(ge=1)] | None = None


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
