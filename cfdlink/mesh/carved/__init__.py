"""The mesh of any passage. snappyHexMesh carves its core, and the wall's layers and the pipes are added here."""
