"""What an editor, a type checker, ``help`` and a notebook see of the public names."""

import inspect
import re
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import cfdlink
from cfdlink.fluid import Fluid
from cfdlink.line.registry import _TYPES, element_class

ROOT = Path(__file__).resolve().parents[2]
PUBLIC = {name: getattr(cfdlink, name) for name in cfdlink.__all__}
CALLABLES = {name: x for name, x in PUBLIC.items() if not (inspect.isclass(x) and issubclass(x, Exception))}
HINTS = " ".join(str(x.__annotations__["return"]) for x in PUBLIC.values() if inspect.isfunction(x))
RETURNED = set(re.findall(r"\b[A-Z]\w+", HINTS)) - {"None", "Path"}

# mypy must report the lines that say so, and no other.
SCRIPT = """\
import numpy as np
import cfdlink
from cfdlink import Capillary, ConstantFluid, Fitting, Line, Link, Network, Node, Part, Pipe, Profile, Study
from cfdlink import does_not_exist  # attr-defined

pipe = Pipe(diameter="7.5 mm", length=2)
line = Line([pipe, Fitting(coefficients="meinert2023"), Capillary(diameter="1 mm", length="3 m")])
drop = cfdlink.solve_line(line, fluid="R134a", pressure="13 bar", subcooling="5 K", mass_flow=np.ones(2)).pressure_drop
wall = Profile([0, 0.01], "3, 4 mm")
mesh, tolerances = cfdlink.MeshSettings(refinement="2"), cfdlink.Tolerances(bore="0.05 mm")
study = Study(parts=[Part(wall)], re="2e4,1e5", between="0,5mm", out="here", mesh=mesh, tolerances=tolerances)
Study(parts=[Part(wall)], reference_diameter="6 mm", grid_study=True)
zeta: float | None = cfdlink.run(study, re=np.geomspace(1e4, 1e5, 3), refinement=2).points[0].zeta
nodes = [Node("a", pressure="2 bar"), Node("b", inflow="-1 kg/s", elevation="1 m")]
network = Network(fluid=ConstantFluid("1 kg/L", "1 cP"), nodes=nodes, links=[Link("ab", "a", "b", [pipe])])
flow: float = cfdlink.solve_network(network).mass_flow["ab"] * pipe.diameter
cfdlink.fit_curve([cfdlink.ZetaPoint(1e4, "mean", 2.0)], reference_diameter="7.5 mm")
cfdlink.ValveSection(width="0.4 mm", angle="60 deg")
cfdlink.solve_lines  # attr-defined
cfdlink.run(study, reynolds=[2e4])  # call-arg
cfdlink.read_scan("scan.txt", z_units="um")  # call-arg
Pipe(diameter="7.5 mm", lenght=2)  # call-arg
cfdlink.run(study).curv  # attr-defined
cfdlink.run(study, jobs="2")  # arg-type
"""


def test_mypy_finds_the_slips_in_a_users_script_and_nothing_else(tmp_path):
    """It runs in the checkout, to share the cache of the project's own check."""
    (script := tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "-m", "mypy", script], cwd=ROOT, capture_output=True, text=True)
    found = set(re.findall(r"script.py:(\d+): error: .*\[([\w-]+)\]$", done.stdout, re.MULTILINE))
    lines = enumerate(SCRIPT.splitlines(), 1)
    assert found == {(str(number), line.split("# ")[1]) for number, line in lines if "# " in line}, done.stdout


def described(thing):
    """The names under Args or Attributes, with those of a public name that it says has the same."""
    text = inspect.cleandoc(thing.__doc__ or "")
    names = {name for listed in re.findall(r"^    ([\w, ]+): \S", text, re.MULTILINE) for name in listed.split(", ")}
    return names.union(*(described(PUBLIC[other]) for other in re.findall(r"those\s+of\s+`(\w+)`", text)))


@pytest.mark.parametrize("name", CALLABLES)
def test_each_parameter_is_spelt_out_and_described(name):
    parameters = inspect.signature(CALLABLES[name]).parameters
    assert not [key for key, parameter in parameters.items() if parameter.kind is parameter.VAR_KEYWORD]
    assert {key for key in parameters if key[0] != "_"} - described(CALLABLES[name]) == set()


def test_each_method_describes_its_parameters():
    """The methods of elements and fluids are for the solvers."""
    classes = [x for x in CALLABLES.values() if inspect.isclass(x) and not issubclass(x, cfdlink.Element | Fluid)]
    missing = [
        f"{kind.__name__}.{name}({key})"
        for kind in classes
        for name, method in vars(kind).items()
        if inspect.isfunction(method) and not name.startswith("_")
        for key in inspect.signature(method).parameters.keys() - {"self"} - described(method)
        if f"``{key}``" not in (method.__doc__ or "")
    ]
    assert missing == []


