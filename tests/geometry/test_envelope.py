"""Envelopes, and that every wall of a family keeps to its limits."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfdlink import InputError, Profile
from cfdlink.geometry import Envelope, read_envelope, read_part
from cfdlink.geometry.forming import Forming
from cfdlink.geometry.part.dxf_file import write_dxf
from cfdlink.geometry.wall_family import MOST_PARAMETERS, WallFamily


def profile(*points):
    return Profile(*(np.array(points).T * 1e-3))


def envelope(*rows):
    return Envelope(*(np.array(rows).T * 1e-3))


def family(wall, rows, flank=None, radius=None):
    forming = Forming(flank and math.radians(flank), radius and radius * 1e-3)
    return WallFamily(wall, envelope(*rows), forming, ["forward", "reverse"])


def points(wall):
    return (np.column_stack([wall.x, wall.r]) * 1e3).round(5).tolist()


DRAWN = profile((0, 3.75), (0, 2.5), (27, 2.5), (27, 4))
ENDS = [(0, 2.5, 3.5), (8, 2.5, 3.5), (8, 2.5, 2.5), (19, 2.5, 2.5), (19, 2.5, 3.5), (27, 2.5, 3.5)]
STEP = profile((0, 5), (0, 10))
OBSTACLE = [(0, 2, 3.75), (10, 2, 3.75), (10, 2, 2.6), (14, 2, 2.6), (14, 2, 4), (27, 2, 4)]
ROOMS = {
    "ends": (DRAWN, ENDS),
    "diffuser": (STEP, [(0, 5, 10), (200, 5, 10)]),
    "obstacle": (DRAWN, OBSTACLE),
    "long throat": (profile((0, 4), (0, 2), (90, 2), (90, 4)), [(5, 2, 3), (85, 2, 3)]),
    "forced step": (DRAWN, [(0, 2, 3.7), (12, 2, 2.6), (12, 3, 4), (27, 3, 4)]),
    "on a cone": (profile((0, 3), (40, 5)), [(10, 3, 5), (30, 3, 5)]),
}


@pytest.mark.parametrize(
    "rows", [ENDS, [(0, 3.75, 3.75), *ENDS, (27, 4, 4)], [(-5, 3.75, 3.75), (0, 3.75, 3.75), *ENDS]]
)
def test_the_plain_wall_is_of_straight_cones_however_the_pipes_are_given(rows):
    walls = family(DRAWN, rows)
    cones = [[0, 3.75], [0, 3.5], [8, 2.5], [19, 2.5], [27, 3.5], [27, 4]]
    assert points(walls.wall(walls.plain, "plain"))[-6:] == cones


def test_an_envelope_that_misses_a_step_by_a_hair_reaches_it():
    walls = family(DRAWN, [(0.004, 2.5, 3.5), *ENDS[1:-1], (26.99, 2.5, 3.5)])
    assert points(walls.wall(walls.plain, "plain")) == [[0, 3.75], [0, 3.5], [8, 2.5], [19, 2.5], [27, 3.5], [27, 4]]


def test_the_plain_wall_is_pulled_taut_over_an_obstacle():
    walls = family(DRAWN, OBSTACLE)
    assert points(walls.wall(walls.plain, "plain")) == [[0, 3.75], [10, 2.6], [14, 2.6], [27, 4]]


def test_a_diffuser_with_room_to_spare_begins_as_a_cone_of_six_degrees():
    walls = family(*ROOMS["diffuser"])
    wall = walls.wall(walls.plain, "plain")
    assert math.degrees(2 * math.atan((wall.r[1] - wall.r[0]) / (wall.x[1] - wall.x[0]))) == pytest.approx(6, abs=0.01)


@settings(max_examples=60)
@given(
    room=st.sampled_from(sorted(ROOMS)),
    flank=st.sampled_from([None, 12, 40]),
    radius=st.sampled_from([None, 0.4, 6]),
    point=st.lists(st.floats(0, 1), min_size=MOST_PARAMETERS, max_size=MOST_PARAMETERS),
)
def test_every_wall_keeps_to_the_envelope_the_flank_and_the_radius(room, flank, radius, point):
    original, rows = ROOMS[room]
    walls = family(original, rows, flank, radius)
    wall = walls.wall(point[: len(walls.plain)], "trial")
    assert (wall.r[0], wall.r[-1]) == pytest.approx((original.r[0], original.r[-1]))
    x, low, high = np.array(rows).T * 1e-3
    at = np.random.default_rng(0).uniform(x[0], x[-1], 3000)
    r = np.interp(at, wall.x, wall.r)
    assert (r >= np.interp(at, x, low) - 3e-9).all() and (r <= np.interp(at, x, high) + 3e-9).all()
    dx, dr = np.diff(wall.x), np.diff(wall.r)
    assert np.count_nonzero(dx == 0) == {"ends": 2, "long throat": 2, "forced step": 2}.get(room, 0)
    assert np.degrees(np.arctan(np.abs(dr[dx > 0] / dx[dx > 0]))).max() <= (flank or 90)
    if radius:  # of the circle through each three points
        turn, chord = np.abs(np.diff(np.arctan2(dr, dx))), np.hypot(dx[1:] + dx[:-1], dr[1:] + dr[:-1])
        smooth = (dx[1:] > 0) & (dx[:-1] > 0)
        assert (2 * np.sin(turn) / chord)[smooth].max(initial=0) <= 1 / (radius * 1e-3)
        assert np.degrees(turn[smooth]).max(initial=0) < 12


def test_an_original_with_square_edges_is_admitted_only_where_any_flank_can_be_made():
    assert family(DRAWN, ENDS).admits(DRAWN)
    assert not family(DRAWN, ENDS, flank=45).admits(DRAWN)
    assert not family(DRAWN, [(0, 2, 3.75), (27, 2.8, 4)]).admits(DRAWN)


@pytest.mark.parametrize(
    ("limits", "words"), [({"flank": 5}, "flanks of at most 5°"), ({"radius": 40}, "radii of at least 40 mm")]
)
def test_limits_that_no_wall_can_keep_are_refused_with_the_place(limits, words):
    with pytest.raises(InputError, match=f"no wall with {words} fits between x = 0 and 8 mm. The closest leaves it by"):
        family(DRAWN, ENDS, **limits)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0,2,3\n8,3.6,3.5", "row 3: at x = 8 mm r_min is 3.6 mm, above r_max"),
        ("0,2,3\n8,2,3\n7,2,3", "row 4: x falls from 8 to 7 mm"),
        ("0,0,0\n8,2,3", "row 2: at x = 0 mm r_max is 0 mm, so the bore is closed"),
        ("0,2,3\n8,,3", "row 3, column r_min_mm: the cell is empty"),
        ("0,2,2\n8,2,2\n8,2,3", "nothing to optimise"),
        ("0,2,3", "at least two points"),
        ("100,2,3\n108,2,3", "profile's own x"),
    ],
)
def test_an_impossible_envelope_is_refused_with_the_place(tmp_path, rows, words):
    (tmp_path / "room.csv").write_text(f"x_mm,r_min_mm,r_max_mm\n{rows}\n")
    with pytest.raises(InputError, match=words):
        read_envelope(tmp_path / "room.csv").around(DRAWN)


def test_diameters_and_other_units_are_read(tmp_path):
    (tmp_path / "room.csv").write_text("x [cm];Min diameter [mm];Max diameter [mm]\n0;5;7\n0,8;5;7,5\n")
    room = read_envelope(tmp_path / "room.csv")
    assert np.array([room.x, room.r_min, room.r_max]) * 1e3 == pytest.approx(
        np.array([[0, 8], [2.5, 2.5], [3.5, 3.75]])
    )


def test_the_dxf_reads_back_as_the_wall(tmp_path):
    walls = family(DRAWN, ENDS, radius=1)
    wall = walls.wall(walls.guess, "best")
    write_dxf(Profile(wall.x, wall.r, synthetic=True), tmp_path / "best.dxf")
    found = read_part(tmp_path / "best.dxf").profile
    at = np.linspace(0.01, 26.99, 500) * 1e-3
    assert found.synthetic and (found.r[0], found.r[-1]) == pytest.approx((0.00375, 0.004))
    from_stub = at + wall.inlet_diameter  # a part's x counts from its end
    assert np.interp(from_stub, found.x, found.r) == pytest.approx(np.interp(at, wall.x, wall.r), abs=2e-6)
