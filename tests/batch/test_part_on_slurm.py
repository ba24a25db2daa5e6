"""A part in 3D makes ordinary cases."""

import pytest

import cfdlink


@pytest.mark.openfoam
@pytest.mark.slurm
def test_a_laminar_pipe_in_3d_on_two_ranks_gives_poiseuilles_curve(slurm, tmp_path, monkeypatch):
    on_this_machine = "--mca btl self,vader --mca oob_tcp_if_include lo --mca plm isolated --mca ras ^slurm"
    monkeypatch.setenv("MPIRUN", f"mpirun -np 2 --oversubscribe --allow-run-as-root {on_this_machine}")
    pipe = cfdlink.Part(cfdlink.Profile("0, 40 mm", "5, 5 mm", name="pipe"))
    mesh = cfdlink.MeshSettings(refinement=0.7, outlet_run=10)
    study = cfdlink.Study(parts=[pipe], re=(20, 60), direction="reverse", mesh=mesh, ranks=2, quick=True)
    result = cfdlink.run(study, out=tmp_path, geometry="3d", backend="slurm", report=False)
    result.check()
    assert [point.zeta for point in result.points] == pytest.approx([4 * 64 / re for re in study.re], rel=0.05)
    curve = cfdlink.read_curve(result.coefficients)
    assert (curve.length, curve.throat_diameter, curve.volume) == pytest.approx((0.04, 0.01, 3.1416e-6), rel=1e-3)
