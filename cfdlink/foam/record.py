"""What a case folder says about itself, so that it can be harvested with nothing else at hand."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from cfdlink.errors import InputError
from cfdlink.foam.domain import CaseMesh
from cfdlink.foam.models import resolve_model
from cfdlink.foam.spec import CaseSpec
from cfdlink.foam.stations import Stations

RECORD_NAME = "constant/piece.json"
FORMAT_VERSION = 1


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
    def describe(cls, spec: CaseSpec, mesh: CaseMesh) -> "CaseRecord":
        return cls(
            re=float(spec.re),
            direction=spec.direction,
            model=resolve_model(spec.model).name,
            cells=mesh.cells,
            reference_diameter=spec.diameter,
            shaped=mesh.shaped,
            stations=mesh.stations,
        )

    def to_json(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(self)}, indent=2) + "\n"

    @classmethod
    def read(cls, folder: Path) -> "CaseRecord":
        with reading(folder / RECORD_NAME) as data:
            stations = Stations(*(tuple(data["stations"][key]) for key in ("x", "piece", "velocities")))
            data.update(stations=stations, shaped=tuple(data["shaped"]))
            return cls(**data)


@contextmanager
def reading(path: Path) -> Iterator[dict[str, Any]]:
    try:
        data = json.loads(path.read_bytes())
        if (version := data.pop("format_version")) == FORMAT_VERSION:
            yield data
            return
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is missing or damaged.") from error
    raise InputError(f"{path} has format version {version}, which needs a newer cfdlink.")
