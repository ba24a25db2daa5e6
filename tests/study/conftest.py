"""Studies of laminar flow in a plain pipe: quick to solve, and zeta = 64/Re L/d is exact (Hagen-Poiseuille)."""

import shutil

import pytest

import cfdlink.study

PIPE = """
[profile]
unit = "mm"
points = [[0, 5], [50, 5]]

[flow]
re = [100, 200, 400]
direction = "forward"
model = "laminar"
quick = true

[mesh]
refinement = 0.5
outlet_run = 10
"""


@pytest.fixture
def home(tmp_path):
    folder = tmp_path / "Prüfstand 1"
    folder.mkdir()
    return folder


@pytest.fixture
def write_study(home):
    """The pipe's study with some text replaced and some added. Its output goes to ``home / "out"``."""

    def write(*replacements, add="", top=""):
        text = PIPE
        for old, new in zip(replacements[::2], replacements[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (home / "pipe.toml").write_text(f'out = "out"\n{top}\n{text}\n{add}\n')
        return home / "pipe.toml"

    return write


@pytest.fixture(scope="session")
def _solved_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    (folder / "pipe.toml").write_text(PIPE)
    cfdlink.study.run(folder / "pipe.toml", out=folder / "out", report=False).check()
    return folder / "out"


@pytest.fixture
def solved(_solved_once, home, write_study):
    """A finished output folder, copied without its time stamps, beside its study file."""
    write_study()
    return shutil.copytree(_solved_once, home / "out", copy_function=shutil.copy)


@pytest.fixture
def states():
    return lambda source: [case.state for case in cfdlink.study.status(source).cases]


@pytest.fixture
def run_stamps():
    """Changes for a case exactly when its solver has run again."""
    return lambda out: {log.parent.name: log.stat().st_mtime_ns for log in out.glob("cases/*/*/log.solver")}
