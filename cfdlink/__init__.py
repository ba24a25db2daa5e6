"""From a scanned fitting to zeta(Re), and on to the pressure drop of the whole line.

The names in ``__all__`` are the public API. Everything in the subpackages is internal.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on first use, so that ``import cfdlink`` loads no heavy library.
_PUBLIC = {
    "errors": ["CfdlinkError", "CfdlinkWarning", "ComputationError", "InputError", "RangeWarning"],
    "scan": ["Profile", "read_profile", "read_scan", "scan_to_profile", "write_profile"],
    "loss": ["LossCurve", "ZetaPoint", "export_curve", "fit_curve", "read_curve", "write_curve"],
    "study": ["cancel", "fit", "harvest", "mesh_study", "prepare", "read_study", "run", "solve", "status", "submit"],
    "network": ["read_line", "read_network", "size_line", "solve_line", "solve_network"],
}
_HOME = {name: package for package, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'cfdlink' has no attribute {name!r}")
    return getattr(import_module(f"cfdlink.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
