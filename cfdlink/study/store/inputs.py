"""Copies of a study's walls and line, kept in its output folder so that the folder needs nothing outside it."""

from __future__ import annotations

import io
import json
from dataclasses import astuple, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import BadZipFile

import numpy as np

from cfdlink.errors import InputError
from cfdlink.files import write_atomic
from cfdlink.notices import Notice, notice_keys, restored
from cfdlink.study.define.plan import Design, PartEntry, Plan
from cfdlink.study.define.study import LineTask, Part, domain_of
from cfdlink.study.store.folder import Folder

if TYPE_CHECKING:
    from cfdlink.foam.domain import Domain
    from cfdlink.geometry import PartBore, Profile
    from cfdlink.geometry.solid import Solid
    from cfdlink.geometry.whole_part import WholePart
    from cfdlink.scan import CleanedScan

_DRAWING = "as.drawn"
_EARLIER_READING = (
    "An earlier cfdlink read this part. It left sockets empty, and could misread ribs, pins and a drawing's layers or "
    "scale. Run the study from its file again: if the wall comes out the same, nothing is solved again."
)
_BORE_ARRAYS = ("stations", "out_of_round", "off_centre", "section")


def store_inputs(folder: Folder, design: Design) -> Plan:
    """Returns the plan, now with the line."""
    for key, part in design.parts.items():
        _store_arrays(folder.records / "walls" / f"{key}.npz", part)
    if design.study.drawing:
        _store_arrays(folder.records / f"{_DRAWING}.npz", Part(design.study.drawing))
    return replace(design.plan, line=_store_line(folder, design.study.line) if design.study.line else None)


def _store_arrays(path: Path, part: Part) -> None:
    domain, scan, bore, whole = domain_of(part), part.scan, part.bore, part.whole
    arrays: dict[str, Any] = domain.stored()
    facts: dict[str, Any] = {"name": domain.name}
    if scan:
        arrays |= {"raw_x": scan.raw_x, "raw_r": scan.raw_r, "spikes": scan.spikes}
        facts |= {name: getattr(scan, name) for name in ("gaps", "datum", "tilt", "noise", "skew")}
        facts |= notice_keys(scan.warnings)
    if bore:
        arrays |= {name: getattr(bore, name) for name in _BORE_ARRAYS}
        facts |= {name: getattr(bore, name) for name in ("format", "axis", "origin", "noise", "solid")}
        facts |= notice_keys(bore.warnings)
    if whole:
        arrays |= {"part_points": whole.points.astype(np.float32), "part_triangles": whole.triangles.astype(np.int32)}
        facts["whole"] = {name: getattr(whole, name) for name in ("format", "inlet", "outlet", "solid")}
        facts |= {"ports": [astuple(port) for port in whole.ports]} | notice_keys(whole.warnings)
    buffer = io.BytesIO()
    np.savez(buffer, facts=json.dumps(facts, default=float), **arrays)
    write_atomic(path, buffer.getvalue())


