"""The study that a folder was prepared for, from the folder alone."""

from cfdlink.batch import SlurmSettings
from cfdlink.errors import InputError
from cfdlink.files import write_atomic
from cfdlink.foam.case import METHOD, template_names
from cfdlink.mesh.settings import MeshSettings
from cfdlink.study.define.study import Study, Tolerances
from cfdlink.study.store.folder import Folder
from cfdlink.study.store.inputs import load_drawing, load_line, load_part

_TEMPLATES = "templates"


def store_templates(folder: Folder, study: Study) -> None:
    """A copy, since the user's own may change or be out of reach by the time that the folder is read."""
    kinds = [study.templates / kind for kind in ("case", "batch")] if study.templates else []
    files = {f"{kind.name}/{name}": (kind / name).read_bytes() for kind in kinds for name in template_names(kind)}
    copy = folder.records / _TEMPLATES
    for name in set(template_names(copy)) - set(files):
        (copy / name).unlink()
    for name, content in files.items():
        write_atomic(copy / name, content)


def load_study(folder: Folder) -> Study:
    """A folder of format version 1 or 2 gives the defaults for the settings that its plan lacks."""
    plan, templates = folder.plan(), folder.records / _TEMPLATES
    settings = dict(plan.settings)
    if settings:
        if missing := set(plan.templates) - set(template_names(templates / "case")):
            raise InputError(
                f"{templates / 'case' / min(missing)} is missing. Run `cfdlink prepare` on the study again."
            )
        settings["slurm"] = SlurmSettings(**settings["slurm"])
        settings["tolerances"] = settings["tolerances"] and Tolerances(**settings["tolerances"])
        settings["quick"] &= plan.method.version == METHOD  # the first method had no checks to skip
    directions = {case.direction for case in plan.points}
    return Study(
        parts=[load_part(folder, part) for part in plan.real_parts],
        name=plan.name,
        re=[case.re for case in plan.points],
        direction=directions.pop() if len(directions) == 1 else "both",
        reference_diameter=plan.reference_diameter,
        between=plan.between,
        drawing=load_drawing(folder) if plan.drawing else None,
        model=None if plan.model_reason else plan.model,
        mesh=MeshSettings(**plan.mesh),
        ranks=plan.ranks,
        templates=templates if template_names(templates) else None,
        backend=plan.backend,
        jobs=plan.jobs,
        line=load_line(folder, plan.line) if plan.line else None,
        **settings,
    )
