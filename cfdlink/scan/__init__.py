"""From an instrument's file to the wall r(x) of the piece."""

from cfdlink.readers.scan import Scan
from cfdlink.scan.api import clean_scan, join_scans, load_scan, read_scan, scan_to_profile
from cfdlink.scan.clean import CleanedScan
from cfdlink.scan.options import ScanOptions

__all__ = [
    "CleanedScan",
    "Scan",
    "ScanOptions",
    "clean_scan",
    "join_scans",
    "load_scan",
    "read_scan",
    "scan_to_profile",
]
