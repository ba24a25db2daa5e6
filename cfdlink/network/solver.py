"""Solves a network, and checks its result."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from cfdlink.elements.fitting import orient
from cfdlink.elements.two_phase import two_phase_model
from cfdlink.errors import ComputationError, InputError
from cfdlink.fluid import State, get_fluid
from cfdlink.line.checks import Checks, Flows
from cfdlink.line.model import named
from cfdlink.network.array_links import ArrayLinks
from cfdlink.network.file import read_network
from cfdlink.network.graph import Graph
from cfdlink.network.links import JET_SHARE, Links
from cfdlink.network.model import Network
from cfdlink.network.newton import Newton
from cfdlink.network.properties import Properties
from cfdlink.network.result import NetworkResult, gather
from cfdlink.network.stops import NO_FLOW
from cfdlink.notices import Notice, Notices, some_of

_SAME_HEIGHT = 1e-3  # m


def solve_network(network: Network | str | Path, *, two_phase: str | None = None) -> NetworkResult:
    """Find every node's pressure and every link's flow.

    Args:
        network: A `Network`, or the path of its file.
        two_phase: The model of two-phase flow, as for `solve_line`, in place of the network's own.
    """
    network = network if isinstance(network, Network) else read_network(network)
    graph, fluid, notices = Graph(network), get_fluid(network.fluid), Notices(network.warnings)
    checks, model = Checks(fluid, notices), two_phase_model(two_phase or network.two_phase)
    arrays = _oriented(ArrayLinks(*network.flat_elements()), graph, checks)
    _settle_heights(graph, arrays, notices)
    links = Links(graph, arrays, Properties(network, graph, fluid), model)
    newton = Newton(links)
    newton.solve()
    links.properties.check(links.pressure, links.flow)
    shut = _check_stops(links, checks)
    notices.extend(fluid.warnings)
    checks.curves(arrays.ahead.curves)
    _check_nodes(links, checks)
    _check_arrays(links, checks)
    is_supplied = graph.is_fixed[graph.ends(links.flow)[0]]
    for index, link in links.marched.items():
        if link.march is not None:
            checks.march(link.march, prefix := f"link {graph.link_names[index]}, ")
            if is_supplied[index]:
                checks.supply(link.march, prefix)
    _check_jets(links, notices)
    return gather(network.name, newton, shut, notices.issue())


def _oriented(arrays: ArrayLinks, graph: Graph, checks: Checks) -> ArrayLinks:
    if not arrays.ahead.curves:
        return arrays
    elements = list(arrays.ahead.elements)
    for link in dict.fromkeys(int(arrays.link[at]) for at in arrays.ahead.singles if elements[at].curve):
        members = arrays.members(link)
        elements[members], guessed = orient(named(elements[members]))
        checks.mounting(elements[members], guessed, f"link {graph.link_names[link]}, ")
    return ArrayLinks(elements, arrays.sizes)


def _settle_heights(graph: Graph, arrays: ArrayLinks, notices: Notices) -> None:
    """A link rises evenly from node to node, unless its elements say how."""
    between, stated = graph.elevation[graph.end] - graph.elevation[graph.start], arrays.by_link(arrays.element_rise)
    differs = (arrays.by_link(np.abs(arrays.element_rise)) > 0) & (np.abs(between - stated) > _SAME_HEIGHT)
    for link in np.flatnonzero(differs).tolist():
        name, text = graph.link_names[link], f"its elements rise by {stated[link]:g} m"
        if graph.elevation.any():
            raise InputError(f"Link {name}: {text}, but the elevations of its nodes differ by {between[link]:g} m.")
        text += ", though no node has an elevation. That rise is used."
        notices.add(Notice("rise-without-elevations", text, place=f"link {name}", size=stated[link]))
    arrays.spread(np.where(differs, 0.0, between - stated))


def _places(links: Links, indices: list[int]) -> list[str]:
    names = map(links.graph.link_names.__getitem__, links.arrays.link[indices].tolist())
    return [f"link {link}, {name}" for link, name in zip(names, links.arrays.element_names(indices), strict=True)]


def _check_stops(links: Links, checks: Checks) -> dict[str, str]:
    """Returns the element that stops each link, where one does."""
    arrays, names, stops, shut = links.arrays, links.graph.link_names, links.stops, dict[str, str]()
    if cut_off := stops.cut_off(links.flow):
        text = (
            f"Closed valves cut off node {some_of(cut_off)}. Its pressure is not known, and is shown as if one leaked."
        )
        checks.notices.add(Notice("cut-off", text))
    found = np.flatnonzero(arrays.element_stops & arrays.by_element(stops.stopped)).tolist()
    for index in sorted(found, key=lambda index: not arrays.ahead.elements[index].is_closed):
        if (name := names[arrays.link[index]]) not in shut:
            shut[name] = arrays.element_names([index])[0]
            if arrays.has_device[arrays.link[index]]:  # a check valve that shuts is doing its job
                checks.shut(arrays.ahead.elements[index], _places(links, [index])[0])
    if layered := [f"link {names[at]}" for at in np.flatnonzero(stops.held & ~arrays.one_way & ~arrays.closed)]:
        text = (
            "lighter fluid lies above heavier, and the link stands still: filled from either end, it would flow back."
        )
        checks.notices.add(Notice("stratified", text, place=layered))
    still = arrays.exchanges_heat & ~arrays.closed & (np.abs(links.flow) <= NO_FLOW * np.abs(links.flow).max() + 1e-10)
    if links.properties.varies and still.any():
        text = (
            "nothing flows, so no heat is exchanged and the fluid is shown in its neighbours' state. "
            "Natural circulation is sought in the direction of the links that exchange heat."
        )
        checks.notices.add(
            Notice("heat-without-flow", text, place=[f"link {names[at]}" for at in np.flatnonzero(still)])
        )
    return shut


def _check_nodes(links: Links, checks: Checks) -> None:
    graph, properties, nodes = links.graph, links.properties, links.states.nodes
    if not properties.varies:
        return
    others = [links.arrays.ahead.elements[index] for index in links.arrays.ahead.singles]
    supplies = graph.supply(links.flow) >= -NO_FLOW * np.abs(links.flow).max()
    for node, state in properties.sources.items():
        if "temperature" in state and supplies[node]:
            checks.typed_temperature(nodes.at(node), others, f"node {graph.node_names[node]}")
    for node in np.flatnonzero(np.isnan(nodes.temperature)).tolist():
        checks.solid(nodes.at(node), f"node {graph.node_names[node]}")
    if (power := (properties.gain * np.abs(links.flow))[properties.unrelieved].sum()) > 0:
        text = (
            f"its closed loop has no way to lose the pump's {power:.3g} W, and would warm up for ever. "
            "It is solved at the state that is given for the fluid."
        )
        pumps = [f"link {graph.link_names[at]}" for at in np.flatnonzero(properties.unrelieved & (properties.gain > 0))]
        checks.notices.add(Notice("loop-not-cooled", text, place=pumps, size=power))


def _check_arrays(links: Links, checks: Checks) -> None:
    arrays, flow, pressures = links.arrays, links.flow, links.element_pressures()
    solved = links.in_arrays & ~links.stops.stopped
    if (lowest := np.where(arrays.by_element(solved), pressures.lowest, np.inf)).min() <= 0:
        raise ComputationError(f"The pressure falls below zero in {_places(links, [int(lowest.argmin())])[0]}.")
    solved &= np.abs(flow) > NO_FLOW * np.abs(flow).max()

    def spread(values: np.ndarray) -> np.ndarray:
        return arrays.by_element(values)[None]

    flows = partial(
        Flows,
        follows=np.diff(arrays.link, prepend=-1) == 0,
        places=partial(_places, links),
        mass_flow=spread(np.abs(flow)),
        re=arrays.element_re(flow, links.viscosity)[None],
        density=spread(links.density),
        enthalpy=spread(links.states.inlet.enthalpy),
        total_pressure=pressures.total[None],
        outlet_pressure=pressures.outlet[None],
        losses=spread(np.abs(arrays.loss(flow, links.density, links.viscosity)[0])),
        source=State(*map(spread, links.states.inlet)),
    )
    checks.flows(flows(stack=arrays.ahead, used=arrays.by_element(solved & (flow > 0))))
    checks.flows(flows(stack=arrays.back, used=arrays.by_element(solved & (flow < 0)), backward=True))


def _check_jets(links: Links, notices: Notices) -> None:
    names, heads = links.graph.link_names, links.jet_heads(links.last_bore) * links.leaves
    for index, link in links.marched.items():
        if link.march is not None and link.march.series.discharges:
            heads[index], head = 0.0, link.march.pressure[0, -1] - link.march.end_pressure[0]
            if head > 0:
                text = f"it ends in a jet, and its drop includes {head / 100:.4g} mbar of velocity head."
                notices.add(Notice("jet-head-lost", text, place=f"link {names[index]}", size=head))
    for index in np.flatnonzero(heads > JET_SHARE * links.span).tolist():
        text = (
            f"it is narrower than the supply, and leaves the network with {heads[index] / 100:.4g} mbar more velocity "
            "head, which is not counted. If it discharges into a vessel, end it with a zeta of 1."
        )
        notices.add(Notice("outlet-velocity-head", text, place=f"link {names[index]}", size=heads[index]))
