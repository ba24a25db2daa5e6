"""Elements in series: the march, its checks, and sizing."""

from cfdlink.line.file import read_line
from cfdlink.line.model import Line
from cfdlink.line.result import LineResult
from cfdlink.line.sizing import SizingResult, size_line
from cfdlink.line.solver import solve_line

__all__ = ["Line", "LineResult", "SizingResult", "read_line", "size_line", "solve_line"]
