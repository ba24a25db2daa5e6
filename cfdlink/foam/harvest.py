"""From a case folder to zeta and a verdict on it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cfdlink.errors import CfdlinkError, ComputationError
from cfdlink.foam.checks import assess
from cfdlink.foam.log import LOG_NAME, SolverLog, read_log, read_residuals
from cfdlink.foam.record import CaseRecord
from cfdlink.foam.result import CaseResult, FlowField
from cfdlink.foam.solution import Solution, read_solution


def harvest_case(folder: str | Path) -> CaseResult:
    """Read and check one case. A failed or damaged case gives a result that says why, never an exception."""
    folder = Path(folder)
    result = CaseResult(re=float("nan"), direction="", model="", cells=0, converged=False)
    try:
        record = CaseRecord.read(folder)
        result = replace(result, re=record.re, direction=record.direction, model=record.model, cells=record.cells)
        if not (folder / LOG_NAME).is_file():
            return replace(result, problem="The case has not been run.")
        log = read_log(folder)
        result = replace(
            result,
            iterations=log.iterations,
            zeta_drift=log.drift,
            openfoam_version=log.version,
            retried=(folder / "log.first-attempt").is_file(),
            log_tail=log.tail,
        )
        _require_settled(log)
        result = assess(result, read_solution(folder, record, log.iterations), log)
    except (CfdlinkError, OSError) as error:
        return replace(result, problem=str(error))
    return replace(result, log_tail="") if result.converged else result


def _require_settled(log: SolverLog) -> None:
    if log.crashed:
        raise ComputationError(f"The solver diverged in iteration {log.iterations}.")
    if not log.ended:
        raise ComputationError(f"The solver stopped after {log.iterations} iterations without finishing.")
    if log.drift is None:
        last = log.zeta[-max(len(log.zeta) // 4, 1) :]
        span = f" It still moved between {last.min():.4g} and {last.max():.4g}." if len(last) else ""
        raise ComputationError(f"zeta did not settle in {log.iterations} iterations.{span}")


def read_flow(folder: str | Path) -> FlowField:
    """The flow of a finished case, for plotting."""
    folder = Path(folder)
    record, log = CaseRecord.read(folder), read_log(folder)
    solution = read_solution(folder, record, log.iterations)
    mesh = solution.mesh
    wall = mesh.nodes[mesh.wall_nodes]
    middles = (wall[1:] + wall[:-1]) / 2
    station_x = np.unique(middles[np.diff(wall[:, 0]) > 0.3 * np.abs(np.diff(wall[:, 1])), 0])
    inlet_line, outlet_line = record.stations.lines(solution.station_pressures)
    return FlowField(
        nodes=mesh.nodes,
        cells=mesh.cells,
        centres=mesh.centres,
        velocity=solution.velocity,
        pressure=solution.pressure,
        wall=middles,
        wall_y_plus=solution.y_plus,
        wall_pressure=solution.pressure[solution.wall_cells],
        station_x=station_x,
        station_total_pressure=np.array([_total_pressure(solution, x) for x in station_x]),
        piece=record.stations.piece,
        inlet_line=inlet_line,
        outlet_line=outlet_line,
        zeta_history=log.zeta,
        residuals=read_residuals(folder),
    )


def _total_pressure(solution: Solution, x: float) -> float:
    """The mean pressure of the cross-section at ``x``, plus the dynamic pressure of its bulk velocity."""
    nodes, cells = solution.mesh.nodes, solution.mesh.cells
    behind = nodes[:, 0] > x
    cut = np.flatnonzero(behind[cells].any(axis=1) & ~behind[cells].all(axis=1))
    start, end = nodes[cells[cut]], nodes[np.roll(cells[cut], -1, axis=1)]
    sense = (start[..., 0] > x).astype(float) - (end[..., 0] > x)  # +1 on a cell's outer edge, -1 on its inner
    run = np.where(sense != 0, end[..., 0] - start[..., 0], 1)
    r = start[..., 1] + (x - start[..., 0]) / run * (end[..., 1] - start[..., 1])
    areas = np.sum(sense * r**2, axis=1)
    bulk = (solution.record.reference_diameter / 2) ** 2 / areas.sum()
    return float(np.average(solution.pressure[cut], weights=areas) + bulk**2)
