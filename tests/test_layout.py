"""The layers of the package, and the seam between a study and its geometry."""

import ast
import re
from pathlib import Path

import pytest

import cfdlink
from cfdlink.foam.domains import KINDS

ROOT = Path(cfdlink.__file__).parent
GROUND = ["showing", "notices", "errors", "files", "resources", "units", "tables", "config", "fluid", "loss"]
CFD = ["readers", "geometry", "scan", "mesh", "foam", "batch"]
ONE_D = ["elements", "devices", "line", "network"]
ABOVE = ["rig", "report", "study", "doctor", "cli"]
LAYERS = GROUND + CFD + ONE_D + ABOVE


def imports(paths):
    """Lazy imports, and those for type checking, count too."""
    names = set()
    for node in (node for path in paths for node in ast.walk(ast.parse(path.read_text()))):
        if isinstance(node, ast.ImportFrom):
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
    return names


def imported_layers(layer):
    paths = (ROOT / layer).rglob("*.py") if (ROOT / layer).is_dir() else [ROOT / f"{layer}.py"]
    return {name.split(".")[1] for name in imports(paths) if name.startswith("cfdlink.")} & set(LAYERS)


def test_every_package_has_its_layer():
    assert {path.stem for path in ROOT.iterdir() if path.name[0] not in "_." and path.stem != "py"} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_below_it_and_nothing_of_the_other_half(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1]) - set(CFD if layer in ONE_D else ())
    assert imported_layers(layer) - allowed == set()


@pytest.mark.parametrize("path", sorted((ROOT / "study/steps").glob("*.py")), ids=lambda path: path.stem)
def test_no_step_knows_a_kind_of_geometry_or_of_study(path):
    own = ("cfdlink.foam.domains", "cfdlink.study.route", "cfdlink.study.search", "cfdlink.geometry.route")
    assert [name for name in imports([path]) if name.startswith(own)] == []
    assert re.findall(rf"\.(?:kind|route|purpose)\b(?! import)|\"(?:{'|'.join(KINDS)})\"", path.read_text()) == []
