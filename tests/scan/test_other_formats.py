"""X3P, Alicona, SDF and workbooks, written here from their layouts; size limits; and damaged files of every format."""

import io
import random
import struct
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
import x3pio

from cfdlink.errors import CfdlinkWarning, InputError
from cfdlink.scan import read_scan

COUNTS = np.arange(15).reshape(3, 5) * 7 - 20
HEIGHTS = np.where(COUNTS == 29, np.nan, COUNTS * 1e-6)


def al3d(*, padded=True, columns=5, rows=3):
    stored = np.where(np.isnan(HEIGHTS), 3.000000028082e15, HEIGHTS).astype("<f4")
    depth = np.pad(stored, ((0, 0), (0, int(padded)))).tobytes()
    start = 17 + 9 * 52 + 256
    tags = {"Version": 1, "TagCount": 7, "Cols": columns, "Rows": rows, "DepthImageOffset": start}
    tags |= {"PixelSizeXMeter": 2e-6, "PixelSizeYMeter": 3e-6, "InvalidPixelValue": "3.000000028082e+15"}
    tags |= {"TextureImageOffset": start + len(depth)}
    header = b"".join(struct.pack("20s30s2s", k.encode(), str(v).encode(), b"\r\n") for k, v in tags.items())
    return b"AliconaImaging\0\r\n" + header + bytes(254) + b"\r\n" + depth + bytes(range(100))


def text_sdf(*, rows=3):
    values = ["BAD" if count == 29 else str(count) for count in COUNTS.ravel()]
    return (
        f"aISO-1.0\r\nManufacID = test\r\nNumPoints = 5\r\nNumProfiles = {rows}\r\nXscale = 2.0E-6\r\n"
        "Yscale = 3.0E-6\r\nZscale = 1.0E-6\r\nZresolution = -1\r\nCompression = 0\r\nDataType = 5\r\nCheckType = 0\r\n"
        f"*\r\n{' '.join(values[:7])}\r\n{' '.join(values[7:])}\r\n*\r\nNote = synthetic\r\n*\r\n"
    ).encode()


def binary_sdf():
    header = struct.pack("<8s34xHH4d3B", b"bISO-1.0", 5, 3, 2e-6, 3e-6, 1e-6, -1, 0, 5, 0)
    return header + np.where(COUNTS == 29, -32768, COUNTS).astype("<i2").tobytes()


def x3p(heights=HEIGHTS, **options):
    stream = io.BytesIO()
    x3pio.write(stream, heights, x_scale=2e-6, y_scale=3e-6, **options)
    return stream.getvalue()


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def call(data, **options):
        path = tmp_path / "misleading.csv"
        path.write_bytes(data)
        return read_scan(path, **options)

    return call


@pytest.mark.parametrize(
    "make", [al3d, lambda: al3d(padded=False), text_sdf, binary_sdf, x3p, lambda: x3p(storage=x3pio.DataStorage.XML)]
)
def test_grids_are_recognised_by_content(read, make):
    scan = read(make())
    np.testing.assert_allclose(scan.z, HEIGHTS, rtol=1e-6)
    np.testing.assert_allclose(scan.x, np.arange(5) * 2e-6)
    np.testing.assert_allclose(scan.y, np.arange(3) * 3e-6)
    assert (scan.points, scan.invalid, scan.row(1).invalid) == (15, 1, 1)


def test_x3p_profile_and_stored_positions(read):
    assert read(x3pio.Profile.from_array(HEIGHTS[1], x_scale=2e-6).dumps()).x_range == pytest.approx((0, 8e-6))
    points = np.column_stack([[1e-3, 2e-3, 4e-3, 5e-3, 9e-3], np.zeros(5), HEIGHTS[0]])
    for kind in (x3pio.Profile, x3pio.PointCloud):
        scan = read(kind.from_points(points).dumps())
        assert not scan.is_areal
        np.testing.assert_allclose(np.column_stack([scan.x, scan.z]), points[:, ::2])


