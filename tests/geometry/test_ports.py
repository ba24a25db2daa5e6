"""The parts are synthetic. Every expected value is a dimension of their drawing below, in mm, before it is turned."""

import json
import re

import ct_parts as ct
import numpy as np
import pytest
import pyvista
import reference_parts as parts
import scipy

from cfdlink.errors import CfdlinkWarning, InputError
from cfdlink.geometry.gmsh_session import gmsh_model, without_output
from cfdlink.geometry.part import api, find_ports, read_part
from cfdlink.geometry.space import area_vectors
from cfdlink.report import port_plots
from cfdlink.resources import resource_folder

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
X, Y, Z = np.eye(3)


def draw(path, solids, holes=()):
    """Each shape is a box (two corners) or a cylinder (two ends and a diameter). Solids that overlap stay apart."""
    with gmsh_model() as gmsh, without_output():
        occ = gmsh.model.occ

        def shape(a, b, diameter=None):
            way = np.subtract(b, a)
            return [(3, occ.addCylinder(*a, *way, diameter / 2) if diameter else occ.addBox(*a, *way))]

        for first, *joined in solids:
            body = shape(*first)
            for more in joined:
                body = occ.fuse(body, shape(*more))[0]
            for hole in holes:
                body = occ.cut(body, shape(*hole))[0]
        occ.rotate(occ.getEntities(3), 0, 0, 0, *ct.TURN.as_rotvec(), ct.TURN.magnitude())
        occ.synchronize()
        gmsh.write(str(path))
    return path


def as_drawn(found):
    """Centre, direction and diameter of each port."""
    back = ct.TURN.inv().apply
    return np.array([[*back(port.centre) * 1e3, *back(port.direction), port.diameter * 1e3] for port in found.ports])


def codes(notices):
    return {notice.code for notice in notices}


def is_watertight(enclosure):
    corners = np.vstack(list(enclosure.closed().values())).reshape(-1, 3) * 1e3
    mesh = pyvista.PolyData.from_regular_faces(corners, np.arange(len(corners)).reshape(-1, 3))
    return mesh.clean(tolerance=1e-6).n_open_edges == 0


def wall_area(enclosure):
    return pyvista.PolyData.from_regular_faces(enclosure.points * 1e3, enclosure.triangles).area


def along_x(start, end, diameter, y=0, z=0):
    return (start, y, z), (end, y, z), diameter


BLOCK = [[((-20, -12, -12), (12, 20, 22))]]
ELBOW = [along_x(-21, 5, 8), ((0, -2, 0), (0, 21, 0), 8)]
ELBOW_PORTS = [[-20, 0, 0, *-X, 8], [0, 20, 0, *Y, 8]]
BOLT = along_x(-21, 13, 8, z=14)
TUBE = [[along_x(0, 40, 14)]]


@pytest.fixture(scope="module")
def tee(tmp_path_factory):
    """A run of 8 with a socket of 10 by 12, and a branch of 2."""
    holes = [along_x(-1, 41, 8), along_x(-1, 12, 10), ((25, 0, 0), (25, 0, 21), 2)]
    solid = [[*TUBE[0], ((25, 0, 0), (25, 0, 20), 4)]]
    return find_ports(draw(tmp_path_factory.mktemp("tee") / "tee.step", solid, holes))


def test_ports_are_numbered_with_the_run_first(tee):
    assert as_drawn(tee) == pytest.approx(
        np.array([[0, 0, 0, *-X, 10], [40, 0, 0, *X, 8], [25, 0, 20, *Z, 2]]), abs=2e-3
    )
    assert [port["number"] for port in tee.to_dict()["ports"]] == [1, 2, 3]


def test_an_enclosure_is_the_wetted_wall_and_a_plug(tee):
    enclosure, notices = tee.enclose()
    assert codes(notices) == {"ports-chosen", "ports-plugged", "socket-empty"}
    assert is_watertight(enclosure)
    assert wall_area(enclosure) == pytest.approx(np.pi * (10 * 12 + 5**2 - 4**2 + 8 * 28 + 2 * 16), rel=3e-3)
    assert enclosure.digest == tee.enclose("1", tee.ports[1].centre)[0].digest


def test_a_tube_fills_its_socket_and_another_pipe_makes_a_step(tee):
    enclosure, notices = tee.enclose(inlet_bore="8mm", outlet_bore="12mm")
    assert {notice.code: notice.size for notice in notices}["socket-filled"] == pytest.approx(0.012, abs=1e-5)
    assert [port.diameter for port in enclosure.ports] == [0.008, 0.012]
    assert is_watertight(enclosure)
    assert wall_area(enclosure) == pytest.approx(np.pi * (8 * 40 + 6**2 - 4**2 + 2 * 16), rel=3e-3)


def test_a_port_is_named_by_its_number_or_a_point(tee):
    near = ",".join(f"{at:.0f}mm" for at in ct.TURN.apply([25, 1, 23]))
    assert tee.pair(outlet=near) == (1, 3)
    assert tee.pair(inlet=2) == (2, 1)
    for wrong, reason in (((4,), "no port 4"), ((2, "2"), "both"), (("top",), "number or"), (("1m,0,0",), "near")):
        with pytest.raises(InputError, match=f"{reason}.* Its ports are 1: 10 mm .*; 3: 2 mm"):
            tee.enclose(*wrong)


