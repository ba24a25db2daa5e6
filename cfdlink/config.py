"""TOML files that people write: any encoding and letter case, and no key is ever ignored."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo, model_validator

from cfdlink.errors import InputError
from cfdlink.tables.text import MEGABYTE, read_text, suggest
from cfdlink.units import parse_quantities, parse_quantity, parse_span

__all__ = ["Section", "quantities", "quantity", "read_toml", "span", "suggest", "validate"]

FORMAT_VERSION = 1
MAX_TOML_BYTES = 50 * MEGABYTE
SectionT = TypeVar("SectionT", bound=BaseModel)
# tomllib's time and memory grow with the square of a key's length in dotted parts.
_MAX_KEY_PARTS = 32
_DEEP_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{_MAX_KEY_PARTS}}}""")
_SYNTAX_HINTS = (
    (r"[“”„\u2018\u2019]", 'Use straight quotation marks (").'),
    (r'"[^"]*\\', "Write a path with forward slashes, or in single quotation marks."),
    (r"=\s*-?\d+,\d+\s*$", "Write numbers with a decimal point."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*\[?\s*(-?[\d.,/]+\s*)?[^\W\d]", 'Put text, and a value with a unit, in quotation marks: "7.5 mm".'),
)


def _key(name: object) -> str:
    return re.sub(r"[\s-]+", "_", str(name).strip().casefold())


def _syntax_error(error: tomllib.TOMLDecodeError, text: str, path: str | Path) -> InputError:
    at = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(at[1]) - 1 if at else -1].strip()[:200]
    hint = next((hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line)), "")
    return InputError(f"{path} is not valid TOML: {error}{f' in `{line}`' if line else ''}. {hint}".strip())


def read_toml(path: str | Path) -> dict[str, Any]:
    """Read a TOML file. Its optional ``format_version`` is checked and taken out."""
    text = read_text(path, limit=MAX_TOML_BYTES).replace("\u00a0", " ")
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{path}, line {line}: a key has more than the limit of {_MAX_KEY_PARTS} dotted parts.")
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(error, text, path) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not valid TOML: a value is nested too deeply or is too long.") from None
    for key in [key for key in data if _key(key) == "format_version"]:
        version = data.pop(key)
        if type(version) is not int or version < 1:
            raise InputError(f"{path}: format_version must be a whole number, such as {FORMAT_VERSION}.")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format_version {version}, and this cfdlink reads up to {FORMAT_VERSION}. Upgrade cfdlink."
            )
    return data


def _literals(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in _literals(inner)]


class Section(BaseModel):
    """A table of a TOML file. Keys, and values that are one of a few words, may be in any letter case."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        fields = cls.model_fields
        names = {_key(spelling): name for name, info in fields.items() for spelling in (name, info.alias or name)}
        tidy: dict[str, Any] = {}
        for key, value in data.items():
            name = names.get(_key(key))
            if name is None and cls.model_config.get("extra") == "forbid":
                raise InputError(f"unknown key '{key}'. {suggest(str(key), [i.alias or n for n, i in fields.items()])}")
            if name and isinstance(value, str):
                words = (word for word in _literals(fields[name].annotation) if _key(word) == _key(value))
                value = next(words, value)
            name = (fields[name].alias or name) if name else _key(key)
            if name in tidy:
                raise InputError(f"the key '{name}' is given twice.")
            tidy[name] = value
        return tidy


def _as_written(value: Any, kind: str, info: ValidationInfo) -> Any:
    """Turn a file's bare numbers into text, which must then have a unit. In Python they are SI."""
    if kind == "number" or not (info.context or {}).get("needs_units"):
        return value
    if isinstance(value, list):
        return [_as_written(item, kind, info) for item in value]
    return str(value) if type(value) in (int, float) else value


def quantity(kind: str, *, bare: bool = False) -> BeforeValidator:
    """For ``Annotated[float, quantity("length")]``. With ``bare``, a file may give a plain number in SI."""

    def convert(value: Any, info: ValidationInfo) -> float | None:
        return None if value is None else parse_quantity(value if bare else _as_written(value, kind, info), kind)

    return BeforeValidator(convert)


def quantities(kind: str) -> BeforeValidator:
    """For ``Annotated[tuple[float, ...], quantities("mass_flow")]``: a value, a list or a range."""

    def convert(value: Any, info: ValidationInfo) -> list[float] | None:
        return None if value is None else parse_quantities(_as_written(value, kind, info), kind)

    return BeforeValidator(convert)


def span(kind: str = "length") -> BeforeValidator:
    """For ``Annotated[tuple[float, float], span()]``: ``"0,10 mm"`` or ``["0 mm", "10 mm"]``."""

    def convert(value: Any, info: ValidationInfo) -> tuple[float, float] | None:
        return None if value is None else parse_span(_as_written(value, kind, info), kind)

    return BeforeValidator(convert)


def _describe(problem: Any) -> str:
    # Steps such as "function-after[...]" name the branch of a union, which means nothing in the file.
    steps = [step for step in problem["loc"] if isinstance(step, int) or "[" not in step]
    place = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    if problem["type"] == "missing":
        return f"'{place}' is missing."
    if problem["type"] in ("value_error", "assertion_error"):
        message = str(problem["ctx"]["error"])
    elif problem["type"] == "model_type":
        message = f"expected a table of keys, not {problem['input']!r:.60}."
    else:
        message = f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r:.60}."
    return f"{place}: {message}" if place else message


def validate(section: type[SectionT], data: Any, where: str, *, si: bool = False) -> SectionT:
    """Check ``data`` from the file or command ``where``. With ``si``, it comes from Python: numbers are in SI."""
    try:
        return section.model_validate(data, context={"needs_units": not si})
    except ValidationError as error:
        problems = list(dict.fromkeys(_describe(problem) for problem in error.errors()))
        raise InputError(f"{where}: " * bool(where) + "\n  ".join(problems[:10])) from None


class CycleSection(Section):
    """The keys of a `Cycle`, for a flow that is given as a capacity."""

    evaporating_temperature: Annotated[float | None, quantity("temperature")] = None
    evaporator_superheat: Annotated[float | None, quantity("temperature_difference")] = None
    liquid_temperature: Annotated[float | None, quantity("temperature")] = None
    liquid_pressure: Annotated[float | None, quantity("pressure")] = None


def stated_ambient_pressure(table: object) -> str | None:
    """Of a table as it was read, since its gauge pressures cannot be validated without it."""
    items = table.items() if isinstance(table, Mapping) else ()
    return next((str(value) for key, value in items if _key(key) == "ambient_pressure"), None)
