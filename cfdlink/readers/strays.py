"""Numbers that stand in a block of data but are none: a bare header above it, or a mesh's faces below it."""

import re
from collections.abc import Sequence

import numpy as np

from cfdlink.errors import InputError
from cfdlink.readers.blocks import Block
from cfdlink.readers.layout import Layout, split_cells

_HEADER_ROWS, _BODY_ROWS, _FEWEST_FACES = 5, 300, 8


def _decimals(line: str, layout: Layout) -> tuple[int, ...]:
    """How many decimals each number of a row is written with."""
    cells = split_cells(line, layout.delimiter)
    found = (re.search(r"[.,](\d*)", cells[at]) if at < len(cells) else None for at in layout.columns)
    return tuple(len(decimals[1]) if decimals else 0 for decimals in found)


def drop_opening_count(block: Block) -> None:
    """A single column may start with the number of its heights."""
    first, *following = block.numbers[:9]
    counts_the_rest = block.width == 1 and len(following) == 8 and first == len(block.rows) - 1
    if counts_the_rest and not min(following) <= first <= max(following):
        del block.numbers[0], block.rows[0]


def check_no_bare_header(block: Block, lines: Sequence[str], layout: Layout, source: str) -> None:
    """Refuse first rows that are written unlike those that follow, unless chance and their values can explain it."""
    rows = block.rows[: _HEADER_ROWS + _BODY_ROWS]
    values = block.values[: len(rows)]
    measured = np.asarray(np.isfinite(values).all(axis=1))
    styles = [_decimals(lines[row - 1], layout) for row in rows]
    body = {style for style, valid in zip(styles[_HEADER_ROWS:], measured[_HEADER_ROWS:], strict=True) if valid}
    if measured[_HEADER_ROWS:].sum() < 10:
        return
    usual = values[_HEADER_ROWS:][measured[_HEADER_ROWS:]]
    always_alike = len(body) == 1 == block.width and len(usual) >= 100
    far = np.abs(values[:, 0] - usual[0, 0]) > 3 * np.ptp(usual[:10, 0])
    stands_apart = (far | always_alike) & (values[:, 0] != 0)
    whole = (usual % 1 == 0).mean(axis=0) > 0.5
    for at in reversed(range(_HEADER_ROWS)):
        unlike = styles[at] not in body if len(body) == 1 else not any(styles[at]) and not whole.all()
        is_marker = re.search(r"999|-3276", lines[rows[at] - 1])
        if unlike and measured[at] and stands_apart[at] and not is_marker:
            raise InputError(
                f"{source}, row {rows[at]}: '{lines[rows[at] - 1].strip()[:40]}' is written unlike the rows below, "
                "so it looks like a header, such as a length or a count. Start the header's rows with #."
            )


def check_no_faces(block: Block, source: str) -> None:
    """Refuse points that are followed by rows of indices into them."""
    if block.width < 3 or len(block.rows) < 2 * _FEWEST_FACES or (block.values[-_FEWEST_FACES:] % 1 != 0).any():
        return
    fractional = np.flatnonzero((block.values % 1 != 0).any(axis=1))
    points = int(fractional[-1]) + 1 if fractional.size else 0
    faces = block.values[points:, -3:]
    if len(fractional) > points / 2 and faces.min() >= 0 and faces.max() <= points + 1 and np.ptp(faces, axis=0).all():
        raise InputError(
            f"{source}, row {block.rows[points]}: whole numbers follow the points, like the faces of a mesh. "
            "Export the surface as STL, PLY or OBJ, or its points alone."
        )
