"""folder_v1 is a frozen output folder of format version 1: a laminar pipe, with its meshes and fields left out."""

import shutil
from pathlib import Path

import pytest

from cfdlink.errors import InputError
from cfdlink.study import fit, status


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
