"""The slices, the life of a flow on one, and the flows that no controller admits."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from operator import itemgetter
from typing import Any

import simpy
from numpy.random import Generator
from simpy.events import NORMAL, Event, ProcessGenerator, Timeout

from netsim.common.exact import from_steps
from netsim.controllers.protocol import TrueState
from netsim.simulation.arrivals import FlowDraw, tenants_flows
from netsim.simulation.setup import FlowSetup

# Hears of a slice once its load has changed, with the flow that joined it, or None if one left.
Watcher = Callable[[int, FlowDraw | None], None]
Listener = Callable[[int, int], None]  # hears of one flow's departure: its slice and its class
_Departure = tuple[float, int, int, Listener | None]  # its time, slice and class

MANY_FLOWS = 1000  # offered at once
DEPARTURES_ON_A_PAGE = 64


class Network:
    """Loads are whole numbers of the setup's step, so they are exact."""

    def __init__(self, env: simpy.Environment, setup: FlowSetup) -> None:
        self.loads = [0] * len(setup.slices)
        self.flows = [[0] * len(setup.classes) for _ in setup.slices]
        self.true_state = TrueState(self.loads, self.flows)
        self.watchers: list[Watcher] = []
        self._env, self._step, self._sizes, self._fullest = env, setup.step, setup.sizes, setup.fullest
        # For each class, the highest load of each slice at which one more of its flows fits, by its true rate.
        self.fits_up_to = [[most - size for most in self._fullest] for size in self._sizes]
        self._rates = [float(flow_class.rate) for flow_class in setup.classes]
        self._moments = [0.0] * len(setup.slices)  # rate × time at every departure, less the same at every start
        self._overloads = [_Stopwatch() for _ in setup.slices]
        self._any_overload = _Stopwatch()
        self._spent: list[Event] = []  # past departures' events, which are quicker to use again than to make
        rate = setup.workload.arrival_rate + setup.workload.background_rate
        self.calendar = Calendar(env, self, rate) if rate * setup.mean_duration > MANY_FLOWS else None

    def fits(self, k: int, class_index: int) -> bool:
        return self.loads[k] <= self.fits_up_to[class_index][k]

    def in_packets(self) -> list[float]:
        return from_steps(self.loads, self._step)

    def load(self, k: int) -> float:
        """In packets per slot."""
        return from_steps([self.loads[k]], self._step)[0]

    def load_integrals(self) -> list[float]:
        """The integral of each slice's load until now."""
        now = self._env.now
        return [moment + load * now for moment, load in zip(self._moments, self.in_packets(), strict=True)]

    def overload_times(self) -> tuple[float, list[float]]:
        """The time until now for which any slice was over its limit, and the same for each slice."""
        now = self._env.now
        return self._any_overload.read(now), [each.read(now) for each in self._overloads]

    def start_flow(self, k: int, flow: FlowDraw, now: float, listener: Listener | None = None) -> None:
        class_index, duration = flow.class_index, flow.duration
        self.loads[k] = load = self.loads[k] + self._sizes[class_index]
        self.flows[k][class_index] += 1
        self._moments[k] -= self._rates[class_index] * now
        if load > self._fullest[k] and not self._overloads[k].holders:
            self._overloads[k].hold(now)
            self._any_overload.hold(now)
        for watcher in self.watchers:
            watcher(k, flow)
        end = now + duration
        if self.calendar and end >= self.calendar.next_page_starts:
            self.calendar.pages[end // self.calendar.page_time] += end, k, class_index, listener
        else:
            self.end_flow_after(duration, end, k, class_index, listener)

    def end_flow_after(self, delay: float, end: float, k: int, class_index: int, listener: Listener | None) -> None:
        """With one event, where a process of its own would take three."""
        if self._spent:
            event = self._spent.pop()
            self._env.schedule(event, NORMAL, delay)
        else:
            event = Timeout(self._env, delay)
        event.callbacks = [partial(self.end_flow, end, k, class_index, listener)]

    def end_flow(
        self, now: float, k: int, class_index: int, listener: Listener | None, event: Event | None = None
    ) -> None:
        if event:
            self._spent.append(event)
        self.loads[k] -= self._sizes[class_index]
        self.flows[k][class_index] -= 1
        self._moments[k] += self._rates[class_index] * now
        if self._any_overload.holders and self._overloads[k].holders and self.loads[k] <= self._fullest[k]:
            self._overloads[k].release(now)
            self._any_overload.release(now)
        for watcher in self.watchers:
            watcher(k, None)
        if listener:
            listener(k, class_index)


class Calendar:
    """Holds the departures of a large network, on pages of equal time.

    SimPy's queue is a heap, and with thousands of departures in it every event takes twice as long. So whatever
    waits for the next arrival must call `run_to`, which hands over only the departures that come before it.
    """

    def __init__(self, env: simpy.Environment, network: Network, arrival_rate: float) -> None:
        self._env, self._network = env, network
        self.page_time = DEPARTURES_ON_A_PAGE / arrival_rate
        # By number. Each is a flat list, since thousands of tuples would not stay in the processor's cache.
        self.pages: defaultdict[float, list[Any]] = defaultdict(list)
        self._open_page: list[_Departure] = []  # the earliest last
        self._number = env.now // self.page_time
        self.next_page_starts = self._start_of(self._number + 1)

    def run_to(self, time: float) -> None:
        """Call once an event at this time is in SimPy's queue."""
        page, network = self._open_page, self._network
        # Unless someone watches, nothing can tell whether the flows that end before the next event are ended early.
        unseen_until = -math.inf if network.watchers else self._env.peek()
        while True:
            while page and page[-1][0] <= time:
                departure = page.pop()
                if departure[0] < unseen_until:
                    network.end_flow(*departure)
                else:
                    self._schedule(departure)
            if time < self.next_page_starts:
                return
            self._number += 1
            self.next_page_starts = self._start_of(self._number + 1)
            page += _departures_on(self.pages.pop(self._number, []))
            page.sort(key=itemgetter(0), reverse=True)

    def close(self) -> None:
        """No more requests will arrive, so SimPy takes all departures from now on."""
        for departure in chain(self._open_page, *map(_departures_on, self.pages.values())):
            self._schedule(departure)
        self._network.calendar = None

    def _start_of(self, number: float) -> float:
        """Rounded up, so that a departure from then on is never filed on an earlier page."""
        return math.nextafter(number * self.page_time, math.inf)

    def _schedule(self, departure: _Departure) -> None:
        self._network.end_flow_after(max(departure[0] - self._env.now, 0.0), *departure)


def _departures_on(page: list[Any]) -> Iterator[_Departure]:
    values = iter(page)
    return zip(values, values, values, values, strict=True)


class _Stopwatch:
    """Runs while anything holds it."""

    def __init__(self) -> None:
        self.holders = 0
        self._total = self._since = 0.0

    def hold(self, now: float) -> None:
        if not self.holders:
            self._since = now
        self.holders += 1

    def release(self, now: float) -> None:
        self._total, self._since = self.read(now), now
        self.holders -= 1

    def read(self, now: float) -> float:
        return self._total + max(now - self._since, 0.0) if self.holders else self._total


class OtherTenants:
    """Their flows join a random allowed slice where they fit, or are lost. They declare nothing and keep no reserve."""

    def __init__(self, env: simpy.Environment, setup: FlowSetup, network: Network, rng: Generator) -> None:
        self._env, self._setup, self._network = env, setup, network
        self._flow_rng, self._slice_rng = rng.spawn(2)
        self._allowed = [problem.allowed for problem in setup.problems]

    def arrive(self) -> ProcessGenerator:
        env = self._env
        for flow in tenants_flows(self._setup, self._flow_rng):
            yield Timeout(env, max(flow.time - env.now, 0.0))
            self.join(flow)

    def join(self, flow: FlowDraw) -> None:
        loads, most = self._network.loads, self._network.fits_up_to[flow.class_index]
        fitting = [k for k in self._allowed[flow.class_index] if loads[k] <= most[k]]
        pick = self._slice_rng.random()
        if fitting:
            self._network.start_flow(fitting[int(pick * len(fitting))], flow, flow.time)
