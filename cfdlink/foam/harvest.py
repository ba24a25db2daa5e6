"""From a case folder to zeta and a verdict on it."""

from dataclasses import replace
from pathlib import Path

from cfdlink.errors import CfdlinkError, ComputationError
from cfdlink.foam.checks import assess
from cfdlink.foam.distribution import loss_distribution
from cfdlink.foam.log import LOG_NAME, SolverLog, read_log, read_residuals
from cfdlink.foam.record import CaseRecord
from cfdlink.foam.result import CaseResult, FlowField
from cfdlink.foam.solution import read_solution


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
        solution = read_solution(folder, record, log.iterations)
        result = assess(result, solution, log)
    except (CfdlinkError, OSError) as error:
        return replace(result, problem=str(error))
    if not result.converged:
        return result
    shares = {} if solution.swept else loss_distribution(solution, folder / str(log.iterations)).shares
    return replace(result, log_tail="", shares=shares)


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
    return FlowField(
        nodes=mesh.nodes,
        cells=mesh.cells,
        centres=mesh.centres,
        velocity=solution.velocity,
        pressure=solution.pressure,
        wall=middles,
        wall_y_plus=solution.y_plus,
        wall_pressure=solution.pressure[solution.wall_cells],
        piece=record.stations.piece,
        zeta=record.stations.zeta(solution.station_pressures),
        distribution=loss_distribution(solution, folder / str(log.iterations)),
        zeta_history=log.zeta,
        residuals=read_residuals(folder),
    )
