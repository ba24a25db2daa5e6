import math
import subprocess

import meshio
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from walls import random_line

from cfdlink import MeshSettings, Profile, read_profile
from cfdlink.foam import CaseSpec, find_openfoam, render_case
from cfdlink.foam.domains import Swept
from cfdlink.geometry.gmsh_session import gmsh_model
from cfdlink.geometry.route import Leg, Route
from cfdlink.mesh import write_solid
from cfdlink.mesh.stretches import departure
from cfdlink.notices import Notices
from cfdlink.resources import resource_folder
from cfdlink.study.route.build import route_of

DRAWN = read_profile(resource_folder("scans") / "cad_profile.csv")


def spec_of(route, re=1e5, model="kEpsilon", refinement=0.5, **rest):
    flow = {"re": re, "reference_diameter": 2 * route.wall.r.min(), "model": model}
    return CaseSpec(domain=Swept(route.wall, route), mesh=MeshSettings(refinement=refinement), **flow, **rest)


def swept_mesh(spec):
    return spec.domain.swept_mesh(spec)


def arc(degrees, rotation=0, radius=0.015):
    return Leg("arc", radius * math.radians(degrees), math.radians(degrees), math.radians(rotation))


def tube(*legs):
    return Route(legs, Profile([0, sum(leg.length for leg in legs)], [0.00375, 0.00375]))


def with_piece(rotation):
    """A bend, the piece as drawn, and a bend."""
    legs = (arc(90), Leg("piece", 0.027), arc(200, rotation))
    x = np.r_[0, DRAWN.x + legs[0].length, sum(leg.length for leg in legs)]
    return Route(legs, Profile(x, np.r_[DRAWN.r[0], DRAWN.r, DRAWN.r[-1]]))


def enclosed(points, triangles):
    return np.linalg.det(points[triangles]).sum() / 6


@pytest.mark.openfoam
@settings(max_examples=14)
@given(
    seed=st.integers(0, 10**6),
    flow=st.sampled_from([(1e5, "kEpsilon"), (1e6, "kEpsilon"), (1.5e4, "v2f"), (500, "laminar")]),
    refinement=st.sampled_from([0.4, 0.7, 1.0]),
)
def test_any_line_passes_checkmesh(tmp_path_factory, write_case, seed, flow, refinement):
    spec = spec_of(route_of(*random_line(seed), Notices()), *flow, refinement)
    assume(swept_mesh(spec).cell_count < 30_000)
    folder = write_case(spec, tmp_path_factory.mktemp("line"))
    log = subprocess.run(["checkMesh"], cwd=folder, env=find_openfoam().environment, capture_output=True, text=True)
    assert "Mesh OK." in log.stdout, log.stdout[-2000:]


@pytest.mark.parametrize(("rotation", "share"), [(180, 0.5), (70, 1.0)])
def test_the_mesh_fills_the_line_or_the_half_of_a_planar_one(rotation, share):
    # Expected, by Pappus's rule: the volume of the straightened wall. Chords cut a little off the arcs.
    route = with_piece(rotation)
    mesh = swept_mesh(spec_of(route, refinement=1))
    body, x = mesh.polyhedra, mesh.meridian.wedge.nodes[:, 0]
    skin = body.faces[len(body.neighbour) :]
    volume = enclosed(body.points, np.vstack([skin[:, :3], skin[:, [0, 2, 3]]]))
    assert volume == pytest.approx(share * route.wall.volume((x.min(), x.max())), rel=2e-3)
    assert ("mirror" in body.patches) == (share == 0.5)
    assert mesh.cell_count == body.owner.max() + 1


def test_a_field_spread_round_the_tube_averages_to_itself():
    mesh = swept_mesh(spec_of(with_piece(70)))
    field = np.random.default_rng(0).normal(size=(len(mesh.meridian.ring), 2))
    assert mesh.averaged(mesh.spread(field)) == pytest.approx(field, abs=1e-8)


def test_the_inlet_is_recycled_from_where_no_other_part_of_the_line_lies():
    # The line comes back along its own inlet pipe.
    loop = tube(arc(180), Leg("across", 0.03), arc(180), Leg("back", 0.02))
    assert loop.crossing() is None
    start = swept_mesh(spec_of(loop)).meridian.wedge.nodes[:, 0].min()
    assert 0.8 * start < -0.03 - 0.015 - 0.00375


def test_a_line_that_passes_through_itself_is_found():
    assert tube(Leg("first", 0.05), arc(270), Leg("last", 0.05)).crossing() == ("first", "last")
    assert tube(arc(180, radius=0.0042)).crossing() is None


def test_only_a_steep_flank_departs_from_the_wall():
    # Expected: the triangle that squaring cuts off, over the square of its mean radius.
    steep = Profile([0, 0.01, 0.0104, 0.02], [0.005, 0.005, 0.004, 0.004])
    assert departure(steep) == pytest.approx((0.0102, 0.5 * 0.4 / 4.5**2), rel=0.02)
    assert departure(DRAWN)[1] == departure(read_profile(resource_folder("scans") / "crimp_profile.csv"))[1] == 0


@pytest.mark.parametrize("route", [with_piece(70), tube(Leg("first", 0.05), arc(270), Leg("last", 0.05))])
def test_the_solid_has_the_volume_of_the_line(tmp_path, route):
    exact = route.wall.volume((-route.wall.inlet_diameter, route.length + route.wall.outlet_diameter)) * 1e9
    write_solid(route, tmp_path / "line.stl")
    write_solid(route, tmp_path / "line.step")
    skin = meshio.read(tmp_path / "line.stl")
    assert enclosed(skin.points.astype(float), skin.cells[0].data) == pytest.approx(exact, rel=3e-3)
    with gmsh_model() as gmsh:
        (solid,) = gmsh.model.occ.importShapes(str(tmp_path / "line.step"))
        assert (solid[0], gmsh.model.occ.getMass(*solid)) == (3, pytest.approx(exact, rel=1e-5))


@pytest.mark.parametrize("release", ["esi", "foundation13"])
def test_every_field_has_an_entry_for_the_mirror(release):
    files = render_case(spec_of(tube(arc(45)), openfoam=release))
    fields = [text for name, text in files.items() if name.startswith("0/")]
    assert len(fields) == 5
    assert all(b"mirror { type symmetryPlane; }" in text and b"wedge" not in text for text in fields)


@pytest.mark.parametrize("seed", range(20))
def test_a_resolved_wall_can_be_meshed_at_a_high_re(seed):
    """The layers on the face of a step are then very thin. The limit is checkMesh's."""
    line, wall = random_line(seed)
    spec = spec_of(route_of(line, wall, Notices()), re=(1e5, 3e5, 1e6)[seed % 3], model="v2f", refinement=1)
    assert swept_mesh(spec).meridian.wedge.quality()["aspect_ratio"] < 1000
