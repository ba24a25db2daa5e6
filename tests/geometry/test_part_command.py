"""The wall is a 7.5 mm bore, 30 mm long, narrowed to 5.5 mm from x = 13 to 22 mm. All files are synthetic."""

import json

import ct_parts as ct
import numpy as np
import pytest

from cfdlink import read_curve, read_profile, read_study
from cfdlink.errors import CfdlinkWarning

WALL = np.array([(0, 3.75), (12, 3.75), (13, 2.75), (22, 2.75), (23, 3.75), (30, 3.75)]) * 1e-3
PIPE = ("--bore", "7.5mm", "--datum", "0mm,10mm")


def along_x(points):
    return ct.TURN.inv().apply(points - ct.SHIFT)


def both_walls(arc):
    walls = [
        ct.cloud(WALL + np.array([0, out]), 6000, noise=2e-6, arc=arc, seed=seed) for seed, out in enumerate((0, 1e-3))
    ]
    return along_x(np.vstack(walls))


@pytest.mark.parametrize(
    ("arc", "options"),
    [
        (2 * np.pi, ("--unit", "mm")),
        (2 * np.pi, ("--x-unit", "mm", "--z-unit", "mm", *PIPE)),
        (np.pi, ("--x-unit", "mm", "--z-unit", "mm")),
        (np.pi, ("--unit", "mm", *PIPE)),
    ],
)
def test_a_cloud_with_both_walls_gives_the_inner_one(cli, tmp_path, arc, options):
    np.savetxt(tmp_path / "ct.xyz", both_walls(arc) * 1e3, fmt="%.4f")
    assert cli("scan", tmp_path / "ct.xyz", *options, "--out", tmp_path / "wall.csv").status == 0
    assert ct.wall_error(read_profile(tmp_path / "wall.csv"), WALL) < 20e-6


def test_a_surface_says_its_inlet_and_roundness(cli, tmp_path):
    points, triangles = ct.surface(ct.tube_section(WALL), 40_000, ovality=0.04)
    path = ct.write_stl(tmp_path / "ct.stl", along_x(points), triangles)
    result = cli("scan", path, "--unit", "mm", "--flip", "--plot", tmp_path / "ct.png")
    assert "end at (30, 0, 0) mm" in result.out
    assert (tmp_path / "ct.png").read_bytes().startswith(b"\x89PNG")
    facts = json.loads(cli("scan", path, "--unit", "mm", "--json", *PIPE).out)
    assert facts["synthetic"]
    assert facts["roundness"]["max_out_of_round"] == pytest.approx(0.08 * 3.75e-3, rel=0.1)
    assert {(n["code"], n["subject"]) for n in facts["notices"]} == {
        ("out-of-round", ""),
        ("option-unused", "bore"),
        ("option-unused", "datum"),
    }


def test_a_patch_of_wall_is_a_scan(cli, tmp_path):
    x, y = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 0.03, 61), np.linspace(-2e-3, 2e-3, 9), indexing="ij"))
    z = 3.75e-3 - np.sqrt(np.interp(x, *WALL.T) ** 2 - y**2)
    corner = np.flatnonzero((x < 0.0299) & (y < 1.9e-3))[:, None]
    triangles = np.vstack([corner + np.array([0, 9, 1]), corner + np.array([9, 10, 1])])
    path, out = ct.write_stl(tmp_path / "half.stl", np.column_stack([x, y, z]), triangles), tmp_path / "wall.csv"
    assert json.loads(cli("scan", path, "--unit", "mm", "--json").out)["points"] == 549
    assert "--bore and --datum" in cli("scan", path, "--unit", "mm", "--out", out).err
    assert cli("scan", path, "--unit", "mm", *PIPE, "--out", out).status == 0
    assert 2 * read_profile(out).r.min() == pytest.approx(5.5e-3, abs=20e-6)


@pytest.fixture
def oval_nozzle(tmp_path):
    return ct.write_stl(tmp_path / "nozzle.stl", *ct.surface(ct.tube_section(WALL[:4]), 20_000, noise=0, ovality=0.04))


def test_estimate_and_a_study_take_a_part(cli, tmp_path, oval_nozzle):
    facts = json.loads(cli("estimate", oval_nozzle, "--unit", "mm", "--flip", "--json").out)
    assert facts["reference_diameter"] == pytest.approx(5.5e-3, rel=0.02)
    assert [notice["code"] for notice in facts["notices"]] == ["out-of-round"]
    (tmp_path / "study.toml").write_text(
        '[profile]\nfile = "nozzle.stl"\nunit = "mm"\noutlet_bore = "8 mm"\n'
        '[piece]\ndrawing = { file = "nozzle.stl", unit = "mm", crop = "2,20 mm" }\n'
    )
    with pytest.warns(CfdlinkWarning, match="out of round"):
        study = read_study(tmp_path / "study.toml")
    assert (study.parts[0].profile.outlet_diameter, study.drawing.x[0]) == (8e-3, 2e-3)
    assert "go into [profile]" in cli("prepare", tmp_path / "study.toml", "--flip").err


@pytest.mark.openfoam
def test_a_run_keeps_the_part_and_how_it_was_read(cli, tmp_path, oval_nozzle):
    out = ("--out", tmp_path / "out")
    flow = ("--re", "40,60,90", "--direction", "forward", "--refinement", "0.4", "--quick")
    assert cli("prepare", oval_nozzle, "--unit", "mm", "--flip", "--crop", "5mm,15mm", *flow, *out).status == 0
    assert "The inlet is the 5.5 mm end" in cli("solve", oval_nozzle, "--jobs", 1, *out).out
    oval_nozzle.unlink()
    assert cli("report", tmp_path / "out").status == 0
    assert (tmp_path / "out" / "report_files" / "section.png").exists()
    assert "out-of-round" in {notice.code for notice in read_curve(tmp_path / "out" / "coefficients.json").notices}
