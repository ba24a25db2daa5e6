"""Sizes that point to a wrong unit."""

import warnings

from cfdlink.errors import CfdlinkWarning

_USUAL_BORES = (0.2e-3, 1.0)


def check_bore(diameter: float, what: str) -> list[str]:
    """Warn about a bore that is more likely a slip of the unit than a fitting, and return the warning."""
    if _USUAL_BORES[0] <= diameter <= _USUAL_BORES[1]:
        return []
    text = f"{what} is {diameter * 1e3:g} mm, which is unusual for a fitting. Check the unit."
    warnings.warn(text, CfdlinkWarning, stacklevel=3)
    return [text]
