"""From a study to the folders and scripts of its cases. Needs no OpenFOAM."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfdlink.batch import render_scripts, run_states
from cfdlink.errors import CfdlinkError, ComputationError, InputError
from cfdlink.foam.case import METHOD, case_fingerprint, indirect_templates, render_case, templates_suit_v2f
from cfdlink.foam.models import V2F, is_named, resolve_model
from cfdlink.notices import Notice
from cfdlink.study.define.plan import CaseEntry, Design, Method, Plan, design
from cfdlink.study.define.study import Study, domain_of
from cfdlink.study.steps.export import retire_stale_geometry
from cfdlink.study.steps.one_model import agree_on_model, tell_case
from cfdlink.study.steps.openfoam import LocalOpenFoam
from cfdlink.study.store.case_files import (
    has_failed_result,
    is_current,
    replace_fingerprint,
    was_written_with,
    would_take_other_stand_in,
    write_case,
)
from cfdlink.study.store.folder import Folder
from cfdlink.study.store.inputs import store_inputs
from cfdlink.study.store.study import store_templates
from cfdlink.study.store.verdict import examine

if TYPE_CHECKING:
    from cfdlink.foam import Installation


class PlannedFolder:
    """An output folder, and the plan of its cases. ``design`` is None if only the folder was named."""

    def __init__(
        self,
        study: Study | None,
        folder: Folder,
        overrides: Mapping[str, Any],
        *,
        afresh: bool,
        backend: str | None = None,
        ranked: bool = False,
    ) -> None:
        """A stage that starts ``afresh`` ignores the options and the OpenFOAM that the folder was prepared with.

        ``backend`` is where the stage will solve the cases, if it does; ``"elsewhere"`` for a dry run. The walls of a
        search are ``ranked``.
        """
        self.folder = folder
        self.design: Design | None = None
        self._renewed: dict[str, str] = {}  # today's fingerprints, by those that a release gave the same cases
        if study is None:
            if overrides:
                raise InputError(f"Options that change the cases need the study file, not the folder {folder.path}.")
            self.plan = folder.plan()
            self._openfoam = LocalOpenFoam(self.plan.openfoam)
            return
        stored = folder.stored_plan()
        if stored and not afresh:
            overrides = {**stored.overrides, **overrides}
        study = study.overridden(overrides)
        flavour = study.openfoam
        self._openfoam = LocalOpenFoam(flavour if flavour != "auto" else stored.openfoam if stored else None)
        if flavour == "auto":
            flavour = stored.openfoam if stored and not afresh else self._openfoam.flavour(backend, folder.notices)
        if stored and stored.method.version == 1 and _keeps_model(study, stored):
            method, study = stored.method, replace(study, model=stored.model, quick=True)
        else:
            study = _with_default_re(study)
            if stored and stored.method.version == METHOD and stored.openfoam == flavour:
                why_not_v2f = stored.method.why_not_v2f
            else:
                why_not_v2f = self._openfoam.why_not_v2f(study, flavour, backend)
            if not templates_suit_v2f(study.templates):
                why_not_v2f = "The study's own fvSchemes or fvSolution has no entry for the fields of v2f."
            inside = not stored or stored.method.checks_inside or not _has_its_checks(study, stored)
            method = Method(version=METHOD, why_not_v2f=why_not_v2f, checks_inside=inside)
        self.design = design(study, openfoam=flavour, method=method, overrides=overrides, stored=stored, ranked=ranked)
        self.plan = self.design.plan
        if stored and study.templates:
            self._recognise_released_cases(self.design, stored)

    def _recognise_released_cases(self, planned: Design, stored: Plan) -> None:
        """Their fingerprints lack some templates, so their files must show whether those have changed."""
        earlier = {case.folder: case.fingerprint for case in stored.cases}
        for entry in self.plan.cases:
            spec, old = planned.specs[entry.folder], earlier.get(entry.folder, entry.fingerprint)
            if old != entry.fingerprint and old == case_fingerprint(spec, self.plan.method.version, as_released=True):
                files = render_case(spec)
                reached = {name: files[name] for names in indirect_templates(spec).values() for name in names}
                if was_written_with(self.folder.path / entry.folder, reached):
                    self._renewed[old] = entry.fingerprint
        self._change_fingerprints({new: old for old, new in self._renewed.items()})

    def _change_fingerprints(self, changes: Mapping[str, str]) -> None:
        cases = [replace(case, fingerprint=changes.get(case.fingerprint, case.fingerprint)) for case in self.plan.cases]
        self.amend(cases=tuple(cases))

    def amend(self, **changes: Any) -> None:
        """Change fields of the plan, before it is adopted."""
        self.plan = replace(self.plan, **changes)
        self.design = self.design and replace(self.design, plan=self.plan)

    def installation(self) -> Installation:
        return self._openfoam.installation(self.plan.openfoam)

    def fitting_installation(self) -> Installation | None:
        """For Slurm, whose tasks may load an OpenFOAM that is not here."""
        try:
            return self.installation()
        except ComputationError:
            return None

    def require_prepared(self) -> None:
        """For the stages that only read cases: results of an earlier state of the study must not pass for its own."""
        if self.design and self.folder.plan().cases != self.plan.cases:
            raise InputError(
                f"The study has changed since {self.folder.path} was prepared. Use `cfdlink run` or `prepare` to bring "
                "it up to date, or name the folder in place of the study file to see its results as they are."
            )

    def adopt(self) -> None:
        """Make the folder that of this study: its plan, inputs and scripts. Needs the lock."""
        if self.plan.method.version < METHOD:
            text = (
                f"{self.folder.path} is from an earlier cfdlink, so it keeps its model, {self.plan.model}, and its "
                "finished cases. For today's model, the whole error band and the check for flashing, run the study "
                "in a new folder with --out."
            )
            self.folder.notices.say(Notice("earlier-method", text))
        if self.design is None:
            return
        stored = self.folder.stored_plan()
        if stored is None or stored.cases != self.plan.cases:
            self._refuse_if_in_use(stored)
            self._say_which_parts_changed(self.design, stored)
            self.folder.retire("curve", "points", "report")
            retire_stale_geometry(self.folder, self.plan)
        self._write_scripts(self.design.study)
        for entry in (entry for entry in self.plan.cases if entry.fingerprint in self._renewed):
            replace_fingerprint(self.folder.path / entry.folder, entry.fingerprint, self._renewed[entry.fingerprint])
        self._change_fingerprints(self._renewed)
        store_templates(self.folder, self.design.study)
        self.plan = store_inputs(self.folder, self.design)
        if stored and stored.details != self.plan.details:
            self.folder.retire("report")
        if stored and json.dumps(stored.line, default=list) != json.dumps(self.plan.line, default=list):
            self.folder.retire("report")
        self.folder.store_plan(self.plan)
        lacking, used = self.plan.method.why_not_v2f, {case.model for case in self.plan.points}
        for model, reason in self.plan.model_reasons.items():
            if lacking and reason.startswith(lacking) and model in used:
                self.folder.notices.say(Notice("model-fallback", reason))
        if self.plan.openfoam == "foundation11":
            text = "Cases for the Foundation's OpenFOAM 11 have not been run. Try `cfdlink doctor --solve` first."
            self.folder.notices.say(Notice("openfoam-untried", text))

    def _say_which_parts_changed(self, planned: Design, stored: Plan | None) -> None:
        """The same CAD file can give another wall, through an option or a later cfdlink."""
        before = {part.key: part.digest for part in stored.parts} if stored else {}
        for part in self.plan.parts:
            is_read = planned.parts[part.key].bore or planned.parts[part.key].whole
            if is_read and before.get(part.key, part.digest) != part.digest:
                text = "The part gives another wall than the one in this folder, so its cases are solved again."
                self.folder.notices.say(Notice("wall-changed", text, place=part.name))

    def _refuse_if_in_use(self, stored: Plan | None) -> None:
        wanted = {(case.folder, case.fingerprint) for case in self.plan.cases}
        changed = [case for case in (stored.cases if stored else ()) if (case.folder, case.fingerprint) not in wanted]
        states = run_states(self.folder.path, [self.folder.path / case.folder for case in changed])
        if count := sum(state.active for state in states):
            raise ComputationError(
                f"The study has changed, but {count} of the cases that this touches are still queued or running. "
                f"Wait for them, or end them with `cfdlink cancel {self.folder.path}`."
            )

    def _write_scripts(self, study: Study) -> None:
        cases = [case.folder for case in self.plan.longest_first()]
        found = self.fitting_installation()
        solver = found.solver if found else Path("simpleFoam" if self.plan.openfoam == "esi" else "foamRun")
        bashrc = found.bashrc if found else None
        scripts = render_scripts(
            cases, study.slurm, ranks=study.ranks, templates=study.templates, solver=solver, bashrc=bashrc
        )
        for name, text in scripts.items():
            path = self.folder.path / name
            # An edited script is used as it is, but someone else's must never be run for ours.
            if path.exists() and not self.folder.has(name) and path.read_bytes() != text.encode():
                raise InputError(f"{path} is not cfdlink's, and is left alone. Move it, or use another folder.")
        self.folder.publish("script", {name: text.encode() for name, text in scripts.items()})

    def prepared_cases(self, *, solving: bool) -> Iterator[CaseEntry]:
        """Each case as soon as its folder is up to date, the longest first."""
        models, stale = agree_on_model(self.folder.path, self.plan.cases, solving=solving), self._stale_cases()
        for entry in self.plan.longest_first():
            case = self.folder.path / entry.folder
            if self.design and (entry.folder in stale or not is_current(case, entry.fingerprint)):
                try:
                    files = render_case(self.design.specs[entry.folder])
                except CfdlinkError as error:
                    raise type(error)(f"{entry.folder}: {error}") from error
                write_case(case, entry.fingerprint, files, entry.stand_in)
            if entry.model == V2F.name:
                tell_case(case, models.get(entry.part, V2F.name))
            yield entry

    def _stale_cases(self) -> set[str]:
        """Those to write again with the same fingerprint. An earlier cfdlink's settings may be why one failed."""
        root = self.folder.path
        doubtful = [
            entry
            for entry in (self.plan.cases if self.design else ())
            if has_failed_result(root / entry.folder)
            or (entry.model == V2F.name and would_take_other_stand_in(root / entry.folder, entry.stand_in))
        ]
        cases = examine(root, doubtful, harvest=False)
        return {case.case for case in cases if case.state != "done" and not (case.active or case.edited)}


def _has_its_checks(study: Study, stored: Plan) -> bool:
    """Whether the folder is solved with a band at just these Re. Further checks would then be new work."""
    has_checks = any(case.role == "mesh check" for case in stored.cases)
    return has_checks and {case.re for case in stored.points} == set(study.re)


def _keeps_model(study: Study, stored: Plan) -> bool:
    """Another model voids every case, so nothing is left to keep the earlier method for."""
    return not is_named(study.model) or resolve_model(study.model).name == stored.model


def _with_default_re(study: Study) -> Study:
    if study.re_is_given:
        return study
    if study.line is None:
        return replace(study, re=domain_of(study.parts[0]).default_re)
    from cfdlink.study.steps.predict import re_range

    return replace(study, re=re_range(study.line, study.diameter, len(domain_of(study.parts[0]).default_re)))