def test_sdf_trailer_can_label_it_synthetic(read):
    assert read(text_sdf()).synthetic


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (al3d(rows=30), "cut short"),
        (al3d(rows=10**6, columns=10**6), "limit"),
        (text_sdf(rows=4), "15 heights.*5 × 4"),
        (text_sdf(rows=10**9), "limit"),
        (text_sdf().replace(b"-13", b"-1x3"), "row 13, column 2"),
        (binary_sdf()[:-2], "cut short"),
        (b"", "empty"),
        (b"Just words.\n", "no rows of numbers"),
        (bytes(range(256)), "not a text file"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "old or encrypted Excel"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_say_why(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


TABLE = [["Part 7"], [], [None, "x [mm]", "z [µm]"], *([None, 1.125 + i, 2.375 * i] for i in range(10))]


def test_workbook(read):
    scan = read(workbook(Info=[["Speed", 0.5]], Scan=TABLE))
    assert (scan.points, *scan.x_range, scan.z[1]) == pytest.approx((10, 1.125e-3, 10.125e-3, 2.375e-6))
    with pytest.raises(InputError, match="--sheet"):
        read(workbook(A=TABLE, B=TABLE[:-1]))
    assert read(workbook(A=TABLE, B=TABLE[:-1]), sheet="b").points == 9


def test_surftest_workbook_takes_units_from_its_certificate(read):
    data = [["Ra   0.018  µm  " if i < 2 else None, None, None, None, 0.0005 * (i + 1), i / 7] for i in range(8)]
    certificate = [[None, " Profile", "R", "Cut-Off", "0.08mm"]]
    with pytest.warns(CfdlinkWarning, match="roughness profile"):
        scan = read(workbook(Certificate=certificate, DATA=data))
    assert (scan.points, *scan.x_range, *scan.z_range) == pytest.approx((8, 0.5e-6, 4e-6, 0, 1e-6), abs=1e-15)


def test_a_file_above_the_limit_is_not_read(tmp_path):
    path = tmp_path / "huge.txt"
    with path.open("wb") as stream:
        stream.truncate(501_000_000)
    with pytest.raises(InputError, match="limit of 500 MB"):
        read_scan(path)


@pytest.mark.parametrize("member", ["main.xml", "xl/workbook.xml"])
def test_an_archive_that_unpacks_too_large_is_not_unpacked(read, member):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(member, b"x")
        archive.filelist[0].file_size = 2_000_000_000
    with pytest.raises(InputError, match="unpacks to 2000 MB"):
        read(stream.getvalue())


SEEDS = {
    "al3d": al3d,
    "text sdf": text_sdf,
    "binary sdf": binary_sdf,
    "x3p": x3p,
    "xlsx": lambda: workbook(Scan=TABLE),
    "columns": lambda: b"Unit: mm\nn;x;z;valid\n" + b"".join(b"%d;%d,5;1%d,25;1\n" % (i, i, i) for i in range(9)),
    "gwyddion": lambda: b"# Channel: Z\n# Width: 1 mm\n# Height: 2 mm\n# Value units: m\n1 2 3\n4 5 6\n7 8 9\n",
    "points": lambda: b"x_mm,y_mm,z_mm\n" + b"".join(b"%d,%d,0.%d\n" % (i % 3, i // 3, i) for i in range(9)),
    "matrix": lambda: b"Pitch: 1 um\nUnit: um\n" + (b",".join(b"%d.5" % i for i in range(20)) + b"\n") * 4,
}
SCRAPS = [b"", b"\n", b",", b";", b"\t", b" ", b'"', b"#", b"-", b".", b"0", b"nan", b"1e308", b"9" * 30, b"\xff", b"*"]


def mutate(data, rng):
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        scrap = rng.choice([*SCRAPS, rng.randbytes(2), data[rng.randrange(len(data) + 1) :][:30]])
        data = data[:at] + scrap + data[at + rng.choice([0, 1, len(scrap), len(scrap), 8, 200]) :]
    return data


@pytest.mark.parametrize("kind", SEEDS)
def test_damaged_files_give_a_scan_or_an_input_error(read, kind, rounds=150):
    original, rng, refused = SEEDS[kind](), random.Random(kind), 0
    read(original)
    for _ in range(rounds):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", CfdlinkWarning)
            try:
                scan = read(mutate(original, rng))
            except InputError:
                refused += 1
            else:
                assert np.isfinite([*scan.x_range, *scan.z_range]).all()
    assert refused > 0
