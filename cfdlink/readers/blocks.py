"""Finds the block of numbers in an instrument's text export, whatever stands above and below it."""

import math
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from cfdlink.errors import InputError
from cfdlink.readers.layout import FLAGS, NO_VALUE, WIDE, Layout, is_comment, is_number, split_cells
from cfdlink.readers.scan import Floats, check_size
from cfdlink.readers.unread import EXPORT_HEIGHTS
from cfdlink.units.numbers import TWO_READINGS, parse_number

_MAX_TEXT_LINES = 100_000
_FEWEST_NUMBERS = 20
_RULE = re.compile(r"(?=.*--)[-–—\s,;|]+")
_NUMBERED = re.compile(r"^\s*\d+\s*=\s*")
_NEW_CHANNEL = re.compile(r"#\s*(Channel|Kanal|Canal)\w*\s*:", re.IGNORECASE)


class Fault(NamedTuple):
    """A line that looks like a damaged row of data."""

    row: int
    reason: str
    ambiguous: bool = False


@dataclass
class Block:
    """Rows of numbers with nothing but empty lines and comments between them."""

    above: list[str]
    """The lines of text since the block before."""
    width: int
    stop: Fault | None = None
    """What is wrong with the line that ended the block."""
    lead: Fault | None = None
    """The same for the line before the block."""
    numbers: array = field(default_factory=lambda: array("d"))
    rows: array = field(default_factory=lambda: array("l"))

    @property
    def values(self) -> Floats:
        return np.frombuffer(self.numbers).reshape(-1, self.width)


class _NotDataError(Exception):
    """A line is no row of data. ``damaged`` if enough of it is that it was probably meant as one."""

    def __init__(self, reason: str, *, damaged: bool, ambiguous: bool = False) -> None:
        super().__init__(reason)
        self.damaged, self.ambiguous = damaged, ambiguous


class _AmbiguousError(InputError):
    def __init__(self, cell: str) -> None:
        super().__init__(
            f"'{cell}' is ambiguous, since its separator may be the decimal mark or a thousands separator. "
            "Say which with --decimal point or comma."
        )


def _cell_value(cell: str, layout: Layout, position: int) -> float:
    if position in layout.flags:
        return FLAGS.get(cell.lower(), math.nan)
    if not cell or NO_VALUE.fullmatch(cell):
        return math.nan
    if not is_number(cell, layout.delimiter):
        raise InputError(f"'{cell[:40]}' is not a number.")
    try:
        return parse_number(cell, decimal=layout.decimal, thousands=layout.thousands)
    except InputError:
        if TWO_READINGS.fullmatch(cell):
            raise _AmbiguousError(cell) from None
        raise


def _careful_row(line: str, layout: Layout) -> list[float]:
    """Read a row that has markers, empty cells or unusual numbers in it."""
    cells = [cell.strip() for cell in split_cells(line, layout.delimiter)]
    first = layout.columns[0]
    damaged = first < len(cells) and is_number(cells[first], layout.delimiter)
    values = []
    for at in layout.columns:
        try:
            values.append(_cell_value(cells[at] if at < len(cells) else "", layout, at))
        except InputError as error:
            whole = len(cells) == layout.width and any(is_number(cell) for cell in cells)
            looks_like_data = damaged or (whole and bool(re.search(r"(?<!\w)\d", cells[at])))
            ambiguous = isinstance(error, _AmbiguousError)
            raise _NotDataError(f", column {at + 1}: {error}", damaged=looks_like_data, ambiguous=ambiguous) from None
    surplus = layout.delimiter in ", " and any(is_number(cell) for cell in cells[layout.width : layout.width + 1])
    # Without a delimiter to show which cell is missing, only a lone x can be understood.
    lacking = (
        len(cells) <= layout.columns[-1]
        and len(layout.columns) > 2
        and (layout.delimiter == " " or len(layout.columns) > WIDE)
    )
    if surplus or lacking:
        raise _NotDataError(f": {len(cells)} cells, where the other rows have {layout.width}.", damaged=len(cells) > 1)
    if len(values) <= WIDE and all(map(math.isnan, values)) and not all(NO_VALUE.fullmatch(cell) for cell in cells):
        raise _NotDataError(": no numbers.", damaged=False)
    return values


