"""What the text above a block of numbers says: the columns' names and units."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cfdlink.errors import InputError
from cfdlink.readers.layout import Layout, split_cells
from cfdlink.tables.header import bare_unit
from cfdlink.units import conversion, is_unit

_ROLES = {
    "index": r"index|idx|id|i|n|no|nr|num|number|nummer|point|points|pt|punkt|sample|row|#|unnamed",
    "valid": r"valid|validity|is valid|isvalid|gültig|gueltig|ok|good",
    "invalid": r"invalid|bad|ungültig|missing",
    "flag": r"flag|status|mask|state",
    "x": r"x|l|s|lateral|distance|dist|position|pos|length|travel|axial|weg|länge|laenge|strecke|messweg|abstand",
    "y": r"y",
    "depth": r"depth|tiefe|r|radius",
    "diameter": r"diameter|durchmesser",
    "z": r"z|h|height|heights|höhe|hoehe|hauteur|elevation|profile|profil|raw|primary|total|vertical",
}
BRACKETED = re.compile(r"[\[({<]([^\])}>]*)[\])}>]")
# A factor on the values: x1000, *0.1, /100, 10^-3 or 1e-3.
_SCALED = re.compile(
    r"(?:(?<=[\s\d])x|^x(?=10+$)|[×*/·]) ?(?:10+|0[.,]0*1)(?![\d.,])|\b10 ?(?:\^|\*\*|⁻)|(?<!\d)1e[-+]?\d",
    re.IGNORECASE,
)
_NO_LENGTH = re.compile(
    r"[\[(/_ ](px|pixels?|counts?|digits?|lsb|m?v|a\.u\.|%|rad|deg|°|waves?|ms|s|sec)[\])]?$"
    r"|[\[(][\d.,]+ ?[a-zµμ]?m[\])]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Heading:
    text: str = ""
    unit: str | None = None
    role: str = ""

    @property
    def has_other_scale(self) -> bool:
        """Whether it states a factor, or a unit that is no length."""
        return not self.unit and bool(_SCALED.search(self.text) or _NO_LENGTH.search(self.text))


def stated_unit(text: str) -> str | None:
    """The length unit in ``z [µm]``, ``X_(microns)``, ``x in mm`` or ``Raw Micrometer``. A scaled one is none."""
    if _SCALED.search(BRACKETED.sub(" ", text)):
        return None
    if brackets := BRACKETED.findall(text):
        if any(_SCALED.search(inner) for inner in brackets):
            return None
        return next((inner.strip() for inner in reversed(brackets) if is_unit(inner, "length")), None)
    words = re.split(r"[\s_/:,]+", text.strip(" _"))
    scaled = len(words) > 1 and re.match(r"[x×*]?\d\S", words[-2])
    return words[-1] if is_unit(words[-1], "length") and not scaled else None


def _role(text: str) -> str:
    words = re.findall(r"[^\W\d_]+|#", BRACKETED.sub(" ", text).casefold())
    if len(words) > 1 and is_unit(words[-1], "length"):
        words.pop()
    # An axis letter settles "Z position" and "Profile X".
    for candidates in ([word for word in words if word in ("x", "y", "z")], words):
        for word in candidates:
            if role := next((role for role, names in _ROLES.items() if re.fullmatch(names, word)), ""):
                return role
    return ""


def _spaced(line: str) -> list[str]:
    """Split at single spaces, but keep each unit with the name before it."""
    cells: list[str] = []
    for word in re.findall(r"[\[(][^\])]*[\])]|\S+", line):
        follows = word[0] in "[(/" or is_unit(word, "length")
        named = bool(cells) and not is_unit(bare_unit(cells[-1]), "length") and cells[-1][0] not in "[("
        if follows and named:
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _splits(line: str, layout: Layout) -> Iterator[list[str]]:
    """The ways in which a heading may be divided, since it need not share the data's delimiter."""
    if layout.delimiter != " ":
        yield split_cells(line, layout.delimiter)
    yield re.findall(r'"([^"]*)"', line)
    yield from (re.split(pattern, line.strip()) for pattern in (r"\t+", r"\s{2,}|\t", "[;,|]"))
    # Any title splits at its spaces, so the words must name a position or be units.
    words = _spaced(line)
    if any(_role(word) == "x" for word in words) or all(map(stated_unit, words[:2])):
        yield words
    yield re.split(r"(?<=[\])])\s+", line.strip())


def _is_setting(cells: Sequence[str]) -> bool:
    """Whether a line is a name and a value from the preamble, such as ``Z unit,µm`` or ``Profile,Hills``."""
    if any(re.match(r"[-+]?\d|.*(=|:$)", cell) for cell in cells if cell not in ("1/0", "0/1", "1")):
        return True
    if len(cells) == 1 and re.search(r":\s*[-+.]?\d|(unit|einheit)\w*\s*:", cells[0], re.IGNORECASE):
        return True
    if len(cells) != 2:
        return False
    lone_height = _role(cells[0]) == "z" and not (_role(cells[1]) == "x" or all(map(stated_unit, cells)))
    return lone_height or bool(re.search(r"unit|einheit", cells[0], re.IGNORECASE))


def _cells(line: str, layout: Layout) -> list[str] | None:
    """One cell for each column of numbers, if the line can be a row of headings."""
    line = re.sub(r"^ *(#|%|//|!)+ *(?=[^\t,;])", "", line[:5000])
    needed = layout.columns[-1] + 1
    for attempt, cells in enumerate(_splits(line, layout)):
        cells = [cell.strip(' "\t') for cell in cells]
        may_overhang = attempt == 0 and layout.delimiter not in ", "
        if len(cells) >= needed and (may_overhang or not any(cells[max(needed, layout.width) :])):
            picked = [cells[at] for at in layout.columns]
            if any(picked) and not _is_setting(picked):
                return picked
    return None


def read_headings(above: Sequence[str], layout: Layout, source: str) -> list[Heading]:
    """The headings in the last line above the data, or in the last two if one is a row of units."""
    lines = [line for line in above[-6:] if re.search(r"[^\W\d]", line)][-2:]
    rows = [_cells(line, layout) for line in lines]
    names = rows[-1] if rows and rows[-1] else [""] * len(layout.columns)
    units = [stated_unit(name) for name in names]
    only_units = any(units) and all(is_unit(bare_unit(n), "length") for n, u in zip(names, units, strict=True) if u)
    if only_units:
        names = (len(rows) == 2 and rows[0]) or [""] * len(names)
        for name, unit in zip(names, units, strict=True):
            if unit and (own := stated_unit(name)) and conversion(own, "length") != conversion(unit, "length"):
                raise InputError(f"{source}: the heading '{name}' and the unit '{unit}' below it disagree.")
    return [Heading(name, unit or stated_unit(name), _role(name)) for name, unit in zip(names, units, strict=True)]
