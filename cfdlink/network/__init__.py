"""The 1D solver: lines, looped networks and sizing."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cfdlink.network.line import Line
from cfdlink.network.line_file import read_line
from cfdlink.network.line_solver import solve_line
from cfdlink.network.model import Link, Network, Node
from cfdlink.network.result import LineResult
from cfdlink.network.sizing import SizingResult, size_line

if TYPE_CHECKING:
    from cfdlink.network.network_file import read_network
    from cfdlink.network.network_solver import NetworkResult, solve_network

__all__ = [
    "Line",
    "LineResult",
    "Link",
    "Network",
    "NetworkResult",
    "Node",
    "SizingResult",
    "read_line",
    "read_network",
    "size_line",
    "solve_line",
    "solve_network",
]


def __getattr__(name: str) -> Any:
    """A line should not wait for scipy's sparse solvers."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("cfdlink.network.network_solver"), name)
