"""zeta(Re) of one piece: the fit, its uncertainty, the coefficient file and the exports."""

from cfdlink.loss.curve import Band, Branch, LossCurve, ZetaPoint
from cfdlink.loss.file import read_curve, write_curve
from cfdlink.loss.fit import fit_curve
from cfdlink.loss.grid import GridStudy, grid_convergence

__all__ = [
    "Band",
    "Branch",
    "GridStudy",
    "LossCurve",
    "ZetaPoint",
    "fit_curve",
    "grid_convergence",
    "read_curve",
    "write_curve",
]
