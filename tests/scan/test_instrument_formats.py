"""Instruments' own formats, each written here from its layout around one synthetic set of heights."""

import io
import random
import struct
import sys
import warnings
import zipfile
import zlib

import numpy as np
import pytest

from cfdlink.errors import CfdlinkWarning, InputError
from cfdlink.scan import read_scan, scan_to_profile

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")

X = np.arange(121) * 0.25  # mm: a bore of 7.5 mm, narrowed to 5.5 mm from 13 to 22 mm
WALL = np.interp(X, [12, 13, 22, 23], [0, 1, 1, 0]) + np.random.default_rng(0).normal(0, 1e-3, 121).round(5)
COUNTS = np.arange(100).reshape(5, 20) * 50 + 1000
HOLE = (2, 7)


@pytest.fixture
def read(tmp_path):
    def call(data, name="misleading.csv", **options):
        path = tmp_path / name
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_scan(path, **options)

    return call


def codes(scan):
    return [notice.code for notice in scan.notices]


def prf(maps=("1.0e+000 CZ CZ 1.0e+000 1.0e+000", "2.0e+000 CZ CX 1.0e+000 0.0e+000")):
    head = "1 2\nPART 0.000000e+000 PRF\nCX M 1.210000e+002 MM 1.000000e+000 D\nCZ M 1.210000e+002 MM 1.000000e-005 L\n"
    settings = "STYLUS_RADIUS 2.000000e-003 MM\nSPACING CX 2.500000e-001\n" + "".join(f"MAP {m}\n" for m in maps)
    return f"{head}EOR\n{settings}EOR\n" + "".join(f"{z * 1e5:.0f}\n" for z in WALL) + "EOR\nEOF\n"


def surfcom():
    return "30.00000\n121\n" + "".join(f"{z * 1e3:.4f}\n" for z in WALL)


def mountains(counts=COUNTS, *, kind=2, objects=1, packed=False, bits=32, steps=(0.1, 0.2, 0.01), z_unit=b"\xb5m"):
    counts = np.atleast_2d(counts)
    stored, header, comment = counts.astype(f"<i{bits // 8}").tobytes(), bytearray(512), b"synthetic"
    if packed:
        halves = [stored[:40], stored[40:]]
        streams = [zlib.compress(half) for half in halves]
        sizes = [len(part) for pair in zip(halves, streams, strict=True) for part in pair]
        stored = struct.pack("<5I", 2, *sizes) + b"".join(streams)
    struct.pack_into("<12s4h", header, 0, b"DSCOMPRESSED" if packed else b"DIGITAL SURF", 0, objects, 1, kind)
    struct.pack_into("<h10xh5i3f", header, 86, 1, bits, -5000, 0, *counts.shape[::-1], counts.size, *steps)
    struct.pack_into("16s" * 6, header, 132, b"X", b"Y", b"Z", b"mm".ljust(16), b"mm", z_unit)
    struct.pack_into("<2h", header, 334, len(comment), 3)
    return bytes(header) + comment + bytes(3) + stored


def holed(values, marker):
    values = values.astype(type(marker) if isinstance(marker, float) else object)
    values[HOLE] = marker
    return values


def zygo_header(title, *, pitch="1.0e-004", origin="0 0"):
    return (
        f'Zygo {title}\n1 8 1 5 "Thu Feb 08 16:18:12 2007"\n0 0 20 5 1 255\n{origin} 20 5\n"synthetic"\n" "\n" "\n'
        f'0 0.5 6.5536e-007 0 1 0 {pitch} 1522436786\n20 5 28 0 63026 0 "1X"\n2 0 0 0 0 0 0 3.25017 1 0\n'
        '1 16 7 1 60 0 0 0 0\n0 " "\n1 0\n"1X"\n#\n'
    )


def zygo_ascii(**header):
    """A count is 0.5 × 655.36 nm / 32768 = 0.01 nm."""

    def wrapped(values):
        return "".join(" ".join(map(str, row)) + " \n" for row in values.reshape(-1, 10)) + "#\n"

    phases = holed(COUNTS * 1000, 2147483640)
    return zygo_header("ASCII Data File - Format 2", **header) + wrapped(COUNTS % 7 + 130) + wrapped(phases)


