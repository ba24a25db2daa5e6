"""The report of a part in 3D, from exact fields in a square duct along y."""

from dataclasses import replace

import numpy as np
import pytest

from cfdlink.errors import CfdlinkError
from cfdlink.foam.domains.carved import Carved
from cfdlink.foam.domains.carved_flow import CarvedSolution, Pipe
from cfdlink.foam.domains.carved_loss import dissipation
from cfdlink.foam.domains.carved_view import space_flow
from cfdlink.foam.fields import SolvedCase
from cfdlink.foam.record import CaseRecord
from cfdlink.foam.stations import Stations
from cfdlink.geometry import Profile
from cfdlink.geometry.plane import cross
from cfdlink.geometry.solid import Enclosure, Port, Solid
from cfdlink.geometry.whole_part import WholePart
from cfdlink.loss import ZetaPoint, fit_curve
from cfdlink.mesh.polyhedra import assembled
from cfdlink.mesh.quality import Measures
from cfdlink.report import FlowView, ReportContent, write_report
from cfdlink.report.cut_plots import _covered

BORE, LENGTH, ZETA, FRICTION, VISCOSITY = 0.01, 0.02, 1.5, 3.0, 1e-6
PORTS = Port((0, 0, 0), (0, -1, 0), BORE), Port((0, LENGTH, 0), (0, 1, 0), BORE)
pytestmark = pytest.mark.filterwarnings("error", "ignore::cfdlink.errors.CfdlinkWarning")


def solid(sway=0.0):
    """With ``sway`` the centre line winds round the axis."""
    x = np.linspace(0, LENGTH, 21)
    off = sway * np.sin(np.pi * x / LENGTH) * np.array([np.cos(500 * x), np.sin(500 * x)])
    enclosure = Enclosure(np.vstack([port.rim() for port in PORTS]), np.array([[0, 1, 96], [40, 41, 140]]), *PORTS)
    line, profile = np.column_stack([off[0], x, off[1]]), Profile(x, np.full(21, BORE / 2))
    return Solid(enclosure, profile, line, BORE**2 * LENGTH, np.empty((0, 4)), np.empty(0), np.empty((0, 3)))


def duct(mirrors, reverse, across):
    along = np.linspace(-0.05, 0.07, 61)[:: -1 if reverse else 1]
    sides = [np.linspace(0 if mirrors > side else -BORE / 2, BORE / 2, across + 1) for side in (0, 1)]
    y, x, z = np.meshgrid(along, *sides, indexing="ij")
    points, nodes = np.column_stack([x.ravel(), y.ravel(), z.ravel()]), np.arange(x.size).reshape(x.shape)
    cells, names = np.arange(60 * across**2).reshape(60, across, across), ["inlet", "outlet", "wall"]
    names += ["mirror1", "mirror2"][:mirrors]
    rows = []
    for axis, ends in enumerate([(-1, -2), (-4 if mirrors else -3, -3), (-5 if mirrors > 1 else -3, -3)]):
        node, cell = (np.transpose(each, np.roll([0, 1, 2], -axis)) for each in (nodes, cells))
        rings = np.stack([node[:, :-1, :-1], node[:, :-1, 1:], node[:, 1:, 1:], node[:, 1:, :-1]], axis=-1)
        rings = rings[..., ::-1] if reverse else rings
        beyond = np.concatenate([cell[1:], np.full_like(cell[:1], ends[1])])
        rows += [(rings[1:], cell, beyond), (rings[:1, ..., ::-1], cell[:1], np.full_like(cell[:1], ends[0]))]
    faces, owner, beyond = (np.concatenate([each.ravel() for each in column]) for column in zip(*rows, strict=True))
    return Measures.of(assembled(points, faces.reshape(-1, 4), owner, beyond, names))


def solved(folder, mirrors=0, reverse=False, across=5):
    """Plug flow with friction in the pipes, which loses ZETA in the middle half of the part."""
    at, sense, size = duct(mirrors, reverse, across), -1 if reverse else 1, across**2
    x, piece = sense * at.centres[:, 1], (-LENGTH, 0.0) if reverse else (0.0, LENGTH)
    lost = np.interp(x - piece[0], [LENGTH / 4, 3 * LENGTH / 4], [0, ZETA]) + FRICTION * (x - np.clip(x, *piece))
    inlet, outlet = Pipe(BORE, 0, size, list(x[::size][:24])), Pipe(BORE, 36 * size, size, list(x[::size][36:]))
    stations = Stations((inlet.x[5], inlet.x[12], outlet.x[17], outlet.x[22]), piece, (1.0, 1.0))
    direction = "reverse" if reverse else "forward"
    record = CaseRecord(
        re=1e4,
        direction=direction,
        model="laminar",
        cells=len(x),
        reference_diameter=BORE,
        shaped=piece,
        stations=stations,
    )
    fields = {"U": np.tile([0.0, sense, 0.0], (len(x), 1)), "p": 7 - lost / 2}
    case = SolvedCase(
        folder=folder,
        iteration=1,
        record=record,
        fields=fields,
        viscosity=VISCOSITY,
        used_model="laminar",
        stood_in=False,
    )
    return CarvedSolution(case, at, inlet, outlet, BORE)


