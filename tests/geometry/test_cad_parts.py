"""Parts are built with OpenCASCADE from the dimensions that each test expects back. Lengths are in mm."""

import json
import re

import numpy as np
import pytest

from cfdlink import read_study
from cfdlink.errors import InputError
from cfdlink.geometry import read_profile
from cfdlink.geometry.gmsh_session import gmsh_model
from cfdlink.geometry.part import api, read_part
from cfdlink.study.sources import part_options
from cfdlink.study.store.folder import Folder
from cfdlink.study.store.inputs import load_bore

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
STEPPED = [(0, 5), (8, 5), (8, 3), (14, 3), (18, 2), (30, 2)]
PLAIN = [(0, 3), (30, 3)]
TURN, SHIFT = 0.6, (40, -70, 15)  # about (0, 0.6, 0.8)
OBLIQUE = np.array([np.cos(TURN), 0.8 * np.sin(TURN), -0.6 * np.sin(TURN)])


def face(occ, corners):
    points = [occ.addPoint(*corner) for corner in corners]
    return (2, occ.addPlaneSurface([occ.addCurveLoop([*map(occ.addLine, points, points[1:] + points[:1])])]))


def turned(occ, outline):
    shapes = occ.revolve([flat := face(occ, [(x, r, 0) for x, r in outline])], 0, 0, 0, 1, 0, 0, 2 * np.pi)
    occ.remove([flat])
    return [shape for shape in shapes if shape[0] == 3]


def tube(occ, wall=STEPPED, outside=7):
    return turned(occ, [*wall, (wall[-1][0], outside), (wall[0][0], outside)])


def fluid(occ, wall=STEPPED):
    return turned(occ, [(wall[0][0], 0), *wall, (wall[-1][0], 0)])


def rod(occ, start, along, radius):
    return [(3, occ.addCylinder(*start, *along, radius))]


def hexagon(occ, x, length, corner):
    base = face(occ, [(x, corner * np.cos(a), corner * np.sin(a)) for a in np.arange(6) * np.pi / 3])
    return [shape for shape in occ.extrude([base], length, 0, 0) if shape[0] == 3]


def barb(occ):
    outside = [(30, 2.8), (25, 3.8), (25, 3), (20, 3.8), (20, 3.5), (16, 4), (14, 6), (0, 6)]
    occ.fuse(turned(occ, STEPPED + outside), occ.cut(hexagon(occ, 9, 5, 10), rod(occ, (0, 0, 0), (30, 0, 0), 5))[0])


def flange(occ):
    body = turned(occ, [*STEPPED, (30, 7), (5, 7), (5, 30), (0, 30)])
    bolts = [rod(occ, (-1, 22 * np.cos(a), 22 * np.sin(a)), (7, 0, 0), 5.5)[0] for a in np.arange(6) * np.pi / 3]
    occ.cut(body, bolts + rod(occ, (-1, 12, 0), (4, 0, 0), 1.5))


def block(occ):
    """The bore is off the middle, and narrower than the two bolt holes."""
    bolts = rod(occ, (-1, 30, 0), (40, 0, 0), 6) + rod(occ, (-1, 30, 25), (40, 0, 0), 6)
    occ.cut([(3, occ.addBox(0, -10, -12, 30, 55, 50))], fluid(occ) + bolts)


def assembly(occ):
    tube(occ, STEPPED[:2])
    tube(occ, STEPPED[2:])
    tube(occ, [(4, 7), (20, 7)], 9)


@pytest.fixture
def part(tmp_path):
    def write(build, kind="step", *, facet=0.25, oblique=True):
        path = tmp_path / f"part.{kind}"
        options = {"Mesh.StlLinearDeflection": 10, "Mesh.StlAngularDeflection": facet, "Mesh.Binary": int(oblique)}
        with gmsh_model(options) as gmsh:
            occ = gmsh.model.occ
            build(occ)
            if oblique:
                occ.rotate(occ.getEntities(3), 0, 0, 0, 0, 0.6, 0.8, TURN)
                occ.translate(occ.getEntities(3), *SHIFT)
            occ.synchronize()
            gmsh.write(str(path))
        return path

    return write


