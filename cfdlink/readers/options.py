"""The options of reading an instrument's file."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from cfdlink.config import Section, quantity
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


Size = Annotated[float, Field(gt=0, lt=1e6), quantity("length")]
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
