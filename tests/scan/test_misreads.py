"""Text whose numbers are not all data, or whose words state a scale. Each case holds the synthetic heights Z at X."""

import numpy as np
import pytest

from cfdlink.errors import InputError
from cfdlink.scan import clean_scan, read_scan

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")

RNG = np.random.default_rng(0)
X = np.arange(121) * 0.25  # mm
Z = np.round(np.interp(X, [12, 13, 22, 23], [0, 1, 1, 0]) + RNG.normal(0, 1e-3, 121), 4)  # mm
GRID = np.round(np.sin(np.arange(20) / 3) + RNG.normal(0, 0.1, (12, 20)), 4)
MM = {"x_unit": "mm", "z_unit": "mm"}


def table(*columns, style="{:.4f}", delimiter=" "):
    return "".join(delimiter.join(map(style.format, row)) + "\n" for row in zip(*columns, strict=True))


HEIGHTS, LINE, MATRIX = table(Z), "x[mm] z[mm]\n" + table(X, Z), table(*GRID.T)
COUNTS = table(Z * 1e4, style="{:.0f}")
PIXELS = "".join(f"{column} {row} {z}\n" for (row, column), z in np.ndenumerate(GRID))


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        (tmp_path / "scan.txt").write_text(text, encoding="utf-8")
        return read_scan(tmp_path / "scan.txt", **options)

    return call


def codes(scan):
    return [notice.code for notice in scan.notices]


def assert_line(scan, *expected_codes):
    assert (scan.is_areal, codes(scan)) == (False, list(expected_codes))
    np.testing.assert_allclose(np.array([scan.x, scan.z]), np.array([X, Z]) * 1e-3, atol=1e-8)


def assert_grid(scan, *expected_codes):
    assert codes(scan) == list(expected_codes)
    np.testing.assert_allclose(scan.z, GRID * 1e-6)
    assert (scan.x_range, scan.y[1]) == (pytest.approx((0, 1.9e-3)), pytest.approx(1e-4))


@pytest.mark.parametrize(
    "pitch", ["pixel size=1.0e-004 m", "Pitch: .1 mm", "SPACING_UM: 100.", "Step [mm];0,1", "Pitch 0.1 mm"]
)
def test_spellings_of_a_pitch(read, pitch):
    assert_grid(read(f"{pitch}\ndata unit=um\n{MATRIX}"))


@pytest.mark.parametrize(
    "scale",
    [
        "data unit=rad\nheight conversion factor (-> m)=1.0e-007",
        "Z resolution: 0.1 um/count",
        "Z scale factor [nm]: 100",
        "Z unit: digits\nHeight step [um/digit];0,1",
    ],
)
def test_the_stated_size_of_a_count_is_applied(read, scale):
    assert_line(read(f"Pitch: 0.25 mm\n{scale}\n{COUNTS}"))


@pytest.mark.parametrize(
    "line",
    [
        "Scale factor: 0.001",
        "ZSCALE 1e-3",
        "Z gain;2",
        "# Bit2nm = 0.5",
        "X scale: 2",
        "Pitch: 0.25 um",
        "SPACING CX 0.5",
    ],
)
def test_any_other_stated_scale_is_warned_of(read, line):
    scan = read(f"{line}\n{LINE}")
    assert_line(scan, "scale-not-applied")
    assert line.lstrip("# ") in scan.warnings[0]


def test_a_scale_below_the_data_is_warned_of(read):
    assert_line(read(f"{LINE}\nScale factor: 0.001\n"), "scale-not-applied")


@pytest.mark.parametrize(
    "line",
    [
        "Scale factor: 1.000",
        "Calibration date: 2024",
        "Resolution,250 um/sample",
        "SPACING 250",
        "Z pitch: 2 um",
        "Y pitch: 1 mm",
    ],
)
def test_settings_that_agree_or_are_no_scale_pass(read, line):
    assert_line(read(f"{line}\n{LINE}"))


@pytest.mark.parametrize("above", ["Z unit: counts", "Scale 0.1", "z [0.1 um]", "Unit: mm\nz [counts]"])
def test_counts_are_asked_for_their_size(read, above):
    text = f"Pitch: 0.25 mm\n{above}\n{COUNTS}"
    with pytest.raises(InputError, match="--z-unit as the length that a 1 stands for"):
        read(text)
    assert_line(read(text, z_unit="0.1um"))
    assert codes(read(text, z_unit="um")) == ["scale-not-applied"]


