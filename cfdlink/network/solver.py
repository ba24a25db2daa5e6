"""Solves a network, and gathers its result and warnings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cfdlink.elements import Element, Fitting
from cfdlink.elements.fitting import orient
from cfdlink.elements.two_phase import two_phase_model
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import get_fluid
from cfdlink.line.checks import Checks
from cfdlink.line.march import describe_flow
from cfdlink.line.model import named
from cfdlink.loss import LossCurve
from cfdlink.network.array_links import ArrayLinks
from cfdlink.network.file import read_network
from cfdlink.network.graph import Graph
from cfdlink.network.model import Network
from cfdlink.network.newton import Newton
from cfdlink.network.properties import Properties

_SAME_HEIGHT = 1e-3  # m


@dataclass(frozen=True, kw_only=True)
class NetworkResult:
    """SI values by name. A value that does not apply, such as the quality of a liquid, is left out."""

    name: str
    fluid: str
    # By node
    pressure: dict[str, float]
    temperature: dict[str, float]
    enthalpy: dict[str, float]
    quality: dict[str, float]
    inflow: dict[str, float]  # at boundaries
    pressure_uncertainty: dict[str, float]
    # By link
    mass_flow: dict[str, float]
    pressure_drop: dict[str, float]  # from its start to its end, height included
    charge: dict[str, float]
    mass_flow_uncertainty: dict[str, float]
    choked: dict[str, str]  # the element that limits the flow
    flashing: dict[str, str]  # the element in which the liquid starts to boil
    iterations: int
    warnings: tuple[str, ...]

    @property
    def total_charge(self) -> float:
        return sum(self.charge.values())

    def to_dict(self) -> dict[str, Any]:
        """The result as ``cfdlink network --json`` prints it."""
        return vars(self) | {"total_charge": self.total_charge, "warnings": list(self.warnings)}


def solve_network(network: Network | str | Path, *, two_phase: str | None = None) -> NetworkResult:
    """Find every node's pressure and every link's flow. ``two_phase`` overrides the network's own model."""
    network = network if isinstance(network, Network) else read_network(network)
    graph, fluid, notes = Graph(network), get_fluid(network.fluid), Checks()
    elements = [_oriented(link.name, link.elements, notes) for link in network.links]
    arrays = ArrayLinks(elements)
    _settle_heights(graph, arrays, notes)
    properties = Properties(network, graph, fluid)
    newton = Newton(graph, elements, arrays, properties, two_phase_model(two_phase or network.two_phase))
    newton.solve()
    properties.check(newton.pressure, newton.flow)
    curves = list(dict.fromkeys(curve for curve, _, _ in arrays.curves))
    notes.add_fluid(fluid)
    notes.add_curves(curves)
    in_arrays = arrays.by_element(~np.isin(np.arange(arrays.count), list(newton.marched)))
    _note_low_pressures(newton, in_arrays, notes)
    _note_ranges(newton, in_arrays, notes)
    _note_unsteady(newton, notes)
    for index, link in newton.marched.items():
        if link.march is not None:
            notes.add_march(link.march, prefix=f"link {graph.link_names[index]}, ")
    return _result(network, newton, curves, notes)


def _oriented(link: str, elements: Sequence[Element], notes: Checks) -> Sequence[Element]:
    for element in elements:
        if isinstance(element, Fitting):
            oriented, guessed = orient(named(elements))
            notes.add_mounting(oriented, guessed, f"link {link}, ")
            return oriented
    return elements


def _settle_heights(graph: Graph, arrays: ArrayLinks, notes: Checks) -> None:
    """A link rises evenly from node to node, unless its elements say how."""
    between, stated = graph.elevation[graph.end] - graph.elevation[graph.start], arrays.by_link(arrays.rise)
    differs = (arrays.by_link(np.abs(arrays.rise)) > 0) & (np.abs(between - stated) > _SAME_HEIGHT)
    for link in np.flatnonzero(differs).tolist():
        name, text = graph.link_names[link], f"its elements rise by {stated[link]:g} m"
        if graph.elevation.any():
            raise InputError(f"Link {name}: {text}, but the elevations of its nodes differ by {between[link]:g} m.")
        notes.note("heights", f"{text}, though no node has an elevation. That rise is used.", place=f"link {name}")
    arrays.spread(np.where(differs, 0.0, between - stated))


def _place(newton: Newton, index: int) -> str:
    """Of an element, by its index in the arrays."""
    arrays = newton.arrays
    link, element = int(arrays.link[index]), arrays.elements[index]
    return f"link {newton.graph.link_names[link]}, {element.name or f'{element.type} {index - arrays.first[link] + 1}'}"


