"""A search whose trials run on the private Slurm, with a line."""

import pytest

from cfdlink import Fitting, Line, LineTask, MeshSettings, Part, Pipe, Profile, Study, solve_line
from cfdlink.geometry import Envelope
from cfdlink.study import optimise, status


@pytest.mark.slurm
@pytest.mark.openfoam
@pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
def test_trials_run_as_arrays_and_the_line_gains(slurm, root, make_curve):
    wall = Profile([0, 0, 0.01, 0.01], [0.005, 0.003, 0.003, 0.005], name="throat")
    room = Envelope([0, 0.004, 0.006, 0.01], [0.003] * 4, [0.005, 0.003, 0.003, 0.005])
    line = Line([Pipe(diameter=0.01, length=0.5), Fitting(coefficients=make_curve(), direction="forward")])
    conditions = {"fluid": "Water", "pressure": "2 bar", "temperature": "20 C", "mass_flow": "1 kg/h"}
    study = Study(
        parts=[Part(wall)], mesh=MeshSettings(refinement=0.3), line=LineTask(line=line, conditions=conditions)
    )

    result = optimise(
        study, envelope=room, out=root, direction="forward", quick=True, runs=8, backend="slurm", report=False
    )
    result.check()
    assert result.runs == len(list(root.glob("slurm/logs/*"))) == status(root).counts["done"] <= 8
    gain = result.line
    assert gain.pressure_drop_after <= gain.pressure_drop_before
    narrowed = line.with_curve(result.study.curve).with_bore(gain.bore_at_equal_drop)
    at_equal_drop = solve_line(narrowed, **conditions)
    assert at_equal_drop.pressure_drop[0] == pytest.approx(gain.pressure_drop_before, rel=1e-4)
    assert at_equal_drop.charge[0] == pytest.approx(gain.charge_at_equal_drop)
