import json
import math

import pytest
from fluids import friction_factor

from cfdlink.elements import Pipe
from cfdlink.errors import CfdlinkWarning, ComputationError, InputError
from cfdlink.line import Line, read_line, size_line, solve_line

pytestmark = pytest.mark.filterwarnings("ignore::cfdlink.errors.CfdlinkWarning")


def by_hand(line, bore, turning_when_wide):
    """The source's equations at 300 kg/h, for the tubing alone, with 1014.1 kg/m3 and 119.9 uPa s."""
    flux, zeta = 300 / 3600 / (math.pi / 4 * bore**2), 0.0
    friction = friction_factor(flux * bore / 119.9e-6, 1e-6 / bore)
    for part in line.elements:
        if part.type == "bend":
            degrees, ratio = math.degrees(part.angle), part.radius / bore
            turning = (1.67e-7 * degrees**3 - 8.26e-5 * degrees**2 + 1.72e-2 * degrees - 2.38e-3) * 0.21 / ratio**0.5
            zeta += turning * (turning_when_wide or ratio < 2.999) + 0.0175 * degrees * friction * ratio
        elif part.type != "fitting":
            zeta += friction * part.length / bore
    return zeta * flux**2 / (2 * 1014.1)


@pytest.mark.parametrize(
    ("name", "bore", "grams", "continuous", "friction_when_wide"),
    [
        ("liquid_line", 4.7, 24, 717, 567),
        ("liquid_line", 5.0, 27, 539, 418),
        ("underbody_line", 5.9, 72, 407, 355),
        ("underbody_line", 6.0, 74, 376, 327),
    ],
)
def test_the_published_sizing_rows(lines, rig, name, bore, grams, continuous, friction_when_wide):
    """The charge is as printed by Meinert and Speerforck. The drops in mbar are the manual's, checked `by_hand`."""
    line = read_line(lines / f"{name}.csv")
    if name == "liquid_line":  # its table is 178 mm short of the length in the text
        line = Line([*line.elements, Pipe(diameter=0.0075, length=0.178)])
    for law, mbar in (("continuous", continuous), ("friction-when-wide", friction_when_wide)):
        changes = {"without_fittings": True, "bend_law": law}
        result = solve_line(line.what_if(diameter=bore / 1e3, **changes), mass_flow="300 kg/h", **rig)
        assert result.pressure_drop[0] / 100 == pytest.approx(mbar, abs=1)
        assert by_hand(line, bore / 1e3, law == "continuous") / 100 == pytest.approx(mbar, rel=2e-3)
        assert result.charge[0] * 1e3 == pytest.approx(grams, abs=0.5)
    sized = size_line(line, mass_flow="300 kg/h", pressure_drop=result.pressure_drop[0] * 1.00001, **changes, **rig)
    assert sized.diameter == pytest.approx(bore / 1e3, rel=1e-4)


def test_the_default_limit_is_the_present_drop_at_the_highest_flow(lines, rig):
    result = size_line(lines / "single_hose.csv", mass_flow="100, 300 kg/h", straight=True, **rig)
    assert result.pressure_drop == pytest.approx(result.original_pressure_drop, rel=1e-4)
    assert result.pressure_drop <= result.allowed_pressure_drop
    assert result.charge_saved == pytest.approx(9.73e-3 - 1014 * 0.203 * 0.7854 * result.diameter**2, rel=2e-3)


def test_stock_tubes(cli, lines):
    state = ["--fluid", "R1234yf", "--pressure", "13bar", "--temperature", "45C", "--mass-flow", "300kg/h"]
    command = ["size", lines / "underbody_line.csv", *state, "--without-fittings", "--pressure-drop", "400mbar"]
    result = json.loads(cli(*command, "--stock", lines / "stock_tubes.csv", "--json").out)
    assert (result["tube"], result["diameter"]) == ("8 x 1", pytest.approx(0.006))
    assert [tube["holds"] for tube in result["candidates"]] == [False, False, True, True, True]
    assert "is 7 mm" in cli(*command, "--stock", "7,5.9mm").out
    outcome = cli(*command, "--stock", "5mm")
    assert outcome.status == 1
    assert "It takes a bore of 5.92 mm" in outcome.err


def test_flashing_limits_the_bore(rig):
    with pytest.warns(CfdlinkWarning, match="set by flashing"):
        result = size_line(Line([Pipe(diameter=0.0075, length=2)]), mass_flow=0.05, pressure_drop="5 bar", **rig)
    assert result.sized.pressure[0, -1] == pytest.approx(result.sized.saturation_pressure[0], rel=1e-4)


def test_a_limit_that_the_fittings_alone_exceed(lines, rig):
    with pytest.raises(ComputationError, match=r"No bore holds 100 mbar.*228"):
        size_line(lines / "single_hose.csv", mass_flow="300 kg/h", pressure_drop="100 mbar", **rig)
    with pytest.raises(InputError, match="above zero"):
        size_line(lines / "single_hose.csv", mass_flow=0, **rig)
