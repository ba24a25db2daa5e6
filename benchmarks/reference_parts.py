"""Synthetic parts as CAD has them: walls round a passage, in STEP or STL, whose true ports are known.

Arguments and results are in metres, but for legs, which are in bores. The files are drawn in mm.
The flow enters along x and turns towards y.
"""

import re
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from cfdlink import Profile
from cfdlink.geometry.gmsh_session import gmsh_model, without_output
from cfdlink.geometry.solid import Port

X, Y, Z = np.eye(3)
ORIGIN = np.zeros(3)
AS_DRAWN = (Rotation.identity(), ORIGIN)  # a pose: a turn, and then a shift in mm
POINT = 0.5 / np.tan(np.radians(118 / 2))  # the height of a drill's point, in bores
WALL = 0.08  # of a tube, in bores: thin enough for a bend of r/d 0.6
ROUND = 192
HEADER = """HEADER;
FILE_DESCRIPTION(('Synthetic {0}'),'2;1');
FILE_NAME('{0}','',(''),(''),'','cfdlink','');
"""


@dataclass(frozen=True)
class Part:
    path: Path
    ports: tuple[Port, Port]  # in the outer faces. The diameter is the bore's, behind any chamfer or counterbore.
    length: float  # of the centre line between the faces, by way of where the axes meet, or along a bend's arc
    label: str


def _part(path, label, ends, length, pose):
    turn, shift = pose
    ports = tuple(
        Port(tuple(((turn.apply(at) + shift) / 1e3).tolist()), tuple(turn.apply(out).tolist()), float(bore / 1e3))
        for at, out, bore in ends
    )
    return Part(Path(path), ports, float(length / 1e3), label)


def _heading(angle_deg):
    return np.array([np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg)), 0]).round(15)


@contextmanager
def _step(path, label, pose):
    """Writes the solids that the block leaves."""
    with gmsh_model() as gmsh, without_output():
        occ = gmsh.model.occ
        yield occ
        if angle := pose[0].magnitude():
            occ.rotate(occ.getEntities(3), *ORIGIN, *pose[0].as_rotvec(), angle)
        occ.translate(occ.getEntities(3), *pose[1])
        occ.synchronize()
        gmsh.write(str(path))
    # OpenCASCADE writes the time, and counts the products of a process.
    text = re.sub(r"HEADER;.*?(?=FILE_SCHEMA)", HEADER.format(label), Path(path).read_text(), count=1, flags=re.DOTALL)
    Path(path).write_text(re.sub(r"'Open CASCADE STEP translator[^']*'", "'part'", text))


def _turned(occ, start, axis, outline):
    """The solid of revolution of a closed outline, given as (distance along the axis, radius)."""
    across = Y if abs(axis[2]) > 0.5 else Z
    points = [occ.addPoint(*(start + along * axis + r * across)) for along, r in outline]
    lines = [occ.addLine(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True)]
    face = [(2, occ.addPlaneSurface([occ.addCurveLoop(lines)]))]
    solid = [entity for entity in occ.revolve(face, *start, *axis, 2 * np.pi) if entity[0] == 3]
    occ.remove(face, recursive=True)
    return solid


def _trimmed(occ, solid, at, outward):
    return occ.cut(solid, [(3, occ.addCylinder(*at, *(1e3 * outward), 1e3))])[0]


@dataclass
class _Drilling:
    node: np.ndarray  # where it meets the next one
    out: np.ndarray
    bore: float
    leg: float  # from the node to the block's face
    beyond: float  # from the node to the drill's shoulder
    mouth: str = "plain"

    def at(self, along):
        return self.node + along * self.out

    @property
    def face(self):
        return self.leg + 0.5 * self.bore * (self.mouth == "spigot")

    @property
    def outline(self):
        d, face = self.bore, self.face
        mouths = {"chamfer": [(0.1, 0.5), (0, 0.6)], "counterbore": [(0.4, 0.5), (0.4, 0.65), (0, 0.65)]}
        mouth = [(face - depth * d, r * d) for depth, r in mouths.get(self.mouth, [(0, 0.5)])]
        return [(-self.beyond - POINT * d, 0), (-self.beyond, d / 2), *mouth, (face, 0)]


