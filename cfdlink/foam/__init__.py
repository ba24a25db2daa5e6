"""Mesh and Re to an OpenFOAM case, and a finished case to zeta."""

from cfdlink.foam.case import case_fingerprint, render_case
from cfdlink.foam.domains.revolved import Revolved, estimate_zeta, read_flow
from cfdlink.foam.harvest import harvest_case
from cfdlink.foam.install import Installation, find_openfoam
from cfdlink.foam.models import resolve_model
from cfdlink.foam.result import CaseResult, FlowField
from cfdlink.foam.spec import CaseSpec

__all__ = [
    "CaseResult",
    "CaseSpec",
    "FlowField",
    "Installation",
    "Revolved",
    "case_fingerprint",
    "estimate_zeta",
    "find_openfoam",
    "harvest_case",
    "read_flow",
    "render_case",
    "resolve_model",
]
