"""Quantities as people type them, converted to SI at the edge of the program."""

from cfdlink.units.context import remark
from cfdlink.units.fields import Measure, Parsed, read_fields
from cfdlink.units.known import KINDS, conversion, from_si, is_unit, to_si
from cfdlink.units.quantities import Quantities, Quantity, parse_quantities, parse_quantity, parse_span, reading

__all__ = [
    "KINDS",
    "Measure",
    "Parsed",
    "Quantities",
    "Quantity",
    "conversion",
    "from_si",
    "is_unit",
    "parse_quantities",
    "parse_quantity",
    "parse_span",
    "read_fields",
    "reading",
    "remark",
    "to_si",
]