def test_results_and_elements_are_public():
    assert RETURNED - PUBLIC.keys() == set() and "StudyStatus" in RETURNED
    assert {element_class(name).__name__ for name in _TYPES} - PUBLIC.keys() == set()


PARTS = [cfdlink.Part(cfdlink.Profile([0, 0.01], [0.003, 0.004]))]


@pytest.mark.parametrize(
    ("kind", "fixed", "texts", "numbers"),
    [
        (cfdlink.ConstantFluid, {}, {"density": "1.04 kg/L", "viscosity": "2 cP"}, [1040, 0.002]),
        (cfdlink.ValveSection, {}, {"width": "0.4 mm", "angle": "90 deg", "length": "1 in"}, [4e-4, np.pi / 2, 0.0254]),
        (cfdlink.Profile, {}, {"x": "0, 27 mm", "r": ["3 mm", 0.004]}, [[0, 0.027], [0.003, 0.004]]),
        (cfdlink.Envelope, {"x": [0, 1]}, {"r_min": "2, 2 mm", "r_max": "3, 4 mm"}, [[2e-3, 2e-3], [3e-3, 4e-3]]),
        (
            cfdlink.Study,
            {"parts": PARTS},
            {"re": "2e4,1e5", "between": "0,5mm"},
            [[2e4, 1e5], [0, 5e-3]],
        ),
        (cfdlink.Tolerances, {}, {"bore": "50 um"}, [5e-5]),
        (cfdlink.MeshSettings, {}, {"refinement": "1.5"}, [1.5]),
        (cfdlink.Node, {"name": "a"}, {"pressure": "2 bar", "elevation": "1 ft"}, [2e5, 0.3048]),
        (cfdlink.Pipe, {}, {"diameter": "7.5 mm", "length": "2 m"}, [0.0075, 2]),
        (cfdlink.SuctionLine, {"length": 1, "angle": 0}, {"diameter": "1 cm", "ocr": "3 %"}, [0.01, 0.03]),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_class_takes_text_with_a_unit_and_refuses_a_wrong_one(kind, fixed, texts, numbers):
    built = kind(**fixed, **texts)
    for key, number in zip(texts, numbers, strict=True):
        assert getattr(built, key) == pytest.approx(number)
        with pytest.raises(cfdlink.InputError):
            kind(**fixed, **texts | {key: "3 kW"})


def test_a_slip_in_a_studys_line_or_parts_is_named_at_once(lines):
    with pytest.raises(cfdlink.InputError, match="Did you mean 'pressure'"):
        cfdlink.LineTask(line=lines / "single_hose.csv", conditions={"fluid": "R134a", "presure": "13 bar"})
    with pytest.raises(cfdlink.InputError, match=r"Part\(profile\)"):
        cfdlink.Study(parts=[PARTS[0].profile])


@pytest.mark.parametrize("name", sorted(RETURNED - {"Finding", "Line", "Network", "Study", "Envelope"}))
def test_a_result_chooses_what_it_shows(name):
    """The others are inputs, or as short as a result's summary."""
    kind = PUBLIC[name]
    known = {*dir(kind), *inspect.signature(kind).parameters}
    assert kind._shown and {label.split()[0] for label in kind._shown} <= known


class Cells(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.texts = []
        self.feed(result._repr_html_())

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
def test_a_result_is_one_short_line_and_tables_in_a_notebook():
    """Laminar flow, so dp = 128 mu L Q / (pi d^4) = 40.744 Pa at the first."""
    pipe = cfdlink.Pipe(name="<b>", diameter=0.01, length=1)
    given = {"fluid": cfdlink.ConstantFluid(1000, 0.001), "pressure": 1e5, "mass_flow": np.linspace(0.01, 0.03, 100)}
    result = cfdlink.solve_line(cfdlink.Line([pipe], "<i>"), **given)
    assert len(repr(result)) < 250 and "pressure_drop=[40.744, " in repr(result) and "1 warning>" in repr(result)
    texts = Cells(result).texts
    assert {"<i>", "pressure_drop [Pa]", "40.744", "and 70 more"} <= set(texts) and "<b>" in texts[-1]
    assert {"mean", "221.7 Re^-0.555 + 6.163"} <= set(Cells(cfdlink.read_curve("meinert2023")).texts)
