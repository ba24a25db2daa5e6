import warnings

import pytest

from cfdlink import ConstantFluid, Fitting, Hose, Line, Pipe, ZetaPoint, fit_curve, read_curve, solve_line

POINTS = [ZetaPoint(re, way, zeta) for way, zeta in (("forward", 3), ("reverse", 4)) for re in (1e4, 4e4, 1e5)]
CRIMP = fit_curve(POINTS, reference_diameter=0.0075, inlet_diameter=0.0075, outlet_diameter=0.008, length=0, volume=0)


@pytest.mark.parametrize(
    ("curve", "direction", "bores_mm", "fits"),
    [
        (CRIMP, "auto", (7.5, 8), True),
        (CRIMP, "auto", (8, 7.5), True),
        (CRIMP, "mean", (8, 7.5), True),
        (CRIMP, "forward", (7.6, 8.1), True),
        (CRIMP, "forward", (8, 7.5), False),
        (CRIMP, "forward", (13, 14), False),
        (read_curve("meinert2023"), "forward", (8, 7.5), True),
        (read_curve("meinert2023"), "auto", (7.5, 10), False),
    ],
)
def test_a_curve_between_other_bores_than_its_own_is_pointed_out(curve, direction, bores_mm, fits):
    pipe, hose = (kind(diameter=bore * 1e-3, length=0.1) for kind, bore in zip((Pipe, Hose), bores_mm, strict=True))
    line = Line([pipe, Fitting(coefficients=curve, direction=direction), hose])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = solve_line(line, fluid=ConstantFluid(density=1000, viscosity=1e-3), pressure=9e5, mass_flow=0.2)
    assert any("does not fit its place" in text for text in result.warnings) != fits


@pytest.mark.parametrize(("length", "warns"), [(0.024, True), (0.048, False)])
def test_two_pieces_close_together_warn(length, warns):
    ends = [Fitting(coefficients="meinert2023", name=name) for name in ("in", "out")]
    line = Line([ends[0], Hose(diameter=0.008, length=length), ends[1]])
    with warnings.catch_warnings(action="ignore"):
        result = solve_line(line, fluid=ConstantFluid(1000, 1e-4), pressure=1e6, mass_flow=0.03)
    assert [notice.place for notice in result.notices if notice.code == "pieces-close"] == ["out"] * warns
