"""Opens gmsh quietly, one thread at a time, and leaves a caller's own gmsh model as it was."""

import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cfdlink.errors import ComputationError

_LOCK = threading.Lock()
_OPTIONS = {
    "General.Terminal": 0,
    "General.NumThreads": 1,
    "Mesh.Algorithm": 8,
    "Mesh.Smoothing": 1,
    "Mesh.ElementOrder": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromPoints": 0,
}


def import_gmsh() -> Any:
    try:
        import gmsh
    except OSError as error:
        raise ComputationError(
            f"gmsh cannot load a system library ({error}). On Debian or Ubuntu: "
            "apt-get install libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1"
        ) from error
    return gmsh


@contextmanager
def gmsh_model(options: Mapping[str, float] | None = None) -> Iterator[Any]:
    gmsh, options = import_gmsh(), {**_OPTIONS, **(options or {})}
    with _LOCK:
        ours = not gmsh.isInitialized()
        if ours:
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        earlier_model = gmsh.model.getCurrent()
        earlier_options = {name: gmsh.option.getNumber(name) for name in options}
        try:
            for name, value in options.items():
                gmsh.option.setNumber(name, value)
            gmsh.model.add("cfdlink")
            yield gmsh
        except Exception as error:
            if type(error) is not Exception:  # gmsh raises the bare class
                raise
            raise ComputationError(f"gmsh failed: {error}") from error
        finally:
            if ours:
                gmsh.finalize()
            else:
                gmsh.model.remove()
                gmsh.model.setCurrent(earlier_model)
                for name, value in earlier_options.items():
                    gmsh.option.setNumber(name, value)


@contextmanager
def without_output() -> Iterator[None]:
    """OpenCASCADE prints to standard output, where a command's JSON goes."""
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
