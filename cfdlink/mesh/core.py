"""gmsh fills the space between the wall layers and the axis.

Under a gentle wall the cells are structured and stretched. Around a steep one they are free quadrangles,
refined along the shear layer that leaves each edge.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from cfdlink.geometry.gmsh_session import gmsh_model
from cfdlink.geometry.plane import Floats, Indices, graded, headings, turns
from cfdlink.mesh.layers import geometric_shares
from cfdlink.mesh.spacing import EDGE_SIZE, WallNodes

STEEP = np.radians(38)
RADIAL_CELLS = 12
FIRST_RADIAL_CELL = 0.028  # of the height of the core
FREE_SIZE = 0.11  # largest free cell, in radii of the jet
SHEAR_LAYER_GROWTH = 0.035
MAX_SHEAR_LAYERS = 12


@dataclass(frozen=True)
class _Block:
    first: int  # wall nodes
    last: int
    structured: bool


def mesh_core(
    wall: WallNodes, top: Floats, *, resolved: bool, refinement: float, quads: bool
) -> tuple[Floats, Indices]:
    """Nodes, of which the first are ``top``, and cells. A triangle repeats its last node."""
    blocks = _split_into_blocks(wall, top)
    steps = _radial_steps(wall, resolved, refinement)
    with gmsh_model() as gmsh:
        geo = gmsh.model.geo
        tops = [geo.addPoint(x, r, 0) for x, r in top]
        feet = {
            node: geo.addPoint(top[node, 0], 0, 0)
            for node in sorted({n for block in blocks if block.structured for n in range(block.first, block.last + 1)})
        }
        cuts = {node: geo.addLine(tops[node], feet[node]) for node in [0] + [block.last for block in blocks]}
        for cut in cuts.values():
            geo.mesh.setTransfiniteCurve(cut, len(steps) + 1, "Progression", steps[1] / steps[0])
        for block in blocks:
            _add_block(geo, block, tops, feet, cuts, quads)
        geo.synchronize()
        _set_free_sizes(gmsh, wall, blocks, refinement)
        gmsh.model.mesh.generate(2)
        return _read_cells(gmsh, tops)


def _radial_steps(wall: WallNodes, resolved: bool, refinement: float) -> Floats:
    """The heights of the structured cells from the layers to the axis, as shares of the whole."""
    count, first = RADIAL_CELLS, FIRST_RADIAL_CELL
    if not resolved:
        # A sudden jump behind the wall function's cell would raise the friction by over 10 %.
        first = min(float(np.min(wall.first_cell / wall.points[:, 1])), 1 / count)
        count = max(count, round(np.log(1 + 0.2 / first) / np.log(1.2)))
    return np.diff(geometric_shares(np.array([first / refinement]), max(round(count * refinement), 3))[0])


def _split_into_blocks(wall: WallNodes, top: Floats) -> list[_Block]:
    x, r = top.T
    heading = headings(top)
    steep = np.abs(heading) > STEEP
    free = np.zeros(len(steep), dtype=bool)
    for first, last in _runs(steep):
        inner, rise = r[first : last + 1].min(), max(r[last] - r[first], 0)
        start, end = x[first : last + 1].min(), x[first : last + 1].max()
        drop = max(r[first] - r[last], 0)
        free |= (x[1:] > start - max(0.35 * inner, 0.5 * drop)) & (x[:-1] < end + max(0.35 * inner, 3.5 * rise))
    free[:2] = free[-2:] = False
    for first, last in _runs(~free)[1:-1]:
        free[first:last] = last - first < 6
    bounds = [0, *(np.flatnonzero(np.diff(free)) + 1), len(free)]
    return [_Block(int(first), int(last), not free[first]) for first, last in pairwise(bounds)]


def _runs(flags: np.ndarray) -> list[tuple[int, int]]:
    change = np.flatnonzero(np.diff(np.concatenate([[False], flags, [False]])))
    return list(zip(change[::2], change[1::2], strict=True))


def _add_block(
    geo: Any, block: _Block, tops: list[int], feet: dict[int, int], cuts: dict[int, int], quads: bool
) -> None:
    def chain(points: list[int]) -> list[int]:
        lines = [geo.addLine(start, end) for start, end in pairwise(points)]
        for line in lines:
            geo.mesh.setTransfiniteCurve(line, 2)
        return lines

    nodes = range(block.first, block.last + 1)
    roof = chain([tops[node] for node in reversed(nodes)])
    axis = chain([feet[n] for n in nodes]) if block.structured else [geo.addLine(feet[block.first], feet[block.last])]
    surface = geo.addPlaneSurface([geo.addCurveLoop([cuts[block.first], *axis, -cuts[block.last], *roof])])
    if block.structured:
        corners = [tops[block.first], feet[block.first], feet[block.last], tops[block.last]]
        geo.mesh.setTransfiniteSurface(surface, cornerTags=corners)
    else:
        geo.mesh.setSmoothing(2, surface, 4)
    if block.structured or quads:
        geo.mesh.setRecombine(2, surface)


def _set_free_sizes(gmsh: Any, wall: WallNodes, blocks: list[_Block], refinement: float) -> None:
    x, r = wall.points.T
    free = np.zeros(len(x), dtype=bool)
    for block in blocks:
        free[block.first : block.last] = not block.structured
    # The edges that shed a shear layer are where the wall's cells are shortest; the innermost matter most.
    lowest = (wall.size <= np.roll(wall.size, 1)) & (wall.size < np.roll(wall.size, -1))
    jutting = np.convolve(turns(wall.points), np.ones(3), "same") > 0
    edges = np.flatnonzero(free & lowest & jutting & (wall.size < 3 * EDGE_SIZE * r))
    edges = edges[np.argsort(r[edges], kind="stable")[:MAX_SHEAR_LAYERS]]
    jet = graded(r, np.maximum.accumulate(x), 0.12, 1.0)
    formulas = [f"{FREE_SIZE * 1.5 * r.max():.9f}"]
    for edge in edges:
        behind, before = f"Max(x-({x[edge]:.9f}),0)", f"Max(({x[edge]:.9f})-x,0)"
        aside = f"Max(Abs(y-{r[edge]:.9f})-0.1*{behind},0)"
        formulas.append(f"{1.6 * wall.size[edge]:.9f}+{SHEAR_LAYER_GROWTH}*{behind}+0.2*Sqrt({before}^2+{aside}^2)")
        formulas.append(f"{FREE_SIZE * jet[edge]:.9f}+0.02*{behind}+0.15*{before}+0.15*{aside}*Step(y-{r[edge]:.9f})")
    field = gmsh.model.mesh.field
    tags = [field.add("MathEval") for _ in formulas]
    for tag, formula in zip(tags, formulas, strict=True):
        field.setString(tag, "F", f"({formula})/{refinement:.9f}")
    smallest = field.add("Min")
    field.setNumbers(smallest, "FieldsList", tags)
    field.setAsBackgroundMesh(smallest)


def _read_cells(gmsh: Any, tops: list[int]) -> tuple[Floats, Indices]:
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    leading = np.array([gmsh.model.mesh.getNodes(0, point)[0][0] for point in tops])
    order = np.concatenate([leading, np.setdiff1d(tags, leading)])
    number = np.empty(int(tags.max()) + 1, dtype=np.int64)
    number[order] = np.arange(len(order))
    nodes = np.empty((len(order), 2))
    nodes[number[tags]] = coordinates.reshape(-1, 3)[:, :2]
    triangles = number[gmsh.model.mesh.getElementsByType(2)[1]].reshape(-1, 3)
    quadrangles = number[gmsh.model.mesh.getElementsByType(3)[1]].reshape(-1, 4)
    return nodes, np.vstack([quadrangles, triangles[:, [0, 1, 2, 2]]])
