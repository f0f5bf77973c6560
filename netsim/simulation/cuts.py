"""The network takes flows off a slice: because its load does not fit, or to admit a flow of higher priority."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import simpy

from netsim.model.problem import BLOCK
from netsim.simulation.arrivals import Flow
from netsim.simulation.network import Network
from netsim.simulation.setup import FlowSetup


class Cuts:
    """Cuts flows: the lowest priority first, and among those the newest first, other tenants' flows included.

    Attributes:
        own_flows: How many of the controller's flows are running.
    """

    def __init__(
        self, env: simpy.Environment, setup: FlowSetup, network: Network, on_cut: Callable[[Flow], None]
    ) -> None:
        self.own_flows = 0
        self._env, self._classes, self._network, self._on_cut = env, setup.classes, network, on_cut
        self._priorities = sorted({each.priority for each in setup.classes})
        # The flows of each slice and priority, oldest first.
        self._running: defaultdict[tuple[int, int], dict[Flow, None]] = defaultdict(dict)
        network.watchers.append(self._keep_track)
        if setup.cuts_on_overload:
            network.on_overload = self._relieve

    def slice_to_preempt(self, flow: Flow) -> int:
        """Return the first slice on which a blocked flow can take the place of lesser ones, or else BLOCK."""
        flow_class = self._classes[flow.class_index]
        return next((k for k in flow_class.preempts_on if self._victims_for(k, flow)), BLOCK)

    def make_room(self, k: int, flow: Flow) -> None:
        for victim in self._victims_for(k, flow):
            self._cut(victim)

    def _victims_for(self, k: int, flow: Flow) -> list[Flow]:
        """Return just enough flows of lower priority to add up to this one's rate, or none if there are too few."""
        victims, freed = [], 0
        for victim in self._in_order(k, self._classes[flow.class_index].priority):
            victims.append(victim)
            freed += victim.size
            if freed >= flow.size:
                return victims
        return []

    def _relieve(self, k: int) -> None:
        while self._network.is_overloaded(k):
            self._cut(next(self._in_order(k, self._priorities[-1] + 1)))

    def _in_order(self, k: int, under: int) -> Iterator[Flow]:
        for priority in self._priorities:
            if priority < under:
                yield from reversed(self._running[k, priority])

    def _cut(self, flow: Flow) -> None:
        flow.is_cut = True
        if not flow.is_tenants:
            self._on_cut(flow)
        self._network.end_flow(flow, self._env.now)

    def _keep_track(self, k: int, flow: Flow | None, joined: bool) -> None:
        if flow:
            running = self._running[k, self._classes[flow.class_index].priority]
            if joined:
                running[flow] = None
            else:
                del running[flow]
            if not flow.is_tenants:
                self.own_flows += 1 if joined else -1
