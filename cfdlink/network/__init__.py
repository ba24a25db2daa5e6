"""Graphs of lines, solved by Newton's method."""

from cfdlink.network.file import read_network
from cfdlink.network.model import Link, Network, Node, PipeLinks
from cfdlink.network.result import NetworkResult
from cfdlink.network.solver import solve_network

__all__ = ["Link", "Network", "NetworkResult", "Node", "PipeLinks", "read_network", "solve_network"]
