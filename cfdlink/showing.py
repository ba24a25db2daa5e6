"""How a result shows itself: as one line at the prompt, and as tables in a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from html import escape
from typing import Any, ClassVar

_MOST_ITEMS, _MOST_ROWS = 4, 30


class Shown:
    """A result that shows its main values, and not its every array.

    ``_shown`` names those fields and properties, each with its SI unit, as in ``"mass_flow [kg/s]"``.

    >>> class Flow(Shown):
    ...     _shown = ("mass_flow [kg/s]", "re")
    ...     mass_flow, re = 1 / 3, list(range(1000, 9000, 1000))
    >>> Flow()
    <Flow: mass_flow=0.33333 kg/s, re=[1000, 2000, ..., 8000]>
    """

    _shown: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        # A dataclass keeps the repr that its own class has, but not one that it inherits.
        if cls._shown and "__repr__" not in vars(cls):
            cls.__repr__ = _one_line  # type: ignore[method-assign, assignment]

    def _repr_html_(self) -> str:
        """Single values in one table, and lists or mappings that go together side by side in another."""
        single, tables = [], []
        columns: dict[tuple[object, ...], dict[str, Iterable[object]]] = {}
        for label, value in _values(self).items():
            if not isinstance(value, list | Mapping):
                single.append((label, value))
                continue
            by_key = value if isinstance(value, Mapping) else dict(enumerate(value))
            if is_dataclass(first := next(iter(by_key.values()), None)):
                rows = [(key, *_values(item).values()) for key, item in by_key.items()]
                tables.append(_table([label, *_values(first)], rows))
            elif by_key:
                columns.setdefault(tuple(by_key), {})[label] = by_key.values()
        plain = [_table(["", *group], list(zip(keys, *group.values(), strict=True))) for keys, group in columns.items()]
        notices = "".join(f"<li>Warning: {escape(text)}</li>" for text in getattr(self, "warnings", ()))
        head = _table([type(self).__name__, ""], [(label, value) for label, value in single if value is not None])
        return "".join(["<div>", head, *plain, *tables, f"<ul>{notices}</ul>" * bool(notices), "</div>"])


def _values(result: Any) -> dict[str, object]:
    """By label. A part of a result that chooses none shows all its fields."""
    labels = getattr(result, "_shown", ()) or [field.name for field in fields(result)]
    return {label: _plain(getattr(result, label.split()[0])) for label in labels}


def _plain(value: Any) -> object:
    is_rows = isinstance(value, tuple) and all(map(is_dataclass, value))
    return value.tolist() if hasattr(value, "tolist") else list(value) if is_rows else value


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e8 else f"{value:.5g}"
    if isinstance(value, Mapping) or (isinstance(value, list) and value and is_dataclass(value[0])):
        return f"[{len(value)} {'entry' if len(value) == 1 else 'entries'}]"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value if len(value) <= _MOST_ITEMS else [*value[:2], '...', value[-1]]))}]"
    return str(value)


def _one_line(result: Shown) -> str:
    parts = []
    for label, value in _values(result).items():
        name, _, unit = label.partition(" ")
        if value is not None and value != []:
            parts.append(f"{name}={_text(value)} {unit.strip('[]')}".rstrip())
    if count := len(getattr(result, "warnings", ())):
        parts.append(f"{count} warning{'s' * (count > 1)}")
    return f"<{type(result).__name__}: {', '.join(parts)}>"


def _table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        return "".join(["<tr>", *(f"<{tag}>{'' if x is None else escape(_text(x))}</{tag}>" for x in cells), "</tr>"])

    more = [[f"and {len(rows) - _MOST_ROWS} more"]] * (len(rows) > _MOST_ROWS)
    return f"<table>{row('th', headings)}{''.join(row('td', cells) for cells in [*rows[:_MOST_ROWS], *more])}</table>"
