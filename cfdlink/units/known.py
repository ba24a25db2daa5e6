"""Unit names and their factors.

pint takes most of a second to start, so the units of the trade are listed here (the tests check each against pint)
and pint is asked only about the others. Knowing the kind settles what pint cannot: ``C`` is Celsius, ``MM`` is
millimetres, and ``kg_h`` in a column's name is kg/h.
"""

import math
import re
import unicodedata
from functools import cache
from typing import Any

from cfdlink.errors import InputError
from cfdlink.units.context import ambient_pressure, remark_gauge

_INCH, _FOOT, _POUND, _GALLON, _BTU = 0.0254, 0.3048, 0.45359237, 3.785411784e-3, 1055.05585262
_GRAVITY = 9.80665
_PRESSURES = {
    "Pa|N/m2": 1.0,
    "bar": 1e5,
    "kPa": 1e3,
    "psi": _POUND * _GRAVITY / _INCH**2,
    "mbar|hPa": 1e2,
    "MPa|N/mm2": 1e6,
    "atm": 101325.0,
    "inH2O|inwc|inwg|iwc": _INCH * 1e3 * _GRAVITY,
    "ftH2O|ftwc|ftwg": _FOOT * 1e3 * _GRAVITY,
}

# Spellings, separated by "|", and their size in SI. The first entry of a kind is its SI unit.
FACTORS: dict[str, dict[str, float]] = {
    "length": {
        "m|meter|meters|metre|metres": 1.0,
        "mm|millimeter|millimeters|millimetre|millimetres": 1e-3,
        "um|micron|microns|micrometer|micrometers|micrometre|micrometres|mikrometer": 1e-6,
        'in|inch|inches|zoll|"': _INCH,
        "cm|centimeter|centimeters|centimetre|centimetres": 1e-2,
        "nm|nanometer|nanometers|nanometre|nanometres": 1e-9,
        "angstrom|angstroms|å": 1e-10,
        "pm": 1e-12,
        "dm": 0.1,
        "km": 1e3,
        "ft|foot|feet|'": _FOOT,
        "thou|mil|mils": _INCH / 1e3,
        "uin|uinch|microinch|microinches": _INCH / 1e6,
    },
    "area": {"m2": 1.0, "mm2": 1e-6, "cm2": 1e-4, "in2|sq in": _INCH**2, "ft2|sq ft": _FOOT**2},
    "volume": {"m3": 1.0, "L|dm3|liter|litre": 1e-3, "cm3|mL|cc|ccm": 1e-6, "mm3": 1e-9, "in3": _INCH**3},
    "pressure": _PRESSURES,
    "pressure_difference": _PRESSURES,  # to which a gauge unit adds nothing
    "pressure_gradient": {"Pa/m": 1.0, "kPa/m": 1e3, "psi/hft|psi/100 ft": _POUND * _GRAVITY / _INCH**2 / _FOOT / 100},
    "temperature": {"K|kelvin": 1.0, "degC|C|celsius": 1.0, "degF|F|fahrenheit": 5 / 9, "degR|R|rankine": 5 / 9},
    "temperature_difference": {"K|kelvin|degK": 1.0, "delta_degC|degC|C": 1.0, "delta_degF|degF|F|degR|R": 5 / 9},
    "mass": {"kg": 1.0, "g": 1e-3, "mg": 1e-6, "lb|lbm|lbs": _POUND, "oz": _POUND / 16},
    "mass_flow": {
        "kg/s": 1.0,
        "kg/h|kg/hr": 1 / 3600,
        "g/s": 1e-3,
        "lb/h|lb/hr|lbm/h|lbm/hr|lbs/h|lbs/hr": _POUND / 3600,
        "kg/min": 1 / 60,
        "g/min": 1e-3 / 60,
        "t/h|t/hr|tonne/h|tonnes/h": 1e3 / 3600,
        "lb/min|lbm/min|lbs/min": _POUND / 60,
        "lb/s|lbm/s|lbs/s": _POUND,
    },
    "volume_flow": {
        "m3/s": 1.0,
        "L/min|lpm": 1e-3 / 60,
        "m3/h|m3/hr|cmh": 1 / 3600,
        "gal/min|gpm|usgpm": _GALLON / 60,
        "L/s": 1e-3,
        "L/h|L/hr|lph": 1e-3 / 3600,
        "mL/min": 1e-6 / 60,
        "ft3/min|cfm": _FOOT**3 / 60,
        "ft3/h|cfh": _FOOT**3 / 3600,
        "gal/h|gph": _GALLON / 3600,
    },
    "mass_flux": {"kg/(m2 s)|kg/(s m2)": 1.0, "lb/(ft2 h)|lb/(h ft2)": _POUND / _FOOT**2 / 3600},
    "density": {"kg/m3|g/L": 1.0, "g/cm3|kg/L|kg/dm3|g/mL": 1e3, "lb/ft3": _POUND / _FOOT**3},
    "viscosity": {"Pa s|kg/(m s)": 1.0, "mPa s|cP": 1e-3, "uPa s": 1e-6},
    "kinematic_viscosity": {"m2/s": 1.0, "mm2/s|cSt": 1e-6},
    "specific_enthalpy": {"J/kg": 1.0, "kJ/kg|J/g": 1e3, "Btu_it/lb|Btu/lb|Btu/lbm": _BTU / _POUND},
    "power": {
        "W": 1.0,
        "kW": 1e3,
        "TR|RT|ton|tons|ton of refrigeration|tons of refrigeration": 12000 * _BTU / 3600,
        "Btu_it/h|Btu/h|Btu/hr|Btuh": _BTU / 3600,
        "kBtu_it/h|kBtu/h|kBtu/hr|MBH": _BTU / 3.6,
        "kcal_it/h|kcal/h": 4186.8 / 3600,
    },
    "heat_transfer_coefficient": {
        "W/(m2 K)|W/(m2 degC)|W/(m2 C)": 1.0,
        "kW/(m2 K)": 1e3,
        "Btu_it/(h ft2 degR)|Btu/(h ft2 F)|Btu/(hr ft2 F)|Btu/(h ft2 degF)|Btu/(hr ft2 degF)": 1.8
        * _BTU
        / 3600
        / _FOOT**2,
    },
    "velocity": {"m/s": 1.0, "ft/s": _FOOT, "km/h": 1 / 3.6, "mm/s": 1e-3, "ft/min|fpm": _FOOT / 60},
    "angle": {"rad|radian|radians": 1.0, "deg|degree|degrees": math.pi / 180},
    "time": {
        "s|sec|second|seconds": 1.0,
        "min|minute|minutes": 60.0,
        "h|hr|hour|hours": 3600.0,
        "d|day|days": 86400.0,
        "ms": 1e-3,
    },
    "number": {"|-|–|1|kg/kg": 1.0, "%|percent|pct": 1e-2, "ppm": 1e-6},
}
KINDS = tuple(FACTORS)
_ZERO = {"degC": 273.15, "degF": 459.67 * 5 / 9}
_GAUGE = re.compile(r"(m?bar|[khm]?pa|psi|atm)(g|ü|ue|e|gauge|gage|rel|relative)|atü")
_ABSOLUTE = re.compile(r"(m?bar|[khm]?pa|psi)(a|abs|absolute|d|diff)")
_TON = "may be a short, a long or a metric ton. Write t for 1000 kg, or use kg or lb."
# By kind, the units that mean different things to different people, as `_key` leaves them.
_AMBIGUOUS = {
    "mass": ("tons?", _TON),
    "mass_flow": ("tons?(s|sec|min|h|hr|hour|d|day)(-1)?", _TON),
    "power": ("mbtu(h|hr|hour)", "is a thousand Btu/h to some and a million to others. Write kBtu/h, or use kW."),
    "volume_flow": (
        "scf[mh]|slp?m|sccm|[ns](m3|l)(s|min|h|hr)",
        "is a volume at a standard state, of which there are several. Give the mass flow, or the actual volume flow.",
    ),
}
# The micro and degree signs as they come out of DOS, Mac, Shift-JIS, GBK and twice-encoded files.
_SIGNS = {"Âµ": "u", "Î¼": "u", "ƒÊ": "u", "¦Ì": "u", "æ": "u", "µ": "u", "μ": "u", "\u039c": "u"}
_SIGNS |= dict.fromkeys(("Â°", "°", "º", "˚", "ø", "¡"), "deg") | dict.fromkeys(("″", "”", "“", "''"), '"')


