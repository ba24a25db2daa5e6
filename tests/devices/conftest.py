import json
import warnings

import pytest

from cfdlink.errors import CfdlinkWarning
from cfdlink.resources import resource_folder


@pytest.fixture(autouse=True)
def _strict_arithmetic():
    """Range warnings are read from the results; one from numpy would reach the user."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CfdlinkWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def examples():
    return resource_folder("examples") / "circuit"


@pytest.fixture
def run(cli):
    """Run a command with ``--json``; keywords become options."""

    def call(*arguments, status=0, **options):
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items() if value is not None]
        outcome = cli(*arguments, *flags, "--json")
        assert outcome.status == status, outcome.err
        return outcome.err if status else json.loads(outcome.out)

    return call
