"""Each drawing is made from the wall that it must give back. Lengths are in mm."""

import ezdxf
import numpy as np
import pytest

from cfdlink.errors import InputError
from cfdlink.geometry.part import read_part

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
WALL = np.array([(0, 3.75), (12, 3.75), (12, 2.75), (22, 2.75), (23, 3.75), (30, 3.75)])
SECTION = np.vstack([WALL, [(30, 5), (0, 5)]])
CENTRE = {"linetype": "CENTER"}


@pytest.fixture
def read(tmp_path):
    def call(draw, *, units=4, version="R2010", fmt="asc", **options):
        document = ezdxf.new(version, setup=["linetypes"], units=units)
        draw(document.modelspace())
        document.saveas(tmp_path / "part.dxf", fmt=fmt)
        bore = read_part(tmp_path / "part.dxf", **options)
        return np.column_stack([bore.profile.x, bore.profile.r]) * 1e3, {notice.code for notice in bore.notices}

    return call


def half(space):
    space.add_polyline2d(SECTION, close=True)


def fluid(space):
    space.add_lwpolyline([(0, 0), *WALL, (30, 0)], close=True)


def upright(space):
    space.add_lwpolyline(SECTION[:, ::-1], close=True)


def whole(space):
    for side in (1, -1):
        space.add_lwpolyline(SECTION * [1, side] + [100, 80], close=True)
    space.add_line((112, 77.25), (112, 82.75))


def sheet(space):
    whole(space)
    space.add_line((97, 80), (133, 80), dxfattribs=CENTRE)
    space.add_lwpolyline([(0, 0), (297, 0), (297, 210), (0, 210)], close=True)
    space.add_circle((170, 80), 5)
    space.add_linear_dim((115, 95), (100, 85), (130, 85)).render()


def hatched_block(space):
    block = space.doc.blocks.new("section")
    hatch = block.add_hatch()
    hatch.set_pattern_fill("ANSI31")
    hatch.paths.add_polyline_path(SECTION)
    block.add_line((0, -1), (30, -1))
    block.add_line((-2, 0), (32, 0), dxfattribs=CENTRE)
    space.add_blockref("section", (50, 20), dxfattribs={"rotation": 30})


@pytest.mark.parametrize("draw", [half, fluid, upright, whole, sheet, hatched_block])
def test_a_section_is_exact(read, draw):
    wall, codes = read(draw)
    np.testing.assert_allclose(wall, WALL, atol=1e-4)
    assert codes == ({"axis-assumed"} if draw in (fluid, whole) else set())


def test_an_arc_is_followed(read):
    wall, _ = read(
        lambda space: space.add_lwpolyline([(0, 5, 0.4142136), (2, 3, 0), (9, 3, 0)], format="xyb"), fmt="bin"
    )
    x = np.linspace(0.1, 2, 100)
    np.testing.assert_allclose(np.interp(x, *wall.T), 5 - np.sqrt(4 - (x - 2) ** 2), atol=2e-3)


def test_units(read):
    np.testing.assert_allclose(read(half, units=1)[0], WALL * 25.4)
    wall, codes = read(half, units=1, unit="mm")
    assert (wall[0, 1], codes) == (pytest.approx(3.75), {"unit-overridden"})
    with pytest.raises(InputError, match="--unit"):
        read(half, units=0)


def test_a_section_away_from_the_origin_needs_its_axis(read):
    def moved(space):
        space.add_lwpolyline(SECTION + np.array([100, 80]), close=True)

    assert "axis-assumed" in read(moved)[1]
    np.testing.assert_allclose(read(moved, axis="x@0mm,80mm,0mm")[0], WALL)


def test_a_line_through_the_bore_is_refused(read):
    with pytest.raises(InputError, match="cross the axis"):
        read(lambda space: (sheet(space), space.add_line((105, 79), (110, 81))))