class UnitKindError(InputError):
    """A known unit, but of another kind of quantity."""


def _plain(unit: str) -> str:
    for sign, spelling in _SIGNS.items():
        unit = unit.replace(sign, spelling)
    return unicodedata.normalize("NFKC", unit).replace("°", "deg").strip()


def _key(unit: str) -> str:
    """What is left of a unit without case and punctuation, which within one kind still identifies it."""
    return re.sub(r"(?<=[ _])per(?=[ _])|[\s_/*·⋅.^()\[\]]|(?<=\w)-(?=[a-z])", "", _plain(unit).lower())


@cache
def _listed(kind: str) -> dict[str, tuple[float, float]]:
    return {
        _key(spelling): (factor, _ZERO.get(spellings.split("|")[0], 0.0) if kind == "temperature" else 0.0)
        for spellings, factor in FACTORS[kind].items()
        for spelling in spellings.split("|")
    }


@cache
def _spellings(kind: str) -> dict[str, str]:
    """By key, a spelling in lower case: one without a slash, if there is one."""
    spellings = [spelling.lower() for names in FACTORS[kind] for spelling in names.split("|")]
    return {_key(spelling): spelling for spelling in sorted(spellings, key=lambda name: "/" not in name)}


def _look_up(unit: str, kind: str) -> tuple[float, float] | None:
    """Punctuation is free only as far as it makes no other unit: ``ms`` and ``m*s`` are not m/s, nor ``Pa/s`` Pa s."""
    key, written = _key(unit), _plain(unit).lower()
    listed = _spellings(kind).get(key)
    if listed is None:
        return None
    if "/" in listed and "/" not in written:
        if re.search(r"(?<!\*)\*(?!\*)|[·⋅]", written) or any(_spellings(other).get(key) == written for other in KINDS):
            return None
    elif kind == "viscosity" and "/" in written and "/" not in listed:
        return None
    return _listed(kind)[key]