def points(bore):
    return np.column_stack([bore.profile.x, bore.profile.r]) * 1e3


def codes(bore):
    return {notice.code for notice in bore.notices}


@pytest.mark.parametrize("kind", ["step", "stl"])
@pytest.mark.parametrize("build", [barb, flange, block, assembly])
def test_corners_and_steps_are_exact(part, build, kind):
    bore = read_part(part(build, kind, facet=0.2), unit="mm")
    np.testing.assert_allclose(points(bore), STEPPED, atol=2e-4)
    assert bore.profile.x[1] == bore.profile.x[2]
    np.testing.assert_allclose([bore.axis, np.array(bore.inlet) * 1e3], [OBLIQUE, SHIFT], atol=2e-4)
    assert codes(bore) == set()


def test_the_fluid_itself(part):
    bore = read_part(part(fluid))
    np.testing.assert_allclose(points(bore), STEPPED, atol=2e-4)
    assert codes(bore) == {"taken-as-fluid"}


def test_iges(part):
    np.testing.assert_allclose(points(read_part(part(tube, "iges"))), STEPPED, atol=2e-4)


def test_flip_crop_and_pipes(part):
    path = part(tube, oblique=False)
    assert "10 mm end at (0, 0, 0) mm" in read_part(path).orientation
    for options in ({"flip": True}, {"axis": "-x"}):
        assert read_profile(path, **options).x[1] == pytest.approx(0.012)
    bore = read_part(path, flip=True, crop="2mm,22mm", outlet_bore="8mm")
    np.testing.assert_allclose(points(bore), [(2, 2), (12, 2), (16, 3), (22, 3), (22, 4)])
    assert bore.inlet == pytest.approx((0.028, 0, 0))


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("SI_UNIT($,.METRE.)", 1000), ("SI_UNIT(.CENTI.,.METRE.)", 10)],
)
def test_a_step_file_is_read_in_its_own_unit(part, unit, factor):
    path = part(lambda occ: tube(occ, np.array(STEPPED) / factor, 7 / factor), oblique=False)
    path.write_text(path.read_text().replace("SI_UNIT(.MILLI.,.METRE.)", unit))
    bore = read_part(path, unit="mm")
    np.testing.assert_allclose(points(bore), STEPPED, atol=2e-4)
    assert codes(bore) == {"unit-not-used"}


def test_an_stl_file_needs_a_unit(part):
    path = part(tube, "stl", oblique=False, facet=0.2)
    with pytest.raises(InputError, match="--unit"):
        read_part(path)
    np.testing.assert_allclose(points(read_part(path, unit="in")), np.array(STEPPED) * 25.4, atol=2e-3)


def test_coarse_facets_stand_for_their_circle(part):
    bore = read_part(part(tube, "stl", facet=0.6), unit="mm")
    np.testing.assert_allclose(points(bore), STEPPED, atol=2e-4)
    assert codes(bore) == {"coarse-facets"}


def test_a_fillet_follows_its_arc(part):
    def nozzle(occ):
        ring = [(3, occ.addTorus(2, 0, 0, 5, 2, zAxis=[1, 0, 0]))]
        occ.fuse(turned(occ, [(0, 5), (2, 5), (2, 3), (20, 3), (20, 8), (0, 8)]), ring)

    bore = read_part(part(nozzle))
    x = np.linspace(0.1, 2, 200)
    error = np.interp(x, *points(bore).T) - (5 - np.sqrt(4 - (x - 2) ** 2))
    assert np.abs(error).max() < 2.5e-3
    assert codes(bore) == {"sloping-end"}


def test_a_groove_and_a_chamfer_are_kept(part):
    wall = [(0, 3.5), (0.5, 3), (5, 3), (5, 4.2), (7, 4.2), (7, 3), (30, 3)]
    bore = read_part(part(lambda occ: tube(occ, wall)))
    np.testing.assert_allclose(points(bore), wall, atol=2e-4)
    assert codes(bore) == {"sloping-end"}