def shown(solution, sway=0.0):
    return space_flow(solution, solid(sway), np.array([1.0, 1.4, 1.5]), {"p": np.array([1, 0.1, 0.01])})


@pytest.mark.parametrize(("mirrors", "reverse"), [(0, False), (1, True), (2, False)])
def test_the_whole_part_is_shown_and_loses_zeta_where_it_should(tmp_path, mirrors, reverse):
    flow = shown(solved(tmp_path, mirrors, reverse))
    assert [flow.zeta, flow.loss[-1], flow.shares["in the part"]] == pytest.approx([ZETA] * 3, rel=2e-3)
    assert np.interp(np.array([-1, 0.1, 0.5, 0.9]) * LENGTH, flow.x, flow.loss) == pytest.approx(
        [0, 0, ZETA / 2, ZETA], abs=0.01
    )
    assert np.ptp(flow.wall, axis=(0, 1)) == pytest.approx([BORE, LENGTH + 5 * BORE, BORE])
    first, second, third = (flow.cut.points @ flow.cut.axes.T)[flow.cut.triangles.T]
    assert np.abs(cross(second - first, third - first)).sum() / 2 == pytest.approx(BORE * (LENGTH + 5 * BORE))
    assert flow.cut.pressure.max() == pytest.approx(FRICTION * BORE, abs=0.005)
    assert len(flow.streamlines) >= 25 and not len(flow.eddies)
    moved = np.nanmax(flow.streamlines, axis=1) - np.nanmin(flow.streamlines, axis=1)
    assert np.abs(moved - [0, LENGTH + 5 * BORE, 0, 0]).max() < 0.003


def test_the_cut_follows_a_stream_that_lies_in_no_plane(tmp_path):
    flow = shown(solved(tmp_path), sway=0.004)
    assert not flow.cut.is_flat
    assert np.linalg.norm(flow.cut.points - flow.line[::10, None], axis=2).min(axis=1).max() < 0.2 * BORE


def test_a_shear_flow_dissipates_what_theory_says(tmp_path):
    solution = solved(tmp_path)
    solution.case.fields["U"][:, 1] = 50 * solution.measures.centres[:, 0]
    # zeta is the power over rho U^3 / 2 and the reference area.
    expected = VISCOSITY * 50**2 * BORE**3 / (np.pi / 8 * BORE**2)
    assert dissipation(solution)[30 * 25 + 12] == pytest.approx(expected)
    assert dissipation(replace(solution, case=replace(solution.case, used_model="v2f"))) is None  # it has no nut


def test_nothing_is_drawn_inside_a_corner():
    corner = np.array([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]])
    sides, middles = np.stack([corner, np.roll(corner, 1, axis=0)], axis=1), np.array([0.5, 1.5])
    assert _covered(sides, middles, middles).tolist() == [[True, True], [True, False]]


def test_the_report_names_the_ports_and_speaks_of_no_profile(tmp_path):
    part, solution = solid(), solved(tmp_path, mirrors=1)
    solution.case.fields["U"][30 * 25 : 33 * 25 : 25, 1] = -0.5
    flow = shown(solution)
    assert len(flow.eddies)
    ports = (*PORTS, Port((0.005, 0.01, 0), (1, 0, 0), 0.002))
    whole = WholePart(
        format="STEP", points=part.enclosure.points, triangles=part.enclosure.triangles, ports=ports, inlet=1, outlet=2
    )
    view = FlowView(re=1e4, direction="forward", field=flow)
    curve = fit_curve([ZetaPoint(re, "forward", ZETA) for re in (1e4, 1e5)], reference_diameter=BORE, name="duct")
    curve = replace(curve, provenance={"profile": "duct", "gmsh": "4", "mesh": {"refinement": 1, "wedge": 2}})
    content = ReportContent(whole=whole, geometry_reason="It is in 3D, since it bends.", flows=[view], curve=curve)
    page, *files = write_report(tmp_path / "r.html", content)
    names = "ports.png fluid.png mesh.png flow_1.png space_1.png loss_1.png shares.csv convergence.svg"
    assert [file.name for file in files[3:]] == names.split()
    text = " ".join(word for word in page.read_text().split() if len(word) < 100)
    assert all(words in text for words in ("Port 3 is plugged", "since it bends", "A half of the part"))
    assert not any(word in text.lower() for word in ("profile", "wedge", "revolved", "gmsh"))


def test_a_case_that_cannot_be_read_is_an_error_that_a_report_catches(tmp_path):
    with pytest.raises(CfdlinkError):
        Carved(solid().profile, solid()).flow_field(tmp_path)
