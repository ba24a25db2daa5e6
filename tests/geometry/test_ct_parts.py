"""Synthetic CT data is made from a known wall, which must come back within 20 µm."""

import ct_parts as ct
import meshio
import numpy as np
import pytest

from cfdlink.errors import InputError
from cfdlink.geometry.part import read_part

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
CRIMP = ct.crimp_wall()
TUBE = ct.tube_section(CRIMP)


@pytest.fixture
def read(tmp_path):
    def call(points, triangles=None):
        if triangles is not None:
            return read_part(ct.write_stl(tmp_path / "ct.stl", points, triangles), unit="mm")
        meshio.write_points_cells(tmp_path / "ct.ply", points * 1e3, [])
        return read_part(tmp_path / "ct.ply", unit="mm")

    return call


def codes(bore):
    return {notice.code for notice in bore.notices}


@pytest.mark.parametrize("ovality", [0, 0.02, 0.06])
@pytest.mark.parametrize("kind", ["cloud", "surface"])
def test_the_crimp(read, kind, ovality):
    data = (
        ct.surface(TUBE, 150_000, ovality=ovality) if kind == "surface" else [ct.cloud(TUBE, 50_000, ovality=ovality)]
    )
    bore = read(*data)
    assert ct.wall_error(bore.profile, CRIMP) < 20e-6
    assert bore.profile.outlet_diameter == pytest.approx(5e-3, abs=5e-6)
    np.testing.assert_allclose([bore.axis, bore.inlet], [ct.TURN.apply([1, 0, 0]), ct.SHIFT], atol=2e-4)
    assert np.interp(0.005, bore.stations, bore.out_of_round) == pytest.approx(2 * ovality * 3.75e-3, abs=15e-6)
    assert codes(bore) == ({"out-of-round"} if ovality > 0.03 else set())  # the depth is twice that


@pytest.mark.parametrize("thickness", [0.25e-3, 6e-3])
def test_thin_and_thick_walls_among_stray_points(read, thickness):
    points = ct.cloud(ct.tube_section(CRIMP, thickness), 60_000)
    strays = np.random.default_rng(1).uniform(points.min(axis=0), points.max(axis=0), (600, 3))
    bore = read(np.vstack([points, strays]))
    assert ct.wall_error(bore.profile, CRIMP) < 20e-6
    assert codes(bore) == set()


def test_a_cloud_of_rings(read):
    assert ct.wall_error(read(ct.surface(TUBE, 150_000, noise=1e-6, ovality=0.03)[0]).profile, CRIMP) < 20e-6


def test_half_a_tube(read):
    bore = read(ct.cloud(TUBE, 30_000, arc=np.pi))
    assert ct.wall_error(bore.profile, CRIMP) < 20e-6
    assert codes(bore) == {"part-cut-open"}


def test_one_wall_may_be_the_outside(read):
    bore = read(ct.cloud(CRIMP, 20_000))
    assert ct.wall_error(bore.profile, CRIMP) < 20e-6
    assert codes(bore) == {"taken-as-fluid"}


@pytest.mark.parametrize("kind", ["cloud", "surface"])
def test_a_noisy_step_is_no_port(read, kind):
    wall = np.array([(0, 4), (10, 4), (10, 2.5), (20, 2.5)]) * 1e-3
    section = np.vstack([wall, [(0.02, 0.005), (0, 0.005)], wall[:1]])
    bore = read(*(ct.surface(section, 100_000) if kind == "surface" else [ct.cloud(section, 50_000)]))
    x = np.array([0, 5, 9.85, 10.15, 15, 20]) * 1e-3
    np.testing.assert_allclose(np.interp(x, bore.profile.x, bore.profile.r), np.interp(x, *wall.T), atol=20e-6)
    assert codes(bore) == set()


def test_a_side_port_in_a_cloud(read):
    points = ct.cloud(TUBE, 50_000)
    x, y, z = ct.TURN.inv().apply(points - ct.SHIFT).T
    bore = read(points[(np.hypot(x - 0.005, y) > 1e-3) | (z < 0)])
    assert ct.wall_error(bore.profile, CRIMP) < 20e-6
    assert codes(bore) == {"side-port"}


def test_a_blind_hole_in_a_cloud(read):
    section = np.array([(15, 0), (15, 3), (0, 3), (0, 5), (20, 5), (20, 0)]) * 1e-3
    with pytest.raises(InputError, match="blind"):
        read(ct.cloud(section, 30_000))


