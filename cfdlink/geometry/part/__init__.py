"""A whole part, from CAD or CT: its ports, or file -> axis -> survey of the wall along rays -> profile."""

from cfdlink.geometry.part.api import CAD_FORMATS, CLOUD, IN_3D, find_ports, part_format, read_part, tube_wall
from cfdlink.geometry.part.ports.result import PartPorts
from cfdlink.geometry.part.result import PartBore
from cfdlink.geometry.part.wall import NoBoreError

__all__ = [
    "CAD_FORMATS",
    "CLOUD",
    "IN_3D",
    "NoBoreError",
    "PartBore",
    "PartPorts",
    "find_ports",
    "part_format",
    "read_part",
    "tube_wall",
]
