"""Shows on standard error how the cases are getting on: a live bar on a terminal, otherwise a line for each."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Self

from cfdlink.study.states import CaseStatus

if TYPE_CHECKING:
    from rich.progress import Progress


class Display:
    def __init__(self, total: int, *, shown: bool) -> None:
        self._total, self._shown = total, shown
        self._count = self._kept = 0
        self._bar: Progress | None = None

    def __enter__(self) -> Self:
        if self._shown and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

            columns = (
                BarColumn(),
                MofNCompleteColumn(),
                TimeElapsedColumn(),
                TextColumn("{task.description}", markup=False),
            )
            self._bar = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=2
            )
            self._task = self._bar.add_task("meshing", total=self._total)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
        if self._kept:
            self.say(f"{self._kept} of {self._total} cases had finished earlier, and were not run again.")

    def say(self, text: str) -> None:
        if self._shown:
            print(text, file=sys.stderr, flush=True)

    def doing(self, text: str) -> None:
        if self._bar:
            self._bar.update(self._task, description=text)

    def advance(self) -> None:
        self._count += 1
        if self._bar:
            self._bar.update(self._task, completed=self._count)

    def kept(self) -> None:
        self._kept += 1
        self.advance()

    def ended(self, case: CaseStatus) -> None:
        self.advance()
        outcome = f"{case.state}. {case.detail}"
        if case.state == "done" and case.result:
            outcome = f"zeta = {case.result.zeta:.4f} ({case.result.cells} cells, {case.result.iterations} iterations)"
        self.say(f"[{self._count}/{self._total}] {case.case.removeprefix('cases/')}: {outcome}")
