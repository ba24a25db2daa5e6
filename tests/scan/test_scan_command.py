import json
import shutil

import numpy as np
import pytest

from cfdlink.geometry import read_profile
from cfdlink.resources import resource_folder

RAW = resource_folder("scans") / "crimp_raw.txt"
PIPE = ("--bore", "7.5mm", "--datum", "0mm,10mm")


def test_facts_are_those_of_the_file(cli):
    x, z = np.loadtxt(RAW, skiprows=3, encoding="utf-8").T
    for extra in ((), PIPE):
        facts = json.loads(cli("scan", RAW, "--json", *extra).out)
        assert (facts["points"], facts["invalid"]) == (len(x), np.isnan(z).sum())
        assert facts["x_range"] == pytest.approx([0, x[-1] * 1e-3])
        assert facts["z_range"] == pytest.approx([np.nanmin(z) * 1e-6, np.nanmax(z) * 1e-6])


def test_profile_and_plot(cli, tmp_path):
    out, plot = tmp_path / "new" / "piece.csv", tmp_path / "scan.png"
    result = cli("scan", RAW, *PIPE, "--outlet-bore", "8mm", "--out", out, "--plot", plot)
    assert (result.status, result.err) == (0, "")
    assert "synthetic" in result.out
    profile = read_profile(out)
    assert (profile.synthetic, profile.inlet_diameter, profile.outlet_diameter) == (True, 7.5e-3, 8e-3)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_row_and_plot_of_a_grid(cli, tmp_path):
    path = tmp_path / "grid.txt"
    path.write_text("# Channel: Z\n# Width: 3 mm\n# Height: 2 mm\n# Value units: m\n1 2 3\n4 nan 6\n")
    facts = json.loads(cli("scan", path, "--row", 1, "--json").out)
    assert (facts["z_range"], facts["row"]["z_range"], facts["row"]["invalid"]) == ([1, 6], [4, 6], 1)
    assert cli("scan", path, "--plot", tmp_path / "grid.svg").status == 0


def test_join(cli, tmp_path, monkeypatch):
    lines = RAW.read_text(encoding="utf-8").splitlines(keepends=True)
    (tmp_path / "first").mkdir()
    (tmp_path / "first" / "a.txt").write_text("".join(lines[:2400]), encoding="utf-8")
    (tmp_path / "b.txt").write_text("".join(lines[:3] + lines[1600:]), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    facts = json.loads(cli("scan", "first/a.txt", "--join", "b.txt", *PIPE, "--json").out)
    assert facts["profile"]["x_range"] == pytest.approx([0, 37e-3], abs=2e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--out", "piece.csv"), "--bore and --datum"),
        (("--bore", "7.5", "--datum", "0,10mm"), "no unit"),
        (("--bore", "7.5mm", "--datum", "0,10"), "no unit"),
        (("--x-unit", "kg"), "unit of mass"),
        ((*PIPE, "--out", "raw.txt"), "would overwrite"),
        ((*PIPE, "--join", "missing.txt"), "no such file"),
    ],
)
def test_bad_input_is_one_message_and_loses_nothing(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    shutil.copy(RAW, "raw.txt")
    result = cli("scan", "raw.txt", *arguments)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err
    assert (tmp_path / "raw.txt").read_bytes() == RAW.read_bytes()