def test_an_undercut_is_filled_and_named(part):
    bore = read_part(part(lambda occ: tube(occ, [(0, 5), (12, 5), (12, 4), (8, 4), (8, 3), (30, 3)])))
    np.testing.assert_allclose(points(bore), [(0, 5), (8, 5), (8, 3), (30, 3)], atol=2e-4)
    assert codes(bore) == {"undercut-filled"}


def test_holes_beside_the_bore_are_named(part):
    wall = [(0, 5), (10, 5), (10, 1), (20, 1), (20, 5), (30, 5)]
    bore = read_part(part(lambda occ: occ.cut(tube(occ, wall), rod(occ, (5, 3, 0), (20, 0, 0), 0.5))))
    assert {"undercut-filled", "obstacle"} <= codes(bore)
    assert bore.profile.r.min() * 1e3 == pytest.approx(np.hypot(1, 0.5), rel=0.01)


def test_a_needle_in_the_bore_is_not_taken_for_it(part):
    path = part(lambda occ: tube(occ) + rod(occ, (-5, 0, 0), (50, 0, 0), 1))
    with pytest.raises(InputError, match=r"something stands in it.*--solid fluid"):
        read_part(path)
    np.testing.assert_allclose(points(read_part(path, solid="fluid")), [(0, 1), (50, 1)], atol=2e-4)


WIDE = [(0, 5), (40, 5)]


def box(occ, *place):
    return [(3, occ.addBox(*place))]


def ring_of(occ, count, make):
    shapes = []
    for turn in np.arange(count) * 2 * np.pi / count:
        occ.rotate(shape := make(), 0, 0, 0, 1, 0, 0, turn)
        shapes += shape
    return shapes


def holding(obstacle):
    return lambda occ: occ.fuse(tube(occ, WIDE), obstacle(occ))


def strip(width, start=0):
    """The area of a strip along a radius of the 10 mm bore, from ``start`` to the wall."""
    half = width / 2
    return half * np.sqrt(25 - half**2) + 25 * np.arcsin(half / 5) - width * start


def ribs(occ):
    return ring_of(occ, 4, lambda: box(occ, 10, 2, -0.5, 20, 4, 1))


def thermowell(occ):
    occ.cut(
        holding(lambda occ: rod(occ, (20, -2, 0), (0, 8, 0), 0.4))(occ)[0], rod(occ, (20, -1.8, 0), (0, 9, 0), 0.27)
    )


def pin_and_port(occ):
    occ.cut(holding(lambda occ: rod(occ, (20, 1, 0), (0, 5, 0), 1.5))(occ)[0], rod(occ, (20, 0, 0), (0, -9, 0), 2))


def spline_and_port(occ):
    slots = ring_of(occ, 5, lambda: box(occ, 0, 0, -0.75, 40, 6, 1.5))
    spline = occ.cut(tube(occ, [(10, 4), (30, 4)], 6), slots)[0]
    occ.cut(occ.fuse(tube(occ, WIDE), spline)[0], rod(occ, (20, 0, 0), (0, 9, 0), 0.7))


OBSTACLES = {
    "spline and port": (spline_and_port, 9 * np.pi - 5 * (strip(1.5) - strip(1.5 * 5 / 4) * (4 / 5) ** 2)),
    "centre body": (lambda occ: tube(occ, WIDE) + rod(occ, (10, 0, 0), (20, 0, 0), 2.5), np.pi * 2.5**2),
    "ribs": (holding(ribs), 4 * strip(1, 2)),
    "wide ribs": (holding(lambda occ: ring_of(occ, 5, lambda: box(occ, 10, 4, -2, 20, 2, 4))), 5 * strip(4, 4)),
    "ribs throughout": (holding(lambda occ: ring_of(occ, 6, lambda: box(occ, 0, 3, -0.5, 40, 3, 1))), 6 * strip(1, 3)),
    "stub": (holding(lambda occ: rod(occ, (20, 2.5, 0), (0, 3, 0), 1.5)), strip(3, 2.5)),
    "hollow thermowell": (thermowell, strip(0.8, -2)),
    "pin and port": (pin_and_port, strip(3, 1)),
    "probe loose in its port": (
        lambda occ: (
            occ.cut(tube(occ, WIDE), rod(occ, (20, 0, 0), (0, 9, 0), 1.3))[0] + rod(occ, (20, -2, 0), (0, 12, 0), 1)
        ),
        strip(2, -2),
    ),
    "thin cross bar": (holding(lambda occ: box(occ, 20, -6, -0.5, 0.01, 12, 1)), 2 * strip(1)),
    "gate": (holding(lambda occ: box(occ, 20, -5, 2.5, 1, 10, 3)), 25 * (np.pi / 3 - np.sqrt(3) / 4)),
    "rod on a stem": (
        holding(lambda occ: rod(occ, (10, 2.5, 0), (20, 0, 0), 1.5) + rod(occ, (12, 2.5, 0), (0, 3, 0), 0.05)),
        np.pi * 1.5**2,
    ),
}