@pytest.mark.parametrize("last", ["Pitch [mm]: 0.25", "Pitch: 0.25\nX unit: mm"])
def test_the_unit_of_the_pitch_is_not_that_of_the_heights(read, last):
    with pytest.raises(InputError, match="unit of z,"):
        read(f"{last}\n{HEIGHTS}")


def test_pixel_numbers_are_spaced_by_the_pitch(read):
    with pytest.raises(InputError, match=r"count pixels.*--pitch"):
        read(PIXELS, z_unit="um")
    assert_grid(read(PIXELS, z_unit="um", pitch="0.1mm"))
    assert_grid(read("Pixel size: 100 um\nUnit: um\n" + PIXELS))
    assert_grid(read("Pixel size: 100 um\nx[px] y[px] z[um]\n" + PIXELS, x_unit="mm"), "option-unused")


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (LINE, {"pitch": "1mm"}),
        (LINE, {"y_pitch": "1mm"}),
        (LINE, {"sheet": "A"}),
        (LINE, {"invalid": -5}),
        ("Pitch: 0.25 mm\nUnit: mm\n" + HEIGHTS, {"y_pitch": "1mm"}),
    ],
    ids=lambda value: str(value)[:12],
)
def test_an_option_without_effect_is_reported(read, text, option):
    scan = read(text, **option)
    assert_line(scan, "option-unused")
    assert [scan.notices[0].subject] == list(option)


def test_the_sign_of_an_areal_scan_is_not_the_users_to_set(parts):
    scan = parts["crimp"].half_pipe(yaw=0, tilt=0, pitch=(0.1, 0.25))
    assert "option-unused" in codes(clean_scan(scan, bore="7.5mm", datum="0,10mm", height="outward"))


def test_an_opening_count_is_no_height(read):
    assert_line(read("121\n" + HEIGHTS, z_unit="mm", pitch="0.25mm"))


@pytest.mark.parametrize(
    "text", ["0.25\n" + HEIGHTS, "30\n0.25\n500\n" + HEIGHTS, "121 1\n" + table(X, Z), "750\n" + table(Z, style="{}")]
)
def test_a_header_of_bare_numbers_is_refused(read, text):
    with pytest.raises(InputError, match="looks like a header"):
        read(text, **MM, pitch="0.25mm")


def test_a_spike_or_a_bare_zero_at_the_start_is_data(read):
    assert read("5.0000\n" + HEIGHTS, **MM, pitch="0.25mm").points == 122
    assert read("0 0\n" + table(X + 0.25, Z), **MM).points == 122


def test_wrapped_rows_take_the_announced_shape(read):
    wrapped = table(*GRID.reshape(-1, 10).T)
    assert_grid(read("Columns: 20\nRows: 12\nPitch: 0.1 mm\nUnit: um\n" + wrapped))
    assert_grid(read("h=12 w=20\nPitch: 0.1 mm\nUnit: um\n" + table(GRID.ravel())))
    assert_grid(read("h=24 w=20\nPitch: 0.1 mm\nUnit: um\n" + MATRIX), "count-differs")
    assert_line(read("Number of points: 200\n" + LINE), "count-differs")


def test_a_bare_size_above_wrapped_rows_is_refused(read):
    with pytest.raises(InputError, match="20 and 12 look like the size"):
        read("DSAA\n20 12\n" + table(*GRID.reshape(-1, 10).T), pitch="0.1mm", z_unit="um")
    assert_grid(read("Size 20 x 12\n" + MATRIX, pitch="0.1mm", z_unit="um"))


def test_a_stated_length_checks_the_pitch(read):
    text = "Length: 30 mm\nUnit: mm\n" + HEIGHTS
    assert_line(read(text, pitch="0.25mm"))
    assert codes(read(text, pitch="1mm")) == ["scale-not-applied"]
    assert codes(read("Pixel size: 1 mm\n" + PIXELS, pitch="0.1mm", z_unit="um")) == ["scale-not-applied"]


def test_spip_gives_its_lengths_in_nanometres(read):
    head = [
        "File Format = ASCII",
        "x-pixels = 20",
        "y-pixels = 12",
        "x-length = 2e6",
        "y-length = 1200000",
        "z-unit = um",
    ]
    assert_grid(read("".join(f"# {line}\n" for line in head) + MATRIX))


def test_no_data_between_spaces_is_one_cell(read):
    assert read(LINE.replace(f"3.0000 {Z[12]:.4f}", "3.0000 No Data")).invalid == 1


def test_a_column_of_roughness_is_warned_of(read):
    assert_line(read(LINE.replace("z[mm]", "Roughness[mm]")), "roughness-profile")


