"""The expected walls are exact: those of conftest.py, and scans/crimp_profile.csv. The target is 10 µm."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfdlink.errors import CfdlinkWarning, InputError
from cfdlink.geometry import read_profile
from cfdlink.resources import resource_folder
from cfdlink.scan import Scan, clean_scan, join_scans, read_scan, scan_to_profile

PIPE = {"bore": "7.5mm", "datum": "0,9.5mm"}
pytestmark = pytest.mark.filterwarnings("error")


def test_the_example_scan_gives_its_exact_wall_back():
    cleaned = clean_scan(read_scan(resource_folder("scans") / "crimp_raw.txt"), bore=7.5e-3, datum=(0, 0.01))
    exact, found = read_profile(resource_folder("scans") / "crimp_profile.csv"), cleaned.profile
    x = np.linspace(0, 36.98e-3, 9000)
    assert np.abs(np.interp(x, found.x, found.r) - np.interp(x - 0.01, exact.x, exact.r)).max() < 10e-6
    assert (cleaned.spikes.sum(), len(cleaned.gaps), found.synthetic) == (12, 3, True)
    assert (np.degrees(cleaned.tilt), cleaned.noise) == pytest.approx((0.6, 1.5e-6), rel=0.03)
    assert np.isnan(cleaned.raw_r).sum() == 36


CONDITIONS = {
    "usual": {},
    "steep, with bursts": {"tilt": -2.5, "burst": 3, "seed": 2},
    "noisy": {"tilt": 3, "noise": 0.003, "seed": 3},
    "perfect": {"tilt": 0, "noise": 0, "spikes": 0},
    "gaps on flank and crest": {"gaps": [(10.8, 11.1), (25.85, 26.2), (31.5, 32.1)], "seed": 4},
    "uneven": {"x": np.sort(np.random.default_rng(0).uniform(0, 37, 4000))},
    "dense": {"x": np.arange(50_000) * 0.00074},
    "descending": {"x": np.arange(3700)[::-1] * 0.01},
}


@pytest.mark.parametrize("wall", ["crimp", "ripple", "cones"])
@pytest.mark.parametrize("condition", CONDITIONS)
def test_other_walls_tilts_and_gaps(parts, wall, condition):
    warnings.filterwarnings("ignore", ".*still slopes")  # The ripple does.
    assert parts[wall].radial_error(scan_to_profile(parts[wall].scan(**CONDITIONS[condition]), **PIPE)) < 10


@pytest.mark.parametrize(("wall", "steps"), [("steps", 3), ("barbs", 3), ("orifice", 2)])
@pytest.mark.parametrize("tilt", [-2, 0, 0.6, 3])
def test_steps_stay_square_and_are_no_spikes(parts, wall, steps, tilt):
    cleaned = clean_scan(parts[wall].scan(tilt=tilt, spikes=0), **PIPE)
    assert parts[wall].distance(cleaned.profile) < 10
    assert (np.diff(cleaned.profile.x) == 0).sum() == steps


@given(
    tilt=st.floats(-3, 3),
    seed=st.integers(0, 10**6),
    gap=st.floats(0.5, 36),
    width=st.floats(0.02, 0.4),
    scale=st.sampled_from([0.2, 1, 20]),
)
def test_any_tilt_gap_and_size(parts, tilt, seed, gap, width, scale):
    scan = parts["crimp"].scan(tilt=tilt, seed=seed, gaps=[(gap, gap + width)])
    found = scan_to_profile(Scan(scan.x * scale, scan.z * scale), bore=7.5e-3 * scale, datum=(0, 9.5e-3 * scale))
    assert parts["crimp"].radial_error(type(found)(found.x / scale, found.r / scale)) < 10


def test_x_rounded_more_coarsely_than_its_steps(parts):
    scan = parts["crimp"].scan(x=np.arange(12_000) * 0.003)
    assert parts["crimp"].radial_error(scan_to_profile(Scan(np.round(scan.x, 5), scan.z), **PIPE)) < 10


@pytest.mark.parametrize("at", [0, 1, -2, -1])
def test_a_spike_at_the_end_does_not_become_the_pipe(parts, at):
    scan = parts["crimp"].scan()
    scan.z[at] += 0.2e-3
    assert parts["crimp"].radial_error(scan_to_profile(scan, **PIPE)) < 10


def test_datum_at_the_far_end(parts):
    scan = parts["crimp"].scan(tilt=0)
    profile = scan_to_profile(Scan(-scan.x, scan.z), bore="7.5mm", datum="-9.5,0mm")
    assert parts["crimp"].radial_error(profile.mirrored()) < 10


def test_heights_of_the_other_sign(parts):
    scan = parts["crimp"].scan()
    depths = Scan(scan.x, -scan.z)
    assert parts["crimp"].radial_error(scan_to_profile(depths, **PIPE, height="outward")) < 10
    with pytest.warns(CfdlinkWarning, match="--height outward"):
        scan_to_profile(depths, **PIPE)
    assert scan_to_profile(depths, **PIPE, height="inward").outlet_diameter == pytest.approx(10e-3, abs=2e-5)


def test_crop_and_pipes(parts):
    scan = parts["crimp"].scan(gaps=[(35, 36.5)])
    profile = scan_to_profile(scan, **PIPE, crop="10,34.5mm", inlet_bore="7.5mm", outlet_bore="8mm")
    assert (profile.inlet_diameter, profile.outlet_diameter) == (7.5e-3, 8e-3)
    assert (profile.x[0], *profile.x[-2:]) == (10e-3, 34.5e-3, 34.5e-3)
    assert profile.x[1] > profile.x[0]


def test_a_long_gap_says_where(parts):
    scan = parts["crimp"].scan(gaps=[(15.005, 16.495)])
    kept = np.isfinite(scan.z)
    for holed in (scan, Scan(scan.x[kept], scan.z[kept])):
        with pytest.raises(InputError, match=r"x = 15 to 16\.5 mm"):
            clean_scan(holed, **PIPE)
    assert parts["crimp"].radial_error(scan_to_profile(scan, **PIPE, max_gap="2mm")) < 10


@pytest.mark.parametrize(
    ("x_factor", "z_factor", "options", "message"),
    [
        (1, 1000, {}, "units of x and z"),
        (1e-3, 1, {}, "unit of x"),
        (1000, 1, {}, "unit of x"),
        (1, 1, {"bore": "2.5mm"}, "at or below zero"),
        (1, 1, {"datum": "50,60mm"}, "outside the scan"),
        (1, 1, {"datum": "5,20mm"}, "not straight"),
        (1, 1, {"crop": "50,60mm"}, "outside the scan"),
        (1, 1, {"bore": "7.5"}, "no unit"),
        (1, 1, {"bore": "-7.5mm"}, "greater than 0"),
        (1, 1, {"smoothing": "1kg"}, "smoothing: .*unit of mass"),
        (1, 1, {"row": 3}, "not a grid"),
    ],
)
def test_wrong_units_and_options_are_errors(parts, x_factor, z_factor, options, message):
    scan = parts["crimp"].scan()
    with pytest.raises(InputError, match=message):
        clean_scan(Scan(scan.x * x_factor, scan.z * z_factor), **PIPE | options)


@pytest.mark.parametrize(
    ("wall", "scanned", "options", "message"),
    [
        ("crimp", {}, {"datum": "0,11mm"}, "not all plain pipe"),
        ("crimp", {}, {"datum": "0,0.5mm"}, "datum is short"),
        ("crimp", {}, {"crop": "0,12mm"}, "still slopes at its outlet"),
        ("crimp", {"tilt": 7}, {}, "slopes by 7"),
        ("crimp", {"burst": 12, "spikes": 3}, {}, "narrow feature"),
        ("crimp", {"gaps": [(35, 40)]}, {}, "left out"),
        ("steps", {"gaps": [(11.8, 12.2)]}, {}, "hides an edge"),
        ("steps", {"gaps": [(27.8, 28.2)]}, {}, "hides an edge"),
    ],
)
def test_doubtful_results_warn(parts, wall, scanned, options, message):
    with pytest.warns(CfdlinkWarning) as caught:
        cleaned = clean_scan(parts[wall].scan(**scanned), **PIPE | options)
    assert message in " ".join(cleaned.warnings)
    assert tuple(str(warning.message) for warning in caught) == cleaned.warnings


def test_heights_a_thousand_times_too_small_warn(parts):
    scan = parts["crimp"].scan()
    with pytest.warns(CfdlinkWarning, match="unit of z"):
        clean_scan(Scan(scan.x, scan.z / 1000), **PIPE)


def test_a_return_pass_is_refused(parts):
    scan = parts["crimp"].scan()
    with pytest.raises(InputError, match=r"turns back at 36\.99 mm"):
        clean_scan(Scan(np.append(scan.x, scan.x[::-1]), np.append(scan.z, scan.z[::-1])), **PIPE)


@pytest.mark.parametrize(
    "placed",
    [
        {"yaw": 0, "tilt": 0},
        {"yaw": 3, "tilt": 1},
        {"yaw": -8, "tilt": -2},
        {"yaw": 25, "tilt": 1, "pitch": (0.05, 0.1)},
        {"yaw": 1, "tilt": 0.5, "width": 1.5},
        {"yaw": 2, "tilt": 1, "pitch": (0.1, 0.25)},
    ],
    ids=str,
)
def test_half_pipe_that_lies_askew(parts, placed):
    cleaned = clean_scan(parts["crimp"].half_pipe(**placed), **PIPE)
    assert parts["crimp"].radial_error(cleaned.profile) < 10
    assert np.degrees([cleaned.skew, cleaned.tilt]) == pytest.approx([placed["yaw"], placed["tilt"]], abs=0.05)


def test_half_pipe_in_other_forms(parts):
    part = parts["crimp"]
    scan = part.half_pipe(yaw=3, tilt=1)
    x, y = np.meshgrid(scan.x, scan.y)
    some = np.random.default_rng(0).random(x.shape) < 0.7
    glare = np.abs(y - 4.5e-3 - x * np.tan(np.radians(3))) < 0.4e-3
    for other in (Scan(x[some], scan.z[some], y[some]), Scan(scan.x, np.where(glare, np.nan, scan.z), scan.y)):
        assert part.radial_error(scan_to_profile(other, **PIPE)) < 10
    for other, message in ((Scan(scan.y, scan.z.T, scan.x), "along y"), (Scan(scan.x, -scan.z, scan.y), "ridge")):
        with pytest.warns(CfdlinkWarning, match=message):
            assert part.radial_error(scan_to_profile(other, **PIPE)) < 10


def test_half_pipe_checks_the_stated_bore(parts):
    scan = parts["crimp"].half_pipe(yaw=3, tilt=1)
    with pytest.warns(CfdlinkWarning, match=r"bore of 7\.(5|49)\d* mm, not 8"):
        clean_scan(scan, bore="8mm", datum="0,9mm")
    for wrong, bore in ((scan, "15mm"), (Scan(scan.x[:40], scan.z[:, :40] * 0, scan.y), "7.5mm")):
        with pytest.raises(InputError, match="no trough"):
            clean_scan(wrong, bore=bore, datum="0,9mm")


def test_named_row(parts):
    scan = parts["crimp"].half_pipe(yaw=0, tilt=1)
    with pytest.warns(CfdlinkWarning):
        assert parts["crimp"].radial_error(scan_to_profile(scan, **PIPE, row=56)) < 10
    with pytest.raises(InputError, match="no row 500"):
        clean_scan(scan, **PIPE, row=500)


def halves(part, end, start, *, moved=True):
    first = part.scan(x=np.arange(0, end, 0.01), spikes=5)
    second = part.scan(x=np.arange(start, 37, 0.013), tilt=-0.8 if moved else 0.6, spikes=5, seed=5)
    return first, Scan(second.x - moved * start * 1e-3, second.z + 1e-3)


@pytest.mark.parametrize(("wall", "end", "start"), [("crimp", 24, 16), ("crimp", 29, 23), ("cones", 16, 8)])
def test_join_finds_the_overlap(parts, wall, end, start):
    with pytest.warns(CfdlinkWarning, match="joined by its shape"):
        joined = join_scans(*halves(parts[wall], end, start))
    assert parts[wall].radial_error(scan_to_profile(joined, **PIPE)) < 10


def test_join_on_the_instruments_own_x_fills_gaps(parts):
    first, second = halves(parts["crimp"], 24, 14, moved=False)
    first.z[1500:1700] = np.nan
    second.z[500:700] = np.nan
    assert parts["crimp"].radial_error(scan_to_profile(join_scans(first, second), **PIPE)) < 10


@pytest.mark.parametrize(
    ("wall", "end", "start", "message"), [("crimp", 9.8, 1, "no overlap"), ("ripple", 24, 16, "more than one offset")]
)
def test_join_never_guesses(parts, wall, end, start, message):
    first, second = halves(parts[wall], end, start)
    with pytest.raises(InputError, match=f"{message}.*--join-offset"):
        join_scans(first, second)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*still slopes")
        assert parts[wall].radial_error(scan_to_profile(join_scans(first, second, offset=f"{start}mm"), **PIPE)) < 10


def test_join_refuses_an_offset_that_does_not_fit(parts):
    with pytest.raises(InputError, match="differ by"):
        join_scans(*halves(parts["crimp"], 24, 16), offset="9mm")


@given(seed=st.integers(0, 10**6))
def test_nonsense_gives_a_profile_or_an_input_error(seed):
    warnings.simplefilter("ignore", CfdlinkWarning)
    rng = np.random.default_rng(seed)
    size = rng.choice([3, 12, 40, 300])
    x = np.round(np.sort(rng.uniform(0, 0.03, size)), rng.choice([2, 3, 9]))
    shape = (rng.choice([2, 12]), size) if rng.random() < 0.3 else (size,)
    z = np.cumsum(rng.standard_cauchy(shape), axis=-1) * rng.choice([0, 1e-9, 1e-6, 1e-4])
    z[rng.random(shape) < rng.choice([0, 0.1, 0.7])] = np.nan
    try:
        scan = Scan(x, z, np.arange(len(z)) * 1e-3 if z.ndim == 2 else None)
        scan = join_scans(scan, scan, offset=rng.choice([None, 0.0, 0.01])) if rng.random() < 0.2 else scan
        profile = scan_to_profile(scan, bore=7.5e-3, datum=(0, 0.01), max_gap=rng.choice([None, 0.1]))
    except InputError:
        return
    assert (profile.r > 0).all()
