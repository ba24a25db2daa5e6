"""Decides whether a settled solution can be trusted, and what must be said about it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cfdlink.foam.domain import Solution
from cfdlink.foam.fields import SolvedCase
from cfdlink.foam.log import SolverLog
from cfdlink.foam.models import LAMINAR_UP_TO, TURBULENT_FROM, Model, resolve_model
from cfdlink.foam.result import CaseResult
from cfdlink.foam.stations import Stations
from cfdlink.notices import Notice

MAX_MASS_IMBALANCE = 1e-3
_SHAKEN_BALANCE = 0.1  # of the share by which zeta swings: the imbalance that one moment of the swing may have
CALMING_ERROR = 0.05  # of zeta: about what linearUpwind adds to LUST's on the shipped walls
FRICTION_TOLERANCE = 0.12  # against Colebrook, in the two pipes
NEGLIGIBLE = 1e-3  # of zeta: the effect of an error in a pipe's friction that is passed over
DEVELOPMENT_WARNING, DEVELOPMENT_LIMIT = 0.02, 0.10  # of zeta, or of half the faster pipe's dynamic pressure
VALIDATED_RE = (1e4, 1e6)
WALL_FUNCTIONS_FROM = 3e4


def assess(result: CaseResult, solution: Solution, log: SolverLog) -> CaseResult:
    case, record, bores = solution.case, solution.case.record, solution.bores
    model = resolve_model(case.used_model if case.stood_in else record.model)
    zeta = record.stations.zeta(solution.station_pressures)
    slopes = [line[1] for line in record.stations.lines(solution.station_pressures)]
    friction = -np.array(slopes) * bores / np.square(record.stations.velocities)
    prepared_flow = np.pi / 4 * record.reference_diameter**2 * solution.meshed_share
    imbalance = max((abs(flow / prepared_flow - 1) for flow in log.flows), default=float("nan"))
    development = _development_error(solution, zeta)
    scale = max(abs(zeta), 0.5 * max(record.stations.velocities) ** 2)
    pipe_re = record.re * record.reference_diameter / bores
    friction_errors = friction / _friction_laws(model, pipe_re / solution.roughness_factor(model)) - 1
    friction_errors[_is_only_noise(record.stations, friction_errors, friction, bores, zeta)] = 0.0

    problem, swing = None, 0.0 if log.mean is None else (log.drift or 0.0) / 2
    if abs(record.reference_diameter / case.viscosity / record.re - 1) > 1e-6:
        problem = f"The viscosity was changed, so the case no longer has Re = {record.re:g}."
    elif len(log.flows) < 2:
        problem = "The flows through the inlet and outlet were not written, so the mass balance is unknown."
    elif not imbalance <= max(MAX_MASS_IMBALANCE, _SHAKEN_BALANCE * swing / max(abs(zeta), 1e-12)):
        problem = f"The flow in or out differs from the prepared flow by {imbalance:.2%}."
    elif abs(zeta - log.zeta[-1]) > 0.01 * scale:
        problem = f"The stored fields give zeta = {zeta:.4g}, but the log ends at {log.zeta[-1]:.4g}."
    elif development > DEVELOPMENT_LIMIT * scale:
        problem = _undeveloped(f"taking them elsewhere moves zeta by {development:.3g}")
    elif _outlet_is_still_recovering(model, friction_errors, pipe_re):
        problem = _undeveloped(f"the outlet pipe's friction is {friction_errors[1]:+.0%} off, unlike the inlet pipe's")

    # The usual shift by the calmer scheme, or the one that was seen.
    shift = None if log.calmed_from is None else abs((log.mean or zeta) - log.calmed_from)
    calming = 0.0 if shift is None else max(CALMING_ERROR * abs(zeta), shift)
    notices = [
        *_range_notices(model, pipe_re),
        *_friction_notices(model, friction_errors),
        *_wall_cell_notices(model, solution),
        *solution.shape_notices(model, zeta),
        *_run_notices(case, retried=result.retried),
        *_swing_notices(log, calming / (abs(zeta) or 1.0)),
    ]
    if problem is None and development > DEVELOPMENT_WARNING * scale:
        text = _undeveloped(f"taking them elsewhere moves zeta by {development:.3g}")
        notices.append(Notice("flow-undeveloped", text, size=development / scale))
    return replace(
        result,
        model=case.used_model,
        converged=problem is None,
        zeta=zeta if problem is None else None,
        problem=problem,
        warnings=tuple(notices),
        y_plus_mean=float(np.average(solution.y_plus, weights=solution.wall_areas)),
        y_plus_max=float(solution.y_plus.max()),
        mass_imbalance=float(imbalance) if log.flows else None,
        friction_inlet=float(friction[0]),
        friction_outlet=float(friction[1]),
        development_error=development,
        calming_error=calming,
        swing=swing,
        lowest_pressure=solution.lowest_pressure if problem is None else None,
    )


def _is_only_noise(
    stations: Stations, errors: np.ndarray, friction: np.ndarray, bores: np.ndarray, zeta: float
) -> np.ndarray:
    """For each pipe. Beside a large zeta its gradient has not settled when zeta has, and does not matter either."""
    reach = np.abs(np.subtract([stations.x[0], stations.x[-1]], stations.piece)) / bores
    effect = np.abs(friction * errors / (1 + errors)) * reach * np.square(stations.velocities)
    return effect < NEGLIGIBLE * abs(zeta)


def _run_notices(case: SolvedCase, *, retried: bool) -> Iterator[Notice]:
    prepared, used = case.record.model, case.used_model
    if case.stood_in:
        yield Notice("model-stand-in", f"The OpenFOAM that ran the case has no {prepared}, so {used} stood in.")
    elif used != prepared:
        yield Notice("model-edited", f"The case was prepared and meshed for {prepared}, but edited to use {used}.")
    if retried:
        yield Notice("case-retried", "The first attempt failed; this result is from the safer settings.")


def _swing_notices(log: SolverLog, calming: float) -> Iterator[Notice]:
    if calming:
        text = (
            "zeta swung or diverged, so the case went on with a more dissipative scheme. That can move zeta by "
            f"{calming:.0%}, which counts as part of its uncertainty."
        )
        yield Notice("case-calmed", text, size=calming)
    if log.mean is not None and log.drift:
        share = log.drift / 2 / max(abs(log.mean), 1e-12)
        text = f"zeta keeps swinging by ±{share:.2%}. The result is its mean, and the swing counts as uncertainty."
        yield Notice("zeta-swings", text, size=share)


def _undeveloped(sign: str) -> str:
    return f"The flow is not developed at the stations: {sign}. Raise the mesh settings outlet_run and inlet_run."


def _outlet_is_still_recovering(model: Model, friction_errors: np.ndarray, pipe_re: np.ndarray) -> bool:
    """A model's own error shows in both pipes alike. A pipe over five times as wide as the other has no weight."""
    comparable = (model.is_laminar or pipe_re.min() >= TURBULENT_FROM) and pipe_re.max() < 5.5 * pipe_re.min()
    return bool(comparable and abs(friction_errors[1] - friction_errors[0]) > 0.4)