@pytest.mark.parametrize("name", OBSTACLES)
def test_an_obstacle_counts_by_its_open_area(part, name):
    build, area = OBSTACLES[name]
    bore = read_part(part(build))
    share = area / (25 * np.pi)
    assert 1 - (bore.profile.r.min() / 5e-3) ** 2 == pytest.approx(share, rel=0.05)
    assert bore.profile.r.max() < 5.001e-3
    assert (bore.profile.x[-1], len(bore.profile.x) < 60) == (pytest.approx(0.04, abs=1e-6), True)
    assert codes(bore) == {"obstacle"} | ({"side-port"} if "port" in name else set())
    assert bore.notices[-1].size == pytest.approx(share, rel=0.05)


def test_ribs_lose_little(cli, part):
    """A sudden contraction and expansion by 15 % lose 0.1, and 40 mm of pipe 0.1."""
    (point,) = json.loads(cli("estimate", part(holding(ribs)), "--re", 3e4, "--direction", "forward", "--json").out)[
        "points"
    ]
    assert 0.1 < point["zeta"] < 0.35


def test_a_step_that_is_askew_squeezes_nothing(part):
    def reducer(occ):
        occ.rotate(rest := box(occ, 20, -9, -9, 20, 18, 18), 20, 0, 0, 0, 0, 1, 0.3)
        occ.cut(tube(occ, [(0, 2), (40, 2)]), occ.cut(rod(occ, (0, 0, 0), (25, 0, 0), 5), rest)[0])

    assert read_part(part(reducer)).profile.r.min() == pytest.approx(2e-3, rel=1e-3)


def test_a_gallery_with_a_port_is_no_passage(part):
    def valve(occ):
        windows = [rod(occ, (x, 0, 0), (0, 6, 0), 1)[0] for x in (14, 26)] + rod(occ, (20, 0, 6), (0, 0, 6), 1)
        occ.cut(tube(occ, [(0, 7), (8, 3), (32, 3), (40, 7)], 9), tube(occ, [(12, 5), (28, 5)], 6.5) + windows)

    bore = read_part(part(valve))
    np.testing.assert_allclose(np.interp(np.arange(9, 32), *points(bore).T), 3, atol=0.01)
    assert "side-port" in codes(bore)


def test_a_chamber_with_ribs_stays_a_chamber(part):
    wall = [(0, 4), (10, 4), (10, 5), (30, 5), (30, 4), (40, 4)]
    bore = read_part(
        part(lambda occ: occ.fuse(tube(occ, wall), ring_of(occ, 4, lambda: box(occ, 10, 4, -0.5, 20, 2, 1))))
    )
    assert bore.profile.r.max() * 1e3 == pytest.approx(np.sqrt(25 - 4 * strip(1, 4) / np.pi), rel=0.003)


def drilled(occ):
    holes = rod(occ, (0, 0, 0), (40, 0, 0), 1) + ring_of(occ, 4, lambda: rod(occ, (0, 3, 0), (40, 0, 0), 1))
    return occ.cut(rod(occ, (20, 0, 0), (1, 0, 0), 6), holes)[0]


