"""How far a study's cases have got, as `status`, `prepare` and `submit` report it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from textwrap import indent
from typing import Any

from cfdlink.foam.result import CaseResult
from cfdlink.notices import HasNotices, notice_keys
from cfdlink.showing import Shown

STATES = (
    "done",  # harvested, and its zeta passed the checks
    "solved",  # the solver has ended, and the result is not checked yet
    "running",
    "queued",
    "pending",
    "failed",
    "interrupted",
    "outdated",
    "unprepared",
    "unknown",  # it is with Slurm, which does not answer
)
_LOGS_SHOWN, _CASES_SHOWN = 3, 10


@dataclass(frozen=True, kw_only=True)
class CaseStatus(Shown):
    case: str  # its folder, relative to the output folder
    part: str
    re: float
    direction: str
    refinement: float
    state: str  # one of STATES
    detail: str = ""
    log_tail: str = ""
    edited: tuple[str, ...] = ()  # input files that a user has changed
    result: CaseResult | None = None

    _shown = ("case", "state", "detail")

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running", "unknown")


def describe_cases(cases: Iterable[CaseStatus]) -> str:
    """One line a case, with the end of the log for the first few."""
    lines, logs = [], 0
    cases = sorted(cases, key=lambda case: case.state != "failed")
    for case in cases[:_CASES_SHOWN]:
        edits = f" Changed by hand: {', '.join(case.edited)}." * bool(case.edited)
        lines.append(f"  {case.case}: {case.state}. {case.detail}{edits}".rstrip())
        if case.log_tail and (logs := logs + 1) <= _LOGS_SHOWN:
            lines.append(indent(case.log_tail, "    | "))
    if len(cases) > _CASES_SHOWN:
        lines.append(f"  and {len(cases) - _CASES_SHOWN} more; `cfdlink status --all` lists them.")
    return "\n".join(lines)


@dataclass(frozen=True, kw_only=True)
class StudyStatus(HasNotices):
    """The state of every case of a study.

    Attributes:
        out: The output folder.
        cases: Each with its ``case`` folder, ``re``, ``direction``, ``state`` and ``detail``. ``counts`` sums them up.
        cancelled: How many tasks `cancel` took from Slurm.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    out: Path
    cases: tuple[CaseStatus, ...]
    cancelled: int | None = None
    warnings: tuple[str, ...] = ()

    _shown = ("out", "cases")

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(case.state for case in self.cases)
        return {state: found[state] for state in STATES}

    def to_dict(self) -> dict[str, Any]:
        cases = [
            {key: value for key, value in vars(case).items() if key != "result"}
            | {"zeta": case.result.zeta if case.result else None}
            for case in self.cases
        ]
        cancelled = {} if self.cancelled is None else {"cancelled": self.cancelled}
        return {"out": self.out, "counts": self.counts, **cancelled, "cases": cases, **notice_keys(self.warnings)}


@dataclass(frozen=True, kw_only=True)
class Submission(HasNotices):
    """What went to Slurm.

    Attributes:
        out: The output folder.
        script: It submits what is unfinished, with no need of cfdlink.
        job_script: What each task runs.
        cases: How many were submitted; in a dry run, how many would be.
        jobs: Slurm's id of each array.
        waiting: How many cases found no room in the queue.
        dry_run: Whether only the files were written.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    out: Path
    script: Path
    job_script: Path
    cases: int
    jobs: tuple[str, ...] = ()
    waiting: int = 0
    dry_run: bool = False
    warnings: tuple[str, ...] = ()

    _shown = ("out", "cases", "jobs", "waiting", "dry_run")

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | notice_keys(self.warnings)