@pytest.mark.parametrize("between", ["#\n", "\n"])
def test_two_matrices_are_not_stacked_unsaid(read, between):
    assert codes(read(MATRIX + between + MATRIX, pitch="0.1mm", z_unit="um")) == ["heights-interrupted"]


def test_row_and_column_numbers_are_no_heights(read):
    options = {"pitch": "0.1mm", "z_unit": "um"}
    assert_grid(read(table(np.arange(12) + 1, *GRID.T), **options), "labels-dropped")
    assert_grid(read(table(*np.vstack([np.arange(20), GRID]).T), **options), "labels-dropped")


CLOUD = RNG.random((3, 400)) * [[30], [4], [1]]
NORMALS = CLOUD / np.linalg.norm(CLOUD, axis=0)


@pytest.mark.parametrize("extras", [NORMALS, RNG.integers(256, size=(3, 400))], ids=["normals", "colours"])
def test_normals_and_colours_are_passed_over(read, extras):
    np.testing.assert_allclose(read(table(*CLOUD, *extras), **MM).cloud(), CLOUD.T * 1e-3, atol=1e-7)


@pytest.mark.parametrize("columns", [(X, Z, Z + 1, Z * 2), (*CLOUD, CLOUD[2] * 90)], ids=["line", "cloud"])
@pytest.mark.parametrize("options", [{}, {"pitch": "1mm"}])
def test_columns_of_positions_are_never_a_matrix(read, columns, options):
    with pytest.raises(InputError, match="--x-column") as refusal:
        read(table(*columns), **MM, **options)
    assert "--pitch" not in str(refusal.value)


def test_slices_are_a_cloud(read):
    assert read(table(np.sort(CLOUD[0].round()), *CLOUD[1:]), **MM).is_areal


WOBBLE = RNG.normal(0, 0.012, 121)


@pytest.mark.parametrize(
    ("heading", "columns", "expected"),
    [
        ("X,Y,Z", (X, WOBBLE, Z), []),
        ("X,Y,Z", (WOBBLE, X, Z), []),
        ("X,Y,Z", (X, Z, 0 * X), ["section-plane"]),
        ("X,Y,Z", (X, Z, WOBBLE), ["section-plane"]),
        ("X,Y,Z", (Z, WOBBLE, X), ["section-plane"]),
        ("", (X, Z, 0 * X), []),
        ("", (Z, WOBBLE, X), ["section-plane"]),
    ],
)
def test_one_pass_in_three_coordinates_is_a_line(read, heading, columns, expected):
    assert_line(read(f"{heading}\n" + table(*columns, delimiter=","), **MM), *expected)


def test_a_section_may_have_invalid_heights(read):
    scan = read("X,Y,Z\n" + table(X, np.where(X == 3, np.nan, Z), 0 * X, delimiter=","), **MM)
    assert (scan.is_areal, scan.invalid, scan.z_range[1]) == (False, 1, pytest.approx(Z.max() * 1e-3))


def test_a_column_with_units_in_its_cells_is_not_passed_over(read):
    with pytest.raises(InputError, match=r"column 1: .* has a unit"):
        read("".join(f"{x} mm;{y:.4f};{z}\n" for x, y, z in zip(X, WOBBLE, Z, strict=True)), **MM)


def test_a_steady_slope_in_micrometres_is_no_position(read):
    scan = read("X,Y,Z\n" + table(X, WOBBLE, 100 * X + 300 * Z.cumsum(), delimiter=","), x_unit="mm", z_unit="um")
    assert (scan.x_range, codes(scan)) == (pytest.approx((0, 0.03)), [])


def test_numbers_scattered_through_text_are_no_scan(read):
    text = "".join(f"object {i}\nbegin\n1.5 {i} 2\n2.5 {i} 3\n3.5 {i} 1\nend\n" for i in range(40))
    for options in ({}, MM | {"block": 1}):
        with pytest.raises(InputError, match="no table of heights"):
            read(text, **options)


@pytest.mark.parametrize(
    "row", ["1 " * 999 + "1\n", "1," * 999 + "1\n", "1;" * 500_000, "1\n" * 1000], ids=lambda r: r[:3]
)
def test_too_many_points_are_refused_by_counting(read, monkeypatch, row):
    monkeypatch.setattr("cfdlink.readers.scan.MAX_POINTS", 200_000)
    monkeypatch.setattr("cfdlink.readers.size.MAX_LINES", 100_000)
    monkeypatch.setattr("cfdlink.readers.recognise.read_bytes", lambda *_, **__: pytest.fail("the file was loaded"))
    with pytest.raises(InputError, match=r"limit of [12]00,000"):
        read(row * (1_000_000 // len(row)))