def two_holes(occ):
    holes = rod(occ, (0, 2.5, 0), (40, 0, 0), 2) + rod(occ, (0, -2.5, 0), (40, 0, 0), 1.6)
    return occ.cut(rod(occ, (20, 0, 0), (8, 0, 0), 6), holes)[0]


def screen(occ):
    return [box(occ, 20, -5.2, z, 1, 10.4, 0.1)[0] for z in np.linspace(-3.7, 3.6, 10)]


def poppet(occ):
    return rod(occ, (20, 0, 0), (5, 0, 0), 3.2) + rod(occ, (22, 0, 0), (0, 6, 0), 0.3)


@pytest.mark.parametrize(
    ("obstacle", "cause"),
    [(drilled, "several holes"), (two_holes, "several holes"), (screen, "several"), (poppet, "a body")],
)
def test_an_obstacle_that_no_round_bore_stands_for_is_refused(part, obstacle, cause):
    path = part(holding(obstacle))
    with pytest.raises(InputError, match=rf"x = (19\.9|20\.0)\d to .*{cause}"):
        read_part(path)


def test_what_is_cropped_away_is_not_held_against_a_part(part):
    bore = read_part(part(holding(poppet)), crop="0mm,15mm")
    np.testing.assert_allclose(points(bore), [(0, 5), (15, 5)], atol=2e-4)
    assert codes(bore) == set()


def test_a_thin_wall_across_the_bore_closes_it(part):
    with pytest.raises(InputError, match=r"straight through at \(20, 0, 0\) mm"):
        read_part(part(holding(lambda occ: rod(occ, (20, 0, 0), (0.006, 0, 0), 6)), oblique=False))


def test_a_solid_that_is_said_to_be_the_fluid(part):
    path = part(lambda occ: occ.cut(fluid(occ, WIDE), rod(occ, (20, -6, 0), (0, 12, 0), 0.5)))
    assert codes(read_part(path)) == {"solid-in-doubt"}
    bore = read_part(path, solid="fluid")
    assert (bore.solid, codes(bore)) == ("fluid", {"obstacle"})
    assert bore.notices[0].size == pytest.approx(2 * strip(1) / (25 * np.pi), rel=0.05)
    path = part(fluid)
    assert codes(read_part(path, solid="fluid", inlet_bore="8mm")) == set()
    with pytest.raises(InputError, match="--solid fluid"):
        read_part(path, solid="wall")


def test_the_fluid_drawn_in_its_part(part):
    bore = read_part(part(lambda occ: tube(occ) + fluid(occ)))
    np.testing.assert_allclose(points(bore), STEPPED, atol=2e-4)
    assert (bore.solid, codes(bore)) == ("fluid", {"taken-as-fluid"})


def test_an_annular_gap_has_no_profile(cli, part):
    path = part(lambda occ: tube(occ, [(0, 10), (30, 10)], 10.5))
    for command in ("scan", "estimate"):
        assert "taken as the wall" in cli(command, path).out
        assert json.loads(cli(command, path, "--json").out)["solid"] == "wall"
        assert "annular gap round a core of 20 mm" in cli(command, path, "--solid", "fluid").err
    assert "wall or fluid" in cli("scan", path, "--solid", "water").err


def test_a_tube_fills_its_socket(cli, part, tmp_path):
    """A union for 1/4 inch tube, with a tap in each socket. Assembled, it is a plain tube."""
    wall = [(0, 3.175), (15, 3.175), (15, 2.3), (25, 2.3), (25, 3.175), (40, 3.175)]
    path = part(lambda occ: occ.cut(tube(occ, wall), [rod(occ, (x, 0, 0), (0, 9, 0), 1)[0] for x in (8, 32)]))
    pipes = {"inlet_bore": "4.6mm", "outlet_bore": "4.6mm"}
    bore = read_part(path, **pipes)
    np.testing.assert_allclose(points(bore), [(0, 2.3), (40, 2.3)], atol=2e-4)
    assert [(n.code, n.size) for n in bore.notices] == [("socket-filled", pytest.approx(0.015, abs=1e-6))] * 2
    assert codes(read_part(path)) == {"socket-empty", "side-port"}
    assert codes(read_part(path, crop="17mm,23mm", **pipes)) == set()
    study = tmp_path / "study.toml"
    study.write_text(f'[profile]\nfile = "{path.name}"\noutlet_bore = "4.6 mm"\nsockets = ["none", "10 mm"]\n')
    profile = read_study(study).parts[0].profile
    expected = [*wall[:-1], (30, 3.175), (30, 2.3), (40, 2.3)]
    np.testing.assert_allclose(np.column_stack([profile.x, profile.r]) * 1e3, expected, atol=2e-4)


