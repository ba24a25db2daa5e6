"""`optimise`, and what it returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfdlink.errors import InputError
from cfdlink.notices import HasNotices, Notice, Notices, notice_keys
from cfdlink.report.gain import Improvement
from cfdlink.study.define.study import REVOLVED, LineTask, Study, choose, domain_of, parse_overrides
from cfdlink.study.pipeline import check_jobs, finish
from cfdlink.study.results import StudyResult
from cfdlink.study.search.outcome import Search, find_improvement
from cfdlink.study.sources import Out, PortChoice, Source, locate
from cfdlink.study.steps.export import publish_geometry
from cfdlink.study.steps.prepare import PlannedFolder
from cfdlink.study.store.folder import Folder
from cfdlink.study.store.inputs import load_domain, load_profile
from cfdlink.study.store.study import load_study
from cfdlink.units import Quantities, Quantity, parse_quantity

if TYPE_CHECKING:
    from cfdlink.geometry import Envelope, Profile

DEFAULT_RUNS = 80


@dataclass(frozen=True, kw_only=True, eq=False)
class OptimisationResult(Improvement, HasNotices):
    """The best wall against the original. `zeta_before`, `zeta_after` and `verdict` give the gist.

    Attributes:
        re: The Reynolds number that the search was made at.
        direction: Of every zeta here: ``"forward"``, ``"reverse"`` or ``"mean"``.
        envelope: The room for the wall, from pipe to pipe.
        before: The original ``wall``, its ``zeta``, the ``uncertainty``, its ``second_zeta`` and ``model``.
        after: The same for the best wall.
        trials: The original, the straight cones and the others, each with its ``model``, ``zeta`` or ``problem``.
        runs: The number of CFD runs in all.
        second_model: That of each ``second_zeta``.
        second_re: At which it solved both walls; None if it did not.
        line: A line's pressure drop [Pa] and charge [kg] with each wall, and its charge at equal drop.
        profile: The best wall's table.
        step: Its fluid as a solid.
        dxf: Its drawing.
        study: The best wall's own study, with its curve, coefficient file and report.
        warnings: All that must be known of the result.
    """

    profile: Path
    step: Path
    dxf: Path
    study: StudyResult
    warnings: tuple[str, ...] = ()

    _shown = ("re", "direction", "zeta_before", "zeta_after", "gain_is_inside_band", "runs", "profile")

    def check(self) -> None:
        """Raise ComputationError unless every run that confirms the best wall has a result."""
        self.study.check()

    def to_dict(self) -> dict[str, Any]:
        facts = ["profile", "zeta_before", "zeta_after", "runs", "step", "dxf", "re", "direction", "gain"]
        facts += ["gain_is_inside_band", "second_model", "second_re", "second_model_agrees", "verdict"]
        sides = {"before": self.before, "after": self.after}
        return {
            **{key: getattr(self, key) for key in facts},
            **{
                f"{key}_{side}": getattr(sides[side], key)
                for key in ("uncertainty", "second_zeta", "model")
                for side in sides
            },
            **{key: getattr(self.study, key) for key in ("out", "coefficients", "report", "reference_diameter", "ok")},
            "best_trial": self.after.wall.name,
            "trials": [asdict(trial) for trial in self.trials],
            "line": self.line and asdict(self.line),
            "study": self.study.to_dict(),
            **notice_keys(self.warnings),
        }


def optimise(
    source: Source,
    *,
    envelope: Envelope | str | Path,
    re: Quantities | None = None,
    out: Out = None,
    max_flank: Quantity | None = None,
    min_radius: Quantity | None = None,
    direction: str | None = None,
    runs: int = DEFAULT_RUNS,
    line: LineTask | None = None,
    backend: str | None = None,
    jobs: int | None = None,
    report: bool = True,
    progress: bool = False,
    reference_diameter: Quantity | None = None,
    between: Quantities | None = None,
    model: str | None = None,
    refinement: Quantity | None = None,
    grid_study: bool | str | None = None,
    openfoam: str | None = None,
    quick: bool | None = None,
    unit: str | None = None,
    flip: bool | None = None,
    axis: str | Sequence[float] | None = None,
    crop: Quantities | None = None,
    inlet_bore: Quantity | None = None,
    outlet_bore: Quantity | None = None,
    sockets: Quantities | None = None,
    solid: str | None = None,
    inlet: PortChoice = None,
    outlet: PortChoice = None,
) -> OptimisationResult:
    """Search an envelope for the wall that loses least, confirm it, and write it with its curve and report.

    Called again, it goes on where it stopped. The arguments from ``backend`` on are those of `run`.

    Args:
        source: The original wall, as anything that `run` takes.
        envelope: The room for the wall, or its table of ``x_mm,r_min_mm,r_max_mm``.
        re: The Reynolds number to search at. Of several it is the highest, and the curve spans them all. Default:
            the highest of the study or its line.
        out: The output folder. Default: that of `run`, with ``-optimised`` added.
        max_flank: The greatest angle of the free wall to the axis, in radians or as text such as ``"30 deg"``.
        min_radius: The smallest radius to which the free wall can be bent, in m or as text such as ``"0.5 mm"``.
        direction: ``"forward"``, ``"reverse"`` or ``"both"``, the default, which minimises their mean.
        runs: The most CFD runs in all. Each direction is a run, and those for the curve and the band count too.
        line: A line to predict with both walls. Default: the study's.
    """
    arguments = dict(locals())
    from cfdlink.geometry import Envelope, read_envelope
    from cfdlink.geometry.forming import Forming
    from cfdlink.study.search.problem import Problem
    from cfdlink.study.search.trials import Searcher

    check_jobs(jobs)
    if not isinstance(runs, int):
        raise InputError(f"The budget of runs must be a whole number, not {runs!r}.")
    forming = Forming(
        None if max_flank is None else parse_quantity(max_flank, "angle", name="steepest flank"),
        None if min_radius is None else parse_quantity(min_radius, "length", name="smallest radius"),
    )
    envelope = envelope if isinstance(envelope, Envelope) else read_envelope(envelope)
    study, folder = _locate(source, out, arguments)
    overrides = parse_overrides(arguments)
    given_re = overrides.pop("re") if len(overrides.get("re", ())) == 1 else overrides.get("re")
    backend = choose("backend", backend or study.backend)
    study = replace(study.overridden(overrides), backend=backend, jobs=jobs or study.jobs, line=line or study.line)
    problem = Problem(study, folder, envelope, forming, max(given_re) if given_re else None)
    searcher = Searcher(problem, runs, progress=progress)
    for notice in _input_notices(study, envelope):
        folder.notices.say(notice)
    with folder.locked():
        searcher.run()
        planned = PlannedFolder(None, folder, {}, afresh=False)
        profile, step, dxf = _write_wall(folder, load_profile(folder, planned.plan.parts[0]))
        result = finish(planned, fitted=True, reported=report)
        improvement = find_improvement(folder, planned.plan, result)
    return OptimisationResult(
        **vars(improvement), profile=profile, step=step, dxf=dxf, study=result, warnings=tuple(folder.notices)
    )


def _locate(source: Source, out: Out, arguments: Mapping[str, Any]) -> tuple[Study, Folder]:
    study, home, _ = locate(source, None, {**arguments, "geometry": REVOLVED}, afresh=True)
    if (domain_of(study.parts[0]) if study else load_domain(home, home.plan().parts[0])).section is None:
        raise InputError("The search takes the wall of one round piece, not a part or a line in 3D.")
    path = Path(out).expanduser() if out else Path(f"{home.path if study else home.path.resolve()}-optimised")
    folder = Folder(path)
    if study is None and path.resolve() == home.path.resolve():
        raise InputError(
            f"The search cannot be written into {path}, which it takes its wall from. Name another folder."
        )
    if (stored := folder.stored_plan()) and stored.purpose != Search.name:
        raise InputError(f"{path} holds a study, whose results the search would replace. Name another folder.")
    return study or _study_in(home, folder.notices), folder


def _study_in(home: Folder, notices: Notices) -> Study:
    study, plan = load_study(home), home.plan()
    if not plan.settings:
        again = PlannedFolder(replace(study, openfoam=plan.openfoam), home, {}, afresh=True).plan
        lost = ["[slurm]"] * (plan.backend == "slurm")
        differs = {case.fingerprint for case in again.cases}.isdisjoint(case.fingerprint for case in plan.cases)
        if differs or plan.templates:
            lost.insert(0, "templates, tolerance or max_iterations")
        if lost:
            text = (
                f"{home.path} is from an earlier cfdlink, which did not store its study's {' and '.join(lost)}. The "
                "search takes the defaults. Name the study file in place of the folder to keep them."
            )
            notices.say(Notice("settings-not-stored", text))
    return study


def _input_notices(study: Study, envelope: Envelope) -> Iterator[Notice]:
    profile = study.parts[0].profile
    if len(study.parts) > 1 or study.tolerances:
        yield Notice("variation-ignored", f"The search takes {profile.name} alone, with no other parts or tolerances.")
    x, excess = envelope.excess(profile)
    if excess.max() > 0.01 * profile.r.min():
        text = (
            f"{profile.name} itself lies {excess.max() * 1e3:.3g} mm outside the envelope at x = "
            f"{x[excess.argmax()] * 1e3:.4g} mm. The envelope holds, also where it fixes the wall."
        )
        yield Notice("original-outside-envelope", text, size=excess.max())


def _write_wall(folder: Folder, wall: Profile) -> list[Path]:
    from cfdlink.geometry import write_profile
    from cfdlink.geometry.part.dxf_file import write_dxf
    from cfdlink.mesh import write_solid

    writers = {"best.csv": write_profile, "best.step": write_solid, "best.dxf": write_dxf}
    return [publish_geometry(folder, wall.digest, [name], partial(write, wall))[0] for name, write in writers.items()]
