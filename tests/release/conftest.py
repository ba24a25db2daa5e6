"""Each folder here is what scripts/record_release.py took from a release, and never changes.

0.1.0 is commit 6ff7bcc, and 0.2.0 is commit 23f0d37.
"""

import json
import shutil
import tarfile
from functools import cache
from pathlib import Path

import pytest


@pytest.fixture
def release():
    """For a test that is not given one as a parameter."""
    return "0.1.0"


@pytest.fixture(scope="session")
def unpack(tmp_path_factory):
    @cache
    def unpacked(release):
        folder = tmp_path_factory.mktemp("released")
        with tarfile.open(Path(__file__).parent / release / "files.tar.xz") as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)  # Python has it from 3.11.4
            archive.extractall(folder)
        return folder

    return unpacked


@pytest.fixture
def files(unpack, release, tmp_path, monkeypatch):
    """The working folder becomes a fresh copy of the release's files."""
    monkeypatch.chdir(shutil.copytree(unpack(release), tmp_path / "files"))
    yield Path()
    shutil.rmtree(tmp_path / "files")


@pytest.fixture
def printed_then(unpack, release):
    """What the release printed for the first of its commands that starts with these words."""
    outputs = json.loads((unpack(release) / "printed.json").read_text())
    return lambda words: next(output for command, output in outputs.items() if command.startswith(words))
