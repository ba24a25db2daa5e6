"""From a fluid's name, as people write it, to CoolProp's state object."""

from __future__ import annotations

import difflib
import math
from functools import cache
from typing import Any

from cfdlink.errors import InputError

FAILURES = (ValueError, RuntimeError, IndexError, OverflowError)  # what CoolProp raises
_ALIASES = ("CO2", "R744", "R290", "R600", "R600a", "R717", "R718", "R1270", "R170")
# The blends of ASHRAE Standard 34 that CoolProp has the components of but no name for, by mass.
_MORE_BLENDS = {
    "R513B": {"R1234yf": 0.585, "R134a": 0.415},
    "R515A": {"R1234ze(E)": 0.88, "R227EA": 0.12},
    "R515B": {"R1234ze(E)": 0.911, "R227EA": 0.089},
    "R516A": {"R1234yf": 0.775, "R134a": 0.085, "R152A": 0.14},
}


@cache
def library() -> Any:
    """CoolProp, whose import takes seconds."""
    from CoolProp import CoolProp

    return CoolProp


def listed(what: str) -> list[str]:
    return library().get_global_param_string(what).split(",")


def _bare(text: str) -> str:
    return text.lower().replace("-", "").replace(" ", "")


@cache
def _known() -> dict[str, tuple[str, str]]:
    """By bare spelling, the name to show and the name to open. A pseudo-pure R410A wins over the true mixture."""
    blends = [name for name in listed("predefined_mixtures") if name.endswith(".mix")]
    names = [(name, name) for name in blends] + [(name.removesuffix(".mix"), name) for name in blends]
    names += [(name, name) for name in (*_MORE_BLENDS, *listed("FluidsList"), *_ALIASES)]
    return {_bare(shown): (shown, opened) for shown, opened in names}


def open_state(name: str) -> Any:
    if name in _MORE_BLENDS:
        state = library().AbstractState("HEOS", "&".join(_MORE_BLENDS[name]))
        state.set_mass_fractions(list(_MORE_BLENDS[name].values()))
        return state
    backend, rest = library().extract_backend(name)
    parts, fractions = library().extract_fractions(rest)
    state = library().AbstractState("HEOS" if backend == "?" else backend, "&".join(parts))
    if backend == "INCOMP" and not fractions:
        if rest in listed("incompressible_list_solution"):
            raise InputError(f"The solution {name} needs its concentration, as in {name}-30%.")
    elif backend == "INCOMP":
        (state.set_volu_fractions if state.using_volu_fractions() else state.set_mass_fractions)(fractions)
        low, high = (state.keyed_output(key) for key in (library().ifraction_min, library().ifraction_max))
        if rest.startswith(tuple(listed("incompressible_list_solution"))) and not low <= fractions[0] <= high:
            raise InputError(f"CoolProp has {parts[0]} from {100 * low:g} to {100 * high:g} %, which {name} is not.")
    elif len(parts) > 1:
        if not math.isclose(sum(fractions), 1, abs_tol=1e-6):
            raise InputError(f"The mole fractions of {name} must add up to 1, as in R32[0.7]&R125[0.3].")
        state.set_mole_fractions(fractions)
    return state


def find_fluid(name: str) -> tuple[str, Any]:
    """The name as CoolProp spells it (r-134A is R134a), and its state object."""
    if not isinstance(name, str):
        raise InputError(f"A fluid is given by its name, such as R134a, not as {name!r}.")
    shown, opened = _known().get(_bare(name), (name.strip(),) * 2)
    try:
        return shown, open_state(opened)
    except InputError:
        raise
    except FAILURES as error:
        if shown.startswith("REFPROP::"):
            raise InputError(f"Cannot open the fluid {name!r}: REFPROP is missing, or does not have it.") from error
        parts = [part.partition("[")[0] for part in shown.rpartition("::")[2].split("&")]
        if all(_bare(part) in _known() for part in parts) and (len(parts) > 1 or opened.endswith(".mix")):
            raise InputError(
                f"CoolProp lacks a component of {shown}, or the mixing parameters of two of them. "
                "If you have REFPROP, put REFPROP:: before the name of its mixture file or its components."
            ) from error
        close = [_known()[match][0] for match in difflib.get_close_matches(_bare(name), _known(), n=3)]
        hint = f"Did you mean {' or '.join(close)}?" if close else "Use a CoolProp name such as R1234yf or Water."
        raise InputError(f"Unknown fluid {name!r}. {hint}") from error
