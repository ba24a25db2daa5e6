import os
from dataclasses import dataclass

import pytest
from hypothesis import settings

from cfdlink.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: ``cli("line", path, "--json")``."""

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return call


def pytest_runtest_setup(item):
    if item.get_closest_marker("openfoam"):
        from cfdlink.errors import CfdlinkError
        from cfdlink.foam import find_openfoam

        try:
            find_openfoam()
        except CfdlinkError as error:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@pytest.fixture(scope="session")
def write_case():
    """Write one OpenFOAM case, with no study around it."""

    def write(spec, folder):
        from cfdlink.files import write_atomic
        from cfdlink.foam import render_case

        for name, content in render_case(spec).items():
            write_atomic(folder / name, content, executable=name.startswith("All"))
        return folder

    return write
