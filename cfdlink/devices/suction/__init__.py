"""Suction lines that carry compressor oil.

The riser model is that of A. Sethi (2011), "Oil Retention and Pressure Drop of R1234yf and R134a with POE ISO 32 in
Suction Lines", MS thesis, University of Illinois at Urbana-Champaign.
"""

from cfdlink.devices.suction.element import SuctionLine
from cfdlink.devices.suction.sizing import CapacityTable, RiserBore, largest_riser_bore, riser_capacity_table
from cfdlink.devices.suction.solve import SuctionResult, solve_suction

__all__ = [
    "CapacityTable",
    "RiserBore",
    "SuctionLine",
    "SuctionResult",
    "largest_riser_bore",
    "riser_capacity_table",
    "solve_suction",
]