@pytest.mark.parametrize("seed", [3, 4])
def test_a_random_part_gives_its_ports(tmp_path, seed):
    part = parts.random_part(tmp_path / "part", seed)
    found = sorted(find_ports(part.path, unit="mm").ports, key=lambda port: port.centre[0])
    for port, true in zip(found, sorted(part.ports, key=lambda port: port.centre[0]), strict=True):
        assert [*port.centre, port.diameter] == pytest.approx([*true.centre, true.diameter], abs=1e-5)
        assert port.direction == pytest.approx(true.direction, abs=1e-3)


def test_the_example_is_read_with_no_warning_and_drawn_upright():
    found = find_ports(resource_folder("examples") / "parts" / "drilled_block.step")
    assert found.listing() == ["1: 8 mm at (-16, 0, 0) mm, facing -x", "2: 8 mm at (0, 14, 0) mm, facing y"]
    assert not found.warnings and not found.enclose()[1]
    assert port_plots._views(found.points, found.ports)[0] == pytest.approx(np.eye(3), abs=0.15)


def test_a_block_along_the_axes_has_no_port_without_a_direction(tmp_path):
    holes = parts._Drilling(parts.ORIGIN, -X, 8, 16, 5), parts._Drilling(parts.ORIGIN, Y, 8, 14, 3)
    found = find_ports(parts._block(tmp_path / "block.step", "block", *holes, bolts=[6.6]).path)
    assert [port.direction for port in found.ports] == pytest.approx(np.array([-X, Y]), abs=1e-4)


@pytest.fixture(scope="module")
def plugged_block(tmp_path_factory):
    """Two drillings from one face, one of them chamfered, and a cross drilling with a plug."""
    return find_ports(parts.random_part(tmp_path_factory.mktemp("block") / "part", 9).path)


def test_a_drill_point_is_not_the_stop_of_a_socket(plugged_block):
    assert codes(plugged_block.enclose()[1]) == {"sloping-end"}
    assert "socket-filled" not in codes(plugged_block.enclose(inlet_bore="10mm", outlet_bore="15mm")[1])


def test_a_plugged_block_keeps_its_chamfer_and_not_its_face(plugged_block):
    enclosure, _ = plugged_block.enclose()
    port, corners = enclosure.outlet, enclosure.points[enclosure.triangles]
    depths, radius = (port.centre - corners) @ port.direction, port.diameter / 2
    assert depths.max(axis=1).min() > 1e-6
    is_chamfer = (depths < radius / 5.9).all(axis=1) & (
        np.linalg.norm(corners - port.centre, axis=2) < 1.01 * radius
    ).all(axis=1)
    cone = np.pi * 2**0.5 * radius**2 * (1 - 1 / 1.2**2)
    assert np.linalg.norm(area_vectors(corners[is_chamfer]), axis=1).sum() == pytest.approx(cone, rel=3e-3)


@pytest.mark.parametrize("head", [[], [along_x(-21, 0, 11, z=14)]], ids=["plain", "counterbored"])
def test_the_profile_of_a_bolt_hole_says_so(tmp_path, head):
    path = draw(tmp_path / "block.step", BLOCK, [*ELBOW, along_x(-21, 13, 7, z=14), *head])
    with pytest.warns(CfdlinkWarning, match="such as a bolt's.* 1: 8 mm"):
        assert "profile-beside-ports" in codes(read_part(path).notices)


@pytest.mark.parametrize("body", [along_x(0, 40, 40), ((0, -15, -15), (40, 15, 15))], ids=["round", "square"])
def test_a_bore_in_the_middle_needs_no_search_for_ports(tmp_path, monkeypatch, body):
    holes = [along_x(-1, 41, 8), *[along_x(-1, 25, 10)] * (len(body) == 2)]
    monkeypatch.setattr(api, "find_ports", None)
    assert read_part(draw(tmp_path / "part.step", [[body]], holes)).profile.outlet_diameter == pytest.approx(0.008)


def test_bolts_blind_holes_and_a_recess_are_no_ports(tmp_path):
    holes = [*ELBOW, BOLT, ((5, 12, 23), (5, 12, 12), 8), ((-8, 17, -7), (9, 21, 9))]
    found = find_ports(draw(tmp_path / "block.igs", BLOCK, holes))
    assert as_drawn(found) == pytest.approx(np.array([ELBOW_PORTS[0], [0, 17, 0, *Y, 8]]), abs=2e-3)


def test_an_assembly_may_overlap_and_have_a_hairline_gap(tmp_path):
    solids = [[along_x(0, 20, 14)], [along_x(20.02, 40, 14)], [along_x(37, 40, 30)]]
    found = find_ports(draw(tmp_path / "joint.step", solids, [along_x(-1, 41, 10)]))
    assert as_drawn(found) == pytest.approx(np.array([[0, 0, 0, *-X, 10], [40, 0, 0, *X, 10]]), abs=2e-3)


