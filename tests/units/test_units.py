import math
import subprocess
import sys

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfdlink.errors import CfdlinkWarning, InputError
from cfdlink.units import KINDS, from_si, parse_quantities, parse_quantity, parse_span, reading, to_si
from cfdlink.units.known import FACTORS, pint_spelling


def test_every_listed_unit_agrees_with_pint():
    registry = pint.UnitRegistry()
    registry.define("uin = 1e-6 inch")
    registry.define("TR = 12000 Btu_it / hour")
    for kind, units in FACTORS.items():
        si, *others = (spellings.split("|")[0] for spellings in units)
        for unit in others:
            expected = registry.Quantity(3.0, pint_spelling(unit)).m_as(pint_spelling(si))
            assert to_si(3.0, unit, kind) == pytest.approx(expected, rel=1e-9), unit
            assert from_si(expected, unit, kind) == pytest.approx(3.0)


def test_no_spelling_hides_another():
    for kind, units in FACTORS.items():
        for spellings, factor in units.items():
            for unit in spellings.split("|"):
                for cased in (unit, unit.upper(), unit.lower()):
                    assert to_si(1.0, cased, kind) - to_si(0.0, cased, kind) == pytest.approx(factor), cased


def test_usual_units_do_not_start_pint():
    code = "from cfdlink.units import *; import sys; parse_quantity('45C', 'temperature'); print(set(sys.modules))"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "'pint'" not in modules
    assert "'numpy'" not in modules


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("45C", "temperature", 318.15),
        ("−40 °F", "temperature", 233.15),
        ("5C", "temperature_difference", 5),
        ("9 F", "temperature_difference", 5),
        ("3/8in", "length", 0.009525),
        ('1 1/2"', "length", 0.0381),
        ("1-1/2 in", "length", 0.0381),
        ("7,5 MM", "length", 0.0075),
        ("1 000 mm", "length", 1),
        ("2 yard", "length", 1.8288),
        ("13 bara", "pressure", 13e5),
        ("1.3 mpa", "pressure", 13e5),
        ("10 mmH2O", "pressure", 98.0665),
        ("360 kg/h", "mass_flow", 0.1),
        ("360 kg h-1", "mass_flow", 0.1),
        ("50 kg/m²s", "mass_flux", 50),
        ("3 tons", "power", 3 * 3516.85284),  # NIST SP 811, B.8
        ("36 MBH", "power", 3 * 3516.85284),
        ("10 gpm", "volume_flow", 6.309020e-4),
        ("2 psig", "pressure_difference", 2 * 6894.757),
        ("5 m_s", "velocity", 5),
        ("90°", "angle", math.pi / 2),
        ("3 %", "number", 0.03),
        ("2e4", "number", 2e4),
        (0.0075, "length", 0.0075),
    ],
)
def test_quantities(text, kind, expected):
    assert parse_quantity(text, kind) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        *((f"2 {unit}", "mass_flow", "metric ton") for unit in ("ton/h", "tons/hr", "ton per hour")),
        ("5 ms", "velocity", "unit of time"),
        ("5 kg*s", "mass_flow", "not a known unit"),
        ("5 lbs", "mass_flow", "unit of mass,"),
        ("5 Pa/s", "viscosity", "not a known unit"),
        ("36 MBtu/h", "power", "a million"),
        *((f"5 {unit}", "volume_flow", "standard state") for unit in ("Nm3/h", "scfm", "Nl/min")),
        ("1.3 mPa", "pressure", "MPa"),
        ("7.5", "length", "no unit"),
        ("90", "angle", "no unit"),
        ("7.5 bar", "length", "unit of pressure"),
        ("1,000 mm", "length", "ambiguous"),
        ("1.2.3 mm", "length", "not a number"),
        ("nan mm", "length", "not a number"),
        ("1e999 mm", "length", "too large"),
        ("1/0 in", "length", "zero"),
        ("2 m**9**9**9", "length", "not a known unit"),
        ("-300C", "temperature", "absolute zero"),
        (math.nan, "length", "finite"),
        (True, "length", "expected a length"),
    ],
)
def test_refused_quantities(text, kind, message):
    with pytest.raises(InputError, match=f"^--it: .*{message}"):
        parse_quantity(text, kind, name="--it")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("30 g/s", [30]),
        ("30,60 g/s", [30, 60]),
        ("30g/s, 0.06kg/s", [30, 60]),
        ("7,5; 10 g/s", [7.5, 10]),
        ("30:90:3 g/s", [30, 60, 90]),
        ("30g/s:90g/s:3", [30, 60, 90]),
        *((text, range(10, 101, 10)) for text in ("10..100 g/s", "10-100 g/s", "10 to 100 g/s")),
        (["30 g/s", 0.06], [30, 60]),
    ],
)
def test_lists_and_ranges(text, expected):
    assert parse_quantities(text, "mass_flow") == pytest.approx([value / 1000 for value in expected])


