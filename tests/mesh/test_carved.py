"""The mesh of any passage. Expected values are exact geometry, or what OpenFOAM's checkMesh finds."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import reference_parts
from scipy import sparse

import cfdlink
from cfdlink.errors import ComputationError, InputError
from cfdlink.foam import CaseSpec, find_openfoam
from cfdlink.foam.accuracy import model_error
from cfdlink.foam.domains import carved, make_domain
from cfdlink.foam.polymesh import read_polyhedra
from cfdlink.foam.snappy import carve, mesher_files
from cfdlink.geometry import Profile
from cfdlink.geometry.revolving import revolve_profile
from cfdlink.geometry.solid import Port
from cfdlink.geometry.solid_survey import survey_enclosure
from cfdlink.mesh import MeshSettings
from cfdlink.mesh.carved.carving import Carving
from cfdlink.mesh.carved.core import Core
from cfdlink.mesh.carved.extrusion import extruded
from cfdlink.mesh.carved.mending import mended, poorness
from cfdlink.mesh.carved.pruning import without_faulty_cells
from cfdlink.mesh.polyhedra import MeshFault, assembled
from cfdlink.mesh.quality import Measures

PIPE = Profile("0, 10 mm", "5, 5 mm")
ORIFICE = Profile("0, 4, 4, 8, 8, 12 mm", "4, 4, 2.5, 2.5, 4, 4 mm")


def spec_of(solid, refinement=0.6, **settings):
    domain = make_domain(solid.profile, solid=solid)
    return CaseSpec(**{"domain": domain, "re": 2e4, "mesh": MeshSettings(refinement=refinement)} | settings)


def block(count=3):
    """Unit cubes, grown from one."""
    corners = np.array([[x, y, z] for z in (0, 1) for y in (0, 1) for x in (0, 1)], dtype=float)
    faces = np.array([[1, 3, 7, 5], [2, 6, 7, 3], [4, 5, 7, 6], [0, 4, 6, 2], [0, 1, 5, 4], [0, 2, 3, 1]])
    mesh = assembled(corners, faces, np.zeros(6, int), np.array([-1, -2, -3, -4, -4, -4]), ["x", "y", "z", "rest"])
    for name, step in zip("xyz", np.eye(3), strict=True):
        ends = mesh.points[np.unique(mesh.faces[mesh.patch(name)])]
        mesh = extruded(mesh, name, ends + np.arange(1, count)[:, None, None] * step)[0]
    return mesh


@pytest.fixture(scope="module")
def elbow(tmp_path_factory):
    """Its outlet lies askew to the box, and its inner edge is a knife of 60 degrees."""
    part = reference_parts.drilled_elbow(tmp_path_factory.mktemp("elbow") / "elbow.step", 120)
    enclosure = cfdlink.find_ports(part.path).enclose(*(list(port.centre) for port in part.ports))[0]
    return survey_enclosure(enclosure, name="elbow")


def test_drawing_out_a_cube_thrice_gives_a_block_of_cubes():
    at = Measures.of(mesh := block())
    assert at.volumes == pytest.approx(np.ones(27))
    assert mesh.patches == {"x": 9, "y": 9, "z": 9, "rest": 27}
    assert (mesh.owner[: len(mesh.neighbour)] < mesh.neighbour).all()
    assert at.non_orthogonality.max() < 1e-3


def test_a_point_pushed_through_its_neighbours_is_found_and_brought_back():
    mesh = block()
    is_inner = ((mesh.points > 0.5) & (mesh.points < 2.5)).all(axis=1)
    points = mesh.points + np.outer((mesh.points == 1).all(axis=1), [2.6, 0.3, 0.2])
    assert Measures.of(replace(mesh, points=points)).faulty().any()
    for _ in range(3):
        poor = np.flatnonzero(poorness(Measures.of(replace(mesh, points=points))) > 0)
        if poor.size:
            points = mended(
                mesh, points, sparse.eye_array(64, format="csr"), 0.08 * is_inner, lambda moved: moved, poor
            )[0]
    assert not Measures.of(replace(mesh, points=points)).faulty(margin=1).any()
    assert (points[~is_inner] == mesh.points[~is_inner]).all()


def size_at(carving, point):
    local = carving.local(np.array(point))
    reached = [
        level for (far, level), near in carving.regions.items() if np.linalg.norm(near - local, axis=1).min() < far
    ]
    return carving.cell / 2 ** max(reached, default=0)


def test_a_bore_of_2_mm_behind_one_of_6_gets_cells_of_its_own():
    carving = Carving(revolve_profile(Profile("0, 40, 40, 60 mm", "3, 3, 1, 1 mm")), 1.0)
    assert 2e-3 / size_at(carving, [0.05, 0, 0]) == pytest.approx(14, rel=0.1)
    assert 6 < 6e-3 / size_at(carving, [0.005, 0, 0]) < 22


def test_cells_are_halved_twice_at_an_edge_that_juts_out_and_not_in_a_corner():
    carving = Carving(revolve_profile(Profile("0, 10, 10, 20 mm", "4, 4, 3.3, 3.3 mm")), 1.0)
    plain = size_at(carving, [0.018, 0.0033, 0])
    assert size_at(carving, [0.01, 0.0033, 0]) == plain / 4
    assert size_at(carving, [0.01, 0.004, 0]) >= plain


@pytest.mark.openfoam
def test_check_mesh_agrees_with_our_own_measures_and_finds_a_valid_mesh(elbow, write_case, tmp_path):
    write_case(spec := spec_of(elbow, direction="reverse"), tmp_path)
    command = ["checkMesh", "-case", tmp_path]
    said = subprocess.run(command, env=find_openfoam().environment, capture_output=True, text=True, check=True).stdout
    at = Measures.of(mesh := read_polyhedra(tmp_path))

    def figure(name):
        return float(re.search(rf"{name}\W+(\d+\.?\d*(?:e[-+]\d+)?)", said)[1])

    assert figure("Total volume") == pytest.approx(at.volumes.sum(), rel=1e-6)
    assert figure("non-orthogonality Max") == pytest.approx(at.non_orthogonality[: len(mesh.neighbour)].max(), abs=1)
    assert figure("Max skewness") == pytest.approx(at.skewness.max(), rel=0.05)
    for check in ("Upper triangular ordering OK", "Face pyramids OK", "Cell volumes OK", "Number of regions: 1"):
        assert check in said
    assert spec.domain.effort(spec)[0] == pytest.approx(mesh.cell_count, rel=0.4)
    assert set(mesh.patches) == {"inlet", "outlet", "wall", "mirror1"}
    # In reverse the flow enters by the second port's pipe.
    assert at.areas[mesh.patch("inlet")].sum(axis=0) @ elbow.enclosure.outlet.direction == pytest.approx(
        np.pi / 8 * 0.01**2, rel=0.02
    )


@pytest.mark.openfoam
@pytest.mark.parametrize("reynolds", [1e4, 1e6])
def test_the_layers_cover_the_whole_wall_at_any_re(reynolds):
    spec = spec_of(revolve_profile(ORIFICE), re=reynolds)
    at = spec.domain.carved_mesh(spec).measures
    # y+ from Blasius's shear in the throat, which is the highest.
    speed, throat_re = (8 / 5) ** 2, reynolds * 8 / 5
    y_plus = at.wall_distances * speed * np.sqrt(0.316 / throat_re**0.25 / 8) * reynolds / 0.008
    assert y_plus.max() < 4
    assert not at.faulty().any()


@pytest.mark.openfoam
@pytest.mark.parametrize(("change", "fault"), [("hole", "leaks"), ("volume", "holds 5.% of the fluid")])
def test_a_mesh_that_is_not_the_fluid_is_refused(change, fault):
    solid = revolve_profile(PIPE)
    if change == "hole":
        kept = solid.enclosure.points[solid.enclosure.triangles].mean(axis=1)[:, 1] < 0.003
        solid = replace(solid, enclosure=replace(solid.enclosure, triangles=solid.enclosure.triangles[kept]))
    else:
        solid = replace(solid, volume=solid.volume * 2.8)
    carving = Carving(solid, 1.0)
    with pytest.raises(MeshFault, match=fault):
        Core.of(carving, carve(carving))


def test_a_faulty_mesh_is_carved_again_with_the_box_shifted_and_then_refused_with_its_place(monkeypatch):
    corners = []

    def fail(carving):
        corners.append(tuple(carving.in_space(carving.box[0])))
        raise MeshFault("the wall touches itself", np.array([0.001, 0.002, 0.003]))

    monkeypatch.setattr(carved, "carve", fail)
    spec = spec_of(revolve_profile(PIPE))
    for _ in range(2):
        with pytest.raises(ComputationError, match=r"no valid mesh .* touches itself near \(1, 2, 3\) mm"):
            spec.domain.case_mesh(spec)
    assert len(set(corners)) == len(corners) == 4


def test_a_part_too_large_for_the_machine_is_refused_before_it_is_meshed(monkeypatch):
    monkeypatch.setattr(carved, "carve", None)
    spec = spec_of(revolve_profile(Profile("0, 50 m", "2, 2 mm")), refinement=8)
    with pytest.raises(InputError, match=r"million cells .* Lower the refinement"):
        spec.domain.case_mesh(spec)


def test_the_inlet_pipe_is_lengthened_where_the_outlet_pipe_would_cross_its_start():
    solid = revolve_profile(PIPE)
    across = Port((-0.045, 0.03, 0.0), (0.0, -1.0, 0.0), 0.01)
    crossed = replace(solid, enclosure=replace(solid.enclosure, outlet=across))
    plain, longer = (spec.domain._settings(spec)[1].inlet_run for spec in map(spec_of, (solid, crossed)))
    assert plain == MeshSettings().inlet_run
    assert 0.8 * (longer + 1) * 0.01 > 0.045 + 0.01


@pytest.mark.parametrize("flavour", ["esi", "foundation11", "foundation12", "foundation13"])
def test_every_surface_that_the_dictionary_names_is_written(flavour):
    files = mesher_files(Carving(revolve_profile(ORIFICE), 1.0), flavour)
    named = re.findall(r'file "(.*?)"', files["system/snappyHexMeshDict"])
    assert len(named) > 4
    assert {f"constant/triSurface/{name}" for name in named} == {name for name in files if name.startswith("constant")}


def test_the_band_of_any_shape_holds_the_second_model_and_a_laminar_flow_is_in_doubt_where_a_jet_would_be():
    def error(domain, reynolds, model, difference):
        spec = CaseSpec(domain=domain, re=reynolds, model=model)
        return model_error(spec, domain.features(spec), 1.5, difference)

    solid, wedge = make_domain(PIPE, solid=revolve_profile(PIPE)), make_domain(PIPE)
    assert error(solid, 1e5, "v2f", 0.6) > 0.6 > error(wedge, 1e5, "v2f", 0.6)
    assert error(solid, 1e5, "v2f", 0.0) > 0.15 * 1.4
    assert error(solid, 1500, "laminar", 0.6) > 0.6
    assert error(solid, 300, "laminar", 0.0) == error(wedge, 1500, "laminar", 0.6) == 0


def test_two_pipes_that_overlap_at_their_ports_are_refused():
    enclosure = revolve_profile(PIPE).enclosure
    assert replace(enclosure, outlet=Port((0.0, 0.0101, 0.0), (-1.0, 0.0, 0.0), 0.01)).digest != enclosure.digest
    with pytest.raises(InputError, match=r"pipes overlap near \(0, 0, 0\) mm"):
        replace(enclosure, outlet=Port((0.0, 0.009, 0.0), (-1.0, 0.0, 0.0), 0.01))


def test_a_cell_that_cannot_be_mended_becomes_wall_unless_it_is_a_notable_part_of_the_fluid():
    def pruned(count):
        mesh = block(count)
        mesh = replace(mesh, patches=dict(zip(["x", "y", "z", "wall"], mesh.patches.values(), strict=True)))
        inside_out = replace(mesh, points=mesh.points + np.outer((mesh.points == 0).all(axis=1), [3.0, 3.0, 3.0]))
        assert Measures.of(inside_out).faulty().any()
        mesh, kept = without_faulty_cells(Measures.of(inside_out))
        return Measures.of(mesh), kept

    at, kept = pruned(20)
    assert kept.tolist() == list(range(1, 8000))
    assert at.volumes == pytest.approx(np.ones(7999))
    assert not at.faulty().any()
    assert pruned(4)[0].faulty().any()
