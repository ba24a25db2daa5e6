"""The true state of a case, from how it ran, what it left, and what has been changed in it since."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from cfdlink.batch import RunState, disk_is_full, log_tail, mark_finished, run_states
from cfdlink.foam.result import CaseResult
from cfdlink.notices import restored
from cfdlink.study.define.plan import CaseEntry
from cfdlink.study.states import CaseStatus
from cfdlink.study.store.case_files import (
    RESULT,
    SOLVER_LOG,
    find_edits,
    list_folder,
    log_identity,
    ran_with_other_edits,
    read_case_record,
)
from cfdlink.study.store.records import read_record, write_record

_RESULT_FIELDS = {field.name for field in fields(CaseResult)}


def examine(root: Path, entries: Sequence[CaseEntry], *, harvest: bool) -> list[CaseStatus]:
    """With ``harvest``, new output is read, checked and its result stored. Without, nothing is written."""
    runs = run_states(root, [root / entry.folder for entry in entries])
    return [_examine(root / entry.folder, entry, run, harvest) for entry, run in zip(entries, runs, strict=True)]


def _examine(case: Path, entry: CaseEntry, run: RunState, harvest: bool) -> CaseStatus:
    status = CaseStatus(
        case=entry.folder,
        part=entry.part,
        re=entry.re,
        direction=entry.direction,
        refinement=entry.refinement,
        state=run.name,
        detail=run.detail,
        log_tail=run.log_tail,
    )
    if run.active:
        return status
    record = read_case_record(case)
    if record is None or record["fingerprint"] is None:
        return replace(status, state="unprepared", detail="Its folder is missing or incomplete.", log_tail="")
    if record["fingerprint"] != entry.fingerprint:
        return replace(status, state="outdated", detail="The study has changed since it was prepared.", log_tail="")
    edits, log = find_edits(case, record), log_identity(case)
    status = replace(status, edited=tuple(sorted(edits)))
    if log is None:
        return replace(status, state="pending", detail="Its output is gone.") if run.name == "finished" else status

    stored = read_record(case / RESULT, "log", "outputs", "edits", "result")
    if stored["edits"] != edits if stored and stored["log"] == log else ran_with_other_edits(case, record, edits):
        ran_since = run.name in ("failed", "interrupted")
        return status if ran_since else replace(status, state="pending", detail="Its files have changed since it ran.")
    outputs = _outputs(case)
    result = _stored_result(stored) if stored and (stored["log"], stored["outputs"]) == (log, outputs) else None
    # A sound run that was rejected is judged again: the fault may have been an earlier reader's.
    if result is None or (harvest and not result.converged and run.name not in ("failed", "interrupted")):
        # Reading fields is slow, so a mere look at the state does it only where an earlier result is in doubt.
        if not (harvest or (case / RESULT).exists()):
            return _unchecked(case, status)
        result = _read_result(case, entry)
        if harvest and (result.converged or run.name != "interrupted"):
            write_record(case / RESULT, {"log": log, "outputs": outputs, "edits": edits, "result": result.to_dict()})
    if result.converged:
        if harvest and run.name != "finished":
            mark_finished(case)
        return replace(status, state="done", detail="", log_tail="", result=result)
    if run.name == "interrupted":
        return status
    tail = result.log_tail or run.log_tail
    return replace(status, state="failed", detail=result.problem or run.detail, log_tail=tail, result=result)


def _unchecked(case: Path, status: CaseStatus) -> CaseStatus:
    if status.state == "failed":
        return replace(status, log_tail=log_tail(case / SOLVER_LOG) or status.log_tail)
    return status if status.state == "interrupted" else replace(status, state="solved", detail="")


def _read_result(case: Path, entry: CaseEntry) -> CaseResult:
    from cfdlink.foam import harvest_case

    result = replace(harvest_case(case), re=entry.re, direction=entry.direction)
    if not result.converged and disk_is_full(case):
        return replace(result, problem=f"The disk is full. {result.problem}")
    return result


def _stored_result(stored: dict[str, Any]) -> CaseResult | None:
    try:
        values = {name: value for name, value in stored["result"].items() if name in _RESULT_FIELDS}
        return replace(CaseResult(**values), warnings=restored(values["warnings"], stored["result"].get("notices", ())))
    except (TypeError, KeyError, AttributeError):
        return None


def _outputs(case: Path) -> dict[str, int]:
    """The size of each field that the solver wrote."""
    times = [entry for entry in list_folder(case) if entry.name[0] in "123456789"]
    return {
        f"{time.name}/{entry.name}": entry.stat().st_size
        for time in times
        for entry in list_folder(time.path)
        if entry.is_file()
    }
