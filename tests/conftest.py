import os
from dataclasses import dataclass

import pytest
from hypothesis import settings

from cfdlink.cli.main import main
from cfdlink.loss import Band, Branch, LossCurve
from cfdlink.resources import resource_folder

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


@pytest.fixture
def lines():
    return resource_folder("examples") / "lines"


@pytest.fixture
def rig():
    """The state of Meinert and Speerforck's measurements."""
    return {"fluid": "R1234yf", "pressure": 13e5, "temperature": 318.15}


@pytest.fixture
def make_curve():
    """A synthetic curve in a 10 mm bore, with zeta = 2 forward, 4 reverse, and a band of 0.2."""

    def make(name="lopsided", outlet=0.01, forward=2.0, reverse=4.0):
        band = Band(re=(1e3, 1e6), fit=(0.2, 0.2), grid=(0.0, 0.0))
        values = {"forward": forward, "reverse": reverse, "mean": (forward + reverse) / 2}
        curves = {key: Branch(a=0, b=0, c=zeta, re_range=(1e3, 1e6), band=band) for key, zeta in values.items()}
        bores = {"reference_diameter": 0.01, "inlet_diameter": 0.01, "outlet_diameter": outlet}
        return LossCurve(name=name, length=0.0, volume=0.0, curves=curves, **bores)

    return make
