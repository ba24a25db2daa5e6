"""The JSON records of an output folder."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any

from cfdlink.errors import InputError
from cfdlink.files import write_atomic

FORMAT_VERSION = 3


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def write_record(path: Path, data: dict[str, Any]) -> None:
    write_atomic(path, json.dumps({"format_version": FORMAT_VERSION, **_finite(data)}, indent=1) + "\n")


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_record(path: Path, *keys: str) -> dict[str, Any] | None:
    """None if the file is missing, cut short, or lacks one of ``keys``. A newer format is refused."""
    try:
        data = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    version = data.pop("format_version", None) if isinstance(data, dict) else None
    if type(version) is not int:
        return None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; this cfdlink reads {FORMAT_VERSION}. Upgrade cfdlink.")
    return data if all(key in data for key in keys) else None
