"""The 1D solver: lines, looped networks and sizing."""

from cfdlink.network.line import Line
from cfdlink.network.line_file import read_line
from cfdlink.network.line_solver import solve_line
from cfdlink.network.result import LineResult
from cfdlink.network.sizing import SizingResult, size_line

__all__ = ["Line", "LineResult", "SizingResult", "read_line", "size_line", "solve_line"]
