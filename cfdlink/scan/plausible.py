"""Results that are possible, but more likely come from a wrong unit, sign or datum."""

from typing import TYPE_CHECKING

import numpy as np

from cfdlink.notices import Notice, Notices
from cfdlink.readers.scan import Floats
from cfdlink.scan.trace import millimetres, stretch

if TYPE_CHECKING:
    from cfdlink.scan.options import CleanOptions


def check_plausible(
    x: Floats, r: Floats, options: "CleanOptions", source: str, notices: Notices, *, sign_known: bool
) -> None:
    bore = options.bore
    off = r - bore / 2
    on_datum = np.where((x >= options.datum[0]) & (x <= options.datum[1]), np.abs(off), 0)
    if on_datum.max() > bore / 400:
        notices.add(
            Notice(
                "datum-not-plain",
                f"the datum, {stretch(*options.datum)}, is not all plain pipe: the wall is "
                f"{on_datum.max() * 1e6:.0f} µm off at x = {millimetres(x[np.argmax(on_datum)])} mm. "
                "Check that the piece starts outside it.",
                place=source,
                size=float(on_datum.max()),
            )
        )
    inward, outward = -float(off.min()), float(off.max())
    if max(inward, outward) < bore / 750:
        notices.add(
            Notice(
                "plain-pipe",
                f"the wall is a plain pipe to within {np.abs(off).max() * 1e6:.2g} µm. Check the unit of z.",
                place=source,
            )
        )
    elif outward > 2 * bore:
        notices.add(
            Notice(
                "wall-too-wide",
                f"the wall widens to {millimetres(2 * r.max())} mm. Check the unit of z.",
                place=source,
                size=2 * float(r.max()),
            )
        )
    elif not sign_known and outward > 3 * inward:
        notices.add(
            Notice(
                "wall-widens",
                f"the wall comes out wider than the datum, up to {2e3 * r.max():.4g} mm, with heights taken to "
                "grow toward the axis. If the piece is narrower, use --height outward. "
                "If not, --height inward says so.",
                place=source,
                size=2 * float(r.max()),
            )
        )
