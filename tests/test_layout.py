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
    assert re.findall(r"\.(?:kind|route|purpose)\b(?! import)", path.read_text()) == []


def kinds_named(path):
    """The classes of the kinds, their stored names, and the attribute that only a line in 3D has."""
    words = {*KINDS, *(kind.__name__ for kind in KINDS.values())}
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Attribute) and node.attr in {*words, "route"}:
            yield node.attr
        elif isinstance(node, ast.Name) and node.id in words:
            yield node.id
        elif isinstance(node, ast.Constant) and node.value in words:
            yield node.value


def test_only_the_geometries_own_modules_know_their_kind():
    own = ("foam/domains/", "mesh/", "study/route/", "report/route.py")
    # These make a domain, store it or name it, and choose nothing by it.
    allowed = {
        "foam/__init__.py": {"Revolved"},
        "foam/case.py": {"swept"},  # the released name of a templates' variable
        "study/define/study.py": {"route", "revolved"},
        "study/define/plan.py": {"revolved", "swept"},  # for the plans of earlier formats
        "study/store/inputs.py": {"Revolved"},
    }
    names = [path.relative_to(ROOT).as_posix() for path in ROOT.rglob("*.py")]
    found = {
        name: set(kinds_named(ROOT / name)) - allowed.get(name, set()) for name in names if not name.startswith(own)
    }
    assert {name: words for name, words in found.items() if words} == {}