def test_dimples_stop_a_tube(part):
    path = part(holding(lambda occ: ring_of(occ, 2, lambda: box(occ, 19, 4.2, -0.4, 2, 2, 0.8))))
    bore = read_part(path, inlet_bore="8mm")
    assert [n.size for n in bore.notices if n.code == "socket-filled"] == [pytest.approx(0.019, abs=1e-4)]


def test_a_folder_keeps_what_the_solid_is(cli, part, tmp_path):
    path, out = part(fluid), tmp_path / "out"
    flow = ("--re", 100, "--direction", "forward", "--refinement", "0.4", "--quick", "--out", out)
    assert cli("prepare", path, "--solid", "fluid", "--sockets", "none", *flow).status == 0
    folder = Folder(out)
    assert part_options(path, out, {}, afresh=False) == {"solid": "fluid", "sockets": "none"}
    assert "as the fluid itself" in load_bore(folder, folder.plan().parts[0]).orientation
    assert json.loads(cli("harvest", out, "--json").out)["parts"][0]["solid"] == "fluid"


def test_a_thin_orifice_plate(part):
    bore = read_part(part(lambda occ: tube(occ, [(0, 10), (0.5, 10)], 25), "stl"), unit="mm")
    np.testing.assert_allclose(points(bore), [(0, 10), (0.5, 10)], atol=2e-4)


def test_a_step_file_in_inches(part):
    path = part(tube, oblique=False)
    text = re.sub(r"NAMED_UNIT\(\*\) SI_UNIT\(.MILLI.,.METRE.\)", "NAMED_UNIT(#9001)", path.read_text())
    text = text.replace(
        "LENGTH_UNIT() NAMED_UNIT(#9001)", "CONVERSION_BASED_UNIT('INCH',#9002) LENGTH_UNIT() NAMED_UNIT(#9001)"
    )
    inch = (
        "#9001 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);\n"
        "#9002 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9003);\n"
        "#9003 = ( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );\n"
    )
    path.write_text(text.replace("DATA;\n", f"DATA;\n{inch}"))
    bore = read_part(path, unit="in")
    np.testing.assert_allclose(points(bore), np.array(STEPPED) * 25.4, atol=2e-3)
    assert codes(bore) == set()


def test_a_hexagon_socket_counts_by_its_area(part):
    bore = read_part(part(lambda occ: occ.cut(tube(occ, PLAIN), hexagon(occ, 0, 6, 5)), "stl", facet=0.2), unit="mm")
    assert bore.profile.r[0] * 1e3 == pytest.approx(5 * np.sqrt(1.5 * np.sqrt(3) / np.pi), abs=1e-3)
    assert bore.max_out_of_round * 1e3 == pytest.approx(5 - 2.5 * np.sqrt(3), rel=0.06)
    assert codes(bore) == {"out-of-round"}


@pytest.mark.parametrize(("along", "radius"), [((0, 20, 0), 0.4), ((0, 20, 0), 2.9), ((12, 20, 0), 1.5)])
def test_a_side_port_is_closed_and_named(part, along, radius):
    def tee(occ):
        body = occ.fuse(rod(occ, (0, 0, 0), (30, 0, 0), 5), rod(occ, (15, 0, 0), along, radius + 1))[0]
        occ.cut(body, fluid(occ, PLAIN) + rod(occ, (15, 0, 0), along, radius))

    bore = read_part(part(tee))
    np.testing.assert_allclose(points(bore)[:, 1], 3, atol=2.5e-3)
    assert codes(bore) == {"side-port"}


