"""The loss along x and its shares, against flows whose distribution is known."""

import numpy as np
import pytest

from cfdlink import MeshSettings, Profile
from cfdlink.foam import CaseSpec, Revolved, harvest_case, read_flow
from cfdlink.foam.domains.distribution import _features


@pytest.fixture
def flow_through(tmp_path, write_case, allrun):
    def run(profile, re, **options):
        allrun(write_case(CaseSpec(domain=Revolved(profile), re=re, **options), tmp_path))
        flow = read_flow(tmp_path)
        assert harvest_case(tmp_path).shares == flow.distribution.shares
        assert sum(flow.distribution.shares.values()) == pytest.approx(flow.zeta, rel=0.02)
        return flow.distribution

    return run


@pytest.mark.openfoam
def test_a_plain_pipe_loses_evenly_and_only_by_friction(flow_through):
    mesh = MeshSettings(refinement=0.5, outlet_run=10)
    found = flow_through(Profile([0, 0.05], [0.005, 0.005]), 200, model="laminar", mesh=mesh)
    assert list(found.shares) == ["friction"]
    hagen_poiseuille = 64 / 200 * np.clip(found.x, 0, 0.05) / 0.01
    assert found.loss == pytest.approx(hagen_poiseuille, abs=0.02 * 1.6)


@pytest.mark.openfoam
def test_a_sudden_step_loses_the_borda_carnot_head_in_its_wake(flow_through, tmp_path):
    found = flow_through(Profile([0, 0], [0.005, 0.010]), 5e4)
    assert found.shares["friction"] == pytest.approx(0, abs=1e-9)
    assert found.shares["outlet"] + found.shares["velocity profile"] == pytest.approx((1 - 1 / 4) ** 2, rel=0.03)
    # The 1/7 power law carries 1.058 times the energy of its bulk velocity, and the wide pipe has 1/16 of the head.
    assert found.shares["velocity profile"] == pytest.approx(-0.058 * (1 - 1 / 16), abs=0.025)
    before, mixed = np.interp([0, 0.1], found.x, found.loss / found.loss[-1])  # 20 step heights, twice the eddy
    assert abs(before) < 0.01 and mixed > 0.9
    assert np.max(np.maximum.accumulate(found.loss) - found.loss) < 0.01 * found.loss[-1]

    for flux in tmp_path.glob("*/phi"):
        flux.unlink()
    assert read_flow(tmp_path).distribution.shares == pytest.approx(found.shares, abs=0.005)


@pytest.mark.parametrize(
    ("points", "names"),
    [
        ([(0, 4), (0, 3), (9, 3)], ["inlet"]),
        ([(0, 4), (0, 2), (1, 2), (1, 4)], ["inlet", "outlet"]),
        ([(0, 4), (0, 5), (3, 5), (3, 4)], ["widening 1", "narrowing 1"]),
        (
            [(0, 4), (0, 3), (4, 3), (5, 2.7), (6, 3), (9, 3), (10, 2.7), (11, 3), (15, 3), (15, 4)],
            ["inlet", "shoulder 1", "shoulder 2", "outlet"],
        ),
    ],
)
def test_features_are_named_as_the_flow_meets_them(points, names):
    assert [feature.name for feature in _features(np.array(points) * 1e-3)] == names