def test_a_fluid_has_its_flat_ends_as_ports_but_for_a_dead_leg(tmp_path):
    found = find_ports(draw(tmp_path / "fluid.step", [[along_x(-20, 8, 8), ((0, 0, 0), (0, 20, 0), 8)]]))
    assert (found.solid, codes(found.notices)) == ("fluid", {"taken-as-fluid", "dead-leg"})
    assert as_drawn(found) == pytest.approx(np.array(ELBOW_PORTS), abs=2e-3)


@pytest.mark.parametrize(
    ("solids", "holes", "place"),
    [
        (BLOCK, [*ELBOW, BOLT, ((-15, -0.6, -13), (-8, 0.6, 0))], (-11.5, 0, -4)),
        (TUBE, [along_x(-1, 41, 12), ((16, -0.15, 0), (24, 0.15, 9))], (20, 0, 6.5)),  # finer than the grid
    ],
)
def test_a_slit_is_a_leak_with_a_place(tmp_path, solids, holes, place):
    with pytest.raises(InputError, match="leaks at") as refusal:
        find_ports(draw(tmp_path / "slit.step", solids, holes))
    named = np.array(re.search(r"\((.*?)\) mm", str(refusal.value))[1].split(","), float)
    assert np.linalg.norm(ct.TURN.inv().apply(named) - place) < 5


def test_the_bolts_of_a_closed_valve_are_not_its_passage(tmp_path):
    holes = [along_x(-21, -5, 10), along_x(-3, 13, 10), along_x(-21, 13, 5, 14, 14), along_x(-21, 13, 5, -6, 14)]
    with pytest.raises(InputError, match=r"no passage joins two ports\. These openings are blind.*: 10 mm"):
        find_ports(draw(tmp_path / "valve.step", BLOCK, holes))


def scanned_elbow(path, hole):
    """As CT gives it: blurred, with noise, and with a hole of this radius in its bore."""
    x, y, z = np.ogrid[-21.8:14:0.4, -13.8:22:0.4, -9.8:10:0.4]
    solid = (abs(x + 4) < 16) & (abs(y - 4) < 16) & (abs(z) < 8)
    solid &= ((np.hypot(y, z) > 4) | (x > 4.8)) & ((np.hypot(x, z) > 4) | (y < -2))
    grid = pyvista.ImageData(dimensions=solid.shape, spacing=[0.4] * 3, origin=(-21.8, -13.8, -9.8))
    mesh = grid.contour([0.5], scipy.ndimage.gaussian_filter(solid * 1.0, 1).ravel("F"))
    points, triangles = mesh.points + np.random.default_rng(0).normal(0, 0.02, mesh.points.shape), mesh.regular_faces
    kept = np.linalg.norm(points[triangles].mean(axis=1) - (-12, 4, 0), axis=1) > hole
    return ct.write_stl(path, ct.TURN.apply(points) / 1e3, triangles[kept])


def test_a_small_hole_in_a_measured_surface_is_closed_and_a_large_one_is_a_leak(tmp_path):
    found = find_ports(scanned_elbow(tmp_path / "ct.stl", 0.6), unit="mm")
    assert codes(found.notices) == {"holes-closed"}
    assert as_drawn(found) == pytest.approx(np.array(ELBOW_PORTS), abs=0.2)  # half a voxel
    assert wall_area(found.enclose()[0]) < 1300  # two bores of 8 by 25 and 22, less where they cross
    with pytest.raises(InputError, match="leaks at"):
        find_ports(scanned_elbow(tmp_path / "ct.stl", 3), unit="mm")


def test_scan_lists_and_draws_the_ports_of_a_part_with_no_profile(cli, tmp_path):
    path = parts.bend(tmp_path / "bend.step", 1.0).path
    result = cli("scan", path, "--plot", tmp_path / "bend.png")
    assert result.status == 0
    assert re.search(r"(?s)1: 10 mm at .*2: 10 mm at .*No profile: .*solves it in 3D", result.out)
    assert (tmp_path / "bend.png").read_bytes().startswith(b"\x89PNG")
    assert cli("scan", path, "--out", tmp_path / "wall.csv").status == 2
    with pytest.raises(InputError, match="`cfdlink run` solves"):
        read_part(path)


@pytest.mark.parametrize(("slit", "notice"), [([], set()), ([((16, -0.6, 0), (24, 0.6, 9))], {"ports-not-found"})])
def test_scan_gives_a_revolved_part_its_ports_even_if_it_leaks(cli, tmp_path, slit, notice):
    facts = json.loads(cli("scan", draw(tmp_path / "tube.step", TUBE, [along_x(-1, 41, 12), *slit]), "--json").out)
    assert {each["code"] for each in facts["notices"]} - {"side-port"} == notice
    for port, end, sense in zip(facts["ports"], ("inlet", "outlet"), (-1, 1), strict=True):
        assert [*port["centre"], port["diameter"]] == pytest.approx([*facts[end], 0.012], abs=2e-6)
        assert port["direction"] == pytest.approx(sense * ct.TURN.apply(X), abs=1e-4)
