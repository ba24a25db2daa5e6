"""Reads what a run says of itself: the solver's log, and the tables of its function objects."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cfdlink.foam.failure import explain_failure
from cfdlink.foam.pyfoam import importing_pyfoam
from cfdlink.geometry.plane import Floats

LOG_NAME = "log.solver"
_TAIL_LINES = 25
_NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"


@dataclass(frozen=True, eq=False)
class SolverLog:
    iterations: int
    zeta: Floats  # one value an iteration, as Allrun followed it
    drift: float | None  # the span of zeta when it was found settled; None if it never was
    mean: float | None  # of a zeta that swings, by ``drift``, and does not settle
    calmed_from: float | None  # the mean of the first swing, if that led to a more dissipative scheme
    flows: tuple[float, ...]  # through the inlet and the outlet, at the end
    failure: str  # why the solver did not come to its end; empty if it did
    version: str
    tail: str


def read_log(folder: Path) -> SolverLog:
    text = (folder / LOG_NAME).read_text(errors="replace")
    times = list(re.finditer(r"^Time = (\d+)", text, re.MULTILINE))
    first, last = (times[0].start(), times[-1].start()) if times else (0, 0)
    iterations = int(times[-1][1]) if times else 0
    end = re.compile(r"^End\s*$", re.MULTILINE).search(text, last)
    # The Foundation's releases report on the start fields too, and MPI may say anything after the end.
    run = text[first : end.start() if end else None]
    remedy, _, last_stage = run.rpartition("system/calmer:")[2].partition("\n")
    settled = re.search(
        r"^zeta has (?:settled|a mean of (\S+)): it (?:moved|swings) by (\S+) in", last_stage, re.MULTILINE
    )
    swing = re.search(r"^zeta swings about (\S+)", run, re.MULTILINE)
    numbered, named = re.search(r"OPENFOAM=(\d+)", text), re.search(r"Version: +(\S+)", text)
    flows = [_flow(folder, patch, iterations, text[last:]) for patch in ("inlet", "outlet")]
    crashed = re.search(r"sigHandler|zeta has diverged", run) is not None
    zeta = np.array(re.findall(r"^zeta = (\S*[\dnf])\n", run, re.MULTILINE), dtype=float)
    calmed_from = float(swing[1]) if swing and "fvSchemes" in remedy else None
    schemes = folder / "system/retry/fvSchemes"
    if calmed_from is None and settled and schemes.is_file() and b"linearUpwindV" in schemes.read_bytes():
        calmed_from = float(settled[1] or zeta[-1])  # the usual scheme diverged, so no shift was seen
    return SolverLog(
        iterations=iterations,
        zeta=zeta,
        drift=float(settled[2]) if settled else None,
        mean=float(settled[1]) if settled and settled[1] else None,
        calmed_from=calmed_from,
        flows=tuple(flow for flow in flows if flow is not None),
        failure=explain_failure(text[last:], iterations) if crashed or end is None else "",
        version=f"v{numbered[1]}" if numbered else named[1] if named else "",
        tail="\n".join([line for line in text[-20000:].splitlines() if line.strip()][-_TAIL_LINES:]),
    )


def _flow(folder: Path, patch: str, iteration: int, last_lines: str) -> float | None:
    """From the function object's own table, which every release writes alike. The log serves a copy without it."""
    for table in sorted(folder.glob(f"postProcessing/{patch}Flow/*/*.dat")):
        if row := re.search(rf"^{iteration}\s(?:.*\s)?({_NUMBER})[ \t]*\n", table.read_text(errors="replace"), re.M):
            return abs(float(row[1]))
    said = re.search(rf"sum\(\W*{patch}\W*\) of phi = ({_NUMBER})\s*\n", last_lines)
    return abs(float(said[1])) if said else None


def read_residuals(folder: Path) -> dict[str, Floats]:
    """Each equation's initial residual by iteration, but for the wedge's meaningless out-of-plane velocity."""
    with importing_pyfoam():
        from PyFoam.LogAnalysis.FoamLogAnalyzer import FoamLogAnalyzer
        from PyFoam.LogAnalysis.LinearSolverLineAnalyzer import GeneralLinearSolverLineAnalyzer

    analyzer, solves = FoamLogAnalyzer(), GeneralLinearSolverLineAnalyzer(doTimelines=True, doFiles=False)
    analyzer.addAnalyzer("solves", solves)
    with (folder / LOG_NAME).open(errors="replace") as log:
        for line in log:
            if line.startswith("Time = ") or "Solving for" in line:
                analyzer.analyzeLine(line.strip().removesuffix("s"))  # the Foundation's times end in a unit
    names = [name for name in solves.lines.getValueNames() if "_" not in name and name != "Uz"]
    return {name: np.array(solves.lines.getValues(name), dtype=float) for name in names}
