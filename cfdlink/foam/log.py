"""Reads a solver's log."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cfdlink.geometry.plane import Floats

LOG_NAME = "log.solver"
_TAIL_LINES = 25


@dataclass(frozen=True, eq=False)
class SolverLog:
    iterations: int
    zeta: Floats  # one value an iteration, as Allrun followed it
    drift: float | None  # the span of zeta when it was found settled; None if it never was
    flows: tuple[float, ...]  # through the inlet and the outlet of the wedge, at the end
    ended: bool
    crashed: bool
    version: str
    tail: str


def read_log(folder: Path) -> SolverLog:
    text = (folder / LOG_NAME).read_text(errors="replace")
    times = re.findall(r"^Time = (\d+)", text, re.MULTILINE)
    settled = re.search(r"^zeta has settled: it moved by (\S+) in", text, re.MULTILINE)
    version = re.search(r"OPENFOAM=(\d+)|Version: +(v?\d\S*)", text)
    return SolverLog(
        iterations=int(times[-1]) if times else 0,
        zeta=np.array(re.findall(r"^zeta = (\S*[\dnf])\n", text, re.MULTILINE), dtype=float),
        drift=float(settled[1]) if settled else None,
        flows=tuple(abs(float(flow)) for flow in re.findall(r"sum\((?:in|out)let\) of phi = (\S+)\n", text)[-2:]),
        ended=re.search(r"^End$", text[-500:], re.MULTILINE) is not None,
        crashed=re.search(r"sigHandler|zeta has diverged", text) is not None,
        version=(f"v{version[1]}" if version[1] else version[2]) if version else "",
        tail="\n".join([line for line in text[-20000:].splitlines() if line.strip()][-_TAIL_LINES:]),
    )


def read_residuals(folder: Path) -> dict[str, Floats]:
    """Each equation's initial residual by iteration, but for the wedge's meaningless out-of-plane velocity."""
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
