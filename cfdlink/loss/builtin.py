"""Published curves that a line can name in place of a coefficient file."""

from cfdlink.loss.curve import Branch, LossCurve

MEINERT_2023 = LossCurve(
    name="meinert2023",
    reference_diameter=7.5e-3,
    inlet_diameter=7.5e-3,
    outlet_diameter=8e-3,
    # The source's line model gives the piece no length or volume of its own.
    length=0.0,
    volume=0.0,
    curves={"mean": Branch(a=221.7, b=-0.555, c=6.163, re_range=(1.2e4, 1.2e5))},
    uncertainty_note=(
        "No uncertainty is stated for this curve. With it, its authors predicted two lines with mean deviations "
        "of -3.8 % and +7.3 % from their measurements."
    ),
    provenance={
        "source": "published",
        "description": "Crimped transition from a 7.5 mm pipe to an 8 mm hose, with its wall friction",
        "reference": "R. Meinert and A. Speerforck, Int. J. Refrigeration, doi:10.1016/j.ijrefrig.2022.12.005",
    },
)

BUILT_IN = {MEINERT_2023.name: MEINERT_2023}
