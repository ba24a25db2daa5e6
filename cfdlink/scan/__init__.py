"""From an instrument's file to the wall r(x) of the piece."""

from cfdlink.scan.profile import Profile
from cfdlink.scan.profile_file import read_profile, write_profile

__all__ = ["Profile", "read_profile", "write_profile"]