def _read_blocks(lines: Sequence[str], layout: Layout, source: str) -> list[Block]:
    delimiter, width, count = layout.delimiter, layout.width, len(layout.columns)
    split_at = None if delimiter == " " else delimiter
    pick = itemgetter(*layout.columns) if count > 1 else itemgetter(slice(layout.columns[0], layout.columns[0] + 1))
    comma, foreign = layout.decimal == "," and delimiter != ",", "_" if layout.decimal == "." else "."
    blocks, text_lines = [Block([], count)], 0
    block = blocks[0]
    for number, line in enumerate(lines, 1):
        try:
            cells = (line.replace(",", ".") if comma else line).split(split_at)
            if len(cells) != width or foreign in line or line[0] in "#%":
                raise ValueError
            values = list(map(float, pick(cells)))
        except (ValueError, IndexError):
            if not line.strip(' \t,;|"') and (count <= WIDE or line.count(delimiter) < width - 1):
                continue
            try:
                if is_comment(line):
                    if block.rows and not _NEW_CHANNEL.match(line):
                        continue
                    raise _NotDataError("", damaged=False) from None
                values = _careful_row(line, layout)
                if not block.rows and count > 1 and len(split_cells(line, delimiter)) == 1:
                    raise _NotDataError("", damaged=False) from None  # such as the count of points
            except _NotDataError as reason:
                if (text_lines := text_lines + 1) > _MAX_TEXT_LINES:
                    raise InputError(f"{source}, row {number}{str(reason) or ': too many lines of text.'}") from None
                fault = Fault(number, str(reason), reason.ambiguous) if reason.damaged else None
                if block.rows:
                    block.stop = fault
                    blocks.append(block := Block([], count))
                block.above.append(line)
                block.lead = fault
                continue
        block.numbers.extend(values)
        block.rows.append(number)
        if not number % 1024:
            check_size(len(block.numbers) // (1 if count > WIDE else count), source)
    return [block for block in blocks if block.rows]


def _rejoin_pages(blocks: list[Block]) -> list[Block]:
    """Join the blocks that only a repeat of the heading separates, if the first column carries on."""
    joined = blocks[:1]
    for block in blocks[1:]:
        last = joined[-1]
        start, end, following = last.numbers[0], last.numbers[-last.width], block.numbers[0]
        if set(block.above) <= set(last.above) and last.width > 1 and (end - start) * (following - end) > 0:
            last.numbers.extend(block.numbers)
            last.rows.extend(block.rows)
            last.stop = block.stop
        else:
            joined.append(block)
    return joined


def find_block(lines: Sequence[str], layout: Layout, source: str, *, choice: int | None) -> Block:
    """The block of data. A few numbers in the preamble or footer are passed over, but no part of the data ever is."""
    blocks = _rejoin_pages(_read_blocks(lines, layout, source))
    if not blocks:
        cells = (cell.strip() for line in lines[-50:] for cell in split_cells(line, layout.delimiter)[:WIDE])
        if doubt := next(filter(TWO_READINGS.fullmatch, cells), None):
            raise InputError(f"{source}: {_AmbiguousError(doubt)}")
        raise InputError(f"{source}: no rows of numbers found.")
    longest = max(len(block.rows) for block in blocks)
    large = [block for block in blocks if len(block.rows) >= min(30, max(3, longest / 4), longest)]
    scattered = len(large) > 1 or len(lines) > 20 * longest + 100
    if scattered and max(len(block.numbers) for block in blocks) < _FEWEST_NUMBERS:
        raise InputError(
            f"{source} holds a few numbers between lines of text, but no table of heights. {EXPORT_HEIGHTS}"
        )
    if choice is not None and choice > len(large):
        raise InputError(f"{source} has {len(large)} blocks of numbers, and no block {choice}.")
    block = large[(choice or 1) - 1]
    _drop_closing_count(block, lines, layout.delimiter)
    _check_edges(block, blocks, lines, source)
    if len(large) > 1 and choice is None:
        starts = ", ".join(str(block.rows[0]) for block in large[:10])
        raise InputError(f"{source} has {len(large)} blocks of numbers, from rows {starts}. Choose one with --block N.")
    block.above = [line for earlier in blocks[: _index(blocks, block) + 1] for line in earlier.above]
    return block


def _index(blocks: Sequence[Block], block: Block) -> int:
    return next(index for index, other in enumerate(blocks) if other is block)


def _carries_on(before: Block, after: Block) -> bool:
    """Whether the first column runs on from one block into the next at about its usual step."""
    longer = max(before, after, key=lambda block: len(block.rows))
    step = (longer.numbers[-longer.width] - longer.numbers[0]) / max(1, len(longer.rows) - 1)
    jump = after.numbers[0] - before.numbers[-before.width]
    return step != 0 and 0 < jump / step <= 2 * (after.rows[0] - before.rows[-1])


def _check_edges(block: Block, blocks: Sequence[Block], lines: Sequence[str], source: str) -> None:
    """Refuse a block that a damaged row has cut off from the rest of its data."""
    first_column, index = block.values[:, 0], _index(blocks, block)
    for fault, edge in ((block.stop, first_column[-10:]), (block.lead, first_column[9::-1])):
        if fault and (block.width not in range(2, WIDE + 1) or fault.ambiguous or _adjoins(lines[fault.row - 1], edge)):
            raise InputError(f"{source}, row {fault.row}{fault.reason}")
    for before, after in ((blocks[at], blocks[at + 1]) for at in (index - 1, index) if 0 <= at < len(blocks) - 1):
        if len(after.above) == 1 and _carries_on(before, after):
            row, reason, _ = before.stop or Fault(
                before.rows[-1] + 1, f": '{after.above[0][:40]}' interrupts the data."
            )
            raise InputError(f"{source}, row {row}{reason}")


def _drop_closing_count(block: Block, lines: Sequence[str], delimiter: str) -> None:
    """A lone number below the data is a position without a height only if it follows from the others."""
    last = lines[block.rows[-1] - 1]
    if (
        block.width > 1
        and len(split_cells(last, delimiter)) == 1
        and not _adjoins(last, block.values[-11:-1, 0].copy())
    ):
        del block.numbers[-block.width :], block.rows[-1]


def drop_rules(block: Block, lines: Sequence[str]) -> None:
    """A ruled line above or below columns looks like a row of markers for invalid points, but is no point."""
    for row, numbers in ((0, slice(block.width)), (-1, slice(-block.width, None))):
        if block.width > 1 and len(block.rows) > 1 and _RULE.fullmatch(lines[block.rows[row] - 1]):
            del block.numbers[numbers], block.rows[row]


def without_numbering(lines: Sequence[str]) -> Sequence[str]:
    """The rows of an INI-style export, ``17=0.16 0.0 1.25``, without their keys."""
    if not any(_NUMBERED.match(line) for line in lines[len(lines) // 2 :][:3]):
        return lines
    return [_NUMBERED.sub("", line) for line in lines]


def _adjoins(line: str, edge: Floats) -> bool:
    """Whether a line's first number is a next position after ``edge``. That of a line like "3699 points" is not."""
    start = re.search(r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?", line)
    if not start or len(edge) < 2 or np.isnan(edge).any():
        return True
    step = abs(edge[-1] - edge[0]) / (len(edge) - 1)
    # A decimal comma ends the match early, which costs up to 1.
    return bool(abs(float(start[0]) - edge[-1]) <= 3 * step + line[start.end() :].startswith(","))
