"""Finds the templates, examples and scans, in a wheel or in a checkout."""

from pathlib import Path
from typing import Literal

from cfdlink.errors import InputError
from cfdlink.files import write_atomic


def resource_folder(name: Literal["templates", "examples", "scans"]) -> Path:
    package = Path(__file__).resolve().parent
    installed = package / "_data" / name
    return installed if installed.is_dir() else package.parent / name


def copy_examples(folder: str | Path) -> list[Path]:
    """Copy the example studies, lines, networks and scans to ``folder``, and return the files.

    If a file of the same name and other content is in the way, nothing is written.

    Args:
        folder: It is made if need be.
    """
    folder = Path(folder)
    copies = {
        target / source.relative_to(origin): source.read_bytes()
        for origin, target in ((resource_folder("examples"), folder), (resource_folder("scans"), folder / "scans"))
        for source in sorted(origin.rglob("*"))
        if source.is_file() and "out" not in source.relative_to(origin).parts
    }
    for path, content in copies.items():
        if path.exists() and (not path.is_file() or path.read_bytes() != content):
            raise InputError(f"{path} exists and differs from the example, so nothing was copied. Name another folder.")
    for path, content in copies.items():
        write_atomic(path, content)
    return list(copies)
