"""0.1.0/ is what scripts/record_release.py took from that release, commit 6ff7bcc. It never changes."""

import json
import shutil
import tarfile
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(Path(__file__).parent / "0.1.0/files.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # Python has it from 3.11.4
        archive.extractall(folder)
    return folder


@pytest.fixture
def files(unpacked, tmp_path, monkeypatch):
    """The working folder becomes a fresh copy of the release's files."""
    monkeypatch.chdir(shutil.copytree(unpacked, tmp_path / "files"))
    return Path()


@pytest.fixture(scope="session")
def printed_then(unpacked):
    """What the release printed for the first of its commands that starts with these words."""
    outputs = json.loads((unpacked / "printed.json").read_text())
    return lambda words: next(output for command, output in outputs.items() if command.startswith(words))
