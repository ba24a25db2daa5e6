"""The element types that line and network files may name, each imported when it is first needed."""

import dataclasses
from collections.abc import Mapping
from functools import cache
from importlib import import_module

from cfdlink.elements.base import Element
from cfdlink.errors import InputError

_TYPES = {
    "pipe": "elements.pipe:Pipe",
    "hose": "elements.pipe:Hose",
    "bend": "elements.bend:Bend",
    "fitting": "elements.fitting:Fitting",
    "contraction": "elements.local:Contraction",
    "expansion": "elements.local:Expansion",
    "orifice": "elements.local:Orifice",
    "tee": "elements.local:Tee",
    "zeta": "elements.local:ConstantZeta",
    "valve": "elements.valve:KvValve",
    "check_valve": "elements.valve:CheckValve",
    "pump": "elements.pump:Pump",
    "capillary": "devices.capillary:Capillary",
    "expansion_valve": "devices.valve:ExpansionValve",
    "exchanger": "devices.exchanger:Exchanger",
    "suction": "devices.suction:SuctionLine",
}
_OTHER_NAMES = {"tube": "pipe", "elbow": "bend", "kv": "valve", "kv_valve": "valve", "constant_zeta": "zeta"}
_OTHER_NAMES |= {"cv_valve": "valve", "non_return_valve": "check_valve"}


@cache
def element_class(type_name: str) -> type[Element]:
    name = type_name.strip().lower().replace("-", "_").replace(" ", "_")
    name = _OTHER_NAMES.get(name, name)
    if name not in _TYPES:
        raise InputError(f"Unknown element type {type_name!r}. The types are {', '.join(_TYPES)}.")
    module, attribute = _TYPES[name].split(":")
    return getattr(import_module(f"cfdlink.{module}"), attribute)


@cache
def required_keys(type_name: str) -> tuple[str, ...]:
    missing = dataclasses.MISSING
    fields = dataclasses.fields(element_class(type_name))
    return tuple(field.name for field in fields if field.init and field.default is field.default_factory is missing)


@cache
def all_keys() -> Mapping[str, str]:
    """Every key of every type, with its kind: the columns that a line file may have."""
    return {key: kind for name in _TYPES for key, kind in element_class(name).keys.items()}
