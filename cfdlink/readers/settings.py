"""The settings that an instrument writes above its numbers, and the scales among them."""

import re
from collections.abc import Iterator, Sequence

from cfdlink.readers.headings import BRACKETED, stated_unit
from cfdlink.readers.options import unit_size
from cfdlink.tables.header import bare_unit
from cfdlink.units import is_unit
from cfdlink.units.numbers import parse_number

Size = tuple[float, str | None]

PITCH = r"(x ?y? )?(pitch|spacing|step|step size|increment|pixel ?size|sampling interval|sample spacing)( x)?"
PITCH += r"|xy (calibration|justierung)|dx|cell ?size"
Y_PITCH = r"y (pitch|spacing|step|step size|increment|pixel ?size)|(pitch|spacing|step|pixel ?size) y|dy"
X_UNIT = r"(x|xy|x axis|lateral|length|position) ?units?|units? x|x einheit|einheit x"
Z_UNIT = r"(z|z axis|height|vertical|value|data) ?units?|units? z|z einheit|einheit z"
ANY_UNIT = r"units?|einheit(en)?"
MARKER = r"(invalid|missing|bad|no ?data|void)( (point|pixel|data))?( (value|marker))|nodata value"
EXTENT = r"(x|scan|profile|traverse|measurement|measuring|total)? ?(length|width)|x (size|range)|messlänge"
_COUNT_SIZE = r"(z|height) (conversion|scale|scaling) factor"

# A space alone may set off a number, but "Step 2" is a title.
_SETTING = re.compile(r"([^\W\d][^:=,;\t|]{0,60}?)(?:\s*[:=,;\t|][\s:=,;|]*|(?<![Ss]tep) +(?=[-+.]?\d[^:=;\t|]*$))(.*)")
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?0?\d{1,2})?"
_PER_COUNT = r" ?(?:/|per )(?:count|digit|lsb|bit)s?"
_PER_POINT = r" ?(?:/|per )(?:pixel|px|sample|point)"
_SCALE_WORDS = re.compile(
    rf"scal(?:e|ing)|skalierung|maßstab|fa[ck]tor|multipl|conversion|calibration|\blsb\b|bit2nm|{_PER_COUNT}"
    r"|\b(?:z|height|vertical) (?:gain|increment)"
)
_SPACING_WORDS = re.compile(rf"pitch|spacing|increment|pixel ?size|(?:step|cell) ?size|sampling interval|{_PER_POINT}")
_LATERAL = re.compile(r"\b(?:x|y|xy|lateral|horizontal) ?(?:axis )?(?:scal|calib|fa[ck]tor)|(?:scale|factor) [xy]\b")
_NO_SCALE = re.compile(r"date|datum|time|\b(?:file|colou?r|gr[ae]y|display|plot|full|name|comment)|\d[-./]\d+[-./]\d")


def read_size(text: str, unit: str | None = None) -> Size | None:
    """A number, and its length unit if it has one."""
    match = re.fullmatch(rf"({_NUMBER})[\s,;]*(.*?)(?:{_PER_POINT}|{_PER_COUNT})?", text)
    if not match or (match[2] and not is_unit(bare_unit(match[2]), "length")):
        return None
    number = match[1].rstrip(",")
    return parse_number(number, decimal="," if "," in number else "."), bare_unit(match[2]) or unit


def in_unit_of(size: Size, other: Size) -> float:
    return size[0] * unit_size(size[1]) / unit_size(other[1]) if size[1] and other[1] else size[0]


def _name(key: str) -> str:
    words = re.split(r"[\s_-]+", BRACKETED.sub("", key).strip())
    return " ".join(words[:-1] if len(words) > 1 and is_unit(words[-1], "length") else words)


def numbers_in(line: str) -> list[float]:
    return [float(number.replace(",", ".")) for number in re.findall(rf"(?<![\w.]){_NUMBER}", line)]


class Settings:
    """The ``name: value`` lines of a preamble. Of two with one name, the one nearer to the data counts."""

    def __init__(self, above: Sequence[str]) -> None:
        tidy = (re.sub(r'^[\s#%/!]+|"|-> ?', "", line[:300]).rstrip(" \t,;") for line in above)
        # Several settings may share a line, as in "h=305 w=75".
        self.lines = [part for line in tidy for part in re.split(r"(?<=\d) +(?=[a-zA-Z]+=)", line)]
        self._pairs = [(pair[1].casefold(), pair[2]) for pair in map(_SETTING.fullmatch, self.lines) if pair]

    def find(self, names: str) -> tuple[str, str] | None:
        return next((pair for pair in reversed(self._pairs) if re.fullmatch(names, _name(pair[0]))), None)

    def unit(self, names: str) -> str | None:
        found = self.find(names)
        return bare_unit(found[1]) if found and is_unit(bare_unit(found[1]), "length") else None

    def size(self, names: str) -> Size | None:
        found = self.find(names)
        return read_size(found[1], stated_unit(found[0])) if found else None

    def count(self, names: str) -> int | None:
        size = self.size(names)
        return int(size[0]) if size and not size[1] and size[0] >= 1 and size[0] % 1 == 0 else None

    def neighbouring_counts(self) -> Iterator[tuple[int, int]]:
        """Each two whole numbers above 1 that stand side by side, as a bare width and height do."""
        for line in self.lines:
            for pair in re.finditer(r"(?<![\w.])(?=(\d{1,9})[\s,;x×]+(\d{1,9})(?![\w.]))", line):
                if min(counts := (int(pair[1]), int(pair[2]))) > 1:
                    yield counts

    def count_size(self) -> tuple[str, str] | None:
        """The length of one count as a unit, and the line that plainly states it."""
        for line in reversed(self.lines):
            if not (pair := _SETTING.fullmatch(line)):
                continue
            key = pair[1].casefold()
            per_count = re.search(_PER_COUNT, line.casefold()) and not re.search(r"\b(x|y|xy|encoder)\b", _name(key))
            size = read_size(pair[2], stated_unit(re.sub(_PER_COUNT, "", key)))
            if (per_count or re.fullmatch(_COUNT_SIZE, _name(key))) and size and size[1] and size[0] > 0:
                return f"{size[0]:e} {size[1]}", line
        return None

    def stated_scales(self) -> Iterator[tuple[str, str]]:
        """Each line that states a spacing ("x" or "y") or a factor on the heights ("z")."""
        for line in self.lines:
            words, numbers = re.sub(r"[_-](?=[a-z])", " ", line.casefold()), numbers_in(line)
            if not any(numbers) or _NO_SCALE.search(words):
                continue
            upright = re.search(r"\b(z|height|vertical|focus)\b", words)
            if _LATERAL.search(words) or (_SPACING_WORDS.search(words) and not upright):
                if numbers != [1] or size_in(line)[1]:
                    yield "y" if re.search(r"\b(y|row|line)\b", words) else "x", line
            elif _SCALE_WORDS.search(words) and (set(numbers) != {1} or size_in(line)[1]):
                yield "z", line


def size_in(line: str) -> Size:
    pair = _SETTING.fullmatch(line)
    return (pair and read_size(pair[2], stated_unit(pair[1]))) or (0.0, None)
