"""Finds the templates, examples and scans, in a wheel or in a checkout."""

from pathlib import Path
from typing import Literal


def resource_folder(name: Literal["templates", "examples", "scans"]) -> Path:
    package = Path(__file__).resolve().parent
    installed = package / "_data" / name
    return installed if installed.is_dir() else package.parent / name
