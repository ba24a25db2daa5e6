"""A rig's table with a volume flow, or with the pressures at both taps. The readings are synthetic."""

import json
import math

import numpy as np
import pytest
from pytest import approx

from cfdlink import ConstantFluid, Instruments, Measurements, read_measurements, reduce_measurements
from cfdlink.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")
LITRES = np.array([6.0, 12.0, 18.0, 24.0])  # a minute, through 10 mm
HEADS = 998.3 * (LITRES / 6e4 / (math.pi / 4 * 0.01**2)) ** 2 / 2  # water at 20 C and 3 bar
EXACT = {"mass_flow": 0, "pressure": 0, "temperature": 0, "pressure_drop": 0}


def table(folder, header, *columns):
    rows = (",".join(f"{value:.9g}" for value in row) for row in np.broadcast(*columns))
    (folder / "rig.csv").write_text("\n".join([header, *rows]))
    return folder / "rig.csv"


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("volume_flow [L/min],p [bar],dp [Pa]", (LITRES, 3, 2 * HEADS)),
        ("Flow (gpm),p_in [Pa],p_out [Pa]", (LITRES / 3.785412, 3e5, 3e5 - 2 * HEADS)),
        ("Q_m3_h,inlet_pressure_barg,outlet_pressure_barg", (LITRES * 0.06, 2, 2 - 2e-5 * HEADS)),
        ("flow [kg/min],outlet pressure [Pa],dp [psig]", (LITRES * 0.9983, 3e5 - 2 * HEADS, 2 * HEADS / 6894.757)),
        ("flow [L/min],p1 [bar],p2 [bar],dp [Pa]", (LITRES, 3, 2.9, 2 * HEADS)),
    ],
)
def test_each_layout_gives_the_same_zeta(tmp_path, cli, header, columns):
    options = ["--fluid=Water", "--temperature=20C", "--reference-diameter=10mm", "--ambient-pressure=1bar", "--json"]
    file = table(tmp_path, header, *columns)
    result = json.loads(cli("reduce", file, *options).out)
    assert [point["zeta"] for point in result["points"]] == approx([2] * 4, rel=2e-4)
    assert read_measurements(file, ambient_pressure="1bar").pressure == approx([3e5] * 4)
    assert ("gauge-pressure" in {notice["code"] for notice in result["notices"]}) == ("barg" in header)


def points(instruments, **columns):
    data = Measurements(volume_flow="6, 12, 18, 24 L/min", pressure="3bar", **columns)
    fluid = ConstantFluid(998.3, 1e-3)
    return reduce_measurements(
        data, fluid=fluid, reference_diameter=0.01, instruments=Instruments(**EXACT | instruments)
    ).points


def test_a_drop_from_two_sensors_has_the_error_of_both():
    found = points({"pressure": "1 mbar", "pressure_drop": "1 bar"}, outlet_pressure=3e5 - 2 * HEADS)
    assert [point.uncertainty for point in found] == approx(math.sqrt(2) * 100 / HEADS, rel=1e-3)


@pytest.mark.parametrize(
    ("errors", "share"),
    [({"mass_flow": "1%"}, 0.01), ({"mass_flow": "5%", "volume_flow": "0.06 L/min"}, 0.06 / LITRES)],
)
def test_the_error_of_a_volume_flow_counts_twice(errors, share):
    found = points(errors, pressure_drop=2 * HEADS)
    assert [point.uncertainty for point in found] == approx(2 * 2 * share * np.ones(4), rel=2e-3)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"pressure": 3e5}, "outlet_pressure"),
        ({"pressure": 3e5, "outlet_pressure": 2e5, "pressure_drop": 5e4}, "two of"),
        ({"pressure_drop": 1, "mass_flow": 1, "volume_flow": 1}, "Keep the one"),
        ({"pressure_drop": [1, {}]}, "must be numbers"),
    ],
)
def test_columns_that_do_not_fit(columns, message):
    with pytest.raises(InputError, match=message):
        Measurements(**columns)


def test_a_bad_cell_under_a_volume_flow_is_named_as_the_cause(tmp_path):
    (tmp_path / "rig.csv").write_text("flow [L/min],dp [Pa]\n6,100\nsix,200\n")
    with pytest.raises(InputError, match="'six' is not a number"):
        read_measurements(tmp_path / "rig.csv")