def test_an_eccentric_reducer_is_named(part):
    def reducer(occ):
        occ.cut(
            rod(occ, (0, 0, 0), (30, 0, 0), 7), rod(occ, (0, 0, 0), (15, 0, 0), 5) + rod(occ, (15, 1, 0), (15, 0, 0), 3)
        )

    bore = read_part(part(reducer))
    np.testing.assert_allclose(points(bore), [(0, 5), (15, 5), (15, 3), (30, 3)], atol=2.5e-3)
    assert codes(bore) == {"bent-axis"}


def test_a_bent_tube_is_named(part):
    def bent(occ):
        occ.cut([(3, occ.addTorus(0, -150, 0, 150, 4, angle=0.2))], [(3, occ.addTorus(0, -150, 0, 150, 3, angle=0.2))])

    assert "bent-axis" in codes(read_part(part(bent, "stl", facet=0.1), unit="mm"))


def elbow(occ):
    holes = rod(occ, (-1, 0, 0), (23, 0, 0), 3) + rod(occ, (19, 0, 0), (0, 21, 0), 3)
    occ.cut([(3, occ.addBox(0, -6, -6, 26, 26, 12))], holes + rod(occ, (6, 13, -7), (0, 0, 14), 1.5))


def cap(occ):
    occ.cut(rod(occ, (0, 0, 0), (32, 0, 0), 7), fluid(occ))


def plugged(occ):
    tube(occ)
    occ.addSphere(4, 0, 0, 3)


def bend(occ):
    occ.cut([(3, occ.addTorus(0, 0, 0, 15, 4, angle=np.pi / 2))], [(3, occ.addTorus(0, 0, 0, 15, 3, angle=np.pi / 2))])


def gentle_bend(occ):
    occ.cut(*([(3, occ.addTorus(0, 0, 0, 12, radius, angle=np.pi / 4))] for radius in (4, 3.5)))


def return_bend(occ):
    occ.cut(*([(3, occ.addTorus(0, 0, 0, 20, radius, angle=np.pi))] for radius in (4, 3)))


def fluid_elbow(occ):
    occ.fuse(rod(occ, (0, 0, 0), (38, 0, 0), 3), rod(occ, (37, 0, 0), (0, 12, 0), 2.9))


@pytest.mark.parametrize("build", [elbow, cap, plugged, bend, gentle_bend, return_bend, fluid_elbow])
def test_a_bore_that_does_not_go_straight_through_is_refused(part, build):
    with pytest.raises(InputError, match="straight"):
        read_part(part(build, "stl"), unit="mm")


def test_equal_holes_are_offered_as_axis_takes_them(part):
    def cross(occ):
        holes = rod(occ, (0, 0, -7), (30, 0, 0), 3) + rod(occ, (15, -15, 7), (0, 30, 0), 3.2)
        occ.cut([(3, occ.addBox(0, -15, -15, 30, 30, 30))], holes)

    path = part(cross)
    with pytest.raises(InputError, match="several through holes") as refusal:
        read_part(path)
    offered = str(refusal.value).split("6.4 mm at --axis=")[1].split()[0].rstrip(".;")
    assert read_profile(path, axis=offered).inlet_diameter == pytest.approx(6.4e-3)
    assert read_profile(path, axis=OBLIQUE.round(1)).inlet_diameter == pytest.approx(6e-3)


def plate(occ, circle):
    holes = rod(occ, (0, 0, 0), (3, 0, 0), 4) + ring_of(occ, 6, lambda: rod(occ, (0, circle, 0), (3, 0, 0), 3))
    occ.cut(rod(occ, (0, 0, 0), (3, 0, 0), 25), holes)


def angle_block(occ):
    holes = rod(occ, (0, 0, 0), (22, 0, 0), 3) + rod(occ, (20, 0, 0), (0, 20, 0), 2.9)
    occ.cut(box(occ, 0, -10, -10, 30, 30, 20), holes + rod(occ, (5, 12, -10), (0, 0, 20), 3.3))


