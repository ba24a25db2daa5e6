"""Quantities as people type them, converted to SI at the edge of the program."""

from cfdlink.units.known import KINDS, conversion, from_si, is_unit, to_si
from cfdlink.units.quantities import parse_quantities, parse_quantity, parse_span

__all__ = ["KINDS", "conversion", "from_si", "is_unit", "parse_quantities", "parse_quantity", "parse_span", "to_si"]
