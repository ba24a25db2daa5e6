"""The stages with the real solver. Expected values are Hagen-Poiseuille's: zeta = 64/Re L/d."""

import json
import shutil
import subprocess
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from cfdlink.foam import CaseResult
from cfdlink.loss import read_curve
from cfdlink.study import fit, harvest, prepare, run, solve

pytestmark = [pytest.mark.openfoam, pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")]
COARSE = 0.03  # the tests' mesh has half the default's cells across the pipe
WATER = "[line]\nfile = 'line.csv'\nfluid = 'water'\npressure = '2 bar'\ntemperature = '20 C'\nmass_flow = '6 kg/h'"


def write_line(home):
    rows = ["a,fitting,,,meinert2023", "p,pipe,10,100,", "b,fitting,,,meinert2023"]
    (home / "line.csv").write_text("\n".join(["name,type,diameter_mm,length_mm,coefficients", *rows]))


def poiseuille(length, diameter=0.01):
    """The pressure drop of 6 kg/h of water at 20 C (1.002 mPa s, 998.2 kg/m3)."""
    return 128 * 1.002e-3 * length * (6 / 3600 / 998.2) / (np.pi * diameter**4)


def test_run_gives_points_curve_line_and_report(cli, solved, write_study, home):
    write_line(home)
    outcome = cli("run", write_study(add=WATER), "--json")
    assert outcome.status == 0, outcome.err
    result = json.loads(outcome.out)
    for point in result["points"]:
        assert {field.name for field in fields(CaseResult)} <= point.keys()
        assert point["converged"] and point["zeta"] == pytest.approx(320 / point["re"], rel=COARSE)
        assert point["estimate"] == pytest.approx(320 / point["re"], rel=1e-6)
    curve = read_curve(result["coefficients"])
    assert curve.zeta(300, "forward") == pytest.approx(320 / 300, rel=COARSE)
    assert (curve.length, curve.volume) == pytest.approx((0.05, np.pi * 0.005**2 * 0.05))
    assert result["line"]["points"][0]["pressure_drop"] == pytest.approx(poiseuille(0.2), rel=COARSE)
    assert "<html" in Path(result["report"]).read_text()
    assert {path.suffix for path in (solved / "geometry").iterdir()} == {".csv", ".step", ".stl", ".vtu"}

    # The folder alone holds all that the later stages need.
    moved = shutil.move(solved, home.parent / "moved")
    shutil.rmtree(home)
    assert fit(moved).line.pressure_drop[0] == pytest.approx(result["line"]["points"][0]["pressure_drop"], rel=1e-9)


def test_one_re_gives_its_point_and_retires_the_old_curve(cli, solved, home):
    old = (solved / "coefficients.json").read_bytes()
    outcome = cli("run", home / "pipe.toml", "--re", "200", "--no-report", "--json")
    result = json.loads(outcome.out)
    assert (outcome.status, result["coefficients"], len(result["points"])) == (0, None, 1)
    assert "No curve is fitted" in outcome.err and not (solved / "coefficients.json").exists()
    assert [path.read_bytes() for path in (solved / "previous").iterdir()] == [old]


def test_stages_keep_the_options_and_take_a_case_run_by_hand(cli, write_study, home, states):
    study = write_study()
    options = ["--re", "100", "--direction", "reverse", "--between", "10,30mm", "--reference-diameter", "20mm"]
    assert cli("prepare", study, *options).status == 0
    unfinished = cli("harvest", study)
    assert unfinished.status == 1 and "1 of 1 cases" in unfinished.err
    subprocess.run([home / "out/cases/pipe/reverse_Re100_x0.5/Allrun"], check=True)
    assert states(study) == ["solved"]
    (point,) = json.loads(cli("harvest", study, "--json").out)["points"]
    assert point["zeta"] == pytest.approx(
        64 / 200 * 2 * 2**4, rel=COARSE
    )  # Re is 200 in the pipe, and w four times w_ref
    assert "1 done" in cli("status", study).out


def test_prepared_here_run_elsewhere_and_harvested_here(write_study, home, tmp_path):
    prepare(write_study(), re=100)
    away = shutil.copytree(home / "out", tmp_path / "cluster", copy_function=shutil.copyfile)  # as through a zip file
    subprocess.run(
        ["bash", "slurm/job.sh"],
        cwd=away,
        check=True,
        env={"PATH": f"{Path(shutil.which('simpleFoam') or '').parent}:/usr/bin:/bin"},
    )
    shutil.copytree(away, home / "out", dirs_exist_ok=True, copy_function=shutil.copyfile)
    (point,) = harvest(home / "pipe.toml").points
    assert point.zeta == pytest.approx(3.2, rel=COARSE) and not point.edited


def test_grid_study_comes_nearer_to_the_exact_value(cli, solved, home, run_stamps):
    before = run_stamps(solved)
    result = run(home / "pipe.toml", re=[100, 200], grid_study=True, report=False)
    study, point = result.grid_studies[0], result.points[0]
    assert point.zeta == study.values[-1] and point.cells == study.cell_counts[-1]
    assert abs(point.zeta - 3.2) < abs(study.values[0] - 3.2)
    assert result.curve.uncertainty(100, "forward") >= 0.999 * point.grid_error > 0
    assert before.items() <= run_stamps(solved).items()  # the coarsest meshes were there already
    assert "Grid study" in cli("harvest", solved).out


def test_many_parts_give_a_population_and_the_lines_interval(cli, write_study, home):
    lengths = np.array([0.04, 0.05, 0.06])
    for number, length in enumerate(lengths):
        (home / f"part{number}.csv").write_text(f"x_m,r_m\n0,0.005\n{length},0.005\n")
    write_line(home)
    walls = ('unit = "mm"\npoints = [[0, 5], [50, 5]]', 'files = "part*.csv"')
    study = write_study(*walls, "100, 200, 400", "212, 300", add=WATER)  # the line's flow has Re 212
    outcome = cli("run", study)
    assert outcome.status == 0 and "95 % prediction interval from 3 parts" in outcome.out

    result = fit(study)
    spread, interval, factor = result.population[0], result.line_interval, 4.303 * np.sqrt(4 / 3)  # Student's t
    assert (spread.mean, spread.standard_deviation) == pytest.approx((320 / 212, 64 / 212), rel=COARSE)
    assert result.curve.uncertainty(212, "forward") == pytest.approx(factor * 64 / 212, rel=COARSE)
    assert [read_curve(part.coefficients).length for part in result.parts] == pytest.approx(lengths)
    assert interval.mean[0] == pytest.approx(poiseuille(0.2), rel=COARSE)
    assert interval.high[0] - interval.mean[0] == pytest.approx(factor * poiseuille(2 * 0.01), rel=COARSE)
    # Two fittings drawn apart: variance 2 s^2, and (2 s)^2 / n from the mean.
    apart = 4.303 * np.sqrt(2 + 4 / 3) * poiseuille(0.01)
    assert interval.independent_high[0] - interval.mean[0] == pytest.approx(apart, rel=COARSE)


def test_tolerance_study_follows_the_fourth_power_of_the_bore(cli, write_study, home):
    """In creeping flow through a long neck, the loss goes with 1/d^4: 1 % of bore is 4 % of zeta."""
    write_line(home)
    neck = ("[[0, 5], [50, 5]]", "[[0, 5], [5, 4], [105, 4], [110, 5]]", "100, 200, 400", "10, 20")
    study = write_study(*neck, add=WATER.replace("6 kg/h", "0.4 kg/h") + "\n[tolerance]\nbore = '0.08 mm'")
    result = run(study, report=False)
    changes = {item.change: item.zeta / item.nominal - 1 for item in result.sensitivities if item.re == 10}
    assert changes == pytest.approx({-8e-5: 0.99**-4 - 1, 8e-5: 1.01**-4 - 1}, rel=0.1)
    interval = result.line_interval
    share = result.line.shares["fitting"][0]
    assert interval.high[0] / interval.mean[0] - 1 == pytest.approx(share * changes[-8e-5], rel=0.05)
    assert "bore +0.08 mm" in cli("report", study).out


@pytest.mark.skipif(not shutil.which("mpirun"), reason="needs MPI")
def test_two_ranks(write_study, monkeypatch):
    on_this_machine = "--mca btl self,vader --mca oob_tcp_if_include lo"
    monkeypatch.setenv("MPIRUN", f"mpirun -np 2 --oversubscribe --allow-run-as-root {on_this_machine}")
    (point,) = solve(write_study(add="[solver]\nranks = 2"), re=100).points
    assert point.zeta == pytest.approx(3.2, rel=COARSE), point.log_tail
