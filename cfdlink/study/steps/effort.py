"""What the cases that are still to be solved will cost."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from cfdlink.batch import usable_cores
from cfdlink.errors import InputError
from cfdlink.mesh.settings import MeshSettings
from cfdlink.study.define.plan import CaseEntry
from cfdlink.study.steps.prepare import PlannedFolder
from cfdlink.study.store.inputs import load_domain
from cfdlink.study.store.verdict import examine

if TYPE_CHECKING:
    from cfdlink.foam import CaseSpec

Effort = tuple[int, float]  # cells, and seconds on one core
_BYTES_A_CELL = 2000
_LONG = 60.0  # seconds


def announce(planned: PlannedFolder, jobs: int | None, backend: str, *, shown: bool) -> None:
    """Before anything is meshed or written, so that a part that is too large is refused first."""
    plan = planned.plan
    if (text := forecast(efforts(planned), plan.ranks, jobs or plan.jobs, backend)) and shown:
        reasons = [f"{part.name} is solved in 3D, since {part.reason}." for part in plan.parts[:1] if part.reason]
        print(*reasons, text, file=sys.stderr, flush=True)


def efforts(planned: PlannedFolder) -> list[Effort]:
    """Of the unfinished cases that are not always quick. Nothing is meshed, and one that is too large is refused."""
    found: dict[CaseEntry, Effort | InputError] = {}
    for entry, spec in zip(planned.plan.cases, _specs(planned), strict=True):
        try:
            if effort := spec.domain.effort(spec):
                found[entry] = effort
        except InputError as error:
            found[entry] = error
    if not found:
        return []
    left = []
    for case, own in zip(examine(planned.folder.path, list(found), harvest=False), found.values(), strict=True):
        if case.state not in ("done", "solved") and not case.active:
            if isinstance(own, InputError):
                raise own
            left.append(own)
    return left


def _specs(planned: PlannedFolder) -> list[CaseSpec]:
    plan = planned.plan
    if planned.design:
        return [planned.design.specs[case.folder] for case in plan.cases]
    domains, mesh = {part.key: load_domain(planned.folder, part) for part in plan.parts}, MeshSettings(**plan.mesh)
    return [
        replace(
            plan.flow_through(domains[case.part], case.re, case.direction),
            model=case.model,
            mesh=replace(mesh, refinement=case.refinement, y_plus=None),
        )
        for case in plan.cases
    ]


def slots_for(left: Sequence[Effort], ranks: int, jobs: int | None) -> int:
    """How many cases run at once on this machine: no more than its memory holds."""
    slots = jobs or max(usable_cores() // ranks, 1)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    largest = sorted((cells for cells, _ in left), reverse=True)
    while slots > 1 and _BYTES_A_CELL * sum(largest[:slots]) > memory:
        slots -= 1
    return slots


def forecast(left: Sequence[Effort], ranks: int, jobs: int | None, backend: str, *, always: bool = False) -> str:
    """The cells and the time in words. It is empty for a short run, unless it is wanted ``always``."""
    if not left:
        return ""
    cells, times = zip(*left, strict=True)
    at_once = len(left) if backend == "slurm" else slots_for(left, ranks, jobs)
    seconds = max(max(times), sum(times) / at_once) / ranks**0.8
    if seconds < _LONG and not always:
        return ""
    sizes = " to ".join(dict.fromkeys(f"{count:,}".replace(",", " ") for count in (min(cells), max(cells))))
    time = f"about {seconds / 60:.0f} min" if seconds >= 90 else "about a minute" if seconds > 36 else "under a minute"
    return f"{len(cells)} case{'s' * (len(cells) > 1)} of {sizes} cells. From the start that takes {time}."