@pytest.mark.parametrize(
    "text", ["0,05 kg/s", "0,5 kg/s", "1,200 kg/h", "30,60", "30 kg/h,60", "1:9:0.5 kg/h", "1:9:1e9 kg/h", "1..", ""]
)
def test_refused_lists(text):
    with pytest.raises(InputError):
        parse_quantities(text, "mass_flow")


@pytest.mark.parametrize("value", ["0,10mm", "0mm,1cm", "0..10 mm", "0;10,0 mm", ["0 mm", "10 mm"], (0, 0.01)])
def test_spans(value):
    assert parse_span(value) == pytest.approx((0, 0.01))


@pytest.mark.parametrize("value", ["10,0mm", "0,5,10mm", "10mm", "0,10", 3])
def test_refused_spans(value):
    with pytest.raises(InputError):
        parse_span(value)


@given(st.text("0123456789.,;:-+e/ ()*^%mkgh°C", max_size=12), st.sampled_from(KINDS))
def test_any_text_gives_finite_numbers_or_an_input_error(text, kind):
    try:
        values = parse_quantities(text, kind)
    except InputError:
        return
    assert all(map(math.isfinite, values))


def test_zero_needs_no_unit_unless_it_is_a_temperature():
    assert parse_quantity("0", "angle") == parse_quantity("0.0", "temperature_difference") == 0
    with pytest.raises(InputError, match="no unit"):
        parse_quantity("0", "temperature")


@pytest.mark.parametrize("text", ["2e4,1e5", "1.5e4,3e4", "30000,1e5", "1e5,3", "2E+4,1E+5,3e5"])
def test_a_comma_beside_an_exponent_separates_values(text):
    assert parse_quantities(text, "number") == [float(item) for item in text.split(",")]


def test_a_decimal_comma_never_becomes_a_list_in_silence():
    with pytest.raises(InputError, match="ambiguous"):
        parse_quantities("13,5bar", "pressure")
    with pytest.warns(CfdlinkWarning, match="two values, 2 and 5"):
        assert parse_quantities("2,5 bar", "pressure") == [2e5, 5e5]
    assert parse_quantities("13, 5 bar", "pressure") == [13e5, 5e5]


@pytest.mark.parametrize(
    "text",
    ["12,500lb/h", "12,75g/s", "10,50 g/s", "12,500.5 kg/h", "1,250,500 kg/h", "4,75,6,35g/s", "4,75, 6,35 g/s"],
)
def test_it_is_said_how_a_comma_with_two_meanings_was_read(text):
    with reading() as notices:
        assert len(parse_quantities(text, "mass_flow")) == text.count(",") + 1
    assert {notice.code for notice in notices} == {"ambiguous-comma"}


@pytest.mark.parametrize(
    "text", ["-5,0,5C", "-10,-5,0C", "0,5,10C", "30,60C", "12, 500C", "12C,500C", "100,200,300C", "1.5,2.5C", "5,2000C"]
)
def test_a_list_with_one_meaning_needs_no_word(text):
    with reading() as notices:
        values = parse_quantities(text, "temperature_difference")
    assert values == [float(item.strip(" C")) for item in text.split(",")]
    assert not notices


@pytest.mark.parametrize("text", ["13 barg", "13 bar(g)", "188.549 PSIG", "1300 kPa gauge", "13 barü", "1.3MPag"])
def test_gauge_pressures_count_from_the_ambient_pressure_and_say_so(text):
    with pytest.warns(CfdlinkWarning, match="1.01325 bar"):
        assert parse_quantity(text, "pressure") == pytest.approx(1401325)
    with reading("0.8 bar"), reading() as notices:
        assert parse_quantity(text, "pressure") == pytest.approx(1380000)
    assert [(notice.code, notice.size) for notice in notices] == [("gauge-pressure", 80000)]


@pytest.mark.parametrize("ambient", ["0 barg", "-1 bar", 1.013, "1 m"])
def test_an_ambient_pressure_is_an_absolute_pressure(ambient):
    with pytest.raises(InputError, match="ambient pressure"), reading(ambient):
        pass


def test_a_comma_beside_a_fraction_separates_values():
    with reading() as notices:
        assert parse_quantities("3/8,1/2,1in", "length") == pytest.approx([0.009525, 0.0127, 0.0254])
        assert parse_quantities("3/8,1/2in", "length") == pytest.approx([0.009525, 0.0127])
    assert not notices
