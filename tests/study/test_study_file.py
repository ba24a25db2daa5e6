import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

from cfdlink.errors import InputError
from cfdlink.geometry import Profile, read_profile
from cfdlink.resources import resource_folder
from cfdlink.study import Tolerances, mesh_study, prepare, read_study, status
from cfdlink.study.define.plan import Method, design
from cfdlink.study.define.tolerance import land_radius, variants

EXAMPLES, SCANS = resource_folder("examples") / "studies", resource_folder("scans")
LINE = f"[line]\nfile = '{EXAMPLES.parent / 'lines/liquid_line.csv'}'\npressure = '13 bar'\nmass_flow = '300 kg/h'\n"


def plan_of(path, **overrides):
    return design(read_study(path).overridden(overrides), openfoam="esi", method=Method(version=2), overrides={}).plan


@pytest.mark.parametrize(("name", "cases"), [("crimp", 12), ("drawing", 12), ("parts", 30), ("tolerance", 30)])
def test_examples(name, cases):
    plan = plan_of(EXAMPLES / f"{name}.toml")
    assert len({case.folder for case in plan.points}) == cases
    assert plan.reference_diameter == pytest.approx(7.5e-3, rel=1e-3)
    assert all(part.synthetic == (name != "drawing") for part in plan.parts)


def test_the_demos_scan_is_the_shipped_one():
    assert (EXAMPLES / "crimp_raw.txt").read_bytes() == (SCANS / "crimp_raw.txt").read_bytes()


def test_a_profile_alone_gets_six_re_in_both_directions_longest_first():
    cases = plan_of(SCANS / "cad_profile.csv", quick=True).longest_first()
    assert [case.re for case in cases[::2]] == [118_000, 75_000, 47_000, 30_000, 19_000, 12_000]
    assert [case.direction for case in cases[:2]] == ["forward", "reverse"]


def test_points_are_the_same_wall_as_the_table():
    assert (
        read_study(EXAMPLES / "drawing.toml").parts[0].profile.digest == read_profile(SCANS / "cad_profile.csv").digest
    )


def test_grid_study_meshes(write_study):
    def meshes(kind):
        return [
            (case.re, case.refinement, case.role == "point") for case in plan_of(write_study(), grid_study=kind).cases
        ]

    assert meshes("all")[:3] == [(100, 0.5, False), (100, 0.7071, False), (100, 1, True)]
    assert len(meshes("all")) == 9
    assert [mesh for mesh in meshes("ends") if mesh[2]] == meshes("off")
    assert [mesh[0] for mesh in meshes("ends")] == [100, 100, 100, 200, 400, 400, 400]