def _note_ranges(newton: Newton, in_arrays: np.ndarray, notes: Checks) -> None:
    arrays, flow = newton.arrays, newton.flow
    flowing = np.flatnonzero(in_arrays & arrays.by_element(np.abs(flow) > 1e-9 * np.abs(flow).max()))
    re = arrays.element_re(flow, newton.viscosity)[flowing].tolist()
    turned = (arrays.by_element(flow < 0) & ~arrays.is_pipe)[flowing].tolist()
    for index, number, is_turned in zip(flowing.tolist(), re, turned, strict=True):
        element: Any = arrays.elements[index].reversed() if is_turned else arrays.elements[index]
        if found := element.range_warnings(number, number):
            notes.add_range_warnings(element, found, _place(newton, index))


def _note_low_pressures(newton: Newton, in_arrays: np.ndarray, notes: Checks) -> None:
    arrays, flow = newton.arrays, newton.flow
    lowest = np.where(in_arrays, newton.lowest_pressures(), np.inf)
    if lowest.min() <= 0:
        raise ComputationError(f"The pressure falls below zero in {_place(newton, int(lowest.argmin()))}.")
    loss = np.abs(arrays.element_loss(flow, newton.density, newton.viscosity))
    peak = np.where(arrays.by_element(flow >= 0), *arrays.peak_head) * arrays.element_head(flow, newton.density)
    static = np.minimum(lowest, lowest + loss - peak)
    boils = arrays.by_element(np.nan_to_num(newton.fluid.flash_pressure(newton.states.inlet.enthalpy)))
    for index in np.flatnonzero((static < boils) & (lowest > boils)).tolist():
        notes.add_cavitation(_place(newton, index))


def _note_unsteady(newton: Newton, notes: Checks) -> None:
    """Warn if what is left unsettled of the properties would move a flow by 0.1 % of the largest; fail at 2 %."""
    unresolved = newton.relaxation.unresolved
    if unresolved.any():
        _, flow = newton.changes(unresolved * newton.by_start, exact=True)
        if (doubt := np.abs(flow).max()) > 1e-3 * np.abs(newton.flow).max():
            text = (
                "buoyancy rivals friction here, and no steady state was found. "
                f"The flows are uncertain by about {describe_flow(doubt)}."
            )
            place = f"Link {newton.graph.link_names[np.abs(flow).argmax()]}"
            if doubt > 0.02 * np.abs(newton.flow).max():
                raise ComputationError(f"{place}: {text}")
            notes.note("buoyancy", text, place=place)


def _bands(newton: Newton, curves: list[LossCurve]) -> tuple[np.ndarray, np.ndarray]:
    """Of the pressures and the flows, from the network's linear response to each curve at the top of its band."""
    changes = []
    for curve in curves:
        if curve.has_band:
            extra = newton.arrays.uncertainty(curve, newton.flow, newton.friction_density, newton.viscosity)
            for index, link in newton.marched.items():
                extra[index] = link.uncertainty(curve)
            changes.append(
                newton.changes(-extra * np.where(newton.flow < 0, newton.by_end, newton.by_start), exact=True)
            )
    if not changes:
        return newton.pressure * np.nan, newton.flow * np.nan
    pressures, flows = zip(*changes, strict=True)
    return np.linalg.norm(pressures, axis=0), np.linalg.norm(flows, axis=0)


def _by_name(names: list[str], values: np.ndarray) -> dict[str, float]:
    known = ~np.isnan(values)
    chosen = names if known.all() else [names[index] for index in np.flatnonzero(known)]
    return dict(zip(chosen, (values[known] + 0.0).tolist(), strict=True))


def _result(network: Network, newton: Newton, curves: list[LossCurve], notes: Checks) -> NetworkResult:
    graph, states = newton.graph, newton.states.nodes
    nodes, links = graph.node_names, graph.link_names
    charge, choked, flashing = newton.arrays.by_link(newton.arrays.volume) * newton.density, {}, {}
    for index, link in newton.marched.items():
        assert link.march is not None
        charge[index] = link.march.of_passages("charge").sum()
        if link.choked is not None:
            choked[links[index]] = link.choked.name
        if (flashed := link.march.flash_element(0)) is not None:
            flashing[links[index]] = link.march.series.elements[flashed].name
    pressure_band, flow_band = _bands(newton, curves)
    return NetworkResult(
        name=network.name,
        fluid=newton.fluid.name,
        pressure=_by_name(nodes, newton.pressure),
        temperature=_by_name(nodes, states.temperature),
        enthalpy=_by_name(nodes, states.enthalpy) if newton.properties.varies else {},
        quality=_by_name(nodes, states.quality),
        inflow=_by_name(nodes, np.where(graph.is_fixed | (graph.inflow != 0), graph.supply(newton.flow), np.nan)),
        pressure_uncertainty=_by_name(nodes, pressure_band),
        mass_flow=_by_name(links, newton.flow),
        pressure_drop=_by_name(links, newton.pressure[graph.start] - newton.pressure[graph.end]),
        charge=_by_name(links, charge),
        mass_flow_uncertainty=_by_name(links, flow_band),
        choked=choked,
        flashing=flashing,
        iterations=newton.iterations,
        warnings=notes.issue(),
    )