def _development_error(solution: Solution, zeta: float) -> float:
    """How far zeta moves when a pipe's gradient is taken over the half of its stations' span nearer the piece."""
    stations = solution.case.record.stations
    error = 0.0
    for far, near in ((0, 1), (3, 2)):
        x, pressures = list(stations.x), solution.station_pressures.copy()
        x[far], pressures[far] = solution.pressure_at((x[far] + x[near]) / 2)
        if abs(x[far] - x[near]) > 1e-3 * abs(stations.x[far] - stations.x[near]):
            error += abs(replace(stations, x=tuple(x)).zeta(pressures) - zeta)
    return error


def _range_notices(model: Model, pipe_re: np.ndarray) -> Iterator[Notice]:
    low, high = float(pipe_re.min()), float(pipe_re.max())
    if model.is_laminar:
        if high > 1.0001 * LAMINAR_UP_TO:
            text = f"The model is laminar, but Re is {high:.0f} in a pipe, where flow is turbulent."
            yield Notice("flow-not-laminar", text, size=high / LAMINAR_UP_TO - 1, out_of_range=True)
    elif low < TURBULENT_FROM:
        text = f"Re is only {low:.0f} in a pipe, where the flow may be laminar. {model.name} assumes turbulent flow."
        yield Notice("flow-not-turbulent", text, size=TURBULENT_FROM / low - 1, out_of_range=True)
    elif not model.resolved and low < WALL_FUNCTIONS_FROM:
        text = (
            f"Below Re {WALL_FUNCTIONS_FROM:g} the wall function's cell is over a tenth of the radius thick and hides "
            f"the wall's shape, so {model.name} can give a zeta that is 20 % low. Use the default model."
        )
        yield Notice("wall-function-coarse", text, out_of_range=True)
    elif (beyond := max(VALIDATED_RE[0] / high, low / VALIDATED_RE[1]) - 1) > 0.001:
        text = f"Re is outside the validated range of {VALIDATED_RE[0]:.0f} to {VALIDATED_RE[1]:.0f} in both pipes."
        yield Notice("re-not-validated", text, size=beyond, out_of_range=True)


def _friction_laws(model: Model, pipe_re: np.ndarray) -> np.ndarray:
    from fluids.friction import Clamond

    return np.array([64 / re if model.is_laminar else Clamond(max(re, LAMINAR_UP_TO), 0) for re in pipe_re.tolist()])


def _friction_notices(model: Model, errors: np.ndarray) -> Iterator[Notice]:
    """A wrong friction in the plain pipes shows a wrong pairing of model and mesh, whatever its cause."""
    law = "64/Re" if model.is_laminar else "Colebrook"
    for side, error in zip(("inlet", "outlet"), errors, strict=True):
        if abs(error) > FRICTION_TOLERANCE:
            text = f"The friction factor of the {side} pipe is {error:+.0%} off {law}."
            yield Notice("pipe-friction", text, size=error, subject=side)


def _wall_cell_notices(model: Model, solution: Solution) -> Iterator[Notice]:
    """Judged on the piece itself, since the long pipes would hide it in an average."""
    if model.is_laminar:
        return
    areas, on_piece = solution.wall_areas, solution.on_piece
    if model.resolved:
        wrong, text = solution.y_plus > 2 * model.y_plus_range[1], f"above {2 * model.y_plus_range[1]:g}, too coarse"
    else:
        wrong, text = solution.y_plus < 15, "below 15, too fine for wall functions"
    share = np.sum(areas * (wrong & on_piece)) / max(np.sum(areas * on_piece), 1e-300)
    if share > 0.25:
        text = f"On {share:.0%} of the piece's wall y+ is {text}, so {model.name} is unreliable here."
        yield Notice("y-plus", text, size=share)
