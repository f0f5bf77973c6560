"""The slices' loads, and the life of a flow on a slice."""

from collections.abc import Callable
from dataclasses import dataclass

import simpy

from netsim.controllers.protocol import TrueState
from netsim.simulation.arrivals import Flow
from netsim.simulation.calendar import Calendar
from netsim.simulation.setup import FlowSetup

# Hears of a slice once its load has changed: with a flow and whether it joined, or with None for the outside load.
Watcher = Callable[[int, Flow | None, bool], None]


@dataclass(frozen=True, slots=True)
class OutsideLoad:
    """What the conditions take from a slice."""

    steps: int  # in all
    traffic: float  # in packets per slot, as is the capacity that is lost
    lost: float


class Network:
    """The slices. Their loads include the outside load, and are exact: whole numbers of the setup's `load_step`.

    Attributes:
        fullest: The highest load that fits on each slice.
        outside: Each slice's outside load.
        on_overload: Is called with a slice whose load does not fit, after the watchers.
    """

    def __init__(self, env: simpy.Environment, setup: FlowSetup) -> None:
        self.loads = [0] * len(setup.slices)
        self.flows = [[0] * len(setup.classes) for _ in setup.slices]
        self.true_state = TrueState(self.loads, self.flows, setup.load_step)
        self.fullest = [one.fullest(setup.load_step) for one in setup.slices]
        self.outside = [OutsideLoad(0, 0.0, 0.0)] * len(setup.slices)
        self.watchers: list[Watcher] = []
        self.on_overload: Callable[[int], None] | None = None
        self._env, self._step = env, setup.load_step.as_integer_ratio()
        self.departures = Calendar(env, setup, self.end_flow, lambda: bool(self.watchers))
        # Size × time at every departure, less the same at every start; and the like for the cross traffic.
        self._flow_moments, self._traffic_moments = [0.0] * len(setup.slices), [0.0] * len(setup.slices)
        self._overloaded: set[int] = set()
        self._overload_moments = [0.0] * (len(setup.slices) + 1)  # the last is for any slice

    def start_flow(self, k: int, flow: Flow, now: float) -> None:
        flow.slice = k
        self.loads[k] += flow.size
        self.flows[k][flow.class_index] += 1
        self._flow_moments[k] -= flow.size * now
        self.departures.add(flow, now)
        for watcher in self.watchers:
            watcher(k, flow, True)
        if self.loads[k] > self.fullest[k]:
            self._check_overload(k, now)

    def end_flow(self, flow: Flow, now: float) -> None:
        """Take a flow off its slice, unless it has been cut already."""
        k, flow.slice = flow.slice, None
        if k is None:
            return
        self.loads[k] -= flow.size
        self.flows[k][flow.class_index] -= 1
        self._flow_moments[k] += flow.size * now
        for watcher in self.watchers:
            watcher(k, flow, False)
        if k in self._overloaded and not self.is_overloaded(k):
            self._check_overload(k, now)

    def set_outside_load(self, k: int, new: OutsideLoad, now: float) -> None:
        old, self.outside[k] = self.outside[k], new
        self.loads[k] += new.steps - old.steps
        if new.traffic != old.traffic:
            self._traffic_moments[k] -= (new.traffic - old.traffic) * now
        for watcher in self.watchers:
            watcher(k, None, False)
        if self.loads[k] > self.fullest[k] or k in self._overloaded:
            self._check_overload(k, now)

    def fits(self, k: int, flow: Flow) -> bool:
        """Return whether the flow would fit on the slice, by its true rate."""
        return self.loads[k] + flow.size <= self.fullest[k]

    def is_overloaded(self, k: int) -> bool:
        """Return whether the slice has flows on it, and a load that does not fit."""
        return self.loads[k] > self.fullest[k] and self.loads[k] > self.outside[k].steps

    def in_packets(self) -> list[float]:
        """Return every slice's load in packets per slot, which is the mean of its counts."""
        numerator, denominator = self._step
        return [load * numerator / denominator for load in self.loads]

    def load(self, k: int) -> float:
        """Return one slice's load in packets per slot."""
        return self.loads[k] * self._step[0] / self._step[1]

    def load_integrals(self) -> list[float]:
        """Return the integral until now of what each slice carries: its flows and its cross traffic."""
        now, step = self._env.now, self._step[0] / self._step[1]
        parts = zip(self.loads, self.outside, self._flow_moments, self._traffic_moments, strict=True)
        return [
            (of_flows + (load - outside.steps) * now) * step + of_traffic + outside.traffic * now
            for load, outside, of_flows, of_traffic in parts
        ]

    def overload_times(self) -> tuple[float, list[float]]:
        """Return the time until now for which any slice was overloaded, and the same for each slice."""
        now, (*of_each, of_any) = self._env.now, self._overload_moments
        each = [moment + now * (k in self._overloaded) for k, moment in enumerate(of_each)]
        return of_any + now * bool(self._overloaded), each

    def _check_overload(self, k: int, now: float) -> None:
        if self.on_overload and self.is_overloaded(k):
            self.on_overload(k)
        if change := self.is_overloaded(k) - (k in self._overloaded):
            was_any = bool(self._overloaded)
            self._overloaded ^= {k}
            self._overload_moments[k] -= change * now
            self._overload_moments[-1] -= (bool(self._overloaded) - was_any) * now
