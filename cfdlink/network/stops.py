"""Links that stand still: behind a closed valve, against a check valve or pump, or with warm fluid above cold."""

from __future__ import annotations

import numpy as np

from cfdlink.elements.values import Flags, Floats
from cfdlink.errors import ComputationError
from cfdlink.line.series import describe_flow
from cfdlink.network.array_links import ArrayLinks
from cfdlink.network.graph import Graph
from cfdlink.notices import some_of

NO_FLOW = 1e-9  # of the largest


class Stops:
    """A link that is ``stopped`` leaves the equations, and is ``held``, unless nodes would lose their pressure.

    One such link then stays in as their tie, and their own mass balance sets its flow.
    """

    def __init__(self, graph: Graph, arrays: ArrayLinks) -> None:
        self.graph, self.arrays = graph, arrays
        self.stopped, self.held = arrays.closed.copy(), np.zeros(arrays.count, dtype=bool)
        self._direction, self._reversals = np.zeros((2, arrays.count))
        self._tie()

    def reversing(self, flow: Floats) -> Flags:
        """Counts the reversals of each link, and returns those that keep turning round."""
        direction = np.sign(flow) * (np.abs(flow) > NO_FLOW * np.abs(flow).max())
        turned = direction * self._direction < 0
        self._direction = np.where(direction != 0, direction, self._direction)
        self._reversals += turned
        return turned & (self._reversals >= 2)

    def change(self, *, stop: Flags, release: Flags) -> bool:
        stopped = (self.stopped | stop) & ~release | self.arrays.closed
        self._reversals[release] = -2  # it has had its turn
        if has_changed := bool((stopped != self.stopped).any()):
            self.stopped = stopped
            self._tie()
        return has_changed

    def _tie(self) -> None:
        graph, arrays, self.held = self.graph, self.arrays, self.stopped.copy()
        while self.held.any():
            part, adrift = graph.parts(~self.held)
            if not len(ties := np.flatnonzero(self.held & (adrift[graph.start] != adrift[graph.end]))):
                return
            leads_in = adrift[graph.end[ties]]
            island = part[np.where(leads_in, graph.end[ties], graph.start[ties])]
            suits = ~arrays.one_way[ties] | (leads_in == (np.bincount(part, graph.inflow)[island] <= 0))
            order = np.lexsort((~leads_in, ~suits, arrays.closed[ties]))
            self.held[ties[order][np.unique(island[order], return_index=True)[1]]] = False

    def cut_off(self, flow: Floats) -> list[str]:
        """The nodes that closed valves part from every pressure boundary. An error if a flow must pass a stop."""
        graph, arrays = self.graph, self.arrays
        forced = np.where(arrays.closed, np.abs(flow), -flow * arrays.one_way)
        if forced.max() > NO_FLOW * np.abs(flow).max() + 1e-14:
            link = int(forced.argmax())
            how = "is closed" if arrays.closed[link] else "passes no backward flow"
            raise ComputationError(
                f"Link {graph.link_names[link]} {how}, but the given inflows need {describe_flow(forced[link])} "
                f"to pass it. Node {some_of(self._adrift(self.stopped))} has no other way to a pressure boundary."
            )
        return self._adrift(arrays.closed) if arrays.closed.any() else []

    def _adrift(self, without: Flags) -> list[str]:
        return [self.graph.node_names[node] for node in np.flatnonzero(self.graph.parts(~without)[1])]