def is_unit(unit: str, kind: str) -> bool:
    """Whether ``unit`` is one of the listed spellings of this kind. Never starts pint."""
    return _look_up(unit, kind) is not None


def usual_units(kind: str) -> list[str]:
    names = [spellings.split("|")[0].removeprefix("delta_").replace("_it", "") for spellings in FACTORS[kind]]
    return [name for name in names[:4] if name]


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def pint_spelling(unit: str) -> str:
    """``kg m-3`` and ``kg/m3`` as pint wants them."""
    return re.sub(r"(?<=[A-Za-z])\^?([-−]?\d)(?![\dA-Z])", r"**\1", _plain(unit)).replace("−", "-")


def _ask_pint(unit: str, kind: str) -> tuple[float, float] | None:
    # To pint an angle is a plain number. Its parser also does arithmetic, so it gets only single-digit powers.
    if kind in ("number", "angle", "temperature", "temperature_difference") or len(unit) > 40:
        return None
    spelling = pint_spelling(unit)
    if not re.fullmatch(r"(?:[A-Za-z_ /()·]|\*(?!\*)|(?<=[A-Za-z])\*\*-?\d|(?<=[a-z]H)2(?=O))+", spelling):
        return None
    try:
        return float(_registry().Quantity(1.0, spelling).m_as(pint_spelling(usual_units(kind)[0]))), 0.0
    except Exception:  # pint's parser raises many unrelated classes
        return None


def is_gauge(unit: str) -> bool:
    return bool(_GAUGE.fullmatch(_key(unit)))


def conversion(unit: str, kind: str) -> tuple[float, float]:
    """The factor and offset that take a value in ``unit`` to SI.

    >>> conversion("°C", "temperature"), conversion("barg", "pressure"), conversion("barg", "pressure_difference")
    ((1.0, 273.15), (100000.0, 101325.0), (100000.0, 0.0))
    """
    factor, offset = _fixed_conversion(unit, kind)
    return factor, ambient_pressure() if kind == "pressure" and is_gauge(unit) else offset


@cache
def _fixed_conversion(unit: str, kind: str) -> tuple[float, float]:
    key, words = _key(unit), kind.replace("_", " ")
    if FACTORS[kind] is _PRESSURES:
        if re.match(r"mPa", unit.strip()):
            raise InputError("'mPa' is a thousandth of a pascal. Write MPa for megapascals, or use Pa.")
        if key == "atü":
            return 1e4 * _GRAVITY, 0.0  # the technical atmosphere
        if marked := _GAUGE.fullmatch(key) or _ABSOLUTE.fullmatch(key):
            return _listed(kind)[marked[1]]
    if kind in _AMBIGUOUS and re.fullmatch(_AMBIGUOUS[kind][0], key):
        raise InputError(f"'{unit}' {_AMBIGUOUS[kind][1]}")
    if found := _look_up(unit, kind) or _ask_pint(unit, kind):
        return found
    advice = f"Use {', '.join(usual_units(kind))} or the like." if kind != "number" else "Give a plain number."
    if not key:
        raise InputError(f"the {words} has no unit. {advice}")
    other = next((name for name in KINDS if name != "number" and is_unit(unit, name)), None)
    if other:
        raise UnitKindError(f"'{unit}' is a unit of {other.replace('_', ' ')}, not of {words}. {advice}")
    raise InputError(f"'{unit[:40]}' is not a known unit of {words}. {advice}")


def to_si(values: Any, unit: str, kind: str) -> Any:
    """Convert a number, an array or a list from ``unit`` to SI."""
    factor, offset = conversion(unit, kind)
    if offset and kind == "pressure":
        remark_gauge()
    if isinstance(values, list | tuple):
        return [value * factor + offset for value in values]
    return values * factor + offset


def from_si(values: Any, unit: str, kind: str) -> Any:
    """Convert a number or an array from SI to ``unit``."""
    factor, offset = conversion(unit, kind)
    return (values - offset) / factor
