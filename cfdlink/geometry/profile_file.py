"""Profiles as tables of x and r."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from cfdlink.errors import InputError
from cfdlink.files import write_atomic
from cfdlink.geometry.profile import Profile
from cfdlink.notices import Notice, Notices
from cfdlink.tables import HeaderError, Table, read_table

FORMAT_VERSION = 1
_USUAL_BORES = (0.2e-3, 1.0)
_COLUMNS = {"x": "length", "r": "length", "d": "length"}
_ALIASES = dict.fromkeys(("position", "axial position", "station"), "x")
_ALIASES |= dict.fromkeys(("radius", "inner radius"), "r")
_ALIASES |= dict.fromkeys(("diameter", "inner diameter", "bore", "dia", "durchmesser"), "d")


def says_synthetic(remarks: Iterable[str]) -> bool:
    """Whether a file's own words label it as made up."""
    return any(re.search(r"(?<!not )(?<!non-)\bsynthetic", remark, re.IGNORECASE) for remark in remarks)


def bore_doubts(diameter: float, what: str) -> list[Notice]:
    if _USUAL_BORES[0] <= diameter <= _USUAL_BORES[1]:
        return []
    message = f"{what} is {diameter * 1e3:g} mm, which is unusual for a fitting. Check the unit."
    return [Notice("unusual-bore", message, size=diameter, subject=what)]


def _check_version(table: Table) -> None:
    for comment in table.comments:
        version = re.match(r"format_version\W+(\d{1,9})", comment)
        if version and int(version[1]) > FORMAT_VERSION:
            raise InputError(
                f"{table.path} has format_version {version[1]}, and this cfdlink reads up to {FORMAT_VERSION}. "
                "Upgrade cfdlink."
            )


def _radius(table: Table, index: int) -> float:
    row = table.rows[index]
    column = "r" if "r" in row or "d" not in table.columns else "d"
    if column not in row:
        raise InputError(f"{table.where(index, column)}: the cell is empty.")
    radius: float = row["r"] if column == "r" else row["d"] / 2
    if "d" in row and abs(row["d"] - 2 * radius) > 2e-3 * abs(radius):
        raise InputError(f"{table.where(index)}: the diameter is not twice the radius. Keep one of the two columns.")
    if radius <= 0:
        raise InputError(
            f"{table.where(index, column)}: the radius is {radius * 1e3:g} mm, so the bore is closed. "
            "Every radius must be above zero."
        )
    return radius


def read_profile(path: str | Path) -> Profile:
    """Read a wall from a table of ``x`` and either the radius ``r`` or the diameter ``d``, each with its unit."""
    try:
        table = read_table(path, _COLUMNS, required=["x"], aliases=_ALIASES)
    except HeaderError as error:
        raise InputError(
            f"{error} A profile has the columns x_mm and r_mm (or d_mm); `cfdlink scan` makes one from a raw scan."
        ) from None
    _check_version(table)
    if not {"r", "d"} & set(table.columns):
        raise InputError(f"{path}: a profile needs a column of radii (r_mm) or of diameters (d_mm).")
    x = np.array([row["x"] for row in table.rows])
    r = np.array([_radius(table, index) for index in range(len(x))])
    if len(x) < 2:
        raise InputError(f"{path}: a profile needs at least two points.")
    steps = np.diff(x)
    if (steps <= 0).all() and x[0] > x[-1]:
        raise InputError(
            f"{path}: x falls all the way, so it is not clear which end is the inlet. "
            "List the points from inlet to outlet, with x rising."
        )
    if (steps < 0).any():
        at = int(np.argmax(steps < 0)) + 1
        raise InputError(
            f"{table.where(at, 'x')}: x falls from {x[at - 1] * 1e3:g} to {x[at] * 1e3:g} mm, which is an undercut. "
            "The wall must run from inlet to outlet without turning back."
        )
    Notices(bore_doubts(2 * float(r[0]), f"{path}: the inlet bore")).issue()
    return Profile(x, r, name=Path(path).stem, synthetic=says_synthetic(table.comments))


def _millimetres(metres: float) -> str:
    # Never exactly three decimals, which could be taken for a thousands separator after a change of delimiter.
    return re.sub(r"(\.\d{4}\d*?)0+$", r"\1", f"{round(metres * 1e3, 6) + 0.0:.6f}")


def write_profile(profile: Profile, path: str | Path) -> None:
    """Write ``x_mm,r_mm`` to a nanometre, so that the profile's digest is the same when it is read back."""
    lines = ["# Synthetic: not a measurement of a real part"] if profile.synthetic else []
    lines += [f"# format_version = {FORMAT_VERSION}", "x_mm,r_mm"]
    x, r = (np.rint(values * 1e9) / 1e9 for values in (profile.x, profile.r))
    lines += [f"{_millimetres(a)},{_millimetres(b)}" for a, b in zip(x.tolist(), r.tolist(), strict=True)]
    write_atomic(Path(path), "\n".join(lines) + "\n")
