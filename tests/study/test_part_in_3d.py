"""A part that is solved in 3D, by the real snappyHexMesh and OpenFOAM on a coarse mesh."""

import json

import pytest
import reference_parts
from fluids.friction import Colebrook

pytestmark = pytest.mark.openfoam


def test_a_drilled_elbow_goes_from_its_step_file_to_its_report_and_is_not_solved_again(cli, tmp_path):
    part = reference_parts.drilled_elbow(tmp_path / "elbow.step", 90)
    out = tmp_path / "out"
    flags = ["--re", "2e4", "--direction", "forward", "--quick", "--refinement", "0.6", "--out", out, "--json"]
    done = cli("run", part.path, *flags)
    assert done.status == 0, done.err
    result = json.loads(done.out)
    (point,) = result["points"]
    assert result["geometry"] == "3d"
    # The rigs that Gardel and Rechsteiner (1970) list give 1.01 to 1.28, less the legs' friction.
    assert 0.8 * 1.01 < point["zeta"] - Colebrook(2e4, 0) * part.length / 0.01 < 1.2 * 1.28
    assert point["friction_inlet"] == pytest.approx(Colebrook(2e4, 0), rel=0.12)
    assert point["y_plus_mean"] < 2
    assert point["lowest_pressure"] < -point["zeta"]
    assert {"ports.png", "fluid.png", "mesh.png"} <= {path.name for path in out.rglob("*.png")}

    log = out / point["case"] / "log.solver"
    solved_at = log.stat().st_mtime_ns
    assert json.loads(cli("run", part.path, *flags).out)["points"][0]["zeta"] == point["zeta"]
    assert log.stat().st_mtime_ns == solved_at
