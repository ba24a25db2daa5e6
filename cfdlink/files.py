"""Atomic writes: a reader sees the old file or the new one, never a part."""

import os
import uuid
from pathlib import Path

from cfdlink.errors import ComputationError, InputError


def write_atomic(path: Path, content: str | bytes, *, executable: bool = False) -> None:
    """Write ``content`` (text as UTF-8) to ``path``, making its folder if need be."""
    data = content.encode() if isinstance(content, str) else content
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(scratch, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o777 if executable else 0o666)
        try:
            with os.fdopen(descriptor, "wb") as stream:
                stream.write(data)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except (PermissionError, IsADirectoryError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    except OSError as error:
        raise ComputationError(f"Cannot write {path}: {error.strerror}.") from error
