"""The kinds of `Domain`. A new one is a module here, and an entry in ``KINDS``."""

from cfdlink.foam.domain import Domain, Solution
from cfdlink.foam.domains.carved import Carved
from cfdlink.foam.domains.revolved import Revolved
from cfdlink.foam.domains.swept import Swept
from cfdlink.foam.fields import SolvedCase
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.route import Route
from cfdlink.geometry.solid import Solid

# A case is offered to each in turn. A wedge has no mark of its own, so it comes last.
KINDS: dict[str, type[Domain]] = {Carved.kind: Carved, Swept.kind: Swept, Revolved.kind: Revolved}


def make_domain(profile: Profile, route: Route | None = None, solid: Solid | None = None) -> Domain:
    if solid:
        return Carved(solid.profile, solid)
    return Swept(profile, route) if route else Revolved(profile)


def solution_of(case: SolvedCase) -> Solution:
    return next(solution for kind in KINDS.values() if (solution := kind.read_solution(case)))