def _block(path, label, first, last, cross=None, bolts=(), pose=AS_DRAWN):
    """Bolt holes, given by their bores, run beside the first drilling. A cross drilling's plug is a second solid."""
    drillings = [first, last, cross] if cross else [first, last]
    margin = max(hole.bore for hole in drillings)
    ends = np.array([hole.at(along) for hole in drillings for along in (hole.leg, -hole.beyond)])
    low, high = ends.min(axis=0) - margin, ends.max(axis=0) + margin
    with _step(path, label, pose) as occ:
        holes = []
        for bore in bolts:
            holes.append((3, occ.addCylinder(low[0] - 1, 0, low[2] - bore / 2, *(1e3 * X), bore / 2)))
            low[2] -= 1.5 * bore
        body = [(3, occ.addBox(*low, *(high - low)))]
        for hole in drillings:
            body = _trimmed(occ, body, hole.at(hole.leg), hole.out)
        for hole in drillings:
            if hole.mouth == "spigot":
                boss = occ.addCylinder(*hole.at(hole.leg), *((hole.face - hole.leg) * hole.out), 0.65 * hole.bore)
                body = occ.fuse(body, [(3, boss)])[0]
        for hole in drillings:
            body = occ.cut(body, _turned(occ, hole.node, hole.out, hole.outline))[0]
        if holes:
            occ.cut(body, holes)
        if cross:
            occ.addCylinder(*cross.at(cross.leg), *(-0.5 * cross.bore * cross.out), cross.bore / 2)
    length = first.face + last.face + (last.node[1] if cross else 0)
    return _part(path, label, [(hole.at(hole.face), hole.out, hole.bore) for hole in (first, last)], length, pose)


def drilled_elbow(path, angle_deg, bore=0.01, legs=2.0, dead_leg=1.0):
    """The first drilling runs on for ``dead_leg`` bores past the second's far wall, measured on its axis."""
    d = bore * 1e3
    first = _Drilling(ORIGIN, -X, d, legs * d, (0.5 / _heading(angle_deg)[1] + dead_leg) * d)
    return _block(
        path, f"drilled elbow of {angle_deg:g} deg", first, _Drilling(ORIGIN, _heading(angle_deg), d, legs * d, 0)
    )


def drilled_block(path):
    """Makes examples/parts/drilled_block.step."""
    first, last = _Drilling(ORIGIN, -X, 8, 16, 5), _Drilling(ORIGIN, Y, 8, 14, 3)
    return _block(path, "drilled block", first, last, bolts=[5.5, 5.5])


def _elbow(path, d, angle_deg, radius, legs, outlet=1.0, pose=AS_DRAWN):
    """A radius of 0 is a mitre. The second leg ends in a bore of ``outlet`` times the first."""
    label = f"bend of {angle_deg:.0f} deg, r/d {radius / d:.2g}" if radius else f"mitre of {angle_deg:.0f} deg"
    out, angle = _heading(angle_deg), np.radians(angle_deg)
    corner = 0 if radius else d / 2 * np.tan(angle / 2)  # where a mitre's tube becomes whole
    starts = ORIGIN, radius * (Y + np.cross(out, Z))
    ends, pieces, length = [], [], radius * angle
    with _step(path, label, pose) as occ:
        for start, axis, leg, bore in zip(starts, (-X, out), legs, (d, outlet * d), strict=True):
            face = corner + leg * d
            cone = [(corner + 0.3 * leg * d, d / 2), (corner + 0.6 * leg * d, bore / 2)] if bore != d else []
            inside = [(-2 * corner, d / 2), *cone, (face, bore / 2)]
            tube = _turned(occ, start, axis, inside + [(along, r + WALL * d) for along, r in inside[::-1]])
            pieces += tube if radius else _trimmed(occ, tube, ORIGIN, -np.sign(axis @ (X + out)) * (X + out))
            ends.append((start + face * axis, axis, bore))
            length += face
        if radius:
            outer, inner = ([(3, occ.addTorus(0, radius, 0, radius, r * d, angle=angle))] for r in (0.5 + WALL, 0.5))
            arc = occ.cut(outer, inner)[0]
            occ.rotate(arc, 0, radius, 0, *Z, -np.pi / 2)
            pieces += arc
        occ.fuse(pieces[:1], pieces[1:])
    return _part(path, label, ends, length, pose)


def mitre(path, angle_deg=90, bore=0.01, legs=1.0):
    """The legs count from the inner corner."""
    return _elbow(path, bore * 1e3, angle_deg, 0, (legs, legs))


def bend(path, radius_over_bore, angle_deg=90, bore=0.01, legs=1.0):
    return _elbow(path, bore * 1e3, angle_deg, radius_over_bore * bore * 1e3, (legs, legs))