def zygo_xyz(left=0, top=0, **header):
    heights = holed(COUNTS / 100, "No Data")
    rows = "".join(f"{left + column} {top + row} {z}\n" for (row, column), z in np.ndenumerate(heights))
    return zygo_header("XYZ Data File - Format 1", origin=f"{left} {top}", **header) + rows + "#\n"


def metropro(pitch=1e-4):
    header = bytearray(834)
    struct.pack_into(">4shi", header, 0, b"\x88\x1b\x03\x6f", 1, 834)
    struct.pack_into(">2hi", header, 68, 20, 5, 400)
    struct.pack_into(">6f", header, 164, 0.5, 6.5536e-7, 0, 1, 0, pitch)
    struct.pack_into(">h", header, 218, 1)
    return bytes(header) + holed(COUNTS * 1000, 2147483640).astype(">i4").tobytes()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def vk4():
    """Sizes are in picometres."""
    conditions = [304, 2024, 1, 2, 3, 4, 5, *[0] * 35, 100_000_000, 100_000_000, 10_000, *[0] * 31]
    offsets = [84, 0, 0, 0, 0, 0, 84 + 304, *[0] * 11]
    image = struct.pack("<7I768x", 20, 5, 32, 0, 400, 0, 0) + COUNTS.astype("<u4").tobytes()
    return b"VK4_" + bytes(8) + struct.pack("<18I76I", *offsets, *conditions) + image


def plux():
    general = "<DATE>2024-01-02 03:04:05</DATE><AUTHOR>a</AUTHOR><IMAGE_SIZE_X>20</IMAGE_SIZE_X>"
    general += "<IMAGE_SIZE_Y>5</IMAGE_SIZE_Y><FOV_X>100</FOV_X><FOV_Y>100</FOV_Y>"
    info = "<INFO><SIZE>1</SIZE><ITEM_0><NAME>Device</NAME><VALUE>none</VALUE></ITEM_0></INFO>"
    index = f"<xml><GENERAL>{general}</GENERAL>{info}<LAYER_0><FILENAME_Z>LAYER_0.raw</FILENAME_Z></LAYER_0></xml>"
    raw = holed(COUNTS / 100, np.nan).astype("<f4").tobytes()
    return zipped({"index.xml": index, "recipe.txt": "<xml/>", "LAYER_0.raw": raw})


def mesh(kind):
    """The trough of the wall, 9 points wide, and its faces."""
    x, y = np.meshgrid(X[::2], np.arange(-4, 5) / 2)
    z = 3.75 - np.sqrt((3.75 - WALL[::2]) ** 2 - y**2)
    points = [f"{a:.3f} {b:.3f} {c:.4f}" for a, b, c in zip(x.ravel(), y.ravel(), z.ravel(), strict=True)]
    corners = [row * 61 + column for row in range(8) for column in range(60)]
    faces = [(at, at + 1, at + 61) for at in corners] + [(at + 1, at + 62, at + 61) for at in corners]
    if kind == "obj":
        return "\n".join([f"v {point}" for point in points] + [f"f {a + 1} {b + 1} {c + 1}" for a, b, c in faces])
    if kind == "bare":
        return "\n".join(points + [f"{a} {b} {c}" for a, b, c in faces])
    head = ["ply", "format ascii 1.0", "element vertex 549", *(f"property float {axis}" for axis in "xyz")]
    head += ["element face 960", "property list uchar int vertex_indices", "end_header"]
    return "\n".join(head + points + [f"3 {a} {b} {c}" for a, b, c in faces])


