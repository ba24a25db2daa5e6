"""Lines as a spreadsheet's author heads them, and fluids as a data sheet names them."""

import pytest

from cfdlink import CfdlinkWarning, InputError, Line, Pipe, read_line, solve_line


@pytest.mark.parametrize("heading", ["Inner diameter (mm)", "Bore [mm]"])
def test_other_words_for_the_diameter(tmp_path, heading):
    (path := tmp_path / "line.csv").write_text(f"Type,{heading},Length (m),Coefficients\nPipe,7.5,2,-\n")
    (pipe,) = read_line(path).elements
    assert (pipe.diameter, pipe.length) == pytest.approx((0.0075, 2))


def test_a_refused_value_is_shown_with_its_unit(tmp_path):
    (path := tmp_path / "line.csv").write_text("type,diameter_mm,bend_radius_mm,bend_angle_deg\nbend,7.5,15,-90\n")
    with pytest.raises(InputError, match="not -90 degrees"):
        read_line(path)


def test_a_true_mixture_is_taken_by_name_and_comes_with_a_warning():
    line, state = Line([Pipe(diameter=0.0075, length=1)]), {"pressure": 15e5, "temperature": 318, "mass_flow": 0.08}
    with pytest.warns(CfdlinkWarning, match="viscosity"):
        solve_line(line, fluid="R513A", **state)
