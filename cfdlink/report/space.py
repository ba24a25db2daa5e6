"""What the sections hold of a part that is solved in 3D."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cfdlink.foam.space_flow import SpaceFlow
from cfdlink.report import cut_plots, space_plots
from cfdlink.report.blocks import Block, Column, Facts, Plot, Table, Text
from cfdlink.report.content import FlowView, ReportContent
from cfdlink.report.flow_plots import case_name
from cfdlink.report.port_plots import ports_figure
from cfdlink.report.style import grouped
from cfdlink.report.tables import DIRECTION, RE

Plotter = Callable[[str, Figure, str], Plot]
_MESH_SETTINGS = ("refinement", "y_plus", "inlet_run", "outlet_run", "cells")


def flows(content: ReportContent) -> list[tuple[FlowView, SpaceFlow]]:
    return [(view, view.field) for view in content.flows if isinstance(view.field, SpaceFlow)]


def geometry(content: ReportContent, plot: Plotter) -> Iterator[Block]:
    if whole := content.whole:
        roles = {whole.inlet: "inlet", whole.outlet: "outlet"}
        labels = [f"{number} {roles.get(number, 'plugged')}" for number in range(1, len(whole.ports) + 1)]
        yield Text(whole.orientation)
        figure = ports_figure(whole.points, whole.triangles, whole.ports, labels=labels)
        yield plot("ports.png", figure, "The part as it was read, with its ports as forward flow uses them.")
    for view, flow in flows(content)[:1]:
        caption = "The fluid as it is meshed, with a few bores of each pipe in grey."
        yield plot("fluid.png", space_plots.fluid_figure(flow), f"{caption} The arrows are of {view.direction} flow.")
        solid, profile = flow.solid, flow.solid.profile
        place = ", ".join(f"{at * 1e3:z.1f}" for at in solid.centre_line[profile.r.argmin()])
        yield Facts(
            [
                (
                    "Inlet and outlet pipe",
                    " and ".join(f"{p.diameter * 1e3:.4g}" for p in solid.enclosure.ports) + " mm",
                ),
                ("Narrowest section", f"that of a {2e3 * profile.r.min():.3g} mm bore, near ({place}) mm"),
                ("The main stream", f"{np.ptp(profile.x) * 1e3:.3g} mm from face to face"),
                ("Volume between the faces", f"{solid.volume * 1e6:.4g} cm³"),
            ]
        )


def origin(provenance: Mapping[str, Any]) -> dict[str, Any]:
    """A curve's provenance, without what only a revolved wall and its mesh have."""
    own = {key.replace("profile", "part"): value for key, value in provenance.items() if key not in ("between", "gmsh")}
    if "mesh" in own:
        own["mesh"] = {key: value for key, value in own["mesh"].items() if key in _MESH_SETTINGS}
    return own


def _cut_name(flow: SpaceFlow) -> str:
    if flow.mirrors:
        return "a plane of symmetry"
    return "the plane of the main stream" if flow.cut.is_flat else "a sheet that follows the main stream, seen flat"


def mesh(content: ReportContent, plot: Plotter) -> Iterator[Block]:
    for view, flow in flows(content)[:1]:
        caption = f"The cells in {_cut_name(flow)} ({case_name(view)}; {grouped(flow.cells)} cells in all). "
        if flow.mirrors:
            caption += f"A {('half', 'quarter')[flow.mirrors - 1]} of the part is solved; the pictures show the whole."
        else:
            caption += "Cells that are cut aslant look more irregular than they are."
        yield plot("mesh.png", cut_plots.mesh_figure(flow), caption)


def fields(content: ReportContent, plot: Plotter) -> Iterator[Block]:
    for number, (view, flow) in enumerate(flows(content), 1):
        caption = (
            f"Speed, streamlines and static pressure in {_cut_name(flow)}. Pink is where the flow has separated and "
            "runs against the main stream. w is the bulk velocity in the reference diameter, and pressures count "
            "from that at the inlet's face."
        )
        same = f"The same for {view.direction} flow at Re {grouped(view.re)}."
        figure = cut_plots.field_figure(flow, case_name(view))
        yield plot(f"flow_{number}.png", figure, caption if number == 1 else same)
        caption = "Streamlines from the inlet, with those of the eddies in pink, and the static pressure on the wall."
        yield plot(f"space_{number}.png", space_plots.flow_figure(flow, case_name(view)), caption)


def losses(content: ReportContent, plot: Plotter) -> Iterator[Block]:
    rows = []
    for number, (view, flow) in enumerate(flows(content), 1):
        caption = (
            "The loss along the main stream, from the flux of total pressure, without the friction of the pipes "
            "before and behind the part. Above it: where in the cut viscosity and turbulence take energy from the "
            "flow, as ζ for each cube of the reference diameter d. What coarse cells dissipate is in the curve alone. "
            "A, B and C mark where 10, 50 and 90 % is lost."
        )
        same = f"The same for {view.direction} flow at Re {grouped(view.re)}."
        figure = cut_plots.loss_figure(flow, case_name(view))
        yield plot(f"loss_{number}.png", figure, caption if number == 1 else same)
        for name, zeta in {**flow.shares, "together": sum(flow.shares.values())}.items():
            rows.append((view.direction, name, view.re, zeta, 100 * zeta / flow.zeta if flow.zeta else None))
    swinging = {(case.re, case.direction) for case in content.cases if case.swing}
    if any((view.re, view.direction) in swinging for view, _ in flows(content)):
        yield Text(
            "Where the flow swings, the pictures and shares are of the last iteration, and the point is the mean."
        )
    if rows:
        columns = [DIRECTION, Column("Share", "share"), RE, Column("ζ", "zeta", "z.4f")]
        caption = "The shares of ζ. They come from the fluxes, and ζ from the pipes' pressures: a check of both."
        yield Table("shares.csv", caption, [*columns, Column("Of ζ (%)", "percent", "z.1f")], rows)
