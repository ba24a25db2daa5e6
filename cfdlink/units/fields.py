"""Fields of dataclasses that hold SI, but may be given as text with a unit."""

from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

from cfdlink.units.quantities import parse_quantities, parse_quantity

_Held = TypeVar("_Held")
# A dataclass has one type for a field and its argument. A type checker reads this as what is held, and takes any form.
Parsed: TypeAlias = _Held | Any
Measure: TypeAlias = Parsed[float]


def read_fields(instance: object, kinds: Mapping[str, str]) -> None:
    """For ``__post_init__``: turn each of these fields that is text, or a list with text, into SI.

    A kind that ends in " list" is several values.
    """
    for name, kind in kinds.items():
        value, label = getattr(instance, name), name.replace("_", " ")
        if not kind.endswith(" list"):
            value = value if value is None or isinstance(value, float) else parse_quantity(value, kind, name=label)
        elif isinstance(value, str) or (isinstance(value, list | tuple) and any(isinstance(x, str) for x in value)):
            value = parse_quantities(value, kind.removesuffix(" list"), name=label)
        object.__setattr__(instance, name, value)
