"""What is said of a search's gain."""

import pytest

from cfdlink import Profile
from cfdlink.report.gain import Improvement, Standing, Trial


def improvement(before, after):
    walls = [Profile([0, 1], [1, 1], name=name) for name in ("original", "trial 01")]
    trials = tuple(Trial(name=wall.name, batch=0, point=(), zeta=1.0) for wall in walls)
    before, after = (
        Standing(wall=wall, zeta=zeta, uncertainty=band, second_zeta=second)
        for wall, (zeta, band, second) in zip(walls, (before, after), strict=True)
    )
    facts = {"re": 1e5, "second_re": 1e5, "direction": "mean", "second_model": "kOmegaSST", "runs": 9}
    return Improvement(before=before, after=after, trials=trials, envelope=None, line=None, **facts)


@pytest.mark.parametrize(
    ("after", "inside", "agrees", "words"),
    [
        ((1.0, 0.2, 1.1), False, True, "larger than both error bands together. kOmegaSST agrees"),
        ((1.6, 0.2, 2.2), True, False, "does not prove it. kOmegaSST does not agree"),  # outside each band alone
        ((1.0, None, None), None, None, "not confirmed"),
        ((2.0, 0.3, 2.1), True, False, "nothing better"),
        ((None, None, None), None, None, "not known for the best wall"),
    ],
)
def test_a_gain_counts_only_if_the_bands_do_not_overlap(after, inside, agrees, words):
    found = improvement((2.0, 0.3, 2.1), after)
    assert (found.gain_is_inside_band, found.second_model_agrees) == (inside, agrees)
    assert words in found.verdict
