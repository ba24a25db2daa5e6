"""From a scanned fitting to zeta(Re), and on to the pressure drop of the whole line.

The names in ``__all__`` are the public API. Everything in the subpackages is internal.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on first use, so that ``import cfdlink`` loads no heavy library.
_PUBLIC = {
    "errors": "CfdlinkError CfdlinkWarning ComputationError InputError RangeWarning",
    "geometry": "Profile read_profile write_profile",
    "scan": "CleanedScan Scan clean_scan join_scans read_scan scan_to_profile",
    "mesh": "MeshSettings",
    "foam": "estimate_zeta",
    "batch": "SlurmSettings",
    "study": "LineTask Part Point Study StudyResult Tolerances cancel fit harvest mesh_study prepare read_study"
    " report_study run solve status submit",
    "loss": "LossCurve ZetaPoint export_curve fit_curve grid_convergence read_curve write_curve",
    "rig": "Instruments Measurements compare read_measurements reduce_measurements update_curve",
    "fluid": "ConstantFluid",
    "elements": "Bend ConstantZeta Contraction Expansion Fitting Hose KvValve Orifice Pipe Tee",
    "line": "Line LineResult SizingResult read_line size_line solve_line",
    "network": "Link Network NetworkResult Node read_network solve_network",
    "devices.capillary": "capillary_chart solve_capillary",
    "devices.valve": "ValveSection solve_valve",
    "devices.exchanger": "fit_chamber_zeta solve_exchanger",
    "devices.suction": "largest_riser_bore riser_capacity_table solve_suction",
    "report": "ReportContent plot_curve plot_line plot_parity plot_scan plot_update write_report",
    "report.capillary_chart": "plot_capillary_chart",
    "resources": "copy_examples",
    "doctor": "diagnose",
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'cfdlink' has no attribute {name!r}")
    return getattr(import_module(f"cfdlink.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
