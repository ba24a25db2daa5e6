"""Each file holds the numbers X and Z, laid out as some instrument or spreadsheet would."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfdlink.errors import CfdlinkWarning, InputError
from cfdlink.scan import read_scan

X = np.arange(40) * 0.25  # mm
Z = np.round(1500 * np.sin(X / 3) - 200.5, 2)  # µm
UNITS = {"x_unit": "mm", "z_unit": "um"}


def rows(pattern, *, comma=False):
    text = "".join(pattern.format(i=i, n=i + 1, x=x, z=z) + "\n" for i, (x, z) in enumerate(zip(X, Z, strict=True)))
    return text.replace(".", ",") if comma else text


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8", **options):
        path = tmp_path / "scan.dat"
        path.write_bytes(text.encode(encoding))
        return read_scan(path, **options)

    return call


def assert_line(scan, z=Z):
    assert not scan.is_areal
    np.testing.assert_allclose(scan.x, X * 1e-3, atol=1e-15)
    np.testing.assert_allclose(scan.z, z * 1e-6, atol=1e-15)


LAYOUTS = {
    "plain": "x_mm,z_um\n" + rows("{x},{z}"),
    "quoted": '"x (mm)","z (µm)"\n' + rows('"{x}","{z}"'),
    "quoted decimal commas": '"x (mm)","z (µm)"\n' + rows('"{x}"|"{z}"', comma=True).replace("|", ","),
    "semicolons": "Messung 7\n\nWeg [mm];Höhe [µm]\n" + rows("{x};{z}", comma=True),
    "spaces and decimal commas": "x [mm] z [µm]\n" + rows("{x} {z}", comma=True),
    "aligned": "   X in mm     Z in um\n" + rows("{x:10.4f}  {z:10.3f}"),
    "comma and space": "x/mm, z/um\n" + rows("{x}, {z}"),
    "comment heading": "# x(mm) z(um)\n" + rows("{x:.6e} {z:.6e}"),
    "units row": "X;Y;valid\n[mm];[µm];[1/0]\n" + rows("{x};{z};1"),
    "bare units row": "Position\tProfile\nmm\tµm\n" + rows("{x}\t{z}"),
    "ruled": "x [mm] | z [um]\n-------+-------\n" + rows("{x} | {z}"),
    "index": "No.,x in mm,y in µm\n" + rows("{n},{x},{z}"),
    "nameless index": ",x_mm,z_um\n" + rows("{i},{x},{z}"),
    "height first": "Height (um),Distance (mm)\n" + rows("{z},{x}"),
    "constant y": "X[mm] Y[mm] Z[um]\n" + rows("{x} 12.5 {z}"),
    "along y": "X[mm],Y[mm],Z[um]\n" + rows("3.5,{x},{z}"),
    "intensity": "x [mm],z [um],Intensity [%]\n" + rows("{x},{z},{n}.5"),
    "labels": "Name,X (mm),Z (um)\n" + rows("P{n},{x},{z}"),
    "words for valid": "x_mm,z_um,valid\n" + rows("{x},{z},TRUE"),
    "thousands": "x [mm]\tz [um]\n" + rows("{x}\t{z:,.2f}"),
    "german thousands": "x [mm];z [um]\n" + rows("{x};{z:,.2f}").translate(str.maketrans(",.", ".,")),
    "units in the preamble": "X unit: mm\nZ unit = micron\n40\n" + rows("{x}\t{z}"),
    "count below the units": "X-Unit;mm\nZ-Unit;µm\nPoints;40\n" + rows("{x};{z}"),
    "units as a table": "X-Unit;mm\nZ-Unit;µm\n" + rows("{x};{z}"),
    "title that is no heading": "X unit: mm\nZ unit: um\nHeight profile\n" + rows("{x} {z}"),
    "setting that is no heading": "X unit,mm\nZ unit,um\nProfile,Hills\n" + rows("{x},{z}"),
    "footer": "x_mm,z_um\n" + rows("{x},{z}") + "\nMean,12.5\nEnd of file\n",
    "closing count": "x_mm z_um\n" + rows("{x} {z}") + "40\n",
    "counts in words": "40 points\nx_mm z_um\n" + rows("{x} {z}") + "40 points\n",
    "page break": ("x_mm,z_um\n" + rows("{x},{z}")).replace("\n5.0,", "\n\nx_mm,z_um\n5.0,"),
    "comment inside": ("x_mm,z_um\n" + rows("{x},{z}")).replace("\n5.0,", "\n# paused\n5.0,"),
    "heights only": "Pitch: 250 um\nHeight [um]\n" + rows("{z}"),
    "heights only, decimal commas": "Pitch: 0,25 mm\nHeight [um]\n" + rows("{z}", comma=True),
    "index and heights": "Sampling interval (mm),0.25\nIndex,Height [um]\n" + rows("{i},{z}"),
    "stylus": (
        "Scan Parameters\r\r\nID,0\r\nLocation,0.0 um, 0.0 um\r\nLength,9750.0 um\r\n\r\r\nFunction,Pos,Result\r\n"
        "Skew,468.0 um,6.96\r\n\r\r\nScan Data\r\r\nLateral mm,Raw Micrometer,\r\n" + rows("{x},{z},,\r") + "\r\r\n"
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_same_scan(read, layout):
    assert_line(read(LAYOUTS[layout]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"])
def test_encodings(read, encoding):
    assert_line(read(LAYOUTS["units row"], encoding))


def test_japanese_micro_sign(read):
    assert_line(read("X (mm),Z (μm)\n" + rows("{x},{z}"), "shift_jis"))


@pytest.mark.parametrize(
    "pattern", ["{x} {z}", "{x},{z}", "{i},{x},{z}", "{x} 0 {z}", "{x};{z};1", "{n}\t{x}\t{z}\t1", "{x}\t {z} \t"]
)
def test_no_heading_needs_units(read, pattern):
    with pytest.raises(InputError, match="unit of x or z"):
        read(rows(pattern))
    assert_line(read(rows(pattern), **UNITS))


@pytest.mark.parametrize("heading", ["y1", "z [px]", "z [0.1 um]", "z x1000 nm"])
def test_a_unit_is_never_borrowed_or_half_read(read, heading):
    with pytest.raises(InputError, match="unit of z,"):
        read(f"X_(mm),{heading}\n" + rows("{x},{z}"))


def test_an_option_that_contradicts_the_file_warns(read):
    with pytest.warns(CfdlinkWarning, match="states z in um"):
        assert read(LAYOUTS["plain"], z_unit="nm").z[0] == pytest.approx(Z[0] * 1e-9)


@pytest.mark.filterwarnings("ignore:.*taken to mark")
@pytest.mark.parametrize("marker", ["NaN", "", "***", "---", "#N/A", "BAD", "-1.#IND", "-9999", "99999.9", "3.4e38"])
@pytest.mark.parametrize(("delimiter", "at"), [(",", 0), (",", 39), ("\t", 0), ("\t", 7), (" ", 7), (" ", 39)])
def test_invalid_markers(read, marker, delimiter, at):
    lines = [f"{x}{delimiter}{marker if i == at else z}" for i, (x, z) in enumerate(zip(X, Z, strict=True))]
    assert_line(read("\n".join([f"x_mm{delimiter}z_um", *lines])), np.where(np.arange(40) == at, np.nan, Z))


@pytest.mark.filterwarnings("ignore:.*taken to mark")
@pytest.mark.parametrize(("name", "good", "bad"), [("valid", 1, 0), ("invalid", 0, 1), ("Status", 0, 4), ("", 1, 0)])
def test_validity_columns(read, name, good, bad):
    lines = [f"{x},{z},{bad if i == 3 else good}" for i, (x, z) in enumerate(zip(X, Z, strict=True))]
    assert_line(read("\n".join([f"x_mm,z_um,{name}", *lines])), np.where(np.arange(40) == 3, np.nan, Z))


def test_a_status_of_zero_throughout_is_valid(read):
    assert_line(read("x_mm,z_um,status\n" + rows("{x},{z},0")))


def test_own_marker(read):
    assert read(LAYOUTS["plain"], invalid=Z[5]).invalid == 1


def test_several_heights_must_be_chosen(read):
    text = "x [mm],Raw [um],Profile [um]\n" + rows("{x},{n}.5,{z}")
    with pytest.raises(InputError, match=r"2 \(Raw \[um\]\).*--z-column"):
        read(text)
    for column in ("profile", "Profile [um]", 3, "C"):
        assert_line(read(text, z_column=column))
    with pytest.raises(InputError, match="no column 'Wave'"):
        read(text, z_column="Wave")


@pytest.mark.parametrize(("at", "row"), [(0, 2), (1, 3), (20, 22), (39, 41)])
def test_a_damaged_cell_is_named(read, at, row):
    with pytest.raises(InputError, match=f"row {row}, column 2: '12x4'"):
        read(LAYOUTS["plain"].replace(f"\n{X[at]},{Z[at]}\n", f"\n{X[at]},12x4\n"))


@pytest.mark.parametrize("line", ["stage error", "5,0,1293,5", "x.0,1.5"])
@pytest.mark.parametrize("at", [2, 20, 37])
def test_a_stray_line_never_cuts_the_scan_short(read, line, at):
    with pytest.raises(InputError, match=f"row {at + 2}"):
        read(LAYOUTS["plain"].replace(f"\n{X[at]},{Z[at]}\n", f"\n{line}\n"))


def test_a_damaged_first_position_is_not_taken_for_a_title(read):
    with pytest.raises(InputError, match="row 2, column 1"):
        read(LAYOUTS["plain"].replace("\n0.0,", "\nabout 0.0,"), **UNITS)


def test_decimal_commas_between_commas_are_refused(read):
    with pytest.raises(InputError):
        read("x_mm,z_um\n" + rows("{x},{z}", comma=True))


def test_ambiguous_separator_needs_the_option(read):
    text = "x [mm]\tz [um]\n" + "".join(f"{100 + i},250\t{300 + i},125\n" for i in range(20))
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    assert read(text, decimal="comma").x[0] == pytest.approx(0.10025)
    assert read(text, decimal="point").x[0] == pytest.approx(100.25)


def test_two_blocks_must_be_chosen(read):
    text = "Pass 1\nx_mm,z_nm\n" + rows("{x},{n}") + "\nPass 2\n" + LAYOUTS["plain"]
    with pytest.raises(InputError, match=r"2 blocks.*--block"):
        read(text)
    assert_line(read(text, block=2))


def test_synthetic_label_is_carried(read):
    assert read("Synthetic height profile\n\n" + LAYOUTS["plain"]).synthetic
    assert not read("Part 7, not synthetic\n" + LAYOUTS["plain"]).synthetic


GRID = np.round(np.arange(5)[:, None] * 1.5 + np.sin(np.arange(20)), 4)


def matrix(delimiter, values=GRID, end=""):
    return "".join(delimiter.join(map(str, row)) + end + "\n" for row in values)


@pytest.mark.parametrize("columns", [2, 3, 20])
@pytest.mark.parametrize("names", [("Channel", "Width", "Height", "Value units"), ("Kanal", "Breite", "Höhe", "Werte")])
def test_gwyddion_pitch_is_width_over_columns(read, columns, names):
    header = "# {}: Z\n# {}: 12 µm\n# {}: 5000 nm\n# {}: mm\n".format(*names)
    scan = read(header + matrix("\t", GRID[:, :columns]))
    np.testing.assert_allclose(scan.x, np.arange(columns) * 12e-6 / columns)
    np.testing.assert_allclose(scan.y, np.arange(5) * 1e-6)
    np.testing.assert_allclose(scan.z, GRID[:, :columns] * 1e-3)


def test_an_unmeasured_column_keeps_its_place(read):
    scan = read("# Channel: Z\n# Width: 3 m\n# Height: 2 m\n# Value units: m\n1 nan 3\n4 nan 6\n")
    assert (scan.x_range, scan.invalid) == ((0, 2), 2)


def test_gwyddion_channels_are_never_stacked(read):
    channel = "# Channel: {}\n# Width: 12 µm\n# Height: 5 µm\n# Value units: m\n" + matrix("\t") + "\n"
    with pytest.raises(InputError, match="2 blocks"):
        read(channel.format("Height") + channel.format("Phase"))


def test_microscope_matrix_with_empty_cells(read):
    cells = [[f'"{value}"' for value in row] for row in GRID]
    cells[0][0] = cells[2][19] = '""'
    scan = read('"XY Calibration","7.5","um"\n"Horizontal","20"\n"Unit","mm"\n\n"Height"\n' + matrix(",", cells))
    assert (scan.z.shape, scan.invalid) == ((5, 20), 2)
    assert (scan.x[1], scan.z[1, 1]) == pytest.approx((7.5e-6, GRID[1, 1] * 1e-3))


def test_bare_matrix_needs_its_pitch(read):
    with pytest.raises(InputError, match="--pitch"):
        read(matrix(";", end=";"), z_unit="um")
    scan = read(matrix(";", end=";"), z_unit="um", pitch="2um", y_pitch="3um")
    assert (scan.x[1], scan.y[1], *scan.z.shape) == pytest.approx((2e-6, 3e-6, 5, 20))


def test_a_short_matrix_row_is_refused(read):
    with pytest.raises(InputError, match="row 5: 19 cells"):
        read(matrix(" ").rsplit(" ", 1)[0], z_unit="um", pitch="2um")


@pytest.mark.parametrize("corner", ["", "y/x"])
def test_matrix_with_axes(read, corner):
    framed = [[corner, *np.arange(20) * 0.5], *([2 * i, *row] for i, row in enumerate(GRID))]
    scan = read(matrix(",", framed), **UNITS)
    assert (scan.x[1], scan.y[1]) == pytest.approx((0.5e-3, 2e-3))
    np.testing.assert_allclose(scan.z, GRID * 1e-6)


@pytest.mark.parametrize("heading", ["", "x y z\n"])
@pytest.mark.parametrize("by_column", [False, True])
def test_list_of_points_on_a_grid(read, heading, by_column):
    points = [(column * 0.5, row * 2, GRID[row, column]) for row in range(5) for column in range(20)]
    scan = read(heading + matrix(" ", sorted(points) if by_column else points), **UNITS)
    np.testing.assert_allclose(scan.z, GRID * 1e-6)


def test_scattered_points(read):
    points = np.random.default_rng(0).random((200, 3))
    scan = read(matrix(",", points), **UNITS)
    np.testing.assert_allclose(np.column_stack([scan.x, scan.y, scan.z * 1e3]), points * 1e-3)


@pytest.mark.filterwarnings("ignore:.*(exactly 0|announces 12)")
@given(
    heights=st.lists(st.integers(-99_000, 99_000), min_size=5, max_size=30),
    style=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", "."), (" ", ",")]),
    preamble=st.lists(st.sampled_from(["", "Part 7", "Date: 1.2.2024", "Speed,0.5 mm/s", "Points;12", "# 1 2"])),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_any_way_of_saving_reads_the_same(tmp_path_factory, heights, style, preamble, ending, encoding):
    delimiter, mark = style
    lines = [f"{i / 8:.4f}|{z / 1000:.2f}".replace(".", mark).replace("|", delimiter) for i, z in enumerate(heights)]
    path = tmp_path_factory.mktemp("saved") / "scan.txt"
    path.write_bytes(ending.join([*preamble, f"x[mm]{delimiter}z[µm]", *lines]).encode(encoding))
    scan = read_scan(path)
    np.testing.assert_allclose(scan.x, np.arange(len(heights)) / 8e3)
    np.testing.assert_allclose(scan.z, np.array(heights) * 1e-9, atol=5.1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "[HEADER]\nPoints=40\nUnit=mm\nZ unit=um\nX unit=mm\n[VALUES]\n" + rows("{n}={x} 0.000 {z}"),
        "   X     Z\n   mm    um\n-----  -----\n" + rows("{x} {z}") + "-----  -----\n",
        "x_mm,z_um\n---,---\n" + rows("{x},{z}"),
    ],
    ids=["numbered keys", "rules above and below", "rule between commas"],
)
def test_keys_and_rules_are_no_data(read, text):
    assert_line(read(text))


def test_a_position_that_never_changes_is_refused(read):
    with pytest.raises(InputError, match="never changes"):
        read(rows("P{n}:{x} 0.000 {z}"), **UNITS)


@pytest.mark.parametrize("heading", ["z x10^-3 [mm]", "z [mm] x1000", "z*1000 (mm)", "z [mm] [1e-3]", "z/100 [mm]"])
def test_a_scaled_heading_states_no_unit(read, heading):
    with pytest.raises(InputError, match="--z-unit"):
        read(f"x [mm];{heading}\n" + rows("{x};{z}"))
