"""The shape of a piece: its profile, and the files that hold one."""

from cfdlink.geometry.profile import Profile
from cfdlink.geometry.profile_file import read_profile, write_profile

__all__ = ["Profile", "read_profile", "write_profile"]
