"""What a stage can start from: a study file, a profile, a part, a Study, or an output folder."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from cfdlink.errors import InputError
from cfdlink.study.define.plan import slug
from cfdlink.study.define.study import CHOICES, ENDS, Part, Study, choose
from cfdlink.study.store.folder import Folder
from cfdlink.units.quantities import located

if TYPE_CHECKING:
    from cfdlink.geometry import PartBore, Profile
    from cfdlink.study.define.part_file import PartFile

Source: TypeAlias = "Study | Profile | PartBore | str | os.PathLike[str]"
Out: TypeAlias = "str | os.PathLike[str] | None"
PortChoice: TypeAlias = "int | str | Sequence[float | str] | None"
_FOR_ANY_STUDY = ("geometry", *ENDS)  # the other options of a part go with its file alone


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file (``.toml``), or make the default study of a profile's table or a part's file.

    A part has its profile where one is found. Whether that is true enough to be revolved is decided when it is run.

    Args:
        path: The file. The paths in a study file are relative to it.
    """
    from cfdlink.study.geometry_choice import as_read

    draft = _draft(Path(path), {})
    with located(draft.place):
        return Study(parts=as_read(draft.parts), **draft.settings)


@dataclass(frozen=True)
class _Draft:
    """A study whose CAD and CT files are not read yet: how they are depends on its folder."""

    parts: Sequence[Part | PartFile]
    settings: dict[str, Any]  # the other fields of its Study
    place: str = ""  # for errors

    def folder(self, out: Out) -> Folder:
        return Folder(Path(out or self.settings.get("out") or Path("out", slug(self.settings["name"]))).expanduser())


def _draft(source: Source, options: Mapping[str, Any]) -> _Draft:
    from cfdlink.geometry import PartBore
    from cfdlink.study.define.part_file import read_source

    if isinstance(source, Study):
        return _Draft(source.parts, {name: value for name, value in vars(source).items() if name != "parts"})
    if not isinstance(source, str | os.PathLike):
        part = Part(source.profile, bore=source) if isinstance(source, PartBore) else Part(source)
        return _Draft([part], {"name": part.profile.name})
    if (path := Path(source)).suffix.lower() == ".toml":
        from cfdlink.study.define.file import read_study_file

        return _Draft(*read_study_file(path), str(path))
    return _Draft([read_source(path, options, path.stem)], {"name": path.stem, "out": Path("out", path.stem)})


def _is_wall_file(source: Source) -> bool:
    return (
        isinstance(source, str | os.PathLike) and Path(source).suffix.lower() != ".toml" and not Path(source).is_dir()
    )


def part_options(source: Source, out: Out, arguments: Mapping[str, Any], *, afresh: bool) -> dict[str, Any]:
    """How to read a part's file, as plain values. Unless a stage starts ``afresh``, those it was prepared with hold."""
    from cfdlink.geometry.profile_file import PartOptions

    is_file = _is_wall_file(source)
    options: dict[str, Any] = {}
    if not afresh and out and (plan := Folder(Path(out)).stored_plan()):
        stored = plan.overrides.get("part", {})
        options |= {name: value for name, value in stored.items() if is_file or name in _FOR_ANY_STUDY}
    for name in (*PartOptions.__annotations__, *_FOR_ANY_STUDY):
        if (value := arguments.get(name)) is not None:
            value = choose(name, value) if name in CHOICES else value
            options[name] = value.tolist() if hasattr(value, "tolist") else value
    options = {name: value for name, value in options.items() if value is not False}
    if not is_file and (given := [name for name in options if name not in _FOR_ANY_STUDY]):
        raise InputError(
            f"{' and '.join(given)} can only be given with a CAD or CT file. In a study file they go into [profile]."
        )
    return options


def _named_folder(source: Source, out: Out) -> Folder | None:
    if not isinstance(source, str | os.PathLike):
        return None
    if not (path := Path(source)).exists():
        raise InputError(f"There is no file or folder {path}.")
    if path.is_dir() and out is not None and Path(out).resolve() != path.resolve():
        raise InputError(f"{path} is an output folder already, so no other can be given.")
    return Folder(path) if path.is_dir() else None


def folder_of(source: Source, out: Out) -> Folder:
    return _named_folder(source, out) or _draft(source, {}).folder(out)


def locate(
    source: Source, out: Out, arguments: Mapping[str, Any], *, afresh: bool
) -> tuple[Study | None, Folder, dict[str, Any]]:
    """The study, unless only a prepared folder was named, its output folder, and the `part_options` that hold."""
    from cfdlink.study.geometry_choice import GeometryChoice

    options = part_options(source, None, arguments, afresh=True)
    if folder := _named_folder(source, out):
        return None, folder, options
    draft = _draft(source, options)
    folder = draft.folder(out)
    options = part_options(source, folder.path, arguments, afresh=afresh)
    stored = folder.stored_plan()
    settings = [draft.settings, stored.overrides if stored and not afresh else {}, arguments]
    why_not_3d = ""
    if draft.settings.get("tolerances"):
        why_not_3d = "a tolerance study moves a round wall"
    elif any(given.get("between") is not None for given in settings):
        why_not_3d = "--between names two stations of a straight bore"
    choice = GeometryChoice(options=options, why_not_3d=why_not_3d, stored=stored)
    with located(draft.place):
        return Study(parts=choice.parts(draft.parts, None if afresh else folder), **draft.settings), folder, options
