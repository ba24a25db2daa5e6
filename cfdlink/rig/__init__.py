"""Curves against the world: measurements to zeta, predictions against measurements, and updates of a curve."""

from cfdlink.rig.comparison import Comparison, compare
from cfdlink.rig.instruments import Instruments
from cfdlink.rig.measurements import Measurements, read_measurements
from cfdlink.rig.reduction import reduce_measurements
from cfdlink.rig.update import CurveUpdate, update_curve

__all__ = [
    "Comparison",
    "CurveUpdate",
    "Instruments",
    "Measurements",
    "compare",
    "read_measurements",
    "reduce_measurements",
    "update_curve",
]
