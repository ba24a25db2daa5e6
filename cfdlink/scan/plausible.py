"""Results that are possible, but more likely come from a wrong unit, sign or datum."""

from typing import TYPE_CHECKING

import numpy as np

from cfdlink.scan.scan import Floats
from cfdlink.scan.trace import millimetres, stretch

if TYPE_CHECKING:
    from cfdlink.scan.options import CleanOptions


def wall_doubts(x: Floats, r: Floats, options: "CleanOptions", source: str, *, sign_known: bool) -> list[str]:
    bore, notes = options.bore, []
    off = r - bore / 2
    on_datum = np.where((x >= options.datum[0]) & (x <= options.datum[1]), np.abs(off), 0)
    if on_datum.max() > bore / 400:
        notes.append(
            f"{source}: the datum, {stretch(*options.datum)}, is not all plain pipe: the wall is "
            f"{on_datum.max() * 1e6:.0f} µm off at x = {millimetres(x[np.argmax(on_datum)])} mm. Check that the piece "
            "starts outside it."
        )
    inward, outward = -float(off.min()), float(off.max())
    if max(inward, outward) < bore / 750:
        notes.append(
            f"{source}: the wall is a plain pipe to within {np.abs(off).max() * 1e6:.2g} µm. Check the unit of z."
        )
    elif outward > 2 * bore:
        notes.append(f"{source}: the wall widens to {millimetres(2 * r.max())} mm. Check the unit of z.")
    elif not sign_known and outward > 3 * inward:
        notes.append(
            f"{source}: the wall comes out wider than the datum, up to {2e3 * r.max():.4g} mm, with heights taken to "
            "grow toward the axis. If the piece is narrower, use --height outward. If not, --height inward says so."
        )
    return notes
