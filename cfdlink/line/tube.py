"""A tube's bore, as any table may give it."""

from cfdlink.errors import InputError

TUBE_KEYS = {"outer_diameter": "length", "wall": "length"}  # of a file alone; they give an element's ``diameter``
TUBE_HEADINGS = dict.fromkeys(("inner_diameter", "inside_diameter", "internal_diameter"), "diameter")
TUBE_HEADINGS |= {"od": "outer_diameter", "outside_diameter": "outer_diameter", "wall_thickness": "wall"}


def tube_bore(diameter: float | None = None, outer_diameter: float | None = None, wall: float | None = None) -> float:
    """From the bore itself, or from the outer diameter and the wall. Where all are given they must agree."""
    if outer_diameter is None or wall is None:
        if diameter is None:
            raise InputError("a tube needs its diameter (the bore), or outer_diameter and wall.")
        return diameter
    if wall <= 0 or (bore := outer_diameter - 2 * wall) <= 0:
        raise InputError(
            f"a wall of {wall * 1e3:g} mm in a tube of {outer_diameter * 1e3:g} mm leaves no bore, or no tube."
        )
    if diameter is not None and abs(diameter / bore - 1) > 0.005:
        raise InputError(f"the diameter is {diameter * 1e3:g} mm, but outer_diameter and wall leave {bore * 1e3:g} mm.")
    return bore if diameter is None else diameter