def lobed_crimp(path, profile, lobes, depth, pose=AS_DRAWN):
    """The profile with a bore of pipe at each end, as STL. ``depth`` is from peak to valley, over the radius.

    The lobes lie where it is narrower than both pipes, and fade over one radius of the throat. They keep the area.
    """
    x, r = profile.with_stubs().T * 1e3
    narrow = np.flatnonzero(r < min(r[0], r[-1]) * (1 - 1e-6))
    start, end = x[narrow[0] - 1], x[narrow[-1] + 1]
    fade = min(r.min(), (end - start) / 4)
    more = np.concatenate([start + np.linspace(0, fade, 13)[1:], end - np.linspace(fade, 0, 13)[:-1]])
    more = more[np.abs(more[:, None] - x).min(axis=1) > fade / 50]
    places = np.searchsorted(x, more)
    x, r = np.insert(x, places, more), np.insert(r, places, np.interp(more, x, r))
    a = depth / 2 * np.sin(np.pi / 2 * np.clip(np.minimum(x - start, end - x) / fade, 0, 1))[:, None] ** 2
    theta = np.linspace(0, 2 * np.pi, ROUND, endpoint=False)
    radii = r[:, None] * (1 + a * np.cos(lobes * theta)) / np.sqrt(1 + a**2 / 2)
    radii = np.vstack([radii, np.full((2, ROUND), 1.2 * radii.max())])  # and back along the outside
    rings = np.append(x, x[[-1, 0]])[:, None, None] * X
    rings = rings + radii[..., None] * (np.outer(np.cos(theta), Y) + np.outer(np.sin(theta), Z))
    here = pose[0].apply(rings.reshape(-1, 3)).reshape(rings.shape) + pose[1]
    ahead, beside, across = (np.roll(here, -1, axis) for axis in (0, 1, (0, 1)))
    corners = np.stack([here, ahead, across, here, across, beside], axis=2).reshape(-1, 3, 3)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets = np.zeros(len(corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    facets["normal"], facets["corners"] = normals / np.linalg.norm(normals, axis=1, keepdims=True), corners
    label = f"insert with {lobes} lobes of {depth:.1%}"
    header = f"Synthetic {label}, in mm".encode().ljust(80)
    Path(path).write_bytes(header + len(facets).to_bytes(4, "little") + facets.tobytes())
    return _part(path, label, [(x[0] * X, -X, 2 * r[0]), (x[-1] * X, X, 2 * r[-1])], x[-1] - x[0], pose)


def _random_block(path, shape, rng, d, pose):
    angle = rng.uniform(45, 135) if shape == "L" and rng.random() < 0.7 else 90
    out = {"L": _heading(angle), "Z": X, "U": -X, "twisted Z": Z}[shape]
    bores = rng.permutation([d, max(3, d * rng.choice([1, rng.uniform(0.5, 1), rng.uniform(0.5, 1)]))])
    aside = rng.choice([0, 0, rng.uniform(0.03, 0.15)]) * bores.min() * (X if shape == "twisted Z" else Z)
    apart = 0 if shape == "L" else rng.uniform(1.6, 2.5) * d
    mouths = rng.choice(["plain", "chamfer", "counterbore", "spigot"], 2)
    first, last = (
        _Drilling(node, axis, bore, rng.uniform(1, 2.5) * d, rng.uniform(0.1, 1.2) * bore, mouth)
        for node, axis, bore, mouth in zip((ORIGIN, apart * Y + aside), (-X, out), bores, mouths, strict=True)
    )
    cross = None
    if shape == "L":
        cos, sin, _ = out
        for one, other in [(first, last), (last, first)] * 8:  # a face must clear the other's mouth and point
            reach = max(-cos * other.leg + 0.75 * sin * other.bore, cos * other.beyond + 0.65 * other.bore)
            one.leg = max(one.leg, reach, (0.5 * other.bore + 0.65 * abs(cos) * one.bore) / sin + 0.45 * one.bore)
    else:
        bore = rng.uniform(bores.min(), d)
        cross = _Drilling(ORIGIN, -Y, bore, rng.uniform(1.1, 1.8) * d, apart + rng.uniform(0.1, 0.8) * bore)
        if shape == "U":  # both ports lie in one face
            last.leg = first.leg
        elif shape == "Z":
            first.leg, last.leg = max(first.leg, last.beyond + d / 2), max(last.leg, first.beyond + d / 2)
    bolts = rng.uniform(0.5, 1.1, rng.integers(3)) * d
    return _block(path, f"drilled {shape} of {angle:.0f} deg", first, last, cross, bolts, pose)


def random_part(path, seed):
    """In turn a drilled block, an elbow and a lobed insert, in any pose. The path's suffix becomes .step or .stl."""
    rng = np.random.default_rng(seed)
    d, pose = rng.uniform(3, 20), (Rotation.from_quat(rng.normal(size=4)), rng.uniform(-200, 200, 3))
    path = Path(path).with_suffix(".stl" if seed % 3 == 2 else ".step")
    if seed % 3 == 0:
        return _random_block(path, ("L", "Z", "L", "U", "L", "twisted Z", "L")[seed // 3 % 7], rng, d, pose)
    if seed % 3 == 1:
        radius = 0 if rng.random() < 0.3 else 0.6 * 5 ** rng.random() * d
        outlet = np.clip(d * rng.choice([1, rng.uniform(0.65, 1.35)]), 3, 20) / d
        return _elbow(path, d, rng.uniform(45, 135), radius, rng.uniform(1, 2.5, 2), outlet, pose)
    throat = rng.uniform(0.55, 0.85)
    cones = rng.choice([0, 1, 1], 2) * (1 - throat) / 2 / np.tan(np.radians(rng.uniform(8, 45, 2)))
    x = np.cumsum([0, cones[0], rng.uniform(1, 4), cones[1]])
    profile = Profile(x * d / 1e3, np.array([1, throat, throat, 1]) * d / 2e3)
    return lobed_crimp(path, profile, rng.choice([2, 6, 8]), rng.uniform(0.02, 0.12), pose)
