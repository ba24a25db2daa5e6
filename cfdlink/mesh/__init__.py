"""Profile to wedge mesh, with gmsh."""

from cfdlink.mesh.build import build_mesh
from cfdlink.mesh.export import write_mesh, write_solid
from cfdlink.mesh.settings import MeshSettings, WallCell
from cfdlink.mesh.wedge import WedgeMesh

__all__ = ["MeshSettings", "WallCell", "WedgeMesh", "build_mesh", "write_mesh", "write_solid"]
