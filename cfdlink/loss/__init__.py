"""zeta(Re) of one piece: the fit, its uncertainty, the coefficient file and the exports."""

from cfdlink.loss.curve import Band, Branch, LossCurve, ZetaPoint
from cfdlink.loss.export import export_curve
from cfdlink.loss.file import curve_to_dict, read_curve, write_curve
from cfdlink.loss.fit import fit_curve
from cfdlink.loss.grid import GridStudy, grid_convergence

__all__ = [
    "Band",
    "Branch",
    "GridStudy",
    "LossCurve",
    "ZetaPoint",
    "curve_to_dict",
    "export_curve",
    "fit_curve",
    "grid_convergence",
    "read_curve",
    "write_curve",
]
