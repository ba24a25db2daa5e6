"""The CFD half and the 1D half meet only in loss/ and study/."""

import ast
from pathlib import Path

import pytest

import cfdlink

ROOT = Path(cfdlink.__file__).parent
CFD = {"geometry", "scan", "mesh", "foam", "batch"}
ONE_D = {"elements", "devices", "line", "network"}
ABOVE = {"rig", "report", "study", "cli"}


def imported_packages(package):
    """Lazy imports, and those for type checking, count too."""
    names = []
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                names += [f"{node.module}.{alias.name}" for alias in node.names]
            elif isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("cfdlink.")}


@pytest.mark.parametrize(
    ("packages", "forbidden"),
    [(CFD, ONE_D | ABOVE), (ONE_D, CFD | ABOVE), ({"units", "tables", "fluid", "loss"}, CFD | ONE_D | ABOVE)],
    ids=["cfd", "1d", "ground"],
)
def test_the_halves_import_neither_each_other_nor_what_joins_them(packages, forbidden):
    assert {(package, other) for package in packages for other in imported_packages(package) & forbidden} == set()
