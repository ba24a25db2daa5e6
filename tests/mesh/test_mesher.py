import subprocess

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from walls import random_wall

from cfdlink import InputError, MeshSettings, Profile, read_profile
from cfdlink.foam import CaseSpec, Revolved, find_openfoam
from cfdlink.geometry.gmsh_session import gmsh_model
from cfdlink.mesh import write_mesh, write_solid
from cfdlink.mesh.wedge import HALF_ANGLE
from cfdlink.resources import resource_folder

CRIMP = read_profile(resource_folder("scans") / "crimp_profile.csv")
DRAWN = read_profile(resource_folder("scans") / "cad_profile.csv")
WEDGE_SHARE = np.sin(2 * HALF_ANGLE) / (2 * np.pi)  # a flat-sided wedge over the full circle


def foam(program, folder, *arguments):
    command = [program, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=find_openfoam().environment, capture_output=True, text=True).stdout


def figure(log, label):
    return float(log.split(label)[1].split()[0].rstrip("."))


def case_mesh(spec):
    return spec.domain.section_mesh(spec)


def wall_of(mesh):
    return mesh.nodes[mesh.wall_nodes]


@pytest.mark.openfoam
@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    re=st.sampled_from([1e4, 6e4, 3e5]),
    direction=st.sampled_from(["forward", "reverse"]),
    model=st.sampled_from([None, None, "kEpsilon", "kOmegaSST"]),
)
def test_any_wall_passes_checkmesh(tmp_path_factory, write_case, seed, re, direction, model):
    wall = random_wall(seed)
    spec = CaseSpec(domain=Revolved(wall), re=re, direction=direction, model=model, reference_diameter=2 * wall.r.min())
    log = foam("checkMesh", write_case(spec, tmp_path_factory.mktemp("wall")))
    assert "Mesh OK." in log, log[-2000:]


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_the_mesh_has_the_shape_of_the_profile(seed):
    # Expected: the exact volume of the profile's truncated cones, and its own smallest radius.
    wall = random_wall(seed)
    x, r = wall_of(case_mesh(CaseSpec(domain=Revolved(wall), re=2e4, reference_diameter=2 * wall.r.min()))).T
    span = (wall.x[0] - wall.r[0], wall.x[-1] + wall.r[-1])
    assert Profile(np.maximum.accumulate(x), r).volume(span) == pytest.approx(wall.volume(span), rel=5e-3)
    assert r.min() == pytest.approx(wall.r.min(), rel=0.02)


def test_the_crests_of_the_crimp_keep_their_height():
    x, r = wall_of(case_mesh(CaseSpec(domain=Revolved(CRIMP), re=3e4))).T
    inside = (x > 0) & (x < 0.0269)
    assert np.abs(r - np.interp(x, CRIMP.x, CRIMP.r))[inside].max() < 1e-6
    assert r.min() == pytest.approx(CRIMP.r.min(), abs=2e-6)


@pytest.mark.openfoam
def test_quality_figures_are_those_of_checkmesh(tmp_path, write_case):
    spec = CaseSpec(domain=Revolved(CRIMP), re=1e5)
    log, quality = foam("checkMesh", write_case(spec, tmp_path)), case_mesh(spec).quality()
    assert quality["cells"] == figure(log, "cells:")
    assert quality["aspect_ratio"] == pytest.approx(figure(log, "Max aspect ratio ="), rel=0.01)
    assert quality["non_orthogonality"] == pytest.approx(figure(log, "non-orthogonality Max:"), rel=0.01)
    assert quality["skewness"] == pytest.approx(figure(log, "Max skewness ="), rel=0.01)


def test_a_similar_piece_gets_a_similar_mesh():
    small, large = (
        case_mesh(CaseSpec(domain=Revolved(Profile(DRAWN.x * k, DRAWN.r * k)), re=3e4)) for k in (0.125, 16)
    )
    assert wall_of(large) == pytest.approx(128 * wall_of(small))


def test_refinement_divides_every_size():
    coarse, fine = (
        case_mesh(CaseSpec(domain=Revolved(CRIMP), re=3e4, mesh=MeshSettings(refinement=k))) for k in (1, 2)
    )
    assert len(fine.cells) / len(coarse.cells) == pytest.approx(4, rel=0.05)
    assert len(fine.wall_nodes) / len(coarse.wall_nodes) == pytest.approx(2, rel=0.02)


