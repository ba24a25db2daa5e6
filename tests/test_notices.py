import ast
import copy
import json
import pickle
import re
from collections import defaultdict
from pathlib import Path

import pytest

from cfdlink import CfdlinkWarning, Notice, RangeWarning
from cfdlink.notices import Notices

ROOT = Path(__file__).resolve().parents[1]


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


@pytest.fixture(scope="module")
def calls():
    """Every call in the package, with its file."""
    files = (ROOT / "cfdlink").rglob("*.py")
    return [(path.name, x) for path in files for x in ast.walk(ast.parse(path.read_text())) if isinstance(x, ast.Call)]


def test_the_manual_lists_every_code_once_with_its_size_and_its_class(calls):
    keywords = defaultdict(set)
    for file, call in calls:
        if ast.unparse(call.func) == "Notice":
            assert isinstance(call.args[0], ast.Constant), f"{file}:{call.lineno}: write the code out"
            keywords[call.args[0].value] |= {keyword.arg for keyword in call.keywords}
    tables = (ROOT / "docs/notices.md").read_text().partition("\n## ")[2]
    rows = re.findall(r"^\| `([a-z0-9-]+)`( †)? \| .+ \|(.+)\|$", tables, re.MULTILINE)
    listed = sorted((code, bool(mark), bool(size.strip())) for code, mark, size in rows)
    made = sorted((code, "out_of_range" in given, "size" in given) for code, given in keywords.items())
    assert set(listed) ^ set(made) == set() and listed == made


def test_only_a_notice_raises_a_python_warning(calls):
    direct = ("warnings.warn", "warn", "CfdlinkWarning", "RangeWarning")
    assert {file for file, call in calls if ast.unparse(call.func) in direct} == {"notices.py"}
