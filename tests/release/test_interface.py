"""A program that was written for a release keeps working."""

import json
import pickle
from pathlib import Path

import pytest
import record_release as today

import cfdlink

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
RELEASED = {path.parent.name: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*/*.json"))}


def each(part):
    return [(release, name) for release, record in RELEASED.items() for name in record[part]]


def refused_calls(old, new):
    """Why a call that the ``old`` parameters took could fail with the ``new`` ones."""
    old, new = (dict(parameter.split() for parameter in listed) for listed in (old, new))
    takes_any = "var_keyword" in new.values()
    faults = [f"{name} is gone" for name, kind in old.items() if name not in new and not (takes_any and "key" in kind)]
    faults += [f"{name} is required" for name, kind in new.items() if "!" in kind and "!" not in old.get(name, "")]
    before, now = ([name for name, kind in listed.items() if "positional" in kind] for listed in (old, new))
    return faults + [f"{before} became {now}"] * (now[: len(before)] != before)


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: 0, True),
        (lambda a, b=1: 0, False),
        (lambda a, b, *, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=1, *, c=2, e: 0, False),
    ],
)
def test_the_comparison_sees_each_kind_of_break(new, accepted):
    assert (not refused_calls(today.parameters(lambda a, b=1, *, c=2: 0), today.parameters(new))) == accepted


@pytest.mark.parametrize(("release", "name"), each("names"))
def test_each_name_takes_every_call_that_it_took(release, name):
    assert name in cfdlink.__all__
    if old := RELEASED[release]["names"][name]:
        assert not refused_calls(old, today.parameters(getattr(cfdlink, name)))


@pytest.fixture(scope="module")
def classes():
    return today.result_classes() | {name: getattr(cfdlink, name) for name in cfdlink.__all__}


@pytest.mark.parametrize(("release", "name"), each("members"))
def test_each_class_keeps_its_fields_properties_and_methods(release, name, classes):
    old, new = RELEASED[release]["members"][name], today.members(classes[name])
    assert not old.keys() - new.keys()
    for member, parameters in old.items():
        assert (parameters is None) == (new[member] is None), member
        assert not refused_calls(parameters or [], new[member] or []), member


@pytest.mark.parametrize("release", RELEASED)
def test_each_command_keeps_its_flags_and_needs_no_more(release):
    commands = today.flags()
    for command, old in RELEASED[release]["flags"].items():
        new = commands[command]
        assert {flag for flag, kind in old.items() if new.get(flag) not in (kind, kind.rstrip("!"))} == set(), command
        assert {flag for flag, kind in new.items() if "!" in kind and flag not in old} == set(), command


SOLVING = ("run", "run-3d", "optimise", "solve", "doctor")


@pytest.mark.parametrize(
    ("release", "command"),
    [
        pytest.param(release, command, marks=[pytest.mark.openfoam] * (command.split()[0] in SOLVING))
        for release, command in each("json")
    ],
)
def test_each_command_line_still_runs_and_prints_its_keys(release, command, files):
    assert set(RELEASED[release]["json"][command]) - today.json_keys(today.printed(command)) == set()


def test_results_can_be_built_from_the_fields_that_they_had(files, rig):
    line = cfdlink.solve_line("lines/single_hose.csv", mass_flow=[0.02, 0.04], **rig)
    for result in (line, cfdlink.solve_network("networks/two_evaporators.toml")):
        fields = [parameter.split()[0] for parameter in RELEASED["0.1.0"]["names"][type(result).__name__]]
        built = type(result)(**{name: getattr(result, name) for name in fields})
        assert built.to_dict().keys() == result.to_dict().keys()
        assert pickle.loads(pickle.dumps(result)).to_dict().keys() == result.to_dict().keys()  # as between processes


def test_the_keywords_of_solve_line_that_had_to_be_none_still_may_be(files, rig):
    given = rig | {"line": "lines/single_hose.csv", "mass_flow": 0.03, "pressure_drop": None, "outlet_pressure": None}
    for function, curves in ((cfdlink.size_line, ()), (cfdlink.update_curve, ("meinert2023", "measured.json"))):
        assert function(*curves, **given).to_dict()
        with pytest.raises(cfdlink.InputError, match="flow"):
            function(*curves, **given | {"outlet_pressure": "12 bar"})


def test_the_methods_of_elements_mean_what_they_meant(make_curve):
    """The jet behind an orifice has 1 / Cc^2 velocity heads of its bore, and loses (1 / Cc - beta^2)^2 of them."""
    orifice = cfdlink.Orifice(diameter=0.1, bore=0.05)
    assert orifice.peak_head() == pytest.approx((orifice.resistance().zeta ** 0.5 + 0.25) ** 2)
    pipe, fitting = cfdlink.Pipe(diameter=0.01, length=1), cfdlink.Fitting(coefficients=make_curve())
    assert pipe.peak_head() == fitting.peak_head() == 1
    assert len(pipe.range_warnings(2500, 3000)) == 1 and pipe.range_warnings(1e4, 1e5) == {}
    assert fitting.at_upper_limit(1e4).scale == pytest.approx(2.2 / 2)