@pytest.mark.parametrize(
    ("replacements", "added", "message"),
    [
        (("direction", "directoin"), "", "Did you mean 'direction'"),
        (('"forward"', '"up"'), "", "forward"),
        (('"mm"', '"bar"'), "", "bar"),
        (('unit = "mm"', ""), "", "unit"),
        (("[50, 5]", "[50, 0]"), "", "above zero"),
        (("[100, 200, 400]", "[100, -1]"), "", "above zero"),
        (("[100, 200, 400]", "[]"), "", "(?i)at least one|no value|empty"),
        (('"laminar"', '"laminra"'), "", "Did you mean laminar"),
        (('unit = "mm"\npoints = [[0, 5], [50, 5]]', 'file = "none.csv"'), "", "none.csv"),
        (('unit = "mm"\npoints = [[0, 5], [50, 5]]', 'files = "*.csv"'), "", "no file matches"),
        (("[profile]\n" + 'unit = "mm"\npoints = [[0, 5], [50, 5]]', ""), "", r"either a \[scan\] or a \[profile\]"),
        ((), "[piece]\nreference_diameter = 7.5", "unit"),
        ((), "[slurm]\nmemory = 2", "unit"),
        ((), "[tolerance]\nbore = '0.1 mm'", "nowhere narrower"),
        ((), LINE + "fluid = 'R1234yf'", "exactly one of temperature"),
        ((), LINE + "fluid = 'R1234yf'\nsubcooling = '5 K'\nreplace = 'other'", "have the curves meinert2023"),
        ((), LINE + "fluid = 'R1234zz'\nsubcooling = '5 K'", "R1234zz"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(write_study, home, replacements, added, message):
    with pytest.raises(InputError, match=message):
        prepare(write_study(*replacements, add=added))
    assert not (home / "out").exists()


def test_messages_of_the_commands(cli, write_study, home, monkeypatch):
    for arguments, text in [
        (["run", home / "none.toml"], "There is no file or folder"),
        (["run", write_study(), "--between", "0,20"], "unit"),
        (["run", write_study(), "--backend", "pbs"], "local, slurm"),
        (["run", write_study(), "--jobs", "0"], "at least 1"),
        (["status", write_study()], "No study has been prepared"),
        (["harvest", home], "No study has been prepared"),
        (["prepare", write_study(), "--out", home / "pipe.toml"], "Cannot use"),
    ]:
        outcome = cli(*arguments)
        assert (outcome.status, outcome.err.count("Error:")) == (2, 1) and text in outcome.err, outcome
    assert [path.name for path in home.iterdir()] == ["pipe.toml"]


def test_without_openfoam_and_slurm_cases_can_be_prepared_but_not_run(cli, write_study, home, monkeypatch):
    monkeypatch.setenv("CFDLINK_OPENFOAM_BASHRC", str(home / "none"))
    monkeypatch.setenv("PATH", str(home))
    study = write_study()
    assert json.loads(cli("submit", study, "--dry-run", "--json").out)["cases"] == 3
    for command, text in [("run", "OpenFOAM was not found"), ("solve", "OpenFOAM was not found"), ("submit", "sbatch")]:
        outcome = cli(command, study)
        assert (outcome.status, outcome.err.count("\n")) == (1, 1) and text in outcome.err
    assert status(study).counts["pending"] == 3


def test_names_stay_text_and_no_path_is_stored(home, tmp_path):
    for name in ("Teil ä; $(x) 'a'.csv", "teil a x a.csv"):
        shutil.copy(SCANS / "cad_profile.csv", home / name)
    text = "name = 'a\"b $(c)'\n[profile]\nfiles = '*.csv'\n[flow]\nre = 2e4\ndirection = 'forward'\n"
    (home / "study.toml").write_text(text + LINE + "fluid = 'R1234yf'\nsubcooling = '5 K'")
    cases = prepare(home / "study.toml", out=home / "out", refinement=0.5, quick=True).cases
    assert [case.part for case in cases] == ["Teil_a_x_a", "teil_a_x_a_2"]
    for path in (path for path in (home / "out").rglob("*") if path.is_file()):
        assert not any(str(place).encode() in path.read_bytes() for place in (tmp_path, EXAMPLES.parent)), path


def test_mesh_stage_and_stale_geometry(write_study, home):
    result = mesh_study(write_study(), re=100)
    assert [path.suffix for path in (*result.solids, *result.meshes[0]["files"])] == [
        ".csv",
        ".stl",
        ".step",
        ".vtu",
        ".msh",
    ]
    prepare(write_study(), re=100)
    assert len(list((home / "out/geometry").iterdir())) == 5
    prepare(write_study("[50, 5]", "[40, 5]"), re=100)
    assert not list((home / "out/geometry").iterdir())


def test_status_of_a_folder_loads_no_heavy_library(write_study, home):
    prepare(write_study(), re=100)
    code = "import sys; from cfdlink.study import status; status(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code, home / "out"], capture_output=True, text=True, check=True)
    assert not {"gmsh", "pyvista", "matplotlib", "CoolProp", "pint", "scipy.linalg"} & set(loaded.stdout.split())


def test_tolerances_move_what_they_name():
    """The synthetic crimp is a land of 5 mm with shoulders up to 0.3 mm high, by construction."""
    crimp = read_profile(SCANS / "crimp_profile.csv")
    assert land_radius(crimp) == pytest.approx(2.5e-3, abs=2e-6)
    walls = {(name, change): wall for wall, name, change in variants(crimp, Tolerances(bore=1e-4, shoulder=3e-5))}
    land, crest = np.searchsorted(crimp.x, [4.99e-3, 15.99e-3])
    at = [0, land, crest, -1]
    assert (walls["bore", 1e-4].r - crimp.r)[at] == pytest.approx([0, 5e-5, 5e-5, 0], abs=1e-6)
    assert (walls["shoulder height", 3e-5].r - crimp.r)[at] == pytest.approx([0, 0, -3e-5, 0], abs=1e-6)
    assert (walls["shoulder height", -3e-5].r - crimp.r)[at] == pytest.approx([0, 0, 3e-5, 0], abs=1e-6)
    with pytest.raises(InputError, match="shoulders"):
        list(variants(Profile([0, 0, 0.02, 0.02], [4e-3, 2e-3, 2e-3, 4e-3]), Tolerances(shoulder=3e-5)))


def test_a_line_in_the_trades_terms(write_study):
    from cfdlink import solve_line

    path, table = write_study(), LINE.split("pressure")[0] + "fluid = 'R134a'\nsubcooling = '5 K'\n"
    text = path.read_text()
    path.write_text(f"{text}\n{table}pressure = '12 barg'\nambient_pressure = '0.9 bar'\nvolume_flow = '3 L/min'\n")
    with pytest.warns(UserWarning, match="0.9 bar"):
        task = read_study(path).line
    result = solve_line(task.line, **task.conditions)
    assert (result.pressure[0, 0], result.volume_flow[0]) == pytest.approx((12.9e5, 5e-5))
