"""The shape of a piece: its profile, the files that hold one, and the bore of a CAD part or CT scan."""

from cfdlink.geometry.envelope import Envelope, read_envelope
from cfdlink.geometry.part import PartBore, read_part
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.profile_file import read_profile, write_profile

__all__ = ["Envelope", "PartBore", "Profile", "read_envelope", "read_part", "read_profile", "write_profile"]