def _load_arrays(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        with path.open("rb") as stream, np.load(stream) as stored:
            arrays = dict(stored)
        return arrays, json.loads(str(arrays.pop("facts")))
    except (OSError, ValueError, EOFError, KeyError, BadZipFile) as error:
        raise InputError(
            f"{path} is missing or damaged. Run `cfdlink prepare` on the study again; finished cases are kept."
        ) from error


def load_domain(folder: Folder, part: PartEntry) -> Domain:
    from cfdlink.foam.domains import KINDS, Revolved

    arrays, _ = _load_arrays(folder.records / "walls" / f"{part.key}.npz")
    facts: dict[str, Any] = {"name": part.name, "synthetic": part.synthetic}
    domain = KINDS[part.kind].restored(arrays, **facts)
    # Format version 2 has the digest of a line's wall alone.
    if domain.digest != part.digest and Revolved.restored(arrays, **facts).digest != part.digest:
        raise InputError(f"{folder.path} was left half prepared. Run `cfdlink prepare` on the study again.")
    return domain


def load_profile(folder: Folder, part: PartEntry) -> Profile:
    """Of a part in 3D, the round passage of equal area."""
    domain = load_domain(folder, part)
    if (profile := solid.profile if (solid := _solid_of(domain)) else domain.section) is None:
        raise InputError(f"{part.name} in {folder.path} is not the wall of one straight piece.")
    return profile


def _solid_of(domain: Domain) -> Solid | None:
    return getattr(domain, "solid", None)


def load_part(folder: Folder, part: PartEntry) -> Part:
    scan, bore, whole = load_cleaned_scan(folder, part), load_bore(folder, part), load_whole(folder, part)
    solid = _solid_of(load_domain(folder, part))
    return Part(load_profile(folder, part), scan, bore, solid=solid, whole=whole, reason=part.reason)


def load_origin(folder: Folder, part: PartEntry) -> WholePart | PartBore | CleanedScan | None:
    """What was found in its file, unless that was a table."""
    return load_whole(folder, part) or load_bore(folder, part) or load_cleaned_scan(folder, part)


def load_whole(folder: Folder, part: PartEntry) -> WholePart | None:
    """The surface and the ports of a CAD or CT file that is solved in 3D."""
    from cfdlink.geometry.solid import Port
    from cfdlink.geometry.whole_part import WholePart

    arrays, facts = _load_arrays(folder.records / "walls" / f"{part.key}.npz")
    if "whole" not in facts:
        return None
    return WholePart(
        points=arrays["part_points"].astype(float),
        triangles=arrays["part_triangles"].astype(np.int64),
        ports=tuple(Port(tuple(centre), tuple(direction), bore) for centre, direction, bore in facts["ports"]),
        warnings=restored(facts["warnings"], facts["notices"]),
        **facts["whole"],
    )


def load_cleaned_scan(folder: Folder, part: PartEntry) -> CleanedScan | None:
    """As far as a report needs it: the levelled points stand in for the scan as read."""
    from cfdlink.scan import CleanedScan, Scan

    if not part.scanned:
        return None
    arrays, facts = _load_arrays(folder.records / "walls" / f"{part.key}.npz")
    return CleanedScan(
        profile=load_profile(folder, part),
        scan=Scan(x=arrays["raw_x"], z=-arrays["raw_r"]),
        gaps=tuple(tuple(gap) for gap in facts["gaps"]),
        **{name: arrays[name] for name in ("raw_x", "raw_r", "spikes")},
        **{name: facts[name] for name in ("tilt", "noise", "skew")},
        datum=tuple(facts["datum"]),
        warnings=restored(facts["warnings"], facts.get("notices", ())),
    )


def load_bore(folder: Folder, part: PartEntry) -> PartBore | None:
    """What was found in the part's CAD or CT file, if it came from one."""
    from cfdlink.geometry import PartBore

    arrays, facts = _load_arrays(folder.records / "walls" / f"{part.key}.npz")
    if "section" not in arrays:
        return None
    was_fluid = any(notice["code"] == "taken-as-fluid" for notice in facts["notices"])  # all that 0.2 kept of it
    earlier = [] if "solid" in facts else [Notice("earlier-reading", _EARLIER_READING, place=part.name)]
    return PartBore(
        profile=load_profile(folder, part),
        format=facts["format"],
        axis=tuple(facts["axis"]),
        origin=tuple(facts["origin"]),
        noise=facts["noise"],
        **{name: arrays[name] for name in _BORE_ARRAYS},
        warnings=(*restored(facts["warnings"], facts["notices"]), *earlier),
        solid=facts.get("solid", "fluid" if was_fluid else "wall"),
    )


def load_drawing(folder: Folder) -> Profile:
    from cfdlink.geometry import Profile

    arrays, facts = _load_arrays(folder.records / f"{_DRAWING}.npz")
    return Profile(arrays["x"], arrays["r"], name=facts["name"])


def _store_line(folder: Folder, task: LineTask) -> dict[str, Any]:
    from cfdlink.loss.file import curve_to_dict

    curves = task.line.curves
    for number, curve in enumerate(curves):
        write_atomic(folder.records / "line" / f"curve-{number}.json", json.dumps(curve_to_dict(curve)))
    rows = []
    for place, element in enumerate(task.line.elements):
        row: dict[str, Any] = {"type": element.type, "name": element.name}
        defaults = {field.name: field.default for field in fields(element)}
        for key, kind in element.keys.items():
            value = getattr(element, key)
            if kind == "curve":
                row[key] = f"curve-{curves.index(value)}.json"
            elif isinstance(value, Path):
                row[key] = f"{key}-{place}{value.suffix}"
                write_atomic(folder.records / "line" / row[key], value.read_bytes())
            elif value is not None and value != defaults.get(key):
                row[key] = value
        rows.append(row)
    return {"name": task.line.name, "elements": rows, "conditions": dict(task.conditions), "replace": task.replace}


def load_line(folder: Folder, stored: dict[str, Any]) -> LineTask:
    from cfdlink.line import Line
    from cfdlink.line.file import ElementBuilder

    builder = ElementBuilder(folder.records / "line")
    line = Line([builder.build(row, in_si=True) for row in stored["elements"]], stored["name"])
    return LineTask(line=line, conditions=stored["conditions"], replace=stored["replace"])
