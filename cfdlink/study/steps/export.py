"""The solids and meshes of a study as files for other programs."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from cfdlink.errors import ComputationError
from cfdlink.notices import Notice
from cfdlink.study.define.plan import CaseEntry, Design, Plan
from cfdlink.study.define.study import domain_of
from cfdlink.study.results import MeshResult
from cfdlink.study.store.folder import Folder

_KIND = "geometry of "


def retire_stale_geometry(folder: Folder, plan: Plan) -> None:
    """A file's kind names what it was made from: a wall's digest or a case's fingerprint."""
    origins = [part.digest for part in plan.parts] + [case.fingerprint for case in plan.cases]
    current = {_KIND + origin for origin in origins}
    folder.retire(*(kind for kind in folder.kinds() - current if kind.startswith(_KIND)))


def publish_geometry(folder: Folder, origin: str, names: Sequence[str], write: Callable[[Path], object]) -> list[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        paths = {name: Path(scratch, Path(name).name) for name in names}
        for path in paths.values():
            write(path)
        files = {name: path.read_bytes() for name, path in paths.items()}
    return list(folder.publish(_KIND + origin, files, complete=False).values())


def _export_solid(folder: Folder, design: Design, key: str, *, again: bool = True) -> list[Path]:
    domain = domain_of(design.parts[key])
    writers = {f"geometry/{key}.{suffix}": write for suffix, write in domain.writers().items()}
    wanted = [name for name in writers if again or not folder.has(name)]
    return [path for name in wanted for path in publish_geometry(folder, domain.digest, [name], writers[name])]


def _export_mesh(folder: Folder, design: Design, case: CaseEntry, suffixes: Sequence[str]) -> dict[str, Any] | None:
    from cfdlink.mesh import write_mesh

    spec = design.specs[case.folder]
    if (mesh := spec.domain.section_mesh(spec)) is None:
        return None
    files = publish_geometry(
        folder, case.fingerprint, [_mesh_name(case) + suffix for suffix in suffixes], partial(write_mesh, mesh)
    )
    flow = {"case": case.folder, "re": case.re, "direction": case.direction, "refinement": case.refinement}
    return {**flow, "cells": len(mesh.cells), "quality": mesh.quality(), "files": files}


def _mesh_name(case: CaseEntry) -> str:
    return f"geometry/{case.part}_{Path(case.folder).name}"


def solids_of(folder: Folder, key: str) -> dict[str, Path]:
    names = {kind: f"geometry/{key}.{kind}" for kind in ("stl", "step")}
    return {kind: folder.path / name for kind, name in names.items() if folder.has(name)}


def export_all(folder: Folder, design: Design) -> MeshResult:
    retire_stale_geometry(folder, design.plan)
    keys = [part.key for part in design.plan.real_parts]
    solids = [path for key in keys for path in _export_solid(folder, design, key)]
    cases = [case for case in design.plan.cases if case.part in keys and case.role in ("point", "grid")]
    meshes = [mesh for case in cases if (mesh := _export_mesh(folder, design, case, (".vtu", ".msh")))]
    return MeshResult(out=folder.path, meshes=tuple(meshes), solids=tuple(solids), warnings=tuple(folder.notices))


def export_samples(folder: Folder, design: Design) -> None:
    """Each part's solid, and the first part's mesh at the highest Re, unless they are there. No zeta needs them."""

    case = max(design.plan.points, key=lambda case: case.re)
    retire_stale_geometry(folder, design.plan)
    try:
        for part in design.plan.real_parts:
            _export_solid(folder, design, part.key, again=False)
        if not folder.has(_mesh_name(case) + ".vtu"):
            _export_mesh(folder, design, case, [".vtu"])
    except ComputationError as error:
        folder.notices.say(Notice("geometry-not-exported", f"The geometry was not exported: {error}"))