def test_a_thread_is_named(read):
    points, triangles = ct.surface(ct.tube_section(np.array([(0, 4e-3), (0.02, 4e-3)]), 2e-3), 100_000, noise=2e-6)
    x, y, z = ct.TURN.inv().apply(points - ct.SHIFT).T
    flank = np.abs((x / 1.25e-3 + np.arctan2(z, y) / (2 * np.pi)) % 1 - 0.5) - 0.25
    scale = 1 + 0.3 * flank * (x < 0.01) * (np.hypot(y, z) < 4.01e-3)
    bore = read(np.column_stack([x, y * scale, z * scale]), triangles)
    assert bore.profile.outlet_diameter == pytest.approx(8e-3, abs=5e-6)
    assert codes(bore) == {"thread"}


def test_a_patch_is_sent_to_the_scans(read):
    with pytest.raises(InputError, match="--bore and --datum"):
        read(ct.cloud(CRIMP, 5000, arc=1.2))


def rings(x, radii, sides):
    """A closed surface through rings of corners, as a CAD program facets a turned part. Each radius may be an array."""
    angle = np.arange(sides) * 2 * np.pi / sides
    points = np.vstack(
        [
            np.column_stack([0 * angle + at, r * np.cos(angle), r * np.sin(angle)])
            for at, r in zip(x, radii, strict=True)
        ]
    )
    here = np.arange(len(points))
    beside = here - here % sides + (here + 1) % sides
    ahead, across = (here + sides) % len(points), (beside + sides) % len(points)
    return points * 1e-3, np.vstack([np.column_stack([here, beside, across]), np.column_stack([here, across, ahead])])


def test_a_flare_has_one_bore(read):
    x = np.r_[0, np.arange(10, 35, 2), 40]
    r = 12 - 5 * np.cos(np.pi * np.clip((x - 10) / 24, 0, 1))
    points, triangles = rings(np.r_[x, x[::-1]], np.r_[r, r[::-1] + 3.5], 48)
    assert codes(read(points[:, [1, 2, 0]], triangles)) == set()


@pytest.mark.parametrize(("pitch", "sides"), [(2, 48), (-2.3, 35)])
def test_a_nut_keeps_its_axis(read, pitch, sides):
    """The section of a wall at 10 + 0.6 sin has the area of a circle of sqrt(10² + 0.6² / 2)."""
    x, angle = np.linspace(0, 12, 49), np.arange(sides) * 2 * np.pi / sides
    thread = [10 + 0.6 * np.sin(2 * np.pi * at / pitch - angle) for at in x]
    points, triangles = rings([*x, 12, 0], [*thread, 14, 14], sides)
    bore = read(ct.TURN.apply(points), triangles)
    np.testing.assert_allclose(bore.axis, ct.TURN.apply([1, 0, 0]), atol=3e-6)
    np.testing.assert_allclose(bore.profile.r, 10.009e-3, atol=5e-6)
    assert (list(bore.profile.x), codes(bore)) == (pytest.approx([0, 0.012], abs=2e-6), {"thread"})


@pytest.mark.parametrize(("length", "shift"), [(3.4, 0), (8, np.pi)])
def test_short_threads_do_not_tilt_the_axis(read, length, shift):
    """Less than two turns, or two threads that were cut from either end."""
    x, angle = np.linspace(0, length, 41), np.arange(48) * 2 * np.pi / 48
    thread = [6 + 0.5 * np.sin(2 * np.pi * at / 1.8 - angle + shift * (at > 4.1)) for at in x]
    points, triangles = rings([*x, length, 0], [*thread, 9, 9], 48)
    bore = read(ct.TURN.apply(points), triangles)
    np.testing.assert_allclose(bore.axis, ct.TURN.apply([1, 0, 0]), atol=1e-5)
    assert codes(bore) == {"thread"}


def test_two_walls_without_end_faces_enclose_no_gap(read):
    points, triangles = rings([0, 30, 30, 0], [4, 4, 7, 7], 48)
    assert codes(read(points, triangles[np.ptp(points[triangles, 0], axis=1) > 0])) == set()


def test_ribs_in_a_cloud_are_refused(read):
    points = ct.TURN.inv().apply(ct.cloud(np.array([(0, 5e-3), (0.03, 5e-3)]), 30_000) - ct.SHIFT)
    rib = np.random.default_rng(0).uniform([0.01, 2e-3, 0], [0.02, 5e-3, 0], (1000, 3))
    sides = np.vstack([rib + np.array([0, 0, z]) for z in (-5e-4, 5e-4)])
    with pytest.raises(InputError, match=r"obstacle.*surface"):
        read(np.vstack([points, sides, sides * [1, -1, 1], sides[:, [0, 2, 1]], sides[:, [0, 2, 1]] * [1, 1, -1]]))
