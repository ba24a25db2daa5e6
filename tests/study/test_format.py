"""folder_v1 is a frozen output folder of format version 1: a laminar pipe, with its meshes and fields left out."""

import shutil
from pathlib import Path

import pytest

from cfdlink import CfdlinkWarning, InputError, Profile, fit, run, status


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parent / "folder_v1", tmp_path / "out")


@pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
def test_version_1_is_still_read(folder):
    assert status(folder).counts["done"] == 2
    result = fit(folder)
    assert [point.zeta for point in result.points] == pytest.approx([3.2, 0.8], rel=0.03)  # 64/Re L/d
    assert result.line.names == ("a", "p") and result.files["points"] == folder / "points.csv"


@pytest.mark.parametrize("name", ["study.json", "cfdlink-record.json", "cfdlink-result.json"])
def test_a_newer_version_is_refused(folder, name):
    path = next(folder.rglob(name))
    path.write_text(path.read_text().replace('"format_version": 1', '"format_version": 3'))
    with pytest.raises(InputError, match="Upgrade cfdlink"):
        status(folder)


@pytest.mark.openfoam
def test_the_same_command_on_version_1_solves_nothing_and_says_how_to_get_the_new_method(folder):
    before = {log: log.read_bytes() for log in folder.rglob("log.solver")}
    pipe = Profile([0, 0.05], [0.005, 0.005], name="pipe")
    with pytest.warns(CfdlinkWarning):
        result = run(pipe, out=folder, re=[100, 400], direction="forward", refinement=0.5, report=False)
    assert {log: log.read_bytes() for log in folder.rglob("log.solver")} == before and result.ok
    assert "new folder" in next(notice for notice in result.notices if notice.code == "earlier-method")
