"""What a search has proposed and found. A trial is recorded before it runs, so a killed search goes on with it."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field

from cfdlink.errors import InputError
from cfdlink.report.gain import Trial
from cfdlink.study.define.plan import CaseEntry
from cfdlink.study.store.folder import Folder
from cfdlink.study.store.records import read_record, write_record

ORIGINAL = "original"
_NAME = "search.json"


@dataclass(kw_only=True)
class SearchRecord:
    problem: str  # a digest of all that decides a trial's zeta
    re: float
    envelope: list[list[float]]  # x, r_min and r_max, from pipe to pipe
    trials: list[Trial] = field(default_factory=list)  # the original, the plain wall, and the others in turn
    cases: list[CaseEntry] = field(default_factory=list)  # all that have ended
    second_model: str = ""  # that the finalists were solved with
    cones_left_straight: int = 0

    @classmethod
    def find(cls, folder: Folder) -> SearchRecord | None:
        data = read_record(folder.records / _NAME, "trials", "cases")
        if data is None:
            return None
        try:
            data["trials"] = [Trial(**trial | {"point": tuple(trial["point"])}) for trial in data["trials"]]
            data["cases"] = [CaseEntry(**case) for case in data["cases"]]
            return cls(**data)
        except (TypeError, KeyError):
            return None

    @classmethod
    def read(cls, folder: Folder) -> SearchRecord:
        if record := cls.find(folder):
            return record
        raise InputError(
            f"{folder.records / _NAME} is missing or damaged. Give the `cfdlink optimise` command again; finished "
            "cases are kept."
        )

    def store(self, folder: Folder) -> None:
        write_record(folder.records / _NAME, asdict(self))
