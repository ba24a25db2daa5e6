import pytest

from cfdlink.loss import Band, Branch, LossCurve
from cfdlink.resources import resource_folder


@pytest.fixture
def lines():
    return resource_folder("examples") / "lines"


@pytest.fixture
def rig():
    """The state of Meinert and Speerforck's measurements."""
    return {"fluid": "R1234yf", "pressure": 13e5, "temperature": 318.15}


@pytest.fixture
def make_curve():
    """A synthetic curve in a 10 mm bore, with zeta = 2 forward, 4 reverse, and a band of 0.2."""

    def make(name="lopsided", outlet=0.01, forward=2.0, reverse=4.0):
        band = Band(re=(1e3, 1e6), fit=(0.2, 0.2), grid=(0.0, 0.0))
        values = {"forward": forward, "reverse": reverse, "mean": (forward + reverse) / 2}
        curves = {key: Branch(a=0, b=0, c=zeta, re_range=(1e3, 1e6), band=band) for key, zeta in values.items()}
        bores = {"reference_diameter": 0.01, "inlet_diameter": 0.01, "outlet_diameter": outlet}
        return LossCurve(name=name, length=0.0, volume=0.0, curves=curves, **bores)

    return make
