import copy
import json
import pickle

import pytest

from cfdlink import CfdlinkWarning, Notice, RangeWarning
from cfdlink.notices import Notices


def off(place, size, **facts):
    return Notice("friction", f"It is {size:+.0%} off.", place=place, size=size, **facts)


def test_the_worst_of_a_kind_speaks_and_all_places_are_named():
    (notice,) = Notices([off("a", 0.13), off("b", -0.39), off("c", 0.2)])
    assert notice == "b: It is -39% off. Likewise c, a."
    assert (notice.code, notice.place, notice.places, notice.size) == ("friction", "b", ("b", "c", "a"), -0.39)


def test_notices_that_cannot_stand_for_each_other_are_all_kept():
    given = [
        off("a", 0.1, subject="one"),
        off("a", 0.2, subject="two"),
        Notice("x", "One."),
        Notice("x", "Two."),
        "Bare.",
    ]
    assert list(Notices(given + given)) == given


def test_a_notice_survives_json_pickle_and_copy():
    notice = off(["a", "b"], 0.2, subject="curve", out_of_range=True)
    stored = Notice.of(json.loads(json.dumps(notice.to_dict())))
    for again in (stored, pickle.loads(pickle.dumps(notice)), copy.deepcopy(notice)):
        assert again == notice and vars(again) == vars(notice)


def test_a_raised_warning_carries_its_notice():
    with pytest.warns(CfdlinkWarning) as caught:
        Notices([off("a", 0.2, out_of_range=True), "Bare."]).issue()
    assert [(each.category, each.message.notice.code) for each in caught] == [
        (RangeWarning, "friction"),
        (CfdlinkWarning, "unspecified"),
    ]
