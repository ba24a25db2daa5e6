"""What a case folder says about itself, so that it can be harvested with nothing else at hand."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.errors import InputError
from cfdlink.foam.models import resolve_model
from cfdlink.foam.spec import CaseSpec
from cfdlink.foam.stations import Stations
from cfdlink.geometry.profile import Profile
from cfdlink.geometry.route import Leg, Route
from cfdlink.mesh import SweptMesh, WedgeMesh
from cfdlink.mesh.meridian import Meridian

RECORD_NAME = "constant/piece.json"
SWEEP_NAME = "constant/sweep.json"  # of a case in 3D
FORMAT_VERSION = 1
_WEDGE_KEYS = ("nodes", "cells", "wall_nodes")


@dataclass(frozen=True, kw_only=True)
class CaseRecord:
    re: float
    direction: str
    model: str
    cells: int
    reference_diameter: float
    shaped: tuple[float, float]
    stations: Stations

    @classmethod
    def describe(cls, spec: CaseSpec, mesh: WedgeMesh, stations: Stations, *, cells: int) -> "CaseRecord":
        return cls(
            re=float(spec.re),
            direction=spec.direction,
            model=resolve_model(spec.model).name,
            cells=cells,
            reference_diameter=spec.diameter,
            shaped=mesh.shaped,
            stations=stations,
        )

    def to_json(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(self)}, indent=2) + "\n"

    @classmethod
    def read(cls, folder: Path) -> "CaseRecord":
        with _reading(folder / RECORD_NAME) as data:
            stations = Stations(*(tuple(data["stations"][key]) for key in ("x", "piece", "velocities")))
            data.update(stations=stations, shaped=tuple(data["shaped"]))
            return cls(**data)


def sweep_to_json(mesh: SweptMesh) -> str:
    """The legs go without their names, so that renaming one voids no result."""
    meridian = {key: getattr(mesh.meridian.wedge, key).tolist() for key in _WEDGE_KEYS}
    meridian |= {"ring": mesh.meridian.ring.tolist(), "core": mesh.meridian.core}
    legs = [astuple(leg)[1:] for leg in mesh.route.legs]
    wall = [mesh.route.wall.x.tolist(), mesh.route.wall.r.tolist()]
    return json.dumps({"format_version": FORMAT_VERSION, "legs": legs, "wall": wall, **meridian}) + "\n"


def read_sweep(folder: Path) -> SweptMesh | None:
    """None for a wedge."""
    if not (folder / SWEEP_NAME).exists():
        return None
    with _reading(folder / SWEEP_NAME) as data:
        route = Route(tuple(Leg("", *leg) for leg in data["legs"]), Profile(*data["wall"]))
        nodes, cells, wall_nodes = (np.array(data[key]) for key in _WEDGE_KEYS)
        wedge = WedgeMesh(nodes, cells, wall_nodes, (0.0, route.length))
        return SweptMesh(route, Meridian(wedge, np.array(data["ring"]), data["core"]))


@contextmanager
def _reading(path: Path) -> Iterator[dict[str, Any]]:
    try:
        data = json.loads(path.read_bytes())
        if (version := data.pop("format_version")) == FORMAT_VERSION:
            yield data
            return
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is missing or damaged.") from error
    raise InputError(f"{path} has format version {version}, which needs a newer cfdlink.")
