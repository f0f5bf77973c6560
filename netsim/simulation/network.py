"""The slices, and the life of a flow on one."""

from collections.abc import Callable
from functools import partial

import simpy

from netsim.common.exact import from_steps
from netsim.simulation.arrivals import FlowDraw
from netsim.simulation.setup import FlowSetup

# Hears of a slice, a flow, and +1 as the flow joins it or −1 as it leaves, once the load has changed.
Watcher = Callable[[int, FlowDraw, int], None]


class Network:
    """Loads are whole numbers of the setup's step, so they are exact."""

    def __init__(self, env: simpy.Environment, setup: FlowSetup) -> None:
        self.loads = [0] * len(setup.slices)
        self.flows = [[0] * len(setup.classes) for _ in setup.slices]
        self.sizes = setup.sizes
        self.watchers: list[Watcher] = []
        self._env = env
        self._rates = [float(flow_class.rate) for flow_class in setup.classes]
        self._step = setup.step
        self._moments = [0.0] * len(setup.slices)  # rate × time at every departure, less the same at every start

    def in_packets(self) -> list[float]:
        return from_steps(self.loads, self._step)

    def load(self, k: int) -> float:
        """In packets per slot."""
        return from_steps([self.loads[k]], self._step)[0]

    def load_integrals(self) -> list[float]:
        """The integral of each slice's load until now."""
        now = self._env.now
        return [moment + load * now for moment, load in zip(self._moments, self.in_packets(), strict=True)]

    def start_flow(self, k: int, flow: FlowDraw, now: float) -> simpy.Event:
        class_index = flow.class_index
        self.loads[k] += self.sizes[class_index]
        self.flows[k][class_index] += 1
        self._moments[k] -= self._rates[class_index] * now
        for watcher in self.watchers:
            watcher(k, flow, 1)
        # One event, where a process of its own would take three.
        end = simpy.Timeout(self._env, flow.duration)
        end.callbacks.append(partial(self._end_flow, k, flow, now))
        return end

    def _end_flow(self, k: int, flow: FlowDraw, start: float, _: simpy.Event) -> None:
        class_index = flow.class_index
        self.loads[k] -= self.sizes[class_index]
        self.flows[k][class_index] -= 1
        self._moments[k] += self._rates[class_index] * (start + flow.duration)
        for watcher in self.watchers:
            watcher(k, flow, -1)
