"""What `cfdlink scan` finds in a part: its profile, its ports, or both."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cfdlink.errors import CfdlinkError, InputError
from cfdlink.geometry.part import IN_3D, NoBoreError, PartBore, PartPorts, find_ports, read_part
from cfdlink.geometry.part.ports.result import ends_of, port_facts
from cfdlink.geometry.solid import Port
from cfdlink.notices import Notice, notice_keys


@dataclass(frozen=True)
class ScannedPart:
    bore: PartBore | None
    whole: PartPorts | None
    ports: tuple[Port, ...]
    notices: tuple[Notice, ...]
    why_no_profile: str = ""

    def to_dict(self) -> dict[str, Any]:
        facts = self.whole.to_dict() if self.whole else {}
        facts = self.bore.to_dict() if self.bore else facts | {"profile": None, "why_no_profile": self.why_no_profile}
        return facts | {"ports": port_facts(self.ports)} | notice_keys(self.notices)

    def plot(self, whole: PartPorts, path: Path) -> Path:
        from cfdlink.report import part_plots, port_plots, style

        with style.house_style():
            section = part_plots.part_figure(self.bore) if self.bore else None
            figure = port_plots.ports_figure(whole.points, whole.triangles, whole.ports, whole.name, above=section)
            return style.save(figure, path, synthetic=whole.synthetic)


def _ends(bore: PartBore) -> tuple[Port, Port]:
    x, y, z = (0 - step for step in bore.axis)
    profile = bore.profile
    return Port(bore.inlet, (x, y, z), profile.inlet_diameter), Port(bore.outlet, bore.axis, profile.outlet_diameter)


def _with_bore(file: Path, bore: PartBore, options: dict[str, Any], reading: dict[str, Any]) -> ScannedPart:
    """Where no ports are found, as in a drawing, a cloud or half a part, the bore's ends stand for them."""
    try:
        whole = find_ports(file, **reading)
    except (CfdlinkError, ValueError, LookupError, MemoryError) as error:  # the profile stands without them
        is_said = any(each.code in ("part-cut-open", "ports-not-found") for each in bore.notices)
        notice = Notice("ports-not-found", f"Only the ends of its bore are listed as ports. {error}")
        more = () if is_said or isinstance(error, NoBoreError) else (notice,)
        return ScannedPart(bore, None, _ends(bore), (*bore.notices, *more))
    if "axis" in options and not ends_of(bore, whole.ports):  # the user chose another hole
        return ScannedPart(bore, None, _ends(bore), bore.notices)
    return ScannedPart(bore, whole, whole.ports, bore.notices)


def scan_part(file: Path, options: dict[str, Any], must_have_profile: bool) -> ScannedPart:
    """``options`` are those of `read_part`."""
    reading: dict[str, Any] = {name: options[name] for name in ("unit", "solid") if name in options}
    try:
        bore = read_part(file, **options)
    except InputError as refusal:
        if must_have_profile or options.keys() & {"axis", "crop"} or not str(refusal).endswith(IN_3D):
            raise
        why = str(refusal).removesuffix(IN_3D)
        try:
            whole = find_ports(file, **reading)
        except NoBoreError:
            raise type(refusal)(why) from None
        if isinstance(refusal, NoBoreError):
            why = "no straight bore goes through it."
        return ScannedPart(None, whole, whole.ports, whole.notices, why.removeprefix(f"{file.name}: "))
    return _with_bore(file, bore, options, reading)
