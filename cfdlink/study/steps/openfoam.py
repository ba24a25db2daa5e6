"""Which OpenFOAM a study's cases are written for, and whether the one on this machine can run them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from cfdlink.errors import ComputationError
from cfdlink.foam.models import V2F
from cfdlink.notices import Notice, Notices
from cfdlink.study.define.study import Study

if TYPE_CHECKING:
    from cfdlink.foam import Installation


class LocalOpenFoam:
    """It is looked for when first needed. Of several, one of the ``preferred`` flavour is taken."""

    def __init__(self, preferred: str | None) -> None:
        self._preferred = preferred

    @cached_property
    def _found(self) -> Installation | ComputationError:
        from cfdlink.foam import find_openfoam

        try:
            return find_openfoam(self._preferred)
        except ComputationError as error:
            return error

    def flavour(self, backend: str | None, notices: Notices) -> str:
        """With no usable OpenFOAM here, that of the cases already written, else ESI's."""
        from cfdlink.foam.install import NoOpenFoamError, OldOpenFoamError

        if not isinstance(self._found, ComputationError):
            return self._found.flavour
        flavour = self._preferred or "esi"
        if isinstance(self._found, OldOpenFoamError) and not self._preferred:
            raise OldOpenFoamError(f"{self._found} For another machine's OpenFOAM, name it with --openfoam.")
        if not isinstance(self._found, NoOpenFoamError) and backend != "local":  # there it is about to be an error
            notices.say(Notice("openfoam-unusable", f"{self._found} The cases are written for {flavour}."))
        return flavour

    def why_not_v2f(self, study: Study, flavour: str, backend: str | None) -> str:
        """Empty if the OpenFOAM that will run the cases is known to have it."""
        if flavour != "esi":
            return ""
        for_here = backend == "local" or (backend is None and study.backend == "local" and study.openfoam == "auto")
        if backend == "slurm":  # its tasks load the one that was found, unless the study has a say in that
            away = any(option.startswith("--cluster") for option in study.slurm.options)
            for_here = not (study.slurm.modules or study.slurm.setup or study.templates or away)
        if not for_here or isinstance(self._found, ComputationError) or self._found.flavour != flavour:
            return "The release that will run the cases is not known, and openfoam.com's later ones lack v2f."
        return "" if self._found.has_model(V2F.name) else f"OpenFOAM {self._found.version} has no v2f."

    def installation(self, flavour: str) -> Installation:
        """The one that runs cases of this flavour."""
        if isinstance(self._found, ComputationError):
            raise self._found
        if self._found.flavour != flavour:
            raise ComputationError(
                f"The cases are written for {flavour}, but the OpenFOAM here is {self._found.version} "
                f"({self._found.flavour}). Prepare the study again with --openfoam {self._found.flavour}."
            )
        return self._found
