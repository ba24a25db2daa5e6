import json
import tempfile

import pytest

from cfdlink import InputError, diagnose, doctor


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.mark.openfoam
def test_the_trial_case_gives_hagen_poiseuille_and_leaves_nothing(cli, tmp_path):
    outcome = cli("doctor", "--solve", "--json")
    trial = json.loads(outcome.out)["findings"][-1]
    assert (outcome.status, trial["name"], trial["found"]) == (0, "solve", True)
    assert trial["exact"] == pytest.approx(64 / 100 * 5) and trial["zeta"] == pytest.approx(trial["exact"], rel=0.01)
    assert not list(tmp_path.glob("cfdlink-doctor*"))


@pytest.mark.openfoam
def test_a_wrong_zeta_fails_and_its_case_is_kept(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(doctor, "_PIPE_TOLERANCE", 1e-9)
    outcome = cli("doctor", "--solve")
    (kept,) = tmp_path.glob("cfdlink-doctor*")
    assert outcome.status == 1 and "FAILED" in outcome.out and str(kept) in outcome.out


@pytest.mark.parametrize("options", [{"backend": "slurm"}, {"solve": True, "backend": "pbs"}])
def test_a_backend_that_cannot_be_meant_is_refused(options):
    with pytest.raises(InputError, match="backend"):
        diagnose(**options)
