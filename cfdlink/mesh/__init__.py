"""Profile to wedge mesh, with gmsh, and Route to swept mesh."""

from cfdlink.mesh.build import build_mesh
from cfdlink.mesh.export import write_mesh, write_solid
from cfdlink.mesh.settings import MeshSettings, WallCell
from cfdlink.mesh.swept import SweptMesh, sweep_mesh
from cfdlink.mesh.wedge import WedgeMesh

__all__ = [
    "MeshSettings",
    "SweptMesh",
    "WallCell",
    "WedgeMesh",
    "build_mesh",
    "sweep_mesh",
    "write_mesh",
    "write_solid",
]
