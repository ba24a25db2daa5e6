"""Newton's step where buoyancy matters: the flows mix the nodes' enthalpies, which set the weight of the links."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cfdlink.elements.base import GRAVITY
from cfdlink.elements.values import Floats, Indices
from cfdlink.errors import ComputationError
from cfdlink.network.links import Links

_PROBE = 50.0  # J/kg
_MATTERS = 1e-3  # of the network's span of pressure
_STORAGE = 1e-3  # of the largest flow: a node that little flows through does not change at once


def weight_slopes(links: Links) -> Floats | None:
    """By link, its weight [Pa] per J/kg at its inlet. None if the enthalpies are too alike for that to matter."""
    properties, nodes = links.properties, links.states.nodes
    if not (properties.varies and links.rise.any()) or (spread := np.ptp(nodes.enthalpy + properties.height)) < 1:
        return None
    try:
        swelling = (links.fluid.state(nodes.pressure, nodes.enthalpy + _PROBE).density - nodes.density) / _PROBE
    except ComputationError:
        return None
    up, _ = links.graph.ends(links.flow)
    slopes = GRAVITY * links.rise * np.where(nodes.quality >= 0, 0.0, swelling)[up] * (1 + properties.kept) / 2
    return slopes if np.abs(slopes).max() * spread > _MATTERS * links.span else None


def coupled_changes(
    links: Links, slopes: Floats, by_start: Floats, by_end: Floats, shift: Floats, unbalanced: Floats
) -> tuple[Floats, Floats] | None:
    """As `Newton.changes`, with the nodes' enthalpies as unknowns too. None if that system is singular."""
    graph, properties, flow = links.graph, links.properties, links.flow
    (up, down), size, total = graph.ends(flow), np.abs(flow), links.states.nodes.enthalpy + properties.height

    def at(nodes: Indices, values: Floats | float) -> sparse.csr_array:
        """Links by nodes, with one entry for each link."""
        return sparse.csr_array((values + 0 * flow, (np.arange(len(flow)), nodes)), shape=(len(flow), graph.count))

    outflow = (at(graph.start, 1.0) - at(graph.end, 1.0)).T
    response = sparse.hstack(
        [(at(graph.start, by_start) - at(graph.end, by_end))[:, graph.free], at(up, -by_start * slopes)]
    )
    # What a change of each flow brings to the nodes' balances of energy, and what a change of each enthalpy does.
    supply = np.maximum(graph.supply(flow), 0.0)
    arriving = links.states.outlet.enthalpy + properties.height[down] - total[down]
    entering = np.nan_to_num(properties.entering + properties.height - total) * (graph.is_fixed & (supply > 0))
    brought = at(down, np.sign(flow) * arriving).T + sparse.diags_array(entering) @ outflow
    through = sparse.diags_array(np.bincount(down, size, graph.count) + supply + _STORAGE * size.max())
    mixing = sparse.hstack(
        [sparse.csr_array((graph.count, len(graph.free))), through - at(down, 1.0).T @ at(up, size * properties.kept)]
    )
    matrix = sparse.vstack([outflow.tocsr()[graph.free] @ response, mixing - brought @ response])
    try:
        solution = splu(matrix.tocsc()).solve(
            np.concatenate([(unbalanced - outflow @ shift)[graph.free], brought @ shift])
        )
    except RuntimeError:
        return None
    pressure = np.zeros(graph.count)
    pressure[graph.free] = solution[: len(graph.free)]
    return pressure, shift + response @ solution
