"""Passages that are built here from rings, in mm. Every expected value is that of their drawing."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cfdlink import InputError, Profile
from cfdlink.geometry import solid_survey
from cfdlink.geometry.revolving import revolve_profile
from cfdlink.geometry.solid import RIM_POINTS, Enclosure, Port

X, Y, Z = np.eye(3)
CIRCLE = Port((0, 0, 0), (1, 0, 0), 2).rim()
TURN = Rotation.from_rotvec([0.4, -1.1, 0.7])


def skin(rings):
    here = np.asarray(rings)
    beside = np.roll(here, -1, axis=1)
    return np.stack([here[:-1], beside[:-1], beside[1:], here[:-1], beside[1:], here[1:]], axis=2).reshape(-1, 3, 3)


def turned(x, r):
    return np.array([along * X + radius * CIRCLE for along, radius in zip(x, r, strict=True)], dtype=float)


def enclosed(rings, *bodies, walls=None, out=X):
    corners = np.concatenate([skin(rings) if walls is None else walls, *map(skin, bodies)]) / 1e3
    inlet, outlet = (
        Port(
            tuple(ring.mean(axis=0) / 1e3),
            tuple(direction),
            round(np.linalg.norm(ring[0] - ring.mean(axis=0)) / 500, 9),
        )
        for ring, direction in ((rings[0], -X), (rings[-1], out))
    )
    return Enclosure(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3), inlet, outlet)


def posed(enclosure):
    inlet, outlet = (
        Port(tuple(TURN.apply(port.centre) + 0.1), tuple(TURN.apply(port.direction)), port.diameter)
        for port in enclosure.ports
    )
    return Enclosure(TURN.apply(enclosure.points) + 0.1, enclosure.triangles, inlet, outlet)


def survey(enclosure):
    return solid_survey.survey_enclosure(enclosure, name="part")


def elbow(radius):
    """Of 90° and a bore of 6, with legs of 12. A radius of 0 is a mitre."""
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, np.pi / 2, 25), Z))
    arc = [turn.apply(3 * CIRCLE - radius * Y) + radius * Y for turn in turns]
    corner = arc if radius else [3 * (CIRCLE - CIRCLE[:, 1:2] * X)]
    return enclosed([arc[0] - 12 * X, *corner, arc[-1] + 12 * Y], out=Y)


def pipe_with_hole():
    """A bore of 6 and 12 long, with a square hole of 1.9 about (6, 0, 3)."""
    rings = turned([0, 5, 7, 12], [3] * 4)
    walls = skin(rings)
    middles = walls.mean(axis=1)
    return rings, walls[(np.abs(middles[:, :2] - [6, 0]).max(axis=1) > 1) | (middles[:, 2] < 0)]


def tee():
    """That hole leads into a dead leg, which is 8 deep."""
    rings, walls = pipe_with_hole()
    arc = 3 * CIRCLE[(np.abs(CIRCLE[:, 1]) < 1 / 3) & (CIRCLE[:, 2] > 0)]
    arc = arc[arc[:, 1].argsort()]
    edge = np.vstack([arc + 5 * X, arc[::-1] + 7 * X])
    return enclosed(rings, [edge, edge * [1, 1, 0] + 11 * Z, 0 * edge + [6, 0, 11]], walls=walls)


def lobed(lobes, depth=0.03, phase=0.3):
    angle = np.linspace(0, 2 * np.pi, RIM_POINTS, endpoint=False)
    x = np.linspace(0, 13, 53)
    pressed = np.interp(x, [3, 5, 8, 10], [0, 1, 1, 0])
    rings = turned(x, 3 - 0.8 * pressed)
    rings[..., 1:] *= 1 + depth * np.outer(pressed, np.cos(lobes * (angle - phase)))[..., None]
    return rings


def place_in(error):
    return np.array(re.search(r"\(([^)]*)\) mm", str(error.value))[1].split(","), dtype=float)


@pytest.fixture(autouse=True)
def small_grids(monkeypatch):
    monkeypatch.setattr(solid_survey, "_MOST_NODES", 150_000)
    monkeypatch.setattr(solid_survey, "_CHEAP_NODES", 50_000)


def test_a_pipe_is_plain_in_any_pose_and_its_balls_reach_from_face_to_face():
    pipe = enclosed(turned([0, 12], [3, 3]))
    solid = survey(posed(pipe))
    assert set(solid.profile.r) == {3e-3}
    assert solid.profile.x[[0, -1]] == pytest.approx([0, 12e-3], rel=1e-3)
    assert solid.volume == pytest.approx(np.pi * 9 * 12e-9, rel=0.005)
    assert solid.balls[:, 3] == pytest.approx(3e-3, rel=0.02)
    assert solid.speeds == pytest.approx(1, rel=0.02)
    along = (solid.balls[:, :3] - 0.1) @ TURN.apply(X)
    assert [along.min(), along.max()] == pytest.approx([0, 12e-3], abs=1e-3)
    assert solid.mirrors @ np.vstack([solid.mirrors, TURN.apply(X)]).T == pytest.approx(np.eye(2, 3), abs=1e-9)


@pytest.mark.parametrize(
    ("x", "r"),
    [([0, 4, 4, 4.5, 4.5, 9], [3, 3, 1.5, 1.5, 3, 3]), ([0, 2, 6, 9], [3, 3, 2, 2]), ([5, 5], [3, 2])],
    ids=["orifice", "reducer", "step"],
)
def test_a_revolved_profile_is_found_again(x, r):
    profile = Profile(np.array(x) / 1e3, np.array(r) / 1e3)
    exact = revolve_profile(profile)
    assert exact.profile is profile
    assert exact.balls[:, 3].min() == pytest.approx(min(r) / 1e3, rel=0.03)
    solid = survey(exact.enclosure)
    assert solid.volume == pytest.approx(exact.volume, rel=0.01, abs=1e-9)
    assert solid.profile.r[[0, -1]].tolist() == profile.r[[0, -1]].tolist()
    assert solid.profile.r.min() == pytest.approx(min(r) / 1e3, rel=0.03)
    assert solid.balls[:, 3].min() == pytest.approx(min(r) / 1e3, rel=0.05)
    assert solid.profile.x[-1] == pytest.approx(np.ptp(profile.x), abs=1e-4)
    assert len(solid.centre_line) == len(solid.profile.x)


def test_a_scan_is_thinned_before_it_is_revolved():
    x = np.linspace(0, 0.03, 5000)
    solid = revolve_profile(Profile(x, 3e-3 + np.random.default_rng(1).normal(0, 3e-6, len(x))))
    assert len(solid.enclosure.points) <= 400 * RIM_POINTS
    assert solid.enclosure.points[-RIM_POINTS:] == pytest.approx(solid.enclosure.outlet.rim())


@pytest.mark.parametrize("radius", [0, 4, 12])
def test_an_elbow_keeps_its_bore_and_has_one_mirror(radius):
    solid, length = survey(posed(elbow(radius))), 24 + np.pi / 2 * radius
    assert solid.profile.r == pytest.approx(3e-3, rel=0.03)
    assert solid.profile.x[-1] == pytest.approx(length / 1e3, rel=0.005 if radius else 0.04)  # it cuts a corner
    assert solid.volume == pytest.approx(np.pi * 9e-9 * length, rel=0.005)
    assert np.abs(solid.mirrors @ TURN.apply(Z)) == pytest.approx([1])


def test_a_dead_leg_has_volume_and_still_balls_but_is_not_in_the_profile():
    solid = survey(tee())
    assert solid.profile.r == pytest.approx(3e-3, rel=0.03)
    width = 6 * np.sin(np.radians(18.75))  # between the last points of the rim that are within the hole
    assert solid.volume == pytest.approx((np.pi * 9 * 12 + 2 * width * 8.05) * 1e-9, rel=0.005)
    in_leg = solid.balls[:, 2] > 5e-3
    assert in_leg.any()
    assert solid.balls[in_leg, 3] == pytest.approx(width / 2e3, rel=0.1)
    assert solid.speeds[in_leg].max() < 0.05
    assert np.abs(solid.mirrors @ Y) == pytest.approx([1])


def test_balls_fit_an_annular_gap_but_no_shallow_groove():
    wall = turned([0, 1, 1, 1.8, 1.8, 13], [3, 3, 3.5, 3.5, 3, 3])
    solid = survey(enclosed(wall, turned([6, 6, 11, 11], [0, 2, 2, 0])))
    in_gap = np.abs(solid.balls[:, 0] - 8.5e-3) < 1.5e-3
    assert in_gap.sum() > 100
    assert solid.balls[in_gap, 3] == pytest.approx(0.5e-3, rel=0.05)
    assert solid.speeds[in_gap] == pytest.approx(9 / 5, rel=0.05)
    assert solid.balls[solid.balls[:, 0] < 3e-3, 3].min() > 2.8e-3
    assert solid.profile.r.min() == pytest.approx(np.sqrt(5) / 1e3, rel=0.03)


@pytest.mark.parametrize(("lobes", "count"), [(2, 2), (3, 1), (6, 2), (8, 2)])
def test_the_mirrors_of_lobes_are_found_in_any_pose(lobes, count):
    normals = TURN.inv().apply(survey(posed(enclosed(lobed(lobes)))).mirrors)
    assert len(normals) == count
    # Each plane runs through a crest or a valley.
    angles = np.arctan2(normals @ CIRCLE[RIM_POINTS // 4], normals @ CIRCLE[0]) + np.pi / 2
    assert np.sin(lobes * (angles - 0.3)) == pytest.approx(0, abs=0.05)


def test_noise_keeps_the_mirrors_but_pins_that_are_thinner_than_a_cube_do_not():
    rings = turned(np.linspace(0, 12, 61), [3] * 61)
    rings[1:-1] += np.random.default_rng(0).normal(0, 0.002, rings[1:-1].shape)
    assert len(survey(enclosed(rings)).mirrors) == 2
    pin = turned([4, 4, 5, 5], [0, 0.05, 0.05, 0])
    assert len(survey(enclosed(rings, pin + Y + 1.5 * Z, pin + 4 * X - Y + 0.5 * Z)).mirrors) == 0


def test_the_last_bits_of_the_walls_change_nothing():
    bend = posed(elbow(4))
    first, second = survey(bend), survey(replace(bend, points=np.nextafter(bend.points, 1)))
    assert (first.profile.digest, first.volume) == (second.profile.digest, second.volume)
    assert np.array_equal(first.balls, second.balls)


def test_a_leak_is_refused_with_its_place():
    rings, walls = pipe_with_hole()
    with pytest.raises(InputError, match="leaks") as error:
        survey(enclosed(rings, walls=walls))
    assert place_in(error) == pytest.approx([6, 0, 3], abs=1.2)


def test_a_blocked_passage_is_refused_with_its_place():
    with pytest.raises(InputError, match="blocked") as error:
        survey(enclosed(turned([0, 12], [3, 3]), turned([7, 7], [0, 3.1])))
    assert place_in(error) == pytest.approx([7, 0, 0], abs=1)


def test_a_part_that_is_too_large_for_its_narrowest_passage_is_refused():
    with pytest.raises(InputError, match=r"too large .* 0\.2 mm wide at \(10, 0, 0\) mm"):
        survey(enclosed(turned([0, 10], [50, 0.1])))
