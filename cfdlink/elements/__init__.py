"""The laws of single parts. The solvers know them through ``Element`` alone."""

from cfdlink.elements.base import Element, Geometry, Passage, Stream
from cfdlink.elements.bend import Bend
from cfdlink.elements.fitting import Fitting
from cfdlink.elements.local import ConstantZeta, Contraction, Expansion, Orifice, Tee
from cfdlink.elements.pipe import Hose, Pipe
from cfdlink.elements.pump import Pump
from cfdlink.elements.valve import CheckValve, KvValve

__all__ = [
    "Bend",
    "CheckValve",
    "ConstantZeta",
    "Contraction",
    "Element",
    "Expansion",
    "Fitting",
    "Geometry",
    "Hose",
    "KvValve",
    "Orifice",
    "Passage",
    "Pipe",
    "Pump",
    "Stream",
    "Tee",
]
