"""The pipeline: joins the parts, and owns the output folder."""

from cfdlink.study.define.study import LineTask, Part, Study, Tolerances
from cfdlink.study.results import MeshResult, Point, StudyResult
from cfdlink.study.search.api import OptimisationResult, optimise
from cfdlink.study.sources import read_study
from cfdlink.study.stages import cancel, fit, harvest, mesh_study, prepare, report_study, run, solve, status, submit
from cfdlink.study.states import CaseStatus, StudyStatus, Submission

__all__ = [
    "CaseStatus",
    "LineTask",
    "MeshResult",
    "OptimisationResult",
    "Part",
    "Point",
    "Study",
    "StudyResult",
    "StudyStatus",
    "Submission",
    "Tolerances",
    "cancel",
    "fit",
    "harvest",
    "mesh_study",
    "optimise",
    "prepare",
    "read_study",
    "report_study",
    "run",
    "solve",
    "status",
    "submit",
]
