import os
import subprocess

import pytest

from cfdlink.foam import CaseSpec, Revolved, find_openfoam, harvest_case


@pytest.fixture(scope="session")
def allrun():
    def run(folder, environment=None):
        # Open MPI refuses root, and more ranks than it counts cores.
        mpi = ["ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM", "MCA_rmaps_base_oversubscribe"]
        environment = (environment or find_openfoam().environment) | {f"OMPI_{name}": "1" for name in mpi}
        environment |= {"OMPI_MCA_btl": "self,vader", "OMPI_MCA_oob_tcp_if_include": "lo"}
        return subprocess.run([folder / "Allrun"], cwd=os.sep, env=environment, capture_output=True, text=True)

    return run


@pytest.fixture
def solve(tmp_path_factory, write_case, allrun):
    def run(profile, re, **options):
        folder = write_case(CaseSpec(domain=Revolved(profile), re=re, **options), tmp_path_factory.mktemp("case"))
        allrun(folder)
        return harvest_case(folder)

    return run
