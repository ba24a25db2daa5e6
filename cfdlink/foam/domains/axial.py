"""What the domains share that are a wall r(x) round a centre line, straight or not."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from cfdlink.foam.accuracy import TRANSITION, in_transition
from cfdlink.foam.domain import CaseMesh
from cfdlink.foam.domains.start import start_fields
from cfdlink.foam.estimate import find_cones, wall_friction
from cfdlink.foam.features import Features, wall_features
from cfdlink.foam.models import LAMINAR_UP_TO, Model, resolve_model
from cfdlink.foam.polymesh import SIDE_TYPES, polymesh_files, recycled_inlet
from cfdlink.foam.spec import CaseSpec
from cfdlink.foam.stations import RECYCLE_AT, Stations, column_at, station_zones, zone_mean
from cfdlink.geometry.piece import check_between
from cfdlink.geometry.plane import Floats, Indices
from cfdlink.geometry.profile import Profile
from cfdlink.mesh import MeshSettings, WallCell, WedgeMesh
from cfdlink.mesh.polyhedra import Polyhedra
from cfdlink.mesh.settings import COARSEST

_LAMINAR_RUN = 0.18  # bores for each unit of Re: three entrance lengths
_LAMINAR_JET = 0.12  # further bores for each unit of Re in the throat, in which a thin jet reaches the wall


@dataclass(frozen=True, eq=False)
class AxialWall:
    profile: Profile

    directions: ClassVar[tuple[str, ...]]
    # Evenly spaced in log Re, and rounded.
    default_re: ClassVar[tuple[float, ...]] = (12_000.0, 19_000.0, 30_000.0, 47_000.0, 75_000.0, 118_000.0)

    @property
    def name(self) -> str:
        return self.profile.name

    @property
    def synthetic(self) -> bool:
        return self.profile.synthetic

    @property
    def bores(self) -> tuple[float, float]:
        return self.profile.inlet_diameter, self.profile.outlet_diameter

    @property
    def span(self) -> tuple[float, float]:
        return float(self.profile.x[0]), float(self.profile.x[-1])

    @property
    def throat_diameter(self) -> float:
        return 2 * float(self.profile.r.min())

    def volume(self, between: tuple[float, float] | None) -> float:
        return self.profile.volume(between)

    def check_between(self, between: tuple[float, float] | None) -> None:
        check_between(self.profile, between)

    def fineness(self, model: Model) -> float:
        return model.fineness

    def effort(self, spec: CaseSpec) -> tuple[int, float] | None:
        return None

    def wall(self, direction: str) -> Profile:
        """The profile as the flow meets it."""
        return self.profile if direction == "forward" else self.profile.mirrored()

    def points(self, direction: str) -> Floats:
        """x and r of each point of that wall."""
        wall = self.wall(direction)
        return np.column_stack([wall.x, wall.r])

    def has_jet(self, direction: str) -> bool:
        return any(cone[1, 1] > cone[0, 1] for cone in find_cones(self.points(direction)))

    def features(self, spec: CaseSpec) -> Features:
        wall, shape = self.points(spec.direction), self._shape_features[spec.direction].scaled(spec.diameter**4)
        either_way = wall_friction(spec, wall, lambda re: in_transition(re) * (_friction(re, 1) - _friction(re, 0)))
        friction = wall_friction(spec, wall, lambda re: _friction(re, np.interp(re, TRANSITION[1:3], (0, 1))))
        return replace(shape, friction=friction, transition=abs(either_way))

    @cached_property
    def _shape_features(self) -> dict[str, Features]:
        return {way: wall_features(self.points(way)) for way in self.directions}


def _friction(re: float, turbulent: float) -> float:
    """Between the friction factor of laminar flow, at 0, and that of turbulent flow, at 1."""
    from fluids.friction import Clamond

    return float((1 - turbulent) * 64 / re + turbulent * Clamond(max(re, TRANSITION[0]), 0.0))


def mesh_settings(spec: CaseSpec, wall: Profile) -> tuple[WallCell, MeshSettings]:
    """The user's settings, as the case's model needs them."""
    model, settings = resolve_model(spec.model), spec.mesh
    wall_cell = model.wall_cell(settings.y_plus)
    if wall_cell.y_plus is None:
        in_pipe, in_throat = (min(re, LAMINAR_UP_TO) for re in (spec.re_in(wall.outlet_diameter), spec.throat_re))
        gap = 1 - spec.domain.throat_diameter / wall.outlet_diameter
        run = _LAMINAR_RUN * in_pipe + _LAMINAR_JET * in_throat * gap
        settings = replace(settings, outlet_run=max(settings.outlet_run, run))
    else:
        refinement = max(spec.domain.fineness(model) * settings.refinement, COARSEST)
        wall_cell = replace(wall_cell, y_plus=wall_cell.y_plus * refinement / settings.refinement)
        settings = replace(settings, refinement=refinement)
    return wall_cell, settings


def case_mesh(
    spec: CaseSpec,
    meridian: WedgeMesh,
    body: Polyhedra,
    *,
    spread: Callable[[Floats], Floats] = lambda values: values,
    cells_of: Callable[[Indices], Indices] = lambda zone: zone,
) -> CaseMesh:
    """The stations and the start fields are laid in the meridian. The two functions carry them into the body."""
    zones, bores = station_zones(meridian), spec.domain.bores[:: 1 if spec.direction == "forward" else -1]
    fields = start_fields(meridian, spec, laminar=resolve_model(spec.model).is_laminar)
    fields = {name: spread(values) for name, values in fields.items()}
    in_body = {name: cells_of(zone) for name, zone in zones.items()}
    return CaseMesh(
        files=polymesh_files(body, in_body, _inlet_type(spec, meridian), spec.foundation),
        cells=len(fields["p"]),
        volume=float(meridian.volumes.sum()),
        stations=Stations(
            x=tuple(zone_mean(meridian, zone, meridian.centres[:, 0]) for zone in zones.values()),
            piece=spec.piece,
            velocities=(spec.velocity_in(bores[0]), spec.velocity_in(bores[1])),
        ),
        shaped=meridian.shaped,
        start=lambda name, patch: fields[name] if patch is None else fields[name][body.owner[body.patch(patch)]],
        sides={name: kind for name, kind in SIDE_TYPES.items() if name in body.patches},
    )


def _inlet_type(spec: CaseSpec, mesh: WedgeMesh) -> str:
    inlet = mesh.nodes[mesh.wall_nodes[0], 0]
    column = column_at(mesh, inlet + RECYCLE_AT * (mesh.shaped[0] - inlet))
    return recycled_inlet((zone_mean(mesh, column, mesh.centres[:, 0]) - inlet, 0, 0), spec.foundation)