LINES = {
    "prf": prf,
    "surfcom": surfcom,
    "surfcom, decimal commas": lambda: surfcom().replace(".", ",").replace("\n", "\r\n"),
    "pro": lambda: mountains(np.rint(WALL * 1e5), kind=1, steps=(0.25, 0, 0.01)),
    "pro, compressed": lambda: mountains(np.rint(WALL * 1e5), kind=1, steps=(0.25, 0, 0.01), packed=True),
    "sur of one column": lambda: mountains(np.rint(WALL * 1e5)[:, np.newaxis], steps=(7, 0.25, 0.01)),
}
GRIDS = {
    "sur": lambda: mountains(holed(COUNTS, -5002), steps=(0.1, 0.1, 0.01), bits=16),
    "sur, compressed": lambda: mountains(holed(COUNTS, -5002), steps=(0.1, 0.1, 1e-5), z_unit=b"mm", packed=True),
    "zygo ascii": zygo_ascii,
    "zygo xyz": zygo_xyz,
    "zygo xyz, cropped": lambda: zygo_xyz(59, 21),
}
BY_LIBRARY = {"metropro": metropro, "plux": plux, "vk4": vk4, "vk6": lambda: b"VK6\0" + zipped({"Vk4File": vk4()})}


@pytest.mark.parametrize("kind", LINES)
def test_stylus_files_give_the_wall(read, kind):
    scan = read(LINES[kind]())
    np.testing.assert_allclose(scan.x, X * 1e-3)
    np.testing.assert_allclose(scan.z, WALL * 1e-3, atol=1e-12)
    assert codes(scan) == ["units-assumed"] * kind.startswith("surfcom")
    assert 2 * scan_to_profile(scan, bore="7.5mm", datum="0,10mm").r.min() == pytest.approx(5.5e-3, abs=1e-5)


@pytest.mark.parametrize("kind", GRIDS | BY_LIBRARY)
def test_areal_files_give_the_grid(read, kind):
    scan = read((GRIDS | BY_LIBRARY)[kind]())
    np.testing.assert_allclose(scan.z, (COUNTS if "vk" in kind else holed(COUNTS, np.nan)) * 1e-8, rtol=1e-6)
    np.testing.assert_allclose(scan.x, np.arange(20) * 1e-4, rtol=1e-6)
    np.testing.assert_allclose(scan.y, np.arange(5) * 1e-4, rtol=1e-6)
    assert not scan.warnings


@pytest.mark.parametrize("data", [zygo_ascii(pitch="0"), zygo_xyz(pitch="0"), metropro(0)], ids=["ascii", "xyz", "dat"])
def test_an_uncalibrated_camera_needs_the_pitch(read, data):
    with pytest.raises(InputError, match="--pitch"):
        read(data)
    assert read(data, pitch="0.2mm").x_range == pytest.approx((0, 3.8e-3))


def test_a_unit_cannot_spoil_a_calibrated_file(read):
    scan = read(prf(), x_unit="um", z_unit="nm")
    np.testing.assert_allclose(np.array([scan.x, scan.z]), np.array([X, WALL]) * 1e-3, atol=1e-12)
    assert [(n.code, n.subject) for n in scan.notices] == [("option-unused", "x_unit"), ("option-unused", "z_unit")]


def test_a_correction_in_a_prf_is_named(read):
    assert codes(read(prf(["3.0e+000 CZ CZ 2.0e+000 1.5e-004"]))) == ["scale-not-applied"]


def test_surfcom_units_can_be_given_and_its_roughness_file_is_known(read):
    scan = read(surfcom(), "part.tx2", x_unit="in", z_unit="nm")
    assert (scan.x[-1], scan.z[60], codes(scan)) == (
        pytest.approx(0.762),
        pytest.approx(WALL[60] * 1e-6),
        ["roughness-profile"],
    )


def test_a_series_is_read_layer_by_layer(read):
    series = b"".join(mountains(COUNTS * factor, kind=5, objects=2, packed=True) for factor in (1, 2))
    assert codes(read(series)) == ["several-layers"]
    np.testing.assert_allclose(read(series, block=2).z, COUNTS * 2e-8)


