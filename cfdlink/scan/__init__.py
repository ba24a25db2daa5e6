"""From an instrument's file to the wall r(x) of the piece."""

from cfdlink.scan.api import clean_scan, join_scans, load_scan, read_scan, scan_to_profile
from cfdlink.scan.clean import CleanedScan
from cfdlink.scan.options import ScanOptions
from cfdlink.scan.profile import Profile
from cfdlink.scan.profile_file import read_profile, write_profile
from cfdlink.scan.scan import Scan

__all__ = [
    "CleanedScan",
    "Profile",
    "Scan",
    "ScanOptions",
    "clean_scan",
    "join_scans",
    "load_scan",
    "read_profile",
    "read_scan",
    "scan_to_profile",
    "write_profile",
]
