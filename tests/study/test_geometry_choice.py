"""From a part's file to a study that is revolved or in 3D. Parts are synthetic, and nothing is meshed or solved."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import cfdlink
from cfdlink import InputError, Part, Profile, Study
from cfdlink.foam.domains import Carved, Revolved
from cfdlink.foam.result import CaseResult
from cfdlink.geometry import solid_survey
from cfdlink.geometry.gmsh_session import gmsh_model, without_output
from cfdlink.geometry.part import api
from cfdlink.geometry.revolving import revolve_profile
from cfdlink.geometry.whole_part import thinned
from cfdlink.study.define import part_file
from cfdlink.study.steps import effort, harvest, openfoam, prepare
from cfdlink.study.store.folder import Folder
from cfdlink.study.store.study import load_study

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
# Each drilling of a cube of 20 mm about the origin: its start, its way and its radius.
DRILLINGS = {
    "reducer": [((-10, 0, 0), (20, 0, 0), 3), ((-10, 0, 0), (10, 0, 0), 4)],
    "tee": [((-10, 0, 0), (20, 0, 0), 3), ((0, 10, 0), (0, -10, 0), 2)],
    "elbow": [((-10, 0, 0), (14, 0, 0), 3), ((0, 10, 0), (0, -10, 0), 2)],
    "block": [((-10, 0, 0), (12, 0, 0), 3), ((0, 10, 0), (0, -10, 0), 3), ((-10, -6, 6), (20, 0, 0), 2.5)],
    "pair": [((-10, -4, 0), (20, 0, 0), 4.5), ((-10, 6, 0), (20, 0, 0), 2.5)],
}
LEFT, RIGHT, TOP = (-10, 0, 0), (10, 0, 0), (0, 10, 0)
NECK = Profile("0, 5, 10 mm", "3, 2, 3 mm", name="neck")
PARSE_CAD = cache(api.parse_cad)
READERS = {name: cache(getattr(part_file, name)) for name in ("read_part", "find_ports")}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    for name, holes in DRILLINGS.items():
        with gmsh_model() as gmsh, without_output():
            occ = gmsh.model.occ
            drills = [(3, occ.addCylinder(*start, *way, radius)) for start, way, radius in holes]
            occ.cut([(3, occ.addBox(-10, -10, -10, 20, 20, 20))], drills)
            occ.synchronize()
            gmsh.write(str(folder / f"{name}.step"))
    return {name: folder / f"{name}.step" for name in DRILLINGS}


@pytest.fixture(autouse=True)
def _stand_ins(monkeypatch, tmp_path):
    """For all that is slow, and has tests of its own."""

    def survey(enclosure, **label):
        radii = [port.diameter / 2 for port in enclosure.ports]
        return replace(revolve_profile(Profile([0, 0.02], radii, **label)), enclosure=enclosure)

    for name, reader in READERS.items():
        monkeypatch.setattr(part_file, name, reader)
    monkeypatch.setattr(api, "parse_cad", PARSE_CAD)
    monkeypatch.setattr(solid_survey, "survey_enclosure", survey)
    monkeypatch.setattr(prepare, "render_case", lambda spec: {"Allrun": b""})
    monkeypatch.setattr(openfoam.LocalOpenFoam, "_found", cfdlink.ComputationError("None."))
    monkeypatch.setattr("cfdlink.foam.find_openfoam", lambda: None)
    monkeypatch.chdir(tmp_path)


def prepared(source, out="out", **options):
    """Its parts, as the folder gives them back."""
    return load_study(Folder(cfdlink.prepare(source, out=out, **options).out)).parts


def ends(part):
    places = [port.centre for port in part.solid.enclosure.ports] if part.solid else (part.bore.inlet, part.bore.outlet)
    return tuple(tuple(round(at * 1e3) for at in place) for place in places)


def notices(part):
    return {notice.code: notice for notice in part.warnings}


def study_file(tmp_path, text):
    (tmp_path / "study.toml").write_text(text)
    return tmp_path / "study.toml"


@pytest.mark.parametrize(
    ("name", "options", "is_3d", "expected", "reason"),
    [
        ("reducer", {}, False, (LEFT, RIGHT), "a body of revolution"),
        ("reducer", {"outlet": "-9mm,0mm,0mm"}, False, (RIGHT, LEFT), "a body of revolution"),
        ("reducer", {"geometry": "3D"}, True, (LEFT, RIGHT), "asked for"),
        ("tee", {}, True, (LEFT, RIGHT), "side port"),
        ("tee", {"flip": True}, True, (RIGHT, LEFT), "side port"),
        ("tee", {"inlet": 3, "outlet": (0.01, 0, 0)}, True, (TOP, RIGHT), "no straight"),
        ("tee", {"geometry": "revolved"}, False, (LEFT, RIGHT), "asked for"),
        ("block", {}, True, (LEFT, TOP), "for a bolt"),
        ("elbow", {"axis": "x", "flip": True}, True, (TOP, LEFT), "no straight"),
    ],
)
def test_the_geometry_and_the_direction(files, name, options, is_3d, expected, reason):
    (part,) = prepared(files[name], **options)
    assert (bool(part.solid), ends(part)) == (is_3d, expected) and reason in part.reason
    assert not (is_3d and "side-port" in notices(part)) and "kept-revolved" not in notices(part)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("elbow", {"geometry": "revolved"}, "no profile"),
        ("elbow", {"between": "0,5mm"}, "in 3D, since --between"),
        ("tee", {"geometry": "3d", "between": "0,5mm"}, "in 3D, since --between"),
        ("tee", {"geometry": "3d", "crop": "2mm,18mm"}, "in 3D, since --crop"),
        ("tee", {"geometry": "revolved", "inlet": 3}, "two ends of a straight bore"),
        ("tee", {"inlet": 4}, "no port 4"),
        ("tee", {"inlet": 1, "flip": True}, "--flip cannot go"),
        ("tee", {"geometry": "2d"}, "auto, revolved, 3d"),
    ],
)
def test_options_that_do_not_go_together_are_refused_before_anything_is_written(
    files, tmp_path, name, options, message
):
    with pytest.raises(InputError, match=message):
        prepared(files[name], **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("geometry", ["auto", "3d"])
def test_a_second_passage_that_is_left_out_is_named_and_needs_no_3d(files, geometry):
    (part,) = prepared(files["pair"], geometry=geometry)
    assert bool(part.solid) == (geometry == "3d") and "several-bores" in notices(part)


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("options", "fault", "why"),
    [
        ({"between": "0,20mm"}, None, "--between"),
        ({"crop": "2mm,18mm"}, None, "--crop"),
        ({}, ("cfdlink.foam.find_openfoam", cfdlink.ComputationError()), "no OpenFOAM"),
        ({}, (f"{part_file.__name__}.find_ports", InputError("It leaks.")), "It leaks."),
    ],
)
def test_a_part_that_cannot_be_solved_in_3d_is_revolved_and_says_why(files, monkeypatch, options, fault, why):
    if fault:
        monkeypatch.setattr(fault[0], failing(fault[1]))
    with pytest.warns(cfdlink.CfdlinkWarning, match=why):
        (part,) = prepared(files["tee"], **options)
    assert not part.solid and "side-port" in notices(part) and why in notices(part)["kept-revolved"]


def test_a_folder_keeps_its_geometry_and_its_cases(files, monkeypatch):
    cases = cfdlink.prepare(files["tee"], out="flat", geometry="revolved").cases
    assert cfdlink.prepare(files["tee"], out="flat").cases == cases
    assert "--geometry 3d" in notices(prepared(files["tee"], "flat")[0])["kept-revolved"]
    assert prepared(files["tee"], "flat", geometry="3d")[0].solid
    monkeypatch.setattr("cfdlink.foam.find_openfoam", failing(cfdlink.ComputationError()))
    assert prepared(files["tee"], "flat")[0].solid


def test_later_stages_keep_the_options_and_read_the_file_only_if_it_has_changed(files, tmp_path, monkeypatch):
    (path := tmp_path / "part.step").write_bytes(files["tee"].read_bytes())
    for name, reader in READERS.items():
        monkeypatch.setattr(part_file, name, lambda _, reader=reader: reader(files["tee"]))
    cases = cfdlink.prepare(path, inlet=3).cases
    monkeypatch.setattr(part_file, "read_part", failing(LookupError()))
    assert cfdlink.status(path).cases == cases and "port 3" in cfdlink.harvest(path).parts[0].orientation
    path.write_bytes(files["elbow"].read_bytes())
    with pytest.raises(LookupError):
        cfdlink.status(path)


def test_a_study_file_and_the_study_that_is_read_from_it_choose_alike(files, tmp_path):
    path = study_file(tmp_path, f"synthetic = true\n[profile]\nfile = '{files['tee']}'\ninlet = 2\n")
    for source in (path, cfdlink.read_study(path)):
        (part,) = prepared(source)
        assert part.solid.profile.synthetic and ends(part) == (RIGHT, LEFT) and len(part.whole.ports) == 3
    assert ends(prepared(path, outlet="3")[0]) == (RIGHT, TOP)
    study = cfdlink.read_study(path)
    assert not prepared(replace(study, parts=[replace(study.parts[0], profile=NECK)]))[0].solid


def test_the_parts_of_one_study_have_one_geometry(files, tmp_path):
    path = study_file(tmp_path, f"[profile]\nfiles = ['{files['reducer']}', '{files['tee']}']\n")
    assert all(part.solid for part in prepared(path))


def test_a_profile_is_solved_in_3d_on_request(tmp_path):
    cfdlink.write_profile(NECK, tmp_path / "neck.csv")
    path = study_file(tmp_path, '[profile]\nfile = "neck.csv"\ngeometry = "3d"\n')
    for source, options in ((NECK, {"geometry": "3d"}), ("neck.csv", {"geometry": "3d"}), (path, {})):
        assert prepared(source, **options)[0].solid.profile.digest == NECK.digest
    assert not prepared(path, geometry="revolved")[0].solid
    with pytest.raises(InputError, match="tolerance study"):
        prepared(Study(parts=[Part(NECK)], tolerances=cfdlink.Tolerances(bore=1e-4)), geometry="3d")
    for source in (NECK, "neck.csv"):
        with pytest.raises(InputError, match="CAD or CT file"):
            prepared(source, inlet=2)


def test_a_long_run_is_announced_and_too_large_a_part_is_refused_first(files, cli, monkeypatch, tmp_path):
    monkeypatch.setattr(Carved, "effort", lambda *_: (50_000, 100.0))
    monkeypatch.setattr(effort, "usable_cores", lambda: 2)
    said = cli("prepare", files["tee"], "--quick").err
    assert "3D, since a side port" in said and "6 cases of 50 000 cells" in said and "about 5 min" in said
    assert "cells" not in cli("prepare", files["reducer"]).err
    monkeypatch.setattr(Carved, "effort", failing(InputError("Too large.")))
    assert cli("run", files["tee"], "--out", "large").status == 2 and not (tmp_path / "large").exists()


def test_no_more_cases_run_at_once_than_the_memory_holds(monkeypatch):
    monkeypatch.setattr(effort.os, "sysconf", {"SC_PAGE_SIZE": 4000, "SC_PHYS_PAGES": 1_000_000}.get)
    assert [effort.slots_for([(cells, 1.0)] * 9, 1, 8) for cells in (1_000, 600_000, 3_000_000)] == [8, 3, 1]


def test_a_part_in_3d_gives_an_ordinary_curve(files, cli, monkeypatch, rig):
    def solved(root, entries, examine=harvest.examine, **how):
        return [
            replace(
                case, state="done", result=CaseResult(**flow, cells=1000, converged=True, zeta=1 + 9 / entry.re**0.3)
            )
            for entry, case in zip(entries, examine(root, entries, **how), strict=True)
            for flow in [{"re": entry.re, "direction": entry.direction, "model": entry.model}]
        ]

    monkeypatch.setattr(harvest, "examine", solved)
    assert "cfdlink prepare" in cli("mesh", files["tee"]).out
    assert cli("prepare", files["tee"], "--outlet", "0mm,10mm,0mm").status == 0
    facts = json.loads(cli("fit", "out/tee", "--json").out)
    assert (facts["geometry"], facts["parts"][0]["geometry"]) == ("3d", "3d")
    assert {point["re"] for point in facts["points"]} == set(Carved.default_re) != set(Revolved.default_re)
    text = cli("fit", "out/tee").out
    assert "It is solved in 3D, since no straight" in text and "Port 2 is plugged" in text
    curve = cfdlink.read_curve(facts["coefficients"])
    assert curve.provenance["geometry"] == "3d" and "ports-plugged" in {notice.code for notice in curve.notices}
    line = cfdlink.Line([cfdlink.Fitting(coefficients=curve, direction="forward")])
    assert cfdlink.solve_line(line, mass_flow=0.02, **rig).pressure_drop > 0
    cfdlink.write_curve(cfdlink.read_curve("meinert2023"), "old.json")
    assert cfdlink.update_curve("old.json", curve) and cfdlink.read_curve("old.json").name == "tee"
    assert cfdlink.export_curve(curve, "exported") and not curve.wall


def test_a_thinned_surface_keeps_its_shape():
    walls = revolve_profile(Profile(x := np.linspace(0, 0.02, 300), 0.003 + 0.001 * np.sin(500 * x))).enclosure
    points, triangles = thinned(walls.points, walls.triangles, 4000)
    assert 1000 < len(triangles) <= 4000 < len(walls.triangles)
    assert np.ptp(points[triangles], axis=(0, 1)) == pytest.approx(np.ptp(walls.points, axis=0), rel=0.05)
