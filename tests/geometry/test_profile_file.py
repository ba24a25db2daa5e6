import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfdlink.errors import CfdlinkWarning, InputError
from cfdlink.geometry import Profile, read_profile, write_profile

VERSION_1 = (
    "# Synthetic: not a measurement of a real part\n# format_version = 1\nx_mm,r_mm\n0.0000,3.7500\n27.0000,2.5000\n"
)


@pytest.fixture
def read(tmp_path):
    def call(text):
        (tmp_path / "piece.csv").write_text(text)
        return read_profile(tmp_path / "piece.csv")

    return call


def test_version_1_is_read_and_written(read, tmp_path):
    profile = read(VERSION_1)
    assert (profile.name, profile.synthetic, profile.inlet_diameter) == ("piece", True, 7.5e-3)
    write_profile(profile, tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == VERSION_1


@pytest.mark.parametrize(
    "text",
    [
        "x_mm,d_mm\n0,7.5\n25.4,5\n",
        "Position [in];Diameter [mm]\n0;7,5\n1;5\n",
        "RADIUS (µm)\tX (m)\n3750\t0\n2500\t0.0254\n",
        "x_mm,r_mm,d_mm\n0,3.75,7.5\n25.4,2.5,5\n",
        "x [mm]  r [mm]\n0  3.75\n25.4  2.5\n",
    ],
)
def test_diameters_are_never_taken_for_radii(read, text):
    profile = read(text)
    np.testing.assert_allclose([profile.x, profile.r], [[0, 0.0254], [3.75e-3, 2.5e-3]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x_mm,r_mm\n0,3\n1,0\n", "row 3, column r_mm.*closed"),
        ("x_mm,r_mm\n0,3\n2,2\n1,2\n", "row 4, column x_mm.*undercut"),
        ("x_mm,r_mm\n2,3\n1,2\n", "which end is the inlet"),
        ("x_mm,r_mm\n0,3\n1,\n", "row 3, column r_mm.*empty"),
        ("x_mm,r_mm,d_mm\n0,3,3\n1,3,3\n", "not twice"),
        ("x,r\n0,3\n1,2\n", "no unit"),
        ("x_mm,z_um\n0,3\n1,2\n", "cfdlink scan"),
        ("0,3\n1,2\n", "x_mm and r_mm"),
        ("x_mm,r_mm\n0,3\n", "two points"),
        (VERSION_1.replace("= 1", "= 2"), "Upgrade"),
    ],
)
def test_bad_profiles(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_millimetres_labelled_as_metres_warn(read):
    with pytest.warns(CfdlinkWarning, match="7500 mm"):
        read("x_m,r_m\n0,3.75\n27,2.5\n")


@pytest.mark.filterwarnings("ignore:.*sharp fin")
@given(st.lists(st.tuples(st.floats(0, 0.1), st.floats(1e-3, 0.1)), min_size=2, max_size=20))
def test_the_digest_survives_the_file(tmp_path_factory, points):
    steps, radii = np.array(points).T
    profile, path = Profile(np.cumsum(steps) - 0.05, radii), tmp_path_factory.mktemp("profile") / "piece.csv"
    write_profile(profile, path)
    assert read_profile(path).digest == profile.digest


def test_a_digitised_step_that_leans_back_is_made_upright(read):
    with pytest.warns(CfdlinkWarning, match="leans back by 10 µm"):
        profile = read("x_mm,r_mm\n0.01,3.751\n5.02,3.748\n5.01,2.51\n20.30,2.49\n20.31,3.75\n27,3.75\n")
    assert (
        profile.digest
        == read("x_mm,r_mm\n0.01,3.751\n5.015,3.748\n5.015,2.51\n20.30,2.49\n20.31,3.75\n27,3.75\n").digest
    )


def test_a_step_that_was_sorted_into_a_fin_is_named(read):
    with pytest.warns(CfdlinkWarning, match="fin at x = 5.01 mm"):
        read("x_mm,r_mm\n0.01,3.751\n5.01,2.51\n5.02,3.748\n20.30,2.49\n20.31,3.75\n27,3.75\n")


def test_a_parts_options_are_not_ignored_for_a_table(tmp_path):
    (tmp_path / "piece.csv").write_text(VERSION_1)
    with pytest.raises(InputError, match="flip can only be given for a CAD or CT file"):
        read_profile(tmp_path / "piece.csv", flip=True)
