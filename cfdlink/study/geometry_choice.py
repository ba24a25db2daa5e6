"""Whether each part of a study is revolved or solved in 3D."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cfdlink.errors import ComputationError, InputError
from cfdlink.geometry import PartBore
from cfdlink.notices import Notice, Notices
from cfdlink.study.define.part_file import PartFile
from cfdlink.study.define.plan import Plan
from cfdlink.study.define.study import ASKED, ENDS, IN_3D, REVOLVED, Part, geometry_of, in_3d
from cfdlink.study.store.folder import Folder
from cfdlink.study.store.inputs import load_part

_FOLDER = "its output folder holds it so. To solve it in 3D, give --geometry 3d and another --out"


def as_read(sources: Sequence[Part | PartFile]) -> list[Part]:
    """Before it is known where they are solved: revolved wherever that is possible and allowed."""
    parts = []
    for source in sources:
        if isinstance(source, PartFile):
            _ = source.digest  # now, since the file may be gone by the time that the study is run
            if isinstance(source.bore, PartBore) and source.options.get("geometry") != IN_3D:
                source = source.as_profile()
            else:
                source = GeometryChoice().part(source)
            Notices(source.warnings).issue()
        parts.append(source)
    return parts


@dataclass(frozen=True, kw_only=True)
class GeometryChoice:
    options: Mapping[str, Any] = field(default_factory=dict)  # the stage's, which take the place of each part's own
    why_not_3d: str = ""  # for any part of this study
    stored: Plan | None = None  # that its folder has so far

    def parts(self, sources: Sequence[Part | PartFile], kept_in: Folder | None) -> list[Part]:
        """Raises the warnings of each reading that is new."""
        origins = [self._origin(source) for source in sources]
        parts = (kept_in and self._kept(origins, kept_in)) or [self.part(origin) for origin in origins]
        if any(part.whole for part in parts):
            # Two methods would add their difference to the spread of the parts.
            alike = "another part of its study needs 3D"
            parts = [part if part.solid else self.part(o, alike) for part, o in zip(parts, origins, strict=True)]
        for source, part in zip(sources, parts, strict=True):
            said = source.warnings if isinstance(source, Part) else ()
            Notices(text for text in part.warnings if text not in said).issue()
        return parts

    def _origin(self, source: Part | PartFile) -> Part | PartFile:
        """A part from `read_study` goes back to its file, unless its wall has been changed since."""
        if isinstance(source, Part) and (file := source.file):
            wall = source.profile
            if source.bore and source.bore.profile.digest != wall.digest:
                source = replace(source, file=None)
            elif (wall.name, wall.synthetic) == (file.name, file.is_synthetic):
                source = file
            else:
                source = replace(file, name=wall.name, synthetic=wall.synthetic)
        if isinstance(source, PartFile):
            return source.with_options(self.options)
        if given := [name for name in ENDS if name in self.options]:
            raise InputError(f"{' and '.join(given)} can only be given with a CAD or CT file.")
        return source

    def _kept(self, origins: Sequence[Part | PartFile], folder: Folder) -> list[Part]:
        """The later stages take the folder's own reading of the same files, which saves reading them again."""
        files = [origin for origin in origins if isinstance(origin, PartFile)]
        if (stored := self.stored) is None or len(files) < len(origins):
            return []
        if [file.digest for file in files] != [entry.source for entry in stored.real_parts]:
            return []
        try:
            pairs = zip(stored.real_parts, files, strict=True)
            parts = [replace(load_part(folder, entry), file=file) for entry, file in pairs]
        except InputError:
            return []
        return [] if self.why_not_3d and any(part.solid for part in parts) else parts

    def part(self, origin: Part | PartFile, why: str = "") -> Part:
        """``why`` is a reason to solve it in 3D that lies outside the part."""
        if isinstance(origin, PartFile):
            return self._from_file(origin, why)
        geometry = self.options.get("geometry")
        if geometry == REVOLVED and origin.solid:
            if origin.whole:
                raise InputError(f"{origin.profile.name} cannot be revolved without its file.")
            return replace(origin, solid=None, reason=ASKED)
        part = in_3d(origin, why or ASKED) if why or geometry == IN_3D else origin
        if part.solid:
            self._refuse(part.profile.name, self.why_not_3d)
        return part

    def _from_file(self, file: PartFile, why: str) -> Part:
        geometry, bore = file.options.get("geometry"), file.bore
        if geometry == REVOLVED:
            return file.as_profile(ASKED)
        why = ASKED if geometry == IN_3D else file.why_not_revolved or why
        if not why:
            return file.as_profile("its bore is a body of revolution")
        why_not = self.why_not_3d or file.why_not_3d
        if geometry == IN_3D or not isinstance(bore, PartBore):
            if file.format == "DXF":  # which is a body of revolution, or nothing
                part = file.as_profile()
                self._refuse(file.path.name, self.why_not_3d)
                return in_3d(part, why)
            if why_not and geometry != IN_3D and isinstance(file.ports, InputError):
                return file.as_profile()  # which says why it has no profile either
            self._refuse(file.path.name, why_not)
            return file.as_solid(why)
        if not (why_not := why_not or _why_not_here(bore, self.stored)):
            try:
                return file.as_solid(why)
            except InputError as error:
                why_not = f"its passage could not be made out in 3D: {file.bare(error).rstrip('.')}"
        text = f"Although {why}, the part is revolved, since {why_not}."
        return file.as_profile(why_not.partition(". ")[0], Notice("kept-revolved", text, place=file.path.name))

    @staticmethod
    def _refuse(name: str, why_not_3d: str) -> None:
        if why_not_3d:
            raise InputError(f"{name} cannot be solved in 3D, since {why_not_3d}.")


def _why_not_here(bore: PartBore, stored: Plan | None) -> str:
    """No finished case is given up for another geometry that nobody asked for."""
    from cfdlink.foam import find_openfoam
    from cfdlink.foam.domains import KINDS

    entries = stored.real_parts if stored else []
    if any(entry.digest == bore.profile.digest for entry in entries):
        return _FOLDER
    if not any(geometry_of(KINDS[entry.kind]) == IN_3D for entry in entries):
        try:
            find_openfoam()
        except ComputationError:
            return "this machine has no OpenFOAM to mesh it in 3D"
    return ""
