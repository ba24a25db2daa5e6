"""What a plan of cases is for. The steps are the same for each purpose, and ask it for what differs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from cfdlink.notices import Notice
from cfdlink.study.define.plan import CaseEntry, Plan
from cfdlink.study.results import StudyResult
from cfdlink.study.store.folder import Folder


@dataclass(frozen=True, eq=False)
class Purpose:
    """By itself that of `run`: a sweep over Re that gives a curve. `cfdlink.study.pipeline` lists the others."""

    folder: Folder
    plan: Plan

    name: ClassVar[str] = "sweep"
    fewest_re: ClassVar[int] = 2  # for a curve
    promises_curve: ClassVar[bool] = True

    def earlier_cases(self) -> Sequence[CaseEntry]:
        """Those of earlier plans that the folder's status lists too."""
        return ()

    def cancel(self) -> None:
        """Called before the folder's tasks on Slurm are ended."""

    def require_results(self) -> None:
        """Refuse a folder whose cases do not make a result yet."""

    def notices(self) -> Iterable[Notice]:
        """What must be said of all its results."""
        return ()

    def curve_notices(self) -> Iterable[Notice]:
        """Those that qualify zeta, and so go with its curve."""
        return ()

    def provenance(self) -> dict[str, Any]:
        return {}

    def arrange(self, result: StudyResult) -> StudyResult:
        """Of the harvested points, before they are fitted."""
        return result

    def report_content(self, result: StudyResult) -> dict[str, Any]:
        """Fields of `ReportContent`, to add or to replace."""
        return {}

    def complete(self, result: StudyResult) -> StudyResult:
        return result