WAYS = {
    "tube in a tube": (lambda occ: tube(occ, PLAIN, 4) + tube(occ, [(0, 6), (30, 6)]), True),
    "plate with many holes": (lambda occ: plate(occ, 11), True),
    "angle block with a bolt hole": (angle_block, True),
    "plate with bolt holes": (lambda occ: plate(occ, 19), False),
    "loose sleeve": (lambda occ: tube(occ, [(0, 1), (30, 1)], 4) + tube(occ, [(5, 4.2), (25, 4.2)]), False),
    "loose flange": (lambda occ: tube(occ, [(0, 8), (30, 8)], 10) + tube(occ, [(5, 11), (15, 11)], 30), False),
    "closed jacket": (lambda occ: occ.cut(tube(occ, PLAIN), tube(occ, [(2, 4), (28, 4)], 6)), False),
    "blind hole": (lambda occ: occ.cut(tube(occ, PLAIN, 14), rod(occ, (0, 9, 0), (20, 0, 0), 3.5)), False),
}


@pytest.mark.parametrize("name", WAYS)
def test_another_way_through_is_named(part, name):
    build, has_one = WAYS[name]
    beside = {"profile-beside-ports"} if build is angle_block else set()
    assert codes(read_part(part(build))) == ({"several-bores"} if has_one else set()) | beside


def test_a_draft_serves_only_to_refuse(part, monkeypatch):
    def bulb(occ):
        occ.cut(tube(occ, PLAIN), [(3, occ.addSphere(15, 0, 0, 5))])

    fine = points(read_part(path := part(bulb)))
    monkeypatch.setattr("cfdlink.geometry.part.cad_file._SLOW", 0)
    monkeypatch.setattr("cfdlink.geometry.part.cad_file._DRAFT", 100)
    parse, drafts = api.parse_cad, []
    monkeypatch.setattr(api, "parse_cad", lambda *args, **keys: drafts.append(parse(*args, **keys)) or drafts[-1])
    np.testing.assert_array_equal(points(read_part(path)), fine)
    with pytest.raises(InputError, match="straight"):
        read_part(part(bend))
    assert [cad.is_draft for cad in drafts] == [True, False, True]


def test_an_axis_that_is_given_is_never_left_for_another(part):
    with pytest.raises(InputError, match=r"no bore|--axis=-?y"):
        read_part(part(tube, oblique=False), axis="y")


def test_missing_facets_do_not_show_the_outside(part):
    path = part(tube, "stl", facet=0.2)
    facets = np.frombuffer(path.read_bytes()[84:], dtype="V50")
    kept = facets[np.arange(len(facets)) % 23 > 0]
    path.write_bytes(bytes(80) + len(kept).to_bytes(4, "little") + kept.tobytes())
    bore = read_part(path, unit="mm")
    x = np.array([4, 11, 16, 25])
    np.testing.assert_allclose(np.interp(x, *points(bore).T), [5, 3, 2.5, 2], atol=2e-3)
    assert bore.profile.x[-1] == pytest.approx(0.03)
    assert "side-port" in codes(bore)


def test_a_half_model(part):
    bore = read_part(part(lambda occ: occ.cut(tube(occ), [(3, occ.addBox(-1, -9, 0, 40, 18, 9))])))
    np.testing.assert_allclose(points(bore), STEPPED, atol=2e-4)
    assert codes(bore) == {"part-cut-open"}


def test_damaged_and_foreign_files_are_named(part, tmp_path, capfd):
    path = part(tube)
    text = path.read_text()
    capfd.readouterr()
    for damaged in (text[: len(text) // 2], text[:2000] + "(((;\nENDSEC;\nEND-ISO-10303-21;"):
        path.write_text(damaged)
        with pytest.raises(InputError, match=r"cut short|damaged"):
            read_part(path)
    assert capfd.readouterr().out == ""
    with pytest.raises(InputError, match=r"SolidWorks.*STEP"):
        read_profile(path.rename(tmp_path / "part.SLDPRT"))