def test_the_refined_region_reaches_from_7_mm_before_to_55_mm_after():
    x = wall_of(case_mesh(CaseSpec(domain=Revolved(DRAWN), re=1.2e4, model="LienLeschziner")))[:, 0]
    lengths, middles = np.diff(x), (x[1:] + x[:-1]) / 2
    assert lengths[(middles > -0.007) & (middles < 0.027 + 0.055)].max() < 0.4 * 0.004
    assert lengths[-1] > 0.004


@pytest.mark.parametrize(
    ("x", "r", "cause"),
    [
        ([0, 2, 1, 3], [4, 3, 2, 2], "undercut"),
        ([0, 1, 2], [4, 0, 4], "closed"),
        ([0, 1, 2], [4, -1, 4], "above zero"),
        ([0, 1, 2], [4, 0.01, 4], "as good as closed"),
        ([0, 1e5], [4, 3], "Check the units"),
    ],
)
def test_impossible_walls_are_refused(x, r, cause):
    with pytest.raises(InputError, match=cause):
        case_mesh(CaseSpec(domain=Revolved(Profile(np.array(x) * 1e-3, np.array(r) * 1e-3)), re=2e4))


@pytest.mark.parametrize("setting", [{"refinement": 0}, {"refinement": 100}, {"outlet_run": 1}, {"y_plus": -1}])
def test_senseless_settings_are_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        MeshSettings(**setting)


def test_step_and_stl_hold_the_volume_of_the_piece(tmp_path, capfd):
    # Expected: three cylinders, in cubic millimetres.
    exact = np.pi * (3.75**2 * 7.5 + 2.5**2 * 27 + 4**2 * 8)
    write_solid(DRAWN, tmp_path / "piece.step")
    write_solid(DRAWN, tmp_path / "piece.stl")
    assert capfd.readouterr().out == ""
    with gmsh_model() as gmsh:
        (solid,) = gmsh.model.occ.importShapes(str(tmp_path / "piece.step"))
        assert gmsh.model.occ.getMass(*solid) == pytest.approx(exact, rel=1e-6)
    stl = meshio.read(tmp_path / "piece.stl")
    assert np.linalg.det(stl.points[stl.cells[0].data].astype(float)).sum() / 6 == pytest.approx(exact, rel=2e-3)


def test_the_vtu_holds_the_wedge(tmp_path):
    import pyvista

    mesh = case_mesh(CaseSpec(domain=Revolved(DRAWN), re=2e4))
    write_mesh(mesh, tmp_path / "mesh.vtu")
    volumes = pyvista.read(tmp_path / "mesh.vtu").compute_cell_sizes()["Volume"]
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(WEDGE_SHARE * DRAWN.volume(tuple(wall_of(mesh)[[0, -1], 0])), rel=1e-6)


@pytest.mark.openfoam
def test_gmshtofoam_reads_the_msh(tmp_path, write_case):
    spec = CaseSpec(domain=Revolved(DRAWN), re=2e4)
    mesh, folder = case_mesh(spec), write_case(spec, tmp_path)
    for path in (folder / "constant/polyMesh").iterdir():
        path.unlink()
    write_mesh(mesh, folder / "mesh.msh")
    assert "End" in foam("gmshToFoam", folder, "mesh.msh")
    log = foam("checkMesh", folder)
    assert figure(log, "Total volume =") == pytest.approx(WEDGE_SHARE * mesh.volumes.sum(), rel=1e-6)
    assert all(patch in log for patch in ("inlet", "outlet", "wall", "front", "back"))
    assert "defaultFaces" not in log


def test_a_callers_own_gmsh_model_survives():
    import gmsh

    gmsh.initialize(interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.model.occ.addSphere(0, 0, 0, 1)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeFactor", 3)
        case_mesh(CaseSpec(domain=Revolved(DRAWN), re=2e4))
        assert (gmsh.model.getCurrent(), gmsh.model.getEntities(3)) == ("mine", [(3, 1)])
        assert gmsh.option.getNumber("Mesh.MeshSizeFactor") == 3
    finally:
        gmsh.finalize()