@pytest.mark.parametrize("kind", ["obj", "ply"])
def test_a_mesh_gives_its_points_without_its_faces(read, kind):
    scan = read(mesh(kind), x_unit="mm", z_unit="mm")
    assert (scan.points, scan.x_range, scan.cloud().shape) == (549, (0, 0.03), (549, 3))
    assert 2 * scan_to_profile(scan, bore="7.5mm", datum="0,10mm").r.min() == pytest.approx(5.5e-3, abs=1e-5)


def test_without_the_extra_the_message_says_how_to_get_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "SurfaceTopography", None)
    with pytest.raises(InputError, match=r"Keyence VK.*cfdlink\[instruments\].*X3P"):
        read(vk4())


REFUSED = [
    (prf()[:400], "a.prf", "header announces 121"),
    (prf().replace("005 L", "00x L"), "a.prf", "Taylor Hobson header"),
    (surfcom()[:500], "a.tx1", "header announces 121"),
    (surfcom()[:500], "a.txt", "row 2: '121'.*header"),
    (zygo_ascii()[:-200], "a.asc", "announces 20 × 5"),
    (zygo_xyz().replace("\n3 1 ", "\n2 1 "), "a.xyz", "do not fill"),
    (mountains()[:-1], "a.sur", "cut short"),
    (mountains(z_unit=b"%"), "a.sur", "'%', not heights"),
    (mountains(kind=20), "a.pro", "spectrum"),
    (metropro()[:-9], "a.dat", "Zygo MetroPro.*Export"),
    (mesh("bare"), "a.txt", "row 550.*faces of a mesh"),
    ("OFF\n549 960 0\n" + mesh("bare"), "a.txt", "OFF.*STL"),
    ("ISO-10303-21;\nHEADER;\n", "a.txt", "STEP"),
    ("  0\r\nSECTION\r\n  2\r\nENTITIES\r\n" + " 10\r\n1.5\r\n" * 50, "a.txt", "DXF"),
    ("part".ljust(72) + "S      1\n" + "1H,,1H;".ljust(72) + "G      1\n", "a.txt", "IGES.*STEP"),
    ("# vtk DataFile Version 3.0\n" + mesh("bare"), "a.txt", "VTK"),
    ("Wyko ASCII Data File Format 0\t0\t1\n" + "1 2 3\n" * 50, "a.asc", "Wyko ASCII.*opd"),
    ("ISO 5436-2:2012\0a\0\r\nPRF\0 1 ISO5436\0\r\n", "a.smd", "SMD"),
    ("[[0, 1.5],\n" + "[1, 2.5],\n" * 50, "a.txt", "JSON"),
    (b"\x1f\x8b\x08" + bytes(50), "a.txt", "Unpack"),
    (b"\xd0\xcf\x11\xe0" + bytes(range(50)), "a.mnt", "MountainsMap document.*sur"),
    (bytes(range(200)), "a.SLDPRT", "CAD.*STEP"),
    (bytes(range(200)), "a.bin", "not a text file.*X3P"),
]


@pytest.mark.parametrize(("data", "name", "message"), REFUSED, ids=[row[2] for row in REFUSED])
@pytest.mark.parametrize("options", [{}, {"x_unit": "mm", "z_unit": "mm", "pitch": "1mm", "block": 1}])
def test_no_option_turns_another_format_into_a_scan(read, data, name, message, options):
    with pytest.raises(InputError, match=message):
        read(data, name, **options)


@pytest.mark.parametrize("kind", [*LINES, *GRIDS, "metropro", "vk4"])
def test_damaged_files_give_a_scan_or_an_input_error(read, kind, rounds=60):
    original, rng, refused = (LINES | GRIDS | BY_LIBRARY)[kind](), random.Random(kind), 0
    original = original.encode() if isinstance(original, str) else original
    for _ in range(rounds):
        data = bytearray(original)
        for _ in range(rng.randint(1, 6)):
            data[rng.randrange(min(600, len(data)))] = rng.choice(b"\0\xff\x7f09e- \n")
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", CfdlinkWarning)
            try:
                scan = read(bytes(data))
            except InputError:
                refused += 1
            else:
                assert np.isfinite([*scan.x_range, *scan.z_range]).all()
    assert refused > 0
