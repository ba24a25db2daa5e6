"""What a stage can start from: a study file, a profile, a Study, or an output folder."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from cfdlink.errors import InputError
from cfdlink.study.define.plan import slug
from cfdlink.study.define.study import Part, Study
from cfdlink.study.store.folder import Folder

if TYPE_CHECKING:
    from cfdlink.geometry import Profile

Source: TypeAlias = "Study | Profile | str | os.PathLike[str]"
Out: TypeAlias = "str | os.PathLike[str] | None"


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file (``.toml``), or make the default study of a profile's table."""
    path = Path(path)
    if path.suffix.lower() == ".toml":
        from cfdlink.study.define.file import read_study_file

        return read_study_file(path)
    from cfdlink.geometry import read_profile

    return Study(parts=[Part(read_profile(path))], name=path.stem, out=Path("out", path.stem))


def locate(source: Source, out: Out) -> tuple[Study | None, Folder]:
    """The study, unless only a prepared folder was named, and its output folder."""
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if not path.exists():
            raise InputError(f"There is no file or folder {path}.")
        if path.is_dir():
            if out is not None and Path(out).resolve() != path.resolve():
                raise InputError(f"{path} is an output folder already, so no other can be given.")
            return None, Folder(path)
        study = read_study(path)
    else:
        study = source if isinstance(source, Study) else Study(parts=[Part(source)], name=source.name)
    return study, Folder(Path(out or study.out or Path("out", slug(study.name))).expanduser())
